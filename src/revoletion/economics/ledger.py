"""Each cost is declared once, here. The objective and the reported economics both read it."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.economics import discounting

Key = tuple[str, str]  # who owns a quantity (a block, a market or a unit), and its name there
Profile = float | Array  # one value for all steps, or one a step


class Account(Enum):
    OPEX = "opex"
    EXTERNAL = "external charging"  # part of opex
    REVENUE = "revenue"
    CO2 = "kg of CO2"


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

    @property
    def usable(self) -> bool:
        return self.invest or self.existing > 0

    @property
    def largest(self) -> float:
        return self.maximum if self.invest else self.existing


@dataclass(frozen=True)
class Purchases:
    """What one unit of an asset's size costs over the project."""

    initial: float  # paid in year 0
    capex: Array  # by year, 0..N
    salvage: float  # comes back in year N
    count: int


@dataclass(frozen=True)
class Finance:
    """The economic terms of a scenario."""

    years: int
    wacc: float
    runs_per_year: float  # 365 days / simulated time
    salvage: bool = False
    compensate: bool = True
    co2_price: float = 0

    def annuity(self, *, due: bool = False) -> float:
        return discounting.annuity_sum(self.wacc, self.years, due=due)

    def purchases(self, asset: Asset, *, existing: bool) -> Purchases:
        age = asset.age if existing else 0
        lifespan = asset.lifespan or self.years + age
        bought = asset.capex_existing or not existing
        again = discounting.replacement_years(lifespan, self.years, age)
        times = np.append(0.0, again)
        prices = np.append(asset.capex * bought, asset.capex_replacement * asset.ccr**again)
        worn_out = (again[-1] if len(again) else -age) + lifespan
        unused = min(max(worn_out - self.years, 0) / lifespan, 1)
        return Purchases(
            initial=float(prices[times == 0].sum()),
            capex=discounting.spread_over_years(times, prices, self.wacc, self.years),
            salvage=float(prices[-1] * unused) if self.salvage else 0.0,
            count=bought + len(again),
        )

    def size_price(self, asset: Asset, *, existing: bool = False) -> float:
        """What a unit of size weighs in the objective, against the opex of the simulated time."""
        if not self.compensate:
            upkeep = discounting.annuity_sum(self.wacc, asset.lifespan or self.years, due=True)
            return 0.0 if existing else asset.capex + asset.mntex * upkeep
        purchases = self.purchases(asset, existing=existing)
        present = (
            discounting.present_value(purchases.capex, self.wacc)
            - purchases.salvage * (1 + self.wacc) ** -self.years
            + asset.mntex * self.annuity(due=True)
        )
        return present / self.annuity() / self.runs_per_year

    def cost_weight(self, account: Account) -> float:
        """What 1 in an account adds to opex."""
        return {Account.REVENUE: 0.0, Account.CO2: self.co2_price}.get(account, 1.0)


@dataclass(frozen=True)
class PeakCharge:
    """A price on the highest value of a flow in each calendar period."""

    flow: Key
    labels: tuple[str, ...]
    period: Indices  # of each step
    prices: Array  # per W, for the simulated share of each period
    reached: float  # W, in the first period before the run

    def peaks(self, flow: Array) -> Array:
        """The billed peak of each period that `flow`, which starts with the run, touches."""
        period = self.period[: len(flow)]
        peaks = np.zeros(period[-1] + 1)
        peaks[0] = self.reached
        np.maximum.at(peaks, period, flow)
        return peaks

    def costs(self, flow: Array) -> Array:
        """What each of those peaks costs."""
        peaks = self.peaks(flow)
        return peaks * self.prices[: len(peaks)]


@dataclass
class Ledger:
    finance: Finance
    assets: dict[Key, Asset] = field(default_factory=dict)
    rates: dict[Key, list[tuple[Account, Profile]]] = field(default_factory=lambda: defaultdict(list))  # per Wh
    amounts: list[tuple[str, Account, float]] = field(default_factory=list)  # fixed sums of the simulated time
    peak_charges: list[PeakCharge] = field(default_factory=list)

    def buy(self, *assets: Asset) -> None:
        self.assets.update({asset.key: asset for asset in assets})

    def rate(self, flow: Key, account: Account, per_wh: Profile) -> None:
        if np.any(per_wh):
            self.rates[flow].append((account, per_wh))

    def book(self, owner: str, account: Account, amount: float) -> None:
        self.amounts.append((owner, account, float(amount)))

    def flow_price(self, flow: Key, steps: slice) -> Profile:
        """All that a Wh of a flow costs in some steps."""
        return sum(
            self.finance.cost_weight(account) * during(rate, steps) for account, rate in self.rates.get(flow, ())
        )

    def fixed_objective(self) -> float:
        """The part of the objective that no decision changes."""
        owned = sum(self.finance.size_price(asset, existing=True) * asset.existing for asset in self.assets.values())
        return owned + sum(self.finance.cost_weight(account) * amount for _, account, amount in self.amounts)


def during(profile: Profile, steps: slice) -> Profile:
    return profile[steps] if isinstance(profile, np.ndarray) else profile
