"""The solve loop. All that takes more than one solve is decided here, and nowhere else.

Each method of `_Loop` settles one question, and calls the next for each answer that it tries.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, count, product

from revoletion.blocks.abilities import Billed, ChargesUnits, having
from revoletion.common.messages import Message, Severity, phrase
from revoletion.common.warnings import report
from revoletion.simulation.counts import Counts, CountSearch, Splits, ground_lost, with_chargers
from revoletion.simulation.lifespans import LifespanSearch, present_cost
from revoletion.simulation.optimiser import Optimiser, Optimum, Unsolved
from revoletion.simulation.outages.search import ready_for_outages
from revoletion.simulation.periods import solve_all
from revoletion.simulation.site import Site
from revoletion.simulation.stretches.limits import watching_overloads
from revoletion.simulation.typical.sizing import TypicalSizing

_MOST_ALTERNATIVES = 8

Fallback = tuple[list[Site], list[Message]]  # sites that ask for less, and the caveats that say so


def find_optimum(optimiser: Optimiser, sites: Sequence[Site], typical: TypicalSizing | None) -> Optimum:
    """`sites` has one for each case and stage. Raises Unsolved or SolveError."""
    return _Loop(optimiser, typical).split_duties(sites)


class _Loop:
    def __init__(self, optimiser: Optimiser, typical: TypicalSizing | None) -> None:
        self._optimiser, self._typical = optimiser, typical
        self._search = partial(CountSearch, optimiser, typical)

    def split_duties(self, sites: Sequence[Site]) -> Optimum:
        """`num` `cheapest`: how many units a fleet has, where a later one can take the other duties."""
        splits = Splits(sites)
        if not splits.choices:
            return self._settle_sizes(sites)
        least_costs = []

        def solve(counts: Counts) -> Optimum:
            found = self._settle_sizes(splits.sites(counts))
            if found.taper_excess is not None:
                least_costs.append(present_cost(found) - found.taper_excess)
            return found

        search = self._search(splits.choices, solve, present_cost)
        search.consider(splits.as_loaded)
        search.survey()
        search.descend()
        best = search.best()
        return replace(best, taper_excess=max(present_cost(best) - min(least_costs), 0)) if least_costs else best

    def _settle_sizes(self, sites: Sequence[Site]) -> Optimum:
        """Size again with the lifespans that the dispatch gives, and then with the time that tapering takes."""
        lifespans = LifespanSearch()
        optimum = self._ask_for_less(sites)
        while revised := lifespans.revised(optimum):
            optimum = self._ask_for_less(revised)
        optimum = lifespans.cheapest(optimum)
        if not (revised := _with_settled_taper(optimum)):
            return self._round_chargers(optimum)
        # The first solve allows every schedule that the curve does, and more, so none can cost less.
        minimises_npv = not (optimum.stopped or self._typical) and sites[0].scope.finance.compensate
        least = present_cost(optimum) if minimises_npv else None
        optimum = self._round_chargers(self._ask_for_less(revised))
        return optimum if least is None else replace(optimum, taper_excess=max(present_cost(optimum) - least, 0))

    def _round_chargers(self, optimum: Optimum) -> Optimum:
        """Chargers that were sized to a fraction are rounded up, and then down wherever that costs less."""
        choices = {
            (run.site.position, fleet.name): counts
            for run in optimum.runs
            for fleet in having(run.site.blocks, ChargesUnits)
            if (counts := fleet.chargers_around(run.dispatch))
        }
        if not choices:
            return optimum
        sites, rounded_up = optimum.sites, {place: counts[-1] for place, counts in choices.items()}

        def solve(counts: Counts) -> Optimum:  # no charger is saved by asking for less
            return (self._ask_for_less if counts == rounded_up else self._add_chargers)(with_chargers(sites, counts))

        search = self._search(choices, solve, present_cost)
        search.consider(rounded_up)
        search.descend()
        return search.best()

    def _ask_for_less(self, sites: Sequence[Site]) -> Optimum:
        """At the run's start or end, if need be. If nothing helps, the first failure is the one to explain."""
        first_failure: Unsolved | None = None
        for lesser, caveats in chain([(list(sites), [])], _fallbacks(sites)):
            try:
                optimum = self._add_chargers(lesser)
            except Unsolved as failure:
                if failure.solution.status == "time_limit":
                    raise
                first_failure = first_failure or failure
                continue
            for message in caveats:
                report(message, Severity.CAVEAT)
            return optimum
        assert first_failure
        raise first_failure

    def _add_chargers(self, sites: Sequence[Site]) -> Optimum:
        """Chargers that were counted before the solve grow until they work with the site's real supply."""
        choices = {
            (site.position, fleet.name): counts
            for site in sites
            for fleet in having(site.blocks, ChargesUnits)
            if (counts := fleet.chargers_upward())
        }
        if not choices:
            return self._bridge_outages(sites)
        search = self._search(choices, lambda counts: self._bridge_outages(with_chargers(sites, counts)), ground_lost)
        search.climb()
        search.descend()
        return search.best()

    def _bridge_outages(self, sites: Sequence[Site]) -> Optimum:
        """Solve again with rows for the outages that the dispatch does not survive for long enough."""
        return ready_for_outages(sites, self._hold_every_minute)

    def _hold_every_minute(self, sites: Sequence[Site]) -> Optimum:
        """Solve again with rows for each stretch of the steps in which the dispatch passes a limit for a while."""
        for rounds in count(1):
            optimum = self._learn_periods(sites)
            if not (watching := watching_overloads(sites, [run.dispatch for run in optimum.runs], rounds)):
                break
            sites = watching
        return optimum

    def _learn_periods(self, sites: Sequence[Site]) -> Optimum:
        """If sizes from typical periods do not serve the whole run, add the period that failed."""
        while True:
            try:
                return self._try_alternatives(sites)
            except Unsolved as failure:
                if failure.solution.status == "time_limit" or not (
                    self._typical and self._typical.learns_from(failure)
                ):
                    raise

    def _try_alternatives(self, sites: Sequence[Site]) -> Optimum:
        """A few choices are quicker to try one by one than to leave to an integer solver.

        The best solution counts that bears out what its blocks assumed. Failing one, they choose within one solve.
        """
        site, found = sites[0], []
        choices = {block.name: copies for block in having(site.blocks, Billed) if (copies := block.alternatives())}
        is_quicker = len(sites) == 1 and 1 < math.prod(map(len, choices.values())) <= _MOST_ALTERNATIVES
        for number, chosen in enumerate(product(*choices.values())) if is_quicker else ():
            try:
                optimum = self._solve([site.with_blocks(chosen)])
            except Unsolved as failure:
                if not number or failure.solution.status == "time_limit":  # the first forbids nothing
                    raise
                continue
            if optimum.stopped or all(block.is_as_assumed(optimum.runs[0].dispatch) for block in chosen):
                optimum.runs[0].site = site
                found.append(optimum)
        return min(found, key=lambda own: (not own.stopped, own.objective)) if found else self._solve(sites)

    def _solve(self, sites: Sequence[Site]) -> Optimum:
        if self._typical and (sized := self._typical.size(sites)):
            return self._typical.whole_runs(sites, sized)
        return solve_all(self._optimiser, sites)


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


def _with_settled_taper(optimum: Optimum) -> list[Site] | None:
    fleets = [
        [copy for b in having(run.site.blocks, ChargesUnits) if (copy := b.with_settled_taper(run.dispatch))]
        for run in optimum.runs
    ]
    return [site.with_blocks(own) for site, own in zip(optimum.sites, fleets, strict=True)] if any(fleets) else None
