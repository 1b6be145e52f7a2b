"""The site's energy balance over a dispatch."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from revoletion.blocks.base import Block, Role
from revoletion.model.buses import carrier_of
from revoletion.model.dispatch import Dispatch


@dataclass
class Energies:
    """In Wh. Grids count on their public side; a storage or fleet with its net intake or its net release."""

    delivered_by_carrier: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    generated: float = 0
    bought: float = 0
    released: float = 0
    sold: float = 0
    renewable: float = 0

    @property
    def delivered(self) -> float:
        return sum(self.delivered_by_carrier.values())

    @property
    def produced(self) -> float:
        return self.generated + self.bought + self.released


def site_energies(blocks: Sequence[Block], dispatch: Dispatch) -> Energies:
    site = Energies()
    for block in (block for block in blocks if block.ports and block.role is not Role.CONVERTER):
        given, taken = (
            sum(dispatch.energy(port.flow) for port in block.ports if port.supplies == supplies)
            for supplies in (True, False)
        )
        site.renewable += sum(dispatch.energy(port.flow) * port.renewable_share for port in block.ports)
        if block.role is Role.GRID:
            site.bought += given
            site.sold += taken
        elif block.role in (Role.SOURCE, Role.DEMAND):  # a net meter's export is generation behind it
            site.generated += given
        else:
            site.released += max(given - taken, 0)
            taken = max(taken - given, 0)
        site.delivered_by_carrier[block.ports[0].bus] += taken
    return site


def dump_buses(blocks: Sequence[Block], carriers: Sequence[str]) -> list[str]:
    """The buses of the carriers that may be dumped, in every hub."""
    buses = dict.fromkeys(port.bus for block in blocks for port in block.site_ports)
    return [bus for carrier in carriers for bus in buses if carrier_of(bus) == carrier]
