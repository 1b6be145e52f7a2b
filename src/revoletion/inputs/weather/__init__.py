"""PV power, air temperature and wind speed from files and web services.

Each source's module is imported when a scenario first asks for it.
"""

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.folder import TABLE_SUFFIXES, InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.weather.record import Weather
from revoletion.inputs.weather.wind import DEFAULT_TURBINE, wind_power_spec

__all__ = ["DEFAULT_TURBINE", "Weather", "load_weather", "wind_power_spec"]

SUBFOLDER = "PVSource"
DOWNLOAD_SUFFIXES = (*TABLE_SUFFIXES, ".json")


def load_weather(
    folder: InputFolder,
    data_source: str,
    filename: str | None,
    axis: TimeAxis,
    place: Place,
    solcast_key: str | None = None,
) -> Weather:
    """The weather in each step. Scenarios share it, so callers must not change it."""

    def load() -> Weather:
        match data_source:
            case "pvgis api":
                return _pvgis_api(folder, filename, axis, place)
            case "solcast api":
                return _solcast_api(folder, filename, axis, place, solcast_key)
            case "pvgis file" if filename:
                return _pvgis_file(folder, filename, axis)
            case "solcast file" if filename:
                return _solcast_file(folder, filename, axis, place)
            case "file" if filename:
                return _series_file(folder, filename, axis)
        raise InputError(
            f"no weather from data_source {data_source!r}; accepted: pvgis api or solcast api, "
            "and with a filename pvgis file, solcast file or file"
        )

    return folder.cached(("weather", data_source, filename, axis, place), load)


def _pvgis_file(folder: InputFolder, filename: str, axis: TimeAxis) -> Weather:
    from revoletion.inputs.weather.pvgis import read_pvgis_file

    path = folder.find(filename, SUBFOLDER, DOWNLOAD_SUFFIXES)
    return folder.cached(("pvgis file", path), lambda: read_pvgis_file(path)).on_axis(axis)


def _solcast_file(folder: InputFolder, filename: str, axis: TimeAxis, place: Place) -> Weather:
    from revoletion.inputs.weather.solcast import solcast_file_columns, solcast_record

    path = folder.find(filename, SUBFOLDER, DOWNLOAD_SUFFIXES)
    columns = folder.cached(("solcast file", path), lambda: solcast_file_columns(path))
    return folder.cached(("solcast file", path, place), lambda: solcast_record(columns, place)).on_axis(axis)


def _pvgis_api(folder: InputFolder, filename: str | None, axis: TimeAxis, place: Place) -> Weather:
    from revoletion.inputs.weather.api_parameters import PvgisParameters, load_parameters
    from revoletion.inputs.weather.pvgis_api import pvgis_weather

    return pvgis_weather(folder, load_parameters(folder, filename, SUBFOLDER, PvgisParameters), axis, place)


def _solcast_api(folder: InputFolder, filename: str | None, axis: TimeAxis, place: Place, key: str | None) -> Weather:
    from revoletion.inputs.weather.api_parameters import SolcastParameters, load_parameters
    from revoletion.inputs.weather.solcast_api import solcast_weather

    return solcast_weather(folder, load_parameters(folder, filename, SUBFOLDER, SolcastParameters), axis, place, key)


def _series_file(folder: InputFolder, reference: str, axis: TimeAxis) -> Weather:
    from revoletion.inputs.series.reader import Quantity, read_series, series_columns

    headers = series_columns(folder, reference, SUBFOLDER)
    filename = reference if folder.locate(reference, SUBFOLDER) else reference.rpartition("#")[0]
    others = {"temp_air": Quantity.TEMPERATURE, "wind_speed": Quantity.SPEED}
    present = [name for name in others if any(name in header.casefold() for header in headers)]
    if present and len(present) == len(headers):
        raise InputError(f"{filename}: needs a column of numbers named power_spec beside {' and '.join(present)}")
    power_spec = read_series(folder, reference, SUBFOLDER, axis, Quantity.POWER_SPEC, "power_spec")
    if power_spec[step := int(power_spec.argmin())] < 0:
        raise InputError(f"{filename}: the power is {power_spec[step]:g} at {axis.label(step)}; it cannot be below 0")
    series = {name: read_series(folder, filename, SUBFOLDER, axis, others[name], name) for name in present}
    return Weather(power_spec, series.get("temp_air"), series.get("wind_speed"))
