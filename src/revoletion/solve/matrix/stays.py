"""One row for each stay of a unit that only charges.

Its level rises through a stay, so it is within its bounds if it is at both ends. Adding up the stay's rows takes out
the levels in between. With self-discharge, a level peaks wherever charging ends, so such a unit keeps its levels:
finding out which of them matter would cost a solve of its own.
"""

from dataclasses import replace

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.solve.matrix.program import Program
from revoletion.solve.matrix.sparse import csr_array


class Stays:
    def __init__(self, whole: Program) -> None:
        self._matrix, self._changes = whole.matrix, whole.row_lower
        self._levels, self._rows = _inner_levels(whole)
        self._kept, self._is_last = np.ones(len(whole.cost), bool), np.ones(len(whole.row_lower), bool)
        self._kept[self._levels] = self._is_last[self._rows] = False

    def __bool__(self) -> bool:
        return len(self._levels) > 0

    @property
    def _stay(self) -> Indices:
        """The smaller program's row that each row goes into."""
        return np.cumsum(self._is_last) - self._is_last

    def smaller(self, whole: Program) -> Program:
        kept, last = self._kept, self._is_last
        part = whole.matrix[:, kept]
        starts = part.indptr[np.append(True, last)]
        matrix = csr_array((part.data, part.indices, starts), shape=(last.sum(), kept.sum()))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        firsts = np.flatnonzero(np.append(True, last[:-1]))
        row_lower, row_upper = (np.add.reduceat(bound, firsts) for bound in (whole.row_lower, whole.row_upper))
        return replace(whole.select(last, kept, matrix), row_lower=row_lower, row_upper=row_upper)

    def values(self, smaller: Array) -> Array:
        rows, values = self._rows, np.zeros(len(self._kept))
        values[self._kept] = smaller
        gains = self._changes[rows] - (self._matrix @ values)[rows]
        is_first = np.diff(self._stay[rows], prepend=-1) > 0
        starts = np.flatnonzero(is_first)
        gains[starts[1:]] -= np.add.reduceat(gains, starts)[:-1]  # so that the running sum begins anew in each stay
        values[self._levels] = np.cumsum(gains).round(9)
        return values

    def duals(self, smaller: Array) -> Array:
        return smaller[self._stay]


def _inner_levels(program: Program) -> tuple[Indices, Indices]:
    """The levels that their neighbours keep within their bounds, and the row that each of them ends."""
    matrix, lower, upper = program.matrix, program.lower, program.upper
    is_level, row = program.is_level[matrix.indices], np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    is_charging = program.is_carry & (program.row_lower == program.row_upper)
    is_charging[row[~is_level & ((matrix.data > 0) | (lower < 0)[matrix.indices])]] = False
    before, after = np.full((2, len(is_charging)), -1)
    for level, factor in ((before, -1), (after, 1)):
        at = np.flatnonzero(is_level & (matrix.data == factor))
        level[row[at]] = matrix.indices[at]
    is_charging &= (before >= 0) & (after >= 0)
    rows = np.flatnonzero(is_charging[:-1] & is_charging[1:] & (after[:-1] == before[1:]))
    levels, change = after[rows], program.row_lower
    is_inner = (lower[before[rows]] + change[rows] >= lower[levels] - 1e-9) & (change[rows + 1] == 0)
    is_inner &= (upper[after[rows + 1]] <= upper[levels]) & (program.cost[levels] == 0)
    is_inner &= np.bincount(matrix.indices, minlength=len(lower))[levels] == 2
    return levels[is_inner], rows[is_inner]
