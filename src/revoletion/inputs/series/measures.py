"""Units named in column headers, and their conversion to the product's own."""

import contextlib
import re
from collections import defaultdict
from dataclasses import dataclass
from enum import Enum

from revoletion.common.time_axis import Array
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.units import DISTANCE, PREFIXES, SCALES, SPEED, TEMPERATURE, Scale


class Quantity(Enum):
    """What a column holds. The value describes it with the unit that holds when the header names none."""

    POWER = "a power in W"
    PRICE = "a price per Wh"
    POWER_SPEC = "a power in W per W installed"
    SHARE = "a share from 0 to 1"
    FACTOR = "a plain factor"
    TEMPERATURE = "a temperature in °C"
    SPEED = "a speed in m/s"
    CO2 = "emissions in kg per Wh"
    ENERGY = "an energy in Wh"
    DISTANCE = "a distance in km"

    @property
    def noun(self) -> str:
        """Without the unit, as in "a power"."""
        return re.split(r" (?:in|per|from) ", self.value)[0]


@dataclass(frozen=True)
class Unit:
    """`name` is as the header spells it, and empty if it names none."""

    name: str = ""
    factor: float = 1.0
    shift: float = 0.0
    per_interval: bool = False  # an energy, to be divided by the hours of its row

    @property
    def is_percent(self) -> bool:
        return re.fullmatch(_PERCENT, self.name, re.IGNORECASE) is not None

    def convert(self, values: Array) -> Array:
        # 300 / 1e6 is exactly the number typed as 0.0003, which 300 * 1e-6 is not.
        scaled = values * self.factor if self.factor >= 1 else values / float(f"{1 / self.factor:.15g}")
        return scaled + self.shift


class UnitOfAnotherQuantity(ValueError):
    """A header names a unit that does not fit what its column is read as."""

    def __init__(self, header: str, name: str, quantity: Quantity) -> None:
        super().__init__(f"the header {quoted(header)} names {name}, but {quantity.value} is needed here")
        self.name = name


_LONGEST_HEADER = 1000
_CENTS = (
    r"(?:euro?|€|us)?[- ]?(?:cents?|ct)s?|c€?|¢|p|pence|rp|rappen|øre|öre|ore|gr"
    r"|c[eé]ntim[eo]s?|centesimi|centavos?|cts? ?€|snt|senti?|grosz[ey]?|pais[ae]|bani|kuruş"
)
_CURRENCIES = r"euros?|eur|€|usd|dollars?|\$|gbp|£|chf|dkk|sek|nok|kr|pln|czk|huf|ron|aud|cad|jpy|cny|inr"
_PER = r"\.? *(?:/|per |pro |je |-| ) *"
_SIZE = r"(?:(?<=/)(?P<size>(?!0+(?:\.0+)?[^\d.])\d+(?:\.\d+)?) ?)?"  # of a plant, as in kW/10kWp
_WH = r"(?P<prefix>[kmg]?)wh"
_DIMENSIONS = {Quantity.TEMPERATURE: TEMPERATURE, Quantity.SPEED: SPEED, Quantity.DISTANCE: DISTANCE}
# Spellings that only headers have, by the unit that they stand for.
_IN_HEADERS = {
    "°c": r"[°º] ?c|deg c|(?<=[(\[])c(?=[)\]])",
    "°f": r"[°º] ?f|deg f|(?<=[(\[])f(?=[)\]])|te?mp(?:erature)? ?f",
    "km/h": r"km h",
    "kn": r"kt",
}
_SPELLED_OUT = {
    r"watt[- ]?(?:hours?|stunden?)": "Wh",
    r"kilo ?w(?:atts?)?": "kW",
    r"mega ?w(?:atts?)?": "MW",
    r"\bwatts?\b": "W",
    r"\bквт": "kW",
    r"\bмвт": "MW",
    r"(?<=[km]w)[ ·*.-]?(?:ч|год)\b": "h",
    r"(?<=\b[km])wh(?:rs?|e)\b": "Wh",
}
_LONG_PERIODS = r"a|y|yr|year|jahr|month|monat|d|day|tag"
_PERCENT = "|".join(word for word, scale in SCALES.items() if scale == SCALES["%"])
_FOREIGN = rf"[kmgt]?(?:wh?|va|varh?)|[kmg]j|w/m[2²]|{_CURRENCIES}|cents?|ct|%"
_FOREIGN += r"|(?-i:n?m³|(?<=\w )m3|(?<= in )[AV])|[°º] ?[cf]|m/s|km/h|mph|hpa|(?:k|mm)?btu|therms|ccf|lit(?:re|er)s"
# Units of other things. As words they could be anything, so they only count where they fill a pair of brackets.
_FOREIGN_IN_BRACKETS = re.compile(
    r"[(\[] ?((?:k|m|mm)?btu(?:/hr?)?|(?:deka)?therms?|dth|[cm]cf|[kmg]?cal(?:/h)?|hp|ps|[km]?[av]|amps?|ah|hz|j|tj"
    r"|n?m[³3](?:/h)?|l(?:/\w+)?|gal|kg|tons?|[hk]?pa|m?bar|[°º] ?\w|deg ?[cf]|m/s|km/h|ft/s|bft|p\.?u\.?"
    r"|impulses?|pulses?|nmi?|[kmg]w\w{1,3}|w ?(?:s|sec|min)|daw|万[km]wh?) ?[)\]]",
    re.IGNORECASE,
)
_NO_UNIT = ("", "-", "1", "none", "n/a")


def header_unit(header: str, quantity: Quantity) -> Unit:
    """The unit that a header names. ValueError if it names one that does not fit, or several."""
    text = re.sub(r"\s+", " ", header[:_LONGEST_HEADER].replace("_", " "))
    for spelled_out, symbol in _SPELLED_OUT.items():
        text = re.sub(spelled_out, symbol, text, flags=re.IGNORECASE)
    text = re.sub(r"(?i)(?<=\b[km]) (?=wh?\b)|(?:(?<=\bw)|(?<=\b[km]w))[ ·*-](?=h\b)", "", text)  # k W, kW·h
    text = re.sub(r"(?<=[a-z]{3})(?=(?:[kKM]Wh?|Kwh?)\b)", " ", text)  # powerKW
    text = re.sub(r"(?<=\b[PE])(?=kW)|(?<=EUR)(?=[kM]Wh)", " ", text)  # PkW, EURMWh
    brackets = " ".join(re.findall(r"[(\[][^\d()\[\]][^()\[\]]*[)\]]", text))
    if quantity is Quantity.PRICE and not _find(rf"(?:{_CENTS}|{_CURRENCIES}){_PER}{_WH}", brackets):
        brackets = ""  # as in "cents (per kWh)", the currency may stand outside
    for part in (brackets, text):
        units = _units(part, quantity)
        if len({(unit.factor, unit.shift, unit.per_interval) for unit in units}) > 1:
            names = " and ".join(unit.name for unit in units)
            raise ValueError(f"the header {quoted(header)} names {names}; put the unit of its values alone in brackets")
        if units:
            if re.search(rf"(?<![\w.:-])\d+(?:[.,]\d+)? {re.escape(units[0].name)}", part):
                raise ValueError(
                    f"the header {quoted(header)} may name a size or the unit of its values; "
                    "add the unit in brackets, such as (kW)"
                )
            return units[0]
    return _no_unit(header, text, quantity)


def stated_unit(text: str, quantity: Quantity) -> Unit:
    """The unit in a text that can be nothing else, such as a cell of a column of units. ValueError if it is unknown."""
    bare = text.strip(" ()[]")
    if bare.casefold() in _NO_UNIT or (quantity is Quantity.PRICE and currency_in(bare) == bare):
        return Unit()
    with contextlib.suppress(ValueError):
        if (unit := header_unit(bare if re.search(r"[(\[]", bare) else f"({bare})", quantity)).name:
            return unit
    raise ValueError(f"{quoted(text)} is not known as a unit of {quantity.noun}")


def unit_if_any(text: str, quantity: Quantity) -> Unit:
    """As `header_unit`, but what does not fit counts as no unit."""
    try:
        return header_unit(text, quantity)
    except ValueError:
        return Unit()


def currency_in(text: str) -> str:
    found = _find(_CURRENCIES, re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", text))
    return found[0][0] if found else ""


def unknown_coin(text: str) -> str:
    """The word in a price per kWh that is no known currency, and so may be a hundredth of one."""
    found = re.search(r"(?:^|[(\[]| in )([^\W\d_]+)\.? ?/ ?(?i:kwh)", text)
    is_known = not found or re.fullmatch(rf"[A-Z]{{3}}|(?i:{_CENTS}|{_CURRENCIES}|currency|zł|kč|ft|lei|rs)", found[1])
    return found[1] if found and not is_known else ""


def foreign_unit(text: str, quantity: Quantity) -> str:
    """The unit of another quantity that a text names, if it names none that fits."""
    try:
        header_unit(text, quantity)
    except UnitOfAnotherQuantity as error:
        return error.name
    except ValueError:
        pass
    return ""


def _no_unit(header: str, text: str, quantity: Quantity) -> Unit:
    for name in [match[0] for match in _find(_FOREIGN, text)] + _FOREIGN_IN_BRACKETS.findall(text):
        bare_currency = quantity is Quantity.PRICE and re.fullmatch(_CURRENCIES, name, re.IGNORECASE)
        if not bare_currency:
            raise UnitOfAnotherQuantity(header, name, quantity)
    return Unit()


def _find(pattern: str, text: str) -> list[re.Match[str]]:
    """Matches that are neither part of a word nor of a longer unit."""
    return list(re.finditer(rf"(?<![^\W\d_])(?<!\d)(?:{pattern})(?![^\W_])", text, re.IGNORECASE))


def _units(text: str, quantity: Quantity) -> list[Unit]:
    match quantity:
        case Quantity.POWER | Quantity.ENERGY:
            return _powers(text, quantity)
        case Quantity.PRICE:
            return _prices(text)
        case Quantity.CO2:
            pattern = rf"(?P<mass>k?g|t|lbs?) ?(?:co[2₂])?[- ]?(?:eq?|äq)?{_PER}{_WH}"
            return [Unit(m[0], float(SCALES[m["mass"].lower()].size) / _prefix(m)) for m in _find(pattern, text)]
        case Quantity.POWER_SPEC:
            pattern = rf"(?P<prefix>[kmg]?)w(?P<energy>h?){_PER}{_SIZE}(?P<peak>[kmg]?)w(?: ?p|peak)?"
            return [
                Unit(m[0], _prefix(m) / _size(m), per_interval=bool(m["energy"])) for m in _find(pattern, text)
            ] or _percent(text)
        case Quantity.SHARE | Quantity.FACTOR:
            return _percent(text)
    patterns: dict[Scale, list[str]] = defaultdict(list)
    for word, scale in SCALES.items():
        if scale.dimension == _DIMENSIONS[quantity]:
            patterns[scale] += [_IN_HEADERS[word], word] if word in _IN_HEADERS else [word]
    found = ((m, scale) for scale, own in patterns.items() for m in _find("|".join(own), text))
    return [Unit(m[0], float(scale.size), float(scale.shift)) for m, scale in found]


def _powers(text: str, quantity: Quantity) -> list[Unit]:
    if _find(
        rf"(?:{_CENTS}|{_CURRENCIES}|k?g) ?/ ?{_WH}|[kmg]?wh? ?/ ?(?:[kmg]?wp?|m[2²]|(?:100 ?)?km|{_LONG_PERIODS})",
        text,
    ):
        return []  # a price, or a figure per size, area, distance, year or day
    units = []
    for m in _find(r"(?P<prefix>[kmg]?)w(?P<energy>h)?(?:el|th)?(?P<hourly> ?/ ?h)?", text):
        is_energy = bool(m["energy"]) and not m["hourly"]
        if quantity is Quantity.POWER or is_energy:
            units.append(Unit(m[0], _prefix(m), per_interval=is_energy and quantity is Quantity.POWER))
    # A lone J may name a hall, unless it stands where a unit does.
    for m in _find(r"(?<!/)(?<!/ )(?:(?P<prefix>[kmg])j|joules?|(?:(?<=[(\[])|(?<= in )|(?<=energy ))j)(?! ?/)", text):
        factor = PREFIXES[(m["prefix"] or "").lower()] / 3600
        units.append(Unit(m[0], factor, per_interval=quantity is Quantity.POWER))
    return units


def _prices(text: str) -> list[Unit]:
    if _find(rf"(?:k?g|t) ?(?:co[2₂]\w*)? ?/ ?{_WH}", text):
        return []  # emissions
    in_cents = _find(rf"(?:{_CENTS}){_PER}{_WH}|cents?|ct|pence|rappen", text)
    in_cents += re.finditer(rf"(?i)(?:[(\[]| in )(?:{_CENTS})\.?(?:[)\]]|$)", text)  # as in "per kWh (p)"
    return [
        Unit(m[0].strip(), (0.01 if in_cents else 1) / _prefix(m))
        for m in _find(rf"(?:(?:{_CENTS}|{_CURRENCIES}){_PER})?{_WH}", text)
    ]


def _percent(text: str) -> list[Unit]:
    return [Unit(m[0], 0.01) for m in _find(_PERCENT, text)]


def _size(match: re.Match[str]) -> float:
    return float(match["size"] or 1) * PREFIXES[match["peak"].lower()]


def _prefix(match: re.Match[str]) -> float:
    return float(PREFIXES[match["prefix"].lower()])
