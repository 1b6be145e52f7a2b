"""Shared chargers. The vans are at base from 18:00 to 06:00, need 60 kWh a day and draw 11 kW: 5.45 h each."""

import pytest
import sites
from pytest import approx
from sites import Trip, demand, grid, rolling, vehicles

from revoletion import InputError

FLAT = grid(opex_spec_g2s=1e-4)
TWO_DAYS = {"sim_duration": "48h"}


def vans(count=10, **keys):
    days = [Trip(24 * day + 6, 24 * day + 18, 60_000) for day in range(3)]
    own = {"size_existing": 60_000, "pwr_chg": 11_000, "soc_init": "opt", "capex_charger": 1000, "ls": 10}
    return vehicles(*[days] * count, **own | keys)


@pytest.mark.parametrize("sharing", ["switched", "plugged"])
@pytest.mark.parametrize("mode", ["oc", "uc", "soc", "equal"])
def test_ten_vans_need_five_chargers(solve, sharing, mode):
    bev = vans(chargers="opt", charger_sharing=sharing, mode_scheduling=mode, power_lim_static=1e6)
    result = solve(TWO_DAYS, bev=bev, grid=FLAT)
    assert (result.summary["bev", "num_chargers"], result.summary["bev", "capex_init"]) == (5, approx(5000))
    assert result.summary["bev", "e_sim_in"] == approx(1_200_000)
    assert result.timeseries["bev_flow_in"].max() <= 55_000.001
    assert result.timeseries["bev_chargers_in_use"].sum() == approx(1200 / 11)


def test_both_back_ends_find_the_least_count_of_free_chargers(solve, solver):
    summary = solve(solver=solver, bev=vans(chargers="opt", capex_charger=0), grid=FLAT).summary
    assert summary["bev", "num_chargers"] == 5


def test_more_chargers_are_bought_where_cheap_hours_pay_for_them(solve):
    # Six cheap hours take 600 / 66 = 9.09 chargers. The tenth saves 6 kWh a day at 0.5, or 1,095.
    prices = [1e-4] * 6 + [6e-4] * 18
    assert solve(bev=vans(chargers="opt"), grid=grid(opex_spec_g2s=prices)).summary["bev", "num_chargers"] == 10


@pytest.mark.parametrize(("chargers", "count"), [(None, 2), (1, 1), (3, 3)])
def test_the_price_is_for_each_charger(solve, chargers, count):
    bev = vans(2, chargers=chargers, capex_glider=100, ls_glider=2, ls_charger=3)
    summary = solve({"prj_duration": 6}, bev=bev, grid=FLAT).summary
    assert summary["bev", "num_chargers"] == count
    assert summary["bev", "capex_prj"] == approx(count * 1000 * 2 + 2 * 100 * 3)


@pytest.mark.parametrize("sharing", ["switched", "plugged"])
@pytest.mark.parametrize("mode", ["oc", "uc"])
def test_too_few_chargers_are_named(solve, sharing, mode):
    result = solve(
        TWO_DAYS, check=False, bev=vans(3, chargers=1, charger_sharing=sharing, mode_scheduling=mode), grid=FLAT
    )
    assert result.status == "infeasible"
    assert "bev.chargers" in result.exception


@pytest.mark.parametrize(("minutes", "count"), [(65, 2), (66, 4)])
def test_the_changeover_must_fit_into_the_night(solve, minutes, count):
    bev = vans(4, chargers="opt", charger_sharing="plugged", changeover=minutes)
    assert solve(TWO_DAYS, bev=bev, grid=FLAT).summary["bev", "num_chargers"] == count


@pytest.mark.parametrize("sharing", ["switched", "plugged"])
def test_shared_chargers_under_rh(solve, sharing):
    result = solve(TWO_DAYS | rolling(24, 6), bev=vans(4, soc_init=1, chargers=2, charger_sharing=sharing), grid=FLAT)
    assert result.timeseries["bev_flow_in"].max() <= 22_000.001


def test_the_earliest_departure_is_plugged_in_first_and_the_last_stays(solve):
    bev = vehicles([Trip(7, 8, 2000)], [Trip(5, 8, 4000)], size_existing=4000, chargers=1, charger_sharing="plugged")
    prices = [5e-4, 5e-4, 1e-4, 2e-4, 4e-4, 4e-4, 3e-4, 9e-4]
    series = solve({"sim_duration": "8h"}, bev=bev | {"changeover": 90}, grid=grid(opex_spec_g2s=prices)).timeseries
    assert series["bev1_flow_in"].tolist() == approx([2000, 2000, 0, 0, 0, 0, 0, 0])
    assert series["bev0_flow_in"].tolist() == approx([0, 0, 0, 1000, 0, 0, 1000, 0])


def test_two_stays_in_the_same_half_hour_cannot_share_a_charger(solve):
    trips = [Trip(0, 1, 0), Trip(1.5, 2, 1000)]
    bev = vehicles(trips, trips, data_source="trips", chargers="opt", capex_charger=1)
    assert solve({"sim_duration": "2h"}, bev=bev, grid=FLAT).summary["bev", "num_chargers"] == 2


@pytest.mark.parametrize("capability", ["v2v", "v2s"])
@pytest.mark.parametrize(
    ("chargers", "load", "bought"), [(1, 0, 1000), (2, 0, 0), ("opt", 0, 0), (1, 100, {"v2v": 1400, "v2s": 1000})]
)
def test_one_van_charges_another_only_through_two_chargers(solve, capability, chargers, load, bought):
    bev = vehicles([], [Trip(0, 1, 10_000), Trip(3, 4, 1000)], [], soc_init=1, pwr_dis=2000, capex_charger=1, ls=1)
    bev |= {"lvl_cap": capability, "chargers": chargers}
    summary = solve({"sim_duration": "4h"}, bev=bev, dem=demand(load), grid=FLAT).summary
    assert summary["grid", "e_sim_out"] == approx(bought[capability] if load else bought, abs=1e-3)


def test_discharging_takes_charger_time(solve):
    bev = vehicles([], [], soc_init=1, lvl_cap="v2s", pwr_dis=1000, eff_dis_ac=0.9, chargers=1)
    assert solve({"sim_duration": "2h"}, bev=bev, dem=demand(5000), grid=FLAT).summary["bev", "e_sim_out"] == approx(
        1800
    )


@pytest.mark.parametrize(
    ("sharing", "mode", "count"), [("switched", "oc", 6), ("switched", "uc", 10), ("plugged", "oc", 10)]
)
def test_tapering_takes_charger_time(solve, sharing, mode, count):
    # A van takes 5.45 h x (0.8 + ln 5 / 4) = 6.56 h: 5.47 chargers for ten, but not two vans one after the other.
    bev = vans(chargers="opt", charger_sharing=sharing, mode_scheduling=mode, pwr_chg_curve="{0: 1, 0.8: 1, 1: 0.2}")
    result = solve(bev=bev, grid=FLAT)
    assert result.summary["bev", "num_chargers"] == count
    assert result.timeseries["bev_chargers_in_use"].max() <= count * 1.01


def test_the_slow_part_cannot_be_moved_out_of_the_cheap_hour(solve):
    # The upper half of a battery takes ln 2 h. So the last hour gives at most that and 0.307 h at full power, and
    # 5 x (e^0.5 - 1) = 3.24 kWh to each if it is halved.
    bev = vehicles(*[[Trip(3, 4, 10_000)]] * 2, pwr_chg=10_000, chargers=1, pwr_chg_curve="{0.5: 1, 1: 0.5}")
    result = solve({"sim_duration": "4h"}, bev=bev, grid=grid(opex_spec_g2s=[5e-4, 5e-4, 1e-4, 9e-4]))
    assert 6400 <= result.timeseries["bev_flow_in"].iloc[2] <= 8069
    assert result.timeseries["bev_chargers_in_use"].max() <= 1.01


def test_the_taper_bounds_what_a_better_schedule_could_save(solve):
    # No schedule puts more than 8,069 Wh into the cheap hour, as above, so a run costs at least 0.807 + 5.966.
    # The first solve spends the slow time early and puts 10,000 Wh there, for 1 + 5.
    bev = vehicles(*[[Trip(3, 4, 10_000)]] * 2, pwr_chg=10_000, chargers=1, pwr_chg_curve="{0.5: 1, 1: 0.5}")
    frame, prices = {"sim_duration": "4h", "prj_duration": 1, "wacc": 0}, grid(opex_spec_g2s=[5e-4, 5e-4, 1e-4, 9e-4])
    for solver in ("simplex", "interior_point"):
        site = solve(frame, solver=solver, bev=bev, grid=prices).summary["scenario"]
        assert site["totex_dis"] - site["taper_excess"] == approx(8760 / 4 * 6, rel=1e-4)
        assert site["totex_dis"] >= 8760 / 4 * 6.77
    unscaled = solve(frame | {"compensate_sim_prj": False}, bev=bev, grid=prices)
    assert "taper_excess" not in unscaled.summary["scenario"]
    assert "taper_excess" not in solve(frame, bev=bev | {"chargers": 2}, grid=prices).summary["scenario"]


def test_a_unit_that_comes_back_full_from_an_external_charger_owes_no_taper_time(solve):
    trips = [Trip(0, 4, 6000, plug="ac"), Trip(6, 8, 10_000)]
    keys = {"pwr_chg_curve": "{0.2: 1, 1: 0.05}", "soc_init": 0.1, "pwr_ext_ac": 11_000, "opex_spec_ext_ac": 1e-5}
    bev = vehicles(trips, trips, pwr_chg=10_000, chargers=1, **keys)
    summary = solve({"sim_duration": "8h"}, bev=bev, grid=grid(opex_spec_g2s=5e-4)).summary
    assert summary["grid", "e_sim_out"] == approx(0, abs=1e-3)
    assert summary["scenario", "opex_sim"] == approx(2 * 15_000 * 1e-5)


@pytest.mark.parametrize(
    ("frame", "keys", "key"),
    [
        (rolling(2, 1), {"chargers": "opt"}, "chargers"),
        ({}, {"chargers": 1.5}, "chargers"),
        ({}, {"chargers": 1, "charger_sharing": "plugged", "invest": True}, "charger_sharing"),
    ],
)
def test_what_cannot_be_planned_is_refused(tmp_path, frame, keys, key):
    with pytest.raises(InputError, match=f"block bev, key {key} "):
        sites.load(tmp_path, frame, bev=vans(2, **keys), grid=FLAT)
