"""Finding sizes from the outside.

A size stands in a row of every step. While it is basic, each simplex iteration touches the whole program. So sizes
are held still while cutting planes move them near their optimum, and are let go only for the last bit of the way.
"""

from collections.abc import Callable

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.solve.matrix.basis import AT_LOWER, Vertex
from revoletion.solve.matrix.highs import Highs
from revoletion.solve.matrix.program import TIMELESS, Program
from revoletion.solve.matrix.sparse import block_array

_MOST_CUTS = 25
_OVERDRAFT = 20  # times its price, for each unit by which a size must exceed the trial value to be feasible


def size_columns(program: Program) -> Indices:
    """The timeless columns that reach over most of the run, which a month's peak in a year's run does not."""
    timeless = np.flatnonzero(program.step == TIMELESS)
    if not len(timeless):
        return timeless
    entries = program.matrix[:, timeless].tocoo()
    timed = program.row_step[entries.row] != TIMELESS
    first, last = np.full(len(timeless), program.steps), np.zeros(len(timeless), int)
    np.minimum.at(first, entries.col[timed], program.row_step[entries.row[timed]])
    np.maximum.at(last, entries.col[timed], program.row_step[entries.row[timed]])
    return timeless[(last - first > program.steps / 4) | (last < first)]


class SizeSearch:
    def __init__(self, program: Program, columns: Indices, load: Callable[[Program, Vertex], Highs]) -> None:
        self._program, self._columns, self._load = program, columns, load
        self._cost, self._lower, self._upper = program.cost[columns], program.lower[columns], program.upper[columns]
        self._entries = program.matrix[:, columns]
        # Rows on sizes alone, such as the budget, also bind the trial values.
        self._own_rows = np.flatnonzero(np.diff(self._entries.indptr) == np.diff(program.matrix.indptr))

    def approach(self, start: Vertex, radius: float, tolerance: float) -> Vertex:
        """Kelley's method in a trust region of relative `radius`, until it promises `tolerance` of the sizes' cost."""
        columns, penalty = self._columns, _OVERDRAFT * np.abs(self._cost) + 1e-3
        sizes = np.clip(start.values[columns], self._lower, self._upper)
        start.basis.columns[columns] = AT_LOWER
        highs = self._load(self._program.with_columns(columns, self._cost + penalty, sizes, self._upper), start)
        best_cost, best, cuts = np.inf, start, []
        reach, last_move = radius * _scales(sizes), np.zeros(len(columns))
        for _ in range(_MOST_CUTS):
            highs.change_bounds(columns, sizes, self._upper)
            objective, found = highs.run(), highs.vertex()
            cost = objective - float(penalty @ found.values[columns])
            slope = self._cost - found.duals @ self._entries
            cuts.append((slope, cost - slope @ found.values[columns]))
            if cost >= best_cost:
                reach *= 0.6
            else:
                # A size that goes on in one direction may take longer strides, and one that turns shorter ones.
                move = (found.values - best.values)[columns] * (best is not start)
                goes_on = (move * last_move > 0) & (np.abs(move) > 0.99 * reach)
                reach *= np.where(goes_on, 2, np.where(move * last_move < 0, 0.6, 1))
                best_cost, best, last_move = cost, found, move
            sizes, bound = self._lowest_on(cuts, *self._box(best.values[columns], reach))
            if best_cost - bound <= tolerance * np.abs(self._cost) @ _scales(best.values[columns]):
                break
        return best

    def release(self, start: Vertex, radius: float) -> Highs:
        """Let the sizes move within growing boxes until none presses against its box, then lift the boxes."""
        columns = self._columns
        reach = radius * _scales(start.values[columns])
        lower, upper = self._box(start.values[columns], reach)
        highs = self._load(self._program.with_columns(columns, self._cost, lower, upper), start)
        for _ in range(_MOST_CUTS):
            highs.run()
            sizes = highs.values()[columns]
            if not (((sizes <= lower) & (lower > self._lower)) | ((sizes >= upper) & (upper < self._upper))).any():
                break
            reach *= 2
            lower, upper = self._box(sizes, reach)
            highs.change_bounds(columns, lower, upper)
        highs.change_bounds(columns, self._lower, self._upper)
        return highs

    def _box(self, sizes: Array, reach: Array) -> tuple[Array, Array]:
        return np.clip(sizes - reach, self._lower, self._upper), np.clip(sizes + reach, self._lower, self._upper)

    def _lowest_on(self, cuts: list[tuple[Array, float]], lower: Array, upper: Array) -> tuple[Array, float]:
        """The sizes at which the highest cut is lowest, and its height there."""
        program, own = self._program, self._own_rows
        slopes, offsets = (np.array(part) for part in zip(*cuts, strict=True))
        matrix = block_array([[-slopes, np.ones((len(cuts), 1))], [self._entries[own], None]], format="csr")
        master = Highs(
            Program.timeless(
                matrix,
                cost=np.append(np.zeros(len(lower)), 1),
                bounds=(np.append(lower, -np.inf), np.append(upper, np.inf)),
                row_lower=np.append(offsets, program.row_lower[own]),
                row_upper=np.append(np.full(len(cuts), np.inf), program.row_upper[own]),
            ),
            start=None,
        )
        height = master.run()
        return master.values()[:-1], height


def _scales(sizes: Array) -> Array:
    """What a relative change refers to; a size of 0 must be able to grow too."""
    return np.maximum(sizes, max(0.25 * sizes.max(), 0.1))
