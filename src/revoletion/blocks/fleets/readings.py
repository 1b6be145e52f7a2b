"""What a solved dispatch shows of a fleet's units: their series, their use in an outage, and what is odd."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from revoletion.blocks.backup import Backup
from revoletion.blocks.base import warn_of_both_ways, warn_of_level_change
from revoletion.blocks.fleets.charging.chargers import Chargers, chargers_in_use
from revoletion.blocks.fleets.parameters import OPTIMISED
from revoletion.blocks.fleets.unit import Unit
from revoletion.common.time_axis import Array
from revoletion.common.warnings import caveat
from revoletion.economics.ledger import Key
from revoletion.model.dispatch import Dispatch
from revoletion.physics.vehicle import NO_BATTERY

_OVERUSE = 0.02  # of the chargers


def flows(fleet: str, units: Sequence[Unit], dispatch: Dispatch) -> dict[Key, Array]:
    own = {key: flow for unit in units for key, flow in unit.flows(dispatch).items()}
    none, ways = np.zeros(dispatch.axis.steps), ("bat_in", "bat_out", "ext_ac", "ext_dc")
    return {(fleet, way): sum((own[unit.name, way] for unit in units), none) for way in ways} | own


def levels(fleet: str, units: Sequence[Unit], dispatch: Dispatch) -> dict[Key, Array]:
    own = {
        "soc": [dispatch.soc(unit.size)[:-1] for unit in units],
        "soh": [dispatch[unit.name, "soh"] for unit in units],
    }
    weights = [dispatch.size(unit.size) for unit in units]
    series = {
        (fleet, name): np.average(np.nan_to_num(each), axis=0, weights=weights)
        for name, each in own.items()
        if sum(weights)
    }
    series[fleet, "chargers_in_use"] = chargers_in_use(units, dispatch)
    return series | {(unit.name, name): own[name][unit.row] for unit in units for name in own}


def backup(units: Sequence[Unit], chargers: Chargers, cap: float | None, dispatch: Dispatch) -> Backup:
    unit, access = units[0], units[0].access
    params, law, plugged = unit.params, unit.law, access.share[:, dispatch.span].astype(float)
    limit = math.inf if cap is None else cap
    if access.switched is not None:
        count = dispatch.size(chargers.assets[0]) / chargers.power if chargers.count is None else access.switched
        limit = min(limit, count * unit.charger.to_bus)
    return unit.battery.backup(
        [unit.size for unit in units],
        max(params.soc_min, params.soc_reserve),
        dispatch,
        bus=params.system,
        law=law.through(unit.charger.efficiency, unit.charger.efficiency_out),
        most_in=plugged * unit.charger.power,
        most_out=np.floor(plugged + 1e-6) * unit.charger.to_bus,  # the load cannot wait while a unit is away
        drain=law.drawn(access.log.consumption[:, dispatch.span], dispatch.axis.dt),
        limit=limit,
        taper=None if unit.charger.curve.is_flat else partial(_curve_gain, units),
        mobile=True,
    )


def _curve_gain(units: Sequence[Unit], levels: Array) -> Array:
    """The Wh that a whole step at the charger adds."""
    unit, sizes = units[0], np.array([[max(own.vehicle.size, NO_BATTERY)] for own in units])
    rates = unit.law.stored(unit.charger.to_battery) / sizes
    return unit.charger.curve.after(levels / sizes, unit.access.dt, rates) * sizes - levels


def warn_of_dispatch(fleet: str, units: Sequence[Unit], dispatch: Dispatch) -> None:
    unit, log = units[0], units[0].log
    warn_of_both_ways(fleet, "takes and gives power", dispatch[fleet, "in"], dispatch[fleet, "out"], dispatch)
    if unit.charger.power_out:
        charging, feeding = (np.array([dispatch[unit.name, way] for unit in units]) for way in ("in", "out"))
        warn_of_both_ways(fleet, "has units that charge and discharge", charging, feeding, dispatch)
    used = log.consumption[:, dispatch.span].sum() * dispatch.axis.dt + dispatch.energy((fleet, "out"))
    remedy = "in whole weeks" if unit.battery.finds_start else "leave soc_init out"
    warn_of_level_change(fleet, [unit.size for unit in units], used, remedy, dispatch)
    if unit.params.mode_scheduling != OPTIMISED:
        _warn_below_reserve(fleet, units, dispatch)
    elif units[0].access.switched and not unit.charger.curve.is_flat:
        _warn_of_overuse(fleet, units, dispatch)


def _warn_below_reserve(fleet: str, units: Sequence[Unit], dispatch: Dispatch) -> None:
    reserve = units[0].params.soc_reserve
    socs = np.array([dispatch.soc(unit.size) for unit in units])
    if len(points := np.nonzero(socs < reserve - 1e-6)[1]):
        caveat(
            "below_reserve",
            "%s falls below its soc_reserve of %g under its charging rule, first at %s, and down to %.3g",
            fleet,
            reserve,
            dispatch.axis.label(points.min()),
            socs.min(),
        )


def _warn_of_overuse(fleet: str, units: Sequence[Unit], dispatch: Dispatch) -> None:
    count, in_use = units[0].access.switched or 0, chargers_in_use(units, dispatch)
    if len(steps := np.flatnonzero(in_use > count * (1 + _OVERUSE))):
        caveat(
            "chargers_overused",
            "%s: with tapering, the schedule takes up to %.2f of its %d chargers, first at %s, so some of its charging "
            "must come earlier and may cost more",
            fleet,
            in_use.max(),
            count,
            dispatch.axis.label(steps[0]),
        )
