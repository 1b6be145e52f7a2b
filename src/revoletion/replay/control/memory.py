"""What both controllers keep of the past: the peaks that have been reached, and what they could have been."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from revoletion.model.devices import PeakRate
from revoletion.replay.interface import Readings
from revoletion.replay.inventory import Inventory

_CARRIED_OVER = 0.75  # of the last period's peak, as in Caltech's adaptive charging network
_DAYS = 14


class Peak:
    """One charge on the highest draw of one connection."""

    def __init__(self, rate: PeakRate, flow: int) -> None:
        self.rate, self._flow = rate, flow
        self._periods, self._counts = rate.period.tolist(), rate.counts.tolist()
        self._reached = dict.fromkeys(self._periods, rate.floor) | {self._periods[0]: max(rate.floor, rate.reached)}
        self._last = 0.0

    def note(self, readings: Readings) -> None:
        """As a step begins."""
        if (before := readings.step - 1) >= 0:
            period = self._periods[before]
            if self._counts[before] and readings.flows[self._flow] > self._reached[period]:
                self._reached[period] = readings.flows[self._flow]
            if self._periods[readings.step] != period:
                self._last = self._reached[period]

    def level(self, period: int, step: int) -> float:
        """The W in a period that are paid for, or are likely to be anyway."""
        last = self._last if period == self._periods[step] else max(self._last, self._reached[self._periods[step]])
        return max(self._reached[period], _CARRIED_OVER * last)

    def level_at(self, step: int) -> float:
        return self.level(self._periods[step], step) if self._counts[step] else math.inf


def peaks_of(inventory: Inventory) -> list[list[Peak]]:
    """By connection."""
    return [[Peak(rate, inventory.flows[own.name, "out"]) for rate in own.peak_rates] for own in inventory.connections]


class Island:
    """Buses that are joined, with their stores. It learns from each day which draw those could have held."""

    def __init__(self, inventory: Inventory, name: str) -> None:
        def here(bus: str) -> bool:
            return inventory.island[bus] == name if bus else False

        flows, meters, self._inventory, self.name = inventory.flows, inventory.meters, inventory, name
        self._shed = [flows[own.flow[0], "shed"] for own in inventory.loads if here(own.bus)]
        self._chargers = sum(own.chargers * own.vehicle.charger.power for own in inventory.depots if here(own.bus))
        self.stores = [k for k, own in enumerate(inventory.stores) if here(own.bus)]
        self.connections = [k for k, own in enumerate(inventory.connections) if here(own.bus)]
        self.has_generation = inventory.has_generation(name)
        self._loads, self._generation = (
            [meters[own.flow] for own in group if here(own.bus)] for group in (inventory.loads, inventory.generation)
        )
        self._fixed = [
            flows[flow] for own in inventory.machines[: inventory.first_bypass] for flow, bus in own.inputs if here(bus)
        ]
        self._fixed += [flows[own.name, "in"] for own in inventory.depots if own.rule and here(own.bus)]
        self._flexible = [flows[own.name, "in"] for own in inventory.depots if not own.rule and here(own.bus)]
        self._machines = [
            meters[own.name, "out"] for own in inventory.machines[: inventory.first_bypass] if here(own.bus)
        ]
        stores = [inventory.stores[k] for k in self.stores]
        self._energy = sum((own.top - own.bottom) * own.law.eff_discharge for own in stores)
        self._power = sum(own.most_out for own in stores)
        self._today: list[float] = []  # W that could not be moved, in each step
        self._moved = 0.0
        self._days: deque[tuple[np.ndarray, float]] = deque(maxlen=_DAYS)
        self.level = 0.0  # W that the stores could have held on each of the last days

    @property
    def knows_a_day(self) -> bool:
        return bool(self._days)

    def has_shed(self, readings: Readings) -> bool:
        return any(readings.flows[flow] for flow in self._shed)

    def serves_units(self, readings: Readings) -> bool:
        """Whether the chargers can take more than the connections leave them."""
        inventory, measured = self._inventory, readings.measured
        limit = sum(measured[inventory.meters[inventory.connections[k].name, "out"]] for k in self.connections)
        return self._chargers > limit - sum(measured[meter] for meter in self._loads)

    def note(self, readings: Readings) -> bool:
        """As a step begins. Whether it has learnt something."""
        measured, flows, net = readings.measured, readings.flows, 0.0
        for meter in self._loads:
            net += measured[meter]
        for meter in self._generation:
            net -= measured[meter]
        for flow in self._fixed:
            net += flows[flow]
        for flow in self._flexible:
            self._moved += flows[flow]
        self._today.append(net)
        is_whole = len(self._today) == self._inventory.steps_a_day
        if self._days and not is_whole:
            return False
        day = np.sort(self._today)[::-1]
        shaved = (np.cumsum(day) - self._energy / self._inventory.axis.dt) / np.arange(1, len(day) + 1)
        level = float(max(shaved.max(), day[0] - self._power, day.mean() + self._moved / len(day)))
        if is_whole:
            self._days.append((day, level))
            self._today, self._moved = [], 0.0
        self.level = max([level, *(own for _, own in self._days)])
        return True

    def reserve_share(self, readings: Readings, peaks: Sequence[float]) -> float:
        """Of what the stores hold, the share that the worst of the last days would have taken to stay within limits."""
        inventory, measured = self._inventory, readings.measured
        connections = ((k, inventory.connections[k]) for k in self.connections)
        firm = sum(
            min(measured[inventory.meters[own.name, "out"]], peaks[k]) * own.efficiency for k, own in connections
        )
        if not any(peaks[k] < math.inf for k in self.connections):
            firm += sum(measured[meter] for meter in self._machines)
        if not (firm and self._energy):
            return 0.0
        days = [day for day, _ in self._days] or [np.array(self._today)]
        return min(max(float((day - firm).clip(0).sum()) for day in days) * inventory.axis.dt / self._energy, 1.0)
