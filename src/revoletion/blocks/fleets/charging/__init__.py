"""Who charges when: the chargers that units share, and the rules."""
