"""From a site's blocks to their optimum: through the warm-up and every horizon."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from revoletion.blocks.sizing import declare_embodied
from revoletion.common.stopwatch import Stopwatch
from revoletion.common.warnings import caveat
from revoletion.economics.ledger import Asset, Ledger
from revoletion.economics.parameters import block_finance
from revoletion.evaluation.results import SUCCESSFUL, GraphNode, SystemGraph
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.scope import HorizonSteps
from revoletion.simulation.horizon import PredictionHorizon, States
from revoletion.simulation.site import Site
from revoletion.solve.backends import Solver
from revoletion.solve.options import Solution, SolverOptions
from revoletion.solve.pyomo_model import lp_text

_WARM_UP_HOURS = 168

Progress = Callable[[int, int], None]  # horizons done, and how many there are


@dataclass
class Unsolved(Exception):
    """A horizon without a solution, which can be diagnosed."""

    horizon: PredictionHorizon
    solution: Solution


@dataclass
class Optimum:
    site: Site
    ledger: Ledger
    dispatch: Dispatch
    first_states: States
    states: States  # at the end
    solver_cost: float | None = None  # under `go`
    mip_gap: float | None = None
    stopped: Unsolved | None = None  # the first solve that the time limit ended with a feasible solution


def ledger_of(site: Site, revised: Iterable[Asset] = ()) -> Ledger:
    """`revised` assets take the place of the blocks' own."""
    ledger = Ledger(site.scope.finance)
    for block in site.blocks:
        ledger.open(block.name, block.parts, block_finance(block.params, ledger.finance))
        ledger.buy(*block.assets)
        block.declare(ledger)
        declare_embodied(ledger, block)
    ledger.buy(*revised)
    return ledger


class Optimiser:
    def __init__(
        self, options: SolverOptions, stopwatch: Stopwatch, dump_model: bool, progress: Progress | None
    ) -> None:
        self.stopwatch = stopwatch
        self.solver = Solver(options, stopwatch)
        self.graph: SystemGraph | None = None
        self.lp: str | None = None
        self._dump_model, self._progress = dump_model, progress

    def solve(self, site: Site, revised: Iterable[Asset] = ()) -> Optimum:
        """Raises Unsolved."""
        ledger = ledger_of(site, revised)
        horizons, states = site.scope.horizons(), self.start(site, ledger)
        try:
            return self._play(site, ledger, states, horizons, self._progress)
        except Unsolved as failure:
            warmed = [block.name for block in site.blocks if block.warms_up]
            if not warmed or failure.solution.status == "time_limit":
                raise
            try:
                optimum = self._play(site, ledger, {b.name: b.start() for b in site.blocks}, horizons, self._progress)
            except Unsolved:
                raise failure from None
        caveat(
            "cold_start",
            "The run works only if %s starts at its target, not at the level with which its first week ends. So the "
            "site may fall behind from week to week; simulate longer, or add supply",
            " and ".join(warmed),
        )
        return optimum

    def start(self, site: Site, ledger: Ledger) -> States:
        """Each block's state as the run begins."""
        scope, blocks = site.scope, site.blocks
        states: States = {block.name: block.start() for block in blocks}
        if not any(block.warms_up for block in blocks):
            return states
        week = scope.horizons(min(scope.steps, max(round(_WARM_UP_HOURS / scope.axis.dt), 1)))
        if scope.rolling:
            ends = self._play(site, ledger, states, week, None).states
        else:
            with self.stopwatch("mobility"):
                ends = PredictionHorizon(site, ledger, week[0], states).states
        return {b.name: b.after_warm_up(ends[b.name]) if b.warms_up else states[b.name] for b in blocks}

    def _play(
        self,
        site: Site,
        ledger: Ledger,
        states: States,
        horizons: Sequence[HorizonSteps],
        progress: Progress | None,
    ) -> Optimum:
        scope = site.scope
        optimum = Optimum(site, ledger, Dispatch(scope.axis.part(0, scope.steps), scope.run), states, states)
        for done, steps in enumerate(horizons):
            if progress:
                progress(done, len(horizons))
            with self.stopwatch("mobility"):
                horizon = PredictionHorizon(site, ledger, steps, optimum.states)
            kept = self._solve_horizon(horizon, optimum)
            with self.stopwatch("evaluate"):
                optimum.dispatch.take(kept)
                optimum.states = horizon.advance(kept)
        return optimum

    def solve_network(self, net: Network, shown: Network | None) -> Solution:
        """The graph of `shown` is kept to draw. The model is kept with it, or if it has no solution."""
        self.graph = _graph(shown) if shown else self.graph
        solution = self.solver.solve(net)
        if self._dump_model and (shown or not solution.values):
            self.lp = lp_text(net)
        return solution

    def _solve_horizon(self, horizon: PredictionHorizon, optimum: Optimum) -> Dispatch:
        with self.stopwatch("build"):
            net = horizon.build()
        try:
            solution = self.solve_network(net, net if horizon.steps.first == 0 else None)
            if solution.status != SUCCESSFUL:
                if not (solution.status == "time_limit" and solution.values):
                    raise Unsolved(horizon, solution)
                optimum.stopped = optimum.stopped or Unsolved(horizon, solution)
            if not horizon.scope.rolling:
                optimum.solver_cost = net.ledger_cost(solution.objective, solution.values)
            if solution.mip_gap is not None:
                optimum.mip_gap = max(optimum.mip_gap or 0, solution.mip_gap)
            return horizon.keep(net, solution.values)
        finally:
            net.release()


def _graph(net: Network) -> SystemGraph:
    positions = {node: position for position, node in enumerate(net.keys)}
    return SystemGraph(
        tuple(GraphNode(*key, type(node).__name__) for node, key in net.keys.items()),
        tuple((positions[source], positions[target]) for source in net.keys for target in source.outputs),
    )
