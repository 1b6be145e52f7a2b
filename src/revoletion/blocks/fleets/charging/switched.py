"""Switched chargers: in each stretch between arrivals and departures, units take turns on as many as there are.

Charger time is counted in W: the mean over the step that a charger would give in that time at full power.
"""

from collections.abc import Sequence

import numpy as np

from revoletion.blocks.battery import BatteryState
from revoletion.blocks.fleets.charging.taper import taper_time
from revoletion.blocks.fleets.network.slot_rows import SlotRows
from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.economics.ledger import Key
from revoletion.mobility.charging.stays import Slots
from revoletion.model.network import KILO, Network
from revoletion.model.rows import Entries, Rows, Term


def share_chargers(
    net: Network,
    units: Sequence[SlotRows],
    states: Sequence[BatteryState],
    count: int,
    sized: Key | None,
    socs: Array | None,
) -> None:
    """`sized` is the variable for the chargers' joint power, if their count is to be found. For `socs` see `taper`."""
    unit = units[0].unit
    parts = [own.unit.access.slots(own.unit.row, net.span, by_stretch=True) for own in units]
    starts, first, present = np.unique(np.concatenate([p.start for p in parts]), return_index=True, return_counts=True)
    crowded = present > count
    starts, lengths = starts[crowded], np.concatenate([p.length for p in parts])[first[crowded]]
    if not len(starts):
        return
    entries = []
    for own, state, stretches in zip(units, states, parts, strict=True):
        entries += _time_by_stretch(net, own, stretches, starts, state, None if socs is None else socs[own.unit.row])
    if sized:
        entries.append(Entries(sized, np.arange(len(starts)), np.zeros(len(starts), np.int64), -lengths))
    _require_at_most(net, f"{unit.fleet} chargers", entries, count * unit.charger.rated * lengths)


def _time_by_stretch(
    net: Network, own: SlotRows, stretches: Slots, crowded: Array, state: BatteryState, socs: Array | None
) -> list[Entries]:
    """A unit's charger time in each of the stretches that start at the times `crowded`."""
    unit, name, slots = own.unit, own.unit.name, own.slots
    competes = np.isin(stretches.start, crowded)
    slot = (np.searchsorted(slots.start, stretches.start, "right") - 1)[competes]
    row, length = np.searchsorted(crowded, stretches.start[competes]), stretches.length[competes]
    at, first = np.unique(slot, return_index=True)
    time = own.flow("in", at, 1 / max(unit.charger.curve.shares)) + taper_time(net, own, at, state, socs)
    if "out" in own.powers:
        time += own.flow("out", at, unit.charger.rated / own.powers["out"])
    is_whole = length[first] == slots.length[at]
    entries = _entries(time, is_whole, row[first][is_whole])
    if is_whole.all():
        return entries
    # A slot of several stretches may spread its time over them.
    split, turns = at[~is_whole], (name, "turns")
    part = np.flatnonzero(np.isin(slot, split))
    of_slot, each = np.searchsorted(split, slot[part]), np.arange(len(part))
    net.add_variable(turns, at_steps=slots.step[slot[part]])
    net.require(f"{name} turns fit", [Term(turns)], upper=unit.charger.rated * length[part])
    uncrowded = np.maximum(slots.length[split] - np.bincount(of_slot, length[part]), 0)
    needed = [*_entries(time, ~is_whole, np.arange(len(split))), Entries(turns, of_slot, each, -np.ones(len(part)))]
    _require_at_most(net, f"{name} turns suffice", needed, unit.charger.rated * uncrowded)
    return [*entries, Entries(turns, row[part], each, np.ones(len(part)))]


def _entries(terms: Sequence[Term], chosen: Mask, rows: Indices) -> list[Entries]:
    return [
        Entries(term.key, rows, np.asarray(term.at)[chosen], np.full(len(chosen), term.factor)[chosen])
        for term in terms
    ]


def _require_at_most(net: Network, name: str, entries: Sequence[Entries], most: Array) -> None:
    """Rows of differing length, which terms with one element for every row cannot give."""
    net.rows.append(Rows(name, tuple(entries), np.full(len(most), -np.inf), most / KILO))
