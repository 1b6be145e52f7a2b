"""A connection's own price on the highest draw of each period."""

from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics.periods import Meter, Periods


@dataclass(frozen=True)
class PeakCharge:
    price: float  # per W and whole period
    periods: Periods
    meter: Meter
    reached: float = 0  # W, in the first period before the run
    floor: float = 0  # W, in every period

    def reached_by(self, drawn: Array) -> Array:
        """The peak of each period after these first steps. Of periods that are billed as one, the first has it."""
        periods = self.periods
        peaks = np.full(len(periods.shares), float(self.floor))
        peaks[0] = max(self.floor, self.reached)
        if len(drawn):
            firsts, means = self.meter.means(drawn)
            np.maximum.at(peaks, periods.billed_with[periods.of_step[firsts]], means)
        return peaks

    def peaks(self, drawn: Array) -> Array:
        """The billed peak of each period of the run."""
        return self.reached_by(drawn)[self.periods.billed_with[: self.periods.count]]

    def amounts(self, drawn: Array) -> Array:
        """What the simulated share of each period is billed."""
        return self.price * self.periods.shares[: self.periods.count] * self.peaks(drawn)

    def cost(self, drawn: Array) -> float:
        """The simulated time's part of a year's charges."""
        return float(self.amounts(drawn).sum() * self.periods.scale)
