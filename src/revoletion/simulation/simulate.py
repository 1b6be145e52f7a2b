"""A scenario's way from its rentals through its horizons to its result."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from revoletion.blocks.base import Block, Figures
from revoletion.common.errors import InputError, SolveError
from revoletion.common.messages import collecting_warnings, get_logger
from revoletion.common.stopwatch import Stopwatch
from revoletion.economics.ledger import Ledger
from revoletion.evaluation.figures import evaluate
from revoletion.evaluation.results import (
    SUCCESSFUL,
    BlockInfo,
    GraphNode,
    RentalTables,
    ScenarioResult,
    SystemGraph,
    summary_series,
)
from revoletion.inputs.fleets.log_file import log_frame
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.scope import SITE, HorizonSteps
from revoletion.simulation.diagnosis import diagnose
from revoletion.simulation.horizon import PredictionHorizon, States
from revoletion.simulation.scenario import Scenario
from revoletion.solve.backends import Solver
from revoletion.solve.options import Solution, SolverOptions
from revoletion.solve.pyomo_model import lp_text

logger = get_logger(__name__)

_WARM_UP_HOURS = 168

Progress = Callable[[int, int], None]  # horizons done, and how many there are


def simulate(
    scenario: Scenario, options: SolverOptions, *, dump_model: bool = False, progress: Progress | None = None
) -> ScenarioResult:
    """A scenario without an optimum gives a result that says why. Nothing is written."""
    with collecting_warnings(scenario.name) as warnings:
        result = _Simulation(scenario, options, dump_model).run(progress)
    return replace(result, warnings=(*scenario.warnings, *warnings))


@dataclass
class _Unsolved(Exception):
    horizon: PredictionHorizon
    solution: Solution


@dataclass
class _Simulation:
    scenario: Scenario
    options: SolverOptions
    dump_model: bool

    def __post_init__(self) -> None:
        self.scope = self.scenario.scope
        self.blocks: Sequence[Block] = self.scenario.blocks
        self.stopwatch = Stopwatch()
        self.solver = Solver(self.options, self.stopwatch)
        self.ledger = Ledger(self.scope.finance)
        self.dispatch = Dispatch(self.scope.axis.part(0, self.scope.steps), self.scope.run)
        self.graph: SystemGraph | None = None
        self.lp: str | None = None
        self.solver_cost: float | None = None  # under `go`
        self.mip_gap: float | None = None

    def run(self, progress: Progress | None) -> ScenarioResult:
        try:
            with self.stopwatch("mobility"):
                self._simulate_rentals()
            for block in self.blocks:
                self.ledger.buy(*block.assets)
                block.declare(self.ledger)
            states = self._solve_run(progress)
        except SolveError as error:
            return self._result(error.status, error.message, {})
        except InputError as error:  # such as a draw of more requests than the limit allows
            return self._result("failed", str(error), {})
        with self.stopwatch("evaluate"):
            for block in self.blocks:
                block.warn(self.dispatch)
            found = evaluate(self.scope, self.blocks, self.ledger, self.dispatch, states)
        found.figures[SITE] |= {"objective_opt": self._objective(found.figures[SITE])}
        if self.mip_gap is not None:
            found.figures[SITE]["mip_gap"] = self.mip_gap
        result = self._result(SUCCESSFUL, None, found.figures)
        return replace(
            result,
            timeseries=found.timeseries,
            cashflows=found.cashflows,
            balances=found.balances,
            prices=found.prices,
            tables=self._tables(states),
            services=tuple(service for block in self.blocks for service in block.services(self.dispatch)),
        )

    def _tables(self, states: States) -> dict[str, pd.DataFrame]:
        parts = defaultdict(list)
        for block in self.blocks:
            for name, rows in block.tables(self.dispatch, states[block.name]).items():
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

    def _solve_run(self, progress: Progress | None) -> States:
        states = self._start()
        try:
            return self._solve_horizons(self.scope.horizons(), states, self.dispatch, progress)
        except _Unsolved as failure:
            if failure.solution.status != "time_limit" and (states_in_sum := self._solve_balanced_in_sum(states)):
                return states_in_sum
            raise self._diagnose(failure) from None

    def _start(self) -> States:
        states: States = {block.name: block.start() for block in self.blocks}
        if not any(block.warms_up for block in self.blocks):
            return states
        week = self.scope.horizons(min(self.scope.steps, max(round(_WARM_UP_HOURS / self.scope.axis.dt), 1)))
        if self.scope.rolling:
            try:
                ends = self._solve_horizons(week, states, Dispatch(self.dispatch.axis, self.dispatch.span), None)
            except _Unsolved as failure:
                raise self._diagnose(failure) from None
        else:
            with self.stopwatch("mobility"):
                ends = PredictionHorizon(self.scope, self.blocks, self.ledger, week[0], states).states
        return {b.name: b.after_warm_up(ends[b.name]) if b.warms_up else states[b.name] for b in self.blocks}

    def _solve_balanced_in_sum(self, states: States) -> States | None:
        """A unit that is away at the run's end may be unable to end as it began, where the fleet as a whole can."""
        strict = self.blocks
        loose = {block.name: copy for block in strict if (copy := block.balanced_in_sum())}
        if not loose:
            return None
        self.blocks = [loose.get(block.name, block) for block in strict]
        try:
            states = self._solve_horizons(self.scope.horizons(), states, self.dispatch, None)
        except _Unsolved:
            self.blocks = strict
            return None
        logger.caveat(
            "Not every unit of %s can end the run as full as it began, so only the fleet as a whole does; simulate "
            "whole weeks that begin while all units are at base",
            " and ".join(loose),
        )
        return states

    def _solve_horizons(
        self, horizons: Sequence[HorizonSteps], states: States, dispatch: Dispatch, progress: Progress | None
    ) -> States:
        for done, steps in enumerate(horizons):
            if progress:
                progress(done, len(horizons))
            with self.stopwatch("mobility"):
                horizon = PredictionHorizon(self.scope, self.blocks, self.ledger, steps, states)
            kept = self._solve(horizon)
            with self.stopwatch("evaluate"):
                dispatch.take(kept)
                states = horizon.advance(kept)
        return states

    def _diagnose(self, failure: "_Unsolved") -> SolveError:
        with self.stopwatch("diagnose"):
            return SolveError(*diagnose(failure.horizon, failure.solution, self.solver.options))

    def _solve(self, horizon: PredictionHorizon) -> Dispatch:
        with self.stopwatch("build"):
            net = horizon.build()
        try:
            self.graph = self.graph or _graph(net)
            solution = self.solver.solve(net)
            if self.dump_model and (self.lp is None or solution.status != SUCCESSFUL):
                self.lp = lp_text(net)  # of the first horizon, or of the one that fails
            if solution.status != SUCCESSFUL:
                raise _Unsolved(horizon, solution)
            if not self.scope.rolling:
                self.solver_cost = net.ledger_cost(solution.objective, solution.values)
            if solution.mip_gap is not None:
                self.mip_gap = max(self.mip_gap or 0, solution.mip_gap)
            return horizon.keep(net, solution.values)
        finally:
            net.release()

    def _objective(self, figures: dict[str, Any]) -> float:
        """Under `go` it is the solver's own figure. Horizons overlap, so under `rh` it is that of the kept steps."""
        finance = self.ledger.finance
        if self.solver_cost is None:
            return figures["totex_dis"] / finance.annuity() if finance.compensate else figures["opex_sim"]
        return (self.solver_cost + self.ledger.fixed_objective()) * (finance.runs_per_year if finance.compensate else 1)

    def _rental_tables(self) -> Iterator[tuple[str, RentalTables]]:
        for block in self.blocks:
            if simulated := block.rental_log():
                log, rentals = simulated
                yield block.name, RentalTables(log_frame(log, self.scope.axis), rentals.processes, rentals.demand)

    def _result(self, status: str, exception: str | None, figures: Figures) -> ScenarioResult:
        scope = self.scope
        outcome = {"status": status, "exception": exception, "solver": self.solver.used}
        place = {"timezone": scope.place.timezone, "country": scope.place.country}
        summary = {SITE: outcome | scope.params.echo() | place | figures.get(SITE, {})}
        for block in self.blocks:
            summary[block.name] = {"class": type(block).__name__} | block.params.echo() | figures.get(block.name, {})
            summary |= {part: figures[part] for part in block.parts if part in figures}
        return ScenarioResult(
            self.scenario.name,
            status,
            summary_series(summary),
            exception,
            blocks=tuple(BlockInfo(b.name, type(b).__name__, b.role.value, b.parts) for b in self.blocks),
            rentals=dict(self._rental_tables()),
            graph=self.graph,
            lp=self.lp,
            seconds=dict(self.stopwatch.seconds),
        )


def _graph(net: Network) -> SystemGraph:
    positions = {node: position for position, node in enumerate(net.keys)}
    return SystemGraph(
        tuple(GraphNode(*key, type(node).__name__) for node, key in net.keys.items()),
        tuple((positions[source], positions[target]) for source, target in net.system.flows()),
    )
