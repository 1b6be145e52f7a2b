"""Costs and shares per energy that is used, on paper. The sun shines from 10 to 14."""

import pytest
from pytest import approx
from sites import Trip, battery, converter, core, demand, diesels, grid, pv, source, store, vehicles

SUN = [0] * 10 + [1] * 4 + [0] * 10
BUYING = grid(opex_spec_g2s=3e-4)
TRADING = grid(opex_spec_g2s=3e-4, size_s2g_existing=1e6, opex_spec_s2g=-5e-5)


def shares(result):
    return [result.summary["scenario", key] for key in ("renewable_share_used", "self_sufficiency")]


def test_exports_are_not_used(solve):
    result = solve(grid=TRADING, dem=demand(10_000), pv=pv(100_000, SUN, capex_spec=0.1, ls=1))
    # A day: 200 kWh bought for 60, 360 kWh sold for 18, 240 kWh used.
    assert result.summary["scenario", "lcoe_used"] == approx((365 * 42 + 10_000) / (365 * 240e3))
    assert shares(result) == approx([1 / 6, 1 / 6])


def test_external_charging_is_supply_and_use(solve):
    van = vehicles([Trip(8, 12, 20_000, 100, "dc")], soc_init=1, balanced=True, pwr_ext_dc=1e4, opex_spec_ext_dc=3e-4)
    result = solve(grid=BUYING, van=van)
    assert result.summary["scenario", "e_sim_ext"] >= 10_000
    assert result.summary["scenario", "lcoe_used"] == approx(3e-4)


def test_the_cost_per_km_has_each_fleets_share_of_the_supply(solve):
    electric = vehicles([Trip(8, 12, 6000, 40)], balanced=True, opex_spec_dist=0.02, capex_glider=730, ls=1)
    result = solve(grid=BUYING, dem=demand(1000), van=electric, old=diesels([Trip(8, 12, km=60)], opex_spec_dist=0.2))
    # A day: 2 for the van, 0.8 for its tyres and 1.8 for its 6 kWh.
    assert result.summary["van", "cost_per_km"] == approx(4.6 / 40)
    assert result.summary["old", "cost_per_km"] == approx(0.2)
    assert result.summary["scenario", "cost_per_km"] == approx((4.6 + 12) / 100)
    assert result.summary["scenario", "dist_yrl"] == approx(36_500)


@pytest.mark.parametrize("system", ["ac", "dc"])
def test_trading_takes_nothing_from_own_supply(solve, system):
    spot = grid(opex_spec_g2s=[1e-4, 5e-4], size_s2g_existing=1e6, opex_spec_s2g="equal", surcharge_g2s=1e-5)
    blocks = {"pv": pv(10_000, SUN, system=system), "ess": battery(200_000, system=system)}
    result = solve(core=core(), grid=spot, dem=demand(10_000), **blocks)
    assert result.summary["grid", "e_sim_in"] > 1e6
    assert shares(result) == approx([1 / 6, 1 / 6])


def test_a_store_gives_back_what_it_holds(solve):
    # Of the 12 kWh of sun, 4 serve the load at once, and 8 come back as 4.
    ess = battery(1e5, eff_roundtrip=0.5, soc_init=None)
    assert shares(solve(grid=BUYING, dem=demand(1000), pv=pv(3000, SUN), ess=ess)) == approx([8 / 24, 8 / 24])


def test_a_store_mixes_sun_and_grid(solve):
    # In hour 1 it takes 1 kWh of sun, in hour 2 3 kWh from the grid. In hour 4 it serves all the load.
    blocks = {"dem": demand([0, 0, 0, 4000]), "pv": pv(1000, [1, 0, 0, 0]), "ess": battery(4000)}
    green = grid(opex_spec_g2s=[2e-4, 1e-4, 9e-4, 9e-4], renewable_share=0.2)
    assert shares(solve({"sim_duration": "4h"}, grid=green, **blocks)) == approx([(1 + 0.6) / 4, 1 / 4])


def test_losses_in_the_core_are_not_used(solve):
    result = solve(core=core(eff_dcac=0.9), grid=BUYING, dem=demand(1000), pv=pv(1000, [1], system="dc"))
    assert shares(result) == approx([0.9, 0.9])


def test_a_fleet_uses_its_net_intake(solve):
    van = vehicles([Trip(16, 20, 6000)], balanced=True)
    # It takes 4 kWh of sun, and 2 kWh from the grid.
    assert shares(solve(grid=BUYING, van=van, pv=pv(1000, SUN))) == approx([2 / 3, 2 / 3])


@pytest.mark.parametrize(
    "heating",
    [
        {"boiler": source(5000, system="heat", opex_spec=1e-4)},
        {"gas": grid(system="gas", opex_spec_g2s=1e-4), "boiler": converter(5000, {"gas": 1}, {"heat": 1})},
        {"pump": converter(5000, {"ac": 1}, {"heat": 3})},
    ],
)
def test_bought_fuel_is_not_own_supply(solve, heating):
    assert shares(solve(grid=BUYING, dem=demand(1000), hall=demand(3000, system="heat"), **heating)) == [0, 0]


def test_the_mix_passes_through_converters_and_their_stores(solve):
    blocks = {"pump": converter(1e5, {"ac": 1}, {"heat": 3}), "tank": store(1e5, "heat", soc_init="opt")}
    # 4 kWh of sun make 12 of the 24 kWh of heat.
    result = solve(grid=grid(opex_spec_g2s=3e-4), hall=demand(1000, system="heat"), pv=pv(1000, SUN), **blocks)
    assert shares(result) == approx([0.5, 0.5], abs=1e-5)


def test_shed_load_is_not_own_supply(solve):
    assert shares(solve(dem=demand(1000, voll=1e-3), pv=pv(1000, SUN))) == approx([1, 1 / 6])


def test_a_share_that_exports_meet_is_a_caveat(solve):
    blocks = {"grid": TRADING, "dem": demand(10_000), "pv": pv(0, SUN, invest=True, capex_spec=1, ls=1)}
    result = solve({"renewable_share_min": 0.8}, **blocks)
    assert result.summary["scenario", "renewable_share"] == approx(0.8)
    assert any("of 80 % is met only" in caveat and "17 % is renewable" in caveat for caveat in result.caveats)


def test_dumping_does_not_meet_a_renewable_share(solve):
    blocks = {"grid": BUYING, "dem": demand(10_000), "pv": pv(0, SUN, invest=True, capex_spec=1, ls=1)}
    result = solve({"renewable_share_min": 0.8, "dump": "ac"}, check=False, **blocks)
    assert result.status == "infeasible"
    assert "the highest share that this site can reach is 0.1666" in result.exception


@pytest.mark.parametrize(
    ("scenario", "blocks"),
    [
        ({"dump": "ac"}, {}),
        ({"dump": "h2"}, {"electrolyser": converter(1e4, {"ac": 1}, {"h2": 0.1})}),
        ({}, {"there": converter(1e4, {"ac": 1}, {"b": 0.9}), "back": converter(1e4, {"b": 1}, {"ac": 0.9})}),
        ({}, {"core": core(eff_acdc=0.5, eff_dcac=0.5)}),
        ({}, {"ess": battery(1000, eff_roundtrip=0.3)}),
    ],
)
def test_a_surplus_is_curtailed_and_not_dumped_or_burnt(solve, scenario, blocks):
    result = solve(scenario, dem=demand(900), pv=pv(4000, [1], eff=0.9), **blocks)
    assert result.summary["pv", "curtailment"] == approx(0.75)
