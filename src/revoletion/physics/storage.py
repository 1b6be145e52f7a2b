"""The step equation of any store: E' = E (1 - loss_rate)^dt + dt (eff_charge charge - discharge / eff_discharge).

The model, the charging rules, the rental simulation and outage survival all take it from here.
"""

from dataclasses import dataclass
from typing import Any

from revoletion.common.time_axis import HOURS_PER_MONTH


def hourly_loss_rate(sdr: float) -> float:
    """Self-discharge in 30 days, as a share of the content that is lost in each hour."""
    return 1 - max(1 - sdr, 0.0) ** (1 / HOURS_PER_MONTH)


@dataclass(frozen=True)
class StorageLaw:
    """Levels are in Wh, powers in W and times in hours; each may be a number or an array."""

    loss_rate: float = 0.0  # 1/h
    eff_charge: float = 1.0
    eff_discharge: float = 1.0

    def through(self, eff_charger: float = 1.0, eff_discharger: float = 1.0) -> "StorageLaw":
        """The same store, with its powers measured outside a charger and a discharger."""
        return StorageLaw(self.loss_rate, self.eff_charge * eff_charger, self.eff_discharge * eff_discharger)

    def retention(self, hours: Any) -> Any:
        """The share of a level that self-discharge leaves."""
        return (1 - self.loss_rate) ** hours

    def stored(self, charge: Any, hours: Any = 1.0) -> Any:
        """How far charging raises the level."""
        return charge * (hours * self.eff_charge)

    def drawn(self, discharge: Any, hours: Any = 1.0) -> Any:
        """How far discharging lowers the level."""
        return discharge * (hours / self.eff_discharge)

    def next_level(self, level: Any, charge: Any, discharge: Any, dt: float) -> Any:
        return level * self.retention(dt) + self.stored(charge, dt) - self.drawn(discharge, dt)

    def charge_to(self, goal: Any, level: Any, discharge: Any, dt: float) -> Any:
        """The power with which a step ends at `goal`. It is negative if the step ends higher without charging."""
        return (goal - self.next_level(level, 0.0, discharge, dt)) / self.stored(1.0, dt)
