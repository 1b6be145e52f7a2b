"""A wind turbine."""

import numpy as np

from revoletion.blocks.loader import Loader
from revoletion.blocks.renewable import Renewable, RenewableParameters
from revoletion.economics.ledger import Profile
from revoletion.inputs.parameters.declarations import REQUIRED, declare
from revoletion.inputs.parameters.kinds import FILE, NON_NEGATIVE, POSITIVE, Text
from revoletion.inputs.series.reader import Quantity
from revoletion.inputs.weather import DEFAULT_TURBINE, wind_power_spec


class WindParameters(RenewableParameters):
    data_source: str = declare(Text("file, or the name of a PVSource"), REQUIRED, "", "Where the wind comes from")
    filename: str | None = declare(FILE, None, "", "With `file`: time series of W per W of size")
    height: float | None = declare(NON_NEGATIVE, None, "m", "With a PV block's weather: hub height")
    turbine: str = declare(
        Text("a windpowerlib turbine"), DEFAULT_TURBINE, "", "With a PV block's weather: power curve"
    )


class WindSource(Renewable):
    """A wind turbine. Its size is its rated power in W."""

    parameters = WindParameters
    params: WindParameters

    def _load_power_spec(self, loader: Loader[RenewableParameters]) -> Profile:
        params = self.params
        if params.data_source.casefold() == "file":
            if params.filename:
                return loader.profile("filename", Quantity.POWER_SPEC, NON_NEGATIVE)
            loader.refuse("filename", f"data_source file needs it; accepted: {FILE.accepts}")
            return 0.0
        speed = loader.borrowed_weather("data_source", "wind_speed")
        if not params.height:
            loader.refuse("height", f"wind from a PV block's weather needs it; accepted: {POSITIVE.accepts}")
            return 0.0
        with loader.checking("turbine"):
            return wind_power_spec(np.atleast_1d(speed), params.height, params.turbine)
        return 0.0
