"""The levels with which a fleet's units begin and end a run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from revoletion.blocks.battery import BatteryState, require_end_level
from revoletion.blocks.fleets.network.departure_floor import DepartureFloors
from revoletion.blocks.fleets.parameters import OPTIMISED
from revoletion.blocks.fleets.unit import Unit
from revoletion.common.messages import Wording, phrase
from revoletion.model.network import Network
from revoletion.model.rows import Term


def least_start(floors: DepartureFloors, target: float, power_share: float) -> float:
    """The SOC that a unit's first trips need. A warm-up may end lower, as its last trips need not be like them."""
    unit, course = floors.unit, floors.unit.course(target)
    by_trip = floors.by_trip if unit.params.mode_scheduling == OPTIMISED else None
    slowed = replace(course, vehicle=course.vehicle.slowed(power_share))
    return slowed.least(0, unit.scope.steps, course.vehicle.low, by_trip)[0]


def require_end_levels(
    net: Network, units: Sequence[Unit], began: Sequence[BatteryState], now: Sequence[BatteryState], *, in_sum: bool
) -> None:
    """Units with a free start, and those of a balanced fleet, end as they began."""
    params, battery = units[0].params, units[0].battery
    fleet, scope, is_free = units[0].fleet, battery.scope, began[0].soc is None
    if net.span.stop < scope.steps and not is_free:
        return
    end = min(scope.steps - net.span.start, net.steps)
    if in_sum:
        ends = [Term((unit.name, "level"), np.array([-1.0, 1.0]), np.array([0, end])) for unit in units]
        net.require(f"{fleet} ends as it began", ends, lower=0, upper=0, summed=True)
        return
    if not (is_free or params.balanced):
        return
    remedy: Wording = (
        "set balanced to False" if battery.finds_start else f"lower {fleet}.soc_init or set balanced to False"
    )
    if is_free:
        chargers = f", {fleet}.chargers" if units[0].shares_chargers else ""
        remedy = phrase("raise `%s.pwr_chg`%s or the supply", fleet, chargers)
    for unit, start, state in zip(units, began, now, strict=True):
        soc = None if start.soc is None else float(np.clip(start.soc, *battery.window(state.health)))
        # Under `rh`, the departure floors may have left a unit with more than it can get rid of.
        require_end_level(net, unit.size, soc, end, remedy, or_more=scope.rolling)
