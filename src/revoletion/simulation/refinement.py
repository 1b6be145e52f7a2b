"""What takes more than one solve: balancing a fleet in sum, whole counts, and lifespans that depend on the use."""

from collections.abc import Sequence
from functools import partial

from revoletion.blocks.funding import warn_of_gain_by_buying
from revoletion.common.warnings import caveat
from revoletion.economics.ledger import Asset, Key
from revoletion.evaluation.accounts import Sums
from revoletion.evaluation.figures import sums_as_aged
from revoletion.simulation.alternatives import Solve, cheapest_alternative
from revoletion.simulation.optimiser import Optimum, Unsolved
from revoletion.simulation.site import Site

_MOST_LIFESPAN_SOLVES = 6
_MOST_ROUNDINGS = 3
_SAME_PRICE = 1e-4


def refined_optima(solve: Solve, sites: Sequence[Site]) -> list[Optimum]:
    """One for each stage. Raises Unsolved."""
    solve = partial(cheapest_alternative, solve)
    optima, revised = _with_lifespans_from_aging(solve, _balanced(solve, sites))
    for _ in range(_MOST_ROUNDINGS):
        whole = [
            {b.name: copy for b in own.site.blocks if (copy := b.with_whole_sizes(own.dispatch))} for own in optima
        ]
        if not any(whole):
            break
        optima = solve([each.site.with_blocks(own) for each, own in zip(optima, whole, strict=True)], revised)
    warn_of_gain_by_buying(optima[0].ledger, optima[0].dispatch.sizes)  # a stage's ledger has no purchases
    return optima


def _balanced(solve: Solve, sites: Sequence[Site]) -> list[Optimum]:
    """A unit that is away at the run's end may be unable to end as it began, where the fleet as a whole can."""
    try:
        return solve(sites, ())
    except Unsolved as failure:
        loose = [{block.name: copy for block in site.blocks if (copy := block.balanced_in_sum())} for site in sites]
        if not any(loose) or failure.solution.status == "time_limit":
            raise
        try:
            optima = solve([site.with_blocks(own) for site, own in zip(sites, loose, strict=True)], ())
        except Unsolved:
            raise failure from None
    caveat(
        "balanced_in_sum",
        "Not every unit of %s can end the run as full as it began, so only the fleet as a whole does; simulate whole "
        "weeks that begin while all units are at base",
        " and ".join(dict.fromkeys(name for own in loose for name in own)),
    )
    return optima


def _with_lifespans_from_aging(solve: Solve, optima: list[Optimum]) -> tuple[list[Optimum], list[Asset]]:
    """Size again with the lifespans that the dispatch gives, until no size costs more than it was thought to.

    After the first round prices only rise, so that the search ends. A smaller battery wears out sooner, so an earlier
    round may be the cheapest. Stages refuse such lifespans.
    """
    revised: dict[Key, Asset] = {}
    rounds = []
    for done in range(_MOST_LIFESPAN_SOLVES + 1):
        optimum = optima[0]
        rounds.append((optima, list(revised.values())))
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
            caveat(
                "wears_out_sooner",
                "%s wears out sooner than its sizing assumed, so a smaller size may cost less",
                names,
            )
            break
        revised |= mispriced
        optima = solve([optimum.site], list(revised.values()))
    if len(rounds) == 1 or optima[0].stopped:
        return rounds[-1]
    best = min(reversed(rounds), key=lambda found: round(_present_cost(found[0][0]), 2))
    if best is not rounds[-1]:
        best[0][0].solver_cost = None  # it assumed other lifespans
    return best


def _present_cost(optimum: Optimum) -> float:
    """As it will be reported, with the lifespans that the dispatch gives."""
    blocks, ledger = optimum.site.blocks, optimum.ledger
    sums = sums_as_aged(ledger, blocks, optimum.dispatch, optimum.states)
    return Sums.total(sums[block.name] for block in blocks).figures(ledger.finance)["totex_dis"]
