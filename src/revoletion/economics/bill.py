"""The bill for a load under a tariff, as a pure function."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics.billing import Billing
from revoletion.inputs.tariffs.tariff import Charge, Kind, Times

LINE_TOLERANCE = 1e-6  # a solver that aims at the line of full-load hours may miss it by this share


@dataclass(frozen=True)
class Item:
    """One charge of a bill, by month."""

    name: str
    kind: Kind
    amounts: Array
    quantities: Array | None = None  # Wh or W


def bill(billing: Billing, drawn: Array, fed: Array, *, levelled: bool = False) -> list[Item]:
    """`drawn` and `fed` are the W of each step of the run. For `levelled`, see `Billing.weights`."""
    tariff, load = billing.tariff, _Load(billing, drawn, fed)
    in_run = np.arange(len(billing.shares)) < billing.periods.count
    high_use = load.high_use()
    items = []
    for charge in tariff.charges:
        applies = in_run if charge.high_use is None else in_run & (high_use == charge.high_use)
        due = charge.price * billing.weights(charge, levelled=levelled) * applies
        if charge.kind is Kind.ENERGY:
            energy = load.bought @ billing.use_cover(charge) * load.tier_shares(charge) * applies
            items.append(Item(charge.name, charge.kind, charge.price * energy, energy))
        elif charge.kind is Kind.FEED_IN:
            energy = load.sold @ billing.use_cover(charge) * applies
            items.append(Item(charge.name, charge.kind, -charge.price * energy, energy))
        elif charge.kind is Kind.DEMAND:
            power = _in_tier(load.billed_demand(charge), charge.above.value, charge.up_to.value) * (due != 0)
            items.append(Item(charge.name, charge.kind, due * power, power))
        elif charge.kind is Kind.FIXED:
            items.append(Item(charge.name, charge.kind, due))
    for charge in minimums(billing):
        least = charge.price * billing.weights(charge, levelled=levelled) * in_run
        total, top_up = np.sum([np.zeros(len(least)), *(item.amounts for item in items)], axis=0), np.zeros(len(least))
        for months in billing.months_of(charge.per):
            if least[months].any():
                top_up[[m for m in months if in_run[m]][-1]] = max(least[months].sum() - total[months].sum(), 0)
        items.append(Item(charge.name, charge.kind, top_up))
    return items


def step_prices(billing: Billing, drawn: Array, fed: Array) -> tuple[Array, Array]:
    """What a Wh costs and earns in each step, with each tier at its share of the month's energy."""
    load, month = _Load(billing, drawn, fed), billing.month_of_step[: len(drawn)]
    prices, high_use = {Kind.ENERGY: np.zeros(len(drawn)), Kind.FEED_IN: np.zeros(len(drawn))}, load.high_use()
    for charge in (charge for charge in billing.tariff.charges if charge.kind in prices):
        shares = load.tier_shares(charge) * (charge.high_use is None or high_use == charge.high_use)
        prices[charge.kind] += charge.price * billing.cover(charge.times)[: len(drawn)] * shares[month]
    return prices[Kind.ENERGY], prices[Kind.ENERGY if billing.tariff.net_metering else Kind.FEED_IN]


def minimums(billing: Billing) -> list[Charge]:
    """In the order in which they top up the bill: the year's last."""
    return sorted(billing.tariff.of_kind(Kind.MINIMUM), key=lambda charge: charge.per == "year")


def full_load_hours(billing: Billing, drawn: Array) -> Iterator[tuple[list[int], float]]:
    """The months of each year that the load touches, and its energy of a whole year over its peak."""
    firsts, means = billing.meter.means(drawn)
    for months in billing.months_of("year"):
        if peak := means[np.isin(billing.month_of_step[firsts], months)].max(initial=0):
            energy = drawn[np.isin(billing.month_of_step[: len(drawn)], months)].sum() * billing.axis.dt
            yield months, float(energy * billing.to_full_year(months, len(drawn)) / peak)


def _in_tier(amount: Array | float, above: float, up_to: float) -> Array:
    return np.asarray(np.maximum(np.minimum(amount, up_to) - above, 0.0))


class _Load:
    def __init__(self, billing: Billing, drawn: Array, fed: Array) -> None:
        self._billing, self._drawn = billing, drawn
        self._firsts, self._means = billing.meter.means(drawn)
        self.bought, self.sold = billing.by_use(drawn), billing.by_use(fed)
        if billing.tariff.net_metering:
            self._net()

    def _net(self) -> None:
        """A surplus is carried on, and sold if it is left at the end of December or of the run."""
        billing, net = self._billing, self.bought - self.sold
        for (month, period), successor in billing.successors.items():
            if net[month, period] < 0 and successor[0] < billing.periods.count:
                net[successor] += net[month, period]
                net[month, period] = 0
        self.bought, self.sold = np.maximum(net, 0), np.maximum(-net, 0)

    def _peaks(self, times: Times | None) -> Array:
        peaks, counts = np.zeros(len(self.bought)), self._billing.metered(times, self._firsts)
        np.maximum.at(peaks, self._billing.month_of_step[self._firsts[counts]], self._means[counts])
        return peaks

    def billed_demand(self, charge: Charge) -> Array:
        billing = self._billing
        peaks = self._peaks(charge.times)
        earlier = self._peaks(billing.looks_back_on(charge))
        billed = np.zeros(len(peaks))
        for months in billing.months_of(charge.per):
            floors = (share * earlier[other] for share, other in billing.ratchets(charge, months[0]))
            billed[months] = max(peaks[months].max(), charge.at_least, *floors)
        return billed

    def tier_shares(self, charge: Charge) -> Array:
        """By month, the share of the energy that lies in a charge's tier. Each hour has that part of every tier."""
        billing = self._billing
        own = np.full(len(self.bought), float(not charge.above.value))
        shares = billing.shares * (np.arange(len(own)) < billing.periods.count)
        for months in billing.months_of(charge.per) if charge.is_tiered else ():
            if total := self.bought[months].sum():
                above, up_to = (
                    billing.energy_bound(bound, charge.per, months, shares)
                    * (self._demand(months) if bound.per_w else 1)
                    for bound in (charge.above, charge.up_to)
                )
                own[months] = _in_tier(total, above, up_to) / total
        return own

    def _demand(self, months: list[int]) -> float:
        billed = (self.billed_demand(charge)[months[0]] for charge in self._billing.flat_demands(months[0]))
        return float(max([self._peaks(None)[months[0]], *billed]))

    def high_use(self) -> Array:
        high, line = np.zeros(len(self.bought)), self._billing.tariff.full_load_hours
        for months, hours in full_load_hours(self._billing, self._drawn) if line else ():
            high[months] = hours >= (line or 0) * (1 - LINE_TOLERANCE)
        return high
