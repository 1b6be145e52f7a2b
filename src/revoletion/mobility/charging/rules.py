"""The charging rules `uc`, `fcfs`, `soc` and `equal`: a schedule, made step by step before the solver runs."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.mobility.charging.draw import Draw, Pulses
from revoletion.mobility.charging.outlook import Outlook
from revoletion.mobility.charging.stays import Access
from revoletion.mobility.charging.turns import Turns
from revoletion.model.rows import NOISE
from revoletion.physics.coupling import Coupling
from revoletion.physics.vehicle import NO_BATTERY

_DC_BELOW = 0.05  # SOC at the next charger below which a unit stops at a DC charger
_DC_UP_TO = 0.8
_SOC_DIGITS = 9  # SOCs that agree this far are a tie, so that solver noise does not reorder units


@dataclass(frozen=True)
class RuledFleet:
    """A fleet's data, and its units' state at the start of a horizon."""

    outlook: Outlook
    access: Access
    mode: str
    bus: str
    limit: float | None  # W; None under `uc` and dynamic load management
    soc: Array
    soh: Array
    plugged: Mask

    behind: str | None = None  # the fleet whose limit it shares with the other sub-fleets


@dataclass(frozen=True)
class Schedule:
    """One row a unit and one column a step."""

    power: Mapping[str, Array]  # W, by flow: `in`, `ext_ac`, `ext_dc`
    level: Array  # Wh at each step's start, and at the end
    plugged: Mask
    lacking: float  # Wh by which trips take the units below their window or reserve
    draw: Draw | None  # at base, if it was scheduled stretch by stretch


def schedule(
    fleets: Sequence[RuledFleet], span: slice, dt: float, firm: Mapping[str, Array], coupling: Coupling
) -> list[Schedule]:
    """`firm` is, for `ac` and `dc`, the W that sources and grids can give in each step beyond the demand."""
    runs = [_Run(fleet, span, dt) for fleet in fleets]
    dynamic = [run for run in runs if run.fleet.mode != "uc" and run.fleet.limit is None]
    uncoordinated = [run for run in runs if run.fleet.mode == "uc"]
    limited = defaultdict(list)
    for run in (run for run in runs if run.fleet.limit is not None):
        limited[run.fleet.behind or id(run)].append(run)
    groups = [_Group([run]) for run in uncoordinated]
    for behind, own in limited.items():
        groups.append(_Group(own, [run for run in uncoordinated if run.fleet.behind == behind]))
    if dynamic:
        groups.append(_Group(dynamic, [run for group in groups for run in group.runs], (firm, coupling)))
    for step in range(span.stop - span.start):
        for group in groups:
            group.share(step)
        for run in runs:
            run.finish(step)
    return [run.schedule() for run in runs]


def schedule_alone(fleet: RuledFleet, steps: int, dt: float) -> Schedule:
    """The first steps of a fleet, if nothing but its own limit holds it back."""
    group = _Group([run := _Run(fleet, slice(0, steps), dt)])
    for step in range(steps):
        group.share(step)
        run.finish(step)
    return run.schedule()


class _Run:
    """One fleet's way through a horizon."""

    def __init__(self, fleet: RuledFleet, span: slice, dt: float) -> None:
        self.fleet, self.first, self._dt = fleet, span.start, dt
        outlook = fleet.outlook
        self._vehicle, self._size, self._law = outlook.vehicle, outlook.sizes, outlook.vehicle.law
        self._divisor = self._size.clip(NO_BATTERY)
        self.at_base, self.arrival = fleet.access.share[:, span].T == 1, fleet.access.arrival[span]
        self._turns, charger = Turns(fleet.access, self._law, span), self._vehicle.charger
        self._is_exact = bool(outlook.log.exact)
        self.by_stretch = self._is_exact  # a log is too if it shares its limit with exact times
        can_charge = charger.power > 0 and bool(np.any(self._size > NO_BATTERY))
        self._has_turns = can_charge and not (charger.curve.is_flat and fleet.access.switched is None)
        self._can_charge, self._rates = can_charge, self._law.stored(charger.to_battery) / self._divisor  # SOC per hour
        self._lacking_on_arrival = np.zeros(len(fleet.soc))  # SOC, in the step at hand
        self._full_power = np.full(len(fleet.soc), charger.power)  # W that each would draw in the stretch at hand
        self._pulses: list[Pulses] = []
        self._earlier_pulses = 0  # of the steps before the one at hand
        self._by_name = np.argsort(np.argsort(outlook.log.units))
        self.power = {way: np.zeros(self.at_base.shape) for way in ("in", "ext_ac", "ext_dc")}
        self.plugged = np.zeros(self.at_base.shape, bool)
        self.level = np.empty((len(self.at_base) + 1, len(fleet.soc)))
        self.level[0] = fleet.soc * self._size
        self._driving = outlook.log.consumption[:, span].T
        self._empty = self._level_of(0)
        self._goal = self._level_of(outlook.target[span])
        self._at_ac = (outlook.log.external("ext_ac", np.s_[:, span]).T > 0) & (self._vehicle.ext_ac.power > 0)
        self._most_dc = outlook.log.external("ext_dc", np.s_[:, span]).T * self._vehicle.ext_dc.power
        self._external = np.any(self._at_ac | (self._most_dc > 0), axis=1).tolist()

    def schedule(self) -> Schedule:
        power = {way: power.T for way, power in self.power.items()}
        draw = Draw.of(self._pulses, self._dt) if self.by_stretch else None
        return Schedule(power, self.level.T, self.plugged.T, self._lacking(), draw)

    def _lacking(self) -> float:
        """What a unit takes at base in a step is not counted on for a trip that it arrives from in that step."""
        law, dt = self._law, self._dt
        external = self.power["ext_ac"] * self._vehicle.ext_ac.efficiency + self.power["ext_dc"]
        ends = law.next_level(
            self.level[:-1], self.power["in"] * self._vehicle.charger.efficiency + external, self._driving, dt
        )
        lowest = np.minimum(ends, law.next_level(self.level[:-1], external, 0.0, dt) - self._turns.used_before)
        return float(np.sum(np.maximum(self._vehicle.low * self._size - lowest, 0) * (self._driving > 0)))

    def _level_of(self, soc: Array | float) -> Array:
        return self._vehicle.battery.soc_at(soc, self.fleet.soh) * self._size

    def _power_to(self, goal: Array, step: int, efficiency: float, most: Array | float) -> Array:
        needed = self._law.charge_to(goal, self.level[step], self._driving[step], self._dt)
        return np.minimum(np.maximum(needed, 0) / efficiency, most)

    def begin(self, step: int, *, is_limited: bool) -> list[float]:
        """Settle what units take on the way. Returns the times in the step at which their shares may change."""
        if self._external[step]:
            self._charge_externally(step)
        return self._turns.changes(step, with_ends=is_limited or self.fleet.access.switched is not None)

    def asks(self, step: int, start: float, end: float) -> Array:
        """The W that each unit wants at base, as a mean over a stretch in which none arrives."""
        charger, law, count = self._vehicle.charger, self._law, self.fleet.access.switched
        if not self._can_charge or (end - start == 1 and not self._has_turns and step not in self._turns):
            return self._power_to(self._goal[step], step, charger.efficiency, charger.power) * self.at_base[step]
        units, ends, used, layovers = self._turns.at(step, start)
        sizes, rate, hours = self._divisor[units], self._rates[units], (np.minimum(ends, end) - start) * self._dt
        kept = self.level[step, units] * law.retention(self._dt)
        charged = self.power["in"][step, units] * charger.efficiency + self.power["ext_dc"][step, units] * layovers
        now = (kept + law.stored(charged, self._dt) - used) / sizes
        lacking = np.maximum(self._lacking_on_arrival[units], np.minimum(self._empty[units], kept) / sizes - now)
        self._lacking_on_arrival[units] = lacking
        now += lacking
        wanted = np.maximum(self._goal[step, units] / sizes, now)
        if count is not None and len(units) > count:
            needed = charger.curve.hours(now, np.minimum(wanted, charger.curve.full), rate)
            hours = self._take_turns(step, units, np.clip(needed, 0, hours), count * hours[0])
        asked = np.zeros(len(self._size))
        gained = np.clip(charger.curve.after(now, hours, rate), now, wanted) - now
        asked[units] = gained * sizes / law.stored(charger.efficiency, (end - start) * self._dt)
        if self._is_exact and not charger.curve.is_flat:
            self._full_power[units] = charger.power * charger.curve.share(now)
        return asked

    def take(self, step: int, start: float, end: float, power: Array, room: float) -> None:
        """`power` is the mean over the stretch. Units really draw all they can, up to `room` together, until done."""
        self.power["in"][step] += power * (end - start)
        if not self._is_exact:
            if self.by_stretch:
                self._pulses.append(Pulses(start, np.array([end]), power.sum(keepdims=True)))
            return
        # Making up for self-discharge is a trickle, and no start at full power.
        stored = self._law.stored(power * self._vehicle.charger.efficiency, (end - start) * self._dt)
        units = np.flatnonzero(stored > self._size * (1 - self._law.retention(self._dt)) + NOISE)
        if not len(units):
            return
        means = power[units]
        watts = np.maximum(self._full_power[units], means)
        if (most := min(room, np.sort(watts)[-(self.fleet.access.switched or 0) :].sum())) < watts.sum() - NOISE:
            means = means.sum(keepdims=True)
            watts = np.maximum(most, means)
        self._pulses.append(Pulses(start, np.minimum(start + (end - start) * means / watts, end), watts))

    def changes(self) -> list[float]:
        """The times at which its draw changes in the step at hand."""
        return [time for own in self._pulses[self._earlier_pulses :] for time in (own.start, *own.ends.tolist())]

    def drawn(self, step: int, time: float) -> float:
        """The W at a time in the step at hand. Making up for self-discharge counts throughout."""
        pulses = self._pulses[self._earlier_pulses :]
        even = self.power["in"][step].sum() - sum(own.watts @ (own.ends - own.start) for own in pulses)
        return float(even + sum(own.watts[own.ends > time].sum() for own in pulses if own.start <= time))

    def _take_turns(self, step: int, units: Indices, asked: Array, available: float) -> Array:
        """Charger time is shared as power is; under `uc`, the earliest arrival comes first."""
        if self.fleet.mode == "equal":
            return _evenly(asked, available)
        return _in_order(asked, np.lexsort((self._by_name[units], self.rank(step)[units])), available)

    def rank(self, step: int) -> Array:
        """Lower is served first."""
        if self.fleet.mode in ("fcfs", "uc"):
            return self.arrival[step]
        return np.round(self.level[step] / self._divisor, _SOC_DIGITS)

    def finish(self, step: int) -> None:
        charged = self.power["in"][step] * self._vehicle.charger.efficiency
        if self._external[step]:
            # A layover may follow a stay in the same step.
            room = self._law.charge_to(self._level_of(1), self.level[step], self._driving[step], self._dt) - charged
            self.power["ext_dc"][step] = np.minimum(self.power["ext_dc"][step], np.maximum(room, 0))
            charged = (
                charged + self.power["ext_ac"][step] * self._vehicle.ext_ac.efficiency + self.power["ext_dc"][step]
            )
        # A trip that is not covered fails in the model. Going on from an empty battery lets the diagnosis measure it.
        law = self._law
        level = law.next_level(self.level[step], charged, self._driving[step], self._dt)
        if step in self._turns:
            level += self._lacking_on_arrival * self._size
            self._lacking_on_arrival[:] = 0
        self._earlier_pulses = len(self._pulses)
        self.level[step + 1] = np.maximum(level, np.minimum(self._empty, self.level[step]) * law.retention(self._dt))

    def _charge_externally(self, step: int) -> None:
        fleet, outlook, level, now = self.fleet, self.fleet.outlook, self.level[step], self.first + step
        # Whether to plug in at an AC charger is decided once, on reaching it.
        reaches_ac = ~outlook.log.atac[:, now - 1] | outlook.at_base[now - 1] if now else True
        returns_low = level - self._law.drawn(outlook.until_return[now]) < self._level_of(outlook.targets.soc_return)
        was_plugged, on_ac = self.plugged[step - 1] if step else fleet.plugged, self._vehicle.ext_ac
        plugged = self.plugged[step] = self._at_ac[step] & np.where(reaches_ac, returns_low, was_plugged)
        self.power["ext_ac"][step] = plugged * self._power_to(self._goal[step], step, on_ac.efficiency, on_ac.power)
        if outlook.log.layovers is None:
            runs_low = level - self._law.drawn(outlook.until_charger[now]) < self._level_of(_DC_BELOW)
            stops, goal = runs_low & (self.power["ext_ac"][step] == 0), self._level_of(_DC_UP_TO)
        else:  # layovers are too short to be left until the battery runs low
            runs_low = level - self._law.drawn(outlook.until_return[now]) < self._vehicle.low * self._size
            stops, goal = returns_low | runs_low, self._goal[step]
        self.power["ext_dc"][step] = stops * self._power_to(goal, step, 1, self._most_dc[step])


class _Group:
    """Fleets that share one limit under one rule: their own, or else what the `site` has spare."""

    def __init__(
        self, runs: list[_Run], before: Sequence[_Run] = (), site: tuple[Mapping[str, Array], Coupling] | None = None
    ) -> None:
        """The fleets `before` take their part of the limit first."""
        self.runs, self._before, self._site, self._limit = runs, before, site, runs[0].fleet.limit
        self._is_limited = site is not None or self._limit is not None
        self._by_stretch = any(run.by_stretch for run in (*runs, *before))
        for run in runs:
            run.by_stretch = self._by_stretch
        names = [unit for run in runs for unit in run.fleet.outlook.log.units]
        self._by_name = np.array(sorted(range(len(names)), key=names.__getitem__), dtype=int)
        self._buses = [run.fleet.bus for run in runs for _ in run.fleet.soc]
        self._one_bus = len({run.fleet.bus for run in runs}) == 1
        ends = np.cumsum([0, *(len(run.fleet.soc) for run in runs)]).tolist()
        self._parts = [(run, slice(*own)) for run, own in zip(runs, pairwise(ends), strict=True)]

    def _order(self, step: int) -> np.ndarray:
        ranks = np.concatenate([run.rank(step) for run in self.runs])
        return self._by_name[np.argsort(ranks[self._by_name], kind="stable")]

    def share(self, step: int) -> None:
        """With exact times, the limit holds in each stretch between changes. For logs it holds for the step's mean."""
        first = float(self.runs[0].first + step)
        others = {time for run in self._before for time in run.changes()}
        own = (time for run in self.runs for time in run.begin(step, is_limited=self._is_limited))
        times = sorted({first, first + 1, *own, *others})
        by_stretch = self._by_stretch or len(times) == 2
        for start, end in pairwise(times):
            asked = np.concatenate([run.asks(step, start, end) for run in self.runs])
            if not asked.any():
                continue
            power, room = self._granted(step, start, asked) if by_stretch else (asked, math.inf)
            for run, part in self._parts:
                share = power[part].sum() / power.sum() if len(self.runs) > 1 and 0 < room < math.inf else 1
                run.take(step, start, end, power[part], room * share)
        if not by_stretch:
            power, _ = self._granted(step, first, np.concatenate([run.power["in"][step] for run in self.runs]))
            for run, part in self._parts:
                run.power["in"][step] = power[part]

    def _granted(self, step: int, time: float, asked: Array) -> tuple[Array, float]:
        """The W for each unit, and the most that all could have had."""
        if self._site:
            firm, coupling = self._site
            balances = {bus: power[step] for bus, power in firm.items()}
            for run in self._before:
                balances[run.fleet.bus] -= run.drawn(step, time)
            if not self._one_bus:
                order = self._order(step)
                for unit in order[asked[order] > 0]:
                    asked[unit] = min(asked[unit], max(coupling.spare(self._buses[unit], balances), 0))
                    balances[self._buses[unit]] -= asked[unit]
                return asked, asked.sum()
            room = max(coupling.spare(self._buses[0], balances), 0)
        elif self._limit is None:
            return asked, math.inf
        else:
            room = max(self._limit - sum(run.drawn(step, time) for run in self._before), 0)
        if asked.sum() <= room:
            return asked, room
        is_even = self.runs[0].fleet.mode == "equal"
        return _evenly(asked, room) if is_even else _in_order(asked, self._order(step), room), room


def _in_order(asked: Array, order: np.ndarray, limit: float) -> Array:
    """Each gets what it asks for, while there is any left."""
    granted, wishes = np.empty_like(asked), asked[order]
    granted[order] = np.clip(limit - (np.cumsum(wishes) - wishes), 0, wishes)
    return granted


def _evenly(asked: Array, limit: float) -> Array:
    """The same for all, except that none gets more than it asks for."""
    rising = np.sort(asked)
    shares = (limit - (np.cumsum(rising) - rising)) / np.arange(len(rising), 0, -1)
    return np.minimum(asked, shares.max())
