"""The keys that say where a block's weather comes from, and how its PV array is built."""

from dataclasses import fields

from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import REQUIRED, Parameters, declare
from revoletion.inputs.parameters.kinds import FILE, FLAG, Choice, Number
from revoletion.inputs.weather import PVArray, Weather, load_weather
from revoletion.inputs.weather.api_parameters import CELL_TYPES, DATABASES, MOUNTINGS, TRACKERS, HorizonSteps
from revoletion.model.scope import Scope


class WeatherParameters(Parameters):
    """Other blocks may borrow this weather. A key that is set wins over the parameter file of an API."""

    data_source: str = declare(
        Choice("pvgis file", "solcast file", "pvgis api", "solcast api", "file"),
        REQUIRED,
        "",
        "Where the yield comes from: a file, or a download from PVGIS or Solcast",
    )
    filename: str | None = declare(
        FILE,
        None,
        "",
        "The file with the yield or the weather. For a download, an optional file that describes the array",
    )
    azimuth: float | None = declare(
        Number(0, 360),
        None,
        "°",
        "Where the array faces: north 0, east 90, south 180. None: PVGIS's best, or the equator",
    )
    tilt: float | None = declare(
        Number(0, 90),
        None,
        "°",
        "The array's angle from the horizontal. None: PVGIS's best, or one that suits the latitude",
    )
    trackingtype: int | None = declare(
        TRACKERS,
        None,
        "",
        "0 or None: fixed. 1: horizontal north-south axis. 2: two axes. 3: vertical axis. 4: horizontal east-west "
        "axis. 5: inclined axis",
    )
    horizon_shading: bool | None = declare(
        FLAG, None, "", "Shading by the terrain. None: only with `horizon_custom`, or as the parameter file says"
    )
    horizon_custom: tuple[float, ...] | None = declare(
        HorizonSteps(), None, "°", "Heights of the horizon, in place of the terrain that PVGIS knows"
    )
    database: str | None = declare(DATABASES, None, "", "PVGIS's radiation database. None: one that covers the site")
    type_cell: str | None = declare(CELL_TYPES, None, "", "Cell technology. None: crystalline silicon")
    mountingplace: str | None = declare(MOUNTINGS, None, "", "Free-standing (also None), or warmer on a building")

    def load_weather(self, folder: InputFolder, scope: Scope, solcast_key: str | None) -> Weather:
        array = PVArray(**{field.name: getattr(self, field.name) for field in fields(PVArray)})
        return load_weather(folder, self.data_source, self.filename, scope.axis, scope.place, solcast_key, array)
