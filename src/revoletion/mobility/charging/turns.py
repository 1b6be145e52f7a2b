"""Which units can charge under a rule in each part of a step. Times are in steps from the time axis's start."""

from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.mobility.charging.stays import Access
from revoletion.physics.storage import StorageLaw


class Turn(NamedTuple):
    """The slots that are open at one time."""

    units: Indices
    ends: Array
    used: Array  # Wh that driving has taken from the level in this step
    layovers: Array  # share of the step's layovers that lie before


class Turns:
    """The slots of all units in those steps of a horizon in which one begins or ends."""

    def __init__(self, access: Access, law: StorageLaw, span: slice) -> None:
        self._access, self._first = access, span.start
        self._steps: dict[int, slice] = {}
        # By step and unit, the Wh that driving takes from the level before the step's first slot
        self.used_before = np.zeros((span.stop - span.start, len(access.log.units)))
        if access.is_in_whole_steps or not access.log.units:
            return
        slots = [access.slots(row, span) for row in range(len(access.log.units))]
        units = np.repeat(np.arange(len(slots)), [len(own.step) for own in slots])
        step, start, end, used, layovers = (
            np.concatenate([getattr(own, name) for own in slots])
            for name in ("step", "start", "end", "used_before", "layovers_before")
        )
        is_first = (np.diff(step, prepend=-1) != 0) | (np.diff(units, prepend=-1) != 0)
        self.used_before[step[is_first], units[is_first]] = law.drawn(used[is_first])
        order = np.flatnonzero(np.isin(step, step[end - start < 1]))
        order = order[np.argsort(step[order], kind="stable")]
        self._starts, self._slots = (
            start[order],
            Turn(units[order], end[order], law.drawn(used[order]), layovers[order]),
        )
        steps, firsts = np.unique(step[order], return_index=True)
        self._steps = dict(zip(steps.tolist(), map(slice, firsts, [*firsts[1:], len(order)]), strict=False))

    def __contains__(self, step: int) -> bool:
        return step in self._steps

    def changes(self, step: int, *, with_ends: bool) -> list[float]:
        """When slots begin, and perhaps when they end."""
        if not (own := self._steps.get(step)):
            return []
        return [*self._starts[own].tolist(), *(self._slots.ends[own].tolist() if with_ends else ())]

    def at(self, step: int, time: float) -> Turn:
        if own := self._steps.get(step):
            is_open = own.start + np.flatnonzero((self._starts[own] <= time) & (self._slots.ends[own] > time))
            return Turn(*(column[is_open] for column in self._slots))
        units = np.flatnonzero(self._access.share[:, self._first + step])
        return Turn(units, np.full(len(units), self._first + step + 1.0), *np.zeros((2, len(units))))
