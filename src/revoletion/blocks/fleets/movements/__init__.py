"""Where a fleet's movements come from."""
