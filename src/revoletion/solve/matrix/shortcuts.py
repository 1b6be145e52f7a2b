"""HiGHS's simplex method, from a good start.

Shortcuts only choose where the simplex method starts. The last step is always the full program, solved to optimality.
"""

import math
from dataclasses import replace
from functools import partial

from revoletion.common.time_axis import Array
from revoletion.solve.matrix.basis import Vertex, idle_start, shifted_start
from revoletion.solve.matrix.coarse import Coarsening
from revoletion.solve.matrix.highs import Highs, NotOptimal
from revoletion.solve.matrix.pieces import spliced_start
from revoletion.solve.matrix.program import Program
from revoletion.solve.matrix.size_search import SizeSearch, size_columns
from revoletion.solve.options import SolverOptions
from revoletion.solve.progress import Ticker

SMALL_COLUMNS = 6_000  # below this, no coarser time axis pays
COARSEST_HOURS = 12
CROWDED_STORAGES = 30
PIECE_COLUMNS = 100_000
PIECE_DAYS_MIN = 6
PIECE_OVERLAP_DAYS = 4


class Simplex:
    """Solves a scenario's programs one after another."""

    def __init__(self, options: SolverOptions) -> None:
        self._options, self._quiet = options, replace(options, verbose=False)
        self._deadline, self._ticker = math.inf, Ticker()
        self._earlier: tuple[Highs, int] | None = None  # the last horizon, and its first step

    def from_good_start(self, program: Program, first_step: int, deadline: float) -> Array | None:
        """The columns' values, or None: a shortcut may not say "no optimum". Raises NotOptimal at the deadline."""
        self._deadline, self._ticker = deadline, Ticker()
        try:
            return self._finish(self._started_well(program, first_step), first_step)
        except NotOptimal as end:
            if end.status == "time_limit":
                raise
            return None

    def from_cold(self, program: Program, first_step: int, deadline: float) -> Array:
        """The columns' values. Raises NotOptimal."""
        self._deadline, self._ticker = deadline, Ticker()
        return self._finish(self._load(program, None, is_final=True), first_step)

    def _finish(self, highs: Highs, first_step: int) -> Array:
        highs.run()
        self._earlier = highs, first_step
        return highs.values()

    def _load(self, program: Program, start: Vertex | None, *, is_final: bool = False) -> Highs:
        return Highs(program, start, self._deadline, self._options if is_final else self._quiet, self._ticker)

    def _started_well(self, program: Program, first_step: int) -> Highs:
        load = partial(self._load, is_final=True)
        if self._earlier:
            earlier, shift = self._earlier[0], first_step - self._earlier[1]
            if shift <= earlier.program.steps * 0.75:
                return load(program, shifted_start(earlier.program, earlier.vertex(), program, shift))
        sizes = size_columns(program)
        if len(sizes):
            start = self._from_coarser(program)
            if start is None:
                return load(program, None)
            search = SizeSearch(program, sizes, load)
            return search.release(search.approach(start, radius=0.01, tolerance=2e-6), radius=0.001)
        day = max(round(24 / program.dt), 1)
        days = max(round(program.steps / day * PIECE_COLUMNS / len(program.cost)), PIECE_DAYS_MIN)
        if program.steps > 2 * days * day and not _is_crowded(program):
            overlap = max(min(days * day // 3, PIECE_OVERLAP_DAYS * day), 1)
            return load(program, spliced_start(program, days * day, overlap, self._near_optimum))
        start = self._from_coarser(program)
        return load(program, start or idle_start(program))

    def _from_coarser(self, program: Program) -> Vertex | None:
        """A start from the optimum on a coarser time axis, which is itself found that way."""
        factor = _coarsening_factor(program)
        if not factor:
            return None
        coarsening = Coarsening(program, factor)
        return coarsening.refine(self._near_optimum(coarsening.coarse))

    def _near_optimum(self, program: Program) -> Vertex:
        start, sizes = self._from_coarser(program), size_columns(program)
        if start and len(sizes):
            return SizeSearch(program, sizes, self._load).approach(start, radius=0.05 * program.dt**0.5, tolerance=3e-5)
        highs = self._load(program, start or idle_start(program))
        highs.run()
        return highs.vertex()


def _is_crowded(program: Program) -> bool:
    """Many storages tie with each other. Then smaller refinements pay, and pieces agree too little to be spliced."""
    return bool(program.is_level.sum() > CROWDED_STORAGES * program.steps)


def _coarsening_factor(program: Program) -> int | None:
    """Up to whole hours first, as prices and weather mostly come by the hour."""
    if len(program.cost) < SMALL_COLUMNS or program.dt >= COARSEST_HOURS or not program.row_step.max(initial=0) > 8:
        return None
    if program.dt > 0.99:
        return 3 if program.dt < 2 else 2
    per_hour = round(1 / program.dt)
    return next(
        (factor for factor in ((2, 3, 5) if _is_crowded(program) else (4, 3, 2, 5)) if per_hour % factor == 0), 2
    )
