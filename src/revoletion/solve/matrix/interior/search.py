"""The way to the optimum on the smallest program that leads there."""

import ctypes
import sys
import time
from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.common.warnings import logger
from revoletion.solve.matrix import check
from revoletion.solve.matrix.highs import NotOptimal
from revoletion.solve.matrix.interior.barrier import Barrier
from revoletion.solve.matrix.interior.elastic import elastic
from revoletion.solve.matrix.interior.normal_equations import NormalEquations
from revoletion.solve.matrix.interior.ordering import order
from revoletion.solve.matrix.interior.polish import without_dust
from revoletion.solve.matrix.interior.standard_form import NARROWEST, UNLIMITED, StandardForm
from revoletion.solve.matrix.program import GivenUp, Program
from revoletion.solve.matrix.stays import Stays, inner_levels
from revoletion.solve.options import MOST_VIOLATION
from revoletion.solve.progress import Ticker

_MOST_ITERATIONS = 500
_PATIENCE = 12  # iterations in which the method must make headway
_RUNAWAY = 1e7  # times the largest cost for a dual, and kW or kWh for a flow or a level
_ROW_ERROR = 1e-5  # kW or kWh
_BOLD_GAP = 1e-7  # down to which the steps are bold
_BOLD_PATIENCE = 4
_ELASTIC_GAP = 1e-6
# Distances of a level within a stay from a bound, as a share of its battery's size.
_NEAR = 0.1  # if any level has to come back, all within this distance do
_LOOKS = {3e-3: _NEAR, 5e-5: 0.02}  # the gaps at which the levels are rebuilt, and the distance at which one has to
_PAST = -1e-8  # that distance at the optimum, where coming back costs many iterations
_NEW_DUAL = 0.01  # of the mean worth of stored energy


@dataclass
class Refuted(Exception):
    """These duals show that the program has no solution at all, or else none below the cutoff."""

    duals: Array
    at_any_cost: bool


class Search:
    def __init__(self, program: Program, deadline: float, cutoff: float, *, is_elastic: bool = False) -> None:
        self._program, self._deadline, self._cutoff, self._ticker = program, deadline, cutoff, Ticker()
        self._iterations, self._may_be_bold, self._starts_afar = 0, True, False
        self._is_in_doubt = not is_elastic  # whether it has a solution
        self._set_up(inner_levels(program))

    def _set_up(self, dropped: Indices, start: tuple[Array, ...] | None = None) -> None:
        """`start` has x, z and w, and the duals of the program's rows."""
        give_back_memory()
        self._stays = stays = Stays(self._program, dropped)
        self._form = form = StandardForm.of(stays.smaller())
        self._equations = equations = NormalEquations(form.matrix, order(form))
        self._is_warm = start is not None
        if start:
            start = *start[:3], equations.by_node(start[3][stays.is_last])
        else:
            self._looks = list(_LOOKS)
        give_back_memory()
        self._barrier = Barrier(form, equations, start, from_afar=self._starts_afar)

    def optimum(self, gap: float, dust: float) -> tuple[Array, Array]:
        """The values and the duals. Raises GivenUp, Refuted or NotOptimal."""
        while True:
            try:
                self._converge(self._looks[0] if self._looks else gap)
            except GivenUp as reason:
                self._start_anew(reason)
                continue
            if self._looks:
                self._put_back_levels(_LOOKS[self._looks.pop(0)])
            elif not self._put_back_levels(_PAST):
                break
        x = without_dust(self._form, self._equations, self._barrier.x, dust)
        return self._stays.values(self._form.columns(x)), self._duals(self._barrier.y)

    def _start_anew(self, reason: GivenUp) -> None:
        """Bold steps, or levels that came back late, may have led astray. Raises the reason if nothing else helps."""
        barrier, dropped = self._barrier, self._stays.dropped
        is_hopeless = not (self._is_warm or (self._may_be_bold and barrier.magnitude < _RUNAWAY))
        is_suspect = reason.suspects_no_optimum or (is_hopeless and barrier.row_error > MOST_VIOLATION)
        may_be_infeasible = self._is_in_doubt and is_suspect and barrier.largest_flow < _RUNAWAY
        reason.with_traceback(None)  # which holds the barrier's memory
        del barrier, self._barrier, self._equations, self._form, self._stays
        if may_be_infeasible:
            self._refute_if_infeasible()
        if is_hopeless:
            raise reason
        if not self._is_warm:
            self._may_be_bold, self._starts_afar = False, reason.suspects_no_optimum
        logger.debug("Interior point: led astray; starting anew")
        self._set_up(dropped)

    def _refute_if_proven(self) -> None:
        barrier, program, cutoff = self._barrier, self._program, self._cutoff
        if (ray := barrier.ray()) is not None and check.refutes(program, duals := self._duals(ray)):
            raise Refuted(duals, at_any_cost=True)
        if barrier.least_cost > cutoff and check.least_cost(program, duals := self._duals(barrier.y)) > cutoff:
            raise Refuted(duals, at_any_cost=False)

    def _refute_if_infeasible(self) -> None:
        """Where a size has no bound, duals are slow to run away. The least that the rows miss is quick to find."""
        logger.debug("Interior point: asking whether there is a solution")
        self._is_in_doubt = False
        try:
            duals = Search(elastic(self._program), self._deadline, 0, is_elastic=True).optimum(_ELASTIC_GAP, 0)[1]
        except Refuted as proof:
            proof.at_any_cost = True
            raise
        except GivenUp:
            return
        if check.refutes(self._program, duals):
            raise Refuted(duals, at_any_cost=True)

    def _duals(self, y: Array) -> Array:
        return self._stays.duals(self._equations.by_row(y))

    def _put_back_levels(self, alarming: float) -> bool:
        """Whether any had to. The method goes on from where it is."""
        stays = self._stays
        if not len(stays.dropped):
            return False
        values = stays.values(self._form.columns(self._barrier.x))
        if not stays.near_a_bound(values, alarming).any():
            return False
        back = stays.near_a_bound(values, _NEAR)
        logger.debug("Interior point: %d of %d levels within stays come back", back.sum(), len(back))
        start = self._start_with(back, values)
        del self._barrier, self._equations, self._form, self._stays, values
        self._set_up(stays.dropped[~back], start)
        return True

    def _start_with(self, back: Mask, values: Array) -> tuple[Array, ...]:
        """A level that comes back keeps a distance from its bounds at which their duals hardly disturb the prices."""
        program, barrier, levels = self._program, self._barrier, self._stays.dropped[back]
        product, duals = barrier.products / (2 * len(barrier.x)), self._duals(barrier.y)
        lower = program.lower[levels]
        width = np.clip(program.upper[levels] - lower, NARROWEST, UNLIMITED)
        distance = np.minimum(product / (_NEW_DUAL * np.abs(duals[program.is_carry]).mean()), np.minimum(width / 2, 1))
        x, places = np.clip(values[levels] - lower, distance, width - distance), np.cumsum(self._stays.kept)[levels]
        pairs = (barrier.x, x), (barrier.z, product / x), (barrier.w, product / (width - x))
        return *(np.insert(old, places, new) for old, new in pairs), duals

    def _converge(self, gap: float) -> None:
        """A program without an optimum runs away or stands still. If it has no solution, the duals soon show that."""
        barrier, history = self._barrier, []
        while not (barrier.gap <= gap and (gap in _LOOKS or barrier.row_error <= _ROW_ERROR)):
            if time.monotonic() > self._deadline:
                raise NotOptimal("time_limit")
            self._refute_if_proven()
            history.append((barrier.products, max(barrier.row_error, _ROW_ERROR)))
            is_stuck = _stands_still(history, _PATIENCE)
            if is_stuck or self._iterations >= _MOST_ITERATIONS or not barrier.magnitude < _RUNAWAY:
                if barrier.row_error <= MOST_VIOLATION and barrier.gap <= check.MOST_GAP:
                    return
                is_close = barrier.gap < 1 and barrier.magnitude < _RUNAWAY
                raise GivenUp("it did not converge", suspects_no_optimum=not is_close)
            is_bold = self._may_be_bold and barrier.gap > _BOLD_GAP and not _stands_still(history, _BOLD_PATIENCE)
            barrier.iterate(bold=is_bold)
            self._iterations += 1
            state = self._iterations, barrier.gap, barrier.row_error
            logger.debug("Interior point: iteration %d, gap %.1e, rows within %.1e", *state)
            self._ticker.tick("the interior point method", self._iterations, barrier.gap)


def _stands_still(history: list[tuple[float, float]], iterations: int) -> bool:
    """Neither the gap nor the rows' error has fallen by a tenth in the last iterations."""
    return len(history) > iterations and not (np.divide(history[-1], history[-1 - iterations]) < 0.9).any()


def give_back_memory() -> None:
    """glibc keeps what was freed, in holes that later arrays do not fit: half a gigabyte for a large fleet's year."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
