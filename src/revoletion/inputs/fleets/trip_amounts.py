"""The distances and energies in a list of trips, duties or charging sessions, in km and Wh."""

import re

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, Mask
from revoletion.common.warnings import caveat
from revoletion.inputs.fleets.durations import SECONDS
from revoletion.inputs.fleets.trip_headers import SESSIONS
from revoletion.inputs.fleets.trip_table import TripTable
from revoletion.inputs.series.measures import Quantity, header_unit, stated_unit, unit_if_any
from revoletion.inputs.tables.cells import parse_number, quoted

_NAMES = {Quantity.DISTANCE: "distance", Quantity.ENERGY: "energy"}
_ADVICE = {Quantity.DISTANCE: ("unit=km", "unit=mi"), Quantity.ENERGY: ("unit=kWh", "unit=Wh")}
_UNITS = ("km", "m", "mi", "ft", "yd", "Wh", "kWh", "MWh", "J", "kJ", "MJ")
_IN_WORDS = {"vmt": "mi", "meilen": "mi"}
_IN_TITLE = {
    Quantity.DISTANCE: r"(?:distances?|strecken?|units?|einheit)\W+(?:in )?(km|mi|miles|meilen|m|ft|feet)\b",
    Quantity.ENERGY: r"(?:energy|energie|units?|einheit)\W+(?:in )?([km]?wh)\b",
}
_WITH_UNIT = re.compile(r"(.*\d) *([a-z]+)", re.IGNORECASE)
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_PLAUSIBLE_WH_PER_KM = (3, 10_000)  # below an e-bike, above a heavy lorry
_LEAST_SESSION = 500  # Wh; about an e-bike's battery
_FASTEST = 200  # km/h, as a mean over all rows


def distances(file: TripTable, needed: Mask) -> Array:
    """From a column of distances, else from the odometer. NaN in rows that are not needed and have none."""
    if (j := _column(file, "distance")) is not None:
        return _amounts(file, j, Quantity.DISTANCE, needed)
    if (km := _counted(file, "odometer", Quantity.DISTANCE, needed)) is None:
        raise file.headers.missing("distance")
    return km


def main_column(file: TripTable) -> tuple[str, str]:
    """The header of the distances, or of the sessions' energies, and the unit in which they are read."""
    quantity, counter = (Quantity.ENERGY, "meter") if file.layout is SESSIONS else (Quantity.DISTANCE, "odometer")
    j = _column(file, _NAMES[quantity])
    columns = (
        [j] if j is not None else file.headers.all(f"{counter} end")[:1] + file.headers.all(f"{counter} start")[:1]
    )
    factors = _factors(file, columns[0], quantity, np.zeros(len(file.rows), dtype=bool))
    known = {_factor(name, quantity): name for name in _UNITS}
    units = [known.get(factor, "another") for factor in np.unique(factors[~np.isnan(factors)]).tolist()]
    if any(_WITH_UNIT.fullmatch(text) for text in file.texts(columns[0])[:20]):
        units = ["as in each cell"]
    return " less ".join(file.headers.texts[k] for k in columns), " and ".join(units)


def _column(file: TripTable, role: str) -> int | None:
    is_main = (role == "energy") == (file.layout is SESSIONS)
    picked = file.picked(role) if is_main else None
    return file.headers.one(role) if picked is None else picked


def _counted(file: TripTable, counter: str, quantity: Quantity, needed: Mask) -> Array | None:
    """The difference between a counter's readings at the start and at the end, if the file has both."""
    first, last = file.headers.one(f"{counter} start"), file.headers.one(f"{counter} end")
    if first is None or last is None:
        return None
    before, after = (_amounts(file, j, quantity, needed) for j in (first, last))
    for k in np.flatnonzero(needed & (after < before))[:1]:
        raise file.error(k, f"the {counter} falls from {file.texts(first)[k]} to {file.texts(last)[k]}")
    return after - before


def energies(file: TripTable, needed: Mask, hint: str = "") -> Array:
    """NaN where a cell is empty, or the column missing. With a `hint`, that is an error in a needed row."""
    j = _column(file, "energy")
    if j is None:
        if file.layout is SESSIONS and (metered := _counted(file, "meter", Quantity.ENERGY, needed)) is not None:
            return metered
        if hint:
            raise file.table.error(file.headers.row, f"no column 'energy'; {hint}")
        return np.full(len(file.rows), np.nan)
    return _amounts(file, j, Quantity.ENERGY, needed if hint else needed & (file.texts(j) != ""))


def warn_if_implausible(file: TripTable, km: Array, energy: Array, hours: Array) -> None:
    """A slip in a unit is a factor of 1,000."""
    plural, advice = file.layout.plural, file.options.advice
    if hours.sum() and (speed := km.sum() / hours.sum()) > _FASTEST:
        caveat(
            "implausible_value",
            "the %s run at %.0f km/h; if they are not in km, %s",
            plural,
            speed,
            advice("unit=m"),
            where=file.path,
        )
        return
    distance, total = km[energy > 0].sum(), np.nansum(energy)
    if distance and not _PLAUSIBLE_WH_PER_KM[0] <= total / distance <= _PLAUSIBLE_WH_PER_KM[1]:
        likely = ("kWh",) if total < distance * _PLAUSIBLE_WH_PER_KM[0] else ("Wh", "J")
        # A later unit= replaces an earlier one, so the advice repeats that of the distances.
        kept = "".join(f"{unit}," for unit in _stated_units(file) if not _factor(unit, Quantity.ENERGY))
        caveat(
            "implausible_value",
            "the %s use %.3g Wh per km; if they are not in Wh and km, %s",
            plural,
            total / distance,
            advice(*(f"unit={kept}{unit}" for unit in likely)),
            where=file.path,
        )


def warn_of_small_sessions(file: TripTable, energy: Array) -> None:
    if energy.any() and (typical := np.median(energy[energy > 0])) < _LEAST_SESSION:
        advice = file.options.advice("unit=kWh")
        caveat(
            "implausible_value",
            "a typical session takes %.3g Wh; if they are not in Wh, %s",
            typical,
            advice,
            where=file.path,
        )


def _amounts(file: TripTable, j: int, quantity: Quantity, needed: Mask) -> Array:
    table, name = file.table, _NAMES[quantity]
    values, cells = table.numbers(j)[file.rows], file.texts(j)
    factors = _factors(file, j, quantity, needed)
    for k in np.flatnonzero(np.isnan(values) & (cells != "")):
        if (parts := _WITH_UNIT.fullmatch(cells[k])) and (factor := _factor(parts[2], quantity)):
            try:
                values[k], factors[k] = parse_number(parts[1], table.decimal), factor
            except ValueError:
                continue
    for k in np.flatnonzero(needed & ~(values >= 0))[:1]:
        cause = f"{quoted(cells[k])} must not be negative" if values[k] < 0 else table.why_no_number(file.rows[k], j)
        if mark := _EITHER_MARK.fullmatch(cells[k]):
            marks = ("decimal=point", "decimal=comma")[:: 1 if mark[1] == "," else -1]
            cause += f"; or, the first for thousands, {file.options.advice(*marks)}"
        raise file.error(k, f"{name}: {cause}")
    return values * factors


def _factor(text: str, quantity: Quantity) -> float | None:
    try:
        unit = stated_unit(_IN_WORDS.get(text.casefold(), text), quantity)
    except ValueError:
        return None
    return unit.factor if unit.name else None


def _factors(file: TripTable, j: int, quantity: Quantity, needed: Mask) -> Array:
    """For each row: by the user's word, else by a column of units, the header, a row of units, or a title."""
    if stated := _stated(file, quantity):
        return np.full(len(file.rows), stated)
    column = _unit_column(file, quantity, bool(unit_if_any(file.headers.texts[j], quantity).name))
    if column is None:
        return np.full(len(file.rows), _factor_of_column(file, j, quantity))
    codes, texts = pd.factorize(file.texts(column))
    known = [_factor(text, quantity) if text else _factor_of_column(file, j, quantity) for text in texts]
    factors = np.array(known, dtype=float)[codes]
    for k in np.flatnonzero(needed & np.isnan(factors))[:1]:
        raise file.error(k, _unknown(file, texts[codes[k]], quantity))
    return factors


def _stated_units(file: TripTable) -> list[str]:
    return re.findall(r"[^\s,+]+", file.options.unit or "")


def _stated(file: TripTable, quantity: Quantity) -> float | None:
    """`unit=` may name a distance's unit, an energy's, or both, as in `unit=mi,kWh`."""
    units = [unit for unit in _stated_units(file) if unit not in SECONDS]
    for unit in (unit for unit in units if not any(_factor(unit, other) for other in _NAMES)):
        raise file.table.error(file.headers.row, f"unit={unit} is not known; accepted: {', '.join(_UNITS)}")
    return next(filter(None, (_factor(unit, quantity) for unit in units)), None)


def _unit_column(file: TripTable, quantity: Quantity, in_header: bool) -> int | None:
    """A column that is just called unit may be that of the other amount, or name the vehicle."""
    if (own := file.headers.one(f"{_NAMES[quantity]} unit")) is not None:
        return own
    j = file.headers.one("unit")
    if j is None:
        return None
    texts = set(file.texts(j)) - {""}
    fitting = [other for other in _NAMES if any(_factor(text, other) for text in texts)]
    if fitting:
        return j if quantity in fitting else None
    is_first_amount = (quantity is Quantity.ENERGY) == (file.layout is SESSIONS)
    return j if is_first_amount and not in_header and len(texts) == 1 and texts.pop().isalpha() else None


def _factor_of_column(file: TripTable, j: int, quantity: Quantity) -> float:
    header, words = file.headers.texts[j], file.headers.words[j]
    for text in (header, words):
        try:
            if (unit := header_unit(text, quantity)).name:
                return unit.factor
        except ValueError as error:
            raise file.table.error(file.headers.row, f"{error}; {file.options.advice(*_ADVICE[quantity])}") from None
    named = re.findall(r"[(\[]([^()\[\]]+)[)\]]", header) + re.findall(r" in (\w+)$", words)
    named += [word for word in words.split() if word in _IN_WORDS]
    named += [file.unit_row[j]] if file.unit_row and re.fullmatch(r"\W*[^\W\d]+\W*", file.unit_row[j]) else []
    named += re.findall(_IN_TITLE[quantity], " ".join(" ".join(row) for row in file.titles), re.IGNORECASE)
    if not named:
        if "mileage" in words:
            advice = file.options.advice(*_ADVICE[quantity])
            caveat(
                "unit_assumed",
                "%s names no unit and is read as km; to say which, %s",
                quoted(header),
                advice,
                where=file.path,
            )
        return 1.0
    if factor := _factor(named[0], quantity):
        return factor
    raise file.table.error(file.headers.row, _unknown(file, named[0], quantity))


def _unknown(file: TripTable, unit: str, quantity: Quantity) -> str:
    return f"{quoted(unit)} is no known unit of {_NAMES[quantity]}; {file.options.advice(*_ADVICE[quantity])}"
