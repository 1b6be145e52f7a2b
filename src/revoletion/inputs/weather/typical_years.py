"""The typical years of PVGIS and PVWatts.

pvlib has no reader for PVWatts, and its reader for PVGIS takes exactly 8,760 rows and names no faulty line.
"""

import re
from typing import Any

import numpy as np

from revoletion.common.errors import InputError
from revoletion.inputs.series.timestamps import MISSING, read_timestamps
from revoletion.inputs.tables.cells import parse_number
from revoletion.inputs.tables.table import Table
from revoletion.inputs.weather.columns import Columns, JsonColumns, TableColumns, bare, json_number, member
from revoletion.inputs.weather.record import HOUR
from revoletion.inputs.weather.station import Station
from revoletion.inputs.weather.table_parts import (
    LATITUDE,
    LONGITUDE,
    SUN_DELAY,
    calendar_times,
    rows_with_time,
    stated_number,
    title_row,
)

PVGIS_TIME = "time(UTC)"
PVGIS_HEADERS = {"ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)", "temp_air": "T2m", "wind_speed": "WS10m"}
PVWATTS_TIME = ("Month", "Day", "Hour")
PVWATTS_HEADERS = {
    "power": "AC System Output (W)",
    "temp_air": "Ambient Temperature (C)",
    "wind_speed": "Wind Speed (m/s)",
}
_LEAP_YEAR = 2000  # in which every date exists


def read_pvgis_tmy(table: Table) -> Station | None:
    def is_header(cells: list[str]) -> bool:
        return bare(PVGIS_TIME) in map(bare, cells) and not {"gh", "t2m", "ws10m"}.isdisjoint(map(bare, cells))

    if (header := title_row(table, is_header)) is None:
        return None
    latitude, longitude, delay = (
        _preamble_number(table, header, label, kind)
        for label, kind in (
            ("latitude", LATITUDE),
            ("longitude", LONGITUDE),
            ("irradiance time offset", SUN_DELAY),
        )
    )
    return _pvgis_station(TableColumns(table, header), latitude, longitude, delay)


def read_pvgis_tmy_json(source: str, document: Any) -> Station | None:
    if member(document, "outputs", "tmy_hourly") is None:
        return None

    def stated(name: str, limit: float) -> float | None:
        number = json_number(member(document, "inputs", "location", name))
        return number if abs(number) <= limit else None

    columns = JsonColumns(source, document, "outputs", "tmy_hourly")
    return _pvgis_station(
        columns, stated("latitude", 90), stated("longitude", 180), stated("irradiance_time_offset", 1)
    )


def _pvgis_station(columns: Columns, latitude: float | None, longitude: float | None, delay: float | None) -> Station:
    times = read_timestamps(columns.texts(PVGIS_TIME), columns.place).utc("UTC")
    rows = np.flatnonzero(times != MISSING)
    if not len(rows):
        raise InputError.at(columns.source, "has no row with a time such as 20230101:0000")
    coordinates = None if latitude is None or longitude is None else (latitude, longitude)
    clock, sun_delay = times[rows] // HOUR * HOUR, None if delay is None else round(delay * HOUR)
    return Station(
        "PVGIS TMY", columns, PVGIS_HEADERS, rows, clock, HOUR, 0, coordinates, sun_delay=sun_delay, has_years=False
    )


def read_pvwatts(table: Table) -> Station | None:
    def is_header(cells: list[str]) -> bool:
        names = set(map(bare, cells))
        return set(map(bare, PVWATTS_TIME)) <= names and any(name.startswith("acsystemoutput") for name in names)

    if (header := title_row(table, is_header)) is None:
        return None
    columns = TableColumns(table, header)
    month, day, hour = (columns.numbers(name, (0, 31)) for name in PVWATTS_TIME)
    end_stamped = bool((hour == 24).any() and not (hour == 0).any())
    times = calendar_times(np.full(len(day), _LEAP_YEAR), month, day, hour - end_stamped)
    rows = rows_with_time(table, header, times, "6,5,13")
    clock = times[rows].to_numpy().astype(np.int64)
    # The preamble's longitude counts west in some releases and east in others, and nothing here needs it.
    size = _pvwatts_size(table, header)
    return Station(
        "PVWatts", columns, PVWATTS_HEADERS, rows, clock, HOUR, None, None, end_stamped, size=size, has_years=False
    )


def _pvwatts_size(table: Table, header: int) -> float:
    """In Wp."""
    row = title_row(table, lambda cells: bare(cells[0]) == bare("DC System Size (kW)"), stop=header)
    if row is None:
        raise table.error(header, "the power cannot be scaled; above this line, add the line: DC System Size (kW),10")
    try:
        size = parse_number(table.row(row)[1], table.decimal)
    except ValueError as error:
        raise table.error(row, f"the DC system size: {error}") from None
    if size <= 0:
        raise table.error(row, "the DC system size must be above 0 kW")
    return 1000 * size


def _preamble_number(table: Table, header: int, label: str, kind: tuple[str, float, float]) -> float | None:
    """From a line such as `Latitude (decimal degrees): 45.000`, which a decimal comma may have split."""
    row = title_row(table, lambda cells: cells[0].casefold().startswith(label), stop=header)
    if row is None:
        return None
    text = re.sub(r"^[^:]*:[\s,]*", "", ",".join(filter(None, table.row(row))))
    return stated_number(table, row, text, kind)
