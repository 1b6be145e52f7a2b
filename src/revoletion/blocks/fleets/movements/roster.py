"""Which duties a fleet drives with which unit, and which it leaves to the next fleet or to nobody."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from revoletion.blocks.fleets.movements.duty_sources import FleetLoader, load_duties, offered_to_later_fleets, source_of
from revoletion.blocks.fleets.movements.parameters import load_consumption
from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, Indices, Mask, TimeAxis
from revoletion.common.warnings import logger, warn
from revoletion.inputs.fleets.duties import Duties, Objects, objects
from revoletion.inputs.fleets.journeys import Journeys, Layovers, with_journeys
from revoletion.inputs.fleets.log import Absences, FleetLog
from revoletion.inputs.fleets.log_file import empty_log, frozen
from revoletion.inputs.fleets.trips import shares_within
from revoletion.inputs.series.timestamps import local_label
from revoletion.inputs.tables.cells import quoted
from revoletion.mobility.duties.assignment import NOBODY, Assignment, Terms, assign
from revoletion.mobility.duties.levels import levels_around
from revoletion.mobility.duties.rotation import ChargingPolicy
from revoletion.model.dispatch import Dispatch
from revoletion.physics.vehicle import Vehicle, battery_of


@dataclass(frozen=True)
class Roster:
    """`duties` are those that the fleets before this one have left."""

    fleet: str
    source: tuple[Path, str | None]
    vehicle: Vehicle | None

    duties: Duties
    assignment: Assignment
    why_not: Objects  # with the reasons of the fleets before
    unserved: Mask  # neither driven nor offered to a later fleet
    run: TimeAxis

    @property
    def dist_unserved(self) -> float:
        left = self.duties.take(self.unserved)
        return float(left.distances @ shares_within(left.departures, left.arrivals, self.run))

    @property
    def _by_unit(self) -> Indices:
        """The duties that are driven, by unit and then by departure."""
        units = self.assignment.units
        return np.argsort(units, kind="stable")[np.count_nonzero(units == NOBODY) :]

    def journeys(self) -> Journeys:
        driven, units = self.duties.take(self._by_unit), self.assignment.units[self._by_unit]
        stops = [
            (unit, departure + start, departure + end)
            for unit, departure, layovers in zip(
                units.tolist(), driven.departures.tolist(), driven.layovers, strict=True
            )
            for start, end in layovers
        ]
        energies = driven.energies if self.vehicle else np.zeros(len(driven))
        layovers = Layovers(*np.array(stops, dtype=np.int64).T) if stops else None
        return Journeys(units, driven.departures, driven.arrivals, driven.distances, energies, layovers)

    def table(self, units: Sequence[str], dispatch: Dispatch) -> pd.DataFrame:
        duties, driven = self.duties, self.assignment.units != NOBODY
        departures, arrivals = (
            pd.to_datetime(at, utc=True).tz_convert(self.run.start.tz) for at in (duties.departures, duties.arrivals)
        )
        socs = np.full((2, len(duties)), np.nan)
        if self.vehicle:
            socs[:, self._by_unit] = self._socs(self.vehicle, units, dispatch)
        socs[0, duties.departures < self.run.start.value] = socs[1, duties.arrivals > self.run.end.value] = np.nan
        columns = {
            "duty": duties.names,
            "departure": departures,
            "arrival": arrivals,
            "distance": duties.distances,
            "energy": duties.energies,
            "fleet": np.where(driven, self.fleet, np.array(None)),
            "unit": objects([*units, None])[self.assignment.units],
            "soc_departure": socs[0],
            "soc_arrival": socs[1],
            "why_not": np.where(driven, np.array(None), self.why_not),
        }
        shown = (driven | self.unserved) & (duties.departures < self.run.end.value)
        return pd.DataFrame(columns)[shown].reset_index(drop=True)

    def _socs(self, vehicle: Vehicle, units: Sequence[str], dispatch: Dispatch) -> Array:
        trips, law, axis = self.journeys(), vehicle.law, self.run
        stops = trips.layovers or Layovers(*np.empty((3, 0), dtype=np.int64))
        socs = np.full((2, len(trips.units)), np.nan)

        def in_steps(starts: Indices, ends: Indices, energies: Array) -> Absences:
            leaves, returns = ((at - axis.start.value) / axis.step.value for at in (starts, ends))
            return Absences(leaves, returns, energies, np.zeros(len(leaves)))

        for row, unit in enumerate(units):
            size = dispatch.sizes[unit, "size"]
            own, plugged = trips.units == row, stops.units == row
            if size and own.any():
                levels = levels_around(
                    in_steps(trips.departures[own], trips.arrivals[own], law.drawn(trips.energies[own])),
                    dispatch[unit, "level"],
                    law.stored(dispatch[unit, "ext_dc"], axis.dt),
                    in_steps(stops.starts[plugged], stops.ends[plugged], np.empty(0)),
                    law.stored(vehicle.charger.to_battery, axis.dt),
                    max(vehicle.high * size, dispatch[unit, "level"].max()),
                )
                socs[:, own] = np.clip(levels / size, 0, 1).round(9)
        return socs


def load_roster(
    loader: FleetLoader, vehicle: Vehicle | None, policy: ChargingPolicy, earlier: Sequence[Roster]
) -> tuple[Roster, FleetLog]:
    """`earlier` has the rosters of the fleets before this one."""
    params, scope, source = loader.params, loader.scope, source_of(loader)
    consumption = load_consumption(loader)
    if vehicle and params.data_source == "gtfs" and params.consumption is None:
        loader.refuse("consumption", "a timetable has no energies; accepted: a figure such as 1.2 kWh/km")
    duties = load_duties(loader, vehicle, consumption.hint if vehicle else None)
    if vehicle or params.consumption is not None:
        energies = consumption.energies(
            duties.energies, duties.distances, duties.departures, duties.arrivals, scope.axis
        )
        duties = replace(duties, energies=energies)
    duties, reasons = _left_by(duties, [roster for roster in earlier if roster.source == source])

    run = scope.axis.part(0, scope.steps)
    terms = Terms(scope.axis, run.hours, params.count, params.turnaround / 60, policy, loader.typed.count is None)
    assignment = assign(duties, vehicle, terms)
    left = assignment.units == NOBODY
    later = offered_to_later_fleets(loader) if left.any() else set()
    unserved = left & np.array([key not in later for key in duties.keys], dtype=bool)
    why_not = reasons + f"{loader.name}: " + assignment.why_not
    roster = Roster(loader.name, source, vehicle, duties, assignment, why_not, unserved, run)
    _tell(loader, roster)
    names = [f"{loader.name}{unit}" for unit in range(assignment.count)]
    log = empty_log(source[0], names, scope.axis, loader.name, assignment.count)
    return roster, frozen(with_journeys(log, roster.journeys(), scope.axis, *battery_of(vehicle)))


def _left_by(duties: Duties, rosters: Sequence[Roster]) -> tuple[Duties, Objects]:
    """The duties that no earlier fleet drives, and why. One without an energy gets the last fleet's."""
    reasons, energies, is_left = (
        np.full(len(duties), "", dtype=object),
        duties.energies.copy(),
        np.ones(len(duties), bool),
    )
    positions = {key[:2]: k for k, key in enumerate(duties.keys)} if rosters else {}
    for roster in rosters:
        theirs = zip(roster.duties.keys, roster.assignment.units, roster.why_not, roster.duties.energies, strict=True)
        for key, unit, why_not, energy in theirs:
            if (k := positions.get(key[:2])) is None:
                continue
            if duties.keys[k] != key:
                raise InputError(
                    f"{roster.fleet} names this feed too, but with other trips of the block {quoted(duties.names[k])}; "
                    "give both fleets the same routes and gtfs_week, or routes that share no block"
                )
            is_left[k] &= unit == NOBODY
            reasons[k] = f"{why_not}; "
            energies[k] = energy if np.isnan(duties.energies[k]) else energies[k]
    return replace(duties, energies=energies).take(is_left), reasons[is_left]


def _tell(loader: FleetLoader, roster: Roster) -> None:
    found, duties = roster.assignment, roster.duties
    driven = np.count_nonzero(found.units != NOBODY)
    fleet = f"{roster.fleet}, from {loader.scope.stage.year}" if loader.scope.stage else roster.fleet
    logger.info("%s: %d of %d duties are assigned, to a fleet of %d", fleet, driven, len(duties), found.count)
    if loader.params.count is None and not found.is_fewest:
        warn(
            "count_not_proven",
            "%s: %d units can drive the duties. The search is a heuristic, so fewer may do, but not fewer than %d",
            roster.fleet,
            found.count,
            found.most_at_once,
        )
    missed = np.flatnonzero(roster.unserved & (duties.departures < roster.run.end.value))
    if len(missed):
        k = missed[0]
        warn(
            "duties_undriven",
            "No unit drives %s, %s km in the run. The first is %s, leaving at %s (%s)",
            "1 duty" if len(missed) == 1 else f"{len(missed):,} duties",
            f"{roster.dist_unserved:,.0f}",
            quoted(duties.names[k]),
            local_label(duties.departures[k], roster.run.zone),
            roster.why_not[k],
        )
