"""A unit's flows, slot by slot.

A flow is its mean over a step. Where a unit has several slots in one, a variable holds the part of that mean which
has flowed by the end of each slot but the last.
"""

import numpy as np

from revoletion.common.time_axis import Indices
from revoletion.economics.ledger import Profile
from revoletion.mobility.charging.stays import Slots
from revoletion.model.rows import Term


class SlotFlows:
    """`at` is always a choice of the unit's slots, with one row for each."""

    def __init__(self, name: str, slots: Slots) -> None:
        self.name, self.slots = name, slots
        self.all = np.arange(len(slots.step))
        self._is_last = np.diff(slots.step, append=-1) != 0
        self._is_first = np.diff(slots.step, prepend=-1) != 0
        self._element = np.maximum(np.cumsum(~self._is_last) - 1, 0)
        self._is_split = not self._is_last.all()

    def _so_far(self, way: str, at: Indices, factor: Profile, at_end: bool) -> list[Term]:
        terms = [Term((self.name, way), factor * self._is_last[at], self.slots.step[at])] if at_end else []
        if self._is_split:
            is_held, slot = (~self._is_last[at], at) if at_end else (~self._is_first[at], at - 1)
            terms.append(Term((self.name, f"{way} so far"), factor * is_held, self._element[slot]))
        return terms

    def flow(self, way: str, at: Indices, factor: Profile = 1.0) -> list[Term]:
        """What the slot adds to the step's mean power."""
        return self._so_far(way, at, factor, True) + self._so_far(way, at, -factor, False)

    def from_then_on(self, way: str, at: Indices, factor: Profile) -> list[Term]:
        """What the slot and the later ones in its step add to that."""
        return [Term((self.name, way), factor, self.slots.step[at]), *self._so_far(way, at, -factor, False)]
