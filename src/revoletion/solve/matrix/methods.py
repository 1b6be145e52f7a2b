"""Choosing between the matrix back end's two methods, by the shape of a program."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.common.warnings import logger, warn
from revoletion.solve.matrix.branching import branch_and_bound
from revoletion.solve.matrix.highs import NotOptimal, solve_with_choices
from revoletion.solve.matrix.program import TIMELESS, USUAL_COST, GivenUp, Program, Result, reduce
from revoletion.solve.matrix.simplex import Simplex
from revoletion.solve.options import INTERIOR_POINT, MATRIX, SolverOptions

# From these numbers of columns on, the interior point method is quicker, even with the time that numba takes to load.
COLUMNS_IN_ANY = 300_000
COLUMNS_WITH_MANY_STORAGES, MANY_STORAGES = 60_000, 8
COLUMNS_WITH_LONG_LINKS = 40_000  # sizes, peaks, or sums over many steps as for a cap on CO2 or the tiers of a tariff
COLUMNS_IN_FAILURE = 20_000  # to prove that there is no solution, and to find the least shortfall
_LONG = 200  # entries of a row or column

# HiGHS's own search has cuts and heuristics, but solves each linear program without our methods.
FEW_CHOICES = 16
COLUMNS_FOR_BRANCHING = 20_000

_HANDED_OVER = "HiGHS takes over from the interior point method, as %s"


@dataclass(frozen=True)
class Task:
    """What the methods need to know of a program's network."""

    first_step: int
    has_tie_breaks: bool
    seeks_shortfall: bool  # in place of the least cost; most flows then tie, as they cost nothing


class MatrixSolver:
    """Solves a scenario's programs one after another."""

    def __init__(self, options: SolverOptions) -> None:
        self._options, self._simplex = options, Simplex(options)
        self._deadline = math.inf
        self.used_interior_point = False

    def solve(self, program: Program, task: Task) -> Result:
        """Raises NotOptimal."""
        options = self._options
        self._deadline = time.monotonic() + (options.time_limit or math.inf)
        if not len(program.choices):
            return Result(self._solve_linear(task, program, math.inf))
        is_large = options.solver == INTERIOR_POINT or len(program.cost) >= COLUMNS_FOR_BRANCHING
        if options.shortcuts and is_large and len(program.choices) <= FEW_CHOICES:
            return branch_and_bound(program, partial(self._solve_linear, task), options.mip_gap)
        return solve_with_choices(program, self._deadline, options)

    def _solve_linear(self, task: Task, program: Program, cutoff: float) -> Array:
        """The columns' values. A program whose optimum is above the `cutoff` may be called infeasible."""
        solver, cold = self._options.solver, not self._options.shortcuts
        reduction = reduce(program)
        if not reduction.feasible:
            raise NotOptimal("infeasible")
        if not reduction.free.any():
            return reduction.fixed
        helps_in_failure = solver == MATRIX and len(reduction.program.cost) >= COLUMNS_IN_FAILURE
        is_suited = solver == MATRIX and _suits_interior_point(reduction.program)
        is_first = solver == INTERIOR_POINT or is_suited or (helps_in_failure and task.seeks_shortfall)
        if not (cold or is_first):
            if (
                columns := self._simplex.from_good_start(reduction.program, task.first_step, self._deadline)
            ) is not None:
                return reduction.expand(columns)
            cold = True
        if self._options.shortcuts and (is_first or helps_in_failure):
            del reduction  # for its memory
            try:
                return self._by_interior_point(task, program, cutoff)
            except GivenUp as reason:
                if solver == INTERIOR_POINT and not reason.suspects_no_optimum:
                    warn("method_changed", _HANDED_OVER, str(reason))
                else:
                    logger.info(_HANDED_OVER, reason)
                cold |= reason.suspects_no_optimum  # good starts would only put off the cold solve that has to say so
            reduction = reduce(program)
        arguments = reduction.program, task.first_step, self._deadline
        columns = None if cold else self._simplex.from_good_start(*arguments)
        return reduction.expand(self._simplex.from_cold(*arguments) if columns is None else columns)

    def _by_interior_point(self, task: Task, whole: Program, cutoff: float) -> Array:
        try:
            from revoletion.solve.matrix.interior.method import solve_by_interior_point
        except ImportError as error:
            raise GivenUp(f"{error.name or 'numba'} cannot be imported") from None
        if task.seeks_shortfall and (dearest := whole.cost[whole.step != TIMELESS].max(initial=0)):
            # Its start is made for usual prices, and duals that have to grow a millionfold look like a runaway.
            whole, cutoff = replace(whole, cost=whole.cost * (USUAL_COST / dearest)), cutoff * USUAL_COST / dearest
        columns = solve_by_interior_point(whole, self._deadline, cutoff, has_tie_breaks=task.has_tie_breaks)
        self.used_interior_point = True
        return columns


def _suits_interior_point(program: Program) -> bool:
    """The simplex method crawls in long runs, where many batteries tie, and where rows or columns join many steps."""
    columns = len(program.cost)
    if columns >= COLUMNS_IN_ANY:
        return True
    if columns >= COLUMNS_WITH_MANY_STORAGES and program.is_level.sum() >= MANY_STORAGES * program.steps:
        return True
    return columns >= COLUMNS_WITH_LONG_LINKS and bool(
        np.sum((program.step == TIMELESS)[program.matrix.indices]) > _LONG
        or (np.diff(program.matrix.indptr)[program.row_step == TIMELESS] > _LONG).any()
    )
