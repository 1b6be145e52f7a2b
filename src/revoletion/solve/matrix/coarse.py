"""A program on a coarser time axis, and the way from its optimum to a start basis on the finer one."""

from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.solve.matrix.basis import BASIC, Basis, identify, nearest_bound, tight_side
from revoletion.solve.matrix.program import TIMELESS, Program
from revoletion.solve.matrix.sparse import csr_array, maximum_bipartite_matching


@dataclass(frozen=True)
class _Groups:
    """The columns, or rows, of one series within one coarse step."""

    of: Indices  # each member's group
    last: Indices  # each group's last member

    @classmethod
    def make(cls, series: Indices, step: Indices, factor: int) -> "_Groups":
        """The members of a series stand together and in order."""
        names = identify(series, step // factor)
        is_last = np.append(names[1:] != names[:-1], True)[: len(step)] | (step == TIMELESS)
        return cls(np.cumsum(is_last) - is_last, np.flatnonzero(is_last))

    @property
    def is_last(self) -> Mask:
        return self.last[self.of] == np.arange(len(self.of))

    def sum(self, values: Array) -> Array:
        return np.asarray(np.bincount(self.of, values, len(self.last)), float)

    def mean(self, values: Array) -> Array:
        return self.sum(values) / np.bincount(self.of)


class Coarsening:
    """Within a coarse step, the columns of a series become one and its rows are added up."""

    def __init__(self, fine: Program, factor: int) -> None:
        self.fine = fine
        self._columns = columns = _Groups.make(fine.series, fine.step, factor)
        self._rows = rows = _Groups.make(fine.row_series, fine.row_step, factor)
        entries = fine.matrix.tocoo()
        positions = rows.of[entries.row].astype(np.int32), columns.of[entries.col].astype(np.int32)
        matrix = csr_array((entries.data, positions), shape=(len(rows.last), len(columns.last)))
        matrix.data[np.abs(matrix.data) < 1e-9] = 0
        matrix.eliminate_zeros()
        self.coarse = Program(
            matrix,
            cost=columns.sum(fine.cost),
            lower=columns.mean(fine.lower),
            upper=columns.mean(fine.upper),
            row_lower=rows.sum(fine.row_lower),
            row_upper=rows.sum(fine.row_upper),
            step=fine.step[columns.last] // factor,
            row_step=fine.row_step[rows.last] // factor,
            series=fine.series[columns.last],
            row_series=fine.row_series[rows.last],
            is_level=fine.is_level[columns.last],
            is_carry=fine.is_carry[rows.last],
            dt=fine.dt * factor,
        )

    def refine(self, optimum: Basis, values: Array) -> Basis:
        """A basis with about the same prices, so that the dual simplex method has only amounts to put right.

        Each basic column settles one tight row. A flow that settles a bus's balance must do so in each fine step. Any
        other, such as a flow that fills a storage to its bound, is needed once. Levels within a coarse step are basic.
        """
        coarse, fine, columns, rows = self.coarse, self.fine, self._columns, self._rows
        partner = _partners(coarse, optimum)
        repeats = (partner >= 0) & ~coarse.is_carry & (coarse.row_step != TIMELESS)
        repeats &= ~coarse.is_level[partner] & (coarse.step[partner] != TIMELESS)
        repeated = np.zeros(len(coarse.cost), bool)
        repeated[partner[repeats]] = True

        is_inner = ~columns.is_last
        column_status = nearest_bound(coarse, values)[columns.of]
        column_status[(optimum.columns == BASIC)[columns.of] & (~is_inner | repeated[columns.of])] = BASIC
        column_status[fine.is_level & is_inner] = BASIC
        is_tight = np.where(rows.is_last, (optimum.rows != BASIC)[rows.of], repeats[rows.of] | fine.is_carry)
        return Basis(column_status, np.where(is_tight, tight_side(fine), BASIC).astype(np.int8))


def _partners(program: Program, basis: Basis) -> Indices:
    """For each row the basic column that it settles, or -1."""
    basic, tight = np.flatnonzero(basis.columns == BASIC), np.flatnonzero(basis.rows != BASIC)
    matched = maximum_bipartite_matching(program.matrix[tight][:, basic], perm_type="column")
    partner = np.full(len(basis.rows), -1)
    partner[tight[matched >= 0]] = basic[matched[matched >= 0]]
    return partner
