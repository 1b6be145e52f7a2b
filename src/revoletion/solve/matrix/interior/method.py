"""The interior point method from a program to a point that passes the check."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from revoletion.common.time_axis import Array
from revoletion.common.warnings import logger
from revoletion.solve.matrix import check
from revoletion.solve.matrix.interior.polish import lower_sizes
from revoletion.solve.matrix.interior.search import Search
from revoletion.solve.matrix.program import TOLERANCE, GivenUp, Program, reduce
from revoletion.solve.matrix.substitution import Substitution

_ATTEMPTS = ((1e-10, 1e-4), (1e-11, 1e-6))  # the gap to reach, and then what counts as dust, in kW or kWh
_TIE_BREAK = 2e-6  # for a kW in a step


def solve_by_interior_point(whole: Program, deadline: float, *, has_tie_breaks: bool) -> Array:
    """The program's columns. Raises GivenUp, or NotOptimal at the deadline."""
    # More threads gain nothing on fronts this small, and would make the last digits depend on their number.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        for gap, dust in _ATTEMPTS:
            values, duals = Search(_smallest(whole), deadline).optimum(gap, dust)
            if not has_tie_breaks:
                # Among equal optima the method takes the middle, where a battery may charge and discharge at once.
                frugal = replace(whole, cost=whole.cost + _TIE_BREAK * ~whole.is_level)
                values = Search(_smallest(frugal), deadline).optimum(gap, dust)[0]
            columns = _checked(whole, values, duals)
            if columns is not None:
                return columns
    raise GivenUp("its result did not pass the check")


def _smallest(whole: Program) -> Program:
    """The way back from it is not kept but found again, as it takes as much memory as the search itself."""
    smallest = Substitution(reduce(whole).program).smaller()
    if not (smallest.lower <= smallest.upper + TOLERANCE).all():
        raise GivenUp("some bounds contradict each other", suspects_no_optimum=True)
    return smallest


def _checked(whole: Program, values: Array, duals: Array) -> Array | None:
    """The whole program's columns for an optimum of the smallest one, if they pass the check."""
    reduction = reduce(whole)
    substitution = Substitution(reduction.program)
    values, duals = substitution.values(values), substitution.duals(duals)
    lower_sizes(reduction.program, values)
    columns = reduction.expand(values)
    violation, gap = check.violation(whole, columns), check.gap(reduction.program, columns[reduction.free], duals)
    logger.debug("Interior point: rows and bounds hold within %.1e, and the gap is %.1e", violation, gap)
    return columns if violation <= check.MOST_VIOLATION and gap <= check.MOST_GAP else None
