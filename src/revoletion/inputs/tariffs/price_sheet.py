"""A tariff as a person types it from a price sheet: one row a charge. Its units are kW and kWh."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Severity
from revoletion.common.warnings import report
from revoletion.inputs.parameters.declarations import suggest
from revoletion.inputs.tables.cells import is_none, parse_number, quoted
from revoletion.inputs.tables.named_columns import columns_by_name
from revoletion.inputs.tables.table import Table, read_table
from revoletion.inputs.tariffs.tariff import SHAPE, Bound, Charge, Kind, Ratchet, Tariff, Times
from revoletion.inputs.tariffs.times import names_holidays, parse_days, parse_hours, parse_months

T = TypeVar("T")

_NEEDED = ("charge", "price", "unit")
_OPTIONS = {
    Kind.ENERGY: ("months", "days", "hours", "above", "up_to", "full_load_hours"),
    Kind.FEED_IN: ("months", "days", "hours"),
    Kind.DEMAND: ("months", "days", "hours", "above", "up_to", "at_least", "ratchet", "lookback", "full_load_hours"),
    Kind.FIXED: ("months", "full_load_hours"),
    Kind.MINIMUM: ("months",),
}
_COLUMNS = (*_NEEDED, "kind", *_OPTIONS[Kind.DEMAND])
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "source")
_ENERGY = {"wh": 1, "kwh": 1e3, "mwh": 1e6, "gwh": 1e9}
_POWER = {"w": 1, "kw": 1e3, "mw": 1e6}
_PERIODS = {
    spelling: spellings[0]
    for spellings in (("day", "d", "tag"), ("month", "mo", "monat"), ("year", "a", "yr", "y", "jahr"))
    for spelling in spellings
}
_CENTS = ("ct", "c", "cent", "cents", "¢", "p", "rp")
_UNITS = "accepted: a unit such as EUR/kWh, ct/kWh, EUR/kW/month, EUR/kW/year or EUR/month"
_SOUNDS_LIKE = {Kind.FEED_IN: "feed|export|sell|einspeis", Kind.MINIMUM: "minimum|mindest"}
_KINDS_BY_UNIT = {Kind.ENERGY: Kind.FEED_IN, Kind.DEMAND: Kind.DEMAND, Kind.FIXED: Kind.MINIMUM}  # the other it fits
_OTHER = "other"


def read_price_sheet(path: Path) -> Tariff:
    table = read_table(path)
    header, columns = columns_by_name(table, _NEEDED, "a tariff")
    columns = {re.sub(r"[\s-]+", "_", name): position for name, position in columns.items()}
    for name in columns.keys() - {*_COLUMNS, *_REMARKS}:
        if not name.startswith("#"):
            raise table.error(
                header, f"no such column {quoted(name)}{suggest(name, _COLUMNS)}; accepted: {', '.join(_COLUMNS)}"
            )
    rows: list[_Row] = []
    problems: list[Message] = []
    for index in range(header + 1, len(table)):
        try:
            if not table.row(index)[0].startswith("#"):
                rows.append(_Row(table, index, columns))
        except InputError as error:
            problems += error.messages
    if problems or not rows:
        raise InputError(*problems) if problems else table.error(header, "there is no charge below the header")
    for what, values in (("full_load_hours", [row.line for row in rows]), ("unit", [row.currency for row in rows])):
        given = [(row, value) for row, value in zip(rows, values, strict=True) if value]
        for row, value in given:
            if value != given[0][1]:
                raise row.error(what, f"an earlier row has {given[0][1]}, and a tariff can have only one")
    _warn_of_open_tiers(rows)
    _warn_of_free_energy(rows)
    return Tariff(
        tuple(_at_other_times(row, rows) if row.is_other else row.charge for row in rows),
        keeps_holidays=any(names_holidays(row.cells["days"]) for row in rows),
        full_load_hours=next((row.line for row in rows if row.line), None),
        currency=next((row.currency for row in rows if row.currency), None),
    )


def _at_other_times(row: "_Row", rows: list["_Row"]) -> Charge:
    """Those of its months and days for which no row of its kind names days or hours."""
    free = row.charge.times.table.copy()
    for other in rows:
        is_rival = other.charge.kind is row.charge.kind and other.charge.high_use in (None, row.charge.high_use)
        table = other.charge.times.table
        if is_rival and not other.is_other and (table.any(axis=(1, 2)) != table.all(axis=(1, 2))).any():
            free &= ~table
    return replace(row.charge, times=Times.of(free))


def _warn_of_open_tiers(rows: list["_Row"]) -> None:
    """Someone who gives only each tier's end would pay for the first tier twice."""
    for row in (row for row in rows if math.isfinite(row.charge.up_to.value)):
        own = row.charge
        alike = [r.charge for r in rows if r.charge.kind is own.kind and (r.charge.times.table & own.times.table).any()]
        if not any(charge.above == own.up_to for charge in alike):
            cause = "no row goes on from there. Rows add up, so the next tier needs this value in the column above"
            report(row.error("up_to", cause).messages[0])


def _warn_of_free_energy(rows: list["_Row"]) -> None:
    energy = [row for row in rows if row.charge.kind is Kind.ENERGY]
    priced = np.zeros(SHAPE, bool)
    for row in (row for row in energy if row.charge.price and not (row.charge.is_tiered or row.is_other)):
        priced |= row.charge.times.table
    for row in energy:
        times = (_at_other_times(row, rows) if row.is_other else row.charge).times
        if not row.charge.price and (times.table & ~priced).any():
            report(row.error("price", "the tariff leaves that energy free").messages[0], Severity.CAVEAT)


class _Row:
    def __init__(self, table: Table, index: int, columns: dict[str, int]) -> None:
        self._table, self._index = table, index
        texts = table.row(index)
        self.cells = dict.fromkeys(_COLUMNS, "") | {n: texts[j] for n, j in columns.items() if not is_none(texts[j])}
        self.is_other = self.cells["hours"].casefold() == _OTHER
        self.currency: str | None = None
        self.line: float | None = None  # of full-load hours
        self.charge = self._charge()

    def error(self, column: str, cause: str) -> InputError:
        found = f" = {quoted(self.cells[column])}" if self.cells[column] else ""
        return self._table.error(self._index, f"{column}{found}: {cause}")

    def _read(self, column: str, parse: Callable[[str], T]) -> T:
        try:
            return parse(self.cells[column])
        except ValueError as error:
            raise self.error(column, str(error)) from None

    def _number(self, text: str, low: float = -1e12, high: float = 1e12) -> float:
        number = parse_number(text, self._table.decimal)
        if not low <= number <= high:
            raise ValueError(f"accepted: a number from {low:g} to {high:g}")
        return number

    def _charge(self) -> Charge:
        by_unit, factor, per = self._read("unit", self._unit)
        kind = self._read("kind", lambda text: self._kind(text, by_unit))
        for column in _OPTIONS[Kind.DEMAND]:
            if self.cells[column] and column not in _OPTIONS[kind]:
                raise self.error(column, f"a charge of the kind {kind} cannot have it; leave the cell empty")
        price = self._read("price", self._number) * factor
        if price < 0 and kind in (Kind.DEMAND, Kind.MINIMUM):
            raise self.error("price", "accepted: a number of at least 0")
        if price < 0 and kind is Kind.FEED_IN:
            report(self.error("price", "the site pays this for feeding in; a credit is positive").messages[0])
        months, days = self._read("months", parse_months), self._read("days", parse_days)
        hours = np.ones(SHAPE[2], bool) if self.is_other else self._read("hours", parse_hours)
        charge = Charge(
            self.cells["charge"] or str(kind),
            kind,
            price,
            per,
            Times.of(months[:, None, None] & days[:, None] & hours),
            at_least=self._read("at_least", self._power) if self.cells["at_least"] else 0,
            ratchets=self._ratchets(per),
            high_use=self._read("full_load_hours", self._high_use),
        )
        return self._with_tier(charge)

    def _unit(self, text: str) -> tuple[Kind, float, str]:
        """The kind of charge that it is for, the factor to the currency and to W or Wh, and its period."""
        words, factor = _words(text), 1.0
        if "kva" in words:
            raise ValueError("only real power is modelled; write kW, and divide the price by the power factor")
        if words and words[0] not in _ENERGY | _POWER | _PERIODS:
            money = words.pop(0)
            if money in _CENTS:
                factor = 0.01
            elif re.fullmatch(r"[a-z]{3}|euro|[$€£¥]", money):
                self.currency = {"€": "EUR", "euro": "EUR", "£": "GBP"}.get(money, money.upper())
            else:
                raise ValueError(_UNITS)
        if len(words) == 1 and words[0] in _ENERGY:
            return Kind.ENERGY, factor / _ENERGY[words[0]], "month"
        if len(words) == 2 and words[0] in _POWER and words[1] in _PERIODS:
            return Kind.DEMAND, factor / _POWER[words[0]], _PERIODS[words[1]]
        if len(words) == 1 and words[0] in _PERIODS:
            return Kind.FIXED, factor, _PERIODS[words[0]]
        raise ValueError(_UNITS)

    def _kind(self, text: str, by_unit: Kind) -> Kind:
        fitting = dict.fromkeys((by_unit, _KINDS_BY_UNIT[by_unit]))
        word = re.sub(r"feed[ _]?in", "feed-in", text.casefold())
        if not word:
            for kind in fitting:
                if kind in _SOUNDS_LIKE and re.search(_SOUNDS_LIKE[kind], self.cells["charge"].casefold()):
                    raise ValueError(
                        f"the name leaves it open; say in the column kind whether it is {kind} or {by_unit}"
                    )
            return by_unit
        if word not in fitting:
            raise ValueError(f"accepted with the unit {self.cells['unit']}: {' or '.join(fitting)}")
        return Kind(word)

    def _with_unit(self, text: str) -> tuple[float, list[str]]:
        number, unit = re.split(r"(?=[^\W\d]|$)", text, maxsplit=1)
        return self._number(number, 0), _words(unit)

    def _power(self, text: str) -> float:
        number, words = self._with_unit(text)
        if "/".join(words or ["kw"]) not in _POWER:
            raise ValueError("accepted: a power such as 100 kW")
        return number * _POWER[words[0] if words else "kw"]

    def _energy(self, text: str) -> tuple[Bound, str]:
        number, words = self._with_unit(text)
        energy, *rest = words or ["kwh"]
        power = _POWER[rest.pop(0)] if rest and rest[0] in _POWER else None
        per = _PERIODS.get(rest.pop()) if rest else "month"
        if energy not in _ENERGY or rest or not per or (power and per == "year"):
            raise ValueError("accepted: an energy such as 1000 kWh (a month), 30 kWh/day, 1 GWh/year or 300 kWh/kW")
        bound = Bound(number * _ENERGY[energy] / (power or 1), per == "day", bool(power))
        return bound, "year" if per == "year" else "month"

    def _with_tier(self, charge: Charge) -> Charge:
        parse = self._energy if charge.kind is Kind.ENERGY else lambda text: (Bound(self._power(text)), charge.per)
        ends = {column: self._read(column, parse) for column in ("above", "up_to") if self.cells[column]}
        if "above" in ends and not ends["above"][0].value:
            del ends["above"]
        if len({(bound.daily, bound.per_w, per) for bound, per in ends.values()}) > 1:
            raise self.error("up_to", f"it needs the same unit as above, {self.cells['above']}")
        for column, (bound, per) in ends.items():
            charge = (
                replace(charge, above=bound, per=per) if column == "above" else replace(charge, up_to=bound, per=per)
            )
        if charge.up_to.value <= charge.above.value:
            raise self.error(
                "up_to", "a tier's end counts from 0, so it must be more than its start in the column above"
            )
        return charge

    def _ratchets(self, per: str) -> tuple[Ratchet, ...]:
        if not self.cells["ratchet"]:
            if self.cells["lookback"]:
                raise self.error("lookback", "it needs a share in the column ratchet, such as 80 %")
            return ()
        if per == "year":
            raise self.error("ratchet", "a charge on the year's peak has no earlier months to look back on")
        shares = (self._read("ratchet", self._share),) * 12
        if count := re.fullmatch(r"(\d{1,3})(?: months?)?", self.cells["lookback"].casefold() or "11"):
            return (Ratchet(shares, int(count[1])),)
        return (Ratchet(shares, months=frozenset(np.flatnonzero(self._read("lookback", parse_months)).tolist())),)

    def _share(self, text: str) -> float:
        share = self._number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if not 0 <= share <= 1:
            raise ValueError("accepted: a share such as 0.8 or 80 %")
        return share

    def _high_use(self, text: str) -> bool | None:
        if not text:
            return None
        form = re.fullmatch(r"(<|below|>=|≥|from)\s*(\d{1,2}[.,' ]?\d{3}|\d{1,3})\s*(?:h|h/a)?", text.casefold())
        if not form or not 0 < (hours := int(re.sub(r"\D", "", form[2]))) < 8760:
            raise ValueError("accepted: below 2500, or from 2500, with any number of hours in a year")
        self.line = hours
        return form[1] not in ("<", "below")


def _words(unit: str) -> list[str]:
    return [word for word in re.split(r"[\s/*·()]+", unit.casefold()) if word and word not in ("per", "and", "pro")]
