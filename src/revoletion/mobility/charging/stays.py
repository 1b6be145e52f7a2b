"""When each unit can use a charger at base, to the minute. Times are in steps from the time axis's start."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.inputs.fleets.log import Absences, FleetLog


@dataclass(frozen=True)
class Stays:
    """One unit's times at base, or at a charger there, in order."""

    starts: Array
    ends: Array

    @classmethod
    def between(cls, trips: Absences, steps: int) -> "Stays":
        starts, ends = np.clip(np.r_[0, trips.returns], 0, steps), np.clip(np.r_[trips.leaves, steps], 0, steps)
        return cls(starts[ends > starts], ends[ends > starts])

    def until(self, times: Array) -> Array:
        """How much of them lies before each of some times."""
        if not len(self.starts):
            return np.zeros(len(times))
        last = np.maximum(np.searchsorted(self.starts, times) - 1, 0)
        return self._sums[last] - (self.ends[last] - np.clip(times, self.starts[last], self.ends[last]))

    @cached_property
    def _sums(self) -> Array:
        return np.cumsum(self.ends - self.starts)


@dataclass(frozen=True)
class Slots:
    """One unit's time at a charger in a horizon, in pieces that each lie within a step."""

    step: Indices  # of the horizon
    start: Array
    end: Array
    used_before: Array  # Wh that the unit has discharged in the step before the slot
    used_after: Array  # Wh that it discharges between the slot and the step's end or next slot
    used_since: Array  # Wh since the slot before, or the horizon's start
    layovers_before: Array  # share of the step's layovers that lie before the slot

    @property
    def length(self) -> Array:
        return self.end - self.start


@dataclass(frozen=True, eq=False)
class Access:
    """A fleet's access to its chargers."""

    log: FleetLog
    dt: float
    plan: Sequence[Stays] | None = None  # if a unit is plugged in for only a part of its stays
    switched: int | None = None  # the most units that get power at once, if not all; 0 while that is being sized

    @property
    def is_in_whole_steps(self) -> bool:
        return self.log.exact is None and self.plan is None

    @cached_property
    def trips(self) -> list[Absences]:
        return [self.log.absences(row, self.dt) for row in range(len(self.log.units))]

    @cached_property
    def stays(self) -> list[Stays]:
        return [Stays.between(trips, self.log.atbase.shape[1]) for trips in self.trips]

    @property
    def plugged(self) -> Sequence[Stays]:
        return self.stays if self.plan is None else self.plan

    @cached_property
    def share(self) -> Array | Mask:
        """The share of each step for which each unit is plugged in."""
        if self.is_in_whole_steps:
            return self.log.atbase
        points = np.arange(self.log.atbase.shape[1] + 1.0)
        shares = np.reshape([np.diff(stays.until(points)) for stays in self.plugged], self.log.atbase.shape)
        whole = np.round(shares)
        return np.where(np.abs(shares - whole) < 1e-9, whole, shares)

    @cached_property
    def arrival(self) -> Array:
        """For each step and unit, when the stay at hand, or else the next, began."""
        steps = np.arange(self.log.atbase.shape[1])
        starts = [np.append(own.starts, len(steps))[np.searchsorted(own.ends, steps, "right")] for own in self.stays]
        return np.reshape(starts, self.log.atbase.shape).T

    @cached_property
    def _cuts(self) -> Array:
        """The arrivals and departures that begin or end a stretch with more units than switched chargers."""
        if self.switched is None or self.is_in_whole_steps:
            return np.zeros(0)
        starts = np.sort(np.concatenate([stays.starts for stays in self.stays]))
        ends = np.sort(np.concatenate([stays.ends for stays in self.stays]))
        times = np.union1d(starts, ends)
        crowded = np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "right") > self.switched
        return times[crowded | np.roll(crowded, 1)]

    def slots(self, row: int, span: slice, *, by_stretch: bool = False) -> Slots:
        """`by_stretch` gives all units that compete for switched chargers a slot that is just that stretch."""
        own, trips = self.plugged[row], self.trips[row]
        inside = [
            times[np.searchsorted(times, span.start) : np.searchsorted(times, span.stop)]
            for times in (own.starts, own.ends, self._cuts if by_stretch else np.zeros(0))
        ]
        times = np.unique(np.concatenate([np.arange(span.start, span.stop + 1.0), *inside]))
        is_plugged = np.searchsorted(own.starts, times[:-1], "right") > np.searchsorted(own.ends, times[:-1], "right")
        start, end = times[:-1][is_plugged], times[1:][is_plugged]
        step = np.floor(start)
        following = np.minimum(np.append(start[1:], np.inf)[: len(start)], step + 1)
        used = trips.until(np.append(span.start, start), trips.energies)
        layovers = np.zeros(len(start))
        if stops := trips.layovers:
            first, now, last = (stops.until(at, stops.returns - stops.leaves) for at in (step, start, step + 1))
            np.divide(now - first, last - first, out=layovers, where=last - first > 1e-9)
        return Slots(
            step.astype(np.int64) - span.start,
            start,
            end,
            used_before=used[1:] - trips.until(step, trips.energies),
            used_after=trips.until(following, trips.energies) - used[1:],
            used_since=np.diff(used),
            layovers_before=layovers,
        )
