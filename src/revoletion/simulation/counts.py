"""Trying whole numbers of chargers or units, by fleet and stage. Each try is a solve, so the search is a local one."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from revoletion.blocks.abilities import ChargesUnits, SharesDuties, having
from revoletion.blocks.fleets.charging.ruled import HARMLESS_DRIFT
from revoletion.common.errors import InputError, SolveError
from revoletion.common.messages import Message
from revoletion.common.time_axis import Array
from revoletion.common.warnings import holding_back, report_all
from revoletion.simulation.optimiser import Optimiser, Optimum, Unsolved
from revoletion.simulation.site import Site
from revoletion.simulation.typical.sizing import TypicalSizing

Place = tuple[int, str]  # the position of a stage, and a fleet
Counts = dict[Place, int]

_SURVEYED = 9  # counts of a fleet that are tried before the search narrows down
_KEPT = 3  # sites for each stage that are not loaded again


class _Try(NamedTuple):
    counts: Counts
    outcome: Optimum | Unsolved | SolveError
    warnings: list[Message]
    memory: tuple[Any, ...]  # of the optimiser and the typical periods, after it


class CountSearch:
    """It keeps the counts that work at the least `cost`, and of those the fewest. The others leave no trace."""

    def __init__(
        self,
        optimiser: Optimiser,
        typical: TypicalSizing | None,
        choices: Mapping[Place, range],
        solve: Callable[[Counts], Optimum],
        cost: Callable[[Optimum], float],
    ) -> None:
        self._optimiser, self._typical, self._choices, self._solve, self._cost = (
            optimiser,
            typical,
            choices,
            solve,
            cost,
        )
        self._tried: set[tuple[int, ...]] = set()
        self._kept: _Try | None = None  # the best; or while none has worked, the failure with the highest counts
        self._rank = math.inf, 0.0
        self._stopped: Unsolved | None = None
        self._stride = 1

    @property
    def _works(self) -> bool:
        return self._kept is not None and isinstance(self._kept.outcome, Optimum)

    def consider(self, counts: Counts) -> bool:
        """Whether they are the best so far. Each count is first moved into its range."""
        counts = {place: min(max(counts[place], own[0]), own[-1]) for place, own in self._choices.items()}
        if tuple(counts.values()) in self._tried or self._stopped:
            return False
        self._tried.add(tuple(counts.values()))
        before = self._memory()
        outcome: Optimum | Unsolved | SolveError
        rank: tuple[float, float]
        with holding_back() as warnings:
            try:
                outcome = self._solve(counts)
            except (Unsolved, SolveError) as failure:
                outcome = failure
        if isinstance(outcome, Optimum):
            has_rivals = any(len(own) > 1 for own in self._choices.values())
            rank, self._stopped = (self._cost(outcome) if has_rivals else 0.0, sum(counts.values())), outcome.stopped
        else:
            rank = math.inf, -sum(counts.values())
            if isinstance(outcome, Unsolved) and outcome.solution.status == "time_limit":
                self._stopped, rank = outcome, (math.inf, -math.inf)
        if is_best := self._kept is None or rank < self._rank:
            self._kept, self._rank = _Try(counts, outcome, warnings, self._memory()), rank
        self._recall(before)
        return is_best and self._works

    def climb(self) -> None:
        """From the lowest counts, in ever longer strides, until some work at a cost of 0."""
        added, most = 0, max(map(len, self._choices.values())) - 1
        while True:
            self.consider({place: own[0] + added for place, own in self._choices.items()})
            if self._rank[0] == 0 or added >= most:
                return
            self._stride, added = max(added // 2, 1), max(2 * added, 1)

    def survey(self) -> None:
        """Each fleet's whole range in even strides, and having all its units from each stage on but none before."""
        for places in self._by_fleet():
            assert self._kept
            start, most = self._kept.counts, max(self._choices[place][-1] for place in places)
            for count in np.linspace(most, 0, _SURVEYED).round().astype(int).tolist():
                self.consider(start | dict.fromkeys(places, count))
            for first in range(1, len(places)):
                self.consider(start | dict.fromkeys(places, most) | dict.fromkeys(places[:first], 0))
            self._stride = max(self._stride, most // (2 * _SURVEYED - 2), most // 2 * (len(places) > 1))

    def descend(self) -> None:
        """From the best to a better neighbour, until there is none, with ever shorter strides."""
        while self._works and self._stride:
            if not any(map(self.consider, self._neighbours())):
                self._stride //= 2

    def best(self) -> Optimum:
        """With its warnings. Raises Unsolved or SolveError if none has worked."""
        assert self._kept
        _, outcome, warnings, memory = self._kept
        self._recall(memory)
        report_all(warnings)
        if not isinstance(outcome, Optimum):
            raise outcome
        outcome.note(None, self._stopped)  # the search has ended with that solve
        return outcome

    def _by_fleet(self) -> list[list[Place]]:
        fleets = dict.fromkeys(fleet for _, fleet in self._choices)
        return [[place for place in self._choices if place[1] == fleet] for fleet in fleets]

    def _neighbours(self) -> Iterator[Counts]:
        """A fleet has fewer or more: in one stage, up to it, or from it on, since what is bought stays."""
        assert self._kept
        counts, changes = self._kept.counts, (-self._stride, self._stride)
        for places in self._by_fleet():
            for k in range(len(places)):
                for changed in (places[k:], places[: k + 1], places[k : k + 1]):
                    yield from (counts | {place: counts[place] + by for place in changed} for by in changes)

    def _memory(self) -> tuple[Any, ...]:
        return self._optimiser.graph, self._optimiser.lp, self._typical and self._typical.state()

    def _recall(self, memory: tuple[Any, ...]) -> None:
        self._optimiser.graph, self._optimiser.lp, learnt = memory
        if self._typical:
            self._typical.restore(learnt)


def with_chargers(sites: Sequence[Site], counts: Counts) -> list[Site]:
    return [
        site.with_blocks(
            fleet.with_chargers(counts[site.position, fleet.name])
            for fleet in having(site.blocks, ChargesUnits)
            if (site.position, fleet.name) in counts
        )
        for site in sites
    ]


def ground_lost(optimum: Optimum) -> float:
    """How far rules run their batteries down, in whole steps of what is harmless. A short run may survive that."""
    lost = 0.0
    for run in optimum.runs:
        for fleet in having(run.site.blocks, ChargesUnits):
            used = fleet.driving().sum() * run.dispatch.axis.dt
            if used and fleet.warms_up and fleet.ruled_fleet(run.first_states[fleet.name]):
                levels = np.sum([run.dispatch[unit, "level"] for unit in fleet.parts], axis=0)
                lost += max(levels[0] - levels[-1], 0) // (HARMLESS_DRIFT * used)
    return lost


class Splits:
    """The ways to share duties between fleets. As they were loaded, each drives all that it can."""

    def __init__(self, sites: Sequence[Site]) -> None:
        self.as_loaded: Counts = {}
        self.choices: dict[Place, range] = {}
        self._loaded = sites
        self._split = lru_cache(_KEPT * len(sites))(self._reloaded)
        for stage, site in enumerate(sites):
            shares = {fleet.name: fleet.duty_share() for fleet in having(site.blocks, SharesDuties)}
            units = {name: share.units for name, share in shares.items() if share and share.is_open}
            for name, most in zip(
                units, accumulate(units.values()), strict=True
            ):  # it may inherit the earlier's duties
                self.as_loaded[stage, name], self.choices[stage, name] = units[name], range(most + 1)

    def sites(self, counts: Counts) -> list[Site]:
        """Raises SolveError for a split that leaves more undriven, as it would only look cheaper."""
        sites = []
        for stage, loaded in enumerate(self._loaded):
            own = {place: count for place, count in counts.items() if place[0] == stage}
            is_as_loaded = own.items() <= self.as_loaded.items()
            site = loaded if is_as_loaded else self._split(stage, *own.items())
            if not site or np.any(_undriven(site) > _undriven(loaded) + 1e-6):
                raise SolveError("infeasible", "the later fleets cannot take the other duties")
            sites.append(site)
        return sites

    def _reloaded(self, stage: int, *counts: tuple[Place, int]) -> Site | None:
        site = self._loaded[stage]
        assert site.with_units
        try:
            with holding_back():
                blocks = site.with_units({fleet: count for (_, fleet), count in counts}).blocks
        except InputError:
            return None
        return site.with_blocks(fleet for fleet in having(blocks, SharesDuties) if fleet.duty_share())


def _undriven(site: Site) -> Array:
    """Duties, and km."""
    shares = [fleet.duty_share() for fleet in having(site.blocks, SharesDuties)]
    return np.asarray(np.sum([(share.undriven, share.dist_undriven) for share in shares if share], axis=0))
