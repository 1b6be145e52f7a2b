"""The intervals of a day that are numbered from 1, and so run to 23 or 25 hours when the clocks change."""

import numpy as np

from revoletion.common.time_axis import Indices
from revoletion.inputs.series.timestamps import DAY, MINUTE, in_utc

_STEP_MINUTES = (60, 30, 15, 10, 5)


def step_of(highest: int) -> int | None:
    """The step that gives a day of 23 to 25 hours so many intervals."""
    return next((step * MINUTE for step in _STEP_MINUTES if 23 * 60 <= highest * step <= 25 * 60), None)


def clock_texts(clock: Indices) -> list[str]:
    return list(np.datetime_as_string(clock.view("M8[ns]"), unit="m"))


def numbered_intervals(days: Indices, numbers: Indices, step: int, zone: str) -> tuple[list[str], list[str]]:
    """The start and the end of each interval as text, given the midnight before it on the local clock."""
    clock = days + (numbers - 1) * step
    starts, ends = clock_texts(clock), clock_texts(clock + step)
    dates = np.unique(days)
    midnights, next_midnights = (in_utc(dates + shift, zone) for shift in (0, DAY))
    for k in np.flatnonzero(next_midnights - midnights != DAY):
        rows = np.flatnonzero(days == dates[k])
        count = (next_midnights[k] - midnights[k]) // step
        distinct, ranks = np.unique(numbers[rows], return_inverse=True)
        if len(distinct) != count:
            if len(rows) != count:
                continue  # the file knows no clock change, or lacks rows: the clock's reading shows which
            ranks = np.arange(count)[:: 1 if numbers[rows[0]] < numbers[rows[-1]] else -1]  # a number comes twice
        elif len(rows) == count and numbers[rows[0]] == 1 and (np.diff(numbers[rows]) < 0).sum() == 1:
            ranks = np.arange(count)  # hour 25 stands where the clocks go back
        for row, start in zip(rows, midnights[k] + ranks * step, strict=True):
            starts[row], ends[row] = (text + "Z" for text in clock_texts(np.array([start, start + step])))
    return starts, ends
