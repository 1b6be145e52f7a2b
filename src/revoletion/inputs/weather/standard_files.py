"""Weather files of the standard formats, told apart by their content."""

from dataclasses import replace
from pathlib import Path

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, TimeAxis
from revoletion.inputs.folder import TABLE_SUFFIXES, InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.tables.cells import columns_named, quoted
from revoletion.inputs.tables.options import FileOptions, split_reference
from revoletion.inputs.tables.table import read_table
from revoletion.inputs.understood import note
from revoletion.inputs.weather.columns import read_json
from revoletion.inputs.weather.inspection import station_understood
from revoletion.inputs.weather.irradiance_table import read_irradiance_table
from revoletion.inputs.weather.pv_array import PVArray
from revoletion.inputs.weather.pvlib_formats import read_epw, read_nsrdb, read_tmy3
from revoletion.inputs.weather.record import Record, Weather
from revoletion.inputs.weather.station import Station, standard_offset
from revoletion.inputs.weather.typical_years import read_pvgis_tmy, read_pvgis_tmy_json, read_pvwatts

SUFFIXES = (*TABLE_SUFFIXES, ".json", ".epw")
OPTIONS = ("column", "zone", "sheet", "decimal", "year", "gaps")


def read_station(path: Path, options: FileOptions, site_zone: str | None = None) -> Station | None:
    """None if the file is of none of the formats. With `site_zone`, any table of irradiance is one."""
    if (document := read_json(path)) is not None:
        station = read_pvgis_tmy_json(str(path), document)
    else:
        table = read_table(path, options)
        readers = (read_epw, read_tmy3, read_nsrdb, read_pvgis_tmy, read_pvwatts)
        station = next(filter(None, (read(table) for read in readers)), None)
        if station is None and site_zone:
            return read_irradiance_table(table, options, site_zone)
    if station is None:
        return None
    options.refuse_others(OPTIONS, path, f"a file of the {station.kind} format")
    station = replace(station, options=options)
    if options.zone:
        zone = options.zone_or(None, "")
        return replace(station, offset=standard_offset(zone) if zone else None)
    return station


def standard_weather(
    folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis, place: Place, array: PVArray, any_table: bool
) -> Weather | None:
    """PV power, temperature and wind, or None if the file is of none of the formats."""
    if not (found := _find(folder, reference, subfolder, axis, place, any_table)):
        return None
    station, intervals, options = found
    if station.columns.has("power_spec"):  # the user's own addition to the file
        station = replace(station, headers=station.headers | {"power": "power_spec"}, size=1.0)
    quantity = "power" if station.size else "ghi"
    station = _with_column(station, quantity, options.column)
    values = folder.cached(
        ("standard weather", reference, subfolder, place, array), lambda: station.weather(place, array)
    )
    _note(folder, (reference, subfolder, place), station, quantity)
    return replace(intervals, values=values).on_axis(axis, options)


def standard_series(
    folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis, place: Place, quantity: str
) -> Array | None:
    """`temp_air` or `wind_speed`, or None if the file is of none of the formats."""
    if not (found := _find(folder, reference, subfolder, axis, place)):
        return None
    station, intervals, options = found
    # It takes the place of the power, so that a fault in any other column does not count.
    station = _with_column(station, quantity, options.column)
    values = Weather(station.numbers(quantity), None, None)
    _note(folder, (reference, subfolder, place), station, quantity)
    return replace(intervals, values=values).on_axis(axis, options).power_spec


def _note(folder: InputFolder, key: tuple, station: Station, quantity: str) -> None:
    note(folder.cached(("understood", *key, quantity), lambda: station_understood(station, [quantity], None)))


def _find(
    folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis, place: Place, any_table: bool = False
) -> tuple[Station, Record, FileOptions] | None:
    """The file, its rows for the run, and what the user has stated about it."""
    name, options = split_reference(folder, reference, subfolder, SUFFIXES)
    path = folder.locate(name, subfolder, SUFFIXES)
    zone = axis.zone if any_table else None
    key = ("station", path, options, zone)
    if not path or not (read := folder.cached(key, lambda: read_station(path, options, zone))):
        return None
    station = folder.cached((*key, place), lambda: read.at(place))
    return station, folder.cached((*key, place, axis), lambda: station.intervals(axis)), options


def _with_column(station: Station, quantity: str, wanted: str | None) -> Station:
    """With a column of the user's choice, such as the dew point or PVWatts's DC output, in the same unit."""
    if wanted is None:
        return station
    names = station.columns.names
    matches = [names[j] for j in columns_named(wanted, names)]
    if station.headers[quantity] in matches:
        return station
    if quantity == "ghi":  # a column of power must not pass for irradiance
        matches = [name for name in matches if "ghi" in name.casefold()]
    if len(matches) != 1 or matches[0] in station.headers.values():
        raise InputError.at(
            station.source,
            f"{quoted(wanted)} names no column that could take the place of "
            f"{station.headers[quantity]}; a file of the {station.kind} format needs nothing behind its name",
        )
    return replace(station, headers=station.headers | {quantity: matches[0]})
