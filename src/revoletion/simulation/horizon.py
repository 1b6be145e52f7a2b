"""One solve, and the state that it hands to the next."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from revoletion.blocks.electric_network import coupling_of, firm_power
from revoletion.blocks.sizing import constrain_sizes
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key, Ledger
from revoletion.mobility.charging import rules
from revoletion.model.buses import FIRST_HUB
from revoletion.model.dispatch import Dispatch
from revoletion.model.joint import JointNetwork
from revoletion.model.network import Form, Network, Relaxation
from revoletion.model.scope import HorizonSteps
from revoletion.simulation.site import Site
from revoletion.simulation.site_constraints import constrain_site

States = Mapping[str, Any]  # by block


class PredictionHorizon:
    def __init__(self, site: Site, ledger: Ledger, steps: HorizonSteps, states: States) -> None:
        self.site, self.scope, self.blocks = site, site.scope, site.blocks
        self.ledger, self.steps = ledger, steps
        self.span = slice(steps.first, steps.stop)
        self.states = {**states, **self._schedule_rules(states)}

    def _schedule_rules(self, states: States) -> States:
        ruled = {block: fleet for block in self.blocks if (fleet := block.ruled_fleet(states[block.name]))}
        if not ruled:
            return {}
        unsolved = self._dispatch(self.steps.stop)
        firm, coupling = firm_power(self.blocks, unsolved), coupling_of(self.blocks, unsolved)
        fleets = [replace(fleet, bus=block.bus(fleet.bus)) for block, fleet in ruled.items()]
        schedules = rules.schedule(fleets, self.span, self.scope.axis.dt, firm, coupling)
        return {
            block.name: block.with_schedule(states[block.name], schedule)
            for block, schedule in zip(ruled, schedules, strict=True)
        }

    def _dispatch(self, stop: int) -> Dispatch:
        return Dispatch(self.scope.axis.part(self.steps.first, stop), slice(self.steps.first, stop))

    def build(
        self, relaxation: Relaxation | None = None, joint: JointNetwork | None = None, excerpt: bool = False
    ) -> Network:
        net = Network(self.scope.axis, self.span, self.ledger, self.scope.params.cost_eps, relaxation)
        net.is_excerpt = excerpt
        if joint:
            joint.open(net)
        for block in self.blocks:
            net.hub = block.hub
            block.build(net, self.states[block.name])
            constrain_sizes(net, [self.ledger.assets[asset.key] for asset in block.assets])
        for block in self.blocks:
            net.hub = block.hub
            block.constrain(net)
        net.hub = FIRST_HUB
        for installation in self.site.installations:
            installation.require(net)
        constrain_site(net, self.scope, self.blocks)
        return net

    def keep(self, net: Network, values: Mapping[Key, Array], *, whole: bool = False) -> Dispatch:
        """The part of a solution that counts, or all of it."""
        kept = self._dispatch(self.steps.stop if whole else self.steps.keep)
        kept.omitted |= net.omitted
        kept.sizes = {key: asset.existing for key, asset in self.ledger.assets.items()}
        for key, variable in net.variables.items():
            if key in self.ledger.assets:
                kept.sizes[key] = float(values[key][0].round() if variable.form is Form.BINARY else values[key][0])
            elif variable.form in (Form.FLOW, Form.STATUS, Form.LEVEL) or variable.per_step:
                kept.series[key] = values[key][: kept.axis.steps + (variable.form is Form.LEVEL)]
        for block in self.blocks:
            for key, value in block.observe(self.states[block.name]).items():
                kept.series[key] = np.full(kept.axis.steps, value)
        return kept

    def advance(self, kept: Dispatch) -> States:
        return {block.name: block.advance(self.states[block.name], kept) for block in self.blocks}
