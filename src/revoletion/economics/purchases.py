"""One record of the register, and what a list of them comes to in each year."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics.assets import Key
from revoletion.economics.discounting import SAME_TIME, spread_over_years
from revoletion.economics.finance import Finance

# Shares of the price by year: the United States' MACRS with the half-year convention.
MACRS = {
    "macrs5": (0.20, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}


class Occasion(StrEnum):
    OWNED = "owned"  # as the project begins, and so not paid for
    NEW = "new"
    REPLACEMENT = "replacement"
    SALVAGE = "salvage"


@dataclass(frozen=True)
class Purchase:
    year: float  # since the project began
    key: Key
    kind: Occasion
    quantity: float
    price: float  # the whole amount before the grant; below 0 for salvage
    grant: float = 0
    lifespan: float | None = None
    co2: float = 0
    depreciation: float | str | None = None
    last_year: int = 0  # in which anything is written off
    is_sold: bool = False  # then, so that what is left of its book value is deducted

    @property
    def is_first(self) -> bool:
        """Whether grants and the budget apply. They do to what is overdue at the start, too."""
        return self.kind is Occasion.NEW or (self.kind is Occasion.REPLACEMENT and self.year == 0)

    def write_off(self, years: int) -> Array:
        """The shares of its price that are deducted in years 0..N. Those of a salvage are taxed at once."""
        by_year = np.zeros(years + 1)
        if self.kind is not Occasion.SALVAGE:
            first = int(self.year + SAME_TIME) + 1
            count = self.last_year + 1 - first
            if isinstance(self.depreciation, str):
                shares = np.array(MACRS[self.depreciation][:count])
            else:
                span = self.depreciation or self.lifespan or years + 1 - first
                shares = np.diff(np.minimum(np.arange(count + 1) / span, 1))
            by_year[first : first + len(shares)] = shares
        if self.is_sold:
            by_year[self.last_year] += 1 - by_year.sum()
        return by_year


def paid_by_year(purchases: Iterable[Purchase], finance: Finance) -> Array:
    """In years 0..N, less grants and salvage."""
    times, amounts = np.reshape([(own.year, own.price - own.grant) for own in purchases], (-1, 2)).T
    return spread_over_years(times, amounts, finance.wacc, finance.years)


def deductible_by_year(purchases: Iterable[Purchase], finance: Finance) -> Array:
    """Depreciation, less what a salvage brings above the book value."""
    priced = (own for own in purchases if own.price) if finance.tax_rate else ()
    return sum(((own.price - own.grant) * own.write_off(finance.years) for own in priced), np.zeros(finance.years + 1))
