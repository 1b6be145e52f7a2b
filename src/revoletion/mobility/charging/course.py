"""One unit's way through its trips in continuous time: the most SOC that it can have, and the least that it needs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.inputs.fleets.log import Absences
from revoletion.mobility.charging.stays import Stays
from revoletion.physics.vehicle import Vehicle


class Leg(NamedTuple):
    """A stay and the trip after it. Times are in hours, and energies in shares of the size."""

    plugged: float
    waiting: float
    away: float
    used: float
    external: float  # the most that chargers on the way can add


@dataclass(frozen=True)
class Course:
    """Times are in steps."""

    vehicle: Vehicle
    trips: Absences
    external: Array  # Wh that chargers on the way can store in each trip
    plugged: Stays
    dt: float

    def within(self, first: float, stop: float) -> slice:
        """The trips that are under way between two times."""
        return slice(np.searchsorted(self.trips.returns, first, "right"), np.searchsorted(self.trips.leaves, stop))

    def legs(self, first: float, stop: float) -> list[Leg]:
        """One for each of those trips, and a last one for the time that is left."""
        own, trips, vehicle = self.within(first, stop), self.trips, self.vehicle
        leaves, returns = (np.append(np.clip(at[own], first, stop), stop) for at in (trips.leaves, trips.returns))
        arrives = np.append(first, returns[:-1])
        plugged = self.plugged.until(leaves) - self.plugged.until(arrives)
        per_wh = (returns - leaves)[:-1] / (trips.returns[own] - trips.leaves[own]) / vehicle.size
        hours = np.array([plugged, leaves - arrives - plugged, returns - leaves]) * self.dt
        used, external = vehicle.law.drawn(trips.energies[own]) * per_wh, self.external[own] * per_wh
        return list(map(Leg, *hours.tolist(), [*used.tolist(), 0.0], [*external.tolist(), 0.0]))

    def most(self, soc: float, first: float, stop: float) -> tuple[list[float], float]:
        """The SOC at the end of each leg's stay if the unit charges whenever it can, and what its trips then lack."""
        vehicle, leaves_with, lacking = self.vehicle, [], 0.0
        for leg in self.legs(first, stop):
            soc = vehicle.after(soc - vehicle.leak(leg.plugged), leg.plugged) * vehicle.law.retention(leg.waiting)
            leaves_with.append(soc)
            soc = soc * vehicle.law.retention(leg.away) - leg.used
            if leg.used and soc < vehicle.low:
                lacking += max(vehicle.low - soc - leg.external, 0)
                soc = vehicle.low
        return leaves_with, lacking

    def least(self, first: float, stop: float, at_end: float, floors: Array | None = None) -> tuple[float, list[float]]:
        """The SOC that the unit needs at the first time, and as it leaves on each leg. `floors` are by trip."""
        vehicle, legs, needs = self.vehicle, self.legs(first, stop), []
        least = np.zeros(len(legs))
        if floors is not None:
            own = self.within(first, stop)
            least[:-1] = floors[own] * (self.trips.leaves[own] >= first)
        soc = at_end
        for leg, floor in zip(legs[::-1], least[::-1].tolist(), strict=True):
            soc = (soc + leg.used - leg.external) / vehicle.law.retention(leg.away)
            # The model takes self-discharge a whole step at a time, at both ends of a trip and of its stay.
            soc = min(max(soc, floor, vehicle.low) + 4 * vehicle.leak(self.dt) * (leg.away > 0), vehicle.high)
            needs.append(soc)
            soc /= vehicle.law.retention(leg.waiting)
            before = vehicle.before(soc, leg.plugged) + vehicle.leak(leg.plugged)
            soc = min(max(before, vehicle.low), vehicle.high)
        return soc, needs[::-1]
