"""The interior point method from a program to a point that passes the check."""

import math
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from revoletion.common.time_axis import Array
from revoletion.common.warnings import logger
from revoletion.solve.matrix import check
from revoletion.solve.matrix.highs import NotOptimal
from revoletion.solve.matrix.interior.polish import lower_sizes
from revoletion.solve.matrix.interior.search import Refuted, Search, give_back_memory
from revoletion.solve.matrix.program import TOLERANCE, GivenUp, Program, reduce
from revoletion.solve.matrix.substitution import Substitution
from revoletion.solve.options import MOST_VIOLATION

_ATTEMPTS = ((1e-10, 1e-4), (1e-11, 1e-6))  # the gap to reach, and then what counts as dust, in kW or kWh
_TIE_BREAK = 2e-6  # for a kW in a step


def solve_by_interior_point(whole: Program, deadline: float, cutoff: float, *, has_tie_breaks: bool) -> Array:
    """The program's columns. Raises GivenUp, or NotOptimal at the deadline or if no solution is below the `cutoff`."""
    # More threads gain nothing on fronts this small, and would make the last digits depend on their number.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        for gap, dust in _ATTEMPTS:
            try:
                values, duals = _search(whole, deadline, cutoff).optimum(gap, dust)
                if not has_tie_breaks:
                    # Among equal optima the method takes the middle, where a battery may charge and discharge at once.
                    frugal = replace(whole, cost=whole.cost + _TIE_BREAK * ~whole.is_level)
                    values = _search(frugal, deadline, math.inf).optimum(gap, dust)[0]
            except Refuted as proof:
                refuted = proof.with_traceback(None)  # which holds the search's memory
                break
            columns = _checked(whole, values, duals)
            if columns is not None:
                return columns
        else:
            raise GivenUp("its result did not pass the check")
        if refuted.at_any_cost:
            whole, cutoff = replace(whole, cost=np.zeros(len(whole.cost))), 0
        if _least_cost(whole, refuted.duals) > cutoff:
            raise NotOptimal("infeasible")
    raise GivenUp("its proof did not pass the check", suspects_no_optimum=refuted.at_any_cost)


def _search(whole: Program, deadline: float, cutoff: float) -> Search:
    """The way back from the smallest program is not kept but found again, as it takes as much memory as the search."""
    give_back_memory()
    reduction = reduce(whole)
    substitution = Substitution(reduction.program)
    smallest = substitution.smaller()
    overlap = (smallest.lower - smallest.upper).max(initial=0)
    if overlap > MOST_VIOLATION:  # as for a trip that is longer than the battery's range
        raise NotOptimal("infeasible")
    if overlap > TOLERANCE:
        raise GivenUp("some bounds contradict each other", suspects_no_optimum=True)
    constant = whole.cost @ reduction.fixed + reduction.program.cost @ substitution.values(np.zeros(len(smallest.cost)))
    del reduction, substitution
    return Search(smallest, deadline, cutoff - float(constant))


def _least_cost(whole: Program, duals: Array) -> float:
    """What duals of the smallest program prove of the whole one."""
    reduction = reduce(whole)
    least = check.least_cost(reduction.program, Substitution(reduction.program).duals(duals))
    return least + float(whole.cost @ reduction.fixed)


def _checked(whole: Program, values: Array, duals: Array) -> Array | None:
    """The whole program's columns for an optimum of the smallest one, if they pass the check."""
    reduction = reduce(whole)
    substitution = Substitution(reduction.program)
    values, duals = substitution.values(values), substitution.duals(duals)
    lower_sizes(reduction.program, values)
    columns = reduction.expand(values)
    violation, gap = check.violation(whole, columns), check.gap(reduction.program, columns[reduction.free], duals)
    logger.debug("Interior point: rows and bounds hold within %.1e, and the gap is %.1e", violation, gap)
    return columns if violation <= MOST_VIOLATION and gap <= check.MOST_GAP else None
