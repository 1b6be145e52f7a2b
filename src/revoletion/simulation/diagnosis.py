"""Why a horizon has no optimum: what is short, where, when and by how much, and what would fix it.

The horizon is built again with its requirements relaxed, and solved for the least shortfall by the same solver.
All these solves together get one `time_limit`.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from revoletion.common.messages import Message, Severity, Wording, joined, phrase
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key
from revoletion.evaluation.energies import site_energies
from revoletion.evaluation.results import SUCCESSFUL
from revoletion.model.network import BUSES, Network, Relaxation
from revoletion.model.rows import NOISE, Need, Shortfall
from revoletion.simulation.horizon import PredictionHorizon
from revoletion.simulation.shortages import explain_shortfall, explain_surplus, shortfall_cost_factors
from revoletion.simulation.site_constraints import RENEWABLE_FLOOR, renewable_dumps
from revoletion.solve.backends import Solver
from revoletion.solve.options import Solution, SolverOptions

_HUGE_SIZE = 1e10  # W or Wh; an optimum that runs to a thousandth of this has no bound of its own
_MOST_FINDINGS = 6

# The more expensive a shortfall, the later it is blamed: a trip only if no supply could serve it.
_LEVELS_FIRST = {Need.CAP: 0.0, Need.LEVEL: 1.0, Need.SUPPLY: 10.0}
_SUPPLY_FIRST = _LEVELS_FIRST | {Need.LEVEL: 1e5}
_TRIP_WEIGHT = 1e6
_SURPLUS_COST_FACTOR = 0.01  # where throwing power away helps, more supply is not the remedy

Findings = list[tuple[Shortfall, Array]]


def diagnose(horizon: PredictionHorizon, failure: Solution, options: SolverOptions) -> Message:
    """Its code is the scenario's status."""
    status, cause = _diagnose(horizon, failure, options)
    stages = (horizon.scope.stage.year,) if horizon.scope.stage and status != "time_limit" else ()
    return Message(status, cause, severity=Severity.FAILURE, stages=stages)


def _diagnose(horizon: PredictionHorizon, failure: Solution, options: SolverOptions) -> tuple[str, Wording]:
    """Solvers do not always tell infeasible from unbounded, so both are looked for."""
    axis = horizon.scope.axis
    where = f" in the horizon from {axis.label(horizon.steps.first)}" if horizon.scope.rolling else ""
    if failure.status == "time_limit":
        gap = "" if failure.mip_gap is None else f" at a gap of {failure.mip_gap:.2%}"
        kept = ", and its figures are those of the best plan found by then" if failure.values else ""
        return failure.status, (
            f"The solver stopped{where} after the time_limit of {options.time_limit:g} s{gap}{kept}; raise it"
            f"{' or mip_gap' if gap else ''}, or take a longer timestep, a shorter run or strategy rh"
        )
    doctor = _Doctor(horizon, options)
    try:
        causes = [] if failure.status == "unbounded" else doctor.infeasible()
        sizes = [] if causes else doctor.unbounded()
    except _OutOfTime:
        if failure.status != "failed":
            return failure.status, (
                f"The model is {failure.status}{where}, and the search for the cause stopped after the time_limit of "
                f"{options.time_limit:g} s; raise it, or take a longer timestep or a shorter run"
            )
        causes = sizes = []
    if causes:
        more = f" ({len(causes) - _MOST_FINDINGS} more are not listed)" if len(causes) > _MOST_FINDINGS else ""
        return "infeasible", phrase("%s%s", joined(". ", causes[:_MOST_FINDINGS]), more)
    if sizes:
        return "unbounded", phrase(
            "Every further W or Wh earns more than it costs, without end; set %s", joined(" or ", sizes)
        )
    if failure.status == "failed":
        return failure.status, f"The solver gave no result{where}: {failure.detail}"
    return failure.status, f"The model is {failure.status}{where}, and no single cause was found"


def steps_in_need(horizon: PredictionHorizon, options: SolverOptions) -> list[int]:
    """The steps of an infeasible horizon in which power is short, the worst first."""
    try:
        findings = _Doctor(horizon, options).shortfalls_or_trips(_SUPPLY_FIRST) or []
    except _OutOfTime:
        return []
    steps = horizon.span.stop - horizon.span.start
    short = sum((amounts for _, amounts in findings if len(amounts) == steps), np.zeros(steps))
    return np.argsort(-short, kind="stable")[: np.count_nonzero(short > NOISE)].tolist()


class _OutOfTime(Exception):
    pass


class _Doctor:
    def __init__(self, horizon: PredictionHorizon, options: SolverOptions) -> None:
        self._horizon, self._options = horizon, replace(options, verbose=False, mip_gap=1e-7)
        self._deadline = time.monotonic() + (options.time_limit or math.inf)
        self._trips_can_be_served = True

    def _solve(self, net: Network) -> Solution:
        """Releases the network. Raises _OutOfTime."""
        left = self._deadline - time.monotonic()
        options = replace(self._options, time_limit=left if math.isfinite(left) else None)
        solution = Solver(options, announces=False).solve(net) if left > 0 else Solution("time_limit")
        net.release()
        if solution.status == "time_limit":
            raise _OutOfTime
        return solution

    def shortfalls_or_trips(self, weights: Mapping) -> Findings | None:
        """Trips are relaxed only if nothing else helps, as that doubles the size of a fleet's problem."""
        if self._trips_can_be_served and (findings := self.shortfalls(weights)) is not None:
            return findings
        self._trips_can_be_served = False
        return self.shortfalls({**weights, Need.TRIP: _TRIP_WEIGHT})

    def infeasible(self) -> list[Wording]:
        findings = self.shortfalls_or_trips(_LEVELS_FIRST)
        if findings and {Need.SUPPLY, Need.LEVEL} <= {shortfall.need for shortfall, _ in findings}:
            # Supply is short anyway: say how much would fix it all.
            findings = self.shortfalls_or_trips(_SUPPLY_FIRST)
        if findings is None:
            return []
        findings.sort(key=lambda found: list(Need).index(found[0].need))
        return [shortfall.explain(amounts) for shortfall, amounts in findings] or self._missed_caps()

    def _missed_caps(self) -> list[Wording]:
        """Each cap with the others in force, so that the value given fixes the scenario; failing that, alone."""
        net = self._horizon.build(Relaxation({Need.CAP: 1.0}))
        caps = [shortfall.key for shortfall in net.shortfalls]
        net.release()
        for others in ({}, {Need.CAP: 0.0}):
            causes = [cause for cap in caps if (cause := self._missed_cap(cap, others))]
            if causes:
                return causes
        names = ", ".join(".".join(cap) for cap in caps)
        joint = len(caps) > 1 and self.shortfalls({Need.CAP: 1.0})
        return [f"{names} can each be met alone, but not together; loosen several of them"] if joint else []

    def _missed_cap(self, cap: Key, others: Mapping) -> Wording | None:
        weights: dict[Need | Key, float] = {**others, cap: 1.0}
        findings = self.shortfalls(weights)
        if findings and cap == RENEWABLE_FLOOR:
            wanted, best = self._horizon.scope.params.renewable_share_min, self._highest_renewable_share(weights)
            return (
                f"scenario.renewable_share_min of {wanted:g} cannot be met: the highest share that this site can reach "
                f"is {best:.4f}; lower it to that, or allow more renewable supply"
            )
        return findings[0][0].explain(findings[0][1]) if findings else None

    def _highest_renewable_share(self, weights: Mapping[Need | Key, float]) -> float:
        """The least shortfall need not be the best ratio, so the share is found by bisection from there."""
        horizon = self._horizon
        params = horizon.scope.params
        reached, missed = 0.0, params.renewable_share_min or 0.0
        trial = missed
        while missed - reached > 5e-5:
            scope = replace(horizon.scope, params=params.model_copy(update={"renewable_share_min": trial}))
            relaxed = PredictionHorizon(replace(horizon.site, scope=scope), horizon.steps, horizon.states)
            net = relaxed.build(Relaxation(weights))
            solution = self._solve(net)
            if solution.status != SUCCESSFUL:
                break
            dispatch = relaxed.keep(net, solution.values)
            site = site_energies(horizon.blocks, dispatch)
            lost = sum(dispatch.energy(flow) for flow in renewable_dumps(horizon.blocks, params.dump))
            is_met = solution.values[RENEWABLE_FLOOR][0] < 1e-3
            reached = max(reached, trial if is_met else (site.renewable - lost) / ((site.produced - lost) or 1))
            # Mostly the first ratio is the best already, which one trial just above it shows.
            missed, trial = (missed, (reached + missed) / 2) if is_met else (trial, reached + 4e-5)
        return math.floor(reached * 1e4 + 1e-6) / 1e4

    def shortfalls(self, weights: Mapping) -> Findings | None:
        """None if even the relaxed problem has no solution."""
        horizon, dispatch = self._horizon, None

        def explain(wording: Callable[..., Wording], bus: str, power: Array) -> Wording:
            return wording(horizon.blocks, bus, dispatch, power)

        buses = shortfall_cost_factors(horizon.blocks) if Need.SUPPLY in weights else {}
        by_bus: dict = {(BUSES, f"{bus} shortage"): weights[Need.SUPPLY] * factor for bus, factor in buses.items()}
        net = horizon.build(Relaxation({**weights, **by_bus}))
        for bus in (bus for bus in net.carriers if bus in buses):
            shortage = Shortfall((BUSES, f"{bus} shortage"), Need.SUPPLY, partial(explain, explain_shortfall, bus))
            surplus = Shortfall((BUSES, f"{bus} surplus"), Need.SUPPLY, partial(explain, explain_surplus, bus))
            net.source(shortage.key, net.bus(bus), net.shortfall_flow(shortage))
            net.sink(surplus.key, net.bus(bus), net.shortfall_flow(surplus, cost_factor=_SURPLUS_COST_FACTOR))
            net.flatten(shortage)
        solution = self._solve(net)
        if solution.status != SUCCESSFUL:
            return None
        dispatch = horizon.keep(net, solution.values, whole=True)
        amounts = [(shortfall, solution.values[shortfall.key]) for shortfall in net.shortfalls]
        return [(shortfall, amount) for shortfall, amount in amounts if amount.max() > NOISE]

    def unbounded(self) -> list[Wording]:
        assets = [a for a in self._horizon.ledger.assets.values() if a.invest and math.isinf(a.maximum)]
        if not assets:
            return []
        net = self._horizon.build(Relaxation(size_cap=_HUGE_SIZE))
        solution = self._solve(net)
        if solution.status != SUCCESSFUL:
            return []
        block_of = {part: block.name for block in self._horizon.blocks for part in (block.name, *block.parts)}
        runaway = (asset.key for asset in assets if solution.values[asset.key][0] > _HUGE_SIZE / 1000)
        return list(dict.fromkeys(phrase("`%s.%s`", block_of[owner], f"{name}_max") for owner, name in runaway))
