"""Sizes past which input is refused before memory is spent on it. All lie well above real use."""

MAX_FILE_BYTES = 1_000_000_000
MAX_LINES = 10_000_000  # of one file
MAX_COLUMNS = 100_000
MAX_STEPS = 1_100_000  # two years at one minute
MAX_UNITS = 10_000  # in one fleet
MAX_UNIT_STEPS = 50_000_000  # units x steps of one fleet: 1,400 vehicles for a year at 15 minutes
MAX_REQUESTS = 5_000_000  # rental requests of one fleet
MAX_SCENARIOS = 10_000
MAX_REPLAYS = 10_000
MAX_CASES = 200  # of one scenario
