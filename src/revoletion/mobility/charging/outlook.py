"""What a charging rule knows of each unit's trips in each step."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.inputs.fleets.log import FleetLog

_ROUNDING = 1e-6  # Wh


@dataclass(frozen=True)
class Targets:
    low: float
    high: float
    soc_return: float
    forecast_hours: float | None


@dataclass(frozen=True)
class Outlook:
    """Arrays have one row a step and one column a unit, since the rules go step by step."""

    log: FleetLog
    targets: Targets
    size: float
    dt: float
    charges_on_ac: bool  # whether an external AC charger is of any use
    low_reach: Callable[[Array], Array]  # Wh that a unit at the low target can give in trips of some hours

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
        following = _next(self.at_base | self.log.atdc.T | (self.log.atac.T & self.charges_on_ac))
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
        reach = self.low_reach((back - departure).astype(float) * self.dt)
        needs_more = trip > np.minimum((targets.low - targets.soc_return) * self.size, reach) + _ROUNDING
        in_sight = departure < steps
        if targets.forecast_hours is not None:
            in_sight &= (departure - np.arange(steps)[:, None]) * self.dt <= targets.forecast_hours + 1e-9
        target = np.where(needs_more & in_sight, targets.high, targets.low)
        if self.log.exact:  # a unit that arrives within a step charges for the trip to come
            target[:-1] = np.where(self.at_base[:-1], target[:-1], np.maximum(target[:-1], target[1:]))
        return target

    @cached_property
    def _consumed(self) -> Array:
        return np.cumsum(np.pad(self.log.consumption.T * self.dt, ((1, 0), (0, 0))), axis=0)

    def _consumed_before(self, steps: Indices) -> Array:
        return np.take_along_axis(self._consumed, steps, axis=0)


def _next(happens: Mask) -> Indices:
    """The first step from each one on in which something happens, or the number of steps if none."""
    steps = np.where(happens, np.arange(len(happens))[:, None], len(happens))
    return np.minimum.accumulate(steps[::-1], axis=0)[::-1]
