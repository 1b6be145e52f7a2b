"""Heuristics that share tasks out among vehicles. Each takes the tasks in the order of their departures.

Finding the fewest electric vehicles is NP-hard. Effort is counted in steps, not seconds, so that results repeat.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from revoletion.mobility.duties.rotation import ROUNDING, Rotation, Rotations, Task

_REPAIRS = 20_000  # tasks that one pass may try to move to another vehicle
_LONGEST_REPAIR = 50  # tasks moved for one
_SEARCH_EFFORT = 300_000  # vehicles looked at while backtracking


class Pick(Enum):
    """Which of the vehicles that can drive a task gets it. Ties go to the one that has stood longest."""

    FULLEST = -1  # wastes the least charging time
    EMPTIEST = 1  # keeps the full ones for long duties


class Shortage(Enum):
    """What to do with a task that no vehicle can take."""

    ADD_VEHICLE = "add"
    LEAVE_TASK = "leave"
    GIVE_UP = "give up"


@dataclass(frozen=True)
class Plan:
    rotations: list[Rotation]
    left: list[Task]


def _options(rules: Rotations, fleet: Sequence[Rotation], task: Task, pick: Pick) -> list[tuple[float, float, int]]:
    """The vehicles that may be able to drive a task, the preferred first, by an upper bound on their level."""
    leaves, need, rate, top = task.leaves + ROUNDING, task.need - ROUNDING, max(rules.rate, 0), rules.top
    sign = pick.value
    return sorted(
        (sign * (level if level < top else top), own[0], unit)
        for unit, own in enumerate(fleet)
        if own[0] <= leaves and (level := own[2] + rate * (leaves - own[1])) >= need
    )


class _Pass:
    def __init__(self, rules: Rotations, count: int, pick: Pick) -> None:
        self._rules, self._pick, self._repairs = rules, pick, _REPAIRS
        self.fleet = [rules.idle] * count

    def place(self, task: Task, moved: frozenset[int] = frozenset(), tried: set[int] | None = None) -> bool:
        """Give a task to a vehicle, if need be in place of its last one, which then goes to another in turn."""
        rules, fleet = self._rules, self.fleet
        for *_, unit in _options(rules, fleet, task, self._pick):
            if unit not in moved and (longer := rules.extended(fleet[unit], task)):
                fleet[unit] = longer
                return True
        if tried is None and all(own.returned > task.leaves + ROUNDING for own in fleet):
            return False  # all are on the road, whoever drives what
        self._repairs -= 1
        if self._repairs < 0 or len(moved) >= _LONGEST_REPAIR:
            return False
        tried = set() if tried is None else tried
        for *_, unit in _options(rules, [own.before or own for own in fleet], task, self._pick):
            own = fleet[unit]
            if unit not in tried and own.before and own.task and (other := rules.extended(own.before, task)):
                tried.add(unit)
                if self.place(own.task, moved | {unit}, tried):
                    fleet[unit] = other
                    return True
        return False


def one_pass(rules: Rotations, tasks: Sequence[Task], count: int, pick: Pick, shortage: Shortage) -> Plan:
    """Under GIVE_UP, all tasks from the first that finds no vehicle are left."""
    run, left = _Pass(rules, count, pick), []
    for k, task in enumerate(tasks):
        if run.place(task):
            continue
        if shortage is Shortage.GIVE_UP:
            return Plan(run.fleet, list(tasks[k:]))
        if shortage is Shortage.ADD_VEHICLE and (alone := rules.extended(rules.idle, task)):
            run.fleet.append(alone)
        else:
            left.append(task)
    return Plan(run.fleet, left)


def backtrack(rules: Rotations, tasks: Sequence[Task], count: int, by_first_task: bool) -> tuple[Plan | None, bool]:
    """A plan for all tasks with `count` vehicles, and if there is none, whether every way has been tried.

    `by_first_task` keeps vehicles apart that differ only in how they began, which matters if they must end so.
    """
    fleet, firsts = [rules.idle] * count, [-1] * count
    seen: set[tuple] = set()

    def choices(k: int) -> Iterator[bool]:
        """Puts task k on one vehicle after another."""
        task = tasks[k]
        states = [(*_state(rules, own, task), first) for own, first in zip(fleet, firsts, strict=True)]
        if (key := (k, *sorted(states))) in seen:
            return
        seen.add(key)
        alike = set()
        for *_, unit in _options(rules, fleet, task, Pick.FULLEST):
            before = fleet[unit], firsts[unit]
            if states[unit] not in alike and (longer := rules.extended(fleet[unit], task)):
                alike.add(states[unit])
                fleet[unit], firsts[unit] = longer, k if by_first_task and firsts[unit] < 0 else firsts[unit]
                yield True
                fleet[unit], firsts[unit] = before

    stack = [choices(0)]
    for _ in range(_SEARCH_EFFORT // (count + 10)):
        if not next(stack[-1], False):
            stack.pop()
            if not stack:
                return None, True
        elif len(stack) == len(tasks):
            return Plan(fleet, []), False
        else:
            stack.append(choices(len(stack)))
    return None, False


def _state(rules: Rotations, own: Rotation, task: Task) -> tuple[float, float]:
    """All that matters of a vehicle from a task's departure on."""
    if own.free > task.leaves or not rules.vehicle.charger.curve.is_flat or rules.policy.targets:
        return own.free, own.level
    return 0.0, round(min(own.level + rules.rate * (task.leaves - own.returned), rules.top), 3)
