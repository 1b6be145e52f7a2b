"""Finding sizes from the outside.

A size stands in a row of every step. While it is basic, each simplex iteration touches the whole program. So sizes
are held still while cutting planes move them near their optimum, and are let go only for the last bit of the way.
"""

import numpy as np
from scipy import sparse

from revoletion.solve.highs import Highs
from revoletion.solve.program import TIMELESS, Program
from revoletion.timegrid import Array, Indices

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
    def __init__(self, highs: Highs, columns: Indices) -> None:
        program = highs.program
        self._highs, self._columns = highs, columns
        self._cost, self._lower, self._upper = program.cost[columns], program.lower[columns], program.upper[columns]
        self._entries = program.matrix[:, columns]
        # Rows on sizes alone, such as the budget, also bind the trial values.
        self._own_rows = np.flatnonzero(np.diff(self._entries.indptr) == np.diff(program.matrix.indptr))

    def approach(self, sizes: Array, radius: float, tolerance: float) -> Array:
        """Kelley's method in a trust region of relative `radius`, until it promises `tolerance` of the sizes' cost."""
        best_cost, best, promised = np.inf, sizes, 0.0
        cuts = []
        for _ in range(_MOST_CUTS):
            sizes, cost, slope = self._try(sizes)
            cuts.append((slope, cost - slope @ sizes))
            if cost >= best_cost:
                radius *= 0.6
            elif 0 < promised / 2 < best_cost - cost:
                radius *= 1.5
            if cost < best_cost:
                best_cost, best = cost, sizes
            sizes, bound = self._lowest_on(cuts, *self._box(best, radius))
            promised = best_cost - bound
            if promised <= tolerance * np.abs(self._cost) @ _scales(best):
                break
        return best

    def release(self, sizes: Array, radius: float) -> None:
        """Let the sizes move within growing boxes until none presses against its box, then lift the boxes."""
        for _ in range(_MOST_CUTS):
            lower, upper = self._box(sizes, radius)
            self._highs.change(self._columns, self._cost, lower, upper)
            self._highs.run()
            sizes = self._highs.values()[self._columns]
            if not (((sizes <= lower) & (lower > self._lower)) | ((sizes >= upper) & (upper < self._upper))).any():
                break
            radius *= 2
        self._highs.change(self._columns, self._cost, self._lower, self._upper)

    def _try(self, sizes: Array) -> tuple[Array, float, Array]:
        """The least feasible sizes from these up, their total cost, and its slope."""
        penalty = _OVERDRAFT * np.abs(self._cost) + 1e-3
        self._highs.change(self._columns, self._cost + penalty, np.clip(sizes, self._lower, self._upper), self._upper)
        objective, vertex = self._highs.run(), self._highs.vertex()
        sizes = vertex.values[self._columns]
        return sizes, objective - penalty @ sizes, self._cost - self._entries.T @ vertex.duals

    def _box(self, sizes: Array, radius: float) -> tuple[Array, Array]:
        reach = radius * _scales(sizes)
        return np.clip(sizes - reach, self._lower, self._upper), np.clip(sizes + reach, self._lower, self._upper)

    def _lowest_on(self, cuts: list[tuple[Array, float]], lower: Array, upper: Array) -> tuple[Array, float]:
        """The sizes at which the highest cut is lowest, and its height there."""
        program, own = self._highs.program, self._own_rows
        slopes, offsets = (np.array(part) for part in zip(*cuts, strict=True))
        matrix = sparse.block_array([[-slopes, np.ones((len(cuts), 1))], [self._entries[own], None]], format="csr")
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
    return np.maximum(sizes, max(0.1 * sizes.max(), 0.1))
