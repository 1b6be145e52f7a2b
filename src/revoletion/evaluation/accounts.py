"""The ledger, added up for a solved dispatch: costs, revenues and emissions of each block, market and unit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from revoletion.blocks.base import Block
from revoletion.blocks.sizing import FIXED
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Account, Asset, Finance, Key, Ledger, during
from revoletion.model.dispatch import Dispatch

_COSTS = ("capex", "mntex", "opex")


@dataclass
class Sums:
    capex_init: float = 0  # less the grant
    grant: float = 0
    salvage: float = 0
    mntex: float = 0  # a year, at today's prices
    co2_embodied: float = 0  # over the project
    opex: float = 0  # this and the next three in the simulated time, at today's prices
    opex_ext: float = 0
    crev: float = 0
    co2: float = 0
    capex: Any = 0.0  # this and the rest by year, before tax
    resale: Any = 0.0  # for what retires early; capex is net of it
    deductible: Any = 0.0
    mntex_by_year: Any = 0.0
    opex_by_year: Any = 0.0
    opex_ext_by_year: Any = 0.0
    crev_by_year: Any = 0.0

    @classmethod
    def total(cls, parts: Iterable["Sums"]) -> "Sums":
        parts = list(parts)
        return cls(**{field.name: sum((getattr(part, field.name) for part in parts), 0.0) for field in fields(cls)})

    def book(self, account: Account, amount: float, finance: Finance) -> None:
        self.opex += finance.opex_share(account) * amount
        self.opex_ext += amount * (account is Account.EXTERNAL)
        self.crev += amount * (account is Account.REVENUE)
        self.co2 += amount * (account is Account.CO2)
        if account is Account.EMBODIED:
            self.co2_embodied += amount * finance.runs_per_year * float(finance.yearly().sum())

    def buy(self, asset: Asset, size: float, finance: Finance) -> float:
        """Returns what is paid in year 0."""
        paid = 0.0
        self.mntex += asset.mntex * size
        for amount, existing in ((asset.existing, True), (size - asset.existing, False)):
            purchases = finance.purchases(asset, existing=existing)
            paid += amount * purchases.initial
            self.capex = self.capex + amount * purchases.capex
            self.deductible = self.deductible + amount * purchases.deductible
            self.resale = self.resale + amount * purchases.resale
            self.salvage += amount * purchases.salvage
            self.co2_embodied += amount * purchases.count * asset.co2
        self.capex_init += paid
        return paid

    def receive(self, grant: float, asset: Asset, finance: Finance) -> None:
        self.grant += grant
        self.capex_init -= grant
        self.deductible = self.deductible - grant * finance.write_off(asset)

    def spread(self, finance: Finance) -> None:
        """Lay the running amounts over the years, on their owner's terms."""
        opex = finance.runs_per_year * finance.yearly("opex")
        self.opex_by_year, self.opex_ext_by_year = self.opex * opex, self.opex_ext * opex
        self.opex_by_year += (
            self.co2 * finance.co2_price * (finance.runs_per_year * finance.yearly(finance.co2_kind) - opex)
        )
        self.crev_by_year = self.crev * finance.runs_per_year * finance.yearly("crev")
        self.mntex_by_year = self.mntex * finance.yearly("mntex")

    def cashflows(self, finance: Finance) -> dict[str, Array]:
        """Years 0..N. Costs are negative; `grant` and `tax` are there only where they apply."""
        year = np.arange(finance.years + 1)
        zeros = np.zeros(len(year))
        flows = {
            "capex": self.salvage * (year == finance.years) - self.capex,
            "mntex": zeros - self.mntex_by_year,
            "opex": zeros - self.opex_by_year,
            "crev": zeros + self.crev_by_year,
        }
        if self.grant:
            flows["grant"] = self.grant * (year == 0)
        if finance.tax_rate:
            flows["tax"] = finance.tax_rate * (self.deductible - flows["mntex"] - flows["opex"] - flows["crev"])
        return flows

    def figures(self, finance: Finance) -> dict[str, float]:
        """`_sim` and `_yrl` are at today's prices and before tax; `_prj`, `_dis` and `_ann` are after tax."""
        flows, kept = self.cashflows(finance), 1 - finance.tax_rate

        def over_project(key: str, by_year: Array) -> dict[str, float]:
            present = finance.present(by_year)
            amounts = {"prj": float(by_year.sum()), "dis": present, "ann": present / finance.annuity()}
            return {key.format(period): amount + 0.0 for period, amount in amounts.items()}

        def running(key: str, simulated: float, by_year: Any) -> dict[str, float]:
            today = {key.format("sim"): simulated, key.format("yrl"): simulated * finance.runs_per_year}
            return today | over_project(key, kept * by_year + np.zeros(finance.years + 1))

        capex = 0 - flows["capex"] - flows.get("grant", 0) - finance.tax_rate * self.deductible
        figures = {
            "capex_init": self.capex_init,
            **over_project("capex_{}", capex),
            **running("mntex_{}", self.mntex / finance.runs_per_year, self.mntex_by_year),
            **running("opex_{}", self.opex, self.opex_by_year),
            **running("opex_{}_ext", self.opex_ext, self.opex_ext_by_year),
        }
        figures["totex_sim"] = self.capex_init + figures["mntex_sim"] + self.opex
        for period in ("prj", "dis", "ann"):
            figures[f"totex_{period}"] = sum(figures[f"{kind}_{period}"] for kind in _COSTS)
        figures |= {"salvage_prj": self.salvage} if finance.salvage or self.salvage else {}
        if np.any(self.resale):
            figures["salvage_retired_prj"] = float(self.resale.sum())
            figures["salvage_retired_dis"] = kept * finance.present(self.resale)
        figures |= {"grant": self.grant} if self.grant else {}
        figures |= over_project("tax_{}", 0 - flows["tax"]) if "tax" in flows else {}
        figures |= running("crev_{}", self.crev, self.crev_by_year)
        del figures["opex_ann_ext"], figures["crev_ann"]
        co2_yrl = self.co2 * finance.runs_per_year
        return figures | {
            "co2_sim": self.co2,
            "co2_yrl": co2_yrl,
            "co2_embodied": self.co2_embodied,
            "co2_prj": co2_yrl * float(finance.yearly().sum()) + self.co2_embodied,
        }


def by_period(key: str, simulated: float, finance: Finance) -> dict[str, float]:
    """An energy or a distance of the simulated time, and what it makes in a year, over the project, and discounted."""
    yearly = simulated * finance.runs_per_year
    by_year = yearly * finance.yearly()
    amounts = {"sim": simulated, "yrl": yearly, "prj": float(by_year.sum()), "dis": finance.present(by_year)}
    return {key.format(period): amount for period, amount in amounts.items()}


def add_up(
    ledger: Ledger, blocks: Sequence[Block], dispatch: Dispatch, revised: Mapping[Key, Asset]
) -> dict[str, Sums]:
    """By owner. A block's sums include those of its parts. `revised` has assets whose lives the run has shown."""
    sums: dict[str, Sums] = defaultdict(Sums)
    for block in blocks:
        terms, paid = ledger.terms(block.name), {}
        is_there = any(asset.is_size and dispatch.size(asset) > 0 for asset in block.assets)
        assets = {asset.key: revised.get(asset.key, asset) for asset in block.assets}
        for key, asset in assets.items():
            size = float(is_there) if key[1] == FIXED and not asset.invest else dispatch.size(asset)
            paid[key] = sums[key[0]].buy(asset, size, terms)
        for key, grant in ledger.grants(list(assets.values()), paid).items():
            sums[key[0]].receive(grant, assets[key], terms)
    for flow, rates in ledger.rates.items():
        for account, rate in rates:
            amount = float(np.sum(dispatch[flow] * during(rate, dispatch.span))) * dispatch.axis.dt
            sums[flow[0]].book(account, amount, ledger.finance)
    for owner, account, amount in ledger.amounts:
        sums[owner].book(account, amount, ledger.finance)
    for metered in ledger.metered:
        amount = metered.cost(*(dispatch[flow] for flow in metered.flows))
        sums[metered.flows[0][0]].book(Account.OPEX, amount, ledger.finance)
    for owner, own in sums.items():
        own.spread(ledger.terms(owner))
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
