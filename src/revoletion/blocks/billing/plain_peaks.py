"""A connection's demand charges as plain prices on peaks, which is all that typical periods can share."""

from collections.abc import Iterator

import numpy as np

from revoletion.blocks.base import PeakPrice
from revoletion.common.errors import InputError
from revoletion.economics.billing import Billing
from revoletion.economics.ledger import Key
from revoletion.economics.peak_charge import PeakCharge
from revoletion.inputs.tariffs.tariff import Kind


def plain_peaks(flow: Key, billing: Billing, own: PeakCharge | None, *, feeds_in: bool) -> list[PeakPrice]:
    """Prices are for the simulated time. Raises InputError if the bill is more than such prices and prices per Wh."""
    peaks = [*(_of_peak_charge(flow, own, billing.steps) if own and own.price else ()), *_of_tariff(flow, billing)]
    obstacles = list(_obstacles(billing, feeds_in))
    if peaks and len(billing.meter.firsts) < billing.axis.steps:
        obstacles.append("a peak_interval that is longer than the step")
    if obstacles:
        raise InputError(f"typical periods cannot bill {obstacles[0]}; leave out scenario.selection")
    return [peak for peak in peaks if peak.price and peak.steps.any()]


def _of_peak_charge(flow: Key, charge: PeakCharge, steps: int) -> Iterator[PeakPrice]:
    periods, floors = charge.periods, charge.reached_by(np.empty(0))
    of_step = periods.billed_with[periods.of_step[:steps]]
    for period in np.unique(of_step):
        price = charge.price * periods.scale * periods.billed_shares[period]
        yield PeakPrice(flow, of_step == period, float(price), float(floors[period]))


def _of_tariff(flow: Key, billing: Billing) -> Iterator[PeakPrice]:
    for charge in billing.tariff.of_kind(Kind.DEMAND):
        weights = billing.weights(charge, levelled=True)
        for months in billing.months_of(charge.per):
            steps = np.isin(billing.month_of_step, months) & (billing.cover(charge.times) > 0)
            yield PeakPrice(flow, steps[: billing.steps], float(charge.price * weights[months].sum()), charge.at_least)


def _obstacles(billing: Billing, feeds_in: bool) -> Iterator[str]:
    tariff = billing.tariff
    for charge in tariff.charges:
        if charge.is_tiered:
            yield f"the tier of {charge.name!r}"
        if charge.ratchets:
            yield f"the ratchet of {charge.name!r}"
        if charge.kind is Kind.MINIMUM:
            yield f"the minimum charge {charge.name!r}"
    if tariff.full_load_hours:
        yield f"prices that change at {tariff.full_load_hours:g} full-load hours"
    if tariff.net_metering and feeds_in:
        yield "net metering"
