"""The charges of a URDB record. Its prices are per kW and kWh, and its periods count from 0."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Indices
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tariffs.tariff import Bound, Charge, Kind, Ratchet, Tariff, Times
from revoletion.inputs.tariffs.urdb_record import Record, read_record

_KILO = 1000
_NO_BOUND = 1e15  # the last tier often ends at 1e38
_ENERGY_UNITS = ("kwh", "kwh daily", "kwh/kw", "kwh/kw daily")
_NETTING = ("net metering", "net billing instantaneous", "net billing hourly", "buy all sell all")
_WORDS_OF_MONEY = re.compile("charge|ratchet|structure|strux|adjust|lookback")
_READ = {
    *(f"{kind}structure" for kind in ("energyrate", "demandrate", "flatdemand", "coincidentrate")),
    *("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge", "fixedchargeeaaddl"),
    *("mincharge", "minchargeunits", "minmonthlycharge", "annualmincharge", "fueladjustmentsmonthly"),
    *("lookbackpercent", "lookbackrange", "lookbackmonths", "demandratchetpercentage", "demandreactivepowercharge"),
}


def read_urdb(path: Path, label: str = "") -> Tariff:
    record = read_record(path, label)
    _check_coverage(record)
    charges = [*_energy(record), *_fuel_adjustments(record), *_demand(record), *_fixed(record)]
    if not any(charge.price for charge in charges):
        raise InputError.at(path, "the record states no price; is it a tariff of OpenEI's Utility Rate Database?")
    netting = record.word("dgrules", _NETTING[record.word("usenetmetering", "") not in ("true", "1")])
    refusal = None if netting in _NETTING else f"field dgrules: {netting!r} is not covered"
    if any(len({tier.get("sell", 0) for tier in tiers}) > 1 for tiers in _sold(record)):
        refusal = "field sell: feed-in rates that differ from tier to tier are not covered"
    window = record.number("demandwindow", 1440)
    return Tariff(
        tuple(charges),
        net_metering=netting == "net metering",
        interval=timedelta(minutes=window) if window else None,
        currency="USD" if record.word("country", "") == "usa" else None,
        nets_hourly=netting == "net billing hourly",
        sells_all=netting == "buy all sell all",
        feed_in_refusal=refusal,
    )


def _check_coverage(record: Record) -> None:
    coincident = "coincidentratestructure"
    if _has_price(record, coincident):
        raise record.error(
            coincident,
            "a charge on the draw at the utility's own peak is not covered, as the record does not say when that is; "
            "remove the field, or state the likely hours in demandratestructure",
        )
    for field, value in record.fields.items():
        if field not in _READ and _WORDS_OF_MONEY.search(field) and value:
            raise record.error(field, "it may bear on the bill, but is not covered; remove it to go without")
    for field, why in (
        ("demandreactivepowercharge", "reactive power is not modelled"),
        ("fixedchargeeaaddl", "a connection has one meter"),
    ):
        if record.fields.get(field):
            warn("charge_not_billed", "%s, field %s: it is not billed, as %s", record.path.name, field, why)
    for field in ("description", "basicinformationcomments", "energycomments", "demandcomments"):
        if re.search(r"minimum (monthly )?(charge|bill)", record.word(field, "")) and not any(_minimums(record)):
            warn(
                "charge_not_billed",
                "%s, field %s: its text speaks of a minimum, which is not billed",
                record.path.name,
                field,
            )


def _price(record: Record, tier: dict[str, Any], field: str) -> float:
    return sum(record.to_number(tier.get(part, 0), field, -1e9, 1e9) for part in ("rate", "adj")) / _KILO


def _has_price(record: Record, field: str) -> bool:
    return any(_price(record, tier, field) for tiers in record.structure(field) for tier in tiers)


def _sold(record: Record) -> list[list[dict[str, Any]]]:
    """The tiers of each period that state a feed-in rate."""
    field = "energyratestructure"
    return [
        [{"sell": record.to_number(tier["sell"], field, -1e9, 1e9)} for tier in tiers if "sell" in tier]
        for tiers in record.structure(field)
    ]


def _periods(record: Record, field: str, values: Any, length: int, count: int) -> list[int]:
    periods = [record.to_number(value, field) for value in record.listed(values, field, length)]
    for period in periods:
        if period not in range(count):
            raise record.error(field, f"it names period {period:g}, but there are only those from 0 to {count - 1}")
    return [int(period) for period in periods]


def _schedule(record: Record, kind: str, count: int) -> Indices:
    """The period of each month, day and quarter of an hour. A record knows no holidays."""
    tables = []
    for days in ("weekday", "weekend"):
        field = f"{kind}{days}schedule"
        if field not in record.fields and count > 1:
            raise record.error(field, f"it is missing, but {kind}ratestructure has several periods")
        months = record.listed(record.fields.get(field, [[0] * 24] * 12), field, 12)
        tables.append([_periods(record, field, hours, 24, count) for hours in months])
    weekday, weekend = tables
    return np.stack([weekday] * 5 + [weekend] * 3, axis=1).repeat(4, axis=2)


def _tiers(record: Record, field: str, tiers: list[dict[str, Any]], whole: Charge) -> Iterator[Charge]:
    """Each `max` counts from 0, and the last tier has no end."""
    above = Bound(0)
    for number, tier in enumerate(tiers, 1):
        if unknown := set(tier) - {"rate", "adj", "max", "unit", "sell"}:
            raise record.error(field, f"a tier has the entry {min(unknown)}, which is not covered")
        up_to = Bound(math.inf) if number == len(tiers) else _bound(record, field, tier, whole.kind)
        if above.value and math.isfinite(up_to.value):
            if above.per_w != up_to.per_w:
                raise record.error(field, "tiers by kWh and by kWh/kW in one period are not covered")
            if any(up_to.value * days**up_to.daily < above.value * days**above.daily for days in (28, 31)):
                raise record.error(field, f"the max of tier {number} is below that of the tier before it")
        price = _price(record, tier, field)
        if price < 0 and whole.kind is Kind.DEMAND:
            raise record.error(field, "a demand price below 0 is not covered")
        name = whole.name + (f", tier {number}" if len(tiers) > 1 else "")
        yield replace(whole, name=name, price=price, above=above, up_to=up_to)
        if math.isinf(up_to.value):
            if any(_price(record, later, field) not in (0, price) for later in tiers[number:]):
                raise record.error(field, f"tier {number} has no max, so the tiers after it are never reached")
            return
        above = up_to


def _bound(record: Record, field: str, tier: dict[str, Any], kind: Kind) -> Bound:
    end = record.to_number(tier.get("max", _NO_BOUND), field, 0)
    if end >= _NO_BOUND:
        return Bound(math.inf)
    if kind is Kind.DEMAND:
        return Bound(end * _KILO)
    unit = " ".join(str(tier.get("unit", "kwh")).casefold().split())
    if unit not in _ENERGY_UNITS:
        raise record.error(field, f"tiers by {tier['unit']} are not covered; accepted: kWh or kWh/kW, also daily")
    return Bound(end * (1 if "/" in unit else _KILO), daily="daily" in unit, per_w="/" in unit)


def _by_period(record: Record, field: str, schedule: Indices, whole: Charge) -> Iterator[tuple[int, Charge]]:
    structure = record.structure(field)
    labels = record.fields.get("energytoulabels") if whole.kind is Kind.ENERGY else None
    for period in np.unique(schedule).tolist():
        label = labels[period] if isinstance(labels, list) and len(labels) == len(structure) else f"period {period}"
        name = whole.name + (f", {label}" if len(structure) > 1 else "")
        own = replace(whole, name=name, times=Times.of(schedule == period))
        yield from ((period, charge) for charge in _tiers(record, field, structure[period], own))


def _energy(record: Record) -> Iterator[Charge]:
    field = "energyratestructure"
    if count := len(record.structure(field)):
        schedule, sold = _schedule(record, "energy", count), _sold(record)
        for period, charge in _by_period(record, field, schedule, Charge("energy", Kind.ENERGY, 0)):
            yield charge
            if not charge.price and charge.up_to != charge.above:
                caveat(
                    "free_energy",
                    "field %s: %s has no rate, so the tariff leaves that energy free. A rider needs its main tariff, "
                    "and a tariff for delivery needs the price of the supply in opex_spec_g2s",
                    *(field, quoted(charge.name)),
                    where=record.path.name,
                )
            if not charge.above.value and sold[period] and (credit := sold[period][0]["sell"]):
                name = charge.name.replace("energy", "feed-in", 1).removesuffix(", tier 1")
                yield Charge(name, Kind.FEED_IN, credit / _KILO, times=charge.times)


def _fuel_adjustments(record: Record) -> Iterator[Charge]:
    prices = np.array(record.by_month("fueladjustmentsmonthly", -1e9, 1e9))
    for price in np.unique(prices[prices != 0]).tolist():
        yield Charge("fuel adjustment", Kind.ENERGY, price / _KILO, times=Times.of((prices == price)[:, None, None]))


def _demand(record: Record) -> Iterator[Charge]:
    ratchets, field = tuple(_ratchets(record)), "flatdemandstructure"
    has_flat, has_timed = (_has_price(record, own) for own in (field, "demandratestructure"))
    if ratchets and (has_timed or not has_flat):
        warn(
            "ratchet_not_applied",
            "its ratchet is applied to flat demand charges only%s%s",
            "" if has_flat else ", and it has none",
            "; if the utility applies it to demand by time of use too, the bill is too low" if has_timed else "",
            where=record.path.name,
        )
    if count := len(record.structure(field)):
        given = record.fields.get("flatdemandmonths", [0] * 12 if count == 1 else None)
        months = np.array(_periods(record, "flatdemandmonths", given, 12, count))
        whole = Charge("demand", Kind.DEMAND, 0, _per(record, "flatdemandunit"), ratchets=ratchets)
        yield from (charge for _, charge in _by_period(record, field, months[:, None, None], whole))
    elif ratchets:
        yield Charge("demand", Kind.DEMAND, 0, ratchets=ratchets)  # for tiers by kWh/kW
    field = "demandratestructure"
    if count := len(record.structure(field)):
        whole = Charge("time-of-use demand", Kind.DEMAND, 0, _per(record, "demandrateunit"))
        yield from (charge for _, charge in _by_period(record, field, _schedule(record, "demand", count), whole))


def _per(record: Record, field: str) -> str:
    unit = record.word(field, "kw")
    if unit.removesuffix(" daily") == "kva":
        warn(
            "kva_as_kw",
            "%s, field %s: a kVA is billed as a kW, as reactive power is not modelled",
            record.path.name,
            field,
        )
    elif unit.removesuffix(" daily") != "kw":
        raise record.error(field, f"demand in {record.fields[field]} is not covered; accepted: kW or kVA, also daily")
    return "day" if unit.endswith("daily") else "month"


def _ratchets(record: Record) -> Iterator[Ratchet]:
    if share := record.number("lookbackpercent", 1):
        months = frozenset(np.flatnonzero(record.by_month("lookbackmonths", 0, 1)).tolist())
        months_back = int(record.number("lookbackrange", 1200))
        if not (months or months_back):
            raise record.error("lookbackpercent", "it needs lookbackrange or lookbackmonths")
        yield Ratchet((share,) * 12, months_back, frozenset() if months_back else months)
    if any(shares := record.by_month("demandratchetpercentage", 0, 1)):
        yield Ratchet(tuple(shares), 11)


def _amount(record: Record, field: str, unit_field: str) -> tuple[float, str]:
    amount, unit = record.to_number(record.fields.get(field, 0), field, -1e12, 1e12), record.word(unit_field, "$/month")
    if amount and unit not in ("$/day", "$/month", "$/year"):
        raise record.error(unit_field, f"{unit!r} is not covered; accepted: $/day, $/month or $/year")
    return amount, unit[2:]


def _minimums(record: Record) -> Iterator[Charge]:
    older = (record.number("minmonthlycharge"), "month"), (record.number("annualmincharge"), "year")
    for amount, per in dict.fromkeys((*older, _amount(record, "mincharge", "minchargeunits"))):
        if amount > 0:
            yield Charge(f"minimum per {per}", Kind.MINIMUM, amount, per)


def _fixed(record: Record) -> Iterator[Charge]:
    older = record.to_number(record.fields.get("fixedmonthlycharge", 0), "fixedmonthlycharge", -1e12, 1e12)
    amount, per = (older, "month") if older else _amount(record, "fixedchargefirstmeter", "fixedchargeunits")
    if amount:
        yield Charge("fixed charge", Kind.FIXED, amount, per)
    yield from _minimums(record)
