"""A store that the product does not know."""

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.abilities import Stores
from revoletion.blocks.backup import Backup
from revoletion.blocks.base import Port, Role
from revoletion.blocks.battery import require_end_level
from revoletion.inputs.parameters.declarations import REQUIRED, declare
from revoletion.inputs.parameters.kinds import EFFICIENCY, NON_NEGATIVE, SHARE
from revoletion.physics.storage import StorageLaw


class FlywheelParameters(sizing.SizeParameters):
    soc_init: float = declare(SHARE, 0.0, "", "State of charge at the start")
    pwr: float = declare(NON_NEGATIVE, REQUIRED, "W", "Highest power, either way")
    eff: float = declare(EFFICIENCY, 1.0, "", "Efficiency, either way")


class Flywheel(Stores):
    parameters = FlywheelParameters
    role = Role.STORAGE
    size_unit = "Wh"

    def __init__(self, loader):
        super().__init__(loader)
        self.size = sizing.load_size(loader)
        self.assets = sizing.with_fixed_part(loader, self.size)
        self.ports = [Port(self.inflow, "ac", supplies=False), Port(self.outflow, "ac", supplies=True)]
        self.law = StorageLaw(0, self.params.eff, self.params.eff)

    def declare(self, ledger):
        pass

    def start(self):
        return self.params.soc_init

    def build(self, net, soc):
        taken, given = (net.flow(port.flow, upper=self.params.pwr, eps=1) for port in self.ports)
        bus = net.bus("ac")
        net.storage(self.size, self.law, inputs={bus: taken}, outputs={bus: given}, initial_storage_level=soc)
        if not self.scope.rolling:
            require_end_level(net, self.size, soc, net.steps, f"lower {self.name}.soc_init")

    def advance(self, soc, kept):
        return float(kept.soc(self.size)[-1])

    def levels(self, dispatch):
        return {(self.name, "soc"): dispatch.soc(self.size)[:-1]}

    def backup(self, dispatch):
        empty, full, power = (np.array([[value]]) for value in (0.0, dispatch.size(self.size), self.params.pwr))
        level = dispatch[self.name, "level"][None, :-1]
        return Backup("ac", self.law, level, bottom=empty, top=full, reserve=empty, most_in=power, most_out=power)

    def remedy(self, bus, short_steps, dispatch):
        return f"raise {self.name}.pwr" if bus == "ac" else None
