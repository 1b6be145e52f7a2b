"""What is bought in each stage, and how long it stays.

A stage's own ledger has only its running costs. Its purchases have a second ledger, whose year 0 is the stage's first
year. So grants, tax, replacements and salvage follow the same code as in a project without stages.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from revoletion.blocks.base import Block, Role
from revoletion.blocks.funding import GRANT, add_grant
from revoletion.blocks.sizing import ENLARGED, FIXED, assumed_maximum, constrain_sizes
from revoletion.common.warnings import caveat
from revoletion.economics.discounting import annuity_sum
from revoletion.economics.ledger import Asset, Finance, Key, Ledger
from revoletion.economics.parameters import block_finance
from revoletion.model.joint import JointNetwork, key_in
from revoletion.model.network import Network
from revoletion.model.rows import Term
from revoletion.model.stage_parameters import Stage
from revoletion.simulation.site import Site
from revoletion.simulation.site_constraints import limit_capex
from revoletion.simulation.stages.tranches import tranches

_NOISE = 1e-2  # W or Wh; the solver's tolerance on a difference of sizes
_NOTABLE_OVERUSE = 0.25  # of a lifespan


def running_only(site: Site) -> list[Asset]:
    """The site's assets with their maintenance alone."""
    return [
        replace(
            asset, capex=0, capex_replacement=0, co2=0, salvage=None, invest=asset.invest and asset.key[1] != ENLARGED
        )
        for block in site.blocks
        for asset in block.assets
    ]


@dataclass(frozen=True)
class Order:
    """The purchases of one stage. What the user gives is `existing` in its assets, and the rest is chosen."""

    stage: Stage
    ledger: Ledger
    amounts: dict[Key, float]


class Purchases:
    def __init__(self, sites: Sequence[Site]) -> None:
        self._sites = sites
        self._stages = [site.scope.stage for site in sites if site.scope.stage]
        self._assets = [{asset.key: asset for block in site.blocks for asset in block.assets} for site in sites]
        self._gone: list[dict[Key, int]] = [{} for _ in sites]  # of each addition, the first stage without it
        self.ledgers = [self._ledger(position) for position in range(len(sites))]

    def _ledger(self, position: int) -> Ledger:
        site = self._sites[position]
        ledger = Ledger(_from_year(site.scope.finance, self._stages[position].start))
        for entry, block in zip(site.layout.entries, site.blocks, strict=True):
            ledger.open(block.name, block.parts, block_finance(block.params, ledger.finance))
            ledger.buy(*self._given(position, block, entry.placement.renew))
            ledger.buy(*self._chosen(position, block, entry.placement.renew))
        return ledger

    def _given(self, position: int, block: Block, renew: bool) -> Iterator[Asset]:
        for asset in block.assets:
            parts = tranches([own[asset.key].existing if asset.key in own else 0 for own in self._assets])
            for number, part in enumerate(part for part in parts if part.first == position):
                yield replace(
                    self._priced(position, asset, part.gone, renew, existing=True),
                    key=(asset.key[0], f"{asset.key[1]} given {number}"),
                    existing=part.amount,
                    invest=False,
                    capex_existing=asset.capex_existing or (position > 0 and block.role is Role.FLEET),
                )

    def _chosen(self, position: int, block: Block, renew: bool) -> Iterator[Asset]:
        sizes = [a for a in block.assets if a.is_size and a.invest and a.key not in self._sites[position].closed]
        fixed = self._fixed_part(position, block) if sizes else None
        for size in sizes:
            gone = self._gone[position][size.key] = self._first_without(position, size, renew)
            largest = assumed_maximum(size) if fixed else size.maximum
            yield replace(self._priced(position, size, gone, renew), existing=0, minimum=0, maximum=largest)
        if fixed:
            priced = self._priced(position, fixed, max(self._gone[position][size.key] for size in sizes), renew)
            yield replace(priced, existing=0, invest=bool(fixed.capex or fixed.capex_replacement or fixed.salvage))

    def _fixed_part(self, position: int, block: Block) -> Asset | None:
        """What is due whenever something is added, unless it is paid then for the existing part anyway."""
        own = {asset.key[1]: asset for asset in block.assets if asset.key[0] == block.name}
        if not (fixed := own.get(FIXED)):
            return None
        before = self._assets[position - 1].get(fixed.key) if position else None
        comes_now = fixed.existing and not (before and before.existing)
        return own.get(ENLARGED) if comes_now else fixed

    def _first_without(self, position: int, size: Asset, renew: bool) -> int:
        worn_out = self._stages[position].start + size.lifespan if size.lifespan and not renew else float("inf")
        for later in range(position + 1, len(self._stages)):
            asset = self._assets[later].get(size.key)
            if not (asset and asset.invest) or self._stages[later].start >= worn_out - 1e-9:
                return later
        return len(self._stages)

    def _priced(self, position: int, asset: Asset, gone: int | None, renew: bool, existing: bool = False) -> Asset:
        """At the prices of its stage, and of the stages in which it is replaced."""
        start = self._stages[position].start
        asset = replace(asset, mntex=0, age=asset.age * (position == 0))
        ends = [stage.start - start + 0.0 for stage in self._stages[gone:][:1] if gone is not None]
        ends += [asset.first_life(0, existing=existing)] if asset.lifespan and not renew else []
        later = zip(self._stages[position + 1 :], self._assets[position + 1 :], strict=True)
        change = asset.ccr**start
        return replace(
            asset,
            capex=asset.capex * change,
            capex_replacement=asset.capex_replacement * change,
            later_prices=tuple(
                (stage.start - start, own[asset.key].capex_replacement * change)
                for stage, own in later
                if asset.key in own
            ),
            in_use=min(ends, default=None),
        )

    def build(self, joint: JointNetwork, periods: Sequence[str]) -> None:
        """Each stage's size is what exists then, plus what has been added and is still there."""
        grants: dict[tuple[str, float], list[Term]] = defaultdict(list)  # stages with the same cap share it
        for position, (site, ledger) in enumerate(zip(self._sites, self.ledgers, strict=True)):
            net = Network(site.scope.axis, joint.span, ledger, site.scope.params.cost_eps, joint.relaxation)
            joint.open(net)
            for key in self._gone[position]:
                net.add_variable(key, 1, price=ledger.size_price(ledger.assets[key]))
            for block, assets in ledger.assets_by_block().items():
                constrain_sizes(net, assets)
                if (terms := ledger.terms(block)).grant_share and math.isfinite(terms.grant_max):
                    if (block, GRANT) not in net.variables:
                        add_grant(net, assets, always=True)
                    grants[block, terms.grant_max].append(Term(key_in(self._label(position), (block, GRANT))))
            if (budget := site.scope.params.invest_max) is not None:
                limit_capex(net, budget, site.scope.params.currency, f" in {self._stages[position].year}")
            joint.take(self._label(position), net)
            for size in (size for size in self._assets[position].values() if size.is_size and size.invest):
                added = [Term(key_in(self._label(earlier), size.key), -1) for earlier in self._kept(position, size.key)]
                name = f"{' '.join(size.key)} carried over to {periods[position]}"
                total = Term(key_in(periods[position], size.key))
                joint.require(name, [total, *added], lower=size.existing, upper=size.existing)
        for (block, cap), granted in grants.items():
            joint.require(f"{block} grant_max of {cap} in all stages", granted, upper=cap, summed=True)

    def _label(self, position: int) -> str:
        return f"purchases of {self._stages[position].year}"

    def _kept(self, position: int, key: Key) -> list[int]:
        """The stages whose additions to a size are there in this one."""
        return [earlier for earlier in range(position + 1) if self._gone[earlier].get(key, 0) > position]

    def orders(self, sizes: Sequence[Mapping[Key, float]]) -> list[Order]:
        """What is bought, given each stage's total sizes."""
        orders: list[Order] = []
        for position, (stage, ledger) in enumerate(zip(self._stages, self.ledgers, strict=True)):
            amounts = {key: asset.existing for key, asset in ledger.assets.items()}
            for key in self._gone[position]:
                kept = sum(orders[earlier].amounts[key] for earlier in self._kept(position, key) if earlier < position)
                added = sizes[position][key] - self._assets[position][key].existing - kept
                amounts[key] = added if added > min(_NOISE, 1e-6 * sizes[position][key]) else 0.0
            for assets in ledger.assets_by_block().values():
                is_built = any(amounts[asset.key] for asset in assets if asset.key in self._gone[position])
                amounts |= {asset.key: float(is_built) for asset in assets if asset.key[1] in (FIXED, ENLARGED)}
            orders.append(Order(stage, ledger, amounts))
        return orders

    def warn_of_overuse(self, orders: Sequence[Order]) -> None:
        """What is not renewed stays until a stage begins, which may be long after its life has ended."""
        edges = [stage.stop for stage in self._stages]
        for site, order in zip(self._sites, orders, strict=True):
            assets = order.ledger.assets_by_block()
            for entry in (entry for entry in site.layout.entries if not entry.placement.renew):
                for asset in (a for a in assets[entry.name] if a.is_size and a.lifespan and order.amounts[a.key]):
                    life = asset.first_life(0, existing=not asset.invest)
                    worn_out = order.stage.start + life
                    extra = next((edge for edge in edges if edge >= worn_out - 1e-9), worn_out) - worn_out
                    if asset.in_use == life and extra > _NOTABLE_OVERUSE * (asset.lifespan or 0):
                        caveat(
                            "outlasts_life",
                            "%s of %d is not renewed, yet serves for %.3g years after its life has ended, at no cost; "
                            "add a stage in %d, or set renew to True",
                            entry.name,
                            order.stage.year,
                            extra,
                            order.stage.year + math.ceil(life - 1e-9),
                        )
                        break


def _from_year(finance: Finance, start: int) -> Finance:
    """The terms of the rest of the project, with prices in the objective's terms: discounted to its very start."""
    years = finance.years - start
    scale = finance.annuity() * (1 + finance.wacc) ** start / annuity_sum(finance.wacc, years)
    return replace(finance, years=years, runs_per_year=finance.runs_per_year * scale, operating=None)
