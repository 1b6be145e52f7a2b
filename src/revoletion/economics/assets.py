"""What is bought, as the ledger knows it."""

import math
from dataclasses import dataclass

Key = tuple[str, str]  # who owns a quantity (a block, a market or a unit), and its name there


@dataclass(frozen=True)
class Asset:
    """Something that is bought by size. What costs the same at any size is an asset of size 0 or 1."""

    key: Key
    existing: float
    invest: bool = False
    maximum: float = math.inf  # total size
    minimum: float = 0  # total size, if anything is added
    capex: float = 0  # per unit of size, as are the next three
    capex_replacement: float = 0
    mntex: float = 0
    co2: float = 0
    capex_existing: bool = True
    lifespan: float | None = None  # None: as long as the project
    ccr: float = 1
    age: float = 0
    is_size: bool = True
    salvage: float | None = None  # per unit of size at the project's end, in place of the unused share
    in_use: float | None = None  # years after which it is given up, and so no longer replaced
    later_prices: tuple[tuple[float, float], ...] = ()  # (year, price of a replacement from then on), in order of time

    @property
    def usable(self) -> bool:
        return self.invest or self.existing > 0

    @property
    def largest(self) -> float:
        return self.maximum if self.invest else self.existing

    def first_life(self, project: float, *, existing: bool) -> float:
        """Years until the existing or the added part is first replaced. It is 0 for one that is overdue."""
        return max(self.lifespan - self.age * existing, 0) if self.lifespan else project
