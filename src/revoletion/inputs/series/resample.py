"""Values that stand for intervals, moved onto the steps of a time axis."""

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask, TimeAxis


class Overlap:
    """The pieces that sorted, non-overlapping intervals (UTC nanoseconds) and the steps have in common."""

    def __init__(self, starts: Indices, ends: Indices, axis: TimeAxis) -> None:
        origin, step = axis.start.value, axis.step.value
        inside_starts = np.clip(starts - origin, 0, axis.steps * step)
        inside_ends = np.clip(ends - origin, 0, axis.steps * step)
        first_steps = inside_starts // step
        counts = np.where(inside_ends > inside_starts, -(-inside_ends // step) - first_steps, 0)
        first_pieces = np.cumsum(counts) - counts

        self._size = axis.steps
        self._intervals = np.repeat(np.arange(len(starts)), counts)
        self._steps = np.arange(counts.sum()) + (first_steps - first_pieces)[self._intervals]
        piece_ends = np.minimum(inside_ends[self._intervals], (self._steps + 1) * step)
        lengths = piece_ends - np.maximum(inside_starts[self._intervals], self._steps * step)
        self._weights = lengths / step
        covered = np.zeros(axis.steps, dtype=np.int64)
        np.add.at(covered, self._steps, lengths)

        self.covered: Mask = covered == step
        self.first_steps: Indices = np.minimum(first_steps, axis.steps - 1)  # of each interval
        self.shares: Array = (inside_ends - inside_starts) / np.maximum(
            ends - starts, 1
        )  # of each, inside the time axis

    def mean(self, values: Array) -> Array:
        """The mean over each step, in which time without an interval counts as 0."""
        return self._sum(self._steps, values[self._intervals] * self._weights)

    def any(self, flags: Mask) -> Mask:
        """Whether a flagged interval reaches into each step."""
        touched = np.zeros(self._size, dtype=bool)
        touched[self._steps[flags[self._intervals]]] = True
        return touched

    def at_start(self, amounts: Array, steps: Indices | None = None) -> Array:
        """Each interval's amount in its first step, or in the step given, less the share outside the time axis."""
        return self._sum(self.first_steps if steps is None else steps, amounts * self.shares)

    def _sum(self, steps: Indices, amounts: Array) -> Array:
        return np.bincount(steps, amounts, minlength=self._size).astype(np.float64, copy=False)


def onto_axis(starts: Indices, ends: Indices, values: Array, axis: TimeAxis) -> Array:
    """The time-weighted mean in each step, and NaN in steps that the intervals do not fully cover."""
    overlap = Overlap(starts, ends, axis)
    return np.where(overlap.covered, overlap.mean(values), np.nan)


def departure_steps(atbase: Mask) -> Indices:
    """For each step away from base, the first step of that absence; for a step at base, the step itself."""
    continues = np.concatenate([[False], ~atbase[1:] & ~atbase[:-1]])
    return np.maximum.accumulate(np.where(continues, 0, np.arange(len(atbase))))
