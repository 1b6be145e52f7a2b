"""A fleet as the rental simulation sees it: how much a unit can give, and how long it takes to refill.

Levels are shares of a unit's size.
"""

from dataclasses import dataclass, field

import numpy as np

from revoletion.common.time_axis import HOURS_PER_YEAR, Array, Indices, Mask
from revoletion.inputs.fleets.demand import Demand
from revoletion.inputs.fleets.usecases import FleetKind
from revoletion.physics.battery import soc_in_window
from revoletion.physics.vehicle import Charger, Vehicle

LONGEST_HOURS = 20 * HOURS_PER_YEAR  # far past any run's end, yet still a date that pandas can hold
ROUNDING = 1e-9


def round_up(values: Array) -> Array:
    """Whole numbers, where rounding noise does not count as one more."""
    return np.ceil(values - ROUNDING) + 0.0


def whole_steps(hours: Array, dt: float) -> Indices:
    return round_up(np.minimum(hours, LONGEST_HOURS) / dt).astype(np.int64)


@dataclass(frozen=True, eq=False)
class RentalFleet:
    name: str
    kind: FleetKind
    num: int
    demand: Demand
    vehicle: Vehicle = field(default_factory=lambda: Vehicle(0, Charger()))  # with the target that is planned with
    soc_return: float = 0.0
    factor_pwr_des: float = 1.0
    rex_cs: str | None = None
    dsoc_buffer: float = 0.0  # what a vehicle must hold at departure on top of its trip
    charges_on_road: bool = True  # else a trip beyond a vehicle's range fails
    at_dc: bool = False  # whether an external DC charger is within reach throughout a rental
    part_of: str | None = None  # the fleet whose requests it shares with the other sub-fleets
    listed_as: str = ""  # its name in that fleet's use cases and requests

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(f"{self.name}{number}" for number in range(self.num))

    def usable_energy(self, hours_away: Array) -> Array:
        """Wh that one unit can give in rentals of these lengths."""
        level = np.minimum(self._departure_level - self._return_level, self._headroom(hours_away))
        return np.maximum(level, 0.0) * self.vehicle.size / self.vehicle.law.drawn(1.0)

    def drains_itself(self, hours_away: Array) -> Mask:
        """Whether self-discharge alone would take a unit out of its window."""
        return (self._headroom(hours_away) < -ROUNDING) & (self.vehicle.size > 0)

    def level_used(self, energy: Array) -> Array:
        full = self.vehicle.size / self.vehicle.law.drawn(1.0)
        return energy / full if full > 0 else np.zeros_like(energy)

    def recharge_hours(self, energy: Array, hours_away: Array, dt: float) -> Array:
        """How long a unit is held for rentals that take `energy` from it. Infinite if it cannot be refilled."""
        used = self.level_used(energy)
        leaked = self._ceiling * (1 - self.vehicle.law.retention(hours_away))
        emptiest = max(self.vehicle.floor, self._return_level - leaked.max(initial=0.0))
        # A pack is filled up again. A vehicle may begin anywhere, and is slowest near the top or when nearly empty.
        extra = leaked + max(self.dsoc_buffer - emptiest, 0.0)
        ends = [self._top] if self.kind == "battery" else [self._top, np.minimum(emptiest + used + extra, self._top)]
        return np.max([self._charging_hours(used, extra, end, dt) for end in ends], axis=0)

    def first_charge_hours(self, dt: float) -> float:
        """How long the units take from `soc_init` to their target."""
        return float(self._hours_from_start(np.array([self._top]), dt)[0])

    def ready_hours(self, energy: Array, hours_away: Array, dt: float) -> Array:
        """How long a unit takes from `soc_init` to what each of some rentals needs."""
        used = self.level_used(energy)
        needed = np.maximum(
            (self._return_level + used) / self.vehicle.law.retention(hours_away), used + self.dsoc_buffer
        )
        return self._hours_from_start(np.minimum(needed, self._top), dt)

    def _hours_from_start(self, level: Array, dt: float) -> Array:
        soc_init, bottom = self.vehicle.soc_init, soc_in_window(0, self.vehicle.battery.soh)
        start = self._top if soc_init is None else min(max(soc_init, bottom), self._ceiling)
        return self._charging_hours(np.maximum(level - start, 0.0), np.zeros_like(level), level, dt)

    @property
    def _top(self) -> float:
        """The rules scale the target into the window; the optimiser cuts it off there."""
        target = self.vehicle.soc_target
        return min(max(soc_in_window(target, self.vehicle.battery.soh), target), self._ceiling)

    def _charging_hours(self, level: Array, extra: Array, end: Array | float, dt: float) -> Array:
        """The time for `level` at the reduced power, or longer if even full power cannot make up `extra` in it.

        The charging curve applies as on the way up to the level `end`.
        """
        if self.vehicle.size == 0:
            return np.zeros_like(level)
        rate, curve = self.vehicle.full_rate, self.vehicle.charger.curve
        net_rate = rate * curve.margin - self._ceiling * (1 - self.vehicle.law.retention(dt)) / dt
        if net_rate <= 0 or self.factor_pwr_des == 0:
            return np.where(level + extra > ROUNDING, np.inf, 0.0)
        planned = curve.hours(end - level, end, rate * self.factor_pwr_des)
        return np.maximum(planned, curve.hours(end - level - extra, end, net_rate))

    def _headroom(self, hours_away: Array) -> Array:
        return self._departure_level * self.vehicle.law.retention(hours_away) - self.vehicle.floor

    @property
    def _ceiling(self) -> float:
        """The window's upper edge at its highest."""
        return float(self.vehicle.battery.window(self.vehicle.battery.soh)[1])

    @property
    def _departure_level(self) -> float:
        """The least that the target means at any time of the run."""
        return max(min(self.vehicle.soc_target, self.vehicle.high), self.vehicle.floor)

    @property
    def _return_level(self) -> float:
        return max(self.soc_return, self.vehicle.floor)
