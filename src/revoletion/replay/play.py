"""One replay, from its first second to its last."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from revoletion.blocks.abilities import Drives, Rents, Replayable, having
from revoletion.blocks.base import Block
from revoletion.common.time_axis import Array, TimeAxis
from revoletion.economics.ledger import Key, Ledger, Profile, during
from revoletion.evaluation.energies import dump_buses
from revoletion.inputs.disruptions import POWER_LIMIT, SCALE, Disruption
from revoletion.inputs.series.timestamps import SECOND
from revoletion.model.dispatch import Dispatch
from revoletion.model.scope import Scope, dumped
from revoletion.physics.coupling import Path
from revoletion.replay import jobs
from revoletion.replay.control.forecast import ForecastController
from revoletion.replay.control.rules import RuleController
from revoletion.replay.dispatcher import Dispatcher, Incident, Spell
from revoletion.replay.interface import HOUR, Controller, Readings
from revoletion.replay.inventory import Inventory
from revoletion.replay.logbook import Logbook
from revoletion.replay.luck import Luck
from revoletion.replay.publication import Publication
from revoletion.replay.switchboard import Switchboard
from revoletion.replay.yard import Yard

_CAUSES = {
    "shed": "there was too little supply",
    "cut": "it asked for more power than the site had",
    "spilled": "nothing could take what it gave",
}


@dataclass(frozen=True)
class Played:
    blocks: tuple[Block, ...]  # as they were run
    dispatch: Dispatch
    incidents: list[Incident]
    asked: Counter[str]  # jobs, by block
    missed: Counter[str]
    socs_on_return: dict[str, list[float]]
    refills: dict[str, float]  # what it costs, by block, to make up for the energy that is missing at the end


def play(
    scope: Scope,
    blocks: Sequence[Block],
    ledger: Ledger,
    start: Dispatch,
    disruptions: Sequence[Disruption],
    number: int,
) -> Played:
    """Of `start`, a plan, only the sizes and the first levels are read."""
    return _Replay(scope, blocks, ledger, start, disruptions, Luck(scope.params.seed, number)).run()


class _Replay:
    def __init__(
        self,
        scope: Scope,
        blocks: Sequence[Block],
        ledger: Ledger,
        start: Dispatch,
        disruptions: Sequence[Disruption],
        luck: Luck,
    ) -> None:
        axis = self.axis = start.axis
        self.start, self.blocks = (
            start,
            [own.with_spares_in_use() if isinstance(own, Drives) else own for own in blocks],
        )
        devices = [block.devices(start) for block in having(self.blocks, Replayable)]
        passages = [
            (link.flow, Path(link.source, link.target, start.size(link.size), link.efficiency))
            for block in blocks
            for link in block.links
        ]
        parts = [part for own in devices for part in own.parts]
        inventory = self.inventory = Inventory(parts, passages, dump_buses(blocks, scope.params.dump), axis)
        series = {key: own for each in devices for key, own in each.measured.items()} | inventory.constants
        self.measured = np.reshape([self._in_run(series[key]) for key in inventory.meters], (-1, axis.steps))
        rates = {flow: self._in_run(_price(ledger, flow)) for flow in _priced_flows(inventory) if flow in ledger.rates}
        tariff = {flow: self._in_run(price) for own in devices for flow, price in own.tariff.items() if np.any(price)}
        self.publication = Publication(rates, tariff, axis, inventory.steps_a_day)
        self.prices = rates | {flow: rates.get(flow, 0) + price for flow, price in tariff.items()}
        self.spells = [
            Spell(own.block, own.what, _seconds(own.start, axis), _seconds(own.end, axis), own.value)
            for own in disruptions
            if own.end > axis.start.value and own.start < axis.end.value
        ]
        self.fleets = having(self.blocks, Drives)
        timetables = [fleet.timetable() for fleet in self.fleets]
        self.yards = [
            Yard(depot, own.kind == "rental", Logbook(depot, axis))
            for depot, own in zip(inventory.depots, timetables, strict=True)
        ]
        renting = [rented for block in having(self.blocks, Rents) if (rented := block.rental_fleet())]
        numbers = {fleet.name: number for number, fleet in enumerate(self.fleets)}
        work = jobs.rentals(renting, numbers, axis, luck.number("requests"))
        for number, (fleet, yard, timetable) in enumerate(zip(self.fleets, self.yards, timetables, strict=True)):
            work += jobs.timetabled(
                timetable, number, yard.depot.vehicle, axis, round(fleet.surprises.lateness_max * 60)
            )
            yard.logbook.tally.dist_unserved = timetable.dist_unserved
        jobs.told_apart(work)
        self.dispatcher = Dispatcher(self.yards, [own.surprises for own in self.fleets], work, self.spells, luck, axis)
        self.board = Switchboard(inventory, self.yards, self.prices, self.measured)
        self.controller: Controller = (RuleController if scope.params.controller == "rules" else ForecastController)(
            inventory
        )

    def _in_run(self, profile: Profile) -> Array:
        return np.zeros(self.axis.steps) + during(profile, slice(0, self.axis.steps))

    def run(self) -> Played:
        board, dispatcher, yards, length = self.board, self.dispatcher, self.yards, self.inventory.step_seconds
        readings = Readings(
            [], board.flows, [], [yard.view for yard in yards], lambda stop: self.publication.at(readings.step, stop)
        )
        spells = [own for own in self.spells if own.what in (POWER_LIMIT, SCALE)]
        edges = [math.inf, *sorted({time for own in spells for time in (own.start, own.end) if time > 0}, reverse=True)]
        means, troubles = [], list[tuple[str, str]]()
        for step, measured in enumerate(self.measured.T.tolist()):
            now, end = step * length, (step + 1) * length
            readings.step, readings.step_end, mean = step, end, None
            while now < end:
                if edges[-1] <= now:
                    edges.pop()
                until = min(dispatcher.advance(now), edges[-1], end)
                readings.now, readings.levels = now, [stock.level for stock in board.stocks]
                readings.measured = self._disrupted(measured, spells, now) if spells else measured
                flows = board.run(step, (until - now) / HOUR, readings.measured, self.controller.orders(readings))
                for yard in yards:
                    yard.end(step)
                for what, block in (
                    (own for own in dict.fromkeys(board.troubles) if own not in troubles) if board.troubles else ()
                ):
                    dispatcher.incidents.append(Incident(now, block, "", "", what, _CAUSES[what]))
                share, now, troubles = (until - now) / length, int(until), board.troubles
                mean = (
                    flows
                    if share == 1
                    else [was + own * share for was, own in zip(mean or [0.0] * len(flows), flows, strict=True)]
                )
            assert mean is not None
            readings.flows = mean
            means.append((*mean, *(stock.level for stock in board.stocks)))
        dispatcher.finish()
        return self._played(np.transpose(means))

    def _disrupted(self, measured: list[float], spells: Sequence[Spell], now: int) -> list[float]:
        measured, meters = measured[:], self.inventory.meters
        for spell in (own for own in spells if own.start <= now < own.end):
            for meter in (meters[key] for way in ("in", "out") if (key := (spell.block, way)) in meters):
                measured[meter] = (
                    measured[meter] * spell.value if spell.what == SCALE else min(measured[meter], spell.value)
                )
        return measured

    def _played(self, table: Array) -> Played:
        inventory, start = self.inventory, self.start
        series = {flow: table[number] for flow, number in inventory.flows.items()}
        for store, levels in zip(inventory.stores, table[len(inventory.flows) :], strict=True):
            series[store.name, "level"] = np.append(store.first_level, levels)
        unused = [(own.flow[0], "shed") for own in inventory.loads if math.isinf(own.voll)]
        for key in (*unused, *(dumped(bus) for bus in inventory.buses if bus not in inventory.dumps)):
            if not series[key].any():
                del series[key]
        for yard in self.yards:
            series |= yard.logbook.series()
            taken, given = (series[yard.depot.name, way] for way in ("in", "out"))
            series[yard.depot.name, "in"], series[yard.depot.name, "out"] = (
                (taken - given).clip(0),
                (given - taken).clip(0),
            )
        steps = self.axis.steps
        series = {key: np.full(steps, own[0]) for key, own in start.series.items() if key[1] == "soh"} | series
        dispatch = Dispatch(self.axis, start.span, series, start.sizes, start.omitted | {*start.series})
        driven = {
            fleet.name: fleet.as_driven(yard.logbook.log(), yard.logbook.tally)
            for fleet, yard in zip(self.fleets, self.yards, strict=True)
        }
        blocks = tuple(driven.get(block.name) or self._scaled(block) for block in having(self.blocks, Replayable))
        socs = {yard.depot.name: yard.logbook.socs_on_return for yard in self.yards}
        tallies = {yard.depot.name: yard.logbook.tally for yard in self.yards}
        asked, missed = (
            Counter({name: own.asked for name, own in tallies.items()}),
            Counter({name: own.missed for name, own in tallies.items()}),
        )
        return Played(blocks, dispatch, sorted(self.dispatcher.incidents), asked, missed, socs, self._refills(series))

    def _scaled(self, block: Replayable) -> Block:
        spells = [own for own in self.spells if (own.block, own.what) == (block.name, SCALE)]
        if not spells:
            return block
        points = np.arange(self.axis.steps + 1) * self.inventory.step_seconds
        times = np.union1d(points, np.clip([(own.start, own.end) for own in spells], 0, points[-1]))
        factors = np.prod(
            [np.where((times[:-1] >= own.start) & (times[:-1] < own.end), own.value, 1) for own in spells], axis=0
        )
        return block.scaled(np.add.reduceat(factors * np.diff(times), np.searchsorted(times, points[:-1])) / points[1])

    def _refills(self, series: Mapping[Key, Array]) -> dict[str, float]:
        """At the mean prices of the supplies, as they were used. A store that ends fuller earns nothing for that."""
        inventory, (costs, cheapest) = self.inventory, self.inventory.supply_costs(self.prices, self.measured)
        supplies = [(each.name, (each.name, "out"), own.bus) for own in inventory.connections for each in own.markets]
        supplies += [(own.name, own.flow, own.bus) for own in inventory.machines[: inventory.first_bypass]]

        def price(bus: str) -> float:
            used = [
                (float(costs[name, "out"].mean()) / efficiency, energy)
                for name, flow, source in supplies
                if (efficiency := inventory.efficiency(source, bus)) and (energy := float(series[flow].sum()))
            ]
            unused = [(float(np.mean(cheapest.get(inventory.island[bus], 0.0))), 1.0)]
            return fmean(*zip(*used or unused, strict=True))

        holders = [(own.name, own.bus, own.law, [own.name]) for own in inventory.stores]
        holders += [
            (own.name, own.bus, own.vehicle.law.through(own.vehicle.charger.efficiency), list(own.units))
            for own in inventory.depots
            if own.bus and not own.has_sessions
        ]
        return {
            name: max(sum(series[owner, "level"][0] - series[owner, "level"][-1] for owner in owners), 0.0)
            / law.eff_charge
            * price(bus)
            for name, bus, law, owners in holders
        }


def _seconds(utc: int, axis: TimeAxis) -> int:
    return round((utc - axis.start.value) / SECOND)


def _priced_flows(inventory: Inventory) -> list[Key]:
    """A fleet's prices on the way, and on wear, are those of its first unit."""
    of_units = [(unit, way) for own in inventory.depots for unit in own.units[:1] for way in ("in", "ext_ac", "ext_dc")]
    return [*inventory.flows, *of_units]


def _price(ledger: Ledger, flow: Key) -> Profile:
    """What a Wh adds to the running costs, at today's prices."""
    finance = ledger.terms(flow[0])
    return sum(finance.as_opex(account, price.escalates).value * price.value for account, price in ledger.rates[flow])
