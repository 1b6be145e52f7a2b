"""Several weighted periods that share their sizes, solved as one problem: stages, cases and typical weeks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from revoletion.blocks.abilities import Billed, having
from revoletion.common.errors import SolveError
from revoletion.common.messages import joined
from revoletion.economics.ledger import Ledger
from revoletion.evaluation.results import SUCCESSFUL
from revoletion.model.case import Case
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
_BETWEEN_CASES = (
    "Each case works alone, but no one design serves them all; look for a part load that a size makes too high"
)
_LIGHT = 0.01  # the weight below which a case's costs are too small to decide its dispatch
_BETWEEN_STAGES = (
    "Each stage works alone, but not after the one before; look for a size_max that falls below what an earlier "
    "stage needs, or a size that must grow in a stage whose invest is False"
)


Periods = Mapping[Case, Sequence[Period]]


class _Part(NamedTuple):
    """One period of one site."""

    label: str
    horizon: PredictionHorizon
    net: Network


def solve_all(optimiser: Optimiser, sites: Sequence[Site]) -> Optimum:
    """Each site's whole run. Raises Unsolved or SolveError."""
    if len(sites) == 1 and not sites[0].scope.stage:
        return optimiser.solve(sites[0])
    if not sites[0].scope.stage and not any(asset.invest for asset in sites[0].ledger.assets.values()):
        optimum = Optimum()
        for own in map(optimiser.solve, sites):  # nothing ties these cases together
            optimum.runs += own.runs
            optimum.note(own.mip_gap, own.stopped)
        return optimum
    optimum = solve_together(optimiser, sites)
    optimum.runs = [
        optimiser.operate(run, run.site, optimum) if run.site.case.weight < _LIGHT else run for run in optimum.runs
    ]
    return optimum


def solve_together(optimiser: Optimiser, sites: Sequence[Site], periods: Periods | None = None) -> Optimum:
    """A site has its whole run, unless its case has `periods`. With those, only the sizes count.

    Raises Unsolved or SolveError.
    """
    states, periods = [optimiser.start(site) for site in sites], periods or {}
    with optimiser.stopwatch("build"):
        joint, firsts = _build(sites, states, periods)
    try:
        solution = optimiser.solve_network(joint, firsts[sites[-1].position].net)
        if solution.status == "time_limit" and not solution.values:
            raise Unsolved(firsts[0].horizon, solution)
        if solution.status != SUCCESSFUL and not solution.values:
            # Whether the whole run works without the typical periods is for the caller to find out.
            cause = "The typical periods have no optimum" if periods else _cause(optimiser, sites, states, solution)
            raise SolveError(solution.status, cause)
        fixed = sum(part.net.ledger.fixed_objective() for part in firsts)
        optimum = Optimum([], joint.ledger_cost(solution.objective, solution.values) + fixed)
        optimum.note(solution.mip_gap, None if solution.status == SUCCESSFUL else Unsolved(firsts[0].horizon, solution))
        for site, start, (label, horizon, net) in zip(sites, states, firsts, strict=True):
            kept = horizon.keep(net, joint.values_in(label, solution.values))
            optimum.runs.append(Run(site, kept, start, start if periods else horizon.advance(kept)))
        return optimum
    finally:
        joint.release()


def _build(
    sites: Sequence[Site], states: Sequence[States], periods: Periods, relaxation: Relaxation | None = None
) -> tuple[JointNetwork, list[_Part]]:
    """With the first period of each site. The sizes of the first case's are the ones that are paid for."""
    scope = sites[0].scope
    lengths = [own[0].steps if (own := periods.get(site.case)) else site.scope.steps for site in sites]
    longest = sites[lengths.index(max(lengths))].scope
    joint = JointNetwork(longest.axis, slice(0, max(lengths)), Ledger(scope.finance), scope.params.cost_eps, relaxation)
    firsts: list[_Part] = []
    for site, start in zip(sites, states, strict=True):
        # The objective is the cost of the first case's simulated time.
        weight = site.case.weight * site.scope.finance.runs_per_year / scope.finance.runs_per_year
        weighted = site if weight == 1 else replace(site, weight=weight)
        firsts.append(
            _add_site(joint, weighted, start, periods.get(site.case, ()), firsts[site.position : site.position + 1])
        )
    scopes = [site.scope for site in sites if site.case == sites[0].case]
    add_purchases(joint, register_of(sites), lambda position, key: key_in(firsts[position].label, key), scopes)
    return joint, firsts


def _add_site(
    joint: JointNetwork, site: Site, states: States, periods: Sequence[Period], paid: Sequence[_Part]
) -> _Part:
    """`paid` has the period whose sizes it shares, if that is built already."""
    name = " ".join([str(site.scope.stage.year) if site.scope.stage else "run", *site.case.names])
    labelled = {f"{name} period {number}": period for number, period in enumerate(periods)}
    parts = list(paid)
    for label, period in (labelled or {name: Period(0, site.scope.steps, np.zeros(1, np.int64), 1.0)}).items():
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
    return parts[len(paid)]


def _cause(optimiser: Optimiser, sites: Sequence[Site], states: Sequence[States], failure: Solution) -> str:
    """What lies between the stages. Raises Unsolved for the first that fails on its own."""
    for site in sites:
        optimiser.solve(site)
    if failure.status == "unbounded":
        return _PAYS_FOR_ITSELF
    joint, _ = _build(sites, states, {}, Relaxation({Need.CAP: 1.0}))
    relaxed = optimiser.solver.solve(joint).values
    joint.release()
    between = _BETWEEN_STAGES if sites[0].scope.stage else _BETWEEN_CASES
    missed = [cap for cap in joint.shortfalls if relaxed and relaxed[cap.key].max() > NOISE]
    return joined(". ", (cap.explain(relaxed[cap.key]) for cap in missed)).worded() or between
