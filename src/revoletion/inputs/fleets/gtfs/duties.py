"""The duties of a run: each block of each service day, with its empty runs and its layovers."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.common.warnings import warn
from revoletion.inputs.fleets.duties import Duties, objects, refuse_too_many
from revoletion.inputs.fleets.gtfs import checks
from revoletion.inputs.fleets.gtfs.blocks import blocks_of, trips_of
from revoletion.inputs.fleets.gtfs.calendar import date_of, day_of, zero_of
from revoletion.inputs.fleets.gtfs.timetable import Timetable, Trip
from revoletion.inputs.parameters.declarations import suggest
from revoletion.inputs.place import great_circle
from revoletion.inputs.series.timestamps import SECOND
from revoletion.inputs.tables.cells import folded, quoted


@dataclass(frozen=True)
class Operation:
    """What a feed does not say."""

    depot: tuple[float, float] | None = None  # latitude and longitude; None leaves out all empty runs
    detour: float = 1.3
    speed: float = 25.0  # km/h
    routes: frozenset[str] | None = None  # ids; None for all
    week: datetime.date | None = None
    chargers: frozenset[int] = frozenset()  # stops
    shortest_layover: float = 0.0  # s

    def drives(self, trip: Trip) -> bool:
        return self.routes is None or trip.route in self.routes


class _Duty(NamedTuple):
    """A block, with times in nanoseconds from the start of its service day."""

    name: str
    trips: int  # a hash, which tells whether another fleet's duty of this name is the same
    departure: int
    arrival: int
    km: float
    empty: float  # of these km
    layovers: tuple[tuple[int, int], ...]


def routes_named(timetable: Timetable, names: Iterable[str]) -> frozenset[str]:
    """By the short name that passengers know, else by id or long name."""
    routes = timetable.routes
    found: set[str] = set()
    for name in map(folded, names):
        own = [route for route, called in routes.items() if folded(called[0]) == name]
        own = own or [route for route, called in routes.items() if name in map(folded, called)]
        if not own:
            known = list(dict.fromkeys(called[0] for called in routes.values()))
            listed = ", ".join(known[:30]) + (", ..." if len(known) > 30 else "")
            raise InputError(f"{timetable.path} has no bus route {quoted(name)}; it has {listed}")
        if _are_unrelated(timetable, own):
            choices = f"several networks have a route {quoted(name)}, with the ids {', '.join(own)}"
            if not (own := [route for route in own if folded(route) == name]):
                raise InputError.at(timetable.path, f"{choices}; name yours by its id")
            warn("route_by_id", "%s; only that with the id %s is driven", choices, own[0], where=timetable.path)
        found.update(own)
    return frozenset(found)


def _are_unrelated(timetable: Timetable, routes: list[str]) -> bool:
    """A line may have a route for each of its variants, but not in two agencies or far apart."""
    trips = list({trip.route: trip for trip in timetable.trips if trip.route in routes}.values())
    points = timetable.stops.points[[trip.first_stop for trip in trips]]
    return len(trips) > 1 and (
        len({trip.agency for trip in trips}) > 1 or great_circle(points, points[0]).max() > checks.FARTHEST_DEPOT
    )


def stops_named(timetable: Timetable, names: Iterable[str]) -> frozenset[int]:
    """By id, code or name; a station stands for all its stops."""
    found: set[int] = set()
    termini = {trip.last_stop for trip in timetable.trips}
    for name in map(folded, names):
        own = {stop for stop, called in enumerate(timetable.stops.names) if name in called}
        if not own:
            known = {word for stop in termini for word in timetable.stops.names[stop]}
            raise InputError(f"{timetable.path} has no stop {quoted(name)}{suggest(name, known)}")
        if not own & termini:
            warn(
                "stop_unused",
                "no bus trip ends at the stop %s, so no bus charges there",
                quoted(name),
                where=timetable.path,
            )
        found |= own
    return frozenset(found)


def duties_of(timetable: Timetable, operation: Operation, axis: TimeAxis) -> Duties:
    if operation.depot:
        checks.check_depot(timetable, operation.depot)
    checks.check_zone(timetable, axis.zone)
    first, last = (day_of(time.date()) for time in (axis.start, axis.end - pd.Timedelta(1)))
    # A service day's times may pass 24:00, and its first bus may leave the depot before midnight.
    overhang = max(trip.end for trip in timetable.trips) // 86400
    days = range(first - overhang - 2, last + 3)
    calendar, week = timetable.calendar, _week(timetable, operation, first, last)
    services = [calendar.services(week[date_of(day).weekday()] if week else day) for day in days]
    running_trips = {running: trips_of(timetable, running) for running in set(services)}
    patterns = {running: _day(timetable, operation, trips) for running, (trips, _) in running_trips.items()}
    refuse_too_many(sum(len(patterns[running]) for running in services), timetable.path)
    in_run = {day: running for day, running in zip(days, services, strict=True) if first <= day <= last}
    checks.check_days(timetable, [(day, bool(patterns[running])) for day, running in in_run.items()])
    checks.check_expiry(timetable, operation.routes, *((min(week), max(week)) if week else (first, last)))
    driven = [duty for running in in_run.values() for duty in patterns[running]]
    checks.check_empty_runs(timetable, sum(duty.empty for duty in driven), sum(duty.km for duty in driven))
    doubles = {trip for running in set(in_run.values()) for trip in running_trips[running][1]}
    if names := sorted({trip.name for trip in doubles if operation.drives(trip)}):
        warn(
            "trips_listed_twice",
            "%d trips, such as %s, repeat another of the same day, route, times and block, and are left out",
            *(len(names), quoted(names[0])),
            where=timetable.path,
        )
    counts = [len(patterns[running]) for running in services]
    rows = [duty for running in services for duty in patterns[running]]
    zeros = np.repeat([zero_of(day, timetable.zone) for day in days], counts)
    return Duties(
        objects(duty.name for duty in rows),
        objects((duty.name, day, duty.trips) for duty, day in zip(rows, np.repeat(days, counts).tolist(), strict=True)),
        zeros + np.array([duty.departure for duty in rows], dtype=np.int64),
        zeros + np.array([duty.arrival for duty in rows], dtype=np.int64),
        np.array([duty.km for duty in rows]),
        np.full(len(rows), np.nan),
        objects(duty.layovers for duty in rows),
    ).within(axis)


def _week(timetable: Timetable, operation: Operation, first: int, last: int) -> list[int] | None:
    calendar = timetable.calendar
    covers = f"{timetable.path}: the feed covers {calendar.span}"
    if operation.week is None:
        if first < calendar.first or last > calendar.last:
            raise InputError(
                f"{covers}, but the run needs {date_of(first)} to {date_of(last)}; set gtfs_week to a date of the "
                "feed, whose week is then repeated"
            )
        return None
    day = day_of(operation.week)
    monday = day - operation.week.weekday()
    if monday > calendar.last or monday + 6 < calendar.first:
        raise InputError(f"{covers}, but gtfs_week is {operation.week}; choose one of those dates")
    week = calendar.week_of(day)
    if lacking := [f"{date_of(d):%A}" for d in week if not calendar.first <= d <= calendar.last]:
        warn("week_incomplete", "%s, so the week that is repeated has no duties on %s", covers, ", ".join(lacking))
    return week


def _day(timetable: Timetable, operation: Operation, running: list[Trip]) -> list[_Duty]:
    duties = []
    for name, trips in blocks_of(timetable, running):
        if own := list(filter(operation.drives, trips)):
            duties.append(_duty(name, own, timetable, operation))
    return duties


def _duty(name: str, trips: list[Trip], timetable: Timetable, operation: Operation) -> _Duty:
    # The empty runs: out, from each trip's last stop to the next one's first, and home.
    empty = np.zeros(len(trips) + 1)
    if operation.depot:
        points = timetable.stops.points
        origins = np.vstack([operation.depot, points[[trip.last_stop for trip in trips]]])
        goals = np.vstack([points[[trip.first_stop for trip in trips]], operation.depot])
        empty = great_circle(origins, goals) * operation.detour
    seconds = np.rint(empty / operation.speed * 3600).astype(int).tolist()
    departure, busy_until, layovers = trips[0].start - seconds[0], trips[0].end, []
    for earlier, later, transfer in zip(trips, trips[1:], seconds[1:], strict=False):
        wait = later.start - transfer - busy_until
        if earlier.last_stop in operation.chargers and wait > 0 and wait >= operation.shortest_layover:
            layovers.append(((busy_until - departure) * SECOND, (busy_until + wait - departure) * SECOND))
        busy_until = max(busy_until, later.end)  # real feeds let a block's trips overlap
    km = sum(trip.km for trip in trips) + float(empty.sum())
    arrival = (busy_until + seconds[-1]) * SECOND
    return _Duty(name, hash(tuple(trips)), departure * SECOND, arrival, km, float(empty.sum()), tuple(layovers))
