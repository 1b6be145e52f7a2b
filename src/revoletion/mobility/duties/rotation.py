"""What one vehicle can drive: a rotation is the duties that it takes in turn, charging at full power in between.

Times are hours from the run's start, and levels are Wh in the battery. Every approximation errs toward too little
charge, so that the dispatch can follow any rotation found here.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import HOUR, Array, TimeAxis
from revoletion.inputs.fleets.duties import Duties
from revoletion.mobility.charging.outlook import Targets
from revoletion.physics.vehicle import Vehicle

ROUNDING = 1e-7  # Wh or h
_CLOSING_ROUNDS = 6


@dataclass(frozen=True)
class ChargingPolicy:
    """How the dispatch will charge the vehicles."""

    largest: float | None = None  # Wh, if their batteries are being sized; it may be infinite
    balanced: bool = False
    targets: Targets | None = None  # of a rule
    # Optimised under `rh`: the SOC that a vehicle must leave with, from the trips' `dsoc` and hours.
    departure_soc: Callable[[Array, Array], Array] | None = None


class Task(NamedTuple):
    """The part of a duty that lies in the run. From a level x of at least `need`, it ends at min(x - net, cap)."""

    number: int  # among the duties
    leaves: float
    returns: float
    need: float  # infinite if no level is enough
    net: float
    cap: float
    is_long: bool = True  # whether a charging rule aims at its high target before it


class Rotation(NamedTuple):
    """Its last task, and the rotation before that. Searches share the common beginnings."""

    free: float  # when it can leave again
    returned: float
    level: float  # on its return
    task: Task | None = None
    before: "Rotation | None" = None
    # If it always charged at full power: what it would have gained by its return, and so must begin the run with.
    gain: float = 0.0
    need: float = 0.0

    def tasks(self) -> list[Task]:
        tasks, stage = [], self
        while stage.task and stage.before:
            tasks.append(stage.task)
            stage = stage.before
        return tasks[::-1]


class Rotations:
    """The rules for the rotations of one kind of vehicle.

    `wrap` is the time at which a vehicle must hold enough to begin the run with, or None if its start is given.
    """

    def __init__(
        self, vehicle: Vehicle, policy: ChargingPolicy, axis: TimeAxis, turnaround: float, wrap: float | None
    ) -> None:
        self.policy = policy
        self.vehicle, self._axis, self._turnaround, self._wrap = vehicle, axis, turnaround, wrap
        size, targets, self._dt = vehicle.size, policy.targets, axis.dt
        self._leak = vehicle.law.loss_rate * size  # W; self-discharge is at most that of a full battery
        self.low = vehicle.low * size + 2 * self._leak * axis.dt
        self._usual, self.top = (
            vehicle.reaches(share) * size for share in ((targets.low, targets.high) if targets else (1, 1))
        )
        self.rate = vehicle.law.stored(vehicle.charger.to_battery) - self._leak
        self._soc_after = None if vehicle.charger.curve.is_flat else cache(vehicle.after)
        start = self.top if vehicle.soc_init is None else min(vehicle.soc_init, vehicle.high) * size
        self.idle = Rotation(-math.inf, 0.0, start)

    def tasks(self, duties: Duties) -> list[Task]:
        axis, vehicle, targets = self._axis, self.vehicle, self.policy.targets
        leaves, returns = ((at - axis.start.value) / HOUR.value for at in (duties.departures, duties.arrivals))
        drawn, hours = vehicle.law.drawn(duties.energies), (duties.arrivals - duties.departures) / HOUR.value
        floors = np.zeros(len(duties))
        if self.policy.departure_soc and vehicle.size:
            floors = np.minimum(
                self.policy.departure_soc(drawn / vehicle.size, hours + 2 * axis.dt) * vehicle.size, self.top
            )
        margin = (targets.low - targets.soc_return) * vehicle.size if targets else -1
        tasks = []
        columns = (column.tolist() for column in (leaves, returns, drawn / hours + self._leak, floors, duties.energies))
        for k, (start, end, drain, floor, energy) in enumerate(zip(*columns, strict=True)):
            stops = [(start + a / HOUR.value, start + b / HOUR.value) for a, b in duties.layovers[k]]
            whole = need, net, cap = self._drive(start, end, drain, stops)
            if start < 0 or end > axis.hours:
                start, end = max(start, 0), min(end, axis.hours)
                need, net, cap = self._drive(start, end, drain, stops)
            if targets and stops:  # at layovers, a rule takes no more for certain than gets the vehicle home
                net, cap = drain * (end - start), self.top
            need = math.inf if whole[0] > self.top + ROUNDING else max(whole[0], floor) if start else need
            tasks.append(Task(k, start, end, need, net, cap, energy > margin + 1e-3 or need > self._usual + 1e-3))
        return tasks

    def _drive(self, start: float, end: float, drain: float, stops: list[tuple[float, float]]) -> tuple[float, ...]:
        need, net, cap = self.low, 0.0, self.top
        charge = self.vehicle.law.stored(self.vehicle.ext_dc.to_battery)
        for hours, at_charger in _stretches(start, end, stops):
            gain = hours * (charge * at_charger - drain)
            net, cap = net - gain, min(cap + gain, self.top)
            need = max(need, self.low + net) if cap > self.low - ROUNDING else math.inf
        return need, net, cap

    def extended(self, rotation: Rotation, task: Task) -> Rotation | None:
        """The rotation with one more task, if the vehicle is back and charged in time."""
        if rotation.free > task.leaves + ROUNDING:
            return None
        level = self._after(rotation.level, rotation.returned, task)
        if level is None:
            return None
        gain = rotation.gain + self.rate * (task.leaves - rotation.returned)
        need = max(rotation.need, task.need - gain, self.low)
        longer = Rotation(task.returns + self._turnaround, task.returns, level, task, rotation, gain - task.net, need)
        if self._wrap is None or task.leaves >= self._wrap or self._at_wrap(level, task) >= self.idle.level - ROUNDING:
            return longer
        return self._closed(longer)

    def _after(self, level: float, since: float, task: Task) -> float | None:
        targets = self.policy.targets
        if targets and task.is_long and targets.forecast_hours is not None and self._usual < self.top:
            sighted = min(max(task.leaves - targets.forecast_hours + self._dt, since), task.leaves)
            level, since = self._charged(level, since, sighted, self._usual), sighted
        level = self._charged(level, since, task.leaves, self.top if task.is_long else self._usual)
        return max(min(level - task.net, task.cap), self.low) if level >= task.need - ROUNDING else None

    def _charged(self, level: float, start: float, end: float, goal: float) -> float:
        if level >= goal:
            return max(level - self._leak * (end - start), goal)
        if not self._soc_after:
            return min(level + self.rate * (end - start), goal)
        size, dt = self.vehicle.size, self._dt
        while start < end - ROUNDING and level < goal:
            stop = min((math.floor(start / dt + ROUNDING) + 1) * dt, end)
            level = self._soc_after(level / size, round(stop - start, 10)) * size - self._leak * (stop - start)
            start = stop
        return min(level, goal)

    def _at_wrap(self, level: float, last: Task) -> float:
        return self._charged(level, last.returns, max(self._wrap or 0, last.returns), self._usual)

    def _closed(self, rotation: Rotation) -> Rotation | None:
        """The rotation, if it can begin with what it holds at the wrap."""
        assert rotation.task
        start = self._at_wrap(rotation.level, rotation.task)
        if self.vehicle.soc_init is not None or start < rotation.need - ROUNDING:
            return None
        if self.policy.targets or self.policy.departure_soc:  # the run begins with what the warm-up has left
            tasks = rotation.tasks()
            warm = self.replay(tasks, self.top)
            level = None if warm is None else self.replay(tasks, self._at_wrap(warm, rotation.task))
            return None if level is None else rotation._replace(level=level)
        if rotation.gain + self.rate * max((self._wrap or 0) - rotation.returned, 0) < -ROUNDING:
            return None
        if not self._soc_after:
            return rotation
        tasks = rotation.tasks()
        for _ in range(_CLOSING_ROUNDS):
            level = self.replay(tasks, start) if start >= self.low - ROUNDING else None
            if level is None:
                break
            if (end := self._at_wrap(level, rotation.task)) >= start - ROUNDING:
                return rotation
            start = 2 * end - start - 1  # where charging tapers, a lower start is easier to regain
        return None

    def replay(self, tasks: Sequence[Task], start: float) -> float | None:
        """The level after some tasks, from another start."""
        level, since = start, 0.0
        for task in tasks:
            if (after := self._after(level, since, task)) is None:
                return None
            level, since = after, task.returns
        return level

    def all_close(self, rotations: Sequence[Rotation]) -> bool:
        """Whether each vehicle ends the run with enough to begin its own rotation again."""
        return all(self._closed(rotation) for rotation in rotations if rotation.task)

    def can_repeat(self, rotations: Sequence[Rotation]) -> bool:
        """Whether the vehicles end the run with enough to begin it again, if they may swap their rotations."""
        starts, ends = [], []
        for rotation in (rotation for rotation in rotations if rotation.task):
            tasks, low = rotation.tasks(), min(rotation.need, self.top)
            high = self.top if self.replay(tasks, low) is None else low
            while high - low > self.top / 1000:
                middle = (low + high) / 2
                low, high = (middle, high) if self.replay(tasks, middle) is None else (low, middle)
            starts.append(high)
            ends.append(self._at_wrap(self.replay(tasks, high) or 0.0, tasks[-1]))
        return all(end >= start - ROUNDING for start, end in zip(sorted(starts), sorted(ends), strict=True))


def _stretches(start: float, end: float, stops: list[tuple[float, float]]) -> Iterator[tuple[float, bool]]:
    """The hours from `start` to `end`, split into those on the road and those at a charger."""
    for first, last in stops:
        first, last = max(first, start), min(last, end)
        if first < last:
            yield first - start, False
            yield last - first, True
            start = last
    yield end - start, False
