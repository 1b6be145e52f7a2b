"""A fleet log from a list of trips, as a logbook or a telematics export gives it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revoletion.common.time_axis import HOUR, Array, Indices, TimeAxis
from revoletion.common.warnings import logger
from revoletion.inputs.fleets import trip_amounts
from revoletion.inputs.fleets.consumption import Consumption
from revoletion.inputs.fleets.journeys import Journeys, with_journeys
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.fleets.log_file import empty_log, frozen
from revoletion.inputs.fleets.trip_table import Times, TripTable
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.timestamps import local_label
from revoletion.inputs.tables.cells import quoted

_NAMELESS = "the trip names no vehicle"


@dataclass(frozen=True)
class Vehicles:
    names: list[str]  # in file order; empty if the file has no such column, and so is of one vehicle
    of_trip: Indices  # -1 where the cell is empty


def read_vehicles(
    folder: InputFolder,
    file: TripTable,
    axis: TimeAxis,
    fleet: str,
    vehicles: Mapping[str, int],
    num: int,
    size: float | None,
    eff_storage: float,
    consumption: Consumption,
) -> FleetLog:
    """The first `num` of some vehicles, each with its position in the file. `size` is None for combustion."""

    def read() -> FleetLog:
        return _to_log(file, axis, fleet, vehicles, num, size, eff_storage, consumption)

    if consumption.by_temp:  # a series of temperatures makes no key
        return read()
    return folder.cached(("trips log", file, axis, fleet, *vehicles, num, size, eff_storage, consumption), read)


def distance_of(file: TripTable, axis: TimeAxis, vehicles: Sequence[int]) -> float:
    """The km that the vehicles at these positions drive on `axis`. A cell without a number counts as 0."""
    if not vehicles:
        return 0.0
    times = file.dated_times(axis.zone)
    left = np.isin(vehicles_of(file).of_trip, vehicles) & file.within(axis)
    km = np.nan_to_num(trip_amounts.distances(file, np.zeros_like(left))[left]).clip(0)
    return float(km @ shares_within(times.starts[left], times.ends[left], axis))


def shares_within(starts: Indices, ends: Indices, axis: TimeAxis) -> Array:
    """The share of each span of time that lies on the axis."""
    inside = np.minimum(ends, axis.end.value) - np.maximum(starts, axis.start.value)
    return np.maximum(inside, 0) / np.maximum(ends - starts, 1)


def vehicles_of(file: TripTable) -> Vehicles:
    j = file.headers.one("vehicle")
    if j is None:
        return Vehicles([], np.zeros(len(file.rows), dtype=np.int64))
    names = file.texts(j)
    if (names == "").all():
        raise file.error(0, _NAMELESS)
    # One vehicle may be typed as Van 1 and as VAN 1.
    codes, _ = pd.factorize(np.array([name.casefold() or None for name in names], dtype=object))
    return Vehicles([name for name in names[np.unique(codes, return_index=True)[1]] if name], codes)


def _to_log(
    file: TripTable,
    axis: TimeAxis,
    fleet: str,
    chosen: Mapping[str, int],
    num: int,
    size: float | None,
    eff_storage: float,
    consumption: Consumption,
) -> FleetLog:
    vehicles, times = vehicles_of(file), file.dated_times(axis.zone)
    log = empty_log(file.path, list(chosen), axis, fleet, num)
    unit_of = np.full(max(len(vehicles.names), 1), -1)
    unit_of[list(chosen.values())[:num]] = np.arange(num)
    units = unit_of[vehicles.of_trip]
    within = file.within(axis)
    for k in np.flatnonzero(within & (vehicles.of_trip < 0))[:1]:
        raise file.error(k, _NAMELESS)
    needed = (units >= 0) & within
    order = np.flatnonzero(needed)[np.lexsort((times.starts[needed], units[needed]))]
    file.refuse_reversed(needed, axis.zone)
    _refuse_overlaps(file, vehicles, times, order, axis.zone)
    departures, arrivals = times.starts[order], times.ends[order]
    km = trip_amounts.distances(file, needed)[order]
    given = np.zeros(len(order)) if size is None else trip_amounts.energies(file, needed, consumption.hint)[order]
    trip_amounts.warn_if_implausible(file, km, given, (arrivals - departures) / HOUR.value)

    energies = consumption.energies(given, km, departures, arrivals, axis)
    log = with_journeys(log, Journeys(units[order], departures, arrivals, km, energies), axis, size, eff_storage)
    logger.info("%s: read %d trips of %d of %d vehicles", file.path, len(order), num, len(unit_of))
    return frozen(log)


def _refuse_overlaps(file: TripTable, vehicles: Vehicles, times: Times, order: Indices, zone: str) -> None:
    codes, departures, arrivals = vehicles.of_trip[order], times.starts[order], times.ends[order]
    for k in np.flatnonzero((codes[1:] == codes[:-1]) & (departures[1:] < arrivals[:-1]))[:1]:
        name = quoted(vehicles.names[codes[k]]) if vehicles.names else "the only vehicle"
        hint = "" if vehicles.names else "; name the vehicles in a column 'vehicle', or set data_source to duties"
        raise file.error(
            order[k + 1],
            f"{name} leaves at {local_label(departures[k + 1], zone)}, but the trips overlap: that of line "
            f"{file.table.line(file.rows[order[k]])} lasts until {local_label(arrivals[k], zone)}{hint}",
        )
