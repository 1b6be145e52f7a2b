"""Limits on a year's energy hold at any step length. The load is 1 kW: 24 kWh in the run, and 8,760 kWh a year."""

import pytest
from pytest import approx
from sites import demand, grid, source, vehicles

pytestmark = pytest.mark.parametrize("step", ["15min", "2h"])

SITE = {"dem": demand(1000), "grid": grid(opex_spec_g2s=1e-4, co2_spec=4e-4)}
GREEN = source(1000, opex_spec=3e-4, renewable_share=1)


def test_the_cap_on_emissions(solve, step):
    summary = solve({"timestep": step, "co2_max": 8760 * 0.4 / 4}, gen=GREEN, **SITE).summary
    assert summary["grid", "e_sim_out"] == approx(6000)


@pytest.mark.parametrize(("key", "price"), [("e_yrl_max", 0), ("e_yrl_min", 3e-4)])
def test_the_limits_on_a_machines_output(solve, step, key, price):
    summary = solve({"timestep": step}, gen=source(1000, opex_spec=price, **{key: 8_760_000 / 4}), **SITE).summary
    assert summary["gen", "e_sim_out"] == approx(6000)


def test_what_a_fleet_releases_counts_against_the_renewable_share(solve, step):
    full = vehicles([], soc_init=1, lvl_cap="v2s", pwr_dis=2000)
    summary = solve({"timestep": step, "renewable_share_min": 0.5}, gen=GREEN, bev=full, **SITE).summary
    assert [summary[name, "e_sim_out"] for name in ("gen", "bev", "grid")] == approx([12_000, 10_000, 2000])
