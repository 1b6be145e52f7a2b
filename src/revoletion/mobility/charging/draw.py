"""The power that a fleet really draws under a rule, from moment to moment. Times are in steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from revoletion.common.time_axis import Array


def to_the_second(times: Array, dt: float) -> Array:
    seconds = round(dt * 3600)
    return np.round(times * seconds) / seconds


class Pulses(NamedTuple):
    """Draws that begin together."""

    start: float
    ends: Array
    watts: Array


@dataclass(frozen=True)
class Draw:
    """`watts[k]` holds from `times[k]` to the next time."""

    times: Array
    watts: Array

    @classmethod
    def of(cls, pulses: Sequence[Pulses], dt: float) -> Self:
        pulses = [Pulses(0.0, np.zeros(1), np.zeros(1)), *pulses]
        times = np.concatenate([[own.start for own in pulses], *(own.ends for own in pulses)])
        changes = np.concatenate([[own.watts.sum() for own in pulses], *(-own.watts for own in pulses)])
        times, positions = np.unique(to_the_second(times, dt), return_inverse=True)
        watts = np.cumsum(np.bincount(positions, changes)).round(5).clip(0)
        is_new = np.diff(watts, prepend=-1) != 0
        return cls(times[is_new], watts[is_new])

    def at(self, times: Array) -> Array:
        return self.watts[np.searchsorted(self.times, times, "right") - 1]

    def until(self, times: Array) -> Array:
        """The W × steps before each of some times."""
        return np.interp(times, self.times, np.append(0.0, np.cumsum(self.watts[:-1] * np.diff(self.times))))
