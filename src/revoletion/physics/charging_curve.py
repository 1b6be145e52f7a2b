"""How a battery takes less power as it fills: d SOC / dt = rate x share(SOC), solved exactly.

The share is linear between the curve's points. `rate` is the SOC that an hour at full power adds.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from revoletion.common.time_axis import Array

_LEAST_SHARE = 1e-9  # in place of 0, which the SOC would approach for ever
_ROUNDING = 1e-9
_TRICKLE = 0.01
_CHORDS = 4  # for the SOCs from which charging passes a point of the curve


@dataclass(frozen=True)
class ChargingCurve:
    """SOCs, hours and rates may be numbers or arrays. Past SOC 0 and 1 the share stays as it is there."""

    socs: tuple[float, ...] = (0.0, 1.0)
    shares: tuple[float, ...] = (1.0, 1.0)

    @classmethod
    def through(cls, points: Mapping[Any, float] | None) -> Self:
        """The curve through {SOC: share}, level outside them. Raises ValueError, naming the point, unless concave."""
        if not points:
            return cls()
        given = sorted((float(soc), float(share)) for soc, share in points.items())
        pairs = (
            ([(0.0, given[0][1])] if given[0][0] > 0 else [])
            + given
            + ([(1.0, given[-1][1])] if given[-1][0] < 1 else [])
        )
        socs, shares = np.array(pairs).T
        slopes = np.diff(shares) / np.diff(socs)
        for k in np.flatnonzero(np.diff(slopes) > _ROUNDING)[:1] + 1:
            level = "" if {socs[k - 1], socs[k + 1]} <= {soc for soc, _ in given} else " (it is level past its ends)"
            raise ValueError(f"it is not concave: it bends upward at the point {socs[k]:g}: {shares[k]:g}{level}")
        for k in np.flatnonzero(shares[:-1] == 0)[:1]:
            raise ValueError(f"the point {socs[k]:g}: 0 stops all charging; only the share at SOC 1 may be 0")
        return cls(tuple(socs.tolist()), tuple(np.maximum(shares, _LEAST_SHARE).tolist()))

    @cached_property
    def is_flat(self) -> bool:
        """Whether it allows full power at any SOC."""
        return min(self.shares) == 1

    @cached_property
    def margin(self) -> float:
        """The share of the rate that a plan can count on, as `gain_lines` stay a little below the curve."""
        if self.is_flat:
            return 1.0
        hours, socs = np.geomspace(1e-3, 4, 200), np.linspace(0, 1, 500)[:, None]
        reached = np.ones((len(socs), len(hours)))
        for gain, slope in self.gain_lines(hours, 1.0):
            reached = np.fmin(reached, socs + gain + slope * socs)
        shares = self.hours(socs, reached, 1.0) / hours
        return float(shares[reached < 1 - 1e-6].min(initial=1.0)) - 0.002  # for what lies between the samples

    @cached_property
    def full(self) -> float:
        """The SOC at which a unit gives up a shared charger: 1, or where only a trickle is left."""
        if self.shares[-1] >= _TRICKLE or self.shares[-2] <= _TRICKLE:
            return 1.0
        return float(np.interp(_TRICKLE, self.shares[:-3:-1], self.socs[:-3:-1]))

    def share(self, soc: Any) -> Any:
        return np.interp(soc, self.socs, self.shares)

    def hours(self, soc_from: Any, soc_to: Any, rate: Any) -> Any:
        """How long it takes from one SOC to another."""
        return (self.clock(soc_to) - self.clock(soc_from)) / rate

    def after(self, soc: Any, hours: Any, rate: Any) -> Any:
        """The SOC after charging, which is not cut off at 1. With negative hours, the SOC that long before."""
        if self.is_flat:
            return soc + hours * rate
        starts, shares, slopes, clocks = self._pieces
        clock = self.clock(soc) + hours * rate
        k = np.searchsorted(clocks[1:], clock, side="right")
        spent = clock - clocks[k]
        return starts[k] + shares[k] * np.where(slopes[k], np.expm1(slopes[k] * spent) / _or_one(slopes[k]), spent)

    def clock(self, soc: Any) -> Any:
        """The time from empty to a SOC, at a rate of 1."""
        if self.is_flat:
            return soc
        starts, shares, slopes, clocks = self._pieces
        k = np.searchsorted(starts[1:], soc, side="right")
        return clocks[k] + _time(soc - starts[k], shares[k], slopes[k])

    def gain_lines(self, hours: Array, rate: float) -> list[tuple[Array, Array]]:
        """Pairs (a, b), so that a gain of at most every a + b x SOC, up to SOC 1, is within the curve in `hours`.

        A concave curve makes the gain concave in the SOC before it, so its chords lie below it. They are exact where
        charging stays between two points of the curve. Where a line is not needed, its a is NaN.
        """
        fills = np.maximum(self.after(1.0, -hours, rate), 0)  # from here on, only the full battery limits the gain
        corners = [np.zeros_like(hours), fills]
        for soc in self.socs[1:-1]:
            first, last = np.clip(self.after(soc, -hours, rate), 0, fills), np.minimum(soc, fills)
            corners += list(np.linspace(first, last, _CHORDS + 1))
        socs = np.sort(corners, axis=0)
        gains = self.after(socs, hours, rate) - socs
        widths = np.where(np.diff(socs, axis=0) > 1e-6, np.diff(socs, axis=0), np.nan)
        slopes = np.diff(gains, axis=0) / widths
        return list(zip(gains[:-1] - slopes * socs[:-1], slopes, strict=True))

    @cached_property
    def _pieces(self) -> tuple[Array, Array, Array, Array]:
        """The SOC, share, slope and clock at the start of each piece, with a level one below 0 and one above 1."""
        socs, shares = np.array(self.socs), np.array(self.shares)
        slopes = np.diff(shares) / np.diff(socs)
        clocks = np.cumsum(_time(np.diff(socs), shares[:-1], slopes))
        return np.r_[0, socs], np.r_[shares[0], shares], np.r_[0, slopes, 0], np.r_[0, 0, clocks]


def _time(gain: Any, share: Any, slope: Any) -> Any:
    return np.where(slope, np.log1p(slope * gain / share) / _or_one(slope), gain / share)


def _or_one(slope: Any) -> Any:
    return np.where(slope, slope, 1.0)
