"""Emissions, their price and caps, renewable shares, and supply that may fail. A kW for a year is 8,760 kWh."""

import pytest
from pytest import approx
from sites import Trip, battery, demand, diesels, grid, pv, source, vehicles

TWO_HOURS = {"sim_duration": "2h"}
# The clean source costs 0.10 a kWh more, and saves 0.4 kg.
CHOICE = {
    "grid": grid(opex_spec_g2s=1e-4, co2_spec=5e-4),
    "gen": source(1000, opex_spec=2e-4, co2_spec=1e-4, renewable_share=0.8),
    "dem": demand(1000),
}


def test_emissions_of_each_block_and_of_the_site(solve):
    markets = {"grey": {"opex_spec_g2s": 0, "co2_spec": [6e-4, 2e-4], "pwr_g2s": 500}, "green": {"opex_spec_g2s": 1e-4}}
    summary = solve(
        TWO_HOURS | {"prj_duration": 10},
        grid=grid(markets=markets, co2_spec=1e-5),
        dem=demand(1000),
        pv=pv(1000, [0], ls=4, co2_embodied_spec=0.8, co2_embodied_fix=50),
        bev=vehicles([Trip(0, 2, 1000, plug="dc")], pwr_ext_dc=5000, opex_spec_ext_dc=5e-4, co2_spec_ext=3e-4),
        van=diesels([Trip(0, 1, km=10)], co2_spec_dist=0.25),
    ).summary
    simulated = {"grid_grey": 0.4, "grid_green": 0.01, "grid": 0.41, "bev": 0.3, "van": 2.5, "scenario": 3.21}
    assert {name: summary[name, "co2_sim"] for name in simulated} == approx(simulated)
    assert summary["scenario", "co2_yrl"] == approx(3.21 * 4380)
    assert summary["pv", "co2_prj"] == approx(3 * 850)  # bought in years 0, 4 and 8
    assert summary["scenario", "co2_prj"] == approx(3.21 * 43_800 + 2550)


def test_embodied_emissions_count_only_what_is_bought(solve):
    embodied = {"co2_embodied_spec": 1, "co2_embodied_fix": 50, "invest": True}
    blocks = {
        "old": source(400, capex_existing=False, capex_spec=9, **embodied),
        "new": source(0, capex_spec=1, **embodied),
        "never": source(0, capex_spec=9, **embodied),
    }
    summary = solve(TWO_HOURS, dem=demand(1000), **blocks).summary
    assert [summary[name, "co2_prj"] for name in blocks] == approx([0, 650, 0])


@pytest.mark.parametrize(("price", "co2", "opex"), [(0.2, 1, 0.2 + 0.2), (0.3, 0.2, 0.4 + 0.06)])
def test_co2_price_is_opex_and_steers_the_dispatch(solve, price, co2, opex):
    summary = solve(TWO_HOURS | {"co2_price": price}, **CHOICE).summary["scenario"]
    assert (summary["co2_sim"], summary["opex_sim"]) == approx((co2, opex))


def test_co2_cap(solve):
    summary = solve(TWO_HOURS | {"co2_max": 8760 * 0.4}, **CHOICE).summary
    assert (summary["gen", "e_sim_out"], summary["scenario", "co2_yrl"]) == approx((500, 3504))


def test_least_renewable_share(solve):
    summary = solve(TWO_HOURS | {"renewable_share_min": 0.6}, **CHOICE).summary
    assert (summary["gen", "e_sim_out"], summary["scenario", "renewable_share"]) == approx((1500, 0.6))


def test_what_a_fleet_releases_counts_against_the_renewable_share(solve):
    bev = vehicles([], soc_init=1, lvl_cap="v2s", pwr_dis=5000)
    summary = solve(TWO_HOURS | {"renewable_share_min": 0.6}, bev=bev, **CHOICE).summary
    assert (summary["bev", "e_sim_out"], summary["scenario", "renewable_share"]) == approx((500, 0.6))


def test_self_sufficiency_and_self_consumption(solve):
    connection = grid(size_s2g_existing=1e6, opex_spec_g2s=3e-4, opex_spec_s2g=-1e-4)
    summary = solve(TWO_HOURS, grid=connection, pv=pv(4000, [1, 0]), dem=demand(1000), ess=battery(400)).summary
    # Of 4,000 Wh from the roof, 1,400 Wh serve the 2,000 Wh of load.
    assert (summary["scenario", "self_sufficiency"], summary["scenario", "self_consumption"]) == approx((0.7, 0.35))


def test_availability_limits_both_directions(solve):
    connection = grid(1000, size_s2g_existing=2000, availability=[0.4, 0.25], opex_spec_g2s=2e-4, opex_spec_s2g=-1e-4)
    series = solve(
        TWO_HOURS, grid=connection, pv=pv(5000, [0, 1]), gen=source(1000, opex_spec=9e-4), dem=demand(1000)
    ).timeseries
    assert (series["grid_flow_out"].tolist(), series["grid_flow_in"].tolist()) == (approx([400, 0]), approx([0, 500]))


def test_load_is_shed_where_supply_fails_or_costs_more_than_voll(solve):
    connection = grid(availability=[0, 1, 1], opex_spec_g2s=[1e-4, 1e-4, 3e-3])
    result = solve({"sim_duration": "3h"}, grid=connection, dem=demand(1000, voll=2e-3, crev_spec=5e-4))
    assert result.timeseries["dem_flow_shed"].tolist() == approx([1000, 0, 1000])
    summary = result.summary["scenario"]
    assert [summary[key] for key in ("e_sim_shed", "e_sim_del", "opex_sim", "crev_sim")] == approx(
        [2000, 1000, 4.1, 0.5]
    )
