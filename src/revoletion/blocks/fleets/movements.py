"""Where a fleet's movements come from: a log, a list of trips, or requests for the rental simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from revoletion.blocks.loader import Loader
from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.inputs.fleets.demand import Demand, load_demand
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.fleets.log_file import read_log
from revoletion.inputs.fleets.mappers import MapperScenario
from revoletion.inputs.fleets.trips import read_trips
from revoletion.inputs.fleets.usecases import FleetKind
from revoletion.inputs.parameters.declarations import REQUIRED, Parameters, declare
from revoletion.inputs.parameters.kinds import FILE, Choice, Number
from revoletion.mobility.duties.vehicle import Vehicle
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network

SIMULATED = ("usecases", "demand")

P = TypeVar("P", bound="MovementParameters")


class MovementParameters(Parameters):
    data_source: str = declare(
        Choice("log", "trips", *SIMULATED, other_spellings={"des": "usecases"}),
        REQUIRED,
        "",
        "A log, a list of trips, or a rental simulation of use cases (also `des`) or of saved requests",
    )
    filename: str = declare(FILE, REQUIRED, "", "The file that `data_source` speaks of")
    num: int = declare(Number(0, limits.MAX_UNITS, whole=True), REQUIRED, "", "Number of units")


@dataclass(frozen=True)
class Movements:
    log: FleetLog  # idle, while `demand` waits for the rental simulation
    demand: Demand | None = None
    dist_unserved: float = 0.0  # km of the run that the file asks for and no unit drives

    def figures(self) -> dict[str, float]:
        """Further figures of the fleet."""
        return {}

    def tables(self, units: Sequence[str], dispatch: Dispatch) -> dict[str, pd.DataFrame]:
        """Rows for further result files. `units` are the names that the scenario has given the log's rows."""
        return {}

    def require_levels(self, net: Network, row: int, unit: str, soc_high: float) -> None:
        """Add what the movements ask of an optimised unit's level, beyond the energy of its trips."""


def as_the_source_needs(loader: Loader[P]) -> Loader[P]:
    """The loader of an electric fleet, with the parameters that its `data_source` settles."""
    return loader


def load_movements(
    loader: Loader[MovementParameters],
    kind: FleetKind,
    unit_size: float | None,
    eff_storage: float,
    vehicle: Vehicle | None = None,
) -> Movements:
    """After a mistake the units stay idle, so that the search for further mistakes can go on."""
    params, steps = loader.params, loader.scope.axis.steps
    idle = _idle_log(loader.name, params.num, steps)
    if params.num * steps > limits.MAX_UNIT_STEPS:
        loader.refuse("num", f"with {steps:,} steps; the limit is {limits.MAX_UNIT_STEPS:,} unit-steps")
        return Movements(idle)
    where = (loader.folder, params.filename, loader.class_name, loader.scope.axis, loader.name, params.num)
    with loader.checking("filename"):
        if params.data_source in SIMULATED:
            return Movements(idle, _load_demand(loader, kind))
        if params.num and params.data_source == "log":
            return Movements(read_log(*where, needs_energy=unit_size is not None))
        if params.num:
            return Movements(read_trips(*where, unit_size, eff_storage))
    return Movements(idle)


def _load_demand(loader: Loader[MovementParameters], kind: FleetKind) -> Demand:
    params, scope = loader.params, loader.scope
    if params.data_source == "usecases" and not scope.params.filename_mapper:
        raise InputError("use cases need a timeframe mapper, but scenario.filename_mapper is not set")
    return load_demand(
        loader.folder,
        fleet=loader.name,
        kind=kind,
        data_source="usecases" if params.data_source == "usecases" else "demand",
        filename=params.filename,
        subfolder=loader.class_name,
        mapper=scope.params.filename_mapper,
        axis=scope.axis,
        scenario=MapperScenario(name=loader.scenario_name, place=scope.place),
    )


def _idle_log(fleet: str, units: int, steps: int) -> FleetLog:
    shape = (units, steps if units * steps <= limits.MAX_UNIT_STEPS else 1)
    always, never, zero = (np.broadcast_to(value, shape) for value in (True, False, 0.0))
    return FleetLog(tuple(f"{fleet}{unit}" for unit in range(units)), always, zero, zero, never, never, zero)
