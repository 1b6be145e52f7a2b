"""One vehicle or mobile battery, and what all units of its fleet have in common."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from revoletion.blocks.battery import Battery
from revoletion.blocks.fleets.parameters import OPTIMISED, ElectricFleetParameters
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Asset, Key
from revoletion.inputs.fleets.log import FleetLog
from revoletion.mobility.charging.course import Charging, Course
from revoletion.mobility.charging.stays import Access
from revoletion.model.dispatch import Dispatch
from revoletion.physics.aging import Health
from revoletion.physics.charging_curve import ChargingCurve


@dataclass(frozen=True)
class UnitDesign:
    """What all units of a fleet have in common. External chargers go by their flow, `ext_ac` or `ext_dc`."""

    fleet: str
    params: ElectricFleetParameters
    battery: Battery
    pwr_chg: float
    pwr_dis: float
    pwr_ext: Mapping[str, float]
    eff_chg: float
    eff_dis: float
    eff_ext: Mapping[str, float]
    soc_min: float
    curve: ChargingCurve

    @classmethod
    def of(cls, fleet: str, params: ElectricFleetParameters, battery: Battery, curve: ChargingCurve) -> UnitDesign:
        return cls(
            fleet=fleet,
            params=params,
            battery=battery,
            pwr_chg=params.pwr_chg,
            pwr_dis=params.pwr_dis * (params.lvl_cap != "ud"),
            pwr_ext={"ext_ac": params.pwr_ext_ac, "ext_dc": params.pwr_ext_dc},
            eff_chg=params.eff_chg_ac if params.system == "ac" else params.eff_chg_dc,
            eff_dis=params.eff_dis_ac if params.system == "ac" else params.eff_dis_dc,
            eff_ext={"ext_ac": params.eff_chg_ac, "ext_dc": 1.0},
            soc_min=params.soc_min,
            curve=curve,
        )

    @property
    def soc_floor(self) -> float:
        """The SOC below which a unit may never fall, aging aside."""
        return self.battery.window(Health.new())[0]

    @property
    def charger_power(self) -> float:
        """The W in which a charger's time is counted."""
        return self.pwr_chg or self.pwr_dis or 1.0

    @property
    def rate(self) -> float:
        """The SOC that an hour at full power adds."""
        size = self.params.size_existing
        return self.battery.law.stored(self.pwr_chg * self.eff_chg) / size if size else 0.0

    def charging(self, target: float = 1.0) -> Charging:
        """What a plan can count on at any time of the run. `target` is a rule's."""
        params, soh = self.params, self.battery.worst_soh
        is_ruled = params.mode_scheduling != OPTIMISED
        high = min((target if is_ruled else 1) * soh + (1 - soh) / 2, params.soc_max)
        rate = self.rate * (1 if is_ruled else self.curve.margin)
        low = min(max((1 - soh) / 2, params.soc_reserve), high)
        return Charging(params.size_existing, self.battery.law, rate, self.curve, low, high)

    @property
    def into_battery(self) -> dict[str, float]:
        """The share of each charging flow that reaches the battery."""
        return {"in": self.eff_chg, **self.eff_ext}


@dataclass(frozen=True)
class Unit:
    design: UnitDesign
    size: Asset
    access: Access
    row: int  # in the log

    @property
    def name(self) -> str:
        return self.size.key[0]

    @property
    def log(self) -> FleetLog:
        return self.access.log

    @property
    def shortfall_key(self) -> Key:
        return self.name, "trips"

    @property
    def shares_chargers(self) -> bool:
        return self.access.plan is not None or self.access.switched is not None

    def label(self, time: float) -> str:
        """A time in steps, as messages give it."""
        axis = self.design.battery.scope.axis
        return (axis.start + (float(time) * axis.step).round("s")).strftime("%Y-%m-%d %H:%M")

    def course(self, target: float = 1.0) -> Course:
        design, trips, dt = self.design, self.access.trips[self.row], self.access.dt
        limits = self.charging_limits(slice(None))
        stored = design.battery.law.stored(sum(limits[way] * share for way, share in design.eff_ext.items()), dt)
        points, so_far = np.arange(len(stored) + 1), np.append(0.0, np.cumsum(stored))
        external = np.interp(trips.returns, points, so_far) - np.interp(trips.leaves, points, so_far)
        return Course(design.charging(target), trips, external, self.access.plugged[self.row], dt)

    def discharging_share(self, span: slice) -> Array:
        """The share of each step in which it may discharge. `soc_min` is kept step by step, so it needs whole ones."""
        share = self.access.share[self.row, span].astype(float)
        return np.floor(share) if self.design.soc_min > self.design.params.soc_reserve else share

    def charging_limits(self, span: slice) -> dict[str, Array]:
        """The most W in each step, by flow."""
        at = (self.row, span)
        external = {way: power * self.log.external(way, at).astype(float) for way, power in self.design.pwr_ext.items()}
        return {"in": self.design.pwr_chg * self.access.share[at].astype(float), **external}

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        flows = {way: dispatch[self.name, way] for way in ("in", "out", "ext_ac", "ext_dc")}
        flows["bat_in"] = np.sum([flows[way] * share for way, share in self.design.into_battery.items()], axis=0)
        flows["bat_out"] = flows["out"] / self.design.eff_dis + self.log.consumption[self.row, dispatch.span]
        return {(self.name, way): flow for way, flow in flows.items()}
