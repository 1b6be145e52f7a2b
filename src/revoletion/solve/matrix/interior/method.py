"""The interior point method from a program to a point that passes the check."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from revoletion.common.messages import get_logger
from revoletion.common.time_axis import Array
from revoletion.solve.matrix import check
from revoletion.solve.matrix.highs import NotOptimal
from revoletion.solve.matrix.interior.barrier import Barrier
from revoletion.solve.matrix.interior.normal_equations import NormalEquations
from revoletion.solve.matrix.interior.ordering import order
from revoletion.solve.matrix.interior.polish import lower_sizes, without_dust
from revoletion.solve.matrix.interior.standard_form import StandardForm
from revoletion.solve.matrix.program import TOLERANCE, GivenUp, Program, Reduction
from revoletion.solve.matrix.stays import Stays
from revoletion.solve.matrix.substitution import Substitution
from revoletion.solve.progress import Ticker

logger = get_logger(__name__)

_ATTEMPTS = ((1e-10, 1e-4), (1e-11, 1e-6))  # the gap to reach, and then what counts as dust, in kW or kWh
_MOST_ITERATIONS = 400
_PATIENCE = 12  # iterations in which the gap or the rows' error must fall by a tenth
_RUNAWAY = 1e7  # times the largest cost for a dual, and kW or kWh for a column
_ROW_ERROR = 1e-5  # kW or kWh
_TIE_BREAK = 2e-6  # for a kW in a step


def solve_by_interior_point(whole: Program, reduction: Reduction, deadline: float, *, has_tie_breaks: bool) -> Array:
    """The columns of the whole program. Raises GivenUp, or NotOptimal at the deadline."""
    program = reduction.program
    # More threads gain nothing on fronts this small, and would make the last digits depend on their number.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        columns, duals = _checked(whole, reduction, _candidates(program, deadline))
        if has_tie_breaks:
            return columns
        # Among equal optima the method takes the middle, where a battery may charge and discharge at once.
        frugal = replace(program, cost=program.cost + _TIE_BREAK * ~program.is_level)
        return _checked(whole, reduction, ((values, duals) for values, _ in _candidates(frugal, deadline)))[0]


def _checked(whole: Program, reduction: Reduction, candidates: Iterator[tuple[Array, Array]]) -> tuple[Array, Array]:
    for values, duals in candidates:
        columns = reduction.expand(values)
        violation, gap = check.violation(whole, columns), check.gap(reduction.program, columns[reduction.free], duals)
        logger.debug("Interior point: rows and bounds hold within %.1e, and the gap is %.1e", violation, gap)
        if violation <= check.MOST_VIOLATION and gap <= check.MOST_GAP:
            return columns, duals
    raise GivenUp("its result did not pass the check")


def _candidates(program: Program, deadline: float) -> Iterator[tuple[Array, Array]]:
    """Values and duals, each pair more exact than the one before."""
    substitution = Substitution(program)
    smaller = substitution.smaller()
    if not (smaller.lower <= smaller.upper + TOLERANCE).all():
        raise GivenUp("some bounds contradict each other", suspects_no_optimum=True)
    stays = Stays(smaller) or None
    form = StandardForm.of(stays.smaller(smaller) if stays else smaller)
    del smaller
    equations = NormalEquations(form.matrix, order(form))
    barrier, ticker = Barrier(form, equations), Ticker()
    for gap, dust in _ATTEMPTS:
        _converge(barrier, gap, deadline, ticker)
        values, duals = form.columns(without_dust(form, equations, barrier.x, dust)), equations.by_row(barrier.y)
        if stays:
            values, duals = stays.values(values), stays.duals(duals)
        values = substitution.values(values)
        lower_sizes(program, values)
        yield values, substitution.duals(duals)


def _converge(barrier: Barrier, gap: float, deadline: float, ticker: Ticker) -> None:
    """A program without an optimum shows itself by running away or standing still. Only HiGHS may say which it is."""
    history: list[tuple[float, float]] = []
    while not (barrier.gap <= gap and barrier.row_error <= _ROW_ERROR):
        if time.monotonic() > deadline:
            raise NotOptimal("time_limit")
        history.append((barrier.products, max(barrier.row_error, _ROW_ERROR)))
        is_stuck = len(history) > _PATIENCE and not (np.divide(history[-1], history[-_PATIENCE]) < 0.9).any()
        if is_stuck or barrier.iterations >= _MOST_ITERATIONS or not barrier.magnitude < _RUNAWAY:
            if barrier.gap <= check.MOST_GAP and barrier.row_error <= check.MOST_VIOLATION:
                return
            raise GivenUp("it did not converge", suspects_no_optimum=barrier.gap > 1e-3 or barrier.row_error > 1e-3)
        barrier.iterate()
        logger.debug(
            "Interior point: iteration %d, gap %.1e, rows within %.1e",
            barrier.iterations,
            barrier.gap,
            barrier.row_error,
        )
        ticker.tick("the interior point method", barrier.iterations, barrier.gap)
