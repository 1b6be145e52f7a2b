"""Taking out the columns that an equation ties to one other column.

While a vehicle is away without a charger, each level follows from the one before, so the whole trip needs no column
and no row: the level at departure gets the bounds of them all. Sizes that are declared `equal` become one size.
"""

from dataclasses import replace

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
        whole, followers, kept, rows = self._whole, self._followers, self._kept, self._kept_rows
        scale, shift = np.ones(len(kept)), np.zeros(len(kept))
        scale[followers], shift[followers] = self._scale, self._shift
        part = whole.matrix[rows]
        given = part @ shift
        entries = part.data * scale[part.indices], self._column[part.indices], part.indptr
        matrix = csr_array(entries, shape=(part.shape[0], kept.sum()))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        lower, upper = whole.lower[kept], whole.upper[kept]
        np.maximum.at(lower, self._column[followers], self._implied[0])
        np.minimum.at(upper, self._column[followers], self._implied[1])
        return replace(
            whole.select(rows, kept, matrix),
            cost=np.asarray(np.bincount(self._column, whole.cost * scale, len(lower)), float),
            lower=lower,
            upper=upper,
            row_lower=whole.row_lower[rows] - given,
            row_upper=whole.row_upper[rows] - given,
        )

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
