"""Solving the pyomo model with any solver that pyomo knows."""

import contextlib
import io
import logging
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.contrib import appsi
from pyomo.repn import generate_standard_repn

from revoletion.model.network import Form, Network
from revoletion.solve.interrupts import passing_on_interrupts
from revoletion.solve.options import (
    LEAK,
    LEAST_DUAL_TOLERANCE,
    MOST_VIOLATION,
    PYOMO_HIGHS,
    STRICT_INTEGER_TOLERANCE,
    TOO_WIDE,
    Solution,
    SolverOptions,
)
from revoletion.solve.progress import Ticker
from revoletion.solve.pyomo_model import PyomoModel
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
_DUAL_TOLERANCES = {  # the option's name, and the least that it takes
    PYOMO_HIGHS: ("dual_feasibility_tolerance", LEAST_DUAL_TOLERANCE),
    "cbc": ("dualTolerance", LEAST_DUAL_TOLERANCE),
    "gurobi": ("OptimalityTol", 1e-9),
}
_STRICT_INTEGERS = {
    PYOMO_HIGHS: {"mip_feasibility_tolerance": STRICT_INTEGER_TOLERANCE},
    "cbc": {"integerTolerance": 1e-12},
    "gurobi": {"IntFeasTol": STRICT_INTEGER_TOLERANCE},
}
_LEAST_SECONDS = 0.1  # as some solvers take a limit of 0 for none
_NO_BOUND = 1e30  # some solvers write a huge number for infinity


@dataclass(frozen=True)
class _End:
    condition: str  # pyomo's word
    bound: Any = None  # on the objective, if the solver names one
    has_values: bool = False  # they are loaded into the model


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
    output, run = io.StringIO(), _run_highs if options.solver == PYOMO_HIGHS else _run_other
    with quiet_pyomo(), capture_output(output) if options.verbose and run is _run_other else contextlib.nullcontext():
        began = time.monotonic()
        end = run(model, options, _solver_options(options, is_integer))
        if is_integer and end.condition == "optimal" and not _is_feasible(model, LEAK):
            if strict := _STRICT_INTEGERS.get(options.solver):
                left = options.time_limit and max(options.time_limit - (time.monotonic() - began), _LEAST_SECONDS)
                options = replace(options, time_limit=left)
                end = run(model, options, _solver_options(options, is_integer) | strict)
            if _STATUS.get(end.condition) != "time_limit" and not (end.has_values and _is_feasible(model)):
                return Solution("failed", detail=TOO_WIDE)
    log_solver_output(output.getvalue())
    status = _STATUS.get(end.condition, "failed")
    # A solver that is stopped may hand back a point of the relaxation, so what it holds is checked first.
    has_incumbent = status == "time_limit" and is_integer and end.has_values and _is_feasible(model)
    if status != "successful" and not has_incumbent:
        return Solution(status, detail=f"{options.solver} ended with {end.condition}")
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(_value(variable), skip_validation=True)
    objective = pyo.value(model.objective)
    values = {
        key: np.maximum([variable.value for variable in variables], 0.0) * net.variables[key].scale
        for key, variables in built.variables.items()
    }
    gap = _gap(objective, end.bound)
    if status == "successful":  # a solver that reports no bound has still proven the gap that it was asked for
        gap = options.mip_gap if gap is None else min(gap, options.mip_gap)
    return Solution(status, objective, values, gap if is_integer else None)


def _value(variable: Any) -> float:
    """A variable that is in no row and has no cost gets no value from the solver."""
    return (variable.lb or 0) if variable.value is None else variable.value


def _is_feasible(model: Any, slack: float = MOST_VIOLATION) -> bool:
    """Whether all rows hold once each choice is rounded.

    Solvers take a millionth for "no", and a millionth of a huge `size_max` is a plant that nobody pays for.
    """
    for variable in model.component_data_objects(pyo.Var):
        value = _value(variable)
        if variable.is_integer() and abs(value - round(value)) > MOST_VIOLATION:
            return False
        if not _is_within(variable, value, MOST_VIOLATION + 1e-6 * abs(value)):
            return False
    for row in model.component_data_objects(pyo.Constraint):
        linear = generate_standard_repn(row.body, quadratic=False)
        terms = list(zip(linear.linear_coefs, linear.linear_vars, strict=True))
        choices = sum(factor * round(_value(variable)) for factor, variable in terms if variable.is_integer())
        amounts = [factor * _value(variable) for factor, variable in terms if not variable.is_integer()]
        if not _is_within(row, linear.constant + choices + sum(amounts), slack + 1e-6 * sum(map(abs, amounts))):
            return False
    return True


def _is_within(bounded: Any, value: float, slack: float) -> bool:
    return not (bounded.has_lb() and value < bounded.lb - slack) and not (
        bounded.has_ub() and value > bounded.ub + slack
    )


def _gap(found: float, bound: Any) -> float | None:
    if not (isinstance(bound, int | float) and abs(bound) < _NO_BOUND):
        return None
    return abs(found - bound) / max(abs(found), 1e-9)


def _solver_options(options: SolverOptions, is_integer: bool) -> dict[str, Any]:
    seconds = options.time_limit and (math.ceil(options.time_limit) if options.solver == "glpk" else options.time_limit)
    values = (seconds, options.mip_gap if is_integer else None, 1)  # the other cores are for other scenarios
    named = zip(_OPTION_NAMES.get(options.solver, ()), values, strict=False)
    settings: dict[str, Any] = {name: value for name, value in named if name and value is not None}
    if options.dual_tolerance and options.solver in _DUAL_TOLERANCES:
        name, least = _DUAL_TOLERANCES[options.solver]
        settings[name] = max(options.dual_tolerance, least)
    if options.solver == "cbc":
        settings["timeMode"] = "elapsed"  # by default it counts only the processor's time
    return settings


class _Highs(appsi.solvers.Highs):
    """pyomo's own way to run HiGHS hides all that is printed meanwhile, and swallows Ctrl-C."""

    def _solve(self, timer: Any) -> Any:
        highs, ticker = self._solver_model, Ticker()
        for name, value in (
            {"output_flag": self.config.stream_solver, "log_to_console": False} | self.highs_options
        ).items():
            highs.setOptionValue(name, value)
        highs.cbLogging.subscribe(lambda event: log_solver_output(event.message))
        # Python sees a signal only while Python runs, as it does in these.
        highs.cbSimplexInterrupt.subscribe(
            lambda event: ticker.tick("the simplex method", event.data_out.simplex_iteration_count)
        )
        highs.cbMipInterrupt.subscribe(
            lambda event: ticker.tick("branch and bound", event.data_out.mip_node_count, event.data_out.mip_gap)
        )
        with passing_on_interrupts():
            highs.run()
        return self._postsolve(timer)


def _run_highs(model: Any, options: SolverOptions, settings: dict[str, Any]) -> _End:
    highspy.Highs.resetGlobalScheduler(True)  # HiGHS refuses another number of threads than it last ran with
    solver = _Highs()
    solver.config.load_solution = False
    solver.config.stream_solver = options.verbose
    solver.highs_options = settings
    results = solver.solve(model)
    has_values = results.best_feasible_objective is not None
    if has_values:
        results.solution_loader.load_vars()
    return _End(results.termination_condition.name, results.best_objective_bound, has_values)


def _run_other(model: Any, options: SolverOptions, settings: dict[str, Any]) -> _End:
    solver = pyo.SolverFactory(options.solver)
    solver.options.update(settings)
    results = solver.solve(model, tee=options.verbose, load_solutions=False)
    condition = results.solver.termination_condition.name
    seconds = getattr(results.solver, "time", None)
    is_late = options.time_limit and isinstance(seconds, float) and seconds >= options.time_limit
    # At its limit glpk says "feasible", and CBC, depending on where it is, "unknown" or even "infeasible".
    if condition != "optimal" and (is_late or (options.time_limit and condition == "feasible")):
        condition = "maxTimeLimit"
    has_values = condition in ("optimal", "maxTimeLimit") and len(results.solution) > 0
    if has_values:
        results.solver.status = pyo.SolverStatus.ok  # pyomo loads nothing from a run that it calls an error
        model.solutions.load_from(results)
    return _End(condition, results.problem.lower_bound, has_values)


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
