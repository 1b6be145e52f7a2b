"""Whether a feed fits the site and the run."""

from collections import Counter
from itertools import groupby

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.warnings import caveat
from revoletion.inputs.fleets.gtfs.calendar import date_of
from revoletion.inputs.fleets.gtfs.timetable import Timetable
from revoletion.inputs.place import great_circle, standard_hours

FARTHEST_DEPOT = 200  # km from the nearest stop; beyond it the coordinates are those of another place
_IDLE_DAYS = 7  # in a row, before that earns a warning
_MOST_EMPTY = 1 / 3  # of the distance


def check_depot(timetable: Timetable, depot: tuple[float, float]) -> None:
    termini = timetable.stops.points[sorted({trip.first_stop for trip in timetable.trips})]
    if (km := great_circle(termini, np.array(depot)).min()) > FARTHEST_DEPOT:
        raise InputError.at(
            timetable.path,
            f"the nearest terminus is {km:,.0f} km from the depot; set scenario.latitude and "
            "scenario.longitude to the depot's place, or deadhead to False",
        )


def check_zone(timetable: Timetable, zone: str) -> None:
    if hours := abs(standard_hours(zone) - standard_hours(timetable.zone)):
        caveat(
            "zone_of_another_feed",
            "its times are those of %s, which differ by %g h from the scenario's in %s; check scenario.timezone and "
            "the coordinates",
            *(timetable.zone, hours, zone),
            where=timetable.path,
        )


def check_empty_runs(timetable: Timetable, empty: float, whole: float) -> None:
    if empty > _MOST_EMPTY * whole:
        caveat(
            "long_empty_runs",
            "%.0f %% of the distance is empty runs; check that the scenario's coordinates are the depot's, that routes "
            "has only its lines, and that the trips have a block_id",
            100 * empty / whole,
            where=timetable.path,
        )


def check_days(timetable: Timetable, days: list[tuple[int, bool]]) -> None:
    """`days` are those of the run, each with whether it has a duty."""
    for busy, group in groupby(days, key=lambda day: day[1]):
        idle = [date_of(day) for day, _ in group]
        if not busy and len(idle) >= min(_IDLE_DAYS, len(days)):
            caveat(
                "days_without_duties",
                "%s has no bus duty from %s to %s; gtfs_week repeats a week that has",
                *(timetable.path, idle[0], idle[-1]),
            )
            return


def check_expiry(timetable: Timetable, routes: frozenset[str] | None, first: int, last: int) -> None:
    """A feed's calendar often goes on for a few lines after the timetable as a whole has ended."""
    calendar = timetable.calendar
    trips = Counter(trip.service for trip in timetable.trips if routes is None or trip.route in routes)
    days = range(max(calendar.first, first - 366), min(calendar.last, last + 366) + 1)
    counts = np.array([sum(trips[service] for service in calendar.services(day)) for day in days])
    end = days[np.flatnonzero(2 * counts >= counts.max())[-1]] if counts.any() else last
    if end + 2 < last and days[-1] - end >= _IDLE_DAYS:  # more than a weekend
        caveat(
            "timetable_fades",
            "after %s, no day has even half the trips of its busiest, as if most of the timetable had ended; "
            "set gtfs_week to a date before that",
            date_of(end),
            where=timetable.path,
        )
