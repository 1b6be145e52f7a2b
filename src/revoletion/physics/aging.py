"""Capacity fade of LFP and NMC cells, by time and by cycling.

Each loss is q = k x^p at constant stress, as a share of nominal capacity. Under changing stress, q^(1/p) grows by
k^(1/p) dx, which does not depend on how the history is cut into pieces.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array

Values = float | Array

ZERO_CELSIUS = 273.15  # K
GAS_CONSTANT = 8.3144598  # J/(mol K)
CYCLING_EXPONENT = 0.5  # of both chemistries

# Sanyo UR18650E. Open-circuit voltage at SOC 0, 0.1, ..., 1: Schmalstieg et al. (2014), as digitised in BLAST-Lite.
NMC_VOLTAGE = np.array([3.331, 3.491, 3.581, 3.627, 3.655, 3.697, 3.775, 3.869, 3.965, 4.073, 4.162])
NMC_VOLTAGE_SOC = np.linspace(0, 1, len(NMC_VOLTAGE))
NMC_CELL_AH = 2.15

# 1/h. Slower changes of SOC are solver noise or self-discharge (up to 14 % a month), and count as rest.
REST_RATE = 2e-4
# A swing closes the one before if it is this share as deep. With exactly 1, a battery that fills its ever narrower
# window would never close a cycle, and the open swings would grow with its history.
CLOSING_SHARE = 0.995


def lfp_calendar_loss(hours: Values, soc: Values, temperature_c: Values) -> Values:
    """Naumann et al. (2018)."""
    arrhenius = np.exp(-17126 / GAS_CONSTANT * (1 / (temperature_c + ZERO_CELSIUS) - 1 / 298.15))
    return 1.2571e-5 * arrhenius * (2.8575 * (soc - 0.5) ** 3 + 0.60225) * (3600 * hours) ** 0.5


def lfp_cycling_loss(full_cycles: Values, depth: Values, c_rate: Values) -> Values:
    """Naumann et al. (2020), whose result is in percent."""
    return 0.01 * (0.0630 * c_rate + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923) * full_cycles**0.5


def nmc_calendar_loss(hours: Values, soc: Values, temperature_c: Values) -> Values:
    """Schmalstieg et al. (2014)."""
    arrhenius = np.exp(-6976 / (temperature_c + ZERO_CELSIUS))
    return (7.543 * _nmc_voltage(soc) - 23.75) * 1e6 * arrhenius * (hours / 24) ** 0.75


def nmc_cycling_loss(full_cycles: Values, depth: Values, mean_soc: Values) -> Values:
    """Schmalstieg et al. (2014), with the voltage at the mean SOC in place of the cycle's RMS voltage."""
    throughput_ah = 2 * NMC_CELL_AH * full_cycles
    return (7.348e-3 * (_nmc_voltage(mean_soc) - 3.667) ** 2 + 7.6e-4 + 4.081e-3 * depth) * throughput_ah**0.5


def _nmc_voltage(soc: Values) -> Values:
    return np.interp(soc, NMC_VOLTAGE_SOC, NMC_VOLTAGE)


@dataclass(frozen=True)
class Chemistry:
    calendar_loss: Callable[[Values, Values, Values], Values]
    calendar_exponent: float
    half_cycle_loss: Callable[[Array, Array, Array], Values]  # of depth, mean SOC and C-rate
    default_factor: float


CHEMISTRIES = {
    "lfp": Chemistry(lfp_calendar_loss, 0.5, lambda depth, _, c_rate: lfp_cycling_loss(depth / 2, depth, c_rate), 1.0),
    # 0.43 is REVOL-E-TION's scaling of the published cell to a present-day traction cell.
    "nmc": Chemistry(nmc_calendar_loss, 0.75, lambda depth, soc, _: nmc_cycling_loss(depth / 2, depth, soc), 0.43),
}


class Swing(NamedTuple):
    """Half a cycle: a change of SOC in one direction, and the hours it took without rests."""

    start: float
    change: float
    hours: float


@dataclass(frozen=True)
class Health:
    """The capacity that a battery has lost, and what is needed to go on counting its cycles."""

    q_cal: float
    q_cyc: float
    open_swings: tuple[Swing, ...] = ()  # may yet become part of deeper cycles; the last may still be under way
    open_damage: float = 0.0  # their part of q_cyc squared, which the next count replaces

    @classmethod
    def new(cls, q_cal: float = 0.0, q_cyc: float = 0.0) -> "Health":
        return cls(q_cal, q_cyc)

    @property
    def soh(self) -> float:
        return max(0.0, 1 - self.q_cal - self.q_cyc)


def age(
    health: Health, soc: Array, temperature_c: Values, dt: float, chemistry: str, factor: float | None = None
) -> Health:
    """The health after N steps of `dt` hours. `soc` has N + 1 points, `temperature_c` is one value or N."""
    cell = CHEMISTRIES[chemistry]
    factor = cell.default_factor if factor is None else factor

    root = 1 / cell.calendar_exponent
    step_losses = factor * cell.calendar_loss(dt, (soc[:-1] + soc[1:]) / 2, temperature_c)
    q_cal = (health.q_cal**root + float(np.sum(step_losses**root))) ** cell.calendar_exponent

    swings = _extended(health.open_swings, soc, dt)
    closed, still_open = _rainflow(swings[:-1])
    still_open += swings[-1:]
    # Count as if the history ended here, so that the loss is right whichever horizon is the last.
    closing, left_over = _rainflow(still_open)
    damages = _damages(closed + closing + left_over, cell, factor)
    settled = health.q_cyc**2 - health.open_damage + sum(damages[: len(closed)])
    # A swing that goes on more gently is rated anew, but capacity does not come back.
    total = max(settled + sum(damages[len(closed) :]), health.q_cyc**2)
    return Health(q_cal, total**CYCLING_EXPONENT, tuple(still_open), total - settled)


def _extended(earlier: Sequence[Swing], soc: Array, dt: float) -> list[Swing]:
    """The earlier swings, followed by those of `soc` from each reversal to the next."""
    changes = soc[1:] - soc[:-1]
    moving = (np.abs(changes) > REST_RATE * dt).nonzero()[0]
    if not len(moving):
        return list(earlier)
    changes = changes[moving]
    firsts = [0, *((changes[1:] * changes[:-1] < 0).nonzero()[0] + 1).tolist()]
    hours = [(stop - first) * dt for first, stop in zip(firsts, [*firsts[1:], len(moving)], strict=True)]
    later = list(map(Swing, soc[moving[firsts]].tolist(), np.add.reduceat(changes, firsts).tolist(), hours))
    if earlier and earlier[-1].change * later[0].change > 0:
        begun, rest = earlier[-1], later[0]
        return [*earlier[:-1], Swing(begun.start, begun.change + rest.change, begun.hours + rest.hours), *later[1:]]
    return [*earlier, *later]


def _rainflow(swings: Sequence[Swing]) -> tuple[list[Swing], list[Swing]]:
    """The half cycles that close, and the swings that stay open: three-point counting after ASTM E1049.

    The rainflow package gives neither the open swings nor the duration of a cycle's second half.
    """
    closed: list[Swing] = []
    stack: list[Swing] = []
    for swing in swings:
        while stack and abs(swing.change) >= CLOSING_SHARE * abs(stack[-1].change):
            inner = stack.pop()
            closed.append(inner)
            if stack:  # a whole cycle: `swing` gives its second half, and the rest continues the swing around it
                outer = stack.pop()
                hours_back = swing.hours * abs(inner.change / swing.change)
                closed.append(Swing(inner.start + inner.change, -inner.change, hours_back))
                hours = outer.hours + max(0.0, swing.hours - hours_back)
                swing = Swing(outer.start, outer.change + inner.change + swing.change, hours)
        stack.append(swing)
    return closed, stack


def _damages(half_cycles: Sequence[Swing], cell: Chemistry, factor: float) -> list[float]:
    """What each half cycle adds to q_cyc squared."""
    if not half_cycles:
        return []
    start, change, hours = np.array(list(zip(*half_cycles, strict=True)))
    depth = np.abs(change)
    return np.square(factor * cell.half_cycle_loss(depth, start + change / 2, depth / hours)).tolist()


def years_until(soh_eol: float, start: Health, end: Health, years: float, chemistry: str) -> float:
    """The years from `start` until SOH is `soh_eol`, if the use that led to `end` in `years` goes on."""
    if start.soh <= soh_eol:
        return 0.0
    laws = [
        (before ** (1 / exponent), (after ** (1 / exponent) - before ** (1 / exponent)) / years, exponent)
        for before, after, exponent in (
            (start.q_cal, end.q_cal, CHEMISTRIES[chemistry].calendar_exponent),
            (start.q_cyc, end.q_cyc, CYCLING_EXPONENT),
        )
    ]
    if end.q_cal + end.q_cyc <= (start.q_cal + start.q_cyc) * (1 + 1e-12):  # no more than rounding
        return math.inf

    def is_worn(time: float) -> bool:
        return sum((initial + max(0.0, rate) * time) ** exponent for initial, rate, exponent in laws) >= 1 - soh_eol

    early, late = 0.0, years
    while not is_worn(late):
        early, late = late, 2 * late
    for _ in range(60):  # bisection, to the precision of a float
        middle = (early + late) / 2
        early, late = (early, middle) if is_worn(middle) else (middle, late)
    return late
