"""A scenario's way from its rentals through its solves to its result."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from revoletion.blocks.base import Block, Figures, Role
from revoletion.common.errors import InputError, SolveError
from revoletion.common.stopwatch import Stopwatch
from revoletion.common.warnings import collecting_warnings, warnings_with, worded
from revoletion.economics.ledger import Asset
from revoletion.evaluation.figures import Evaluation, evaluate
from revoletion.evaluation.results import (
    SUCCESSFUL,
    Assumption,
    BlockInfo,
    RentalTables,
    ScenarioResult,
    summary_series,
)
from revoletion.evaluation.site_warnings import warn_of_short_sizing, warn_of_site
from revoletion.inputs.fleets.log_file import log_frame
from revoletion.model.scope import SITE
from revoletion.simulation.diagnosis import diagnose
from revoletion.simulation.edges import warn_if_edges_decide
from revoletion.simulation.optimiser import Optimiser, Optimum, Progress, Unsolved
from revoletion.simulation.periods import JointProblem
from revoletion.simulation.refinement import refined_optima
from revoletion.simulation.scenario import Scenario
from revoletion.simulation.site import Site
from revoletion.simulation.stages.figures import blocks_of, project_figures
from revoletion.simulation.typical.sizing import TypicalSizing
from revoletion.solve.options import SolverOptions


def simulate(
    scenario: Scenario, options: SolverOptions, *, dump_model: bool = False, progress: Progress | None = None
) -> ScenarioResult:
    """A scenario without an optimum gives a result that says why. Nothing is written."""
    with collecting_warnings(scenario.name) as warnings, warnings_with(spell=scenario.spelling.key):
        result = _Simulation(scenario, options, dump_model, progress).run()
    return replace(result, warnings=worded([*scenario.warnings, *warnings]))


class _Simulation:
    def __init__(self, scenario: Scenario, options: SolverOptions, dump_model: bool, progress: Progress | None) -> None:
        self.scenario = scenario
        self.sites: Sequence[Site] = scenario.sites
        self.stopwatch = Stopwatch()
        self.optimiser = Optimiser(options, self.stopwatch, dump_model, progress)
        self.typical: TypicalSizing | None = None

    def run(self) -> ScenarioResult:
        try:
            with self.stopwatch("mobility"):
                self.sites = [_with_rentals(site) for site in self.sites]
            if selection := self.sites[0].selection:
                self.typical = TypicalSizing(self.optimiser, self.sites, selection)
            optima = refined_optima(self._solve, self.sites)
        except Unsolved as failure:
            return self._unsolved(*self._diagnose(failure))
        except SolveError as error:
            return self._unsolved(error.status, error.message)
        except InputError as error:  # such as a draw of more requests than the limit allows
            return self._unsolved("failed", str(error))
        warn_of_short_sizing(self.scenario.scope, [block for site in self.sites for block in site.blocks])
        stopped = next((optimum.stopped for optimum in optima if optimum.stopped), None)
        outcome = self._diagnose(stopped) if stopped else (SUCCESSFUL, None)
        with self.stopwatch("evaluate"):
            result = self._solved(optima, [self._evaluate(optimum) for optimum in optima], outcome)
        return replace(result, seconds=dict(self.stopwatch.seconds))

    def _solve(self, sites: Sequence[Site], revised: Iterable[Asset]) -> list[Optimum]:
        if self.typical and (optima := self.typical.solve(sites, revised)):
            return optima
        if self.scenario.scope.stage:
            return JointProblem(self.optimiser, sites).solve()
        return [self.optimiser.solve(sites[0], revised)]

    def _diagnose(self, failure: Unsolved) -> tuple[str, str]:
        with self.stopwatch("diagnose"):
            message = diagnose(failure.horizon, failure.solution, self.optimiser.solver.options)
        return message.code, str(replace(message, spell=self.scenario.spelling.key))

    def _evaluate(self, optimum: Optimum) -> Evaluation:
        scope, blocks = optimum.site.scope, optimum.site.blocks
        with warnings_with(stages=(scope.stage.year,) if scope.stage else ()):
            for block in blocks:
                block.warn(optimum.dispatch)
            found = evaluate(scope, blocks, optimum.ledger, optimum.dispatch, optimum.states)
            warn_of_site(scope, blocks, optimum.dispatch, found.figures[SITE])
            if not optimum.stopped:
                warn_if_edges_decide(self.optimiser, optimum)
        return found

    def _solved(
        self, optima: Sequence[Optimum], found: Sequence[Evaluation], outcome: tuple[str, str | None]
    ) -> ScenarioResult:
        is_staged = bool(self.scenario.scope.stage)
        figures, cashflows = project_figures(optima, found) if is_staged else (found[0].figures, found[0].cashflows)
        figures[SITE]["objective_opt"] = _objective(optima, figures[SITE])
        figures[SITE] |= self.typical.figures(figures[SITE]["totex_dis"]) if self.typical else {}
        if gaps := [optimum.mip_gap for optimum in optima if optimum.mip_gap is not None]:
            figures[SITE]["mip_gap"] = max(gaps)
        whole = self._result(outcome, self.scenario.echo(), blocks_of(optima), figures)
        if not is_staged:
            return _with_series(whole, optima[0], found[0])
        stages = {}
        for optimum, own in zip(optima, found, strict=True):
            site = optimum.site
            assert site.scope.stage
            stages[site.scope.stage] = _with_series(
                self._result(outcome, site.echo(), site.blocks, own.figures), optimum, own
            )
        services = tuple(
            replace(service, asked=service.asked * share, missed=service.missed * share)
            for stage, result in stages.items()
            for share in [(stage.stop - stage.start) / self.scenario.scope.params.prj_duration]
            for service in result.services
        )
        return replace(
            _with_series(whole, optima[-1], found[-1]),
            cashflows=cashflows,
            services=services,
            stages={stage.year: result for stage, result in stages.items()},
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
            summary[block.name] = {"class": type(block).__name__} | given | dict(block.summary(figures))
            summary |= {part: figures[part] for part in block.parts if part in figures}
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
    fleets = [fleet for block in site.blocks if (fleet := block.rental_fleet())]
    if not fleets:
        return site
    from revoletion.mobility.rentals.simulation import simulate_rentals

    rentals = simulate_rentals(fleets, site.scope.axis, site.scope.params.seed, site.scope.steps)
    return site.with_blocks({b.name: b.with_rentals(rentals[b.name]) for b in site.blocks if b.name in rentals})


def _with_series(result: ScenarioResult, optimum: Optimum, found: Evaluation) -> ScenarioResult:
    tables = defaultdict(list)
    for block in optimum.site.blocks:
        for name, rows in block.tables(optimum.dispatch, optimum.states[block.name]).items():
            tables[name].append(rows)
    return replace(
        result,
        timeseries=found.timeseries,
        cashflows=found.cashflows,
        balances=found.balances,
        prices=found.prices,
        tables={name: pd.concat(rows, ignore_index=True) for name, rows in tables.items()},
        services=tuple(service for block in optimum.site.blocks for service in block.services(optimum.dispatch)),
        rentals=_rental_tables(optimum.site),
    )


def _rental_tables(site: Site) -> dict[str, RentalTables]:
    simulated = {block.name: found for block in site.blocks if (found := block.rental_log())}
    return {
        name: RentalTables(log_frame(log, site.scope.axis), rentals.processes, rentals.demand)
        for name, (log, rentals) in simulated.items()
    }


def _objective(optima: Sequence[Optimum], figures: dict[str, Any]) -> float:
    """The solver's own figure where one solve has decided all. Else, as under `rh`, that of the result."""
    finance = optima[0].ledger.finance
    if optima[0].solver_cost is None:
        return figures["totex_dis"] / finance.annuity() if finance.compensate else figures["opex_sim"]
    cost = sum((optimum.solver_cost or 0) + optimum.ledger.fixed_objective() for optimum in optima)
    return cost * (finance.runs_per_year if finance.compensate else 1)
