"""The periods for which a meter is billed, and the intervals over which it averages."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from revoletion.common.time_axis import HOUR, HOURS_PER_YEAR, Array, Indices, TimeAxis

_MONTHS = {"month": 1, "2months": 2, "quarter": 3, "4months": 4, "halfyear": 6, "year": 12}
_DAYS = {"day": 1, "week": 7}
WHOLE_RUN = "sim"
LENGTHS = (*_DAYS, *_MONTHS, WHOLE_RUN)
LEAP_YEAR_HOURS = 8784


@dataclass(frozen=True)
class Periods:
    """Local periods. In a run of up to a year, the same month, quarter or year of two years is billed as one."""

    labels: tuple[str, ...]
    starts: pd.DatetimeIndex
    of_step: Indices
    shares: Array  # of each period, the part that is simulated, or else the part that the look-ahead sees
    billed_with: Indices  # for each period, the first that it shares a peak with
    count: int  # of those that the run itself touches
    scale: float  # on what they cost, so that the run, multiplied to a year, pays for all of a year's periods

    @cached_property
    def billed_shares(self) -> Array:
        """The shares, with those of periods that are billed as one added up at the first."""
        return np.asarray(np.bincount(self.billed_with, self.shares, len(self.shares)), float)


def billing_periods(axis: TimeAxis, steps: int, length: str, *, from_start: bool = False) -> Periods:
    """Those of an axis whose first `steps` are the run. They follow the calendar, or are counted `from_start`."""
    years = steps * axis.dt / HOURS_PER_YEAR
    if length == WHOLE_RUN:
        first = np.zeros(1, np.int64)
        return Periods((WHOLE_RUN,), axis.index[:1], first.repeat(axis.steps), np.ones(1), first, 1, 1.0)
    edges = _edges(axis, length, from_start)
    used, of_step = np.unique(edges.searchsorted(axis.index, side="right") - 1, return_inverse=True)
    starts, hours = edges[used], ((edges[used + 1] - edges[used]) / HOUR).to_numpy()
    simulated = np.bincount(of_step[:steps], minlength=len(used))
    shares = np.where(simulated > 0, simulated, np.bincount(of_step)) * axis.dt / hours
    count, billed_with = int(of_step[steps - 1]) + 1, np.arange(len(used))
    if length in _MONTHS and not from_start and steps * axis.dt <= LEAP_YEAR_HOURS:
        billed_with[:count] %= 12 // _MONTHS[length]
    per_year = 12 / _MONTHS[length] if length in _MONTHS else 365 / _DAYS[length]
    labels = tuple(_label(start, "day" if from_start else length) for start in starts)
    return Periods(labels, starts, of_step, shares, billed_with, count, per_year * years / shares[:count].sum())


def _edges(axis: TimeAxis, length: str, from_start: bool) -> pd.DatetimeIndex:
    """The starts of all periods, and one more at least."""
    first = axis.start.tz_localize(None)
    if length in _MONTHS:
        span = _MONTHS[length]
        if not from_start:
            first = pd.Timestamp(first.year, first.month - (first.month - 1) % span, 1)
        naive = pd.DatetimeIndex(
            [first + pd.DateOffset(months=span * i) for i in range(int(axis.hours / 24 / 28 / span) + 3)]
        )
    else:
        span = _DAYS[length]
        if not from_start:
            first = first.normalize() - pd.Timedelta(days=first.day_of_week % span)
        naive = pd.date_range(first, periods=int(axis.hours / 24 / span) + 4, freq=f"{span}D")
    local = naive.tz_localize(axis.zone, ambiguous=np.ones(len(naive), bool), nonexistent="shift_forward")
    return local.as_unit("ns")


def _label(start: pd.Timestamp, length: str) -> str:
    if length == "quarter":
        return f"{start.year}-Q{start.quarter}"
    if length == "halfyear":
        return f"{start.year}-H{1 + start.month // 7}"
    return start.strftime({"day": "%Y-%m-%d", "week": "%G-W%V", "year": "%Y"}.get(length, "%Y-%m"))


@dataclass(frozen=True)
class Meter:
    """Back-to-back intervals of whole steps, counted from the first day's midnight. A peak is the highest mean."""

    firsts: Indices  # the first step of each interval

    @classmethod
    def every(cls, interval: timedelta | None, axis: TimeAxis) -> "Meter":
        width = max(interval // axis.step, 1) if interval else 1
        start = axis.start.tz_localize(None)
        since_midnight = (start - start.normalize()) // axis.step
        return cls(np.union1d([0], np.arange(-since_midnight % width, axis.steps, width)))

    def spans(self, stop: int) -> tuple[Indices, Indices]:
        """The first step and the number of steps of each interval, as far as they lie before the step `stop`."""
        firsts = self.firsts[: np.searchsorted(self.firsts, stop)]
        return firsts, np.diff(firsts, append=stop)

    def means(self, flow: Array) -> tuple[Indices, Array]:
        """The first step and the mean of each interval, for a flow that starts with the run."""
        firsts, widths = self.spans(len(flow))
        return firsts, np.add.reduceat(flow, firsts) / widths
