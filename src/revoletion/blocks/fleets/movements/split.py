"""Whether a fleet could leave some of its duties to a later one, so that its size is a matter of cost."""

import numpy as np

from revoletion.blocks.abilities import DutyShare
from revoletion.blocks.fleets.movements.duty_sources import FleetLoader, offered_to_later_fleets
from revoletion.blocks.fleets.movements.parameters import CHEAPEST, FEWEST, MovementParameters
from revoletion.blocks.fleets.movements.roster import Roster
from revoletion.mobility.duties.assignment import NOBODY


def duty_share(loader: FleetLoader, roster: Roster | None) -> DutyShare | None:
    num = loader.params.num
    if num == CHEAPEST and loader.params.data_source in ("trips", "sessions"):
        loader.refuse("num", "only duties can be left to a later fleet; accepted: a whole number, or opt")
    if not roster:
        return None
    has_choice = isinstance(num, str) and _can_pass_on(loader, roster)
    if num == FEWEST and has_choice:
        loader.caveat(
            "num",
            "opt buys units for every duty that this fleet can drive, even if a later fleet would drive some for less; "
            "cheapest chooses the split by cost",
        )
    elif num == CHEAPEST and not has_choice and not loader.scope.stage:
        loader.warn("num", "no later fleet in scenario.blocks can take any of its duties, so it is the same as opt")
    undriven = int(np.count_nonzero(roster.unserved))
    return DutyShare(roster.assignment.count, undriven, roster.dist_unserved, num == CHEAPEST and has_choice)


def _can_pass_on(loader: FleetLoader, roster: Roster) -> bool:
    fleets = loader.neighbours_with(MovementParameters)
    if all(fleet.params.count == 0 for fleet in fleets[[fleet.name for fleet in fleets].index(loader.name) + 1 :]):
        return False
    driven = roster.duties.take(roster.assignment.units != NOBODY)
    return not offered_to_later_fleets(loader).isdisjoint(driven.keys)
