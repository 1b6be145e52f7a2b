"""Whether the daylight of a file is centred on the solar noon of its place."""

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.common.warnings import caveat
from revoletion.inputs.series.timestamps import DAY, MINUTE, on_the_clock
from revoletion.inputs.series.zones import fixed_zone
from revoletion.inputs.tables.options import FileOptions

_HOUR = 60 * MINUTE
_LARGEST_SHIFT = 40 * MINUTE
_LARGEST_SHIFT_IN_DAYS = 75 * MINUTE  # of PV power over less than a week, which shade or one dark morning can move
_LARGEST_SHIFT_OF_A_SKETCH = 3 * _HOUR  # typed in tenths, it claims no more than that it is day
_LIT = 0.1  # of the peak. Counting no more than this makes the result all but blind to clouds and to an array's facing


def noon_shift(moments: Indices, step: int, values: Array, longitude: float, *, is_power: bool) -> int:
    """The nanoseconds by which daylight comes late, or 0 if it fits or does not show. `moments` are in UTC."""
    values, length = np.nan_to_num(values).clip(0), len(moments) * step
    if step > _HOUR or length < DAY or len(np.unique(values)) < 5:  # made-up blocks are no daylight
        return 0
    light = np.minimum(values / (_LIT * values.max()), 1)
    # The equation of time, in minutes, to within one; pvlib has it too, but takes a second to import.
    season = 2 * np.pi * (moments / DAY % 365.2422 - 80) / 365.2422
    ahead = 9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)
    from_noon = (moments + (4 * longitude + ahead) * MINUTE) % DAY - DAY / 2
    centre = np.sum(light * np.exp(2j * np.pi * from_noon / DAY)) / light.sum()
    shift = round(np.angle(centre) * DAY / (2 * np.pi))
    largest = _LARGEST_SHIFT_IN_DAYS if is_power and length < 7 * DAY else _LARGEST_SHIFT
    largest = _LARGEST_SHIFT_OF_A_SKETCH if is_power and (values == values.round(1)).all() else largest
    return shift if abs(shift) > largest and abs(centre) > 0.25 else 0  # the midnight sun has no centre


def report_shift(source: str, shift: int, moments: Indices, zone: str | None, options: FileOptions) -> None:
    """`zone` is the one that the timestamps were read in, or None if there is no doubt about their time."""
    remedy = "check the scenario's coordinates"
    if zone:
        minutes = np.median(on_the_clock(moments, zone) - moments) / MINUTE + 60 * round(shift / _HOUR)
        fitting = fixed_zone(round(minutes)).removesuffix("+00:00")
        remedy += f", or if the file's zone is wrong, {options.advice(f'zone={fitting}')}"
    caveat(
        "daylight_shifted",
        "%sits daylight comes %.0f minutes too %s for its longitude; %s",
        *(f"read in {zone}, " if zone else "", abs(shift) / MINUTE, "late" if shift > 0 else "early", remedy),
        where=source,
    )
