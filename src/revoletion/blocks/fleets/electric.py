"""A fleet of units with batteries.

bus --in--> fleet --> each unit (see `units`)
bus <--out-- fleet <-- each unit
"""

import copy
import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.abilities import ChargesUnits, Life
from revoletion.blocks.backup import Backup
from revoletion.blocks.base import Block, DesignItem, Idle, Port
from revoletion.blocks.battery import OPT, BatteryState, BatteryStore
from revoletion.blocks.designed import designed_size
from revoletion.blocks.fleets import readings
from revoletion.blocks.fleets.charging.chargers import Chargers
from revoletion.blocks.fleets.charging.ruled import Rule
from revoletion.blocks.fleets.fleet import UnitFleet
from revoletion.blocks.fleets.movements import charge_points
from revoletion.blocks.fleets.movements.parameters import SIMULATED
from revoletion.blocks.fleets.network import levels
from revoletion.blocks.fleets.network.departure_floor import DepartureFloors
from revoletion.blocks.fleets.network.discharge_floor import discharge_only_above_soc_min
from revoletion.blocks.fleets.network.plugs import FleetLink, Plugs
from revoletion.blocks.fleets.network.unit_storage import build_unit
from revoletion.blocks.fleets.parameters import (
    OPTIMISED,
    PLUGGED,
    UNCOORDINATED,
    ElectricFleetParameters,
    check_chargers,
    check_scheduling,
    idle_charging_keys,
    load_curve,
    load_reserve,
    warn_of_free_charging,
)
from revoletion.blocks.fleets.unit import Unit, vehicle_of
from revoletion.blocks.loader import Loader
from revoletion.common.messages import Wording, phrase
from revoletion.common.time_axis import Array, Mask
from revoletion.economics.ledger import Account, Asset, Key, Ledger
from revoletion.inputs.disruptions import CHARGERS_OUT, CONSUMPTION
from revoletion.inputs.fleets.demand import Demand
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.series.reader import Quantity
from revoletion.mobility.charging.outlook import Outlook, Targets
from revoletion.mobility.charging.rules import RuledFleet, Schedule
from revoletion.mobility.charging.stays import Access
from revoletion.mobility.duties.rotation import ChargingPolicy
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.mobility.rentals.simulation import Rentals
from revoletion.mobility.timetable import Tally
from revoletion.model.design import CHARGERS, SIZE_PER_UNIT
from revoletion.model.devices import ChargingRule, Depot
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.network import Network
from revoletion.physics.battery import soc_in_window
from revoletion.physics.vehicle import NO_BATTERY

_QUICK_UNIT_HOURS = 500
_LEAST_MARGIN, _MARGIN_IN_SIGMAS = 0.15, 4  # of a trip's energy, with which a controller lets a unit leave


@dataclass(frozen=True)
class FleetState:
    batteries: tuple[BatteryState, ...]
    plugged: Mask  # which units a rule has plugged in at an external AC charger
    began: tuple[BatteryState, ...] | None  # the batteries at the run's start; None in a warm-up
    schedule: Schedule | None = None  # of the horizon at hand, under a rule


class ElectricFleet(UnitFleet, ChargesUnits):
    params: ElectricFleetParameters
    _floor_key: str  # what sets `_departure_soc`
    _reserve_binds_rules = False

    def __init__(self, loader: Loader[ElectricFleetParameters], low: float, high: float, planned: float) -> None:
        """The rules' two targets, and the one that the rental simulation plans with."""
        if loader.params.data_source == "sessions":
            loader = charge_points.with_settled_keys(loader)
        params, typed = loader.params, loader.typed
        self.params, reserve = params, load_reserve(loader)
        size = self._size = sizing.load_size(loader, item=SIZE_PER_UNIT, is_bought=params.is_bought("storage"))
        floor = reserve if self._reserve_binds_rules or not self.is_ruled else 0
        self.battery = BatteryStore(loader, params.eff_storage_roundtrip, floor)
        # Batteries that were sized for certain duties get those duties again under their design.
        self.vehicle = vehicle_of(
            params, self.battery, load_curve(loader), params.size_existing if typed.invest else size.given
        )
        self._targets = Targets(
            low, high, params.soc_return, params.forecast_hours, loader.scope.params.follows_newer_release
        )
        self._target_planned = planned
        policy = ChargingPolicy(size.maximum if typed.invest else None, params.balanced)
        if self.is_ruled and not typed.invest:
            policy = replace(policy, targets=self._targets)
        elif loader.scope.rolling and not typed.invest:
            policy = replace(policy, departure_soc=self._departure_soc)
        super().__init__(loader, self.vehicle, policy)
        sizes = [designed_size(loader, own, was_open=typed.invest) for own in self._for_each_unit(size)]
        self.sizes, self._spare_sizes = sizes[: len(self.parts)], sizes[len(self.parts) :]
        self._unit_assets = self.assets + sizing.with_fixed_part(loader, *sizes)
        has_sessions = params.data_source == "sessions"
        self.disrupted_by = (CHARGERS_OUT,) if has_sessions else (CHARGERS_OUT, CONSUMPTION, *self.disrupted_by)
        if self.spares and (params.invest or has_sessions):
            other = "data_source sessions, whose units are charge points" if has_sessions else "`invest`"
            loader.refuse("spare_units", phrase(f"it cannot be combined with {other}; accepted: 0"))
        self._in_sum = False  # whether only the fleet as a whole must end as it began
        self._prices = {key: loader.price(f"opex_spec_{key}") for key in ("sys_chg", "sys_dis", "ext_ac", "ext_dc")}
        self._opex = loader.price("opex_spec")
        self._co2_external = loader.profile("co2_spec_ext", Quantity.CO2)
        self._limit = None if params.mode_scheduling == UNCOORDINATED else params.power_lim_static
        self._limit_out = params.power_lim_static
        self.ports = [Port(self.inflow, params.system, False), Port(self.outflow, params.system, True)]
        check_scheduling(loader)
        check_chargers(loader)
        warn_of_free_charging(loader)
        self._given_chargers = Chargers.load(loader, self._for_each_unit, self.parts, self.vehicle.charger.rated)
        self._use_chargers(self._given_chargers, plans=not (loader.problems or self.demand))
        if typed.invest and params.data_source in SIMULATED and not params.size_existing:
            loader.refuse(
                "size_existing",
                "the rental simulation plans with it before any sizing, so no rental would need a battery; accepted: "
                "a number above 0, or data_source log or trips",
            )
        if params.soc_min > reserve and self.vehicle.charger.power_out:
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
    def is_ruled(self) -> bool:
        return self.params.mode_scheduling != OPTIMISED

    def _use_chargers(self, chargers: Chargers, *, plans: bool = True) -> None:
        """Settle who charges when, unless the log or the parameters are not fit to plan with."""
        params, dt = self.params, self.scope.axis.dt
        outlook = Outlook(self.log, self._targets, self.vehicle, self._capacities, dt)
        self._rule = Rule(params, self.battery, outlook, self._limit) if self.is_ruled else None
        self._set_access(Access(self.log, dt))
        if plans and chargers.are_shared and self._capacities.any() and params.charger_sharing == PLUGGED:
            chargers, access = chargers.plugged(self.units, self._targets.high, self._limit)
        else:
            if plans and self._rule and chargers.count is None:
                chargers = replace(chargers, count=self._rule.least_chargers())
            access = Access(self.log, dt, switched=chargers.count or 0 if chargers.are_shared else None)
        self.chargers, self.assets = chargers, self._unit_assets + chargers.assets + self._spare_chargers(chargers.one)
        self._set_access(access)

    def _spare_chargers(self, one: Asset) -> list[Asset]:
        count = self.params.spare_chargers
        return [replace(one, key=(self.name, "spare_charger"), existing=0, designed=count)] if count else []

    @property
    def _charger_count(self) -> int | None:
        """With the spare ones. Where each unit has its own, so has a spare unit."""
        own = len(self.parts) + len(self.spares) if self.params.chargers is None else self.chargers.count
        return None if own is None else own + self.params.spare_chargers

    @property
    def _capacities(self) -> Array:
        return np.array([size.given for size in self.sizes], float)

    def _set_access(self, access: Access) -> None:
        self.access = access
        vehicles = {size: replace(self.vehicle, size=size) for size in self._capacities.tolist()}
        self.units = [
            Unit(self.name, self.params, self.battery, vehicles[size.given], size, access, row)
            for row, size in enumerate(self.sizes)
        ]
        self._floors = [DepartureFloors(unit, self._departure_soc, self._floor_key) for unit in self.units]

    def with_rentals(self, rentals: Rentals) -> Self:
        fleet = super().with_rentals(rentals)
        fleet._use_chargers(self._given_chargers)
        return fleet

    def _with(self, chargers: Chargers) -> Self:
        fleet = copy.copy(self)
        fleet._use_chargers(chargers)
        return fleet

    def with_settled_taper(self, dispatch: Dispatch) -> Self | None:
        is_optimised_at_once = self.access.switched is not None and not (self.is_ruled or self.scope.rolling)
        chargers = self.chargers.with_taper(self.units, dispatch) if is_optimised_at_once else None
        return self._with(chargers) if chargers else None

    def chargers_around(self, dispatch: Dispatch) -> range:
        return self.chargers.around(dispatch)

    def chargers_upward(self) -> range:
        return self.chargers.upward()

    def with_chargers(self, count: int) -> Self:
        return self._with(replace(self.chargers, count=count))

    def with_free_start(self) -> Self | None:
        if self.battery.finds_start or self.is_ruled or self.scope.rolling or not self.parts:
            return None
        fleet = copy.copy(self)
        fleet.battery = self.battery.with_free_start()
        fleet.vehicle = replace(self.vehicle, soc_init=None)
        fleet._use_chargers(replace(self.chargers, socs=None))
        return fleet

    def balanced_in_sum(self) -> Self | None:
        if not self.battery.finds_start or self.warms_up or len(self.parts) < 2:
            return None
        fleet = copy.copy(self)
        fleet._in_sum = True
        return fleet

    def _rental_fleet(self, demand: Demand) -> RentalFleet:
        params = self.params
        return replace(
            super()._rental_fleet(demand),
            vehicle=replace(self.vehicle, soc_target=self._target_planned),
            soc_return=params.soc_return,
            factor_pwr_des=params.factor_pwr_des,
            at_dc=params.ext_dc_on_rentals and params.pwr_ext_dc > 0,
        )

    def idle_keys(self) -> list[Idle]:
        return [
            *self.battery.idle_keys(),
            *super().idle_keys(),
            *idle_charging_keys(self.params, self.log, self.scope.rolling),
        ]

    def design_items(self, found: Mapping[Key, float] | None) -> dict[Key, DesignItem]:
        """Batteries of one size share a row. Those that stand in for charging sessions are none of the design's."""
        is_missing = found is None and self.params.chargers == OPT
        items = super().design_items(found) | {
            (self.name, CHARGERS): DesignItem(None if is_missing else self._charger_count, True)
        }
        items |= self._designed_spares(CHARGERS)
        if self.params.data_source == "sessions":
            return items
        sizes = Block.design_items(self, found)
        if found is None:
            return items | {(self.name, SIZE_PER_UNIT): DesignItem(self._size.nominal, False)} | sizes
        own = {size.key: sizes[size.key] for size in self.sizes}
        alike = set(own.values())
        return items | ({(self.name, SIZE_PER_UNIT): alike.pop()} if len(alike) == 1 else own)

    def _enough_for(self, dsoc: Array, hours: Array, buffer: float) -> Array:
        # The buffer may be less than the bottom of the window, which aging raises even while the unit is away.
        return np.maximum(dsoc + buffer, (dsoc + self.vehicle.floor) / self.vehicle.law.retention(hours))

    def declare(self, ledger: Ledger) -> None:
        super().declare(ledger)
        ledger.rate(self.inflow, Account.OPEX, self._prices["sys_chg"])
        ledger.rate(self.outflow, Account.OPEX, self._prices["sys_dis"])
        wear = {way: self._opex.times(charger.efficiency) for way, charger in self.vehicle.chargers.items()}
        for unit in self.parts:
            for way, price in wear.items():
                ledger.rate((unit, way), Account.OPEX, price)
            for way in self.vehicle.external:
                ledger.rate((unit, way), Account.EXTERNAL, self._prices[way])
                ledger.rate((unit, way), Account.CO2, self._co2_external)

    @property
    def warms_up(self) -> bool:
        return self.battery.finds_start and (self.is_ruled or self.scope.rolling)

    def start(self) -> FleetState:
        target = soc_in_window(self._targets.high, self.battery.new.soh)
        batteries = (self.battery.start(target if self.warms_up else None),) * len(self.parts)
        return FleetState(batteries, np.zeros(len(self.parts), bool), None if self.warms_up else batteries)

    def after_warm_up(self, state: FleetState) -> FleetState:
        if not self._capacities.any():
            return self.start()
        ends = [battery.soc or 0.0 for battery in state.batteries]
        if state.schedule:
            ends = (state.schedule.level[:, -1] / self._capacities.clip(NO_BATTERY)).tolist()
        needs = (levels.least_start(floors, self._targets.high, self._power_planned) for floors in self._floors)
        batteries = tuple(self.battery.start(max(pair)) for pair in zip(ends, needs, strict=True))
        return FleetState(batteries, np.zeros(len(self.parts), bool), batteries)

    @property
    def _power_planned(self) -> float:
        """The share of `pwr_chg` that the movements count on."""
        return self.params.factor_pwr_des if self.rentals else 1.0

    def ruled_fleet(self, state: FleetState) -> RuledFleet | None:
        return self._rule.fleet(self.access, state.batteries, state.plugged) if self._rule else None

    def with_schedule(self, state: FleetState, schedule: Schedule) -> FleetState:
        return replace(state, schedule=schedule)

    def plugs(self, state: FleetState, ledger: Ledger) -> Plugs:
        most_in, most_out = (math.inf if limit is None else limit for limit in (self._limit, self._limit_out))
        return Plugs(
            self.name,
            self.bus(self.params.system),
            self.access,
            self.vehicle.charger,
            FleetLink(self.name, most_in, most_out if self.params.lvl_cap == "v2s" else 0.0),
            self.chargers.switched(ledger) if self.access.switched is not None else None,
            state.schedule.draw if state.schedule else None,
        )

    def build(self, net: Network, state: FleetState) -> None:
        if not self.parts:
            net.omit(self.inflow, self.outflow)
            return
        site, fleet = net.bus(self.params.system), net.junction((self.name, "bus"))
        limit = math.inf if self._limit is None else self._limit
        # Without the chargers' sum as a bound, fees below 0 could pay for an endless circle between the two buses.
        net.link(site, fleet, net.flow(self.inflow, upper=min(limit, len(self.parts) * self.vehicle.charger.power)))
        if self.params.lvl_cap == "v2s":
            most = len(self.parts) * self.vehicle.charger.to_bus
            most = most if self._limit_out is None else min(most, self._limit_out)
            net.link(fleet, site, net.flow(self.outflow, upper=most, eps=1))
        else:
            net.omit(self.outflow)
        slots = []
        for unit, battery, floors in zip(self.units, state.batteries, self._floors, strict=True):
            slots.append(rows := build_unit(unit, net, fleet, battery, state.schedule))
            discharge_only_above_soc_min(net, unit, battery)
            if rows and self.params.data_source == "sessions":
                charge_points.require_full(net, rows, self.name, self.access.trips[unit.row], self.vehicle)
            if self.scope.rolling and not self.is_ruled:
                began = state.began[unit.row].soc if state.began and self.rentals else None
                floors.require(net, battery, rows, began, self._power_planned)
        if self.access.switched is not None and not self.is_ruled:
            self.chargers.share(net, [rows for rows in slots if rows], state.batteries)
        if state.began:
            levels.require_end_levels(net, self.units, state.began, state.batteries, in_sum=self._in_sum)

    def advance(self, state: FleetState, kept: Dispatch) -> FleetState:
        pairs = zip(state.batteries, self.sizes, strict=True)
        plugged = state.schedule.plugged[:, kept.axis.steps - 1] if state.schedule else state.plugged
        batteries = tuple(self.battery.advance(battery, size, kept) for battery, size in pairs)
        return FleetState(batteries, plugged, state.began)

    def health(self, state: FleetState) -> dict[str, float]:
        return {unit: battery.health.soh for unit, battery in zip(self.parts, state.batteries, strict=True)}

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        return super().flows(dispatch) | readings.flows(self.name, self.units, dispatch)

    def levels(self, dispatch: Dispatch) -> dict[Key, Array]:
        return readings.levels(self.name, self.units, dispatch)

    def figures(self, dispatch: Dispatch, state: FleetState) -> Figures:
        figures = super().figures(dispatch, state)
        for owner, own in figures.items():
            own["pwr_chg_max_observed"] = dispatch[owner, "in"].max()
            own["pwr_dis_max_observed"] = dispatch[owner, "out"].max()
        health = [self.battery.figures(battery) for battery in state.batteries]
        smallest = min(map(dispatch.size, self.sizes), default=self._size.nominal)
        usable = (self.vehicle.high - self.vehicle.low) * smallest / self.vehicle.law.drawn(1.0)
        figures[self.name] |= {
            "size_existing_unit": self.params.size_existing,
            "num_chargers": self._charger_count,
            "e_usable_unit": usable,
        }
        for unit, own in zip(self.parts, health, strict=True):
            figures[unit] |= own
        figures[self.name] |= {key: np.mean([own[key] for own in health]) for key in (health[0] if health else ())}
        return figures

    def lifespans(self, state: FleetState) -> dict[Key, Life]:
        pairs = zip(self.sizes, state.batteries, strict=True) if self.params.ls_from_aging else ()
        return {size.key: self.battery.lifespan(battery) for size, battery in pairs}

    def driving(self) -> Array:
        return self.log.consumption[:, self.scope.run].sum(axis=0)

    def backup(self, dispatch: Dispatch) -> Backup | None:
        feeds = self.params.lvl_cap == "v2s" and self.parts
        return readings.backup(self.units, self.chargers, self._limit_out, dispatch) if feeds else None

    @property
    def planned_chargers(self) -> int | None:
        return self.chargers.count

    @property
    def open_counts(self) -> set[str]:
        return super().open_counts | ({CHARGERS} if self.typed.chargers == OPT else set())

    @property
    def has_charger_for_each(self) -> bool:
        return self.params.chargers is None

    def with_more_spares(self, units: int, chargers: int) -> Self:
        fleet = super().with_more_spares(units, chargers)
        fleet._spare_sizes = [replace(self._size, key=(unit, "size")) for unit in fleet.spares]
        return fleet

    def with_spares_in_use(self) -> Self:
        fleet = super().with_spares_in_use()
        fleet.sizes, fleet._spare_sizes = self.sizes + self._spare_sizes, []
        return fleet

    def _depot(self, dispatch: Dispatch) -> Depot:
        params, targets = self.params, self._targets
        sizes = tuple(dispatch.size(size) for size in self.sizes)
        low, high = self.battery.window(self.battery.new)
        of_spares = high if self.vehicle.soc_init is None else self.vehicle.soc_init
        planned = [float(dispatch[unit.name, "level"][0]) for unit in self.units]
        rule = ChargingRule(
            params.mode_scheduling, targets.low, targets.high, targets.soc_return, targets.forecast_hours
        )
        return Depot(
            self.name,
            self.parts,
            sizes,
            (*planned, *(of_spares * size for size in sizes[len(planned) :])),
            self.vehicle,
            self.bus(params.system),
            chargers=self._charger_count or 0,
            changeover=params.changeover / 60 if params.charger_sharing == PLUGGED else None,
            rule=rule if self.is_ruled else None,
            family=self.name,
            most_in=math.inf if self._limit is None else self._limit,
            most_out=math.inf if self._limit_out is None else self._limit_out,
            feeds_site=params.lvl_cap == "v2s",
            soc_min=max(params.soc_min, params.soc_reserve, low),
            has_sessions=params.data_source == "sessions",
            margin=max(_LEAST_MARGIN, _MARGIN_IN_SIGMAS * self.surprises.consumption_spread),
        )

    def as_driven(self, log: FleetLog, tally: Tally) -> Self:
        fleet = super().as_driven(log, tally)
        fleet._set_access(Access(log, self.scope.axis.dt))
        return fleet

    def remedy(self, bus: str, short_steps: Mask, dispatch: Dispatch) -> Wording | None:
        if bus != self.params.system or not self.is_ruled or not dispatch[self.inflow][short_steps].any():
            return None
        if self.params.mode_scheduling == UNCOORDINATED:
            return f"set {self.name}.mode_scheduling to soc or oc, as it charges uncoordinated"
        return phrase(
            "set %s" if self._limit is None else "lower %s", self.params.address(self.name, "power_lim_static")
        )

    def warn(self, dispatch: Dispatch) -> None:
        self.battery.warn(self.name, self.sizes, dispatch)
        if self.parts:
            readings.warn_of_dispatch(self.name, self.units, dispatch)
            self.chargers.warn_if_fewest(self.name)
