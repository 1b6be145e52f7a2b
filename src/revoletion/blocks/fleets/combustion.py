"""Vehicles with combustion engines, as the baseline that an electric fleet is compared with."""

from revoletion.blocks.fleets.fleet import DrivingParameters, FleetParameters, UnitFleet
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import NON_NEGATIVE
from revoletion.model.network import Network


class CombustionParameters(DrivingParameters, FleetParameters):
    co2_spec_dist: float = declare(NON_NEGATIVE, 0.0, "kg/km", "The CO2 per km driven")


class ICEVSystem(UnitFleet):
    """A fleet with costs and revenues, and no energy flows. Fuel is part of `opex_spec_dist`."""

    parameters = CombustionParameters
    also = ("CombustionFleet",)
    kind = "combustion"
    params: CombustionParameters

    def build(self, net: Network, state: None) -> None:
        """It takes nothing from the site."""
