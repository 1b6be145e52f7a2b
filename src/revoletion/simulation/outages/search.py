"""Cuts for those outages that the survival simulation finds too short, round after round."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from revoletion.common.errors import SolveError
from revoletion.common.time_axis import Array, Indices
from revoletion.common.warnings import caveat
from revoletion.economics.ledger import Key
from revoletion.evaluation.outage import hours_carried
from revoletion.model.rows import NOISE
from revoletion.simulation.lifespans import present_cost
from revoletion.simulation.optimiser import Optimum, Run, Unsolved
from revoletion.simulation.outages.choice import easiest, lasts, number_required
from revoletion.simulation.outages.cuts import Cuts
from revoletion.simulation.outages.island import Island
from revoletion.simulation.site import Site

_MOST_ROUNDS = 15
_MOST_ROUNDS_OF_MARGINS = 12
_MARGINS = (0.01, 0.02, 0.04, 0.08, 0.15)  # on the stored energy, each time that an outage is too short
_LEAST_TRUST = 0.1  # below it, more stored energy is not the remedy
_MOST_TRUST = 1.2  # the simulation may get more from a vehicle than the cuts count on
_NEWTON_STEPS = 3
_MOST_CHOICES = 4  # of the outages that are left out
_SAMPLE = 32  # outages whose own prices are found at a time; those are then tried on all others
_NOTABLE = 1e-6  # share of the cost
_MOST_PRICES = 400  # sets that are kept
_CELLS_AT_ONCE = 1_000_000


def ready_for_outages(sites: Sequence[Site], solve: Callable[[Sequence[Site]], Optimum]) -> Optimum:
    """With an `outage_share` below 1, other outages are left out for as long as that lowers the cost."""
    if not any(site.scope.params.outage_hours_required for site in sites):
        return solve(sites)
    needs = [_Readiness(site) for site in sites]

    def again() -> Optimum:
        nonlocal sites
        optimum = solve([own.of(site) for own, site in zip(needs, sites, strict=True)])
        sites = optimum.sites
        return optimum

    def ask_each(question: Callable[[_Readiness, Run], float], optimum: Optimum) -> float:
        return 0 if optimum.stopped else sum(map(question, needs, optimum.runs))

    def settle() -> Optimum:
        """First for the best control. Then with a margin wherever the simulation's rule does worse, if that helps."""
        best = optimum = again()
        for _ in range(_MOST_ROUNDS):
            if not ask_each(_Readiness.adds_cuts, optimum):
                break
            best = optimum = again()
        least = ask_each(_Readiness.missed, best)
        with suppress(Unsolved, SolveError):
            for _ in range(_MOST_ROUNDS_OF_MARGINS):
                if not (least and ask_each(_Readiness.adds_margins, optimum)) or (optimum := again()).stopped:
                    break
                if (missed := ask_each(_Readiness.missed, optimum)) < least:
                    best, least = optimum, missed
        return best

    try:
        best = settle()
    except (Unsolved, SolveError) as failure:
        if _is_out_of_time(failure) or not sum(own.chooses_anew() for own in needs):
            raise
        best = settle()
    for _ in range(_MOST_CHOICES):
        if not ask_each(_Readiness.chooses_anew, best):
            break
        try:
            other = settle()
        except (Unsolved, SolveError):
            break
        if other.stopped or ask_each(_Readiness.missed, other) > ask_each(_Readiness.missed, best):
            break
        if present_cost(other) > (cost := present_cost(best)) - _NOTABLE * abs(cost):
            break
        best = other
    return best


def _is_out_of_time(failure: Unsolved | SolveError) -> bool:
    return (failure.solution if isinstance(failure, Unsolved) else failure).status == "time_limit"


class _Readiness:
    """What one site has to hold ready, as far as the solves so far have shown."""

    def __init__(self, site: Site) -> None:
        params = site.scope.params
        self._hours = params.outage_hours_required or 0.0
        self._count = number_required(params.outage_share, site.scope.steps) if self._hours else 0
        self._required = np.zeros(site.scope.steps, bool)  # until the first solve falls short
        self._cuts: list[Cuts] = []
        self._margins: list[Cuts] = []  # that ask for more than the best control needs
        self._times_short = np.zeros(site.scope.steps, np.int64)  # in spite of the cuts
        self._floors: dict[Key, Array] = {}
        self._prices: dict[bytes, Array] = {}
        self._last: tuple[Run, Array] | None = None  # with the hours that it survives

    def of(self, site: Site) -> Site:
        """The site with the cuts that hold now."""
        cuts = Cuts.joined(self._cuts + self._margins) if self._cuts or self._margins else None
        return replace(
            site, outage_cuts=cuts and replace(cuts.only(self._required[cuts.starts]), floors={**self._floors})
        )

    def _survival(self, run: Run) -> Array:
        if not self._last or self._last[0] is not run:
            self._last = run, hours_carried(run.site.blocks, run.dispatch, self._hours)
        return self._last[1]

    def missed(self, run: Run) -> int:
        """How many more outages the run would have to survive."""
        return self._count and max(self._count - int(lasts(self._survival(run), self._hours).sum()), 0)

    def chooses_anew(self, run: Run | None = None) -> bool:
        """Whether other outages are the easiest with a run's sizes, or without a run, with the largest allowed."""
        if self._required.all() or not (self._required.any() and self._last):
            return False
        site, dispatch = (run or self._last[0]).site, (run or self._last[0]).dispatch
        if not run:
            largest = {key: asset.bound for key, asset in site.ledger.assets.items() if asset.invest}
            dispatch = replace(dispatch, sizes=dispatch.sizes | largest)
        before, self._required = self._required, easiest(site.blocks, dispatch, self._hours, self._count)
        self._margins, self._floors, self._times_short[:] = [], {}, 0
        return not np.array_equal(before, self._required)

    def adds_cuts(self, run: Run) -> bool:
        """Whether it has found outages that no control could survive."""
        if not self.missed(run):
            return False
        if not self._required.any():
            self._required = easiest(run.site.blocks, run.dispatch, self._hours, self._count)
        island, is_short = Island(run.site.blocks, run.dispatch, self._hours), ~lasts(self._survival(run), self._hours)
        self._prices = dict(list(self._prices.items())[-_MOST_PRICES:])
        unexplained = np.flatnonzero(self._required & is_short)
        while len(unexplained):
            found = self._find_prices(island, sample := _sample(unexplained))
            unexplained = np.setdiff1d(unexplained, sample)
            if found:
                unexplained = unexplained[_margins(island, unexplained, np.array(found)).min(axis=1) >= -NOISE]
            elif len(unexplained) > _MOST_PRICES:  # most likely, all are short only under the simulation's rule
                break
        if not self._prices:
            return False
        # An outage without any cut gets its tightest too. Else the next dispatch would empty the stores just then.
        is_uncut = ~np.isin(np.arange(len(is_short)), np.concatenate([[], *(own.starts for own in self._cuts)]))
        prices, starts = np.array([*self._prices.values()]), np.flatnonzero(self._required & (is_short | is_uncut))
        margins = _margins(island, starts, prices)
        lacks = margins.min(axis=1) < -NOISE
        if not (fails := lacks & is_short[starts]).any():
            return False
        by_power, by_energy = margins.argmin(axis=1), (margins * island.duration(prices)).argmin(axis=1)
        for chosen, kept in (
            (by_energy, fails | is_uncut[starts] & ~lacks),
            (by_power, fails & (by_power != by_energy)),
        ):
            self._cuts.append(island.cuts(starts[kept], prices, chosen[kept]))
        return True

    def adds_margins(self, run: Run) -> bool:
        """Ask for more stored energy before each outage that is too short."""
        if not self.missed(run):
            return False
        survival, island = self._survival(run), Island(run.site.blocks, run.dispatch, self._hours)
        starts = np.flatnonzero(self._required & ~lasts(survival, self._hours))
        used = np.zeros((len(starts), 1))  # the share of the stored energy that the best control needs
        for _ in range(_NEWTON_STEPS):
            island.trust[starts] = used.max(axis=1)
            self._find_prices(island, _sample(starts))
            if not self._prices:
                return False
            prices = np.array([*self._prices.values()])
            island.trust[starts] = 0
            without = _margins(island, starts, prices)
            island.trust[starts] = 1
            stored = _margins(island, starts, prices) - without
            used = np.where(without < -NOISE, np.minimum(-without / stored.clip(NOISE), _MOST_TRUST), 0)
        island.trust[starts] = used.max(axis=1) * (1 - np.take(_MARGINS, self._times_short[starts], mode="clip"))
        self._times_short[starts] += 1
        kept = island.trust[starts] >= _LEAST_TRUST
        self._margins.append(island.cuts(starts[kept], prices, used.argmax(axis=1)[kept]))
        # No vehicle may hold less than now. Else each solve would only move the energy to other vehicles.
        is_tightened = np.isin(np.arange(len(survival)), starts[kept])
        for key, level in island.unit_levels.items():
            self._floors[key] = np.maximum(self._floors.get(key, 0.0), level * is_tightened)
        return bool(kept.any())

    def _find_prices(self, island: Island, starts: Indices) -> list[Array]:
        found = {own.tobytes(): own for start in starts for own in island.prices_against(start)}
        self._prices |= found
        return [*found.values()]


def _sample(starts: Indices) -> Indices:
    return starts[:: math.ceil(len(starts) / _SAMPLE)]


def _margins(island: Island, starts: Indices, prices: Array) -> Array:
    parts = np.array_split(starts, len(starts) * island.length // _CELLS_AT_ONCE + 1)
    return np.concatenate([island.margins(own, prices) for own in parts])


def warn_of_short_outages(run: Run, simulated: Mapping[str, Array]) -> None:
    params, axis, survival = run.site.scope.params, run.dispatch.axis, simulated.get("outage_hours")
    if not params.outage_hours_required or survival is None:
        return
    if aging := [block.name for block in run.site.blocks if block.params.echo().get("aging")]:
        text = (
            "The outage is met with the health that %s has in the run; set its soh_init to soh_eol for its whole life"
        )
        caveat("outages_when_new", text, aging[0])
    survived = int(lasts(survival, params.outage_hours_required).sum())
    if survived < (wanted := number_required(params.outage_share, axis.steps)):
        caveat(
            "outages_too_short",
            "The survival simulation carries the critical load for %g h from only %d of the %d steps that are "
            "required, and for just %.3g h from %s. The best control might last longer, but no margin "
            "was found with which the simulation's rule does; add supply, or allow larger sizes",
            params.outage_hours_required,
            survived,
            wanted,
            survival.min(),
            axis.label(int(survival.argmin())),
        )
