"""The matrix back end, with each of its shortcuts, against solph's own model of the same graph."""

import numpy as np
import pytest
import sites
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sites import Trip

from revoletion.solve.matrix import shortcuts, size_search
from revoletion.solve.matrix.highs import Highs, NotOptimal

SHORTCUTS = {
    "coarser time axiss": (shortcuts.Coarsening, "refine"),
    "pieces": (shortcuts, "spliced_start"),
    "size search": (size_search.SizeSearch, "release"),
    "earlier horizon": (shortcuts, "shifted_start"),
}


@pytest.fixture
def taken(monkeypatch):
    """Makes small programs take the shortcuts of large ones, and notes those that were taken."""
    monkeypatch.setattr(shortcuts, "SMALL_COLUMNS", 100)
    monkeypatch.setattr(shortcuts, "PIECE_COLUMNS", 100)
    monkeypatch.setattr(shortcuts, "PIECE_DAYS_MIN", 1)
    names = set()

    def noting(name, function):
        def noted(*arguments, **keywords):
            result = function(*arguments, **keywords)
            names.add(name)
            return result

        return noted

    for name, (owner, attribute) in SHORTCUTS.items():
        monkeypatch.setattr(owner, attribute, noting(name, getattr(owner, attribute)))
    return names


def random_site(seed, sizing, steps_an_hour=1, days=2):
    """Always feasible, thanks to an expensive generator and boiler."""
    rng = np.random.default_rng(seed)
    steps = 24 * days * steps_an_hour

    def series(low, high):
        return rng.uniform(low, high, steps)

    def chance(share=0.5):
        return bool(rng.random() < share)

    def efficiency():
        return round(rng.uniform(0.8, 1), 3)

    def bus():
        return str(rng.choice(["ac", "dc"]))

    def sized(price, most):
        invest = {"invest": True, "size_max": most} if sizing and chance(0.7) else {}
        return {"capex_spec": price, "mntex_spec": price / 50, "ls": int(rng.integers(5, 25))} | invest

    def tours():
        starts = 24 * np.arange(days) + rng.integers(5, 12, days)
        return [
            Trip(t, t + rng.integers(2, 8), rng.uniform(500, 5000), 20, rng.choice(["", "ac", "dc"])) for t in starts
        ]

    sun = np.tile(np.maximum(np.sin((np.arange(24 * steps_an_hour) / steps_an_hour - 6) * np.pi / 12), 0), days)
    price = series(-5e-5, 4e-4)
    blocks = {
        "core": sites.core(rng.uniform(2e3, 1e4), eff_acdc=efficiency(), eff_dcac=efficiency(), capex_spec=0.1, ls=20)
        | ({"invest_acdc": True, "invest_dcac": "equal" if chance() else True} if sizing else {}),
        "dem": sites.demand(series(0, 8000), voll=2e-3 if chance(0.2) else None),
        "grid": sites.grid(rng.uniform(2e3, 1e4), size_s2g_existing=rng.uniform(0, 5e3), eff=efficiency())
        | {"opex_spec_g2s": price, "opex_spec_s2g": 3e-5 - price, "co2_spec": series(1e-4, 5e-4)}
        | {"res_only": chance(0.3), "availability": series(0.5, 1) if chance(0.3) else 1}
        | ({"peakshaving": rng.choice(["day", "month"]), "opex_spec_peak": 0.002} if chance() else {})
        | (
            {"markets": {"spot": {"opex_spec_g2s": price, "pwr_g2s": 1500}, "fix": {"opex_spec_g2s": 2e-4}}}
            if chance(0.3)
            else {}
        )
        | ({"invest_g2s": True, "capex_spec": 0.3, "ls": 30} if sizing else {}),
        "gen": sites.source(5e4, opex_spec=9e-4, eff=efficiency(), e_yrl_min=2e5 if chance(0.2) else None),
        "pv": sites.pv(rng.uniform(0, 9e3), sun * series(0.2, 1), system=bus(), eff=efficiency(), **sized(0.9, 3e4)),
        "ess": sites.battery(rng.uniform(0, 2e4), system=bus(), soc_init=rng.random(), soh_init=rng.uniform(0.8, 1))
        | {"eff_roundtrip": efficiency(), "eff_acdc": efficiency(), "sdr": 0.1, "crate_chg": 0.4, "crate_dis": 0.7}
        | ({"res_only": True, "soc_init": 0, "soh_init": 1} if chance(0.2) else {})
        | sized(0.2, 5e4),
        "bev": sites.vehicles(tours(), tours(), soc_init=0.7, pwr_chg=4000, pwr_dis=3000, sdr=0.05, system="ac")
        | {"eff_chg_ac": efficiency(), "eff_dis_ac": efficiency(), "eff_storage_roundtrip": efficiency()}
        | {"pwr_ext_ac": 2000, "pwr_ext_dc": 9000, "opex_spec_ext_ac": 3e-4, "opex_spec_ext_dc": 5e-4}
        | (
            {"lvl_cap": rng.choice(["ud", "v2v", "v2s"]), "balanced": chance(), **sized(0.1, 3e4)}
            if chance(0.75)
            else {"mode_scheduling": rng.choice(["uc", "fcfs", "soc", "equal"]), "power_lim_static": 6000}
        ),
    }
    if chance():
        blocks |= {
            "warmth": sites.demand(series(0, 6000), system="heat"),
            "boiler": sites.source(2e4, system="heat", opex_spec=4e-4),
            "gas": sites.grid(system="gas", opex_spec_g2s=6e-5, co2_spec=2e-4),
            "pump": sites.converter(2000, {"ac": 1}, {"heat": series(2, 4)}, availability=0.9, **sized(0.5, 9e3)),
            "chp": sites.converter(1500, {"gas": 1}, {"ac": 0.35, "heat": 0.5}, beta=0.15 if chance() else None),
            "tank": sites.store(8000, "heat", loss_rate=0.02, loss_fixed_rel=0.001, loss_fixed_abs=10, eff_chg=0.95)
            | {"soc_init": "opt" if chance() else 0.5, "soc_min": 0.1, **sized(0.03, 4e4)},
        }
    scenario = {"timestep": f"{60 // steps_an_hour}min", "sim_duration": f"{24 * days}h", "prj_duration": 20}
    scenario |= {"wacc": 0.05, "co2_price": 0.1, "salvage": chance(), "invest_max": 4e4 if chance(0.3) else None}
    return scenario | ({"dump": "heat"} if "tank" in blocks and chance() else {}), blocks


def optimum(folder, scenario, blocks, solver):
    result = sites.solve(folder, scenario | {"cost_eps": 0}, solver=solver, **blocks)
    assert result.summary["scenario", "solver"] == solver
    return result.summary["scenario", "totex_dis"]


@settings(derandomize=True, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck))
@given(seed=st.integers(0, 10**6), sizing=st.booleans(), steps_an_hour=st.sampled_from([1, 2]), days=st.integers(1, 3))
def test_both_back_ends_reach_one_optimum(tmp_path, taken, seed, sizing, steps_an_hour, days):
    scenario, blocks = random_site(seed, sizing, steps_an_hour, days)
    expected = optimum(tmp_path, scenario, blocks, "pyomo_highs")
    assert optimum(tmp_path, scenario, blocks, "highs") == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("shortcut", "seed", "sizing"), [("coarser time axiss", 1, False), ("pieces", 2, False), ("size search", 3, True)]
)
def test_each_shortcut_keeps_the_optimum_and_needs_no_cold_solve(tmp_path, monkeypatch, taken, shortcut, seed, sizing):
    scenario, blocks = random_site(seed, sizing, steps_an_hour=4, days=4)
    blocks["grid"]["peakshaving"] = None
    loaded = []
    monkeypatch.setattr(shortcuts, "Highs", lambda *given, **keys: loaded.append(given[1]) or Highs(*given, **keys))
    found = optimum(tmp_path, scenario, blocks, "highs")
    assert shortcut in taken
    assert None not in loaded
    assert found == pytest.approx(optimum(tmp_path, scenario, blocks, "pyomo_highs"), rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_horizon_started_from_the_one_before_keeps_its_optimum(tmp_path, taken, seed):
    scenario, blocks = random_site(seed, sizing=False)
    blocks = {name: blocks[name] for name in ("core", "dem", "grid", "pv", "ess", "bev")} | {
        "gen": sites.source(5e4, opex_spec=9e-4)
    }
    scenario |= sites.rolling(12, 4, dump=None)
    found = optimum(tmp_path, scenario, blocks, "highs")
    assert "earlier horizon" in taken
    assert found == pytest.approx(optimum(tmp_path, scenario, blocks, "pyomo_highs"), rel=1e-6)


def test_a_shortcut_that_fails_leads_to_a_cold_solve(tmp_path, monkeypatch, taken):
    def fail(*arguments):
        raise NotOptimal("infeasible")

    monkeypatch.setattr(shortcuts.Coarsening, "refine", fail)
    grid = sites.grid(opex_spec_g2s=[1e-4, 3e-4])
    result = sites.solve(tmp_path, {"sim_duration": "48h"}, dem=sites.demand(1000), grid=grid, ess=sites.battery(1000))
    assert result.summary["scenario", "opex_sim"] == pytest.approx(48 * 1000 * 1e-4)  # all is bought in cheap hours
