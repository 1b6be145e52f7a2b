"""Weather in a table of no standard format, whose headers say which columns hold the irradiance."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array
from revoletion.inputs.series import words
from revoletion.inputs.series.measures import Quantity, Unit, unit_if_any
from revoletion.inputs.series.parts import selected_rows
from revoletion.inputs.series.series import timed_file
from revoletion.inputs.tables.cells import columns_named, quoted
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table
from revoletion.inputs.weather.columns import TableColumns
from revoletion.inputs.weather.record import HOUR
from revoletion.inputs.weather.station import OWN_OFFSETS, Station, standard_offset
from revoletion.inputs.weather.table_parts import title_row

OPTIONS = ("column", "time", "zone", "stamps", "where", "sheet", "decimal", "dates", "year", "gaps")
_NAMES = {
    "ghi": re.compile(r"\bghi\b|global horizontal|globalstrahlung|shortwave radiation|^(?:gh|global)$"),
    "dni": re.compile(r"\bdni\b|(?:direct|beam) normal|^(?:dn|beam)$"),
    "dhi": re.compile(r"\bdhi\b|diffus|^df$"),
    "temp_air": words.TEMPERATURE,
    "wind_speed": re.compile(f"{words.WIND_SPEED.pattern}|speed wind"),
}
_ABOUT_A_COLUMN = re.compile(rf"clear ?sky|uncert|source|flag|quality|gust|{words.NOT_AIR_TEMPERATURE.pattern}")
_OTHER_UNIT = re.compile(r"(?i)(?<![a-z])(?:[km]wh?|[km]?j|btu|lx|lux)(?![a-z])|cm\^?[2²]")


def weather_headers(headers: Sequence[str]) -> dict[str, str]:
    """By quantity, the first header that names it."""
    names = {header: words.of(header) for header in headers if not _ABOUT_A_COLUMN.search(words.of(header))}
    found = {key: [header for header, name in names.items() if own.search(name)] for key, own in _NAMES.items()}
    return {quantity: own[0] for quantity, own in found.items() if own}


class _ConvertedColumns(TableColumns):
    units: dict[str, Unit]  # by header

    def _numbers(self, column: int) -> Array:
        return self.units.get(self.names[column], Unit()).convert(super()._numbers(column))


def read_irradiance_table(table: Table, options: FileOptions, site_zone: str) -> Station | None:
    """None if the table has no global irradiance, or has a column that may be the PV power itself."""
    if title_row(table, lambda cells: "ghi" in weather_headers(cells[:100])) is None:
        return None
    file = selected_rows(timed_file(table, options, site_zone)[0], Quantity.FACTOR)
    names, first = file.columns.headers, file.columns.first_row
    headers = weather_headers(names)
    if options.column:
        headers = weather_headers([names[j] for j in columns_named(options.column, names)] + names)
        is_meant = headers.get("ghi") in [names[j] for j in columns_named(options.column, names)]
    else:
        is_meant = "ghi" in headers and not any(_may_be_power(name) for name in names if name not in headers.values())
    if not is_meant:
        return None
    options.refuse_others(OPTIONS, table.path, "a table of irradiance")
    timeline = file.timeline(site_zone, detect_end_stamps=True)
    timeline.check_skipped_hour()
    span = timeline.whole()
    step = int(np.median(span.ends - span.starts))
    if not 0 < step <= HOUR:
        raise InputError.at(table.path, "PV power follows from irradiance only in steps of an hour or less")
    for name in (headers[key] for key in ("ghi", "dni", "dhi") if key in headers):
        if _OTHER_UNIT.search(name) or (step < HOUR and re.search(r"(?i)(?<![a-z])wh(?![a-z])", name)):
            raise InputError.at(table.path, f"the header {quoted(name)} names another unit than W/m2; convert it")
    columns = _ConvertedColumns(file.table, first - 1, names)
    kinds = {"temp_air": Quantity.TEMPERATURE, "wind_speed": Quantity.SPEED}
    columns.units = {headers[key]: unit_if_any(headers[key], own) for key, own in kinds.items() if key in headers}
    offset = standard_offset(timeline.zone)
    rows, clock = span.rows - first, span.starts + offset
    zone = timeline.zone if timeline.is_local else OWN_OFFSETS
    station = Station("tabular", columns, headers, rows, clock, step, offset, None, timeline.end_stamped)
    return replace(station, zone=zone, options=options)


def _may_be_power(header: str) -> bool:
    if re.search(r"(?i)m\^?[2²]|zenith|azimuth|elevation|angle|time", header):
        return False
    return bool(
        words.SOLAR.search(words.of(header)) or unit_if_any(header, Quantity.POWER).name or "wp" in header.lower()
    )
