"""Files that say what a fleet does: logs, trips, use cases and saved requests."""
