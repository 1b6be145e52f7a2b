"""Use-case tables in which each row has its own rate of requests, as in releases 1.6 and 1.7 of the original.

Two header rows give each column's variable and parameter. Each further row is one use case in one timeframe.
"""

import math
import re

import pandas as pd

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.usecases import LARGEST, FleetKind, parse_amount
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.tables.cells import is_none, parse_number, quoted
from revoletion.inputs.tables.table import Table

SUBFLEETS = "subfleets"

# A column goes by its variable and its parameter.
_COMMON = (
    "demand lambda",
    *(f"time_req {name}{peak}" for peak in (1, 2) for name in ("weight", "mean", "std")),
    *(f"idle {name}" for name in ("p0", "a", "c", "scale")),
    "patience value",
)
_DRIVING = ("dist mu", "dist sigma", "speed value")
_BETA = ("energy alpha", "energy beta", "energy capacity")
_LOGNORMAL = ("energy mu", "energy sigma")
_ALLOWED = f"{SUBFLEETS} list"
_KNOWN = (*_COMMON, *_DRIVING, *_BETA, *_LOGNORMAL, "consumption value", "power value", _ALLOWED)
_ABOVE_ZERO = ("speed value", "power value", "energy alpha", "energy beta")
_IDLE_SHAPE = ("idle a", "idle c")
_MOST = {"time_req mean1": 24, "time_req mean2": 24, "idle p0": 1}


def rated_header(table: Table) -> int | None:
    """The row that names the parameters, if the table has this layout."""
    return table.find_header(lambda row: any(cell.casefold() in ("lambda", "weight1") for cell in row))


def read_rated_usecases(table: Table, header: int, kind: FleetKind) -> pd.DataFrame:
    """One row for each `usecase` and `timeframe`, with its parameters and, as text, its `subfleets`."""
    columns = _columns(table, header)
    needed = _needed(kind, columns)
    if missing := [name for name in needed if name not in columns]:
        raise table.error(header, f"no column {', '.join(missing)}, which a {kind} fleet needs")
    if (first := min(columns.values())) < 2:
        raise table.error(header, "the first two columns must hold the use case and the timeframe")
    cases, problems, lines = [], [], dict[tuple[str, str], int]()
    for i in range(header + 1, len(table)):
        cells = table.row(i)
        if not any(cells[first:]):  # labels for the first two columns, or a note
            continue
        usecase, timeframe = cells[first - 2 : first]
        place = f"{table.place(i)}, use case {quoted(usecase)}"
        if not (usecase and timeframe):
            problems.append(f"{table.place(i)}: the row needs a use case and a timeframe in its first two columns")
        elif (earlier := lines.setdefault((usecase, timeframe.casefold()), table.line(i))) != table.line(i):
            problems.append(f"{place}: timeframe {quoted(timeframe)} is on line {earlier} already")
        if any(re.fullmatch(r"[-+\d.e]+|.*['\"]\]", cell) for cell in cells[max(columns.values()) + 1 :]):
            problems.append(f"{place}: it has more values than the header has names; put quotes around a list")
            continue
        values, causes = _read_case({name: cells[columns[name]] for name in needed}, table.decimal)
        problems += [f"{place}, {cause}" for cause in causes]
        allowed = cells[columns[_ALLOWED]] if _ALLOWED in columns else ""
        cases.append({"usecase": usecase, "timeframe": timeframe, SUBFLEETS: allowed, **values})
    if problems:
        raise InputError(*problems)
    if not cases:
        raise table.error(header, "no use case follows the header; add one row for each")
    return pd.DataFrame(cases)


def names_in(text: str) -> frozenset[str]:
    """The sub-fleets of a cell such as ['bev', 'icev'], in lower case. No name means that all may serve."""
    names = (name.strip(" '\"‘’“”„") for name in re.split(r"[,;]|(?<=')\s+(?=')", text.strip("[](){}")))
    return frozenset() if is_none(text) else frozenset(name.casefold() for name in names if name)


def _needed(kind: FleetKind, columns: dict[str, int]) -> tuple[str, ...]:
    if kind == "battery":
        is_lognormal = _LOGNORMAL[0] in columns and _BETA[0] not in columns
        return (*_COMMON, *(_LOGNORMAL if is_lognormal else _BETA), "power value")
    return (*_COMMON, *_DRIVING, *(("consumption value",) if kind == "vehicle" else ()))


def _columns(table: Table, header: int) -> dict[str, int]:
    if not header:
        raise table.error(header, "the row above must name the variable of each column, such as demand for lambda")
    columns: dict[str, int] = {}
    variable, problems = "", []
    for j, (above, parameter) in enumerate(zip(table.row(header - 1), table.row(header), strict=True)):
        variable = above or variable  # a merged cell has its text in its first column only
        name, place = f"{variable} {parameter}".casefold(), f"{table.place(header)}, column {j + 1}"
        if name in _KNOWN:
            if columns.setdefault(name, j) != j:
                problems.append(f"{place}: {name} is there twice")
        elif columns and parameter and pd.notna(table.numbers(j, header + 1)).any():  # else names or notes
            problems.append(f"{place}: {quoted(name)} is no use-case column{suggest(name, _KNOWN)}")
    if problems:
        raise InputError(*problems)
    return columns


def _read_case(texts: dict[str, str], decimal: str | None) -> tuple[dict[str, float], list[str]]:
    values, causes = {}, []
    for name, text in texts.items():
        try:
            values[name] = (parse_number if name.endswith(" mu") else parse_amount)(text, decimal)
        except ValueError as error:
            causes.append(f"{name}: {error}")
    above_zero = _ABOVE_ZERO + (_IDLE_SHAPE if values.get("idle p0") != 1 and values.get("idle scale") else ())
    for name, value in values.items():
        if name in above_zero and value < 1 / LARGEST:
            causes.append(f"{name}: accepted: a number above 0")
        elif value > _MOST.get(name, math.inf):
            causes.append(f"{name}: {value:g} is too large; accepted: 0 to {_MOST[name]:g}")
    for variable, unit in (("dist", "km"), ("energy", "Wh")):
        mu, sigma = values.get(f"{variable} mu", 0), values.get(f"{variable} sigma", 0)
        if mu + sigma**2 / 2 > math.log(1e7):
            causes.append(f"{variable} mu and sigma: they are those of the logarithm, so a mu of 2 means 7.4 {unit}")
    if values.get("time_req weight1") == values.get("time_req weight2") == 0:
        causes.append("time_req weight1 and weight2: both are 0; one of the peaks needs a weight")
    return values, causes
