"""The unit of a column: as the user states it, or as the file does in a header, a column or a title."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Indices
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.series import words
from revoletion.inputs.series.measures import (
    Quantity,
    Unit,
    currency_in,
    foreign_unit,
    header_unit,
    stated_unit,
    unit_if_any,
)
from revoletion.inputs.series.timeline import TimedFile
from revoletion.inputs.tables.cells import quoted

_LABEL = r"(?:units?(?: of measure\w*)?|uom|(?:ma(?:ß|ss)|mengen)?einheit|unit[ée]|unidade?|unit[àa]|eenheid|enhet)\b"
_UNIT_COLUMN = re.compile(rf"(?:\w+[ _])?{_LABEL}", re.IGNORECASE)
_UNIT_TITLE = re.compile(rf"\W*{_LABEL}[\s:=]*(\S+)\s*", re.IGNORECASE)
_UNIT_IN_TITLE = re.compile(rf"(?:{_LABEL}\W*|\bin |[(\[](?=\D))(\S+)", re.IGNORECASE)
_UNIT_BRACKETS = re.compile(r"\[(?!(?:avg|mean|sum|total|net|min|max|[ad]c)\])[^\W\d]{1,5}(?:/\w+)?\]$", re.IGNORECASE)
_FIGURE = re.compile(r"[\s:=][-+]?\d[\d.,]*(?: ?[kMG]?Wh?)?\s*$", re.IGNORECASE)  # as in "Total (kWh): 12240"
_PLANT_SIZE = re.compile(
    r"(?:capacity|system size|peak power|nennleistung)\W{1,8}(\d+(?:\.\d+)?)(?![\d,]\d) ?([kM]?W)?"
)
# Rare units of a load, as `unit=` can state them.
_AS_FACTORS = {"Ws": "J", "Wmin": "60 J", "daW": "10 W", "mW": "0.001 W", "万kW": "10 MW"}
_CHOICES = {
    Quantity.POWER: ("kW", "kWh"),
    Quantity.PRICE: ("/MWh", "/kWh", "ct/kWh"),
    Quantity.POWER_SPEC: ("W/kWp", "kW/10kWp"),
    Quantity.CO2: ("g/kWh", "kg/kWh"),
    Quantity.TEMPERATURE: ("degC", "degF", "K"),
    Quantity.SPEED: ("m/s", "km/h"),
    Quantity.ENERGY: ("kWh", "Wh"),
    Quantity.DISTANCE: ("km", "mi"),
}


def find_unit(file: TimedFile, j: int, rows: Indices, quantity: Quantity) -> tuple[Unit, str]:
    """The unit of column j in these rows, and where it is stated. A unit without a name is the product's own."""
    if file.options.unit:
        return _users_unit(file, j, quantity), "unit="
    if quantity is Quantity.POWER_SPEC and (unit := _per_plant_size(file, j, rows)):
        return unit, "the title"
    try:
        return next(((unit, source) for unit, source in _stated(file, j, rows, quantity) if unit.name), (Unit(), ""))
    except InputError as error:
        remedy = unit_advice(file, j, quantity)
        if quantity is Quantity.POWER_SPEC:
            remedy += " (the second for kW from a plant of 10 kWp)"
        raise InputError(f"{error}; to state the unit, {remedy}") from None


def unit_advice(file: TimedFile, j: int, quantity: Quantity, *units: str) -> str:
    """The text to add, with the likelier unit first."""
    header = file.columns.headers[j]
    bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]", header) if quantity is Quantity.POWER else None
    if not units and bracketed and (bracketed[1] in _AS_FACTORS or re.fullmatch(r"10+ [kM]?Wh?", bracketed[1])):
        units = (_AS_FACTORS.get(bracketed[1], bracketed[1]), *_CHOICES[quantity])
    if not units:
        units = _CHOICES.get(quantity, ("%", "1"))
        if quantity is Quantity.POWER and not re.search(r"power|load|leistung|last|demand|puissance", words.of(header)):
            units = units[::-1]
    currency = currency_in(header)
    return file.options.advice(*(f"unit={currency * unit.startswith('/')}{unit}" for unit in units))


def _users_unit(file: TimedFile, j: int, quantity: Quantity) -> Unit:
    text = file.options.unit or ""
    # A number before the unit is a factor, such as a transformer's ratio, the tenths of a degree, or -1.
    scaled = re.fullmatch(r"(?!-?[0.,]+[^\d.,])(-?\d{1,9}(?:[.,]\d{1,9})?) ?[*x]? ?([^\d.,].*)", text)
    try:
        unit = stated_unit(scaled[2] if scaled else text, quantity)
        unit = (
            replace(unit, name=text, factor=unit.factor * float(scaled[1].replace(",", ".")))
            if scaled and unit.name
            else unit
        )
        if not unit.name and quantity not in (Quantity.SHARE, Quantity.FACTOR, Quantity.POWER_SPEC):
            raise ValueError(f"{quoted(text)} is not known as a unit of {quantity.noun}")
    except ValueError as error:
        choices = " or ".join(f"unit={unit}" for unit in _CHOICES.get(quantity, ("%", "1")))
        raise InputError.at(file.table.path, f"{error}; write, for example, {choices}") from None
    own = unit_if_any(file.columns.headers[j], quantity)
    other = own.name if replace(own, name="") != replace(unit, name="") else ""
    if not scaled and (other := other or foreign_unit(file.columns.headers[j], quantity)):
        warn(
            "unit_overridden",
            "%s names %s, but unit=%s holds",
            file.column_name(j),
            other,
            text,
            where=file.table.path,
        )
    return replace(unit, name=unit.name or text)


def _stated(file: TimedFile, j: int, rows: Indices, quantity: Quantity) -> Iterator[tuple[Unit, str]]:
    """What the file says, from the most particular place to the most general."""
    table, columns = file.table, file.columns
    header = columns.headers[j]
    if columns.header_rows:
        yield _parsed(file, columns.header_rows[-1], header, quantity), "the header"
        last = table.row(columns.header_rows[-1])
        in_unit_row = len(columns.header_rows) > 1 and _UNIT_COLUMN.fullmatch(last[0].strip("#:[]() "))
        if len(columns.header_rows) > 1:  # a second row may be one of units
            yield _parsed(file, columns.header_rows[-1], f"({last[j]})", quantity), "the header"
        if in_unit_row or _UNIT_BRACKETS.search(header):
            text = last[j] if in_unit_row else header[header.rindex("[") :]
            yield _parsed(file, columns.header_rows[-1], text, quantity, must_be_unit=True), "the header"
    yield from _in_columns(file, j, rows, quantity)
    yield from _in_titles(file, j, quantity)


def _parsed(file: TimedFile, row: int, text: str, quantity: Quantity, must_be_unit: bool = False) -> Unit:
    try:
        return stated_unit(text, quantity) if must_be_unit else header_unit(text, quantity)
    except ValueError as error:
        raise file.table.error(row, str(error)) from None


def _in_columns(file: TimedFile, j: int, rows: Indices, quantity: Quantity) -> Iterator[tuple[Unit, str]]:
    """A column of units, the nearest to the right first; else a column of labels such as "Import (kW)"."""
    table, headers = file.table, file.columns.headers
    others = sorted(set(range(table.width)) - {j, *file.columns.columns}, key=lambda k: (k < j, abs(k - j)))
    labelled = [k for k in others if _UNIT_COLUMN.fullmatch(headers[k])][:1]
    first = table.row(int(rows[0]))
    for k in labelled + [k for k in others if k not in labelled and unit_if_any(first[k], quantity).name]:
        codes, texts = table.distinct(k)
        present, firsts = np.unique(codes[rows], return_index=True)
        units = []
        for code, row in sorted(zip(present, rows[firsts], strict=True), key=lambda pair: pair[1]):
            is_unit = k in labelled and not re.search(r"\d", texts[code].replace("m3", "").replace("CO2", ""))
            unit = _parsed(file, row, texts[code], quantity, True) if is_unit else unit_if_any(texts[code], quantity)
            units += [unit] if unit.name else []
            if unit.name and replace(unit, name="") != replace(units[0], name=""):
                raise table.error(row, f"the unit is not {quoted(units[0].name)} as above; use one unit throughout")
        if units:
            yield units[0], file.column_name(k)


def _in_titles(file: TimedFile, j: int, quantity: Quantity) -> Iterator[tuple[Unit, str]]:
    titles, header = file.columns.titles[::-1], file.columns.headers[j]
    own = re.compile(rf"(?<!\w){re.escape(header)}\"?(?: in |: ?| ?[(\[])\"?([^\s\d\",][^\s\",]*)", re.IGNORECASE)
    for i, title in titles:
        if header and (stated := own.search(title)) and not _FIGURE.search(title):
            yield _parsed(file, i, stated[1], quantity), "the title"
    for i, title in titles:
        if stated := _UNIT_TITLE.fullmatch(title):
            yield _parsed(file, i, stated[1], quantity, must_be_unit=not re.search(r"\d", stated[1])), "the title"
    plain = [(i, title) for i, title in titles if not _FIGURE.search(title) or not unit_if_any(title, quantity).name]
    for i, title in plain:
        if stated := _UNIT_IN_TITLE.search(title):
            yield _parsed(file, i, stated[1], quantity), "the title"
    mentioned = [unit for _, title in plain if (unit := unit_if_any(title, quantity)).name]
    if len({replace(unit, name="") for unit in mentioned}) == 1:
        yield mentioned[0], "the title"
    for i, title in titles:
        stated = _UNIT_IN_TITLE.search(title)
        unit = unit_if_any(stated[1], quantity) if stated else Unit()
        if name := unit.name or unit_if_any(title, quantity).name:
            caveat(
                "unit_unclear",
                "names %s, but not as the unit of the values, which are read %s; to state their unit, %s",
                name,
                f"in {name} too" if unit.name else f"as {quantity.value}",
                unit_advice(file, j, quantity),
                where=file.table.place(i),
            )
            yield unit, "the title"
            return
    for i, title in titles:
        if not _FIGURE.search(title) and (name := foreign_unit(title, quantity)):
            caveat(
                "unit_unclear",
                "names %s, but the values are read as %s; if it is the right file, %s",
                *(name, quantity.value, unit_advice(file, j, quantity)),
                where=file.table.place(i),
            )
            return


def _per_plant_size(file: TimedFile, j: int, rows: Indices) -> Unit | None:
    """A plant's power, where a title gives its size. A size without a unit has that of the power."""
    size = next(
        filter(
            None,
            (
                _PLANT_SIZE.search(re.sub(r"\b[A-Z][a-z]+", lambda m: m[0].lower(), title))
                for _, title in file.columns.titles
            ),
        ),
        None,
    )
    if not size or not float(size[1]) or unit_if_any(file.columns.headers[j], Quantity.POWER_SPEC).name:
        return None
    try:
        power = next((unit for unit, _ in _stated(file, j, rows, Quantity.POWER) if unit.name), None)
    except InputError:
        return None
    if not power or not (size[2] or power.factor == 1e3):
        return None
    watts = float(size[1]) * (header_unit(size[2], Quantity.POWER) if size[2] else power).factor
    return Unit(f"{power.name} of a plant of {watts / 1000:g} kW", power.factor / watts, 0.0, power.per_interval)
