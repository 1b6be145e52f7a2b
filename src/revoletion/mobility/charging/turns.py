"""What units ask of a rule in steps that need a closer look: parts of steps, shared chargers and charging curves."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.mobility.charging.stays import Access
from revoletion.physics.vehicle import NO_BATTERY, Vehicle

Sharing = Callable[[Indices, Array, float], Array]  # some units, what they ask for and what there is: what they get


class Turns:
    """The slots of all units in such steps of a horizon, in order of time."""

    def __init__(self, access: Access, vehicle: Vehicle, sizes: Array, span: slice) -> None:
        self._access, self._curve, law = access, vehicle.charger.curve, vehicle.law
        self._rates = law.stored(vehicle.charger.to_battery) / sizes  # SOC per hour
        self._rounds: dict[int, list[slice]] = defaultdict(list)  # by step, the slots that start together
        # By step and unit, the Wh that driving takes from the level before the step's first slot
        self.used_before = np.zeros((span.stop - span.start, len(access.log.units)))
        is_plain = self._curve.is_flat and access.switched is None
        if (is_plain and access.is_in_whole_steps) or not (vehicle.charger.power and np.any(sizes > NO_BATTERY)):
            return
        slots = [access.slots(row, span, by_stretch=True) for row in range(len(access.log.units))]
        units = np.repeat(np.arange(len(slots)), [len(own.step) for own in slots])
        step, start, length, used, layovers = (
            np.concatenate([getattr(own, name) for own in slots])
            for name in ("step", "start", "length", "used_before", "layovers_before")
        )
        is_first = (np.diff(step, prepend=-1) != 0) | (np.diff(units, prepend=-1) != 0)
        self.used_before[step[is_first], units[is_first]] = law.drawn(used[is_first])
        order = np.flatnonzero(np.isin(step, step[length < 1]) | (not is_plain))
        order = order[np.argsort(start[order], kind="stable")]
        self._units, self._hours, self._layovers = units[order], length[order] * access.dt, layovers[order]
        self._used = law.drawn(used[order]) / sizes[self._units]
        firsts = np.flatnonzero(np.diff(start[order], prepend=-1, append=np.inf)).tolist()
        for first, stop in pairwise(firsts):
            self._rounds[int(step[order[first]])].append(slice(first, stop))

    def __contains__(self, step: int) -> bool:
        return step in self._rounds

    def gains(
        self, step: int, soc: Array, window: tuple[Array, Array], external: Array, share: Sharing
    ) -> tuple[Array, Array]:
        """The SOC that each unit would gain at base, and that which it lacks to get there.

        `soc` is after self-discharge, `window` is from empty to the goal, and `external` is gained on the way.
        """
        curve, count = self._curve, self._access.switched
        gained, lacking = np.zeros((2, len(soc)))
        empty, goal = window
        for own in self._rounds[step]:
            units, hours, rate = self._units[own], self._hours[own], self._rates[self._units[own]]
            now = soc[units] + gained[units] - self._used[own] + external[units] * self._layovers[own]
            lacking[units] = np.maximum(lacking[units], np.minimum(empty[units], soc[units]) - now)
            now += lacking[units]
            wanted = np.maximum(goal[units], now)
            if count is not None and len(units) > count:
                needed = curve.hours(now, np.minimum(wanted, curve.full), rate)
                hours = share(units, np.clip(needed, 0, hours), count * hours[0])
            gained[units] += np.clip(curve.after(now, hours, rate), now, wanted) - now
        return gained, lacking
