"""The figures of a whole project: how each stage is operated, and all that the register says is bought."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from revoletion.blocks.base import Block
from revoletion.economics.assets import BUILT, FIXED
from revoletion.economics.purchases import Purchase
from revoletion.evaluation.accounts import Sums, added_up, equipment_sums
from revoletion.evaluation.figures import Evaluation, add_economics
from revoletion.evaluation.outage import survival_figures
from revoletion.evaluation.site_warnings import warn_of_purchases
from revoletion.inputs.design_file import PIECES
from revoletion.model.figures import Figures, over_stages
from revoletion.model.scope import SITE
from revoletion.simulation.optimiser import Run
from revoletion.simulation.site import Site, register_of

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
_PURCHASE_COLUMNS = ("year", "block", "item", "kind", "quantity", "unit", "price", "grant", "lifespan")


@dataclass(frozen=True)
class Accounts:
    figures: Figures
    cashflows: pd.DataFrame


def blocks_of(sites: Sequence[Site]) -> list[Block]:
    """Each block of any stage, as in the stage in which it has the most parts."""
    found: dict[str, Block] = {}
    for block in (block for site in sites for block in site.blocks):
        if block.name not in found or len(block.parts) >= len(found[block.name].parts):
            found[block.name] = block
    return [found[entry.name] for entry in sites[0].layout.of_all_stages if entry.name in found]


class Project:
    def __init__(self, runs: Sequence[Run], operation: Sequence[Evaluation]) -> None:
        self._sites, self._operation = [run.site for run in runs], operation
        self.blocks = blocks_of(self._sites)
        self.stages = [site.scope.stage for site in self._sites if site.scope.stage]
        self._finance = replace(self._sites[0].scope.finance, operating=None)
        self._years = [len(site.scope.finance.operating_years) for site in self._sites]
        self.shares = [years / self._finance.years for years in self._years]
        self._register = register_of(self._sites)
        self._lots = {own.block: own.lots([run.dispatch.sizes for run in runs]) for own in self._register}
        self._purchases = {own.block: own.purchases(self._lots[own.block]) for own in self._register}
        self._maintenance = {own.block: list(own.maintenance(self._lots[own.block])) for own in self._register}

    def warn(self) -> None:
        for equipment in self._register:
            warn_of_purchases(equipment, self._lots[equipment.block], self.stages[0].year if self.stages else None)

    def of_stage(self, position: int) -> Accounts:
        """Its running costs and its maintenance, in its own years."""
        site, operation = self._sites[position], self._operation[position]
        upkeep = [equipment_sums(b.name, (), self._maintenance[b.name], site.ledger.terms(b.name)) for b in site.blocks]
        figures: Figures = defaultdict(dict, {owner: dict(own) for owner, own in operation.figures.items()})
        sums = added_up([operation.sums, *upkeep])
        return Accounts(figures, add_economics(figures, site.blocks, sums, site.scope.finance))

    def of_whole(self, stages: Sequence[Accounts]) -> Accounts:
        """`stages` are those of `of_stage`, if the project has any."""
        operation = [own.figures for own in self._operation]
        figures: Figures = defaultdict(dict)
        for owner in dict.fromkeys(owner for stage in operation for owner in stage):
            own = [stage.get(owner, {}) for stage in operation]
            figures[owner] = over_stages(own, self.shares) if stages else dict(own[0])
        figures[SITE] |= survival_figures([own.survival for own in self._operation], self._years)
        running = (
            {owner: sums.in_project(share) for owner, sums in own.sums.items()}
            for own, share in zip(self._operation, self.shares, strict=True)
        )
        bought = (
            equipment_sums(own.block, self._purchases[own.block], self._maintenance[own.block], own.finance)
            for own in self._register
        )
        sums = added_up([*running, *bought])
        cashflows = add_economics(figures, self.blocks, sums, self._finance)
        resale = Sums.total(sums[block.name] for block in self.blocks).resale
        for position, (stage, accounts) in enumerate(zip(self.stages, stages, strict=True)):
            self._add_stage(figures, position, accounts.figures)
            if np.any(resale):
                figures[SITE][f"salvage_retired_{stage.year}"] = resale[stage.start : stage.stop].sum()
        return Accounts(figures, cashflows)

    def _add_stage(self, figures: Figures, position: int, of_stage: Figures) -> None:
        stage = self.stages[position]
        everything = [purchase for own in self._purchases.values() for purchase in own]
        for owner, purchases in ({SITE: everything} | self._purchases).items():
            own = of_stage.get(owner, {})
            found = {key: own.get(key, None if key == "fail_rate" else 0) for key in _BY_STAGE if key in figures[owner]}
            first = [purchase for purchase in purchases if purchase.is_first and purchase.year == stage.start]
            grant = sum(purchase.grant for purchase in first)
            found |= {"capex": sum(purchase.price for purchase in first) - grant} | ({"grant": grant} if grant else {})
            figures[owner] |= {f"{key}_{stage.year}": value for key, value in found.items()}
        for block in self.blocks:
            added = [lot for lot in self._lots[block.name] if lot.first == position and not lot.is_given]
            for name in dict.fromkeys(asset.key[1] for asset in block.assets if asset.is_size):
                figures[block.name] |= {
                    f"{name}_{stage.year}": of_stage.get(block.name, {}).get(name, 0.0),
                    f"{name}_additional_{stage.year}": sum((lot.amount for lot in added if lot.key[1] == name), 0.0),
                }

    def purchases(self) -> pd.DataFrame:
        """All that has a price, in order of time. A fleet's units share a row if they are bought together."""
        rows: dict[tuple, list[Purchase]] = defaultdict(list)
        for position, block in enumerate(self.blocks):
            for own in (own for own in self._purchases[block.name] if own.price):
                item = FIXED if own.key[1] == BUILT else own.key[1]
                rows[own.year, position, item, own.kind, own.lifespan].append(own)
        table = []
        for (year, position, item, kind, lifespan), alike in rows.items():
            unit = self.blocks[position].unit_of(item)
            quantity, price, grant = np.sum([(own.quantity, own.price, own.grant) for own in alike], axis=0)
            counted = (quantity / 1000, f"k{unit}") if unit else (quantity, PIECES)
            table.append((year, self.blocks[position].name, item, kind.value, *counted, price, grant, lifespan))
        frame = pd.DataFrame(table, columns=list(_PURCHASE_COLUMNS))
        frame = frame.astype(dict.fromkeys(("year", "quantity", "price", "grant", "lifespan"), float))
        return frame.sort_values("year", kind="stable", ignore_index=True)
