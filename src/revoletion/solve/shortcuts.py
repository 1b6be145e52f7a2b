"""The matrix back end's way to the optimum.

Shortcuts only choose where the simplex method starts. The last step is always the full program, solved to optimality.
"""

import math
import time
from dataclasses import replace

import numpy as np

from revoletion.solve.basis import AT_LOWER, Basis, Vertex, idle_basis, shifted_basis
from revoletion.solve.highs import Highs, NotOptimal
from revoletion.solve.options import SolverOptions
from revoletion.solve.program import TIMELESS, Program, reduce
from revoletion.solve.size_search import SizeSearch, size_columns
from revoletion.timegrid import Array

SMALL_COLUMNS = 6_000  # below this, no coarser grid pays
COARSEST_HOURS = 6
CROWDED_STORAGES = 30  # with this many on one site, ties between them make smaller refinements pay
PIECE_HOURS = 30 * 24
PIECE_LOOKAHEAD_HOURS = 4 * 24


class MatrixSolver:
    """Solves a scenario's programs one after another."""

    def __init__(self, options: SolverOptions) -> None:
        self._options = options
        self._deadline = math.inf
        self._earlier: tuple[Highs, int] | None = None  # the last horizon, and its first step

    def solve(self, program: Program, first_step: int) -> tuple[str, Array | None]:
        """The status and, if successful, the columns' values."""
        self._deadline = time.monotonic() + (self._options.time_limit or math.inf)
        reduction = reduce(program)
        if not reduction.feasible:
            return "infeasible", None
        if not reduction.free.any():
            return "successful", reduction.fixed
        try:
            highs = self._optimise(reduction.program, first_step)
        except NotOptimal as end:
            return end.status, None
        self._earlier = highs, first_step
        return "successful", reduction.expand(highs.values())

    def _optimise(self, program: Program, first_step: int) -> Highs:
        if self._options.shortcuts:
            try:
                highs = self._started_well(program, first_step)
                highs.run()
            except NotOptimal as end:
                if end.status == "time_limit":
                    raise
            else:
                return highs
        highs = self._load(program, None, is_final=True)  # only the full program, solved cold, may say "no optimum"
        highs.run()
        return highs

    def _load(self, program: Program, start: Basis | None, *, is_final: bool = False) -> Highs:
        return Highs(program, start, self._deadline, verbose=self._options.verbose and is_final)

    def _started_well(self, program: Program, first_step: int) -> Highs:
        if self._earlier:
            earlier, shift = self._earlier[0], first_step - self._earlier[1]
            if shift <= earlier.program.steps * 0.75:
                start = shifted_basis(earlier.program, earlier.vertex().basis, program, shift)
                return self._load(program, start, is_final=True)
        sizes = size_columns(program)
        if not len(sizes) and program.steps * program.dt > 2 * PIECE_HOURS and _coarsening_factor(program):
            return self._load(program, self._by_pieces(program), is_final=True)
        start = self._from_coarser(program)
        if start is None:
            return self._load(program, None if len(sizes) else idle_basis(program), is_final=True)
        start.basis.columns[sizes] = AT_LOWER
        highs = self._load(program, start.basis, is_final=True)
        if len(sizes):
            search = SizeSearch(highs, sizes)
            search.release(search.approach(start.values[sizes], radius=0.02, tolerance=1e-5), radius=0.003)
        return highs

    def _from_coarser(self, program: Program) -> Vertex | None:
        """A start from the optimum on a coarser time grid, which is itself found that way."""
        factor = _coarsening_factor(program)
        if not factor:
            return None
        from revoletion.solve.coarse import Coarsening  # scipy's graph algorithms take a while to load

        coarsening = Coarsening(program, factor)
        return coarsening.refine(self._near_optimum(coarsening.coarse))

    def _near_optimum(self, program: Program) -> Vertex:
        start, sizes = self._from_coarser(program), size_columns(program)
        if start and len(sizes):
            start.basis.columns[sizes] = AT_LOWER
            highs = self._load(program, start.basis)
            best = SizeSearch(highs, sizes).approach(start.values[sizes], radius=0.2, tolerance=1e-4)
            vertex = highs.vertex()
            vertex.values[sizes] = best
            return vertex
        highs = self._load(program, start.basis if start else idle_basis(program))
        highs.run()
        return highs.vertex()

    def _by_pieces(self, program: Program) -> Basis:
        """An iteration costs more in a longer program, so a long run is started from its months, solved in turn."""
        length, lookahead = (max(round(hours / program.dt), 1) for hours in (PIECE_HOURS, PIECE_LOOKAHEAD_HOURS))
        values, basis = np.zeros(len(program.cost)), idle_basis(program)
        for first in range(0, program.steps - lookahead, length):
            stop = first + length + lookahead
            rows = np.flatnonzero((program.row_step >= first) & (program.row_step < stop))
            matrix = program.matrix[rows]
            is_inside = (program.step >= first) & (program.step < stop)
            is_inside[matrix.indices[program.step[matrix.indices] == TIMELESS]] = True
            columns = np.flatnonzero(is_inside)
            values[columns] = 0
            piece, given = program.select(rows, columns), matrix @ values
            piece = replace(
                piece,
                row_lower=piece.row_lower - given,
                row_upper=piece.row_upper - given,
                step=np.where(piece.step == TIMELESS, TIMELESS, piece.step - first),
                row_step=piece.row_step - first,
            )
            vertex = self._near_optimum(piece)
            values[columns] = vertex.values
            basis.columns[columns], basis.rows[rows] = vertex.basis.columns, vertex.basis.rows
        return basis


def _coarsening_factor(program: Program) -> int | None:
    """Up to whole hours first, as prices and weather mostly come by the hour."""
    if len(program.cost) < SMALL_COLUMNS or program.dt >= COARSEST_HOURS or not program.row_step.max(initial=0) > 8:
        return None
    if program.dt > 0.99:
        return 3 if program.dt < 2 else 2
    per_hour = round(1 / program.dt)
    is_crowded = program.is_level.sum() > CROWDED_STORAGES * program.steps
    return next((factor for factor in ((2, 3, 5) if is_crowded else (4, 3, 2, 5)) if per_hour % factor == 0), 2)
