"""Who leaves when, and what comes of it. Only here is it known how late a unit will be, and what will fail."""

import heapq
import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

from revoletion.blocks.fleets.surprises import Surprises
from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.disruptions import CHARGERS_OUT, CONSUMPTION, DELAY, UNITS_OUT
from revoletion.replay.causes import ALL_AWAY, LATE, MISSED, OUT_OF_SERVICE, RAN_EMPTY, SMALL_BATTERY
from revoletion.replay.interface import ENOUGH, HOUR, Trip, Unit
from revoletion.replay.jobs import Call, Job
from revoletion.replay.logbook import Absence
from revoletion.replay.luck import Luck
from revoletion.replay.road import drive
from revoletion.replay.yard import Yard

_LOOK_AGAIN = 60  # s, while a duty waits for a unit that is charging
_END, _FAILURE, _ARRIVAL, _REQUEST = range(4)  # the order of what happens at the same time


class Incident(NamedTuple):
    time: int
    block: str
    unit: str
    duty: str
    what: str
    cause: str


class Spell(NamedTuple):
    """A disruption, in seconds from the run's start."""

    block: str
    what: str
    start: int
    end: int
    value: float


class Dispatcher:
    def __init__(
        self,
        yards: Sequence[Yard],
        surprises: Sequence[Surprises],
        jobs: Sequence[Job],
        spells: Sequence[Spell],
        luck: Luck,
        axis: TimeAxis,
    ) -> None:
        self._yards, self._surprises, self._luck, self._end = yards, surprises, luck, round(axis.hours * HOUR)
        self._spells = [[own for own in spells if own.block == yard.depot.name] for yard in yards]
        self._events: list[tuple[int, int, int, Callable[[int], None]]] = []
        self._serial = count()
        self._waiting: list[Job] = []
        self._owners: dict[Trip, Unit] = {}  # the unit in whose `trips` each one is
        self._chargers_out = [0] * len(yards)
        self._next_look = math.inf
        self.incidents: list[Incident] = []
        for job in jobs:
            self._enter(job)
        for number, yard in enumerate(yards):
            self._enter_failures(number, axis)
            for unit in yard.units:
                unit.is_here = not yard.depot.has_sessions
                yard.look_ahead(unit)

    def _at(self, time: int, order: int, happen: Callable[[int], None]) -> None:
        heapq.heappush(self._events, (time, order, next(self._serial), happen))

    def _enter(self, job: Job) -> None:
        if job.kind == "session":
            self._at(job.trip.leaves, _ARRIVAL, partial(self._plug_in, job))
            return
        if job.row is not None:
            unit = self._owners[job.trip] = self._yards[job.yard].units[job.row]
            unit.trips.append(job.trip)
        self._at(job.trip.leaves, _REQUEST, partial(self._request, job))

    def _enter_failures(self, number: int, axis: TimeAxis) -> None:
        depot, surprises = self._yards[number].depot, self._surprises[number]
        changes: list[tuple[int, int, Callable[[int, int], None]]] = []
        for charger in range(depot.chargers):
            times = self._luck.failures(
                (depot.name, "charger", charger), surprises.charger_availability, surprises.repair_time, axis
            )
            changes += [(*own, partial(self._fail_chargers, number, 1)) for own in times]
        for row in range(len(depot.units)):
            times = self._luck.failures(
                (depot.name, "unit", row), surprises.unit_availability, surprises.repair_time, axis
            )
            changes += [(*own, partial(self._fail_unit, number, row)) for own in times]
        for spell in self._spells[number]:
            if spell.what == CHARGERS_OUT:
                changes.append((spell.start, spell.end, partial(self._fail_chargers, number, int(spell.value))))
            elif spell.what == UNITS_OUT:
                changes.append((spell.start, spell.end, partial(self._withdraw, number, int(spell.value), [])))
        for start, end, change in changes:
            self._at(max(start, 0), _FAILURE, partial(change, 1))
            self._at(end, _END, partial(change, -1))

    # The course of time

    def advance(self, now: int) -> float:
        """Let all happen that is due. Returns the time of the next event."""
        events, has_happened = self._events, now >= self._next_look
        while events and events[0][0] <= now:
            heapq.heappop(events)[3](now)
            has_happened = True
        if has_happened and self._waiting:
            self._hand_out(now)
        soonest = min(events[0][0], self._next_look) if events else self._next_look
        for yard in self._yards:
            if yard.depot.changeover is not None:
                soonest = min(soonest, yard.replug(now))
        return soonest

    def finish(self) -> None:
        """Sessions that end with the run still count."""
        for time, order, _, happen in sorted(self._events):
            if (time, order) == (self._end, _END):
                happen(time)

    def _fail_chargers(self, number: int, chargers: int, sign: int, now: int) -> None:
        self._chargers_out[number] += sign * chargers
        view = self._yards[number].view
        view.chargers = max(view.depot.chargers - self._chargers_out[number], 0)
        if view.chargers < len(view.units) - 1 or view.depot.chargers < len(view.units):
            view.changes += 1

    def _fail_unit(self, number: int, row: int, sign: int, now: int) -> None:
        self._yards[number].repairs[row] += sign

    def _withdraw(self, number: int, units: int, chosen: list[int], sign: int, now: int) -> None:
        """Units that are in service, those at base first."""
        yard = self._yards[number]
        if sign > 0:
            working = (unit for unit in yard.units if not yard.repairs[unit.row])
            chosen += [unit.row for unit in sorted(working, key=lambda unit: not unit.is_here)[:units]]
        for row in chosen:
            yard.repairs[row] += sign

    # Sessions

    def _plug_in(self, job: Job, now: int) -> None:
        yard, stay = self._yards[job.yard], job.trip
        unit = yard.units[job.row or 0]
        yard.logbook.spread("brought", unit.row, now, now, unit.top - unit.level)
        yard.logbook.spread("used", unit.row, now, now, stay.energy)
        unit.is_here, unit.since, unit.level = True, now, unit.top - stay.energy
        unit.trips.append(Trip(stay.returns, stay.returns, 0.0, (), 0.0, unit.top))
        yard.look_ahead(unit)
        yard.lost[unit.row].clear()
        yard.view.changes += 1
        self._at(stay.returns, _END, partial(self._plug_out, job, unit))

    def _plug_out(self, job: Job, unit: Unit, now: int) -> None:
        yard = self._yards[job.yard]
        yard.logbook.tally.asked += 1
        if unit.level < unit.top - 20 * ENOUGH:  # as times are rounded to seconds
            self._miss(job, unit, now, yard.why_short(unit))
        unit.is_here = False
        unit.trips.clear()
        yard.look_ahead(unit)

    # Departures

    def _request(self, job: Job, now: int) -> None:
        yard = self._yards[job.yard]
        if job.kind == "under way":
            self._send(job, job.options[0], [[self._owners[job.trip]]], now)
        elif job.hopeless:
            yard.logbook.tally.asked += 1
            self._miss(job, None, now, job.hopeless)
        else:
            self._waiting.append(job)
            for call in job.options[0] if job.kind == "rental" else ():
                self._yards[call.yard].view.requests += [call.trip] * call.units

    def _hand_out(self, now: int) -> None:
        """Those whose own unit is ready go first, so that none takes it from them without giving another."""
        for job in sorted(
            self._waiting, key=lambda job: 1 if self._has_own_unit(job) else 2 * (not self._can_trade(job))
        ):
            option, units = next(((own, found) for own in job.options if (found := self._find(job, own))), ((), []))
            if units:
                self._send(job, option, units, now)
            elif now >= job.trip.leaves + job.patience:
                self._give_up(job, now)
            else:
                continue
            self._waiting.remove(job)
            self._yards[option[0].yard if units else job.yard].logbook.tally.asked += 1
        self._next_look = min((job.trip.leaves + job.patience for job in self._waiting), default=math.inf)
        for job in self._waiting:
            call, yard = job.options[0][0], self._yards[job.yard]
            if job.kind == "rental" and call.trip not in self._owners:
                self._earmark(call)
            if any(unit.is_here and not yard.repairs[unit.row] for unit in yard.units):
                self._next_look = min(self._next_look, now + max(_LOOK_AGAIN, job.patience // 30))

    def _ready(self, call: Call) -> list[Unit]:
        yard, need = self._yards[call.yard], call.trip.need - ENOUGH
        return [
            own for own in yard.units if own.is_here and own.level - own.bottom >= need and not yard.repairs[own.row]
        ]

    def _has_own_unit(self, job: Job) -> bool:
        own = self._owners.get(job.trip)
        return own in self._ready(job.options[0][0]) and own.level - own.reserve >= job.trip.need - ENOUGH

    def _can_trade(self, job: Job) -> bool:
        """Whether its unit would do for another duty that waits, and the unit of that for it."""
        own, ready = self._owners.get(job.trip), self._ready(job.options[0][0])
        others = (other for other in self._waiting if other is not job and self._owners.get(other.trip) in ready)
        return (
            job.kind != "rental" and own not in ready and any(own in self._ready(each.options[0][0]) for each in others)
        )

    def _find(self, job: Job, option: Sequence[Call]) -> list[list[Unit]]:
        """For each call its units, or nothing."""
        found = []
        for call in option:
            ready, own, trip = self._ready(call), self._owners.get(call.trip), call.trip
            if len(ready) < call.units:
                return []
            margin = self._yards[call.yard].depot.margin * trip.energy

            def preference(unit: Unit, own: Unit | None = own, trip: Trip = trip, margin: float = margin) -> tuple:
                spare = unit.level - unit.reserve - trip.need
                if job.kind == "rental":  # the fullest stay for longer trips, unless the margin is at stake
                    return (False, spare, unit.since) if spare >= margin else (True, -spare, unit.since)
                return spare < -ENOUGH, unit is not own, -unit.leaves, -spare

            found.append(sorted(ready, key=preference)[: call.units])
        return found

    def _earmark(self, call: Call) -> None:
        """So that the controller charges a unit for a rental that waits."""
        yard = self._yards[call.yard]
        free = [own for own in yard.units if own.is_here and not own.trips and not yard.repairs[own.row]]
        for unit in sorted(free, key=lambda own: -own.level)[: call.units]:
            unit.trips.append(call.trip)
            self._owners[call.trip] = unit
            yard.look_ahead(unit)

    def _strike(self, job: Job) -> Unit | None:
        """Take it from the trips of the unit that has it."""
        yard, own = self._yards[job.yard], self._owners.pop(job.trip, None)
        for unit in (yard.units if job.kind == "rental" else [own]) if own else ():
            if job.trip in unit.trips:
                unit.trips.remove(job.trip)
                yard.look_ahead(unit)
        return own

    def _send(self, job: Job, option: Sequence[Call], units: Sequence[Sequence[Unit]], now: int) -> None:
        own, first, yard = self._strike(job), units[0][0], self._yards[option[0].yard]
        if own and own is not first and job.kind != "rental":
            self._swap(yard, own, first)
        if now > job.trip.leaves and job.kind != "rental":
            self._note(job, first, job.trip.leaves, "late", self._why_not(job, own))
        number, due = option[0].yard, now + job.trip.returns - job.trip.leaves
        factor = math.prod(
            own.value for own in self._spells[number] if own.what == CONSUMPTION and own.start <= now < own.end
        )
        factor = (
            1.0 if job.kind == "under way" else factor * self._luck.consumption(job.identity, self._surprises[number])
        )
        delay = self._luck.delay(job.identity, self._surprises[number])
        delay += round(
            60 * sum(own.value for own in self._spells[number] if own.what == DELAY and own.start <= due < own.end)
        )
        pairs = [(call, unit) for call, group in zip(option, units, strict=True) for unit in group]
        drives = [
            drive(unit, call.trip, now, factor, self._yards[call.yard].depot.vehicle, self._yards[call.yard].logbook)
            for call, unit in pairs
        ]
        ends = [
            own.empty_at
            for own, (call, _) in zip(drives, pairs, strict=True)
            if own.empty_at is not None and not call.road
        ]
        is_stranded = bool(ends) and min(ends) < self._end and job.kind != "under way"
        if is_stranded:
            self._miss(job, first, min(ends), RAN_EMPTY, option[0].yard)
        back = due if is_stranded else due + delay
        for (call, unit), driven in zip(pairs, drives, strict=True):
            home, is_first = self._yards[call.yard], call is option[0]
            distance = 0.0 if is_stranded else call.trip.distance
            in_run = min((self._end - now) / (due - now), 1.0)
            home.logbook.towed += 0.0 if is_first else distance * in_run
            home.logbook.tally.e_road += (call.road * factor + driven.short) * in_run if call.road else 0.0
            # The km are driven by the time that it is due.
            home.logbook.absences[unit.row].append(Absence(now, due, distance if is_first else 0.0, driven.used))
            unit.is_here, unit.since = False, due
            unit.level = max(unit.level - call.trip.energy, min(unit.reserve, unit.level - call.trip.need), unit.bottom)
            self._at(back, _ARRIVAL, partial(self._arrive, home, unit, driven.level))

    def _swap(self, yard: Yard, one: Unit, other: Unit) -> None:
        """They trade all their later trips, each of which follows in time on the one before."""
        one.trips, other.trips = other.trips, one.trips
        for unit in (one, other):
            self._owners.update(dict.fromkeys(unit.trips, unit))
            yard.look_ahead(unit)
        yard.view.changes += 1

    def _arrive(self, yard: Yard, unit: Unit, level: float, now: int) -> None:
        vehicle, hours_late = yard.depot.vehicle, (now - unit.since) / HOUR
        yard.lost[unit.row].clear()
        if hours_late:
            yard.lost[unit.row][LATE] += hours_late * vehicle.charger.power
        unit.is_here, unit.since, unit.level = True, now, level * vehicle.law.retention(hours_late)
        if unit.size:
            yard.logbook.socs_on_return.append(level / unit.size)

    # What goes wrong

    def _why_not(self, job: Job, own: Unit | None) -> str:
        yard = self._yards[job.yard]
        if job.kind == "rental":
            here = [unit for unit in yard.units if unit.is_here and not yard.repairs[unit.row]]
            if len(here) < job.options[0][0].units or len(self._ready(job.options[0][0])) >= job.options[0][0].units:
                return OUT_OF_SERVICE if any(yard.repairs) else ALL_AWAY
            own = max(
                (unit for unit in here if unit not in self._ready(job.options[0][0])), key=lambda unit: unit.level
            )
        assert own is not None
        if any(yard.repairs) and (yard.repairs[own.row] or not own.is_here):
            return OUT_OF_SERVICE
        if job.trip.need > own.top - own.bottom + ENOUGH:
            return SMALL_BATTERY
        return yard.why_short(own) if own.is_here and own.size else LATE

    def _give_up(self, job: Job, now: int) -> None:
        own = self._strike(job)
        self._miss(job, None if job.kind == "rental" else own, job.trip.leaves, self._why_not(job, own))

    def _miss(self, job: Job, unit: Unit | None, time: int, cause: str, number: int | None = None) -> None:
        yard, trip = self._yards[job.yard if number is None else number], job.trip
        yard.logbook.tally.missed += 1
        yard.logbook.tally.dist_unserved += trip.distance * min(
            (self._end - trip.leaves) / max(trip.returns - trip.leaves, 1), 1
        )
        self._note(job, unit, time, MISSED, cause, number)

    def _note(self, job: Job, unit: Unit | None, time: int, what: str, cause: str, number: int | None = None) -> None:
        depot = self._yards[job.yard if number is None else number].depot
        self.incidents.append(Incident(time, depot.name, depot.units[unit.row] if unit else "", job.name, what, cause))
