"""Meter readings, which count up, as the energy of the intervals between them."""

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, Indices
from revoletion.inputs.series import words
from revoletion.inputs.series.measures import Unit


def are_readings(values: Array, header: str, unit: Unit) -> bool | None:
    """Whether values in order of time are meter readings. None if they rise like those, but could be a load."""
    rises = np.diff(values)
    if not (rises > 0).any() or (unit.name and not unit.per_interval):
        return False
    up, down = int((rises > 0).sum()), int((rises < 0).sum())
    says_so = bool(words.METER_READING.search(words.of(header)))
    # A meter that was exchanged falls once. A load falls about as often as it rises.
    if down <= up / 200 and (
        (says_so and up >= 3 and up > len(rises) / 10) or (unit.per_interval and up >= 24 and values[0] > rises.max())
    ):
        return True
    if unit.per_interval and not down and up >= 47 and np.ptp(rises) > rises.max() / 100:  # an even ramp is made up
        return True
    is_energy = unit.per_interval or says_so or bool(words.ENERGY.search(words.of(header)))
    suspect = up >= 12 and (down <= up / 20 if is_energy else not down and up >= 24 and values[0] > 10 * rises.max())
    return None if suspect else False


def rises_between(readings: Array, ends: Indices, zone: str) -> Array:
    """What was counted from each reading to the next, and NaN where a reading falls.

    `ends` are the times of all but the first. A counter of the day's energy begins again at midnight.
    """
    rises = np.diff(readings)
    rises = np.where(np.abs(rises) < 1e9, rises.round(9), rises)  # 5030.1 - 5000.1 is not quite 30
    falls = np.flatnonzero(rises < 0)
    if len(falls):
        # The reading at midnight may close the old day or open the new one.
        days = [pd.DatetimeIndex(ends - shift, tz="UTC").tz_convert(zone).day.to_numpy() for shift in (0, 1)]
        new_day = (np.diff(days[0], prepend=0) != 0) | (np.diff(days[1], prepend=0) != 0)
        daily = new_day[falls].all() and len(falls) >= (np.diff(days[1]) != 0).sum() / 2
        rises[falls] = readings[falls + 1] if daily else np.nan
    return rises
