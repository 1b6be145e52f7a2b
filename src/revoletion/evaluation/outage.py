"""How long the critical load survives an outage of the power grid that begins in each step.

The outage is played through by a rule, for all beginnings at once. Local sources give all they can. A shortfall is
covered by `v2s` units at base first, since they may leave, then by stationary batteries; a surplus charges them in the
opposite order. Units keep driving their trips. Past the run's end, time goes on from its start.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from revoletion.blocks.abilities import HasCriticalLoad, having
from revoletion.blocks.backup import Backup
from revoletion.blocks.base import Block
from revoletion.blocks.electric_network import coupling_of
from revoletion.common.time_axis import Array, Indices
from revoletion.evaluation.emergency_supply import emergency_supply
from revoletion.model.dispatch import Dispatch
from revoletion.physics.coupling import Coupling

LONGEST_HOURS = 168
_NOISE = 1e-3  # W
_CELLS_AT_ONCE = 60_000  # beginnings x batteries; arrays of this size stay in the processor's cache


def survival_hours(
    blocks: Sequence[Block], dispatch: Dispatch, longest: float = LONGEST_HOURS, multiple: float = 1.0
) -> dict[str, Array]:
    """The series `outage_hours` and, without the fleets, `outage_hours_wocs`; nothing if no load is critical.

    They are for a `multiple` of the critical load, and go up to `longest`.
    """
    loads = [
        (b.bus(carrier), power)
        for b in having(blocks, HasCriticalLoad)
        for carrier, power in b.critical_load(dispatch).items()
    ]
    if not loads:
        return {}
    balances, backups = emergency_supply(blocks, dispatch)
    for bus, power in loads:
        balances[bus] -= multiple * power
    coupling, dt = coupling_of(blocks, dispatch), dispatch.axis.dt
    stationary, fleets = ([backup for backup in backups if backup.mobile is mobile] for mobile in (False, True))
    without = _survive(np.arange(dispatch.axis.steps), stationary, balances, coupling, dt, longest)
    helped = without.copy()
    if fleets:
        short = np.flatnonzero(without < longest)
        helped[short] = _survive(short, fleets + stationary, balances, coupling, dt, longest)
    return {"outage_hours": helped, "outage_hours_wocs": without}


def hours_carried(blocks: Sequence[Block], dispatch: Dispatch, longest: float, multiple: float = 1.0) -> Array:
    """With all that can help. Without a critical load, any outage is survived."""
    survival = survival_hours(blocks, dispatch, longest, multiple)
    return survival["outage_hours"] if survival else np.full(dispatch.axis.steps, longest)


def survival_figures(stages: Sequence[Mapping[str, Array]], years: Sequence[int]) -> dict[str, float]:
    """Of all outages in stages that last so many years."""
    pooled: dict[str, list[Array]] = defaultdict(list)
    for survival, count in zip(stages, years, strict=True):
        for name, hours in survival.items():
            pooled[name] += [hours] * (count // math.gcd(*years))
    return {
        name.replace("hours", f"hours_{figure}"): float(np.percentile(hours, percent))
        for name, hours in pooled.items()
        for figure, percent in (("min", 0), ("p10", 10), ("median", 50))
    }


def _survive(
    first: Indices, banks: Sequence[Backup], balances: dict[str, Array], coupling: Coupling, dt: float, longest: float
) -> Array:
    """Outages that begin at about the same time of day are played together: at night, none of them charges."""
    hours = np.empty(len(first))
    order = np.argsort(first * dt % 24, kind="stable")
    at_once = max(_CELLS_AT_ONCE // max(sum(len(bank.level) for bank in banks), 4), 1)
    for batch in (order[start : start + at_once] for start in range(0, len(first), at_once)):
        hours[batch] = _play(first[batch], banks, balances, coupling, dt, longest)
    return hours


def _play(
    first: Indices, banks: Sequence[Backup], balances: dict[str, Array], coupling: Coupling, dt: float, longest: float
) -> Array:
    hours = np.full(len(first), float(longest))
    alive = np.arange(len(first))
    levels = [bank.level.take(first, axis=1) for bank in banks]
    for elapsed in range(int(np.ceil(longest / dt))):
        now = (first[alive] + elapsed) % len(next(iter(balances.values())))
        power = {bus: balance[now] for bus, balance in balances.items()}
        failed, carried = _discharge(now, banks, levels, power, coupling, dt)
        _charge_and_drive(now, banks, levels, power, coupling, dt)
        if len(failed):
            hours[alive[failed]] = np.minimum((elapsed + carried) * dt, longest)
            alive, levels = np.delete(alive, failed), [np.delete(level, failed, axis=1) for level in levels]
            if not len(alive):
                break
    return hours


def _discharge(
    now: Indices, banks: Sequence[Backup], levels: list[Array], power: dict[str, Array], coupling: Coupling, dt: float
) -> tuple[Indices, Array]:
    """Moves `levels` and `power` on. Returns the outages that fail in this step, and the share of it that they last."""
    unaided, giving = dict(power), []
    for bank, level in zip(banks, levels, strict=True):
        level *= bank.law.retention(dt)
        wanted = -coupling.spare(bank.bus, power)
        if (wanted > _NOISE).any():
            able = _within(level - _at(bank.reserve, now), bank.law.drawn(_at(bank.most_out, now), dt))
            share, given = _share(able.sum(axis=0) / bank.law.drawn(1.0, dt), wanted, bank.limit)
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
        most = (_at(bank.most_out, now[failed]) * (able[:, failed] > _NOISE)).sum(axis=0)
        at_best[bank.bus] = at_best[bank.bus] + np.minimum(most, bank.limit)
    carried = 1 - shortfall[failed] / np.maximum(_shortfall(unaided, coupling), shortfall[failed])
    return failed, carried * (_shortfall(at_best, coupling) <= _NOISE)


def _charge_and_drive(
    now: Indices, banks: Sequence[Backup], levels: list[Array], power: dict[str, Array], coupling: Coupling, dt: float
) -> None:
    for bank, level in zip(reversed(banks), reversed(levels), strict=True):
        spare = coupling.spare(bank.bus, power)
        if (spare > _NOISE).any():
            able = _within(_at(bank.top, now) - level, bank.law.stored(_at(bank.most_in, now), dt))
            if bank.taper:
                able = np.minimum(able, bank.taper(level))
            share, taken = _share(able.sum(axis=0) / bank.law.stored(1.0, dt), spare, bank.limit)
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
    return np.sum([np.maximum(-coupling.spare(bus, power), 0) * (power[bus] < 0) for bus in power], axis=0)
