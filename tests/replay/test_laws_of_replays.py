"""Three laws that hold for any replay, on random sites."""

import numpy as np
import pytest
from pytest import approx
from replays import CALM
from sites import Trip, battery, converter, core, demand, grid, pv, source, store, vehicles

HOURS = 72
SEEDS = range(8)


def site(seed, later_seed=None, change=HOURS, *, delays=False):
    """From the hour `change` on, the loads and the sun come from `later_seed`, and so do prices that are not out."""
    random, later = np.random.default_rng(seed), np.random.default_rng(seed if later_seed is None else later_seed)

    def series(low, high, known_until=change):
        own = random.uniform(low, high, HOURS)
        return np.where(np.arange(HOURS) < known_until, own, later.uniform(low, high, HOURS) if change < HOURS else own)

    def trips():
        return [
            Trip(
                day + (leaves := random.integers(5, 10)), day + leaves + random.integers(2, 9), random.uniform(1e3, 7e3)
            )
            for day in (0, 24, 48)
        ]

    published = (change - 1) // 24 * 24 + (48 if (change - 1) % 24 >= 13 else 24)
    level = {"soc_init": random.uniform(0.3, 1)}
    blocks = {
        "core": core(3000, eff_acdc=0.95, eff_dcac=0.9),
        "grid": grid(
            9000, size_s2g_existing=2000, eff=0.98, opex_spec_g2s=series(1e-4, 4e-4, published), opex_spec_s2g=-5e-5
        ),
        "dem": demand(series(200, 3000), voll=0.02),
        "roof": pv(5000, series(0, 1) * (np.arange(HOURS) % 24 // 8 == 1), system=random.choice(["ac", "dc"])),
        "ess": battery(
            6000, system=random.choice(["ac", "dc"]), eff_roundtrip=0.9, soc_min=0.1, crate_dis=0.4, **level
        ),
        "cars": vehicles(
            trips(), trips(), trips(), chargers=random.integers(2, 4), eff_chg_ac=0.9, pwr_chg=3000, soc_init=0.9
        ),
    }
    if seed % 2:
        blocks["grid"] |= {"peakshaving": "month", "opex_spec_peak": 0.01}
        blocks["cars"] |= {"lvl_cap": "v2s", "pwr_dis": 2000, "eff_dis_ac": 0.9}
    if seed % 3:
        blocks |= {
            "hall": demand(series(0, 2500), system="heat", voll=0.02),
            "hp": converter(1500, {"ac": 1}, {"heat": 3}),
            "boiler": source(1500, system="heat", opex_spec=2e-4),
            "tank": store(4000, "heat", loss_rate=0.01, **level),
        }
    if delays:
        blocks["cars"] |= {"delay_median": 30, "delay_p95": 200, "consumption_spread": 0.2, "charger_availability": 0.7}
    return blocks


@pytest.mark.parametrize("seed", SEEDS)
def test_the_future_changes_nothing_before_it_could_be_known(solve, calm, seed):
    frame, change = calm | {"sim_duration": f"{HOURS}h"}, [9, 30, 37, 38][seed % 4]
    one, other = (solve(frame, **site(seed, later, change, delays=True)).replay for later in (100, 200))
    assert one.iloc[:change].to_numpy() == approx(other.iloc[:change].to_numpy(), abs=1e-6)
    assert one["grid_flow_out"].iloc[change:].to_numpy() != approx(other["grid_flow_out"].iloc[change:].to_numpy())


@pytest.mark.parametrize("seed", SEEDS)
def test_balances_and_limits_hold_in_every_step(solve, calm, seed):
    blocks = site(seed, delays=True)
    flows = solve(calm | {"sim_duration": f"{HOURS}h"}, **blocks).replay
    buses = {
        "ac": 0.98 * flows.grid_flow_out - flows.grid_flow_in / 0.98 - flows.dem_flow_in - flows.get("hp_flow_in", 0)
        + flows.cars_flow_out - flows.cars_flow_in - flows.core_flow_acdc + 0.9 * flows.core_flow_dcac,
        "dc": 0.95 * flows.core_flow_acdc - flows.core_flow_dcac,
    }  # fmt: skip
    buses[blocks["roof"]["system"]] += flows.roof_flow_out
    buses[blocks["ess"]["system"]] += flows.ess_flow_out - flows.ess_flow_in
    if "hp" in blocks:
        buses["heat"] = (
            flows.hp_flow_out + flows.boiler_flow_out + flows.tank_flow_out - flows.tank_flow_in - flows.hall_flow_in
        )
        assert flows.hp_flow_out.to_numpy() == approx(3 * flows.hp_flow_in.to_numpy())
    assert {bus: own.abs().max() for bus, own in buses.items()} == approx(dict.fromkeys(buses, 0), abs=1e-3)
    limits = {
        "grid_flow_out": 9000,
        "grid_flow_in": 2000,
        "core_flow_acdc": 3000,
        "core_flow_dcac": 3000,
        "ess_flow_out": 2400,
    }
    limits |= {"cars0_flow_in": 3000, "cars_chargers_in_use": blocks["cars"]["chargers"], "hp_flow_out": 1500}
    assert [key for key, most in limits.items() if key in flows and flows[key].max() > most + 1e-3] == []
    assert flows.min().min() >= 0
    assert flows.ess_soc.min() >= 0.1 - 1e-9
    for name, size, efficiency in (("ess", 6000, 0.9**0.5), ("cars1", 10_000, 1)):
        gained = flows[f"{name}_flow_bat_in"] * efficiency - flows[f"{name}_flow_bat_out"] / efficiency
        assert np.diff(flows[f"{name}_soc"]) * size == approx(gained.to_numpy()[:-1], abs=0.1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("controller", ["forecast", "rules"])
def test_no_replay_beats_foresight(solve, seed, controller):
    """The plan may end as low as it likes, so it could do all that the replay does."""
    blocks = {name: own for name, own in site(seed).items() if name != "tank"}
    blocks["ess"] |= {"balanced": False}
    figures = solve(CALM | {"sim_duration": f"{HOURS}h", "controller": controller}, **blocks).summary["scenario"]
    assert figures["replay_service"] == 1
    assert figures["replay_opex_sim"] >= figures["opex_sim"] - 1e-6
