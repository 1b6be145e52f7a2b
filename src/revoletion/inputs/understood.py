"""What was understood of an input file, as one plain value: for `--inspect`, and for the report of a run."""

from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from revoletion.common.context import collecting
from revoletion.common.time_axis import HOUR, Array, Indices

Lines = tuple[tuple[str, str], ...]  # labels and their texts
MeanDay = tuple[float | None, ...]  # for each hour from midnight; None where the file has nothing


@dataclass(frozen=True)
class Understood:
    """Texts are empty, and figures None, where a kind of file has no such thing. All of it can be written as JSON."""

    file: str
    kind: str
    column: str = ""
    unit: str = ""  # in which the column is read, and who says so
    zone: str = ""
    span: str = ""  # that the figures are of
    sum: float | None = None
    sum_unit: str = ""
    peak: float | None = None
    peak_unit: str = ""
    mean_day: MeanDay = ()
    mean_day_unit: str = ""
    details: Lines = ()  # all else that is worth telling, and the figures in words
    data_source: str = ""  # with which a block reads it, if it needs one
    first_day: str = ""  # of the local days that it covers, as YYYY-MM-DD
    days: int = 0
    step_minutes: float | None = None

    def covering(self, start: int, end: int, zone: str, *, partly: bool = False) -> "Understood":
        """With the days that lie wholly, or else partly, between two times in UTC nanoseconds."""
        first, last = (pd.Timestamp(at, tz=zone).tz_localize(None) for at in (start, end))
        first, last = (first.floor("D"), last.ceil("D")) if partly else (first.ceil("D"), last.floor("D"))
        return replace(self, first_day=f"{first:%Y-%m-%d}", days=max((last - first).days, 0))

    def lines(self) -> Lines:
        named = (("kind", self.kind), ("column", self.column), ("unit", self.unit), ("zone", self.zone))
        return tuple(line for line in (*named, ("span", self.span), *self.details) if line[1])


_collectors: ContextVar[tuple[list[Understood], ...]] = ContextVar("understood", default=())


def note(understood: Understood) -> None:
    """Add a file to those that the scenario at hand has read."""
    for noted in _collectors.get():
        if understood not in noted:
            noted.append(understood)


def noting_files() -> AbstractContextManager[list[Understood]]:
    return collecting(_collectors)


def mean_day(starts: Indices, ends: Indices, values: Array, zone: str) -> MeanDay:
    """Of a value for each interval, in UTC nanoseconds. Steps of more than an hour show no day."""
    hours = (ends - starts) / HOUR.value
    if not len(hours) or np.median(hours) > 1:
        return ()
    hour = pd.DatetimeIndex(starts, tz="UTC").tz_convert(zone).hour
    sums, weights = np.bincount(hour, values * hours, 24), np.bincount(hour, hours, 24)
    return tuple(float(total / weight) if weight else None for total, weight in zip(sums, weights, strict=True))


def mean_at_once(starts: Indices, ends: Indices, days: float) -> MeanDay:
    """How many spans, in nanoseconds on the local clock, go on in each hour of the mean of so many days."""
    day, edges = 24 * HOUR.value, np.arange(24) * HOUR.value

    def until(times: Indices) -> Array:
        return (times // day).sum() + np.array([np.clip((times % day - at) / HOUR.value, 0, 1).sum() for at in edges])

    return tuple(((until(ends) - until(starts)) / days).round(6).tolist())
