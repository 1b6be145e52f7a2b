"""What both controllers ask for the units: a fleet's own rule, and what cannot be put off."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from revoletion.model.devices import ChargingRule, Depot
from revoletion.replay.interface import ENOUGH, HOUR, Charging, Reach, Readings, Unit, Wishes, YardView, hours_to

Ranked = tuple[float, int, Unit, float]  # the lower the more urgent; the yard, the unit, W


def power_to(depot: Depot, unit: Unit, level: float, now: int, until: float) -> float:
    """The W with which a unit has a level by some time, or when it leaves. One that is overdue gets all it can."""
    charger, hours = depot.vehicle.charger, (min(until, unit.leaves) - now) / HOUR
    if hours <= 0:
        return charger.power
    law = depot.vehicle.battery.law
    missing = level - (unit.level * law.retention(hours) if law.loss_rate else unit.level)
    return min(missing / (hours * charger.efficiency * law.eff_charge), charger.power)


def least_power(depot: Depot, unit: Unit, level: float, leaves: float, readings: Readings) -> tuple[float, float]:
    """A unit's laxity in hours, and the W without which it would not have a level as it leaves."""
    needed, now, end = hours_to(depot, unit, level), readings.now, readings.step_end
    laxity = (leaves - now) / HOUR - needed
    if leaves <= end:
        return laxity, depot.vehicle.charger.power if laxity <= 0 else _to_the_end(
            depot, unit, level, leaves, now, needed
        )
    return laxity, depot.vehicle.charger.power * min(max(needed * HOUR - (leaves - end), 0.0) / (end - now), 1.0)


def _to_the_end(depot: Depot, unit: Unit, level: float, leaves: float, now: int, needed: float) -> float:
    by_time = depot.vehicle.charger.power * needed * HOUR / (leaves - now)  # this counts with the curve
    return max(by_time, power_to(depot, unit, level, now, leaves))


def in_order(wishes: list[Ranked], reach: Reach) -> Iterator[Charging]:
    wishes.sort(key=itemgetter(0))
    for yard, own in groupby(wishes, key=itemgetter(1)):
        yield Charging(yard, [(unit, power) for _, _, unit, power in own], reach)


def by_their_rules(yards: Iterable[tuple[int, YardView]], readings: Readings) -> list[Charging]:
    """Fleets that charge on arrival come first. The others share what is left, each under its own rule."""
    first: list[Charging] = []
    ranked: list[Ranked] = []
    last: list[Charging] = []
    for number, yard in yards:
        depot, rule = yard.depot, yard.depot.rule
        assert rule is not None
        low, high = (
            float(depot.vehicle.battery.soc_at(soc, depot.vehicle.battery.soh)) for soc in (rule.soc_low, rule.soc_high)
        )
        wishes: list[Ranked] = []
        for unit in yard.units:
            if unit.is_here and unit.level < high * unit.size - ENOUGH:
                target = (low if low == high or not _needs_more(unit, rule, low, readings.now) else high) * unit.size
                if unit.level < target - ENOUGH:
                    power = power_to(
                        depot, unit, target, readings.now, readings.now if yard.has_queue else readings.step_end
                    )
                    wishes.append((unit.level / unit.size if rule.mode == "soc" else unit.since, number, unit, power))
        if rule.mode == "uc":
            first += in_order(wishes, Reach.ANY)
        elif rule.mode == "equal" and wishes:
            last.append(Charging(number, [(unit, power) for _, _, unit, power in wishes], Reach.ANY, evenly=True))
        else:
            ranked += wishes
    return [*first, *in_order(ranked, Reach.ANY), *last]


def _needs_more(unit: Unit, rule: ChargingRule, low: float, now: int) -> bool:
    if not unit.trips or (rule.forecast_hours is not None and unit.leaves - now > rule.forecast_hours * HOUR):
        return False
    return (
        unit.trips[0].energy
        > min((rule.soc_low - rule.soc_return) * unit.size, low * unit.size - unit.reserve) + ENOUGH
    )


def to_spare(yards: Sequence[tuple[int, YardView]], readings: Readings) -> dict[tuple[int, Reach], Wishes]:
    """Units give what they hold beyond their goal to keep a peak down, or in a power cut."""
    hours, offers = (readings.step_end - readings.now) / HOUR, {}
    for number, yard in yards:
        vehicle = yard.depot.vehicle
        per_wh = vehicle.law.eff_discharge * vehicle.charger.efficiency_out / hours
        units = sorted(
            (own for own in yard.units if own.is_here and own.level > own.goal), key=lambda own: own.goal - own.level
        )
        offers[number, Reach.RESERVE] = [(unit, (unit.level - unit.goal) * per_wh) for unit in units]
    return offers


class Yards:
    """The yards by how they are controlled, each with its number."""

    def __init__(self, yards: Sequence[YardView]) -> None:
        electric = [(number, own) for number, own in enumerate(yards) if own.depot.bus and own.units]
        self.ruled = [(number, own) for number, own in electric if own.depot.rule]
        self.managed = [(number, own) for number, own in electric if not own.depot.rule]
        self.feeding = [(number, own) for number, own in self.managed if own.depot.vehicle.charger.power_out]
