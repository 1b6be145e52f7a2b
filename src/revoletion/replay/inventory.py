"""A site's devices by kind, with its buses, flows and meters numbered. It holds nothing that was measured."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array, TimeAxis
from revoletion.economics.ledger import Key
from revoletion.model.devices import Connection, Depot, Device, Generation, Load, Machine, Store
from revoletion.model.scope import dumped
from revoletion.physics.coupling import Path

Passage = tuple[Key, Path]  # one direction of a core or a line, with its flow


class Output(NamedTuple):
    """One of the things that a machine gives."""

    machine: int
    flow: Key
    bus: str


class Inventory:
    def __init__(
        self, devices: Sequence[Device], passages: Sequence[Passage], dumps: Sequence[str], axis: TimeAxis
    ) -> None:
        self.axis, self.dumps = axis, dumps
        self.step_seconds = round(axis.step.total_seconds())
        self.steps_a_day = max(round(24 / axis.dt), 1)
        self.loads = [own for own in devices if isinstance(own, Load)]
        self.generation = [own for own in devices if isinstance(own, Generation)]
        self.machines = [own for own in devices if isinstance(own, Machine)]
        self.connections = [own for own in devices if isinstance(own, Connection)]
        self.stores = [own for own in devices if isinstance(own, Store) and own.top]
        self.depots = [own for own in devices if isinstance(own, Depot)]
        ends = [bus for _, path in passages for bus in (path.source, path.target)]
        ends += [bus for own in self.machines for _, bus in (*own.inputs, *own.byproducts)]
        self.buses = _numbered([*(own.bus for own in devices if own.bus), *ends, *dumps])
        self.island = {bus: bus for bus in self.buses}  # the buses that passages join go by one of them
        self.passages: list[Passage] = []  # as trees
        self.constants: dict[Key, float] = {}  # in place of measured series
        self.first_bypass = len(self.machines)
        self._join([own for own in passages if own[1].size])
        self.outputs = [
            Output(number, flow, bus)
            for number, own in enumerate(self.machines)
            for flow, bus in ((own.flow, own.bus), *own.byproducts)
        ]
        self.flows, self.meters = _numbered(self._flows()), _numbered(self._meters())

    def _join(self, passages: Sequence[Passage]) -> None:
        """One that closes a ring, or runs beside another, is worked like a machine once the others are full."""
        owners: dict[frozenset[str], str] = {}
        for flow, path in passages:
            pair, one, other = frozenset(path[:2]), self.island[path.source], self.island[path.target]
            if one != other or owners.get(pair) == flow[0]:
                owners[pair] = flow[0]
                self.island = {bus: one if own == other else own for bus, own in self.island.items()}
                self.passages.append((flow, path))
            else:
                name = " ".join(flow)
                self.machines.append(Machine(name, (name, "out"), path.target, ((flow, path.source),), frame=name))
                self.constants |= {(name, "out"): path.size * path.efficiency, (name, flow[1]): 1 / path.efficiency}

    def _flows(self) -> Iterable[Key]:
        yield from (key for own in self.loads for key in (own.flow, (own.flow[0], "shed")))
        yield from (own.flow for own in self.generation)
        yield from (own.flow for own in self.outputs)
        yield from (flow for own in self.machines for flow, _ in own.inputs)
        yield from (flow for flow, _ in self.passages)
        markets = [market for own in self.connections for market in own.markets]
        owners = (own.name for group in (self.connections, markets, self.stores, self.depots) for own in group)
        yield from ((owner, way) for owner in owners for way in ("out", "in"))
        yield from map(dumped, self.buses)

    def _meters(self) -> Iterable[Key]:
        yield from (own.flow for group in (self.loads, self.generation) for own in group)
        yield from ((own.name, way) for own in self.connections for way in ("out", "in"))
        for own in self.machines:
            yield from ((own.name, flow[1]) for flow, _ in ((own.flow, ""), *own.inputs, *own.byproducts))

    def has_generation(self, bus: str) -> bool:
        return any(self.island[own.bus] == self.island[bus] for own in self.generation)

    def efficiency(self, source: str, target: str, before: str = "") -> float:
        """Of the way from one bus to another, or 0 if there is none."""
        paths = (path for _, path in self.passages if path.source == source and path.target != before)
        onward = (path.efficiency * self.efficiency(path.target, target, source) for path in paths)
        return 1.0 if source == target else max(onward, default=0.0)

    def supply_costs(self, prices: Mapping[Key, Array], measured: Array) -> tuple[dict[Key, Array], dict[str, Array]]:
        """What a Wh at the bus costs in some steps: from each market and machine, and from the cheapest of each island.

        A machine's entry goes by its name and its output's. `measured` has a row for each meter.
        """
        none = np.zeros(measured.shape[1])
        costs = {
            (market.name, "out"): prices.get((market.name, "out"), none) / own.efficiency
            for own in self.connections
            for market in own.markets
        }
        cheapest: dict[str, Array] = {}

        def offer(bus: str, cost: Array) -> None:
            cheapest[self.island[bus]] = np.minimum(cheapest.get(self.island[bus], cost), cost)

        def has_capacity(name: str) -> bool:
            return bool(measured[self.meters[name, "out"]].any())

        def value(machine: Machine, flows: Iterable[tuple[Key, str]]) -> Array:
            ratios = ((measured[self.meters[machine.name, flow[1]]], bus) for flow, bus in flows)
            return sum((ratio * cheapest.get(self.island[bus], none) for ratio, bus in ratios), none)

        for own in self.connections:
            for market in (market for market in own.markets if market.most_out and has_capacity(own.name)):
                offer(own.bus, costs[market.name, "out"])
        for machine in self._from_the_sources_on():
            costs[machine.name, "out"] = prices.get(machine.flow, none) + value(machine, machine.inputs)
            if has_capacity(machine.name):
                offer(machine.bus, costs[machine.name, "out"])
        # What a machine gives first, such as the power of a CHP plant, is of use at any time. Its heat may not be.
        for machine in self.machines:
            net = costs[machine.name, "out"] - cheapest.get(self.island[machine.bus], none)
            for flow, _ in machine.byproducts:
                costs[machine.name, flow[1]] = net / measured[self.meters[machine.name, flow[1]]]
        return costs, cheapest

    def _from_the_sources_on(self) -> list[Machine]:
        """Each after those that make its inputs, unless they form a circle."""
        left, ordered = list(self.machines), []
        while left:
            made = {self.island[own.bus] for own in left}
            ready = [own for own in left if not any(self.island[bus] in made for _, bus in own.inputs)] or left[:1]
            ordered += ready
            left = [own for own in left if own not in ready]
        return ordered


def _numbered(names: Iterable) -> dict:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}
