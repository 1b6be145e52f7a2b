"""From a table of times and values to one value for each step."""
