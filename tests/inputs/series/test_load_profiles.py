import numpy as np
import pandas as pd
import pytest

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.place import Place
from revoletion.inputs.series.load_profiles import PROFILES, standard_load

BAVARIA = Place(48.14, 11.58, "Europe/Berlin", "DE", "BY")


def load(profile, start="2023-01-01", steps=35040, step="15min", place=BAVARIA):
    axis = TimeAxis(pd.Timestamp(start, tz=place.timezone), pd.Timedelta(step), steps)
    return pd.Series(standard_load(profile, 1e6, axis, place), axis.index)


@pytest.mark.parametrize("profile", PROFILES)
def test_each_calendar_year_sums_to_the_consumption(profile):
    hourly = load(profile, steps=8760 + 8784, step="1h")
    assert hourly.groupby(hourly.index.year).sum().tolist() == pytest.approx([1e6, 1e6])


def test_the_first_quarter_hour_of_a_winter_workday_is_bdews():
    # BDEW's tables give 65.5 W for G0 and 67.6 W for H0 at 1,000 kWh a year; H0's factor is 1.2543 on day 10.
    assert load("g0")["2023-01-10 00:00"] == pytest.approx(65.5, rel=0.015)
    assert load("H0")["2023-01-10 00:00"] == pytest.approx(67.6 * 1.2543, rel=0.015)


@pytest.mark.parametrize(
    ("day", "like", "unlike"),
    [
        ("2023-01-06", "2023-01-08", "2023-01-05"),  # Epiphany is a holiday in Bavaria
        ("2024-12-24", "2024-12-21", "2024-12-23"),
        ("2024-12-31", "2024-12-21", "2024-12-22"),
        ("2023-12-24", "2023-12-17", "2023-12-23"),  # a Sunday stays one
        ("2023-03-20", "2023-01-10", "2023-03-21"),
        ("2023-05-15", "2023-09-14", "2023-05-12"),
        ("2023-09-15", "2023-10-31", "2023-11-02"),
        ("2023-03-24", "2023-03-27", "2023-03-25"),  # the same by the clock, before and after it changes
    ],
)
def test_days_follow_season_weekday_and_holidays(day, like, unlike):
    years = load("g0", steps=2 * 35040 + 96)
    assert years[day].tolist() == years[like].tolist() != years[unlike].tolist()


def test_a_part_of_the_year_has_the_values_of_the_whole():
    part = load("h0", "2023-10-28 06:00", 48, "1h")
    assert part.to_numpy() == pytest.approx(load("h0").resample("1h").mean()[part.index].to_numpy())


@pytest.mark.parametrize("profile", ["h25", "g25", "l25", "p25", "s25"])
def test_the_2025_profiles_have_the_shape_that_demandlib_gives(profile):
    from demandlib import bdew

    ours = load(profile, steps=96 * 357, place=Place(64, -22, "UTC", "DE", None))  # up to Christmas Eve
    holidays = [pd.Timestamp(2023, *day).date() for day in [(1, 1), (4, 7), (4, 10), (5, 1), (5, 18), (5, 29), (10, 3)]]
    theirs = getattr(bdew, profile.upper())(pd.date_range("2023-01-01", periods=len(ours), freq="15min"), holidays)
    np.testing.assert_allclose(ours / ours.sum(), theirs.to_numpy() / theirs.to_numpy().sum())


def test_an_unknown_profile_is_refused():
    with pytest.raises(InputError, match="accepted: h0, g0"):
        load("h1")
