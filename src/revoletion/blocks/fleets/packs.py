"""Batteries for rent."""

import numpy as np

from revoletion.blocks.fleets.electric import ElectricFleet
from revoletion.blocks.fleets.parameters import ElectricFleetParameters
from revoletion.blocks.loader import Loader
from revoletion.common.time_axis import Array
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import NON_NEGATIVE, SHARE


class PackParameters(ElectricFleetParameters):
    soc_target: float = declare(SHARE, 1.0, "", "Target of the rules and the rental simulation; floor under `rh`")
    forecast_hours: float | None = declare(
        NON_NEGATIVE, None, "h", "No effect: batteries have one target, whatever departure is in sight"
    )


class BatteryCommoditySystem(ElectricFleet):
    """A fleet of mobile batteries, which may also extend vehicles' range. Its size is each one's capacity in Wh."""

    parameters = PackParameters
    kind = "battery"
    _floor_key = "soc_target"
    params: PackParameters

    def __init__(self, loader: Loader[PackParameters]) -> None:
        super().__init__(loader, loader.params.soc_target, loader.params.soc_target)

    def _departure_soc(self, dsoc: Array, hours: Array) -> Array:
        return np.full_like(dsoc, self.params.soc_target)
