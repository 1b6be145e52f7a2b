"""One row for each stay of a unit that only charges.

Its level rises through a stay, so it is within its bounds if it is at both ends. Adding up the stay's rows takes out
the levels in between. Only self-discharge can take one of them past a bound: a battery that is filled early peaks
before it leaves. `levels` rebuilds them, so that those which come near a bound can be put back.
"""

from dataclasses import replace

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.solve.matrix.program import Program
from revoletion.solve.matrix.sparse import csr_array

_LEAST_RETENTION = 0.9995  # over a step; a leakier store would get most of its levels back


class Stays:
    """`dropped` are the levels that are taken out. Each ends one row and begins the next."""

    def __init__(self, whole: Program, dropped: Indices) -> None:
        self.dropped, self._whole = dropped, whole
        levels = whole.matrix[:, dropped].tocsc()
        self._rows = levels.indices[::2].copy()
        self.kept, self.is_last = np.ones(len(whole.cost), bool), np.ones(len(whole.row_lower), bool)
        self.kept[dropped] = self.is_last[self._rows] = False
        self._stay = np.cumsum(self.is_last, dtype=np.int32) - self.is_last  # the row that each row goes into
        losses = np.zeros(len(self.is_last))
        losses[self._rows] = np.log(-levels.data[1::2])
        losses = np.cumsum(losses) - losses
        self._left = np.exp(losses[self.is_last][self._stay] - losses)  # of each row's level, when its stay ends
        self._can_decay = levels.data[1::2] != -1

    def smaller(self) -> Program:
        whole, kept, last = self._whole, self.kept, self.is_last
        if not len(self.dropped):
            return whole
        part = whole.matrix[:, kept]
        part.data *= np.repeat(self._left, np.diff(part.indptr))
        starts = part.indptr[np.append(True, last)]
        matrix = csr_array((part.data, part.indices, starts), shape=(last.sum(), kept.sum()))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        firsts = np.flatnonzero(np.append(True, last[:-1]))
        lower, upper = (np.add.reduceat(bound * self._left, firsts) for bound in (whole.row_lower, whole.row_upper))
        return replace(whole.select(last, kept, matrix), row_lower=lower, row_upper=upper)

    def values(self, smaller: Array) -> Array:
        whole, rows, values = self._whole, self._rows, np.zeros(len(self.kept))
        values[self.kept] = smaller
        if len(rows):
            gains = (whole.row_lower[rows] - (whole.matrix @ values)[rows]) * self._left[rows]
            starts = np.flatnonzero(np.diff(self._stay[rows], prepend=-1))
            gains[starts[1:]] -= np.add.reduceat(gains, starts)[:-1]  # so that the sum begins anew in each stay
            levels = np.cumsum(gains) / self._left[rows]
            values[self.dropped] = np.where(levels > 1e-9, levels, 0)
        return values

    def duals(self, smaller: Array) -> Array:
        return smaller[self._stay] * self._left

    def near_a_bound(self, values: Array, share: float) -> Mask:
        """The dropped levels that self-discharge could take past a bound, and that are within a share of it."""
        levels, lower, upper = (array[self.dropped] for array in (values, self._whole.lower, self._whole.upper))
        margin = share * np.where(np.isinf(upper), levels, upper)
        return self._can_decay & ((levels > upper - margin) | ((lower > 0) & (levels < lower + margin)))


def inner_levels(program: Program) -> Indices:
    """The levels between two steps in which nothing but charging and self-discharge changes them."""
    matrix, lower, upper = program.matrix, program.lower, program.upper
    is_level = program.is_level[matrix.indices]
    row = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    is_charging = program.is_carry & (program.row_lower == program.row_upper)
    is_charging[row[~is_level & ((matrix.data > 0) | (lower < 0)[matrix.indices])]] = False
    before, after = np.full((2, len(is_charging)), -1, np.int32)
    for level, is_its_factor in (
        (before, (matrix.data >= -1) & (matrix.data < -_LEAST_RETENTION)),
        (after, matrix.data == 1),
    ):
        at = is_level & is_its_factor
        level[row[at]] = matrix.indices[at]
    is_charging &= (before >= 0) & (after >= 0)
    rows = np.flatnonzero(is_charging[:-1] & is_charging[1:] & (after[:-1] == before[1:]))
    levels, change = after[rows], program.row_lower
    is_inner = (lower[before[rows]] + change[rows] >= lower[levels] - 1e-9) & (change[rows + 1] == 0)
    is_inner &= (upper[after[rows + 1]] <= upper[levels]) & (program.cost[levels] == 0)
    is_inner &= np.bincount(matrix.indices, minlength=len(lower))[levels] == 2
    return levels[is_inner].astype(np.int64)
