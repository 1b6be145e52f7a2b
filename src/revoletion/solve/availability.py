"""Which solver a name stands for on this machine."""

import shutil
from functools import cache

from revoletion.common.errors import InputError
from revoletion.common.warnings import warn
from revoletion.inputs.parameters.declarations import suggest
from revoletion.solve.options import MATRIX, MATRIX_NAMES, PYOMO_HIGHS

_PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}
_FREE = (*MATRIX_NAMES, PYOMO_HIGHS, *_PROGRAMS)
_NAMES = (*_FREE, "gurobi")
_TRIAL_VARIABLES = 2000  # the limit of the licence that comes with gurobipy


def choose_solver(name: str, *, warns: bool = True) -> str:
    """A solver that pyomo knows but that cannot run here gives a warning, and HiGHS."""
    name = name.strip().casefold().replace("gplk", "glpk")
    if name in (*MATRIX_NAMES, PYOMO_HIGHS) or _is_usable(name):
        return name
    if warns:
        cause = "The solver %s is not installed or not licensed here; using HiGHS, which finds the same optimum"
        warn("solver_missing", cause, name)
    return MATRIX


@cache
def _is_usable(name: str) -> bool:
    if name in _PROGRAMS:
        return shutil.which(_PROGRAMS[name]) is not None
    import pyomo.environ as pyo

    from revoletion.solve.pyomo_solvers import quiet_pyomo

    if name not in pyo.SolverFactory:
        raise InputError(
            f"unknown solver {name!r}; accepted: {', '.join(_NAMES)} or another that pyomo knows{suggest(name, _NAMES)}"
        )
    with quiet_pyomo():
        try:
            return bool(pyo.SolverFactory(name).available(exception_flag=False))
        except Exception:  # each solver's plug-in fails in its own way
            return False


def is_licensed_for(name: str, variables: int) -> bool:
    """A trial licence shows its limit only on a model that is too large, and building ours can take minutes."""
    return name in _FREE or variables <= _TRIAL_VARIABLES or _has_full_licence(name)


@cache
def _has_full_licence(name: str) -> bool:
    import pyomo.environ as pyo

    from revoletion.solve.pyomo_solvers import quiet_pyomo

    probe = pyo.ConcreteModel()
    probe.x = pyo.Var(range(_TRIAL_VARIABLES + 1), bounds=(0, 1))
    probe.row = pyo.Constraint(expr=pyo.quicksum(probe.x.values()) >= 1)
    probe.objective = pyo.Objective(expr=pyo.quicksum(probe.x.values()))
    try:
        with quiet_pyomo():
            pyo.SolverFactory(name).solve(probe)
    except Exception as error:
        return not is_licence_error(error)
    return True


def is_licence_error(error: Exception) -> bool:
    return "licen" in str(error).casefold()
