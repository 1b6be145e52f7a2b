"""Who is plugged in when, where units must be moved to share chargers.

A unit holds a charger until it is full or leaves. After the changeover, the waiting unit that leaves first gets it.
While nobody needs the charger, a full unit stays plugged in. Times are in steps.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from revoletion.common.time_axis import WARM_UP_HOURS, Array
from revoletion.mobility.charging.course import Course
from revoletion.mobility.charging.stays import Stays

_ROUNDING = 1e-7  # SOC


@dataclass(frozen=True)
class Depot:
    courses: Sequence[Course]  # with a charger for each unit
    steps: int
    changeover: float
    soc_init: float | None  # None: each unit ends as it began
    balanced: bool
    leave_full: bool = False  # as in charging sessions
    at_full_power: float = math.inf  # how many chargers the fleet's limit lets run at full power

    def plan(self, count: int) -> list[Stays]:
        courses, units = self._limited(count), len(self.courses)
        socs, free_at = [courses[0].vehicle.high if self.soc_init is None else self.soc_init] * units, [0.0] * count
        if self.soc_init is None:
            week = min(self.steps, WARM_UP_HOURS / courses[0].dt)
            warm_up = _Yard(courses, self.changeover, socs, free_at, week)
            socs = [
                course.most(soc, 0, week)[0][-1]
                for course, soc in zip(_with_plan(courses, warm_up.plan()), socs, strict=True)
            ]
            # A changeover that is under way goes on.
            free_at = [time - week if 0 < time - week < self.changeover else 0.0 for time in warm_up.free_at]
        return _Yard(courses, self.changeover, socs, free_at, self.steps).plan()

    def least_count(self) -> int:
        """The fewest chargers that serve every unit as well as a charger of its own would."""
        best = np.array([self._shortfalls(course) for course in self.courses]) + _ROUNDING
        for count in range(self._at_least(), len(self.courses)):
            planned = _with_plan(self._limited(count), self.plan(count))
            if all(np.all(self._shortfalls(course) <= own) for course, own in zip(planned, best, strict=True)):
                return count
        return len(self.courses)

    def _at_least(self) -> int:
        """With fewer, the time would not do for the energy."""
        hours = 0.0
        for course in self.courses:
            vehicle, needed = course.vehicle, sum(leg.used - leg.external for leg in course.legs(0, self.steps))
            stored = vehicle.high - vehicle.low if self.soc_init is not None and not self.balanced else 0
            hours += max(needed - stored, 0) / vehicle.rate if vehicle.rate else 0
        return math.ceil(hours / (self.steps * self.courses[0].dt) - 1e-9)

    def _limited(self, count: int) -> list[Course]:
        share = min(self.at_full_power / max(count, 1), 1)
        return [replace(course, vehicle=course.vehicle.slowed(share)) for course in self.courses]

    def _shortfalls(self, course: Course) -> Array:
        """The SOC that a unit's trips lack, and that it lacks to end as it began, if it has to."""
        # No start level can be kept up that is above the one with which a run from full ends.
        start = course.most(course.vehicle.high, 0, self.steps)[0][-1] if self.soc_init is None else self.soc_init
        socs, lacking = course.most(start, 0, self.steps)
        if self.leave_full:
            lacking = sum(course.vehicle.high - soc for soc in socs[:-1])
        return np.array([lacking, max(start - socs[-1], 0) * (self.balanced or self.soc_init is None)])


def _with_plan(courses: Sequence[Course], plan: Sequence[Stays]) -> list[Course]:
    return [replace(course, plugged=stays) for course, stays in zip(courses, plan, strict=True)]


class _Yard:
    """One pass through the time."""

    def __init__(
        self, courses: Sequence[Course], changeover: float, socs: list[float], free_at: list[float], stop: float
    ) -> None:
        self._courses, self._changeover, self._stop = courses, changeover, stop
        self._dt = courses[0].dt
        self._socs = list(socs)
        self.free_at = list(free_at)  # of each charger
        self._holders = [[0.0, -math.inf] for _ in free_at]  # the last time plugged in at each: its start and end
        self._plugged: list[list[list[float]]] = [[] for _ in courses]

    def plan(self) -> list[Stays]:
        coming = sorted((stay for row in range(len(self._courses)) for stay in self._stays(row)), reverse=True)
        waiting: list[tuple[float, int, float]] = []
        now = 0.0
        while self.free_at and (coming or waiting):
            now = max(now, min(self.free_at), 0 if waiting else coming[-1][0])
            while coming and coming[-1][0] <= now:
                _, row, end, leaves, used, hours = coming.pop()
                vehicle = self._courses[row].vehicle
                self._socs[row] = max(self._socs[row] * vehicle.law.retention(hours) - used, vehicle.low)
                heapq.heappush(waiting, (leaves, row, end))
            _, row, end = heapq.heappop(waiting)
            if end > now:
                self._plug_in(row, now, end)
        lasting = ([times for times in own if times[1] > times[0]] for own in self._plugged)
        return [Stays(*np.reshape(own, (-1, 2)).T) for own in lasting]

    def _stays(self, row: int) -> list[tuple[float, int, float, float, float, float]]:
        """Each one's start, unit, end and departure, and the SOC used and the hours passed since the one before."""
        course = self._courses[row]
        inside = course.plugged.starts < self._stop
        starts, ends = course.plugged.starts[inside], np.minimum(course.plugged.ends[inside], self._stop)
        # Past the end, the run is taken to repeat.
        leaves = np.where(ends < self._stop, ends, self._stop + (ends[0] if len(ends) and not starts[0] else 0))
        times = np.append(0.0, starts)
        used = course.vehicle.law.drawn(np.diff(course.trips.until(times, course.trips.energies))) / course.vehicle.size
        columns = (starts, np.full(len(starts), row), ends, leaves, used, np.diff(times) * self._dt)
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _plug_in(self, row: int, now: float, end: float) -> None:
        needed = self._courses[row].vehicle.hours_to_fill(self._socs[row]) / self._dt
        free = (charger for charger, time in enumerate(self.free_at) if time <= now)
        charger = min(free, key=lambda charger: self._holders[charger][1])
        before = self._holders[charger]
        if not needed and before[1] + self._changeover > now:
            return  # nobody is moved for a unit that is full
        before[1] = min(before[1], now - self._changeover)
        self._holders[charger] = [now, end]
        self._plugged[row].append(self._holders[charger])
        if needed:
            self.free_at[charger] = min(now + needed, end) + self._changeover
            self._socs[row] = self._courses[row].vehicle.after(self._socs[row], min(needed, end - now) * self._dt)
