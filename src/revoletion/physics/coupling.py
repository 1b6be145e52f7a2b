"""How much power one electric bus can get from the other, for the parts that work without a solver."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Coupling:
    """Sizes (W at the input) and efficiencies of the core's converters, by the bus that each feeds."""

    sizes: Mapping[str, float]
    efficiencies: Mapping[str, float]

    @staticmethod
    def other(bus: str) -> str:
        return "dc" if bus == "ac" else "ac"

    def spare(self, bus: str, balances: Mapping[str, Any]) -> Any:
        """W left on a bus once the other bus's surplus is brought over, or its shortfall is covered."""
        other = self.other(bus)
        brought = np.minimum(np.maximum(balances[other], 0), self.sizes[bus]) * self.efficiencies[bus]
        sent = np.minimum(np.maximum(-balances[other], 0) / self.efficiencies[other], self.sizes[other])
        return balances[bus] + brought - sent
