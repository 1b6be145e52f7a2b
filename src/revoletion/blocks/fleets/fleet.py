"""What all fleets share: their units, where their movements come from, and the costs and revenues of driving."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from revoletion.blocks import sizing
from revoletion.blocks.base import Block, Figures, Role
from revoletion.blocks.fleets.movements import MovementParameters, load_movements
from revoletion.common.messages import get_logger
from revoletion.economics.ledger import Account
from revoletion.inputs.fleets.demand import Demand
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.parameters.declarations import Parameters, declare
from revoletion.inputs.parameters.kinds import ANY_NUMBER, NON_NEGATIVE
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.model.rows import kilo

if TYPE_CHECKING:
    from revoletion.blocks.loader import Loader
    from revoletion.economics.ledger import Ledger
    from revoletion.mobility.rentals.simulation import Rentals
    from revoletion.model.dispatch import Dispatch

logger = get_logger(__name__)


class FleetParameters(MovementParameters, sizing.LifeParameters):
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
        self.movements = load_movements(loader, self.kind, unit_size, eff_storage)
        self.demand, self.log = self.movements.demand, self.movements.log
        self.rentals: Rentals | None = None
        self.parts = tuple(loader.claim(unit) for unit in self.log.units)
        self.log = replace(self.log, units=self.parts)
        price = params.capex_glider + capex_charger
        if price and self.parts:
            sizing.warn_without_lifespan(loader)
        glider = sizing.fixed_asset(loader, "glider", price, params.mntex_glider, params.capex_existing)
        self.assets = [replace(glider, key=(unit, "glider")) for unit in self.parts]

    def rental_fleet(self) -> RentalFleet | None:
        return self._rental_fleet(self.demand) if self.demand else None

    def _rental_fleet(self, demand: Demand) -> RentalFleet:
        return RentalFleet(self.name, self.kind, len(self.parts), demand)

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
