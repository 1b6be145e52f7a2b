"""Trips at their exact times, laid onto the steps of a fleet's log."""

from dataclasses import dataclass, replace

import numpy as np

from revoletion.common.time_axis import HOUR, Array, Indices, TimeAxis
from revoletion.inputs.fleets.log import Absences, FleetLog
from revoletion.inputs.series.resample import Overlap, departure_steps


@dataclass(frozen=True)
class Layovers:
    """Stops at an external DC charger within trips, sorted by unit and then by start."""

    units: Indices
    starts: Indices  # UTC nanoseconds
    ends: Indices


@dataclass(frozen=True)
class Journeys:
    """One entry a trip, sorted by unit and then by departure. A unit's trips do not overlap."""

    units: Indices  # rows of the log
    departures: Indices  # UTC nanoseconds
    arrivals: Indices
    distances: Array  # km
    energies: Array  # Wh
    layovers: Layovers | None = None


def with_journeys(log: FleetLog, trips: Journeys, axis: TimeAxis, size: float | None, eff_storage: float) -> FleetLog:
    """An empty log with these trips. `size` is a battery's in Wh, or None for combustion vehicles."""
    bounds = np.searchsorted(trips.units, np.arange(len(log.units) + 1))
    leaving, returning = ((times - axis.start.value) / axis.step.value for times in (trips.departures, trips.arrivals))
    exact = []
    for k in range(len(log.units)):
        own = slice(bounds[k], bounds[k + 1])
        overlap = Overlap(trips.departures[own], trips.arrivals[own], axis)
        hours = (trips.arrivals[own] - trips.departures[own]) / HOUR.value
        log.atbase[k] = ~overlap.any(np.ones(len(hours), dtype=bool))
        log.consumption[k] = overlap.mean(trips.energies[own] / hours)
        log.tour_dist[k] = overlap.at_start(trips.distances[own])
        if size:
            # Trips without a whole step at base between them all need their charge when the first one leaves.
            leaves = departure_steps(log.atbase[k])[overlap.first_steps]
            log.dsoc[k] = overlap.at_start(trips.energies[own] / eff_storage / size, leaves)
        exact.append(Absences(leaving[own], returning[own], trips.energies[own], trips.distances[own]))
    layovers = _shares(trips.layovers, len(log.units), axis) if trips.layovers else None
    return replace(log, exact=tuple(exact), layovers=layovers)


def _shares(stops: Layovers, units: int, axis: TimeAxis) -> Array:
    bounds = np.searchsorted(stops.units, np.arange(units + 1))
    shares = np.zeros((units, axis.steps))
    for k in range(units):
        own = slice(bounds[k], bounds[k + 1])
        shares[k] = Overlap(stops.starts[own], stops.ends[own], axis).mean(np.ones(own.stop - own.start))
    return shares
