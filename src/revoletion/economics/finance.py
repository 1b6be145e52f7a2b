"""What a yearly amount is worth over the project, with discounting, rising prices and tax.

Each weight is the present value of factors by year, 0..N. The cash flows are the same factors times an amount.
"""

import math
from dataclasses import dataclass
from enum import Enum
from functools import cache

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics import discounting
from revoletion.economics.assets import FREE, Price


class Account(Enum):
    OPEX = "opex"
    EXTERNAL = "external charging"  # part of opex
    REVENUE = "revenue"
    CO2 = "kg of CO2"
    EMBODIED = "kg of embodied CO2"  # neither priced nor capped


@dataclass(frozen=True)
class Finance:
    """The economic terms of a scenario, or of a block that has some of its own."""

    years: int
    wacc: float
    runs_per_year: float  # 365 days / simulated time
    salvage: bool = False
    compensate: bool = True
    co2_price: Price = FREE
    tax_rate: float = 0
    opex_escalation: float = 0
    mntex_escalation: float = 0
    crev_escalation: float = 0
    depreciation: float | str | None = None  # years, or a key of MACRS; None: the asset's lifespan
    grant_share: float = 0
    grant_max: float = math.inf
    operating: range | None = None  # the years, counted from 0, that the simulated time stands for; None: all
    salvage_at_market: bool = False  # from the price when it is sold, and not from what was paid for it
    weighs_one_year: bool = False  # of maintenance without `compensate`, and not a lifespan's
    weight: float = 1.0  # of a case among several: its share of the expected costs of running

    def annuity(self, *, due: bool = False) -> float:
        """Present value of 1 in each year of the whole project."""
        return discounting.annuity_sum(self.wacc, self.years, due=due)

    def present(self, flows: Array) -> float:
        return discounting.present_value(flows, self.wacc)

    @property
    def operating_years(self) -> range:
        return range(self.years) if self.operating is None else self.operating

    def yearly(self, kind: str = "energy", escalates: bool = True) -> Array:
        """What 1 a year at today's prices makes in years 0..N before tax: `opex`, `mntex`, `crev` or `energy`."""
        return _yearly(self, kind, escalates)

    def worth(self, kind: str, escalates: bool = True) -> float:
        """Present value after tax of 1 a year at today's prices."""
        return _worth(self, kind, escalates)

    def in_objective(self, present_value: float) -> float:
        """The objective counts the cost of the simulated time, at level prices and without tax."""
        return present_value / self.annuity() / self.runs_per_year

    def as_opex(self, account: Account, escalates: bool) -> Price:
        """What 1 in an account adds to opex."""
        if account is Account.CO2:
            return self.co2_price
        return Price(float(account in (Account.OPEX, Account.EXTERNAL)), escalates)

    def cost_weight(self, account: Account = Account.OPEX, escalates: bool = True) -> float:
        """What 1 in an account, in the simulated time, weighs in the objective."""
        opex = self.as_opex(account, escalates)
        return self.weight * float(opex.value) * self.worth("opex", opex.escalates) / self.annuity()


@cache
def _yearly(finance: Finance, kind: str, escalates: bool) -> Array:
    rates = {"opex": finance.opex_escalation, "mntex": finance.mntex_escalation, "crev": finance.crev_escalation}
    falls = np.array(finance.operating_years, dtype=int) + (kind != "mntex")  # maintenance is due at a year's start
    factors = np.zeros(finance.years + 1)
    factors[falls] = (1.0 + (rates[kind] if escalates and kind != "energy" else 0)) ** falls
    factors.flags.writeable = False
    return factors


@cache
def _worth(finance: Finance, kind: str, escalates: bool) -> float:
    return (1 - finance.tax_rate) * finance.present(finance.yearly(kind, escalates))
