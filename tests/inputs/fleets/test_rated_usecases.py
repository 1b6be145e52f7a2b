"""Use-case tables with a rate in each row: what is read, and whether the draws have the right means."""

import math

import numpy as np
import pytest
from mixed_fleets import BY_WEEKDAY, LAMP, TAXI, usecase_rows, written
from pytest import approx
from rental_cases import axis_of, load
from warned import recording_warnings

from revoletion import InputError
from revoletion.mobility.rentals.rated_sampling import draw
from revoletion.mobility.rentals.sampling import requests_on_axis

DRAWS = 1_000_000
WEEK = {("taxi", "weekday"): TAXI, ("taxi", "weekend"): TAXI | {"demand lambda": 2}}


def requests(folder, cases, axis, kind="vehicle", mapper=BY_WEEKDAY, suffix=".py", seed=0):
    rows = usecase_rows(cases) if isinstance(cases, dict) else cases
    demand = load(folder, axis, kind=kind, filename=written(folder, rows), mapper=written(folder, mapper, suffix))
    return requests_on_axis(demand, "cars", axis, seed)


def assert_mean(values, mean):
    """Within four standard errors."""
    assert np.mean(values) == approx(mean, abs=4 * np.std(values) / math.sqrt(len(values)))


def idle_mean(case):
    p0, a, c, scale = (case[f"idle {name}"] for name in ("p0", "a", "c", "scale"))
    return (1 - p0) * scale * math.gamma(a + 1 / c) / math.gamma(a)


def test_the_draws_for_vehicles_have_the_analytic_means():
    drawn = draw(TAXI, "vehicle", DRAWS, np.random.default_rng(1))
    km = math.exp(1.834 + 0.474**2 / 2)
    assert (km, idle_mean(TAXI)) == approx((7.003, 0.5850), abs=1e-3)
    means = {
        "hour": 11.5,
        "distance": km,
        "energy_req": 250 * km,
        "hours_active": km / 28,
        "hours_idle": idle_mean(TAXI),
    }
    for name, mean in means.items():
        assert_mean(drawn[name], mean)
    assert_mean(drawn["hours_idle"] == 0, 0.5)
    assert (drawn["hour"].std(), drawn["distance"].std()) == approx((2.739, 3.515), rel=0.005)
    assert_mean(drawn["hour"][: DRAWS // 10], 11.5)  # the two peaks are mixed from the start


def test_the_draws_for_batteries_have_the_analytic_means():
    drawn = draw(LAMP | {"time_req weight1": 3, "time_req weight2": 1}, "battery", DRAWS, np.random.default_rng(1))
    energy = 3600 * 4 / 5.2
    means = {"hour": 9.25, "energy_req": energy, "hours_active": energy / 420, "hours_idle": idle_mean(LAMP)}
    for name, mean in means.items():
        assert_mean(drawn[name], mean)
    assert drawn["energy_req"].std() == approx(609.1, rel=0.005)


def test_earlier_tables_give_the_energy_as_a_lognormal(tmp_path):
    lamp = {key: value for key, value in LAMP.items() if "energy" not in key} | {"energy mu": 7, "energy sigma": 0.5}
    cases = {("lamp", frame): lamp | {"demand lambda": 500} for frame in ("weekday", "weekend")}
    assert_mean(requests(tmp_path, cases, axis_of(20), "battery")["energy_req"], math.exp(7.125))


def test_each_row_makes_a_poisson_number_of_requests_on_the_days_of_its_timeframe(tmp_path):
    drawn = requests(tmp_path, WEEK | {("goods", "weekday"): TAXI | {"demand lambda": 3}}, axis_of(700))
    counts = drawn.groupby(["usecase", "timeframe"]).size()
    for row, expected in {("taxi", "weekday"): 5000, ("taxi", "weekend"): 400, ("goods", "weekday"): 1500}.items():
        assert counts.pop(row) == approx(expected, abs=4 * math.sqrt(expected))
    assert counts.empty
    taxis = drawn.query("usecase == 'taxi' and timeframe == 'weekday'")
    assert taxis.groupby(taxis["time_req"].dt.date).size().var() == approx(10, rel=0.25)
    assert_mean(drawn["time_req"].dt.hour, 11.5)  # in local time, at the nearest step


def test_the_requests_of_a_row_depend_on_the_seed_but_on_no_other_row_or_day(tmp_path):
    alone = requests(tmp_path, WEEK, axis_of(2))["distance"]
    more = requests(tmp_path, {("goods", "weekday"): TAXI} | WEEK, axis_of(9, "2024-05-03"))
    assert set(alone) < set(more["distance"])
    assert not set(alone) & set(requests(tmp_path, WEEK, axis_of(2), seed=1)["distance"])


def test_a_time_past_midnight_falls_on_the_next_day(tmp_path):
    late = TAXI | {"time_req weight1": 0, "time_req mean2": 23.8, "time_req std2": 0}
    times = requests(tmp_path, {("taxi", "weekday"): late}, axis_of(2))["time_req"]
    assert set(times.dt.strftime("%d %H")) == {"07 00"}


@pytest.mark.parametrize(
    ("mapper", "suffix"),
    [
        ("def map_timeframes(days, fleet):\n    return 'Weekend'", ".py"),
        ("def map_timeframes(days, fleet, scenario):\n    return ['weekend'] * len(days), 99, 0", ".py"),
        ("fleet,months,weekdays,timeframe\nall,all,all,weekend\n", ".csv"),
    ],
)
def test_any_mapper_serves_that_gives_the_timeframes(tmp_path, mapper, suffix):
    drawn = requests(tmp_path, WEEK, axis_of(50), mapper=mapper, suffix=suffix)
    assert set(drawn["timeframe"]) == {"weekend"}
    assert len(drawn) == approx(100, abs=40)


def test_a_timeframe_without_a_row_has_no_requests_and_a_warning(tmp_path):
    with recording_warnings() as warnings:
        assert requests(tmp_path, {("taxi", "workday"): TAXI}, axis_of(2)).empty
    assert "no row has the timeframe 'weekday'" in warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand lambda": -1}, "line 3, use case 'taxi', demand lambda: '-1' is negative"),
        ({"demand lambda": 1e9}, "more than the limit"),
        ({"idle p0": 50}, "idle p0: 50 is too large"),
        ({"idle c": 0}, "idle c: accepted: a number above 0"),
        ({"speed value": 0}, "speed value: accepted: a number above 0"),
        ({"dist mu": 40}, "they are those of the logarithm"),
        ({"time_req weight1": 0, "time_req weight2": 0}, "one of the peaks needs a weight"),
        ({"dist sigmas": 1}, "'dist sigmas' is no use-case column.*dist sigma"),
    ],
)
def test_a_mistake_in_the_table_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        requests(tmp_path, {("taxi", "weekday"): TAXI | change}, axis_of(2))


def test_a_table_for_batteries_does_not_serve_vehicles(tmp_path):
    with pytest.raises(InputError, match="no column dist mu, dist sigma, speed value, consumption value"):
        requests(tmp_path, {("lamp", "weekday"): LAMP}, axis_of(2))


def test_a_list_that_the_separator_has_split_is_refused(tmp_path):
    text = "\n".join(",".join(map(str, row)) for row in usecase_rows(WEEK))
    with pytest.raises(InputError, match="put quotes around a list"):
        requests(tmp_path, text, axis_of(2))
