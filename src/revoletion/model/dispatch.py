"""What the solver decided, in W and Wh."""

from dataclasses import dataclass, field

import numpy as np

from revoletion.common.time_axis import Array, TimeAxis
from revoletion.economics.ledger import Asset, Key

_NOISE = 1e-6  # W or Wh


@dataclass
class Dispatch:
    """Series over some steps, and sizes. A level has one more value than there are steps."""

    axis: TimeAxis
    span: slice  # of the scenario's steps
    series: dict[Key, Array] = field(default_factory=dict)
    sizes: dict[Key, float] = field(default_factory=dict)  # as optimised or fixed
    omitted: set[Key] = field(default_factory=set)  # series that their blocks left out on purpose

    def __getitem__(self, key: Key) -> Array:
        if key in self.series:
            return self.series[key]
        if key not in self.omitted:
            raise KeyError(f"{key} was neither built nor omitted")
        return self._zeros(key)

    def _zeros(self, key: Key) -> Array:
        return np.zeros(self.axis.steps + (key[1] == "level"))

    def energy(self, key: Key) -> float:
        return float(self[key].sum() * self.axis.dt)

    def size(self, asset: Asset) -> float:
        size = self.sizes.get(asset.key, 0.0)
        return size if size > asset.nominal + _NOISE else asset.nominal

    def soc(self, asset: Asset) -> Array:
        """At each step's start and at the end. A storage of size 0 has none."""
        size, level = self.size(asset), self[asset.key[0], "level"]
        return np.clip(level / size, 0, 1) if size > 0 else np.full(len(level), np.nan)

    def take(self, part: "Dispatch") -> None:
        """Copy in the kept steps of a horizon."""
        for key, values in part.series.items():
            if key not in self.series:
                self.series[key] = self._zeros(key)
            self.series[key][part.span.start : part.span.start + len(values)] = values
        self.sizes.update(part.sizes)
        self.omitted |= part.omitted
