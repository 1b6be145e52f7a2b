"""How long each row of a time series lasts. All times are sorted, distinct UTC nanoseconds."""

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Indices
from revoletion.inputs.series.timestamps import MINUTE, MISSING, SECOND, Timestamps, nanoseconds

_STEADY_ROWS = 24  # so many equal distances in a row are a step of their own, and no gaps


def on_the_minute(times: Indices) -> Indices:
    """Timestamps that are all within two seconds of a minute, as loggers and spreadsheets leave them, rounded to it."""
    known = times != MISSING
    rounded = np.where(known, (times + 30 * SECOND) // MINUTE * MINUTE, MISSING)
    return rounded if np.abs(rounded - times).max(initial=0) <= 2 * SECOND else times


def other_ends(times: Indices, zone: str, local: bool, backwards: bool = False) -> Indices:
    """Where each interval ends, given its start; or `backwards`, where it starts, given its end.

    Long steps may follow the clock and the calendar, so that a day has 23 hours or a month 28 days.
    `local` says that the timestamps were written without an offset.
    """
    if np.diff(times).min() <= 60 * MINUTE:
        return _one_step_on(times, backwards)
    clock = pd.DatetimeIndex(times.view("M8[ns]"), tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()
    months = clock.astype("M8[M]")
    if (months == clock).all():
        other = _one_step_on(months.view(np.int64), backwards).view("M8[M]").astype("M8[ns]")
    elif len(set(np.diff(clock.view(np.int64)))) < len(set(np.diff(times))) + local:
        other = _one_step_on(clock.view(np.int64), backwards).view("M8[ns]")
    else:
        return _one_step_on(times, backwards)
    summer = np.ones(len(other), dtype=bool)
    return nanoseconds(pd.DatetimeIndex(other).tz_localize(zone, ambiguous=summer, nonexistent="shift_forward"))


def _one_step_on(ticks: Indices, backwards: bool) -> Indices:
    """A row lasts one step, or until the next row if that comes sooner. The step may change along the file."""
    if backwards:
        return -_one_step_on(-ticks[::-1], backwards=False)[::-1]
    distances = np.diff(ticks)
    run_starts = np.flatnonzero(np.diff(distances, prepend=-1))
    run_lengths = np.diff(run_starts, append=len(distances))
    steady = np.flatnonzero(np.repeat(run_lengths >= _STEADY_ROWS, run_lengths))
    if len(steady):
        # Between two steady stretches the shorter step holds, so that no gap passes for a long row.
        after = np.searchsorted(steady, np.arange(len(ticks)))
        steps = np.minimum(*(distances[steady[np.clip(k, 0, len(steady) - 1)]] for k in (after - 1, after)))
        steps[steady] = distances[steady]
        if steady[-1] + 1 < len(distances):
            steps[steady[-1] + 1 :] = np.minimum(steps[-1], np.median(distances[steady[-1] :]).astype(np.int64))
        steps[: steady[0]] = np.minimum(steps[0], np.median(distances[: steady[0] + 1]).astype(np.int64))
    else:
        steps = np.full(len(ticks), distances.min())
    return ticks + np.minimum(steps, np.append(distances, steps[-1]))


def stated_ends(starts: Indices, start_clock: Indices, ends: Timestamps, zone: str) -> Indices:
    """The ends that a file states, and MISSING where one makes no sense.

    At a clock change exports write the end by the old clock or by the new, so the reading that meets the next row wins.
    """
    following = np.append(starts[1:], MISSING)
    length = np.where(ends.readable, on_the_minute(ends.clock) - on_the_minute(start_clock), 0)
    early, late = (on_the_minute(times) for times in ends.candidates(zone))
    by_clock = np.where(early > starts, early, late)
    by_length = np.where((ends.offset == MISSING) & (length > 0), starts + length, by_clock)
    inclusive = (by_length > starts) & ((by_length - starts) % (5 * MINUTE) == 4 * MINUTE)  # 00:00 to 00:14
    chosen = np.where((length > 60 * MINUTE) & (by_clock > starts), by_clock, by_length)
    for reading in (early, late, by_length, np.where(inclusive, by_length + MINUTE, MISSING)):
        chosen = np.where((reading == following) & (reading != MISSING), reading, chosen)
    if inclusive.all():
        chosen[-1] = by_length[-1] + MINUTE
    return np.where(chosen > starts, chosen, MISSING)
