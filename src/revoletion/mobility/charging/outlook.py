"""What a charging rule knows of each unit's trips in each step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.inputs.fleets.log import FleetLog
from revoletion.physics.vehicle import Vehicle

_ROUNDING = 1e-6  # Wh


@dataclass(frozen=True)
class Targets:
    low: float
    high: float
    soc_return: float
    forecast_hours: float | None
    counts_loss: bool = False  # of discharging, in what a trip needs above `soc_return`


@dataclass(frozen=True)
class Outlook:
    """Arrays have one row a step and one column a unit, since the rules go step by step."""

    log: FleetLog
    targets: Targets
    vehicle: Vehicle
    sizes: Array  # Wh, of each unit
    dt: float

    @cached_property
    def at_base(self) -> Mask:
        return np.ascontiguousarray(self.log.atbase.T)

    @cached_property
    def until_return(self) -> Array:
        """Wh that the unit discharges from this step until it is next at base."""
        return self._consumed_before(_next(self.at_base)) - self._consumed[:-1]

    @cached_property
    def until_charger(self) -> Array:
        """Wh that the unit discharges from this step until the next later one in which it can charge."""
        following = _next(self.at_base | self.log.atdc.T | (self.log.atac.T & (self.vehicle.ext_ac.power > 0)))
        later = np.vstack([following[1:], np.full_like(following[:1], len(following))])
        return self._consumed_before(later) - self._consumed[:-1]

    @cached_property
    def target(self) -> Array:
        """The high target if the next trip in sight, or the rest of the one at hand, needs it."""
        targets, steps = self.targets, len(self.at_base)
        departure = _next(~self.at_base)
        back = np.take_along_axis(_next(self.at_base), np.minimum(departure, steps - 1), axis=0)
        trip = self._consumed_before(back) - self._consumed_before(departure)
        # Losses and fade may leave the low target too little for a trip that the margin allows.
        reach = self._low_reach((back - departure).astype(float) * self.dt)
        margin = (targets.low - targets.soc_return) / (self.vehicle.law.drawn(1.0) if targets.counts_loss else 1)
        needs_more = trip > np.minimum(margin * self.sizes, reach) + _ROUNDING
        in_sight = departure < steps
        if targets.forecast_hours is not None:
            in_sight &= (departure - np.arange(steps)[:, None]) * self.dt <= targets.forecast_hours + 1e-9
        target = np.where(needs_more & in_sight, targets.high, targets.low)
        if self.log.exact:  # a unit that arrives within a step charges for the trip to come
            target[:-1] = np.where(self.at_base[:-1], target[:-1], np.maximum(target[:-1], target[1:]))
        return target

    def _low_reach(self, hours: Array) -> Array:
        """Wh that a unit at the low target can give in trips of some hours."""
        battery = self.vehicle.battery
        leaves_with = min(battery.aimed_at(self.targets.low, soh) for soh in (battery.soh, battery.soh_worst))
        return (leaves_with * battery.law.retention(hours) - self.vehicle.low) * self.sizes / battery.law.drawn(1.0)

    @cached_property
    def _consumed(self) -> Array:
        return np.cumsum(np.pad(self.log.consumption.T * self.dt, ((1, 0), (0, 0))), axis=0)

    def _consumed_before(self, steps: Indices) -> Array:
        return np.take_along_axis(self._consumed, steps, axis=0)


def _next(happens: Mask) -> Indices:
    """The first step from each one on in which something happens, or the number of steps if none."""
    steps = np.where(happens, np.arange(len(happens))[:, None], len(happens))
    return np.minimum.accumulate(steps[::-1], axis=0)[::-1]
