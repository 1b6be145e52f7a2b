"""Charging sessions, as charge points export them: each stay needs its energy by its end."""

import heapq
from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import HOUR, Array, Indices, Mask, TimeAxis
from revoletion.inputs.fleets import trip_amounts
from revoletion.inputs.fleets.journeys import Journeys
from revoletion.inputs.fleets.trip_table import TripTable
from revoletion.inputs.fleets.trips import shares_within
from revoletion.inputs.series.timestamps import SECOND

_INSTANT = SECOND // 1000  # the shortest absence, in which one vehicle makes way for the next


@dataclass(frozen=True)
class Sessions:
    """The stays that reach into the run, by plug-in. One that is cut by the run's edge keeps its share of energy."""

    entries: Indices  # among the file's rows
    starts: Indices  # UTC nanoseconds
    ends: Indices
    energies: Array  # Wh at the charge point

    def take(self, chosen: Mask) -> "Sessions":
        return Sessions(self.entries[chosen], self.starts[chosen], self.ends[chosen], self.energies[chosen])

    @property
    def powers(self) -> Array:
        """The least W that deliver each."""
        return self.energies / ((self.ends - self.starts) / HOUR.value)


def servable(sessions: Sessions, count: int | None, power: float) -> Mask:
    """Those that so many charge points of this power take, first come first served."""
    taken, ends = sessions.powers <= power * (1 + 1e-9), [0] * (len(sessions.starts) if count is None else count)
    for k in np.flatnonzero(taken):
        taken[k] = bool(ends) and ends[0] <= sessions.starts[k]
        if taken[k]:
            heapq.heapreplace(ends, sessions.ends[k])
    return taken


def read_sessions(file: TripTable, axis: TimeAxis) -> Sessions:
    times, needed = file.dated_times(axis.zone), file.within(axis)
    energies = trip_amounts.energies(file, needed, f"a sessions file has {file.layout.columns}")
    needed &= (times.ends != times.starts) | (energies > 0)  # charge points log failed attempts, too
    file.refuse_reversed(needed, axis.zone)
    trip_amounts.warn_of_small_sessions(file, energies[needed])
    entries = np.flatnonzero(needed)[np.argsort(times.starts[needed], kind="stable")]
    starts, ends = times.starts[entries], times.ends[entries]
    inside = np.maximum(starts, axis.start.value), np.minimum(ends, axis.end.value)
    return Sessions(entries, *inside, energies[entries] * shares_within(starts, ends, axis))


def charge_points(sessions: Sessions, count: int) -> Indices:
    """Each session takes the one of `count` charge points that has been free the longest."""
    free = [(0, point) for point in range(count)]
    points = []
    for end in sessions.ends.tolist():
        points.append(free[0][1])
        heapq.heapreplace(free, (end, points[-1]))
    return np.array(points, dtype=np.int64)


def absences(sessions: Sessions, points: Indices, count: int, axis: TimeAxis, efficiency: float) -> Journeys:
    """The times without a vehicle, as trips that use up what the next session will charge.

    `efficiency` is the share of a charge that a trip can use.
    """
    parts = []
    for point in range(count):
        own = points == point
        leaves = np.append(axis.start.value, np.minimum(sessions.ends[own], axis.end.value - _INSTANT))
        returns = np.maximum(np.append(sessions.starts[own], axis.end.value), leaves + _INSTANT)
        energies = np.append(sessions.energies[own] * efficiency, 0.0)
        parts.append((np.full(len(leaves), point), leaves, returns, np.zeros(len(leaves)), energies))
    units, leaves, returns, distances, energies = map(np.concatenate, zip(*parts, strict=True))
    return Journeys(units, leaves, returns, distances, energies)
