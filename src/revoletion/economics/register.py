"""The register of purchases: from a block's sizes in each stage to all that is bought, replaced, sold and maintained.

It does not ask who chose a size. The reported economics are sums over it, and the optimiser's prices are what it
makes of one more unit.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics.assets import BUILT, FIXED, Asset, Key, Offer
from revoletion.economics.discounting import SAME_TIME, annuity_sum
from revoletion.economics.finance import Finance
from revoletion.economics.lots import Lot, lots_of
from revoletion.economics.purchases import Occasion, Purchase, deductible_by_year, paid_by_year

Sizes = Sequence[Mapping[Key, float]]  # the totals in each stage


@dataclass(frozen=True)
class Catalogue:
    """What one block has, and may buy, in one stage."""

    start: int  # years since the project began
    assets: Mapping[Key, Asset]  # empty if the block is not there
    terms: Finance  # over the whole project


@dataclass(frozen=True)
class Maintenance:
    owner: str
    amounts: Array  # at the start of years 0..N, before escalation
    escalates: bool


@dataclass(frozen=True)
class Equipment:
    """One block's part of the register."""

    block: str
    stages: Sequence[Catalogue]
    renews: bool = True

    @cached_property
    def finance(self) -> Finance:
        return next((stage for stage in self.stages if stage.assets), self.stages[0]).terms

    @cached_property
    def _starts(self) -> list[int]:
        return [*(stage.start for stage in self.stages), self.finance.years]

    def asset_of(self, lot: Lot) -> Asset:
        return self.stages[lot.first].assets[lot.key]

    # From sizes to lots

    def lots(self, sizes: Sizes | None = None) -> list[Lot]:
        """Without `sizes`, those that are there if the optimiser adds nothing."""
        lots, built = [], (self.block, BUILT)
        for key in dict.fromkeys(key for stage in self.stages for key in stage.assets if key[1] not in (BUILT, FIXED)):
            assets = [stage.assets.get(key, Asset(key, 0)) for stage in self.stages]
            totals = [asset.nominal for asset in assets]
            if sizes:
                totals = [max(own.get(key, 0), total) for own, total in zip(sizes, totals, strict=True)]
            lots += lots_of(key, [asset.existing for asset in assets], totals, self._must_go)
        sized = [lot for lot in lots if self.asset_of(lot).is_size]
        for position, stage in enumerate(self.stages):
            came = [lot for lot in sized if lot.first == position]
            is_there = any(lot.first <= position < lot.gone for lot in sized)
            # `install` can make a block pay its fixed costs without any size.
            if (
                not is_there
                and built in stage.assets
                and (stage.assets[built].given or (sizes and sizes[position][built]))
            ):
                came, is_there = [Lot(built, 1, position, position + 1)], True
            lots += self.fixed_lots(came)
            if is_there and built in stage.assets:
                lots.append(Lot(built, 1, position, position + 1))
        return lots

    def fixed_lots(self, came: Sequence[Lot]) -> list[Lot]:
        """The fixed part of the sizes that come in one stage. It is paid unless they are all owned already."""
        key = (self.block, FIXED)
        if not came or key not in self.stages[came[0].first].assets:
            return []
        fixed, old = self.stages[came[0].first].assets[key], [lot for lot in came if lot.exists_at_start]
        new = [lot for lot in came if not lot.exists_at_start]

        def lot_for(lots: Sequence[Lot], *, is_given: bool) -> list[Lot]:
            return [Lot(key, 1, lots[0].first, max(lot.gone for lot in lots), is_given)] if lots else []

        if old and (not new or fixed.capex_existing or fixed.age >= (fixed.offer.lifespan or math.inf)):
            return lot_for(came, is_given=True)
        # Parts of one age are replaced together.
        return (
            lot_for(old, is_given=True) + lot_for(new, is_given=False) if fixed.age else lot_for(came, is_given=False)
        )

    def addition(self, position: int, key: Key) -> Lot:
        """One unit that the optimiser adds in a stage. It stays for as long as later stages may have it."""
        lot = Lot(key, 1, position, len(self.stages))
        for later in range(position + 1, len(self.stages)):
            asset = self.stages[later].assets.get(key)
            if not (asset and asset.invest) or self._must_go(lot, later):
                return replace(lot, gone=later)
        return lot

    def _must_go(self, lot: Lot, position: int) -> bool:
        asked = self.stages[position].assets.get(lot.key)
        is_too_weak = asked and np.less(self.asset_of(lot).rating, asked.rating).any()
        return bool(is_too_weak) or (not self.renews and self.worn_out(lot) <= self._starts[position] + SAME_TIME)

    def worn_out(self, lot: Lot) -> float:
        """When the life of what first comes as this lot ends."""
        asset = self.asset_of(lot)
        if not asset.offer.lifespan:
            return self.finance.years
        return self._starts[lot.first] + max(asset.offer.lifespan - (asset.age if lot.exists_at_start else 0), 0)

    # From lots to records

    def purchases(self, lots: Sequence[Lot]) -> list[Purchase]:
        return [own for lot, grant in zip(lots, self.grants(lots), strict=True) for own in self._history(lot, grant)]

    def _in_service(self, lot: Lot) -> Iterator[tuple[Occasion, float, float, Offer]]:
        """What serves as this lot, one after the other: when it comes, when it is worn out, and its year's offer."""
        asset, worn_out = self.asset_of(lot), self.worn_out(lot)
        if worn_out:  # what is overdue is only replaced
            is_owned = lot.exists_at_start and not asset.capex_existing
            yield Occasion.OWNED if is_owned else Occasion.NEW, self._starts[lot.first], worn_out, asset.offer
        while self.renews and (year := worn_out) < self._starts[lot.gone] - SAME_TIME:
            stages = (own for own in reversed(self.stages) if own.start <= year + SAME_TIME and lot.key in own.assets)
            offer = next(stages).assets[lot.key].offer
            worn_out = year + offer.lifespan if offer.lifespan else self.finance.years
            yield Occasion.REPLACEMENT, year, worn_out, offer

    def _history(self, lot: Lot, grant: float = 0) -> list[Purchase]:
        """`grant` is what the block's grant pays of its first purchase."""
        years, served, leaves = self.finance.years, list(self._in_service(lot)), self._starts[lot.gone]
        if not served:
            return []
        _, bought, worn_out, last_offer = served[-1]
        ends = worn_out if worn_out < leaves - SAME_TIME else leaves
        stated = last_offer.salvage if ends == years else None
        last_year = math.ceil(ends - SAME_TIME) if self.finance.salvage else years
        is_sold = self.finance.salvage or last_offer.salvage is not None
        records: list[Purchase] = []
        for kind, year, _, offer in served:
            price = {Occasion.NEW: offer.capex, Occasion.REPLACEMENT: offer.replacement}.get(kind)
            terms = next(own.terms for own in reversed(self.stages) if own.start <= year + SAME_TIME and own.assets)
            amount, co2 = (lot.amount * offer.in_year(price, year), lot.amount * offer.co2) if price else (0, 0)
            is_first = kind is Occasion.NEW or not year
            granted = 0 if records else grant + amount * (offer.grant_share or 0) * is_first
            record = Purchase(year, lot.key, kind, lot.amount, amount, granted, offer.lifespan, co2, terms.depreciation)
            records.append(replace(record, last_year=last_year, is_sold=is_sold))
        unused = (
            min(max(worn_out - ends, 0) / (last_offer.lifespan or years - bought), 1) if self.finance.salvage else 0
        )
        last = records[-1]
        when_new = last.price - last.grant
        if self.finance.salvage_at_market:
            price = last_offer.replacement if last.kind is Occasion.REPLACEMENT else last_offer.capex
            when_new = lot.amount * last_offer.in_year(price, ends) * (when_new / last.price if last.grant else 1)
        if worth := when_new * unused if stated is None else stated * lot.amount:
            records.append(
                Purchase(ends, lot.key, Occasion.SALVAGE, lot.amount, -worth, last_year=last_year, is_sold=True)
            )
        return records

    def first_price(self, lot: Lot) -> float:
        """What the budget counts of it before the block's grant."""
        return sum(own.price - own.grant for own in self._history(lot)[:1] if own.is_first)

    def grantable(self, lot: Lot) -> float:
        """What the block's grant counts of it."""
        return self.first_price(lot) if self.asset_of(lot).offer.grant_share is None else 0.0

    def grants(self, lots: Sequence[Lot]) -> list[float]:
        """For each lot. The cap in force limits all that has been granted by then, and goes where it is worth most."""
        grants = [0.0] * len(lots)
        for position, stage in enumerate(self.stages):
            groups = defaultdict(list)
            for index, lot in enumerate(lots) if stage.terms.grant_share else ():
                if lot.first == position and (price := self.grantable(lot)):
                    groups[self.grant_weight(lot)].append((index, price))
            for weight in sorted(groups, reverse=True):
                left = max(stage.terms.grant_max - sum(grants), 0)
                share = min(stage.terms.grant_share, left / sum(price for _, price in groups[weight]))
                for index, price in groups[weight]:
                    grants[index] = share * price
        return grants

    def maintenance(self, lots: Iterable[Lot]) -> Iterator[Maintenance]:
        """Amounts per unit are those of the stage at hand. A share is of what the piece in service cost when new."""
        years = np.arange(self.finance.years + 1)
        for lot in lots:
            for position in range(lot.first, lot.gone):
                if (asset := self.stages[position].assets.get(lot.key)) and (rate := asset.offer.mntex).value:
                    due = (years >= self._starts[position]) & (years < self._starts[position + 1])
                    yield Maintenance(lot.key[0], np.where(due, lot.amount * rate.value, 0.0), rate.escalates)
            served = list(self._in_service(lot))
            ends = [*(year for _, year, _, _ in served[1:]), self._starts[lot.gone]]
            for (_, year, _, offer), end in zip(served, ends, strict=False):
                if amount := offer.mntex_share.value * offer.in_year(offer.capex, year) * lot.amount:
                    due = (years >= year - SAME_TIME) & (years < end - SAME_TIME)
                    yield Maintenance(lot.key[0], np.where(due, amount, 0.0), offer.mntex_share.escalates)

    # In the objective

    def weight(self, lot: Lot, grant: float = 0) -> float:
        """What a lot weighs in the objective, against the running costs of the simulated time."""
        finance, maintenance = self.finance, list(self.maintenance([lot]))
        if finance.compensate:
            upkeep = (finance.present(own.amounts * finance.yearly("mntex", own.escalates)) for own in maintenance)
            return finance.in_objective(self.present_cost(lot, grant) + (1 - finance.tax_rate) * sum(upkeep))
        # The first price and one life's maintenance, with their rise and their tax relief.
        life = annuity_sum(finance.wacc, self.asset_of(lot).offer.lifespan or finance.years, due=True)
        life = 1 if finance.weighs_one_year else life
        yearly = sum(own.amounts[0] for own in maintenance) * finance.worth("mntex") / finance.annuity(due=True)
        return self._after_tax([own for own in self._history(lot, grant)[:1] if own.is_first]) + yearly * life

    def present_cost(self, lot: Lot, grant: float = 0) -> float:
        """Of buying, replacing and selling a lot, after tax."""
        return self._after_tax(self._history(lot, grant))

    def _after_tax(self, purchases: Sequence[Purchase]) -> float:
        finance = self.finance
        if not any(own.price for own in purchases):
            return 0.0
        return finance.present(
            paid_by_year(purchases, finance) - finance.tax_rate * deductible_by_year(purchases, finance)
        )

    def grant_weight(self, lot: Lot) -> float:
        """What 1 of grant for a lot saves in the objective. Lots that are alike get the very same figure."""
        price = self.first_price(lot)
        return float(f"{(self.weight(lot) - self.weight(lot, price)) / price:.10g}")

    @cached_property
    def given_lots(self) -> list[Lot]:
        return self.lots()


def pooled(block: str, stages: Sequence[Mapping[Key, Asset]]) -> list[dict[Key, Asset]]:
    """Pieces that the units have one each of in some stages, and share in others, are the block's in all."""
    shared = {key for assets in stages for key, asset in assets.items() if key[0] == block and not asset.is_size}
    result: list[dict[Key, Asset]] = [{} for _ in stages]
    for assets, own in zip(stages, result, strict=True):
        for key, asset in assets.items():
            key = (block, key[1]) if (block, key[1]) in shared else key
            if before := own.get(key):
                asset = replace(
                    asset, existing=asset.existing + before.existing, designed=asset.designed + before.designed
                )
            own[key] = asset if asset.key == key else replace(asset, key=key)
    return result


def mean_yield(asset: Asset, degradation: float, finance: Finance) -> float:
    """The mean of (1 - degradation)^age, with each year weighted as its opex is. Age counts at a year's start."""
    start = np.arange(-1.0, finance.years)  # of the year whose opex falls in 0..N
    lot = Lot(asset.key, 1, 0, 1, is_given=asset.existing > 0)
    purchases = Equipment(asset.key[0], [Catalogue(0, {asset.key: asset}, finance)]).purchases([lot])
    built = np.array([-asset.age * lot.is_given, *(own.year for own in purchases if own.kind is Occasion.REPLACEMENT)])
    age = start - built[np.maximum(np.searchsorted(built, start + SAME_TIME) - 1, 0)]
    weights = finance.yearly("opex")
    return finance.present(weights * (1 - degradation) ** age) / finance.present(weights)
