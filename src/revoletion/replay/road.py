"""A unit on its trip. It charges on the way only what it needs to come back with its reserve."""

from collections.abc import Sequence
from typing import NamedTuple

from revoletion.physics.vehicle import Vehicle
from revoletion.replay.interface import ENOUGH, HOUR, Leg, Trip, Unit
from revoletion.replay.logbook import Logbook


def needs(legs: Sequence[Leg], vehicle: Vehicle, factor: float = 1.0, floor: float = 0.0) -> list[float]:
    """The least level before each leg and after the last, never to fall below `floor`."""
    levels = [floor]
    for leg in reversed(legs):
        levels.append(
            max((levels[-1] + leg.energy * factor - leg.most) / vehicle.law.retention(leg.seconds / HOUR), floor)
        )
    return levels[::-1]


def trip_of(leaves: int, legs: Sequence[Leg], distance: float, vehicle: Vehicle) -> Trip:
    returns, energy = leaves + sum(leg.seconds for leg in legs), sum(leg.energy for leg in legs)
    return Trip(leaves, returns, distance, legs, energy, needs(legs, vehicle)[0])


def charger_leg(seconds: int, energy: float, way: str, vehicle: Vehicle) -> Leg:
    most = vehicle.law.stored(vehicle.external[way].to_battery, seconds / HOUR) if way else 0.0
    return Leg(seconds, energy, way if most else "", most)


class Drive(NamedTuple):
    level: float  # on return
    used: float
    short: float = 0.0  # Wh that it needed beyond what it held
    empty_at: int | None = None


def drive(unit: Unit, trip: Trip, now: int, factor: float, vehicle: Vehicle, logbook: Logbook) -> Drive:
    """`factor` is on the expected energy."""
    level, used, law = unit.level, 0.0, vehicle.law
    wanted = needs(trip.legs, vehicle, factor, unit.reserve) if len(trip.legs) > 1 or trip.legs[0].most else None
    for k, (seconds, energy, way, most) in enumerate(trip.legs):
        level, energy = level * law.retention(seconds / HOUR), energy * factor
        gain = min(max(min(wanted[k + 1], unit.top) - level + energy, 0.0), most) if wanted else 0.0
        held = max(level - unit.bottom, 0.0)
        share = 1.0 if energy - gain <= held + ENOUGH else held / (energy - gain)
        end = now + round(seconds * share)
        if energy:
            logbook.spread("used", unit.row, now, end, energy * share)
        if gain:
            logbook.spread(way, unit.row, now, end, gain * share / law.stored(vehicle.external[way].efficiency))
        level, used, now = level + (gain - energy) * share, used + energy * share, end
        if share < 1:
            return Drive(level, used, trip.energy * factor - used, end)
    return Drive(level, used)
