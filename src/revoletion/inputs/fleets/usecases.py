"""Use-case files: for each timeframe, the kinds of rental that are asked for.

Two header rows give each column's timeframe and parameter. Each further row is one use case.
"""

from typing import Literal

import pandas as pd

from revoletion.common.errors import InputError
from revoletion.inputs.parameters.declarations import suggest
from revoletion.inputs.tables.cells import is_none, parse_number, quoted
from revoletion.inputs.tables.table import Table

FleetKind = Literal["vehicle", "battery", "combustion"]

LARGEST = 1e12  # no amount of a rental comes near it, and products of two stay finite

_COMMON = (
    "rel_prob",
    *(f"dep{peak}_{name}" for peak in (1, 2) for name in ("magnitude", "time_mean", "time_std")),
    "idle_mean",
    "idle_std",
    "patience",
)
_NEEDED: dict[FleetKind, tuple[str, ...]] = {
    "vehicle": (*_COMMON, "dist_mean", "dist_std", "speed_avg", "consumption"),
    "combustion": (*_COMMON, "dist_mean", "dist_std", "speed_avg"),
    "battery": (*_COMMON, "energy_mean", "energy_std", "power_avg"),
}
_KNOWN = frozenset({"patience_rex"}.union(*_NEEDED.values()))
_DIVISORS = ("speed_avg", "power_avg")
_TIMES_OF_DAY = ("dep1_time_mean", "dep2_time_mean")


def read_usecases(table: Table, kind: FleetKind) -> pd.DataFrame:
    """One row for each `timeframe` and `usecase` that can be drawn, with its parameters."""
    header = table.find_header(lambda row: any(cell.casefold() in _KNOWN for cell in row))
    if header is None:
        raise InputError.at(
            table.path,
            f"no row names the use-case columns ({', '.join(_NEEDED[kind])}); "
            "for a log or saved requests, set data_source to log or demand",
        )
    rows = range(header + 1, len(table))
    if not rows:
        raise table.error(header, "no use case follows the header; add one row for each")
    name_column = min(next(j for j, cell in enumerate(table.row(i)) if cell) for i in rows)
    timeframes = _columns_by_timeframe(table, header, name_column, kind)
    named = {name_column}.union(*(columns.values() for columns in timeframes.values()))

    cases, problems, lines = [], [], dict[str, int]()
    for i in rows:
        cells = table.row(i)
        name = cells[name_column]
        if not any(cells[name_column + 1 :]):  # a label for the names, or a note
            continue
        if not name:
            problems.append(f"{table.place(i)}: the use case has no name in column {name_column + 1}")
        elif lines.setdefault(name, table.line(i)) != table.line(i):
            problems.append(f"{table.place(i)}: use case {quoted(name)} is on line {lines[name]} already")
        if stray := [j for j, cell in enumerate(cells) if j not in named and _is_number(cell)]:
            problems.append(f"{table.place(i)}: {quoted(cells[stray[0]])} is in column {stray[0] + 1}, under no header")
            continue
        for timeframe, columns in timeframes.items():
            texts = {parameter: cells[j] for parameter, j in columns.items()}
            values, causes = _read_case(texts, kind, table.decimal)
            place = f"{table.place(i)}, use case {quoted(name)}, timeframe {quoted(timeframe)}"
            problems += [f"{place}, {cause}" for cause in causes]
            if values:
                cases.append({"timeframe": timeframe, "usecase": name, **values})
    if problems:
        raise InputError(*problems)
    frame = pd.DataFrame(cases, columns=["timeframe", "usecase", *_NEEDED[kind], "patience_rex"])
    return frame.astype(dict.fromkeys(frame.columns[2:], float))


def parse_amount(text: str, decimal: str | None) -> float:
    """A number that is neither negative nor absurd. Raises ValueError with the cause."""
    value = parse_number(text, decimal)
    if not 0 <= value <= LARGEST:
        raise ValueError(f"{quoted(text)} is {'negative' if value < 0 else 'too large'}; accepted: 0 to {LARGEST:g}")
    return value


def _is_number(text: str) -> bool:
    """Text under an unknown header is a note, but a number there was meant to count."""
    try:
        parse_number(text)
    except ValueError:
        return False
    return True


def _columns_by_timeframe(table: Table, header: int, name_column: int, kind: FleetKind) -> dict[str, dict[str, int]]:
    parameters = [cell.casefold() for cell in table.row(header)]
    if parameters[name_column] in _KNOWN:
        raise table.error(header, f"the first column must hold the use cases' names, not {parameters[name_column]}")
    labels = table.row(header - 1) if header else [""] * table.width
    timeframes: dict[str, dict[str, int]] = {}
    spellings: dict[str, str] = {}
    timeframe, problems = "", []
    for j in range(name_column + 1, table.width):
        timeframe = labels[j] or timeframe  # a merged cell has its text in its first column only
        parameter = parameters[j]
        is_note = parameter not in _KNOWN and not any(map(_is_number, table.column(j, header + 1)))
        if is_note or not parameter:
            continue
        if not timeframe:
            raise table.error(
                header, f"the row above must name the timeframe of each column, as in ',A,A,A' for {parameter}"
            )
        columns = timeframes.setdefault(spellings.setdefault(timeframe.casefold(), timeframe), {})
        place = f"{table.place(header)}, column {j + 1}"
        if parameter not in _KNOWN:
            problems.append(f"{place}: {quoted(parameter)} is no use-case column{suggest(parameter, sorted(_KNOWN))}")
        elif columns.setdefault(parameter, j) != j:
            problems.append(f"{place}: timeframe {quoted(timeframe)} has {parameter} twice")
    for timeframe, columns in timeframes.items():
        if missing := [parameter for parameter in _NEEDED[kind] if parameter not in columns]:
            problems.append(
                f"{table.place(header)}: timeframe {quoted(timeframe)} lacks the column {', '.join(missing)}, "
                f"which a {kind} fleet needs"
            )
    if problems:
        raise InputError(*problems)
    return timeframes


def _read_case(texts: dict[str, str], kind: FleetKind, decimal: str | None) -> tuple[dict[str, float], list[str]]:
    """A use case's values in one timeframe, and its mistakes. No values if it does not occur there."""
    if all(is_none(text) for text in texts.values()):
        return {}, []
    optional = () if is_none(texts.get("patience_rex")) else ("patience_rex",)
    values, causes = {}, []
    for parameter in (*_NEEDED[kind], *optional):
        try:
            value = values[parameter] = parse_amount(texts[parameter], decimal)
        except ValueError as error:
            causes.append(f"{parameter}: {error}")
            continue
        if parameter in _DIVISORS and value < 1 / LARGEST:
            causes.append(f"{parameter}: the rental would never end; accepted: above 0")
        elif parameter in _TIMES_OF_DAY and value > 24:
            causes.append(f"{parameter}: {value:g} is no time of day; accepted: hours from 0 to 24")
    if values.get("rel_prob") == 0:
        return {}, []
    if values.get("dep1_magnitude") == values.get("dep2_magnitude") == 0:
        causes.append("dep1_magnitude and dep2_magnitude: both are 0; one of the peaks needs a weight")
    return ({}, causes) if causes else ({"patience_rex": values["patience"]} | values, [])
