"""A connection's bill in the objective of one horizon. It follows `economics.bill`, which the results come from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from revoletion.blocks.billing.formulas import Formulas
from revoletion.common.time_axis import Array
from revoletion.economics.bill import LINE_TOLERANCE, full_load_hours, minimums
from revoletion.economics.billing import Billing, untiered
from revoletion.economics.ledger import Key
from revoletion.economics.peak_charge import PeakCharge
from revoletion.inputs.tariffs.tariff import Charge, Kind, Times
from revoletion.model.linear import Linear, total

Cell = tuple[int, int]  # a month and a time-of-use period


@dataclass(frozen=True)
class Side:
    """The prices on one side of the line of full-load hours."""

    high_use: bool
    is_enforced: bool = False  # whether the load is made to reach the line


@dataclass(frozen=True)
class EnergyTiers:
    """The tiers that count the same total."""

    months: list[int]
    per_w: bool
    high_use: bool | None
    edges: list[float]
    prices: Array  # by tier and time-of-use period
    hours: Array  # by time-of-use period

    @property
    def surcharges(self) -> Array:
        """On the last tier's price. Where they differ from hour to hour, their mean over time stands for them."""
        return np.round((self.prices - self.prices[-1]) @ self.hours / self.hours.sum(), 15)

    @property
    def is_exact(self) -> bool:
        return bool(np.ptp((self.prices - self.prices[-1])[:, self.hours > 0], axis=1).max() < 1e-12)


def energy_tiers(billing: Billing, shares: Array) -> Iterator[EnergyTiers]:
    """For these shares of the months."""
    groups = defaultdict(list)
    for charge in billing.tariff.of_kind(Kind.ENERGY):
        groups[charge.per if charge.is_tiered else "month", charge.per_w, charge.high_use].append(charge)
    for (per, per_w, high_use), charges in groups.items():
        for months in (months for months in billing.months_of(per) if shares[months].any()):
            hours = billing.use_hours[months].sum(axis=0)
            due = [charge for charge in charges if billing.use_cover(charge) @ hours]
            ends = [[billing.energy_bound(end, per, months, shares) for end in (c.above, c.up_to)] for c in due]
            edges, inside = _segments(ends)
            prices = np.reshape([c.price * billing.use_cover(c) for c in due], (len(due), len(hours)))
            yield EnergyTiers(months, per_w, high_use, edges, inside @ prices, hours)


def _segments(ends: list[list[float]]) -> tuple[list[float], Array]:
    """Where any of some tiers begins or ends, and which of them apply from 0 and from each of those edges on."""
    edges = sorted({end for tier in ends for end in tier} - {0, np.inf})
    return edges, np.array([[above <= start < up_to for above, up_to in ends] for start in (0, *edges)], float)


class BillInObjective:
    def __init__(
        self, formulas: Formulas, billing: Billing, owner: str, span: slice, past: Mapping[Key, Array]
    ) -> None:
        """`past` has the W of each step before `span`."""
        self._formulas, self._billing, self._span, self._past = formulas, billing, span, past
        self._drawn, self._fed = (owner, "out"), (owner, "in")
        self._sees_all = span.start == 0 and span.stop == billing.steps

        count, month = len(billing.shares), billing.month_of_step
        whole = np.bincount(month[: billing.steps], minlength=count)
        whole = np.where(whole > 0, whole, np.bincount(month, minlength=count))
        self._shares = billing.shares * np.bincount(month[: span.stop], minlength=count) / np.maximum(whole, 1)
        self._firsts, self._widths = billing.meter.spans(span.stop)
        self._is_open = self._firsts + self._widths > span.start
        self._past_means = np.zeros(len(self._firsts))
        if span.start:
            closed = int((~self._is_open).sum())
            self._past_means[:closed] = billing.meter.means(past[self._drawn])[1][:closed]
        self._peaks: dict[tuple[bytes, tuple[int, ...]], Linear] = {}
        self._demands: dict[tuple[Charge, int], Linear] = {}
        self._costs: dict[tuple[bool | None, int], Linear] = defaultdict(Linear)  # by `high_use` and month

    def peak_charge(self, charge: PeakCharge) -> Linear:
        """The connection's own, which is one more demand charge, with periods of its own."""
        periods, firsts, widths = charge.periods, self._firsts[self._is_open], self._widths[self._is_open]
        reached, of_interval = (
            charge.reached_by(self._past[self._drawn][: firsts[0]]),
            periods.billed_with[periods.of_step[firsts]],
        )
        peaks = {
            period: self._formulas.peak(self._drawn, PeakCharge, firsts[own], widths[own], reached[period])
            for period in np.unique(of_interval)
            for own in [of_interval == period]
        }
        return (
            charge.price * periods.scale * total(periods.billed_shares[period] * peak for period, peak in peaks.items())
        )

    def tariff(self, side: Side | None, *, with_energy: bool = True) -> Linear:
        """Without a `side`, the optimiser chooses one."""
        billing, formulas = self._billing, self._formulas
        if with_energy:
            self._add_energy()
        self._add_demand()
        for charge in billing.tariff.of_kind(Kind.FIXED):
            for month, weight in enumerate(billing.weights(charge, levelled=True)):
                self._costs[charge.high_use, month] += Linear(charge.price * weight)
        costs = {month: self._costs[None, month] for month in billing.months}
        by_month = self._sees_all and any(charge.per != "year" for charge in minimums(billing))
        for year in billing.months_of("year") if billing.tariff.full_load_hours else ():
            is_high = self._high_use(year, side)
            for months in [[month] for month in year] if by_month else [year]:
                low, high = (total(self._costs[use, month] for month in months) for use in (False, True))
                costs[months[0]] += formulas.either(is_high, low, high)
        for charge in minimums(billing) if self._sees_all else ():
            least = charge.price * billing.weights(charge, levelled=True)
            for months in (months for months in billing.months_of(charge.per) if least[months].any()):
                cost = formulas.maximum([total(costs[month] for month in months), Linear(least[months].sum())])
                costs |= dict.fromkeys(months, Linear()) | {months[0]: cost}
        return total(costs.values())

    # Energy

    def _by_use(self, flow: Key) -> dict[Cell, Linear]:
        billing, span = self._billing, self._span
        past, months, periods = (
            billing.by_use(self._past[flow]),
            billing.month_of_step[span],
            billing.use_periods[0][span],
        )
        return {
            (month, period): Linear(past[month, period])
            + self._formulas.energy(flow, ((months == month) & (periods == period)).astype(float))
            for month, period in np.argwhere(billing.use_hours).tolist()
            if self._shares[month]
        }

    def _add_energy(self) -> None:
        billing = self._billing
        bought, sold = self._by_use(self._drawn), self._by_use(self._fed)
        all_tiers = list(energy_tiers(billing, self._shares))
        if billing.tariff.net_metering and not all(energy.is_known and not energy.constant for energy in sold.values()):
            bought, sold = self._netted(bought, sold, all_tiers)
        for charge in billing.tariff.of_kind(Kind.FEED_IN):
            for (month, period), energy in sold.items():
                self._costs[charge.high_use, month] -= charge.price * billing.use_cover(charge)[period] * energy
        for tiers in all_tiers:
            cells = {cell: energy for cell, energy in bought.items() if cell[0] in tiers.months}
            for (month, period), energy in cells.items():
                self._costs[tiers.high_use, month] += tiers.prices[-1, period] * energy
            if tiers.edges:
                unit = self._flat_demand(tiers.months[0]) if tiers.per_w else Linear(1)
                extra = self._formulas.tiered(total(cells.values()), tiers.edges, tiers.surcharges.tolist(), unit)
                self._costs[tiers.high_use, tiers.months[0]] += extra

    def _netted(
        self, drawn: dict[Cell, Linear], fed: dict[Cell, Linear], all_tiers: list[EnergyTiers]
    ) -> tuple[dict[Cell, Linear], dict[Cell, Linear]]:
        """What is bought, and what is left to sell at the year's end.

        Unless an integer choice forbids it, the optimiser could buy now to carry a larger surplus on. That is needed
        only where it would gain by it.
        """
        billing = self._billing
        lowest, highest = np.zeros((2, *billing.use_hours.shape))
        for tiers in all_tiers:
            lowest[tiers.months] += tiers.prices[-1] + tiers.surcharges.min()
            highest[tiers.months] += tiers.prices[-1] + tiers.surcharges.max()
        credits = np.zeros(lowest.shape[1]) + sum(
            charge.price * billing.use_cover(charge) for charge in billing.tariff.of_kind(Kind.FEED_IN)
        )
        net = {cell: drawn[cell] - fed[cell] for cell in drawn}
        bought, sold = {}, {}
        for cell in sorted(net, key=lambda cell: billing.netting_order.index(cell[0])):
            last, gains = cell, [0.0]
            while last in billing.successors and billing.successors[last] in net:
                last = billing.successors[last]
                gains.append(highest[last])
            exact = max(*gains, credits[last[1]]) > lowest[cell] + 1e-15 or bool(minimums(billing))
            balance = self._formulas.named(net[cell])
            bought[cell] = self._formulas.maximum([balance, Linear()], exact=exact)
            if last == cell:
                sold[cell] = bought[cell] - balance
            else:
                net[billing.successors[cell]] -= bought[cell] - balance
        return bought, sold

    # Demand

    def _peak(self, times: Times | None, months: list[int]) -> Linear:
        billing = self._billing
        metered = billing.metered(times, self._firsts)
        own = metered & np.isin(billing.month_of_step[self._firsts], months)
        key = np.packbits(own).tobytes(), tuple(months)
        if key not in self._peaks:
            # A month that no horizon has seen yet is expected to peak as high as any so far.
            reached = self._past_means[own if self._shares[months].any() else metered].max(initial=0)
            series, now = (times, len(months) > 1), own & self._is_open
            self._peaks[key] = self._formulas.peak(self._drawn, series, self._firsts[now], self._widths[now], reached)
        return self._peaks[key]

    def _billed_demand(self, charge: Charge, months: list[int]) -> Linear:
        billing, key = self._billing, (untiered(charge), months[0])
        if key not in self._demands:
            seen = billing.looks_back_on(charge)
            floors = [share * self._peak(seen, [other]) for share, other in billing.ratchets(charge, months[0])]
            own = self._peak(charge.times if seen or charge.per == "year" else None, months)
            self._demands[key] = self._formulas.maximum([Linear(charge.at_least), *floors, own])
        return self._demands[key]

    def _flat_demand(self, month: int) -> Linear:
        billed = [self._billed_demand(charge, [month]) for charge in self._billing.flat_demands(month)]
        return self._formulas.maximum(billed) if billed else self._peak(None, [month])

    def _add_demand(self) -> None:
        billing, groups = self._billing, defaultdict(list)
        for charge in billing.tariff.of_kind(Kind.DEMAND):
            if charge.price:
                groups[untiered(charge)].append(charge)
        for whole, tiers in groups.items():
            edges, inside = _segments([[tier.above.value, tier.up_to.value] for tier in tiers])
            prices, weights = inside @ [tier.price for tier in tiers], billing.weights(whole, levelled=True)
            for months in (months for months in billing.months_of(whole.per) if weights[months].any()):
                cost = self._formulas.tiered(self._billed_demand(whole, months), edges, prices.tolist(), Linear(1))
                for month in months:
                    self._costs[whole.high_use, month] += weights[month] * cost

    def _high_use(self, year: list[int], side: Side | None) -> Linear:
        """1 from the tariff's full-load hours on. A rolling horizon goes by the year so far, and starts with 1."""
        billing, formulas, line = self._billing, self._formulas, self._billing.tariff.full_load_hours or 0
        if side and not (side.is_enforced and self._sees_all):
            return Linear(side.high_use)
        if not self._sees_all:
            so_far = full_load_hours(billing, self._past[self._drawn]) if self._span.start else ()
            return Linear(all(hours >= line for months, hours in so_far if months == year))
        steps = np.isin(billing.month_of_step[self._span], year).astype(float)
        needed = billing.to_full_year(year, billing.steps) / line * formulas.named(formulas.energy(self._drawn, steps))
        peak = self._peak(None, year)
        if side:
            formulas.require(needed - peak)
            return Linear(1)
        is_high = formulas.choice()
        formulas.require(needed - peak, unless=Linear(1) - is_high)
        formulas.require(peak - (1 + 10 * LINE_TOLERANCE) * needed, unless=is_high)
        return is_high
