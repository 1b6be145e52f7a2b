"""What a site can draw on while the power grid is out: its sources, its stores, and what converters make of fuel."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from revoletion.blocks.backup import Backup, Generator
from revoletion.blocks.base import ELECTRIC, Block, Role
from revoletion.common.time_axis import Array
from revoletion.model.dispatch import Dispatch


def emergency_supply(blocks: Sequence[Block], dispatch: Dispatch) -> tuple[dict[str, Array], list[Backup]]:
    """The firm W on each electric bus, and the stores that can feed one. Grids of other carriers keep working."""
    firm: dict[str, Array] = defaultdict(lambda: np.zeros(dispatch.axis.steps))
    for block in blocks:
        for bus, power in block.firm_power(dispatch).items():
            if block.role is Role.SOURCE or (block.role is Role.GRID and bus not in ELECTRIC):
                firm[bus] += power
    stores = [backup for block in blocks if (backup := block.backup(dispatch))]
    backups = [store for store in stores if store.bus in ELECTRIC]
    for generator in filter(None, (block.generator(dispatch) for block in blocks)):
        power = np.zeros(dispatch.axis.steps) + generator.most
        for fuel, needed in generator.fuels.items():
            power = np.minimum(power, firm[fuel] / needed)
        for fuel, needed in generator.fuels.items():
            firm[fuel] -= power * needed
        firm[generator.bus] += power
        if tank := next((store for store in stores if {store.bus} == generator.fuels.keys()), None):
            stores = [store for store in stores if store is not tank]
            backups.append(_behind(generator, tank, generator.most - power))
    return {bus: firm[bus] for bus in ELECTRIC}, backups


def _behind(generator: Generator, tank: Backup, idle: Array) -> Backup:
    """A store of fuel as the electric bus sees it, through the W of a generator that has no other fuel."""
    efficiency = 1 / float(np.max(generator.fuels[tank.bus]))
    return replace(
        tank,
        bus=generator.bus,
        law=tank.law.through(eff_discharger=efficiency),
        most_in=np.zeros((1, 1)),
        most_out=np.minimum(tank.most_out * efficiency, idle),
    )
