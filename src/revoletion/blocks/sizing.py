"""The parameters of all that is bought by size, and the ledger's assets that they make."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from revoletion.blocks.funding import add_grant
from revoletion.common.messages import Wording, phrase
from revoletion.economics.ledger import Account, Asset
from revoletion.economics.parameters import BlockFinanceParameters
from revoletion.inputs.parameters.declarations import SIZE, Parameters, declare
from revoletion.inputs.parameters.kinds import FLAG, NON_NEGATIVE, SHARE, Number
from revoletion.model.rows import NOISE, Term

if TYPE_CHECKING:
    from collections.abc import Sequence

    from revoletion.blocks.base import Block
    from revoletion.blocks.loader import Loader
    from revoletion.common.time_axis import Array, Mask
    from revoletion.economics.ledger import Ledger, Profile
    from revoletion.model.network import Network

FIXED = "fixed"
ENLARGED = "enlarged"


class LifeParameters(BlockFinanceParameters):
    ls: float | None = declare(
        Number(0.1), None, "years", "The lifespan, after which it is bought again; None: it is never replaced"
    )
    ccr: float = declare(
        Number(0, 2),
        1.0,
        "1/year",
        "The factor by which the price of a replacement changes each year. 0.97 is a fall of 3 %",
    )
    age_installed: float = declare(
        NON_NEGATIVE, 0.0, "years", "The age of what you already have. It is replaced that much sooner"
    )


class CostParameters(LifeParameters):
    capex_spec: float = declare(NON_NEGATIVE, 0.0, f"currency/{SIZE}", "The purchase price per unit of size")
    capex_spec_repl: float | None = declare(
        NON_NEGATIVE, None, f"currency/{SIZE}", "Price of replacements, before `ccr`; None: `capex_spec`"
    )
    mntex_spec: float = declare(
        NON_NEGATIVE, 0.0, f"currency/{SIZE}/year", "The yearly maintenance cost per unit of size"
    )
    capex_fix: float = declare(
        NON_NEGATIVE,
        0.0,
        "currency",
        "A fixed price, such as building works, that is due if the block is bought or enlarged",
    )
    mntex_fix: float = declare(
        NON_NEGATIVE, 0.0, "currency/year", "A fixed yearly maintenance cost, which is due if the block is built"
    )
    mntex_share: float = declare(SHARE, 0.0, "1/year", "Further maintenance, as a share of the price when new")
    capex_fix_repl: float | None = declare(
        NON_NEGATIVE, None, "currency", "The fixed price of a replacement, before `ccr`; None: `capex_fix`"
    )
    capex_share_repl: float = declare(
        Number(0, 10), 1.0, "", "Price of replacements as a share of the price when new, where no other is given"
    )
    salvage_spec: float | None = declare(
        NON_NEGATIVE,
        None,
        f"currency/{SIZE}",
        "What it is worth at the project's end, per unit of size, in place of the scenario's `salvage`",
    )
    salvage_fix: float | None = declare(
        NON_NEGATIVE, None, "currency", "A fixed amount that it is worth at the project's end"
    )
    co2_embodied_spec: float = declare(
        NON_NEGATIVE, 0.0, f"kg/{SIZE}", "Emissions from its manufacture, per unit of size, at each purchase"
    )
    co2_embodied_fix: float = declare(NON_NEGATIVE, 0.0, "kg", "Fixed emissions from its manufacture, at each purchase")
    size_min: float = declare(
        NON_NEGATIVE, 0.0, SIZE, "The smallest total size that can be built. Building nothing stays possible"
    )


def size_existing(what: str = "", partner: str | None = None) -> Any:
    meaning = f"The size that you give{what}, whether you own it or plan to buy it"
    return declare(NON_NEGATIVE, 0.0, "W" if what else SIZE, meaning, partner=partner)


def invest(what: str = "", partner: str | None = None) -> Any:
    tie = "; `equal` ties the two added sizes" if partner else ""
    return declare(
        FLAG, False, "", f"Let the optimiser choose how much size to add{what} (`go` only){tie}", partner=partner
    )


def size_max(what: str = "", partner: str | None = None) -> Any:
    unit = "W" if what else SIZE
    return declare(NON_NEGATIVE, None, unit, f"The largest total size{what}; None: no limit", partner=partner)


def size_min(what: str, partner: str) -> Any:
    return declare(NON_NEGATIVE, None, "W", f"`size_min`{what}, if it differs", partner=partner)


def capex_existing(what: str = "", partner: str | None = None) -> Any:
    meaning = f"Count the size that you give{what} as bought at the start. Set it to False if you own it already"
    return declare(FLAG, True, "", meaning, partner=partner)


class SizeParameters(CostParameters):
    size_existing: float = size_existing()
    invest: bool = invest()
    size_max: float | None = size_max()
    capex_existing: bool = capex_existing()
    co2_embodied_energy: float = declare(
        NON_NEGATIVE, 0.0, "kg/Wh", "Emissions from its manufacture, counted per energy that it supplies"
    )


def declare_embodied(ledger: Ledger, block: Block) -> None:
    """`co2_embodied_energy` is on a block's (first) output, or else on all that it supplies."""
    if isinstance(block.params, SizeParameters):
        supplied = [port.flow for port in block.ports if port.supplies]
        for flow in [block.outflow] if block.outflow in supplied else supplied:
            ledger.rate(flow, Account.EMBODIED, block.params.co2_embodied_energy)


def load_size(loader: Loader[CostParameters], direction: str = "") -> Asset:
    """The block's size, or that of one of its two directions."""
    params, tail = loader.params, f"_{direction}" if direction else ""
    existing, invests = getattr(params, f"size{tail}_existing"), getattr(params, f"invest{tail}")
    maximum, minimum = getattr(params, f"size{tail}_max"), getattr(params, f"size{tail}_min")
    size = Asset(
        (loader.name, f"size{tail}"),
        existing,
        invests,
        maximum=math.inf if maximum is None else maximum,
        minimum=params.size_min if minimum is None else minimum,
        capex=params.capex_spec,
        capex_replacement=_replacement_price(params, params.capex_spec, params.capex_spec_repl),
        mntex=params.mntex_spec + params.mntex_share * params.capex_spec,
        co2=params.co2_embodied_spec,
        capex_existing=getattr(params, f"capex_existing{tail}"),
        lifespan=params.ls,
        ccr=params.ccr,
        age=params.age_installed,
        salvage=params.salvage_spec,
    )
    if invests and loader.scope.rolling and not params.says_equal(f"invest{tail}"):
        loader.refuse(f"invest{tail}", "no horizon of strategy rh sees the whole run; accepted: False, or strategy go")
    if invests and size.maximum < max(existing, size.minimum):
        floor = f"the existing size, {existing:g}" if existing >= size.minimum else f"size_min, {size.minimum:g}"
        loader.refuse(f"size{tail}_max", f"it limits the total; accepted: None, or at least {floor}")
    if size.minimum > existing:
        require_maximum(loader, size, "size_min")
    return size


def _replacement_price(params: CostParameters, new: float, given: float | None) -> float:
    return new * params.capex_share_repl if given is None else given


def assumed_maximum(size: Asset) -> float:
    """A bound for integer choices on a size that needs no `size_max`."""
    return size.largest if math.isfinite(size.largest) else max(100 * size.existing, 1e7)


def warn_of_assumed_maximum(loader: Loader[LifeParameters], size: Asset, option: str) -> None:
    if math.isinf(size.largest):
        key = f"{size.key[1]}_max"
        bound = f"{assumed_maximum(size) / 1e3:,.0f} k{loader.params.unit_of(key)}"
        loader.warn(key, f"{option} together with sizing needs a bound, so {bound} is assumed")


def require_maximum(loader: Loader[LifeParameters], size: Asset, option: str) -> None:
    """An integer choice needs a bound on what it switches."""
    if size.invest and math.isinf(size.maximum):
        loader.refuse(f"{size.key[1]}_max", f"{option} together with sizing needs it; accepted: a number of at least 0")


def warn_without_lifespan(loader: Loader[LifeParameters]) -> None:
    if loader.params.ls is None:
        what = "only the battery is" if getattr(loader.params, "ls_from_aging", False) else "the block is never"
        loader.warn("ls", f"no lifespan is given, so {what} replaced")


def with_fixed_part(loader: Loader[CostParameters], *sizes: Asset, needed_by: str | None = None) -> list[Asset]:
    """The sizes, and after them the asset for what the block costs at any size, if it has such costs."""
    params = loader.params
    follows_ls = params.capex_fix or (params.capex_spec and not getattr(params, "ls_from_aging", False))
    if follows_ls and any(size.usable for size in sizes):
        warn_without_lifespan(loader)
    priced = [key for key in ("capex_fix", "mntex_fix", "capex_fix_repl", "salvage_fix") if getattr(params, key)]
    option = next(iter(priced), needed_by)
    if not (option or params.co2_embodied_fix) or not sizes:
        return list(sizes)
    existing = [size for size in sizes if size.existing > 0]
    is_choice = bool(option) and not existing and any(size.invest for size in sizes)  # CO2 alone needs no choice
    for size in sizes if is_choice else ():
        # In stages every addition is such a choice, as an enlargement is.
        check = warn_of_assumed_maximum if loader.scope.stage and not needed_by else require_maximum
        check(loader, size, str(option))
    mntex = params.mntex_fix + params.mntex_share * params.capex_fix
    fixed = replace(
        fixed_asset(loader, FIXED, params.capex_fix, mntex, any(size.capex_existing for size in existing)),
        existing=float(bool(existing)),
        invest=is_choice,
        capex_replacement=_replacement_price(params, params.capex_fix, params.capex_fix_repl),
        co2=params.co2_embodied_fix,
        salvage=params.salvage_fix,
    )
    return [*sizes, fixed, *_enlargement(loader, fixed, sizes)]


def _enlargement(loader: Loader[CostParameters], fixed: Asset, sizes: Sequence[Asset]) -> list[Asset]:
    """`capex_fix` for adding to what exists, unless that is bought in year 0 too."""
    is_bought = fixed.capex_existing or fixed.first_life(math.inf, existing=True) == 0
    if not (fixed.capex and fixed.existing and any(size.invest for size in sizes)) or is_bought:
        return []
    for size in sizes:
        warn_of_assumed_maximum(loader, size, "capex_fix")
    return [
        replace(
            fixed,
            key=(loader.name, ENLARGED),
            existing=0,
            invest=True,
            mntex=0,
            capex_replacement=fixed.capex_replacement if fixed.age else 0,  # parts of one age are replaced together
            salvage=None if fixed.salvage is None else 0,
        )
    ]


def fixed_asset(loader: Loader[LifeParameters], name: str, capex: float, mntex: float, bought: bool) -> Asset:
    """One piece that exists, with the block's lifespan."""
    params = loader.params
    return Asset(
        (loader.name, name),
        existing=1,
        maximum=1,
        capex=capex,
        capex_replacement=capex,
        mntex=mntex,
        capex_existing=bought,
        lifespan=params.ls,
        ccr=params.ccr,
        age=params.age_installed,
        is_size=False,
    )


def constrain_sizes(net: Network, assets: list[Asset]) -> None:
    """Whether a block is built or enlarged, whether `size_min` applies, and what it is granted."""
    chosen = [asset for asset in assets if asset.is_size and asset.invest]
    for fixed in (asset for asset in assets if not asset.is_size and asset.invest):
        net.add_variable(fixed.key, 1, price=net.ledger.size_price(net.ledger.assets[fixed.key]), binary=True)
        for size in chosen:
            terms = [Term(size.key), Term(fixed.key, size.existing - assumed_maximum(size))]
            net.require(f"{' '.join(size.key)} only if built", terms, upper=size.existing)
    for size in (size for size in chosen if size.minimum > size.existing):
        added = (size.key[0], f"{size.key[1]} added")
        net.add_variable(added, 1, binary=True)
        at_most = [Term(size.key), Term(added, size.existing - size.maximum)]
        at_least = [Term(size.key), Term(added, size.existing - size.minimum)]
        net.require(f"{' '.join(size.key)} only if added", at_most, upper=size.existing)
        net.require(f"{' '.join(size.key)} at least size_min", at_least, lower=size.existing)
    add_grant(net, assets)


def tie_added_sizes(net: Network, params: Parameters, first: Asset, second: Asset) -> None:
    """`equal` on either direction's invest key."""
    keys = (size.key[1].replace("size", "invest") for size in (first, second))
    if first.invest and any(params.says_equal(key) for key in keys):
        difference = first.existing - second.existing
        terms = [Term(first.key), Term(second.key, -1)]
        net.require(f"{first.key[0]} equal added sizes", terms, lower=difference, upper=difference)


def is_at_limit(flow: Array, limit: Profile, steps: Mask) -> bool:
    return bool(np.any((flow >= limit * (1 - 1e-6) - NOISE)[steps]))


def how_to_enlarge(size: Asset) -> Wording | None:
    owner, name = size.key
    if not size.invest:
        return phrase("raise `%s.%s` or allow investment", owner, f"{name}_existing")
    return phrase("raise `%s.%s`", owner, f"{name}_max") if math.isfinite(size.maximum) else None
