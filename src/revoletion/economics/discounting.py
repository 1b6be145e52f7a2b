"""Discounting and rates of return, as pure functions. Times are years from the project's start."""

import math

import numpy as np

from revoletion.common.time_axis import Array

SAME_TIME = 1e-9  # years; 3 x (25/3) must not count as below 25


def annuity_sum(wacc: float, years: float, *, due: bool = False) -> float:
    """Present value of 1 a year, paid at the end of each year, or at its start if `due`."""
    if wacc == 0:
        return years
    return -math.expm1(-years * math.log1p(wacc)) / wacc * (1 + wacc if due else 1)


def spread_over_years(times: Array, amounts: Array, wacc: float, years: int) -> Array:
    """Payments as cash flows of years 0..N.

    A payment between two year ends is split between them so that its sum and its present value both stay.
    """
    before = np.floor(times + SAME_TIME).astype(int)
    fraction = np.clip(times - before, 0, 1)
    late = fraction if wacc == 0 else (1 - (1 + wacc) ** -fraction) / (1 - 1 / (1 + wacc))
    flows = np.zeros(years + 2)
    np.add.at(flows, before, amounts * (1 - late))
    np.add.at(flows, before + 1, amounts * late)
    return flows[:-1]


def present_value(flows: Array, wacc: float) -> float:
    return float(flows @ (1 + wacc) ** -np.arange(len(flows), dtype=float))


def internal_rate(flows: Array) -> float | None:
    """The rate at which the present value is 0. Of several, the one nearest 0; None if there is none."""
    if not ((flows > 0).any() and (flows < 0).any()):
        return None
    roots = np.roots(flows[::-1])  # in the discount factor 1 / (1 + rate)
    factors = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
    return float(min(1 / factors - 1, key=abs)) if len(factors) else None


def modified_internal_rate(flows: Array, wacc: float) -> float | None:
    """The rate of return when outlays are financed, and gains reinvested, at `wacc`."""
    gains, outlays = present_value(np.maximum(flows, 0), wacc), present_value(np.maximum(-flows, 0), wacc)
    if gains == 0 or outlays == 0:
        return None
    return float((gains / outlays) ** (1 / (len(flows) - 1)) * (1 + wacc) - 1)


def payback_time(flows: Array) -> float | None:
    """Years until the undiscounted sum of the cash flows is no longer negative and stays so."""
    total = np.cumsum(flows)
    if total[-1] < 0:
        return None
    if (total >= 0).all():
        return 0.0
    last_negative = np.flatnonzero(total < 0)[-1]
    return float(last_negative - total[last_negative] / flows[last_negative + 1])


class Ratio(float):
    """A quotient that remembers its denominator, so that those of several stages or fleets can be pooled."""

    denominator: float


def ratio(numerator: float, denominator: float) -> Ratio | None:
    if denominator <= 1e-9:
        return None
    quotient = Ratio(numerator / denominator)
    quotient.denominator = denominator
    return quotient
