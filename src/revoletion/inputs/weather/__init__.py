"""PV power, air temperature and wind speed from files and web services.

Each source's module is imported when a scenario first asks for it.
"""

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, TimeAxis
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.tables.options import split_reference
from revoletion.inputs.weather.pv_array import UNSTATED, PVArray
from revoletion.inputs.weather.record import NIGHT_USE, Weather, without_night_use
from revoletion.inputs.weather.standard_files import SUFFIXES, standard_series, standard_weather
from revoletion.inputs.weather.wind import DEFAULT_TURBINE, wind_power_spec

__all__ = [
    "DEFAULT_TURBINE",
    "SUFFIXES",
    "PVArray",
    "Weather",
    "load_weather",
    "standard_series",
    "wind_power_spec",
    "wind_speeds",
]

SUBFOLDER = "PVSource"
WIND_HEADERS = ("wind_speed", "speed_wind")
_SHARED_OPTIONS = ("time", "zone", "stamps", "sheet", "decimal", "dates", "year", "gaps")


def load_weather(
    folder: InputFolder,
    data_source: str,
    filename: str | None,
    axis: TimeAxis,
    place: Place,
    solcast_key: str | None = None,
    array: PVArray = UNSTATED,
) -> Weather:
    """The weather in each step. Scenarios share it, so callers must not change it."""

    def load() -> Weather:
        match data_source:
            case "pvgis api":
                return _pvgis_api(folder, filename, axis, place, array)
            case "solcast api":
                return _solcast_api(folder, filename, axis, place, solcast_key, array)
            case "solcast file" if filename:
                return _solcast_file(folder, filename, axis, place, array)
            case "pvgis file" | "file" if filename:
                read_otherwise = _series_file if data_source == "file" else _pvgis_file
                standard = standard_weather(folder, filename, SUBFOLDER, axis, place, array)
                return standard or read_otherwise(folder, filename, axis, array)
        raise InputError(
            f"no weather from data_source {data_source!r}; accepted: pvgis api or solcast api, "
            "and with a filename pvgis file, solcast file or file"
        )

    return folder.cached(("weather", data_source, filename, axis, place, array), load)


def wind_speeds(folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis, place: Place) -> Array | None:
    """The wind in a file, or None if the file gives a turbine's power."""
    from revoletion.inputs.series.reader import Quantity, read_series, series_columns

    if (speeds := standard_series(folder, reference, subfolder, axis, place, "wind_speed")) is not None:
        return speeds
    wanted = split_reference(folder, reference, subfolder)[1].column
    headers = [wanted] if wanted else series_columns(folder, reference, subfolder)
    name = _named(WIND_HEADERS, headers)
    if name is None or any(_named((*WIND_HEADERS, "temp_air"), [header]) is None for header in headers):
        return None
    return read_series(folder, reference, subfolder, axis, Quantity.SPEED, name)


def _pvgis_file(folder: InputFolder, reference: str, axis: TimeAxis, array: PVArray) -> Weather:
    from revoletion.inputs.weather.other_years import moved, stand_in_days
    from revoletion.inputs.weather.pvgis import read_pvgis_file

    name, options = split_reference(folder, reference, SUBFOLDER, SUFFIXES)
    path = folder.find(name, SUBFOLDER, SUFFIXES)
    options.refuse_others(("sheet", "decimal", "year"), path, "PVGIS's hourly data")
    record = folder.cached(("pvgis file", path, options, array), lambda: read_pvgis_file(path, options, array))
    return (moved(record, stand_in_days(record, axis)) if options.year else record).on_axis(axis, options)


def _solcast_file(folder: InputFolder, reference: str, axis: TimeAxis, place: Place, array: PVArray) -> Weather:
    from revoletion.inputs.weather.other_years import moved, stand_in_days
    from revoletion.inputs.weather.solcast import solcast_file_columns, solcast_record

    name, options = split_reference(folder, reference, SUBFOLDER, SUFFIXES)
    path = folder.find(name, SUBFOLDER, SUFFIXES)
    options.refuse_others(("sheet", "decimal", "year"), path, "a file from Solcast")
    columns = folder.cached(("solcast file", path, options), lambda: solcast_file_columns(path, options))
    record = folder.cached(("solcast file", path, options, place, array), lambda: solcast_record(columns, place, array))
    return (moved(record, stand_in_days(record, axis)) if options.year else record).on_axis(axis, options)


def _pvgis_api(folder: InputFolder, filename: str | None, axis: TimeAxis, place: Place, array: PVArray) -> Weather:
    from revoletion.inputs.weather.api_parameters import PvgisParameters, load_parameters
    from revoletion.inputs.weather.pvgis_api import pvgis_weather

    parameters = load_parameters(folder, filename, SUBFOLDER, PvgisParameters).for_array(array)
    return pvgis_weather(folder, parameters, axis, place)


def _solcast_api(
    folder: InputFolder, filename: str | None, axis: TimeAxis, place: Place, key: str | None, array: PVArray
) -> Weather:
    from revoletion.inputs.weather.api_parameters import SolcastParameters, load_parameters
    from revoletion.inputs.weather.solcast_api import solcast_weather

    parameters = load_parameters(folder, filename, SUBFOLDER, SolcastParameters).for_array(array)
    return solcast_weather(folder, parameters, axis, place, key, array)


def _series_file(folder: InputFolder, reference: str, axis: TimeAxis, array: PVArray) -> Weather:
    from revoletion.inputs.series.reader import Quantity, read_series, series_columns

    headers = series_columns(folder, reference, SUBFOLDER)
    filename, options = split_reference(folder, reference, SUBFOLDER)
    temperature, wind = _named(("temp_air",), headers), _named(WIND_HEADERS, headers)
    if (present := list(filter(None, (temperature, wind)))) and len(present) == len(headers):
        raise InputError(f"{filename}: needs a column of numbers named power_spec beside {' and '.join(present)}")
    array.warn_of_unused((), filename, "gives the power of an array")
    power_spec = read_series(folder, reference, SUBFOLDER, axis, Quantity.POWER_SPEC, "power_spec")
    if power_spec[step := int(power_spec.argmin())] < -NIGHT_USE:
        raise InputError(
            f"{filename}: the power is {power_spec[step]:g} at {axis.label(step)}; it cannot be below 0, "
            f"but for an inverter's own use of up to {NIGHT_USE:g} W per Wp"
        )

    def beside(name: str | None, quantity: Quantity) -> Array | None:
        """What the options say of the times holds for every column; what they say of the values does not."""
        shared = [f"{key}={getattr(options, key)}" for key in options.given() if key in _SHARED_OPTIONS]
        shared += [f"where={column}{':' * bool(column)}{text}" for column, text in options.where]
        whole = f"{filename}#{';'.join(shared)}" if shared else filename
        return read_series(folder, whole, SUBFOLDER, axis, quantity, name) if name else None

    power_spec = without_night_use(power_spec, filename)
    return Weather(power_spec, beside(temperature, Quantity.TEMPERATURE), beside(wind, Quantity.SPEED))


def _named(names: tuple[str, ...], headers: list[str]) -> str | None:
    """The first of the names that is part of a header."""
    return next((name for name in names if any(name in header.casefold() for header in headers)), None)
