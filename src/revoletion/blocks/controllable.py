"""A source that runs when it is wanted.

source --out--> bus
"""

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.abilities import Replayable
from revoletion.blocks.base import Port, Role
from revoletion.blocks.loader import Loader
from revoletion.blocks.operation import Operation, OperationParameters, Running
from revoletion.common.messages import Wording
from revoletion.common.time_axis import Mask
from revoletion.economics.ledger import Account, Ledger, Profile, during
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import CARRIER, EFFICIENCY, NON_NEGATIVE, SHARE, number_or_series
from revoletion.inputs.series.reader import Quantity
from revoletion.model.devices import Devices
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network


class ControllableParameters(OperationParameters):
    system: str = declare(CARRIER, "ac", "", "The bus that it is connected to")
    eff: float = declare(
        EFFICIENCY, 1.0, "", "The share of its output that reaches the bus. Fuel belongs in `opex_spec`"
    )
    co2_spec: float | str = declare(number_or_series(NON_NEGATIVE), 0.0, "kg/Wh", "Emissions of the output")
    renewable_share: float = declare(SHARE, 0.0, "", "Share of the output that counts as renewable")


class ControllableSource(Replayable):
    """A generator, a boiler with its fuel, or any other supply without a limit on energy. Its size is in W."""

    parameters = ControllableParameters
    role = Role.SOURCE
    params: ControllableParameters

    def __init__(self, loader: Loader[ControllableParameters]) -> None:
        super().__init__(loader)
        self.size = sizing.load_size(loader)
        self.assets = sizing.with_fixed_part(loader, self.size)
        self._operation = Operation(loader, self.size, rated=self.params.eff)
        self._co2 = loader.profile("co2_spec", Quantity.CO2, NON_NEGATIVE)
        self.ports = [
            Port(
                self.outflow,
                self.params.system,
                True,
                renewable_share=self.params.renewable_share,
                bought=bool(np.any(self._operation.opex.value > 0)),
                on_demand=True,
            )
        ]

    def declare(self, ledger: Ledger) -> None:
        ledger.rate(self.outflow, Account.OPEX, self._operation.opex)
        ledger.rate(self.outflow, Account.CO2, self._co2)

    def start(self) -> Running:
        return Running()

    def build(self, net: Network, state: Running) -> None:
        if self.size.usable:
            net.source((self.name, "plant"), net.bus(self.params.system), self._operation.output(net, state))
        self._operation.constrain(net)

    def advance(self, state: Running, kept: Dispatch) -> Running:
        return self._operation.advance(state, kept)

    def firm_power(self, dispatch: Dispatch) -> dict[str, Profile]:
        return {self.params.system: dispatch.size(self.size) * during(self._operation.maximum, dispatch.span)}

    def devices(self, dispatch: Dispatch) -> Devices:
        machine, most = self._operation.machine(self.bus(self.params.system), dispatch)
        return Devices((machine,), {self.outflow: most})

    def remedy(self, bus: str, short_steps: Mask, dispatch: Dispatch) -> Wording | None:
        return self._operation.remedy(short_steps, dispatch) if bus == self.params.system else None

    def surplus_remedy(self, bus: str) -> str | None:
        return self._operation.surplus_remedy() if bus == self.params.system else None
