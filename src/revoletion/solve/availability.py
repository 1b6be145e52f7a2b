"""Which solver a name stands for on this machine."""

import logging
import shutil
from functools import cache

from revoletion.errors import InputError
from revoletion.inputs.parameters import suggest
from revoletion.solve.options import MATRIX, PYOMO_HIGHS

logger = logging.getLogger(__name__)

_PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}
_NAMES = (MATRIX, PYOMO_HIGHS, *_PROGRAMS, "gurobi")


def choose_solver(name: str) -> str:
    """A solver that pyomo knows but that cannot run here gives a warning, and HiGHS."""
    name = name.strip().casefold().replace("gplk", "glpk")
    if name in (MATRIX, PYOMO_HIGHS) or _is_usable(name):
        return name
    logger.warning(
        "The solver %s is not installed or not licensed here; using HiGHS, which finds the same optimum", name
    )
    return MATRIX


@cache
def _is_usable(name: str) -> bool:
    if name in _PROGRAMS:
        return shutil.which(_PROGRAMS[name]) is not None
    import pyomo.environ as pyo

    from revoletion.solve.pyomo_model import quiet_pyomo

    if name not in pyo.SolverFactory:
        raise InputError(
            f"unknown solver {name!r}; accepted: {', '.join(_NAMES)} or another that pyomo knows{suggest(name, _NAMES)}"
        )
    with quiet_pyomo():
        try:
            return bool(pyo.SolverFactory(name).available(exception_flag=False))
        except Exception:  # each solver's plug-in fails in its own way
            return False


def is_licence_error(error: Exception) -> bool:
    """A trial licence shows its limit only when a model is too large for it."""
    return "licen" in str(error).casefold()
