"""What PV and wind share.

size x power_spec --eff--> out --> bus
        '--> curtailed
"""

import copy
from abc import abstractmethod
from typing import Self

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.abilities import Replayable
from revoletion.blocks.base import ELECTRIC, Port, Role
from revoletion.blocks.loader import Loader
from revoletion.common.messages import Wording
from revoletion.common.time_axis import Array, Mask
from revoletion.economics.discounting import ratio
from revoletion.economics.ledger import Account, Key, Ledger, Profile, during
from revoletion.inputs.disruptions import SCALE
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import EFFICIENCY, SHARE, Choice, number_or_series
from revoletion.model.devices import Devices, Generation
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.network import Network


class RenewableParameters(sizing.SizeParameters):
    system: str = declare(Choice(*ELECTRIC), "ac", "", "The bus that it is connected to")
    eff: float = declare(EFFICIENCY, 1.0, "", "Efficiency between the plant and the bus")
    opex_spec: float | str = declare(
        number_or_series(), 0.0, "currency/Wh", "The running cost of the energy that reaches the bus"
    )
    curtailment_max: float = declare(SHARE, 1.0, "", "The share of the possible output that may go unused in a step")


class Renewable(Replayable):
    role = Role.SOURCE
    disrupted_by = (SCALE,)
    params: RenewableParameters

    def __init__(self, loader: Loader[RenewableParameters]) -> None:
        super().__init__(loader)
        self.size = sizing.load_size(loader)
        self.assets = sizing.with_fixed_part(loader, self.size)
        self._opex = loader.price("opex_spec")
        self._power_spec = np.zeros(self.scope.axis.steps) + self._load_power_spec(loader)
        self.ports = [Port(self.outflow, self.params.system, supplies=True, res_only=True, renewable_share=1)]

    @abstractmethod
    def _load_power_spec(self, loader: Loader[RenewableParameters]) -> Profile:
        """The potential in W per W of size."""

    def declare(self, ledger: Ledger) -> None:
        ledger.rate(self.outflow, Account.OPEX, self._opex)

    def build(self, net: Network, state: None) -> None:
        if not self.size.usable:
            net.omit(self.outflow)
            return
        power_spec, efficiency = self._power_spec[net.span], self.params.eff
        most = efficiency * power_spec
        # Curtailment is the potential less the output, so its tie-break of 2 falls on these two.
        output = net.sized_flow(
            self.outflow,
            self.size,
            maximum=most,
            minimum=most * (1 - self.params.curtailment_max),
            eps=-2 / efficiency,
            size_eps=2 * power_spec.sum() * net.dt,
        )
        net.source((self.name, "plant"), net.bus(self.params.system), output)

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        potential, output = dispatch.size(self.size) * self._power_spec[dispatch.span], dispatch[self.outflow]
        curtailed = potential - output / self.params.eff
        curtailed[curtailed < 1e-9 * potential + 1e-6] = 0  # rounding
        return {self.outflow: output, (self.name, "pot"): potential, (self.name, "curt"): curtailed}

    def figures(self, dispatch: Dispatch, state: None) -> Figures:
        _, potential, curtailed = (float(flow.sum()) for flow in self.flows(dispatch).values())
        return {self.name: {"curtailment": ratio(curtailed, potential)}}

    def firm_power(self, dispatch: Dispatch) -> dict[str, Profile]:
        return {
            self.params.system: dispatch.size(self.size) * self.params.eff * during(self._power_spec, dispatch.span)
        }

    def devices(self, dispatch: Dispatch) -> Devices:
        plant = Generation(self.outflow, self.bus(self.params.system), True, self.params.curtailment_max)
        return Devices((plant,), {self.outflow: self.firm_power(dispatch)[self.params.system]})

    def scaled(self, factors: Array) -> Self:
        block = copy.copy(self)
        block._power_spec = self._power_spec[: len(factors)] * factors
        return block

    def remedy(self, bus: str, short_steps: Mask, dispatch: Dispatch) -> Wording | None:
        helps = bus == self.params.system and self._power_spec[dispatch.span][short_steps].all()
        return sizing.how_to_enlarge(self.size) if helps else None

    def surplus_remedy(self, bus: str) -> str | None:
        must_run = bus == self.params.system and self.params.curtailment_max < 1
        return f"raise {self.name}.curtailment_max" if must_run else None
