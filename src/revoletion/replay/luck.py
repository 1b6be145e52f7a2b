"""The random surprises of one replay. Each draw goes by what it concerns and by the date, and by nothing else."""

import hashlib
import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from revoletion.blocks.fleets.surprises import Surprises
from revoletion.common.time_axis import TimeAxis
from revoletion.replay.interface import HOUR

_NORMAL = NormalDist()
_P95 = _NORMAL.inv_cdf(0.95)
_PERIOD = 30 * 24 * HOUR  # failures are drawn for such periods of the calendar
_LONGEST_DELAY = 7 * 24 * 60  # min, unless `delay_p95` is longer


class Luck:
    def __init__(self, seed: int, replay: int) -> None:
        self._salt = seed, replay

    def number(self, *subject: object) -> int:
        """Of 64 bits."""
        return int.from_bytes(hashlib.blake2b(repr((self._salt, subject)).encode(), digest_size=8).digest())

    def share(self, *subject: object) -> float:
        """Between 0 and 1, both left out."""
        return ((self.number(*subject) >> 12) + 0.5) / 2**52

    def delay(self, identity: tuple, surprises: Surprises) -> int:
        """In seconds. One that is drawn is in whole minutes."""
        median, p95 = surprises.delay_median, surprises.delay_p95
        if not median or p95 == median:
            return round(median * 60)
        minutes = median * (p95 / median) ** (_NORMAL.inv_cdf(self.share("delay", identity)) / _P95)
        return round(min(minutes, max(_LONGEST_DELAY, p95))) * 60

    def consumption(self, identity: tuple, surprises: Surprises) -> float:
        """A factor on the expected energy."""
        spread = surprises.consumption_spread
        return max(1 + spread * _NORMAL.inv_cdf(self.share("energy", identity)), 0.0) if spread else 1.0

    def failures(
        self, subject: tuple, availability: float, repair_hours: float, axis: TimeAxis
    ) -> Iterator[tuple[int, int]]:
        """When a charger or a unit is out, in seconds from the run's start. These times do not overlap.

        Failures begin at random, at the rate that leaves no repair under way for the share `availability` of the time.
        """
        origin, end, repair = round(axis.start.timestamp()), round(axis.hours * HOUR), round(repair_hours * HOUR)
        if availability == 0:
            yield 0, end
        if availability in (0, 1):
            return
        spans: list[list[int]] = []
        for period in range((origin - repair) // _PERIOD, (origin + end) // _PERIOD + 1):
            random = np.random.default_rng(self.number("failure", subject, period))
            count = random.poisson(-math.log(availability) * _PERIOD / repair)
            for minute in np.sort(random.integers(_PERIOD // 60, size=count)).tolist():
                start = period * _PERIOD + minute * 60 - origin
                if spans and start <= spans[-1][1]:
                    spans[-1][1] = start + repair
                else:
                    spans.append([start, start + repair])
        yield from ((max(start, 0), stop) for start, stop in spans if stop > 0 and start < end)
