"""Switched chargers: in each stretch between arrivals and departures, units take turns on as many as there are.

Charger time is counted in W: the mean over the step that a charger would give in that time at full power.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from revoletion.model.network import KILO
from revoletion.model.rows import Entries, Rows, Term

if TYPE_CHECKING:
    from revoletion.blocks.battery import BatteryState
    from revoletion.blocks.fleets.slot_rows import SlotRows
    from revoletion.blocks.fleets.unit import UnitDesign
    from revoletion.common.time_axis import Array
    from revoletion.economics.ledger import Key
    from revoletion.model.network import Network

_TAPER_PIECES = 6


def share_chargers(
    net: Network, units: Sequence[SlotRows], states: Sequence[BatteryState], count: int, sized: Key | None
) -> None:
    """`sized` is the variable for the chargers' joint power, if their count is to be found."""
    design = units[0].unit.design
    every = np.concatenate([own.slots.start for own in units])
    starts, first, present = np.unique(every, return_index=True, return_counts=True)
    crowded = present > count
    starts, lengths = starts[crowded], np.concatenate([own.slots.length for own in units])[first[crowded]]
    if not len(starts):
        return
    entries = []
    for own, state in zip(units, states, strict=True):
        at = np.flatnonzero(np.isin(own.slots.start, starts))
        terms = own.flow("in", at, 1 / max(design.curve.shares))
        if "out" in own.powers:
            terms += own.flow("out", at, design.charger_power / own.powers["out"])
        if taper := _taper_time(net, own, state):
            terms.append(Term(taper, 1.0, at))
        rows = np.searchsorted(starts, own.slots.start[at])
        entries += [Entries(term.key, rows, np.asarray(term.at), np.full(len(rows), term.factor)) for term in terms]
    if sized:
        entries.append(Entries(sized, np.arange(len(starts)), np.zeros(len(starts), np.int64), -lengths))
    # Each row holds only the units that are there, which terms with one element for every row cannot say.
    most = count * design.charger_power * lengths / KILO
    net.rows.append(Rows(f"{design.fleet} chargers", tuple(entries), np.full(len(starts), -np.inf), most))


def _lost_time(design: UnitDesign, high: float) -> tuple[Array, Array]:
    """SOCs from where the power begins to fall, and the SOC that charging up to each has lost against the peak."""
    curve, peak = design.curve, max(design.curve.shares)
    knee = max(soc for soc, share in zip(curve.socs, curve.shares, strict=True) if share == peak)
    socs = np.linspace(knee, high, _TAPER_PIECES + 1) if high > knee else np.zeros(0)
    return socs, curve.hours(knee, socs, 1.0) - (socs - knee) / peak


def _taper_time(net: Network, own: SlotRows, state: BatteryState) -> Key | None:
    """The variable for the charger time that tapering adds in each slot.

    By each slot's end, a unit has spent at least the time that tapering adds on the way to its SOC. Thus a stay's
    sum is right; a slot's part of it may be spent in an earlier slot in which the unit also charges.
    """
    unit, slots, every = own.unit, own.slots, own.all
    design, size = unit.design, unit.size.existing
    high = design.battery.window(state.health)[1]
    socs, lost = _lost_time(design, high)
    if not (len(socs) and size and design.pwr_chg and len(every)):
        return None
    spent, added = (unit.name, "taper time so far"), (unit.name, "taper time")
    for key in (spent, added):
        net.add_variable(key, at_steps=slots.step)
    law, slopes = design.battery.law, np.diff(lost) / np.diff(socs)
    stored = law.stored(design.eff_chg, net.dt)  # Wh for each W of a step's mean
    for number, (soc, time, slope) in enumerate(zip(socs, lost, slopes, strict=False)):
        terms, used = own.level(every, -slope, at_end=True)
        least = (time - slope * soc) * size + used
        net.require(f"{unit.name} taper time {number}", [Term(spent, stored), *terms], lower=least)
    # A trip undoes the same share of the time as it would from a full battery.
    driven = law.drawn(slots.used_since) / size
    if state.soc is None:
        trips = unit.access.trips[unit.row]
        driven[0] += law.drawn(trips.shares(slots.end[-1], net.span.stop) @ trips.energies) / size
    kept, given = np.interp(high - driven, socs, lost) / lost[-1], np.zeros(len(every))
    if state.soc is not None:
        kept[0], given[0] = 0, np.interp(state.soc - driven[0], socs, lost) * size / stored
    growth = [Term(spent), Term(spent, -kept, np.roll(every, 1)), Term(added, -1)]
    net.require(f"{unit.name} taper time grows", growth, upper=given)
    net.require(f"{unit.name} tapers only while charging", [Term(added), *own.flow("in", every, -slopes[-1])], upper=0)
    return added
