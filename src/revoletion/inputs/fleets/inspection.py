"""How a file of trips, duties or charging sessions is understood, in words."""

import re
from pathlib import Path

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.time_axis import HOUR
from revoletion.inputs.fleets import trip_amounts
from revoletion.inputs.fleets.duties import days_of
from revoletion.inputs.fleets.trip_headers import DUTIES, SESSIONS, TRIPS, Headers, Layout, names_a_distance
from revoletion.inputs.fleets.trip_table import TripTable
from revoletion.inputs.fleets.trips import vehicles_of
from revoletion.inputs.series.layout import DATED, kind_of, sample_rows
from revoletion.inputs.series.timestamps import local_label
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table, read_table

# A meter's export has a start, an end and an energy too, but none of these words.
_OF_SESSIONS = re.compile(r"plug|session|connect|charg|lade|steckt|evse|vehicle|fahrzeug|arrival|ankunft")


def describe_movements(path: Path, options: FileOptions, zone: str) -> list[tuple[str, str]] | None:
    """Labels and their texts, or None if the file is of another kind."""
    layout = _layout(read_table(path, options))
    if layout is None:
        return None
    file = TripTable(path, options, layout)
    times, every = file.times(zone), np.ones(len(file.rows), dtype=bool)
    hours = (times.ends - times.starts) / HOUR.value
    lines = [("kind", _kind(file, bool(times.dated.all()))), *file.time_columns()]
    zones = ", ".join(sorted(set(times.zones))) if file.names_zone else "not stated; the site's local time"
    lines.append(("zone", f"{zones}, where a time names no offset"))
    if times.dated.any():
        first, last = times.starts[times.dated].min(), times.ends[times.dated].max()
        lines.append(("span", f"{local_label(first, zone)} to {local_label(last, zone)} in {zone}"))
    if not times.dated.all():
        counts = days_of(file, ~times.dated).sum(axis=0)
        names = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
        lines.append(("repeated", ", ".join(f"{name} {count}" for name, count in zip(names, counts, strict=False))))
    lines.append(("duration", f"{np.median(hours):.1f} h typically, {hours.max():.1f} h at most"))
    energy = trip_amounts.energies(file, every, f"it has {layout.columns}" if layout is SESSIONS else "")
    if layout is SESSIONS:
        trip_amounts.warn_of_small_sessions(file, energy)
    else:
        km = trip_amounts.distances(file, every)
        trip_amounts.warn_if_implausible(file, km, energy, hours)
        lines.append(("distance", f"{km.sum():,.2f} km in all, {km.max():,.2f} km at most"))
    if np.isnan(energy).all():
        return [*lines, ("energy", "not given; vehicles with a battery need the key consumption")]
    return [
        *lines,
        ("energy", f"{np.nansum(energy) / 1000:,.2f} kWh in all, {np.nanmax(energy) / 1000:,.2f} kWh at most"),
    ]


def _layout(table: Table) -> Layout | None:
    trips, sessions = (_headers(table, layout) for layout in (TRIPS, SESSIONS))
    is_sessions = (
        sessions
        and (sessions.all("energy") or sessions.all("meter end"))
        and _OF_SESSIONS.search(" ".join(sessions.words))
    )
    # A charge point may note the vehicle's mileage.
    if trips and (trips.all("distance") or trips.all("odometer end")) and not (is_sessions and trips.all("meter end")):
        return DUTIES if not trips.all("vehicle") and "duty" in trips.words else TRIPS
    if is_sessions:
        return SESSIONS
    sample = sample_rows(table)
    has_dates = any(kind_of(cell) in DATED for row in sample for cell in row)
    return DUTIES if not has_dates and any(map(names_a_distance, sample)) else None  # whose reader says what is amiss


def _headers(table: Table, layout: Layout) -> Headers | None:
    try:
        return Headers(table, layout)
    except InputError:
        return None


def _kind(file: TripTable, dated: bool) -> str:
    def counted(layout: Layout, word: str = "") -> str:
        return f"{len(file.rows):,} {word}{layout.noun if len(file.rows) == 1 else layout.plural}"

    if file.layout is SESSIONS:
        return f"{counted(SESSIONS, 'charging ')}, for data_source sessions"
    if file.layout is DUTIES or not dated:
        return f"{counted(DUTIES)}, for data_source duties"
    names = vehicles_of(file).names
    listed = ", ".join(map(quoted, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return f"{counted(TRIPS)} of {listed or 'one vehicle'}, for data_source trips or duties"
