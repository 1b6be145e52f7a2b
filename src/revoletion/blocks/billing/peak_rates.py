"""A connection's charges on its highest draw, as a controller reckons with them."""

from collections.abc import Iterator

import numpy as np

from revoletion.economics.billing import Billing
from revoletion.economics.peak_charge import PeakCharge
from revoletion.inputs.tariffs.tariff import Kind
from revoletion.model.devices import PeakRate


def peak_rates(own: PeakCharge | None, billing: Billing) -> Iterator[PeakRate]:
    """Of a tariff's tiers the first with a price counts, and of its two sides that of low use."""
    steps = billing.steps
    if own:
        periods = own.periods
        prices = own.price * periods.billed_shares * periods.scale
        yield PeakRate(
            periods.billed_with[periods.of_step[:steps]], np.ones(steps, bool), prices, own.floor, own.reached
        )
    charges = [charge for charge in billing.tariff.of_kind(Kind.DEMAND) if charge.price > 0 and not charge.high_use]
    for charge in charges:
        if any(
            (own.times, own.per) == (charge.times, charge.per) and own.above.value < charge.above.value
            for own in charges
        ):
            continue
        of_month = billing.year_of_month if charge.per == "year" else np.arange(len(billing.shares))
        prices = np.asarray(np.bincount(of_month, charge.price * billing.weights(charge, levelled=True)), float)
        counts = billing.cover(charge.times)[:steps] > 0
        yield PeakRate(
            of_month[billing.month_of_step[:steps]], counts, prices, max(charge.at_least, charge.above.value)
        )
