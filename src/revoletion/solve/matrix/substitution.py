"""Taking out the columns that an equation ties to one other column.

While a vehicle is away without a charger, each level follows from the one before, so the whole trip needs no column
and no row: the level at departure gets the bounds of them all. Sizes that are declared `equal` become one size.
"""

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.solve.matrix.program import TIMELESS, Program
from revoletion.solve.matrix.sparse import csr_array


class Substitution:
    """Each *follower* is `scale` times a column that stays, its *leader*, plus `shift`."""

    def __init__(self, whole: Program) -> None:
        self._whole, matrix = whole, whole.matrix
        self._rows, self._followers, parents, self._own_factors, factors = _ties(whole)
        followers = self._followers
        self._leaders, self._scale = parents, -factors / self._own_factors
        self._shift = whole.row_lower[self._rows] / self._own_factors
        self._jumps: list[tuple[Indices, Indices, Array]] = []
        self._follow_to_leaders()

        self._kept_rows, self._kept = np.ones(matrix.shape[0], bool), np.ones(matrix.shape[1], bool)
        self._kept_rows[self._rows] = self._kept[followers] = False
        self._column = np.cumsum(self._kept, dtype=np.int32) - 1  # in the smaller program
        self._column[followers] = self._column[self._leaders]
        ends = [(bound[followers] - self._shift) / self._scale for bound in (whole.lower, whole.upper)]
        self._implied = np.minimum(*ends), np.maximum(*ends)

    def _follow_to_leaders(self) -> None:
        """A follower of a follower takes that one's leader, which halves the length of each line of them."""
        followers, leaders = self._followers, self._leaders
        while len(followers):
            above = np.minimum(np.searchsorted(followers, leaders), len(followers) - 1)
            below = np.flatnonzero(followers[above] == leaders)
            if not len(below):
                break
            above = above[below]
            self._jumps.append((below.astype(np.int32), above.astype(np.int32), self._scale[below]))
            self._shift[below] += self._scale[below] * self._shift[above]
            self._scale[below] *= self._scale[above]
            leaders[below] = leaders[above]

    def smaller(self) -> Program:
        """The program without the followers."""
        whole, followers, rows = self._whole, self._followers, self._kept_rows
        smaller = whole.select(rows, self._kept, self._matrix())
        leaders, shift = self._column[followers], np.zeros(len(self._kept))
        np.add.at(smaller.cost, leaders, whole.cost[followers] * self._scale)
        np.maximum.at(smaller.lower, leaders, self._implied[0])
        np.minimum.at(smaller.upper, leaders, self._implied[1])
        shift[followers] = self._shift
        given = (whole.matrix @ shift)[rows]
        for bound in (smaller.row_lower, smaller.row_upper):
            bound -= given
        return smaller

    def _matrix(self) -> csr_array:
        part, scale = self._whole.matrix[self._kept_rows], np.ones(len(self._kept))
        scale[self._followers] = self._scale
        part.data *= scale[part.indices]
        matrix = csr_array((part.data, self._column[part.indices], part.indptr), (part.shape[0], self._kept.sum()))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def values(self, smaller: Array) -> Array:
        values = smaller[self._column]
        values[self._followers] = values[self._followers] * self._scale + self._shift
        return values

    def duals(self, smaller: Array) -> Array:
        """The rows that were taken out pass a leader's reduced cost on to the follower whose bound stops it."""
        whole, followers, leaders = self._whole, self._followers, self._leaders
        duals = np.zeros(len(self._kept_rows))
        duals[self._kept_rows] = smaller
        reduced = whole.cost - duals @ whole.matrix
        owed = reduced[followers]
        np.add.at(reduced, leaders, owed * self._scale)
        falls = reduced[leaders] > 0
        tighter = np.where(falls, self._implied[0] - whole.lower[leaders], whole.upper[leaders] - self._implied[1])
        tightest = np.flatnonzero(tighter > 0)
        tightest = tightest[np.argsort(-tighter[tightest], kind="stable")]
        tightest = tightest[np.unique(leaders[tightest], return_index=True)[1]]
        owed[tightest] -= reduced[leaders[tightest]] / self._scale[tightest]
        for below, above, scale in self._jumps:
            owed += np.bincount(above, owed[below] * scale, len(owed))
        duals[self._rows] = owed / self._own_factors
        return duals


def _ties(program: Program) -> tuple[Indices, Indices, Indices, Array, Array]:
    """The equations with two columns: their rows, later and earlier columns, and the factors of both.

    A column that is in further rows, as the level of a sized battery is, stays: its leader would get all of those.
    """
    matrix = program.matrix
    matrix.sort_indices()
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & (program.row_lower == program.row_upper))
    earlier, later = matrix.indices[matrix.indptr[rows]], matrix.indices[matrix.indptr[rows] + 1]
    is_timeless = program.step[earlier] == TIMELESS, program.step[later] == TIMELESS
    is_lonely = np.bincount(matrix.indices, minlength=matrix.shape[1])[later] <= 2
    rows = rows[np.where(is_timeless[0], is_timeless[1], is_lonely)]
    followers, first = np.unique(matrix.indices[matrix.indptr[rows] + 1], return_index=True)
    rows, at = rows[first], matrix.indptr[rows[first]]
    return rows, followers, matrix.indices[at], matrix.data[at + 1], matrix.data[at]
