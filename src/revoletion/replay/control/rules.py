"""A controller without an optimiser.

Units charge as soon as they can, the least laxity first, but pass the learnt peak level only as far as their departures
demand. Stores take a surplus and spend it, and keep a reserve with which they hold that level.
"""

import math

from revoletion.replay.control.base import BaseController
from revoletion.replay.control.charging import Ranked, by_their_rules, in_order, least_power, power_to, to_spare
from revoletion.replay.control.memory import Island
from revoletion.replay.interface import ENOUGH, HOUR, Charging, Orders, Reach, Readings, hours_to
from revoletion.replay.inventory import Inventory

_RENTED_AGAIN = 8 * HOUR  # after which a unit for rent should be full
_WARY_DAYS = 28  # for which stores are kept full after a shortage
_SAFETY = 1.25  # on the power that departures demand, and on a store's reserve


class RuleController(BaseController):
    def __init__(self, inventory: Inventory) -> None:
        super().__init__(inventory)
        self._islands = [own for own in self._islands if own.stores or any(self._peaks[k] for k in own.connections)]
        self._levels = [math.inf] * len(inventory.connections)
        self._reserves = [own.first_level for own in inventory.stores]
        self._wary_until = dict.fromkeys(self._islands, 0)  # a step
        self._no_draw = [0.0] * len(inventory.connections)

    def orders(self, readings: Readings) -> Orders:
        self._readings = readings
        if readings.step != self._step:
            self._step = readings.step
            self._learn(readings)
        yards, hours = self._yards, (readings.step_end - readings.now) / HOUR
        spending, filling = [], []
        for number, (store, level, reserve) in enumerate(
            zip(self._inventory.stores, readings.levels, self._reserves, strict=True)
        ):
            spending.append((level - reserve) * store.law.eff_discharge / hours)
            if level < reserve - ENOUGH:
                filling.append((number, (reserve - level) / (hours * store.law.eff_charge), Reach.BELOW_PEAK))
        charging = by_their_rules(yards.ruled, readings) if yards.ruled else []
        charging += self._in_a_shortage(readings)
        return Orders(
            self._levels,
            self._no_draw,
            spending,
            charging=charging + self._by_laxity(readings),
            feeding=to_spare(yards.feeding, readings),
            filling=filling,
        )

    def _learn(self, readings: Readings) -> None:
        inventory = self._inventory
        for island in self._islands:
            has_learnt = island.note(readings)
            for k in island.connections:
                level = math.inf
                for peak in self._peaks[k]:
                    peak.note(readings)
                    level = min(level, peak.level_at(readings.step))
                self._levels[k] = max(
                    level, island.level / len(island.connections) / inventory.connections[k].efficiency
                )
            if island.stores and self._was_short(island, readings):
                self._wary_until[island], has_learnt = readings.step + _WARY_DAYS * inventory.steps_a_day, True
            if has_learnt:
                self._set_reserves(island, readings)

    def _was_short(self, island: Island, readings: Readings) -> bool:
        """Although it has a connection, from which the stores could have been filled."""
        lacks_power = any(own.lacks_power for own in self._triages if own.island == island.name)
        return bool(island.connections) and (lacks_power or island.has_shed(readings))

    def _set_reserves(self, island: Island, readings: Readings) -> None:
        """Without PV or wind a store is there for peaks and limits alone. If it meets none, it keeps its level."""
        has_peaks = any(self._peaks[k] for k in island.connections)
        levels = [max(island.level, 1.0) if own else math.inf for own in self._peaks]
        share = min(_SAFETY * island.reserve_share(readings, levels), 1.0)
        if island.has_generation:
            is_full = has_peaks and not island.knows_a_day
        else:
            is_full = has_peaks or share > 0 or island.serves_units(readings)
        for k in island.stores:
            store = self._inventory.stores[k]
            if is_full or readings.step < self._wary_until[island]:
                self._reserves[k] = store.top
            elif island.has_generation:
                self._reserves[k] = store.bottom + share * (store.top - store.bottom)

    def _by_laxity(self, readings: Readings) -> list[Charging]:
        now, end = readings.now, readings.step_end
        needy: list[Ranked] = []
        topping: list[Ranked] = []
        demands, least = [], {}
        for number, yard in self._yards.managed:
            depot, until = yard.depot, now if yard.has_queue else end
            for unit in yard.units:
                if not unit.is_here or unit.level >= unit.top - ENOUGH:
                    continue
                if unit.level < unit.goal - ENOUGH:
                    leaves = unit.leaves if unit.trips else max(unit.since + _RENTED_AGAIN, now + _RENTED_AGAIN / 2)
                    laxity, least[unit] = least_power(depot, unit, unit.goal, leaves, readings)
                    power = max(power_to(depot, unit, unit.goal, now, until), least[unit])
                    least[unit] = power if yard.has_queue else least[unit]
                    needy.append((laxity, number, unit, power))
                    demands.append((leaves, (leaves - now) / HOUR - laxity, depot.vehicle.charger.power))
                if unit.goal < unit.top:
                    topping.append((unit.level - unit.top, number, unit, depot.vehicle.charger.power))
        if not needy:
            return list(in_order(topping, Reach.BELOW_PEAK)) if topping else []
        needy.sort(key=lambda wish: wish[0])
        left = _SAFETY * _steady_power(demands + self._coming(now), now) - sum(least.values())
        urgent: list[Ranked] = []
        rest: list[Ranked] = []
        for laxity, number, unit, power in needy:
            firm = least[unit] + min(max(left, 0.0), power - least[unit])
            left -= firm - least[unit]
            if firm:
                urgent.append((laxity, number, unit, firm))
            if firm < power:
                rest.append((laxity, number, unit, power - firm))
        return [*in_order(urgent, Reach.ANY), *in_order(rest, Reach.BELOW_PEAK), *in_order(topping, Reach.BELOW_PEAK)]

    def _coming(self, now: int) -> list[tuple[float, float, float]]:
        """The demands of units that the timetable brings back before they leave again."""
        return [
            (unit.leaves, hours_to(yard.depot, unit, unit.goal), yard.depot.vehicle.charger.power)
            for _, yard in self._yards.managed
            if not yard.rents
            for unit in yard.units
            if not unit.is_here and now < unit.leaves < math.inf
        ]


def _steady_power(demands: list[tuple[float, float, float]], now: int) -> float:
    """The least constant W that meets all of them: each a departure, and the hours that it takes at some W."""
    energy = most = 0.0
    for leaves, hours, power in sorted(demands):
        energy += hours * power
        most = max(most, energy * HOUR / max(leaves - now, 1))
    return most
