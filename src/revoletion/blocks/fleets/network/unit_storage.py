"""A unit's part of the network.

fleet --in--eff_chg--.                          .--eff_dis--out--> fleet
ext_ac --eff_chg_ac--+--bat_in--> battery --bat_out--+
ext_dc --------------'                          '--> consumption
"""

from functools import partial
from typing import Any

import numpy as np

from revoletion.blocks.battery import BatteryState
from revoletion.blocks.fleets.network.slot_rows import SlotRows
from revoletion.blocks.fleets.network.trip_shortfall import explain_trips
from revoletion.blocks.fleets.unit import Unit
from revoletion.mobility.charging.rules import Schedule
from revoletion.model.network import Network
from revoletion.model.rows import Need, Shortfall


def build_unit(unit: Unit, net: Network, fleet: Any, state: BatteryState, schedule: Schedule | None) -> SlotRows | None:
    """Its slots, if anything has to be said within a step or about its charger."""
    law = unit.law
    inputs, eff_input = _charging(unit, net, fleet, state, schedule)
    # solph's storage needs an output even where the unit never feeds anything.
    most = unit.charger.to_bus * unit.discharging_share(net.span)
    feeding = net.flow((unit.name, "out"), upper=most, eps=1 + 1 / unit.charger.efficiency_out)
    # A rule may give a waiting unit nothing, so that self-discharge takes it below its window.
    lowest = schedule.level[unit.row] / unit.vehicle.size if schedule and unit.vehicle.size else 1.0
    unit.battery.build(
        net,
        unit.size,
        law.through(eff_input, unit.charger.efficiency_out),
        state,
        lowest_soc=lowest,
        inputs=inputs,
        outputs={fleet: feeding},
        drain=law.drawn(unit.log.consumption[unit.row, net.span]),
    )
    if unit.access.is_in_whole_steps and (schedule or (unit.charger.curve.is_flat and not unit.shares_chargers)):
        return None
    rows, (low, high) = SlotRows(net, unit), unit.battery.window(state.health)
    rows.keep_in_window(np.minimum(low, lowest) * law.retention(net.dt) if schedule else low, high)
    if not schedule:
        rows.follow_curve()
    return rows


def _charging(
    unit: Unit, net: Network, fleet: Any, state: BatteryState, schedule: Schedule | None
) -> tuple[dict, float]:
    """The storage's one input, and the share of it that reaches the battery."""
    log = unit.log
    flows = {}
    for way, most in unit.charging_limits(net.span).items():
        if way == "in" or most.any():
            key = (unit.name, way)
            flows[way] = net.flow(key, fix=schedule.power[way][unit.row]) if schedule else net.flow(key, upper=most)
        else:
            net.omit((unit.name, way))
    shortfall = Shortfall(unit.shortfall_key, Need.TRIP, partial(explain_trips, unit, net, state))
    if len(flows) == 1 and not net.relaxes(shortfall):
        return {fleet: flows["in"]}, unit.charger.efficiency
    terminals = net.junction((unit.name, "terminals"))
    for way, flow in flows.items():
        supply = fleet if way == "in" else net.junction((unit.name, f"{way}_plug"))
        if way != "in":
            net.source((unit.name, way), supply, net.flow())
        factors: dict = {terminals: unit.vehicle.chargers[way].efficiency}
        net.converter((unit.name, f"{way}_charger"), {supply: flow}, {terminals: net.flow()}, factors)
    if net.relaxes(shortfall):
        cost_factor = np.where(log.atbase[unit.row, net.span], 2.0, 1.0)
        net.source(shortfall.key, terminals, net.shortfall_flow(shortfall, cost_factor))
    return {terminals: net.flow()}, 1.0
