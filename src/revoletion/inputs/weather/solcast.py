"""Solcast's time series, in the current layout and the legacy one."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, Indices
from revoletion.inputs.place import Place
from revoletion.inputs.series.timestamps import MINUTE, MISSING, read_timestamps
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import read_table
from revoletion.inputs.weather.columns import Columns, JsonColumns, TableColumns, bare, read_json
from revoletion.inputs.weather.pv_array import GEOMETRY_KEYS, MODULE_KEYS, PVArray
from revoletion.inputs.weather.pv_model import modelled_weather, plane_irradiance, warn_of_assumed_orientation
from revoletion.inputs.weather.record import IRRADIANCE, TEMPERATURE, WIND_SPEED, Record, Weather

JSON_ROWS = "estimated_actuals"
PLANE_COLUMNS = ("gti", "GtiFixedTilt", "GtiTracking")

_PERIOD = re.compile(r"PT([1-9][0-9]{0,2})([MH])", re.IGNORECASE)


def solcast_file_columns(path: Path, options: FileOptions) -> Columns:
    if (document := read_json(path)) is not None:
        return solcast_json_columns(str(path), document)
    table = read_table(path, options)
    header = table.find_header(lambda cells: bare("period_end") in map(bare, cells))
    if header is None:
        raise InputError.at(
            path,
            "has no header with period_end or PeriodEnd, as Solcast's files have; "
            f"for a series of your own, set data_source to file; {table.headers_found()}",
        )
    return TableColumns(table, header)


def solcast_json_columns(source: str, document: Any) -> Columns:
    return JsonColumns(source, document, JSON_ROWS)


def solcast_record(columns: Columns, place: Place, array: PVArray) -> Record:
    """GTI is for the array that was chosen at download. It gives way to GHI if the block describes one."""
    rows, ends = _period_ends(columns)
    starts = ends - _periods(columns, rows, ends)
    plane = next(filter(columns.has, PLANE_COLUMNS), None)
    plane = None if array.has_geometry and columns.has("ghi") else plane
    if plane:
        array.warn_of_unused(MODULE_KEYS, columns.source, "has no GHI, but only the irradiance on an array")
        irradiance = columns.numbers(plane, IRRADIANCE)
    else:
        array.warn_of_unused(GEOMETRY_KEYS + MODULE_KEYS, columns.source, "is no download from PVGIS's API")
        irradiance = _transposed(columns, rows, starts + (ends - starts) // 2, place, array)
    temp_air, wind_speed = columns.optional("air_temp", TEMPERATURE), columns.optional("wind_speed_10m", WIND_SPEED)
    values = modelled_weather(columns.source, irradiance, temp_air, wind_speed, array)
    return Record(columns.source, values, rows, starts, ends, columns.place, columns.fault, plane or "ghi")


def solcast_irradiance(columns: Columns) -> Record:
    """With the irradiance in kW/m2 in place of the power, for which there is no need to know the site."""
    rows, ends = _period_ends(columns)
    column = next(filter(columns.has, PLANE_COLUMNS), "ghi")
    values = Weather(columns.numbers(column, IRRADIANCE) / 1000, None, None)
    starts = ends - _periods(columns, rows, ends)
    return Record(columns.source, values, rows, starts, ends, columns.place, columns.fault, column)


def _period_ends(columns: Columns) -> tuple[Indices, Indices]:
    """The rows that have a time, and that time. The others are notes, or show as gaps."""
    texts = columns.texts("period_end")
    timestamps = read_timestamps(texts, columns.place)
    rows = np.flatnonzero(timestamps.readable)
    if not len(rows):
        raise InputError.at(columns.source, "has no row with a period_end such as 2024-01-01T05:00:00Z")
    for row in rows[timestamps.offset[rows] == MISSING][:1]:
        raise InputError.at(
            columns.place(row),
            f"{quoted(texts[row])} has lost its offset, and Solcast's times may be UTC or "
            "local; use the file as downloaded, or end each time with Z or an offset such as +01:00",
        )
    return rows, timestamps.utc("UTC")[rows]


def _periods(columns: Columns, rows: Indices, ends: Indices) -> Indices:
    if not columns.has("period"):
        distances = np.diff(np.unique(ends))
        if not len(distances):
            raise columns.lacks("a column period, or more than one row")
        return np.full(len(rows), distances.min())
    texts = columns.texts("period")
    lengths: dict[str, int] = {}
    for row in rows:
        if (text := texts[row]) not in lengths:
            if not (period := _PERIOD.fullmatch(text)):
                raise InputError(f"{columns.place(row)}, column period: {quoted(text)} is no period such as PT30M")
            lengths[text] = int(period[1]) * (60 if period[2] in "Hh" else 1) * MINUTE
    return np.array([lengths[texts[row]] for row in rows])


def _transposed(columns: Columns, rows: Indices, middles: Indices, place: Place, array: PVArray) -> Array:
    if not columns.has("ghi"):
        raise columns.lacks("a column gti, or else ghi with dni and dhi")
    warn_of_assumed_orientation(columns.source, array, place)
    ghi = columns.numbers("ghi", IRRADIANCE)
    parts = [columns.numbers(name, IRRADIANCE)[rows] for name in ("dni", "dhi")] if columns.has("dni", "dhi") else []
    irradiance = np.full(len(ghi), np.nan)
    irradiance[rows] = plane_irradiance(middles, place, array, ghi[rows], *parts)
    return irradiance
