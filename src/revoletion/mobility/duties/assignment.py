"""Which unit of a fleet drives which duty, and how many units that takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from revoletion.common.time_axis import WARM_UP_HOURS, Indices, TimeAxis
from revoletion.inputs.fleets.duties import Duties, Objects
from revoletion.mobility.duties.rotation import ROUNDING, ChargingPolicy, Rotations, Task
from revoletion.mobility.duties.search import Pick, Plan, Shortage, backtrack, one_pass
from revoletion.model.rows import kilo
from revoletion.physics.vehicle import Charger, Vehicle

NOBODY = -1

_COMBUSTION = Vehicle(0, Charger(), soc_init=0)
_MANY_TASKS = 2000  # beyond it, each number of vehicles gets one attempt only


@dataclass(frozen=True)
class Assignment:
    units: Indices  # for each duty, or NOBODY
    why_not: Objects  # empty for a duty that is driven
    count: int
    most_at_once: int  # of the duties that a unit could drive
    is_fewest: bool  # whether it is known that no fewer units will do
    fewest: int | None  # that were found to drive all, where a design has another count


@dataclass(frozen=True)
class Terms:
    axis: TimeAxis
    run_hours: float  # less than the axis where the last horizons look ahead
    count: int | None = None  # None: as few as can drive all that one can
    turnaround: float = 0.0  # h
    policy: ChargingPolicy = field(default_factory=ChargingPolicy)
    tries_fewest: bool = False  # first, so that a design's count gets the very plan that it came from


def assign(duties: Duties, vehicle: Vehicle | None, terms: Terms) -> Assignment:
    """`vehicle` is None for one with a combustion engine. The duties' energies must be known otherwise."""
    if terms.tries_fewest and terms.count is not None:
        fewest, own = assign(duties, vehicle, replace(terms, count=None)), replace(terms, tries_fewest=False)
        return fewest if fewest.count == terms.count else replace(assign(duties, vehicle, own), fewest=fewest.count)
    if vehicle is None:
        return _assign(replace(duties, energies=np.zeros(len(duties))), _COMBUSTION, terms)
    largest = vehicle.size if terms.policy.largest is None else terms.policy.largest
    if math.isfinite(largest):
        return _assign(duties, replace(vehicle, size=largest), terms)
    # Without a limit, plan with a battery that the longest duty needs, and with larger ones while that helps.
    window = vehicle.high - vehicle.low
    least = 1.05 * vehicle.law.drawn(duties.energies.max(initial=1)) / max(window, 0.01)
    tries = []
    for factor in (1, 2, 4, 8):
        tries.append(found := _assign(duties, replace(vehicle, size=max(least, vehicle.size) * factor), terms))
        if (found.units != NOBODY).all() and (terms.count is not None or found.count == found.most_at_once):
            break
    return min(tries, key=lambda found: (np.count_nonzero(found.units == NOBODY), found.count))


def most_at_once(starts: Sequence[float] | np.ndarray, ends: Sequence[float] | np.ndarray) -> int:
    begun = np.sort(starts)
    return int((np.arange(1, len(begun) + 1) - np.searchsorted(np.sort(ends), begun, side="right")).max(initial=0))


def _assign(duties: Duties, vehicle: Vehicle, terms: Terms) -> Assignment:
    search = _Search(duties, vehicle, terms)
    plan = search.fewest() if terms.count is None else search.with_count(terms.count)
    units = np.full(len(duties), NOBODY)
    for unit, rotation in enumerate(plan.rotations):
        units[[task.number for task in rotation.tasks()]] = unit
    why_not = search.why_not.copy()
    driven = [task for task in search.tasks if units[task.number] != NOBODY]
    leaving, free = np.sort([t.leaves for t in driven]), np.sort([t.returns + terms.turnaround for t in driven])
    for task in plan.left:
        away = np.searchsorted(leaving, task.leaves, side="right") - np.searchsorted(free, task.leaves + ROUNDING)
        why_not[task.number] = "no unit is free" if away >= len(plan.rotations) else "no free unit is charged enough"
    at_once = most_at_once([task.leaves for task in search.tasks], [task.returns for task in search.tasks])
    return Assignment(units, why_not, len(plan.rotations), at_once, search.is_fewest, None)


class _Search:
    def __init__(self, duties: Duties, vehicle: Vehicle, terms: Terms) -> None:
        self._duties = duties
        warms_up = vehicle.soc_init is None and bool(terms.policy.targets or terms.policy.departure_soc)
        self._may_swap = vehicle.soc_init is None and not warms_up
        self._wraps = vehicle.soc_init is None or terms.policy.balanced
        wrap = min(terms.run_hours, WARM_UP_HOURS) if warms_up else terms.run_hours
        self._rules = Rotations(vehicle, terms.policy, terms.axis, terms.turnaround, wrap if self._wraps else None)
        self._open = Rotations(vehicle, terms.policy, terms.axis, terms.turnaround, None)
        tasks = self._rules.tasks(duties)
        self.why_not = np.array([self._why_impossible(task) for task in tasks], dtype=object)
        self.tasks = [task for task in tasks if not self.why_not[task.number]]
        ends = [task.returns + terms.turnaround - ROUNDING for task in self.tasks]
        self._least = most_at_once([task.leaves for task in self.tasks], ends)
        self.is_fewest = False

    def _why_impossible(self, task: Task) -> str:
        rules, vehicle = self._rules, self._rules.vehicle
        if math.isinf(task.need):
            usable = max(rules.top - rules.low, 0) / vehicle.law.drawn(1.0)
            helped = ", and its layovers do not add enough" if self._duties.layovers[task.number] else ""
            energy = self._duties.energies[task.number]
            return f"it needs {kilo(energy)} kWh, but the battery gives {kilo(usable)} kWh{helped}"
        if rules.extended(rules.idle, task):
            return ""
        if not self._open.extended(rules.idle, task):
            too_low = "pwr_chg" if vehicle.soc_init is None else "soc_init or pwr_chg"
            return f"no unit is charged enough so early in the run; raise {too_low}"
        remedy = "simulate longer" if vehicle.soc_init is None else "set balanced to False"
        return f"its unit could not end the run as full as it began; raise pwr_chg or {remedy}"

    def fewest(self) -> Plan:
        best = self._passes(self._least, Shortage.ADD_VEHICLE)
        too_few = self._least - 1
        while len(best.rotations) > too_few + 1:
            count = (too_few + len(best.rotations)) // 2
            plan = self._attempt(count, may_swap=self._may_swap)
            best, too_few = (plan, too_few) if plan else (best, count)
        while len(best.rotations) > self._least:
            plan, self.is_fewest = backtrack(self._rules, self.tasks, len(best.rotations) - 1, self._wraps)
            if not plan:
                break
            best = plan
        self.is_fewest |= len(best.rotations) == self._least
        return self._closing(best)

    def with_count(self, count: int) -> Plan:
        plan = self._passes(count, Shortage.LEAVE_TASK)
        if plan.left and count >= self._least and len((whole := self.fewest()).rotations) <= count:
            return Plan(whole.rotations + [self._rules.idle] * (count - len(whole.rotations)), [])
        return plan

    def _passes(self, count: int, shortage: Shortage) -> Plan:
        plans = []
        for pick in Pick if self._rules.vehicle.size else [Pick.FULLEST]:
            plans.append(plan := one_pass(self._rules, self.tasks, count, pick, shortage))
            if not plan.left and len(plan.rotations) == count:
                break
        km = self._duties.distances
        return min(plans, key=lambda p: (km[[task.number for task in p.left]].sum(), len(p.left), len(p.rotations)))

    def _attempt(self, count: int, *, may_swap: bool) -> Plan | None:
        """A plan for all tasks.

        Vehicles that take turns over several days do not each end as they began, which should not cost another one.
        With `may_swap`, it is enough that each ends with what some vehicle needs to begin.
        """
        is_small = len(self.tasks) <= _MANY_TASKS
        for rules in ([self._open] if may_swap else []) + ([self._rules] if is_small or not may_swap else []):
            for pick in Pick if is_small else [Pick.FULLEST]:
                plan = one_pass(rules, self.tasks, count, pick, Shortage.GIVE_UP)
                if not plan.left and (rules is self._rules or self._rules.can_repeat(plan.rotations)):
                    return plan
        return None

    def _closing(self, plan: Plan) -> Plan:
        """If possible, a plan with as many vehicles in which each ends as it began."""
        count = len(plan.rotations)
        if not self._may_swap or self._rules.all_close(plan.rotations):
            return plan
        return self._attempt(count, may_swap=False) or backtrack(self._rules, self.tasks, count, True)[0] or plan
