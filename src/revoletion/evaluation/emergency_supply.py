"""What a site can draw on while the power grid is out: its sources, its stores, and what converters make of fuel."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from revoletion.blocks.abilities import Generates, Stores, having
from revoletion.blocks.backup import Backup, Generator
from revoletion.blocks.base import Block, Role
from revoletion.blocks.electric_network import electric_buses
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Profile
from revoletion.model.buses import is_electric
from revoletion.model.dispatch import Dispatch


def emergency_supply(blocks: Sequence[Block], dispatch: Dispatch) -> tuple[dict[str, Array], list[Backup]]:
    """The firm W on each electric bus, and the stores that can feed one."""
    firm: dict[str, Array] = defaultdict(lambda: np.zeros(dispatch.axis.steps))
    for block in blocks:
        for bus, given in outage_power(block, dispatch).items():
            firm[bus] += given
    stores = [replace(backup, bus=b.bus(backup.bus)) for b in having(blocks, Stores) if (backup := b.backup(dispatch))]
    backups = [within_link(store, stores) for store in stores if is_electric(store.bus)]
    generators = [
        Generator(block.bus(own.bus), own.most, {block.bus(fuel): needed for fuel, needed in own.fuels.items()})
        for block in having(blocks, Generates)
        if (own := block.generator(dispatch))
    ]
    for generator in generators:
        power = np.zeros(dispatch.axis.steps) + generator.most
        for fuel, needed in generator.fuels.items():
            power = np.minimum(power, firm[fuel] / needed)
        for fuel, needed in generator.fuels.items():
            firm[fuel] -= power * needed
        firm[generator.bus] += power
        if tank := next((store for store in stores if {store.bus} == generator.fuels.keys()), None):
            stores = [store for store in stores if store is not tank]
            backups.append(_behind(generator, tank, generator.most - power))
    return {bus: firm[bus] for bus in electric_buses(blocks)}, backups


def outage_power(block: Block, dispatch: Dispatch) -> dict[str, Profile]:
    """By bus, the W that a block gives whatever happened before. Grids of other carriers keep working."""
    return {
        block.bus(carrier): power
        for carrier, power in block.firm_power(dispatch).items()
        if block.role is Role.SOURCE or (block.role is Role.GRID and not is_electric(carrier))
    }


def within_link(store: Backup, stores: Sequence[Backup]) -> Backup:
    if not (link := store.behind):
        return store
    share = link.weight / (sum(own.behind.weight for own in stores if own.behind and own.behind.name == link.name) or 1)
    most_in, most_out = (most if math.isinf(most) else most * share for most in (link.most_in, link.most_out))
    limit = min(store.limit, most_out)
    if most_in < limit:  # `limit` holds for both directions
        store = replace(store, most_in=store.most_in * most_in / store.most_in.sum(axis=0).clip(most_in or 1))
    return replace(store, limit=limit)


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
