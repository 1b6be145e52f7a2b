"""Where a fleet's movements come from: a log, trips, duties, charging sessions, or the rental simulation."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from revoletion.blocks.fleets import charge_points
from revoletion.blocks.fleets.movement_parameters import (
    ASSIGNED,
    SIMULATED,
    MovementParameters,
    load_consumption,
    warn_of_unused_keys,
)
from revoletion.blocks.fleets.roster import Roster, load_roster
from revoletion.blocks.loader import Loader
from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.inputs.fleets import log_file, trips
from revoletion.inputs.fleets.demand import Demand, load_demand
from revoletion.inputs.fleets.events import Events
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.fleets.mappers import MapperScenario
from revoletion.inputs.fleets.usecases import FleetKind
from revoletion.mobility.duties.vehicle import Vehicle
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network

__all__ = ["SIMULATED", "MovementParameters", "Movements", "as_the_source_needs", "load_movements"]

P = TypeVar("P", bound=MovementParameters)


@dataclass(frozen=True)
class Movements:
    log: FleetLog  # idle, while `demand` waits for the rental simulation
    demand: Demand | None = None
    dist_unserved: float = 0.0  # km of the run that the file asks for and no unit drives
    most_at_once: int | None = None  # duties or sessions
    roster: Roster | None = None
    visitors: tuple[str, Vehicle] | None = None  # with sessions: the fleet's name, and what stands in for vehicles
    fail_rate: float | None = None  # of the requests, in saved events

    def figures(self) -> dict[str, float]:
        """Further figures of the fleet."""
        least = {} if self.most_at_once is None else {"num_units_min": self.most_at_once}
        return {"num_units": len(self.log.units), **least}

    def tables(self, units: Sequence[str], dispatch: Dispatch) -> dict[str, pd.DataFrame]:
        """Rows for further result files. `units` are the names that the scenario has given the log's rows."""
        return {"duties": self.roster.table(units, dispatch)} if self.roster else {}

    def require_levels(self, net: Network, row: int, unit: str, soc_high: float) -> None:
        """Add what the movements ask of a unit's level, beyond the energy of its trips."""
        if self.visitors:
            fleet, vehicle = self.visitors
            charge_points.require_full(net, unit, fleet, self.log.absences(row, net.dt), vehicle)


def as_the_source_needs(loader: Loader[P]) -> Loader[P]:
    """The loader of an electric fleet, with the parameters that its `data_source` settles."""
    return charge_points.with_settled_keys(loader) if loader.params.data_source == "sessions" else loader


def load_movements(
    loader: Loader[MovementParameters],
    kind: FleetKind,
    unit_size: float | None,
    eff_storage: float,
    vehicle: Vehicle | None = None,
) -> Movements:
    """After a mistake the units stay idle, so that the search for further mistakes can go on."""
    params, steps = loader.params, loader.scope.axis.steps
    source, count = params.data_source, params.count
    idle = idle_log(loader.name, count or 0, steps)
    warn_of_unused_keys(loader)
    if count is None and source in ("log", "events", *SIMULATED):
        loader.refuse("num", f"a value is needed with data_source {source}; accepted: a whole number")
    elif source == "sessions" and not vehicle:
        loader.refuse("data_source", "combustion vehicles do not charge; accepted: any other")
    elif is_within_limit(loader):
        with loader.checking("filename"):
            if source in SIMULATED:
                return Movements(idle, load_requests(loader, kind))
            if source == "events":
                units = {loader.name: count or 0}
                return replay_events(loader, units, loader.name, unit_size, eff_storage)
            if source in ASSIGNED:
                fleets = (getattr(block, "movements", None) for block in loader.loaded)
                earlier = [fleet.roster for fleet in fleets if fleet and fleet.roster]
                roster, log = load_roster(loader, vehicle, unit_size, eff_storage, earlier)
                return Movements(log, None, roster.dist_unserved, roster.assignment.most_at_once, roster)
            if source == "sessions" and vehicle:
                log, least = charge_points.load_charge_points(loader, vehicle)
                return Movements(log, most_at_once=least, visitors=(loader.name, vehicle))
            log = idle if count == 0 else _recorded(loader, unit_size, eff_storage)
            return Movements(log, dist_unserved=_distance_beyond(loader))
    return Movements(idle)


def is_within_limit(loader: Loader[MovementParameters]) -> bool:
    steps = loader.scope.axis.steps
    if is_too_large := (loader.params.count or 0) * steps > limits.MAX_UNIT_STEPS:
        loader.refuse("num", f"with {steps:,} steps; the limit is {limits.MAX_UNIT_STEPS:,} unit-steps")
    return not is_too_large


def replay_events(
    loader: Loader[Any], counts: Mapping[str, int], own: str, unit_size: float | None, eff_storage: float
) -> Movements:
    """The units of `own`, which is one of the fleets or sub-fleets in `counts` that share the file."""
    scope, events = loader.scope, Events.load(loader.folder, loader.params.filename, loader.class_name)
    units = {name: idle_log(name, count, 1).units for name, count in counts.items()}
    events.check([unit for names in units.values() for unit in names], scope.axis)
    fail_rate, km_failed = events.failures(scope.axis.part(0, scope.steps))
    log = events.log(units[own], own, scope.axis, unit_size, eff_storage)
    return Movements(log, dist_unserved=km_failed * (own == next(iter(counts))), fail_rate=fail_rate)


def _recorded(loader: Loader[MovementParameters], unit_size: float | None, eff_storage: float) -> FleetLog:
    params = loader.params
    where = (loader.folder, params.filename, loader.class_name, loader.scope.axis, loader.name)
    if params.data_source == "log":
        return log_file.read_log(*where, params.count or 0, needs_energy=unit_size is not None)
    return trips.read_trips(*where, params.count, unit_size, eff_storage, load_consumption(loader))


def _distance_beyond(loader: Loader[MovementParameters]) -> float:
    params, scope = loader.params, loader.scope
    reader = log_file if params.data_source == "log" else trips
    if params.count is not None:
        with contextlib.suppress(InputError):  # only a fleet without units gets here with a file that cannot be read
            run = scope.axis.part(0, scope.steps)
            return reader.distance_beyond(loader.folder, params.filename, loader.class_name, run, params.count)
    return 0.0


def load_requests(loader: Loader[Any], kind: FleetKind) -> Demand:
    params, scope = loader.params, loader.scope
    mapper = params.filename_mapper or scope.params.filename_mapper
    if params.data_source == "usecases" and not mapper:
        raise InputError("use cases need a timeframe mapper, but scenario.filename_mapper is not set, nor the fleet's")
    return load_demand(
        loader.folder,
        fleet=loader.name,
        kind=kind,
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
