"""Several weighted periods that share their sizes, solved as one problem: stages, typical weeks, or both."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from revoletion.common.errors import SolveError
from revoletion.common.messages import joined
from revoletion.common.time_axis import Indices
from revoletion.economics.ledger import Account, Asset, Finance, Key, Ledger
from revoletion.evaluation.results import SUCCESSFUL
from revoletion.model.joint import JointNetwork, key_in
from revoletion.model.network import Network, Relaxation
from revoletion.model.rows import NOISE, Need, Term
from revoletion.model.scope import HorizonSteps
from revoletion.simulation.horizon import PredictionHorizon
from revoletion.simulation.optimiser import Optimiser, Optimum, Unsolved, ledger_of
from revoletion.simulation.site import Site
from revoletion.simulation.stages.purchases import Purchases, running_only
from revoletion.solve.options import Solution


@dataclass(frozen=True)
class Period:
    """Some steps of the run, which stand for others."""

    first: int
    steps: int
    stands_for: Indices  # the first step of each such period
    weight: float


class JointProblem:
    """Without `periods`, each site has its whole run."""

    def __init__(
        self,
        optimiser: Optimiser,
        sites: Sequence[Site],
        revised: Iterable[Asset] = (),
        periods: Sequence[Period] | None = None,
    ) -> None:
        self._optimiser, self._sites, self._periods = optimiser, sites, periods
        self._purchases = Purchases(sites) if sites[0].scope.stage else None
        self.ledgers = [ledger_of(site, running_only(site) if self._purchases else revised) for site in sites]
        self._states = [optimiser.start(site, ledger) for site, ledger in zip(sites, self.ledgers, strict=True)]
        self._first: list[tuple[str, PredictionHorizon, Network]] = []  # period of each site, which has its sizes

    def solve(self) -> list[Optimum]:
        """With `periods`, only the sizes of each optimum count. Raises Unsolved or SolveError."""
        joint = self._build()
        try:
            solution = self._optimiser.solve_network(joint, self._first[-1][2])
            if not solution.values:
                raise self._failure(solution)
            optima = []
            for site, ledger, states, (label, horizon, net) in zip(
                self._sites, self.ledgers, self._states, self._first, strict=True
            ):
                kept = horizon.keep(net, joint.values_in(label, solution.values))
                ends = states if self._periods else horizon.advance(kept)
                stopped = None if solution.status == SUCCESSFUL else Unsolved(horizon, solution)
                optima.append(Optimum(site, ledger, kept, states, ends, 0.0, solution.mip_gap, stopped))
            bought = sum(ledger.fixed_objective() for ledger in self._purchases.ledgers) if self._purchases else 0
            optima[0].solver_cost = joint.ledger_cost(solution.objective, solution.values) + bought
            return optima
        finally:
            joint.release()

    def _build(self, relaxation: Relaxation | None = None) -> JointNetwork:
        scope = self._sites[0].scope
        periods = self._periods or [Period(0, scope.steps, np.zeros(1, np.int64), 1.0)]
        with self._optimiser.stopwatch("build"):
            joint = JointNetwork(
                scope.axis, slice(0, periods[0].steps), Ledger(scope.finance), scope.params.cost_eps, relaxation
            )
            self._first = [self._add_site(joint, position, periods) for position in range(len(self._sites))]
            if self._purchases:
                self._purchases.build(joint, [label for label, _, _ in self._first])
        return joint

    def _add_site(
        self, joint: JointNetwork, position: int, periods: Sequence[Period]
    ) -> tuple[str, PredictionHorizon, Network]:
        site, ledger = self._sites[position], self.ledgers[position]
        year, built = site.scope.stage.year if site.scope.stage else "run", []
        for number, period in enumerate(periods):
            label, stop = f"{year} period {number}" if self._periods else str(year), period.first + period.steps
            own = _weighted(ledger, period.weight, has_sizes=number == 0) if self._periods else ledger
            horizon = PredictionHorizon(site, own, HorizonSteps(period.first, stop, stop), self._states[position])
            net = horizon.build(joint.relaxation, joint, excerpt=bool(self._periods))
            joint.take(label, net)
            built.append((label, horizon, net))
            for key in (key for key, asset in own.assets.items() if asset.invest and number):
                terms = [Term(key_in(label, key)), Term(key_in(built[0][0], key), -1)]
                joint.require(f"{' '.join(key)} shared by {label}", terms, lower=0, upper=0)
        if self._periods:
            _share_peaks(
                joint, site, ledger, {label: period for (label, *_), period in zip(built, periods, strict=True)}
            )
        return built[0]

    def _failure(self, solution: Solution) -> Unsolved | SolveError:
        """The first stage that fails on its own has the cause. If none does, it lies between them."""
        if solution.status == "time_limit":
            return Unsolved(self._first[0][1], solution)
        if self._periods:  # whether the whole run works is for the caller to find out
            return SolveError(solution.status, "The typical periods have no optimum")
        try:
            for site in self._sites:
                self._optimiser.solve(site)
        except Unsolved as failure:
            return failure
        if solution.status == "unbounded":
            return SolveError(solution.status, _PAYS_FOR_ITSELF)
        joint = self._build(Relaxation({Need.CAP: 1.0}))
        relaxed = self._optimiser.solver.solve(joint).values
        joint.release()
        causes = [
            cap.explain(relaxed[cap.key]) for cap in joint.shortfalls if relaxed and relaxed[cap.key].max() > NOISE
        ]
        return SolveError(solution.status, joined(". ", causes).worded() or _BETWEEN_STAGES)


_PAYS_FOR_ITSELF = (
    "What is bought in some stage brings back more than it costs, through its grant, salvage or earnings; set its "
    "size_max"
)
_BETWEEN_STAGES = (
    "Each stage works alone, but not after the one before; look for a size_max that falls below what an earlier "
    "stage needs, or a size that must grow in a stage whose invest is False"
)


@dataclass
class _WeightedLedger(Ledger):
    weight: float = 1.0

    def terms(self, owner: str) -> Finance:
        return _WeightedFinance(**vars(super().terms(owner)), weight=self.weight)


@dataclass(frozen=True)
class _WeightedFinance(Finance):
    weight: float = 1.0

    def cost_weight(self, account: Account) -> float:
        return super().cost_weight(account) * self.weight


def _weighted(ledger: Ledger, weight: float, *, has_sizes: bool) -> Ledger:
    """For a period whose running costs count `weight` times. Only one period of a site pays for its sizes."""
    own = _WeightedLedger(**vars(ledger), weight=weight)
    if not has_sizes:
        own.assets = {key: _free(asset) for key, asset in ledger.assets.items()}
    return own


def _free(asset: Asset) -> Asset:
    return Asset(asset.key, asset.existing, asset.invest, asset.maximum, is_size=asset.is_size)


def _share_peaks(joint: JointNetwork, site: Site, ledger: Ledger, periods: dict[str, Period]) -> None:
    """A billed peak is at least the draw of every period, in the steps in which that stands for billed ones."""
    for block in site.blocks:
        weight = ledger.terms(block.name).cost_weight(Account.OPEX)
        for number, peak in enumerate(block.peak_prices()):
            key: Key = key_in(next(iter(periods)), (block.name, f"peak {number}"))
            joint.add_variable(key, 1, lower=peak.floor, price=peak.price * weight)
            for label, period in periods.items():
                billed = np.append(peak.steps[: site.scope.steps], np.zeros(period.steps, bool))
                steps = np.flatnonzero(billed[period.stands_for[:, None] + np.arange(period.steps)].any(axis=0))
                if len(steps) and (flow := key_in(label, peak.flow)) in joint.variables:
                    joint.require(f"{' '.join(key)} over {label}", [Term(flow, at=steps), Term(key, -1)], upper=0)
