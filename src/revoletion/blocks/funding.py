"""What is paid in year 0 and what a grant gives back, as rows of the optimisation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from revoletion.common.warnings import caveat
from revoletion.economics.ledger import Asset, Key, Ledger
from revoletion.model.network import Network
from revoletion.model.rows import Term

GRANT = "grant"


def _paid(ledger: Ledger, assets: Sequence[Asset], share: float = 1) -> tuple[list[Term], float]:
    """A share of what is paid in year 0: terms on the total sizes, and a constant."""
    chosen = [asset for asset in assets if asset.invest]
    constant = sum(map(ledger.paid_for_existing, assets)) - sum(asset.capex * asset.existing for asset in chosen)
    return [Term(asset.key, share * asset.capex) for asset in chosen], share * constant


def add_grant(net: Network, assets: Sequence[Asset], *, always: bool = False) -> None:
    """One block's grant, if sizing can change it or `always`. The optimiser takes what its share and cap allow."""
    ledger = net.ledger
    if not (always or any(asset.invest for asset in assets)) or not (groups := ledger.grant_groups(assets)):
        return
    block = ledger.block_of(assets[0].key[0])
    finance, key = ledger.terms(block), (block, GRANT)
    net.add_variable(key, len(groups), price=np.array([finance.grant_price(group[0]) for group in groups]))
    for asset, granted in ledger.grants_for_existing(assets).items():  # which is no decision
        net.add_cost(-finance.grant_price(ledger.assets[asset]) * granted)
    for position, group in enumerate(groups):
        terms, constant = _paid(ledger, group, finance.grant_share)
        terms.append(Term(key, -1, at=np.array([position])))
        net.require(f"{block} grant_share {position}", terms, lower=-constant, summed=True)
    if np.isfinite(finance.grant_max):
        net.require(f"{block} grant_max", [Term(key)], upper=finance.grant_max, summed=True)


def initial_capex(net: Network) -> tuple[list[Term], float]:
    """All that is paid in year 0 less all grants, as terms and a constant."""
    terms, constant = _paid(net.ledger, list(net.ledger.assets.values()))
    for block, assets in net.ledger.assets_by_block().items():
        if (block, GRANT) in net.variables:
            terms.append(Term((block, GRANT), -1))
        else:
            constant -= sum(net.ledger.grants_for_existing(assets).values())
    return terms, constant


def warn_of_gain_by_buying(ledger: Ledger, sizes: Mapping[Key, float], when: str = "") -> None:
    """A grant and a salvage together can exceed the price. The optimiser then buys what nobody needs."""
    for block, assets in ledger.assets_by_block().items() if ledger.finance.compensate else ():
        terms = ledger.terms(block)
        for asset in (asset for asset in assets if asset.invest and asset.is_size):
            added = sizes[asset.key] - asset.existing
            grant = min(terms.grant_share * asset.capex * added, terms.grant_max)
            cost = terms.size_price(replace(asset, mntex=0)) * added + terms.grant_price(asset) * grant
            if added > 1 and cost < -1e-6 * terms.in_objective(asset.capex * added):
                caveat(
                    "gain_by_buying",
                    "What is added to %s%s brings back more in grant and salvage than it costs, so it pays even if it "
                    "is never used; check its grant_share and salvage_spec, and scenario.salvage",
                    block,
                    when,
                )
                break
