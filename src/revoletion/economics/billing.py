"""A tariff laid over the steps of a run: its months and years, and which charge applies when."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from revoletion.common.time_axis import HOURS_PER_YEAR, Array, Indices, Mask, TimeAxis
from revoletion.economics.periods import LEAP_YEAR_HOURS, Meter, billing_periods
from revoletion.inputs.place import Place
from revoletion.inputs.tariffs.tariff import HOLIDAY, SHAPE, SLOT, Bound, Charge, Kind, Tariff, Times


class Billing:
    """Arrays "by month" have an entry for each calendar month of the axis. One billed with an earlier has share 0."""

    def __init__(self, tariff: Tariff, axis: TimeAxis, steps: int, meter: Meter, place: Place) -> None:
        self.tariff, self.axis, self.steps, self.meter = tariff, axis, steps, meter
        self.periods = periods = billing_periods(axis, steps, "month")
        self.month_of_step = periods.billed_with[periods.of_step]
        self.shares = periods.billed_shares
        self.days = periods.starts.days_in_month.to_numpy()
        self.calendar_month = periods.starts.month.to_numpy() - 1
        years = periods.starts.year.to_numpy()
        self.year_of_month = (years - years[0]) * (steps * axis.dt > LEAP_YEAR_HOURS)
        slots = _slots(axis, place if tariff.keeps_holidays else None)
        self._seen = {c.times: _seen_by_ratchet(c.times, tariff) for c in tariff.charges if c.ratchets}
        every = {*(charge.times for charge in tariff.charges), *self._seen.values()}
        self._covers = {times: times.table.ravel()[slots].mean(axis=1) for times in every}

    @property
    def months(self) -> list[int]:
        return np.flatnonzero(self.shares).tolist()

    def months_of(self, per: str) -> list[list[int]]:
        """The months, each alone, or together by year. A run of up to a year is one year."""
        if per != "year":
            return [[month] for month in self.months]
        return [[m for m in self.months if self.year_of_month[m] == year] for year in np.unique(self.year_of_month)]

    def cover(self, times: Times) -> Array:
        """For each step, the share of it that lies in these times."""
        return self._covers[times]

    def weights(self, charge: Charge, *, levelled: bool) -> Array:
        """By month, how many times a price per day, month or year is due.

        `levelled` scales that so that the run, multiplied to a year, pays for 365 days or 12 months.
        """
        due = self.shares * (self.days if charge.per == "day" else 1 / 12 if charge.per == "year" else 1)
        if levelled and charge.per == "day":
            due = due * self.steps * self.axis.dt / 24 / due[: self.periods.count].sum()
        elif levelled:
            due = due * self.periods.scale
        if charge.kind is Kind.DEMAND and charge.per == "year":  # its times say when the peak counts, not what is due
            return due
        return due * np.asarray(charge.times.table.any(axis=(1, 2)))[self.calendar_month]

    def energy_bound(self, bound: Bound, per: str, months: list[int], shares: Array) -> float:
        """The end of a tier in Wh, or in Wh per W, for these shares of some months."""
        if math.isinf(bound.value):
            return math.inf
        periods = shares[months] * (self.days[months] if bound.daily else 1 / 12 if per == "year" else 1)
        return bound.value * float(periods.sum())

    def ratchets(self, charge: Charge, month: int) -> Iterator[tuple[float, int]]:
        """Each month whose peak sets a floor for this one, with its share. Before the run lies the same run again."""
        cycle = max(12, self.periods.count - int((self.shares[: self.periods.count] == 0).sum()))
        for ratchet in charge.ratchets:
            share = ratchet.shares[self.calendar_month[month]]
            for other in self.months if share else ():
                back = (month - other) % cycle
                if 0 < back <= ratchet.months_back or (back < 12 and self.calendar_month[other] in ratchet.months):
                    yield share, other

    def looks_back_on(self, charge: Charge) -> Times | None:
        """The times whose peaks a ratchet sees. None stands for all."""
        return self._seen.get(charge.times, charge.times) if _is_timed(charge.times) else None

    def flat_demands(self, month: int) -> list[Charge]:
        """The monthly demand charges for all hours. Their billed demand is the kW of tiers by kWh per kW."""
        demands = self.tariff.of_kind(Kind.DEMAND)
        return [c for c in demands if c.per != "year" and c.times.table[self.calendar_month[month], :HOLIDAY].all()]

    def to_full_year(self, months: list[int], stop: int) -> float:
        """The factor from the energy of a year's months, up to a step, to that of the whole year."""
        hours = np.isin(self.month_of_step[:stop], months).sum() * self.axis.dt
        return max(HOURS_PER_YEAR / hours, 1.0) if hours else 1.0

    def metered(self, times: Times | None, firsts: Indices) -> Mask:
        """Which of the meter's intervals, given by their first steps, count for a demand charge."""
        if times is None:
            return np.ones(len(firsts), bool)
        return np.asarray(np.maximum.reduceat(self.cover(times), self.meter.firsts)[: len(firsts)] > 0)

    @cached_property
    def use_periods(self) -> tuple[Indices, Indices]:
        """The time-of-use period of each step, and a step of each. In a period the same energy charges apply."""
        period = self._periods_of(self._energy_times)
        return period, np.unique(period, return_index=True)[1]

    @cached_property
    def _energy_times(self) -> list[Times]:
        return list(dict.fromkeys(c.times for c in self.tariff.charges if c.kind in (Kind.ENERGY, Kind.FEED_IN)))

    def _periods_of(self, all_times: list[Times]) -> Indices:
        period = np.zeros(self.axis.steps, np.int64)
        for times in all_times:
            codes, values = pd.factorize(self.cover(times))
            period = pd.factorize(period * len(values) + codes)[0]
        return period

    @cached_property
    def use_hours(self) -> Array:
        """By month and time-of-use period."""
        return self.by_use(np.ones(self.axis.steps))

    def by_use(self, flow: Array) -> Array:
        """The Wh of a flow that starts with the run, by month and time-of-use period."""
        period, examples = self.use_periods
        cells = (self.month_of_step * len(examples) + period)[: len(flow)]
        energy = np.bincount(cells, flow * self.axis.dt, len(self.shares) * len(examples))
        return np.asarray(energy, float).reshape(len(self.shares), -1)

    def use_cover(self, charge: Charge) -> Array:
        """For each time-of-use period, the share of its energy that a charge applies to."""
        return self.cover(charge.times)[self.use_periods[1]]

    @cached_property
    def netting_order(self) -> list[int]:
        """The months by the calendar. All years are alike, so the end of a run from July to June leads to its start."""
        return sorted(self.months, key=lambda month: (self.year_of_month[month], self.calendar_month[month]))

    @cached_property
    def successors(self) -> dict[tuple[int, int], tuple[int, int]]:
        """Where net metering carries the surplus of a month's period, until December.

        It stays in its period, whatever else changes from month to month. If that ends, it goes to the same hours.
        """
        timed = list(filter(_is_timed, self._energy_times))
        period, netted, clock = self.use_periods[0], self._periods_of(timed), self.axis.index
        hours = clock.hour.to_numpy()
        hours_of_week = hours + 24 * (clock.day_of_week.to_numpy() > 4)
        found = {}
        for month in self.netting_order:
            if (following := self._following(month)) is None:
                continue
            here, there = self.month_of_step == month, self.month_of_step == following
            for own in np.unique(period[here]).tolist():
                steps = here & (period == own)
                applying = [times.table for times in timed if self.cover(times)[steps].any()]
                goes_on = applying and all(table[self.calendar_month[following]].any() for table in applying)
                alike = [there & np.isin(kind, kind[steps]) for kind in (netted, hours_of_week, hours)]
                if alike[0].any() or not goes_on:  # or else the run ends before the period comes again
                    target = next(filter(np.any, alike), there)
                    found[month, own] = following, int(np.bincount(period[target]).argmax())
        return found

    def _following(self, month: int) -> int | None:
        year, after = self.year_of_month[month], self.calendar_month[month] + 1
        others = (other for other in self.months if other > month or month < self.periods.count)
        return next((m for m in others if (self.year_of_month[m], self.calendar_month[m]) == (year, after)), None)


def _is_timed(times: Times) -> bool:
    """Whether they leave out some days or hours of their months."""
    table = times.table[:, :HOLIDAY]
    return not np.array_equal(table.any(axis=(1, 2)), table.all(axis=(1, 2)))


def _seen_by_ratchet(own: Times, tariff: Tariff) -> Times:
    """In a month outside its own, a charge sees the times of that season's most similar one, or else its own hours."""
    months, hours = own.table.any(axis=(1, 2)), own.table.any(axis=0)
    seasons = [
        charge.times.table
        for charge in tariff.of_kind(Kind.DEMAND)
        if _is_timed(charge.times)
        and not charge.times.table[months].any()
        and (charge.ratchets or (charge.times.table & hours).any())
    ]
    seen = own.table.copy()
    for month in np.flatnonzero(~months):
        others = (table[month] for table in seasons if table[month].any())
        seen[month] = max(others, key=lambda other: (other & hours).sum() / (other | hours).sum(), default=hours)
    return Times.of(seen)


def untiered(charge: Charge) -> Charge:
    """What the tiers of one demand charge have in common."""
    return replace(charge, name="", price=0, above=Bound(0), up_to=Bound(math.inf))


def _slots(axis: TimeAxis, holidays_of: Place | None) -> Indices:
    """For equal parts of each step, the position in a table of times."""
    start = axis.start.minute * 60 + axis.start.second
    part = math.gcd(int(axis.step.total_seconds()), SLOT.seconds, start)
    parts = int(axis.step.total_seconds()) // part
    clock = TimeAxis(axis.start, pd.Timedelta(seconds=part), axis.steps * parts).index.tz_localize(None)
    days = clock.day_of_week.to_numpy()
    if holidays_of:
        dates = np.array(sorted(holidays_of.holiday_dates(clock.year.unique())), "datetime64[D]")
        days = np.where(np.isin(clock.to_numpy().astype("datetime64[D]"), dates), HOLIDAY, days)
    quarters = clock.hour.to_numpy() * 4 + clock.minute.to_numpy() // 15
    return np.reshape(np.ravel_multi_index((clock.month.to_numpy() - 1, days, quarters), SHAPE), (axis.steps, parts))
