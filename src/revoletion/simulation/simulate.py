"""A scenario's way from its rentals through its solves to its result."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from revoletion.blocks.abilities import Rents, Serves, having
from revoletion.blocks.base import Block, Role
from revoletion.common.errors import InputError, SolveError
from revoletion.common.stopwatch import Stopwatch
from revoletion.common.warnings import collecting_warnings, warnings_with, worded
from revoletion.evaluation.figures import Evaluation, evaluate
from revoletion.evaluation.results import (
    SUCCESSFUL,
    Assumption,
    BlockInfo,
    RentalTables,
    Replays,
    ScenarioResult,
    summary_series,
)
from revoletion.evaluation.site_warnings import warn_of_short_sizing, warn_of_site
from revoletion.inputs.fleets.log_file import log_frame
from revoletion.model.figures import Figures
from revoletion.model.scope import SITE
from revoletion.model.service import Service
from revoletion.simulation.design import design_of
from revoletion.simulation.diagnosis import diagnose
from revoletion.simulation.edges import warn_if_edges_decide
from revoletion.simulation.lifespans import as_aged
from revoletion.simulation.optimiser import Optimiser, Optimum, Progress, Run, Unsolved
from revoletion.simulation.project import Project
from revoletion.simulation.replays import Built, Replayed, Spread, in_turn, replay_all
from revoletion.simulation.scenario import Scenario
from revoletion.simulation.site import Site
from revoletion.simulation.solving import find_optimum
from revoletion.simulation.stretches.peaks import warn_of_quarter_hour_peaks
from revoletion.simulation.typical.sizing import TypicalSizing
from revoletion.solve.options import SolverOptions


def simulate(
    scenario: Scenario,
    options: SolverOptions,
    *,
    dump_model: bool = False,
    progress: Progress | None = None,
    spread: Spread = in_turn,
) -> ScenarioResult:
    """A scenario without an optimum gives a result that says why. Nothing is written."""
    with collecting_warnings(scenario.name) as warnings, warnings_with(spell=scenario.spelling.key):
        result = _Simulation(scenario, options, dump_model, progress).run(spread)
    return replace(result, warnings=(*scenario.warnings, *worded(warnings)), inputs=scenario.inputs)


class _Simulation:
    def __init__(self, scenario: Scenario, options: SolverOptions, dump_model: bool, progress: Progress | None) -> None:
        self.scenario = scenario
        self.sites: Sequence[Site] = scenario.sites
        self.stopwatch = Stopwatch()
        self.optimiser = Optimiser(options, self.stopwatch, dump_model, progress)
        self.typical: TypicalSizing | None = None

    def run(self, spread: Spread) -> ScenarioResult:
        try:
            with self.stopwatch("mobility"):
                self.sites = [_with_rentals(site) for site in self.sites]
            if selection := self.sites[0].selection:
                self.typical = TypicalSizing(self.optimiser, self.sites, selection)
            optimum = find_optimum(self.optimiser, self.sites, self.typical)
        except Unsolved as failure:
            return self._unsolved(*self._diagnose(failure))
        except SolveError as error:
            return self._unsolved(error.status, error.message)
        except InputError as error:  # such as a draw of more requests than the limit allows
            return self._unsolved("failed", str(error))
        warn_of_short_sizing(self.scenario.scope, [block for site in self.sites for block in site.blocks])
        outcome = self._diagnose(optimum.stopped) if optimum.stopped else (SUCCESSFUL, None)
        replayed = []
        if count := self.scenario.scope.params.replays:
            with self.stopwatch("replay"):
                numbers = range(1, count + 1)
                outcomes = replay_all([(Built.of(run), numbers) for run in optimum.runs], spread)
                replayed = [
                    Replayed([run.site] * count, own, numbers) for run, own in zip(optimum.runs, outcomes, strict=True)
                ]
        with self.stopwatch("evaluate"):
            result = self._solved(optimum, outcome, replayed)
        return replace(result, seconds=dict(self.stopwatch.seconds))

    def _diagnose(self, failure: Unsolved) -> tuple[str, str]:
        with self.stopwatch("diagnose"):
            message = diagnose(failure.horizon, failure.solution, self.optimiser.solver.options)
        return message.code, str(replace(message, spell=self.scenario.spelling.key))

    def _evaluate(self, run: Run, optimum: Optimum) -> Evaluation:
        scope, blocks = run.site.scope, run.site.blocks
        with warnings_with(stages=(scope.stage.year,) if scope.stage else ()):
            for block in blocks:
                block.warn(run.dispatch)
            found = evaluate(scope, blocks, run.site.ledger, run.dispatch, run.states)
            warn_of_site(scope, blocks, run.dispatch, found.figures[SITE])
            warn_of_quarter_hour_peaks(run)
            if not optimum.stopped:
                warn_if_edges_decide(self.optimiser, run, has_integers=optimum.mip_gap is not None)
        return found

    def _solved(
        self, optimum: Optimum, outcome: tuple[str, str | None], replayed: Sequence[Replayed]
    ) -> ScenarioResult:
        runs, operation = optimum.runs, [self._evaluate(run, optimum) for run in optimum.runs]
        for run, found, own in zip(runs, operation, replayed, strict=False):
            for owner, more in own.figures(run.site.scope.finance.runs_per_year).items():
                found.figures[owner] |= more
        project = Project([replace(run, site=as_aged(run)) for run in runs], operation)
        project.warn()
        by_stage = [project.of_stage(position) for position in range(len(project.stages))]
        whole = project.of_whole(by_stage)
        figures = whole.figures[SITE]
        figures["objective_opt"] = _objective(optimum, figures)
        figures |= self.typical.figures(figures["totex_dis"]) if self.typical else {}
        figures |= {} if optimum.mip_gap is None else {"mip_gap": optimum.mip_gap}

        if replayed:
            costs = figures["totex_dis"] - figures["opex_dis"] + np.sum([own.present_costs for own in replayed], axis=0)
            low, high = np.percentile(costs, [10, 90])
            figures |= {"replay_totex_dis": costs.mean(), "replay_totex_dis_p10": low, "replay_totex_dis_p90": high}

        def with_series(result: ScenarioResult, position: int) -> ScenarioResult:
            result = _with_series(result, runs[position], operation[position])
            own = replayed[position] if replayed else None
            return replace(result, replay=own.outcomes[0].timeseries, incidents=own.incidents()) if own else result

        stages = {}
        for position, (stage, run, accounts) in enumerate(zip(project.stages, runs, by_stage, strict=False)):
            result = self._result(outcome, run.site.echo(), run.site.blocks, accounts.figures)
            stages[stage.year] = replace(with_series(result, position), cashflows=accounts.cashflows)
        services = tuple(
            own.times(share) for run, share in zip(runs, project.shares, strict=True) for own in _services(run)
        )
        result = self._result(outcome, self.scenario.echo(), project.blocks, whole.figures)
        result = replace(
            with_series(result, -1),
            cashflows=whole.cashflows,
            purchases=project.purchases(),
            design=design_of(
                optimum.sites,
                [{key: run.dispatch.size(own) for key, own in run.site.ledger.assets.items()} for run in runs],
            ),
            services=services,
            stages=stages,
        )
        if not replayed:
            return result
        mean = Project(
            [replace(run, site=as_aged(run)) for run in runs],
            [
                own.in_place_of(found, run.site.scope.finance.runs_per_year)
                for run, found, own in zip(runs, operation, replayed, strict=True)
            ],
        )
        whole = mean.of_whole([mean.of_stage(position) for position in range(len(mean.stages))])
        shares = list(zip(replayed, project.shares, strict=True))
        causes: Counter = sum(
            (Counter({key: n * share for key, n in own.causes.items()}) for own, share in shares), Counter()
        )
        as_replayed = replace(
            result,
            summary=self._result(outcome, self.scenario.echo(), project.blocks, whole.figures).summary,
            cashflows=whole.cashflows,
            services=tuple(service.times(share) for own, share in shares for service in own.services),
        )
        last, ranked = replayed[-1], [(*key, count) for key, count in causes.most_common()]
        return replace(
            result, replays=Replays(as_replayed, costs.tolist(), ranked, last.socs_on_return(), last.worst_day())
        )

    def _unsolved(self, status: str, exception: str) -> ScenarioResult:
        blocks = list({block.name: block for site in self.sites for block in site.blocks}.values())
        result = self._result((status, exception), self.scenario.echo(), blocks, {})
        return replace(result, rentals=_rental_tables(self.sites[-1]), seconds=dict(self.stopwatch.seconds))

    def _result(
        self, outcome: tuple[str, str | None], echo: Figures, blocks: Sequence[Block], figures: Figures
    ) -> ScenarioResult:
        place, spelling = self.scenario.scope.place, self.scenario.spelling
        status, exception = outcome
        head = {"status": status, "exception": exception, "solver": self.optimiser.solver.used}
        found: dict[str, Any] = {"timezone": place.timezone, "country": place.country} | figures.get(SITE, {})
        summary = {SITE: head | spelling.echo(SITE, echo[SITE]) | found}
        for block in blocks:
            given = spelling.echo(block.name, echo[block.name])
            rows = block.summary(figures)
            summary |= {block.name: {}} | rows
            summary[block.name] = {"class": type(block).__name__} | given | rows.get(block.name, {})
        return ScenarioResult(
            self.scenario.name,
            status,
            summary_series(summary),
            exception,
            blocks=tuple(BlockInfo.of(block) for block in blocks if block.role is not Role.GROUP),
            assumptions=tuple(self._assumptions(echo, blocks)),
            graph=self.optimiser.graph,
            lp=self.optimiser.lp,
        )

    def _assumptions(self, echo: Figures, blocks: Sequence[Block]) -> Iterator[Assumption]:
        parts = {name: params for site in self.sites for name, params in site.parts.items() if name in echo}
        for name, params in ({SITE: self.scenario.scope.params} | {b.name: b.params for b in blocks} | parts).items():
            for key, spelt in self.scenario.spelling.keys(name, echo[name]).items():
                is_own = key in params.declarations()  # and not of the placement, which is echoed only if given
                unit = params.unit_of(key) if is_own else ""
                yield Assumption(name, spelt, echo[name][key], unit, key in params.cells or not is_own)


def _with_rentals(site: Site) -> Site:
    renting = having(site.blocks, Rents)
    fleets = [fleet for block in renting if (fleet := block.rental_fleet())]
    if not fleets:
        return site
    from revoletion.mobility.rentals.simulation import simulate_rentals

    rentals = simulate_rentals(fleets, site.scope.axis, site.scope.params.seed, site.scope.steps)
    return site.with_blocks(block.with_rentals(rentals[block.name]) for block in renting if block.name in rentals)


def _with_series(result: ScenarioResult, run: Run, found: Evaluation) -> ScenarioResult:
    tables = defaultdict(list)
    for block in run.site.blocks:
        for name, rows in block.tables(run.dispatch, run.states[block.name]).items():
            tables[name].append(rows)
    return replace(
        result,
        timeseries=found.timeseries,
        balances=found.balances,
        prices=found.prices,
        tables={name: pd.concat(rows, ignore_index=True) for name, rows in tables.items()},
        services=_services(run),
        rentals=_rental_tables(run.site),
    )


def _services(run: Run) -> tuple[Service, ...]:
    return tuple(service for block in having(run.site.blocks, Serves) for service in block.services(run.dispatch))


def _rental_tables(site: Site) -> dict[str, RentalTables]:
    simulated = {block.name: found for block in having(site.blocks, Rents) if (found := block.rental_log())}
    return {
        name: RentalTables(log_frame(log, site.scope.axis), rentals.processes, rentals.demand)
        for name, (log, rentals) in simulated.items()
    }


def _objective(optimum: Optimum, figures: dict[str, Any]) -> float:
    """The solver's own figure where one solve has decided all. Else, as under `rh`, that of the result."""
    finance = optimum.sites[0].scope.finance
    if optimum.objective is None:
        return figures["totex_dis"] / finance.annuity() if finance.compensate else figures["opex_sim"]
    return optimum.objective * (finance.runs_per_year if finance.compensate else 1)
