"""HiGHS's simplex method, from a good start.

Shortcuts only choose where the simplex method starts. The last step is always the full program, solved to optimality.
"""

import math
from dataclasses import replace

from revoletion.common.time_axis import Array
from revoletion.solve.matrix.basis import Basis, idle_start, shifted_start
from revoletion.solve.matrix.coarse import Coarsening
from revoletion.solve.matrix.highs import Highs, NotOptimal
from revoletion.solve.matrix.program import Program
from revoletion.solve.options import SolverOptions
from revoletion.solve.progress import Ticker

SMALL_COLUMNS = 6_000  # below this, no coarser time axis pays
COARSEST_HOURS = 12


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
            return self._finish(program, self._start(program, first_step), first_step)
        except NotOptimal as end:
            if end.status == "time_limit":
                raise
            return None

    def from_cold(self, program: Program, first_step: int, deadline: float) -> Array:
        """The columns' values. Raises NotOptimal."""
        self._deadline, self._ticker = deadline, Ticker()
        return self._finish(program, None, first_step)

    def _finish(self, program: Program, start: Basis | None, first_step: int) -> Array:
        highs = Highs(program, start, self._deadline, self._options, self._ticker)
        highs.run()
        self._earlier = highs, first_step
        return highs.values()

    def _start(self, program: Program, first_step: int) -> Basis:
        if self._earlier:
            earlier, shift = self._earlier[0], first_step - self._earlier[1]
            if shift <= earlier.program.steps * 0.75:
                return shifted_start(earlier.program, earlier.basis(), program, shift)
        return self._from_coarser(program)

    def _from_coarser(self, program: Program) -> Basis:
        """A start from the optimum on a coarser time axis, which is itself found that way."""
        factor = _coarsening_factor(program)
        if not factor:
            return idle_start(program)
        coarsening = Coarsening(program, factor)
        start = self._from_coarser(coarsening.coarse)
        highs = Highs(coarsening.coarse, start, self._deadline, self._quiet, self._ticker)
        highs.run()
        return coarsening.refine(highs.basis(), highs.values())


def _coarsening_factor(program: Program) -> int | None:
    """Up to whole hours first, as prices and weather mostly come by the hour."""
    if len(program.cost) < SMALL_COLUMNS or program.dt >= COARSEST_HOURS or not program.row_step.max(initial=0) > 8:
        return None
    if program.dt > 0.99:
        return 3 if program.dt < 2 else 2
    per_hour = round(1 / program.dt)
    return next((factor for factor in (4, 3, 2, 5) if per_hour % factor == 0), 2)
