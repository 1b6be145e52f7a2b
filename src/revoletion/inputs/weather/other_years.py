"""Weather for a year that a source does not have, from the same calendar days of one that it has."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.series.timestamps import DAY
from revoletion.inputs.weather.record import Record

_EPOCH = date(1970, 1, 1)


def stand_in_days(record: Record, axis: TimeAxis, offset: int = 0) -> dict[date, date]:
    """For each day of a run, the record's day of that date in the nearest year, if it has any.

    Days begin at midnight of a clock that is `offset` nanoseconds ahead of UTC.
    """
    known = defaultdict(list)
    for day in map(_date, np.unique((record.starts + offset) // DAY).tolist()):
        known[day.month, day.day].append(day)
    chosen = {}
    for day in map(_date, range((axis.start.value + offset) // DAY, (axis.end.value - 1 + offset) // DAY + 1)):
        candidates = known[day.month, day.day] + (known[2, 28] if (day.month, day.day) == (2, 29) else [])
        if candidates:
            chosen[day] = candidates[np.argmin([abs(other.year - day.year) for other in candidates])]
    return chosen


def moved(record: Record, stand_ins: dict[date, date], offset: int = 0) -> Record:
    """The intervals of each stand-in, on the day that it stands in for."""
    days = (record.starts + offset) // DAY
    chosen = [np.flatnonzero(days == (source - _EPOCH).days) for source in stand_ins.values()]
    if not chosen:
        return record
    shift = np.repeat([(day - source).days * DAY for day, source in stand_ins.items()], list(map(len, chosen)))
    part = record.select(np.concatenate(chosen))
    return replace(part, starts=part.starts + shift, ends=part.ends + shift)


def _date(days: int) -> date:
    return _EPOCH + timedelta(days=days)
