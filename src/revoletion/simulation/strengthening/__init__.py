"""Adding to a design until its replays reach a level of service."""
