"""A fleet as the rental simulation sees it: how much a unit can give, and how long it takes to refill.

Levels are shares of a unit's size.
"""

from dataclasses import dataclass, field

import numpy as np

from revoletion.common.time_axis import HOURS_PER_YEAR, Array, Indices, Mask
from revoletion.inputs.fleets.demand import Demand
from revoletion.inputs.fleets.usecases import FleetKind
from revoletion.physics.storage import StorageLaw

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
    size: float = 0.0  # Wh per unit
    soh: float = 1.0  # at the start
    soh_end: float = 1.0  # a pessimistic guess for the end of the run
    soc_init: float = 1.0
    soc_target: float = 1.0  # the high target
    soc_return: float = 0.0
    law: StorageLaw = field(default_factory=StorageLaw)  # at the terminals
    pwr_chg: float = 0.0
    eff_chg: float = 1.0
    factor_pwr_des: float = 1.0
    rex_cs: str | None = None
    dsoc_buffer: float = 0.0  # what a vehicle must hold at departure on top of its trip
    soc_max: float = 1.0  # narrows the window from above
    charges_on_road: bool = True  # else a trip beyond a vehicle's range fails

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(f"{self.name}{number}" for number in range(self.num))

    def usable_energy(self, hours_away: Array) -> Array:
        """Wh that one unit can give in rentals of these lengths."""
        level = np.minimum(self._departure_level - self._return_level, self._headroom(hours_away))
        return np.maximum(level, 0.0) * self.size / self.law.drawn(1.0)

    def drains_itself(self, hours_away: Array) -> Mask:
        """Whether self-discharge alone would take a unit out of its window."""
        return (self._headroom(hours_away) < -ROUNDING) & (self.size > 0)

    def level_used(self, energy: Array) -> Array:
        full = self.size / self.law.drawn(1.0)
        return energy / full if full > 0 else np.zeros_like(energy)

    def recharge_hours(self, energy: Array, hours_away: Array, dt: float) -> Array:
        """How long a unit is held for rentals that take `energy` from it. Infinite if it cannot be refilled."""
        used = self.level_used(energy)
        leaked = self._ceiling * (1 - self.law.retention(hours_away))
        emptiest = max(self._floor, self._return_level - leaked.max(initial=0.0))
        return self._charging_hours(used, leaked + max(self.dsoc_buffer - emptiest, 0.0), dt)

    def first_charge_hours(self, dt: float) -> float:
        """How long the units take from `soc_init` to their target."""
        start = min(max(self.soc_init, (1 - self.soh) / 2), self._ceiling)
        # The rules scale the target into the window; the optimiser cuts it off there.
        target = min(max(self._target_level(self.soh), self.soc_target), self._ceiling)
        return float(self._charging_hours(np.array([max(target - start, 0.0)]), np.zeros(1), dt)[0])

    def _charging_hours(self, level: Array, extra: Array, dt: float) -> Array:
        """The time for `level` at the reduced power, or longer if even full power cannot make up `extra` in it."""
        if self.size == 0:
            return np.zeros_like(level)
        rate = self.law.stored(self.pwr_chg * self.eff_chg) / self.size
        net_rate = rate - self._ceiling * (1 - self.law.retention(dt)) / dt
        if net_rate <= 0 or self.factor_pwr_des == 0:
            return np.where(level + extra > ROUNDING, np.inf, 0.0)
        return np.maximum(level / (rate * self.factor_pwr_des), (level + extra) / net_rate)

    def _headroom(self, hours_away: Array) -> Array:
        return self._departure_level * self.law.retention(hours_away) - self._floor

    def _target_level(self, soh: float) -> float:
        return self.soc_target * soh + (1 - soh) / 2

    @property
    def _worst_soh(self) -> float:
        return min(self.soh, self.soh_end)

    @property
    def _floor(self) -> float:
        """The window's lower edge at its highest."""
        return (1 - self._worst_soh) / 2

    @property
    def _ceiling(self) -> float:
        """The window's upper edge at its highest."""
        return min((1 + self.soh) / 2, self.soc_max)

    @property
    def _departure_level(self) -> float:
        """The least that the target means at any time of the run."""
        return max(min(self.soc_target, self._target_level(self._worst_soh), self.soc_max), self._floor)

    @property
    def _return_level(self) -> float:
        return max(self.soc_return, self._floor)
