"""What to do when there is too little for all units. Sharing it evenly would make every one of them miss its duty."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

from revoletion.replay.control.charging import Ranked, in_order, power_to
from revoletion.replay.interface import ENOUGH, HOUR, Charging, Reach, Readings, Unit, YardView, hours_to
from revoletion.replay.inventory import Inventory


class _Need(NamedTuple):
    leaves: float
    energy: float  # Wh at the charger, without which the unit cannot leave
    yard: int
    unit: Unit
    is_in_reach: bool  # with a charger of its own; if not, `energy` is what it can still take


class Triage:
    """For the managed units of one island. It counts on today's limits, and on the best of PV and loads so far."""

    def __init__(self, inventory: Inventory, island: str, yards: Sequence[tuple[int, YardView]]) -> None:
        def here(bus: str) -> bool:
            return inventory.island[bus] == island

        meters, machines = inventory.meters, inventory.machines[: inventory.first_bypass]
        self.island, self._yards = island, [own for own in yards if here(own[1].depot.bus) and not own[1].rents]
        self._firm = [(meters[own.name, "out"], own.efficiency) for own in inventory.connections if here(own.bus)]
        self._firm += [(meters[own.name, "out"], 1.0) for own in machines if here(own.bus)]
        self._varying = [(meters[own.flow], 1.0) for own in inventory.generation if here(own.bus)]
        self._varying += [(meters[own.flow], -1.0) for own in inventory.loads if here(own.bus)]
        self._stores = [(k, own.bottom) for k, own in enumerate(inventory.stores) if here(own.bus)]
        self._best = -math.inf
        self.lacks_power = False

    def orders(self, readings: Readings) -> list[Charging]:
        """If some units have to be given up, the others get all that there is. Stores are not drained for that."""
        if not self._yards:
            return []
        firm, varying = (sum([readings.measured[k] * by for k, by in own]) for own in (self._firm, self._varying))
        self._best, now, is_short = max(self._best, varying), readings.now, False
        asked, kept = list[_Need](), list[_Need]()
        for number, yard in self._yards:
            needs = _needs(number, yard, now)
            power = min(yard.chargers * yard.depot.vehicle.charger.power, yard.depot.most_in)
            is_short |= len(_most_in_time(needs, power, now)) < len(needs)
            asked += needs
            kept += _most_in_time([own for own in needs if own.is_in_reach], power, now)
        supply = firm + self._best, now, sum([readings.levels[k] - bottom for k, bottom in self._stores])
        self.lacks_power = len(_most_in_time(asked, *supply)) < len(asked)
        served = _most_in_time(kept, *supply)
        return self._at_full_power(served, firm + varying, readings) if is_short or self.lacks_power else []

    @staticmethod
    def _at_full_power(needs: Sequence[_Need], left: float, readings: Readings) -> list[Charging]:
        wishes: list[Ranked] = []
        for _, _, number, unit, _ in needs:
            depot = readings.yards[number].depot
            laxity = unit.leaves / HOUR - hours_to(depot, unit, unit.least)
            wishes.append((laxity, number, unit, power_to(depot, unit, unit.least, readings.now, readings.step_end)))
        wishes.sort(key=lambda wish: wish[0])
        for k, (laxity, number, unit, power) in enumerate(wishes):
            wishes[k], left = (laxity, number, unit, min(power, left)), left - power
        return list(in_order([wish for wish in wishes if wish[3] > 0], Reach.ANY))


def _needs(number: int, yard: YardView, now: int) -> list[_Need]:

    depot, needs = yard.depot, []
    for unit in yard.units:
        if unit.is_here and unit.trips and unit.level < unit.least - ENOUGH:
            hours = hours_to(depot, unit, min(unit.bottom + unit.trips[0].need, unit.least) - ENOUGH)
            if (usable := min(hours, (unit.leaves - now) / HOUR)) > 0:
                needs.append(_Need(unit.leaves, usable * depot.vehicle.charger.power, number, unit, usable == hours))
    return needs


def _most_in_time(needs: Sequence[_Need], power: float, now: int, stored: float = 0.0) -> list[_Need]:
    """The rule of Moore and Hodgson: go by departure, and drop the largest need whenever one would be late."""
    kept: list[tuple[float, int]] = []
    energy, ordered = 0.0, sorted(needs, key=lambda need: need.leaves)
    for k, need in enumerate(ordered):
        heapq.heappush(kept, (-need.energy, k))
        energy += need.energy
        if energy - ENOUGH > stored + power * (need.leaves - now) / HOUR:
            energy += heapq.heappop(kept)[0]
    return [ordered[k] for _, k in kept]
