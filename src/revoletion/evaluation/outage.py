"""How long the critical load survives an outage of all grid connections that begins in each step.

The outage is played through by a rule, for all beginnings at once. Local sources give all they can. A shortfall is
covered by `v2s` units at base first, since they may leave, then by stationary batteries; a surplus charges them in the
opposite order. Units keep driving their trips. Past the run's end, time goes on from its start.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from revoletion.blocks.base import ELECTRIC, Block, Role
from revoletion.blocks.battery import Battery
from revoletion.blocks.core import SystemCore
from revoletion.blocks.demand import FixedDemand
from revoletion.blocks.fleets.electric import ElectricFleet
from revoletion.blocks.stationary import StationaryEnergyStorage
from revoletion.common.time_axis import Array, Indices
from revoletion.economics.ledger import Asset
from revoletion.model.dispatch import Dispatch
from revoletion.physics.coupling import Coupling
from revoletion.simulation.horizon import firm_power

LONGEST_HOURS = 168
_NOISE = 1e-3  # W
_CELLS_AT_ONCE = 60_000  # beginnings x batteries; arrays of this size stay in the processor's cache


@dataclass(frozen=True)
class _Bank:
    """The batteries of one block. Arrays have one row a battery, and one column a step or one for all steps."""

    bus: str
    level: Array  # Wh
    bottom: Array  # Wh, of the SOC window
    top: Array
    reserve: Array  # Wh that is not given to the site
    most_in: Array  # Wh that the level can rise in a step
    most_out: Array  # and fall
    drain: Array  # Wh that driving takes in a step
    limit: float  # W, for all together
    stored: float  # Wh per W taken from the bus for a step
    released: float  # Wh per W given to it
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
    without = _survive(np.arange(dispatch.axis.steps), stationary, balances, coupling, dispatch.axis.dt)
    helped = without.copy()
    if fleets:
        short = np.flatnonzero(without < LONGEST_HOURS)
        helped[short] = _survive(short, fleets + stationary, balances, coupling, dispatch.axis.dt)
    return {"outage_hours": helped, "outage_hours_wocs": without}


def survival_figures(survival: dict[str, Array]) -> dict[str, float]:
    return {
        name.replace("hours", f"hours_{figure}"): float(np.percentile(hours, percent))
        for name, hours in survival.items()
        for figure, percent in (("min", 0), ("p10", 10), ("median", 50))
    }


def _levels(battery: Battery, sizes: Sequence[Asset], soc_min: float, dispatch: Dispatch) -> dict[str, Any]:
    size = np.array([[dispatch.size(asset)] for asset in sizes])
    soh = np.array([dispatch[asset.key[0], "soh"] for asset in sizes])
    soh = soh[:, :1] if (soh == soh[:, :1]).all() else soh
    bottom = (1 - soh) / 2 * size
    return {
        "level": np.array([dispatch[asset.key[0], "level"][:-1] for asset in sizes]),
        "bottom": bottom,
        "top": np.minimum((1 + soh) / 2, battery.params.soc_max) * size,
        "reserve": np.maximum(bottom, soc_min * size),
        "kept": (1 - battery.loss_rate) ** dispatch.axis.dt,
    }


def _stationary(block: StationaryEnergyStorage, dispatch: Dispatch) -> _Bank:
    size = np.array([[dispatch.size(block.size)]])
    stored, released = dispatch.axis.dt * block.eff_stored, dispatch.axis.dt / block.eff_released
    return _Bank(
        block.params.system,
        most_in=size * block.rates[block.inflow] * stored,
        most_out=size * block.rates[block.outflow] * released,
        drain=np.zeros((1, 1)),
        limit=np.inf,
        stored=stored,
        released=released,
        **_levels(block.battery, [block.size], block.params.soc_min, dispatch),
    )


def _mobile(block: ElectricFleet, dispatch: Dispatch) -> _Bank:
    design, params, dt = block.design, block.params, dispatch.axis.dt
    at_base = block.log.atbase[:, dispatch.span].astype(float)
    stored, released = dt * design.eff_chg * design.eff_storage, dt / (design.eff_dis * design.eff_storage)
    return _Bank(
        params.system,
        most_in=at_base * design.pwr_chg * stored,
        most_out=at_base * design.pwr_dis * design.eff_dis * released,
        drain=block.log.consumption[:, dispatch.span] * dt / design.eff_storage,
        limit=np.inf if params.power_lim_static is None else params.power_lim_static,
        stored=stored,
        released=released,
        **_levels(block.battery, block.sizes, params.soc_min, dispatch),
    )


def _survive(
    first: Indices, banks: Sequence[_Bank], balances: dict[str, Array], coupling: Coupling, dt: float
) -> Array:
    """Outages that begin at about the same time of day are played together: at night, none of them charges."""
    hours = np.empty(len(first))
    order = np.argsort(first * dt % 24, kind="stable")
    at_once = max(_CELLS_AT_ONCE // max(sum(len(bank.level) for bank in banks), 4), 1)
    for batch in (order[start : start + at_once] for start in range(0, len(first), at_once)):
        hours[batch] = _play(first[batch], banks, balances, coupling, dt)
    return hours


def _play(first: Indices, banks: Sequence[_Bank], balances: dict[str, Array], coupling: Coupling, dt: float) -> Array:
    hours = np.full(len(first), float(LONGEST_HOURS))
    alive = np.arange(len(first))
    levels = [bank.level.take(first, axis=1) for bank in banks]
    for elapsed in range(int(np.ceil(LONGEST_HOURS / dt))):
        now = (first[alive] + elapsed) % len(balances["ac"])
        power = {bus: balance[now] for bus, balance in balances.items()}
        failed, carried = _discharge(now, banks, levels, power, coupling)
        _charge_and_drive(now, banks, levels, power, coupling)
        if len(failed):
            hours[alive[failed]] = np.minimum((elapsed + carried) * dt, LONGEST_HOURS)
            alive, levels = np.delete(alive, failed), [np.delete(level, failed, axis=1) for level in levels]
            if not len(alive):
                break
    return hours


def _discharge(
    now: Indices, banks: Sequence[_Bank], levels: list[Array], power: dict[str, Array], coupling: Coupling
) -> tuple[Indices, Array]:
    """Moves `levels` and `power` on. Returns the outages that fail in this step, and the share of it that they last."""
    unaided, giving = dict(power), []
    for bank, level in zip(banks, levels, strict=True):
        level *= bank.kept
        wanted = -coupling.spare(bank.bus, power)
        if (wanted > _NOISE).any():
            able = _within(level - _at(bank.reserve, now), _at(bank.most_out, now))
            share, given = _share(able.sum(axis=0) / bank.released, wanted, bank.limit)
            level -= able * share
            power[bank.bus] = power[bank.bus] + given
            giving.append((bank, able))
    shortfall = _shortfall(power, coupling)
    failed = np.flatnonzero(shortfall > _NOISE)
    if not len(failed):
        return failed, shortfall[failed]
    unaided = {bus: balance[failed] for bus, balance in unaided.items()}
    at_best = dict(unaided)  # if no battery ran empty within the step
    for bank, able in giving:
        most = (_at(bank.most_out, now[failed]) * (able[:, failed] > _NOISE)).sum(axis=0) / bank.released
        at_best[bank.bus] = at_best[bank.bus] + np.minimum(most, bank.limit)
    carried = 1 - shortfall[failed] / np.maximum(_shortfall(unaided, coupling), shortfall[failed])
    return failed, carried * (_shortfall(at_best, coupling) <= _NOISE)


def _charge_and_drive(
    now: Indices, banks: Sequence[_Bank], levels: list[Array], power: dict[str, Array], coupling: Coupling
) -> None:
    for bank, level in zip(reversed(banks), reversed(levels), strict=True):
        spare = coupling.spare(bank.bus, power)
        if (spare > _NOISE).any():
            able = _within(_at(bank.top, now) - level, _at(bank.most_in, now))
            share, taken = _share(able.sum(axis=0) / bank.stored, spare, bank.limit)
            able *= share
            level += able
            power[bank.bus] = power[bank.bus] - taken
        if (drain := _at(bank.drain, now)).any():
            level -= _within(level - _at(bank.bottom, now), drain)


def _at(values: Array, now: Indices) -> Array:
    return values if values.shape[1] == 1 else values.take(now, axis=1, mode="clip")  # faster than a checked index


def _within(amount: Array, most: Array) -> Array:
    """From 0 to `most`, in place."""
    return np.minimum(np.maximum(amount, 0, out=amount), most, out=amount)


def _share(able: Array, wanted: Array, limit: float) -> tuple[Array, Array]:
    """Each battery does the same share of what it is able to. Returns that share, and the W of all together."""
    power = np.minimum(np.maximum(wanted, 0), np.minimum(able, limit))
    return power / np.maximum(able, 1e-12), power


def _shortfall(power: dict[str, Array], coupling: Coupling) -> Array:
    return np.sum([np.maximum(-coupling.spare(bus, power), 0) * (power[bus] < 0) for bus in ELECTRIC], axis=0)
