"""From solved runs to a `ScenarioResult`, with the scenario's own spelling of its keys."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from revoletion.blocks.abilities import Rents, Serves, having
from revoletion.blocks.base import Block, Role
from revoletion.evaluation.figures import Evaluation
from revoletion.evaluation.results import Assumption, BlockInfo, RentalTables, ScenarioResult, summary_series
from revoletion.inputs.fleets.log_file import log_frame
from revoletion.model.figures import Figures
from revoletion.model.scope import SITE
from revoletion.model.service import Service
from revoletion.simulation.design import design_of
from revoletion.simulation.lifespans import as_aged
from revoletion.simulation.optimiser import Optimiser, Run
from revoletion.simulation.project import Project
from revoletion.simulation.scenario import Scenario
from revoletion.simulation.site import Site


@dataclass(frozen=True)
class ResultMaker:
    scenario: Scenario
    optimiser: Optimiser
    status: str
    exception: str | None

    def unsolved(self, sites: Sequence[Site]) -> ScenarioResult:
        blocks = list({block.name: block for site in sites for block in site.blocks}.values())
        return replace(self._result(self.scenario.echo(), blocks, {}), rentals=_rental_tables(sites[-1]))

    def solved(self, runs: Sequence[Run], operation: Sequence[Evaluation]) -> ScenarioResult:
        """Of one case, with a run for each stage."""
        project = Project([replace(run, site=as_aged(run)) for run in runs], operation)
        project.warn()
        by_stage = [project.of_stage(position) for position in range(len(project.stages))]
        whole, stages = project.of_whole(by_stage), {}
        for stage, run, found, accounts in zip(project.stages, runs, operation, by_stage, strict=False):
            result = self._result(run.site.echo(), run.site.blocks, accounts.figures)
            stages[stage.year] = replace(_with_series(result, run, found), cashflows=accounts.cashflows)
        result = self._result(self.scenario.echo(runs[0].site.case), project.blocks, whole.figures)
        shares = zip(runs, project.shares, strict=True)
        return replace(
            _with_series(result, runs[-1], operation[-1]),
            cashflows=whole.cashflows,
            purchases=project.purchases(),
            design=design_of(runs),
            services=tuple(own.times(share) for run, share in shares for own in _services(run)),
            stages=stages,
        )

    def _result(self, echo: Figures, blocks: Sequence[Block], figures: Figures) -> ScenarioResult:
        place, spelling = self.scenario.scope.place, self.scenario.spelling
        head = {"status": self.status, "exception": self.exception, "solver": self.optimiser.solver.used}
        found: dict[str, Any] = {"timezone": place.timezone, "country": place.country} | figures.get(SITE, {})
        summary = {SITE: head | spelling.echo(SITE, echo[SITE]) | found}
        for block in blocks:
            given = spelling.echo(block.name, echo[block.name])
            rows = block.summary(figures)
            summary |= {block.name: {}} | rows
            summary[block.name] = {"class": type(block).__name__} | given | rows.get(block.name, {})
        return ScenarioResult(
            self.scenario.name,
            self.status,
            summary_series(summary),
            self.exception,
            blocks=tuple(BlockInfo.of(block) for block in blocks if block.role is not Role.GROUP),
            assumptions=tuple(self._assumptions(echo, blocks)),
            graph=self.optimiser.graph,
            lp=self.optimiser.lp,
        )

    def _assumptions(self, echo: Figures, blocks: Sequence[Block]) -> Iterator[Assumption]:
        parts = {name: params for site in self.scenario.sites for name, params in site.parts.items() if name in echo}
        for name, params in ({SITE: self.scenario.scope.params} | {b.name: b.params for b in blocks} | parts).items():
            for key, spelt in self.scenario.spelling.keys(name, echo[name]).items():
                is_own = key in params.declarations()  # and not of the placement, which is echoed only if given
                unit = params.unit_of(key) if is_own else ""
                yield Assumption(name, spelt, echo[name][key], unit, key in params.cells or not is_own)


def with_figures(result: ScenarioResult, more: Figures) -> ScenarioResult:
    figures: Figures = defaultdict(dict)
    for (block, key), value in zip(result.summary.index, result.summary.tolist(), strict=True):
        figures[block][key] = value
    return replace(result, summary=summary_series({block: own | more.get(block, {}) for block, own in figures.items()}))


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
