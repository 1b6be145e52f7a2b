"""A scenario, and its way through its horizons to a result or a diagnosis."""
