"""The units in a controller's plan: their stays at base, and what each must hold as it leaves."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.economics.ledger import Key
from revoletion.replay.control.forecasts import expected_rentals
from revoletion.replay.interface import HOUR, Trip, Unit, YardView, hours_to
from revoletion.solve.small_program import SmallProgram

KILO = 1000.0
_OVERDUE = 15 * 60  # s in which a unit that is late is expected
# In usual prices: what it costs to leave short of the margin, and of the need; and to charge in the last hour.
_MARGIN_COST, _NEED_COST, _LAST_HOUR_COST = 20, 1000, 0.1


class Frame(NamedTuple):
    """What all parts of a plan share. The program is in kW and kWh."""

    program: SmallProgram
    edges: Array  # of its slots, in seconds
    hours: Array  # of each slot
    prices: Mapping[Key, Array]  # per kWh, by slot
    usual_price: float
    lateness: Array  # per kWh: the tie-break for charging early
    is_last: bool  # it ends with the run


class _Piece(NamedTuple):
    """A stay, or a slot of it if the unit may discharge. Levels are in Wh."""

    row: int
    start: float
    end: float
    leaves: float
    brought: float  # the level at first, or else less the energy of the trip before
    is_first: bool
    wanted: float = 0.0  # at its end, if nothing is charged on the way
    margin: float = 0.0  # the part of that which may be missing at a lower cost
    on_the_way: float = 0.0  # the part that can be charged on the trip
    is_firm: bool = True


class Aim(NamedTuple):
    """What a unit is to hold at some time."""

    unit: Unit
    start: float
    until: float
    level: float
    feeds: bool


class Stays:
    def __init__(self, frame: Frame, yard: YardView, bus: Indices, end_value: float) -> None:
        """`bus` are the rows of its bus, and `end_value` is what a kWh at the bus is worth at the plan's end."""
        self._frame, self._yard, depot, program = frame, yard, yard.depot, frame.program
        charger = depot.vehicle.charger
        law = self._law = depot.vehicle.law.through(charger.efficiency, charger.efficiency_out)
        rentals = expected_rentals(yard, int(frame.edges[0]), int(frame.edges[-1])) if yard.rents else {}
        pieces = [piece for unit in yard.units for piece in self._pieces(unit, rentals.get(unit, []))]
        self.taking = self._giving = np.empty(0, np.int64)
        if not pieces:
            return
        own = self._all = SimpleNamespace(**dict(zip(_Piece._fields, np.array(pieces).T, strict=True)))
        units = [yard.units[row] for row in own.row.astype(int).tolist()]
        tops, is_first = np.array([unit.top for unit in units]) / KILO, own.is_first > 0
        floors = (
            np.array([min(depot.soc_min * unit.size, unit.level) if charger.power_out else 0 for unit in units]) / KILO
        )
        self._levels = program.columns(len(pieces), upper=tops, lower=floors.clip(0, tops))
        balance = program.rows(len(pieces), own.brought / KILO, own.brought / KILO)
        program.add(balance, self._levels)
        later = np.flatnonzero(~is_first)
        program.add(balance[later], self._levels[later - 1], -1)
        self._departures(own, balance, is_first)

        present = np.minimum(own.end[:, None], frame.edges[1:]) - np.maximum(own.start[:, None], frame.edges[:-1])
        piece, slot = self._piece, self.slot = np.nonzero(present > 0)
        share, hours = present[piece, slot] / HOUR / frame.hours[slot], frame.hours[slot]
        price = frame.lateness + self._price(depot.name, "in") + self._price(depot.units[0], "in")
        is_late = (own.leaves[piece] - frame.edges[slot + 1] < HOUR) & (not depot.has_sessions)
        cost = (price[slot] + is_late * _LAST_HOUR_COST * frame.usual_price) * hours
        taper = np.array([self._taper(unit) for unit in units]) if not charger.curve.is_flat else np.ones(len(units))
        self.taking = program.columns(len(piece), cost, share * taper[piece] * charger.power / KILO)
        program.add(balance[piece], self.taking, -law.eff_charge * hours)
        program.add(bus[slot], self.taking, -1)
        busy = program.rows(len(frame.hours), upper=yard.chargers) if yard.chargers < len(yard.units) else None
        if busy is not None and charger.power:
            program.add(busy[slot], self.taking, KILO / (charger.power * taper[piece]))
        if charger.power_out:
            cost = (self._price(depot.name, "out")[slot] + 1e-3 * frame.usual_price) * hours
            self._giving = program.columns(len(piece), cost, share * charger.to_bus / KILO)
            program.add(balance[piece], self._giving, hours / law.eff_discharge)
            program.add(bus[slot], self._giving)
            net = program.rows(len(frame.hours), upper=depot.most_out / KILO if depot.feeds_site else 0)
            program.add(net[slot], self._giving)
            program.add(net[slot], self.taking, -1)
            if busy is not None:
                program.add(busy[slot], self._giving, KILO / charger.to_bus)

        last = np.flatnonzero(np.append(is_first[1:], True))
        target = sum(depot.first_levels[units[k].row] if frame.is_last else units[k].top for k in last)
        at_end = program.rows(1, target / KILO)
        program.add(at_end, self._levels[last])
        program.add(at_end, program.columns(1, end_value / law.eff_charge))

    def _price(self, owner: str, way: str) -> Array:
        return self._frame.prices.get((owner, way), 0 * self._frame.hours)

    def _taper(self, unit: Unit) -> float:
        """The share of its power that a unit takes on average until it is full."""
        depot = self._yard.depot
        hours = hours_to(depot, unit, unit.top)
        flat = (unit.top - unit.level) / max(self._law.stored(depot.vehicle.charger.power), 1e-9)
        return min(max(flat / hours, 0.3), 1.0) if hours else float(np.mean(depot.vehicle.charger.curve.shares))

    def _pieces(self, unit: Unit, expected: list[Trip]) -> Iterator[_Piece]:
        depot, edges = self._yard.depot, self._frame.edges
        if not (unit.is_here or unit.trips or not depot.has_sessions) or not unit.size:
            return
        now, end = edges[0], edges[-1]
        start = now if unit.is_here else unit.since if unit.since > now else now + _OVERDUE
        brought, is_first = unit.level, True
        for trip in (*(_until(unit, end) if unit.trips else expected), None):
            leaves = max(trip.leaves, start + (_OVERDUE if trip.leaves <= now else 0)) if trip else np.inf
            stop = max(min(leaves, end), start)
            cuts = [start, *(edges[(edges > start) & (edges < stop)] if depot.vehicle.charger.power_out else ()), stop]
            for first, last in pairwise(cuts):
                wants = self._wants(unit, trip, leaves - stop) if trip and last == stop else ()
                yield _Piece(unit.row, first, last, leaves, brought, is_first, *wants)
                brought, is_first = 0.0, False
            if trip is None or leaves > end or depot.has_sessions:
                return
            start, brought = leaves + trip.returns - trip.leaves, -trip.energy

    def _wants(self, unit: Unit, trip: Trip, seconds_left: float) -> tuple[float, float, float, bool]:
        """`seconds_left` lie after the plan's end. Half of them are counted on."""
        depot = self._yard.depot
        later = self._law.stored(depot.vehicle.charger.power, max(seconds_left, 0) / HOUR / 2)
        if not unit.trips:  # a rental that is only expected
            return unit.top - later, unit.top, 0.0, False
        goal = min(unit.reserve + max(trip.need, trip.need_with_later) + depot.margin * trip.energy, unit.top)
        on_the_way = max(trip.energy - trip.need, 0.0)
        return goal + on_the_way - later, max(goal - unit.bottom - trip.need, 0.0), on_the_way, True

    def _departures(self, own: SimpleNamespace, balance: Indices, is_first: Array) -> None:
        frame, program, depot = self._frame, self._frame.program, self._yard.depot
        ends = np.flatnonzero((own.wanted > 0) | (np.append(own.brought[1:], 0) < 0))
        rows = program.rows(len(ends), own.wanted[ends] / KILO)
        program.add(rows, self._levels[ends])
        program.add(rows, program.columns(len(ends), _MARGIN_COST * frame.usual_price, own.margin[ends] / KILO))
        missing = program.columns(
            len(ends), np.where(own.is_firm[ends], _NEED_COST, _MARGIN_COST + 1) * frame.usual_price
        )
        gains = [missing]
        if own.on_the_way.any():
            price = max(self._price(depot.units[0], way).mean() for way in ("ext_ac", "ext_dc"))
            # The unit charges on the way only what it has to, so a plan does not count on that for being cheap.
            gains.append(program.columns(len(ends), max(price, 1.5 * frame.usual_price), own.on_the_way[ends] / KILO))
        goes_on = ~np.append(is_first[1:], True)[ends]
        for columns in gains:
            program.add(rows, columns)
            program.add(balance[ends[goes_on] + 1], columns[goes_on], -1)

    def aims(self, values: Array) -> Iterator[tuple[int, Aim]]:
        """With the slot of each."""
        if not len(self.taking):
            return
        frame, own, piece, slot = self._frame, self._all, self._piece, self.slot
        gains = values[self.taking] * self._law.eff_charge
        gains = (gains - values[self._giving] / self._law.eff_discharge if len(self._giving) else gains) * frame.hours[
            slot
        ]
        so_far = np.cumsum(gains)
        levels = (values[self._levels[piece]] - so_far[np.searchsorted(piece, piece, "right") - 1] + so_far) * KILO
        at = np.flatnonzero(np.abs(gains) > 1e-6)
        until = np.minimum(own.end[piece[at]], frame.edges[slot[at] + 1])
        columns = slot[at], own.row[piece[at]].astype(int), own.start[piece[at]], until, levels[at], gains[at] < 0
        for number, row, *aim in zip(*(column.tolist() for column in columns), strict=True):
            yield number, Aim(self._yard.units[row], *aim)


def _until(unit: Unit, end: float) -> Iterator[Trip]:
    """Its trips, up to the first that leaves after `end`."""
    for trip in unit.trips:
        yield trip
        if trip.leaves > end:
            return
