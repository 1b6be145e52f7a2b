"""Several weighted periods that share their sizes, solved as one problem: stages, typical weeks, or both."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from revoletion.blocks.abilities import Billed, having
from revoletion.common.errors import SolveError
from revoletion.common.messages import joined
from revoletion.economics.ledger import Ledger
from revoletion.evaluation.results import SUCCESSFUL
from revoletion.model.joint import JointNetwork, Period, key_in
from revoletion.model.network import Network, Relaxation
from revoletion.model.rows import NOISE, Need, Term
from revoletion.model.scope import HorizonSteps
from revoletion.simulation.horizon import PredictionHorizon, States
from revoletion.simulation.optimiser import Optimiser, Optimum, Run, Unsolved
from revoletion.simulation.procurement import add_purchases
from revoletion.simulation.site import Site, register_of
from revoletion.solve.options import Solution

_PAYS_FOR_ITSELF = (
    "What is bought in some stage brings back more than it costs, through its grant, salvage or earnings; set its "
    "size_max"
)
_BETWEEN_STAGES = (
    "Each stage works alone, but not after the one before; look for a size_max that falls below what an earlier "
    "stage needs, or a size that must grow in a stage whose invest is False"
)


class _Part(NamedTuple):
    """One period of one site."""

    label: str
    horizon: PredictionHorizon
    net: Network


def solve_together(optimiser: Optimiser, sites: Sequence[Site], periods: Sequence[Period] = ()) -> Optimum:
    """Without `periods`, each site has its whole run. With them, only the sizes count.

    Raises Unsolved or SolveError.
    """
    states = [optimiser.start(site) for site in sites]
    with optimiser.stopwatch("build"):
        joint, firsts = _build(sites, states, periods)
    try:
        solution = optimiser.solve_network(joint, firsts[-1].net)
        if solution.status == "time_limit" and not solution.values:
            raise Unsolved(firsts[0].horizon, solution)
        if solution.status != SUCCESSFUL and not solution.values:
            # Whether the whole run works without the typical periods is for the caller to find out.
            cause = "The typical periods have no optimum" if periods else _cause(optimiser, sites, states, solution)
            raise SolveError(solution.status, cause)
        fixed = sum(site.ledger.fixed_objective() for site in sites)
        optimum = Optimum([], joint.ledger_cost(solution.objective, solution.values) + fixed)
        optimum.note(solution.mip_gap, None if solution.status == SUCCESSFUL else Unsolved(firsts[0].horizon, solution))
        for site, start, (label, horizon, net) in zip(sites, states, firsts, strict=True):
            kept = horizon.keep(net, joint.values_in(label, solution.values))
            optimum.runs.append(Run(site, kept, start, start if periods else horizon.advance(kept)))
        return optimum
    finally:
        joint.release()


def _build(
    sites: Sequence[Site], states: Sequence[States], periods: Sequence[Period], relaxation: Relaxation | None = None
) -> tuple[JointNetwork, list[_Part]]:
    """With the first period of each site, whose sizes are the ones that are paid for."""
    scope = sites[0].scope
    span = slice(0, periods[0].steps if periods else scope.steps)
    joint = JointNetwork(scope.axis, span, Ledger(scope.finance), scope.params.cost_eps, relaxation)
    firsts = [_add_site(joint, site, own, periods) for site, own in zip(sites, states, strict=True)]
    scopes = [site.scope for site in sites]
    add_purchases(joint, register_of(sites), lambda position, key: key_in(firsts[position].label, key), scopes)
    return joint, firsts


def _add_site(joint: JointNetwork, site: Site, states: States, periods: Sequence[Period]) -> _Part:
    year = str(site.scope.stage.year) if site.scope.stage else "run"
    labelled = {f"{year} period {number}": period for number, period in enumerate(periods)}
    parts: list[_Part] = []
    for label, period in (labelled or {year: Period(0, site.scope.steps, np.zeros(1, np.int64), 1.0)}).items():
        stop = period.first + period.steps
        horizon = PredictionHorizon(site, HorizonSteps(period.first, stop, stop), states)
        net = horizon.build(joint.relaxation, joint, period.weight if periods else None)
        joint.take(label, net)
        for key in (key for key, asset in site.ledger.assets.items() if asset.invest and parts):
            terms = [Term(key_in(label, key)), Term(key_in(parts[0].label, key), -1)]
            joint.require(f"{' '.join(key)} shared by {label}", terms, lower=0, upper=0)
        parts.append(_Part(label, horizon, net))
    for block in having(site.blocks, Billed) if periods else ():
        block.bill_periods(joint, site.ledger, labelled)
    return parts[0]


def _cause(optimiser: Optimiser, sites: Sequence[Site], states: Sequence[States], failure: Solution) -> str:
    """What lies between the stages. Raises Unsolved for the first that fails on its own."""
    for site in sites:
        optimiser.solve(site)
    if failure.status == "unbounded":
        return _PAYS_FOR_ITSELF
    joint, _ = _build(sites, states, (), Relaxation({Need.CAP: 1.0}))
    relaxed = optimiser.solver.solve(joint).values
    joint.release()
    missed = [cap for cap in joint.shortfalls if relaxed and relaxed[cap.key].max() > NOISE]
    return joined(". ", (cap.explain(relaxed[cap.key]) for cap in missed)).worded() or _BETWEEN_STAGES
