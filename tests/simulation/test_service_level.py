"""A design is strengthened until its replays reach `service_min`."""

import pytest
from sites import Trip, grid, load, solve, source, vehicles

from revoletion import compare, solve_scenario

WEEK = {"sim_duration": "7D", "disturbances": False, "service_min": "100 %"}
DAYS = WEEK | {"sim_duration": "3D"}
DAILY = [Trip(24 * day + 6, 24 * day + 18, 60_000, 100) for day in range(7)]


def vans(count=10, **keys):
    own = {"size_existing": 60_000, "soc_init": 1, "pwr_chg": 11_000, "data_source": "trips"}
    return vehicles(*[DAILY] * count, **own | keys)


def all_week(folder, block, what, value):
    path = folder / "trouble.csv"
    path.write_text(f"block,what,from,to,value\n{block},{what},2024-05-06,2024-05-13,{value}\n")
    return {"disruptions": path}


@pytest.mark.parametrize("controller", ["forecast", "rules"])
@pytest.mark.parametrize(("out", "chargers"), [(1, 6), (3, 8)])
def test_chargers_that_fail_are_bought_on_top(tmp_path, controller, out, chargers):
    """600 kWh in 12 hours take 4.55 chargers of 11 kW."""
    frame = WEEK | all_week(tmp_path, "vans", "chargers_out", out) | {"controller": controller}
    result = solve(tmp_path, frame, grid=grid(), vans=vans(chargers="opt", capex_charger=1000))
    assert result.summary["vans", "num_chargers"] == chargers
    assert result.summary["scenario", "capex_init"] == pytest.approx(1000 * chargers)
    assert result.summary["scenario", "replay_service"] == 1


def test_what_the_user_has_fixed_does_not_grow(tmp_path):
    frame = WEEK | all_week(tmp_path, "vans", "chargers_out", 1)
    result = solve(tmp_path, frame, grid=grid(), vans=vans(chargers=5, capex_charger=1000))
    assert result.summary["vans", "num_chargers"] == 5
    assert any("is not reached" in text and "charger" in text for text in result.warnings)


def test_a_connection_grows_with_the_consumption(tmp_path):
    """30 kWh in 12 hours take 2.5 kW. At twice the consumption the battery has nothing to spare, and it takes 5 kW."""
    trips = [Trip(24 * day + 6, 24 * day + 18, 30_000, 100) for day in range(7)]
    frame = WEEK | all_week(tmp_path, "vans", "consumption", 1.9)
    fleet = vans(1) | {"trips": (trips,)}
    result = solve(tmp_path, frame, grid=grid(0, invest_g2s=True, capex_spec=1), vans=fleet)
    assert 4700 <= result.summary["grid", "size_g2s"] <= 5300
    assert result.summary["scenario", "replay_service"] == 1


def test_a_battery_that_is_too_small_is_named(tmp_path):
    frame = WEEK | all_week(tmp_path, "vans", "consumption", 1.2)
    result = solve(tmp_path, frame, grid=grid(), vans=vans(2, chargers="opt", capex_charger=1000))
    assert result.summary["vans", "num_chargers"] == 1
    assert any("is not reached" in text and "ran empty" in text for text in result.warnings)


def on_duty(folder, count, **keys):
    (folder / "duties.csv").write_text("departure,arrival,km\n" + "08:00,10:00,10\n" * count)
    fleet = {"class": "ElectricFleet", "data_source": "duties", "num": "opt", "consumption": 100, "capex_glider": 1000}
    return fleet | {"size_existing": 10_000, "pwr_chg": 2000, "filename": folder / "duties.csv", "soc_init": 1} | keys


def test_a_light_case_counts_by_its_weight(tmp_path):
    """Half of the duties fail in 4 % of the time."""
    trouble = all_week(tmp_path, "vans", "units_out", 1)["disruptions"]
    (tmp_path / "cases.csv").write_text(f"block,key,a,b\ncase,weight,96,4\nscenario,disruptions,,{trouble}\n")
    for level, units in (("97.9 %", 2), ("98.1 %", 3)):
        frame = DAYS | {"cases": tmp_path / "cases.csv", "service_min": level}
        assert solve(tmp_path, frame, grid=grid(), vans=on_duty(tmp_path, 2)).summary["vans", "num_units"] == units


def test_a_scenario_that_misses_its_level_does_not_win(tmp_path):
    frame = DAYS | all_week(tmp_path, "vans", "units_out", 1)
    fleets = {num: on_duty(tmp_path, 2, num=num, opex_spec_unserved=1e-3) for num in (2, "opt")}
    table = compare({num: solve(tmp_path, frame, grid=grid(), vans=fleet) for num, fleet in fleets.items()})
    assert table["rank"].notna().tolist() == [True, False]
    assert "service_min" in table["not_ranked_because"].iloc[1]


def test_the_search_counts_fixed_costs(tmp_path):
    frame, sized = (
        DAYS | all_week(tmp_path, "grid", "power_limit", 0),
        {"invest": True, "size_max": 1e5, "opex_spec": 1},
    )
    offers = {
        "large": source(0, capex_spec=0.1, capex_fix=20_000, **sized),
        "small": source(0, capex_spec=0.2, **sized),
    }
    result = solve(tmp_path, frame, grid=grid(), vans=vans(1, pwr_chg=22_000, num=1), **offers)
    assert result.summary["large", "size"] == 0 < result.summary["small", "size"]


def test_a_spare_charger_asks_nothing_of_the_connection(tmp_path):
    frame, connection = DAYS | all_week(tmp_path, "vans", "chargers_out", 1), grid(0, invest_g2s=True, capex_spec=1)
    fleet = vans(4, chargers="opt", capex_charger=1000, mode_scheduling="uc")
    result = solve(tmp_path, frame, grid=connection, vans=fleet)
    again = solve_scenario(load(tmp_path, frame, grid=connection, vans=fleet).with_design(result.design))
    assert (again.design, again.summary["scenario", "replay_service"]) == (result.design, 1)
    assert [result.summary["vans", "num_chargers"], result.summary["grid", "size_g2s"]] == pytest.approx([3, 22_000])


def test_a_fleet_that_shrinks_keeps_a_unit_as_its_spare(tmp_path):
    fleet = on_duty(tmp_path, 2, num="[2024 4; 2029 2]", spare_units=1, ls=10)
    result = solve(tmp_path, {"prj_duration": 10, "stages": "2024, 2029"}, grid=grid(), vans=fleet)
    assert result.summary["scenario", "capex_prj"] == pytest.approx(5000)


def test_a_spare_vehicle_is_bought_against_breakdowns(tmp_path):
    fleet = on_duty(tmp_path, 3)
    result = solve(tmp_path, WEEK | all_week(tmp_path, "vans", "units_out", 2), grid=grid(), vans=fleet)
    assert result.summary["vans", "num_units"] == 5
    assert [step["missed_yrl"] for step in result.safety["search"]["steps"]] == pytest.approx([730, 365, 0])


def test_random_failures_are_confirmed_on_other_draws(tmp_path):
    frame = WEEK | {"disturbances": True, "service_min": "98 %", "controller": "rules"}
    calm = {"delay_median": 0, "delay_p95": 0, "consumption_spread": 0, "unit_availability": 1}
    fleet = vans(4, chargers="opt", capex_charger=1000, charger_availability=0.7, **calm)
    result = solve(tmp_path, frame, grid=grid(), vans=fleet)
    assert result.summary["vans", "num_chargers"] > 2  # 240 kWh in 12 hours take 1.8 that work
    assert result.summary["scenario", "replay_service"] >= 0.98
    assert result.incidents.empty or result.incidents["replay"].min() > 1
