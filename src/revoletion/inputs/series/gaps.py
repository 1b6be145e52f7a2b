"""Values for the times that a file leaves out."""

from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import HOUR, Array, Indices, TimeAxis
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.series.timestamps import DAY, MINUTE, local_label

_LONGEST_LINE = 120 * MINUTE  # a longer straight line would miss the shape of the day


class Intervals(NamedTuple):
    """Sorted, in UTC nanoseconds, with values in the product's units."""

    starts: Indices
    ends: Indices
    values: Array


def gaps_in(known: Intervals, begin: int, end: int) -> list[tuple[int, int]]:
    """The gaps that reach into a span of time. Those before and after the data end where the span does."""
    starts, ends = np.append(begin, known.ends), np.append(known.starts, end)
    found = np.flatnonzero((starts < ends) & (starts < end) & (ends > begin))
    return [(int(starts[k]), int(ends[k])) for k in found]


def report_filled(place: str, gaps: list[tuple[int, int]], axis: TimeAxis) -> None:
    hours = sum(end - start for start, end in gaps) / HOUR.value
    start, end = (local_label(time, axis.zone) for time in max(gaps, key=lambda gap: gap[1] - gap[0]))
    count = f"{len(gaps)} gaps are filled, the longest" if len(gaps) > 1 else "a gap is filled"
    tell = caveat if hours > axis.hours / 20 else warn
    tell("gaps_filled", "%s from %s to %s; %g h in all, as gaps= allows", count, start, end, hours, where=place)


def filled(part: Intervals, whole: Intervals, gaps: list[tuple[int, int]], by_weekday: bool) -> Intervals:
    """A short gap gets a straight line, a longer one the same hours of a day nearby if the file has them."""
    step = max(int(np.median(whole.ends - whole.starts)), MINUTE)
    middles = whole.starts + (whole.ends - whole.starts) // 2
    pieces = [part]
    for begin, end in gaps:
        starts = np.arange(begin, end, step)
        ends = np.minimum(starts + step, end)
        times = starts + (ends - starts) // 2
        near = slice(max(int(np.searchsorted(middles, begin)) - 1, 0), int(np.searchsorted(middles, end)) + 1)
        values = np.interp(times - begin, middles[near] - begin, whole.values[near])
        days = -((begin - end) // DAY)
        weeks = 7 * -(-days // 7)
        for shift in (((-weeks, weeks) if by_weekday else ()) + (-days, days)) if end - begin > _LONGEST_LINE else ():
            found = np.maximum(np.searchsorted(whole.starts, times + shift * DAY, side="right") - 1, 0)
            if ((whole.starts[found] <= times + shift * DAY) & (times + shift * DAY < whole.ends[found])).all():
                values = whole.values[found]
                break
        pieces.append(Intervals(starts, ends, values))
    starts, ends, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    order = np.argsort(starts, kind="stable")
    return Intervals(starts[order], ends[order], values[order])
