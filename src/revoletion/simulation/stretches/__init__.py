"""The limits on power within a step: in each stretch between arrivals, departures and the ends of charging."""
