"""Sizes from the typical periods, and then the whole run with those sizes."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from revoletion.blocks.abilities import Stores, having
from revoletion.blocks.base import Role
from revoletion.common.errors import SolveError
from revoletion.common.warnings import caveat, logger, warn
from revoletion.simulation.diagnosis import steps_in_need
from revoletion.simulation.optimiser import Optimiser, Optimum, Run, Unsolved
from revoletion.simulation.periods import solve_together
from revoletion.simulation.site import Site
from revoletion.simulation.typical.picking import Picker

_MOST_ROUNDS = 8
_NOTABLE_DIFFERENCE = 0.05
_WEEK = 168  # hours


class TypicalSizing:
    """Each case has periods of its own. One that is too short for that is sized on its whole run."""

    def __init__(self, optimiser: Optimiser, sites: Sequence[Site]) -> None:
        self._optimiser = optimiser
        selections = {site.case: site.selection for site in sites if site.selection}
        self._pickers = {
            case: Picker([site for site in sites if site.case == case], own) for case, own in selections.items()
        }
        self._estimate: float | None = None  # the net present cost on the periods
        self._count = self._failures = 0
        self._has_sized = self._has_given_up = self._is_being_checked = False
        self._is_short = min(own.steps for own in selections.values()) * sites[0].scope.axis.dt < _WEEK
        self._misses_dark_spells = False

    def state(self) -> dict[str, Any]:
        """All that it has learnt, to go back to after solves that are thrown away."""
        return vars(self) | {"_pickers": copy.deepcopy(self._pickers)}

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _pickers=copy.deepcopy(state["_pickers"]))

    def size(self, sites: Sequence[Site]) -> Optimum | None:
        """None if the whole run has to be sized after all."""
        if not any(asset.invest for site in sites for asset in site.ledger.assets.values()):
            if not self._has_sized:  # else this solve only has the whole counts that the last one found
                warn("no_effect", "scenario.selection has no effect, as the optimiser sizes nothing")
            return None
        self._estimate, self._has_sized = None, True
        if self._has_given_up:
            return None
        periods = {case: picker.periods() for case, picker in self._pickers.items() if picker.saves_work}
        if not periods:
            logger.info("The selection would hold all periods of the run, so the whole run is sized")
            return None
        repeating = [
            site.with_blocks(filter(None, (b.with_free_start() for b in having(site.blocks, Stores))))
            if site.case in periods
            else site
            for site in sites
        ]
        try:
            sized = solve_together(self._optimiser, repeating, periods)
        except SolveError:  # such as a trip or an outage that a store bridges only with an earlier period's help
            self._give_up()
            return None
        finance = sites[0].scope.finance
        self._estimate, self._count = (sized.objective or 0) / finance.in_objective(1), sum(map(len, periods.values()))
        return sized

    def whole_runs(self, sites: Sequence[Site], sized: Optimum) -> Optimum:
        """Raises Unsolved."""
        optimum = replace(sized, runs=[], objective=None)
        self._is_being_checked = True
        optimum.runs += [
            self._optimiser.operate(run, site, optimum) for site, run in zip(sites, sized.runs, strict=True)
        ]
        self._is_being_checked = False
        self._misses_dark_spells = self._is_short and any(map(_lives_off_stores, optimum.runs))
        return optimum

    def learns_from(self, failure: Unsolved) -> bool:
        """Whether it was a whole run that failed, so that sizing again may help."""
        if not self._is_being_checked:
            return False
        self._is_being_checked, self._failures = False, self._failures + 1
        picker = self._pickers.get(failure.horizon.site.case)
        in_need = (
            map(picker.position_of, steps_in_need(failure.horizon, self._optimiser.solver.options)) if picker else ()
        )
        failing = next((own for own in in_need if picker and own not in picker.extremes), None)
        if picker is None or failing is None or self._failures == _MOST_ROUNDS:
            self._give_up()
        else:
            picker.extremes.add(failing)
        return True

    def _give_up(self) -> None:
        self._has_given_up = True
        warn(
            "selection_failed",
            "No selection of periods gave sizes that serve the whole run, so the whole run was sized",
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


def _lives_off_stores(run: Run) -> bool:
    """Whether the site has stores, and neither a grid nor a source that is there in any weather."""
    roles = {block.role for block in run.site.blocks}
    sources = (block for block in run.site.blocks if block.role is Role.SOURCE)
    powers = (power for block in sources for power in block.firm_power(run.dispatch).values())
    return Role.STORAGE in roles and Role.GRID not in roles and not any(np.ptp(p) == 0 < np.min(p) for p in powers)
