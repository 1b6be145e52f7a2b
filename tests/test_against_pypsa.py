"""Random sites cost what an independent model of them in PyPSA costs. That model is in kW, and currency per kWh."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sites import Trip, battery, core, demand, grid, pv, vehicles

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning:pypsa")

HOURS = 24


@dataclass
class Site:
    frame: dict
    blocks: dict
    dt: float
    steps: int


def random_site(seed, sizing):
    random = np.random.default_rng(seed)
    between = random.uniform
    dt = (1.0, 0.5)[seed % 2]
    steps = round(HOURS / dt)
    hour = np.arange(steps) * dt
    years = int(random.integers(8, 20))

    def costs(low, high):
        return {"capex_spec": between(low, high), "mntex_spec": between(0, 0.01), "ls": years}

    def tour():
        leaves = int(random.integers(5, 12))
        return [Trip(leaves, leaves + int(random.integers(2, 8)), between(5e3, 15e3))]

    buying = between(1e-4, 2e-4, steps) + 3e-4 * (hour >= 16)
    blocks = {
        "core": core(between(15e3, 25e3), eff_acdc=between(0.9, 1), eff_dcac=between(0.9, 1)),
        "dem": demand(between(2e3, 15e3, steps)),
        "grid": grid(
            0 if sizing else between(20e3, 30e3),
            size_s2g_existing=between(2e3, 8e3),
            invest_g2s=sizing,
            opex_spec_g2s=buying,
            opex_spec_s2g=-buying * between(0.1, 0.6),
            eff=between(0.95, 1),
            peakshaving="day",
            opex_spec_peak=between(0, 4e-4),
            **costs(0.05, 0.3),
        ),
        "pv": pv(
            between(0, 5e3) if sizing else between(20e3, 50e3),
            np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * between(0.3, 0.9, steps),
            system=("dc", "ac")[seed // 2 % 2],
            eff=between(0.9, 1),
            invest=sizing,
            **costs(1.2, 2),
        ),
        "ess": battery(
            between(0, 3e3) if sizing else between(10e3, 40e3),
            system="dc",
            soc_init=between(0.1, 0.6),
            crate_chg=between(0.2, 0.6),
            crate_dis=between(0.2, 0.6),
            eff_roundtrip=between(0.8, 0.98),
            sdr=between(0, 0.3),
            opex_spec=between(0, 2e-5),
            invest=sizing,
            **costs(0.2, 0.4),
        ),
        "bev": vehicles(
            *(tour() for _ in range(3)),
            size_existing=between(25e3, 40e3),
            soc_init=between(0.2, 0.5),
            pwr_chg=between(4e3, 8e3),
            pwr_dis=between(2e3, 5e3),
            lvl_cap=("v2s", "v2s", "ud")[seed % 3],
            eff_chg_ac=between(0.85, 1),
            eff_dis_ac=between(0.85, 1),
            eff_storage_roundtrip=between(0.85, 1),
            sdr=between(0, 0.3),
        ),
    }
    frame = {"timestep": f"{dt * 60:g}min", "prj_duration": years, "wacc": between(0.02, 0.08)}
    return Site(frame, blocks, dt, steps)


def solved_by_pypsa(site):
    """The net present cost, and the sizes in W or Wh."""
    import pypsa

    converters, dem, connection, panels, ess, bev = site.blocks.values()
    discount = (1 + site.frame["wacc"]) ** -np.arange(site.frame["prj_duration"] + 1.0)
    days = 365 * discount[1:].sum()  # what a cost of the one day weighs; maintenance is due at each year's start

    def per_kilo(keys):
        return 1e3 * (keys["capex_spec"] + keys["mntex_spec"] * discount[:-1].sum())

    def size(keys, existing="size_existing", invest="invest"):
        least = keys[existing] / 1e3
        return {"p_nom_extendable": True, "p_nom_min": least, "p_nom_max": np.inf if keys[invest] else least}

    def losses(keys, roundtrip, eff_in=1, eff_out=1):
        return {
            "efficiency_store": eff_in * keys[roundtrip] ** 0.5,
            "efficiency_dispatch": eff_out * keys[roundtrip] ** 0.5,
            "standing_loss": 1 - (1 - keys["sdr"]) ** (1 / 720),
        }

    net = pypsa.Network()
    net.set_snapshots(pd.RangeIndex(site.steps))
    net.snapshot_weightings *= site.dt
    net.snapshot_weightings["objective"] *= days
    net.add("Bus", ["ac", "dc", "public", "meter"])
    net.add("Load", "dem", bus="ac", p_set=dem["load_profile"] / 1e3)
    for source, target in (("ac", "dc"), ("dc", "ac")):
        way = source + target
        most, efficiency = converters[f"size_{way}_existing"] / 1e3, converters[f"eff_{way}"]
        net.add("Link", way, bus0=source, bus1=target, p_nom=most, efficiency=efficiency)

    peak = {"p_nom_extendable": True, "capital_cost": connection["opex_spec_peak"] * 1e3 * days}
    net.add("Generator", "peak", bus="public", marginal_cost=connection["opex_spec_g2s"] * 1e3, **peak)
    line = size(connection, "size_g2s_existing", "invest_g2s") | {"capital_cost": per_kilo(connection)}
    net.add("Link", "grid", bus0="public", bus1="ac", efficiency=connection["eff"], **line)
    net.add("Link", "feed", bus0="ac", bus1="meter", p_nom=1e3, efficiency=connection["eff"])
    sold = {"p_nom": connection["size_s2g_existing"] / 1e3, "p_min_pu": -1, "p_max_pu": 0}
    net.add("Generator", "sell", bus="meter", marginal_cost=-connection["opex_spec_s2g"] * 1e3, **sold)

    sun = panels["weather"]["power_spec"] * panels["eff"]
    net.add("Generator", "pv", bus=panels["system"], p_max_pu=sun, capital_cost=per_kilo(panels), **size(panels))
    # With max_hours 1, a storage unit's p_nom is its capacity, and its limits per unit are C-rates.
    rates = {"p_min_pu": -ess["crate_chg"], "p_max_pu": ess["crate_dis"], "cyclic_state_of_charge": True}
    cells = size(ess) | losses(ess, "eff_roundtrip") | {"capital_cost": per_kilo(ess)}
    net.add("StorageUnit", "ess", bus="dc", **rates, **cells)

    hour, capacity = np.arange(site.steps) * site.dt, bev["size_existing"]
    cells = losses(bev, "eff_storage_roundtrip", bev["eff_chg_ac"], bev["eff_dis_ac"])
    for number, (trip,) in enumerate(bev["trips"]):
        away = (hour >= trip.leaves) & (hour < trip.returns)
        inflow = away * -trip.energy / (trip.returns - trip.leaves) / bev["eff_storage_roundtrip"] ** 0.5
        inflow[0] += bev["soc_init"] * capacity * (1 - cells["standing_loss"]) ** site.dt / site.dt
        limits = {
            "p_min_pu": ~away * -bev["pwr_chg"] / capacity,
            "p_max_pu": ~away * bev["pwr_dis"] * bev["eff_dis_ac"] * (bev["lvl_cap"] == "v2s") / capacity,
        }
        net.add("StorageUnit", f"bev{number}", bus="ac", p_nom=capacity / 1e3, inflow=inflow / 1e3, **limits, **cells)

    model = net.optimize.create_model(include_objective_constant=False)
    last_level = model["StorageUnit-state_of_charge"].sel(name="ess", snapshot=site.steps - 1)
    model.add_constraints(last_level == ess["soc_init"] * model["StorageUnit-p_nom"].sel(name="ess"), name="start")
    model.objective += ess["opex_spec"] * 1e3 * site.dt * days * model["StorageUnit-p_store"].sel(name="ess").sum()
    assert net.optimize.solve_model(solver_name="highs", io_api="direct", output_flag=False) == ("ok", "optimal")
    sizes = (net.links.p_nom_opt["grid"], net.generators.p_nom_opt["pv"], net.storage_units.p_nom_opt["ess"])
    return model.objective.value + per_kilo(connection) * sold["p_nom"], [size * 1e3 for size in sizes]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("sizing", [False, True], ids=["dispatch", "sizing"])
def test_a_random_site_costs_what_pypsa_finds(solve, seed, sizing):
    site = random_site(seed, sizing)
    cost, sizes = solved_by_pypsa(site)
    summary = solve(site.frame | {"cost_eps": 0}, **site.blocks).summary
    assert summary["scenario", "totex_dis"] == approx(cost, rel=1e-7)
    assert [summary["grid", "size_g2s"], summary["pv", "size"], summary["ess", "size"]] == approx(sizes, rel=1e-4)
    if sizing:
        assert all(summary[name, "size"] > 1.1 * site.blocks[name]["size_existing"] for name in ("pv", "ess"))
