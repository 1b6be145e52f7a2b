"""One vehicle or mobile battery of a fleet."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from revoletion.blocks.battery import BatteryStore
from revoletion.blocks.fleets.parameters import OPTIMISED, ElectricFleetParameters
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Asset, Key
from revoletion.inputs.fleets.log import FleetLog
from revoletion.mobility.charging.course import Course
from revoletion.mobility.charging.stays import Access
from revoletion.model.dispatch import Dispatch
from revoletion.model.scope import Scope
from revoletion.physics.charging_curve import ChargingCurve
from revoletion.physics.storage import StorageLaw
from revoletion.physics.vehicle import NO_BATTERY, Charger, Vehicle


def vehicle_of(params: ElectricFleetParameters, battery: BatteryStore, curve: ChargingCurve, size: float) -> Vehicle:
    on_ac = params.system == "ac"
    charger = Charger(
        params.pwr_chg,
        params.eff_chg_ac if on_ac else params.eff_chg_dc,
        0.0 if params.lvl_cap == "ud" else params.pwr_dis,
        params.eff_dis_ac if on_ac else params.eff_dis_dc,
        curve,
    )
    return Vehicle(
        size,
        charger,
        battery.physics,
        Charger(params.pwr_ext_ac, params.eff_chg_ac),
        Charger(params.pwr_ext_dc),
        battery.start().soc,
        params.soc_reserve,
        power_share=curve.margin if params.mode_scheduling == OPTIMISED else 1.0,
    )


@dataclass(frozen=True)
class Unit:
    fleet: str
    params: ElectricFleetParameters
    battery: BatteryStore
    vehicle: Vehicle  # with this unit's own size
    size: Asset
    access: Access
    row: int  # in the log

    @property
    def name(self) -> str:
        return self.size.key[0]

    @property
    def scope(self) -> Scope:
        return self.battery.scope

    @property
    def log(self) -> FleetLog:
        return self.access.log

    @property
    def law(self) -> StorageLaw:
        return self.vehicle.law

    @property
    def charger(self) -> Charger:
        return self.vehicle.charger

    @property
    def shortfall_key(self) -> Key:
        return self.name, "trips"

    @property
    def shares_chargers(self) -> bool:
        return self.access.plan is not None or self.access.switched is not None

    def label(self, time: float) -> str:
        """A time in steps, as messages give it."""
        axis = self.scope.axis
        return (axis.start + (float(time) * axis.step).round("s")).strftime("%Y-%m-%d %H:%M")

    def course(self, target: float = 1.0) -> Course:
        """`target` is a rule's. The optimiser has none."""
        trips, dt, limits = self.access.trips[self.row], self.access.dt, self.charging_limits(slice(None))
        stored = self.law.stored(sum(limits[way] * own.efficiency for way, own in self.vehicle.external.items()), dt)
        points, so_far = np.arange(len(stored) + 1), np.append(0.0, np.cumsum(stored))
        external = np.interp(trips.returns, points, so_far) - np.interp(trips.leaves, points, so_far)
        vehicle = replace(
            self.vehicle,
            size=max(self.vehicle.size, NO_BATTERY),
            soc_target=1.0 if self.params.mode_scheduling == OPTIMISED else target,
        )
        return Course(vehicle, trips, external, self.access.plugged[self.row], dt)

    def discharging_share(self, span: slice) -> Array:
        """The share of each step in which it may discharge. `soc_min` is kept step by step, so it needs whole ones."""
        share = self.access.share[self.row, span].astype(float)
        return np.floor(share) if self.params.soc_min > self.params.soc_reserve else share

    def charging_limits(self, span: slice) -> dict[str, Array]:
        """The most W in each step, by flow."""
        at, external = (self.row, span), self.vehicle.external.items()
        away = {way: charger.power * self.log.external(way, at).astype(float) for way, charger in external}
        return {"in": self.charger.power * self.access.share[at].astype(float), **away}

    def into_battery(self, flows: Mapping[str, Array]) -> Array:
        """The W that charging with these powers brings to the battery."""
        return np.sum([flows[way] * charger.efficiency for way, charger in self.vehicle.chargers.items()], axis=0)

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        flows = {way: dispatch[self.name, way] for way in ("in", "out", "ext_ac", "ext_dc")}
        flows["bat_in"] = self.into_battery(flows)
        flows["bat_out"] = flows["out"] / self.charger.efficiency_out + self.log.consumption[self.row, dispatch.span]
        return {(self.name, way): flow for way, flow in flows.items()}
