"""The energy of trips and duties, from their distance and the weather."""

from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import Array, Indices, TimeAxis


@dataclass(frozen=True)
class Consumption:
    per_km: float | None = None  # Wh, where the file gives no energy
    by_temp: tuple[tuple[float, float], ...] = ()  # °C and factor, by rising temperature
    temperature: float | Array = 20.0  # °C, in each step

    @property
    def hint(self) -> str:
        """What to tell a user whose file has no energy, if that is a mistake."""
        if self.per_km is not None:
            return ""
        return "vehicles with a battery need it in Wh, or the key consumption in Wh/km"

    def energies(self, given: Array, km: Array, departures: Indices, arrivals: Indices, axis: TimeAxis) -> Array:
        """Wh. `given` is NaN where the file does not say."""
        energies = np.where(np.isnan(given), km * (self.per_km or 0.0), given)
        if not self.by_temp:
            return energies
        degrees, factors = zip(*self.by_temp, strict=True)
        return energies * np.interp(self._mean_temperatures(departures, arrivals, axis), degrees, factors)

    def _mean_temperatures(self, departures: Indices, arrivals: Indices, axis: TimeAxis) -> Array:
        """Over the part of each trip that lies in the run."""
        total = np.concatenate([[0], np.cumsum(np.broadcast_to(self.temperature, axis.steps))])
        first, last = (
            np.clip((at - axis.start.value) / axis.step.value, 0, axis.steps) for at in (departures, arrivals)
        )
        points = np.arange(axis.steps + 1)
        return (np.interp(last, points, total) - np.interp(first, points, total)) / (last - first)
