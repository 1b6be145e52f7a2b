"""A unit's part of the network, and the rows on its level."""
