"""A fleet as the charging rules see it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from revoletion.blocks.battery import BatteryState
from revoletion.blocks.fleets.unit import UnitDesign
from revoletion.common.time_axis import Array, Mask
from revoletion.inputs.fleets.log import FleetLog
from revoletion.mobility.charging.outlook import Outlook, Targets
from revoletion.mobility.charging.rules import RuledFleet, schedule_alone
from revoletion.mobility.charging.stays import Access

_WARM_UP_HOURS = 168
_ROUNDING = 1.0  # Wh
_DRIFT = 0.02  # of the energy used


@dataclass(frozen=True)
class Rule:
    design: UnitDesign
    log: FleetLog
    targets: Targets
    limit: float | None

    @cached_property
    def _outlook(self) -> Outlook:
        params, dt = self.design.params, self.design.battery.scope.axis.dt
        return Outlook(self.log, self.targets, params.size_existing, dt, params.pwr_ext_ac > 0, self._low_reach)

    def _low_reach(self, hours: Array) -> Array:
        battery, low = self.design.battery, self.targets.low
        leaves_with = min(low * soh + (1 - soh) / 2 for soh in (battery.new.soh, battery.worst_soh))
        usable = leaves_with * battery.law.retention(hours) - self.design.charging().low
        return usable * self.design.params.size_existing / battery.law.drawn(1.0)

    def fleet(self, access: Access, batteries: Sequence[BatteryState], plugged: Mask) -> RuledFleet:
        design, params = self.design, self.design.params
        return RuledFleet(
            outlook=self._outlook,
            access=access,
            battery=design.charging(),
            mode=params.mode_scheduling,
            bus=params.system,
            limit=self.limit,
            pwr_chg=design.pwr_chg,
            pwr_ext_ac=params.pwr_ext_ac,
            pwr_ext_dc=params.pwr_ext_dc,
            eff_chg=design.eff_chg,
            eff_ext_ac=params.eff_chg_ac,
            soc_max=params.soc_max,
            soc=np.array([battery.soc for battery in batteries]),
            soh=np.array([battery.health.soh for battery in batteries]),
            plugged=plugged,
            soc_floor=design.soc_floor,
        )

    def least_chargers(self) -> int:
        """The fewest switched chargers with which the rule serves the trips as well as with one for each unit."""
        units = len(self.log.units)
        if not self.design.params.size_existing:
            return 0
        best = self._shortfalls(None)
        return bisect_left(range(units), True, key=lambda count: all(self._shortfalls(count) <= best + _ROUNDING))

    def _shortfalls(self, count: int | None) -> Array:
        """The Wh that trips lack and, with `soc_init` `opt`, that the fleet loses over the run."""
        battery, units = self.design.battery, len(self.log.units)
        dt, steps, soh = battery.scope.axis.dt, battery.scope.steps, battery.new.soh
        start = battery.start(self.targets.high * soh + (1 - soh) / 2 if battery.finds_start else None)
        fleet = self.fleet(Access(self.log, dt, switched=count), [start] * units, np.zeros(units, bool))
        if battery.finds_start:
            week = schedule_alone(fleet, min(steps, max(round(_WARM_UP_HOURS / dt), 1)), dt)
            fleet = replace(fleet, soc=week.level[:, -1] / fleet.battery.size)
        level = (run := schedule_alone(fleet, steps, dt)).level
        # Where the run ends while some units wait their turn, they are behind without losing ground.
        allowed = battery.law.drawn(self.log.consumption[:, :steps].sum(), dt) * _DRIFT
        lost = max((level[:, 0] - level[:, -1]).sum() - allowed, 0) * battery.finds_start
        return np.array([run.lacking, lost])
