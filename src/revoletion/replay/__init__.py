"""Playing a finished design through time, under a controller that does not know the future."""
