"""What all fleets share: their units, where their movements come from, and the costs and revenues of driving."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.base import Block, Figures, Role
from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.common.messages import get_logger
from revoletion.economics.ledger import Account
from revoletion.inputs.fleets.demand import Demand, load_demand
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.fleets.log_file import read_log
from revoletion.inputs.fleets.mappers import MapperScenario
from revoletion.inputs.fleets.trips import read_trips
from revoletion.inputs.parameters.declarations import REQUIRED, Parameters, declare
from revoletion.inputs.parameters.kinds import ANY_NUMBER, FILE, NON_NEGATIVE, Choice, Number
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.model.rows import kilo

if TYPE_CHECKING:
    from revoletion.blocks.loader import Loader
    from revoletion.economics.ledger import Ledger
    from revoletion.mobility.rentals.simulation import Rentals
    from revoletion.model.dispatch import Dispatch

logger = get_logger(__name__)

SIMULATED = ("usecases", "demand")


class FleetParameters(sizing.LifeParameters):
    data_source: str = declare(
        Choice("log", "trips", *SIMULATED, other_spellings={"des": "usecases"}),
        REQUIRED,
        "",
        "A log, a list of trips, or a rental simulation of use cases (also `des`) or of saved requests",
    )
    filename: str = declare(FILE, REQUIRED, "", "The file that `data_source` speaks of")
    num: int = declare(Number(0, limits.MAX_UNITS, whole=True), REQUIRED, "", "Number of units")
    capex_existing: bool = sizing.capex_existing()
    capex_glider: float = declare(NON_NEGATIVE, 0.0, "currency", "Price of a unit without its battery")
    mntex_glider: float = declare(NON_NEGATIVE, 0.0, "currency/year", "Maintenance of a unit without its battery")
    crev_spec_time: float = declare(ANY_NUMBER, 0.0, "currency/h", "Revenue for time away from base")


class DrivingParameters(Parameters):
    opex_spec_dist: float = declare(ANY_NUMBER, 0.0, "currency/km", "Cost of distance")
    crev_spec_dist: float = declare(ANY_NUMBER, 0.0, "currency/km", "Revenue for distance")

    @property
    def per_km(self) -> dict[Account, float]:
        return {Account.OPEX: self.opex_spec_dist, Account.REVENUE: self.crev_spec_dist}


class Fleet(Block):
    role = Role.FLEET
    params: FleetParameters
    kind: ClassVar[Literal["vehicle", "battery", "combustion"]]

    def __init__(
        self,
        loader: Loader[FleetParameters],
        unit_size: float | None = None,
        eff_storage: float = 1,
        capex_charger: float = 0,
    ) -> None:
        super().__init__(loader)
        params = self.params
        self.demand: Demand | None = None
        self.rentals: Rentals | None = None
        self.log = _idle_log(self.name, params.num, self.scope.axis.steps)  # until it is read or simulated
        if params.num * self.scope.axis.steps > limits.MAX_UNIT_STEPS:
            loader.refuse(
                "num", f"with {self.scope.axis.steps:,} steps; the limit is {limits.MAX_UNIT_STEPS:,} unit-steps"
            )
        else:
            with loader.checking("filename"):
                self._load_movements(loader, unit_size, eff_storage)
        self.parts = tuple(loader.claim(unit) for unit in self.log.units)
        self.log = replace(self.log, units=self.parts)
        price = params.capex_glider + capex_charger
        if price and self.parts:
            sizing.warn_without_lifespan(loader)
        glider = sizing.fixed_asset(loader, "glider", price, params.mntex_glider, params.capex_existing)
        self.assets = [replace(glider, key=(unit, "glider")) for unit in self.parts]

    def _load_movements(self, loader: Loader[FleetParameters], unit_size: float | None, eff_storage: float) -> None:
        params, scope = self.params, self.scope
        where = (loader.folder, params.filename, loader.class_name, scope.axis, self.name, params.num)
        if params.data_source in SIMULATED:
            if params.data_source == "usecases" and not scope.params.filename_mapper:
                raise InputError("use cases need a timeframe mapper, but scenario.filename_mapper is not set")
            self.demand = load_demand(
                loader.folder,
                fleet=self.name,
                kind=self.kind,
                data_source="usecases" if params.data_source == "usecases" else "demand",
                filename=params.filename,
                subfolder=loader.class_name,
                mapper=scope.params.filename_mapper,
                axis=scope.axis,
                scenario=MapperScenario(name=loader.scenario_name, place=scope.place),
            )
        elif params.num and params.data_source == "log":
            self.log = read_log(*where, needs_energy=unit_size is not None)
        elif params.num:
            self.log = read_trips(*where, unit_size, eff_storage)

    def rental_fleet(self) -> RentalFleet | None:
        return self._rental_fleet(self.demand) if self.demand else None

    def _rental_fleet(self, demand: Demand) -> RentalFleet:
        return RentalFleet(self.name, self.kind, self.params.num, demand)

    def with_rentals(self, rentals: Rentals) -> Self:
        if rentals.e_road > 1:
            logger.warning(
                "%s: trips need %s kWh more than the batteries hold. That counts as charged on the road, at no cost",
                self.name,
                kilo(rentals.e_road),
            )
        fleet = copy.copy(self)
        fleet.rentals, fleet.log = rentals, replace(rentals.log, units=self.parts)
        return fleet

    def rental_log(self) -> tuple[FleetLog, Rentals] | None:
        return (self.log, self.rentals) if self.rentals else None

    def _use(self) -> list[tuple[str, float, float]]:
        """Each unit's hours away and km in the run."""
        hours = (~self.log.atbase[:, self.scope.run]).sum(axis=1) * self.scope.axis.dt
        return list(zip(self.parts, hours, self.log.tour_dist[:, self.scope.run].sum(axis=1), strict=True))

    def _per_km(self) -> dict[Account, float]:
        return {}

    def declare(self, ledger: Ledger) -> None:
        for unit, hours, distance in self._use():
            ledger.book(unit, Account.REVENUE, hours * self.params.crev_spec_time)
            for account, rate in self._per_km().items():
                ledger.book(unit, account, distance * rate)

    def figures(self, dispatch: Dispatch, state: Any) -> Figures:
        units = {
            unit: {"use_rate": hours / dispatch.axis.hours, "dist_sim": distance}
            for unit, hours, distance in self._use()
        }
        own = {
            "use_rate": sum(unit["use_rate"] for unit in units.values()) / len(units) if units else None,
            "fail_rate": self.rentals.fail_rate if self.rentals else None,
            "dist_sim": sum(unit["dist_sim"] for unit in units.values()),
        }
        return {self.name: own | ({"e_sim_road": self.rentals.e_road} if self.rentals else {})} | units


def _idle_log(fleet: str, units: int, steps: int) -> FleetLog:
    shape = (units, steps if units * steps <= limits.MAX_UNIT_STEPS else 1)
    always, never, zero = (np.broadcast_to(value, shape) for value in (True, False, 0.0))
    return FleetLog(tuple(f"{fleet}{unit}" for unit in range(units)), always, zero, zero, never, never, zero)
