"""The replays of a solved plan, and their figures."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import Any, Self

import numpy as np
import pandas as pd

from revoletion.blocks.abilities import Drives, Rents, having
from revoletion.common.warnings import recording_warnings
from revoletion.economics.discounting import ratio
from revoletion.economics.ledger import Key
from revoletion.evaluation.accounts import Sums
from revoletion.evaluation.figures import Evaluation
from revoletion.inputs.fleets.demand import SavedDemand
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.scope import SITE
from revoletion.model.service import Service
from revoletion.replay.dispatcher import MISSED, Incident
from revoletion.replay.outcome import Outcome, outcome_of
from revoletion.replay.play import play
from revoletion.simulation.optimiser import Run
from revoletion.simulation.site import Site

Spread = Callable[[Sequence[Callable[[], Any]]], list[Any]]  # it calls each, wherever there is room


def in_turn(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    return [task() for task in tasks]


@dataclass(frozen=True)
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

    @property
    def is_random(self) -> bool:
        demands = (fleet.demand for block in having(self.site.blocks, Rents) if (fleet := block.rental_fleet()))
        is_drawn = any(not isinstance(demand, SavedDemand) for demand in demands)
        return is_drawn or any(fleet.is_disturbed for fleet in having(self.site.blocks, Drives))

    def replay(self, number: int, *, with_series: bool = False) -> Outcome:
        site, scope = self.site, self.site.scope
        series = {key: np.full(scope.steps + (key[1] == "level"), own) for key, own in self.firsts.items()}
        start = Dispatch(scope.axis.part(0, scope.steps), scope.run, series, dict(self.sizes), set(self.others))
        with recording_warnings():  # the plan has given them already
            played = play(scope, site.blocks, site.ledger, start, site.disruptions, number)
            return outcome_of(played, scope, site.with_blocks(played.blocks).ledger, with_series=with_series)


def replay_all(orders: Sequence[tuple[Built, Sequence[int]]], spread: Spread) -> list[list[Outcome]]:
    """Each site with the numbers of its replays. The first of each has its time series."""
    played = [numbers if built.is_random else numbers[:1] for built, numbers in orders]
    tasks = [
        partial(built.replay, number, with_series=not k)
        for (built, _), numbers in zip(orders, played, strict=True)
        for k, number in enumerate(numbers)
    ]
    outcomes = iter(spread(tasks))
    found = [[next(outcomes) for _ in numbers] for numbers in played]
    return [own * (len(numbers) // max(len(own), 1)) for own, (_, numbers) in zip(found, orders, strict=True)]


@dataclass(frozen=True)
class Replayed:
    """The replays of one stage, each with the site that it was played on."""

    sites: Sequence[Site]
    outcomes: Sequence[Outcome]
    numbers: Sequence[int]

    def _yearly(self, values: Sequence[float]) -> float:
        return fmean(own * site.scope.finance.runs_per_year for own, site in zip(values, self.sites, strict=True))

    @property
    def present_costs(self) -> list[float]:
        """Of running the site in the stage's years."""
        pairs = zip(self.outcomes, self.sites, strict=True)
        return [Sums.total(own.sums.values()).figures(site.scope.finance)["opex_dis"] for own, site in pairs]

    def mean_sums(self, runs_per_year: float) -> dict[str, Sums]:
        """Those of the simulated time are for a run that fits so often into a year."""
        share = 1 / len(self.outcomes)
        parts = [
            {
                name: sums.times(share).in_project(site.scope.finance.runs_per_year / runs_per_year)
                for name, sums in own.sums.items()
            }
            for own, site in zip(self.outcomes, self.sites, strict=True)
        ]
        return {name: Sums.total(own[name] for own in parts) for name in parts[0]}

    def in_place_of(self, planned: Evaluation, runs_per_year: float) -> Evaluation:
        """The plan's operation with the mean running costs and bills of the replays."""
        figures = {owner: dict(own) for owner, own in planned.figures.items()}
        for name, first in self.outcomes[0].connections.items():
            bill = (key for key in first if key.startswith("bill_yrl"))
            figures[name] |= {key: fmean(own.connections[name][key] for own in self.outcomes) for key in bill}
        return replace(planned, figures=figures, sums=self.mean_sums(runs_per_year))

    @property
    def services(self) -> list[Service]:
        share = 1 / len(self.outcomes)
        return Service.added_up(service.times(share) for own in self.outcomes for service in own.services)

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
        for own, site in zip(self.outcomes, self.sites, strict=True):
            for incident in (incident for incident in own.incidents if incident.what == MISSED):
                found[incident.block, incident.cause] += site.scope.finance.runs_per_year / len(self.outcomes)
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
                "replay_bill_yrl": fmean(own.connections[name]["bill_yrl"] for own in outcomes),
            }
            for name in outcomes[0].connections
        }

    def incidents(self) -> pd.DataFrame:
        rows = [
            (number, site.scope.axis.start.value + incident.time * 10**9, *incident[1:])
            for number, own, site in zip(self.numbers, self.outcomes, self.sites, strict=True)
            for incident in own.incidents
        ]
        table = pd.DataFrame(rows, columns=["replay", *Incident._fields])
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


_MOST_SHOWN = 50  # incidents of one day
