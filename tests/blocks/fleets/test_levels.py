"""The levels that a fleet starts and ends with, and its reserve."""

import pytest
import sites
from pytest import approx
from sites import Trip, demand, grid, rolling, vehicles

from revoletion import InputError

FLAT = grid(opex_spec_g2s=3e-4)


def commuter(energy, days, **keys):
    trips = [Trip(24 * day + 8, 24 * day + 18, energy) for day in range(days)]
    return vehicles(trips, **{"size_existing": 70_000, "pwr_chg": 11_000, "soc_init": None} | keys)


@pytest.mark.parametrize("mode", ["uc", "oc"])
def test_smart_charging_saves_nothing_at_a_flat_price(solve, mode):
    result = solve({"sim_duration": "336h"}, bev=commuter(26_000, 14, mode_scheduling=mode), grid=FLAT)
    assert result.summary["scenario", "opex_yrl"] == approx(2847)
    assert not result.caveats


def test_living_off_a_given_start_is_a_caveat(solve):
    result = solve({"sim_duration": "336h"}, bev=commuter(26_000, 14, soc_init=1), grid=FLAT)
    assert any("bev ends with 70.0 kWh less" in caveat and "leave soc_init out" in caveat for caveat in result.caveats)


@pytest.mark.parametrize(("soc_init", "size"), [(None, 3000), (0.9, 6000)])
def test_the_last_evening_does_not_size_the_grid(solve, soc_init, size):
    # 42 kWh in the 14 h of a night; or, from 18 kWh back to 54 kWh in the 6 h until midnight
    bev = commuter(42_000, 3, size_existing=60_000, soc_init=soc_init, balanced=True)
    result = solve({"sim_duration": "72h"}, bev=bev, grid=grid(0, invest_g2s=True, capex_spec=0.15, ls=40))
    assert result.summary["grid", "size_g2s"] == approx(size)
    assert any("start or end level of bev" in caveat for caveat in result.caveats) == bool(soc_init)


@pytest.mark.parametrize("strategy", [{}, rolling(12, 6)], ids=["go", "rh"])
def test_a_rule_starts_where_its_warm_up_ends(solve, strategy):
    # Back at 18:00 with 4 kWh, it has 7 kWh at midnight.
    bev = commuter(6000, 2, size_existing=10_000, pwr_chg=500, mode_scheduling="uc")
    assert solve({"sim_duration": "48h"} | strategy, bev=bev, grid=FLAT).timeseries["bev0_soc"].iloc[0] == approx(0.7)


def test_rh_does_not_live_off_a_full_start(solve):
    result = solve({"sim_duration": "96h"} | rolling(24, 24), bev=commuter(26_000, 4), grid=FLAT)
    assert result.summary["bev", "e_sim_in"] == approx(4 * 26_000)


@pytest.mark.parametrize(("mode", "strategy", "soc"), [("uc", {}, 0.6), ("oc", rolling(8, 2), 0.65)])
def test_the_start_is_raised_to_what_the_first_trip_needs(solve, mode, strategy, soc):
    bev = vehicles([Trip(1, 2, 8000), Trip(7, 8, 9000)], soc_init="opt", mode_scheduling=mode)
    assert solve({"sim_duration": "8h"} | strategy, bev=bev, grid=FLAT).timeseries["bev0_soc"].iloc[0] == approx(soc)


def test_a_fleet_is_balanced_in_sum_if_a_unit_cannot_be(solve):
    result = solve({"sim_duration": "4h"}, bev=vehicles([Trip(0, 4, 3000)], [], soc_init="opt"), grid=FLAT)
    assert result.summary["bev1", "e_sim_in"] == approx(3000)
    assert any("only the fleet as a whole" in caveat for caveat in result.caveats)


@pytest.mark.parametrize("strategy", [{}, rolling(1, 1)], ids=["go", "rh"])
def test_an_optimised_vehicle_keeps_its_reserve(solve, strategy):
    bev = vehicles([Trip(2, 4, 3000)], soc_init=0.5, soc_reserve=0.2, lvl_cap="v2s", pwr_dis=5000, pwr_chg=5000)
    result = solve({"sim_duration": "5h"} | strategy, bev=bev, dem=demand(5000), grid=FLAT)
    assert result.timeseries["bev0_soc"].min() == approx(0.2)
    assert result.summary["bev", "e_sim_in"] == approx(result.summary["bev", "e_sim_out"], abs=1e-6)


def test_a_reserve_that_stands_in_the_way_is_named(solve, tmp_path):
    result = solve(check=False, bev=vehicles([Trip(9, 10, 9000)], soc_init=1, soc_reserve=0.2), grid=FLAT)
    assert result.exception.startswith("bev0 lacks 1 kWh") and "lower bev.soc_reserve" in result.exception
    with pytest.raises(InputError, match=r"soc_reserve.*below the highest SOC, 0\.9"):
        sites.load(tmp_path, bev=vehicles([], soc_reserve=0.9, soc_max=0.9))


def test_a_rule_that_breaks_the_reserve_gets_a_caveat(solve):
    result = solve(bev=vehicles([Trip(9, 10, 9000)], soc_init=1, soc_reserve=0.2, mode_scheduling="uc"), grid=FLAT)
    assert any("below its soc_reserve" in caveat for caveat in result.caveats)
