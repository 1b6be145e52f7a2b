"""A start basis for a long run, spliced from overlapping stretches of it.

A simplex iteration costs more the longer the program is, even where it changes only one day.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.solve.matrix.basis import Vertex, idle_start
from revoletion.solve.matrix.program import TIMELESS, Program


def spliced_start(program: Program, length: int, overlap: int, solve: Callable[[Program], Vertex]) -> Vertex:
    """Each piece starts from the levels that the one before has there. Lengths are in steps."""
    whole = idle_start(program)
    for first in range(0, program.steps - overlap, length):
        piece, rows, columns = _piece(program, first, first + length + overlap, whole.values)
        found = solve(piece)
        seam = _best_seam(piece, found, whole.values[columns], whole.duals[rows], overlap) if first else 0
        new_columns, new_rows = (piece.step >= seam) | (piece.step == TIMELESS), piece.row_step >= seam
        whole.values[columns[new_columns]] = found.values[new_columns]
        whole.basis.columns[columns[new_columns]] = found.basis.columns[new_columns]
        whole.duals[rows[new_rows]] = found.duals[new_rows]
        whole.basis.rows[rows[new_rows]] = found.basis.rows[new_rows]
    return whole


def _piece(program: Program, first: int, stop: int, values: Array) -> tuple[Program, Indices, Indices]:
    rows = np.flatnonzero((program.row_step >= first) & (program.row_step < stop))
    matrix = program.matrix[rows]
    is_inside = (program.step >= first) & (program.step < stop)
    is_inside[matrix.indices[program.step[matrix.indices] == TIMELESS]] = True
    columns, given = np.flatnonzero(is_inside), matrix @ (values * ~is_inside)
    piece = program.select(rows, columns)
    piece = replace(
        piece,
        row_lower=piece.row_lower - given,
        row_upper=piece.row_upper - given,
        step=np.where(piece.step == TIMELESS, TIMELESS, piece.step - first),
        row_step=piece.row_step - first,
    )
    return piece, rows, columns


def _best_seam(piece: Program, found: Vertex, values: Array, duals: Array, overlap: int) -> int:
    """The step in the overlap at whose start the two pieces agree best on the storages' levels and their worth."""
    levels = piece.is_level & (piece.step < overlap - 1)
    carries = piece.is_carry & (piece.row_step < overlap)
    other_level = np.abs(found.values - values)[levels] > 1e-6
    other_worth = np.abs(found.duals - duals)[carries] > 1e-7
    differences = np.bincount(piece.step[levels] + 1, other_level, overlap)
    differences += 2 * np.bincount(piece.row_step[carries], other_worth, overlap)  # wrong prices spread further
    return int(np.argmin(differences))
