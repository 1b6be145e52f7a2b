"""All that passes between the site and its controller. Times are seconds from the run's start; levels are in Wh.

Nothing here holds the future, apart from the timetable and the prices that have been published.
"""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, Protocol

from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key
from revoletion.model.devices import Depot

HOUR = 3600
ENOUGH = 0.05  # Wh by which a level may be short of a need
NOISE = 1e-6  # W


class Leg(NamedTuple):
    """A part of a trip, in which the unit uses its energy evenly."""

    seconds: int
    energy: float  # by which the level falls
    charger: str = ""  # `ext_ac` or `ext_dc`, if one is within reach
    most: float = 0.0  # by which that can raise the level


@dataclass(slots=True, eq=False)
class Trip:
    """What is expected of one unit."""

    leaves: int
    returns: int
    distance: float
    legs: Sequence[Leg]
    energy: float  # of all legs
    need: float  # on leaving, above the level on return, if it charges on the way where it can
    need_with_later: float = 0.0  # the same with what later trips need and the time between them cannot give


@dataclass(slots=True, eq=False)
class Unit:
    row: int
    size: float
    bottom: float
    reserve: float  # the level that it should come back with
    top: float
    level: float  # while it is away, the level that it is expected back with
    is_here: bool = True
    since: int = 0  # when it came; while it is away, when it is due
    trips: deque[Trip] = field(default_factory=deque)  # those to come, as far as they are known
    leaves: float = math.inf  # on the first of them
    least: float = 0.0  # the level that it needs then
    goal: float = 0.0  # the same with a margin


def hours_to(depot: Depot, unit: Unit, level: float) -> float:
    """How long a unit takes at its charger to reach a level."""
    charger, size = depot.vehicle.charger, unit.size
    rate = charger.power * charger.efficiency * depot.vehicle.battery.law.eff_charge
    if level <= unit.level or not rate:
        return 0.0
    if charger.curve.is_flat:
        return (level - unit.level) / rate
    return max(float(charger.curve.hours(unit.level / size, min(level / size, charger.curve.full), rate / size)), 0.0)


@dataclass(slots=True, eq=False)
class YardView:
    depot: Depot
    units: list[Unit]
    rents: bool
    chargers: int  # that work
    has_queue: bool = False  # units wait to be moved to a charger
    requests: list[Trip] = field(default_factory=list)  # the rentals that have been asked of it so far
    changes: int = 0  # counts what the timetable did not foresee: sessions, swaps, failures, waiting


@dataclass(slots=True, eq=False)
class Readings:
    measured: list[float]  # by meter, now
    flows: list[float]  # the mean W of the step before, by flow
    levels: list[float]  # by store
    yards: list[YardView]
    prices: Callable[[int], Mapping[Key, Array]]  # per Wh of each flow, from this step up to another, as far as known
    step: int = 0
    now: int = 0
    step_end: int = 0


class Reach(IntEnum):
    """How far the site goes to serve a wish. Each includes those before it."""

    SURPLUS = 0
    PLANNED = 1  # connections up to their planned draw, and machines up to their planned output
    STORED = 2  # what stores and units have been told to spend
    BELOW_PEAK = 3  # connections up to the peak level, and machines that cost less than they do
    RESERVE = 4  # all that stores hold, and what units have to spare
    ANY = 5


Wishes = list[tuple[Unit, float]]  # W at the charger, the most urgent first


class Charging(NamedTuple):
    yard: int
    wishes: Wishes
    reach: Reach
    evenly: bool = False  # how too little is shared; else in order


@dataclass(slots=True, eq=False)
class Orders:
    """Loads are served first, with any reach. Then come the units, the stores and the sales, in that order."""

    peak: Sequence[float]  # W, by connection
    draw: Sequence[float]
    spending: Sequence[float]  # W, by store
    running: Mapping[int, float] = field(default_factory=dict)  # W, by machine
    charging: Sequence[Charging] = ()
    feeding: Mapping[tuple[int, Reach], Wishes] = field(default_factory=dict)  # by yard, for STORED and RESERVE
    filling: Sequence[tuple[int, float, Reach]] = ()  # the store, W
    selling: Mapping[str, float] = field(default_factory=dict)  # W at the bus, by market
    machine_reach: Reach = Reach.ANY  # for what machines take


class Controller(Protocol):
    def orders(self, readings: Readings) -> Orders:
        """They hold until the step ends, or until something happens before that."""
