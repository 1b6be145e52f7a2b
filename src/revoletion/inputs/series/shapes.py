"""Tables of other shapes, rewritten so that each row holds one time and its values."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Indices
from revoletion.inputs.series import words
from revoletion.inputs.series.layout import CLOCK, CLOCK_RANGE, COMPACT_DATE, DATED, NUMERIC, Kind, kind_of, sample_rows
from revoletion.inputs.series.nem12 import is_nem12, nem12_rows
from revoletion.inputs.series.numbered import clock_texts, numbered_intervals, step_of
from revoletion.inputs.series.timestamps import DAY, MISSING, read_timestamps
from revoletion.inputs.series.titles import title_texts
from revoletion.inputs.series.zones import header_zone, title_zone, zone_of
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table

Row = tuple[int, Sequence[str]]  # the row of the file that it comes from, and its cells

_FEWEST_SLOTS = 23
_SLOT_NUMBER = re.compile(
    r"(?P<before>[^\d(\[]{0,12}?)(?P<number>\d{1,3})(?P<repeat>[abx*]?)(?: ?h)?(?P<unit> ?[(\[].*)?", re.I
)
_BARE_HOUR = re.compile(r"^(\d\d?) ?([ap]m)\b", re.IGNORECASE)
HOUR_RANGE = re.compile(r"(\d\d?) ?[-–] ?\d\d?(?: ?(?:h|uhr))?", re.IGNORECASE)
_SLOT_CLOCK = re.compile(r"(?P<before>\D{0,20}?)(?P<clock>\d\d?:\d\d.*?)(?P<unit> ?[(\[].*| [kM]?Wh?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Slots:
    """The columns of a header that stand for the parts of a day: by `numbers` from 1, or else by `clocks`."""

    columns: range
    remark: str  # what their headers say besides, such as a unit
    numbers: list[int] | None = None
    clocks: list[str] | None = None


def reshaped(table: Table, options: FileOptions, site_zone: str) -> tuple[Table, str]:
    """A table with a time in each row, and the name of the shape that it had if that was another."""
    if is_nem12(table):
        return table.rewritten(nem12_rows(table, site_zone)), "NEM12"
    sample = sample_rows(table)
    if (header := _header_of_dates(sample)) is not None:
        table = _transposed(table, header)
        return reshaped(table, options, site_zone)[0], "dates as columns"
    if table.width > 3:
        for header in range(len(sample)):
            if slots := _slots(table.row(header)):
                return _from_days(table, header, slots, options, site_zone), "a day in each row"
    return table, ""


def read_days(table: Table, texts: Sequence[str], rows: Sequence[int], options: FileOptions) -> Indices:
    """The midnights on the clock, and MISSING for a text that is no date. The days of a file follow each other."""
    try:
        clock = read_timestamps(texts, lambda k: table.place(rows[k]), options).clock
    except InputError:
        readings = [read_timestamps(texts, str, replace(options, dates=order)).clock for order in ("dmy", "mdy")]
        if ((readings[0] == MISSING) != (readings[1] == MISSING)).any():
            raise
        days = [np.unique(reading[reading != MISSING] // DAY) for reading in readings]
        in_a_row = [len(day) > 1 and bool((np.diff(day) == 1).all()) for day in days]
        if in_a_row[0] == in_a_row[1] and table.decimal != ",":  # who writes decimal commas puts the day first
            raise
        clock = readings[in_a_row[1] and not in_a_row[0]]
    return np.where(clock == MISSING, MISSING, clock // DAY * DAY)


def zone_above(table: Table, header: int, time_header: str, options: FileOptions, site_zone: str) -> str:
    titles = [text for _, text in title_texts(table, range(header))]
    return zone_of(options, header_zone(time_header) or title_zone(titles, time_header or "time"), site_zone)


def _header_of_dates(sample: list[list[str]]) -> int | None:
    """A row of dates with numbers below them, in a table that has no dates down a column."""
    for i, row in enumerate(sample[:-1]):
        dates = [j for j, cell in enumerate(row) if kind_of(cell) is Kind.TIMESTAMP]
        if len({row[j] for j in dates}) >= 2 and len(dates) >= sum(map(bool, row)) - 2:
            below = sample[i + 1 :]
            if any(kind_of(cell) in (Kind.TIMESTAMP, Kind.RANGE) for cells in below for cell in cells):
                return None
            if all(any(NUMERIC.fullmatch(cells[j]) for cells in below[:3]) for j in dates):
                return i
    return None


def _transposed(table: Table, header: int) -> Table:
    columns = zip(*(table.row(i) for i in range(header, len(table))), strict=True)
    return table.rewritten([*((i, table.row(i)) for i in range(header)), *((header, cells) for cells in columns)])


def _slots(cells: list[str]) -> Slots | None:
    if any(kind_of(cell) in DATED for cell in cells[:5]):
        return None
    cells = [_BARE_HOUR.sub(r"\1:00 \2", cell) for cell in cells]
    clocks = [match if (match := _SLOT_CLOCK.fullmatch(cell)) and _is_clock(match["clock"]) else None for cell in cells]
    columns, found = _longest_run(clocks)
    if len(columns) >= (3 if columns.step == 1 else _FEWEST_SLOTS):
        return Slots(columns, _remark(found[0]), clocks=[match["clock"] for match in found])
    columns, found = _longest_run([HOUR_RANGE.fullmatch(cell) for cell in cells])
    if len(columns) >= _FEWEST_SLOTS:
        return Slots(columns, "", clocks=[f"{match[1]}:00" for match in found])
    columns, found = _longest_run([_SLOT_NUMBER.fullmatch(cell) for cell in cells])
    numbers = [int(match["number"]) for match in found]
    if len(numbers) < _FEWEST_SLOTS or numbers[0] > 1 or not set(np.diff(numbers)) <= {0, 1}:
        return None
    before = words.of(found[0]["before"]).strip(" .-")
    if not any(re.search(pattern, before) for pattern in (words.HOUR, words.PERIOD, r"^(?:[pqv]|[qv]h|k?wh?)?$")):
        return None  # such as meter1 to meter24
    numbers = [number + 1 - numbers[0] for number in numbers]
    return Slots(columns, _remark(found[0]), numbers=numbers) if step_of(numbers[-1]) else None


def _is_clock(text: str) -> bool:
    return bool(CLOCK.fullmatch(text) or CLOCK_RANGE.fullmatch(text))


def _remark(match: re.Match[str]) -> str:
    return f"{match['before'].strip()} {(match['unit'] or '').strip()}".strip()


def _longest_run(matches: list[re.Match[str] | None]) -> tuple[range, list[re.Match[str]]]:
    """Of neighbouring columns, or of every other one where a status follows each value."""
    flags = "".join("1" if match else "0" for match in matches)
    runs = [range(*run.span(), step) for step, form in ((1, "1+"), (2, "1(?:01)+")) for run in re.finditer(form, flags)]
    columns = max(runs, key=len, default=range(0))
    return columns, [match for j in columns if (match := matches[j])]


def _from_days(table: Table, header: int, slots: Slots, options: FileOptions, site_zone: str) -> Table:
    names = table.row(header)
    cells = {i: table.row(i) for i in range(header + 1, len(table))}
    rows = [i for i in cells if cells[i] != names and any(NUMERIC.fullmatch(cells[i][j]) for j in slots.columns)]
    if not rows:
        raise table.error(header, "there are no numbers below the times of day")
    beside = [j for j in range(table.width) if not slots.columns.start <= j < slots.columns[-1] + slots.columns.step]
    dated = [j for j in beside if _is_date(cells[rows[0]][j]) and not words.REVISION.search(words.of(names[j]))]
    if any(":" in re.sub(r"[ T]00:00(:00)?$", "", cells[i][j]) for i in rows[:3] for j in dated[:1]):
        return table  # each row has a time of its own, so the columns are numbered for another reason
    if dated:
        days = read_days(table, [cells[i][dated[0]] for i in rows], rows, options)
    else:
        days = np.full(len(rows), _date_in_title(table, header, options))
    rows, days = [i for i, day in zip(rows, days, strict=True) if day != MISSING], days[days != MISSING]
    labels = [j for j in beside if j not in dated and not any(NUMERIC.fullmatch(cells[i][j]) for i in rows[:1])]
    labels += [j for j in beside if j not in labels + dated and words.BOOKKEEPING.search(words.of(names[j]))]

    entries = [(i, day, k) for i, day in zip(rows, days, strict=True) for k in range(len(slots.columns))]
    time_header = names[dated[0]] if dated else ""
    if slots.numbers:
        entries = [(i, day, k) for i, day, k in entries if cells[i][slots.columns[k]] not in ("", "-")]
        midnights = np.array([day for _, day, _ in entries], dtype=np.int64)
        numbers = np.array([slots.numbers[k] for _, _, k in entries], dtype=np.int64)
        zone = zone_above(table, header, time_header, options, site_zone)
        times = list(zip(*numbered_intervals(midnights, numbers, step_of(slots.numbers[-1]) or 0, zone), strict=True))
        time_headers = [f"start {time_header}", "end"]
    else:
        clocks = _closing_midnight(slots.clocks or [])
        repeats = {k for k, clock in enumerate(clocks) if clock in clocks[:k]}  # columns for the autumn hour
        entries = [(i, day, k) for i, day, k in entries if k not in repeats or cells[i][slots.columns[k]]]
        dates = dict(zip(days, (text[:10] for text in clock_texts(days)), strict=True))
        times = [(f"{dates[day]} {re.sub(' ?[-–] ?', ' - ', clocks[k])}",) for _, day, k in entries]  # type: ignore[misc]
        time_headers = [time_header or "time"]

    def long_rows() -> Iterator[Row]:
        yield from ((i, table.row(i)) for i in range(header))
        yield header, re.findall(r"[(\[\uff08].*", time_header)[:1]  # a unit in the corner of the table, as a title
        yield header, [*time_headers, f"value {slots.remark}".strip(), *(names[j] or "Row" for j in labels)]
        for (i, _, k), time in zip(entries, times, strict=True):
            yield i, [*time, cells[i][slots.columns[k]], *(cells[i][j] for j in labels)]

    return table.rewritten(long_rows())


def _is_date(text: str) -> bool:
    return kind_of(text) is Kind.TIMESTAMP or bool(COMPACT_DATE.fullmatch(text))


def _date_in_title(table: Table, header: int, options: FileOptions) -> int:
    found = {cell: i for i in range(header + 1) for cell in table.row(i) if _is_date(cell)}
    if len(found) != 1:
        raise table.error(header, "the times of day run across the header, but the rows have no date; give each one")
    return int(read_days(table, list(found), list(found.values()), options)[0])


def _closing_midnight(clocks: list[str]) -> list[str]:
    """A last column of 00:00 closes the day."""
    first, before_last, last = read_timestamps([f"1970-01-01 {clocks[k]}" for k in (0, -2, -1)], str).clock
    closes = last == 0 and first < before_last and not CLOCK_RANGE.fullmatch(clocks[-1])
    return [*clocks[:-1], "24:00"] if closes else clocks
