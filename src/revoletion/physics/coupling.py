"""How much power one electric bus can get from the others, for the parts that work without a solver."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np


class Path(NamedTuple):
    """One direction of a converter or a line."""

    source: str
    target: str
    size: float  # W at its input
    efficiency: float


class Coupling:
    """Parallel paths add up. Of a ring, the path that closes it is left out, which errs on the safe side."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._ways: dict[tuple[str, str], tuple[float, float]] = {}
        self._neighbours: dict[str, list[str]] = defaultdict(list)
        for source, target, size, efficiency in (path for path in paths if path.size > 0):
            if source not in self._reach(target):
                self._neighbours[source].append(target)
                self._neighbours[target].append(source)
            before, worst = self._way(source, target)
            self._ways[source, target] = before + size, min(worst, efficiency)

    def _way(self, source: str, target: str) -> tuple[float, float]:
        return self._ways.get((source, target), (0.0, 1.0))

    def _reach(self, bus: str, besides: str | None = None) -> set[str]:
        return {bus}.union(*(self._reach(other, bus) for other in self._neighbours[bus] if other != besides))

    def spare(self, bus: str, balances: Mapping[str, Any], besides: str | None = None) -> Any:
        """W left on a bus once the others' surplus is brought over, and their shortfall is covered."""
        power = balances[bus]
        for other in self._neighbours[bus]:
            if other != besides:
                beyond = self.spare(other, balances, bus)
                (size_in, eff_in), (size_out, eff_out) = self._way(other, bus), self._way(bus, other)
                brought = np.minimum(np.maximum(beyond, 0), size_in) * eff_in
                power = power + brought - np.minimum(np.maximum(-beyond, 0) / eff_out, size_out)
        return power
