"""What the matrix back end does with solph features that no block of ours emits."""

import gc

import highspy
import pandas as pd
import pytest
import sites
from oemof import solph

from revoletion.common.time_axis import TimeAxis
from revoletion.economics.ledger import Finance, Ledger
from revoletion.model.network import Network
from revoletion.model.rows import Term
from revoletion.solve.backends import Solver
from revoletion.solve.options import SolverOptions


def two_hours(**cheap):
    """1 kW of load, with a cheap source at 1 per kWh and an expensive one at 10."""
    grid = TimeAxis(pd.Timestamp("2024-01-01", tz="UTC"), pd.Timedelta("1h"), 2)
    net = Network(grid, slice(0, 2), Ledger(Finance(1, 0, 1)), cost_eps=0)
    bus = net.bus("ac")
    net.sink(("load", "sink"), bus, net.flow(fix=1000.0))
    net.source(("cheap", "source"), bus, solph.Flow(**{"nominal_capacity": 2, "variable_costs": 1} | cheap))
    net.source(("dear", "source"), bus, solph.Flow(variable_costs=10))
    return net


def solved(net):
    solver = Solver(SolverOptions())
    return solver.solve(net).objective, solver.used


@pytest.mark.parametrize(
    ("option", "cost", "back_end"),
    [
        ({}, 2, "highs"),
        ({"maximum": [0.25, 1]}, 0.5 + 5 + 1, "highs"),
        ({"nominal_capacity": solph.Investment(ep_costs=3)}, 3 + 2, "highs"),
        ({"full_load_time_max": 0.5}, 1 + 10, "pyomo_highs"),
        ({"full_load_time_max": 0}, 20, "pyomo_highs"),
        ({"positive_gradient_limit": 0, "maximum": [0, 1]}, 20, "pyomo_highs"),
        ({"minimum": 0.75, "nonconvex": solph.NonConvex()}, 20, "highs"),
        ({"maximum": [1, 0], "minimum": [0.1, 0.1], "nonconvex": solph.NonConvex()}, 1 + 10, "highs"),
        ({"minimum": [0.1, 0.75], "nonconvex": solph.NonConvex(minimum_uptime=[2, 1])}, 20, "highs"),
        ({"nonconvex": solph.NonConvex(minimum_downtime=1)}, 10 + 1, "highs"),  # solph then starts it locked
        ({"nonconvex": solph.NonConvex(activity_costs=3)}, 2 * (1 + 3), "pyomo_highs"),
        ({"nominal_capacity": solph.Investment(ep_costs=3, existing=0.5)}, 1.5 + 2, "pyomo_highs"),
    ],
)
def test_a_feature_is_covered_or_declined_but_never_ignored(option, cost, back_end):
    assert solved(two_hours(**option)) == (pytest.approx(cost), back_end)


def test_a_component_of_another_class_is_declined():
    class OwnSink(solph.components.Sink):
        pass

    net = two_hours()
    net.add(OwnSink, ("own", "sink"), inputs={net.bus("ac"): net.flow(fix=500.0)})
    assert solved(net) == (pytest.approx(3), "pyomo_highs")


@pytest.mark.parametrize(
    ("option", "cost", "back_end"),
    [
        ({"balanced": False}, 1, "highs"),
        ({"balanced": True}, 2, "highs"),
        ({"balanced": False, "storage_costs": 1, "min_storage_level": 0.5}, 1.5 + 2 * 0.5, "pyomo_highs"),
    ],
)
def test_storage_options(option, cost, back_end):
    net = two_hours()
    ends = {"inputs": {net.bus("ac"): net.flow()}, "outputs": {net.bus("ac"): net.flow()}}
    net.add(solph.components.GenericStorage, ("a", "b"), nominal_capacity=1, initial_storage_level=1, **ends, **option)
    assert solved(net) == (pytest.approx(cost), back_end)


def test_no_sequence_outlives_its_horizon(tmp_path):
    held = vars(solph.Flow)["maximum"].data
    gc.collect()
    before = len(held)
    sites.solve(tmp_path, sites.rolling(4, 1), dem=sites.demand(1000), grid=sites.grid(), ess=sites.battery(1000))
    assert len(held) <= before


def test_a_model_that_highs_refuses_is_a_failure_with_its_cause():
    net = two_hours()
    net.add_variable(("a", "b"))
    net.add_variable(("a", "c"))
    net.require("huge", [Term(("a", "b"), 1e16), Term(("a", "c"))], lower=1000)
    found = Solver(SolverOptions()).solve(net)
    assert (found.status, found.detail[:23]) == ("failed", "HiGHS refused the model")


@pytest.mark.parametrize("solver", ["highs", "pyomo_highs"])
@pytest.mark.parametrize(("asked", "passed"), [(1e-5, [1e-5]), (1e-13, [1e-10]), (0, [])])
def test_the_dual_tolerance_reaches_highs(monkeypatch, solver, asked, passed):
    calls, set_option = [], highspy.Highs.setOptionValue
    monkeypatch.setattr(highspy.Highs, "setOptionValue", lambda *given: calls.append(given[1:]) or set_option(*given))
    Solver(SolverOptions(solver, dual_tolerance=asked)).solve(two_hours())
    assert [value for name, value in calls if name == "dual_feasibility_tolerance"] == passed
