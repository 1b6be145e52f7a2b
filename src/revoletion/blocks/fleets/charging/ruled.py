"""A fleet as the charging rules see it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from revoletion.blocks.battery import BatteryState, BatteryStore
from revoletion.blocks.fleets.parameters import ElectricFleetParameters
from revoletion.common.time_axis import WARM_UP_HOURS, Array, Mask
from revoletion.mobility.charging.outlook import Outlook
from revoletion.mobility.charging.rules import RuledFleet, schedule_alone
from revoletion.mobility.charging.stays import Access
from revoletion.physics.battery import soc_in_window
from revoletion.physics.vehicle import NO_BATTERY

_ROUNDING = 1.0  # Wh
HARMLESS_DRIFT = 0.02  # of the energy used


@dataclass(frozen=True)
class Rule:
    params: ElectricFleetParameters
    battery: BatteryStore
    outlook: Outlook
    limit: float | None

    def fleet(self, access: Access, batteries: Sequence[BatteryState], plugged: Mask) -> RuledFleet:
        socs, healths = np.array([own.soc for own in batteries]), np.array([own.health.soh for own in batteries])
        params = self.params
        return RuledFleet(
            self.outlook, access, params.mode_scheduling, params.system, self.limit, socs, healths, plugged
        )

    def least_chargers(self) -> int:
        """The fewest switched chargers with which the rule serves the trips as well as with one for each unit."""
        units = len(self.outlook.sizes)
        if not self.outlook.sizes.any():
            return 0
        best = self._shortfalls(None)
        return bisect_left(range(units), True, key=lambda count: all(self._shortfalls(count) <= best + _ROUNDING))

    def _shortfalls(self, count: int | None) -> Array:
        """The Wh that trips lack and, with `soc_init` `opt`, that the fleet loses over the run."""
        battery, log, sizes = self.battery, self.outlook.log, self.outlook.sizes
        dt, steps, units = battery.scope.axis.dt, battery.scope.steps, len(sizes)
        start = battery.start(
            soc_in_window(self.outlook.targets.high, battery.new.soh) if battery.finds_start else None
        )
        fleet = self.fleet(Access(log, dt, switched=count), [start] * units, np.zeros(units, bool))
        if battery.finds_start:
            week = schedule_alone(fleet, min(steps, max(round(WARM_UP_HOURS / dt), 1)), dt)
            fleet = replace(fleet, soc=week.level[:, -1] / sizes.clip(NO_BATTERY))
        level = (run := schedule_alone(fleet, steps, dt)).level
        # Where the run ends while some units wait their turn, they are behind without losing ground.
        allowed = battery.physics.law.drawn(log.consumption[:, :steps].sum(), dt) * HARMLESS_DRIFT
        lost = max((level[:, 0] - level[:, -1]).sum() - allowed, 0) * battery.finds_start
        is_of_sessions = self.params.data_source == "sessions"
        return np.array([self._unfilled(fleet.access, level) if is_of_sessions else run.lacking, lost])

    def _unfilled(self, access: Access, levels: Array) -> float:
        """The Wh that sessions lack at the first point after their end. A next one in that step can hide some."""
        lacking = 0.0
        for trips, level, size in zip(access.trips, levels, self.outlook.sizes, strict=True):
            leaves = trips.leaves[trips.leaves <= len(level) - 1]
            points = np.ceil(leaves)
            used = trips.until(points, trips.energies) - trips.until(leaves, trips.energies)
            lacking += np.maximum(size - self.outlook.vehicle.law.drawn(used) - level[points.astype(int)], 0).sum()
        return lacking
