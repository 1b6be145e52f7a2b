"""What one fleet's units have done in a replay, and the same as a log and as series."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array, TimeAxis
from revoletion.economics.ledger import Key
from revoletion.inputs.fleets.log import Absences, FleetLog
from revoletion.mobility.timetable import Tally
from revoletion.model.devices import Depot

_WAYS = ("in", "out", "ext_ac", "ext_dc", "used", "brought")


class Absence(NamedTuple):
    leaves: int
    returns: int
    distance: float
    energy: float  # by which the level fell


class Logbook:
    def __init__(self, depot: Depot, axis: TimeAxis) -> None:
        self._depot, self._axis, self._step = depot, axis, round(axis.step.total_seconds())
        # Wh, by unit and step. `used` and `brought`, which is by a vehicle that comes to a session, are of the level.
        self.energy = {way: [array("d", bytes(8 * axis.steps)) for _ in depot.units] for way in _WAYS}
        self.absences: list[list[Absence]] = [[] for _ in depot.units]
        self.socs_on_return: list[float] = []
        self.tally, self.towed = Tally(), 0.0  # km as a range extender

    def spread(self, way: str, row: int, start: int, end: int, energy: float) -> None:
        """Evenly over a time, or at once. What lies after the run is left out."""
        steps, length = self.energy[way][row], self._step
        end = max(end, start + 1)
        for step in range(start // length, min(-(-end // length), len(steps))):
            steps[step] += energy * (min(end, (step + 1) * length) - max(start, step * length)) / (end - start)

    def _table(self, way: str) -> Array:
        return np.reshape([np.frombuffer(own) for own in self.energy[way]], (len(self._depot.units), self._axis.steps))

    def series(self) -> dict[Key, Array]:
        from scipy.signal import lfilter

        depot, dt = self._depot, self._axis.dt
        if not (depot.bus and depot.units):
            return {}
        vehicle, tables = depot.vehicle, {way: self._table(way) for way in _WAYS}
        stored = vehicle.law.stored(sum(tables[way] * own.efficiency for way, own in vehicle.chargers.items()))
        change = (
            stored
            - vehicle.law.drawn(tables["out"] / vehicle.charger.efficiency_out)
            - tables["used"]
            + tables["brought"]
        )
        start = np.reshape(depot.first_levels, (-1, 1))
        levels = lfilter([1], [1, -vehicle.law.retention(dt)], np.hstack([start, change])).clip(0)
        flows = {way: tables[way] / dt for way in _WAYS[:4]} | {"level": levels}
        soh = np.full(self._axis.steps, vehicle.battery.soh)
        return {(unit, "soh"): soh for unit in depot.units} | {
            (unit, way): own[row] for row, unit in enumerate(depot.units) for way, own in flows.items()
        }

    def log(self) -> FleetLog:
        """With what a block's accounts and series read of it."""
        given = self._depot.vehicle.law.drawn(1.0)
        consumption = self._table("used") / (given * self._axis.dt)
        never, zero = (np.broadcast_to(value, consumption.shape) for value in (False, 0.0))
        exact = tuple(self._absences(own, given) for own in self.absences)
        towed = np.zeros(consumption.shape) if self.towed else None
        if towed is not None:
            towed[0, 0] = self.towed
        return FleetLog(self._depot.units, ~never, zero, consumption, never, never, zero, exact, towed=towed)

    def _absences(self, absences: Sequence[Absence], given: float) -> Absences:
        leaves, returns, distances, energies = np.reshape(
            [own for own in absences if own.returns > own.leaves], (-1, 4)
        ).T
        return Absences(leaves / self._step, returns / self._step, energies / given, distances)
