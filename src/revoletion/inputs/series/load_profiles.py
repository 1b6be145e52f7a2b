"""The BDEW standard load profiles, from the tables that demandlib ships."""

from functools import cache, lru_cache
from importlib.metadata import distribution

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import HOUR, Array, Indices, TimeAxis
from revoletion.inputs.place import Place
from revoletion.inputs.series.resample import onto_axis

BY_SEASON = ("h0", "g0", "g1", "g2", "g3", "g4", "g5", "g6", "l0", "l1", "l2")
BY_MONTH = ("h25", "g25", "l25", "p25", "s25")
PROFILES = BY_SEASON + BY_MONTH

# Households draw more in winter: a polynomial in the day of the year, highest power first.
DYNAMIC_PROFILES = ("h0", "h25", "p25", "s25")
DYNAMIC_FACTOR = (-3.92e-10, 3.2e-7, -7.02e-5, 2.1e-3, 1.24)

QUARTER_HOUR = HOUR / 4
WINTER, SUMMER, TRANSITION = range(3)
WORKDAY, SATURDAY, SUNDAY = range(3)


def standard_load(profile: str, consumption_yrl: float, axis: TimeAxis, place: Place) -> Array:
    """The load in W by the local clock. Each calendar year sums to `consumption_yrl` Wh."""
    if profile.casefold() not in PROFILES:
        raise InputError(f"no standard load profile {profile!r}; accepted: {', '.join(PROFILES)}")
    last_moment = axis.end - pd.Timedelta(seconds=1)
    years = [_year(profile.casefold(), year, axis.zone, place) for year in range(axis.start.year, last_moment.year + 1)]
    starts = np.concatenate([starts for starts, _ in years])
    load = np.concatenate([load for _, load in years])
    return consumption_yrl * onto_axis(starts, starts + QUARTER_HOUR.value, load, axis)


@lru_cache(maxsize=32)
def _year(profile: str, year: int, zone: str, place: Place) -> tuple[Indices, Array]:
    """The start of each quarter hour in UTC nanoseconds, and its load in W for 1 Wh a year."""
    first, stop = (
        pd.Timestamp(number, 1, 1).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
        for number in (year, year + 1)
    )
    times = pd.date_range(first, stop, freq=QUARTER_HOUR, inclusive="left", unit="ns")
    clock = times.tz_localize(None)
    if profile in BY_MONTH:
        table, periods = _monthly_table(profile), clock.month.to_numpy() - 1
    else:
        table, periods = _seasonal_table(profile), _seasons(clock)
    load = table[periods, _day_types(clock, year, place), clock.hour * 4 + clock.minute // 15]
    if profile in DYNAMIC_PROFILES:
        load = load * np.polyval(DYNAMIC_FACTOR, clock.day_of_year.to_numpy(dtype=float))
    return times.to_numpy(dtype="datetime64[ns]").view(np.int64), load / (load.sum() * (QUARTER_HOUR / HOUR))


def _month_and_day(clock: pd.DatetimeIndex) -> Indices:
    """20 March is 320."""
    return (clock.month * 100 + clock.day).to_numpy()


def _seasons(clock: pd.DatetimeIndex) -> Indices:
    date = _month_and_day(clock)
    return np.select([(date >= 1101) | (date <= 320), (date >= 515) & (date <= 914)], [WINTER, SUMMER], TRANSITION)


def _day_types(clock: pd.DatetimeIndex, year: int, place: Place) -> Indices:
    date = _month_and_day(clock)
    holidays = [day.month * 100 + day.day for day in place.holiday_dates([year]) if day.year == year]
    like_sunday = (clock.day_of_week == 6) | np.isin(date, holidays)
    like_saturday = (clock.day_of_week == 5) | np.isin(date, (1224, 1231))
    return np.select([like_sunday, like_saturday], [SUNDAY, SATURDAY], WORKDAY)


@cache
def _seasonal_table(profile: str) -> Array:
    """Season x day type x quarter hour."""
    days = pd.read_csv(_table_path("selp_series")).groupby(["period", "weekday"])[profile]
    return np.array(
        [[days.get_group((season, weekday)) for weekday in (1, 6, 7)] for season in ("winter", "summer", "transition")]
    )


@cache
def _monthly_table(profile: str) -> Array:
    """Month x day type x quarter hour."""
    table = pd.read_csv(_table_path(profile), header=[0, 1], index_col=0)
    return np.array([[table[month, day] for day in ("WT", "SA", "FT")] for month in table.columns.unique(0)])


def _table_path(name: str) -> str:
    # demandlib's own ElecSlp fails on pandas 3 and changes the warning filters, so only its tables are used.
    return str(distribution("demandlib").locate_file(f"demandlib/bdew/bdew_data/{name}.csv"))
