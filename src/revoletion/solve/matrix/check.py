"""Whether a point is an optimum, or there is none. It is judged by the program alone, whatever method found it."""

from dataclasses import replace

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.solve.matrix.program import HUGE, TIMELESS, TOLERANCE, Program

MOST_GAP = 1e-6  # of the cost that decisions can change
_DUAL_TOLERANCE = 1e-7  # HiGHS's own, for a price that presses towards a bound that does not exist


def violation(program: Program, values: Array) -> float:
    """By how much the worst bound or row is missed."""
    rows = program.matrix @ values
    sides = (program.lower, values), (values, program.upper), (program.row_lower, rows), (rows, program.row_upper)
    return float(np.max([(low - high).max(initial=0) for low, high in sides]))


def gap(program: Program, values: Array, duals: Array) -> float:
    """How far the cost can be from the optimum, as a share of the cost above all lower bounds.

    Any duals give a bound: cost @ x = duals @ (matrix @ x) + reduced @ x, and each term is least at one of its bounds.
    """
    reduced = program.cost - duals @ program.matrix
    excess = _above_least(reduced, values, program.lower, program.upper)
    excess += _above_least(duals, program.matrix @ values, program.row_lower, program.row_upper)
    amounts = values - np.where(np.isinf(program.lower), 0, program.lower)
    return abs(excess) / cost_scale(float(program.cost @ amounts), float(np.abs(program.cost) @ np.abs(amounts)))


def least_cost(program: Program, duals: Array) -> float:
    """No point costs less, if it is within the tolerance of all rows and has no flow or level beyond HUGE.

    A size or a sum may have any value. So where one would pay without end, the bound does without its rows.
    """
    sides = np.where(duals > 0, program.row_lower - TOLERANCE, program.row_upper + TOLERANCE)
    duals, sides = (np.where(np.isinf(sides), 0, part) for part in (duals, sides))
    while True:
        reduced = program.cost - duals @ program.matrix
        best = np.where(reduced > 0, program.lower, program.upper)
        is_endless = np.isinf(best) & (reduced != 0) & (program.step == TIMELESS)
        if not is_endless.any():
            return float(duals @ sides + reduced @ np.nan_to_num(best, posinf=HUGE, neginf=-HUGE))
        rows = np.searchsorted(program.matrix.indptr, np.flatnonzero(is_endless[program.matrix.indices]), "right") - 1
        if not duals[rows].any():
            return -np.inf
        duals[rows] = 0


def refutes(program: Program, duals: Array) -> bool:
    """Whether the duals prove that there is no such point at all (Farkas's lemma)."""
    return least_cost(replace(program, cost=np.zeros(len(program.cost))), duals) > 0


def cost_scale(net: float, gross: float) -> float:
    """Where revenues cancel the costs, or all is free, a share of the net cost would be out of any method's reach."""
    return max(abs(net), 0.01 * gross, 1.0)


def _above_least(prices: Array, amounts: Array, lower: Array, upper: Array) -> float:
    best = np.where(prices > 0, lower, upper)
    is_open = np.isinf(best)
    if not (np.abs(prices[is_open]) <= _DUAL_TOLERANCE).all():
        return np.inf
    best[is_open] = amounts[is_open] - np.sign(prices[is_open]) * (1 + np.abs(amounts[is_open]))
    return float(prices @ (amounts - best))
