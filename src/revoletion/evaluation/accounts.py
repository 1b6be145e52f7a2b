"""The ledger, added up for a solved dispatch: costs, revenues and emissions of each block, market and unit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from revoletion.blocks.base import Block
from revoletion.blocks.sizing import FIXED
from revoletion.common.time_axis import Array
from revoletion.economics import discounting
from revoletion.economics.ledger import Account, Finance, Key, Ledger, during
from revoletion.model.dispatch import Dispatch


@dataclass
class Sums:
    capex_init: float = 0
    capex: Any = 0.0  # by year
    salvage: float = 0
    mntex: float = 0  # a year
    co2_embodied: float = 0  # over the project
    opex: float = 0  # this and the rest in the simulated time
    opex_ext: float = 0
    crev: float = 0
    co2: float = 0

    @classmethod
    def total(cls, parts: Iterable["Sums"]) -> "Sums":
        parts = list(parts)
        return cls(**{field.name: sum((getattr(part, field.name) for part in parts), 0.0) for field in fields(cls)})

    def book(self, account: Account, amount: float, finance: Finance) -> None:
        self.opex += finance.cost_weight(account) * amount
        self.opex_ext += amount * (account is Account.EXTERNAL)
        self.crev += amount * (account is Account.REVENUE)
        self.co2 += amount * (account is Account.CO2)

    def cashflows(self, finance: Finance) -> dict[str, Array]:
        """Years 0..N. Maintenance falls at each year's start; opex and revenue at its end."""
        year = np.arange(finance.years + 1)
        return {
            "capex": self.salvage * (year == finance.years) - self.capex,
            "mntex": 0 - self.mntex * (year < finance.years),
            "opex": 0 - self.opex * finance.runs_per_year * (year > 0),
            "crev": self.crev * finance.runs_per_year * (year > 0),
        }

    def figures(self, finance: Finance) -> dict[str, float]:
        capex = 0 - self.cashflows(finance)["capex"]
        capex_dis = discounting.present_value(capex, finance.wacc)
        figures = {
            "capex_init": self.capex_init,
            "capex_prj": float(capex.sum()),
            "capex_dis": capex_dis,
            "capex_ann": capex_dis / finance.annuity(due=True),
            **by_period("mntex_{}", self.mntex / finance.runs_per_year, finance, due=True),
            "mntex_ann": self.mntex,
            **by_period("opex_{}", self.opex, finance),
            "opex_ann": self.opex * finance.runs_per_year,
            **by_period("opex_{}_ext", self.opex_ext, finance),
        }
        figures["totex_sim"] = self.capex_init + figures["mntex_sim"] + self.opex
        for period in ("prj", "dis", "ann"):
            figures[f"totex_{period}"] = sum(figures[f"{kind}_{period}"] for kind in ("capex", "mntex", "opex"))
        co2_yrl = self.co2 * finance.runs_per_year
        return (
            figures
            | ({"salvage_prj": self.salvage} if finance.salvage else {})
            | by_period("crev_{}", self.crev, finance)
            | {"co2_sim": self.co2, "co2_yrl": co2_yrl, "co2_embodied": self.co2_embodied}
            | {"co2_prj": co2_yrl * finance.years + self.co2_embodied}
        )


def by_period(key: str, simulated: float, finance: Finance, *, due: bool = False) -> dict[str, float]:
    """An amount of the simulated time, and what it makes in a year, over the project, and discounted."""
    yearly = simulated * finance.runs_per_year
    amounts = {"sim": simulated, "yrl": yearly, "prj": yearly * finance.years, "dis": yearly * finance.annuity(due=due)}
    return {key.format(period): amount for period, amount in amounts.items()}


def add_up(
    ledger: Ledger, blocks: Sequence[Block], dispatch: Dispatch, lifespans: Mapping[Key, float]
) -> dict[str, Sums]:
    """By owner. A block's sums include those of its parts."""
    finance = ledger.finance
    sums: dict[str, Sums] = defaultdict(Sums)
    for block in blocks:
        is_there = any(asset.is_size and dispatch.size(asset) > 0 for asset in block.assets)
        for asset in block.assets:
            size = float(is_there) if asset.key[1] == FIXED and not asset.invest else dispatch.size(asset)
            asset = replace(asset, lifespan=lifespans.get(asset.key, asset.lifespan))
            own = sums[asset.key[0]]
            own.mntex += asset.mntex * size
            for amount, existing in ((asset.existing, True), (size - asset.existing, False)):
                purchases = finance.purchases(asset, existing=existing)
                own.capex_init += amount * purchases.initial
                own.capex = own.capex + amount * purchases.capex
                own.salvage += amount * purchases.salvage
                own.co2_embodied += amount * purchases.count * asset.co2
    for flow, rates in ledger.rates.items():
        for account, rate in rates:
            amount = float(np.sum(dispatch[flow] * during(rate, dispatch.span))) * dispatch.axis.dt
            sums[flow[0]].book(account, amount, finance)
    for owner, account, amount in ledger.amounts:
        sums[owner].book(account, amount, finance)
    for charge in ledger.peak_charges:
        sums[charge.flow[0]].book(Account.OPEX, float(charge.costs(dispatch[charge.flow]).sum()), finance)
    for block in blocks:
        sums[block.name] = Sums.total(sums[owner] for owner in (block.name, *block.parts))
    return sums


def cashflow_table(total: Sums, by_block: Mapping[str, Sums], finance: Finance) -> pd.DataFrame:
    columns = total.cashflows(finance)
    columns["net"] = np.sum(list(columns.values()), axis=0)
    columns["discounted"] = columns["net"] * (1 + finance.wacc) ** -np.arange(finance.years + 1.0)
    columns["cumulative_discounted"] = np.cumsum(columns["discounted"])
    for name, sums in by_block.items():
        columns |= {f"{name}_{kind}": flow for kind, flow in sums.cashflows(finance).items()}
    return pd.DataFrame(columns, index=pd.RangeIndex(finance.years + 1, name="year"))
