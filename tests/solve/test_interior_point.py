"""The interior point method on depots: against HiGHS, against sums on paper, and where it must hand over."""

import logging
import signal
import subprocess
import sys
from copy import deepcopy

import numpy as np
import pytest
import sites
from scipy.sparse.linalg import spsolve
from sites import Trip
from tariff_cases import charge, sheet

from revoletion import solve_scenario
from revoletion.batch.signals import handling
from revoletion.solve import progress
from revoletion.solve.matrix import methods, simplex
from revoletion.solve.matrix.interior import method, ordering, search
from revoletion.solve.matrix.program import GivenUp
from revoletion.solve.matrix.stays import Stays

DAYS = 3
FRAME = {"timestep": "30min", "sim_duration": f"{24 * DAYS}h", "prj_duration": 20, "wacc": 0.05}


def depot(units=18, **fleet):
    """Like vehicles behind a tight connection, with PV to spare at noon."""
    rng = np.random.default_rng(0)
    trips = [
        [
            Trip(t, t + rng.integers(3, 9), rng.uniform(1e3, 6e3))
            for t in 24 * np.arange(DAYS) + rng.integers(5, 12, DAYS)
        ]
        for _ in range(units)
    ]
    price = np.repeat(rng.uniform(1e-4, 4e-4, 24 * DAYS), 2)
    sun = np.maximum(np.sin((np.arange(48) / 2 - 6) * np.pi / 12), 0)
    keys = {"soc_init": 0.7, "lvl_cap": "v2s", "pwr_dis": 2000, "eff_chg_ac": 0.93, "eff_dis_ac": 0.92, "sdr": 0.02}
    return {
        "dem": sites.demand(rng.uniform(1e3, 6e3, 48 * DAYS)),
        "grid": sites.grid(15e3, opex_spec_g2s=price),
        "pv": sites.pv(9e3, sun, system="ac"),
        "ess": sites.battery(10e3, system="ac", soc_init=0.5, eff_roundtrip=0.9),
        "bev": sites.vehicles(*trips, **keys | fleet),
    }


def sized(blocks):
    blocks["grid"] |= {"size_g2s_existing": 0, "invest_g2s": True, "capex_spec": 0.3, "ls": 30}
    blocks["ess"] |= {"size_existing": 0, "invest": True, "capex_spec": 5, "ls": 10}  # too expensive to be built
    return blocks


def with_peaks(blocks):
    blocks["grid"] |= {"peakshaving": "day", "opex_spec_peak": 0.002}
    return blocks


def with_free_power(blocks):
    blocks["pv"]["size_existing"] = 40e3
    return blocks


def with_co2(blocks):
    blocks["grid"] |= {"co2_spec": 4e-4}
    return blocks | {"gen": sites.source(2e4, opex_spec=5e-4)}


CASES = {
    "v2s": ({}, depot()),
    "charging only": ({}, depot(lvl_cap="ud")),
    "one row a stay": ({}, depot(lvl_cap="ud", sdr=0)),
    "a reserve": ({}, depot(lvl_cap="ud", soc_reserve=0.2)),
    "a charging curve": ({}, depot(pwr_chg_curve="{0: 1, 0.7: 1, 1: 0.2}")),
    "sizes": ({}, sized(depot())),
    "sized batteries": ({}, depot(invest=True, capex_spec=0.1, ls=10, size_existing=0, size_max=2e4)),
    "peaks": ({}, with_peaks(depot())),
    "a sum over the run": ({"co2_max": 5000}, with_co2(depot())),
    "cyclic levels": ({}, depot(soc_init="opt")),
    "shared chargers": ({}, depot(chargers=5, charger_sharing="switched")),
    "all is free": ({}, with_free_power(depot())),
    "no tie-breaks": ({"cost_eps": 0}, with_free_power(depot())),
}


@pytest.fixture(autouse=True)
def short_chunks(monkeypatch):
    monkeypatch.setattr(ordering, "_CHUNK_STEPS", 12)
    monkeypatch.setattr(ordering, "_LARGE_FLEET", 10)


def solved(folder, scenario, blocks, solver="interior_point", **options):
    return sites.solve(folder, FRAME | scenario, solver=solver, **options, **blocks)


@pytest.mark.parametrize("case", CASES)
def test_it_reaches_the_optimum_of_highs_with_flows_fit_to_show(tmp_path, case):
    found, expected = (solved(tmp_path, *CASES[case], solver) for solver in ("interior_point", "simplex"))
    assert [result.summary["scenario", "solver"] for result in (found, expected)] == ["interior_point", "highs"]
    assert found.summary["scenario", "totex_dis"] == pytest.approx(
        expected.summary["scenario", "totex_dis"], rel=1e-6, abs=1e-3
    )
    for owner in ("ess", "bev", *(f"bev{unit}" for unit in range(18))):
        flows = np.array([found.timeseries[f"{owner}_flow_{way}"] for way in ("in", "out")])
        assert not flows.min(axis=0).any()
        assert not ((flows > 0) & (flows < 0.001)).any()


def test_a_size_that_does_not_pay_is_exactly_zero(tmp_path):
    assert solved(tmp_path, *CASES["sizes"]).summary["ess", "size"] == 0


def test_a_size_that_costs_nothing_is_no_larger_than_its_flow(tmp_path):
    grid = sites.grid(0, invest_g2s=True, capex_spec=0, opex_spec_g2s=1e-4)
    result = solved(tmp_path, {}, {"dem": sites.demand([1000, 3000]), "grid": grid})
    assert result.summary["grid", "size_g2s"] == pytest.approx(3000, abs=1e-3)


def test_a_stay_needs_one_row_and_gets_its_levels_back(tmp_path, monkeypatch):
    shapes, smaller = [], Stays.smaller
    monkeypatch.setattr(Stays, "smaller", lambda *given: shapes.append(smaller(*given)) or shapes[-1])
    blocks = {
        "grid": sites.grid(opex_spec_g2s=[4e-4, 1e-4, 3e-4, 2e-4, 9e-4, 9e-4, 9e-4, 9e-4, 9e-4, 9e-4]),
        "bev": sites.vehicles([Trip(4, 7, 3000)]),
    }
    result = sites.solve(tmp_path, {"sim_duration": "10h"}, solver="interior_point", **blocks)
    assert result.timeseries["bev0_soc"].tolist() == pytest.approx([0, 0, 0.2, 0.2, 0.3, 0.2, 0.1, 0, 0, 0], abs=1e-9)
    assert shapes[0].is_carry.sum() == 3  # the two stays, and the first step, whose level is given


@pytest.mark.parametrize("restart", ["from where it is", "anew"])
def test_a_level_that_peaks_within_a_stay_comes_back(tmp_path, monkeypatch, restart):
    """Power is cheap in the first hour only. What self-discharge takes until the trip cannot be bought then."""
    if restart == "anew":
        start_with = search.Search._start_with
        monkeypatch.setattr(search.Search, "_start_with", lambda *given: [part * np.nan for part in start_with(*given)])
    kept = 0.8 ** (1 / 720)  # in an hour
    blocks = {
        "grid": sites.grid(opex_spec_g2s=[1e-4, 1e-4] + [5e-4] * 22),
        "bev": sites.vehicles([Trip(20, 21, 9995)], pwr_chg=20e3, sdr=0.2),
    }
    result = sites.solve(tmp_path, {"sim_duration": "24h"}, solver="interior_point", **blocks)
    assert result.summary["scenario", "solver"] == "interior_point"
    assert result.summary["scenario", "opex_sim"] == pytest.approx(1e4 * 1e-4 + (9995 / kept - 1e4 * kept**18) * 5e-4)


def test_the_same_input_gives_the_same_output(tmp_path):
    first, second = (solved(tmp_path, *CASES["sizes"]).timeseries for _ in range(2))
    assert first.equals(second)


@pytest.mark.parametrize(
    ("case", "threshold", "method_taken"),
    [
        ("v2s", "COLUMNS_IN_ANY", "interior_point"),
        ("v2s", "COLUMNS_WITH_MANY_STORAGES", "interior_point"),
        ("v2s", "COLUMNS_WITH_LONG_LINKS", "highs"),
        ("sizes", "COLUMNS_WITH_LONG_LINKS", "interior_point"),
        ("a sum over the run", "COLUMNS_WITH_LONG_LINKS", "interior_point"),
    ],
)
def test_the_shape_decides_unless_the_method_is_named(tmp_path, monkeypatch, case, threshold, method_taken):
    def used(solver):
        return solved(tmp_path, *CASES[case], solver).summary["scenario", "solver"]

    assert used("highs") == "highs"
    monkeypatch.setattr(methods, threshold, 5000)
    monkeypatch.setattr(methods, "_LONG", 100)
    assert (used("highs"), used("simplex")) == (method_taken, "highs")


@pytest.mark.parametrize("fault", ["values", "duals"])
def test_a_result_that_fails_the_check_goes_to_highs(tmp_path, monkeypatch, fault):
    def spoilt(*given):
        values, duals = optimum(*given)
        return (values * 0.999, duals) if fault == "values" else (values, duals * 0.999)

    optimum = search.Search.optimum
    monkeypatch.setattr(search.Search, "optimum", spoilt)
    result = solved(tmp_path, *CASES["v2s"])
    assert result.summary["scenario", "solver"] == "highs"
    assert any("did not pass the check" in warning for warning in result.warnings)


def test_without_numba_highs_takes_over(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, method.__name__, None)
    assert solved(tmp_path, *CASES["charging only"]).summary["scenario", "solver"] == "highs"


def test_only_highs_says_that_a_problem_is_unbounded_and_it_is_asked_soon(tmp_path, caplog):
    changes = {"pv": {"invest": True}, "grid": {"invest_s2g": True, "opex_spec_s2g": -5e-5}}
    blocks = {name: keys | changes.get(name, {}) for name, keys in depot().items()}
    with caplog.at_level(logging.DEBUG, "revoletion"):
        found = solved(tmp_path, {}, blocks, check=False)
    expected = solved(tmp_path, {}, blocks, "simplex", check=False)
    assert (found.status, found.exception) == ("unbounded", expected.exception)
    before, handed_over, _ = caplog.text.partition("HiGHS takes over")
    assert handed_over
    assert before.count("Interior point: iteration") <= 25


FAILURES = {
    "the connection": ({}, {"grid": {"size_g2s_existing": 500}}),
    "the connection, with cyclic levels": ({}, {"grid": {"size_g2s_existing": 500}, "bev": {"soc_init": "opt"}}),
    "the connection, for units that only charge": ({}, {"grid": {"size_g2s_existing": 500}, "bev": {"lvl_cap": "ud"}}),
    "the batteries": ({}, {"bev": {"size_existing": 5000}}),
    "the chargers, with a size that has no bound": (
        {},
        {"bev": {"pwr_chg": 150}, "grid": {"invest_g2s": True, "capex_spec": 0.3, "ls": 30}},
    ),
    "a cap": ({"co2_max": 100}, {"grid": {"co2_spec": 4e-4}}),
}


def failing(case):
    scenario, changes = FAILURES[case]
    return scenario, {name: keys | changes.get(name, {}) for name, keys in depot().items()}


@pytest.mark.parametrize("case", FAILURES)
def test_it_proves_and_explains_a_failure_without_highs_and_as_highs_does(tmp_path, monkeypatch, case):
    expected = solved(tmp_path, *failing(case), "simplex", check=False)
    monkeypatch.delattr(simplex, "Highs")
    found = solved(tmp_path, *failing(case), check=False)
    assert (found.status, found.exception) == ("infeasible", expected.exception)


@pytest.mark.parametrize(("connection", "status"), [(500, "infeasible"), (15e3, "successful")])
def test_a_search_that_stalls_asks_whether_there_is_a_solution(tmp_path, monkeypatch, caplog, connection, status):
    """The battery may have any size, which makes up for no lack of energy."""

    def stalling_once(*given):
        monkeypatch.setattr(search.Search, "_converge", converge)
        raise GivenUp("it did not converge", suspects_no_optimum=True)

    converge, blocks = search.Search._converge, sized(depot())
    blocks["grid"] |= {"size_g2s_existing": connection, "invest_g2s": False}
    monkeypatch.setattr(search.Search, "_converge", stalling_once)
    monkeypatch.delattr(simplex, "Highs")
    with caplog.at_level(logging.DEBUG, "revoletion"):
        assert solved(tmp_path, {}, blocks, check=False).status == status
    assert "asking whether there is a solution" in caplog.text
    assert ("starting anew" in caplog.text) == (status == "successful")


def test_it_is_asked_before_a_cold_solve_where_the_simplex_method_finds_no_solution(tmp_path, monkeypatch):
    monkeypatch.setattr(methods, "COLUMNS_IN_FAILURE", 1000)
    monkeypatch.delattr(simplex.Simplex, "from_cold")
    assert "AC bus lacks" in solved(tmp_path, *failing("the connection"), "highs", check=False).exception


def test_a_proof_that_fails_the_check_goes_to_highs(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(search.Barrier, "ray", lambda barrier: barrier.y + 1)
    monkeypatch.setattr(search.check, "refutes", lambda *_: True)
    with caplog.at_level(logging.INFO, "revoletion"):
        assert solved(tmp_path, *CASES["v2s"]).summary["scenario", "solver"] == "highs"
    assert "proof did not pass the check" in caplog.text


def two_fleets():
    blocks = depot(soc_init="opt")
    return blocks | {"vans": depot(lvl_cap="ud")["bev"]}


PLAIN = ("v2s", "charging only", "one row a stay", "cyclic levels", "sizes", "peaks", "shared chargers")


@pytest.mark.parametrize(("scenario", "blocks"), [*map(CASES.get, PLAIN), ({}, two_fleets())], ids=[*PLAIN, "two"])
@pytest.mark.parametrize("chunk_steps", [1, 37, 400])
@pytest.mark.parametrize("is_large", [True, False])
def test_a_step_is_the_least_squares_step(tmp_path, monkeypatch, scenario, blocks, chunk_steps, is_large):
    """With random weights, against a general sparse solver, and without the refinement that would hide an error."""
    forms = []
    monkeypatch.setattr(search, "order", lambda form: forms.append(deepcopy(form)) or ordering.order(form))
    solved(tmp_path, scenario, blocks)
    monkeypatch.setattr(ordering, "_CHUNK_STEPS", chunk_steps)
    monkeypatch.setattr(ordering, "_LARGE_FLEET", 10 if is_large else 100)
    order, matrix, rng = ordering.order(forms[0]), forms[0].matrix, np.random.default_rng(0)
    assert (len(order.plain_ends) >= 18) == is_large

    weights, pull = 10 ** rng.uniform(-2, 2, matrix.shape[1]), rng.normal(size=matrix.shape[1])
    residual, found = rng.normal(size=matrix.shape[0]), np.empty(len(pull))
    duals = spsolve(((matrix * weights) @ matrix.T).tocsc(), residual + matrix @ (weights * pull))
    equations = search.NormalEquations(matrix.copy(), order)
    equations.factor(weights.copy())
    equations.solve(pull, equations.by_node(residual), found, tolerance=np.inf)
    assert found == pytest.approx(weights * (duals @ matrix - pull), abs=1e-6)


def test_a_chunk_may_eliminate_no_shared_row(tmp_path, monkeypatch):
    """With no fleet, nothing that is shared ends in the first one."""
    monkeypatch.setattr(ordering, "_MOST_CHUNK_STEPS", 20)
    blocks = {name: keys for name, keys in sized(depot()).items() if name != "bev"}
    assert solved(tmp_path, {}, blocks).summary["scenario", "solver"] == "interior_point"


def test_a_row_may_be_left_empty(tmp_path):
    """A unit that is never at base and loses nothing ends as it began anyway."""
    blocks = depot(soc_init="opt", sdr=0)
    blocks["bev"]["trips"] = [[Trip(0, 24 * DAYS, 0)], *blocks["bev"]["trips"][1:]]
    found, expected = (solved(tmp_path, {}, blocks, own).summary["scenario"] for own in ("interior_point", "simplex"))
    assert (found["solver"], found["opex_sim"]) == ("interior_point", pytest.approx(expected["opex_sim"], rel=1e-6))


def test_a_sum_beyond_any_flow_refutes_no_branch(tmp_path):
    """The run takes 14.4 GWh, of which the second tier has 13.4. PV would save half of it, and cost far more."""
    tiers = charge("a, 5, ct/kWh", up_to="1 GWh/month"), charge("b, 6, ct/kWh", above="1 GWh/month")
    blocks = {
        "dem": sites.demand(2e7),
        "grid": sites.grid(4e7, opex_spec_g2s=1e-4, tariff=sheet(tmp_path, *tiers)),
        "pv": sites.pv(0, [0, 0.5, 1], system="ac", invest=True, size_max=2e7, capex_spec=0.1, capex_fix=1e8, ls=1),
        "ess": sites.battery(1e6, system="ac", eff_roundtrip=0.9),
    }
    frame = {"starttime": "2023-04-01", "sim_duration": "720h"}
    summary = sites.solve(tmp_path, frame, solver="interior_point", **blocks).summary
    assert (summary["scenario", "solver"], summary["pv", "size"]) == ("interior_point", 0)
    assert summary["scenario", "opex_sim"] == pytest.approx(14.4e6 * 0.1 + 1e6 * 0.05 + 13.4e6 * 0.06)


def test_it_keeps_the_time_limit(tmp_path):
    result = solve_scenario(sites.load(tmp_path, FRAME, **depot()), "interior_point", time_limit=1e-3, check=False)
    assert result.status == "time_limit"


@pytest.mark.parametrize(("solver", "line"), [("interior_point", "iteration 2, gap "), ("simplex", "simplex method")])
def test_a_long_solve_shows_its_progress(tmp_path, monkeypatch, caplog, solver, line):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    with caplog.at_level(logging.INFO, "revoletion"):
        solved(tmp_path, {}, depot(units=30), solver)
    assert line in caplog.text


@pytest.mark.parametrize("solver", ["interior_point", "simplex"])
def test_a_signal_ends_a_solve_at_the_next_iteration(tmp_path, monkeypatch, solver):
    ticks = []
    monkeypatch.setattr(progress.Ticker, "tick", lambda *_: ticks.append(1) or signal.raise_signal(signal.SIGTERM))
    with handling(signal.SIGTERM, signal.default_int_handler), pytest.raises(KeyboardInterrupt):
        solved(tmp_path, {}, depot(units=30), solver)
    assert len(ticks) == 1


def test_a_small_scenario_does_not_import_numba(tmp_path):
    path = sites.write(tmp_path, FRAME, **depot(units=2))
    script = f"import revoletion as r, sys; r.solve_scenario(*r.load_scenarios({str(path)!r}).values());"
    subprocess.run([sys.executable, "-c", script + "sys.exit('numba' in sys.modules)"], check=True)
