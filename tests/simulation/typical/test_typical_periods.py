"""Sizes from typical periods, and figures from the whole run."""

import numpy as np
import pytest
from pytest import approx
from sites import Trip, battery, converter, demand, grid, pv, rolling, source, store, vehicles

SUN = np.array([0] * 10 + [1] * 4 + [0] * 10)
TWENTY_DAYS = {"sim_duration": "20 days", "prj_duration": 10, "wacc": 0.05}


def days(*levels, shape=1):
    return np.concatenate([np.ones(24) * shape * level for level in levels])


def test_two_kinds_of_day_give_the_optimum_of_the_whole_run(solve, solver):
    blocks = {
        "grid": grid(
            0, invest_g2s=True, capex_spec=0.1, ls=10, opex_spec_g2s=3e-4, peakshaving="week", opex_spec_peak=0.002
        ),
        "dem": demand(days(1000, 1000, 1000, 3000)),
        "roof": pv(0, days(1, 1, 1, 0.5, shape=SUN), invest=True, capex_spec=1.5, ls=10),
    }
    whole = solve(TWENTY_DAYS, **blocks).summary
    result = solve(TWENTY_DAYS | {"selection": "2 days"}, solver=solver, **blocks)
    for key in (("roof", "size"), ("grid", "size_g2s"), ("scenario", "totex_dis"), ("grid", "e_sim_out")):
        assert result.summary[key] == approx(whole[key], rel=1e-5)
    assert result.summary["scenario", "selection_cost_difference"] == approx(0, abs=1e-5)
    assert len(result.timeseries) == 480


@pytest.mark.parametrize(("price", "size"), [(0.75, 3000), (0.95, 0)])
def test_the_prices_of_a_tariff_take_part(solve, tmp_path, price, size):
    # A kWh of battery saves 0.30 on each of 261 weekdays in ten years: 782. It would be 1,095 on every day.
    (path := tmp_path / "tariff.csv").write_text(
        "charge,price,unit,days,hours\ndear,45,ct/kWh,Mon-Fri,16:00-19:00\ncheap,15,ct/kWh,,other\n"
    )
    store = battery(0, invest=True, capex_spec=price, ls=10, soc_init="opt")
    frame = {"sim_duration": "21 days", "prj_duration": 10, "selection": "2 days"}
    summary = solve(frame, grid=grid(tariff=path), dem=demand(1000), store=store).summary
    assert summary["store", "size"] == approx(size, abs=1e-3)
    assert summary["scenario", "selection_cost_difference"] == approx(0, abs=1e-5)


def test_the_series_of_a_converter_take_part(solve):
    pump = converter(0, {"ac": 1}, {"heat": days(4, 2, 2, 2)}, invest=True, capex_spec=0.5, ls=10)
    blocks = {"grid": grid(opex_spec_g2s=3e-4), "dem": demand(1000, system="heat"), "pump": pump}
    summary = solve(TWENTY_DAYS | {"selection": "2 days"}, **blocks).summary
    assert summary["scenario", "selection_cost_difference"] == approx(0, abs=1e-5)


def test_the_day_of_the_highest_load_is_added(solve):
    load = np.full(480, 1000.0)
    load[300] = 5000
    result = solve(
        TWENTY_DAYS | {"selection": "1 day"}, grid=grid(0, invest_g2s=True, capex_spec=0.1, ls=10), dem=demand(load)
    )
    assert result.summary["grid", "size_g2s"] == approx(5000)
    assert result.summary["scenario", "selection_periods"] == 2


def test_a_period_that_fails_is_added(solve, tmp_path):
    (tmp_path / "periods.csv").write_text("start;days;weight\n06.05.2024;1;2,5\n08.05.2024;1;1\n")
    load = np.full(480, 1000.0)
    load[300], load[479] = 5000, 4000
    blocks = {"grid": grid(0, invest_g2s=True, capex_spec=0.1, ls=10, opex_spec_g2s=1e-4), "dem": demand(load)}
    summary = solve(TWENTY_DAYS | {"selection": tmp_path / "periods.csv"}, **blocks).summary
    assert summary["grid", "size_g2s"] == approx(5000)
    assert summary["scenario", "selection_periods"] == 3
    # The periods miss the 3 kWh of the last hour, in 20 days.
    missed = 0.3 * 365 / 20 * (1 - 1.05**-10) / 0.05
    assert summary["scenario", "totex_dis"] - summary["scenario", "totex_dis_selection"] == approx(missed, rel=1e-4)


def test_no_period_lives_off_a_fleets_first_charge(solve):
    van = vehicles([Trip(24 * day + 8, 24 * day + 20, 6000) for day in range(20)], soc_init=1)
    result = solve(TWENTY_DAYS | {"selection": "1 day"}, grid=grid(0, invest_g2s=True, capex_spec=1, ls=10), van=van)
    assert result.summary["grid", "size_g2s"] == approx(500)


def test_with_stages(solve):
    scenario = TWENTY_DAYS | {"stages": "2027, 2032", "selection": "1 day"}
    blocks = {"grid": grid(0, invest_g2s=True, capex_spec=0.2, ls=100), "dem": demand("[2027 10000; 2032 30000]")}
    summary = solve(scenario, **blocks).summary
    assert [summary["scenario", key] for key in ("capex_dis", "totex_dis_selection")] == approx([5134.10] * 2, abs=0.01)


def test_a_site_that_cannot_work_gets_its_diagnosis(solve):
    small = grid(0, invest_g2s=True, size_g2s_max=2000)
    result = solve(TWENTY_DAYS | {"selection": "1 day"}, grid=small, dem=demand(days(*[1000] * 7, 3000)), check=False)
    assert result.exception.startswith("AC bus lacks up to 1 kW, first at 2024-05-13 00:00")


@pytest.mark.parametrize(
    ("scenario", "blocks", "cause"),
    [
        ({"selection": "6 months"}, {}, "accepted: a number of weeks or days"),
        (rolling(4, 2), {}, "strategy rh"),
        ({"co2_max": 0}, {}, "scenario.co2_max holds for the whole run"),
        ({}, {"gen": source(1000, e_yrl_max=1e5)}, "gen.e_yrl_max holds for the whole run"),
        ({}, {"tank": store(1e6, "ac")}, "tank can shift energy between the seasons"),
        ({}, {"ess": battery(1e6, crate_dis=0.001)}, "ess can shift energy between the seasons"),
    ],
)
def test_what_periods_cannot_see_is_refused(mistakes, scenario, blocks, cause):
    (problem,) = mistakes(TWENTY_DAYS | {"selection": "2 days"} | scenario, grid=grid(), dem=demand(1000), **blocks)
    assert "key selection" in problem
    assert cause in problem


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2024-05-25,2,1", "line 2: the period is not within the run"),
        ("2024-05-06,2,1\n2024-05-10,1,1", "line 3: all periods must be equally long"),
        ("2024-05-06,1,-1", "line 2: weight is '-1'"),
    ],
)
def test_mistakes_in_a_file_of_periods(mistakes, tmp_path, rows, cause):
    (tmp_path / "periods.csv").write_text(f"start,days,weight\n{rows}\n")
    (problem,) = mistakes(TWENTY_DAYS | {"selection": tmp_path / "periods.csv"}, grid=grid(), dem=demand(1000))
    assert cause in problem


def test_a_day_that_needs_the_day_before_has_the_whole_run_sized(solve):
    """The grid is out for all of the day with the highest load, so that day cannot end as it began."""
    blocks = {
        "grid": grid(availability=days(*[1] * 19, 0)),
        "dem": demand(days(*[1000] * 19, 2000)),
        "bat": battery(0, invest=True, capex_spec=0.1, ls=10, soc_init="opt"),
    }
    result = solve(TWENTY_DAYS | {"selection": "2 days"}, **blocks)
    assert result.summary["bat", "size"] == approx(48_000)
    assert any("so the whole run was sized" in warning for warning in result.warnings)


@pytest.mark.parametrize(("backup", "warns"), [({}, True), ({"engine": source(1000, opex_spec=1e-3)}, False)])
def test_typical_days_of_an_island_are_a_caveat(solve, backup, warns):
    blocks = {
        "dem": demand(1000),
        "roof": pv(0, days(1, 1, 1, 0.2, shape=SUN), invest=True, capex_spec=1, ls=10),
        "bat": battery(0, invest=True, capex_spec=0.1, ls=10, soc_init="opt"),
    }
    result = solve(TWENTY_DAYS | {"selection": "2 days"}, **blocks | backup)
    assert any("cannot carry energy into a dark day" in text for text in result.caveats) is warns


@pytest.mark.parametrize("chargers", ["opt", 1])
def test_a_selection_that_sizes_only_chargers_or_nothing(solve, chargers):
    trips = [Trip(24 * day + 8, 24 * day + 20, 6000) for day in range(20)]
    vans = vehicles(trips, trips, soc_init="opt", chargers=chargers, capex_charger=100, ls=10)
    result = solve(TWENTY_DAYS | {"selection": "1 day"}, grid=grid(opex_spec_g2s=1e-4), vans=vans)
    assert result.summary["vans", "num_chargers"] == 1
    assert (("scenario", "selection_cost_difference") in result.summary) is (chargers == "opt")
    assert any("selection has no effect" in warning for warning in result.warnings) is (chargers == 1)
