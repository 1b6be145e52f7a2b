"""Values that carry their unit, such as `11 kW` or `30 ct/kWh`, converted to the unit that their key declares.

A unit is what is counted and what it is counted per. Units are never multiplied out, so a power does not pass for an
energy per year.
"""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from revoletion.inputs.tables.cells import AmbiguousNumber, parse_number, quoted
from revoletion.inputs.units import ENERGY, MONEY, PLAIN, POWER, SCALES, SPEED, TEMPERATURE, TIME, YEAR_HOURS, Scale

# The currencies that a sign or a name can stand for, and the hundredths that only some have.
_DOLLARS = "usd cad aud nzd sgd hkd twd mxn ars clp cop"
_SIGNS = {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "¥": "jpy cny", "₹": "inr", "us$": "usd"}
_SIGNS |= dict.fromkeys(("$", "dollar", "dollars"), _DOLLARS) | {"kr": "sek nok dkk isk", "zł": "pln"}
_HUNDREDTHS = {"€ct": "eur", "p": "gbp", "pence": "gbp", "rp": "chf", "öre": "sek", "øre": "nok dkk"}
_CODES = f"eur gbp chf jpy cny inr sek nok dkk isk pln czk huf ron try zar brl krw ils aed {_DOLLARS}".split()

# Further spellings that are clear only from the declared unit.
_IN_PLACE_OF = {
    "1/h": {"c": "1/h"},
    "1/30 days": {"%/month": "%/30 days", "/month": "/30 days", "1/month": "1/30 days"},
    "°C": {"c": "°C", "°": "°C"},
    "° N": {"°": "°N", "n": "°N"},
    "° E": {"°": "°E", "e": "°E"},
    "Wh/h": {"w": "Wh/h", "kw": "kWh/h", "mw": "MWh/h"},
}
_USUAL = {POWER: "kW", ENERGY: "kWh", PLAIN: "%"}

_VALUE = re.compile(
    r"(?P<sign>[-+−–]?)\s*(?P<money>[€$£¥₹]|[A-Z]{3}(?=\s))?\s*"
    r"(?P<number>[-+−–]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?)\s*(?P<unit>(?:[^\d\s.,'’].*)?)"
)
_ONE_OVER = re.compile(r"(?<=\d)\s+1\s*/")  # the 1 of "0.5 1/h" is no digit of the number
_GAS = re.compile(r"[\s_-]*co[2₂](?:[\s_-]?eq?)?", re.IGNORECASE)
_LONGEST = 100


class UnitError(ValueError):
    """A unit that is known, but does not fit the key or the scenario."""


class UnknownUnit(ValueError):
    """Text behind a number that is no unit. Where a file may be named, it is such a name."""


@dataclass(frozen=True)
class SimpleUnit:
    """`size` times the base unit of `dimension`."""

    dimension: str
    size: Fraction
    currencies: frozenset[str] = frozenset()  # those that it can mean, if it names any


@dataclass(frozen=True)
class CompoundUnit:
    counts: SimpleUnit | None  # None in "/kWh"
    per: dict[str, Fraction]  # by dimension


def parse_unit(text: str, currency: str = "", power_factor: float | None = None) -> CompoundUnit:
    """Raises UnknownUnit."""
    cleaned = re.sub(r"(?i)\bp\.\s?a\.?", "/year", _GAS.sub("", text))
    cleaned = re.sub(r"(?i)_(?=el|th|p)|(?<=°)\s+|(?<=\d)\s+|(?<=mio)\.?\s*", "", cleaned)
    head, *tails = re.split(r"(?i)/|\bper\b", cleaned)
    words = [word for tail in tails for word in re.split(r"[\s*·⋅-]+", tail.strip(" ()"))]
    per = [_simple_unit(word, currency, power_factor, may_be_multiple=True) for word in words]
    if len({part.dimension for part in per}) < len(per):
        raise UnknownUnit(f"{quoted(text)} is no unit")
    counts = _simple_unit(head.strip(), currency, power_factor) if head.strip() else None
    return CompoundUnit(counts, {part.dimension: part.size for part in per})


def _simple_unit(text: str, currency: str, power_factor: float | None, may_be_multiple: bool = False) -> SimpleUnit:
    if may_be_multiple and (multiple := re.fullmatch(r"([1-9][0-9]*)(\D+)", text)):  # the 100 km of kWh/100 km
        single = _simple_unit(multiple[2], currency, power_factor)
        return replace(single, size=single.size * int(multiple[1]))
    word = text.casefold()
    if text.startswith("mW"):
        raise UnitError(f"{text} is a thousandth; for a million write M{text[1:]}")
    if apparent := re.fullmatch(r"([km]?)va(h?)", word):
        real = f"{apparent[1].replace('m', 'M')}W{apparent[2]}"
        if power_factor and not apparent[2]:
            return SimpleUnit(POWER, SCALES[real.casefold()].size * Fraction(repr(power_factor)))
        key = "" if apparent[2] else ", or give the block a power_factor"
        raise UnitError(f"only real power is modelled; write {real}, which is {text} times the power factor{key}")
    if word in SCALES:
        return SimpleUnit(SCALES[word].dimension, SCALES[word].size)
    if word in _HUNDREDTHS:
        return SimpleUnit(MONEY, Fraction(1, 100), frozenset(_HUNDREDTHS[word].split()))
    for prefix, size in {"": 1, "k": 10**3, "m": 10**6, "mio": 10**6}.items():
        name = word.removeprefix(prefix)
        if name and (name in _SIGNS or name in _CODES or name == currency.casefold()):
            return SimpleUnit(MONEY, Fraction(size), _currencies(name))
    raise UnknownUnit(f"{quoted(text)} is no unit")


def _currencies(name: str) -> frozenset[str]:
    return frozenset(_SIGNS.get(name.casefold(), name.casefold()).split())


def foreign_sign(text: str, currency: str) -> str | None:
    """The currency sign of a number without a unit, if it cannot mean this currency."""
    parts = _VALUE.fullmatch(text.strip()) if len(text) <= _LONGEST and not split_value(text) else None
    sign = (parts["money"] or parts["unit"]) if parts else ""
    return sign if sign and sign not in currency and not _currencies(sign) & _currencies(currency) else None


def split_value(text: str) -> tuple[str, str] | None:
    """The number and the unit of a cell. None if it is no number with a unit; a currency sign alone is no unit."""
    parts = _VALUE.fullmatch(_ONE_OVER.sub(" /", text.strip())) if len(text) <= _LONGEST else None
    unit = f"{parts['money'] or ''}{parts['unit']}" if parts else ""
    return (parts["sign"] + parts["number"], unit) if parts and unit.strip("€$£") else None


def is_apparent(text: str) -> bool:
    """Whether a cell has a value in VA, or a price per VA."""
    return bool(re.search(r"(?<![a-z])[km]?va\b", text, re.IGNORECASE))


@dataclass(frozen=True)
class Conversion:
    """Reads the numbers of one key."""

    declared: str = ""  # the unit of a bare number
    currency: str | None = None  # the scenario's; None takes any
    period: str | None = None  # that the value is due for, where another key sets it; empty if that is not given
    power_factor: float | None = None  # W per VA

    def number(self, text: str, decimal: str | None) -> float:
        parts = split_value(text)
        if parts is None:
            return parse_number(text, decimal)
        factor, shift = self._scale(parts[1])
        try:
            number = parse_number(parts[0], decimal)
        except AmbiguousNumber:
            raise
        except ValueError as error:
            raise UnitError(str(error)) from error
        # In fractions, so that 0.30 /kWh is the very same float as 0.0003.
        return float(Fraction(repr(number)) * factor + shift) if abs(number) < 1e200 else number

    def _scale(self, text: str) -> tuple[Fraction, Fraction]:
        """The factor and the shift. Temperatures and speeds may have names that are no quotients of others."""
        typed, wanted = SCALES.get(text.casefold().replace(" ", "")), SCALES.get(self.declared.casefold())
        if typed and wanted and typed.dimension == wanted.dimension in (TEMPERATURE, SPEED):
            return typed.size / wanted.size, typed.shift
        return self._factor(text), Fraction(0)

    def _factor(self, text: str) -> Fraction:
        spelling = re.sub(r"\s*(?:/|\bper\b)\s*", "/", text.casefold())
        typed = parse_unit(
            _IN_PLACE_OF.get(self.declared, {}).get(spelling, text), self.currency or "", self.power_factor
        )
        misfit = UnitError(f"the unit {text} does not fit, as this key {self._takes()}")
        try:
            wanted = parse_unit(self.declared or PLAIN)
        except UnknownUnit:
            raise misfit from None
        assert wanted.counts
        dimension, per = wanted.counts.dimension, dict(typed.per)
        counts = typed.counts or SimpleUnit(dimension if dimension == MONEY else PLAIN, Fraction(1))
        if self.period == "" and TIME in per and TIME not in wanted.per:
            raise UnitError(f"the unit {text} does not fit while no period is given; set peak_period to month or year")
        if self.period and TIME in per and Scale(TIME, per.pop(TIME)) != SCALES.get(self.period):
            raise UnitError(f"it is due once in each period, which is {self.period} here; give it for that period")
        if TIME in wanted.per and (dimension == PLAIN or wanted.per[TIME] == YEAR_HOURS):
            per.setdefault(TIME, wanted.per[TIME])  # "7 %" and "4000 kWh" need not say "a year"
        # Rates compound, so one per day is not a thirtieth of one per month.
        if (
            counts.dimension != dimension
            or per.keys() != wanted.per.keys()
            or (dimension == PLAIN and per != wanted.per)
        ):
            raise misfit
        if self.currency and counts.currencies and not counts.currencies & _currencies(self.currency):
            raise UnitError(
                f"the scenario's currency is {quoted(self.currency)}, and no exchange rate is known; "
                "convert the amount, or set scenario.currency"
            )
        factor = counts.size / wanted.counts.size
        for key, size in per.items():
            factor *= wanted.per[key] / size
        return factor

    def _takes(self) -> str:
        if not self.declared:
            return "has no unit"
        declared = self.declared.replace(MONEY, self.currency or "EUR")
        usual = "/".join(_USUAL.get(part, part) for part in declared.split("/"))
        return f"is in {declared}" if usual == declared else f"is in {declared} or a multiple, such as {usual}"
