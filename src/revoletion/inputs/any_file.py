"""What is understood of a file of any kind, without a scenario. It is read by the code that a run reads it with."""

import zipfile
from pathlib import Path
from typing import Any

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.dates import read_days
from revoletion.inputs.fleets.gtfs.feed import find_feed
from revoletion.inputs.fleets.inspection import describe_feed, describe_log, describe_movements
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.series.inspection import describe_series
from revoletion.inputs.series.layout import NUMERIC, sample_rows
from revoletion.inputs.tables.options import SITE_ZONE, FileOptions, split_reference
from revoletion.inputs.tables.table import Table, read_table
from revoletion.inputs.tariffs import load_tariff
from revoletion.inputs.tariffs.urdb_record import is_json
from revoletion.inputs.understood import Understood, noting_files
from revoletion.inputs.weather import SUFFIXES
from revoletion.inputs.weather.columns import bare, member, read_json
from revoletion.inputs.weather.inspection import PVGIS_HOURLY, SOLCAST, UNITS, record_understood, station_understood
from revoletion.inputs.weather.pv_array import UNSTATED
from revoletion.inputs.weather.pvgis import is_pvgis_header, read_pvgis_file
from revoletion.inputs.weather.solcast import JSON_ROWS, PLANE_COLUMNS, solcast_file_columns, solcast_irradiance
from revoletion.inputs.weather.standard_files import read_station

# Tables that mean something only with their scenario, by headers that they have.
_OF_A_SCENARIO = {
    ("block", "key"): "a scenario file",
    ("block", "item"): "a design",
    ("timereq", "pid", "unit"): "rental events",
    ("timereq",): "rental requests",
    ("relprob",): "use cases",
    ("weekdays", "timeframe"): "a timeframe mapper",
    ("parameter",): "markets, or the parameters of a weather service",
}


def understand(folder: InputFolder, reference: str, place: Place | None = None) -> Understood:
    """`reference` is a name that may end in `#` and options. Raises InputError if no run could read the file."""
    if folder.locate(f"{reference}/trips.txt", "", ()) or _is_zipped_feed(folder.locate(reference, "", (".zip",))):
        return describe_feed(find_feed(folder, reference, ""), (place.latitude, place.longitude) if place else None)
    name, options = split_reference(folder, reference, "", SUFFIXES)
    path = folder.find(name, "", SUFFIXES)
    zone = place.timezone if place else options.zone if options.zone != SITE_ZONE else None
    if is_json(path) and _is_urdb(path):
        return _tariff(folder, reference)
    if (document := read_json(path)) is not None and (weather := _weather(path, options, zone, [], document)):
        return weather
    table = read_table(path, options)
    headers = [set(map(bare, row)) for row in sample_rows(table)[:60]]
    if any({"charge", "price"} <= row for row in headers):
        return _tariff(folder, reference)
    if log := describe_log(folder, reference, table, zone or "UTC"):
        return log
    for names, kind in _OF_A_SCENARIO.items():
        if any(row.issuperset(names) for row in headers[:3]) and not any("time" in row for row in headers[:3]):
            return Understood(str(path), f"{kind}; to have it checked, run its scenario with --check")
    return (
        _weather(path, options, zone, sample_rows(table), None)
        or describe_movements(path, options, zone or "UTC")
        or _series_or_days(table, options, zone)
    )


def _is_zipped_feed(path: Path | None) -> bool:
    if not path or not zipfile.is_zipfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.casefold().endswith("trips.txt") for name in archive.namelist())
    except (zipfile.BadZipFile, OSError):
        return False


def _is_urdb(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(1_000_000).replace(b"\0", b"").lower()
    return any(word in start for word in (b"ratestru", b"demandstru", b'"fixedcharge', b'"fixedmonthly', b'"utility'))


def _tariff(folder: InputFolder, reference: str) -> Understood:
    with noting_files() as noted:
        load_tariff(folder, reference, "")
    return noted[0]


def _weather(
    path: Path, options: FileOptions, zone: str | None, rows: list[list[str]], document: Any
) -> Understood | None:
    irradiance = set(map(bare, (*PLANE_COLUMNS, "ghi")))
    is_solcast = any("periodend" in names and names & irradiance for names in (set(map(bare, row)) for row in rows))
    if not (options.column or options.unit):  # with these, it is one column of the file, read as any series
        if member(document, "outputs", "hourly") or any(map(_is_hourly_pvgis, rows, rows[1:])):
            return record_understood(read_pvgis_file(path, options, UNSTATED), PVGIS_HOURLY, zone or "UTC")
        if member(document, JSON_ROWS) or is_solcast:
            record = solcast_irradiance(solcast_file_columns(path, options))
            return record_understood(record, SOLCAST, zone or "UTC", is_irradiance=True)
    if station := read_station(path, options, zone or "UTC"):
        return station_understood(station, list(filter(station.has, UNITS)), zone)
    return None


def _is_hourly_pvgis(header: list[str], below: list[str]) -> bool:
    """A load may have the headers time and P too, but not PVGIS's times or its other columns."""
    has_irradiance = not {"gi", "gbi"}.isdisjoint(map(bare, header))
    return is_pvgis_header(header) and (has_irradiance or below[0][8:9] == ":")


def _series_or_days(table: Table, options: FileOptions, zone: str | None) -> Understood:
    try:
        return describe_series(table, options, zone)
    except InputError as error:
        if any(
            NUMERIC.fullmatch(cell) or ":" in cell.replace("00:00", "") for row in sample_rows(table) for cell in row
        ):
            raise
        with noting_files() as noted:
            try:
                read_days(table.path, options)
            except InputError:
                raise error from None
        return noted[0]
