"""A controller that plans ahead with forecasts, and holds the planned draw from the grid with what it measures."""

import math
from collections import deque
from functools import partial

from revoletion.replay.control.base import BaseController
from revoletion.replay.control.charging import Ranked, by_their_rules, in_order, least_power, power_to, to_spare
from revoletion.replay.control.forecasts import Forecaster, PriceMemory
from revoletion.replay.control.rules import RuleController
from revoletion.replay.control.schedule import Schedule, Slot
from revoletion.replay.interface import ENOUGH, HOUR, Charging, Orders, Reach, Readings, Wishes, hours_to
from revoletion.replay.inventory import Inventory
from revoletion.replay.publication import PUBLISHED_AT

_EVERY_HOURS = 4  # it plans anew at least this often, and so as the prices come out
# It also does so once a store is off its plan by this share of its size, or the units by so long at their chargers.
_OFF_PLAN, _HOURS_BEHIND = 0.15, 0.1
_LEAST_RESERVE = 0.2  # of a store where a peak is charged, against errors of the forecast


class ForecastController(BaseController):
    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self._forecaster = Forecaster(inventory)
        self._islands = [own for own in self._islands if own.stores]
        self._reserves = [own.bottom for own in inventory.stores]
        clock = inventory.axis.index
        self._rounds = ((clock.hour - PUBLISHED_AT) // _EVERY_HOURS % (24 // _EVERY_HOURS)).tolist()
        self._limits = [inventory.meters[own.name, "out"] for own in inventory.connections]
        # Without a day to go by, a plan would spend a store that the first peak needs, and that peak is paid for long.
        has_peaks = any(self._peaks[k] for own in self._islands for k in own.connections)
        self._first_day = RuleController(inventory) if has_peaks and inventory.loads else None
        self._prices = PriceMemory(inventory)
        self._slots: deque[Slot] = deque()
        self._is_off_plan = False
        self._planned_for: tuple = ()

    def orders(self, readings: Readings) -> Orders:
        self._readings = readings
        yards, inventory = self._yards, self._inventory
        ruled = by_their_rules(yards.ruled, readings) if yards.ruled else []
        if readings.step != self._step:
            self._step = readings.step
            self._learn(readings)
        if not (yards.managed or inventory.stores or inventory.machines):
            free = [math.inf] * len(inventory.connections)
            return Orders(free, free, (), charging=ruled)
        asked = [
            min(
                sum(power for own in ruled if inventory.depots[own.yard] is depot for _, power in own.wishes),
                depot.most_in,
            )
            for depot in self._forecaster.ruled
        ]
        self._forecaster.note(readings.step, readings.measured + asked)
        if self._first_day and readings.step < inventory.steps_a_day:
            return self._first_day.orders(readings)
        slot = self._slot(readings)
        charging, feeding = self._units(slot, readings)
        return Orders(
            [
                max(planned, min((peak.level_at(readings.step) for peak in own), default=0))
                for planned, own in zip(slot.peak, self._peaks, strict=True)
            ],
            slot.draw,
            [math.inf if power else 0.0 for power in slot.giving],
            slot.running,
            [*ruled, *self._in_a_shortage(readings), *charging],
            to_spare(yards.feeding, readings) | feeding,
            # Where it sells too, the plan keeps room in a store for power that could not be sold later.
            [(k, power if slot.selling else math.inf, Reach.PLANNED) for k, power in enumerate(slot.taking) if power],
            slot.selling if any(slot.taking) or any(slot.giving) else dict.fromkeys(slot.selling, math.inf),
            Reach.BELOW_PEAK if any(slot.running.values()) and not self._is_short(readings) else Reach.ANY,
        )

    def _is_short(self, readings: Readings) -> bool:
        inventory = self._inventory
        return any(readings.flows[inventory.flows[own.flow[0], "shed"]] for own in inventory.loads)

    def _learn(self, readings: Readings) -> None:
        for peak in (peak for own in self._peaks for peak in own):
            peak.note(readings)
        for island in self._islands:
            if island.note(readings):
                share = island.reserve_share(readings, [math.inf] * len(self._peaks))
                if share or any(self._peaks[k] for k in island.connections):
                    share = min(_LEAST_RESERVE + share / 2, 1.0)
                for k in island.stores:
                    store = self._inventory.stores[k]
                    self._reserves[k] = store.bottom + share * (store.top - store.bottom)

    def _slot(self, readings: Readings) -> Slot:
        """The part of the plan for now. It plans anew when it is time, or when something has changed."""
        now, slots = readings.now, self._slots
        while slots and slots[0].end <= now:
            self._is_off_plan = self._has_left(slots.popleft(), readings)
        situation = (
            self._rounds[readings.step],
            *(yard.changes for _, yard in self._yards.managed),
            *(round(readings.measured[meter], -3) for meter in self._limits),
        )
        if not slots or situation != self._planned_for or self._is_off_plan:
            self._slots = deque(self._plan(readings) or [self._without_plan(readings)])
            self._planned_for, self._is_off_plan = situation, False
        return self._slots[0]

    def _plan(self, readings: Readings) -> list[Slot]:
        """A higher peak serves all days that are left only as far as it pays at the usual prices, too."""
        plan = partial(Schedule, self._inventory, readings, self._forecaster, self._peaks, self._reserves, self._yards)
        schedule = plan(readings.prices)
        slots = schedule.solve()
        self._prices.note(readings.step, schedule.prices)
        if schedule.raises_a_peak and (usual := self._prices.usual(readings.step, schedule.prices)):
            schedule = plan(lambda _: usual)
            schedule.solve()
            return plan(readings.prices, schedule.peak_levels).solve()
        return slots

    def _has_left(self, slot: Slot, readings: Readings) -> bool:
        stores = zip(self._inventory.stores, slot.levels, readings.levels, strict=True)
        if any(abs(planned - level) > _OFF_PLAN * own.top for own, planned, level in stores):
            return True
        behind = (
            hours_to(readings.yards[number].depot, aim.unit, aim.level)
            for number, aim in slot.aims
            if aim.unit.is_here and aim.unit.trips and aim.unit.since < aim.until
        )
        return sum(behind) > _HOURS_BEHIND

    def _without_plan(self, readings: Readings) -> Slot:
        none, idle = [0.0] * len(self._peaks), [0.0] * len(self._reserves)
        return Slot(readings.step_end, none, none, idle, idle, readings.levels, {}, {})

    def _units(self, slot: Slot, readings: Readings) -> tuple[list[Charging], dict[tuple[int, Reach], Wishes]]:
        """First what cannot wait, whatever the peak; then what is planned; and then any surplus."""
        now = readings.now
        urgent: list[Ranked] = []
        planned: list[Ranked] = []
        surplus: list[Ranked] = []
        firm, feeding = {}, dict[tuple[int, Reach], Wishes]()
        for number, yard in self._yards.managed:
            depot, rated = yard.depot, yard.depot.vehicle.charger.power
            for unit in yard.units:
                if unit.is_here and unit.level < unit.top - ENOUGH:
                    surplus.append((unit.leaves if unit.level < unit.goal else math.inf, number, unit, rated))
                    # In steps of many hours the planned peak is a mean, which would leave no room for the margin.
                    level = unit.goal if self._inventory.axis.dt > 1 else unit.least
                    laxity, power = (
                        least_power(depot, unit, level, unit.leaves, readings) if unit.level < level else (math.inf, 0)
                    )
                    if power := rated if yard.has_queue else power:
                        urgent.append((laxity, number, unit, power))
                        firm[unit] = power
        for number, (unit, start, until, level, feeds) in slot.aims:
            depot = readings.yards[number].depot
            if not unit.is_here or now >= until or (now < start and unit.since < start - HOUR):
                continue
            if not feeds and unit.level < level:
                power = power_to(depot, unit, level, now, until) - firm.get(unit, 0.0)
                planned.append((unit.leaves / HOUR - hours_to(depot, unit, unit.goal), number, unit, power))
            elif feeds and unit.level > level and unit not in firm:
                power = (
                    (unit.level - level)
                    * HOUR
                    / (until - now)
                    * depot.vehicle.law.eff_discharge
                    * depot.vehicle.charger.efficiency_out
                )
                feeding.setdefault((number, Reach.STORED), []).append((unit, power))
        orders = [*in_order(urgent, Reach.ANY), *in_order(planned, Reach.BELOW_PEAK)]
        if planned and not any(slot.taking):  # what the loads leave of the planned draw is charged early
            return [*orders, *in_order(surplus, Reach.PLANNED)], feeding
        return [*orders, *in_order(surplus if self._inventory.generation else [], Reach.SURPLUS)], feeding
