"""The parameters of all that is bought by size, and the ledger's assets that they make."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from revoletion.blocks.base import Block, Idle
from revoletion.blocks.designed import designed_size
from revoletion.blocks.loader import Loader
from revoletion.common.messages import Wording, phrase
from revoletion.common.time_axis import Array, Mask
from revoletion.economics.assets import BUILT, FIXED, FREE, Offer, Price
from revoletion.economics.ledger import Account, Asset, Ledger, Profile
from revoletion.economics.parameters import BlockFinanceParameters
from revoletion.inputs.parameters.declarations import SIZE, Parameters, declare
from revoletion.inputs.parameters.kinds import EFFICIENCY, FLAG, NON_NEGATIVE, SHARE, Number
from revoletion.inputs.parameters.units import is_apparent
from revoletion.model.network import Network
from revoletion.model.rows import NOISE, Term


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
    power_factor: float | None = declare(
        EFFICIENCY, None, "", "The kW that one kVA counts for, where its powers or prices are given in kVA"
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


def load_size(
    loader: Loader[CostParameters], direction: str = "", *, item: str = "", is_bought: bool | None = None
) -> Asset:
    """The block's size, or that of one of its two directions. `item` is what a design calls it, if not the same."""
    params, tail = loader.params, f"_{direction}" if direction else ""
    existing, invests = getattr(params, f"size{tail}_existing"), getattr(params, f"invest{tail}")
    maximum, minimum = getattr(params, f"size{tail}_max"), getattr(params, f"size{tail}_min")
    size = Asset(
        (loader.name, f"size{tail}"),
        existing,
        _offer(params, "spec"),
        invests,
        maximum=math.inf if maximum is None else maximum,
        minimum=params.size_min if minimum is None else minimum,
        capex_existing=getattr(params, f"capex_existing{tail}") if is_bought is None else is_bought,
        age=params.age_installed,
    )
    if invests and loader.scope.rolling and not params.says_equal(f"invest{tail}"):
        loader.refuse(f"invest{tail}", "no horizon of strategy rh sees the whole run; accepted: False, or strategy go")
    if invests and size.maximum < max(existing, size.minimum):
        floor = f"the existing size, {existing:g}" if existing >= size.minimum else f"size_min, {size.minimum:g}"
        loader.refuse(f"size{tail}_max", f"it limits the total; accepted: None, or at least {floor}")
    if size.minimum > existing:
        require_maximum(loader, size, "size_min")
    return designed_size(loader, size, item, was_open=getattr(loader.typed, f"invest{tail}"))


def _offer(params: CostParameters, part: str) -> Offer:
    """From the keys per unit of size (`spec`) or the fixed ones (`fix`)."""
    capex, replacement = Price.of(params, f"capex_{part}"), Price.of(params, f"capex_{part}_repl")
    if getattr(params, f"capex_{part}_repl") is None:
        replacement = capex.times(params.capex_share_repl)
    mntex, share = Price.of(params, f"mntex_{part}"), Price.of(params, "mntex_share")
    co2, salvage = getattr(params, f"co2_embodied_{part}"), getattr(params, f"salvage_{part}")
    return Offer(capex, replacement, mntex, share, co2, params.ls, params.ccr, salvage)


def warn_of_assumed_maximum(loader: Loader[LifeParameters], size: Asset, option: str) -> None:
    if math.isinf(size.largest):
        key = f"{size.key[1]}_max"
        bound = f"{size.bound / 1e3:,.0f} k{loader.params.unit_of(key)}"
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
    """The sizes, and after them the two assets for what the block costs at any size."""
    params = loader.params
    follows_ls = params.capex_fix or (params.capex_spec and not getattr(params, "ls_from_aging", False))
    if follows_ls and any(size.usable for size in sizes):
        warn_without_lifespan(loader)
    priced = [key for key in ("capex_fix", "mntex_fix", "capex_fix_repl", "salvage_fix") if getattr(params, key)]
    option, offer, stage = next(iter(priced), needed_by), _offer(params, "fix"), loader.scope.stage
    is_sized, installed = any(size.invest for size in sizes), loader.scope.designed(loader.name, BUILT)
    exists = any(size.given for size in sizes) or bool(installed and installed.quantity)
    is_paid = any(size.capex_existing for size in sizes if size.existing)
    is_overdue = params.age_installed >= (params.ls or math.inf)
    if option and not exists and (needed_by or not stage):
        for size in sizes:
            require_maximum(loader, size, option)
    elif option and (not exists or (params.capex_fix and (stage or not (is_paid or is_overdue)))):
        for size in sizes:  # whether to add anything is a choice
            warn_of_assumed_maximum(loader, size, option)
    built = Asset(
        (loader.name, BUILT),
        float(exists),
        Offer(mntex=offer.mntex, salvage=offer.salvage),
        invest=is_sized
        and not exists
        and bool(needed_by or params.mntex_fix or params.salvage_fix or (option and not stage)),
        maximum=1,
        is_size=False,
    )
    works = replace(offer, mntex=FREE, salvage=None if offer.salvage is None else 0)
    fixed = Asset((loader.name, FIXED), 0, works, capex_existing=is_paid, age=params.age_installed, is_size=False)
    return [*sizes, built, fixed]


def idle_cost_keys(block: Block) -> list[Idle]:
    params, scope, assets = block.params, block.scope, block.assets
    is_later = bool(scope.stage and scope.stage.start)
    bought = [
        own for own in assets if own.invest or own.designed or (own.existing and (own.capex_existing or is_later))
    ]
    bought += [own for own in assets if own.key[1] == FIXED and any(size.is_size for size in bought)]
    # Aging has a lifespan of its own, and stages buy in later years too.
    by_ls_alone = not (getattr(params, "ls_from_aging", False) or scope.stage)
    lives = [(own.offer.lifespan or math.inf) - own.age for own in assets]
    is_free, is_unsized = (
        bool(assets) and all(own.offer.is_free for own in assets),
        scope.design is None and not any(own.invest for own in assets),
    )
    replacing = "ccr capex_spec_repl capex_fix_repl capex_share_repl"
    age = "" if getattr(params, "degradation", 0) else "age_installed"  # modules yield less with it
    return [
        ("crev_escalation", not params.sets_any("crev_spec"), "it has no revenue"),
        ("mntex_escalation", not any(own.offer.has_maintenance for own in assets), "it has no maintenance"),
        ("depreciation", not scope.params.tax_rate, "scenario.tax_rate is 0"),
        ("grant_share grant_max", not any(own.offer.capex.value for own in bought), "nothing is paid at the start"),
        (
            "mntex_share capex_share_repl",
            not params.sets_any("capex_spec", "capex_fix"),
            "capex_spec and capex_fix are 0",
        ),
        (f"ls ccr {age} capex_existing", is_free and not scope.stage, "nothing in it has a price"),
        (
            f"{age} {replacing}",
            by_ls_alone and bool(lives) and all(map(math.isinf, lives)),
            "without ls nothing is replaced",
        ),
        (
            replacing,
            by_ls_alone and min(lives, default=math.inf) >= scope.params.prj_duration,
            "nothing is replaced within prj_duration",
        ),
        ("age_installed capex_existing", not any(own.existing for own in assets), "nothing of it exists yet"),
        (
            "size_max size_min",
            isinstance(params, SizeParameters) and not params.invest and scope.design is None,
            "`invest` is False",
        ),
        ("size_min", is_unsized, "nothing is sized"),
        (
            "power_factor",
            not (scope.stage or any(is_apparent(c.text) for c in params.cells.values())),
            "nothing is in kVA",
        ),
    ]


def idle_direction_keys(block: Block, size: Asset, keys: str, closed: str) -> list[Idle]:
    """For one of a block's two sizes. `keys` bear on that direction alone."""
    way = size.key[1].removeprefix("size_")
    return [
        (keys, not size.usable, f"{closed} without `size_{way}_existing` or `invest_{way}`"),
        (f"size_{way}_max size_{way}_min", not size.invest and block.scope.design is None, f"`invest_{way}` is False"),
        (f"capex_existing_{way}", not size.existing, f"`size_{way}_existing` is 0"),
    ]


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
    if size.is_in_design:
        return f"raise {owner}.{name} in the design"
    if not size.invest:
        return phrase("raise `%s.%s` or allow investment", owner, f"{name}_existing")
    return phrase("raise `%s.%s`", owner, f"{name}_max") if math.isfinite(size.maximum) else None
