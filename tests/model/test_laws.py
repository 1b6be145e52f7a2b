"""The model's laws: on paper for a store's step and the price of a peak, and on random sites for all features.

`REVOLETION_LAW_SEEDS=100..200` searches other sites than the few that are always tried.
"""

import math
import os
import re

import numpy as np
import pytest
from pytest import approx
from random_sites import random_site
from sites import Trip, battery, demand, grid, rolling, store, vehicles

from revoletion.physics.storage import StorageLaw, hourly_loss_rate

BACK_ENDS = ["highs", "pyomo_highs"]
STEPS = {"15min": 0.25, "2h": 2.0}


def test_the_step_equation_on_paper():
    # 1000 x 0.9^2 + 2 x (0.8 x 100 - 20 / 0.5)
    assert StorageLaw(0.1, 0.8, 0.5).next_level(1000, 100, 20, 2) == approx(890)
    assert StorageLaw(0.1, 0.8, 0.5).charge_to(890, 1000, 20, 2) == approx(100)
    assert StorageLaw(hourly_loss_rate(0.19)).retention(360) == approx(0.9)


def assert_follows(law, series, name, size, flows, dt):
    level = series[f"{name}_soc"].to_numpy() * size
    charge, discharge = (series[f"{name}_flow_{flow}"].to_numpy() for flow in flows)
    assert charge.max() > 100 and discharge.max() > 100
    assert level[1:] == approx(law.next_level(level, charge, discharge, dt)[:-1], abs=1e-3)


@pytest.mark.parametrize("solver", BACK_ENDS)
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("strategy", [{}, rolling(6, 4)], ids=["go", "rh"])
def test_every_store_follows_the_step_equation(solve, solver, step, strategy):
    cells = {"sdr": 0.6, "soc_init": 0.5}
    van = cells | {"eff_storage_roundtrip": 0.64, "eff_chg_ac": 0.9}
    series = solve(
        {"timestep": step, "sim_duration": "12h"} | strategy,
        solver=solver,
        grid=grid(opex_spec_g2s=[1e-4, 9e-4]),
        dem=demand(20_000),
        ess=battery(4000, eff_roundtrip=0.81, eff_acdc=0.95, eff_dcac=0.85, **cells),
        tank=store(3000, "ac", eff_chg=0.7, eff_dis=0.9, loss_rate=0.02),
        smart=vehicles([Trip(6, 8, 6000)], lvl_cap="v2s", pwr_dis=1500, eff_dis_ac=0.8, **van),
        ruled=vehicles([Trip(6, 8, 3000)], mode_scheduling="uc", **van),
    ).timeseries
    dt, loss = STEPS[step], hourly_loss_rate(0.6)
    assert_follows(StorageLaw(loss, 0.9 * 0.95, 0.9 * 0.85), series, "ess", 4000, ("in", "out"), dt)
    assert_follows(StorageLaw(0.02, 0.7, 0.9), series, "tank", 3000, ("in", "out"), dt)
    for unit in ("smart0", "ruled0"):
        assert_follows(StorageLaw(loss, 0.8, 0.8), series, unit, 10_000, ("bat_in", "bat_out"), dt)


@pytest.mark.parametrize("solver", BACK_ENDS)
@pytest.mark.parametrize(
    ("period", "start"),
    [("day", "2024-05-06"), ("week", "2024-05-06"), ("month", "2024-05-06"), ("year", "2023-05-08")],
)
def test_a_peak_is_shaved_exactly_if_the_bill_says_that_it_pays(solve, solver, period, start):
    """Shedding 1 kW for an hour lowers the peak by 1 kW. The bill prices that peak, and the rows must agree."""

    def cost(voll):
        load = np.where(np.arange(24) == 9, 2000, 1000)
        connection = grid(peakshaving=period, opex_spec_peak=0.01)
        result = solve({"starttime": start}, solver=solver, grid=connection, dem=demand(load, voll=voll))
        return result.summary["scenario", "opex_sim"], result.summary["grid", "pwr_g2s_max_observed"]

    billed, _ = cost(None)
    worth = billed / 2000  # of a W less
    assert worth == approx(0.01 / {"day": 1, "week": 7, "month": 365 / 12, "year": 365}[period], rel=0.02)
    assert cost(worth * 1.005) == approx((billed, 2000))
    assert cost(worth * 0.995) == approx((billed * (1 + 0.995) / 2, 1000))


def test_a_peak_once_reached_is_free_in_all_later_horizons(solve):
    site = {"early": demand([2000, 0, 0]), "late": demand([0, 0, 2000], voll=1e-4)}
    result = solve(rolling(1, 1, sim_duration="3h"), grid=grid(peakshaving="day", opex_spec_peak=0.1), **site)
    assert result.timeseries["grid_flow_out"].tolist() == approx([2000, 0, 2000])


def test_c_rates_hold_at_the_battery_and_not_at_the_bus(solve):
    ess = battery(1000, crate_chg=0.5, crate_dis=0.5, eff_acdc=0.8, eff_dcac=0.8)
    prices = [1e-4, 2e-4, 9e-4, 8e-4]
    series = solve({"sim_duration": "4h"}, grid=grid(opex_spec_g2s=prices), dem=demand(2000), ess=ess).timeseries
    assert series["ess_flow_in"].tolist() == approx([625, 625, 0, 0])
    assert series["ess_flow_out"].tolist() == approx([0, 0, 400, 400])


def test_a_store_goes_on_losing_energy_in_an_outage(solve):
    # Of 4 kWh, the first hour loses 2 and uses 1. The second loses half of the rest, which leaves 30 minutes.
    tank = store(4000, "ac", soc_init=1, loss_rate=0.5)
    result = solve({"sim_duration": "4h"}, grid=grid(), dem=demand(1000, critical_share=1), tank=tank)
    assert result.timeseries["outage_hours"].iloc[0] == approx(1.5)


FIRST, LAST = map(int, os.environ.get("REVOLETION_LAW_SEEDS", "1..6").split(".."))
on_random_sites = pytest.mark.parametrize("seed", range(FIRST, LAST + 1))
NOISE = 2e-6  # of a cost
NO_OPTIMUM = {
    "rolling": "each horizon is cheapest only on its own, and ties hand on other levels",
}


@pytest.fixture
def draw(seed, tmp_path):
    def site(without=NO_OPTIMUM, optimised=True):
        """`without` has the features that rightly break a law, each with the reason."""
        scenario, blocks = random_site(seed, sizing=seed % 3 > 0, folder=tmp_path, without=without)
        if optimised:
            blocks["bev"].pop("mode_scheduling", None)
        return blocks | {"scenario": scenario | {"cost_eps": 0}}  # the tie-break is in no cost

    return site


@pytest.fixture
def outcome(solve):
    def summary(site):
        blocks = dict(site)
        result = solve(blocks.pop("scenario"), check=False, **blocks)
        assert result.status in ("successful", "infeasible"), result.exception
        return result.summary

    return summary


def cost_of(summary):
    return summary.get(("scenario", "totex_dis"), math.inf)


def changed(site, *changes):
    site = {name: dict(keys) for name, keys in site.items()}
    for block, key, value in changes:
        site[block][key] = value
    return site


def a_few(seed, choices, count):
    return [choices[k] for k in np.random.default_rng(seed).permutation(len(choices))[:count]]


def prices(site):
    return [
        (block, key, value)
        for block, keys in site.items()
        for key, value in keys.items()
        if key.startswith(("capex_", "mntex_", "opex_spec", "voll", "co2_price"))
        and type(value) in (int, float, np.ndarray)
    ]


@on_random_sites
def test_a_shorter_step_changes_neither_sizes_nor_costs(draw, outcome):
    site = draw(
        NO_OPTIMUM
        | {
            "rentals": "requests are drawn to the step",
            "shared_chargers": "their count is rounded up after the solve",
        }
    )
    # Losses over time compound within a step, and a taper is followed more closely in shorter ones.
    losses = ("sdr", "loss_rate", "pwr_chg_curve")
    site = changed(site, *((block, key, None) for block, keys in site.items() for key in losses if key in keys))

    def halved(value):
        if isinstance(value, dict):
            return {key: halved(part) for key, part in value.items()}
        return value.repeat(2) if isinstance(value, np.ndarray) else value

    hours, halves = outcome(site), outcome(changed(halved(site), ("scenario", "timestep", "30min")))
    assert cost_of(halves) == approx(cost_of(hours), rel=NOISE)
    sizes = [(block, "size") for block in ("pv", "ess", "pump", "tank", "cable")] + [("grid", "size_g2s")]
    assert [halves.get(key, 0) for key in sizes] == approx([hours.get(key, 0) for key in sizes], rel=0.01, abs=1)


@on_random_sites
def test_a_negligible_change_to_the_prices_is_negligible_in_the_cost(draw, outcome, seed):
    site = draw()
    nudged = changed(site, *((block, key, price * (1 + 1e-8)) for block, key, price in a_few(seed, prices(site), 8)))
    assert cost_of(outcome(nudged)) == approx(cost_of(outcome(site)), rel=NOISE)


@on_random_sites
def test_more_freedom_never_costs_more(draw, outcome, seed):
    site = draw(NO_OPTIMUM | {"shared_chargers": "their count is rounded up after the solve"})
    freedoms = [
        ("scenario", "invest_max", None),
        ("grid", "res_only", False),
        ("grid", "availability", 1),
        ("gen", "e_yrl_min", None),
        ("ess", "res_only", False),
        ("ess", "crate_chg", 1),
        ("bev", "lvl_cap", "v2s"),
        ("bev", "balanced", False),
        ("bev", "pwr_chg", 6000),
        ("bev", "power_lim_static", None),
        *((block, "size_min", None) for block in ("pv", "ess")),
        *((block, "size_max", 2 * keys["size_max"]) for block, keys in site.items() if "size_max" in keys),
    ]
    new = [(block, key, value) for block, key, value in freedoms if key in site[block]]
    cost = cost_of(outcome(site))
    for freedom in a_few(seed, [own for own in new if not np.array_equal(site[own[0]][own[1]], own[2])], 2):
        assert cost_of(outcome(changed(site, freedom))) <= cost + NOISE * abs(cost), freedom


@on_random_sites
def test_a_higher_price_or_a_lower_grant_never_costs_less(draw, outcome, seed):
    site = draw(NO_OPTIMUM | {"shared_chargers": "their count is rounded up after the solve"})
    dearer = [(block, key, price + 0.2 * abs(price)) for block, key, price in prices(site)]
    grants = [(block, key, own[key] / 2) for block, own in site.items() for key in own if key.startswith("grant_")]
    cost = cost_of(outcome(site))
    for change in a_few(seed, dearer, 2) + a_few(seed, grants, 1):
        assert cost_of(outcome(changed(site, change))) >= cost * (1 - math.copysign(NOISE, cost)), change


@on_random_sites
def test_the_order_and_the_names_of_blocks_do_not_matter(draw, outcome, seed):
    site = draw(optimised=False)
    order = a_few(seed, list(site), len(site))
    if "diesels" in site:  # the first fleet has the first pick of shared duties
        order.append(order.pop(order.index("diesels")))
    kept = ("scenario", "core", "pool", "cars")  # random requests follow from the fleet's name
    renamed = {
        name if name in kept else f"{chr(ord('z') - k)}_{name[::-1]}": site[name] for k, name in enumerate(order)
    }
    assert cost_of(outcome(renamed)) == approx(cost_of(outcome(site)), rel=NOISE)


@on_random_sites
def test_a_key_that_is_said_to_have_no_effect_has_none(draw, outcome, load):
    site = draw(without=(), optimised=False)
    spare = {
        "scenario": {"seed": 3, "crev_escalation": 0.1, "temp_air": 5},
        "grid": {"peak_power_min": 9000, "ccr": 0.9, "age_installed": 5, "grant_share": 0.5, "depreciation": 3},
        "gen": {"ls": 7, "size_max": 6e4, "mntex_share": 0.1, "power_factor": 0.9},
        "pv": {"capex_share_repl": 0.5, "age_installed": 3},
        "ess": {"aging_factor": 2, "capex_share_repl": 0.5},
        "bev": {"soc_return": 0.3, "dsoc_buffer": 0.2, "eff_chg_dc": 0.7, "ls_charger": 3, "changeover": 30}
        | {"soc_target_high": 0.9, "forecast_hours": 2, "opex_spec_sys_dis": 1e-4, "factor_pwr_des": 0.5},
    }
    site = {name: spare.get(name, {}) | keys for name, keys in site.items()}
    blocks = dict(site)
    warnings = load(blocks.pop("scenario"), **blocks).warnings
    found = (re.fullmatch(r"block (\w+): (?:this key has|these keys have) no effect: (.*)", text) for text in warnings)
    idle = [(own[1], key, None) for own in found if own for key in re.findall(r"\w+", re.sub(r"\(.*?\)", "", own[2]))]
    assert len(idle) > 3
    assert cost_of(outcome(changed(site, *idle))) == approx(cost_of(outcome(site)), rel=NOISE), idle
