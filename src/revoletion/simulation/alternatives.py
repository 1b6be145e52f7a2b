"""Choices that are quicker to try one by one than to leave to an integer solver."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import product

from revoletion.economics.ledger import Asset
from revoletion.simulation.optimiser import Optimum, Unsolved
from revoletion.simulation.site import Site

_MOST_SOLVES = 8

Solve = Callable[[Sequence[Site], Iterable[Asset]], list[Optimum]]  # the sites of all stages, and revised assets


def cheapest_alternative(solve: Solve, sites: Sequence[Site], revised: Iterable[Asset]) -> list[Optimum]:
    """The best solution that bears out what its blocks assumed. Failing one, the blocks choose within one solve."""
    site, revised = sites[0], list(revised)
    choices = {block.name: copies for block in site.blocks if (copies := block.alternatives())}
    if len(sites) > 1 or not 1 < math.prod(map(len, choices.values())) <= _MOST_SOLVES:
        return solve(sites, revised)
    found = []
    for number, chosen in enumerate(product(*choices.values())):
        try:
            (optimum,) = solve([site.with_blocks(dict(zip(choices, chosen, strict=True)))], revised)
        except Unsolved as failure:
            if not number or failure.solution.status == "time_limit":  # the first forbids nothing
                raise
            continue
        if optimum.stopped or all(block.is_as_assumed(optimum.dispatch) for block in chosen):
            found.append(optimum)
    if not found:
        return solve(sites, revised)
    best = min(found, key=lambda optimum: (not optimum.stopped, optimum.solver_cost))
    best.site = best.site.with_blocks({block.name: block for block in site.blocks if block.name in choices})
    return [best]
