"""A scenario's way from its rentals through its horizons to its result."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from revoletion.blocks.base import Block, Figures
from revoletion.common.errors import InputError
from revoletion.common.messages import collecting_warnings
from revoletion.common.stopwatch import Stopwatch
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
from revoletion.simulation.refinement import refined_optimum
from revoletion.simulation.scenario import Scenario
from revoletion.solve.options import SolverOptions


def simulate(
    scenario: Scenario, options: SolverOptions, *, dump_model: bool = False, progress: Progress | None = None
) -> ScenarioResult:
    """A scenario without an optimum gives a result that says why. Nothing is written."""
    with collecting_warnings(scenario.name) as warnings:
        result = _Simulation(scenario, options, dump_model, progress).run()
    return replace(result, warnings=(*scenario.warnings, *warnings))


class _Simulation:
    def __init__(self, scenario: Scenario, options: SolverOptions, dump_model: bool, progress: Progress | None) -> None:
        self.scenario, self.scope = scenario, scenario.scope
        self.blocks: Sequence[Block] = scenario.blocks
        self.stopwatch = Stopwatch()
        self.optimiser = Optimiser(options, self.stopwatch, dump_model, progress)

    def run(self) -> ScenarioResult:
        try:
            with self.stopwatch("mobility"):
                self._simulate_rentals()
            optimum = refined_optimum(self.optimiser, replace(self.scenario.site, blocks=tuple(self.blocks)))
        except Unsolved as failure:
            return self._result(*self._diagnose(failure), {})
        except InputError as error:  # such as a draw of more requests than the limit allows
            return self._result("failed", str(error), {})
        warn_of_short_sizing(self.scope, self.blocks)
        self.blocks = optimum.site.blocks
        with self.stopwatch("evaluate"):
            found = self._evaluate(optimum)
        status, exception = self._diagnose(optimum.stopped) if optimum.stopped else (SUCCESSFUL, None)
        return replace(
            self._result(status, exception, found.figures),
            timeseries=found.timeseries,
            cashflows=found.cashflows,
            balances=found.balances,
            prices=found.prices,
            tables=self._tables(optimum),
            services=tuple(service for block in self.blocks for service in block.services(optimum.dispatch)),
        )

    def _evaluate(self, optimum: Optimum) -> Evaluation:
        for block in self.blocks:
            block.warn(optimum.dispatch)
        found = evaluate(self.scope, self.blocks, optimum.ledger, optimum.dispatch, optimum.states)
        site = found.figures[SITE]
        site["objective_opt"] = _objective(optimum, site)
        if optimum.mip_gap is not None:
            site["mip_gap"] = optimum.mip_gap
        warn_of_site(self.scope, self.blocks, optimum.dispatch, site)
        if not optimum.stopped:
            warn_if_edges_decide(self.optimiser, optimum)
        return found

    def _diagnose(self, failure: Unsolved) -> tuple[str, str]:
        with self.stopwatch("diagnose"):
            return diagnose(failure.horizon, failure.solution, self.optimiser.solver.options)

    def _tables(self, optimum: Optimum) -> dict[str, pd.DataFrame]:
        parts = defaultdict(list)
        for block in self.blocks:
            for name, rows in block.tables(optimum.dispatch, optimum.states[block.name]).items():
                parts[name].append(rows)
        return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}

    def _simulate_rentals(self) -> None:
        fleets = [fleet for block in self.blocks if (fleet := block.rental_fleet())]
        if fleets:
            from revoletion.mobility.rentals.simulation import simulate_rentals

            rentals = simulate_rentals(fleets, self.scope.axis, self.scope.params.seed, self.scope.steps)
            self.blocks = [
                block.with_rentals(rentals[block.name]) if block.name in rentals else block for block in self.blocks
            ]

    def _assumptions(self) -> Iterator[Assumption]:
        for name, params in ({SITE: self.scope.params} | {b.name: b.params for b in self.scenario.blocks}).items():
            for key, value in params.echo().items():
                yield Assumption(name, key, value, params.unit_of(key), key in params.cells)

    def _rental_tables(self) -> Iterator[tuple[str, RentalTables]]:
        for block in self.blocks:
            if simulated := block.rental_log():
                log, rentals = simulated
                yield block.name, RentalTables(log_frame(log, self.scope.axis), rentals.processes, rentals.demand)

    def _result(self, status: str, exception: str | None, figures: Figures) -> ScenarioResult:
        scope = self.scope
        outcome = {"status": status, "exception": exception, "solver": self.optimiser.solver.used}
        place = {"timezone": scope.place.timezone, "country": scope.place.country}
        summary = {SITE: outcome | scope.params.echo() | place | figures.get(SITE, {})}
        pairs = zip(self.scenario.blocks, self.scenario.site.layout.entries, strict=True)
        typed = {block.name: block.params.echo() | entry.echo() for block, entry in pairs}
        for block in self.blocks:
            summary[block.name] = {"class": type(block).__name__} | typed[block.name] | figures.get(block.name, {})
            summary |= {part: figures[part] for part in block.parts if part in figures}
        return ScenarioResult(
            self.scenario.name,
            status,
            summary_series(summary),
            exception,
            blocks=tuple(map(BlockInfo.of, self.blocks)),
            assumptions=tuple(self._assumptions()),
            rentals=dict(self._rental_tables()),
            graph=self.optimiser.graph,
            lp=self.optimiser.lp,
            seconds=dict(self.stopwatch.seconds),
        )


def _objective(optimum: Optimum, figures: dict[str, Any]) -> float:
    """Under `go` it is the solver's own figure. Horizons overlap, so under `rh` it is that of the kept steps."""
    finance = optimum.ledger.finance
    if optimum.solver_cost is None:
        return figures["totex_dis"] / finance.annuity() if finance.compensate else figures["opex_sim"]
    return (optimum.solver_cost + optimum.ledger.fixed_objective()) * (
        finance.runs_per_year if finance.compensate else 1
    )
