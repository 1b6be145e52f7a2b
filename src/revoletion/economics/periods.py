"""The local calendar periods for which peak power is billed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from revoletion.common.time_axis import HOUR, Array, Indices, TimeAxis

_MONTHS = {"month": 1, "2months": 2, "quarter": 3, "4months": 4, "halfyear": 6, "year": 12}
LENGTHS = ("day", "week", *_MONTHS)


@dataclass(frozen=True)
class Periods:
    labels: tuple[str, ...]
    of_step: Indices
    hours: Array  # of each whole period


def calendar_periods(axis: TimeAxis, length: str) -> Periods:
    days = axis.index.tz_localize(None).to_numpy().astype("datetime64[D]")
    if length in _MONTHS:
        months = days.astype("datetime64[M]")
        starts, of_step = np.unique(months - months.astype(int) % _MONTHS[length], return_inverse=True)
        ends = starts + _MONTHS[length]
    else:
        span = 7 if length == "week" else 1
        since_monday = (days.astype(int) + 3) % span  # day 0 was a Thursday
        starts, of_step = np.unique(days - since_monday, return_inverse=True)
        ends = starts + span
    first, last = (_local(dates, axis) for dates in (starts, ends))
    return Periods(tuple(_label(start, length) for start in first), of_step, ((last - first) / HOUR).to_numpy())


def _local(dates: np.ndarray, axis: TimeAxis) -> pd.DatetimeIndex:
    naive = pd.DatetimeIndex(dates.astype("datetime64[s]"))
    return naive.tz_localize(axis.zone, ambiguous=np.ones(len(naive), bool), nonexistent="shift_forward")


def _label(start: pd.Timestamp, length: str) -> str:
    if length == "quarter":
        return f"{start.year}-Q{start.quarter}"
    if length == "halfyear":
        return f"{start.year}-H{1 + start.month // 7}"
    return start.strftime({"day": "%Y-%m-%d", "week": "%G-W%V", "year": "%Y"}.get(length, "%Y-%m"))
