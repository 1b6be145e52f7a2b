"""Laws of batteries and converters, as pure functions that know nothing of blocks or solvers."""
