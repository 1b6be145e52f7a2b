"""Each cost is declared once, here. The objective and the reported economics both read it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics.assets import Asset, Key
from revoletion.economics.finance import Account, Finance

__all__ = ["Account", "Asset", "Finance", "Key", "Ledger", "Metered", "Profile", "during"]

Profile = float | Array  # one value for all steps, or one a step


@dataclass(frozen=True)
class Metered:
    """Opex that is no price per Wh, such as a peak charge. Its block puts the same cost into the objective."""

    flows: tuple[Key, ...]
    cost: Callable[..., float]  # of the simulated time, given those flows in W


@dataclass
class Ledger:
    finance: Finance
    assets: dict[Key, Asset] = field(default_factory=dict)
    rates: dict[Key, list[tuple[Account, Profile]]] = field(default_factory=lambda: defaultdict(list))  # per Wh
    amounts: list[tuple[str, Account, float]] = field(default_factory=list)  # fixed sums of the simulated time
    metered: list[Metered] = field(default_factory=list)
    _terms: dict[str, Finance] = field(default_factory=dict)
    _blocks: dict[str, str] = field(default_factory=dict)  # of markets and units

    def open(self, block: str, parts: Iterable[str], finance: Finance) -> None:
        """Say on which terms a block, with its markets or units, is financed."""
        self._terms[block] = finance
        self._blocks |= dict.fromkeys(parts, block)

    def block_of(self, owner: str) -> str:
        return self._blocks.get(owner, owner)

    def terms(self, owner: str) -> Finance:
        return self._terms.get(self.block_of(owner), self.finance)

    def buy(self, *assets: Asset) -> None:
        self.assets.update({asset.key: asset for asset in assets})

    def rate(self, flow: Key, account: Account, per_wh: Profile) -> None:
        if np.any(per_wh):
            self.rates[flow].append((account, per_wh))

    def book(self, owner: str, account: Account, amount: float) -> None:
        self.amounts.append((owner, account, float(amount)))

    def flow_price(self, flow: Key, steps: slice) -> Profile:
        """What a Wh of a flow weighs in the objective in some steps."""
        terms = self.terms(flow[0])
        return sum(terms.cost_weight(account) * during(rate, steps) for account, rate in self.rates.get(flow, ()))

    def size_price(self, asset: Asset, *, existing: bool = False) -> float:
        return self.terms(asset.key[0]).size_price(asset, existing=existing)

    def paid_for_existing(self, asset: Asset) -> float:
        """In year 0, before any grant."""
        return self.finance.purchases(asset, existing=True).initial * asset.existing

    def grant_groups(self, assets: Sequence[Asset]) -> list[list[Asset]]:
        """One block's assets by what a grant for them is worth after tax, the most first. Empty without a grant."""
        groups = defaultdict(list)
        for asset in assets:
            if (terms := self.terms(asset.key[0])).grant_share:
                groups[terms.grant_price(asset)].append(asset)
        return [groups[price] for price in sorted(groups)]

    def grants(self, assets: Sequence[Asset], paid: Mapping[Key, float], drawn: float = 0) -> dict[Key, float]:
        """One block's grant by asset, given what is paid in year 0, and what earlier stages have `drawn` of its cap.

        A capped grant goes where it is worth most.
        """
        granted: dict[Key, float] = {}
        for group in self.grant_groups(assets):
            terms, price = self.terms(group[0].key[0]), sum(paid[asset.key] for asset in group)
            share = min(terms.grant_share, (terms.grant_max - drawn - sum(granted.values())) / price) if price else 0.0
            granted |= {asset.key: max(share, 0.0) * paid[asset.key] for asset in group}
        return granted

    def grants_for_existing(self, assets: Sequence[Asset]) -> dict[Key, float]:
        """What one block is granted if nothing is added."""
        eligible = [asset for asset in assets if self.terms(asset.key[0]).grant_share]
        return self.grants(eligible, {asset.key: self.paid_for_existing(asset) for asset in eligible})

    def assets_by_block(self) -> dict[str, list[Asset]]:
        assets = defaultdict(list)
        for (owner, _), asset in self.assets.items():
            assets[self.block_of(owner)].append(asset)
        return assets

    def fixed_objective(self) -> float:
        """The part of the objective that no decision changes."""
        total = sum(self.size_price(asset, existing=True) * asset.existing for asset in self.assets.values())
        for block, assets in self.assets_by_block().items() if self.finance.compensate else ():
            granted = self.grants_for_existing(assets)
            total += sum(self.terms(block).grant_price(self.assets[key]) * granted[key] for key in granted)
        return total + sum(self.terms(owner).cost_weight(account) * amount for owner, account, amount in self.amounts)


def during(profile: Profile, steps: slice) -> Profile:
    return profile[steps] if isinstance(profile, np.ndarray) else profile
