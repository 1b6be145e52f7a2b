"""Assigning duties to the units of a fleet, before the dispatch."""
