"""Whether a tariff fits its scenario, and where the optimiser sees its bill only approximately."""

from collections.abc import Iterator

import numpy as np

from revoletion.blocks.billing.objective import energy_tiers
from revoletion.blocks.loader import Loader
from revoletion.blocks.renewable import RenewableParameters
from revoletion.common.messages import phrase
from revoletion.common.time_axis import HOUR
from revoletion.economics.billing import Billing
from revoletion.inputs.parameters.declarations import Parameters
from revoletion.inputs.tariffs.tariff import HOLIDAY, Kind, Tariff

KEY = "tariff"
_SYMBOLS = {"$": "usd", "us$": "usd", "€": "eur", "euro": "eur", "£": "gbp"}
NOTABLE_JUMP = 1e-3  # of the cost at the line of full-load hours; price sheets round


def check_tariff(loader: Loader[Parameters], billing: Billing, *, feeds_in: bool, has_own_price: bool) -> None:
    tariff, scope = billing.tariff, loader.scope
    if feeds_in and tariff.feed_in_refusal:
        loader.refuse(KEY, f"{tariff.feed_in_refusal}, and this connection can feed in")
    if feeds_in and tariff.nets_hourly and scope.axis.step < HOUR:
        loader.refuse(KEY, "field dgrules: Net Billing Hourly is covered only with a timestep of at least 1h")
    if tariff.sells_all and (feeds_in or loader.neighbours_with(RenewableParameters)):
        loader.refuse(KEY, "field dgrules: Buy All Sell All is not covered for a site that generates or feeds in")
    if tariff.of_kind(Kind.FEED_IN) and not feeds_in:
        loader.warn(KEY, phrase("its feed-in rate earns nothing without `size_s2g_existing` or `invest_s2g`"))
    currencies = [
        _SYMBOLS.get(name.casefold(), name.casefold()) for name in (tariff.currency or "", scope.params.currency)
    ]
    if (
        tariff.currency
        and currencies[0] != currencies[1]
        and not (tariff.currency == "$" and currencies[1][-1:] == "d")
    ):
        cause = f"its prices are in {tariff.currency}, but count as {scope.params.currency}; set scenario.currency"
        loader.warn(KEY, cause)
    if not has_own_price and (gap := _first_gap(billing)) is not None:
        loader.caveat(KEY, f"no charge per kWh applies at {scope.axis.label(gap)}, so energy is free then")
    if len(set(billing.calendar_month[: billing.periods.count])) < 12 and _has_seasons(tariff):
        loader.caveat(KEY, "its prices change with the season, but the year is billed at those of the simulated months")
    for approximation in dict.fromkeys(_approximations(billing, scope.horizons()[0].stop < scope.steps)):
        loader.warn(KEY, f"the bill is exact, but the optimiser {approximation}")


def whole_run_charge(tariff: Tariff, *, feeds_in: bool) -> str | None:
    """The first thing that is more than a price on a peak or per Wh, which is all that typical periods can bill."""
    for charge in tariff.charges:
        if charge.is_tiered or charge.ratchets:
            return f"the {'tier' if charge.is_tiered else 'ratchet'} of {charge.name!r}"
        if charge.kind is Kind.MINIMUM:
            return f"the minimum charge {charge.name!r}"
    if tariff.full_load_hours:
        return f"prices that change at {tariff.full_load_hours:g} full-load hours"
    return "net metering" if tariff.net_metering and feeds_in else None


def _first_gap(billing: Billing) -> int | None:
    covers = [billing.cover(charge.times) for charge in billing.tariff.of_kind(Kind.ENERGY)]
    gaps = np.flatnonzero((sum(covers) + np.zeros(billing.axis.steps))[: billing.steps] < 1 - 1e-9)
    return int(gaps[0]) if len(gaps) else None


def _has_seasons(tariff: Tariff) -> bool:
    tables = (charge.times.table[:, :HOLIDAY] for charge in tariff.charges if charge.price)
    return any((table != table[0]).any() for table in tables)


def _approximations(billing: Billing, rolling: bool) -> Iterator[str]:
    tariff = billing.tariff
    minimums = {charge.per for charge in tariff.of_kind(Kind.MINIMUM)}
    for tiers in (tiers for tiers in energy_tiers(billing, billing.shares) if tiers.edges):
        if not tiers.is_exact:
            yield "shares the tiers among the times of use by their hours, not by their energy"
        if tiers.per_w and (np.diff(tiers.surcharges) > 0).any():
            yield "may count more energy in the cheaper first tiers by kWh/kW than the peak allows"
        if len(tiers.months) > 1 and minimums - {"year"}:
            yield "weighs the year's tiers against the first month's minimum"
        if rolling:
            yield "sizes the tiers by the part of their period that has passed, as no horizon of strategy rh sees all"
    if not rolling:
        if tariff.full_load_hours and (tariff.jump_at_line is None or tariff.jump_at_line > NOTABLE_JUMP):
            yield f"does not raise a peak on purpose to get the prices below {tariff.full_load_hours:g} full-load hours"
        return
    if minimums:
        yield "ignores minimum charges under strategy rh"
    if tariff.full_load_hours:
        yield "takes the prices that the full-load hours so far give, as no horizon of strategy rh sees the year"
    if any(charge.ratchets for charge in tariff.charges):
        yield "expects the months to come to peak as high as any so far, to value the ratchet under strategy rh"
