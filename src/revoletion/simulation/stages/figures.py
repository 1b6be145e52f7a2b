"""The figures of a whole project, from those of its stages and from what is bought in each."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from revoletion.blocks.base import Block, Figures
from revoletion.blocks.funding import warn_of_gain_by_buying
from revoletion.evaluation.accounts import Sums
from revoletion.evaluation.figures import Evaluation, add_economics
from revoletion.model.scope import SITE
from revoletion.simulation.optimiser import Optimum
from revoletion.simulation.stages.purchases import Order, Purchases

_OVER_THE_PROJECT = re.compile(r"(^|_)(prj|dis)(_|$)(?!max)")
_RUNNING = re.compile(r"(^|_)(sim|yrl)(_|$)")
_SHARES = ("renewable_share", "renewable_share_used", "self_sufficiency", "self_consumption", "renewable_curtailment")
_BY_STAGE = (
    "opex_yrl",
    "mntex_yrl",
    "co2_yrl",
    "dist_yrl",
    "dist_yrl_unserved",
    "fail_rate",
    "num_units",
    "num_chargers",
)
_OF_A_YEAR = ("mntex", "opex", "opex_ext", "crev", "co2")  # fields of Sums


def blocks_of(optima: Sequence[Optimum]) -> list[Block]:
    """Each block of any stage, as in the stage in which it has the most parts."""
    found: dict[str, Block] = {}
    for block in (block for optimum in optima for block in optimum.site.blocks):
        if block.name not in found or len(block.parts) >= len(found[block.name].parts):
            found[block.name] = block
    return [found[entry.name] for entry in optima[0].site.layout.of_all_stages if entry.name in found]


def project_figures(optima: Sequence[Optimum], stages: Sequence[Evaluation]) -> tuple[Figures, pd.DataFrame]:
    """With the cash flows. Yearly figures are means over the project, and sizes those of its last stage."""
    finance, blocks = replace(optima[0].ledger.finance, operating=None), blocks_of(optima)
    purchases = Purchases([optimum.site for optimum in optima])
    orders = purchases.orders([optimum.dispatch.sizes for optimum in optima])
    purchases.warn_of_overuse(orders)
    for order in orders:
        warn_of_gain_by_buying(order.ledger, order.amounts, f" in {order.stage.year}")
    weights = [(order.stage.stop - order.stage.start) / finance.years for order in orders]
    drawn: dict[tuple[str, float], float] = defaultdict(float)
    bought = [_sums_of(order, drawn) for order in orders]
    figures = _merged([stage.figures for stage in stages], weights)
    sums: dict[str, Sums] = defaultdict(Sums)
    for order, stage, weight, own in zip(orders, stages, weights, bought, strict=True):
        for owner, running in stage.sums.items():
            mean = replace(running, **{name: getattr(running, name) * weight for name in _OF_A_YEAR})
            sums[owner] = Sums.total([sums[owner], mean, _delayed(own[owner], order.stage.start, finance.years)])
    cashflows = add_economics(figures, blocks, sums, finance)
    resale = Sums.total(sums[block.name] for block in blocks).resale
    for order, stage, own in zip(orders, stages, bought, strict=True):
        _add_stage(figures, blocks, order, stage.figures, own)
        if np.any(resale):
            figures[SITE][f"salvage_retired_{order.stage.year}"] = resale[order.stage.start : order.stage.stop].sum()
    return figures, cashflows


def _merged(stages: Sequence[Figures], weights: Sequence[float]) -> Figures:
    figures: Figures = defaultdict(dict)
    for owner, key in dict.fromkeys((owner, key) for stage in stages for owner, own in stage.items() for key in own):
        values: list[Any] = [stage[owner].get(key) if owner in stage else None for stage in stages]
        amounts = [value or 0 for value in values]
        if _OVER_THE_PROJECT.search(key):
            figures[owner][key] = sum(amounts)
        elif _RUNNING.search(key):
            figures[owner][key] = float(np.dot(amounts, weights))
        elif owner == SITE and key in _SHARES and any(value is not None for value in values):
            energies = [stage[SITE]["e_prj_used"] + 1e-9 for stage in stages]
            figures[owner][key] = float(np.average(amounts, weights=energies))
        else:
            figures[owner][key] = amounts[-1] if key.startswith(("size", "num_")) else values[-1]
    return figures


def _sums_of(order: Order, drawn: dict[tuple[str, float], float]) -> dict[str, Sums]:
    """By owner, with a block's including those of its parts, and counted from the stage's first year.

    `drawn` has the grants so far, by block and cap, and gains this stage's.
    """
    ledger = order.ledger
    sums: dict[str, Sums] = defaultdict(Sums)
    for block, assets in ledger.assets_by_block().items():
        terms = ledger.terms(block)
        paid = {asset.key: sums[asset.key[0]].buy(asset, order.amounts[asset.key], terms) for asset in assets}
        for key, grant in ledger.grants(assets, paid, drawn[block, terms.grant_max]).items():
            drawn[block, terms.grant_max] += grant
            sums[key[0]].receive(grant, ledger.assets[key], terms)
        sums[block] = Sums.total(sums[owner] for owner in {block, *(asset.key[0] for asset in assets)})
    return sums


def _delayed(bought: Sums, start: int, years: int) -> Sums:
    """In the project's years. A grant after year 0 lowers that year's capex."""
    if not start:
        return bought
    by_year: dict[str, Any] = {name: np.zeros(years + 1) for name in ("capex", "deductible", "resale")}
    by_year["capex"][start:] += bought.capex
    by_year["capex"][start] -= bought.grant
    by_year["deductible"][start:] += bought.deductible
    by_year["resale"][start:] += bought.resale
    return replace(bought, capex_init=0, grant=0, **by_year)


def _add_stage(
    figures: Figures, blocks: Sequence[Block], order: Order, stage: Figures, bought: dict[str, Sums]
) -> None:
    year = order.stage.year
    for owner in (SITE, *(block.name for block in blocks)):
        own = stage.get(owner, {})
        figures[owner] |= {f"{key}_{year}": own.get(key) or 0 for key in _BY_STAGE if key in figures[owner]}
        paid = Sums.total(bought[block.name] for block in blocks if owner in (SITE, block.name))
        figures[owner] |= {f"capex_{year}": paid.capex_init} | ({f"grant_{year}": paid.grant} if paid.grant else {})
    for block in blocks:
        own = figures[block.name]
        for name in dict.fromkeys(asset.key[1] for asset in block.assets if asset.is_size):
            added = sum(order.amounts.get((owner, name), 0.0) for owner in (block.name, *block.parts))
            own[f"{name}_{year}"] = stage.get(block.name, {}).get(name, 0.0)
            own[f"{name}_additional_{year}"] = added
