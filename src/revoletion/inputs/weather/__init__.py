"""PV power, air temperature and wind speed from files and web services.

Each source's module is imported when a scenario first asks for it.
"""

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, TimeAxis
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.tables.options import NO_OPTIONS, split_reference
from revoletion.inputs.understood import note
from revoletion.inputs.weather.daylight import noon_shift, report_shift
from revoletion.inputs.weather.inspection import PVGIS_HOURLY, SOLCAST, record_understood
from revoletion.inputs.weather.pv_array import UNSTATED, PVArray
from revoletion.inputs.weather.record import Record, Weather
from revoletion.inputs.weather.series_files import series_weather, series_wind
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
                if standard := standard_weather(folder, filename, SUBFOLDER, axis, place, array, data_source == "file"):
                    return standard
                if data_source == "file":
                    return series_weather(folder, filename, SUBFOLDER, axis, place, array)
                return _pvgis_file(folder, filename, axis, place, array)
        raise InputError(
            f"no weather from data_source {data_source!r}; accepted: pvgis api or solcast api, "
            "and with a filename pvgis file, solcast file or file"
        )

    return folder.cached(("weather", data_source, filename, axis, place, array), load)


def wind_speeds(folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis, place: Place) -> Array | None:
    """The wind at 10 m from a file, or None if the file gives a turbine's power."""
    speeds = standard_series(folder, reference, subfolder, axis, place, "wind_speed")
    return series_wind(folder, reference, subfolder, axis) if speeds is None else speeds


def _take_note(record: Record, kind: str, place: Place) -> None:
    starts, ends, values = record.power()
    if len(starts):
        note(record_understood(record, kind, place.timezone))
        step = int(ends[0] - starts[0])
        if shift := noon_shift(starts + step // 2, step, values, place.longitude, is_power=True):
            report_shift(record.source, shift, starts, None, NO_OPTIONS)


def _pvgis_file(folder: InputFolder, reference: str, axis: TimeAxis, place: Place, array: PVArray) -> Weather:
    from revoletion.inputs.weather.other_years import moved, stand_in_days
    from revoletion.inputs.weather.pvgis import read_pvgis_file

    name, options = split_reference(folder, reference, SUBFOLDER, SUFFIXES)
    path = folder.find(name, SUBFOLDER, SUFFIXES)
    options.refuse_others(("sheet", "decimal", "year", "gaps"), path, "PVGIS's hourly data")
    record = folder.cached(("pvgis file", path, options, array), lambda: read_pvgis_file(path, options, array))
    _take_note(record, PVGIS_HOURLY, place)
    return (moved(record, stand_in_days(record, axis)) if options.year else record).on_axis(axis, options)


def _solcast_file(folder: InputFolder, reference: str, axis: TimeAxis, place: Place, array: PVArray) -> Weather:
    from revoletion.inputs.weather.other_years import moved, stand_in_days
    from revoletion.inputs.weather.solcast import solcast_file_columns, solcast_record

    name, options = split_reference(folder, reference, SUBFOLDER, SUFFIXES)
    path = folder.find(name, SUBFOLDER, SUFFIXES)
    options.refuse_others(("sheet", "decimal", "year", "gaps"), path, "a file from Solcast")
    columns = folder.cached(("solcast file", path, options), lambda: solcast_file_columns(path, options))
    record = folder.cached(("solcast file", path, options, place, array), lambda: solcast_record(columns, place, array))
    _take_note(record, SOLCAST, place)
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
