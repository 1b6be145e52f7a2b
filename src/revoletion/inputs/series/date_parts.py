"""Times that are spread over columns of numbers: a year, a month and a day, or a date and the number of its hour."""

import re
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.inputs.series import words
from revoletion.inputs.series.layout import DATED, Kind, Layout, kind_of, sample_rows
from revoletion.inputs.series.numbered import clock_texts, numbered_intervals, step_of
from revoletion.inputs.series.shapes import HOUR_RANGE, read_days, zone_above
from revoletion.inputs.series.timestamps import MINUTE, MISSING
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table

_PARTS = (
    r"year|yr|yyyy|jahr|ano|annee|anno|jaar|ar|aar|vuosi|rok",
    r"month|mo|monat|mes|mois|mese|maand|manad|maned|kuukausi|kk|miesiac|mesic",
    r"day|dy|dd|tag|dia|jour|giorno|dag|paiva|pv|dzien|den",
)


class DateColumns(NamedTuple):
    header: int
    year: int | None
    month: int
    day: int


def date_columns(table: Table) -> DateColumns | None:
    sample = sample_rows(table)
    for header, cells in enumerate(sample[:-1]):
        names = [words.of(cell).strip("# ") for cell in cells]
        year, month, day = (next((j for j, name in enumerate(names) if re.fullmatch(p, name)), None) for p in _PARTS)
        if month is None or day is None or any(kind_of(cell) in DATED for row in sample[header:][:4] for cell in row):
            continue
        return DateColumns(header, year, month, day)
    return None


def with_dates(table: Table, stand_in_year: int | None = None) -> Table:
    """Columns of the year, the month and the day become one of dates."""
    if not (found := date_columns(table)):
        return table
    header, year, month, day = found
    rows = []
    for i in range(len(table)):
        row = table.row(i)
        if i >= header:
            date = f"{stand_in_year if year is None else row[year]}-{row[month]}-{row[day]}".strip("-")
            row = _replaced(row, sorted(j for j in found[1:] if j is not None), ["date" if i == header else date])
        rows.append((i, row))
    return table.rewritten(rows)


def with_hours(table: Table, options: FileOptions, site_zone: str) -> Table:
    """A date and the number of an hour, or of a shorter interval, become the interval's times."""
    layout = Layout(table)
    first, headers = layout.first_row, layout.headers
    times = {j: kind for j, kind in layout.columns.items() if not words.REVISION.search(words.of(headers[j]))}
    dates = [j for j, kind in times.items() if kind is Kind.TIMESTAMP]
    if len(dates) != 1 or not layout.header_rows or options.time:
        return table
    head = table.column(dates[0], first, first + 500)
    if len(set(head)) > len(head) / 2 or any(":" in re.sub(r"[ T]00:00(:00)?$", "", text) for text in head):
        return table
    clocks = [j for j in times if j != dates[0]]
    found = _hour_column(table, layout, dates[0], clocks)
    if not found:
        return table
    used, numbers, step = found
    rows = np.arange(first, len(table))
    days = read_days(table, list(table.column(dates[0], first)), rows.tolist(), options)
    valid = (days != MISSING) & ~np.isnan(numbers)
    rows, days, counts = rows[valid], days[valid], numbers[valid].astype(np.int64)
    name = " ".join(headers[j] for j in (dates[0], *used))
    from_zero = bool(counts.min(initial=1) == 0)
    if step == MINUTE or options.stamps == ("end" if from_zero else "start"):  # they are times on the clock
        names, cells = [name], [clock_texts(days + counts * step)]
    else:
        zone = zone_above(table, layout.header_rows.start, name, options, site_zone)
        names, cells = [f"start {name}", "end"], list(numbered_intervals(days, counts + from_zero, step, zone))

    columns = sorted((dates[0], *used))
    titles = [(i, table.row(i)) for i in layout.title_rows]
    data = ((i, _replaced(table.row(i), columns, time)) for i, *time in zip(rows.tolist(), *cells, strict=True))
    return table.rewritten([*titles, (layout.header_rows[-1], _replaced(headers, columns, names)), *data])


def _replaced(row: list[str], columns: list[int], cells: list[str]) -> list[str]:
    """Columns that are left over become empty, so that the others keep the numbers by which users pick them."""
    new = dict(zip_longest(columns, cells, fillvalue=""))
    return [new.get(j, cell) for j, cell in enumerate(row)]


def _hour_column(table: Table, layout: Layout, date: int, clocks: list[int]) -> tuple[list[int], Array, int] | None:
    """The columns that count through the day, each row's number, and the step."""
    first, names = layout.first_row, [words.of(header) for header in layout.headers]
    if clocks:  # only 01:00 to 24:00 or 25:00 are numbers in disguise
        codes, texts = table.distinct(clocks[0], first)
        matches = [re.fullmatch(r"(\d\d?):00(?::00)?", text) for text in texts]
        hours = np.array([int(match[1]) if match else np.nan for match in matches])
        whole = all(match or ":" not in text for match, text in zip(matches, texts, strict=True))
        numbered = len(clocks) == 1 and whole and 0 not in hours and 24 in hours
        return (clocks, hours[codes], 60 * MINUTE) if numbered else None
    for j, name in enumerate(names[:40]):
        if (words.HOUR.search(name) or words.TIME.search(name)) and (minutes := _minutes(table, j, first)) is not None:
            return [j], minutes, MINUTE
    codes, texts = table.distinct(date, first)
    dated = np.array([any(map(str.isdigit, text)) for text in texts])[codes]  # which a row of totals is not
    counts = {j: np.where(dated, _counts(table, j, first), np.nan) for j in range(min(table.width, 40))}
    counting = {j: numbers for j, numbers in counts.items() if np.isnan(numbers).mean() < 0.1}
    for j in sorted(counting, key=lambda j: not words.HOUR.search(names[j])):
        numbers = counting[j]
        lowest, highest = int(np.nanmin(numbers)), int(np.nanmax(numbers))
        step = step_of(highest + (lowest == 0))
        if (words.HOUR.search(names[j]) or words.TIME.fullmatch(names[j])) and highest <= 25:
            return _with_part_of_hour(j, numbers, counting, names)
        counts_up = np.isin(np.diff(numbers), (-1, 0, 1)).mean() > 0.9 and len(np.unique(numbers)) > highest * 0.9
        if step and lowest <= 1 and (counts_up or words.PERIOD.search(names[j])):
            return [j], numbers, step
    return None


def _minutes(table: Table, j: int, first_row: int) -> Array | None:
    """The minutes since midnight of times without a colon: 1430, 14.30, 14h30, or the hour 14-15."""
    codes, texts = table.distinct(j, first_row)
    if len(texts) > 1500:
        return None
    matches = [
        HOUR_RANGE.fullmatch(text) or re.fullmatch(r"(?:(\d\d?)[.h]?(?=\d\d$))?([0-5]?\d)", text) for text in texts
    ]
    minutes = np.array([int(m[1] or 0) * 60 + int(m[2] if m.re.groups > 1 else 0) if m else np.nan for m in matches])
    return minutes[codes] if np.isnan(minutes[codes]).mean() < 0.1 and 1200 < np.nanmax(minutes) <= 1440 else None


def _with_part_of_hour(
    j: int, hours: Array, counting: dict[int, Array], names: list[str]
) -> tuple[list[int], Array, int]:
    from_one = int(np.nanmin(hours) > 0)
    for k, parts in counting.items():
        if k != j and words.MINUTE.search(names[k]) and np.nanmax(parts) < 60 and np.nanmax(hours) < 24:
            return [j, k], hours * 60 + parts, MINUTE
        count = int(np.nanmax(parts))
        if k != j and words.PERIOD.search(names[k]) and np.nanmin(parts) == 1 and count in (2, 4, 6, 12):
            return [j, k], (hours - from_one) * count + parts - (not from_one), 60 * MINUTE // count
    return [j], hours, 60 * MINUTE


def _counts(table: Table, j: int, first_row: int) -> Array:
    codes, texts = table.distinct(j, first_row)
    if len(texts) > 310:
        return np.full(len(codes), np.nan)
    matches = [re.fullmatch(r"(?:HE?|Q|P)? ?(\d{1,3})(?:[.,]0+)?[aAbB*]?", text) for text in texts]
    numbers = np.array([int(match[1]) if match else np.nan for match in matches])[codes]
    plain = table.numbers(j, first_row)
    return np.where((plain % 1 == 0) & (plain >= 0) & (plain <= 310), plain, numbers)
