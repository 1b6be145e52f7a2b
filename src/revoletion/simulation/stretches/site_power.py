"""What each block can give and must take within a step. Energy is balanced and billed by whole steps.

Grids, plants, lines and the core give what their sizes allow. Stores shift their step's energy within it. All else
runs evenly, and all but a vehicle can be turned down.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from revoletion.blocks.base import Block, Link, Port, Role
from revoletion.model.buses import is_electric
from revoletion.model.ceilings import Ceiling, Ceilings
from revoletion.model.network import Network


class Pace(Enum):
    FIRM = "anything up to its ceilings"
    SHIFTED = "its mean, at any time within its ceilings"
    EVEN = "its mean"


@dataclass(frozen=True)
class Outlet:
    port: Port
    pace: Pace
    ceilings: list[Ceiling]


class SitePower:
    def __init__(self, net: Network, blocks: Sequence[Block], without: Collection[str]) -> None:
        """`without` names the fleets whose own stretches are known."""
        ceilings = Ceilings(net)
        self.outlets: list[Outlet] = []
        self.links: list[tuple[Link, list[Ceiling]]] = []
        for block in (block for block in blocks if block.name not in without):
            links = [link for link in block.links if is_electric(link.source) and link.flow in net.variables]
            self.links += [(link, ceilings.of(link.flow)) for link in links]
            ports = [port for port in block.site_ports if is_electric(port.bus) and port.flow in net.variables]
            for supplies in () if block.links else (True, False):
                self.outlets += _outlets(net, block, [port for port in ports if port.supplies == supplies], ceilings)


def _outlets(net: Network, block: Block, ports: Sequence[Port], ceilings: Ceilings) -> list[Outlet]:
    """Of one direction. A grid's markets are one outlet."""
    own = [ceilings.of(port.flow) for port in ports]
    whole = block.outflow if ports and ports[0].supplies else block.inflow
    if ports and block.role is Role.GRID and whole in net.variables:
        markets = [Ceiling(np.sum([limits[0].most for limits in own], axis=0))] if all(own) else []
        return [Outlet(replace(ports[0], flow=whole), Pace.FIRM, ceilings.of(whole) + markets)]
    paces = {Role.SOURCE: Pace.FIRM if ports and ports[0].supplies else Pace.EVEN, Role.STORAGE: Pace.SHIFTED}
    return [
        Outlet(port, paces.get(block.role, Pace.EVEN) if limits else Pace.EVEN, limits)
        for port, limits in zip(ports, own, strict=True)
    ]
