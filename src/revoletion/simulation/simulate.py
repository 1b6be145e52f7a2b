"""A scenario's way from its rentals through its horizons to its result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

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
from revoletion.model.scope import SITE
from revoletion.simulation.diagnosis import diagnose
from revoletion.simulation.horizon import PredictionHorizon, States
from revoletion.simulation.scenario import Scenario
from revoletion.solve.backends import Solver
from revoletion.solve.options import SolverOptions
from revoletion.solve.pyomo_model import lp_text

logger = get_logger(__name__)

Progress = Callable[[int, int], None]  # horizons done, and how many there are


def simulate(
    scenario: Scenario, options: SolverOptions, *, dump_model: bool = False, progress: Progress | None = None
) -> ScenarioResult:
    """A scenario without an optimum gives a result that says why. Nothing is written."""
    with collecting_warnings(scenario.name) as warnings:
        result = _Simulation(scenario, options, dump_model).run(progress)
    return replace(result, warnings=(*scenario.warnings, *warnings))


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
            states = self._solve_horizons(progress)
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
            result, timeseries=found.timeseries, cashflows=found.cashflows, balances=found.balances, prices=found.prices
        )

    def _simulate_rentals(self) -> None:
        fleets = [fleet for block in self.blocks if (fleet := block.rental_fleet())]
        if fleets:
            from revoletion.mobility.rentals.simulation import simulate_rentals

            rentals = simulate_rentals(fleets, self.scope.axis, self.scope.params.seed, self.scope.steps)
            self.blocks = [
                block.with_rentals(rentals[block.name]) if block.name in rentals else block for block in self.blocks
            ]

    def _solve_horizons(self, progress: Progress | None) -> States:
        states: States = {block.name: block.start() for block in self.blocks}
        horizons = self.scope.horizons()
        for done, steps in enumerate(horizons):
            if progress:
                progress(done, len(horizons))
            with self.stopwatch("mobility"):
                horizon = PredictionHorizon(self.scope, self.blocks, self.ledger, steps, states)
            kept = self._solve(horizon)
            with self.stopwatch("evaluate"):
                self.dispatch.take(kept)
                states = horizon.advance(kept)
        return states

    def _solve(self, horizon: PredictionHorizon) -> Dispatch:
        with self.stopwatch("build"):
            net = horizon.build()
        try:
            self.graph = self.graph or _graph(net)
            solution = self.solver.solve(net)
            if self.dump_model and (self.lp is None or solution.status != SUCCESSFUL):
                self.lp = lp_text(net)  # of the first horizon, or of the one that fails
            if solution.status != SUCCESSFUL:
                with self.stopwatch("diagnose"):
                    raise SolveError(*diagnose(horizon, solution, self.solver.options))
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
