"""Several things that may happen, for which one design is found."""
