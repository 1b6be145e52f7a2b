"""Batteries for rent."""

import numpy as np

from revoletion.blocks.base import Idle
from revoletion.blocks.fleets.electric import ElectricFleet
from revoletion.blocks.fleets.fleet import DistanceParameters
from revoletion.blocks.fleets.movements.parameters import SIMULATED
from revoletion.blocks.fleets.parameters import ElectricFleetParameters
from revoletion.blocks.loader import Loader
from revoletion.common.time_axis import Array
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import SHARE, Text


class PackParameters(DistanceParameters, ElectricFleetParameters):
    soc_target: float = declare(
        SHARE,
        1.0,
        "",
        "The state of charge that rules and the rental simulation charge to. Under `rh`, a battery leaves with at "
        "least this",
    )
    soc_target_high: float | None = declare(
        SHARE, None, "", "The rules' target before a long rental; None: `soc_target`"
    )
    dsoc_buffer: float | None = declare(
        SHARE,
        None,
        "",
        "Under `rh`: the state of charge that it leaves with beyond what its rental needs; None: it leaves with "
        "`soc_target`",
    )
    rex: str | None = declare(Text("a name"), None, "", "No effect: batteries take no range extenders")


class BatteryCommoditySystem(ElectricFleet):
    """A fleet of mobile batteries, which may also extend vehicles' range. Its size is each one's capacity in Wh."""

    parameters = PackParameters
    kind = "battery"
    params: PackParameters

    def __init__(self, loader: Loader[PackParameters]) -> None:
        params, usual = loader.params, loader.params.soc_target
        # The rental simulation lets a pack leave once it has had the time to make up for its last rental only.
        self._leaves_at_target = params.dsoc_buffer is None or params.data_source in SIMULATED
        self._floor_key = "soc_target" if self._leaves_at_target else "dsoc_buffer"
        high = usual if params.soc_target_high is None else params.soc_target_high
        super().__init__(loader, usual, high, usual)
        if usual > high:
            loader.refuse("soc_target", f"accepted: at most soc_target_high, {high:g}")

    def idle_keys(self) -> list[Idle]:
        params = self.params
        return [
            ("forecast_hours", params.soc_target_high in (None, params.soc_target), "batteries have one target"),
            ("rex", True, "batteries take no range extenders"),
            ("dsoc_buffer", self.is_ruled or not self.scope.rolling, "it is for optimised charging under rh"),
            *super().idle_keys(),
        ]

    def _departure_soc(self, dsoc: Array, hours: Array) -> Array:
        target, buffer = self.params.soc_target * self._leaves_at_target, self.params.dsoc_buffer
        return (
            np.full_like(dsoc, target) if buffer is None else np.maximum(self._enough_for(dsoc, hours, buffer), target)
        )
