"""PVGIS's hourly data, as downloaded or as saved again by a spreadsheet."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, Indices
from revoletion.common.warnings import logger, warn
from revoletion.inputs.series.timestamps import MISSING, read_timestamps
from revoletion.inputs.tables.cells import parse_number
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table, read_table
from revoletion.inputs.weather.columns import Columns, JsonColumns, TableColumns, bare, json_number, member, read_json
from revoletion.inputs.weather.pv_array import MODULE_KEYS, UNSTATED, PVArray
from revoletion.inputs.weather.pv_model import modelled_weather
from revoletion.inputs.weather.record import HIGHEST_POWER, HOUR, IRRADIANCE, TEMPERATURE, WIND_SPEED, Record, Weather

COMPONENTS = ("Gb(i)", "Gd(i)", "Gr(i)")
PERFORMANCE_RATIO = (0.4, 1.25)  # what real arrays yield, of what irradiance and peak power promise

_PEAK_POWER = re.compile(r"nominal\s+power.*\(kWp\)[\s:]*(.*?)[\s:]*$", re.IGNORECASE | re.DOTALL)


def read_pvgis_file(path: Path, options: FileOptions, array: PVArray) -> Record:
    if (document := read_json(path)) is not None:
        return read_pvgis_json(str(path), document, array=array)
    table = read_table(path, options)
    header = table.find_header(is_pvgis_header)
    if header is None:
        raise InputError.at(
            path,
            "has no header with time and P or G(i), as PVGIS's 'Hourly data' has "
            f"(its monthly tables do not fit); for a series of your own, set data_source to file; "
            f"{table.headers_found()}",
        )
    columns = TableColumns(table, header)
    timestamps = _timestamps(columns)
    notes = [*range(header), *(header + 1 + np.flatnonzero(timestamps == MISSING)).tolist()]
    return _record(columns, timestamps, _peak_power(table, header, notes), array)


def read_pvgis_json(source: str, document: Any, peak_power: float | None = None, array: PVArray = UNSTATED) -> Record:
    """`peak_power` in kWp holds unless the document states one."""
    if (stated := member(document, "inputs", "pv_module", "peak_power")) is not None:
        peak_power = json_number(stated)
        if not 0 < peak_power < np.inf:
            raise InputError.at(source, "inputs.pv_module.peak_power must be a number of kWp above 0")
    columns = JsonColumns(source, document, "outputs", "hourly")
    return _record(columns, _timestamps(columns), peak_power, array)


def is_pvgis_header(cells: list[str]) -> bool:
    names = set(map(bare, cells))
    return "time" in names and not names.isdisjoint(map(bare, ("P", "G(i)", *COMPONENTS)))


def _peak_power(table: Table, header: int, notes: list[int]) -> float | None:
    """In kWp, from the notes around the data. Downloads pasted below one another must be alike."""
    names = table.row(header)
    peak_power = None
    for i in notes:
        cells = table.row(i)
        if is_pvgis_header(cells) and cells != names:
            raise table.error(i, f"this header differs from that in line {table.line(header)}; give both one layout")
        if found := _PEAK_POWER.search(" ".join(cells)):
            try:
                # A spreadsheet with decimal commas may or may not have rewritten this number.
                stated = parse_number(found[1], "." if table.decimal == "." else None)
            except ValueError as error:
                raise table.error(i, f"the nominal power {error}") from None
            if stated <= 0:
                raise table.error(i, "the nominal power must be above 0 kWp")
            if peak_power not in (None, stated):
                raise table.error(i, f"the nominal power changes from {peak_power:g} to {stated:g} kWp; use one")
            peak_power = stated
    return peak_power


def _timestamps(columns: Columns) -> Indices:
    return read_timestamps(columns.texts("time"), columns.place).utc("UTC")


def _record(columns: Columns, timestamps: Indices, peak_power: float | None, array: PVArray) -> Record:
    rows = np.flatnonzero(timestamps != MISSING)  # the others are notes, or show as gaps
    if not len(rows):
        raise InputError.at(columns.source, "has no row with a time such as 20230101:0010")
    starts = timestamps[rows] // HOUR * HOUR  # the minute is that of the satellite's scan
    values = _values(columns, peak_power, array)
    column = "P" if columns.has("P") and peak_power else "G(i)" if columns.has("G(i)") else " plus ".join(COMPONENTS)
    return Record(columns.source, values, rows, starts, starts + HOUR, columns.place, columns.fault, column)


def _values(columns: Columns, peak_power: float | None, array: PVArray) -> Weather:
    temp_air, wind_speed = columns.optional("T2m", TEMPERATURE), columns.optional("WS10m", WIND_SPEED)
    if columns.has("P") and peak_power:
        watts_peak = 1000 * peak_power
        power_spec = columns.numbers("P", (0, HIGHEST_POWER * watts_peak)) / watts_peak
        _compare(power_spec, columns, peak_power)
        array.warn_of_unused((), columns.source, "gives the power of an array")
        return Weather(power_spec, temp_air, wind_speed)
    if (irradiance := _irradiance(columns)) is None:
        raise columns.lacks("G(i), or else P and the line 'Nominal power of the PV system (kWp)' from the download")
    if columns.has("P"):
        warn(
            "no_nominal_power",
            "the line with the nominal power is gone, so P cannot be scaled; using G(i) instead",
            where=columns.source,
        )
    logger.info("%s: PV power is modelled from the irradiance, without system losses", columns.source)
    array.warn_of_unused(MODULE_KEYS, columns.source, "gives the irradiance on an array")
    return modelled_weather(columns.source, irradiance, temp_air, wind_speed, array)


def _irradiance(columns: Columns) -> Array | None:
    if columns.has("G(i)") or not columns.has(*COMPONENTS):
        return columns.optional("G(i)", IRRADIANCE)
    return np.sum([columns.numbers(name, IRRADIANCE) for name in COMPONENTS], axis=0)


def _compare(power_spec: Array, columns: Columns, peak_power: float) -> None:
    """Warn if P was rescaled, say to kW, while the nominal power stayed."""
    if (irradiance := _irradiance(columns)) is None:
        return
    bright = (irradiance > 200) & ~np.isnan(power_spec)
    ratio = 1000 * power_spec[bright].sum() / irradiance[bright].sum() if bright.any() else 1.0
    if not PERFORMANCE_RATIO[0] <= ratio <= PERFORMANCE_RATIO[1]:
        warn(
            "implausible_value",
            "P is %.3g times what the irradiance gives on %g kWp; check that P is in W, and the nominal power",
            ratio,
            peak_power,
            where=columns.source,
        )
