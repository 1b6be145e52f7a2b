"""A feed's bus trips, each with its times, its end stops and its length."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, Indices
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.fleets.gtfs.calendar import Calendar
from revoletion.inputs.fleets.gtfs.feed import Feed, FeedFile
from revoletion.inputs.fleets.gtfs.geometry import SHORTEST_SHARE, points_of, read_shapes
from revoletion.inputs.place import great_circle
from revoletion.inputs.tables.cells import folded, quoted
from revoletion.inputs.tables.options import parse_zone

_BUSES = (3, 11, 800, *range(200, 210), *range(700, 717))  # with trolleybuses and coaches
_SAME_VEHICLE = (4, 5)  # transfer types
_USUAL_SPEED = 20 / 3600  # km/s, if no trip of the feed shows one
_FASTEST = 150 / 3600  # km/s
_DAY = 86400


class Trip(NamedTuple):
    start: int  # seconds into the service day
    end: int
    name: str
    route: str
    agency: str
    service: str
    block: str
    first_stop: int  # in `Timetable.stops`
    last_stop: int
    km: float
    repeats: bool = False  # one run of a pattern in frequencies.txt


@dataclass(frozen=True)
class Stops:
    points: Array
    names: list[set[str]]  # all that each may be called, as `folded` gives it


@dataclass(frozen=True, eq=False)
class Timetable:
    path: Path
    zone: str
    calendar: Calendar
    stops: Stops
    routes: dict[str, tuple[str, ...]]  # the short name, the id and the long name of each bus route, by id
    trips: list[Trip]  # by departure
    follows: dict[str, list[str]]  # by trip, those that transfers.txt gives the same vehicle before it


def read_timetable(path: Path) -> Timetable:
    feed = Feed(path)
    routes = feed.read("routes.txt", ("route_id", "route_type"), ("agency_id", "route_short_name", "route_long_name"))
    types = routes.numbers("route_type", required=True)
    routes = routes.take(np.flatnonzero(np.isin(types, _BUSES)))
    trips = feed.read("trips.txt", ("route_id", "service_id", "trip_id"), ("block_id", "shape_id"))
    trips = trips.take(np.flatnonzero(trips.positions("route_id", routes.texts("route_id")) >= 0))
    if not len(trips):
        found = ", ".join(f"{kind:g}" for kind in np.unique(types))
        raise InputError.at(path, f"the feed has no bus trips; its route_type is {found}, and buses have 3, 11 or 700")
    stop_ids, stops = _read_stops(feed)
    agencies = dict(zip(routes.texts("route_id"), routes.texts("agency_id"), strict=True))
    names = zip(*(routes.texts(f"route_{key}") for key in ("short_name", "id", "long_name")), strict=True)
    return Timetable(
        path,
        _zone(feed),
        Calendar(feed, set(trips.texts("service_id"))),
        stops,
        {own[1]: tuple(filter(None, own)) for own in names},
        sorted(_with_frequencies(feed, _timed_trips(feed, trips, agencies, stop_ids, stops))),
        _read_transfers(feed),
    )


def _zone(feed: Feed) -> str:
    agencies = feed.read("agency.txt", ("agency_timezone",))
    try:
        if (zone := parse_zone(agencies.texts("agency_timezone")[0])) != "local" and ":" not in zone:
            return zone
    except ValueError:
        pass
    raise InputError.at(agencies.place, "the first agency_timezone must be a name such as Europe/Berlin")


def _read_stops(feed: Feed) -> tuple[np.ndarray, Stops]:
    file = feed.read("stops.txt", ("stop_id", "stop_lat", "stop_lon"), ("stop_name", "stop_code", "parent_station"))
    ids = file.texts("stop_id")
    points, parents = points_of(file, "stop", required=False), file.positions("parent_station", ids)
    own = [
        set(map(folded, row)) - {""} for row in zip(ids, file.texts("stop_name"), file.texts("stop_code"), strict=True)
    ]
    names = [own[k] | own[parent] if parent >= 0 else own[k] for k, parent in enumerate(parents)]
    inherits = np.isnan(points).any(axis=1) & (parents >= 0)
    points[inherits] = points[parents[inherits]]
    return ids, Stops(points, names)


class _Calls(NamedTuple):
    """The rows of stop_times.txt, by trip and then in sequence."""

    trips: Indices
    stops: Indices
    departures: Array  # s; NaN where there is none
    arrivals: Array
    stated: Array  # shape_dist_traveled
    straight: Array  # km from stop to stop, summed


def _read_calls(feed: Feed, trip_ids: np.ndarray, stop_ids: np.ndarray, stops: Stops) -> _Calls:
    optional = ("stop_id", "arrival_time", "departure_time", "shape_dist_traveled")
    file = feed.read("stop_times.txt", ("trip_id", "stop_sequence"), optional)
    # On-demand trips call at areas, which have no stop_id.
    file = file.take(np.flatnonzero((file.positions("trip_id", trip_ids) >= 0) & (file.texts("stop_id") != "")))
    file = file.take(np.lexsort((file.numbers("stop_sequence", required=True), file.positions("trip_id", trip_ids))))
    at = file.positions("stop_id", stop_ids)
    file.refuse(at < 0, "stop_id", "is not in stops.txt")
    points = stops.points[at]
    file.refuse(np.isnan(points).any(axis=1), "stop_id", "has no stop_lat and stop_lon in stops.txt")
    leaves, comes = file.seconds("departure_time"), file.seconds("arrival_time")
    return _Calls(
        file.positions("trip_id", trip_ids),
        at,
        np.where(np.isnan(leaves), comes, leaves),
        np.where(np.isnan(comes), leaves, comes),
        file.numbers("shape_dist_traveled"),
        np.append(0.0, np.cumsum(great_circle(points[:-1], points[1:]))),
    )


def _timed_trips(
    feed: Feed, file: FeedFile, agencies: dict[str, str], stop_ids: np.ndarray, stops: Stops
) -> list[Trip]:
    calls = _read_calls(feed, file.texts("trip_id"), stop_ids, stops)
    bounds = np.searchsorted(calls.trips, np.arange(len(file) + 1))
    timed = np.flatnonzero(~np.isnan(calls.departures))
    timed_bounds = np.searchsorted(timed, bounds)
    kept = np.flatnonzero((np.diff(bounds) > 1) & (np.diff(timed_bounds) > 0))
    if not len(kept):
        raise InputError(f"{feed.path}, stop_times.txt: no bus trip has two stops and a time")
    if len(kept) < len(file):
        warn(
            "trips_left_out",
            "%d bus trips have no times or only one stop, and are left out",
            len(file) - len(kept),
            where=feed.path,
        )
    file, first, last = file.take(kept), bounds[kept], bounds[kept + 1] - 1
    km = _lengths(feed, file, calls, stops, first, last)
    starts, ends = _times(
        feed, calls, km, (first, last), (timed[timed_bounds[kept]], timed[timed_bounds[kept + 1] - 1])
    )
    routes = file.texts("route_id")
    texts: tuple[Any, ...] = (
        file.texts("trip_id"),
        routes,
        [agencies[route] for route in routes],
        *map(file.texts, ("service_id", "block_id")),
    )
    places = (calls.stops[first].tolist(), calls.stops[last].tolist(), km.tolist())
    return [Trip._make((*row, False)) for row in zip(starts.tolist(), ends.tolist(), *texts, *places, strict=True)]


def _lengths(feed: Feed, file: FeedFile, calls: _Calls, stops: Stops, first: Indices, last: Indices) -> Array:
    shape_ids = file.texts("shape_id")
    shapes = read_shapes(feed, sorted(set(shape_ids) - {""}))

    @cache
    def along(shape: str, ends: tuple[int, int], stated: tuple[float, float], straight: float) -> float:
        return shapes[shape].length(stops.points[list(ends)], np.array(stated), straight)

    straight, stated = calls.straight[last] - calls.straight[first], np.nan_to_num(calls.stated)
    km = straight.copy()
    for k, (name, i, j) in enumerate(zip(shape_ids, first, last, strict=True)):
        if name in shapes:
            km[k] = along(name, (calls.stops[i], calls.stops[j]), (stated[i], stated[j]), round(straight[k], 3))
    # Where no bus could drive the line in time, it is a stop that is misplaced.
    is_too_far = straight > _FASTEST * (calls.arrivals[last] - calls.departures[first])
    if len(short := np.flatnonzero((km < SHORTEST_SHARE * straight) & ~is_too_far)):
        caveat(
            "shape_too_short",
            "%d of %d bus trips have a shape that is far shorter than the line through their stops, and count as that "
            "line. The first is %s, with %.1f km against %.1f km",
            *(len(short), len(km), quoted(file.texts("trip_id")[short[0]]), km[short[0]], straight[short[0]]),
            where=feed.path,
        )
        km[short] = straight[short]
    if bare := sum(name not in shapes for name in shape_ids):
        warn(
            "trips_without_shape",
            "%d of %d bus trips have no shape. They count as straight lines from stop to stop, which is too short",
            bare,
            len(km),
            where=feed.path,
        )
    return km


def _times(
    feed: Feed, calls: _Calls, km: Array, ends: tuple[Indices, Indices], timed: tuple[Indices, Indices]
) -> tuple[Indices, Indices]:
    """Where a trip's first or last stops have no time, it covers them at the speed that is usual in the feed."""
    start = calls.departures[timed[0]]
    end = np.where(timed[1] > timed[0], calls.arrivals[timed[1]], start)
    end = np.where(end < start - _DAY / 2, end + _DAY, end)  # 02:15 for 26:15
    whole = (timed[0] == ends[0]) & (timed[1] == ends[1]) & (end > start) & (km > 0)
    speed = np.median(km[whole] / (end - start)[whole]) if whole.any() else _USUAL_SPEED
    stretch = km / np.maximum(calls.straight[ends[1]] - calls.straight[ends[0]], 1e-9) / speed
    before, after = (
        np.abs(calls.straight[stop] - calls.straight[known]) * stretch for stop, known in zip(ends, timed, strict=True)
    )
    falls = end < start
    start, end = start - before, np.where(falls, start - before + km / speed, end + after)
    if guessed := np.count_nonzero((before + after > 0) | falls):
        warn(
            "times_estimated",
            "%d of %d bus trips lack a usable time at their first or last stop; it is estimated at %.0f km/h",
            guessed,
            len(km),
            speed * 3600,
            where=feed.path,
        )
    return np.rint(start).astype(np.int64), np.rint(np.maximum(end, start + 1)).astype(np.int64)


def _with_frequencies(feed: Feed, trips: list[Trip]) -> list[Trip]:
    file = feed.read("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"))
    names = [trip.name for trip in trips]
    file = file.take(np.flatnonzero(file.positions("trip_id", names) >= 0))
    headways = file.numbers("headway_secs", required=True)
    file.refuse(headways < 1, "headway_secs", "must be at least 1")
    starts, ends = (file.seconds(column, required=True) for column in ("start_time", "end_time"))
    ends = np.where(ends < starts, ends + _DAY, ends)
    if ((ends - starts) / headways).sum() > limits.MAX_REQUESTS:
        raise InputError.at(file.place, f"its headways make more trips than the limit of {limits.MAX_REQUESTS:,}")
    patterns = file.positions("trip_id", names).tolist()
    runs = [
        trips[k]._replace(start=start, end=start + trips[k].end - trips[k].start, repeats=True)
        for k, first, stop, headway in zip(patterns, starts, ends, headways, strict=True)
        for start in range(int(first), int(stop), int(headway))
    ]
    repeated = set(patterns)
    return runs + [trip for k, trip in enumerate(trips) if k not in repeated]


def _read_transfers(feed: Feed) -> dict[str, list[str]]:
    file = feed.read("transfers.txt", (), ("transfer_type", "from_trip_id", "to_trip_id"))
    file = file.take(np.flatnonzero(np.isin(file.numbers("transfer_type"), _SAME_VEHICLE)))
    follows: dict[str, list[str]] = {}
    for earlier, later in zip(file.texts("from_trip_id"), file.texts("to_trip_id"), strict=True):
        follows.setdefault(later, []).append(earlier)
    return follows
