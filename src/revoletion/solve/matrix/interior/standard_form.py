"""A program with equations only, and with columns that start at 0."""

from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.solve.matrix.program import TIMELESS, Program
from revoletion.solve.matrix.sparse import csc_array, hstack

UNLIMITED = 1e30  # a finite bound that never binds spares the loops a case
NARROWEST = 1e-8  # a column needs some room between its bounds


@dataclass
class StandardForm:
    """Minimise cost @ x + constant with matrix @ x = rhs and 0 <= x <= upper.

    The program's columns come first, then a slack for each inequality, then a negative part for each free column.
    """

    matrix: csc_array
    cost: Array
    constant: float
    upper: Array
    rhs: Array
    step: Indices
    row_series: Indices
    is_carry: Mask
    _origin: Array  # of the program's columns
    _free: Indices

    @classmethod
    def of(cls, program: Program) -> "StandardForm":
        free = np.flatnonzero(np.isinf(program.lower))
        origin = program.lower.copy()
        origin[free] = np.minimum(program.upper[free], 0) - 1
        loose = np.flatnonzero(program.row_lower < program.row_upper)
        has_upper = np.isfinite(program.row_upper)
        rhs = np.where(has_upper, program.row_upper, np.nan_to_num(program.row_lower, neginf=-UNLIMITED))
        positions = loose.astype(np.int32), np.arange(len(loose) + 1, dtype=np.int32)
        slacks = csc_array((np.where(has_upper[loose], 1.0, -1.0), *positions), shape=(len(rhs), len(loose)))
        matrix = program.matrix.tocsc()
        widths = program.upper - origin, program.row_upper[loose] - program.row_lower[loose], np.full(len(free), np.inf)
        return cls(
            hstack([matrix, slacks, -matrix[:, free]], format="csc"),
            np.concatenate([program.cost, np.zeros(len(loose)), -program.cost[free]]),
            float(program.cost @ origin),
            np.clip(np.concatenate(widths), NARROWEST, UNLIMITED),
            rhs - matrix @ origin,
            np.concatenate([program.step, np.full(len(loose), TIMELESS), program.step[free]], dtype=np.int32),
            program.row_series,
            program.is_carry,
            origin,
            free,
        )

    def columns(self, x: Array) -> Array:
        """The program's columns."""
        values = x[: len(self._origin)] + self._origin
        values[self._free] -= x[len(x) - len(self._free) :]
        return values
