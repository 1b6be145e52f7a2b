"""From a solved dispatch to the figures and tables of a result."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from revoletion.blocks.abilities import Billed, having
from revoletion.blocks.base import ELECTRIC, Block, Role
from revoletion.common.time_axis import Array
from revoletion.economics import discounting
from revoletion.economics.discounting import ratio
from revoletion.economics.ledger import Finance, Key, Ledger
from revoletion.evaluation.accounts import Sums, by_period, cashflow_table, running_sums
from revoletion.evaluation.energies import dump_buses, site_energies
from revoletion.evaluation.outage import survival_figures, survival_hours
from revoletion.evaluation.use import add_levelised_costs, use_figures
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.scope import SITE, Scope, dumped


@dataclass(frozen=True)
class Evaluation:
    """How one site is operated. Its figures are still without money."""

    figures: Figures
    timeseries: pd.DataFrame
    survival: Mapping[str, Array]
    balances: pd.DataFrame
    prices: pd.DataFrame
    sums: Mapping[str, Sums]  # the running costs, by owner


def evaluate(
    scope: Scope, blocks: Sequence[Block], ledger: Ledger, dispatch: Dispatch, states: Mapping[str, Any]
) -> Evaluation:
    finance = ledger.finance

    figures: Figures = defaultdict(dict)
    flows = {dumped(bus): dispatch[dumped(bus)] for bus in dump_buses(blocks, scope.params.dump)}
    columns = {f"{owner}_flow_{name}": flow for (owner, name), flow in flows.items()}
    for block in blocks:
        own_flows = block.flows(dispatch)
        flows |= own_flows
        columns |= {f"{owner}_flow_{name}": flow for (owner, name), flow in own_flows.items()}
        columns |= {f"{owner}_{name}": series for (owner, name), series in block.levels(dispatch).items()}
        _add_sizes(figures, block, dispatch)
        for owner, own in block.figures(dispatch, states[block.name]).items():
            figures[owner] |= own
    energy = {key: float(flow.sum()) * dispatch.axis.dt for key, flow in flows.items()}
    for block in blocks:
        for way in ("in", "out"):
            energy.setdefault((block.name, way), 0.0)
    for (owner, name), amount in energy.items():
        figures[owner] |= by_period(f"e_{{}}_{name}", amount, finance)
    survival = survival_hours(blocks, dispatch)
    figures[SITE] = (
        _site_energy_figures(blocks, dispatch, energy, finance) | figures[SITE] | survival_figures([survival], [1])
    )
    for owner, own in use_figures(blocks, dispatch, energy, figures, finance).items():
        figures[owner] |= own
    index = dispatch.axis.index
    return Evaluation(
        figures,
        pd.DataFrame(columns | survival, index=index),
        survival,
        _table(_balances(scope, blocks, dispatch), index, ("bus", "block")),
        _table(_prices(blocks, dispatch), index, ("market", "side")),
        running_sums(ledger, blocks, dispatch),
    )


def add_economics(
    figures: Figures, blocks: Sequence[Block], sums: Mapping[str, Sums], finance: Finance
) -> pd.DataFrame:
    """Add all that is money to figures that have the energies and distances. Returns the cash flows."""
    for owner in (owner for block in blocks for owner in (block.name, *block.parts)):
        figures[owner] |= sums[owner].figures(finance)
    total = Sums.total(sums[block.name] for block in blocks)
    paying = {block.name: sums[block.name] for block in blocks if block.role is not Role.GROUP}
    cashflows = cashflow_table(total, paying, finance)
    site = total.figures(finance)
    fleets = sum(figures[block.name]["totex_dis"] for block in blocks if block.role is Role.FLEET)
    net, delivered = cashflows["net"].to_numpy(), figures[SITE]["e_dis_del"]
    headline = {
        "npv": site["crev_dis"] - site["totex_dis"],
        "irr": discounting.internal_rate(net),
        "mirr": discounting.modified_internal_rate(net, finance.wacc),
        "payback_years": discounting.payback_time(net),
        "lcoe_total": ratio(site["totex_dis"], delivered),
        "lcoe_wocs": ratio(site["totex_dis"] - fleets, delivered),
    }
    figures[SITE] = headline | site | {key: value for key, value in figures[SITE].items() if key not in headline | site}
    add_levelised_costs(figures, blocks)
    return cashflows


def _add_sizes(figures: Figures, block: Block, dispatch: Dispatch) -> None:
    """A fleet's size is the sum of its units'."""
    sizes: dict[Key, float] = defaultdict(float)
    for asset in (asset for asset in block.assets if asset.is_size):
        name, size = asset.key[1], dispatch.size(asset)
        for owner in {block.name, asset.key[0]}:
            sizes[owner, name] += size
            sizes[owner, f"{name}_existing"] += asset.existing
            sizes[owner, f"{name}_additional"] += size - asset.existing
    for (owner, key), size in sizes.items():
        figures[owner][key] = size


def _site_energy_figures(
    blocks: Sequence[Block], dispatch: Dispatch, energy: Mapping[Key, float], finance: Finance
) -> dict[str, Any]:
    def of_blocks(*names: str) -> float:
        return sum(energy.get((block.name, name), 0.0) for block in blocks for name in names)

    site = site_energies(blocks, dispatch)
    amounts = {"del": site.delivered, "pro": site.produced, "ext": of_blocks("ext_ac", "ext_dc")}
    if any((block.name, "shed") in energy for block in blocks):
        amounts["shed"] = of_blocks("shed")
    if set(site.delivered_by_carrier) - set(ELECTRIC):
        amounts |= {f"del_{carrier}": amount for carrier, amount in site.delivered_by_carrier.items()}
    figures: dict[str, Any] = {}
    for name, amount in amounts.items():
        figures |= by_period(f"e_{{}}_{name}", amount, finance)
    return figures | {
        "e_eta": ratio(site.delivered, site.produced),
        "renewable_share": ratio(site.renewable, site.produced),
        "renewable_curtailment": ratio(of_blocks("curt"), of_blocks("pot")),
        "self_consumption": ratio(max(site.generated - site.sold, 0), site.generated),
    }


def _balances(scope: Scope, blocks: Sequence[Block], dispatch: Dispatch) -> dict[Key, Array]:
    power: dict[Key, Any] = defaultdict(float)
    for block in blocks:
        for port in block.site_ports:
            power[port.bus, block.name] += dispatch[port.flow] * (port.at_bus if port.supplies else -port.at_bus)
    return power | {(bus, SITE): 0 - dispatch[dumped(bus)] for bus in dump_buses(blocks, scope.params.dump)}


def _prices(blocks: Sequence[Block], dispatch: Dispatch) -> dict[Key, Array]:
    steps = dispatch.axis.steps
    return {
        key: np.zeros(steps) + price
        for block in having(blocks, Billed)
        for key, price in block.prices(dispatch).items()
    }


def _table(columns: Mapping[Key, Array], index: pd.DatetimeIndex, names: tuple[str, str]) -> pd.DataFrame:
    labels = pd.MultiIndex.from_arrays([[key[level] for key in columns] for level in (0, 1)], names=names)
    return pd.DataFrame(np.reshape(list(columns.values()), (len(columns), len(index))).T, index=index, columns=labels)
