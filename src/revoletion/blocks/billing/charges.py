"""A connection's peak charge and tariff, and its whole bill."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any, Self

import numpy as np
import pandas as pd

from revoletion.blocks.billing.checks import NOTABLE_JUMP, check_tariff, whole_run_charge
from revoletion.blocks.billing.formulas import Formulas
from revoletion.blocks.billing.objective import BillInObjective, Side
from revoletion.blocks.billing.peak_rates import peak_rates
from revoletion.blocks.loader import Loader
from revoletion.blocks.markets import Market
from revoletion.common.messages import phrase
from revoletion.common.time_axis import Array
from revoletion.common.warnings import caveat
from revoletion.economics.bill import LINE_TOLERANCE, Item, bill, full_load_hours, step_prices
from revoletion.economics.billing import Billing
from revoletion.economics.ledger import Asset, Key, Ledger, Metered, Profile, during
from revoletion.economics.peak_charge import PeakCharge
from revoletion.economics.periods import LENGTHS, Meter, billing_periods
from revoletion.inputs.parameters.declarations import Parameters, declare, plain
from revoletion.inputs.parameters.kinds import FILE, FLAG, NON_NEGATIVE, Choice, Duration
from revoletion.inputs.tariffs import load_tariff
from revoletion.inputs.tariffs.tariff import Kind, Tariff
from revoletion.model.devices import PeakRate
from revoletion.model.dispatch import Dispatch
from revoletion.model.joint import Period
from revoletion.model.linear import Linear
from revoletion.model.network import Network
from revoletion.model.rows import kilo

Past = Mapping[Key, Array]  # the W drawn and fed in, in each step so far

_PARTS = {
    Kind.ENERGY: "energy",
    Kind.FEED_IN: "energy",
    Kind.DEMAND: "demand",
    Kind.FIXED: "fixed",
    Kind.MINIMUM: "fixed",
}
_UNITS = {"energy": "kWh", "demand": "kW", "fixed": ""}
_COLUMNS = ("connection", "month", "kind", "charge", "quantity", "unit", "amount", "amount_yrl")


class ChargeParameters(Parameters):
    tariff: str | None = declare(
        FILE, None, "", "A file with a price sheet or a URDB record. Its charges add to the prices here"
    )
    peakshaving: str | None = declare(
        Choice(*LENGTHS),
        None,
        "",
        "The period whose highest draw is charged with `opex_spec_peak`; `sim` is the whole run",
        also=("peak_period",),
    )
    opex_spec_peak: float = declare(
        NON_NEGATIVE,
        0.0,
        "currency/W",
        "The peak charge: the price of the highest draw in each `peak_period`",
        also=("opex_peak_spec",),
        period_key="peakshaving",
    )
    peak_period_start: str = declare(
        Choice("calendar", "simulation"),
        "calendar",
        "",
        "Whether the periods of the peak charge follow the calendar, or count from `starttime`",
    )
    peak_power_init: float = declare(NON_NEGATIVE, 0.0, "W", "Peak already reached in the first period")
    peak_power_min: float = declare(NON_NEGATIVE, 0.0, "W", "Least peak that is billed in every period")
    peak_optimised: bool = declare(FLAG, True, "", "False bills `opex_spec_peak`, but hides it from the optimiser")
    peak_interval: timedelta | None = declare(
        Duration(),
        None,
        "",
        "Time over which the meter averages a peak; None: the tariff's, or else a step",
        also=("peak_period_measurement",),
    )


class Charges:
    def __init__(self, loader: Loader[ChargeParameters], sizes: Mapping[str, Asset], markets: Sequence[Market]) -> None:
        self._name, self._params, self._scope, self._markets = loader.name, loader.params, loader.scope, markets
        params, axis, steps = loader.params, loader.scope.axis, loader.scope.steps
        self._drawn, self._fed = (loader.name, "out"), (loader.name, "in")
        self._largest = {(loader.name, way): size.bound for way, size in sizes.items()}
        tariff = Tariff(())
        with loader.checking("tariff"):
            tariff = load_tariff(loader.folder, params.tariff, loader.class_name) if params.tariff else tariff
        meter = Meter.every(self._interval(loader, tariff), axis)
        self._billing = Billing(tariff, axis, steps, meter, loader.scope.place)
        if tariff.charges:
            has_own_price = any(np.any(market.buying_price) for market in markets) or not sizes["out"].usable
            check_tariff(loader, self._billing, feeds_in=sizes["in"].usable, has_own_price=has_own_price)
        self._side: Side | None = None
        self._peak_escalates = not params.is_number_by_year("opex_spec_peak")
        self._peak: PeakCharge | None = None
        if params.peakshaving:
            periods = billing_periods(
                axis, steps, params.peakshaving, from_start=params.peak_period_start != "calendar"
            )
            self._peak = PeakCharge(
                params.opex_spec_peak, periods, meter, params.peak_power_init, params.peak_power_min
            )

    @property
    def charges_peak(self) -> bool:
        """Whether the highest draw costs money."""
        return bool(self._peak and self._peak.price) or self._billing.tariff.charges_peak

    def _interval(self, loader: Loader[ChargeParameters], tariff: Tariff) -> timedelta | None:
        params, step = loader.params, loader.scope.params.timestep
        interval, key = (params.peak_interval, "peak_interval") if params.peak_interval else (tariff.interval, "tariff")
        if not interval or not (params.peakshaving or tariff.charges_peak):
            return interval
        averages = f"the meter averages over {plain(interval)}"
        if interval < step:
            loader.warn(key, f"{averages}, but steps of {plain(step)} hide such peaks, so the bill may be too low")
        elif interval % step or interval > timedelta(days=1):
            loader.refuse(
                key, phrase("%s; accepted: a `peak_interval` of whole steps of %s, up to a day", averages, plain(step))
            )
            return None
        return interval

    # In the optimisation

    def declare(self, ledger: Ledger) -> None:
        if self._peak:
            ledger.metered.append(Metered((self._drawn,), self._peak.cost, self._peak_escalates))
        if self._billing.tariff.charges:
            ledger.metered.append(Metered((self._drawn, self._fed), self._tariff_cost))

    def _tariff_cost(self, drawn: Array, fed: Array) -> float:
        return float(sum(item.amounts.sum() for item in bill(self._billing, drawn, fed, levelled=True)))

    def alternatives(self) -> list[Self]:
        """A copy for each side of the line of full-load hours. Two linear problems are quicker than an integer one.

        Reaching the line on purpose pays only if the cost drops there.
        """
        tariff = self._billing.tariff
        if not tariff.full_load_hours or self._side or self._scope.rolling or len(self._billing.months_of("year")) > 1:
            return []
        low, high = copy.copy(self), copy.copy(self)
        low._side, high._side = (
            Side(False),
            Side(True, tariff.jump_at_line is None or tariff.jump_at_line < -NOTABLE_JUMP),
        )
        return [low, high]

    def is_as_assumed(self, dispatch: Dispatch) -> bool:
        line = (self._billing.tariff.full_load_hours or 0) * (1 - LINE_TOLERANCE)
        years = full_load_hours(self._billing, dispatch[self._drawn])
        return not self._side or all((hours >= line) == self._side.high_use for _, hours in years)

    def start(self) -> Past:
        return dict.fromkeys((self._drawn, self._fed), np.empty(0))

    def advance(self, past: Past, kept: Dispatch) -> Past:
        return {flow: np.append(earlier, kept[flow]) for flow, earlier in past.items()}

    @property
    def _optimised_peak(self) -> PeakCharge | None:
        return self._peak if self._peak and self._peak.price and self._params.peak_optimised else None

    def peak_rates(self) -> tuple[PeakRate, ...]:
        return tuple(peak_rates(self._optimised_peak, self._billing))

    def build(self, net: Network, past: Past) -> None:
        if not net.is_excerpt:
            # A span that is solved on its own has no past.
            past = {flow: np.pad(earlier, (0, net.span.start - len(earlier))) for flow, earlier in past.items()}
            self._bill(net, net.ledger, net.span, past, {})
            return
        weight = net.weight * net.ledger.terms(self._name).cost_weight()
        for flow, kind, sign in ((self._drawn, Kind.ENERGY, 1), (self._fed, Kind.FEED_IN, -1)):
            for charge in self._billing.tariff.of_kind(kind) if self._largest[flow] else ():
                net.minimise(
                    sign * weight * charge.price * Linear(flows={flow: self._billing.cover(charge.times)[net.span]})
                )

    def bill_periods(self, joint: Network, ledger: Ledger, periods: Mapping[str, Period]) -> None:
        """All but the energy, which each typical period pays for itself."""
        self._bill(joint, ledger, self._scope.run, self.start(), periods)

    def _bill(self, net: Network, ledger: Ledger, span: slice, past: Past, periods: Mapping[str, Period]) -> None:
        if not (self._optimised_peak or self._billing.tariff.charges):
            return
        owner = f"{self._name} in {next(iter(periods))}" if periods else self._name
        formulas, weight = Formulas(net, owner, self._largest, past, periods), ledger.terms(self._name).cost_weight
        bill, cost = BillInObjective(formulas, self._billing, self._name, span, past), Linear()
        if self._optimised_peak:
            cost += weight(escalates=self._peak_escalates) * bill.peak_charge(self._optimised_peak)
        if self._billing.tariff.charges:
            cost += weight() * bill.tariff(self._side, with_energy=not periods)
        formulas.minimise(cost)

    def series(self) -> list[Array]:
        """For each kind of charge, the sum of the prices that hold in each step."""
        billing = self._billing
        return [
            np.sum([charge.price * billing.cover(charge.times) for charge in charges], axis=0)
            for kind in (Kind.ENERGY, Kind.FEED_IN, Kind.DEMAND)
            if (charges := billing.tariff.of_kind(kind))
        ]

    def unbillable_in_periods(self) -> str | None:
        billing = self._billing
        if (obstacle := whole_run_charge(billing.tariff, feeds_in=bool(self._largest[self._fed]))) is not None:
            return obstacle
        averages = len(billing.meter.firsts) < billing.axis.steps and (
            self._optimised_peak or billing.tariff.charges_peak
        )
        return "a peak_interval that is longer than the step" if averages else None

    # In the results

    def _items(self, dispatch: Dispatch, *, levelled: bool) -> Iterator[Item]:
        billing, drawn = self._billing, dispatch[self._drawn]

        def by_month(values: Array) -> Array:
            return np.asarray(np.bincount(billing.month_of_step[: len(drawn)], values, len(billing.shares)), float)

        for market in self._markets:
            at = f", {market.name}" if len(self._markets) > 1 else ""
            for way, kind, price in (
                ("out", Kind.ENERGY, market.buying_price),
                ("in", Kind.FEED_IN, market.selling.value),
            ):
                energy = dispatch[market.name, way] * dispatch.axis.dt
                yield Item(f"{kind} price{at}", kind, by_month(energy * during(price, dispatch.span)), by_month(energy))
        if self._peak:
            period = self._peak.periods.of_step[: len(drawn)]
            amounts = self._peak.amounts(drawn) * (self._peak.periods.scale if levelled else 1)
            highest = np.zeros(len(billing.shares))
            np.maximum.at(highest, billing.month_of_step[: len(drawn)], self._peak.peaks(drawn)[period])
            yield Item("peak charge", Kind.DEMAND, by_month((amounts / np.bincount(period))[period]), highest)
        if billing.tariff.charges:
            yield from bill(billing, drawn, dispatch[self._fed], levelled=levelled)

    def figures(self, dispatch: Dispatch) -> dict[str, Any]:
        parts, runs = dict.fromkeys(_UNITS, 0.0), self._scope.finance.runs_per_year
        for item in self._items(dispatch, levelled=True):
            parts[_PARTS[item.kind]] += float(item.amounts.sum()) * runs
        figures = {"bill_yrl": sum(parts.values())} | {f"bill_yrl_{part}": amount for part, amount in parts.items()}
        drawn = dispatch[self._drawn]
        if self._billing.tariff.full_load_hours:
            figures["full_load_hours"] = next((hours for _, hours in full_load_hours(self._billing, drawn)), 0.0)
        if charge := self._peak:
            costs = charge.amounts(drawn) * charge.periods.scale
            for label, peak, cost in zip(charge.periods.labels, charge.peaks(drawn), costs, strict=False):
                figures |= {f"power_peak_{label}": peak, f"power_opex_{label}": cost}
        return figures

    def table(self, dispatch: Dispatch) -> pd.DataFrame:
        """A row for each month and charge that comes to something."""
        items = list(zip(self._items(dispatch, levelled=False), self._items(dispatch, levelled=True), strict=True))
        runs, rows = self._scope.finance.runs_per_year, []
        for month, label in enumerate(self._billing.periods.labels):
            for item, levelled in items:
                part, amount, yearly = _PARTS[item.kind], item.amounts[month], levelled.amounts[month] * runs
                if max(abs(amount), abs(yearly)) > 1e-6:
                    quantity = np.nan if item.quantities is None else item.quantities[month] / 1000
                    rows.append((self._name, label, part, item.name, quantity, _UNITS[part], amount, yearly))
        return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(dict.fromkeys(("quantity", *_COLUMNS[-2:]), float))

    def prices(self, dispatch: Dispatch) -> tuple[Profile, Profile]:
        """What the tariff makes a Wh cost and earn in each step. Tiers count with their share of the month."""
        billing = self._billing
        if not billing.tariff.charges:
            return 0.0, 0.0
        return step_prices(billing, dispatch[self._drawn], dispatch[self._fed])

    def warn(self, dispatch: Dispatch) -> None:
        for flow, key in ((self._drawn, "size_g2s_max"), (self._fed, "size_s2g_max")):
            if self._billing.tariff.charges and dispatch[flow].max() > 1.001 * self._largest[flow] + 1:
                caveat(
                    "beyond_assumed_size",
                    "%s carries more than the %s kW for which the optimiser weighed its tariff; set `%s.%s`",
                    self._name,
                    kilo(self._largest[flow]),
                    self._name,
                    key,
                )
        charge = self._peak
        if not charge or not charge.price:
            return
        periods = charge.periods
        stands_for = periods.billed_shares[0] * periods.scale * self._scope.finance.runs_per_year
        own = PeakCharge(charge.price, periods, charge.meter, floor=charge.floor).peaks(dispatch[self._drawn])[0]
        if charge.reached > own + 1 and stands_for > 1.01:
            caveat(
                "first_peak_repeated",
                "`%s.peak_power_init` of %s kW sets the first period's peak, and this short run bills that period %.3g "
                "times a year; simulate a whole year, or use peak_power_min if the floor holds for every period",
                self._name,
                kilo(charge.reached),
                stands_for,
            )
