"""Where a fleet's movements come from: a log, trips, duties, charging sessions, or the rental simulation."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from revoletion.blocks.fleets.movements import charge_points
from revoletion.blocks.fleets.movements.parameters import (
    ASSIGNED,
    SIMULATED,
    MovementParameters,
    load_consumption,
    warn_of_unused_keys,
)
from revoletion.blocks.fleets.movements.roster import Roster, load_roster
from revoletion.blocks.fleets.movements.shared_file import SharedFile
from revoletion.blocks.loader import Loader
from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.common.time_axis import Mask
from revoletion.inputs.fleets import log_file, trips
from revoletion.inputs.fleets.demand import Demand, load_demand
from revoletion.inputs.fleets.events import Events
from revoletion.inputs.fleets.inspection import log_understood, note_movements
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.fleets.mappers import MapperScenario
from revoletion.inputs.fleets.trip_headers import SESSIONS, TRIPS
from revoletion.inputs.fleets.trip_table import TripTable
from revoletion.inputs.understood import note
from revoletion.mobility.duties.rotation import ChargingPolicy
from revoletion.model.dispatch import Dispatch
from revoletion.physics.vehicle import Vehicle, battery_of

FleetLoader = Loader[MovementParameters]


@dataclass(frozen=True)
class Movements:
    log: FleetLog  # idle, while `demand` waits for the rental simulation
    demand: Demand | None = None
    dist_unserved: float = 0.0  # km of the run that the file asks for and no unit drives
    most_at_once: int | None = None  # duties or sessions
    found: int | None = None  # the units that `num` `opt` comes to, of which a design may have more
    roster: Roster | None = None
    sessions_left: Mask | None = None  # for later sub-fleets
    fail_rate: float | None = None  # of the requests, in saved events

    def figures(self) -> dict[str, float]:
        """Further figures of the fleet."""
        least = {} if self.most_at_once is None else {"num_units_min": self.most_at_once}
        return {"num_units": len(self.log.units), **least}

    def tables(self, units: Sequence[str], dispatch: Dispatch) -> dict[str, pd.DataFrame]:
        """Rows for further result files. `units` are the names that the scenario has given the log's rows."""
        return {"duties": self.roster.table(units, dispatch)} if self.roster else {}


def load_movements(loader: FleetLoader, file: SharedFile, vehicle: Vehicle | None, policy: ChargingPolicy) -> Movements:
    """`vehicle` is None for combustion. After a mistake the units stay idle, so that loading can go on."""
    params, steps = loader.params, loader.scope.axis.steps
    source, count = params.data_source, params.count
    idle = idle_log(loader.name, count or 0, steps)
    earlier: dict[str, Movements] = {
        b.name: b.movements for b in loader.loaded if isinstance(b.params, MovementParameters)
    }
    warn_of_unused_keys(loader)
    if count is None and source in ("log", "events", *SIMULATED):
        loader.refuse("num", f"a value is needed with data_source {source}; accepted: a whole number")
    elif source == "sessions" and not vehicle:
        loader.refuse("data_source", "combustion vehicles do not charge; accepted: any other")
    elif (count or 0) * steps > limits.MAX_UNIT_STEPS:
        loader.refuse("num", f"with {steps:,} steps; the limit is {limits.MAX_UNIT_STEPS:,} unit-steps")
    else:
        with file.loader.checking("filename"):
            if source in SIMULATED:
                return Movements(idle, _requests(file))
            if source == "events":
                return _from_events(loader, file, vehicle)
            if source in ASSIGNED:
                roster, log = load_roster(
                    loader, vehicle, policy, [own.roster for own in earlier.values() if own.roster]
                )
                found = roster.assignment
                return Movements(log, None, roster.dist_unserved, found.most_at_once, found.fewest, roster)
            if source == "sessions" and vehicle:
                left = [earlier[name].sessions_left for name in file.members if name in earlier]
                log, least, still_left = charge_points.load(loader, vehicle, next(reversed(left), None), file.is_last)
                sessions = TripTable.load(loader.folder, params.filename, loader.class_name, SESSIONS)
                note_movements(loader.folder, sessions, loader.scope.axis.zone)
                return Movements(log, most_at_once=least, found=least, sessions_left=still_left)
            # A fleet without units needs its file only for the distance that it leaves undriven.
            with contextlib.suppress(InputError) if count == 0 else contextlib.nullcontext():
                return _from_log(loader, file, vehicle) if source == "log" else _from_trips(loader, file, vehicle)
    return Movements(idle)


def _from_events(loader: FleetLoader, file: SharedFile, vehicle: Vehicle | None) -> Movements:
    scope, events = loader.scope, Events.load(loader.folder, loader.params.filename, loader.class_name)
    units = {name: idle_log(own.listed_as, own.num or 0, 1).units for name, own in file.members.items()}
    events.check([unit for names in units.values() for unit in names], scope.axis)
    fail_rate, km_failed = events.failures(scope.axis.part(0, scope.steps))
    log = events.log(units[file.own], file.members[file.own].listed_as, scope.axis, *battery_of(vehicle))
    log = replace(log, units=idle_log(file.own, len(log.units), 1).units)
    return Movements(log, dist_unserved=km_failed if file.is_first else 0.0, fail_rate=fail_rate)


def _from_log(loader: FleetLoader, file: SharedFile, vehicle: Vehicle | None) -> Movements:
    folder, params, scope = loader.folder, loader.params, loader.scope
    log, run = log_file.load_log_file(folder, params.filename, loader.class_name), scope.axis.part(0, scope.steps)
    own, left = file.split(log_file.unit_names(log), log.table.path, by_name_only=True)
    needed = () if file.is_of_subfleets else ("atbase", "consumption") if vehicle else ("atbase",)
    undriven = folder.cached(("undriven", log, run, *left), lambda: log_file.distance_of(log, run, left))
    if not params.count:
        return Movements(idle_log(loader.name, 0, scope.axis.steps), dist_unserved=undriven)
    units = log_file.read_units(folder, log, scope.axis, loader.name, own, params.count, needed)
    note(log_understood(log, units, scope.axis))
    return Movements(units, dist_unserved=undriven)


def _from_trips(loader: FleetLoader, file: SharedFile, vehicle: Vehicle | None) -> Movements:
    folder, params, scope = loader.folder, loader.params, loader.scope
    table = TripTable.load(folder, params.filename, loader.class_name, TRIPS)
    note_movements(folder, table, scope.axis.zone)
    names = trips.vehicles_of(table).names or [f"{next(iter(file.members))}0"]
    own, left = file.split(names, table.path, by_name_only=False)
    undriven = trips.distance_of(table, scope.axis.part(0, scope.steps), [names.index(name) for name in left])
    count = len(own) if params.count is None else params.count
    if not count:
        return Movements(idle_log(loader.name, 0, scope.axis.steps), dist_unserved=undriven)
    vehicles = {name: names.index(name) for name in own}
    log = trips.read_vehicles(
        folder, table, scope.axis, loader.name, vehicles, count, *battery_of(vehicle), load_consumption(loader)
    )
    return Movements(log, dist_unserved=undriven)


def _requests(file: SharedFile) -> Demand:
    loader = file.loader
    params, scope = loader.params, loader.scope
    mapper = params.filename_mapper or scope.params.filename_mapper
    if params.data_source == "usecases" and not mapper:
        raise InputError("use cases need a timeframe mapper, but scenario.filename_mapper is not set, nor the fleet's")
    return load_demand(
        loader.folder,
        fleet=loader.name,
        kind=file.kind,
        data_source="usecases" if params.data_source == "usecases" else "demand",
        filename=params.filename,
        subfolder=loader.class_name,
        mapper=mapper,
        axis=scope.axis,
        scenario=MapperScenario(name=loader.scenario_name, place=scope.place),
    )


def idle_log(fleet: str, units: int, steps: int) -> FleetLog:
    shape = (units, steps if units * steps <= limits.MAX_UNIT_STEPS else 1)
    always, never, zero = (np.broadcast_to(value, shape) for value in (True, False, 0.0))
    return FleetLog(tuple(f"{fleet}{unit}" for unit in range(units)), always, zero, zero, never, never, zero)
