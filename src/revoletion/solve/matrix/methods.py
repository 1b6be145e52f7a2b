"""Choosing between the matrix back end's two methods, by the shape of a program."""

import math
import time

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.common.warnings import logger, warn
from revoletion.solve.matrix.highs import NotOptimal
from revoletion.solve.matrix.program import TIMELESS, GivenUp, Program, reduce
from revoletion.solve.matrix.shortcuts import Simplex
from revoletion.solve.options import INTERIOR_POINT, MATRIX, SolverOptions

# From these numbers of columns on, the interior point method is quicker even if it has to be compiled first.
MANY_STORAGES = 20
COLUMNS_WITH_MANY_STORAGES = 250_000
COLUMNS_WITH_SIZES = 200_000  # or peaks
COLUMNS_WITH_BOTH = 60_000
COLUMNS_WITH_SUMS = 50_000  # over many steps, as for a cap on CO2 or the tiers of a tariff
_LONG = 200  # entries of a row or column

_HANDED_OVER = "HiGHS takes over from the interior point method, as %s"


class MatrixSolver:
    """Solves a scenario's programs one after another."""

    def __init__(self, options: SolverOptions) -> None:
        self._options, self._simplex = options, Simplex(options)
        self.used_interior_point = False

    def solve(self, program: Program, first_step: int, *, has_tie_breaks: bool) -> Array:
        """The columns' values. Raises NotOptimal."""
        options = self._options
        deadline, cold = time.monotonic() + (options.time_limit or math.inf), not options.shortcuts
        reduction = reduce(program)
        if not reduction.feasible:
            raise NotOptimal("infeasible")
        if not reduction.free.any():
            return reduction.fixed
        is_forced = options.solver == INTERIOR_POINT
        if not cold and (is_forced or (options.solver == MATRIX and _suits_interior_point(reduction.program))):
            del reduction  # for its memory
            try:
                return self._by_interior_point(program, deadline, has_tie_breaks)
            except GivenUp as reason:
                if is_forced and not reason.suspects_no_optimum:
                    warn("method_changed", _HANDED_OVER, str(reason))
                else:
                    logger.info(_HANDED_OVER, reason)
                cold = reason.suspects_no_optimum  # good starts would only put off the cold solve that has to say so
            reduction = reduce(program)
        return reduction.expand(self._simplex.solve(reduction.program, first_step, deadline, cold=cold))

    def _by_interior_point(self, whole: Program, deadline: float, has_tie_breaks: bool) -> Array:
        try:
            from revoletion.solve.matrix.interior.method import solve_by_interior_point
        except ImportError as error:
            raise GivenUp(f"{error.name or 'numba'} cannot be imported") from None
        columns = solve_by_interior_point(whole, deadline, has_tie_breaks=has_tie_breaks)
        self.used_interior_point = True
        return columns


def _suits_interior_point(program: Program) -> bool:
    """The simplex method crawls where many batteries tie, and where rows or columns join many steps."""
    columns = len(program.cost)
    if columns < min(COLUMNS_WITH_SUMS, COLUMNS_WITH_MANY_STORAGES):
        return False
    has_many = np.sum(program.is_level) >= MANY_STORAGES * program.steps
    has_sizes = np.sum((program.step == TIMELESS)[program.matrix.indices]) > _LONG
    has_sums = (np.diff(program.matrix.indptr)[program.row_step == TIMELESS] > _LONG).any()
    limits = (
        (has_many, COLUMNS_WITH_MANY_STORAGES),
        (has_sizes, COLUMNS_WITH_SIZES),
        (has_many and has_sizes, COLUMNS_WITH_BOTH),
        (has_sums, COLUMNS_WITH_SUMS),
    )
    return any(applies and columns >= least for applies, least in limits)
