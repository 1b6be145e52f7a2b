"""Who leaves when in a replay. The expected values are worked out on paper."""

import numpy as np
import pytest
from mixed_fleets import ask, ev, fleet, icev, requests, written
from pytest import approx
from replays import CALM, disruptions, incidents, vans
from sites import Trip, diesels, grid, vehicles

DAYS = {"sim_duration": "72h"}
GRID = grid(opex_spec_g2s=2e-4)


def missed(result):
    return result.summary["scenario", "replay_missed_sim"]


@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize(
    ("delay", "count", "what"), [(120, 0, []), (135, 0, ["late"]), (136, 1, ["missed"]), (180, 1, ["missed"])]
)
def test_a_van_that_needs_ten_of_its_twelve_hours(solve, calm, tmp_path, step, delay, count, what):
    frame = calm | DAYS | {"timestep": step} | disruptions(tmp_path, ("van", "delay", "06 18:00", "06 19:00", delay))
    result = solve(frame, grid=GRID, van=vans(tmp_path, "06:00,18:00,100"))
    assert missed(result) == count
    assert result.summary["scenario", "replay_service"] == approx(1 - count / 3)
    assert result.summary["scenario", "replay_dist_yrl_unserved"] == approx(count * 100 * 365 / 3)
    assert incidents(result) == [[own, "the unit came back late"] for own in what]
    assert [str(time) for time in result.incidents["time"]] == ["2024-05-07 06:00:00+02:00"] * len(what)


def test_a_disruption_ends_just_before_its_end(solve, tmp_path):
    frame = CALM | DAYS | disruptions(tmp_path, ("van", "delay", "06 12:00", "06 18:00", "3 h"))
    assert missed(solve(frame, grid=GRID, van=vans(tmp_path, "06:00,18:00,100"))) == 0


@pytest.mark.parametrize(("spare", "count"), [(0, 1), (1, 0)])
def test_a_duty_goes_to_a_spare_unit(solve, calm, tmp_path, spare, count):
    frame = calm | DAYS | disruptions(tmp_path, ("van", "delay", "06 18:00", "06 19:00", 180))
    result = solve(
        frame,
        grid=GRID,
        van=vans(tmp_path, "06:00,18:00,100", spare_units=spare, capex_glider=700, capex_charger=30, ls=1),
    )
    assert missed(result) == count
    assert [result.summary["van", key] for key in ("num_units", "num_chargers", "capex_init")] == [
        1 + spare,
        1 + spare,
        730 * (1 + spare),
    ]
    assert "van1_soc" not in result.timeseries
    assert ("van1_soc" in result.replay) == bool(spare)


def test_a_unit_with_its_reserve_goes_before_one_with_only_the_energy(solve, calm, tmp_path):
    """The late van has 80 + 10 kWh by 06:00 with the energy for its duty, but not the reserve of 20."""
    frame = calm | {"sim_duration": "48h"} | disruptions(tmp_path, ("van", "delay", "06 18:00", "06 19:00", 300))
    alone, backed = (
        solve(frame, grid=GRID, van=vans(tmp_path, "06:00,18:00,80", soc_reserve=0.2, spare_units=spare))
        for spare in (0, 1)
    )
    assert (missed(alone), alone.replay["van0_soc"].iloc[42]) == approx((0, 0.1))
    assert backed.replay["van1_soc"].iloc[42] == approx(0.2)


def test_a_unit_that_runs_empty_has_missed_its_duty_and_comes_back_on_time(solve, calm, tmp_path):
    frame = calm | DAYS | disruptions(tmp_path, ("van", "consumption", "06 00:00", "07 00:00", 1.5))
    result = solve(frame, grid=GRID, van=vans(tmp_path, "06:00,18:00,100"))
    assert incidents(result, "unit", "what", "cause") == [["van0", "missed", "the battery ran empty on the road"]]
    assert str(result.incidents["time"][0]) == "2024-05-06 14:00:00+02:00"
    assert result.replay["van0_soc"].iloc[[14, 18, 30]].tolist() == approx([0, 0, 1])


@pytest.mark.parametrize(("chargers", "spare", "is_enough"), [(5, 0, False), (6, 0, True), (5, 1, True)])
def test_ten_vans_need_five_working_chargers(solve, calm, tmp_path, chargers, spare, is_enough):
    keys = {"size_existing": 60e3, "pwr_chg": 11e3, "chargers": chargers, "spare_chargers": spare}
    frame = calm | DAYS | disruptions(tmp_path, ("van", "chargers_out", "06 00:00", "13 00:00", 1))
    result = solve(frame, grid=GRID, van=vans(tmp_path, *["06:00,18:00,60"] * 10, **keys))
    assert {cause for _, cause in incidents(result)} == (set() if is_enough else {"a charger was out"})
    assert result.replay["van_flow_in"].max() <= (chargers + spare - 1) * 11e3 + 1e-3
    assert result.summary["van", "num_chargers"] == chargers + spare


@pytest.mark.parametrize(("changeover", "count"), [(0, 0), (60, 0), (200, 2)])
def test_units_are_moved_to_one_charger(solve, calm, tmp_path, changeover, count):
    """Two vans take five hours each in a night of twelve. The second charger, which the plan has, is out."""
    keys = {"size_existing": 50e3, "chargers": 2, "charger_sharing": "plugged", "changeover": changeover}
    frame = calm | {"sim_duration": "34h"} | disruptions(tmp_path, ("van", "chargers_out", "06 00:00", "13 00:00", 1))
    result = solve(frame, grid=GRID, van=vans(tmp_path, *["06:00,18:00,50"] * 2, **keys))
    assert bool(missed(result)) == bool(count)
    assert result.replay["van_flow_in"].max() <= 10e3 + 1e-3


def test_the_unit_that_leaves_first_is_charged_first(solve, calm):
    fleet = vehicles([Trip(8, 9, 4000)], [Trip(2, 3, 4000)])
    result = solve(calm, grid=grid(2000), cars=fleet)
    assert missed(result) == 0
    assert result.replay["cars1_flow_in"].iloc[:2].tolist() == approx([2000, 2000])


def test_combustion_vehicles_miss_trips_too(solve, tmp_path):
    frame = CALM | disruptions(tmp_path, ("van", "units_out", "06 00:00", "06 05:00", 1))
    result = solve(frame, van=diesels([Trip(2, 3, km=30), Trip(8, 9, km=50)], opex_spec_dist=1, opex_spec_unserved=4))
    assert incidents(result) == [["missed", "a unit was out of service"]]
    assert result.summary["scenario", "replay_opex_sim"] == approx(50 + 4 * 30)


def test_a_duty_that_the_plan_leaves_undriven_is_missed(solve, tmp_path):
    result = solve(CALM, grid=GRID, van=vans(tmp_path, "06:00,18:00,100", "07:00,09:00,140"))
    assert result.summary["scenario", "replay_service"] == 0.5
    assert "the plan has no unit for it" in result.incidents["cause"][0]


def test_a_unit_charges_on_the_way_only_what_it_needs(solve, calm):
    car = vehicles([Trip(1, 5, 14_000, plug="dc")], soc_init=1, pwr_ext_dc=5000, opex_spec_ext_dc=5e-4)
    result = solve(calm, grid=GRID, cars=car)
    assert (missed(result), result.replay["cars_flow_ext_dc"].sum()) == approx((0, 4000))


def test_a_session_is_known_from_its_plug_in(solve, calm, tmp_path):
    """With foresight, the first car would charge at once and make room. A controller waits for the cheap hour."""
    rows = "2024-05-06 08:00,2024-05-06 10:00,2\n2024-05-06 09:00,2024-05-06 10:00,2\n"
    points = {"class": "VehicleCommoditySystem", "data_source": "sessions", "pwr_chg": 2000}
    points["filename"] = written(tmp_path, "arrival,departure,energy (kWh)\n" + rows)
    result = solve(calm, grid=grid(2000, opex_spec_g2s=[3e-4] * 9 + [1e-4] * 15), ev=points)
    assert result.summary["scenario", "replay_service"] == {"forecast": 0.5, "rules": 1}[calm["controller"]]


def test_a_rental_waits_for_a_charged_unit_or_takes_the_next_sub_fleet(solve, calm, tmp_path):
    asked = requests(tmp_path, ask(1, energy=9000), ask(3, energy=9000, km=20), ask(12, energy=9000, km=40))
    result = solve(calm, grid=GRID, cars=fleet(asked, "bev", "van"), bev=ev(), van=icev(opex_spec_dist=1))
    assert missed(result) == 0
    assert result.summary["scenario", "replay_opex_sim"] == approx(20 + 18_000 * 2e-4)


def test_a_failed_rental_says_why(solve, tmp_path):
    asked = requests(tmp_path, ask(1, hours=5), ask(2))
    assert incidents(solve(CALM, cars=fleet(asked, "van"), van=icev())) == [["missed", "all units were away"]]


@pytest.mark.parametrize("mode", ["uc", "fcfs", "soc", "equal"])
def test_a_fleet_keeps_its_rule(solve, calm, mode):
    cars = vehicles([Trip(3, 5, 5000)], [Trip(1, 4, 2000)], soc_init=0.4, mode_scheduling=mode, power_lim_static=3000)
    result = solve(calm, grid=grid(opex_spec_g2s=[9e-4] * 12 + [1e-4] * 12), cars=cars)
    for column in ("cars0_flow_in", "cars1_flow_in", "cars0_soc"):
        assert result.replay[column].to_numpy() == approx(result.timeseries[column].to_numpy(), abs=1e-3)


def test_an_uncoordinated_fleet_that_is_cut_is_an_incident(solve, calm, tmp_path):
    frame = calm | disruptions(tmp_path, ("grid", "power_limit", "06 01:00", "06 03:00", "0.5 kW"))
    result = solve(frame, grid=GRID, cars=vehicles([], mode_scheduling="uc"))
    assert result.replay["cars_flow_in"].iloc[:4].tolist() == approx([2000, 500, 500, 2000])
    assert incidents(result, "block", "what") == [["cars", "cut"]]


def test_a_curve_is_never_exceeded(solve, calm):
    """Above half, the share falls to 0 at full: 1 - SOC shrinks by exp(-0.4) an hour."""
    car = vehicles([Trip(4, 5, 8900)], soc_init=0.5, pwr_chg_curve={0: 1, 0.5: 1, 1: 0})
    socs = solve(calm, grid=GRID, cars=car).replay["cars0_soc"].iloc[:5]
    assert (socs.to_numpy() <= 1 - 0.5 * np.exp(-0.4 * np.arange(5)) + 1e-6).all()
    assert socs.iloc[4] >= 0.89 - 1e-5
