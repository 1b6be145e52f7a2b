"""Meter readings, which count up, as the energy of the intervals between them."""

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.inputs.series import words
from revoletion.inputs.series.measures import Unit

_LONGEST_DIP = 24  # rows


def are_readings(values: Array, header: str, unit: Unit) -> bool | None:
    """Whether values in order of time are meter readings. None if they rise like those, but could be a load."""
    values = values[~stray_readings(values)]
    rises = np.diff(values)
    if not (rises > 0).any():
        return False
    up, down = int((rises > 0).sum()), int((rises < 0).sum())
    is_uneven = np.ptp(rises[rises >= 0]) > rises.max() / 100  # an even ramp is made up
    keeps_rising = up >= 20 and down <= up / 20 and is_uneven
    if unit.name and not unit.per_interval:
        return None if keeps_rising and down <= up / 200 else False
    if keeps_rising and down <= max(up / 200, 1) and values[0] > 10 * rises.max():
        return True
    says_so = bool(words.METER_READING.search(words.of(header)))
    # A meter that was exchanged falls once. A load falls about as often as it rises.
    if down <= up / 200 and (
        (says_so and up >= 3 and up > len(rises) / 10) or (unit.per_interval and up >= 24 and values[0] > rises.max())
    ):
        return True
    if unit.per_interval and not down and up >= 47 and is_uneven:
        return True
    is_energy = unit.per_interval or says_so or bool(words.ENERGY.search(words.of(header)))
    suspect = up >= 12 and (down <= up / 20 if is_energy else not down and up >= 24 and values[0] > 10 * rises.max())
    return None if suspect or keeps_rising else False


def stray_readings(values: Array) -> Mask:
    """Those far off a counter's course, to which it then jumps back, as when a sensor drops out or misreads a digit."""
    rises, stray = np.diff(values), np.zeros(len(values), dtype=bool)
    falls = np.flatnonzero(rises < 0)
    if not 0 < len(falls) <= (rises > 0).sum() / 10:
        return stray
    for k in falls[-rises[falls] > 10 * np.median(rises[rises > 0])].tolist():
        if stray[k]:
            continue
        if k and values[k + 1] >= values[k - 1] and not stray[k - 1]:
            stray[k] = True
        elif len(back := np.flatnonzero(values[k + 1 : k + 2 + _LONGEST_DIP] >= values[k])):
            # A counter that begins again each day climbs back bit by bit.
            stray[k + 1 : k + 1 + back[0]] = rises[k + back[0]] >= -rises[k] * 0.9
    return stray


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
