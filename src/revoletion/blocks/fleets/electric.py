"""A fleet of units with batteries.

bus --in--> fleet --> each unit (see `units`)
bus <--out-- fleet <-- each unit
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.base import Figures, Port, warn_of_both_ways, warn_of_level_change
from revoletion.blocks.battery import Battery, BatteryState, require_end_level
from revoletion.blocks.fleets.discharge_floor import discharge_only_above_soc_min
from revoletion.blocks.fleets.fleet import Fleet, with_own_life
from revoletion.blocks.fleets.movements import SIMULATED
from revoletion.blocks.fleets.parameters import OPTIMISED, UNCOORDINATED, ElectricFleetParameters, check_scheduling
from revoletion.blocks.fleets.unit import Unit, UnitDesign
from revoletion.economics.ledger import Account
from revoletion.inputs.series.reader import Quantity
from revoletion.mobility.charging.outlook import Outlook, Targets
from revoletion.mobility.charging.rules import RuledFleet, Schedule

if TYPE_CHECKING:
    from revoletion.blocks.backup import Backup
    from revoletion.blocks.loader import Loader
    from revoletion.common.time_axis import Array, Mask
    from revoletion.economics.ledger import Key, Ledger
    from revoletion.inputs.fleets.demand import Demand
    from revoletion.mobility.rentals.fleet import RentalFleet
    from revoletion.model.dispatch import Dispatch
    from revoletion.model.network import Network

_QUICK_UNIT_HOURS = 500


@dataclass(frozen=True)
class FleetState:
    batteries: tuple[BatteryState, ...]
    plugged: Mask  # which units a rule has plugged in at an external AC charger
    schedule: Schedule | None = None  # of the horizon at hand, under a rule


class ElectricFleet(Fleet):
    params: ElectricFleetParameters

    def __init__(self, loader: Loader[ElectricFleetParameters], target_low: float, target_high: float) -> None:
        params = loader.params
        super().__init__(loader, params.size_existing, math.sqrt(params.eff_storage_roundtrip))
        charger = with_own_life(loader, "charger", params.capex_charger * bool(self.parts))
        self.assets += [replace(charger, key=(unit, "charger")) for unit in self.parts]
        size = sizing.load_size(loader)
        self.sizes = [replace(size, key=(unit, "size")) for unit in self.parts]
        self.assets += sizing.with_fixed_part(loader, *self.sizes)
        self.battery = Battery(loader, params.eff_storage_roundtrip)
        self.design = UnitDesign(
            fleet=self.name,
            params=params,
            battery=self.battery,
            pwr_chg=params.pwr_chg,
            pwr_dis=params.pwr_dis * (params.lvl_cap != "ud"),
            pwr_ext={"ext_ac": params.pwr_ext_ac, "ext_dc": params.pwr_ext_dc},
            eff_chg=params.eff_chg_ac if params.system == "ac" else params.eff_chg_dc,
            eff_dis=params.eff_dis_ac if params.system == "ac" else params.eff_dis_dc,
            eff_ext={"ext_ac": params.eff_chg_ac, "ext_dc": 1.0},
            soc_min=params.soc_min,
        )
        self._targets = Targets(target_low, target_high, params.soc_return, params.forecast_hours)
        self._prices = {key: loader.price(f"opex_spec_{key}") for key in ("sys_chg", "sys_dis", "ext_ac", "ext_dc")}
        self._opex = loader.price("opex_spec")
        self._co2_external = loader.profile("co2_spec_ext", Quantity.CO2)
        self._limit = None if params.mode_scheduling == UNCOORDINATED else params.power_lim_static
        self.ports = [Port(self.inflow, params.system, False), Port(self.outflow, params.system, True)]
        check_scheduling(loader)
        if params.invest and params.data_source in SIMULATED and not params.size_existing:
            loader.refuse(
                "size_existing",
                "the rental simulation plans with it before any sizing, so no rental would need a battery; accepted: "
                "a number above 0, or data_source log or trips",
            )
        if params.soc_min and self.design.pwr_dis:
            sizing.require_maximum(loader, size, "soc_min")
            first = self.scope.horizons()[0]
            if len(self.parts) * first.stop * self.scope.axis.dt > _QUICK_UNIT_HOURS:
                loader.warn(
                    "soc_min",
                    "it is a yes-or-no choice for each unit and step, so this solve may take very long; "
                    "strategy rh or a mip_gap of 0.01 shorten it",
                )

    @abstractmethod
    def _departure_soc(self, dsoc: Array, hours: Array) -> Array:
        """What an optimised unit must hold under `rh` as it leaves on trips of some hours that use `dsoc`."""

    @property
    def units(self) -> list[Unit]:
        return [Unit(self.design, size, self.log, row) for row, size in enumerate(self.sizes)]

    @property
    def is_ruled(self) -> bool:
        return self.params.mode_scheduling != OPTIMISED

    def _rental_fleet(self, demand: Demand) -> RentalFleet:
        params, design = self.params, self.design
        return replace(
            super()._rental_fleet(demand),
            size=params.size_existing,
            soh=self.battery.new.soh,
            soh_end=self.battery.worst_soh,
            soc_init=params.soc_init,
            soc_target=self._targets.high,
            soc_max=params.soc_max,
            soc_return=params.soc_return,
            law=self.battery.law,
            pwr_chg=design.pwr_chg,
            eff_chg=design.eff_chg,
            factor_pwr_des=params.factor_pwr_des,
        )

    def declare(self, ledger: Ledger) -> None:
        super().declare(ledger)
        ledger.rate(self.inflow, Account.OPEX, self._prices["sys_chg"])
        ledger.rate(self.outflow, Account.OPEX, self._prices["sys_dis"])
        wear = {way: self._opex * share for way, share in self.design.into_battery.items()}
        for unit in self.parts:
            for way, price in wear.items():
                ledger.rate((unit, way), Account.OPEX, price)
            for way in self.design.pwr_ext:
                ledger.rate((unit, way), Account.EXTERNAL, self._prices[way])
                ledger.rate((unit, way), Account.CO2, self._co2_external)

    def start(self) -> FleetState:
        return FleetState((self.battery.start(),) * len(self.parts), np.zeros(len(self.parts), bool))

    @cached_property
    def _outlook(self) -> Outlook:
        size, charges_on_ac = self.params.size_existing, self.params.pwr_ext_ac > 0
        return Outlook(self.log, self._targets, size, self.scope.axis.dt, charges_on_ac, self._low_reach)

    def _low_reach(self, hours: Array) -> Array:
        battery, low = self.battery, self._targets.low
        leaves_with = min(low * soh + (1 - soh) / 2 for soh in (battery.new.soh, battery.worst_soh))
        usable = leaves_with * battery.law.retention(hours) - (1 - battery.worst_soh) / 2
        return usable * self.params.size_existing / battery.law.drawn(1.0)

    def ruled_fleet(self, state: FleetState) -> RuledFleet | None:
        if not self.is_ruled:
            return None
        params, design = self.params, self.design
        return RuledFleet(
            outlook=self._outlook,
            mode=params.mode_scheduling,
            bus=params.system,
            limit=self._limit,
            size=params.size_existing,
            pwr_chg=design.pwr_chg,
            pwr_ext_ac=params.pwr_ext_ac,
            pwr_ext_dc=params.pwr_ext_dc,
            eff_chg=design.eff_chg,
            eff_ext_ac=params.eff_chg_ac,
            law=self.battery.law,
            soc_max=params.soc_max,
            soc=np.array([battery.soc for battery in state.batteries]),
            soh=np.array([battery.health.soh for battery in state.batteries]),
            plugged=state.plugged,
        )

    def with_schedule(self, state: FleetState, schedule: Schedule) -> FleetState:
        return replace(state, schedule=schedule)

    def build(self, net: Network, state: FleetState) -> None:
        if not self.parts:
            net.omit(self.inflow, self.outflow)
            return
        site, fleet = net.bus(self.params.system), net.junction((self.name, "bus"))
        limit = math.inf if self._limit is None else self._limit
        # Without the chargers' sum as a bound, fees below 0 could pay for an endless circle between the two buses.
        net.link(site, fleet, net.flow(self.inflow, upper=min(limit, len(self.parts) * self.design.pwr_chg)))
        if self.params.lvl_cap == "v2s":
            most = len(self.parts) * self.design.pwr_dis * self.design.eff_dis
            net.link(fleet, site, net.flow(self.outflow, upper=min(limit, most), eps=1))
        else:
            net.omit(self.outflow)
        for unit, battery in zip(self.units, state.batteries, strict=True):
            unit.build(net, fleet, battery, state.schedule)
            discharge_only_above_soc_min(net, unit, battery)
            if self.scope.rolling and not self.is_ruled:
                unit.require_departure_levels(net, battery, self._departure_soc)
            if self.params.balanced and net.span.stop >= self.scope.steps:
                low, high = self.battery.window(battery.health)
                soc, end = min(max(self.battery.start().soc, low), high), self.scope.steps - net.span.start
                remedy = f"lower {self.name}.soc_init or set balanced to False"
                # Under `rh`, the departure floors may have left a unit with more than it can get rid of.
                require_end_level(net, unit.size, soc, end, remedy, or_more=self.scope.rolling)

    def advance(self, state: FleetState, kept: Dispatch) -> FleetState:
        pairs = zip(state.batteries, self.sizes, strict=True)
        plugged = state.schedule.plugged[:, kept.axis.steps - 1] if state.schedule else state.plugged
        return FleetState(tuple(self.battery.advance(battery, size, kept) for battery, size in pairs), plugged)

    def observe(self, state: FleetState) -> dict[Key, float]:
        return {(unit, "soh"): battery.health.soh for unit, battery in zip(self.parts, state.batteries, strict=True)}

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        units = {key: flow for unit in self.units for key, flow in unit.flows(dispatch).items()}
        none = np.zeros(dispatch.axis.steps)
        sums = {
            (self.name, way): sum((units[unit, way] for unit in self.parts), none)
            for way in ("bat_in", "bat_out", "ext_ac", "ext_dc")
        }
        return super().flows(dispatch) | sums | units

    def levels(self, dispatch: Dispatch) -> dict[Key, Array]:
        units = {
            "soc": [dispatch.soc(size)[:-1] for size in self.sizes],
            "soh": [dispatch[unit, "soh"] for unit in self.parts],
        }
        weights = [dispatch.size(size) for size in self.sizes]
        means = {
            (self.name, name): np.average(np.nan_to_num(series), axis=0, weights=weights)
            for name, series in units.items()
            if sum(weights)
        }
        return means | {(unit, name): units[name][row] for row, unit in enumerate(self.parts) for name in units}

    def figures(self, dispatch: Dispatch, state: FleetState) -> Figures:
        figures = super().figures(dispatch, state)
        for owner, own in figures.items():
            own["pwr_chg_max_observed"] = dispatch[owner, "in"].max()
            own["pwr_dis_max_observed"] = dispatch[owner, "out"].max()
        health = [self.battery.figures(battery) for battery in state.batteries]
        figures[self.name]["size_existing_unit"] = self.params.size_existing
        for unit, own in zip(self.parts, health, strict=True):
            figures[unit] |= own
        figures[self.name] |= {key: np.mean([own[key] for own in health]) for key in (health[0] if health else ())}
        return figures

    def lifespans(self, state: FleetState) -> dict[Key, float]:
        pairs = zip(self.sizes, state.batteries, strict=True) if self.params.ls_from_aging else ()
        return {size.key: self.battery.lifespan(battery) for size, battery in pairs}

    def backup(self, dispatch: Dispatch) -> Backup | None:
        design, params = self.design, self.params
        if params.lvl_cap != "v2s" or not self.parts:
            return None
        at_base = self.log.atbase[:, dispatch.span].astype(float)
        return self.battery.backup(
            self.sizes,
            params.soc_min,
            dispatch,
            bus=params.system,
            law=self.battery.law.through(design.eff_chg, design.eff_dis),
            most_in=at_base * design.pwr_chg,
            most_out=at_base * design.pwr_dis * design.eff_dis,
            drain=self.battery.law.drawn(self.log.consumption[:, dispatch.span], dispatch.axis.dt),
            limit=math.inf if params.power_lim_static is None else params.power_lim_static,
            mobile=True,
        )

    def remedy(self, bus: str, short_steps: Mask, dispatch: Dispatch) -> str | None:
        if bus != self.params.system or not self.is_ruled or not dispatch[self.inflow][short_steps].any():
            return None
        if self.params.mode_scheduling == UNCOORDINATED:
            return f"let a rule or the optimiser schedule {self.name}, which charges uncoordinated"
        return f"{'set' if self._limit is None else 'lower'} {self.name}.power_lim_static"

    def warn(self, dispatch: Dispatch) -> None:
        warn_of_both_ways(self.name, "takes and gives power", dispatch[self.inflow], dispatch[self.outflow], dispatch)
        if self.design.pwr_dis and self.parts:
            charging, feeding = (np.array([dispatch[unit, way] for unit in self.parts]) for way in ("in", "out"))
            warn_of_both_ways(self.name, "has units that charge and discharge", charging, feeding, dispatch)
        used = self.log.consumption[:, dispatch.span].sum() * dispatch.axis.dt
        remedy = "change soc_init" if self.is_ruled or self.params.balanced else "set balanced to True"
        warn_of_level_change(self.name, self.sizes, used, remedy, dispatch)
