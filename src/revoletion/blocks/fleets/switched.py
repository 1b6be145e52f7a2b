"""Switched chargers: in each stretch between arrivals and departures, units take turns on as many as there are.

Charger time is counted in W: the mean over the step that a charger would give in that time at full power.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from revoletion.blocks.fleets.taper import taper_time
from revoletion.model.network import KILO
from revoletion.model.rows import Entries, Rows

if TYPE_CHECKING:
    from revoletion.blocks.battery import BatteryState
    from revoletion.blocks.fleets.slot_rows import SlotRows
    from revoletion.common.time_axis import Array
    from revoletion.economics.ledger import Key
    from revoletion.model.network import Network


def share_chargers(
    net: Network,
    units: Sequence[SlotRows],
    states: Sequence[BatteryState],
    count: int,
    sized: Key | None,
    socs: Array | None,
) -> None:
    """`sized` is the variable for the chargers' joint power, if their count is to be found. For `socs` see `taper`."""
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
        terms += taper_time(net, own, at, state, None if socs is None else socs[own.unit.row])
        rows = np.searchsorted(starts, own.slots.start[at])
        entries += [Entries(term.key, rows, np.asarray(term.at), np.full(len(rows), term.factor)) for term in terms]
    if sized:
        entries.append(Entries(sized, np.arange(len(starts)), np.zeros(len(starts), np.int64), -lengths))
    # Each row holds only the units that are there, which terms with one element for every row cannot say.
    most = count * design.charger_power * lengths / KILO
    net.rows.append(Rows(f"{design.fleet} chargers", tuple(entries), np.full(len(starts), -np.inf), most))
