"""The site's electric buses as the charging rules and outage survival see them, without a solver."""

from collections.abc import Sequence

import numpy as np

from revoletion.blocks.base import Block
from revoletion.common.time_axis import Array
from revoletion.model.buses import is_electric
from revoletion.model.dispatch import Dispatch
from revoletion.physics.coupling import Coupling, Path


def electric_buses(blocks: Sequence[Block]) -> list[str]:
    return list(dict.fromkeys(port.bus for block in blocks for port in block.site_ports if is_electric(port.bus)))


def coupling_of(blocks: Sequence[Block], dispatch: Dispatch) -> Coupling:
    links = (link for block in blocks for link in block.links if is_electric(link.source))
    return Coupling(Path(link.source, link.target, dispatch.size(link.size), link.efficiency) for link in links)


def firm_power(blocks: Sequence[Block], dispatch: Dispatch) -> dict[str, Array]:
    """For each electric bus and step, the W that the blocks can supply beyond what they must take."""
    total = {bus: np.zeros(dispatch.axis.steps) for bus in electric_buses(blocks)}
    for block in blocks:
        for carrier, power in block.firm_power(dispatch).items():
            if is_electric(carrier):
                total[block.bus(carrier)] += power
    return total
