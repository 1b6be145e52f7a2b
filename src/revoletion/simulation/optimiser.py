"""One solve of a site as it stands: through the warm-up and every horizon."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from revoletion.common.stopwatch import Stopwatch
from revoletion.common.time_axis import WARM_UP_HOURS
from revoletion.evaluation.results import SUCCESSFUL, GraphNode, SystemGraph
from revoletion.model.case import Case
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.scope import HorizonSteps
from revoletion.simulation.horizon import PredictionHorizon, States
from revoletion.simulation.site import Site
from revoletion.solve.backends import Solver
from revoletion.solve.options import Solution, SolverOptions
from revoletion.solve.pyomo_model import lp_text

Progress = Callable[[int, int], None]  # horizons done, and how many there are


@dataclass
class Unsolved(Exception):
    """A horizon without a solution, which can be diagnosed."""

    horizon: PredictionHorizon
    solution: Solution


@dataclass
class Run:
    """How a site is operated, with its sizes."""

    site: Site
    dispatch: Dispatch
    first_states: States
    states: States  # at the end

    @property
    def position(self) -> int:
        return self.site.position


@dataclass
class Optimum:
    runs: list[Run] = field(default_factory=list)  # one for each case and stage
    objective: float | None = None  # the cost of the simulated time, if one solve has decided all
    mip_gap: float | None = None
    taper_excess: float | None = None  # the most that a better schedule on switched chargers could save
    stopped: Unsolved | None = None  # the first solve that the time limit ended with a feasible solution

    @property
    def sites(self) -> list[Site]:
        return [run.site for run in self.runs]

    @property
    def by_case(self) -> dict[Case, list[Run]]:
        """The heaviest first."""
        return {
            case: [run for run in self.runs if run.site.case == case] for case in (site.case for site in self.sites)
        }

    @property
    def lead_runs(self) -> list[Run]:
        return next(iter(self.by_case.values()))

    def note(self, mip_gap: float | None, stopped: Unsolved | None) -> None:
        """How a solve that it rests on has ended."""
        self.mip_gap = self.mip_gap if mip_gap is None else max(self.mip_gap or 0, mip_gap)
        self.stopped = self.stopped or stopped


class Optimiser:
    def __init__(
        self, options: SolverOptions, stopwatch: Stopwatch, dump_model: bool, progress: Progress | None
    ) -> None:
        self.stopwatch = stopwatch
        self.solver = Solver(options, stopwatch)
        self.graph: SystemGraph | None = None
        self.lp: str | None = None
        self._dump_model, self._progress = dump_model, progress

    def solve(self, site: Site) -> Optimum:
        """Raises Unsolved."""
        return self._play(site, self.start(site), site.scope.horizons(), self._progress)

    def operate(self, sized: Run, site: Site, optimum: Optimum) -> Run:
        """A site's whole run with the sizes of another solve, which `optimum` is told of. Raises Unsolved."""
        chosen = (asset for asset in site.ledger.assets.values() if asset.invest)
        fixed = site.with_assets(asset.built_to(sized.dispatch.size(asset)) for asset in chosen)
        whole = self.solve(replace(fixed, installations=()))
        optimum.note(whole.mip_gap, whole.stopped)
        return replace(whole.runs[0], site=site)

    def start(self, site: Site) -> States:
        """Each block's state as the run begins."""
        scope, states = site.scope, {block.name: block.start() for block in site.blocks}
        if site.starts_cold or not site.warming_up:
            return states
        week = scope.horizons(min(scope.steps, max(round(WARM_UP_HOURS / scope.axis.dt), 1)))
        if scope.rolling:
            ends = self._play(site, states, week, None).runs[0].states
        else:
            with self.stopwatch("mobility"):
                ends = PredictionHorizon(site, week[0], states).states
        return states | {block.name: block.after_warm_up(ends[block.name]) for block in site.warming_up}

    def _play(self, site: Site, states: States, horizons: Sequence[HorizonSteps], progress: Progress | None) -> Optimum:
        scope = site.scope
        run = Run(site, Dispatch(scope.axis.part(0, scope.steps), scope.run), states, states)
        optimum = Optimum([run])
        for done, steps in enumerate(horizons):
            if progress:
                progress(done, len(horizons))
            with self.stopwatch("mobility"):
                horizon = PredictionHorizon(site, steps, run.states)
            kept = self._solve_horizon(horizon, optimum)
            with self.stopwatch("evaluate"):
                run.dispatch.take(kept)
                run.states = horizon.advance(kept)
        return optimum

    def _solve_horizon(self, horizon: PredictionHorizon, optimum: Optimum) -> Dispatch:
        with self.stopwatch("build"):
            net = horizon.build()
        try:
            solution = self.solve_network(net, net if horizon.steps.first == 0 else None)
            failure = None if solution.status == SUCCESSFUL else Unsolved(horizon, solution)
            if failure and not (solution.status == "time_limit" and solution.values):
                raise failure
            optimum.note(solution.mip_gap, failure)
            if not horizon.scope.rolling:
                optimum.objective = net.ledger_cost(solution.objective, solution.values) + net.ledger.fixed_objective()
            return horizon.keep(net, solution.values)
        finally:
            net.release()

    def solve_network(self, net: Network, shown: Network | None) -> Solution:
        """The graph of `shown` is kept to draw. The model is kept with it, or if it has no solution."""
        self.graph = _graph(shown) if shown else self.graph
        solution = self.solver.solve(net)
        if self._dump_model and (shown or not solution.values):
            self.lp = lp_text(net)
        return replace(solution, values=net.without_slivers(solution.values)) if solution.values else solution


def _graph(net: Network) -> SystemGraph:
    positions = {node: position for position, node in enumerate(net.keys)}
    return SystemGraph(
        tuple(GraphNode(*key, type(node).__name__) for node, key in net.keys.items()),
        tuple((positions[source], positions[target]) for source in net.keys for target in source.outputs),
    )
