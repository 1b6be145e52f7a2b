"""Which outages must be survived, if only a share of them must. The best choice would take an integer for each step."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from revoletion.blocks.abilities import HasCriticalLoad, Stores, having
from revoletion.blocks.base import Block
from revoletion.common.time_axis import Array, Mask
from revoletion.evaluation.outage import hours_carried
from revoletion.model.dispatch import Dispatch
from revoletion.simulation.outages.island import highest_levels

_HALVINGS = 16
_MOST_LOAD = 4.0  # times the critical load; what carries more is easy anyway
_SHORTER = 1e-4  # h, by which the solver's tolerance may cut an outage short


def number_required(share: float, steps: int) -> int:
    return math.ceil(share * steps - 1e-9)


def lasts(survival: Array, hours: float) -> Mask:
    return survival >= hours - _SHORTER


def easiest(blocks: Sequence[Block], dispatch: Dispatch, hours: float, count: int) -> Mask:
    """The beginnings from which these sizes could carry the highest multiple of the critical load, with full stores."""
    steps = dispatch.axis.steps
    if count == steps:
        return np.ones(steps, bool)
    full = replace(dispatch, series=dict(dispatch.series))
    for block in having(blocks, Stores):
        if backup := block.backup(dispatch):
            for owner, level in zip(block.parts or [block.name], highest_levels(block, backup, dispatch), strict=True):
                full.series[owner, "level"] = np.append(level, level[-1])
    low, high, survived, failing = 0.0, _MOST_LOAD, np.ones(steps, bool), np.zeros(steps)
    for _ in range(_HALVINGS):
        found = hours_carried(blocks, full, hours, multiple := (low + high) / 2)
        if lasts(found, hours).sum() >= count:
            low, survived = multiple, lasts(found, hours)
        else:
            high, failing = multiple, found
    loads = (own for block in having(blocks, HasCriticalLoad) for own in block.critical_load(dispatch).values())
    load = sum(loads, np.zeros(steps))
    energy = np.sum([np.roll(load, -step) for step in range(math.ceil(hours / dispatch.axis.dt))], axis=0)
    # Of equals, the later ones are taken: a given level at the start may leave no time to charge.
    as_dispatched = hours_carried(blocks, dispatch, hours)
    order = np.lexsort((as_dispatched.round(3), -energy.round(3), failing.round(3), survived))
    return np.isin(np.arange(steps), order[steps - count :])
