"""A controller's plan for the next day or so: the cheapest one if its forecasts came true."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.economics.ledger import Key
from revoletion.replay.control.charging import Yards
from revoletion.replay.control.forecasts import Forecaster
from revoletion.replay.control.memory import Peak
from revoletion.replay.control.stays import KILO, Aim, Frame, Stays
from revoletion.replay.interface import HOUR, Readings
from revoletion.replay.inventory import Inventory
from revoletion.solve.small_program import SmallProgram

_HOURS, _FINE_HOURS = 30, 4  # that a plan looks ahead; and for how long in quarter hours, if the steps allow that
_MOST_MOVES = 40  # arrivals and departures at which a slot begins
_LEAST_PRICE = 0.01  # per kWh, by which a site without prices weighs its margins
# In usual prices of energy: a kWh that is shed, one that is thrown away, an hour's delay of one, and one that is
# missing from a store's reserve for an hour.
_SHED_COST, _SPILL_COST, _LATENESS_COST, _RESERVE_COST = 3000, 1e-3, 1e-4, 0.1
_USED = 1e-6  # kW


@dataclass
class Slot:
    """What is planned for a part of the time, in W."""

    end: float
    draw: list[float]
    peak: list[float]
    taking: list[float]  # by store
    giving: list[float]
    levels: list[float]  # at its end
    running: dict[int, float]
    selling: dict[str, float]
    aims: list[tuple[int, Aim]] = field(default_factory=list)  # with their yards


class _Rise(NamedTuple):
    key: tuple[Peak, int]  # with the period
    slots: Indices
    level: float  # W so far
    column: Indices


class Schedule:
    def __init__(
        self,
        inventory: Inventory,
        readings: Readings,
        forecaster: Forecaster,
        peaks: Sequence[Sequence[Peak]],
        reserves: Sequence[float],
        yards: Yards,
        prices_until: Callable[[int], Mapping[Key, Array]],
        peak_levels: Mapping[tuple[Peak, int], float] | None = None,
    ) -> None:
        """`peak_levels` are free in their periods. If they are given, a rise beyond them costs its whole price."""
        self._given_levels, self.raises_a_peak = peak_levels, False
        self.peak_levels: dict[tuple[Peak, int], float] = {}  # once it is solved
        self._inventory, self._readings, step, dt = inventory, readings, readings.step, inventory.axis.dt
        stop = self._stop = min(step + max(round(_HOURS / dt), 2), inventory.axis.steps)
        fine, coarse = (max(round(hours / dt), 1) for hours in (0.25, 1))
        steps = np.arange(step, stop)
        is_first = steps % np.where(steps < step + _FINE_HOURS / dt, fine, coarse) == 0
        # Units that come and go within a slot would seem to be able to share its power.
        moves = sorted(
            time
            for _, yard in yards.managed
            for own in yard.units
            if (time := own.leaves if own.is_here else own.since) > readings.now
        )
        moves = [0, *(round(time / inventory.step_seconds) - step for time in moves[:_MOST_MOVES] if time < np.inf)]
        is_first[[move for move in moves if move < len(steps)]] = True
        self._firsts = steps[is_first]
        edges = np.append(self._firsts, stop) * float(inventory.step_seconds)
        edges[0] = readings.now
        forecast = self._forecast = self._by_slot(forecaster.ahead(step, stop - step))
        self.prices = prices_until(stop)
        prices = {flow: self._by_slot(own) * KILO for flow, own in self.prices.items()}
        hours, self._count = np.diff(edges) / HOUR, len(self._firsts)
        _, cheapest = inventory.supply_costs(prices, forecast)
        self._worth = {island: float(own @ hours / hours.sum()) for island, own in cheapest.items()}
        usual = max([_LEAST_PRICE, *(float(np.abs(own).mean()) for own in cheapest.values())])
        program, lateness = SmallProgram(), _LATENESS_COST * usual * (edges[:-1] - edges[0]) / HOUR
        self._frame = Frame(program, edges, hours, prices, usual, lateness, stop == inventory.axis.steps)

        self._loads: dict[str, Array] = defaultdict(lambda: np.zeros(self._count))  # kW, by bus
        for load in inventory.loads:
            self._loads[load.bus] += self._expected(load.flow)
        for row, depot in enumerate(forecaster.ruled, len(inventory.meters)):
            self._loads[depot.bus] += forecast[row] / KILO
        self._buses = {bus: program.rows(self._count, self._loads[bus], self._loads[bus]) for bus in inventory.buses}
        self._add_network()
        self._machines = [self._add_machine(number) for number in range(len(inventory.machines))]
        self._selling: dict[str, tuple[Indices, float]] = {}
        self._connections = [self._add_connection(k, own) for k, own in enumerate(peaks)]
        self._stores = [self._add_store(k, own) for k, own in enumerate(reserves)]
        self._stays = [
            (number, Stays(self._frame, own, self._buses[own.depot.bus], self._end_value(own.depot.bus)))
            for number, own in yards.managed
        ]
        self._limit_fleets(yards)

    def _by_slot(self, values: Array) -> Array:
        at = self._firsts - self._firsts[0]
        return np.add.reduceat(values, at, axis=-1) / np.diff(at, append=values.shape[-1])

    def _expected(self, meter: Key) -> Array:
        return self._forecast[self._inventory.meters[meter]] / KILO

    def _flow(self, key: Key | None, upper: Array | float = np.inf, extra: Array | float = 0.0) -> Indices:
        frame = self._frame
        return frame.program.columns(self._count, (frame.prices.get(key or ("", ""), 0.0) + extra) * frame.hours, upper)

    def _end_value(self, bus: str) -> float:
        """Of a kWh at the bus that is put by. Where PV or wind may yet come for nothing, buying it does not pay."""
        inventory, worth = self._inventory, self._worth.get(self._inventory.island[bus], self._frame.usual_price)
        worth = max(worth, _LEAST_PRICE)
        return worth * (0.7 if inventory.has_generation(bus) and not self._frame.is_last else 1.01)

    def _surplus(self, bus: str) -> Array:
        """What PV and wind give beyond the loads, which is all that a `res_only` market or store gets."""
        inventory, island = self._inventory, self._inventory.island[bus]
        given = sum(
            self._expected(own.flow)
            for own in inventory.generation
            if own.is_renewable and inventory.island[own.bus] == island
        )
        return np.maximum(
            given - sum(own for other, own in self._loads.items() if inventory.island[other] == island), 0
        )

    def _add_network(self) -> None:
        inventory, program, usual = self._inventory, self._frame.program, self._frame.usual_price
        for own in inventory.generation:
            program.add(self._buses[own.bus], self._flow(own.flow, self._expected(own.flow)))
        for flow, path in inventory.passages:
            sent = self._flow(flow, path.size / KILO, _SPILL_COST * usual)
            program.add(self._buses[path.source], sent, -1)
            program.add(self._buses[path.target], sent, path.efficiency)
        for bus, rows in self._buses.items():
            program.add(rows, self._flow(None, extra=_SHED_COST * usual))
            if bus in inventory.dumps:
                program.add(rows, self._flow(None, extra=_SPILL_COST * usual), -1)

    def _add_machine(self, number: int) -> Indices:
        inventory, program, machine = self._inventory, self._frame.program, self._inventory.machines[number]
        output = self._flow(machine.flow, self._expected((machine.name, "out")), _SPILL_COST * self._frame.usual_price)
        program.add(self._buses[machine.bus], output)
        for flows, sign in ((machine.inputs, -1), (machine.byproducts, 1)):
            for flow, bus in flows:
                program.add(self._buses[bus], output, sign * self._forecast[inventory.meters[machine.name, flow[1]]])
        return output

    def _add_connection(self, number: int, peaks: Sequence[Peak]) -> tuple[list[Indices], list[_Rise]]:
        """The columns of what is bought, and the peaks."""
        own, program = self._inventory.connections[number], self._frame.program
        most, bought = {way: self._expected((own.name, way)) for way in ("out", "in")}, []
        limits = {way: program.rows(self._count, upper=most[way]) for way in most if len(own.markets) > 1}
        for market in own.markets:
            bought.append(self._flow((market.name, "out"), np.minimum(most["out"], market.most_out / KILO)))
            program.add(self._buses[own.bus], bought[-1], own.efficiency)
            upper = np.minimum(most["in"], market.most_in / KILO)
            upper = np.minimum(upper, self._surplus(own.bus)) if market.res_only else upper
            if upper.any():
                sold = self._flow((market.name, "in"), upper)
                program.add(self._buses[own.bus], sold, -1 / own.efficiency)
                self._selling[market.name] = sold, own.efficiency
                if limits:
                    program.add(limits["in"], sold)
            if limits:
                program.add(limits["out"], bought[-1])
        rises = []
        for peak in peaks:
            rate, step = peak.rate, self._readings.step
            periods = np.where(rate.counts[self._firsts], rate.period[self._firsts], -1)
            for period in set(periods.tolist()) - {-1}:
                # A rise is paid once and serves all days that are left, of which this plan sees only the first.
                ahead = rate.period[step:] == period
                seen = float(np.count_nonzero(ahead[: self._stop - step]) / np.count_nonzero(ahead))
                slots, level = np.flatnonzero(periods == period), peak.level(period, step)
                if self._given_levels is not None:
                    level, seen = self._given_levels.get((peak, period), level), 1.0
                rise = program.columns(1, rate.prices[period] * KILO * seen)
                rows = program.rows(len(slots), upper=level / KILO)
                program.add(rows, rise.repeat(len(slots)), -1)
                for columns in bought:
                    program.add(rows, columns[slots])
                rises.append(_Rise((peak, period), slots, level, rise))
        return bought, rises

    def _add_store(self, number: int, reserve: float) -> tuple[Indices, Indices, Indices]:
        store, frame, program = self._inventory.stores[number], self._frame, self._frame.program
        law, hours, first = store.law, frame.hours, self._readings.levels[number] / KILO
        most_in = np.minimum(store.most_in / KILO, self._surplus(store.bus)) if store.res_only else store.most_in / KILO
        taking = self._flow((store.name, "in"), most_in, frame.lateness)
        giving = self._flow((store.name, "out"), store.most_out / KILO, _SPILL_COST * frame.usual_price)
        losses = store.drain * hours / KILO + (1 - law.retention(hours)) * first
        lowest = np.minimum(store.bottom / KILO, first - np.cumsum(losses))  # so that standing idle is always possible
        levels = program.columns(self._count, upper=max(store.top / KILO, first), lower=lowest)
        change = -losses
        change[0] += first
        rows = program.rows(self._count, change, change)
        program.add(rows, levels)
        program.add(rows[1:], levels[:-1], -1)
        program.add(rows, taking, -law.eff_charge * hours)
        program.add(rows, giving, hours / law.eff_discharge)
        program.add(self._buses[store.bus], taking, -1)
        program.add(self._buses[store.bus], giving)
        if reserve > store.bottom:
            floor = program.rows(self._count, reserve / KILO)
            program.add(floor, levels)
            program.add(floor, self._flow(None, extra=_RESERVE_COST * frame.usual_price))
        at_end, value = (
            program.rows(1, (store.first_level if frame.is_last else store.top) / KILO),
            self._end_value(store.bus),
        )
        program.add(at_end, levels[-1:])
        program.add(at_end, program.columns(1, value / law.eff_charge))
        if not (frame.is_last or reserve > store.bottom):  # to fill it beyond its first level must gain something
            beyond = max(store.top - store.first_level, 0) / KILO
            program.add(at_end, program.columns(1, 0.98 * value / law.eff_charge, beyond))
        return taking, giving, levels

    def _limit_fleets(self, yards: Yards) -> None:
        inventory, program, limits = self._inventory, self._frame.program, {}
        for (_, yard), (_, stays) in zip(yards.managed, self._stays, strict=True):
            if yard.depot.most_in < np.inf and len(stays.taking):
                if yard.depot.family not in limits:
                    limits[yard.depot.family] = program.rows(self._count, upper=yard.depot.most_in / KILO)
                program.add(limits[yard.depot.family][stays.slot], stays.taking)
        for frame in {own.frame for own in inventory.machines}:
            if len(modes := [k for k, own in enumerate(inventory.machines) if own.frame == frame]) > 1:
                rows = program.rows(self._count, upper=1)
                for k in modes:
                    program.add(
                        rows, self._machines[k], 1 / self._expected((inventory.machines[k].name, "out")).clip(_USED)
                    )

    def solve(self) -> list[Slot]:
        """Nothing, if the solver fails."""
        values = self._frame.program.solve()
        if values is None:
            return []

        def by_slot(series: Sequence[Array]) -> list[list[float]]:
            return np.reshape(series, (-1, self._count)).T.tolist()

        def power(columns: Indices) -> Array:
            return np.where(values[columns] > _USED, values[columns] * KILO, 0.0)

        peaks = np.full((len(self._connections), self._count), np.inf)
        for own, (_, rises) in zip(peaks, self._connections, strict=True):
            for key, slots, level, rise in rises:
                self.peak_levels[key] = level + values[rise[0]] * KILO
                self.raises_a_peak |= values[rise[0]] > _USED
                own[slots] = np.minimum(own[slots], self.peak_levels[key])
        draws = [sum(map(power, bought), np.zeros(self._count)) for bought, _ in self._connections]
        stores = (by_slot([power(own[part]) for own in self._stores]) for part in range(3))
        running = [dict(enumerate(own)) for own in by_slot([power(own) for own in self._machines])]
        sales = by_slot([power(sold) / efficiency for sold, efficiency in self._selling.values()])
        selling = [{name: sold for name, sold in zip(self._selling, own, strict=True) if sold} for own in sales]
        planned = list(
            map(Slot, self._frame.edges[1:].tolist(), by_slot(draws), peaks.T.tolist(), *stores, running, selling)
        )
        for number, stays in self._stays:
            for slot, aim in stays.aims(values):
                planned[slot].aims.append((number, aim))
        return planned
