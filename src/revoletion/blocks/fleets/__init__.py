"""Fleets of vehicles and mobile batteries, and their units."""
