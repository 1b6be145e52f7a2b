"""Vehicles with combustion engines, as the baseline that an electric fleet is compared with."""

from __future__ import annotations

from typing import TYPE_CHECKING

from revoletion.blocks.fleets.fleet import DrivingParameters, FleetParameters, UnitFleet
from revoletion.economics.ledger import Account
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import NON_NEGATIVE

if TYPE_CHECKING:
    from revoletion.model.network import Network


class CombustionParameters(DrivingParameters, FleetParameters):
    co2_spec_dist: float = declare(NON_NEGATIVE, 0.0, "kg/km", "The CO2 per km driven")


class ICEVSystem(UnitFleet):
    """A fleet with costs and revenues, and no energy flows. Fuel is part of `opex_spec_dist`."""

    parameters = CombustionParameters
    kind = "combustion"
    params: CombustionParameters

    def _per_km(self) -> dict[Account, float]:
        return self.params.per_km | {Account.CO2: self.params.co2_spec_dist}

    def build(self, net: Network, state: None) -> None:
        """It takes nothing from the site."""
