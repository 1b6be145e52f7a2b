"""What takes more than one solve: balancing a fleet in sum, whole counts, and lifespans that depend on the use."""

from revoletion.common.messages import get_logger
from revoletion.economics.ledger import Asset, Key
from revoletion.simulation.optimiser import Optimiser, Optimum, Unsolved
from revoletion.simulation.site import Site

logger = get_logger(__name__)

_MOST_LIFESPAN_SOLVES = 6
_SAME_PRICE = 1e-4


def refined_optimum(optimiser: Optimiser, site: Site) -> Optimum:
    """Raises Unsolved."""
    optimum, revised = _with_lifespans_from_aging(optimiser, _balanced(optimiser, site))
    whole = {block.name: copy for block in optimum.site.blocks if (copy := block.with_whole_sizes(optimum.dispatch))}
    if whole:
        optimum = optimiser.solve(optimum.site.with_blocks(whole), revised)
    return optimum


def _balanced(optimiser: Optimiser, site: Site) -> Optimum:
    """A unit that is away at the run's end may be unable to end as it began, where the fleet as a whole can."""
    try:
        return optimiser.solve(site)
    except Unsolved as failure:
        loose = {block.name: copy for block in site.blocks if (copy := block.balanced_in_sum())}
        if not loose or failure.solution.status == "time_limit":
            raise
        try:
            optimum = optimiser.solve(site.with_blocks(loose))
        except Unsolved:
            raise failure from None
    logger.caveat(
        "Not every unit of %s can end the run as full as it began, so only the fleet as a whole does; simulate whole "
        "weeks that begin while all units are at base",
        " and ".join(loose),
    )
    return optimum


def _with_lifespans_from_aging(optimiser: Optimiser, optimum: Optimum) -> tuple[Optimum, list[Asset]]:
    """Size again with the lifespans that the dispatch gives, until no size costs more than it was thought to.

    After the first round prices only rise, so that the search ends.
    """
    revised: dict[Key, Asset] = {}
    for done in range(_MOST_LIFESPAN_SOLVES + 1):
        price, mispriced = optimum.ledger.size_price, {}
        for block in optimum.site.blocks:
            for key, asset in block.aged_assets(optimum.states[block.name]).items():
                if asset.invest and optimum.dispatch.size(asset) > 0:
                    assumed, found = price(optimum.ledger.assets[key]), price(asset)
                    if (found - assumed if done else abs(found - assumed)) > _SAME_PRICE * assumed:
                        mispriced[key] = asset
        if not mispriced or optimum.stopped:
            break
        if done == _MOST_LIFESPAN_SOLVES:
            names = ", ".join(sorted({owner for owner, _ in mispriced}))
            logger.caveat("%s wears out sooner than its sizing assumed, so a smaller size may cost less", names)
            break
        revised |= mispriced
        optimum = optimiser.solve(optimum.site, revised.values())
    return optimum, list(revised.values())
