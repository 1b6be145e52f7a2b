"""What can give power to a bus when it is short. All that a source changes is in the `Moment`."""

import math
from abc import ABC, abstractmethod

from revoletion.model.devices import Connection, Market, Store
from revoletion.replay.interface import NOISE, Reach, Wishes
from revoletion.replay.inventory import Output
from revoletion.replay.moment import Moment
from revoletion.replay.yard import Yard


class Source(ABC):
    def __init__(self, moment: Moment, owner: str, bus: str) -> None:
        self.moment, self.owner, self.bus = moment, owner, moment.inventory.buses[bus]

    @abstractmethod
    def give(self, need: float, reach: Reach) -> bool:
        """Up to `need` W more at its bus. Whether it gave any."""

    def take_back(self) -> None:  # noqa: B027
        """Give less, as far as its bus has a surplus."""


class Trade(Source):
    """A market behind a connection."""

    def __init__(self, moment: Moment, number: int, connection: Connection, market: Market) -> None:
        super().__init__(moment, connection.name, connection.bus)
        flows, meters = moment.inventory.flows, moment.inventory.meters
        self.market, self._number, self._efficiency = market, number, connection.efficiency
        self._drawn, self._fed = flows[connection.name, "out"], flows[connection.name, "in"]
        self._bought, self._sold = flows[market.name, "out"], flows[market.name, "in"]
        self._most_drawn, self._most_fed = meters[connection.name, "out"], meters[connection.name, "in"]

    def give(self, need: float, reach: Reach) -> bool:
        moment, flows = self.moment, self.moment.flows
        most = moment.measured[self._most_drawn]
        if reach is not Reach.ANY:
            most = min(most, (moment.orders.draw if reach is Reach.PLANNED else moment.orders.peak)[self._number])
        more = min(need / self._efficiency, most - flows[self._drawn], self.market.most_out - flows[self._bought])
        if more <= NOISE:
            return False
        self._buy(more)
        return True

    def _buy(self, more: float) -> None:
        self.moment.flows[self._drawn] += more
        self.moment.flows[self._bought] += more
        self.moment.wiring.balance[self.bus] += more * self._efficiency

    def take_back(self) -> None:
        self._buy(-min(self.moment.flows[self._bought], self.moment.surplus(self.bus) / self._efficiency))

    @property
    def room(self) -> float:
        """The W at the bus that can still be sold."""
        flows = self.moment.flows
        most = min(self.moment.measured[self._most_fed] - flows[self._fed], self.market.most_in - flows[self._sold])
        return min(most / self._efficiency, self.moment.renewable_left() if self.market.res_only else math.inf)

    def sell(self, power: float) -> None:
        """`power` has been taken from the bus."""
        self.moment.flows[self._fed] += power * self._efficiency
        self.moment.flows[self._sold] += power * self._efficiency


class Stock(Source):
    """A stationary store."""

    def __init__(self, moment: Moment, number: int, store: Store) -> None:
        super().__init__(moment, store.name, store.bus)
        self.store, self.number, self.level = store, number, store.first_level
        self.taken, self._given = (moment.inventory.flows[store.name, way] for way in ("in", "out"))
        self._idle = self.most_in = self._most_out = self.upkeep = 0.0

    def begin(self, hours: float) -> None:
        store, law = self.store, self.store.law
        idle = self._idle = self.level * law.retention(hours) - store.drain * hours
        self.most_in = min(store.most_in, (store.top - idle) / (hours * law.eff_charge))
        self._most_out = min(store.most_out, (idle - store.bottom) * law.eff_discharge / hours)
        self.upkeep = (store.bottom - idle) / (hours * law.eff_charge)  # W that keep it in its window

    def give(self, need: float, reach: Reach) -> bool:
        moment, flows = self.moment, self.moment.flows
        most = self._most_out if reach is Reach.RESERVE else min(self._most_out, moment.orders.spending[self.number])
        more = min(need, most - flows[self._given])
        if more <= NOISE or flows[self.taken]:
            return False
        flows[self._given] += more
        moment.wiring.balance[self.bus] += more
        return True

    def take_back(self) -> None:
        less = min(self.moment.flows[self._given], self.moment.surplus(self.bus))
        self.moment.flows[self._given] -= less
        self.moment.wiring.balance[self.bus] -= less

    @property
    def room(self) -> float:
        flows = self.moment.flows
        return 0.0 if flows[self._given] else self.most_in - flows[self.taken]

    def end(self, hours: float) -> None:
        law, flows = self.store.law, self.moment.flows
        change = law.stored(flows[self.taken], hours) - law.drawn(flows[self._given], hours)
        self.level = max(self._idle + change, 0.0)


class Feed(Source):
    """The units of a fleet that may discharge. Who gives how much is settled by the yard afterwards."""

    def __init__(self, moment: Moment, number: int, yard: Yard) -> None:
        super().__init__(moment, yard.depot.name, yard.depot.bus)
        self._number, self._yard = number, yard
        self.given = moment.inventory.flows[self.owner, "out"]
        family = (own for own in moment.inventory.depots if own.family == yard.depot.family and own.feeds_site)
        self._of_family = [moment.inventory.flows[own.name, "out"] for own in family]

    def give(self, need: float, reach: Reach) -> bool:
        moment, yard, depot = self.moment, self._yard, self._yard.depot
        if not (depot.feeds_site or moment.charging_yard is yard):
            return False
        offers = [own for tier in (Reach.STORED, Reach.RESERVE) if tier <= reach for own in self.offers(tier)]
        left = depot.most_out - sum(moment.flows[flow] for flow in self._of_family)
        more = min(need, left, yard.can_feed(offers) - moment.flows[self.given])
        if more <= NOISE:
            return False
        moment.flows[self.given] += more
        yard.feed(moment.flows[self.given], offers)
        moment.wiring.balance[self.bus] += more
        return True

    def offers(self, reach: Reach) -> Wishes:
        return self.moment.orders.feeding.get((self._number, reach), [])


class Engine:
    """A machine, with its minimum times."""

    def __init__(self, moment: Moment, number: int) -> None:
        inventory = moment.inventory
        self.moment, self.number, self.machine = moment, number, inventory.machines[number]
        machine, flows, meters, buses = self.machine, inventory.flows, inventory.meters, inventory.buses
        self._flow, self._most, self._bus = flows[machine.flow], meters[machine.name, "out"], buses[machine.bus]
        self._inputs, self._byproducts = (
            [(flows[flow], meters[machine.name, flow[1]], buses[bus]) for flow, bus in own]
            for own in (machine.inputs, machine.byproducts)
        )
        others = list(enumerate(inventory.machines))
        self._frame = [(k, meters[own.name, "out"]) for k, own in others if own.frame == machine.frame]
        self._rivals = [k for k, own in others if machine.rival == own.flow[0] or own.rival == machine.flow[0]]
        self._is_on, self._for_hours, self._allowance, self._is_busy = False, math.inf, machine.allowance, False

    @property
    def must_run(self) -> bool:
        return self._is_on and self._for_hours < self.machine.uptime - 1e-9

    def _available(self) -> float:
        moment = self.moment
        is_resting = not self._is_on and self._for_hours < self.machine.downtime - 1e-9
        if is_resting or any(moment.output[rival] for rival in self._rivals):
            return 0.0
        used = sum(moment.output[k] / moment.measured[most] for k, most in self._frame if moment.output[k])
        most = moment.output[self.number] + (1 - used) * moment.measured[self._most]
        return min(most, self._allowance / moment.hours)

    def run(self, more: float, reach: Reach, *, is_forced: bool = False) -> bool:
        """By as much of `more` as its inputs allow and as can be got rid of. Whether it did at all."""
        moment, least = self.moment, self.machine.least
        running, most = moment.output[self.number], 0.0 if self._is_busy else self._available()
        planned = moment.orders.running.get(self.number, 0.0) if reach is Reach.PLANNED else math.inf
        if most < least - NOISE or planned < least / 2:
            return False
        more = max(min(more, most - running, planned - running), least - running)
        for _ in range(3):
            if more <= NOISE or running + more < least - NOISE:
                break
            before, self._is_busy = moment.snapshot(), True
            share = self._try(more, reach, is_forced)
            self._is_busy = False
            if share > 1 - 1e-9:
                return True
            moment.restore(before)
            more *= share
        return False

    def _try(self, more: float, reach: Reach, is_forced: bool) -> float:
        moment, share = self.moment, 1.0
        is_bypass = self.number >= moment.inventory.first_bypass
        for flow, ratio, bus in self._inputs:
            wanted = more * moment.measured[ratio]
            got = moment.take(bus, wanted, reach if is_bypass else max(reach, moment.orders.machine_reach))
            moment.flows[flow] += got
            share = min(share, got / wanted)
        made = [
            (self._flow, more, self._bus),
            *((f, more * moment.measured[ratio], bus) for f, ratio, bus in self._byproducts),
        ]
        moment.output[self.number] += more
        for flow, power, bus in made:
            moment.flows[flow] += power
            moment.wiring.balance[bus] += power
        if (self._byproducts or self.machine.least) and not is_forced:
            left = moment.left_over([bus for _, _, bus in made])
            share = min(share, *(1 - own / power for own, (_, power, _) in zip(left, made, strict=True)))
        return share

    def end(self, hours: float) -> None:
        output = self.moment.output[self.number]
        self._allowance -= output * hours
        self._for_hours = hours + (self._for_hours if self._is_on == (output > 0) else 0)
        self._is_on = output > 0


class Product(Source):
    """One of a machine's outputs."""

    def __init__(self, engine: Engine, output: Output) -> None:
        super().__init__(engine.moment, output.flow[0], output.bus)
        self.engine, self.key = engine, (engine.machine.name, output.flow[1])
        self._ratio = None if output.flow == engine.machine.flow else engine.moment.inventory.meters[self.key]

    def give(self, need: float, reach: Reach) -> bool:
        return self.engine.run(need if self._ratio is None else need / self.moment.measured[self._ratio], reach)
