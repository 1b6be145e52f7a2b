"""The site as it carries out a controller's orders. Whatever they are, every bus balances and every limit holds."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key
from revoletion.model.scope import dumped
from revoletion.replay.interface import NOISE, Charging, Orders, Reach
from revoletion.replay.inventory import Inventory
from revoletion.replay.moment import Moment
from revoletion.replay.supply import Engine, Feed, Product, Source, Stock, Trade
from revoletion.replay.yard import Yard

_NOTABLE = 0.5  # W; less than this that is short is rounding

Merit = list[tuple[Source, Reach]]
Sales = tuple[list[Trade], list[Trade]]  # those that earn or are free, and those that cost


class Switchboard(Moment):
    def __init__(
        self, inventory: Inventory, yards: Sequence[Yard], prices: Mapping[Key, Array], measured: Array
    ) -> None:
        """Of the prices and the measured series, each step uses only its own, to put the sources in order."""
        super().__init__(inventory)
        flows, meters, buses = inventory.flows, inventory.meters, inventory.buses
        self._yards = yards
        self._trades = {
            market.name: Trade(self, number, own, market)
            for number, own in enumerate(inventory.connections)
            for market in own.markets
        }
        self.stocks = [Stock(self, number, store) for number, store in enumerate(inventory.stores)]
        self._feeds = {k: Feed(self, k, yard) for k, yard in enumerate(yards) if yard.depot.vehicle.charger.power_out}
        self._engines = [Engine(self, number) for number in range(len(inventory.machines))]
        self._products = [Product(self._engines[output.machine], output) for output in inventory.outputs]
        self._generation = [
            (meters[own.flow], flows[own.flow], buses[own.bus], own.curtailable) for own in inventory.generation
        ]
        self._loads = [(meters[own.flow], flows[own.flow], buses[own.bus]) for own in inventory.loads]
        self._load_buses = list(dict.fromkeys(bus for *_, bus in self._loads))
        self._fed_buses = list(
            dict.fromkeys(buses[own.bus] for group in (inventory.generation, inventory.outputs) for own in group)
        )
        self._families = [
            [(flows[own.name, "in"]) for own in inventory.depots if own.family == yard.depot.family] for yard in yards
        ]
        self._merits = self._by_merit(prices, measured)
        self._merit: list[Merit] = []  # by bus
        self._sales: Sales = ([], [])
        self.troubles: list[tuple[str, str]] = []  # in the last stretch: what happened, and to which block

    # The order of the sources

    def _by_merit(self, prices: Mapping[Key, Array], measured: Array) -> list[tuple[list[Merit], Sales]]:
        inventory, steps = self.inventory, measured.shape[1]
        costs, _ = inventory.supply_costs(prices, measured)
        trades = list(self._trades.values())
        products = [own for own in self._products if own.engine.number < inventory.first_bypass]
        bypasses = [own for own in self._products if own not in products]
        sources: list[Source] = [*trades, *products]
        buying = [*(costs[own.market.name, "out"] for own in trades), *(costs[own.key] for own in products)]
        selling = np.reshape([prices.get((own.market.name, "in"), np.zeros(steps)) for own in trades], (-1, steps))
        islands = [inventory.island[bus] for bus in inventory.buses]

        @cache
        def lists(order: tuple[int, ...], sales: tuple[int, ...], free: int) -> tuple[list[Merit], Sales]:
            merits = {}
            for island in set(islands):
                priced, stored, last = (
                    [own for own in group if islands[own.bus] == island]
                    for group in ([sources[k] for k in order], [*self.stocks, *self._feeds.values()], bypasses)
                )
                # A machine that costs more than the grid is not run only to keep a peak down, unless that is planned.
                cheap = max((k + 1 for k, own in enumerate(priced) if isinstance(own, Trade)), default=len(priced))
                tiers = zip(list(Reach)[1:], (priced, stored, priced[:cheap], stored, priced), strict=True)
                merits[island] = [(source, reach) for reach, tier in tiers for source in (*tier, *last)]
            outlets = [trades[k] for k in sales]
            return [merits[island] for island in islands], (outlets[:free], outlets[free:])

        orders = (
            np.argsort(np.reshape(own, (-1, steps)), axis=0, kind="stable").T.tolist() for own in (buying, selling)
        )
        return list(map(lists, *(map(tuple, own) for own in orders), (selling <= 0).sum(axis=0).tolist()))

    def _cover(self, bus: int, reach: Reach, may_give: Callable[[Source], bool] | None = None) -> float:
        """The W that the bus is still short of afterwards."""
        spare = self.wiring.spare
        short = -spare(bus)
        for source, tier in self._merit[bus]:
            if short <= NOISE or tier > reach:
                break
            if may_give is None or may_give(source):
                need = short if source.bus == bus else -spare(source.bus)
                if need > NOISE and source.give(need, tier):
                    short = -spare(bus)
        return short if short > NOISE else 0.0

    def take(self, bus: int, power: float, reach: Reach, may_give: Callable[[Source], bool] | None = None) -> float:
        if power <= NOISE:
            return 0.0
        balance = self.wiring.balance
        balance[bus] -= power
        short = min(self._cover(bus, reach, may_give), power)
        balance[bus] += short
        return power - short

    # One stretch

    def run(self, step: int, hours: float, measured: list[float], orders: Orders) -> list[float]:
        """The W of each flow."""
        self.hours, self.measured, self.orders, self.troubles = hours, measured, orders, []
        self._merit, self._sales = self._merits[step]
        flows = self.flows = [0.0] * len(self.flows)
        balance = self.wiring.balance = [0.0] * len(self.wiring.balance)
        for meter, flow, bus, _ in self._generation:
            flows[flow] = measured[meter]
            balance[bus] += measured[meter]
        for meter, flow, bus in self._loads:
            flows[flow] = measured[meter]
            balance[bus] -= measured[meter]
        for stock in self.stocks:
            stock.begin(hours)
        for yard in self._yards:
            yard.begin(hours)
        if self._engines:
            self.output = [0.0] * len(self._engines)
            for engine in (own for own in self._engines if own.must_run):
                engine.run(0.0, Reach.ANY, is_forced=True)

        if sum([self._cover(bus, Reach.ANY) for bus in self._load_buses]):
            self._shed()
        for stock in self.stocks:
            if stock.upkeep > NOISE:
                flows[stock.taken] += self.take(stock.bus, min(stock.upkeep, stock.room), Reach.ANY, _is_no_store)
        for order in orders.charging:
            self._charge(order)
        for number, power, reach in orders.filling:
            self._fill(self.stocks[number], power, reach)
        for market, power in orders.selling.items():
            trade = self._trades[market]
            reach = Reach.SURPLUS if trade.market.res_only else Reach.STORED
            trade.sell(self.take(trade.bus, min(power, trade.room), reach, _is_no_trade))
        if self._dispose():
            self._spill()

        self.wiring.settle(flows)
        for number, feed in self._feeds.items():
            self._yards[number].feed(flows[feed.given], feed.offers(Reach.STORED) + feed.offers(Reach.RESERVE))
        for stock in self.stocks:
            stock.end(hours)
        for engine in self._engines:
            engine.end(hours)
        return flows

    def _shed(self) -> None:
        """What is not critical goes first, and of that what is worth least."""
        inventory = self.inventory
        loads = sorted(inventory.loads, key=lambda own: own.voll)
        for load, kept in [*((own, own.critical_share) for own in loads), *((own, 0.0) for own in loads)]:
            bus, flow = inventory.buses[load.bus], inventory.flows[load.flow]
            less = min(self.flows[flow] - kept * self.measured[inventory.meters[load.flow]], -self.wiring.spare(bus))
            if less > NOISE:
                self.flows[flow] -= less
                self.wiring.balance[bus] += less
                if less > _NOTABLE:
                    self.flows[inventory.flows[load.flow[0], "shed"]] += less
                    self.troubles.append(("shed", load.flow[0]))

    def _charge(self, order: Charging) -> None:
        yard, flows = self._yards[order.yard], self.flows
        depot, feed = yard.depot, self._feeds.get(order.yard)
        wishes = yard.admit(order.wishes, flows[feed.given] if feed else 0.0, order.evenly, order.reach is Reach.ANY)
        if not wishes:
            return
        asked = most = sum([power for _, power in wishes])
        if depot.most_in < math.inf:
            most = min(asked, depot.most_in - sum(flows[flow] for flow in self._families[order.yard]))
        self.charging_yard = yard
        got = self.take(self.inventory.buses[depot.bus], most, order.reach)
        self.charging_yard = None
        flows[self.inventory.flows[depot.name, "in"]] += got
        yard.charge(wishes, got, order.evenly, order.reach is Reach.ANY)
        if depot.rule and depot.rule.mode == "uc" and got < asked - _NOTABLE:
            self.troubles.append(("cut", depot.name))

    def _fill(self, stock: Stock, power: float, reach: Reach) -> None:
        store, power = stock.store, min(power, stock.room)
        if store.res_only:
            power, reach = min(power, self.renewable_left()), Reach.SURPLUS
        if not store.only_from:
            self.flows[stock.taken] += self.take(stock.bus, power, reach, _is_no_store)
            return
        got = self.take(stock.bus, power, reach, lambda source: source.owner.casefold() in store.only_from)
        kept = min(got, max(self._given_by(store.only_from, store.bus), 0.0))
        self.wiring.balance[stock.bus] += got - kept
        self.flows[stock.taken] += kept

    def _given_by(self, plants: Sequence[str], bus: str) -> float:
        """The W that these blocks give to a bus, less what stores with `charged_by` have taken of it."""
        inventory = self.inventory
        given = {
            own.flow: 1.0 for group in (inventory.outputs, inventory.generation) for own in group if own.bus == bus
        }
        given |= {(own.name, "out"): own.efficiency for own in inventory.connections if own.bus == bus}
        factors = {flow: factor for flow, factor in given.items() if flow[0].casefold() in plants}
        factors |= {
            (own.name, "in"): -1.0 for own in inventory.stores if own.bus == bus and {*own.only_from} & {*plants}
        }
        return sum(self.flows[inventory.flows[flow]] * factor for flow, factor in factors.items())

    # A surplus

    def _has_surplus(self) -> bool:
        return any(self.wiring.spare(bus) > NOISE for bus in self._fed_buses)

    def _dispose(self) -> bool:
        """Store it, sell it, curtail it or dump it. Whether some is left."""
        if not self._has_surplus():
            return False
        for source in (*self._trades.values(), *self.stocks) if self._engines else ():
            source.take_back()
        for stock in self.stocks:
            self._fill(stock, math.inf, Reach.SURPLUS)
        earning, costly = self._sales
        self._sell(earning)
        if not self._has_surplus():
            return False
        self._curtail(within_limits=True)
        self._sell(costly)
        for bus in self.inventory.dumps:
            self._throw_away(bus)
        return self._has_surplus()

    def _sell(self, trades: Sequence[Trade]) -> None:
        for trade in trades:
            trade.sell(self.take(trade.bus, trade.room, Reach.SURPLUS))

    def _curtail(self, *, within_limits: bool) -> None:
        for _, flow, bus, share in self._generation:
            less = min(self.flows[flow] * (share if within_limits else 1), self.surplus(bus))
            self.flows[flow] -= less
            self.wiring.balance[bus] -= less

    def _throw_away(self, bus: str) -> float:
        number = self.inventory.buses[bus]
        power = self.surplus(number)
        self.flows[self.inventory.flows[dumped(bus)]] += power
        self.wiring.balance[number] -= power
        return power

    def _spill(self) -> None:
        """What a machine has to give, or what must not be curtailed, has nowhere to go."""
        before = [self.flows[flow] for _, flow, *_ in self._generation]
        self._curtail(within_limits=False)
        for own, power in zip(self.inventory.generation, before, strict=True):
            if self.flows[self.inventory.flows[own.flow]] < power - _NOTABLE:
                self.troubles.append(("spilled", own.flow[0]))
        for output in self.inventory.outputs:
            if self.flows[self.inventory.flows[output.flow]] and self._throw_away(output.bus) > _NOTABLE:
                self.troubles.append(("spilled", output.flow[0]))

    def left_over(self, buses: Sequence[int]) -> list[float]:
        before = self.snapshot()
        self._dispose()
        left = [self.surplus(bus) for bus in buses]
        self.restore(before)
        return [power if power > NOISE else 0.0 for power in left]


def _is_no_store(source: Source) -> bool:
    return not isinstance(source, Stock | Feed)


def _is_no_trade(source: Source) -> bool:
    return not isinstance(source, Trade)
