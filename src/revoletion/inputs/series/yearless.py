"""Typical years: dates without a year, and lists of a year's values without any time."""

import re

import numpy as np

from revoletion.common.errors import InputError
from revoletion.inputs.series.date_parts import date_columns, with_dates
from revoletion.inputs.series.layout import DATED, NUMERIC, Layout, kind_of, sample_rows
from revoletion.inputs.series.numbered import clock_texts
from revoletion.inputs.series.timestamps import DAY
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table

_YEARS = {365: 2001, 366: 2000}  # stand-ins, by their days
_VALUES_A_DAY = (24, 48, 96, 144, 288, 1440)
_DAY_AND_TIME = re.compile(r"(\d\d?([./])\d\d?|[A-Za-z]{3} \d\d?)[.,]? +(\d\d?:\d\d.*)")
_LEAP_DAY = re.compile(r"29[./]0?2\b|0?2/29|Feb 29", re.IGNORECASE)


def with_a_year(table: Table, options: FileOptions) -> Table | None:
    """The table with a stand-in year, or None if it has years of its own or no times at all."""
    sample = sample_rows(table)
    if any(kind_of(cell) in DATED for row in sample[len(sample) // 2 :] for cell in row):
        return None
    dated = _from_columns(table) or _from_cells(table, sample) or _from_order(table, sample)
    if dated and not options.year:
        cause = "the file names no year; to take its values for the same dates of any year"
        raise dated.error(0, f"{cause}, {options.advice('year=any')}")
    return dated


def _from_columns(table: Table) -> Table | None:
    found = date_columns(table)
    if not found or found.year is not None:
        return None
    is_leap = ((table.numbers(found.month) == 2) & (table.numbers(found.day) == 29)).any()
    return with_dates(table, _YEARS[365 + is_leap])


def _from_cells(table: Table, sample: list[list[str]]) -> Table | None:
    j = next((j for j, cell in enumerate(sample[len(sample) // 2]) if _DAY_AND_TIME.fullmatch(cell)), None)
    if j is None:
        return None
    year = _YEARS[365 + any(map(_LEAP_DAY.match, table.distinct(j)[1]))]

    def dated(row: list[str]) -> list[str]:
        if match := _DAY_AND_TIME.fullmatch(row[j]):
            row[j] = f"{match[1]}{match[2] or ' '}{year} {match[3]}"
        return row

    return table.rewritten((i, dated(table.row(i))) for i in range(len(table)))


def _has_times(table: Table, first_row: list[str]) -> bool:
    """Numbers may be times: Unix time, Excel's days, or a year, a month and a day."""
    try:
        return bool(Layout(table).columns)
    except InputError:
        return any(re.fullmatch(r"(?:19|20)\d\d|\d{5}|\d{8,14}", cell) for cell in first_row[:-1])


def _from_order(table: Table, sample: list[list[str]]) -> Table | None:
    """As many rows of numbers as a year has steps begin on 1 January."""
    first = next((i for i, row in enumerate(sample) if all(NUMERIC.fullmatch(cell) for cell in row)), len(table))
    count = len(table) - first
    days = next((days for days in _YEARS if count / days in _VALUES_A_DAY), None)
    if days is None or _has_times(table, sample[first]):
        return None
    begin = np.datetime64(str(_YEARS[days]), "ns").astype(np.int64)
    times = [
        *[""] * (first - 1),
        *(["start"] if first else []),
        *clock_texts(begin + np.arange(count) * (days * DAY // count)),
    ]
    # A column that numbers the rows is no series.
    kept = [j for j in range(table.width) if table.width == 1 or (np.diff(table.numbers(j, first)) != 1).any()]

    def dated(i: int) -> list[str]:
        row = table.row(i)
        return [times[i], *(row[j] for j in kept)] if times[i] else row

    return table.rewritten((i, dated(i)) for i in range(len(table)))
