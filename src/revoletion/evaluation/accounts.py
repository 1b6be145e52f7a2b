"""The ledger and the register, added up: costs, revenues and emissions of each block, market and unit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from revoletion.blocks.base import Block
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Account, Finance, Ledger, during
from revoletion.economics.purchases import Occasion, Purchase, deductible_by_year, paid_by_year
from revoletion.economics.register import Maintenance
from revoletion.model.dispatch import Dispatch

_COSTS = ("capex", "mntex", "opex")


@dataclass
class Sums:
    capex_init: float = 0  # less the grant
    grant: float = 0  # at the start
    salvage: float = 0
    mntex: float = 0  # a year, at today's prices
    co2_embodied: float = 0  # over the project
    opex: float = 0  # this and the next three in the simulated time, at today's prices
    opex_ext: float = 0
    crev: float = 0
    co2: float = 0
    capex: Any = 0.0  # this and the rest by year, before tax
    grants: Any = 0.0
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

    @classmethod
    def of_purchases(cls, purchases: Sequence[Purchase], finance: Finance) -> "Sums":
        sold = [own for own in purchases if own.kind is Occasion.SALVAGE]
        salvage = -sum(own.price for own in sold if own.year == finance.years)
        grants = paid_by_year((replace(own, price=own.grant, grant=0) for own in purchases if own.grant), finance)
        capex = paid_by_year(purchases, finance) + grants
        capex[-1] += salvage
        return cls(
            capex_init=sum(own.price - own.grant for own in purchases if own.year == 0),
            grant=float(grants[0]),
            grants=grants,
            salvage=salvage,
            co2_embodied=sum(own.co2 for own in purchases),
            capex=capex,
            resale=0 - paid_by_year((own for own in sold if own.year < finance.years), finance),
            deductible=deductible_by_year(purchases, finance),
        )

    def book(self, account: Account, amount: float, escalates: bool, finance: Finance) -> None:
        """An amount of the simulated time."""
        yearly, opex = amount * finance.runs_per_year, finance.as_opex(account, escalates)
        self.opex += float(opex.value) * amount
        self.opex_by_year += opex.value * yearly * finance.yearly("opex", opex.escalates)
        match account:
            case Account.EXTERNAL:
                self.opex_ext += amount
                self.opex_ext_by_year += yearly * finance.yearly("opex", escalates)
            case Account.REVENUE:
                self.crev += amount
                self.crev_by_year += yearly * finance.yearly("crev", escalates)
            case Account.CO2:
                self.co2 += amount
            case Account.EMBODIED:
                self.co2_embodied += yearly * len(finance.operating_years)

    def times(self, factor: float) -> "Sums":
        return Sums(**{field.name: getattr(self, field.name) * factor for field in fields(self)})

    def in_project(self, share: float) -> "Sums":
        """Those of a stage with this share of the years, as its part of the project's mean year."""
        return replace(self, **{name: getattr(self, name) * share for name in ("opex", "opex_ext", "crev", "co2")})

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
        if np.any(self.grants):
            flows["grant"] = self.grants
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


def running_sums(ledger: Ledger, blocks: Sequence[Block], dispatch: Dispatch) -> dict[str, Sums]:
    """By owner. A block's sums include those of its parts."""
    sums: dict[str, Sums] = defaultdict(Sums)
    for flow, rates in ledger.rates.items():
        for account, price in rates:
            amount = float(np.sum(dispatch[flow] * during(price.value, dispatch.span))) * dispatch.axis.dt
            sums[flow[0]].book(account, amount, price.escalates, ledger.terms(flow[0]))
    for owner, account, price in ledger.amounts:
        sums[owner].book(account, float(price.value), price.escalates, ledger.terms(owner))
    for metered in ledger.metered:
        owner, amount = metered.flows[0][0], metered.cost(*(dispatch[flow] for flow in metered.flows))
        sums[owner].book(Account.OPEX, amount, metered.escalates, ledger.terms(owner))
    for block in blocks:
        sums[block.name] = Sums.total(sums[owner] for owner in (block.name, *block.parts))
    return sums


def equipment_sums(
    block: str, purchases: Iterable[Purchase], maintenance: Iterable[Maintenance], finance: Finance
) -> dict[str, Sums]:
    """One block's part of the register, in the same way. Maintenance counts for the years that `finance` covers."""
    sums: dict[str, Sums] = defaultdict(Sums)
    by_owner = defaultdict(list)
    for purchase in purchases:
        by_owner[purchase.key[0]].append(purchase)
    for owner, own in by_owner.items():
        sums[owner] = Sums.of_purchases(own, finance)
    for due in maintenance:
        sums[due.owner].mntex += float(due.amounts[finance.operating_years].mean())
        sums[due.owner].mntex_by_year += due.amounts * finance.yearly("mntex", due.escalates)
    sums[block] = Sums.total(sums.values())
    return sums


def added_up(parts: Iterable[Mapping[str, Sums]]) -> dict[str, Sums]:
    by_owner = defaultdict(list)
    for owner, sums in (item for part in parts for item in part.items()):
        by_owner[owner].append(sums)
    return defaultdict(Sums, {owner: Sums.total(own) for owner, own in by_owner.items()})


def cashflow_table(total: Sums, by_block: Mapping[str, Sums], finance: Finance) -> pd.DataFrame:
    columns = total.cashflows(finance)
    columns["net"] = np.sum(list(columns.values()), axis=0)
    columns["discounted"] = columns["net"] * (1 + finance.wacc) ** -np.arange(finance.years + 1.0)
    columns["cumulative_discounted"] = np.cumsum(columns["discounted"])
    for name, sums in by_block.items():
        columns |= {f"{name}_{kind}": flow for kind, flow in sums.cashflows(finance).items()}
    return pd.DataFrame(columns, index=pd.RangeIndex(finance.years + 1, name="year"))
