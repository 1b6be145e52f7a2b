"""One fleet's units at their chargers."""

import math
from collections import defaultdict
from collections.abc import Iterator

from revoletion.model.devices import Depot
from revoletion.replay.causes import CHARGER_OUT, FEW_CHARGERS, LITTLE_POWER, LITTLE_TIME
from revoletion.replay.interface import ENOUGH, HOUR, NOISE, Unit, Wishes, YardView, hours_to
from revoletion.replay.logbook import Logbook

_QUICKEST_MOVE = 60  # s between two looks at the queue


class Yard:
    def __init__(self, depot: Depot, rents: bool, logbook: Logbook) -> None:
        self.depot, self.logbook = depot, logbook
        vehicle = depot.vehicle
        low, high = (float(soc) for soc in vehicle.battery.window(vehicle.battery.soh))
        bottom = min((1 - vehicle.battery.soh) / 2, high)
        reserve = max(low, vehicle.soc_reserve)
        self.units = [
            Unit(row, size, bottom * size, reserve * size, high * size, level)
            for row, (size, level) in enumerate(zip(depot.sizes, depot.first_levels, strict=True))
        ]
        self.view = YardView(depot, self.units, rents, depot.chargers)
        self.repairs = [0] * len(self.units)  # the reasons for which each is out of service
        self.lost = [
            defaultdict[str, float](float) for _ in self.units
        ]  # Wh that each went without in its stay, by cause
        self._law = vehicle.law.through(vehicle.charger.efficiency, vehicle.charger.efficiency_out)
        self._charger, self._hours = vehicle.charger, 0.0
        self._taking: dict[Unit, float] = {}  # W, in the stretch at hand
        self._giving: dict[Unit, float] = {}
        self._admitted: set[Unit] = set()  # those that charge or are about to, and so cannot feed
        self._busy = 0.0  # chargers
        self._plugged: set[Unit] = set()
        self._blocked: list[int] = []  # when each charger that is being changed over is free again
        for unit in self.units:
            self.look_ahead(unit)

    def look_ahead(self, unit: Unit) -> None:
        """After its trips have changed. A unit for rent may be asked for all that it holds."""
        if not unit.trips:
            unit.leaves, unit.least, unit.goal = math.inf, 0.0, unit.top if self.view.rents else 0.0
            return
        trip = unit.trips[0]
        unit.leaves, unit.least = trip.leaves, min(unit.reserve + max(trip.need, trip.need_with_later), unit.top)
        unit.goal = min(unit.least + self.depot.margin * trip.energy, unit.top)

    def why_short(self, unit: Unit) -> str:
        return max(self.lost[unit.row].items(), key=lambda item: item[1], default=(LITTLE_TIME, 0))[0]

    # Moving units to free chargers

    def replug(self, now: int) -> float:
        """When the next move is due. A unit makes way once it is full, or has enough while another has not."""
        if self.depot.changeover is None or not self.depot.bus:
            return math.inf
        self._blocked = [free for free in self._blocked if free > now]
        waiting = [own for own in self.units if own.is_here and own not in self._plugged and not self._is_full(own)]
        waiting.sort(
            key=lambda own: (own.level >= own.goal - ENOUGH, own.leaves - self._seconds_to(own, own.goal), own.since)
        )
        needy = sum(own.level < own.goal - ENOUGH for own in waiting)
        is_scarce = self.view.chargers < len(self.units)
        for unit in sorted(self._plugged, key=lambda own: (own.is_here, own.goal - own.level, own.row)):
            free = self.view.chargers - len(self._plugged)
            is_done = (len(waiting) > free and self._is_full(unit)) or (
                needy > free and unit.level >= unit.goal - ENOUGH
            )
            if not unit.is_here or is_done or free < 0:
                self._plugged.remove(unit)
                if is_scarce and free >= 0 and self.depot.changeover:
                    self._blocked.append(now + round(self.depot.changeover * HOUR))
        free = max(self.view.chargers - len(self._plugged) - len(self._blocked), 0)
        idle = (own for own in self.units if own.is_here and own not in self._plugged and own not in waiting)
        self._plugged.update([*waiting, *idle][:free])
        self.view.has_queue = len(waiting) > free
        if not self.view.has_queue:
            return math.inf
        done = (self._seconds_to(own, own.goal if needy > free else self._full(own)) for own in self._plugged)
        return min([*self._blocked, now + max(math.ceil(min([*done, HOUR])), _QUICKEST_MOVE)])

    def _full(self, unit: Unit) -> float:
        rule, full = self.depot.rule, min(unit.top, self._charger.curve.full * unit.size)
        battery = self.depot.vehicle.battery
        return min(full, max(float(battery.soc_at(rule.soc_low, battery.soh)) * unit.size, unit.goal)) if rule else full

    def _is_full(self, unit: Unit) -> bool:
        return unit.level >= self._full(unit) - 1e-4 * unit.size

    def _seconds_to(self, unit: Unit, level: float) -> float:
        return hours_to(self.depot, unit, level) * HOUR

    # One stretch

    def begin(self, hours: float) -> None:
        self._hours, self._busy, self._giving, self._admitted = hours, 0.0, {}, set()

    def _fastest(self, unit: Unit) -> float:
        """The mean W of a charger that is at it for the whole stretch."""
        charger = self._charger
        if charger.curve.is_flat or not unit.size:
            return charger.power
        soc, rate = unit.level / unit.size, self._law.stored(charger.power) / unit.size
        return float(charger.curve.after(soc, self._hours, rate) - soc) * unit.size / self._law.stored(1.0, self._hours)

    def admit(self, wishes: Wishes, feeding: float, evenly: bool, is_urgent: bool) -> Wishes:
        """What of each wish the battery and the chargers can take."""
        per_w, admitted, taking = self._hours * self._law.eff_charge, [], dict(self._taking)
        retention, is_flat = self._law.retention(self._hours), self._charger.curve.is_flat
        for unit, power in wishes:
            most = min(
                self._charger.power if is_flat else self._fastest(unit), (unit.top - unit.level * retention) / per_w
            )
            power = min(power, most - taking.get(unit, 0.0))
            if power > NOISE and unit.is_here and unit not in self._giving:
                admitted.append((unit, power))
                taking[unit] = taking.get(unit, 0.0) + power
        self._admitted = set(taking) if self._charger.power_out else self._admitted
        if self.view.chargers >= len(self.units):
            return admitted
        if self.depot.changeover is not None:
            granted = [power * (unit in self._plugged) for unit, power in admitted]
        else:
            fastest = [self._fastest(unit) for unit, _ in admitted]
            free = self.view.chargers - self._busy - (feeding and feeding / self._charger.to_bus)
            shares = _shared([power / most for (_, power), most in zip(admitted, fastest, strict=True)], free, evenly)
            granted = [share * most for share, most in zip(shares, fastest, strict=True)]
        cause = CHARGER_OUT if self.view.chargers < self.depot.chargers else FEW_CHARGERS
        return list(self._cut(admitted, granted, cause if is_urgent else ""))

    def _cut(self, wishes: Wishes, granted: list[float], cause: str) -> Iterator[tuple[Unit, float]]:
        for (unit, power), own in zip(wishes, granted, strict=True):
            if cause and own < power - NOISE:
                self.lost[unit.row][cause] += (power - own) * self._hours
            if own > NOISE:
                yield unit, own

    def charge(self, wishes: Wishes, total: float, evenly: bool, is_urgent: bool) -> None:
        """Hand out the W that the site has given for admitted wishes."""
        asked = [power for _, power in wishes]
        if total < sum(asked) - NOISE:
            wishes = list(self._cut(wishes, _shared(asked, total, evenly), LITTLE_POWER if is_urgent else ""))
        is_scarce = self.view.chargers < len(self.units)
        for unit, power in wishes:
            self._taking[unit] = self._taking.get(unit, 0.0) + power
            self._busy += power / self._fastest(unit) if is_scarce else 0.0
        self._admitted = self._admitted and set(self._taking)

    def _able(self, offers: Wishes) -> Wishes:
        """What of each offer the battery can give."""
        most: dict[Unit, float] = {}
        for unit, power in offers:
            is_plugged = self.depot.changeover is None or unit in self._plugged
            if unit.is_here and is_plugged and unit not in self._admitted:
                held = unit.level * self._law.retention(self._hours) - self.depot.soc_min * unit.size
                limit = min(self._charger.to_bus, held / self._law.drawn(1.0, self._hours))
                most[unit] = max(min(most.get(unit, 0.0) + power, limit), 0.0)
        return list(most.items())

    def can_feed(self, offers: Wishes) -> float:
        able = sum(power for _, power in self._able(offers))
        return min(able, (self.view.chargers - self._busy) * self._charger.to_bus)

    def feed(self, total: float, offers: Wishes) -> None:
        able = self._able(offers) if total else []
        self._giving = dict(self._cut(able, _shared([power for _, power in able], total, False), ""))

    def end(self, step: int) -> None:
        hours, law = self._hours, self._law
        if law.loss_rate:
            for unit in (own for own in self.units if own.is_here):
                unit.level *= law.retention(hours)
        if self._taking:
            for unit, power in self._taking.items():
                unit.level += power * hours * law.eff_charge
                self.logbook.energy["in"][unit.row][step] += power * hours
            self._taking = {}
        for unit, power in self._giving.items():
            unit.level -= law.drawn(power, hours)
            self.logbook.energy["out"][unit.row][step] += power * hours


def _shared(asked: list[float], limit: float, evenly: bool) -> list[float]:
    """Each gets what it asks for while there is any left, or else the same as the others."""
    granted, left = [0.0] * len(asked), max(limit, 0.0)
    order = sorted(range(len(asked)), key=asked.__getitem__) if evenly else range(len(asked))
    for served, k in enumerate(order):
        granted[k] = min(asked[k], left / (len(asked) - served) if evenly else left)
        left -= granted[k]
    return granted
