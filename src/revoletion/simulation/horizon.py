"""One solve, and the state that it hands to the next."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from revoletion.blocks.base import ELECTRIC, Block
from revoletion.blocks.core import SystemCore
from revoletion.blocks.fleets.electric import ElectricFleet
from revoletion.blocks.sizing import constrain_sizes
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key, Ledger
from revoletion.mobility.charging import rules
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Form, Network, Relaxation
from revoletion.model.scope import HorizonSteps, Scope
from revoletion.simulation.site_constraints import constrain_site

States = Mapping[str, Any]  # by block


class PredictionHorizon:
    def __init__(
        self, scope: Scope, blocks: Sequence[Block], ledger: Ledger, steps: HorizonSteps, states: States
    ) -> None:
        self.scope, self.blocks, self.ledger, self.steps = scope, blocks, ledger, steps
        self.span = slice(steps.first, steps.stop)
        self.states = {**states, **self._schedule_rules(states)}

    def _schedule_rules(self, states: States) -> States:
        fleets = [block for block in self.blocks if isinstance(block, ElectricFleet) and block.is_ruled]
        if not fleets:
            return {}
        unsolved = self._dispatch(self.steps.stop)
        core = next(block for block in self.blocks if isinstance(block, SystemCore))
        ruled = [fleet.ruled_fleet(states[fleet.name]) for fleet in fleets]
        firm = firm_power(self.blocks, unsolved)
        schedules = rules.schedule(ruled, self.span, self.scope.axis.dt, firm, core.coupling(unsolved))
        return {fleet.name: replace(states[fleet.name], schedule=s) for fleet, s in zip(fleets, schedules, strict=True)}

    def _dispatch(self, stop: int) -> Dispatch:
        return Dispatch(self.scope.axis.part(self.steps.first, stop), slice(self.steps.first, stop))

    def build(self, relaxation: Relaxation | None = None) -> Network:
        net = Network(self.scope.axis, self.span, self.ledger, self.scope.params.cost_eps, relaxation)
        for block in self.blocks:
            block.build(net, self.states[block.name])
            constrain_sizes(net, block.assets)
        for block in self.blocks:
            block.constrain(net)
        constrain_site(net, self.scope, self.blocks)
        return net

    def keep(self, net: Network, values: Mapping[Key, Array], *, whole: bool = False) -> Dispatch:
        """The part of a solution that counts, or all of it."""
        kept = self._dispatch(self.steps.stop if whole else self.steps.keep)
        for key, variable in net.variables.items():
            if key in self.ledger.assets:
                kept.sizes[key] = float(values[key][0].round() if variable.form is Form.BINARY else values[key][0])
            elif variable.form in (Form.FLOW, Form.STATUS, Form.LEVEL):
                kept.series[key] = values[key][: kept.axis.steps + (variable.form is Form.LEVEL)]
        for block in self.blocks:
            for key, value in block.observe(self.states[block.name]).items():
                kept.series[key] = np.full(kept.axis.steps, value)
        return kept

    def advance(self, kept: Dispatch) -> States:
        return {block.name: block.advance(self.states[block.name], kept) for block in self.blocks}


def firm_power(blocks: Sequence[Block], dispatch: Dispatch) -> dict[str, Array]:
    """For each electric bus and step, the W that these blocks can supply beyond what they must take."""
    total = {bus: np.zeros(dispatch.axis.steps) for bus in ELECTRIC}
    for block in blocks:
        for bus, power in block.firm_power(dispatch).items():
            if bus in total:
                total[bus] += power
    return total
