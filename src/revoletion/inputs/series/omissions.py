"""What people leave out of a table because it goes without saying: a header, a repeated date, a column of units."""

import re

import numpy as np

from revoletion.inputs.series import words
from revoletion.inputs.series.layout import NUMERIC, Kind, Layout, kind_of, sample_rows
from revoletion.inputs.series.measures import Quantity, unit_if_any
from revoletion.inputs.series.zones import title_zone
from revoletion.inputs.tables.numbers import parse_numbers
from revoletion.inputs.tables.table import Table

_MOST_NOTES = 12
_NOTED = (Quantity.POWER, Quantity.PRICE, Quantity.TEMPERATURE)
_VALUES_A_DAY = (24, 48, 96, 288)
_YEAR_TO_HOUR = re.compile(r"(?:19|20)\d\d [01]?\d [0-3]?\d \d{1,3}")
_DATE_AND_HOURS = re.compile(r"^(\d+[-./]\d+[-./]\d+),? +(?:[^\W\d]+\.? *)?(\d\d?) ?[-–] ?(\d\d?)(?: ?h| uhr)?$", re.I)
_WITH_UNIT = re.compile(r"([-+]?\d[\d.,' ]*?) ?((?:[€$£]|EUR|ct)? ?/? ?[kMG]?Wh?|°[CF]|m/s|km/h)")


def with_notes_on_top(table: Table) -> Table:
    """Notes below the data that name a unit, a zone or what the timestamps mark become titles."""
    notes = []
    for i in range(len(table) - 1, max(len(table) - _MOST_NOTES, 0), -1):
        cells = table.row(i)
        if any(map(kind_of, cells)):
            break
        text = " ".join(filter(None, cells))[:1000]
        is_figure = any(map(NUMERIC.fullmatch, cells)) or re.search(r"(?<![-+:\d])\d[\d.,]* ?[kMG]?W", text)
        names_unit = any(unit_if_any(text, quantity).name for quantity in _NOTED) and len(text.split()) > 1
        if not is_figure and (names_unit or title_zone([text], "time") or words.END_STAMPS.search(words.of(text))):
            notes.append(i)
    if not notes or kind_of(table.row(0)[0]):  # above data without a header, a note would pass for one
        return table
    rest = np.delete(np.arange(len(table)), notes)
    return table.part(np.concatenate([notes[::-1], rest]))


def with_header(table: Table) -> Table:
    """A header for rows that can only be a date and a day's values, or a year, a month, a day and an hour."""
    sample = sample_rows(table)
    first = next((i for i, row in enumerate(sample) if sum(bool(NUMERIC.fullmatch(cell)) for cell in row) > 3), None)
    if first is None or (first and sum(map(bool, sample[first - 1])) > 2):
        return table
    row, width = sample[first], int(table.row_widths[first])
    if _YEAR_TO_HOUR.fullmatch(" ".join(row[:4])) and width > 4:
        header = ["Year", "Month", "Day", "Hour"]
    elif kind_of(row[0]) is Kind.TIMESTAMP and ":" not in row[0] and width - 1 in _VALUES_A_DAY:
        header = ["Date", *map(str, range(1, width + (width - 1) // 24))]  # room for the day of 25 hours
    else:
        return table
    rows = [(i, table.row(i)) for i in range(len(table))]
    return table.rewritten([*rows[:first], (first, header), *rows[first:]])


def with_dates_filled_down(table: Table) -> Table:
    """A date that stands only in the first row of its day, as a merged cell leaves it, holds for the rows below."""
    sample = sample_rows(table)
    for i, row in enumerate(sample[:-3]):
        for j, cell in enumerate(row[:3]):
            below = sample[i + 1 : i + 4]
            if cell and not any(cells[j] for cells in below) and kind_of(cell) is Kind.TIMESTAMP:
                timed = all(j + 1 < len(cells) and re.match(r"\d", cells[j + 1]) for cells in [row, *below])
                if timed and not any(kind_of(text) is Kind.TIMESTAMP for cells in below for text in cells):
                    return _filled_down(table, i, j)
    return table


def _filled_down(table: Table, first: int, j: int) -> Table:
    rows, date = [], ""
    for i in range(len(table)):
        row = table.row(i)
        if i >= first:
            row[j] = date = row[j] or date
        rows.append((i, row))
    return table.rewritten(rows)


def with_minutes(table: Table) -> Table:
    """A date and a range of hours in one cell, as in `2024-02-05 kl. 13-14`, become the hour's start."""
    sample = sample_rows(table)
    for j in range(len(sample[0])):
        found = [match for row in sample if (match := _DATE_AND_HOURS.fullmatch(row[j]))]
        # An offset, as in 13-05, stays the same from row to row.
        if sum((int(match[3]) - int(match[2])) % 24 == 1 for match in found) > len(sample) / 2:
            rows = [(i, table.row(i)) for i in range(len(table))]
            for _, row in rows:
                row[j] = _DATE_AND_HOURS.sub(r"\1 \2:00", row[j])
            return table.rewritten(rows)
    return table


def with_units_apart(table: Table) -> Table:
    """A unit behind each number, as in `41.5 kW`, moves to the header. Dashboards change its prefix as they go."""
    layout = Layout(table)
    first = layout.first_row
    units: dict[int, str] = {}
    for j, cell in enumerate(table.row(first)[:40]):
        if _WITH_UNIT.fullmatch(cell) and layout.header_rows:
            texts = table.distinct(j, first)[1]
            found = {match[2] for match in map(_WITH_UNIT.fullmatch, texts) if match}
            if len(found) == 1:
                units[j] = found.pop()
            elif any(all(re.fullmatch(f"[kMG]?{base}", unit) for unit in found) for base in ("W", "Wh")):
                units[j] = found.pop().lstrip("kMG")
    if not units:
        return table
    rows = [(i, table.row(i)) for i in range(len(table))]
    for j, unit in units.items():
        rows[layout.header_rows[-1]][1][j] += f" ({unit})"
        for _, row in rows[first:]:
            row[j] = _in_unit(row[j], unit, table.decimal)
    return table.rewritten(rows)


def _in_unit(cell: str, unit: str, decimal: str | None) -> str:
    match = _WITH_UNIT.fullmatch(cell)
    if not match or match[2] == unit:
        return cell.removesuffix(unit)
    number = parse_numbers([match[1]], decimal)[0] * unit_if_any(match[2], Quantity.POWER).factor
    return cell if np.isnan(number) else f"{number:.12e}"
