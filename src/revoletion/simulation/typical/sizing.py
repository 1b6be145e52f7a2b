"""Sizes from the typical periods, and then the whole run with those sizes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from revoletion.blocks.base import Role
from revoletion.common.errors import SolveError
from revoletion.common.warnings import caveat, logger, warn
from revoletion.economics.ledger import Account, Asset
from revoletion.inputs.typical_periods import Selection
from revoletion.simulation.diagnosis import steps_in_need
from revoletion.simulation.optimiser import Optimiser, Optimum, Unsolved
from revoletion.simulation.periods import JointProblem
from revoletion.simulation.site import Site
from revoletion.simulation.typical.picking import Picker

_MOST_ROUNDS = 8
_HEADROOM = 1e-8  # of a size, for the solver's tolerance
_NOTABLE_DIFFERENCE = 0.05
_WEEK = 168  # hours


class TypicalSizing:
    def __init__(self, optimiser: Optimiser, sites: Sequence[Site], selection: Selection) -> None:
        self._optimiser = optimiser
        self._picker = Picker(sites, selection)
        self._estimate: float | None = None  # the net present cost on the periods
        self._count = 0
        self._has_sized = False
        self._is_short = selection.steps * sites[0].scope.axis.dt < _WEEK
        self._misses_dark_spells = False

    def solve(self, sites: Sequence[Site], revised: Iterable[Asset]) -> list[Optimum] | None:
        """None if the whole run has to be sized after all."""
        if not any(asset.invest for site in sites for block in site.blocks for asset in block.assets):
            if not self._has_sized:  # else this solve only has the whole counts that the last one found
                warn("no_effect", "scenario.selection has no effect, as the optimiser sizes nothing")
            return None
        picker, self._estimate, self._has_sized = self._picker, None, True
        repeating = [
            site.with_blocks({block.name: copy for block in site.blocks if (copy := block.with_free_start())})
            for site in sites
        ]
        for _ in range(_MOST_ROUNDS):
            if not picker.saves_work:
                logger.info("The selection would hold all periods of the run, so the whole run is sized")
                return None
            periods = picker.periods()
            try:
                sized = JointProblem(self._optimiser, repeating, revised, periods).solve()
            except SolveError:  # such as a trip or an outage that a store bridges only with an earlier period's help
                break
            try:
                optima = [self._with_sizes(site, found) for site, found in zip(sites, sized, strict=True)]
            except Unsolved as failure:
                if failure.solution.status == "time_limit":
                    raise
                in_need = map(picker.position_of, steps_in_need(failure.horizon, self._optimiser.solver.options))
                if (failing := next((own for own in in_need if own not in picker.extremes), None)) is None:
                    break
                picker.extremes.add(failing)
            else:
                self._estimate, self._count = _net_present_cost(sized), len(periods)
                self._misses_dark_spells = self._is_short and any(map(_lives_off_stores, optima))
                return optima
        warn(
            "selection_failed",
            "No selection of periods gave sizes that serve the whole run, so the whole run was sized",
        )
        return None

    def _with_sizes(self, site: Site, sized: Optimum) -> Optimum:
        fixed = [
            replace(asset, invest=False, existing=_roomy(sized.dispatch.size(asset), asset))
            for asset in sized.ledger.assets.values()
            if asset.invest
        ]
        optimum = self._optimiser.solve(replace(site, installations=()), fixed)
        optimum.dispatch.sizes |= sized.dispatch.sizes
        return replace(
            optimum,
            ledger=sized.ledger,
            solver_cost=None,
            mip_gap=max((gap for gap in (sized.mip_gap, optimum.mip_gap) if gap is not None), default=None),
            stopped=sized.stopped or optimum.stopped,
        )

    def figures(self, cost: float) -> dict[str, float]:
        """How far the periods missed the whole run's net present cost."""
        if self._estimate is None:
            return {}
        difference = (cost - self._estimate) / abs(cost) if cost else 0.0
        if abs(difference) > _NOTABLE_DIFFERENCE:
            caveat(
                "selection_off",
                "The whole run costs %.0f %% %s than the typical periods suggested, so other sizes may be cheaper; "
                "select more periods",
                100 * abs(difference),
                "more" if difference > 0 else "less",
            )
        if self._misses_dark_spells:
            caveat(
                "selection_misses_dark_days",
                "The site has only the weather and its stores, and typical days cannot carry energy into a dark day. "
                "So the sizes may cost far more than the best; select weeks, or set selection to None",
            )
        return {
            "selection_periods": self._count,
            "totex_dis_selection": self._estimate,
            "selection_cost_difference": difference,
        }


def _lives_off_stores(optimum: Optimum) -> bool:
    """Whether the site has stores, and neither a grid nor a source that is there in any weather."""
    roles = {block.role for block in optimum.site.blocks}
    sources = (block for block in optimum.site.blocks if block.role is Role.SOURCE)
    powers = (power for block in sources for power in block.firm_power(optimum.dispatch).values())
    return Role.STORAGE in roles and Role.GRID not in roles and not any(np.ptp(p) == 0 < np.min(p) for p in powers)


def _roomy(size: float, asset: Asset) -> float:
    return size + (size - asset.existing) * _HEADROOM * asset.is_size


def _net_present_cost(sized: Sequence[Optimum]) -> float:
    cost, finance = 0.0, sized[0].ledger.finance
    for optimum in sized:
        ledger, nothing = optimum.ledger, np.zeros(optimum.site.scope.steps)
        cost += (optimum.solver_cost or 0) + ledger.fixed_objective()
        # The periods leave out what is billed without any draw, but for the floors of their peaks.
        billed = [(each.flows[0], each.cost(*[nothing] * len(each.flows))) for each in ledger.metered]
        billed += [(peak.flow, -peak.floor * peak.price) for b in optimum.site.blocks for peak in b.peak_prices()]
        cost += sum(ledger.terms(flow[0]).cost_weight(Account.OPEX) * amount for flow, amount in billed)
    return cost * finance.runs_per_year * finance.annuity()
