"""What a solver hands back when it is stopped."""

import logging
import shutil
import signal
from itertools import count
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import sites

from revoletion import solve_scenario
from revoletion.batch.signals import handling
from revoletion.common.time_axis import TimeAxis
from revoletion.economics.ledger import Finance, Ledger
from revoletion.model.network import Network
from revoletion.model.rows import Term
from revoletion.simulation import diagnosis
from revoletion.solve import progress
from revoletion.solve.backends import Solver
from revoletion.solve.options import SolverOptions

SOLVERS = ["highs", "pyomo_highs"] + ["cbc"] * bool(shutil.which("cbc")) + ["glpk"] * bool(shutil.which("glpsol"))
WEIGHTS = np.random.default_rng(0).integers(1, 100, (6, 60)) * 1000.0
GOALS = WEIGHTS.sum(axis=1) // 2000 * 1000


def market_split(may_miss):
    """Sixty choices must split six sums in half, which no solver settles in minutes. A missed kW costs 1."""
    axis = TimeAxis(pd.Timestamp("2024-01-01", tz="UTC"), pd.Timedelta("1h"), 1)
    net = Network(axis, slice(0, 1), Ledger(Finance(1, 0, 1)), cost_eps=0)
    net.sink(("load", "sink"), net.bus("ac"), net.flow(fix=1000.0))
    net.source(("supply", "source"), net.bus("ac"), net.flow())
    net.add_variable(("split", "taken"), 60, binary=True)
    net.add_variable(("split", "missed"), 6, price=1e-3)
    for row, (weights, goal) in enumerate(zip(WEIGHTS, GOALS, strict=True)):
        terms = [Term(("split", "taken"), weights), Term(("split", "missed"), may_miss, at=np.array([row]))]
        net.require(f"sum {row}", terms, lower=goal, upper=goal, summed=True)
    return net


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_best_solution_so_far_is_kept(solver):
    found = Solver(SolverOptions(solver, time_limit=1)).solve(market_split(may_miss=1.0))
    assert found.status == "time_limit"
    taken = found.values["split", "taken"]
    assert taken == pytest.approx(taken.round(), abs=1e-5)
    missed = GOALS - WEIGHTS @ taken.round()
    assert found.values["split", "missed"] == pytest.approx(missed, abs=1)
    assert found.objective == pytest.approx(missed.sum() / 1000, abs=1e-2)
    assert found.mip_gap == pytest.approx(1, abs=0.01) or (solver == "glpk" and found.mip_gap is None)  # the bound is 0


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seconds", [0.001, 0.3])
def test_a_point_of_the_relaxation_is_no_solution(solver, seconds):
    found = Solver(SolverOptions(solver, time_limit=seconds)).solve(market_split(may_miss=0.0))
    assert (found.status, found.values, found.mip_gap) == ("time_limit", {}, None)


def test_a_long_search_shows_its_gap(monkeypatch, caplog):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0.1)
    with caplog.at_level(logging.INFO, "revoletion"):
        Solver(SolverOptions(time_limit=1)).solve(market_split(may_miss=1.0))
    assert "Solving by branch and bound" in caplog.text
    assert ", gap 1.0e+00 after" in caplog.text


def test_a_signal_during_a_search_is_no_failed_solve(monkeypatch):
    monkeypatch.setattr(progress.Ticker, "tick", lambda *given: signal.raise_signal(signal.SIGTERM))
    with handling(signal.SIGTERM, signal.default_int_handler), pytest.raises(KeyboardInterrupt):
        Solver(SolverOptions(time_limit=5)).solve(market_split(may_miss=1.0))
    monkeypatch.undo()
    assert Solver(SolverOptions(time_limit=0.5)).solve(market_split(may_miss=1.0)).status == "time_limit"


@pytest.mark.parametrize(("seconds", "cause"), [(150, "stopped after the time_limit of 150 s"), (1000, "lacks")])
def test_the_solves_of_a_diagnosis_share_one_time_limit(tmp_path, monkeypatch, seconds, cause):
    """A trip that is too long takes two solves to explain, and the diagnosis's clock gains 100 s before each."""
    monkeypatch.setattr(diagnosis, "time", SimpleNamespace(monotonic=count(0, 100).__next__))
    scenario = sites.load(tmp_path, grid=sites.grid(), bev=sites.vehicles([sites.Trip(4, 7, 30_000)]))
    result = solve_scenario(scenario, time_limit=seconds, check=False)
    assert result.status == "infeasible"
    assert cause in result.exception
