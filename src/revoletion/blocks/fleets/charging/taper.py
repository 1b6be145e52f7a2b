"""The time that tapering adds on a switched charger, in the W of `switched`.

It is lost(SOC after) - lost(SOC before), where `lost` is convex, so no linear row can say it exactly. A first solve
has each stay's sum right, but may spend that time sooner than the battery would. A second takes `lost(SOC before)` from
the tangent at the SOC that the first suggests. A tangent lies below it, so the second never counts too little time.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from revoletion.blocks.battery import BatteryState
from revoletion.blocks.fleets.network.slot_rows import SlotRows
from revoletion.blocks.fleets.unit import Unit
from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import Term

_PIECES = 8
_SLOWEST = 0.02  # share of the peak, below which one piece does for the rest
_SPENT = "taper time by the step's end"


@dataclass(frozen=True)
class _Lost:
    """The SOC that charging up to each of some SOCs has lost against the peak power. The first is where that ends."""

    socs: Array
    lost: Array

    @classmethod
    def of(cls, unit: Unit, high: float) -> _Lost | None:
        curve, peak = unit.charger.curve, max(unit.charger.curve.shares)
        knee = max(k for k, share in enumerate(curve.shares) if share == peak)
        if high <= curve.socs[knee] or not unit.vehicle.full_rate:
            return None
        # Even steps in the logarithm of the share give each piece about the same error.
        shares = np.geomspace(peak, max(curve.share(high), _SLOWEST * peak), _PIECES + 1)[:-1]
        socs = np.append(np.interp(-shares, -np.array(curve.shares[knee:]), curve.socs[knee:]), high)
        return cls(socs, curve.hours(socs[0], socs, 1.0) - (socs - socs[0]) / peak)

    def at(self, soc: Array | float) -> Array:
        return np.asarray(np.interp(soc, self.socs, self.lost))

    def most_kept(self, driven: Array) -> Array:
        """The largest share of it that is left after each of some trips. That lies where a piece ends."""
        corners = np.broadcast_to(self.socs, (len(driven), len(self.socs)))
        before = np.hstack([corners, corners + driven[:, None]]).clip(self.socs[1], self.socs[-1])
        return np.asarray((self.at(before - driven[:, None]) / self.at(before)).max(axis=1))

    @property
    def lines(self) -> tuple[Array, Array]:
        """The value at SOC 0 and the slope of each piece, beginning with the level one below the first SOC."""
        slopes = np.diff(self.lost) / np.diff(self.socs)
        return np.append(0, self.lost[:-1] - slopes * self.socs[:-1]), np.append(0, slopes)


def taper_time(net: Network, own: SlotRows, at: Indices, state: BatteryState, socs: Array | None) -> list[Term]:
    """The time in some of a unit's slots. `socs` is its row of `expected_socs`, or None in a first solve."""
    unit = own.unit
    lost = _Lost.of(unit, unit.battery.window(state.health)[1])
    if not (lost and len(at)):
        return []
    added = (own.unit.name, "taper time")
    if socs is None:
        net.add_variable(added, at_steps=own.slots.step)
        _sum_over_stays(net, own, lost, state)
        return [Term(added, 1.0, at)]
    net.add_variable(added, at_steps=own.slots.step[at])
    _take_from_tangents(net, own, at, lost, socs[net.span.start :])
    return [Term(added, 1.0, np.arange(len(at)))]


def _take_from_tangents(net: Network, own: SlotRows, at: Indices, lost: _Lost, socs: Array) -> None:
    """`lost(SOC after)` has its own pieces where the SOC is expected, and one chord from there to the top."""
    unit, name, size, law = own.unit, own.unit.name, own.unit.vehicle.size, own.unit.law
    offsets, slopes = lost.lines
    first, last = (np.searchsorted(lost.socs[:-1], soc[at]) for soc in _around_slots(own, socs))
    last = np.minimum(np.maximum(first, last) + 1, _PIECES)
    lines = [
        ((first <= k) & (k <= last), np.full(len(at), offsets[k]), np.full(len(at), slopes[k]))
        for k in range(1, _PIECES + 1)
    ]
    corner = np.minimum(last, _PIECES - 1)
    chord = (lost.lost[-1] - lost.lost[corner]) / (lost.socs[-1] - lost.socs[corner])
    lines.append((last < _PIECES, lost.lost[corner] - chord * lost.socs[corner], chord))
    for number, (applies, offset, slope) in enumerate(lines):
        if not len(rows := np.flatnonzero(applies)):
            continue
        # The level before the slot counts in both values of `lost`; discharging gives back no time.
        level, used = own.level(at[rows], slopes[first[rows]] - slope[rows], at_end=False)
        stored = law.stored(unit.charger.efficiency, net.dt)
        terms = [Term((name, "taper time"), stored, rows), *level, *own.flow("in", at[rows], -slope[rows] * stored)]
        net.require(f"{name} taper time {number}", terms, lower=(offset - offsets[first])[rows] * size + used)


def _around_slots(own: SlotRows, socs: Array) -> tuple[Array, Array]:
    """The SOC at each slot's start and end, if a step's charging is spread evenly over its slots."""
    slots, unit, span = own.slots, own.unit, own.span
    drawn = unit.law.drawn(1.0) / unit.vehicle.size
    gains = np.diff(socs)[slots.step] + unit.log.consumption[unit.row, span][slots.step] * unit.access.dt * drawn
    pace, plugged = gains / unit.access.share[unit.row, span][slots.step], unit.access.plugged[unit.row]
    passed = plugged.until(slots.start) - plugged.until(np.floor(slots.start))
    before = socs[slots.step] - slots.used_before * drawn + pace * passed
    return before, before + pace * slots.length


def _sum_over_stays(net: Network, own: SlotRows, lost: _Lost, state: BatteryState) -> None:
    """By each slot's end, the unit has spent at least what is lost on the way to its SOC."""
    unit, slots, every = own.unit, own.slots, own.all
    name, size, law = unit.name, unit.vehicle.size, unit.law
    spent, added, stored = (
        (name, "taper time so far"),
        (name, "taper time"),
        law.stored(unit.charger.efficiency, net.dt),
    )
    net.add_variable(spent, at_steps=slots.step, price=unit.scope.params.cost_eps * net.dt)
    offsets, slopes = lost.lines
    for number in range(1, len(slopes)):
        terms, used = own.level(every, -slopes[number], at_end=True)
        net.require(f"{name} taper time {number}", [Term(spent, stored), *terms], lower=offsets[number] * size + used)
    driven = law.drawn(slots.used_since) / size
    if state.soc is None:
        trips = unit.access.trips[unit.row]
        driven[0] += law.drawn(trips.shares(slots.end[-1], net.span.stop) @ trips.energies) / size
    kept, given = lost.most_kept(driven), np.zeros(len(every))
    if state.soc is not None:
        kept[0], given[0] = 0, lost.at(state.soc - driven[0]) * size / stored
    given[_may_charge_outside(net, own)] = lost.lost[-1] * size / stored  # it may arrive with any SOC
    growth = [Term(spent), Term(spent, -kept, np.roll(every, 1)), Term(added, -1)]
    net.require(f"{name} taper time grows", growth, upper=given)
    net.require(f"{name} tapers only while charging", [Term(added), *own.flow("in", every, -slopes[-1])], upper=0)
    net.add_variable((name, _SPENT))
    last = np.flatnonzero(slots.end == np.ceil(slots.end))
    if len(last):
        terms = [Term((name, _SPENT), at=slots.step[last]), Term(spent, -1, last)]
        net.require(f"{name} {_SPENT}", terms, lower=0, upper=0)


def _may_charge_outside(net: Network, own: SlotRows) -> Mask:
    """Since the slot before, which for the first is the last."""
    limits = [most for way, most in own.unit.charging_limits(net.span).items() if way != "in"]
    so_far, step = np.append(0, np.cumsum(sum(limits, np.zeros(net.steps)) > 0)), own.slots.step
    return np.asarray(so_far[step + 1] > np.append(so_far[step[-1]] - so_far[-1], so_far[step[:-1]]))


def expected_socs(units: Sequence[Unit], dispatch: Dispatch) -> Array | None:
    """Each unit's SOC at each point, had it used the charger time of a first solve as fast as its curve allows."""
    unit = units[0]
    lost = _Lost.of(unit, unit.battery.window(unit.battery.new)[1])
    if not lost or not any((unit.name, _SPENT) in dispatch.series for unit in units):
        return None
    peak, stored = max(unit.charger.curve.shares), unit.law.stored(unit.charger.efficiency, dispatch.axis.dt)
    socs = np.array([dispatch.soc(unit.size) for unit in units])
    for unit, soc in zip(units, socs, strict=True):
        if (unit.name, _SPENT) not in dispatch.series:
            continue
        spent = dispatch[unit.name, _SPENT] * stored / unit.vehicle.size
        stays = np.flatnonzero(unit.log.atbase[unit.row, dispatch.span][1:] & (spent[:-1] > 0))
        time = soc[stays + 1] / peak + spent[stays]
        soc[stays + 1] = np.maximum(soc[stays + 1], np.interp(time, lost.socs / peak + lost.lost, lost.socs, left=0))
    return socs
