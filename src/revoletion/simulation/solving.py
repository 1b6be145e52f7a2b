"""The solve loop. All that takes more than one solve is decided here, and nowhere else."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from revoletion.blocks.abilities import Billed, ChargesUnits, having
from revoletion.common.messages import Message, Severity, phrase
from revoletion.common.warnings import report
from revoletion.simulation.lifespans import LifespanSearch
from revoletion.simulation.optimiser import Optimiser, Optimum, Unsolved
from revoletion.simulation.periods import solve_together
from revoletion.simulation.site import Site
from revoletion.simulation.typical.sizing import TypicalSizing

_MOST_ALTERNATIVES = 8

Fallback = tuple[list[Site], list[Message]]  # sites that ask for less, and the caveats that say so


def find_optimum(optimiser: Optimiser, sites: Sequence[Site], typical: TypicalSizing | None) -> Optimum:
    """`sites` has one for each stage. Raises Unsolved or SolveError."""
    lifespans, fallbacks = LifespanSearch(), _fallbacks(sites)
    caveats: list[Message] = []
    first_failure: Unsolved | None = None
    while True:
        try:
            optimum = _cheapest_alternative(optimiser, sites, typical)
        except Unsolved as failure:
            if failure.solution.status == "time_limit":
                raise
            # Sizes from typical periods did not serve the whole run: add the period that failed.
            if typical and typical.learns_from(failure):
                continue
            # Ask for less at the run's start or end. If nothing helps, the first failure is the one to explain.
            first_failure = first_failure or failure
            if not (fallback := next(fallbacks, None)):
                raise first_failure from None
            sites, caveats = fallback
            continue
        for message in caveats:
            report(message, Severity.CAVEAT)

        # Size again with the lifespans that this dispatch gives. Once they have settled, round counts up.
        if not (revised := lifespans.revised(optimum)):
            optimum = lifespans.cheapest(optimum)
            if not (revised := _with_whole_counts(optimum)):
                return optimum
        sites, fallbacks, caveats, first_failure = revised, _fallbacks(revised), [], None


def _solve(optimiser: Optimiser, sites: Sequence[Site], typical: TypicalSizing | None) -> Optimum:
    if typical and (sized := typical.size(sites)):
        return typical.whole_runs(sites, sized)
    return solve_together(optimiser, sites) if sites[0].scope.stage else optimiser.solve(sites[0])


def _cheapest_alternative(optimiser: Optimiser, sites: Sequence[Site], typical: TypicalSizing | None) -> Optimum:
    """A few choices are quicker to try one by one than to leave to an integer solver.

    The best solution counts that bears out what its blocks assumed. Failing one, they choose within one solve.
    """
    site, found = sites[0], []
    choices = {block.name: copies for block in having(site.blocks, Billed) if (copies := block.alternatives())}
    is_quicker = len(sites) == 1 and 1 < math.prod(map(len, choices.values())) <= _MOST_ALTERNATIVES
    for number, chosen in enumerate(product(*choices.values())) if is_quicker else ():
        try:
            optimum = _solve(optimiser, [site.with_blocks(chosen)], typical)
        except Unsolved as failure:
            if not number or failure.solution.status == "time_limit":  # the first forbids nothing
                raise
            continue
        if optimum.stopped or all(block.is_as_assumed(optimum.runs[0].dispatch) for block in chosen):
            optimum.runs[0].site = site
            found.append(optimum)
    return min(found, key=lambda own: (not own.stopped, own.objective)) if found else _solve(optimiser, sites, typical)


def _fallbacks(sites: Sequence[Site]) -> Iterator[Fallback]:
    cold = _with_cold_start(sites)
    if cold:
        yield cold
    if in_sum := _balanced_in_sum(sites):
        yield in_sum
        if cold:
            yield [replace(site, starts_cold=True) for site in in_sum[0]], cold[1] + in_sum[1]


def _with_cold_start(sites: Sequence[Site]) -> Fallback | None:
    if not (names := dict.fromkeys(block.name for site in sites if not site.starts_cold for block in site.warming_up)):
        return None
    cause = phrase(
        "The run works only if %s starts at its target, not at the level with which its first week ends. So the "
        "site may fall behind from week to week; simulate longer, or add supply",
        " and ".join(names),
    )
    return [replace(site, starts_cold=True) for site in sites], [Message("cold_start", cause)]


def _balanced_in_sum(sites: Sequence[Site]) -> Fallback | None:
    """A unit that is away at the run's end may be unable to end as it began, where the fleet as a whole can."""
    fleets = [
        [copy for block in having(site.blocks, ChargesUnits) if (copy := block.balanced_in_sum())] for site in sites
    ]
    if not any(fleets):
        return None
    cause = phrase(
        "Not every unit of %s can end the run as full as it began, so only the fleet as a whole does; simulate whole "
        "weeks that begin while all units are at base",
        " and ".join(dict.fromkeys(fleet.name for own in fleets for fleet in own)),
    )
    return [site.with_blocks(own) for site, own in zip(sites, fleets, strict=True)], [Message("balanced_in_sum", cause)]


def _with_whole_counts(optimum: Optimum) -> list[Site] | None:
    fleets = [
        [copy for b in having(run.site.blocks, ChargesUnits) if (copy := b.with_whole_sizes(run.dispatch))]
        for run in optimum.runs
    ]
    return [site.with_blocks(own) for site, own in zip(optimum.sites, fleets, strict=True)] if any(fleets) else None
