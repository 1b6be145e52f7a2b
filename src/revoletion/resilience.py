"""How long the critical load survives an outage of all grid connections that begins in each step.

The outage is played through by a rule, for all beginnings at once. Local sources give all they can. A lack is covered
by `v2s` units at base first, since they may leave, then by stationary batteries; a surplus charges them in the
opposite order. Units keep driving their trips. Past the run's end, time goes on from its start.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from revoletion.blocks.base import ELECTRIC, Block, Role
from revoletion.blocks.battery import Battery
from revoletion.blocks.core import SystemCore
from revoletion.blocks.demand import FixedDemand
from revoletion.blocks.electric_fleet import ElectricFleet
from revoletion.blocks.stationary import StationaryEnergyStorage
from revoletion.coupling import Coupling
from revoletion.dispatch import Dispatch
from revoletion.horizon import firm_power
from revoletion.ledger import Asset
from revoletion.timegrid import Array, Indices

LONGEST_HOURS = 168
_NOISE = 1e-3  # W
_CELLS_AT_ONCE = 60_000  # beginnings x batteries; arrays of this size stay in the processor's cache


@dataclass(frozen=True)
class _Bank:
    """The batteries of one block. Arrays have one row a battery and one column a step."""

    bus: str
    level: Array  # Wh
    bottom: Array  # Wh, of the SOC window
    top: Array
    reserve: Array  # Wh that is not given to the site
    most_in: Array  # W at the bus
    most_out: Array
    drain: Array | None  # Wh a step
    limit: float  # W, for all together
    eff_in: float
    eff_out: float
    kept: float  # of the level, after a step's self-discharge


def survival_hours(blocks: Sequence[Block], dispatch: Dispatch) -> dict[str, Array]:
    """The series `outage_hours` and, without the fleets, `outage_hours_wocs`; nothing if no load is critical."""
    loads = [block for block in blocks if isinstance(block, FixedDemand) and block.params.critical_share is not None]
    if not loads:
        return {}
    balances = firm_power([block for block in blocks if block.role is Role.SOURCE], dispatch)
    for load in loads:
        for bus, power in load.firm_power(dispatch).items():
            balances[bus] += power * (load.params.critical_share or 0)
    coupling = next(block for block in blocks if isinstance(block, SystemCore)).coupling(dispatch)
    stationary = [_stationary(block, dispatch) for block in blocks if isinstance(block, StationaryEnergyStorage)]
    fleets = [
        _mobile(block, dispatch)
        for block in blocks
        if isinstance(block, ElectricFleet) and block.params.lvl_cap == "v2s" and block.parts
    ]
    without = _survive(stationary, balances, coupling, dispatch.grid.dt)
    helped = _survive(fleets + stationary, balances, coupling, dispatch.grid.dt) if fleets else without
    return {"outage_hours": helped, "outage_hours_wocs": without}


def survival_figures(survival: dict[str, Array]) -> dict[str, float]:
    return {
        name.replace("hours", f"hours_{figure}"): float(np.percentile(hours, percent))
        for name, hours in survival.items()
        for figure, percent in (("min", 0), ("p10", 10), ("median", 50))
    }


def _levels(battery: Battery, sizes: Sequence[Asset], soc_min: float, dispatch: Dispatch) -> tuple[Array, ...]:
    size = np.array([[dispatch.size(asset)] for asset in sizes])
    soh = np.array([dispatch[asset.key[0], "soh"] for asset in sizes])
    level = np.array([dispatch[asset.key[0], "level"][:-1] for asset in sizes])
    bottom = (1 - soh) / 2 * size
    return level, bottom, np.minimum((1 + soh) / 2, battery.params.soc_max) * size, np.maximum(bottom, soc_min * size)


def _stationary(block: StationaryEnergyStorage, dispatch: Dispatch) -> _Bank:
    most_in, most_out = (np.full((1, dispatch.grid.steps), r * dispatch.size(block.size)) for r in block.rates.values())
    level, bottom, top, reserve = _levels(block.battery, [block.size], block.params.soc_min, dispatch)
    kept = (1 - block.battery.loss_rate) ** dispatch.grid.dt
    powers = most_in, most_out, None, np.inf
    return _Bank(block.params.system, level, bottom, top, reserve, *powers, block.eff_stored, block.eff_released, kept)


def _mobile(block: ElectricFleet, dispatch: Dispatch) -> _Bank:
    design, params, at_base = block.design, block.params, block.log.atbase[:, dispatch.span]
    level, bottom, top, reserve = _levels(block.battery, block.sizes, params.soc_min, dispatch)
    return _Bank(
        params.system,
        level,
        bottom,
        top,
        reserve,
        most_in=design.pwr_chg * at_base,
        most_out=design.pwr_dis * design.eff_dis * at_base,
        drain=block.log.consumption[:, dispatch.span] * dispatch.grid.dt / design.eff_storage,
        limit=np.inf if params.power_lim_static is None else params.power_lim_static,
        eff_in=design.eff_chg * design.eff_storage,
        eff_out=design.eff_dis * design.eff_storage,
        kept=(1 - block.battery.loss_rate) ** dispatch.grid.dt,
    )


def _survive(banks: Sequence[_Bank], balances: dict[str, Array], coupling: Coupling, dt: float) -> Array:
    steps = len(balances["ac"])
    batches = -(-steps * max(sum(len(bank.level) for bank in banks), 4) // _CELLS_AT_ONCE)
    beginnings = np.array_split(np.arange(steps), min(batches, steps))
    return np.concatenate([_play(first, banks, balances, coupling, dt) for first in beginnings])


def _play(first: Indices, banks: Sequence[_Bank], balances: dict[str, Array], coupling: Coupling, dt: float) -> Array:
    hours = np.full(len(first), float(LONGEST_HOURS))
    alive = np.arange(len(first))
    levels = [bank.level[:, first] for bank in banks]
    for elapsed in range(int(np.ceil(LONGEST_HOURS / dt))):
        now = (first[alive] + elapsed) % len(balances["ac"])
        lack, carried = _step(now, banks, levels, {bus: power[now] for bus, power in balances.items()}, coupling, dt)
        failed = lack > _NOISE
        if failed.any():
            hours[alive[failed]] = np.minimum((elapsed + carried[failed]) * dt, LONGEST_HOURS)
            alive, levels = alive[~failed], [level[:, ~failed] for level in levels]
            if not len(alive):
                break
    return hours


def _step(
    now: Indices, banks: Sequence[_Bank], levels: list[Array], power: dict[str, Array], coupling: Coupling, dt: float
) -> tuple[Array, Array]:
    """Moves `levels` on. Returns the W that are lacking, and the share of the step that is carried if some are."""
    needed = _lack(power, coupling)
    at_best = dict(power)  # if no battery ran empty within the step
    for bank, level in zip(banks, levels, strict=True):
        level *= bank.kept
        usable, most = np.maximum(level - bank.reserve[:, now], 0), bank.most_out[:, now]
        at_best[bank.bus] = at_best[bank.bus] + np.minimum((most * (usable > _NOISE)).sum(axis=0), bank.limit)
        given = _share(np.minimum(usable * (bank.eff_out / dt), most), -coupling.spare(bank.bus, power), bank.limit)
        level -= given * (dt / bank.eff_out)
        power[bank.bus] = power[bank.bus] + given.sum(axis=0)
    lack = _lack(power, coupling)
    for bank, level in zip(reversed(banks), reversed(levels), strict=True):
        spare = coupling.spare(bank.bus, power)
        if (spare > _NOISE).any():
            room = np.maximum(bank.top[:, now] - level, 0) / (bank.eff_in * dt)
            taken = _share(np.minimum(room, bank.most_in[:, now]), spare, bank.limit)
            level += taken * (bank.eff_in * dt)
            power[bank.bus] = power[bank.bus] - taken.sum(axis=0)
        if bank.drain is not None:
            np.maximum(level - bank.drain[:, now], np.minimum(bank.bottom[:, now], level), out=level)
    return lack, (1 - lack / np.maximum(needed, _NOISE)) * (_lack(at_best, coupling) <= _NOISE)


def _share(able: Array, wanted: Array, limit: float) -> Array:
    """Each battery does the same share of what it is able to."""
    total = able.sum(axis=0)
    return able * (np.clip(wanted, 0, np.minimum(total, limit)) / np.maximum(total, 1e-12))


def _lack(power: dict[str, Array], coupling: Coupling) -> Array:
    return np.sum([np.maximum(-coupling.spare(bus, power), 0) * (power[bus] < 0) for bus in ELECTRIC], axis=0)
