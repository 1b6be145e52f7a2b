"""Branching over a few choices, on sources with fixed costs whose best mix is known."""

import numpy as np
import pandas as pd
import pytest

from revoletion.common.time_axis import TimeAxis
from revoletion.economics.ledger import Finance, Ledger
from revoletion.model.network import Network
from revoletion.model.rows import Term
from revoletion.solve.backends import Solver
from revoletion.solve.matrix import methods
from revoletion.solve.matrix.highs import NotOptimal
from revoletion.solve.options import SolverOptions


def sources(*offers, load=10.0):
    """One hour's load in kW. Each offer has a fixed cost, a price per kWh and its most kW."""
    axis = TimeAxis(pd.Timestamp("2024-01-01", tz="UTC"), pd.Timedelta("1h"), 1)
    net = Network(axis, slice(0, 1), Ledger(Finance(1, 0, 1)), cost_eps=0)
    for number, (fixed, price, most) in enumerate(offers):
        net.add_variable((str(number), "power"), price=price / 1000)
        net.add_variable((str(number), "built"), 1, price=fixed, binary=True)
        net.require(f"{number}", [Term((str(number), "power")), Term((str(number), "built"), -1000 * most)], upper=0)
    net.require("load", [Term((str(number), "power")) for number in range(len(offers))], lower=1000 * load)
    return net


@pytest.fixture(autouse=True)
def always_branching(monkeypatch):
    monkeypatch.setattr(methods, "COLUMNS_FOR_BRANCHING", 0)
    monkeypatch.delattr(methods, "solve_with_choices")


@pytest.mark.parametrize("solver", ["simplex", "interior_point"])
@pytest.mark.parametrize(
    ("offers", "built", "cost"),
    [
        ([(5, 1, 100)], [1], 5 + 10),
        ([(50, 1, 100), (5, 3, 100)], [0, 1], 5 + 30),
        ([(10, 1, 100), (5, 3, 100)], [1, 0], 10 + 10),
        ([(1, 1, 6), (5, 3, 100)], [1, 1], 1 + 6 + 5 + 12),
        ([(50, 1, 1e9), (5, 3, 100), (40, 2, 100)], [0, 1, 0], 5 + 30),  # the relaxation takes 1e-8 of the first
        ([(4, 1, 6), (3, 1, 6), (9, 1, 10), (2, 1, 3)], [1, 1, 0, 0], 4 + 3 + 10),
    ],
)
def test_the_cheapest_mix_is_found(solver, offers, built, cost):
    found = Solver(SolverOptions(solver)).solve(sources(*offers))
    assert [found.values[str(number), "built"][0] for number in range(len(offers))] == built
    assert (found.objective, found.mip_gap) == pytest.approx((cost, 0), abs=1e-6)


@pytest.mark.parametrize("count", [2, 3])
def test_no_mix_may_be_enough(count):
    assert Solver(SolverOptions()).solve(sources(*[(1, 1, 3)] * count)).status == "infeasible"


def test_a_wide_gap_ends_the_search_and_is_reported():
    """The relaxation costs 10 + 3 + 4 x 4/6, and the first two sources taken whole cost 17."""
    found = Solver(SolverOptions(mip_gap=0.1)).solve(sources((4, 1, 6), (3, 1, 6), (9, 1, 10)))
    assert (found.objective, found.mip_gap) == pytest.approx((17, (4 / 3) / 17))


@pytest.mark.parametrize(("solves", "cost"), [(0, np.nan), (1, 50 + 5 + 10)])
def test_at_the_time_limit_the_best_mix_so_far_is_kept(monkeypatch, solves, cost):
    solve, left = methods.MatrixSolver._solve_linear, [None] * solves

    def limited(*given):
        if not left:
            raise NotOptimal("time_limit")
        return left.pop() or solve(*given)

    monkeypatch.setattr(methods.MatrixSolver, "_solve_linear", limited)
    found = Solver(SolverOptions()).solve(sources((50, 1, 100), (5, 3, 100)))
    assert (found.status, found.mip_gap, bool(found.values)) == ("time_limit", None, bool(solves))
    assert found.objective == pytest.approx(cost, nan_ok=True)
