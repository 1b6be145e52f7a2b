"""EPW, TMY3 and NSRDB files, through pvlib's readers.

Those readers take a file only as it was downloaded, and name no line when they fail. So they are handed a clean copy
of the table: the rows that have a time, with commas between the cells and points in the numbers. The copy says
UTC and the zone is applied afterwards, since pvlib takes only whole hours for NSRDB and a user may state another.
"""

import io
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, Indices
from revoletion.inputs.series.layout import NUMERIC
from revoletion.inputs.series.timestamps import DAY, MINUTE
from revoletion.inputs.tables.table import Table
from revoletion.inputs.weather.columns import TableColumns, bare
from revoletion.inputs.weather.irradiance_table import weather_headers
from revoletion.inputs.weather.record import HOUR
from revoletion.inputs.weather.station import Station
from revoletion.inputs.weather.table_parts import (
    LATITUDE,
    LONGITUDE,
    SUN_DELAY,
    UTC_OFFSET,
    calendar_times,
    rows_with_time,
    stated_number,
    title_row,
    usual_step,
)

_PVGIS_OFFSET = re.compile(r"(?i)irradiance time offset[^:]*: *([-+]?\d+(?:[.,]\d+)?)")
EPW_COLUMNS = 35
EPW_HEADERS = {name: name for name in ("ghi", "dni", "dhi", "temp_air", "wind_speed")}
TMY3_TIME = ("Date (MM/DD/YYYY)", "Time (HH:MM)")
TMY3_HEADERS = {
    "ghi": "GHI (W/m^2)",
    "dni": "DNI (W/m^2)",
    "dhi": "DHI (W/m^2)",
    "temp_air": "Dry-bulb (C)",
    "wind_speed": "Wspd (m/s)",
}
NSRDB_TIME = ("Year", "Month", "Day", "Hour", "Minute")
NSRDB_HEADERS = {"ghi": "GHI", "dni": "DNI", "dhi": "DHI", "temp_air": "Temperature", "wind_speed": "Wind Speed"}


class _ParsedColumns(TableColumns):
    """The columns that pvlib has parsed, each value in the row of the table that it came from."""

    def __init__(self, table: Table, header: int, rows: Indices, parsed: pd.DataFrame, names: Sequence[str]) -> None:
        super().__init__(table, header, names)
        self._rows, self._parsed = rows, parsed

    def _numbers(self, column: int) -> Array:
        values = super()._numbers(column)
        if (name := self.names[column]) in self._parsed:
            values[self._rows] = np.where(self._too_wide[self._rows], np.nan, self._parsed[name].to_numpy(dtype=float))
        return values


def read_epw(table: Table) -> Station | None:
    site = title_row(table, lambda cells: cells[0].upper() == "LOCATION")
    header = title_row(table, lambda cells: cells[0].upper() == "DATA PERIODS")
    if site is None or header is None:
        return None
    from pvlib.iotools import read_epw

    # From the end, since a town's name may hold a comma.
    latitude, longitude, hours, _ = _last_cells(table, site, 4)
    coordinates = stated_number(table, site, latitude, LATITUDE), stated_number(table, site, longitude, LONGITUDE)
    offset = stated_number(table, site, hours, UTC_OFFSET)
    if (comment := title_row(table, lambda cells: bool(_PVGIS_OFFSET.search(",".join(cells))), header)) is not None:
        # PVGIS keeps UTC whatever zone it names, and a row is of the moment that lies this long after its end.
        delay = _PVGIS_OFFSET.findall(",".join(table.row(comment)))[0]
        offset = -round((stated_number(table, comment, delay, SUN_DELAY) + 0.5) * 60) / 60
    numbers = [table.numbers(j, header + 1) for j in range(EPW_COLUMNS)]
    year, month, day, hour, minute = numbers[:5]
    year = _usable_years(year)
    rows = rows_with_time(table, header, calendar_times(year, month, day, hour - 1), "2023,6,5,1,60")
    copy = pd.DataFrame(np.column_stack([year, *numbers[1:]])[rows]).astype(dict.fromkeys(range(4), int))
    parsed, _ = read_epw(_clean_copy(["LOCATION,,,,,,0,0,0,0", *[","] * 6], copy))

    clock, step = _clock(parsed), HOUR
    # pvlib leaves out the minute, at which the rows of a file with several an hour end.
    if np.isfinite(minute[rows]).all() and (np.diff(clock) == 0).mean() > 0.4 and len(set(minute[rows])) > 1:
        step = HOUR // len(set(minute[rows]))
        clock = clock + minute[rows].astype(np.int64) * MINUTE - step
    columns = _ParsedColumns(table, header, rows, parsed, list(parsed.columns))
    return Station("EPW", columns, EPW_HEADERS, rows, clock, step, round(offset * HOUR), coordinates, end_stamped=True)


def read_tmy3(table: Table) -> Station | None:
    header = title_row(table, lambda cells: list(map(bare, cells[:2])) == list(map(bare, TMY3_TIME)))
    if header is None:
        return None
    from pvlib.iotools import read_tmy3

    offset, coordinates = None, None  # without the station's line, those of the site
    if (site := title_row(table, lambda cells: cells[0].isdecimal(), stop=header)) is not None:
        hours, latitude, longitude, _ = _last_cells(table, site, 4)
        coordinates = stated_number(table, site, latitude, LATITUDE), stated_number(table, site, longitude, LONGITUDE)
        offset = round(stated_number(table, site, hours, UTC_OFFSET) * HOUR)
    ends = _tmy3_ends(table, header)
    starts = ends - pd.Timedelta(HOUR)
    rows = rows_with_time(table, header, starts.where((starts.month != 2) | (starts.day != 29)), "01/31/1988,13:00")
    starts = starts[rows]
    times = starts.strftime("%m/%d/%Y"), [f"{time.hour + 1}:{time.minute:02}" for time in starts]
    copy = _copy_of(table, header, rows, TMY3_HEADERS, dict(zip(TMY3_TIME, times, strict=True)))
    parsed, _ = read_tmy3(_clean_copy(["0,,,0,0,0,0"], copy), map_variables=False)

    clock = _clock(parsed) - HOUR
    # The format has no 29 February, so pvlib ends the last hour of a leap year's 28 February on 1 March.
    clock = clock - DAY * (pd.DatetimeIndex(clock).strftime("%m%d") == "0229")
    columns = _ParsedColumns(table, header, rows, parsed[copy.columns[2:]], table.row(header))
    return Station(
        "TMY3", columns, TMY3_HEADERS, rows, clock, HOUR, offset, coordinates, end_stamped=True, has_years=False
    )


def read_nsrdb(table: Table) -> Station | None:
    names = title_row(table, lambda cells: {"latitude", "longitude", "timezone"} <= set(map(bare, cells)))
    header = title_row(table, lambda cells: set(map(bare, NSRDB_TIME[:4])) <= set(map(bare, cells)))
    if names is None or header is None or header < names + 2:
        return None
    from pvlib.iotools import read_nsrdb_psm4

    stated = dict(zip(map(bare, table.row(names)), table.row(names + 1), strict=True))
    latitude, longitude, offset = (
        stated_number(table, names + 1, stated[name], kind)
        for name, kind in (("latitude", LATITUDE), ("longitude", LONGITUDE), ("timezone", UTC_OFFSET))
    )
    own = TableColumns(table, header)
    year, month, day, hour = (own.numbers(name, (0, 9999)) for name in NSRDB_TIME[:4])
    minute = own.numbers("Minute", (0, 59)) if own.has("Minute") else np.zeros(len(year))
    parts = _usable_years(year), month, day, hour, minute
    rows = rows_with_time(table, header, calendar_times(*parts), "2023,6,5,13,30")
    times = {name: part[rows].astype(int) for name, part in zip(NSRDB_TIME, parts, strict=True)}
    # SAM reads this format under other headers too.
    headers = (
        NSRDB_HEADERS | weather_headers(own.names) | {k: name for k, name in NSRDB_HEADERS.items() if own.has(name)}
    )
    copy = _copy_of(table, header, rows, headers, times)
    site = ["Latitude,Longitude,Time Zone,Local Time Zone,Elevation", "0,0,0,0,0"]
    parsed, _ = read_nsrdb_psm4(_clean_copy(site, copy), map_variables=False)

    # A row holds the values of one moment: the middle of its hour, or the start of a shorter interval.
    moments = _clock(parsed)
    step = usual_step(moments)
    columns = _ParsedColumns(table, header, rows, parsed, table.row(header))
    clock, delay = moments // step * step, int(np.median(moments % step)) if own.has("Minute") else None
    coordinates = latitude, longitude
    return Station("NSRDB", columns, headers, rows, clock, step, round(offset * HOUR), coordinates, False, delay)


def _tmy3_ends(table: Table, header: int) -> pd.DatetimeIndex:
    """A spreadsheet may have rewritten 01/31/1988 as 1/31/88, 31.01.1988 or 1988-01-31, and 24:00 as 24:00:00."""

    def parts(texts: Sequence[str], pattern: str, count: int) -> Array:
        found = (re.match(pattern, text) for text in texts)
        return np.array([match.groups() if match else [np.nan] * count for match in found], float).reshape(-1, count).T

    first, second, third = parts(table.column(0, header + 1).tolist(), r"(\d{1,4})[-./](\d\d?)[-./](\d{1,4})\b", 3)
    clocks = table.column(1, header + 1).tolist()
    hour, minute = parts(clocks, r"(\d\d?):(\d\d)(?::00)?(?: ?[AaPp][Mm])?$", 2)
    halves = np.array([text[-2:].lower() for text in clocks])
    hour = np.where(np.isin(halves, ("am", "pm")), hour % 12 + 12 * (halves == "pm"), hour)
    is_iso = first > 31
    year, month, day = np.where(is_iso, [first, second, third], [third, first, second])
    if (month > 12).sum() > (day > 12).sum():
        month, day = day, month
    # Midnight that follows 23:00 of the same date is 24:00.
    hour[1:] += 24 * ((hour[1:] == 0) & (hour[:-1] == 23) & (day[1:] == day[:-1]))
    midnights = calendar_times(_usable_years(year), month, day, np.zeros(len(day)))
    return midnights + pd.to_timedelta(np.where((hour <= 24) & (minute < 60), 60 * hour + minute, np.nan), unit="min")


def _usable_years(years: Array) -> Array:
    """Typical years may be numbered 0 or 88. Any year with the same leap days will do for them."""
    return np.where((years >= 0) & (years < 1900), 1960 + years % 40, years)


def _last_cells(table: Table, row: int, count: int) -> list[str]:
    """The last so many numbers in a row, which remarks may follow; else its last cells, for the error to name."""
    cells = [""] * count + table.row(row)[: table.row_widths[row]]
    runs = (cells[stop - count : stop] for stop in range(len(cells), count, -1))
    return next((run for run in runs if all(map(NUMERIC.fullmatch, run))), cells[-count:])


def _copy_of(table: Table, header: int, rows: Indices, wanted: dict[str, str], times: dict) -> pd.DataFrame:
    headers = set(map(bare, wanted.values()))
    values = {name: j for j, name in enumerate(table.row(header)) if bare(name) in headers}
    return pd.DataFrame(times | {name: table.numbers(j, header + 1)[rows] for name, j in values.items()})


def _clean_copy(preamble: list[str], rows: pd.DataFrame) -> io.StringIO:
    return io.StringIO("\n".join([*preamble, rows.to_csv(index=False, lineterminator="\n")]))


def _clock(parsed: pd.DataFrame) -> Indices:
    return pd.DatetimeIndex(parsed.index).tz_localize(None).as_unit("ns").to_numpy().astype(np.int64)
