"""The replays of a solved plan, and their figures."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby
from statistics import fmean
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from revoletion.blocks.abilities import Drives, Rents, having
from revoletion.common.time_axis import Array
from revoletion.common.warnings import holding_back
from revoletion.economics.discounting import ratio
from revoletion.economics.ledger import Key
from revoletion.evaluation.accounts import Sums
from revoletion.evaluation.figures import Evaluation
from revoletion.inputs.fleets.demand import SavedDemand
from revoletion.inputs.series.timestamps import SECOND
from revoletion.model.case import Case
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.scope import SITE
from revoletion.model.service import Service
from revoletion.replay.causes import MISSED
from revoletion.replay.dispatcher import Incident
from revoletion.replay.outcome import Outcome, outcome_of
from revoletion.replay.play import Played, play
from revoletion.simulation.optimiser import Run
from revoletion.simulation.site import Site, by_stage

_MOST_SHOWN = 50  # incidents of one day

Spread = Callable[[Sequence[Callable[[], Any]]], list[Any]]  # it calls each, wherever there is room


def in_turn(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    return [task() for task in tasks]


@dataclass(frozen=True, eq=False)
class Built:
    """A site as a replay finds it. Of the planned dispatch, only how it begins is here."""

    site: Site
    sizes: Mapping[Key, float]
    firsts: Mapping[Key, float]  # the levels and states of health
    others: frozenset[Key]  # the names of all series

    @classmethod
    def of(cls, run: Run) -> Self:
        series = run.dispatch.series
        firsts = {key: float(own[0]) for key, own in series.items() if key[1] in ("level", "soh")}
        return cls(run.site, run.dispatch.sizes, firsts, frozenset({*series, *run.dispatch.omitted}))

    @cached_property
    def is_random(self) -> bool:
        demands = (fleet.demand for block in having(self.site.blocks, Rents) if (fleet := block.rental_fleet()))
        is_drawn = any(not isinstance(demand, SavedDemand) for demand in demands)
        return is_drawn or any(fleet.is_disturbed for fleet in having(self.site.blocks, Drives))

    def play(self, number: int) -> Played:
        site, scope = self.site, self.site.scope
        series = {key: np.full(scope.steps + (key[1] == "level"), own) for key, own in self.firsts.items()}
        start = Dispatch(scope.axis.part(0, scope.steps), scope.run, series, dict(self.sizes), set(self.others))
        with holding_back():  # the plan has given its warnings already
            return play(scope, site.blocks, site.ledger, start, site.disruptions, number)

    def replay(self, number: int, *, with_series: bool = False) -> Outcome:
        played = self.play(number)
        with holding_back():
            ledger = self.site.with_blocks(played.blocks).ledger
            return outcome_of(played, self.site.scope, ledger, with_series=with_series)


class Draw(NamedTuple):
    built: Built
    number: int

    @property
    def group(self) -> str:
        """The name of a case that is replayed apart."""
        return "" if self.built.site.case.weight else self.built.site.case.name


def draws_of(cases: Sequence[Built], numbers: Sequence[int]) -> list[Draw]:
    """The numbers are shared out by weight, but each case gets at least one. One of weight 0 gets all of them."""
    reached = np.cumsum([built.site.case.weight for built in cases])
    chosen = np.searchsorted(reached, (np.arange(len(numbers)) + 0.5) / max(len(numbers), 1))
    draws = [Draw(cases[k], number) for k, number in zip(chosen.tolist(), numbers, strict=True)]
    draws += [Draw(built, numbers[0]) for k, built in enumerate(cases) if built.site.case.weight and k not in chosen]
    return draws + [Draw(built, number) for built in cases if not built.site.case.weight for number in numbers]


def shares_of(sites: Sequence[Site]) -> list[float]:
    """What the replay of each counts, so that every case has its weight however often it was drawn."""
    drawn = Counter(site.case for site in sites)
    return [(site.case.weight or 1) / drawn[site.case] for site in sites]


def replay_plan(runs: Sequence[Run], numbers: Sequence[int], spread: Spread) -> list["StageReplays"]:
    """For each stage, unless there are no numbers. Where nothing is random, one replay stands for all."""
    stages = [draws_of([Built.of(run) for run in own], numbers) for own in by_stage(runs)] if numbers else []
    stand_ins: dict[Built, Draw] = {}
    played = {
        draw: draw if draw.built.is_random else stand_ins.setdefault(draw.built, draw) for own in stages for draw in own
    }
    due, firsts = list(dict.fromkeys(played.values())), {own[0] for own in stages}
    tasks = [partial(draw.built.replay, draw.number, with_series=draw in firsts) for draw in due]
    outcomes = dict(zip(due, spread(tasks) if tasks else (), strict=True))

    def together(draws: Iterable[Draw]) -> Replayed:
        sites, found, own = zip(
            *((draw.built.site, outcomes[played[draw]], draw.number) for draw in draws), strict=True
        )
        return Replayed(sites, found, own)

    return [StageReplays([together(draws) for _, draws in groupby(own, key=lambda draw: draw.group)]) for own in stages]


@dataclass(frozen=True)
class Replayed:
    """Some replays of one stage, each with the site that it was played on."""

    sites: Sequence[Site]
    outcomes: Sequence[Outcome]
    numbers: Sequence[int]

    @cached_property
    def shares(self) -> list[float]:
        shares = shares_of(self.sites)
        return [own / sum(shares) for own in shares]

    def of_case(self, case: Case) -> "Replayed":
        own = [k for k, site in enumerate(self.sites) if site.case == case]
        return Replayed([self.sites[k] for k in own], [self.outcomes[k] for k in own], [self.numbers[k] for k in own])

    def mean(self, values: Iterable[float]) -> float:
        return fmean(values, self.shares)

    def _yearly(self, values: Sequence[float]) -> float:
        return self.mean(own * site.scope.finance.runs_per_year for own, site in zip(values, self.sites, strict=True))

    @property
    def present_costs(self) -> list[float]:
        """Of running the site in the stage's years."""
        pairs = zip(self.outcomes, self.sites, strict=True)
        return [Sums.total(own.sums.values()).figures(site.scope.finance)["opex_dis"] for own, site in pairs]

    def mean_sums(self, runs_per_year: float) -> dict[str, Sums]:
        """Those of the simulated time are for a run that fits so often into a year."""
        parts = [
            {
                name: sums.times(share).in_project(site.scope.finance.runs_per_year / runs_per_year)
                for name, sums in own.sums.items()
            }
            for own, site, share in zip(self.outcomes, self.sites, self.shares, strict=True)
        ]
        return {name: Sums.total(own[name] for own in parts) for name in parts[0]}

    def in_place_of(self, planned: Evaluation, runs_per_year: float) -> Evaluation:
        """The plan's operation with the mean running costs and bills of the replays."""
        figures = {owner: dict(own) for owner, own in planned.figures.items()}
        for name, first in self.outcomes[0].connections.items():
            bill = (key for key in first if key.startswith("bill_yrl"))
            figures[name] |= {key: self.mean(own.connections[name][key] for own in self.outcomes) for key in bill}
        return replace(planned, figures=figures, sums=self.mean_sums(runs_per_year))

    @property
    def services(self) -> list[Service]:
        pairs = zip(self.outcomes, self.shares, strict=True)
        return Service.added_up(service.times(share) for own, share in pairs for service in own.services)

    @property
    def service(self) -> float | None:
        asked, missed = (
            self._yearly([getattr(own, count).total() for own in self.outcomes]) for count in ("asked", "missed")
        )
        return ratio(asked - missed, asked)

    @property
    def causes(self) -> Counter[tuple[str, str]]:
        """The jobs that are missed in a year, by block and cause."""
        found: Any = Counter()
        for own, site, share in zip(self.outcomes, self.sites, self.shares, strict=True):
            for incident in (incident for incident in own.incidents if incident.what == MISSED):
                found[incident.block, incident.cause] += site.scope.finance.runs_per_year * share
        return found

    def figures(self, runs_per_year: float) -> Figures:
        outcomes = self.outcomes
        missed = self._yearly([own.missed.total() for own in outcomes])
        site = {
            "replay_opex_sim": Sums.total(self.mean_sums(runs_per_year).values()).opex,
            "replay_service": self.service,
            "replay_missed_sim": round(missed / runs_per_year, 9),
            "replay_missed_yrl": missed,
            "replay_dist_yrl_unserved": sum(own.missed for own in self.services if own.kind == "distance") + 0.0,
            "replay_e_yrl_shed": self._yearly([own.e_shed for own in outcomes]),
        }
        return {SITE: site} | {
            name: {
                "replay_pwr_g2s_max_observed": max(own.connections[name]["pwr_g2s_max_observed"] for own in outcomes),
                "replay_bill_yrl": self.mean(own.connections[name]["bill_yrl"] for own in outcomes),
            }
            for name in outcomes[0].connections
        }

    def incidents(self) -> pd.DataFrame:
        rows = [
            (number, site.scope.axis.start.value + incident.time * SECOND, *incident[1:], *site.case.names)
            for number, own, site in zip(self.numbers, self.outcomes, self.sites, strict=True)
            for incident in own.incidents
        ]
        table = pd.DataFrame(rows, columns=["replay", *Incident._fields, *("case" for _ in self.sites[0].case.names)])
        return table.assign(time=pd.to_datetime(table["time"], utc=True).dt.tz_convert(self.sites[0].scope.axis.zone))

    def worst_day(self) -> dict[str, Any]:
        k = max(range(len(self.outcomes)), key=lambda k: self.outcomes[k].worst_day.badness)
        day, axis = self.outcomes[k].worst_day, self.sites[k].scope.axis
        steps = range(day.first_step, day.first_step + len(day.series["draw"]))

        def label(seconds: float) -> str:
            return (axis.start + pd.Timedelta(seconds=seconds)).strftime("%Y-%m-%d %H:%M")

        incidents = [[label(own.time), *own[1:]] for own in day.incidents[:_MOST_SHOWN]]
        return {"replay": self.numbers[k], "times": list(map(axis.label, steps)), "incidents": incidents, **day.series}

    def socs_on_return(self) -> dict[str, list[int]]:
        names = dict.fromkeys(name for own in self.outcomes for name in own.socs_on_return)
        counts = {
            name: [own.socs_on_return[name] for own in self.outcomes if name in own.socs_on_return] for name in names
        }
        return {name: np.sum(own, axis=0).tolist() for name, own in counts.items()}


class StageReplays(NamedTuple):
    groups: Sequence[Replayed]  # that of the weighted cases, and then one for each case of weight 0

    @property
    def weighted(self) -> Replayed:
        return self.groups[0]

    def of_case(self, case: Case) -> Replayed:
        return next(own for group in self.groups if (own := group.of_case(case)).sites)


def service_by_case(stages: Sequence[StageReplays]) -> dict[str, float | None]:
    """Over all stages."""
    counts: dict[str, Array] = defaultdict(lambda: np.zeros(2))
    for group in (group for stage in stages for group in stage.groups):
        for site, own in zip(group.sites, group.outcomes, strict=True):
            counts[site.case.name] += np.multiply(
                (own.asked.total(), own.missed.total()), len(site.scope.finance.operating_years)
            )
    return {name: ratio(asked - missed, asked) for name, (asked, missed) in counts.items()}
