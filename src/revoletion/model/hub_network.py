"""A network in which each block is built onto the buses of its own hub."""

from oemof import solph

from revoletion.model.buses import FIRST_HUB, bus_name
from revoletion.model.network import Network


class HubNetwork(Network):
    hub = FIRST_HUB  # of the block that is being built

    def bus(self, carrier: str) -> solph.Bus:
        return super().bus(bus_name(carrier, self.hub))
