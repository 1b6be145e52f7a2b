"""A run's steps, lined up with the same dates in a file of another year."""

from itertools import pairwise

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Indices, TimeAxis
from revoletion.inputs.series.timestamps import DAY, MISSING, nanoseconds


def source_times(axis: TimeAxis, begin: int, end: int, clock_zone: str | None, by_weekday: bool) -> Indices:
    """For each step, its start in the nearest year that the data from `begin` to `end` covers; else MISSING.

    What people do keeps its time on the clock, which the file reads in `clock_zone`. The sun does not: give None.
    `by_weekday` takes the nearest day of the same name.
    """
    utc = nanoseconds(axis.index)
    clock = axis.index.tz_localize(None).to_numpy("M8[ns]").view(np.int64)
    days, day_of_step = np.unique(clock // DAY, return_inverse=True)
    dates = pd.DatetimeIndex(days.astype("M8[D]"))
    first_year, last_year = (pd.Timestamp(time).year for time in (begin, end))
    offsets = sorted(range(first_year - dates[-1].year - 1, last_year - dates[0].year + 2), key=abs)
    shifts = [((dates + pd.DateOffset(years=years)) - dates).days.to_numpy() for years in offsets]
    if by_weekday:
        nearest = [np.rint(shift / 7).astype(np.int64) * 7 for shift in shifts]
        shifts = nearest + [week + 7 * np.sign(shift - week) for shift, week in zip(shifts, nearest, strict=True)]
    sources = np.full(axis.steps, MISSING)
    for shift in shifts:
        moved = utc + shift[day_of_step] * DAY
        if clock_zone and (shift.any() or clock_zone != axis.zone):
            local = pd.DatetimeIndex((clock + shift[day_of_step] * DAY).view("M8[ns]"))
            summer = np.ones(axis.steps, dtype=bool)
            moved = nanoseconds(local.tz_localize(clock_zone, ambiguous=summer, nonexistent=pd.Timedelta(hours=1)))
        fits = (sources == MISSING) & (moved >= begin) & (moved + axis.step.value <= end)
        sources[fits] = moved[fits]
    return sources


def unbroken_parts(axis: TimeAxis, sources: Indices) -> list[TimeAxis]:
    """The stretches of the file that give the run's steps one after another."""
    edges = [0, *(np.flatnonzero(np.diff(sources) != axis.step.value) + 1).tolist(), axis.steps]
    return [
        TimeAxis(pd.Timestamp(int(sources[first]), tz="UTC").tz_convert(axis.start.tz), axis.step, stop - first)
        for first, stop in pairwise(edges)
    ]
