"""The charging rules `uc`, `fcfs`, `soc` and `equal`: a schedule, made step by step before the solver runs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.mobility.charging.outlook import Outlook
from revoletion.mobility.charging.stays import Access
from revoletion.mobility.charging.turns import Turns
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
    groups = [_Group([run]) for run in uncoordinated] + [_Group(own) for own in limited.values()]
    managed = _Group(dynamic) if dynamic else None
    for step in range(span.stop - span.start):
        for group in groups:
            limit, behind = group.runs[0].fleet.limit, group.runs[0].fleet.behind
            if limit is not None and behind:
                taken = sum(run.power["in"][step].sum() for run in uncoordinated if run.fleet.behind == behind)
                limit = max(limit - taken, 0)
            group.share(step, limit)
        if managed:
            balances = {bus: power[step] for bus, power in firm.items()}
            for run in (run for group in groups for run in group.runs):
                balances[run.fleet.bus] -= run.power["in"][step].sum()
            managed.share_spare(step, balances, coupling)
        for run in runs:
            run.finish(step)
    return [run.schedule() for run in runs]


def schedule_alone(fleet: RuledFleet, steps: int, dt: float) -> Schedule:
    """The first steps of a fleet that is not under dynamic load management, and so depends on nothing else."""
    group = _Group([run := _Run(fleet, slice(0, steps), dt)])
    for step in range(steps):
        group.share(step, fleet.limit)
        run.finish(step)
    return run.schedule()


class _Run:
    """One fleet's way through a horizon."""

    def __init__(self, fleet: RuledFleet, span: slice, dt: float) -> None:
        self.fleet, self._first, self._dt = fleet, span.start, dt
        outlook = fleet.outlook
        self._vehicle, self._size, self._law = outlook.vehicle, outlook.sizes, outlook.vehicle.law
        self._divisor = self._size.clip(NO_BATTERY)
        self.at_base, self.arrival = fleet.access.share[:, span].T == 1, fleet.access.arrival[span]
        self._turns = Turns(fleet.access, self._vehicle, self._divisor, span)
        self._lacking_on_arrival = np.zeros(len(fleet.soc))  # Wh, in the step at hand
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
        return Schedule(
            {way: power.T for way, power in self.power.items()}, self.level.T, self.plugged.T, self._lacking()
        )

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

    def asks(self, step: int) -> Array:
        """The W that each unit wants at base. What it takes on the way in this step is settled first."""
        charger, law = self._vehicle.charger, self._law
        if self._external[step]:
            self._charge_externally(step)
        if step not in self._turns:
            return self._power_to(self._goal[step], step, charger.efficiency, charger.power) * self.at_base[step]
        soc = self.level[step] * law.retention(self._dt) / self._divisor
        window = self._empty / self._divisor, self._goal[step] / self._divisor
        external = law.stored(self.power["ext_dc"][step], self._dt) / self._divisor
        gained, lacking = self._turns.gains(step, soc, window, external, partial(self._take_turns, step))
        self._lacking_on_arrival = lacking * self._size
        return gained * self._size / law.stored(charger.efficiency, self._dt)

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
            level += self._lacking_on_arrival
        self.level[step + 1] = np.maximum(level, np.minimum(self._empty, self.level[step]) * law.retention(self._dt))

    def _charge_externally(self, step: int) -> None:
        fleet, outlook, level, now = self.fleet, self.fleet.outlook, self.level[step], self._first + step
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
    """Fleets that share one limit under one rule."""

    def __init__(self, runs: list[_Run]) -> None:
        self.runs = runs
        names = [unit for run in runs for unit in run.fleet.outlook.log.units]
        self._by_name = np.array(sorted(range(len(names)), key=names.__getitem__), dtype=int)
        self._buses = [run.fleet.bus for run in runs for _ in run.fleet.soc]
        self._one_bus = len({run.fleet.bus for run in runs}) == 1
        self._ends = np.cumsum([len(run.fleet.soc) for run in runs]).tolist()

    def _asks(self, step: int) -> Array:
        return np.concatenate([run.asks(step) for run in self.runs])

    def _order(self, step: int) -> np.ndarray:
        ranks = np.concatenate([run.rank(step) for run in self.runs])
        return self._by_name[np.argsort(ranks[self._by_name], kind="stable")]

    def _grant(self, step: int, power: Array) -> None:
        for run, end in zip(self.runs, self._ends, strict=True):
            run.power["in"][step] = power[end - len(run.fleet.soc) : end]

    def share(self, step: int, limit: float | None) -> None:
        power = self._asks(step)
        if limit is not None and power.sum() > limit:
            is_even = self.runs[0].fleet.mode == "equal"
            power = _evenly(power, limit) if is_even else _in_order(power, self._order(step), limit)
        self._grant(step, power)

    def share_spare(self, step: int, balances: dict[str, float], coupling: Coupling) -> None:
        if self._one_bus:
            self.share(step, max(coupling.spare(self.runs[0].fleet.bus, balances), 0))
            return
        power = self._asks(step)
        order = self._order(step)
        for unit in order[power[order] > 0]:
            power[unit] = min(power[unit], max(coupling.spare(self._buses[unit], balances), 0))
            balances[self._buses[unit]] -= power[unit]
        self._grant(step, power)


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
