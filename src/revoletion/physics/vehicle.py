"""A vehicle, or a mobile battery, with its chargers.

The optimiser, the charging rules, the rental simulation, the assignment of duties and outage survival all use this one.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from revoletion.physics.battery import Battery, soc_in_window
from revoletion.physics.charging_curve import ChargingCurve
from revoletion.physics.storage import StorageLaw

NO_BATTERY = 1e-9  # Wh, in place of 0 where a level is divided by the size


@dataclass(frozen=True)
class Charger:
    power: float = 0.0  # W, the most that it draws
    efficiency: float = 1.0
    power_out: float = 0.0  # W, the most that it takes from the battery
    efficiency_out: float = 1.0
    curve: ChargingCurve = field(default_factory=ChargingCurve)

    @property
    def to_battery(self) -> float:
        """The most W."""
        return self.power * self.efficiency

    @property
    def to_bus(self) -> float:
        return self.power_out * self.efficiency_out

    @property
    def rated(self) -> float:
        """The W in which its time is counted."""
        return self.power or self.power_out or 1.0


@dataclass(frozen=True)
class Vehicle:
    """Levels are states of charge. `low`, `high` and `rate` are what a plan can count on at any time of the run."""

    size: float  # Wh
    charger: Charger  # at base
    battery: Battery = field(default_factory=Battery)
    ext_ac: Charger = field(default_factory=Charger)
    ext_dc: Charger = field(default_factory=Charger)
    soc_init: float | None = None  # None: it starts as it ends
    soc_reserve: float = 0.0
    soc_target: float = 1.0  # a share of the window
    power_share: float = 1.0  # of the charger's power, that a plan counts on

    @property
    def law(self) -> StorageLaw:
        return self.battery.law

    @property
    def external(self) -> dict[str, Charger]:
        """By their flows."""
        return {"ext_ac": self.ext_ac, "ext_dc": self.ext_dc}

    @property
    def chargers(self) -> dict[str, Charger]:
        return {"in": self.charger, **self.external}

    @cached_property
    def floor(self) -> float:
        """The bottom of the window at its highest, or the reserve."""
        return max(soc_in_window(0, self.battery.soh_worst), self.soc_reserve)

    @cached_property
    def high(self) -> float:
        return self.reaches(self.soc_target)

    @cached_property
    def low(self) -> float:
        return min(self.floor, self.high)

    def reaches(self, target: float) -> float:
        """The SOC that a target comes to once the battery has aged."""
        return min(self.battery.aimed_at(target, self.battery.soh_worst), self.battery.soc_max)

    @cached_property
    def full_rate(self) -> float:
        """The SOC that an hour at full power adds."""
        return self.law.stored(self.charger.to_battery) / self.size if self.size else 0.0

    @cached_property
    def rate(self) -> float:
        return self.full_rate * self.power_share

    def slowed(self, share: float) -> Self:
        return replace(self, power_share=self.power_share * share)

    def after(self, soc: float, hours: float) -> float:
        """The SOC after charging at base, without self-discharge."""
        return max(min(float(self.charger.curve.after(soc, hours, self.rate)), self.high), soc)

    def before(self, soc: float, hours: float) -> float:
        return float(self.charger.curve.after(soc, -hours, self.rate))

    def hours_to_fill(self, soc: float) -> float:
        full = min(self.high, self.charger.curve.full)
        if soc >= full - 1e-9:
            return 0.0
        return float(self.charger.curve.hours(soc, full, self.rate)) if self.rate else np.inf

    def leak(self, hours: float) -> float:
        """The most that self-discharge takes."""
        return self.high * (1 - self.law.retention(hours))


def battery_of(vehicle: Vehicle | None) -> tuple[float | None, float]:
    """The size and the discharging efficiency by which a log counts `dsoc`. A combustion vehicle has no size."""
    return (vehicle.size, vehicle.law.eff_discharge) if vehicle else (None, 1.0)
