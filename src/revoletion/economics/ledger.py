"""Each running cost is declared once, here. The objective and the reported economics both read it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from revoletion.economics.assets import Asset, Key, Price, Profile
from revoletion.economics.finance import Account, Finance

__all__ = ["Account", "Asset", "Finance", "Key", "Ledger", "Metered", "Price", "Profile", "during"]


@dataclass(frozen=True)
class Metered:
    """Opex that is no price per Wh, such as a peak charge. Its block puts the same cost into the objective."""

    flows: tuple[Key, ...]
    cost: Callable[..., float]  # of the simulated time, given those flows in W
    escalates: bool = True


@dataclass
class Ledger:
    finance: Finance
    assets: dict[Key, Asset] = field(default_factory=dict)  # what they cost is in the register
    rates: dict[Key, list[tuple[Account, Price]]] = field(default_factory=lambda: defaultdict(list))  # per Wh
    amounts: list[tuple[str, Account, Price]] = field(default_factory=list)  # fixed sums of the simulated time
    metered: list[Metered] = field(default_factory=list)
    _terms: dict[str, Finance] = field(default_factory=dict)

    def open(self, owners: Iterable[str], finance: Finance) -> None:
        """Say on which terms a block, with its markets or units, is financed."""
        self._terms |= dict.fromkeys(owners, finance)

    def terms(self, owner: str) -> Finance:
        return self._terms.get(owner, self.finance)

    def rate(self, flow: Key, account: Account, per_wh: Price | Profile) -> None:
        price = per_wh if isinstance(per_wh, Price) else Price(per_wh)
        if np.any(price.value):
            self.rates[flow].append((account, price))

    def book(self, owner: str, account: Account, price: Price, quantity: float) -> None:
        if price.value:
            self.amounts.append((owner, account, price.times(float(quantity))))

    def flow_price(self, flow: Key, steps: slice) -> Profile:
        """What a Wh of a flow weighs in the objective in some steps."""
        weight = self.terms(flow[0]).cost_weight
        return sum(weight(account, p.escalates) * during(p.value, steps) for account, p in self.rates.get(flow, ()))

    def fixed_objective(self) -> float:
        """The running costs that no decision changes."""
        weighed = (self.terms(owner).cost_weight(account, p.escalates) * p.value for owner, account, p in self.amounts)
        return float(sum(weighed))


def during(profile: Profile, steps: slice) -> Profile:
    return profile[steps] if isinstance(profile, np.ndarray) else profile
