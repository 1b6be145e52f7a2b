"""The pyomo back end: `solph.Model` with the side constraints, for any solver that pyomo knows."""

import contextlib
import io
import logging
import math
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from oemof import solph
from pyomo.common.tee import capture_output
from pyomo.contrib import appsi
from pyomo.repn import generate_standard_repn

from revoletion.economics.ledger import Key
from revoletion.model.network import Form, Network, Variable
from revoletion.model.rows import Rows
from revoletion.solve.matrix.program import TOLERANCE
from revoletion.solve.options import DUAL_TOLERANCE, PYOMO_HIGHS, Solution, SolverOptions
from revoletion.solve.solver_log import log_solver_output

_STATUS = {
    "optimal": "successful",
    "infeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",  # the diagnosis tells them apart
    "other": "infeasible",  # glpk's word for either
    "unbounded": "unbounded",
    "maxTimeLimit": "time_limit",
    "intermediateNonInteger": "time_limit",
}
# What each solver calls the time limit, the gap and the number of threads.
_OPTION_NAMES = {
    PYOMO_HIGHS: ("time_limit", "mip_rel_gap", "threads"),
    "cbc": ("seconds", "ratioGap", None),
    "glpk": ("tmlim", "mipgap", None),
    "gurobi": ("TimeLimit", "MIPGap", "Threads"),
    "cplex": ("timelimit", "mipgap", "threads"),
}
_TOLERANCES = {
    PYOMO_HIGHS: {"dual_feasibility_tolerance": DUAL_TOLERANCE},
    "cbc": {"dualTolerance": DUAL_TOLERANCE},
    "gurobi": {"OptimalityTol": DUAL_TOLERANCE},
}
_STRICT_INTEGERS = {
    PYOMO_HIGHS: {"mip_feasibility_tolerance": 1e-9},
    "cbc": {"integerTolerance": 1e-12},
    "gurobi": {"IntFeasTol": 1e-9},
}
_LEAK = 1e-3  # kW or kWh
_TOO_WIDE = "a size or size_max is too large for it to tell on from off; lower it to what could really be built"


class PyomoModel:
    def __init__(self, net: Network) -> None:
        self.model = solph.Model(net.system, debug=True)  # without `debug`, solph refuses a root logger at DEBUG
        self.contradictory = False  # a row without variables does not hold
        self._own_costs: list[Any] = []
        self.variables = {key: self._variables(key, variable) for key, variable in net.variables.items()}
        for rows in net.rows:
            self._add_rows(rows)
        self.model.objective.expr += pyo.quicksum(self._own_costs)

    def _add(self, name: str, component: Any) -> Any:
        name = re.sub(r"\W", "_", name[:100], flags=re.ASCII)
        while hasattr(self.model, name):
            name += "_"
        self.model.add_component(name, component)
        return component

    def _variables(self, key: Key, variable: Variable) -> list[Any]:
        model, holder, elements = self.model, variable.holder, range(variable.length)
        if isinstance(holder, solph.components.GenericStorage):
            block = model.GenericInvestmentStorageBlock if holder.investment else model.GenericStorageBlock
            held = block.invest if variable.form is Form.SIZE else block.storage_content
            return [held[holder, element] for element in elements]
        if variable.form is Form.FLOW:
            held = model.flow
        elif variable.form is Form.SIZE:
            held = (model.InvestNonConvexFlowBlock if holder.nonconvex else model.InvestmentFlowBlock).invest
        elif variable.form is Form.STATUS:
            held = (model.InvestNonConvexFlowBlock if holder.investment else model.NonConvexFlowBlock).status
        else:
            return self._own_variables(key, variable)
        source, target = holder.input, holder.output
        return [held[source, target, element] for element in elements]

    def _own_variables(self, key: Key, variable: Variable) -> list[Any]:
        domain = pyo.Binary if variable.form is Form.BINARY else pyo.Reals
        variables = list(self._add("_".join(("var", *key)), pyo.Var(range(variable.length), within=domain)).values())
        lowers, costs = (np.broadcast_to(value, variable.length).tolist() for value in (variable.lower, variable.cost))
        for element, lower, cost in zip(variables, lowers, costs, strict=True):
            element.setlb(lower)
            if cost:
                self._own_costs.append(cost * element)
        return variables

    def _add_rows(self, rows: Rows) -> None:
        terms: list[list[Any]] = [[] for _ in rows.lower]
        for part in rows.entries:
            variables = self.variables[part.key]
            for row, element, factor in zip(
                part.rows.tolist(), part.elements.tolist(), part.factors.tolist(), strict=True
            ):
                if factor:
                    terms[row].append(factor * variables[element])
        constraints = self._add(f"row_{rows.name}", pyo.ConstraintList())
        for own, lower, upper in zip(terms, rows.lower.tolist(), rows.upper.tolist(), strict=True):
            if own:
                constraints.add(pyo.quicksum(own) == lower if lower == upper else (lower, pyo.quicksum(own), upper))
            elif max(lower, -upper) > TOLERANCE:
                self.contradictory = True


def lp_text(net: Network) -> str:
    """The model in the CPLEX LP format, in kW and kWh."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.lp")
        PyomoModel(net).model.write(str(path), io_options={"symbolic_solver_labels": True})
        return path.read_text()


def solve_with_pyomo(net: Network, options: SolverOptions) -> Solution:
    built = PyomoModel(net)
    if built.contradictory:
        return Solution("infeasible")
    model = built.model
    # A variable of its own keeps the model a valid one for every solver when all of the site's flows are fixed.
    model.anchor = pyo.Var(bounds=(0, 1))
    model.anchored = pyo.Constraint(expr=model.anchor == 0)
    model.objective.expr += model.anchor
    is_integer = any(variable.form in (Form.BINARY, Form.STATUS) for variable in net.variables.values())
    output = io.StringIO()
    with quiet_pyomo(), capture_output(output) if options.verbose else contextlib.nullcontext():
        run = _run_highs if options.solver == PYOMO_HIGHS else _run_other
        settings = _solver_options(options, is_integer)
        condition, gap = run(model, options, settings)
        if is_integer and condition == "optimal" and _leaks(model):
            condition, gap = run(model, options, settings | _STRICT_INTEGERS.get(options.solver, {}))
            if condition != "optimal" or _leaks(model):
                return Solution("failed", detail=_TOO_WIDE)
    log_solver_output(output.getvalue())
    status = _STATUS.get(condition, "failed")
    if status != "successful":
        return Solution(status, mip_gap=gap if is_integer else None, detail=f"{options.solver} ended with {condition}")
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:  # no row and no cost holds it
            variable.set_value(variable.lb or 0, skip_validation=True)
    objective = pyo.value(model.objective)
    values = {
        key: np.maximum([variable.value for variable in variables], 0.0) * net.variables[key].scale
        for key, variables in built.variables.items()
    }
    # A solver that reports no bounds has still proven the gap that it was asked for.
    reached = options.mip_gap if gap is None else min(gap, options.mip_gap)
    return Solution(status, objective, values, reached if is_integer else None)


def _leaks(model: Any) -> bool:
    """Solvers take a millionth for "no", and a millionth of a huge `size_max` is a plant that nobody pays for."""
    for row in model.component_data_objects(pyo.Constraint):
        linear = generate_standard_repn(row.body, quadratic=False)
        terms = list(zip(linear.linear_coefs, linear.linear_vars, strict=True))
        if any(variable.is_binary() for _, variable in terms):
            choices = sum(factor * round(variable.value or 0) for factor, variable in terms if variable.is_binary())
            amounts = [factor * (variable.value or 0) for factor, variable in terms if not variable.is_binary()]
            body, slack = linear.constant + choices + sum(amounts), _LEAK + 1e-6 * sum(map(abs, amounts))
            if (row.has_lb() and body < row.lb - slack) or (row.has_ub() and body > row.ub + slack):
                return True
    return False


def _gap(found: Any, bound: Any) -> float | None:
    if not all(isinstance(value, int | float) and math.isfinite(value) for value in (found, bound)):
        return None
    return abs(found - bound) / max(abs(found), 1e-9)


def _solver_options(options: SolverOptions, is_integer: bool) -> dict[str, Any]:
    seconds = options.time_limit and (math.ceil(options.time_limit) if options.solver == "glpk" else options.time_limit)
    values = (seconds, options.mip_gap if is_integer else None, 1)  # the other cores are for other scenarios
    named = zip(_OPTION_NAMES.get(options.solver, ()), values, strict=False)
    return {name: value for name, value in named if name and value is not None} | _TOLERANCES.get(options.solver, {})


def _run_highs(model: Any, options: SolverOptions, settings: dict[str, Any]) -> tuple[str, float | None]:
    highspy.Highs.resetGlobalScheduler(True)  # HiGHS refuses another number of threads than it last ran with
    solver = appsi.solvers.Highs()
    solver.config.load_solution = False
    solver.config.stream_solver = options.verbose
    solver.highs_options = settings
    results = solver.solve(model)
    if results.termination_condition.name == "optimal":
        results.solution_loader.load_vars()
    return results.termination_condition.name, _gap(results.best_feasible_objective, results.best_objective_bound)


def _run_other(model: Any, options: SolverOptions, settings: dict[str, Any]) -> tuple[str, float | None]:
    solver = pyo.SolverFactory(options.solver)
    solver.options.update(settings)
    results = solver.solve(model, tee=options.verbose, load_solutions=False)
    condition = results.solver.termination_condition.name
    if condition == "optimal":
        model.solutions.load_from(results)
    elif options.time_limit and condition == "feasible":  # glpk, stopped with a solution that is not proven
        condition = "maxTimeLimit"
    return condition, _gap(results.problem.upper_bound, results.problem.lower_bound)


@contextlib.contextmanager
def quiet_pyomo() -> Iterator[None]:
    """pyomo prints warnings about outcomes that we report ourselves."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
