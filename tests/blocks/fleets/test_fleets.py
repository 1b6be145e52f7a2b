"""Optimised fleets, worked out on paper. Unless told otherwise, a unit holds 10 kWh, is empty and draws 2 kW."""

import itertools

import numpy as np
import pytest
from pytest import approx
from sites import Trip, core, demand, diesels, grid, packs, rolling, vehicles

FOUR_HOURS = {"sim_duration": "4h"}
TWO_HOURS = {"sim_duration": "2h"}


@pytest.mark.parametrize("source", ["log", "trips"])
@pytest.mark.parametrize("fleet", [vehicles, packs])
def test_charging_takes_the_cheapest_hours_before_the_trip(solve, fleet, source):
    bev = fleet([Trip(3, 4, 1944)], data_source=source, eff_chg_ac=0.8, eff_storage_roundtrip=0.81, opex_spec=1e-5)
    result = solve(FOUR_HOURS, bev=bev, grid=grid(opex_spec_g2s=[3e-4, 1e-4, 2e-4, 1e-5]))
    # 1,944 Wh / 0.9 = 2,160 Wh stored, / 0.9 = 2,400 Wh into the battery, / 0.8 = 3,000 Wh drawn.
    assert result.timeseries["bev_flow_in"].tolist() == approx([0, 2000, 1000, 0])
    assert result.timeseries["bev0_soc"].tolist() == approx([0, 0, 0.144, 0.216])
    assert result.summary["bev", "opex_sim"] == approx(2400 * 1e-5)
    assert result.summary["bev", "pwr_chg_max_observed"] == approx(2000)


def test_a_fleet_on_dc_uses_the_dc_efficiencies(solve):
    bev = vehicles([Trip(3, 4, 900)], system="dc", eff_chg_ac=0.5, eff_chg_dc=0.9)
    summary = solve(FOUR_HOURS, core=core(eff_acdc=0.8), bev=bev, grid=grid(opex_spec_g2s=1e-4)).summary
    assert (summary["bev", "e_sim_in"], summary["grid", "e_sim_out"]) == approx((1000, 1250))


def test_static_limit_caps_the_whole_fleet(solve):
    bev = vehicles([Trip(3, 4, 2000)], [Trip(3, 4, 2000)], power_lim_static=1500)
    result = solve(FOUR_HOURS, bev=bev, grid=grid(opex_spec_g2s=[3e-4, 1e-4, 2e-4, 1e-4]))
    assert result.timeseries["bev_flow_in"].tolist() == approx([1000, 1500, 1500, 0])


@pytest.mark.parametrize(("level", "bought"), [("ud", 1000 + 800), ("v2v", 800), ("v2s", 0)])
def test_capability_levels(solve, level, bought):
    # bev0 is back with 2,000 Wh to spare; bev1 lacks 1,000 Wh, and the site needs 800 Wh.
    bev = vehicles([], [Trip(1, 2, 3000)], soc_init=0.2, lvl_cap=level, pwr_dis=5000)
    summary = solve(TWO_HOURS, bev=bev, dem=demand(400), grid=grid(opex_spec_g2s=1e-4)).summary
    assert summary["grid", "e_sim_out"] == approx(bought, abs=1e-6)


def test_discharging_is_limited_at_the_battery_and_pays_its_fees(solve):
    bev = vehicles([], soc_init=1, lvl_cap="v2s", pwr_dis=1000, eff_dis_ac=0.9, eff_storage_roundtrip=0.64)
    result = solve(TWO_HOURS, bev=bev | {"opex_spec_sys_dis": 1e-5}, dem=demand(2000), grid=grid(opex_spec_g2s=1e-4))
    assert result.timeseries["bev_flow_out"].tolist() == approx([900, 900])
    assert result.timeseries["bev0_soc"].tolist() == approx([1, 1 - 1000 / 0.8 / 10_000])
    assert result.summary["bev", "opex_sim"] == approx(1800 * 1e-5)


def test_balanced_fleet_gives_only_what_it_takes_back(solve):
    bev = vehicles([], soc_init=0.5, lvl_cap="v2s", pwr_dis=5000, balanced=True)
    result = solve(TWO_HOURS, bev=bev, dem=demand(3000), grid=grid(opex_spec_g2s=[3e-4, 1e-4]))
    assert result.timeseries["grid_flow_out"].tolist() == approx([1000, 5000])


def test_balanced_fleet_may_keep_its_departure_buffer_under_rh(solve):
    bev = vehicles([Trip(2, 3, 2000)], balanced=True)
    result = solve(FOUR_HOURS | rolling(2, 1), bev=bev, grid=grid(opex_spec_g2s=1e-4))
    assert result.timeseries["bev0_soc"].iloc[-1] == approx(0.05)


def test_external_charging_costs_and_losses(solve):
    prices = {"opex_spec_ext_ac": 2e-4, "opex_spec_ext_dc": 5e-4, "pwr_ext_ac": 1000, "pwr_ext_dc": 9000}
    bev = vehicles([Trip(0, 2, 4000, plug="acdc")], eff_chg_ac=0.8, **prices)
    summary = solve(TWO_HOURS, bev=bev, grid=grid()).summary
    # AC gives 2 x 800 Wh for 0.40; DC the other 2,400 Wh for 1.20.
    assert (summary["bev", "e_sim_ext_ac"], summary["bev", "e_sim_ext_dc"]) == approx((2000, 2400))
    assert summary["scenario", "e_sim_ext"] == approx(4400)
    assert (summary["scenario", "opex_sim_ext"], summary["scenario", "opex_sim"]) == approx((1.6, 1.6))


def test_each_unit_is_sized_on_its_own(solve):
    bev = vehicles([Trip(3, 4, 5000)], [Trip(3, 4, 500)], size_existing=1000, invest=True, capex_spec=0.2)
    summary = solve(FOUR_HOURS, bev=bev, grid=grid()).summary
    assert [summary[name, "size"] for name in ("bev0", "bev1", "bev")] == approx([5000, 1000, 6000])
    assert summary["bev", "capex_init"] == approx(1200)


def test_costs_and_revenues_of_a_fleet(solve):
    money = {"capex_spec": 0.1, "capex_glider": 20_000, "capex_charger": 1000, "mntex_glider": 300, "mntex_spec": 0.01}
    money |= {"crev_spec_time": 10, "crev_spec_dist": 0.5, "opex_spec_dist": 0.1, "opex_spec_sys_chg": 2e-5}
    bev = vehicles([Trip(1, 4, 2000, km=30)], [], **money)
    summary = solve(FOUR_HOURS, bev=bev, grid=grid(opex_spec_g2s=1e-4)).summary
    assert summary["bev", "capex_init"] == approx(2 * 22_000)
    assert summary["bev", "mntex_yrl"] == approx(2 * 400)
    assert summary["bev", "crev_sim"] == approx(3 * 10 + 15)
    assert summary["bev", "opex_sim"] == approx(3 + 0.04)
    assert summary["bev", "use_rate"] == approx(3 / 8)
    assert summary["scenario", "lcoe_wocs"] == approx(1e-4)


@pytest.mark.parametrize("source", ["log", "trips"])
def test_combustion_fleet_has_money_and_no_energy(solve, source):
    money = {"capex_glider": 30_000, "ls": 10, "opex_spec_dist": 0.2, "crev_spec_dist": 1, "crev_spec_time": 5}
    summary = solve(FOUR_HOURS, van=diesels([Trip(1, 3, km=50)], data_source=source, **money)).summary["scenario"]
    assert [summary[key] for key in ("capex_init", "opex_sim", "crev_sim", "e_sim_del")] == approx([30_000, 10, 60, 0])


def test_fleets_without_units_or_batteries(solve):
    bare = vehicles([Trip(1, 2, km=5)], size_existing=0, mode_scheduling="soc", aging=True, chemistry="nmc")
    summary = solve(FOUR_HOURS | rolling(2, 1), none=vehicles([], num=0), bare=bare, grid=grid()).summary
    assert (summary["none", "use_rate"], summary["bare", "use_rate"], summary["grid", "e_sim_out"]) == (None, 0.25, 0)


@pytest.mark.parametrize(
    ("fleet", "soc"),
    [
        (vehicles([Trip(3, 4, 2000)]), 0.25),
        (vehicles([Trip(3, 4, 2000)], dsoc_buffer=0.3), 0.5),
        (vehicles([Trip(3, 4, 2000)], dsoc_buffer=0.3, soc_max=0.4), 0.4),
        (packs([Trip(3, 4, 2000)], soc_target=0.55), 0.55),
    ],
)
def test_departure_floor_under_rh(solve, fleet, soc):
    result = solve(FOUR_HOURS | rolling(4, 1), bev=fleet, grid=grid(opex_spec_g2s=1e-4))
    assert result.timeseries["bev0_soc"].iloc[3] == approx(soc)


def test_departure_floor_covers_a_trip_that_outlasts_the_horizon(solve):
    worn = vehicles([Trip(2, 8, 3000)], soh_init=0.8)
    result = solve({"sim_duration": "8h"} | rolling(2, 2), bev=worn, grid=grid(opex_spec_g2s=1e-4))
    assert result.timeseries["bev0_soc"].iloc[2] == approx(0.3 + 0.1)  # the window starts at 0.1, above the buffer


def test_soc_min_binds_feeding_but_not_driving(solve, solver):
    bev = vehicles([Trip(1, 2, 4000)], soc_init=0.6, soc_min=0.5, lvl_cap="v2s", pwr_dis=5000, pwr_chg=3000)
    connection = grid(opex_spec_g2s=[1e-3, 9e-4, 1e-4, 1e-4, 9e-4])
    result = solve({"sim_duration": "5h"}, solver=solver, bev=bev, dem=demand(5000), grid=connection)
    # It feeds down to 50 %, drives down to 10 %, and buys 6 kWh for 0.60 to feed the 2 kWh above 50 % for 1.80.
    assert result.timeseries["bev0_soc"].tolist() == approx([0.6, 0.5, 0.1, 0.4, 0.7])
    assert result.timeseries["bev_flow_out"].tolist() == approx([1000, 0, 0, 0, 2000])


def test_a_unit_below_soc_min_need_not_charge_up_to_it(solve):
    bev = vehicles([Trip(0, 1, 4000)], soc_init=0.5, soc_min=0.5, lvl_cap="v2s", pwr_dis=5000)
    summary = solve(FOUR_HOURS, bev=bev, dem=demand(1000), grid=grid(opex_spec_g2s=[1e-4, 1e-4, 3e-4, 3e-4])).summary
    assert (summary["bev", "e_sim_in"], summary["bev", "e_sim_out"]) == approx((0, 0), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_soc_min_gives_the_best_of_all_schedules(solve, seed):
    random = np.random.default_rng(seed)
    prices, used = random.integers(1, 9, 10) * 1e-4, {2: int(random.integers(1, 6)), 6: int(random.integers(1, 6))}
    trips = [Trip(hour, hour + 1, 1000 * kwh) for hour, kwh in used.items()]
    bev = vehicles(trips, soc_init=0.6, soc_min=0.4, lvl_cap="v2s", pwr_dis=3000)
    cheapest = {6: 0.0}  # by level in kWh; with whole numbers throughout, no schedule between them is better
    for hour, price in enumerate(prices):
        reached = {}
        for (level, cost), change in itertools.product(cheapest.items(), [0] if hour in used else range(-3, 3)):
            after = level + change - used.get(hour, 0)
            if (4 if change < 0 else 0) <= after <= 10:
                reached[after] = min(reached.get(after, np.inf), cost + (3 + change) * 1000 * price)
        cheapest = reached
    result = solve({"sim_duration": "10h"}, bev=bev, dem=demand(3000), grid=grid(opex_spec_g2s=prices))
    assert result.summary["scenario", "opex_sim"] == approx(min(cheapest.values()))
