"""One solve, and the state that it hands to the next."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from revoletion.blocks.abilities import ChargesUnits, HasBatteries, having
from revoletion.blocks.electric_network import coupling_of, firm_power
from revoletion.common.time_axis import Array
from revoletion.economics.assets import BUILT
from revoletion.economics.ledger import Key
from revoletion.mobility.charging import rules
from revoletion.model.buses import FIRST_HUB
from revoletion.model.dispatch import Dispatch
from revoletion.model.joint import JointNetwork
from revoletion.model.network import Form, Network, Relaxation
from revoletion.model.scope import HorizonSteps
from revoletion.simulation.outages.cuts import require_readiness
from revoletion.simulation.procurement import add_purchases
from revoletion.simulation.site import Site
from revoletion.simulation.site_constraints import constrain_site
from revoletion.simulation.stretches.limits import StretchLimits, hold_within_steps

States = Mapping[str, Any]  # by block


class PredictionHorizon:
    def __init__(self, site: Site, steps: HorizonSteps, states: States) -> None:
        self.site, self.scope, self.blocks = site, site.scope, site.blocks
        self.ledger, self.steps = site.ledger, steps
        self.span = slice(steps.first, steps.stop)
        self.states = {**states, **self._schedule_rules(states)}
        self._limits: StretchLimits | None = None  # of the network that was built last

    def _schedule_rules(self, states: States) -> States:
        ruled = {
            block: fleet
            for block in having(self.blocks, ChargesUnits)
            if (fleet := block.ruled_fleet(states[block.name]))
        }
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
        self, relaxation: Relaxation | None = None, joint: JointNetwork | None = None, weight: float | None = None
    ) -> Network:
        """Within `joint`, the purchases are left to that. Only a typical period has a `weight`."""
        net = Network(self.scope.axis, self.span, self.ledger, self.scope.params.cost_eps, relaxation)
        if weight is not None:
            net.is_excerpt, net.weight = True, weight
        if joint:
            joint.open(net)
        for block in self.blocks:
            net.hub = block.hub
            block.build(net, self.states[block.name])
            if (built := self.ledger.assets.get((block.name, BUILT))) and built.invest:
                net.add_variable(built.key, 1, binary=True)
        for block in self.blocks:
            net.hub = block.hub
            block.constrain(net)
        net.hub = FIRST_HUB
        for installation in self.site.installations:
            installation.require(net)
        if not joint and (
            not self.scope.rolling or (self.steps.first == 0 and self.scope.params.invest_max is not None)
        ):
            # A stage is only solved alone to look for a cause, and its budget then means nothing.
            add_purchases(net, self.site.register, lambda _, key: key, [] if self.scope.stage else [self.scope])
        plugs = [fleet.plugs(self.states[fleet.name], self.ledger) for fleet in having(self.blocks, ChargesUnits)]
        constrain_site(net, self.scope, self.blocks, plugs)
        self._limits = hold_within_steps(net, self.site, plugs)
        if self.site.outage_cuts:
            require_readiness(net, self.blocks, self.site.outage_cuts)
        return net

    def keep(self, net: Network, values: Mapping[Key, Array], *, whole: bool = False) -> Dispatch:
        """The part of a solution that counts, or all of it."""
        kept = self._dispatch(self.steps.stop if whole else self.steps.keep)
        kept.omitted |= net.omitted
        kept.sizes = {key: asset.nominal for key, asset in self.ledger.assets.items()}
        for key, variable in net.variables.items():
            if key in self.ledger.assets:
                kept.sizes[key] = float(values[key][0].round() if variable.form is Form.BINARY else values[key][0])
            elif variable.form in (Form.FLOW, Form.STATUS, Form.LEVEL) or variable.per_step:
                kept.series[key] = values[key][: kept.axis.steps + (variable.form is Form.LEVEL)]
        for block in having(self.blocks, HasBatteries):
            for owner, soh in block.health(self.states[block.name]).items():
                kept.series[owner, "soh"] = np.full(kept.axis.steps, soh)
        if self._limits:
            found = self._limits.readings(values)
            kept.series |= {key: series[: kept.axis.steps] for key, series in found.items()}
        return kept

    def advance(self, kept: Dispatch) -> States:
        return {block.name: block.advance(self.states[block.name], kept) for block in self.blocks}
