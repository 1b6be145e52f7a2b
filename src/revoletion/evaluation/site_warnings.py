"""What is odd about a solved site as a whole, where no single block can see it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import permutations, product
from typing import Any

import numpy as np

from revoletion.blocks.base import ELECTRIC, Block, Role, warn_of_both_ways
from revoletion.blocks.battery import OPT
from revoletion.common.time_axis import HOURS_PER_YEAR, Array
from revoletion.common.warnings import caveat
from revoletion.economics.lots import Lot
from revoletion.economics.register import Equipment
from revoletion.model.buses import carrier_of, is_electric
from revoletion.model.dispatch import Dispatch
from revoletion.model.scope import Scope

_NOTABLE_OVERUSE = 0.25  # of a lifespan
_WEEK_HOURS = 168


def warn_of_site(scope: Scope, blocks: Sequence[Block], dispatch: Dispatch, figures: Mapping[str, Any]) -> None:
    """`figures` are those of the scenario."""
    _warn_of_trade_between_connections(blocks, dispatch)
    _warn_of_circling_converters(blocks, dispatch)
    wanted, used = scope.params.renewable_share_min, figures["renewable_share_used"]
    if wanted and used is not None and used < wanted - 0.01:
        caveat(
            "renewables_unused",
            "scenario.renewable_share_min of %.0f %% is met only by counting energy that is exported or lost. Of the "
            "energy that the site uses, %.0f %% is renewable",
            100 * wanted,
            100 * used,
        )


def warn_of_short_run(scope: Scope, blocks: Sequence[Block]) -> None:
    """A run of less than a year stands for a whole one, in its sizes and in its costs."""
    hours = scope.steps * scope.axis.dt
    if hours >= HOURS_PER_YEAR - 1e-6:
        return
    span = f"{hours / 24:.3g} days" if hours >= 48 else f"{hours:g} hours"
    if any(map(_is_sized, blocks)):
        caveat(
            "short_sizing",
            "The sizes rest on %s alone, which may miss the year's highest load and darkest week; simulate 365 days "
            "before you build",
            span,
        )
    else:
        caveat("short_run", "The yearly figures rest on %s alone; simulate 365 days before you decide", span)
    if any(block.role is Role.FLEET for block in blocks):
        _warn_of_broken_week(scope)


def _warn_of_broken_week(scope: Scope) -> None:
    def counts(factor: float) -> str:
        return f"{100 * abs(factor - 1):.0f} % too {'much' if factor > 1 else 'little'}" if factor else "not at all"

    share = float(np.mean(scope.axis.index[: scope.steps].day_of_week < 5))
    weekdays, weekends = share * 7 / 5, (1 - share) * 7 / 2
    # A change of the clocks moves whole weeks by an hour.
    off_weeks = abs((scope.steps * scope.axis.dt + _WEEK_HOURS / 2) % _WEEK_HOURS - _WEEK_HOURS / 2)
    if off_weeks > 1 and abs(weekdays - 1) >= 0.005:
        caveat(
            "broken_week",
            "The run is no whole number of weeks, so the driving from Monday to Friday counts %s, and that at "
            "weekends %s; simulate whole weeks",
            counts(weekdays),
            counts(weekends),
        )


def _is_sized(block: Block) -> bool:
    """Whether the run finds a size or a count of it. A file of trips names its vehicles itself."""
    keys = vars(block.params)
    finds_units = keys.get("num") == OPT and keys.get("data_source") != "trips"
    return finds_units or keys.get("chargers") == OPT or any(asset.invest for asset in block.assets)


def _carrier(bus: str) -> str:
    return ELECTRIC[0] if is_electric(bus) else carrier_of(bus)


def _warn_of_trade_between_connections(blocks: Sequence[Block], dispatch: Dispatch) -> None:
    grids = [block for block in blocks if block.role is Role.GRID and block.ports]
    for buyer, seller in permutations(grids, 2):
        if _carrier(buyer.ports[0].bus) == _carrier(seller.ports[0].bus):
            bought, sold = dispatch[buyer.outflow], dispatch[seller.inflow]
            warn_of_both_ways(f"The site, on {buyer.name} and {seller.name},", "buys and sells", bought, sold, dispatch)


def _warn_of_circling_converters(blocks: Sequence[Block], dispatch: Dispatch) -> None:
    """A converter is part of a circle in the steps in which others lead from its output back to its input."""
    passing = [block for block in blocks if block.role is Role.CONVERTER]
    converters = [block for block in passing if not block.links]  # cores and lines warn of themselves
    ways = {
        block.name: [
            (taken.bus, given.bus, np.minimum(dispatch[taken.flow], dispatch[given.flow]))
            for taken, given in product(block.site_ports, repeat=2)
            if given.supplies and not taken.supplies
        ]
        for block in (converters and passing)
    }
    widest: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(dispatch.axis.steps))
    for source, target, power in (way for own in ways.values() for way in own):
        widest[source, target] = np.maximum(widest[source, target], power)
    for via, source, target in product(sorted({bus for pair in widest for bus in pair}), repeat=3):
        widest[source, target] = np.maximum(
            widest[source, target], np.minimum(widest[source, via], widest[via, target])
        )
    circling = {
        block.name: np.max([np.minimum(power, widest[target, source]) for source, target, power in ways[block.name]], 0)
        for block in converters
    }
    if names := [name for name, power in circling.items() if power.max() > 1]:  # W
        power = np.max([circling[name] for name in names], axis=0)
        warn_of_both_ways(f"The site, with {' and '.join(names)},", "converts both ways", power, power, dispatch)


def warn_of_purchases(equipment: Equipment, lots: Sequence[Lot], first_year: int | None) -> None:
    """Of what makes a plan look better than it is. `first_year` is that of a project in stages."""
    starts = [*(stage.start for stage in equipment.stages), equipment.finance.years]
    for lot, grant in zip(lots, equipment.grants(lots), strict=True):
        asset, year = equipment.asset_of(lot), (first_year or 0) + starts[lot.first]
        is_chosen = asset.invest and not lot.is_given and lot.amount > 1
        if (
            is_chosen
            and equipment.finance.compensate
            and equipment.present_cost(lot, grant) < -1e-6 * equipment.first_price(lot)
        ):
            caveat(
                "gain_by_buying",
                "What is added to %s%s brings back more in grant and salvage than it costs, so it pays even if it "
                "is never used; check its grant_share and salvage_spec, and scenario.salvage",
                equipment.block,
                f" in {year}" if first_year else "",
            )
        # What is not renewed stays until a stage begins, which may be long after its life has ended.
        extra = starts[lot.gone] - equipment.worn_out(lot)
        if not equipment.renews and asset.is_size and extra > _NOTABLE_OVERUSE * (asset.offer.lifespan or math.inf):
            caveat(
                "outlasts_life",
                "%s of %d is not renewed, yet serves for %.3g years after its life has ended, at no cost; "
                "add a stage in %d, or set renew to True",
                *(equipment.block, year, extra, (first_year or 0) + math.ceil(equipment.worn_out(lot) - 1e-9)),
            )
