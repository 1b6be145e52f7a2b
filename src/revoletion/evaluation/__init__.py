"""From a solved dispatch to the figures of a result."""
