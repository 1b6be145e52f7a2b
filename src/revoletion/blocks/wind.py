"""A wind turbine."""

import numpy as np

from revoletion.blocks.base import Idle
from revoletion.blocks.loader import Loader
from revoletion.blocks.renewable import Renewable, RenewableParameters
from revoletion.economics.ledger import Profile
from revoletion.inputs.parameters.declarations import REQUIRED, declare
from revoletion.inputs.parameters.kinds import FILE, NON_NEGATIVE, POSITIVE, Text
from revoletion.inputs.series.reader import Quantity
from revoletion.inputs.weather import DEFAULT_TURBINE, wind_power_spec, wind_speeds


class WindParameters(RenewableParameters):
    data_source: str = declare(Text("file, or the name of a PVSource"), REQUIRED, "", "Where the wind comes from")
    filename: str | None = declare(FILE, None, "", "With `file`: time series of W per W of size, or a weather file")
    height: float | None = declare(NON_NEGATIVE, None, "m", "With wind speeds: hub height")
    turbine: str = declare(Text("a windpowerlib turbine"), DEFAULT_TURBINE, "", "With wind speeds: power curve")
    speed_cut_out: float | None = declare(
        POSITIVE, None, "m/s", "With wind speeds: the turbine stops above this at its hub. None: as its curve says"
    )


class WindSource(Renewable):
    """A wind turbine. Its size is its rated power in W."""

    hue = "wind"
    parameters = WindParameters
    params: WindParameters
    uses_wind_speeds = False  # or else a file of power

    def idle_keys(self) -> list[Idle]:
        return [
            ("filename", self.params.data_source.casefold() != "file", "data_source is not file"),
            ("height turbine speed_cut_out", not self.uses_wind_speeds, "its file gives power, not wind speeds"),
        ]

    def _load_power_spec(self, loader: Loader[RenewableParameters]) -> Profile:
        params = self.params
        if params.data_source.casefold() != "file":
            return self._turbine_power(loader, loader.borrowed_weather("data_source", "wind_speed"))
        if not params.filename:
            loader.refuse("filename", f"data_source file needs it; accepted: {FILE.accepts}")
            return 0.0
        with loader.checking("filename"):
            speed = wind_speeds(loader.folder, params.filename, loader.class_name, self.scope.axis, self.scope.place)
            if speed is None:
                return loader.profile("filename", Quantity.POWER_SPEC, NON_NEGATIVE)
            return self._turbine_power(loader, speed)
        return 0.0

    def _turbine_power(self, loader: Loader[RenewableParameters], speed: Profile) -> Profile:
        self.uses_wind_speeds = True
        params = self.params
        if not params.height:
            loader.refuse("height", f"power from wind speeds needs it; accepted: {POSITIVE.accepts}")
            return 0.0
        with loader.checking("turbine"):
            return wind_power_spec(np.atleast_1d(speed), params.height, params.turbine, params.speed_cut_out)
        return 0.0
