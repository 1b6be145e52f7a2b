"""How the diagnosis words the energy that a unit lacks for its trips."""

import numpy as np

from revoletion.blocks.battery import BatteryState
from revoletion.blocks.fleets.parameters import OPTIMISED, UNCOORDINATED, is_managed_dynamically
from revoletion.blocks.fleets.unit import Unit
from revoletion.common.messages import Wording, joined, phrase
from revoletion.common.time_axis import Array
from revoletion.inputs.parameters.declarations import plain
from revoletion.model.network import Network
from revoletion.model.rows import NOISE, first_of, kilo


def explain_trips(unit: Unit, net: Network, state: BatteryState, missing: Array) -> Wording:
    away, trips = ~unit.log.atbase[unit.row], unit.access.trips[unit.row]
    fleet, is_ruled = unit.fleet, unit.params.mode_scheduling != OPTIMISED
    first = net.span.start + first_of(missing)
    energy = np.zeros(len(away))
    energy[net.span] = unit.law.stored(np.where(missing > NOISE, missing, 0), net.dt)
    if not away[first]:
        other = "chargers" if unit.shares_chargers else "soc_init"
        lacks = f"{unit.name} lacks {kilo(energy.sum())} kWh to stay in its SOC window at base"
        return phrase("%s, first at %s; raise `%s.pwr_chg` or %s.%s", lacks, unit.label(first), fleet, fleet, other)
    trip_of = np.searchsorted(trips.returns, np.arange(len(away)), "right")
    trip = int(trip_of[first])
    this = away & (trip_of == trip)
    later = len(np.unique(trip_of[(energy > 0) & ~this & away]))
    others = f" (and {kilo(energy[~this].sum())} kWh for {later} later trip{'s' if later > 1 else ''})" if later else ""
    low, high = unit.battery.window(state.health)
    needed = unit.law.drawn(trips.energies[trip] * trips.shares(0, len(away))[trip])
    is_too_long = needed > (high - low) * unit.size.largest
    *ways, last = _ways_to_serve(unit, trip, is_too_long, high)
    remedy = phrase("raise %s or %s", joined(", ", ways), last) if ways else phrase("raise %s", last)
    if unit.vehicle.battery.soc_min:
        remedy = phrase("%s, or lower %s", remedy, unit.params.address(fleet, "soc_reserve"))
    lacks = (
        f"{unit.name} lacks {kilo(energy[this].sum())} kWh for the trip that leaves at "
        f"{unit.label(max(trips.leaves[trip], 0))}{' under its charging rule' if is_ruled else ''}{others}"
    )
    return phrase("%s; %s%s", lacks, _step_length(unit, trip, is_too_long, energy[this].sum()), remedy)


def _step_length(unit: Unit, trip: int, is_too_long: bool, missing: float) -> str:
    """A log's stop counts only for the steps that it fills. Could the rest have made up for what is missing?"""
    log, unit, trips, scope = unit.log, unit, unit.access.trips[unit.row], unit.scope
    if log.lost is None:
        return ""
    leaves, returns = int(trips.leaves[trip]), int(trips.returns[trip])
    # Time before it leaves is of no use to a battery that is too small, and time after it returns to none.
    first = leaves + 1 if is_too_long else int(trips.returns[trip - 1]) - 1 if trip else 0
    hours = log.lost[unit.row, first : max(returns - 1, leaves + 1)].sum() * scope.axis.dt
    most = max(charger.to_battery for charger in unit.vehicle.chargers.values())
    if unit.law.stored(most, hours) < missing - NOISE:
        return ""
    return (
        f"steps of {plain(scope.params.timestep)} leave out {hours * 60:.0f} min in which it could charge, so shorten "
        "scenario.timestep, or "
    )


def _ways_to_serve(unit: Unit, trip: int, is_too_long: bool, high: float) -> list[Wording]:
    """What may be too low for a trip."""
    log, params, trips = unit.log, unit.params, unit.access.trips[unit.row]
    steps = slice(max(int(trips.leaves[trip]), 0), int(np.ceil(trips.returns[trip])))
    keys = [f"pwr_{way}" for way in unit.vehicle.external if log.external(way, (unit.row, steps)).any()]
    if is_too_long and unit.size.is_in_design:
        return ["its battery in the design", *(params.address(unit.fleet, key) for key in keys)]
    if is_too_long:
        return [params.address(unit.fleet, key) for key in ("size_max" if unit.size.invest else "size_existing", *keys)]
    helps = {
        "pwr_chg": True,
        "chargers": unit.shares_chargers,
        "soc_init": trip == 0 and not isinstance(params.soc_init, str) and params.soc_init < high,
        "power_lim_static": params.power_lim_static is not None and params.mode_scheduling != UNCOORDINATED,
    }
    ways: list[Wording] = [params.address(unit.fleet, key) for key in (*keys, *filter(helps.get, helps))]
    if params.mode_scheduling != OPTIMISED:
        return (
            [*ways, "its SOC targets", "the supply"] if is_managed_dynamically(params) else [*ways, "its SOC targets"]
        )
    return [*ways, "scenario.len_ph"] if unit.scope.rolling else ways
