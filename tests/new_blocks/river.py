"""A source that the product does not know."""

from revoletion.blocks import sizing
from revoletion.blocks.base import Block, Port, Role
from revoletion.economics.ledger import Account
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import NON_NEGATIVE


class RiverParameters(sizing.SizeParameters):
    opex_spec: float = declare(NON_NEGATIVE, 0.0, "currency/Wh", "Fee for the water")


class RiverTurbine(Block):
    parameters = RiverParameters
    role = Role.SOURCE

    def __init__(self, loader):
        super().__init__(loader)
        self.size = sizing.load_size(loader)
        self.assets = sizing.with_fixed_part(loader, self.size)
        self.ports = [Port(self.outflow, "ac", supplies=True, renewable_share=1)]

    def declare(self, ledger):
        ledger.rate(self.outflow, Account.OPEX, self.params.opex_spec)

    def build(self, net, state):
        net.source((self.name, "plant"), net.bus("ac"), net.sized_flow(self.outflow, self.size))

    def firm_power(self, dispatch):
        return {"ac": dispatch.size(self.size)}

    def remedy(self, bus, short_steps, dispatch):
        return sizing.how_to_enlarge(self.size) if bus == "ac" else None
