"""The duties, trips, sessions and rentals of one replay."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.fleets.log import Absences, FleetLog
from revoletion.mobility.rentals.bookings import FEW_REX, FEW_UNITS, TOO_LONG, Booking, Claim
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.mobility.rentals.simulation import offers_by_fleet
from revoletion.mobility.timetable import Timetable
from revoletion.physics.vehicle import Vehicle
from revoletion.replay.causes import SMALL_BATTERY
from revoletion.replay.interface import HOUR, Leg, Trip
from revoletion.replay.road import charger_leg, trip_of

_HOPELESS = {TOO_LONG: SMALL_BATTERY, FEW_UNITS: "the fleet is too small", FEW_REX: "there are too few range extenders"}


class Call(NamedTuple):
    """For some units of one fleet, which all make the same trip."""

    yard: int
    trip: Trip
    units: int = 1
    road: float = 0.0  # Wh that count as charged on the road, as the trip is beyond the range


@dataclass(slots=True, eq=False)
class Job:
    kind: str
    name: str
    identity: tuple  # the same in every scenario that has this job, so that all meet the same surprises
    options: Sequence[Sequence[Call]]  # in order of preference; the calls after the first are for range extenders
    patience: int = 0  # s
    row: int | None = None  # of the unit that the plan has for it
    hopeless: str = ""  # why no unit could ever take it

    @property
    def yard(self) -> int:
        return self.options[0][0].yard

    @property
    def trip(self) -> Trip:
        return self.options[0][0].trip


def timetabled(timetable: Timetable, yard: int, vehicle: Vehicle, axis: TimeAxis, patience: int) -> list[Job]:
    """Those that reach into the run. A session's trip is its stay, with the energy that it is to get."""
    log, length, jobs = timetable.log, axis.step.total_seconds(), []
    end, origin = round(axis.steps * length), round(axis.start.timestamp())
    for row in range(len(log.units) if log else 0):
        assert log is not None
        away = log.absences(row, axis.dt)
        leaves, returns = (np.rint(times * length).astype(int).tolist() for times in (away.leaves, away.returns))
        if timetable.kind == "session":
            energies = vehicle.law.drawn(away.energies).tolist()
            trips = [
                Trip(start, stop, 0.0, (), own, own)
                for start, stop, own in zip(returns, leaves[1:], energies, strict=False)
            ]
        else:
            trips = [
                trip_of(max(leaves[k], 0), _legs(log, row, away, k, vehicle, axis), distance, vehicle)
                for k, distance in enumerate((away.distances * away.shares(0, np.inf)).tolist())
                if min(leaves[k], returns[k] - 1) < end and returns[k] > max(leaves[k], 0)
            ]
            _look_ahead(trips, vehicle)
        for trip in trips:
            name = timetable.names.get((row, trip.leaves), "")
            is_under_way = timetable.kind != "session" and not trip.leaves and leaves[0] < 0
            identity = (name or (timetable.source, row), origin + trip.leaves)
            jobs.append(
                Job(
                    "under way" if is_under_way else timetable.kind, name, identity, [[Call(yard, trip)]], patience, row
                )
            )
    for name, start, stop, distance, why_not in timetable.undriven:
        if start < end:
            trip = Trip(max(start, 0), stop, distance * (stop - max(start, 0)) / max(stop - start, 1), (), 0.0, 0.0)
            jobs.append(
                Job("duty", name, (), [[Call(yard, trip)]], hopeless=f"the plan has no unit for it ({why_not})")
            )
    return jobs


def _legs(log: FleetLog, row: int, away: Absences, k: int, vehicle: Vehicle, axis: TimeAxis) -> list[Leg]:
    """Of a unit's trip, from the run's start on."""
    length, first, last = axis.step.total_seconds(), max(away.leaves[k], 0), away.returns[k]
    if log.exact is None:
        at = row, slice(int(first), int(last))
        ways = np.where(log.external("ext_dc", at), "ext_dc", "")
        if vehicle.ext_ac.power:
            ways = np.where(log.external("ext_ac", at), "ext_ac", ways)
        runs = groupby(zip(ways.tolist(), vehicle.law.drawn(log.consumption[at], axis.dt).tolist(), strict=True))
        counted = ((way, energy, len(list(steps))) for (way, energy), steps in runs)
        return [charger_leg(round(count * length), count * energy, way, vehicle) for way, energy, count in counted]
    stops, edges = away.layovers, [first, last]
    if stops:
        own = slice(np.searchsorted(stops.returns, first, "right"), np.searchsorted(stops.leaves, last))
        edges[1:1] = np.column_stack([stops.leaves[own], stops.returns[own]]).ravel().clip(first, last).tolist()
    per_second = float(vehicle.law.drawn(away.energies[k]) / ((last - away.leaves[k]) * length))
    seconds = [stop - start for start, stop in pairwise(round(edge * length) for edge in edges)]
    return [
        charger_leg(own, own * per_second, "ext_dc" if j % 2 else "", vehicle) for j, own in enumerate(seconds) if own
    ]


def _look_ahead(trips: Sequence[Trip], vehicle: Vehicle) -> None:
    rate = vehicle.law.stored(vehicle.charger.to_battery) * float(np.mean(vehicle.charger.curve.shares)) / HOUR
    for later, trip in pairwise(reversed(trips)):
        beyond = max(later.need, later.need_with_later) - rate * (later.leaves - trip.returns)
        trip.need_with_later = trip.need + max(beyond, 0.0)


def rentals(fleets: Sequence[RentalFleet], yards: Mapping[str, int], axis: TimeAxis, seed: int) -> list[Job]:
    length, origin = round(axis.step.total_seconds()), round(axis.start.timestamp())
    by_name, jobs = {fleet.name: fleet for fleet in fleets}, []

    def calls(fleet: RentalFleet, booking: Booking) -> Iterator[Call]:
        claims: list[tuple[RentalFleet, Claim]] = [(fleet, booking.own)]
        claims += [(by_name[fleet.rex_cs], booking.rex)] if fleet.rex_cs and booking.rex else []
        for own, claim in claims:
            way, vehicle = "ext_dc" if own.at_dc else "", own.vehicle
            leg = charger_leg(booking.duration * length, vehicle.law.drawn(claim.energy), way, vehicle)
            trip = trip_of(booking.step * length, [leg], booking.distance, vehicle)
            yield Call(yards[own.name], trip, claim.count, booking.energy_road if own is fleet else 0.0)

    for name, (requests, offered) in offers_by_fleet(fleets, axis, seed).items():
        for usecase, offers in zip(requests["usecase"].tolist(), offered, strict=True):
            booking = offers[0][1]
            options = [list(calls(*offer)) for offer in offers]
            hopeless = booking.reason and _HOPELESS.get(booking.reason, "a unit cannot be charged for it")
            identity = name, origin + booking.step * length
            jobs.append(Job("rental", usecase, identity, options, booking.own.patience * length, hopeless=hopeless))
    return jobs


def told_apart(jobs: Sequence[Job]) -> None:
    """Number those of one fleet that have the same identity."""
    seen: dict[int, Counter[tuple]] = defaultdict(Counter)
    for job in jobs:
        count = seen[-1 if job.kind == "rental" else job.yard]
        count[job.identity] += 1
        job.identity = (*job.identity, count[job.identity])
