"""The stretches of a horizon, and the slots of optimised units in them. Times are in steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from revoletion.blocks.fleets.network.plugs import Plugs
from revoletion.blocks.fleets.network.slot_flows import SlotFlows
from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.mobility.charging.draw import to_the_second


@dataclass(frozen=True)
class Stretches:
    """All of some steps, each of which has several."""

    step: Indices  # of the horizon
    start: Array
    end: Array

    @classmethod
    def of(cls, fleets: Sequence[Plugs], span: slice) -> Self:
        changes = [np.arange(span.start, span.stop + 1.0)]
        for fleet in fleets:
            stays = (times for own in fleet.access.plugged for times in (own.starts, own.ends))
            for times in [fleet.draw.times] if fleet.draw else stays:
                changes.append(times[np.searchsorted(times, span.start) : np.searchsorted(times, span.stop)])
        times = np.unique(to_the_second(np.concatenate(changes), fleets[0].access.dt))
        is_part = np.diff(times) < 1
        start, end = times[:-1][is_part], times[1:][is_part]
        return cls(start.astype(np.int64) - span.start, start, end)

    def __len__(self) -> int:
        return len(self.step)

    @property
    def length(self) -> Array:
        return self.end - self.start

    def within(self, steps: Mask) -> Self:
        chosen = steps[self.step]
        return type(self)(self.step[chosen], self.start[chosen], self.end[chosen])


class Presence:
    """Which stretches the slots of one unit cover."""

    def __init__(self, flows: SlotFlows, stretches: Stretches, dt: float) -> None:
        first, stop = (
            np.searchsorted(stretches.start, to_the_second(times, dt)) for times in (flows.slots.start, flows.slots.end)
        )
        self.flows, self._count = flows, len(stretches)
        self.slots = np.flatnonzero(stop > first)
        self._first, self._stop = first[self.slots], stop[self.slots]

    def total(self, by_slot: Array | float) -> Array:
        """For each stretch, the value of the slot that covers it."""
        values, count = np.broadcast_to(by_slot, self.slots.shape), self._count + 1
        return np.cumsum(np.bincount(self._first, values, count) - np.bincount(self._stop, values, count))[:-1]

    def pairs(self) -> tuple[Indices, Indices]:
        """Each stretch that it is there for, and the position in `slots` that covers it."""
        counts = self._stop - self._first
        slot = np.repeat(np.arange(len(counts)), counts)
        return np.arange(len(slot)) + (self._stop - np.cumsum(counts))[slot], slot
