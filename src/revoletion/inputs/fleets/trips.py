"""A fleet log from a list of trips, as a logbook or a telematics export gives it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.messages import get_logger
from revoletion.common.time_axis import Array, Indices, Mask, TimeAxis
from revoletion.inputs.fleets.journeys import Journeys, with_journeys
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.fleets.log_file import empty_log, frozen
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.measures import Quantity, header_unit
from revoletion.inputs.series.time_columns import header_zone
from revoletion.inputs.series.timestamps import DAY, MISSING, local_label, read_timestamps, why_no_time
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.table import Table, read_table

logger = get_logger(__name__)

_COLUMN_NAMES = {
    "vehicle": ("vehicle", "fahrzeug"),
    "departure": ("departure", "abfahrt"),
    "arrival": ("arrival", "ankunft"),
    "distance": ("distance", "strecke", "distanz"),
    "energy": ("energy", "energie"),
}
_PLAUSIBLE_WH_PER_KM = (3, 10_000)  # below an e-bike, above a heavy lorry
_IDLE_DAYS = 7  # without any trip at either end of a run, before that earns a warning


@dataclass(frozen=True)
class _Trips:
    """A trips file with one entry a trip in each array."""

    table: Table
    header: int
    columns: dict[str, int]
    rows: Indices
    names: list[str]  # of the vehicles, in file order
    vehicles: Indices
    departures: Indices
    arrivals: Indices


def read_trips(
    folder: InputFolder,
    filename: str,
    subfolder: str,
    axis: TimeAxis,
    fleet: str,
    num: int,
    size: float | None,
    eff_storage: float,
) -> FleetLog:
    """The first `num` vehicles of a trips file. `size` is a battery's in Wh, or None for combustion vehicles."""
    path = folder.find(filename, subfolder)
    table = folder.cached(("trips table", path), lambda: read_table(path))
    trips = folder.cached(("trips", path, axis.zone), lambda: _parse(table, axis.zone))
    key = ("trips log", path, axis, fleet, num, size, eff_storage)
    return folder.cached(key, lambda: _to_log(trips, axis, fleet, num, size, eff_storage))


def _parse(table: Table, zone: str) -> _Trips:
    header, columns = _header(table)
    names = table.row(header)
    vehicles, leaves, returns = (table.column(columns[key], header + 1) for key in ("vehicle", "departure", "arrival"))
    # Totals and remarks have no times, and joined files repeat their header.
    is_trip = ((leaves != "") | (returns != "")) & (leaves != names[columns["departure"]])
    rows = np.flatnonzero(is_trip) + header + 1
    if not len(rows):
        raise table.error(header, "there are no trips below the header")
    table.refuse_split_numbers(rows, names)
    for row in rows[vehicles[is_trip] == ""][:1]:
        raise table.error(row, "the trip names no vehicle")

    # One vehicle may be typed as Van 1 and as VAN 1.
    codes, _ = pd.factorize(np.array([name.casefold() for name in vehicles[is_trip]], dtype=object))
    first_spellings = vehicles[is_trip][np.unique(codes, return_index=True)[1]].tolist()
    texts = [*leaves[is_trip], *returns[is_trip]]
    times = _times(table, rows, texts, header_zone(names[columns["departure"]]) or zone)
    return _Trips(table, header, columns, rows, first_spellings, codes, *times)


def _header(table: Table) -> tuple[int, dict[str, int]]:
    def matching(cells: list[str], key: str) -> list[int]:
        """The columns called by the key, with or without a unit, else those that begin with it."""
        name = "|".join(_COLUMN_NAMES[key])
        patterns = (rf"(?:{name})(?:[ _](?:id|name|time|in \S+|k?wh|km))? ?(?:[(\[].*)?$", rf"(?:{name})(?![a-z])")
        found = ([j for j, cell in enumerate(cells) if re.match(pattern, cell, re.I)] for pattern in patterns)
        return next(filter(None, found), [])

    header = table.find_header(lambda cells: sum(bool(matching(cells, key)) for key in _COLUMN_NAMES) >= 3)
    if header is None:
        raise InputError(f"{table.path}: no header; a trips file has the columns {', '.join(_COLUMN_NAMES)}")
    columns = {}
    for key in _COLUMN_NAMES:
        found = matching(table.row(header), key)
        if len(found) > 1:
            raise table.error(header, f"columns {found[0] + 1} and {found[1] + 1} could both be {key!r}; rename one")
        if found:
            columns[key] = found[0]
        elif key != "energy":
            raise table.error(header, f"no column {key!r}; a trips file has {', '.join(_COLUMN_NAMES)}")
    return header, columns


def _times(table: Table, rows: Indices, texts: list[str], zone: str) -> tuple[Indices, Indices]:
    """Departures and arrivals in UTC. The repeated autumn hour is summer time unless a trip then ends too early."""
    count = len(rows)
    timestamps = read_timestamps(texts, lambda i: table.place(rows[i % count]))
    early, late = timestamps.candidates(zone)
    for i in np.flatnonzero(early == MISSING)[:1]:
        column = "departure" if i < count else "arrival"
        raise table.error(rows[i % count], f"{column}: {why_no_time(texts[i], timestamps.readable[i], zone)}")
    departures = early[:count]
    return departures, np.where(early[count:] > departures, early[count:], late[count:])


def _to_log(trips: _Trips, axis: TimeAxis, fleet: str, num: int, size: float | None, eff_storage: float) -> FleetLog:
    log = empty_log(trips.table.path, trips.names, axis, fleet, num)
    _check_span(trips, axis)
    earlier, later = np.minimum(trips.departures, trips.arrivals), np.maximum(trips.departures, trips.arrivals)
    needed = (trips.vehicles < num) & (earlier < axis.end.value)
    needed &= (later > axis.start.value) | (earlier == axis.start.value)
    order = np.flatnonzero(needed)[np.lexsort((trips.departures[needed], trips.vehicles[needed]))]
    _check_order(trips, order, axis.zone)
    distances = _amounts(trips, "distance", Quantity.DISTANCE, needed)
    energies = np.zeros(len(distances)) if size is None else _amounts(trips, "energy", Quantity.ENERGY, needed)
    _warn_if_implausible(trips, distances[needed].sum(), energies[needed].sum())

    own = Journeys(
        trips.vehicles[order], trips.departures[order], trips.arrivals[order], distances[order], energies[order]
    )
    log = with_journeys(log, own, axis, size, eff_storage)
    logger.info("%s: read %d trips of %d of %d vehicles", trips.table.path, len(order), num, len(trips.names))
    return frozen(log)


def _check_span(trips: _Trips, axis: TimeAxis) -> None:
    first, last = trips.departures.min(), trips.arrivals.max()
    message = (
        f"{trips.table.path}: the trips cover {local_label(first, axis.zone)} to {local_label(last, axis.zone)}, "
        f"but the run needs {axis.label(0)} to {axis.label(axis.steps)}"
    )
    if first >= axis.end.value or last < axis.start.value:
        raise InputError(message)
    if max(first - axis.start.value, axis.end.value - last) > _IDLE_DAYS * DAY:
        logger.warning("%s; the vehicles stay at base for the rest", message)


def _check_order(trips: _Trips, order: Indices, zone: str) -> None:
    table, rows = trips.table, trips.rows[order]
    vehicles, departures, arrivals = trips.vehicles[order], trips.departures[order], trips.arrivals[order]
    for k in np.flatnonzero(arrivals <= departures)[:1]:
        raise table.error(
            rows[k],
            f"the arrival, {local_label(arrivals[k], zone)}, is not after the departure, "
            f"{local_label(departures[k], zone)}",
        )
    for k in np.flatnonzero((vehicles[1:] == vehicles[:-1]) & (departures[1:] < arrivals[:-1]))[:1]:
        raise table.error(
            rows[k + 1],
            f"{quoted(trips.names[vehicles[k]])} leaves at {local_label(departures[k + 1], zone)}, but the trips "
            f"overlap: that of line {table.line(rows[k])} lasts until {local_label(arrivals[k], zone)}",
        )


def _amounts(trips: _Trips, key: str, quantity: Quantity, needed: Mask) -> Array:
    table = trips.table
    if key not in trips.columns:
        raise table.error(trips.header, f"no column {key!r}; vehicles with a battery need each trip's energy in Wh")
    j = trips.columns[key]
    try:
        unit = header_unit(table.row(trips.header)[j], quantity)
    except ValueError as error:
        raise table.error(trips.header, str(error)) from None
    values = table.numbers(j)[trips.rows]
    for row in trips.rows[needed & ~(values >= 0)][:1]:
        cause = table.why_no_number(row, j) or f"{quoted(table.row(row)[j])} must not be negative"
        raise table.error(row, f"{key}: {cause}")
    return unit.convert(values)


def _warn_if_implausible(trips: _Trips, distance: float, energy: float) -> None:
    low, high = _PLAUSIBLE_WH_PER_KM
    if distance and energy and not low <= energy / distance <= high:
        logger.warning(
            "%s: the trips use %.3g Wh per km; if they are not in Wh and km, name the unit, as in 'energy (kWh)'",
            trips.table.path,
            energy / distance,
        )
