"""The steps in which a scenario's time runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]

HOUR = pd.Timedelta(hours=1)
HOURS_PER_MONTH = 720  # the 30 days that `sdr` refers to
HOURS_PER_YEAR = 8760
WARM_UP_HOURS = 168  # the first week is played once before the run, to find the levels that it starts with


@dataclass(frozen=True)
class TimeAxis:
    """Equal steps in absolute time from a local start. A value stands for the step that begins at its timestamp."""

    start: pd.Timestamp
    step: pd.Timedelta
    steps: int

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TimeAxis) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[object, ...]:
        # Timestamps of one instant compare equal across zones, but local timestamps in files do not.
        return self.start, self.zone, self.step, self.steps

    @property
    def zone(self) -> str:
        return str(self.start.tz)

    @cached_property
    def dt(self) -> float:
        """The step in hours."""
        return self.step / HOUR

    @property
    def hours(self) -> float:
        return self.steps * self.dt

    @property
    def end(self) -> pd.Timestamp:
        """The end of the last step."""
        return self.time(self.steps)

    @cached_property
    def index(self) -> pd.DatetimeIndex:
        """The local start of each step."""
        utc = pd.date_range(self.start.tz_convert("UTC"), periods=self.steps, freq=self.step, name="time", unit="ns")
        return utc.tz_convert(self.start.tz)

    def time(self, step: int) -> pd.Timestamp:
        return self.start + int(step) * self.step

    def label(self, step: int) -> str:
        """The local start of a step, as messages give it."""
        return self.time(step).strftime("%Y-%m-%d %H:%M")

    def part(self, first: int, stop: int) -> "TimeAxis":
        return TimeAxis(self.time(first), self.step, stop - first)
