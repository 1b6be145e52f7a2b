"""Charging by rule instead of by the optimiser."""
