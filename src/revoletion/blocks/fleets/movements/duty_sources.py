"""A fleet's duties, from a list or from a timetable, and the other fleets that name the same file."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from revoletion.blocks.fleets.movements.parameters import ASSIGNED, MovementParameters
from revoletion.blocks.loader import Loader
from revoletion.common.errors import InputError
from revoletion.common.time_axis import HOURS_PER_YEAR
from revoletion.inputs.fleets.dates import any_holds, load_days
from revoletion.inputs.fleets.duties import Duties, has_seasons, read_duties
from revoletion.inputs.fleets.gtfs.duties import Operation, duties_of, routes_named, stops_named
from revoletion.inputs.fleets.gtfs.feed import find_feed
from revoletion.inputs.fleets.gtfs.timetable import Timetable, read_timetable
from revoletion.inputs.fleets.inspection import feed_understood, note_movements
from revoletion.inputs.fleets.trip_headers import DUTIES
from revoletion.inputs.fleets.trip_table import TripTable
from revoletion.inputs.series.timestamps import on_the_clock
from revoletion.inputs.tables.options import split_reference
from revoletion.inputs.understood import note
from revoletion.physics.vehicle import Vehicle

FleetLoader = Loader[MovementParameters]


def load_duties(loader: FleetLoader, vehicle: Vehicle | None = None, energy_hint: str | None = None) -> Duties:
    """Without a vehicle, they have no layovers. `energy_hint` is as for `read_duties`."""
    duties = _read(loader, vehicle, energy_hint)
    if loader.params.closed:
        for other in loader.neighbours_with(MovementParameters):
            file, closed = (other.params.readable(key, None) for key in ("filename", "closed"))
            if file == loader.params.filename and not closed:
                loader.warn(
                    "closed", f"{other.name} reads the same duties and is not closed, so it drives on those days"
                )
        with loader.checking("closed"):
            return _on_open_days(loader, loader.params.closed, duties)
    return duties


def _on_open_days(loader: FleetLoader, closed: str, duties: Duties) -> Duties:
    spans, axis = load_days(loader.folder, closed, loader.class_name), loader.scope.axis
    years = range(axis.start.year, (axis.end - axis.step).year + 1)
    if not any(span.yearly or (span.first.year <= years[-1] and span.last.year >= years[0]) for span in spans):
        loader.caveat(
            "closed", f"none of its days lies in {years[0]}, the year of the run, so the fleet is never closed"
        )
    else:
        _check_year(loader, "closed")
    return duties.take(~any_holds(spans, pd.DatetimeIndex(on_the_clock(duties.departures, axis.zone))))


def _check_year(loader: FleetLoader, key: str) -> None:
    if loader.scope.steps * loader.scope.axis.dt < HOURS_PER_YEAR - 24:
        cause = (
            "the driving changes over the year, but the year is taken to be like the simulated days; simulate 365 days"
        )
        loader.caveat(key, cause)


def _read(loader: FleetLoader, vehicle: Vehicle | None, energy_hint: str | None) -> Duties:
    folder, scope = loader.folder, loader.scope
    if loader.params.data_source == "duties":
        file = TripTable.load(folder, loader.params.filename, loader.class_name, DUTIES)
        key = ("duties", file, scope.axis, scope.place, energy_hint)
        note_movements(folder, file, scope.axis.zone)
        if has_seasons(file) and not file.times(scope.axis.zone).dated.all():
            _check_year(loader, "filename")
        return folder.cached(key, lambda: read_duties(file, scope.axis, scope.place, energy_hint))
    path = find_feed(folder, loader.params.filename, loader.class_name)
    timetable = folder.cached(("timetable", path), lambda: read_timetable(path))
    operation = _operation(loader, timetable, vehicle)
    duties = folder.cached(("gtfs", path, operation, scope.axis), lambda: duties_of(timetable, operation, scope.axis))
    note(feed_understood(timetable, duties, scope.axis))
    return duties


def _operation(loader: FleetLoader, timetable: Timetable, vehicle: Vehicle | None) -> Operation:
    params, place = loader.params, loader.scope.place
    routes, chargers = None, frozenset[int]()
    with loader.checking("routes"):
        routes = routes_named(timetable, params.routes) if params.routes else None
    if vehicle and vehicle.ext_dc.power:
        with loader.checking("layover_stops"):
            every = frozenset(trip.last_stop for trip in timetable.trips)
            chargers = stops_named(timetable, params.layover_stops) if params.layover_stops else every
        if not params.layover_stops:
            loader.warn("pwr_ext_dc", "this counts on a charger at every terminus; name yours in layover_stops")
    return Operation(
        (place.latitude, place.longitude) if params.deadhead else None,
        params.detour,
        params.speed_deadhead,
        routes,
        params.gtfs_week.date() if params.gtfs_week else None,
        chargers,
        params.layover_min * 60 if chargers else 0,
    )


def source_of(loader: FleetLoader) -> tuple[Path, str | None]:
    """The file, and the sheet in it."""
    folder, params = loader.folder, loader.params
    if params.data_source == "gtfs":
        return find_feed(folder, params.filename, loader.class_name).resolve(), None
    name, options = split_reference(folder, params.filename, loader.class_name)
    return folder.find(name, loader.class_name).resolve(), options.sheet


def offered_to_later_fleets(loader: FleetLoader) -> set[tuple]:
    """The keys of the duties that fleets further down `scenario.blocks` read from this fleet's file."""
    fleets = loader.neighbours_with(MovementParameters)
    keys: set[tuple] = set()
    for fleet in fleets[[fleet.name for fleet in fleets].index(loader.name) + 1 :]:
        other = replace(loader, name=fleet.name, class_name=fleet.class_name, params=fleet.params, problems=[])
        try:
            if fleet.params.data_source in ASSIGNED and source_of(other) == source_of(loader):
                keys.update(load_duties(other).keys)
        except InputError:  # that fleet reports it
            continue
    return keys
