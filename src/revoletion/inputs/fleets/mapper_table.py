"""A timeframe mapper as a table: each row gives the timeframe and the demand for some fleets, months and weekdays."""

import datetime
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.usecases import parse_amount
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.named_columns import columns_by_name, warn_of_unknown_columns
from revoletion.inputs.tables.table import read_table

COLUMNS = ("fleet", "months", "weekdays", "timeframe", "demand_mean", "demand_std")

_ALL = "all"
_HOLIDAY = ("holiday", "holidays")
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True)
class Row:
    fleets: frozenset[str]  # in lower case
    months: frozenset[int]  # 0 is January
    weekdays: frozenset[int]  # 0 is Monday
    holiday: bool
    timeframe: str
    demand_mean: float
    demand_std: float


def read_rows(path: Path, with_demand: bool = True) -> list[Row]:
    table = read_table(path)
    header, columns = columns_by_name(table, COLUMNS if with_demand else COLUMNS[:-2], "a mapper table")
    warn_of_unknown_columns(table, header, columns.values(), COLUMNS)
    parsers: dict[str, Callable[[str], Any]] = {
        "fleet": _fleets,
        "months": _months,
        "weekdays": _weekdays,
        "timeframe": str,
        "demand_mean": lambda text: parse_amount(text, table.decimal),
        "demand_std": lambda text: parse_amount(text, table.decimal),
    }
    rows, problems = [], []
    for i in range(header + 1, len(table)):
        cells, values = table.row(i), list[Any]()
        for name, parse in parsers.items():
            try:
                values.append(parse(cells[columns[name]]) if with_demand or name in COLUMNS[:-2] else 0.0)
            except ValueError as error:
                problems.append(f"{table.place(i)}, {name}: {error}")
        if len(values) == len(COLUMNS):
            fleets, months, (weekdays, holiday), timeframe, mean, std = values
            if mean and not timeframe:
                problems.append(f"{table.place(i)}, timeframe: the cell is empty; name one of the use-case file")
            rows.append(Row(fleets, months, weekdays, holiday, timeframe, mean, std))
    if problems:
        raise InputError(*problems)
    return rows


def apply_rows(
    path: Path,
    rows: Sequence[Row],
    fleet: str,
    days: pd.DatetimeIndex,
    holiday_dates: Callable[[], Collection[datetime.date]],
) -> pd.DataFrame:
    """Each day takes the first row that matches it; on a holiday, the rows for holidays come first."""
    rows = [row for row in rows if row.fleets & {_ALL, fleet.casefold()}]
    if not rows:
        raise InputError.at(path, f"no row is for fleet {fleet!r}; add one with that name, or all, under fleet")
    holidays = days.isin(holiday_dates()) if any(row.holiday for row in rows) else np.zeros(len(days), dtype=bool)
    months, weekdays = days.month - 1, days.day_of_week
    candidates = [(k, holidays) for k, row in enumerate(rows) if row.holiday]
    candidates += [(k, weekdays.isin(row.weekdays)) for k, row in enumerate(rows)]
    chosen = np.full(len(days), -1)
    for k, matches in candidates:
        chosen[(chosen < 0) & matches & months.isin(rows[k].months)] = k
    if len(uncovered := days[chosen < 0]):
        others = f", nor {len(uncovered) - 1} later days" if len(uncovered) > 1 else ""
        raise InputError.at(
            path,
            f"no row for fleet {fleet!r} covers {uncovered[0].day_name()}, {uncovered[0]:%Y-%m-%d}{others}; "
            "add one, with demand_mean 0 for days without requests",
        )
    return pd.DataFrame({name: [getattr(rows[k], name) for k in chosen] for name in COLUMNS[-3:]}, index=days)


def _fleets(text: str) -> frozenset[str]:
    if not text:
        raise ValueError("the cell is empty; accepted: names of fleets, or all")
    return frozenset([text.casefold(), *re.split(r"[\s,;]+", text.casefold())])


def _months(text: str) -> frozenset[int]:
    names = {form: k for k, name in enumerate(_MONTHS) for form in (name, name[:3], str(k + 1), f"{k + 1:02}")}
    words = _words(re.sub(r"^(\d+)\.0$", r"\1", text))
    # A spreadsheet turns 1-3 into the date 3-Jan, which is not March to January.
    is_date = any(re.fullmatch(r"\d+-[a-z]+|[a-z]+-\d+", word) for word in words)
    months = None if is_date else _spans(words, names, len(_MONTHS))
    if not months:
        raise ValueError(
            f"cannot read {quoted(text)}; accepted: all, or months such as 1-3 11-12 or nov-mar "
            "(a spreadsheet may turn 1-3 into a date, but leaves jan-mar alone)"
        )
    return months


def _weekdays(text: str) -> tuple[frozenset[int], bool]:
    """The weekdays, and whether the row is for holidays."""
    names = {form: k for k, name in enumerate(_WEEKDAYS) for form in (name, name[:3])}
    words = _words(text)
    weekdays = _spans([word for word in words if word not in _HOLIDAY], names, len(_WEEKDAYS))
    if weekdays is None or not words:
        raise ValueError(f"cannot read {quoted(text)}; accepted: all, holiday, or weekdays such as mon-fri or sat sun")
    return weekdays, any(word in _HOLIDAY for word in words)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", re.sub(r"\s*[-–−]\s*", "-", text.casefold()))


def _spans(words: Sequence[str], names: dict[str, int], cycle: int) -> frozenset[int] | None:
    """All that the words cover, or None if one is unknown. A span may run over the end of the cycle."""
    covered: set[int] = set()
    for word in words:
        ends = word.split("-")
        if word == _ALL:
            covered.update(range(cycle))
        elif len(ends) <= 2 and all(end in names for end in ends):
            first, last = names[ends[0]], names[ends[-1]]
            covered.update((first + k) % cycle for k in range((last - first) % cycle + 1))
        else:
            return None
    return frozenset(covered)
