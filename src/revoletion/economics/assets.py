"""What a site can buy, and on which terms."""

import math
from dataclasses import dataclass, replace
from typing import Self

from revoletion.common.time_axis import Array
from revoletion.inputs.parameters.declarations import Parameters

Key = tuple[str, str]  # who owns a quantity (a block, a market or a unit), and its name there
Profile = float | Array  # one value for all steps, or one a step

# The two assets for what a block costs at any size
BUILT = "built"  # 1 while the block has any size: `mntex_fix` and `salvage_fix`
FIXED = "fixed"  # bought whenever a size is: `capex_fix`

_HEADROOM = 1e-8  # a size that a solver has found may be too small by its tolerance


@dataclass(frozen=True)
class Price:
    """One that does not escalate is a number given by year, and so is in that year's money already."""

    value: Profile = 0.0
    escalates: bool = True

    @classmethod
    def of(cls, params: Parameters, key: str) -> Self:
        """Of a key that holds a number. None counts as 0."""
        return cls(getattr(params, key) or 0.0, not params.is_number_by_year(key))

    def times(self, factor: Profile) -> Self:
        return replace(self, value=self.value * factor)


FREE = Price()


@dataclass(frozen=True)
class Offer:
    """The terms for one unit of an asset, as they stand in one stage."""

    capex: Price = FREE
    replacement: Price = FREE
    mntex: Price = FREE  # a year
    mntex_share: Price = FREE  # a year, of the price when new
    co2: float = 0
    lifespan: float | None = None  # None: until the project ends
    ccr: float = 1
    salvage: float | None = None  # at the project's end, in place of the unused share
    grant_share: float | None = None  # of the first price, in place of the block's grant

    def in_year(self, price: Price, year: float) -> float:
        return float(price.value) * (self.ccr**year if price.escalates else 1)

    @property
    def has_maintenance(self) -> bool:
        return bool(self.mntex.value or (self.mntex_share.value and self.capex.value))

    @property
    def is_free(self) -> bool:
        return not (self.capex.value or self.replacement.value or self.mntex.value or self.salvage or self.co2)


@dataclass(frozen=True)
class Asset:
    """A size, or a number of pieces, in one stage."""

    key: Key
    existing: float  # as the scenario gives it
    offer: Offer = Offer()
    invest: bool = False
    maximum: float = math.inf  # total size
    minimum: float = 0  # total size, if anything is added
    designed: float = 0  # what a design adds to the existing size
    is_in_design: bool = False
    capex_existing: bool = True  # this and the age speak only of what exists as the project begins
    age: float = 0
    is_size: bool = True
    is_closed: bool = False  # earlier stages may have added to it, and this one may not
    rating: tuple[float, ...] = ()  # W, of one piece. Once a stage asks for more, the weaker pieces are given up

    @property
    def nominal(self) -> float:
        """The size to pay for and to report, before the optimiser adds to it."""
        return self.existing + self.designed

    @property
    def given(self) -> float:
        """The same size, to operate with."""
        return self.existing + self.designed * (1 + _HEADROOM)

    @property
    def usable(self) -> bool:
        return self.invest or self.given > 0

    @property
    def largest(self) -> float:
        return self.maximum if self.invest else self.given

    @property
    def bound(self) -> float:
        """For integer choices, also on a size that has no maximum."""
        return self.largest if math.isfinite(self.largest) else max(100 * self.existing, 1e7)

    def as_addition(self) -> Self:
        """The same, if the scenario has none of it and a design adds it."""
        return replace(self, existing=0, designed=self.nominal)

    def built_to(self, total: float) -> Self:
        """With this size, and nothing left to choose."""
        existing = min(self.existing, total)
        return replace(self, existing=existing, designed=total - existing, invest=False)
