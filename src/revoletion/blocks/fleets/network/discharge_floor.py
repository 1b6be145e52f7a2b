"""A fleet's `soc_min`: a unit does not discharge to the site or to others below it, but may drive below it."""

import numpy as np

from revoletion.blocks.battery import BatteryState
from revoletion.blocks.fleets.unit import Unit
from revoletion.common.time_axis import Array, Indices
from revoletion.model.network import Network
from revoletion.model.rows import Term


def discharge_only_above_soc_min(net: Network, unit: Unit, state: BatteryState) -> None:
    """A plain floor while the unit cannot be below it. Once it may be, each step is a yes-or-no choice."""
    if not (unit.charger.power_out and unit.params.soc_min > unit.battery.window(state.health)[0] and unit.size.usable):
        return
    has_driven = np.logical_or.accumulate(unit.log.consumption[unit.row, net.span] > 0)
    start = state.soc or 0.0  # a free start may be anywhere
    may_be_below = has_driven | (start < unit.params.soc_min - 1e-9)
    if len(ends := np.flatnonzero(~may_be_below) + 1):
        untouched = start * unit.law.retention(ends * net.dt)
        terms = [Term((unit.name, "level"), at=ends), Term(unit.size.key, -np.minimum(unit.params.soc_min, untouched))]
        net.require(f"{unit.name} soc_min", terms, lower=0)
    if len(steps := np.flatnonzero(may_be_below & (unit.discharging_share(net.span) > 0))):
        _split_level(net, unit, state, steps)


def _split_level(net: Network, unit: Unit, state: BatteryState, steps: Indices) -> None:
    """The level is a reserve up to `soc_min`, which feeding never lowers, and a surplus once the reserve is full.

    This says no more than "whoever feeds ends the step above `soc_min`", but leaves the solver far less to search.
    """
    name, size = unit.name, unit.size
    points = np.union1d(steps, steps + 1)
    each, before = np.arange(len(points)), np.searchsorted(points, steps)
    surplus, is_full = (name, "above soc_min"), (name, "reserve full")
    net.add_variable(surplus, len(points))
    net.add_variable(is_full, len(points), binary=True)

    def reserve(at: Indices, factor: float = 1) -> list[Term]:
        return [Term((name, "level"), factor, points[at]), Term(surplus, -factor, at)]

    low, high = unit.battery.window(state.health)
    rise = _most_rise(net, unit)
    never_filled = np.maximum.accumulate(rise) - rise  # even if it starts full and charges whenever it can
    room = np.maximum((high - unit.params.soc_min) * size.largest - never_filled[points], 0)
    depth = (unit.params.soc_min - low) * size.largest
    unfilled = [*reserve(each), Term(size.key, -unit.params.soc_min)]
    net.require(f"{name} reserve at most soc_min", unfilled, upper=0)
    net.require(f"{name} reserve full", [*unfilled, Term(is_full, -depth)], lower=-depth)
    net.require(f"{name} surplus only if full", [Term(surplus), Term(is_full, -room)], upper=0)

    after, kept = before + 1, unit.law.retention(net.dt)
    net.require(f"{name} reserve stays", [*reserve(after), *reserve(before, -kept)], lower=0)
    growth = [Term(surplus, at=each[1:]), Term(surplus, -1, each[:-1]), Term(is_full, -np.diff(rise[points]), each[1:])]
    net.require(f"{name} surplus grows only if full", growth, upper=0)
    feeding = [Term((name, "out"), at=steps), Term(is_full, -unit.charger.to_bus, after)]
    net.require(f"{name} feeds only if full", feeding, upper=0)
    if unit.charger.power and not unit.shares_chargers:  # to make up for self-discharge
        net.require(f"{name} stays full", [Term(is_full, at=after), Term(is_full, -1, before)], lower=0)


def _most_rise(net: Network, unit: Unit) -> Array:
    """At each point, the Wh that all charging so far could have added, less those that driving has taken."""
    limits = unit.charging_limits(net.span)
    charging = unit.into_battery(limits)
    change = unit.law.next_level(0.0, charging, unit.log.consumption[unit.row, net.span], net.dt)
    return np.append(0.0, np.cumsum(change))
