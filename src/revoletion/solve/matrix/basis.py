"""A simplex basis, and the simple ways to guess one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from revoletion.common.time_axis import Array, Indices
from revoletion.solve.matrix.program import TIMELESS, Program

AT_LOWER, BASIC, AT_UPPER = 0, 1, 2

Statuses = NDArray[np.int8]


@dataclass(frozen=True)
class Basis:
    """The status of each column and row. It need not be a valid basis: HiGHS fixes it."""

    columns: Statuses
    rows: Statuses


def idle_start(program: Program) -> Basis:
    """All storages just carry their level on. That alone saves the simplex method one iteration a storage and step."""
    return Basis(program.is_level.astype(np.int8), (~program.is_carry).astype(np.int8))


def nearest_bound(program: Program, values: Array) -> Statuses:
    return np.where(program.upper - values < values - program.lower, AT_UPPER, AT_LOWER).astype(np.int8)


def tight_side(program: Program) -> Statuses:
    """The status of each row if it is not basic; none has two different finite bounds."""
    return np.where(np.isinf(program.row_lower), AT_UPPER, AT_LOWER).astype(np.int8)


def shifted_start(earlier: Program, optimum: Basis, program: Program, shift: int) -> Basis:
    """For a horizon that starts `shift` steps after an earlier one: as there, in the steps that they share."""
    start = idle_start(program)
    here, there = _shared(earlier.series, earlier.step, program.series, program.step, shift)
    start.columns[here] = optimum.columns[there]
    here, there = _shared(earlier.row_series, earlier.row_step, program.row_series, program.row_step, shift)
    start.rows[here] = optimum.rows[there]
    return start


def identify(series: Indices, step: Indices) -> Indices:
    """One number for a series and a step."""
    return series.astype(np.int64) << 24 | step - TIMELESS


def _shared(
    earlier_series: Indices, earlier_step: Indices, series: Indices, step: Indices, shift: int
) -> tuple[Indices, Indices]:
    """The positions of the same columns or rows in the later horizon and in the earlier one."""
    later = identify(series, np.where(step == TIMELESS, TIMELESS, step + shift))
    return np.intersect1d(later, identify(earlier_series, earlier_step), return_indices=True)[1:]
