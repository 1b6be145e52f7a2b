"""The matrix back end, with both its methods and each shortcut, against solph's own model of the same graph."""

import numpy as np
import pytest
import sites
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from random_sites import random_site
from tariff_cases import charge, sheet

from revoletion import solve_scenario
from revoletion.solve.matrix import methods, simplex
from revoletion.solve.matrix.highs import Highs, NotOptimal

SHORTCUTS = {
    "coarser time axes": (simplex.Coarsening, "refine"),
    "earlier horizon": (simplex, "shifted_start"),
}


@pytest.fixture
def taken(monkeypatch):
    """Makes small programs take the shortcuts of large ones, and notes those that were taken."""
    monkeypatch.setattr(simplex, "SMALL_COLUMNS", 100)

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
    assert optimum(tmp_path, scenario, blocks, "interior_point") == pytest.approx(expected, rel=1e-6)


def with_choices(blocks, seed, by_step):
    """Fixed costs and least sizes, and if `by_step` also plants that are switched."""
    rng = np.random.default_rng(seed)
    for name in (name for name in ("pv", "ess", "pump", "tank") if name in blocks):
        keys = blocks[name] | {
            "invest": True,
            "size_existing": 0,
            "size_max": 3e4,
            "capex_fix": 10 ** rng.uniform(2, 4),
        }
        blocks[name] = keys | {"size_min": rng.uniform(5e3, 2e4) if rng.random() < 0.4 else None}
    if by_step:
        blocks = {name: blocks[name] for name in ("core", "dem", "grid", "gen", "pv", "ess")}
        blocks["grid"] = sites.grid(6e3, opex_spec_g2s=rng.uniform(0, 5e-4, 24))
        times = {"uptime_min": int(rng.integers(1, 5)), "downtime_min": int(rng.integers(1, 5))}
        sizing = {"invest": True, "size_max": 8e3, "capex_spec": 0.3, "ls": 15} if rng.random() < 0.5 else {}
        blocks["engine"] = sites.source(4e3, opex_spec=2e-4, part_load_min=0.6, **times, **sizing)
        blocks["ess"] |= {"force_asynchronous": bool(rng.random() < 0.5)}
    return blocks


@settings(
    derandomize=True, deadline=None, max_examples=12, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)
@given(seed=st.integers(0, 10**6), by_step=st.booleans())
def test_both_back_ends_make_the_same_choices(tmp_path, monkeypatch, seed, by_step):
    scenario, blocks = random_site(seed, sizing=True, days=1)
    scenario |= {"cost_eps": 0} | ({"dump": None} if by_step else {})
    scenario = sites.load(tmp_path, scenario, **with_choices(blocks, seed, by_step))

    def cost(solver, columns_for_branching=10**6):
        monkeypatch.setattr(methods, "COLUMNS_FOR_BRANCHING", columns_for_branching)
        summary = solve_scenario(scenario, solver, mip_gap=1e-8).summary
        assert summary["scenario", "solver"] == solver
        assert summary["scenario", "mip_gap"] <= 1e-8
        return summary["scenario", "totex_dis"]

    found = [cost("highs")] if by_step else [cost("highs"), cost("highs", 0), cost("interior_point")]
    assert found == pytest.approx([cost("pyomo_highs")] * len(found), rel=1e-6)


def with_a_falling_tier(folder, most, **options):
    """Where `most` is a GW, a millionth of a choice is worth some cents of the bill, which a solver does not see."""
    tiers = charge("a, 9, ct/kWh", up_to=600), charge("b, 2, ct/kWh", above=600)
    sizing = {"invest_g2s": True, "capex_spec": 0.1, "ls": 20, "size_g2s_max": most}
    blocks = {
        "dem": sites.demand([1000, 2000]),
        "grid": sites.grid(0, opex_spec_g2s=1e-4, tariff=sheet(folder, *tiers), **sizing),
        "ess": sites.battery(0, system="ac", eff_roundtrip=0.9, invest=True, size_max=most, capex_spec=0.2, ls=10),
        "pv": sites.pv(0, [0, 0.5, 1, 0.5], system="ac", invest=True, size_max=most, capex_spec=3, ls=20),
    }
    scenario = sites.load(folder, {"sim_duration": "24h", "prj_duration": 20}, **blocks)
    return solve_scenario(scenario, mip_gap=0, check=False, **options).summary["scenario"]


@pytest.mark.parametrize("solver", ["highs", "pyomo_highs"])
def test_a_huge_connection_lets_no_energy_slip_past_a_falling_tier(tmp_path, solver):
    huge, usual = (with_a_falling_tier(tmp_path, most, solver=solver)["objective_opt"] for most in (1e9, 1e4))
    assert huge == pytest.approx(usual, rel=1e-6)


def test_the_first_solution_is_kept_if_the_strict_search_runs_out_of_time(tmp_path, monkeypatch):
    def late(highs, mip_gap, *, is_strict):
        if is_strict:
            raise NotOptimal("time_limit")
        return search(highs, mip_gap, is_strict=False)

    search = Highs.search
    monkeypatch.setattr(Highs, "search", late)
    found = with_a_falling_tier(tmp_path, 1e9, time_limit=100)
    assert found["status"] == "time_limit"
    assert "the best plan found by then" in found["exception"]


@pytest.mark.parametrize(("seed", "sizing"), [(1, False), (2, False), (3, True)])
def test_coarser_time_axes_keep_the_optimum_and_need_no_cold_solve(tmp_path, monkeypatch, taken, seed, sizing):
    scenario, blocks = random_site(seed, sizing, steps_an_hour=4, days=4)
    blocks["grid"]["peakshaving"] = None
    loaded = []
    monkeypatch.setattr(simplex, "Highs", lambda *given, **keys: loaded.append(given[1]) or Highs(*given, **keys))
    found = optimum(tmp_path, scenario, blocks, "highs")
    assert "coarser time axes" in taken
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

    monkeypatch.setattr(simplex.Coarsening, "refine", fail)
    grid = sites.grid(opex_spec_g2s=[1e-4, 3e-4])
    result = sites.solve(tmp_path, {"sim_duration": "48h"}, dem=sites.demand(1000), grid=grid, ess=sites.battery(1000))
    assert result.summary["scenario", "opex_sim"] == pytest.approx(48 * 1000 * 1e-4)  # all is bought in cheap hours
