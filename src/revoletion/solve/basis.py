"""A simplex basis, and the simple ways to guess one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from revoletion.solve.program import TIMELESS, Program
from revoletion.timegrid import Array, Indices

AT_LOWER, BASIC, AT_UPPER = 0, 1, 2

Statuses = NDArray[np.int8]


@dataclass(frozen=True)
class Basis:
    """The status of each column and row. It need not be a valid basis: HiGHS mends it."""

    columns: Statuses
    rows: Statuses


@dataclass(frozen=True)
class Vertex:
    """A basis with its solution."""

    basis: Basis
    values: Array
    duals: Array  # of the rows


def idle_basis(program: Program) -> Basis:
    """All storages just carry their level on. That alone saves the simplex method one iteration a storage and step."""
    return Basis(program.is_level.astype(np.int8), (~program.is_carry).astype(np.int8))


def nearest_bound(program: Program, values: Array) -> Statuses:
    return np.where(program.upper - values < values - program.lower, AT_UPPER, AT_LOWER).astype(np.int8)


def tight_side(program: Program) -> Statuses:
    """The status of each row if it is not basic; none has two different finite bounds."""
    return np.where(np.isinf(program.row_lower), AT_UPPER, AT_LOWER).astype(np.int8)


def shifted_basis(earlier: Program, basis: Basis, program: Program, shift: int) -> Basis:
    """For a horizon that starts `shift` steps after an earlier one: as there, in the steps that they share."""
    start = idle_basis(program)
    _copy(basis.columns, identify(earlier.series, earlier.step), start.columns, program.series, program.step, shift)
    _copy(
        basis.rows,
        identify(earlier.row_series, earlier.row_step),
        start.rows,
        program.row_series,
        program.row_step,
        shift,
    )
    return start


def identify(series: Indices, step: Indices) -> Indices:
    """One number for a series and a step."""
    return series << 24 | step - TIMELESS


def _copy(source: Statuses, known: Indices, target: Statuses, series: Indices, step: Indices, shift: int) -> None:
    if not len(known):
        return
    wanted = identify(series, np.where(step == TIMELESS, TIMELESS, step + shift))
    order = np.argsort(known, kind="stable")
    found = order[np.minimum(np.searchsorted(known, wanted, sorter=order), len(known) - 1)]
    same = known[found] == wanted
    target[same] = source[found[same]]
