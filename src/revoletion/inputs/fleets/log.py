"""What the units of a fleet do in each step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from revoletion.common.time_axis import Array, Mask


@dataclass(frozen=True)
class Absences:
    """One unit's trips, in order. Times are in steps from the axis's start; they may be fractions, or lie outside."""

    leaves: Array
    returns: Array
    energies: Array  # Wh, used evenly over the trip
    distances: Array  # km
    layovers: "Absences | None" = None  # the parts of them at an external DC charger

    def shares(self, first: float, stop: float) -> Array:
        """The part of each trip that lies between two times."""
        return (np.clip(self.returns, first, stop) - np.clip(self.leaves, first, stop)) / (self.returns - self.leaves)

    def until(self, times: Array, amounts: Array) -> Array:
        """How much of the trips' amounts has accrued by each of some times."""
        if not len(amounts):
            return np.zeros(len(times))
        last = np.maximum(np.searchsorted(self.leaves, times) - 1, 0)
        left = np.clip((self.returns[last] - times) / (self.returns[last] - self.leaves[last]), 0, 1)
        return np.cumsum(amounts)[last] - left * amounts[last]


@dataclass(frozen=True, eq=False)
class FleetLog:
    """One row a unit and one column a step of the scenario's time axis. Flags hold for the whole of a step."""

    units: tuple[str, ...]
    atbase: Mask
    dsoc: Array  # share of the size that a trip uses, in its first step
    consumption: Array  # W, discharged from the battery
    atac: Mask
    atdc: Mask
    tour_dist: Array  # km, in a trip's first step
    exact: tuple[Absences, ...] | None = None  # by unit, where the times of the trips are known within their steps
    layovers: Array | None = None  # share of each step at an external DC charger, in place of `atdc`
    lost: Array | None = None  # share of each step that a file has at base or at a charger, but that no flag shows
    towed: Array | None = None  # km that a pack travels as a range extender; they count as driven only for the vehicle

    def external(self, way: str, at: Any) -> Array | Mask:
        """The share of some units' steps at an external charger, `ext_ac` or `ext_dc`. There is none at base."""
        if way == "ext_dc" and self.layovers is not None:
            return self.layovers[at]
        return (self.atac if way == "ext_ac" else self.atdc)[at] & ~self.atbase[at]

    def absences(self, row: int, dt: float) -> Absences:
        """A unit's trips. Without exact times, each run of steps away from base is one."""
        if self.exact:
            return self.exact[row]
        edges = np.flatnonzero(np.diff(~self.atbase[row], prepend=False, append=False))
        leaves, returns = edges[::2], edges[1::2]
        sums = (np.append(0.0, np.cumsum(amounts)) for amounts in (self.consumption[row] * dt, self.tour_dist[row]))
        return Absences(leaves.astype(float), returns.astype(float), *(s[returns] - s[leaves] for s in sums))

    def use(self, row: int, steps: int, dt: float) -> tuple[float, float]:
        """A unit's hours away and its km in the first steps."""
        if not self.exact:
            return float((~self.atbase[row, :steps]).sum() * dt), float(self.tour_dist[row, :steps].sum())
        trips = self.exact[row]
        shares = trips.shares(0, steps)
        return float(shares @ (trips.returns - trips.leaves) * dt), float(shares @ trips.distances)


def joined_logs(logs: Sequence[FleetLog]) -> FleetLog:
    """The units of several logs that are in whole steps, with the columns that a log file has."""
    keys = ("atbase", "dsoc", "consumption", "atac", "atdc", "tour_dist")
    arrays: dict[str, Any] = {key: np.vstack([getattr(log, key) for log in logs]) for key in keys}
    return FleetLog(tuple(unit for log in logs for unit in log.units), **arrays)
