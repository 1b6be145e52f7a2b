"""Sizing with the lifespans that the dispatch gives, until no size costs more than it was thought to.

After the first round prices only rise, so that the search ends. Stages refuse such lifespans.
"""

from dataclasses import replace

from revoletion.blocks.abilities import HasBatteries, having
from revoletion.common.warnings import caveat, holding_back
from revoletion.economics.assets import Asset, Key
from revoletion.evaluation.figures import evaluate
from revoletion.model.scope import SITE
from revoletion.simulation.optimiser import Optimum, Run
from revoletion.simulation.project import Project
from revoletion.simulation.site import Site

_MOST_SOLVES = 6
_SAME_PRICE = 1e-4


class LifespanSearch:
    def __init__(self) -> None:
        self._rounds: list[Optimum] = []
        self._has_ended = False

    def revised(self, optimum: Optimum) -> list[Site] | None:
        """The site to size next, if any."""
        if self._has_ended:
            return None
        self._rounds.append(optimum)
        mispriced = {} if optimum.stopped else self._mispriced(optimum.runs[0])
        if mispriced and len(self._rounds) > _MOST_SOLVES:
            names = ", ".join(sorted({owner for owner, _ in mispriced}))
            caveat(
                "wears_out_sooner",
                "%s wears out sooner than its sizing assumed, so a smaller size may cost less",
                names,
            )
            return None
        return [optimum.runs[0].site.with_assets(mispriced.values())] if mispriced else None

    def _mispriced(self, run: Run) -> dict[Key, Asset]:
        aged, mispriced = as_aged(run), {}
        for assumed, found in zip(run.site.register, aged.register, strict=True) if aged is not run.site else ():
            for key, asset in found.stages[0].assets.items():
                if asset.invest and run.dispatch.size(asset) > 0:
                    before, now = (own.weight(own.addition(0, key)) for own in (assumed, found))
                    if (now - before if len(self._rounds) > 1 else abs(now - before)) > _SAME_PRICE * abs(before):
                        mispriced[key] = asset
        return mispriced

    def cheapest(self, last: Optimum) -> Optimum:
        """Ends the search. A smaller battery wears out sooner, so an earlier round may be the cheapest."""
        rounds, self._rounds, self._has_ended = self._rounds, [], True
        if len(rounds) < 2 or last.stopped:
            return last
        best = min(reversed(rounds), key=present_cost)
        return last if best is last else replace(best, objective=None)  # that assumed other lifespans


def as_aged(run: Run) -> Site:
    """The site, with the lives that the run has shown."""
    aged = []
    for block in having(run.site.blocks, HasBatteries):
        for key, life in block.lifespans(run.states[block.name]).items():
            asset = run.site.ledger.assets[key]
            aged.append(replace(asset, offer=replace(asset.offer, lifespan=life.new), age=max(life.new - life.left, 0)))
    return run.site.with_assets(aged) if aged else run.site


def present_cost(optimum: Optimum) -> float:
    """Less the revenue, as it will be reported."""
    cost = 0.0
    with holding_back():
        for case, runs in optimum.by_case.items():
            operation = [evaluate(r.site.scope, r.site.blocks, r.site.ledger, r.dispatch, r.states) for r in runs]
            project = Project([replace(run, site=as_aged(run)) for run in runs], operation)
            whole = project.of_whole([project.of_stage(position) for position in range(len(project.stages))])
            cost -= case.weight * float(whole.figures[SITE]["npv"])
    return round(cost, 2)
