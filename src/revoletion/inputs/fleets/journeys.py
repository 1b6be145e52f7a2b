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
    exact, layovers = [], np.zeros(log.atbase.shape) if trips.layovers else None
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
        stops = None
        if trips.layovers and layovers is not None:
            its = slice(*np.searchsorted(trips.layovers.units, [k, k + 1]))
            starts, ends = trips.layovers.starts[its], trips.layovers.ends[its]
            layovers[k] = Overlap(starts, ends, axis).mean(np.ones(len(starts)))
            stops = _in_steps(starts, ends, np.zeros(len(starts)), np.zeros(len(starts)), axis)
        away = _in_steps(trips.departures[own], trips.arrivals[own], trips.energies[own], trips.distances[own], axis)
        exact.append(replace(away, layovers=stops))
    return replace(log, exact=tuple(exact), layovers=layovers)


def _in_steps(starts: Indices, ends: Indices, energies: Array, distances: Array, axis: TimeAxis) -> Absences:
    origin, step, lasts = axis.start.value, axis.step.value, ends > starts
    return Absences((starts[lasts] - origin) / step, (ends[lasts] - origin) / step, energies[lasts], distances[lasts])
