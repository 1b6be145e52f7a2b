"""How a file of trips, duties or charging sessions, a log or a timetable is understood."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import HOUR, Array, Mask, TimeAxis
from revoletion.common.warnings import report
from revoletion.inputs.fleets import log_file, trip_amounts
from revoletion.inputs.fleets.duties import Duties, days_of
from revoletion.inputs.fleets.gtfs.calendar import date_of
from revoletion.inputs.fleets.gtfs.duties import Operation, duties_of
from revoletion.inputs.fleets.gtfs.timetable import Timetable, read_timetable
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.fleets.trip_headers import DUTIES, SESSIONS, TRIPS, Headers, Layout, names_a_distance
from revoletion.inputs.fleets.trip_table import TripTable
from revoletion.inputs.fleets.trips import shares_within, vehicles_of
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.layout import DATED, kind_of, sample_rows
from revoletion.inputs.series.timeline import TimedFile
from revoletion.inputs.series.timestamps import DAY, on_the_clock, span_label
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table, read_table
from revoletion.inputs.understood import Understood, mean_at_once, mean_day, note

_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_AWAY = "vehicles away"
# A meter's export has a start, an end and an energy too, but none of these words.
_OF_SESSIONS = re.compile(r"plug|session|connect|charg|lade|steckt|evse|vehicle|fahrzeug|arrival|ankunft|transaction")


def describe_movements(path: Path, options: FileOptions, zone: str) -> Understood | None:
    """None if the file is of another kind. What would stop or cloud a run over all of the file is a warning."""
    layout = _layout(read_table(path, options), options)
    if layout is None:
        return None
    file = TripTable(path, options, layout)
    times, rows = file.times(zone), _sound(file, zone)
    file.warn_of_faults(~rows, zone, "stop a run that they reach into")
    file.refuse_reversed(np.full(len(rows), not rows.any()), zone)
    understood = _understood(file, zone)
    km, energy = _amounts(file, np.zeros_like(rows))
    try:
        file.table.refuse_split_numbers(file.rows, file.headers.texts)
        _amounts(file, rows)
    except InputError as error:
        if not times.dated.all() or np.isnan(energy).all() or (layout is not SESSIONS and np.isnan(km).all()):
            raise
        report(error.messages[0])
    if layout is SESSIONS:
        trip_amounts.warn_of_small_sessions(file, np.nan_to_num(energy[rows]))
    else:
        hours = (times.ends - times.starts)[rows] / HOUR.value
        trip_amounts.warn_if_implausible(file, np.nan_to_num(km[rows]), energy[rows], hours)
    return understood


def note_movements(folder: InputFolder, file: TripTable, zone: str) -> None:
    with contextlib.suppress(InputError):  # the reader reports what matters to the run
        note(folder.cached(("understood", file, zone), lambda: _understood(file, zone)))


def _sound(file: TripTable, zone: str) -> Mask:
    times = file.times(zone)
    return times.sound & (times.ends >= times.starts)


def _amounts(file: TripTable, needed: Mask) -> tuple[Array, Array]:
    if file.layout is SESSIONS:
        return np.full(len(needed), np.nan), trip_amounts.energies(file, needed, f"it has {SESSIONS.columns}")
    km = trip_amounts.distances(file, needed)
    try:
        return km, trip_amounts.energies(file, needed)
    except InputError:
        if needed.any():
            raise
        return km, np.full(len(needed), np.nan)  # of no concern to vehicles without a battery


def _understood(file: TripTable, zone: str) -> Understood:
    """Of the whole file. Rows that are repeated count for one week, in which all of them are in season."""
    times, rows = file.times(zone), _sound(file, zone)
    km, energy = _amounts(file, np.zeros_like(rows))
    if not rows.any():
        raise InputError.at(file.path, "no row has usable times")
    dated, repeated = rows & times.dated, rows & ~times.dated
    details = file.time_columns()
    if repeated.any():
        weekdays = days_of(file, repeated)[:, :7]
        details.append(("repeated", ", ".join(f"{n} {c}" for n, c in zip(_WEEK, weekdays.sum(axis=0), strict=True))))
        counted, days, span = np.repeat(np.arange(len(rows)), weekdays.sum(axis=1)), 7, "a week with all rows in season"
        starts, ends = times.starts[counted], times.ends[counted]
    else:
        counted = np.flatnonzero(dated)
        starts, ends = (on_the_clock(at[dated], zone) for at in (times.starts, times.ends))
        days = int(starts.max() // DAY - starts.min() // DAY) + 1
        span = span_label(times.starts[dated].min(), times.ends[dated].max(), zone)
    hours = (times.ends - times.starts)[rows] / HOUR.value
    details.append(("duration", f"{np.median(hours):.1f} h typically, {hours.max():.1f} h at most"))
    if file.layout is DUTIES and file.places():
        details.append(("legs", "rows of one name that meet away from the depot are one duty"))
    for label, amounts, unit in (("distance", km[rows], "km"), ("energy", energy[rows] / 1000, "kWh")):
        if not np.isnan(amounts).all():
            details.append(
                (label, f"{np.nansum(amounts):,.2f} {unit} in all, {np.nanmax(amounts):,.2f} {unit} at most")
            )
        elif label == "energy":
            details.append((label, "not given; vehicles with a battery need the key consumption"))
    is_sessions = file.layout is SESSIONS
    amounts, unit = (np.nan_to_num(energy / 1000), "kWh") if is_sessions else (np.nan_to_num(km), "km")
    zones = ", ".join(sorted(set(times.zones))) if file.names_zone else "not stated; the site's local time"
    understood = Understood(
        str(file.path),
        _kind(file, bool(times.dated.all())),
        *trip_amounts.main_column(file),
        zone=f"{zones}, where a time names no offset",
        span=span,
        sum=float(amounts[counted].sum()),
        sum_unit=unit,
        peak=float(amounts[rows].max()),
        peak_unit=f"{unit} in one row",
        mean_day=mean_at_once(starts, ends, days),
        mean_day_unit="vehicles plugged in" if is_sessions else _AWAY,
        details=tuple(details),
        data_source="sessions" if is_sessions else "duties" if file.layout is DUTIES or repeated.any() else "trips",
    )
    if repeated.any():
        return understood
    return understood.covering(times.starts[dated].min(), times.ends[dated].max(), zone, partly=True)


def describe_feed(path: Path, depot: tuple[float, float] | None) -> Understood:
    """By its first week."""
    timetable = read_timetable(path)
    first = date_of(timetable.calendar.first)
    days = min(timetable.calendar.last - timetable.calendar.first + 1, 7)
    start, end = (
        (pd.Timestamp(first) + pd.Timedelta(days=k)).tz_localize(timetable.zone, True, "shift_forward")
        for k in (0, days)
    )
    axis = TimeAxis(start, HOUR, (end - start) // HOUR)
    return feed_understood(timetable, duties_of(timetable, Operation(depot), axis), axis)


def feed_understood(timetable: Timetable, duties: Duties, axis: TimeAxis) -> Understood:
    km = float(duties.distances @ shares_within(duties.departures, duties.arrivals, axis))
    longest = float(duties.distances.max(initial=0))
    starts, ends = (
        on_the_clock(at.clip(axis.start.value, axis.end.value), axis.zone)
        for at in (duties.departures, duties.arrivals)
    )
    return Understood(
        str(timetable.path),
        f"a timetable of {len(timetable.trips):,} bus trips from {timetable.calendar.span}, for data_source gtfs",
        zone=f"{timetable.zone} (from the file)",
        span=span_label(axis.start.value, axis.end.value, axis.zone),
        sum=km,
        sum_unit="km",
        peak=longest,
        peak_unit="km in one duty",
        mean_day=mean_at_once(starts, ends, max(axis.hours / 24, 1)),
        mean_day_unit=_AWAY,
        details=(("duties", f"{len(duties):,}"), ("distance", f"{km:,.2f} km in all, {longest:,.2f} km at most")),
        data_source="gtfs",
    ).covering(axis.start.value, axis.end.value, axis.zone)


def describe_log(folder: InputFolder, reference: str, table: Table, zone: str) -> Understood | None:
    """None if the file is no log."""
    if not any("atbase" in re.sub(r"[\W_]", "", cell.casefold()) for row in sample_rows(table)[:20] for cell in row):
        return None
    file = log_file.load_log_file(folder, reference, "")
    rows, names = file.timeline(zone, detect_end_stamps=False).whole(), log_file.unit_names(file)
    step = pd.Timedelta(int(np.median(rows.ends - rows.starts))) or HOUR
    start = pd.Timestamp(int(rows.starts[0]), tz="UTC").tz_convert(zone)
    axis = TimeAxis(start, step, max(int(rows.ends[-1] - rows.starts[0]) // step.value, 1))
    return log_understood(file, log_file.read_units(folder, file, axis, "", names, len(names), ("atbase",)), axis)


def log_understood(file: TimedFile, log: FleetLog, axis: TimeAxis) -> Understood:
    starts, away = axis.start.value + np.arange(axis.steps) * axis.step.value, (~log.atbase).sum(axis=0)
    km, timeline = float(log.tour_dist.sum()), file.timeline(axis.zone, detect_end_stamps=False)
    return Understood(
        str(file.table.path),
        f"a log of {len(log.units)} unit{'s' * (len(log.units) != 1)}, for data_source log",
        zone=timeline.zone if timeline.is_local else "each timestamp has its own offset",
        span=span_label(axis.start.value, axis.end.value, axis.zone),
        sum=km,
        sum_unit="km",
        peak=float(away.max()),
        peak_unit=_AWAY,
        mean_day=mean_day(starts, starts + axis.step.value, away, axis.zone),
        mean_day_unit=_AWAY,
        details=(
            ("distance", f"{km:,.2f} km in all"),
            ("energy", f"{log.consumption.sum() * axis.dt / 1000:,.2f} kWh"),
        ),
        data_source="log",
        step_minutes=axis.dt * 60,
    ).covering(axis.start.value, axis.end.value, axis.zone)


def _layout(table: Table, options: FileOptions) -> Layout | None:
    sample = sample_rows(table)
    has_dates = any(kind_of(cell) in DATED for row in sample for cell in row)
    trips, sessions = (_headers(table, layout) for layout in (TRIPS, SESSIONS))
    is_sessions = (
        sessions
        and (sessions.all("energy") or sessions.all("meter end"))
        and (_OF_SESSIONS.search(" ".join(sessions.words)) or _overlap(table.path, options))
    )
    # A charge point may note the vehicle's mileage.
    if trips and (trips.all("distance") or trips.all("odometer end")) and not (is_sessions and trips.all("meter end")):
        names_duties = any(re.match("duty|rotation|block|umlauf", trips.words[j]) for j in trips.all("duty"))
        return DUTIES if (names_duties or trips.all("days") or not has_dates) and not trips.all("vehicle") else TRIPS
    if is_sessions:
        return SESSIONS
    return DUTIES if not has_dates and any(map(names_a_distance, sample)) else None  # whose reader says what is amiss


def _overlap(path: Path, options: FileOptions) -> bool:
    """Whether rows of different starts go on at one time, as no meter's do."""
    try:
        times = TripTable(path, options, SESSIONS).times("UTC")
    except InputError:
        return False
    starts, firsts = np.unique(times.starts, return_index=True)
    return bool(np.count_nonzero(times.ends[firsts][:-1] > starts[1:]) > len(starts) / 10)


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
