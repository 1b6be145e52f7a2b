"""What a purchase or a yearly amount is worth over the project, with discounting, rising prices and tax.

Each weight is the present value of factors by year, 0..N. The cash flows are the same factors times an amount.
"""

import math
from dataclasses import dataclass
from enum import Enum
from functools import cache

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics import discounting
from revoletion.economics.assets import Asset

# Shares of the price by year: the United States' MACRS with the half-year convention.
MACRS = {
    "macrs5": (0.20, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}


class Account(Enum):
    OPEX = "opex"
    EXTERNAL = "external charging"  # part of opex
    REVENUE = "revenue"
    CO2 = "kg of CO2"
    EMBODIED = "kg of embodied CO2"  # neither priced nor capped


@dataclass(frozen=True)
class Purchases:
    """What one unit of an asset's size costs over the project."""

    initial: float  # paid in year 0
    capex: Array  # by year, 0..N, less what comes back on retiring earlier
    salvage: float  # comes back in year N
    resale: Array  # by year: what comes back on retiring earlier
    count: int
    deductible: Array  # by year: depreciation, less what the salvage brings above the book value


@dataclass(frozen=True)
class Finance:
    """The economic terms of a scenario, or of a block that has some of its own."""

    years: int
    wacc: float
    runs_per_year: float  # 365 days / simulated time
    salvage: bool = False
    compensate: bool = True
    co2_price: float = 0
    tax_rate: float = 0
    opex_escalation: float = 0
    mntex_escalation: float = 0
    crev_escalation: float = 0
    depreciation: float | str | None = None  # years, or a key of MACRS; None: the asset's lifespan
    grant_share: float = 0
    grant_max: float = np.inf
    operating: range | None = None  # the years, counted from 0, that the simulated time stands for; None: all
    co2_price_escalates: bool = True  # with opex, unless it is given by year

    def annuity(self, *, due: bool = False) -> float:
        """Present value of 1 in each year of the whole project."""
        return discounting.annuity_sum(self.wacc, self.years, due=due)

    def present(self, flows: Array) -> float:
        return discounting.present_value(flows, self.wacc)

    def yearly(self, kind: str = "energy") -> Array:
        """What 1 a year at today's prices makes in years 0..N before tax: `opex`, `mntex`, `crev` or `energy`."""
        rates = {"opex": self.opex_escalation, "mntex": self.mntex_escalation, "crev": self.crev_escalation}
        operating = range(self.years) if self.operating is None else self.operating
        falls = np.array(operating, dtype=int) + (kind != "mntex")  # maintenance at a year's start, the rest at its end
        factors = np.zeros(self.years + 1)
        factors[falls] = (1.0 + (rates | {"energy": 0})[kind]) ** falls
        return factors

    def worth(self, kind: str) -> float:
        """Present value after tax of 1 a year at today's prices."""
        return _worth(self, kind)

    def in_objective(self, present_value: float) -> float:
        """The objective counts the cost of the simulated time, at level prices and without tax."""
        return present_value / self.annuity() / self.runs_per_year

    def opex_share(self, account: Account) -> float:
        """What 1 in an account adds to opex."""
        return {Account.REVENUE: 0.0, Account.EMBODIED: 0.0, Account.CO2: self.co2_price}.get(account, 1.0)

    @property
    def co2_kind(self) -> str:
        """The kind of yearly amount that the cost of CO2 is."""
        return "opex" if self.co2_price_escalates else "energy"

    def cost_weight(self, account: Account) -> float:
        """What 1 in an account, in the simulated time, weighs in the objective."""
        kind = self.co2_kind if account is Account.CO2 else "opex"
        return self.opex_share(account) * self.worth(kind) / self.annuity()

    def purchase_years(self, asset: Asset, *, existing: bool) -> Array:
        """When the existing or the added part is bought again."""
        first = asset.first_life(self.years, existing=existing)
        until = self.years if asset.in_use is None else min(asset.in_use, self.years)
        return discounting.replacement_years(first, asset.lifespan or self.years, until)

    def purchases(self, asset: Asset, *, existing: bool) -> Purchases:
        first = asset.first_life(self.years, existing=existing)
        lifespan, again = asset.lifespan or self.years, self.purchase_years(asset, existing=existing)
        bought = not existing or (asset.capex_existing and first > 0)  # what is overdue is only replaced
        times = np.append(0.0, again)
        replacement = np.full(len(again), float(asset.capex_replacement))
        for year, price in asset.later_prices:
            replacement[again >= year - 1e-9] = price
        prices = np.append(asset.capex * bought, replacement * asset.ccr**again)
        worn_out = again[-1] + lifespan if len(again) else first
        last = self._last_year(asset)
        unused = float(prices[-1] * min(max(worn_out - last, 0) / lifespan, 1) * self.salvage)
        stays = asset.in_use is None or asset.in_use >= self.years
        sold, salvage = unused * (not stays), (unused if asset.salvage is None else asset.salvage) * stays
        capex = discounting.spread_over_years(times, prices, self.wacc, self.years)
        capex[last] -= sold
        deductible = np.zeros(self.years + 1)
        if self.tax_rate:
            deductible += sum(price * self.write_off(asset, time) for time, price in zip(times, prices, strict=True))
            deductible[last] -= sold + salvage
        return Purchases(
            initial=float(prices[times == 0].sum()),
            capex=capex,
            salvage=salvage,
            resale=sold * (np.arange(self.years + 1) == last),
            count=bought + len(again),
            deductible=deductible,
        )

    def _last_year(self, asset: Asset) -> int:
        """With `salvage`, what retires before the project ends brings back its unused share then."""
        retires = self.salvage and asset.in_use is not None
        return min(math.ceil((asset.in_use or 0) - 1e-9), self.years) if retires else self.years

    def write_off(self, asset: Asset, bought: float = 0) -> Array:
        """The shares of a price that are deducted in years 0..N. What is left then counts only against a salvage."""
        first, last = int(bought + 1e-9) + 1, self._last_year(asset)
        count = last + 1 - first
        if isinstance(self.depreciation, str):
            shares = np.array(MACRS[self.depreciation][:count])
        else:
            span = self.depreciation or asset.lifespan or self.years
            shares = np.diff(np.minimum(np.arange(count + 1) / span, 1))
        by_year = np.zeros(self.years + 1)
        by_year[first : first + len(shares)] = shares
        if self.salvage or asset.salvage is not None:
            by_year[last] += 1 - by_year.sum()
        return by_year

    def price_after_tax(self, asset: Asset) -> float:
        """Present cost of 1 that is paid for an asset in year 0, and so the worth of 1 that is granted."""
        return 1 - self.tax_rate * self.present(self.write_off(asset)) if self.tax_rate else 1.0

    def grant_price(self, asset: Asset) -> float:
        """What 1 of grant for an asset weighs in the objective."""
        worth = self.price_after_tax(asset)
        return -(self.in_objective(worth) if self.compensate else worth)

    def size_price(self, asset: Asset, *, existing: bool = False) -> float:
        """What a unit of size weighs in the objective before any grant, against the opex of the simulated time."""
        if not self.compensate:
            level = self.worth("mntex") / self.annuity(due=True)
            upkeep = level * discounting.annuity_sum(self.wacc, asset.lifespan or self.years, due=True)
            return 0.0 if existing else asset.capex * self.price_after_tax(asset) + asset.mntex * upkeep
        purchases = self.purchases(asset, existing=existing)
        return self.in_objective(
            self.present(purchases.capex - self.tax_rate * purchases.deductible)
            - purchases.salvage * (1 + self.wacc) ** -self.years
            + asset.mntex * self.worth("mntex")
        )

    def mean_yield(self, asset: Asset, degradation: float, *, existing: bool) -> float:
        """The mean of (1 - degradation)^age, with each year weighted as its opex is. Age counts at a year's start."""
        start = np.arange(-1.0, self.years)  # of the year whose opex falls in 0..N
        built = np.append(-asset.age * existing, self.purchase_years(asset, existing=existing))
        age = start - built[np.maximum(np.searchsorted(built, start + 1e-9) - 1, 0)]
        weights = self.yearly("opex")
        return self.present(weights * (1 - degradation) ** age) / self.present(weights)


@cache
def _worth(finance: Finance, kind: str) -> float:
    return (1 - finance.tax_rate) * finance.present(finance.yearly(kind))
