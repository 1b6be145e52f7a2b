"""A project in stages: each is the simulated time with the values of its first year, and all share what is built."""
