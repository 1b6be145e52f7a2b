"""What a block can do in an outage, as a linear function of its sizes.

Blocks say it for given sizes only. Each figure is the least of a few that grow with one size each, as a battery's power
is that of its C-rate or of its inverter. So the one that binds is found by trying, and is never below the truth.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from revoletion.blocks.base import Block
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key, Profile
from revoletion.model.dispatch import Dispatch

_SLIVER = 1e-4  # W or Wh, by which a size of 0 counts as built
_STEP = 1.0  # W or Wh
_AMPLE = 1e12
_SAME = 1e-9


@dataclass(frozen=True)
class Amount:
    """A constant, plus factors times sizes or levels. Each is a number or has one value a step."""

    constant: Profile = 0.0
    factors: Mapping[Key, Profile] = field(default_factory=dict)

    def __add__(self, other: "Amount") -> "Amount":
        keys = {**self.factors, **other.factors}
        factors = {key: self.factors.get(key, 0.0) + other.factors.get(key, 0.0) for key in keys}
        return Amount(self.constant + other.constant, factors)

    def __mul__(self, factor: Profile) -> "Amount":
        return Amount(self.constant * factor, {key: own * factor for key, own in self.factors.items()})

    def __sub__(self, other: "Amount") -> "Amount":
        return self + other * -1

    def value(self, values: Mapping[Key, Profile]) -> Profile:
        return sum((factor * values[key] for key, factor in self.factors.items()), self.constant)


def linearised(block: Block, dispatch: Dispatch, read: Callable[[Dispatch], Mapping[Any, Any]]) -> dict[Any, Amount]:
    """What `read` gives, around the dispatch's sizes. Given sizes of the block itself count too, for the diagnosis."""
    assets = [own for own in block.assets if own.invest or (own.is_size and own.key[0] == block.name)]
    sizes = {asset.key: dispatch.size(asset) + _SLIVER for asset in assets}

    def at(changed: Mapping[Key, float]) -> Mapping[Any, Any]:
        return read(replace(dispatch, sizes={**dispatch.sizes, **changed}))

    present = at(sizes)
    amounts = {name: Amount(value) for name, value in present.items()}
    is_explained: dict[Any, Any] = dict.fromkeys(present, False)
    for key, size in sizes.items():
        alone, larger = (at(dict.fromkeys(sizes, _AMPLE) | {key: own}) for own in (size, size + _STEP))
        for name, value in present.items():
            if not np.all(np.isfinite(value)):
                continue
            binds = np.isclose(alone[name], value, _SAME, _SAME) & np.logical_not(is_explained[name])
            slope: Array = np.where(binds, (larger[name] - alone[name]) / _STEP, 0.0)
            if slope.any():
                amounts[name] += Amount(-slope * size, {key: slope})
                is_explained[name] |= slope != 0
    return amounts
