"""Where a table keeps its times, and where its header ends and its data begins."""

import contextlib
import re
import zoneinfo
from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from revoletion.common.errors import InputError
from revoletion.inputs.series.timestamps import DAY, MINUTE, MISSING, Timestamps, looks_like_timestamp, read_timestamps
from revoletion.inputs.tables.table import Table, Texts

_SAMPLE_ROWS = 120
_SAMPLE_COLUMNS = 40

_TIME_OF_DAY = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?(?:[ap]m|uhr|h))?(?: ?(?:z|[-+]\d\d:?\d\d|\(?[a-z]{3,4}\)?))?"
_CLOCK = re.compile(_TIME_OF_DAY, re.IGNORECASE)
_CLOCK_RANGE = re.compile(r"(\d{1,2}:\d\d(?::\d\d)?) ?(?:[-–]|to|bis) ?(\d{1,2}:\d\d(?::\d\d)?)(?: uhr)?", re.I)
_RANGE = re.compile(r" (?:[-–]|to|bis) |/(?=\d{4}-)")
_COUNTED_TIMESTAMP = re.compile(r"\d{5}(?:[.,]\d+)?|\d{8}|\d{10}(?:\.\d+)?|\d{12,14}")
_TIME_WORD = r"(?:time|date|datum|zeit|unix|epoch)(?:timestamp|time|stempel|punkt)?"
_TIME_HEADER = re.compile(_TIME_WORD + r"(?:$|[^a-z])", re.IGNORECASE)
_ONLY_TIME_HEADER = re.compile(_TIME_WORD + r" ?(?:[(\[].*)?", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+−]?[\d.,' ]*\d(?:e[-+]?\d+)? ?%?|true|false", re.IGNORECASE)
_END_WORDS = {"end", "ende", "ending", "endtime", "enddate", "endzeit", "endzeitpunkt", "intervallende", "periodend"}
_END_WORDS |= {"bis", "to", "until", "stop"}
_START_WORDS = {"start", "begin", "beginn", "from", "von", "ab"}
_ZONE_LABEL = re.compile(r"tz|time[ _]?zone|zeitzone|(?:utc[ _]?)?offset", re.IGNORECASE)
_ABOUT_TIMES = re.compile(
    r"\b(?:time ?zone|times|(?:time ?)?timestamps?|zeit(?:zone|en|angaben|stempel))\b", re.IGNORECASE
)
_HEADER_ZONES = {
    r"ces?t|mes?z": "Europe/Berlin",
    r"ees?t": "Europe/Helsinki",
    r"wet/west|bst": "Europe/London",
}


class _Kind(Enum):
    TIMESTAMP = auto()  # a date, with or without a time
    RANGE = auto()  # two timestamps in one cell
    CLOCK = auto()
    CLOCK_RANGE = auto()


@dataclass(frozen=True)
class _Moment:
    """One time for each row, from one or two columns."""

    texts: Texts
    header: str
    is_end: bool
    has_date: bool = True


class TimeColumns:
    """The times of a table's data rows: `starts`, `ends` or both, as the file gives them."""

    def __init__(self, table: Table) -> None:
        self._table = table
        sample = [table.row(i)[:_SAMPLE_COLUMNS] for i in range(min(len(table), _SAMPLE_ROWS))]
        kinds = _cell_kinds(sample)
        self.columns = _time_columns(kinds)
        if not any(kind in (_Kind.TIMESTAMP, _Kind.RANGE) for kind in self.columns.values()):
            raise InputError(
                f"{table.path}: no rows with a date and time up to line {table.line(len(sample) - 1)}; "
                "each row needs a timestamp such as 2024-03-31 14:30"
            )
        self.first_row = self._first_data_row(sample, kinds)
        self.header_rows = self._header_rows(sample)
        header_cells = [table.row(i) for i in self.header_rows] or [[""] * table.width]
        self.headers = [" ".join(filter(None, cells)) for cells in zip(*header_cells, strict=True)]

        if sum(bool(_kind(header)) for header in self.headers) > 2:
            raise table.error(self.first_row - 1, "the times run across the header; give each time a row of its own")

        moments, column_zone = self._with_zone_column(self._moments())
        starts = [moment for moment in moments if not moment.is_end]
        start = max(starts, key=lambda moment: len(set(moment.texts[:_SAMPLE_ROWS])), default=None)
        end = next((moment for moment in moments if moment.is_end), None)
        leading = start or moments[0]
        self.texts = leading.texts
        # The zone of timestamps without an offset; None for the scenario's.
        self.zone = header_zone(leading.header) or column_zone or _title_zone(sample[: self.header_rows.start])
        self.starts, self.ends = self._read(start, end)

    def _first_data_row(self, sample: list[list[str]], kinds: list[dict[int, _Kind]]) -> int:
        """A date in a title does not count: data has a number beside it, or more data below."""
        dated = [all(j in row for j in self.columns) for row in kinds]

        def has_number(i: int) -> bool:
            return any(_NUMERIC.fullmatch(cell) for j, cell in enumerate(sample[i]) if j not in self.columns)

        def begins_data(i: int) -> bool:
            follows = dated[i + 1 : i + 2] != [False]
            return dated[i] and (has_number(i) or follows) and not any(map(is_header, range(i + 1, i + 12)))

        def is_header(i: int) -> bool:
            # A header repeated further down, as in files that were joined, does not count.
            return i < len(sample) and bool(_TIME_HEADER.match(sample[i][lead])) and sample[i] not in sample[:i]

        lead = min(self.columns)
        first = next((i for i in range(len(sample)) if begins_data(i)), dated.index(True) if any(dated) else 0)
        while first and has_number(first - 1) and re.search(r"\d.*\d.*\d", sample[first - 1][lead]):
            first -= 1  # data with a mistyped timestamp
        return first

    def _header_rows(self, sample: list[list[str]]) -> range:
        """The row above the data, and those above it that it continues, as a row of units does."""
        lead, top = min(self.columns), max(self.first_row - 1, 0)

        def filled(i: int) -> set[int]:
            return {j for j, cell in enumerate(sample[i]) if cell}

        while top:
            names_time = sample[top][lead] and not re.match(r"[-(\[#]|units?$|einheit$", sample[top][lead], re.I)
            above = sample[top - 1]
            under_header = _ONLY_TIME_HEADER.fullmatch(above[lead]) and not any(map(_kind, above))
            if names_time and not (under_header and filled(top - 1) >= filled(top)):
                break
            if filled(top - 1) <= {0} and filled(top) - {lead}:
                break  # a title
            top -= 1
        return range(top, self.first_row)

    def _moments(self) -> list[_Moment]:
        moments = []
        dates = [j for j, kind in self.columns.items() if kind in (_Kind.TIMESTAMP, _Kind.RANGE)]
        cells = {j: self._table.column(j, self.first_row) for j in self.columns}
        for j, kind in self.columns.items():
            header = self.headers[j]
            if kind is _Kind.TIMESTAMP:
                moments.append(_Moment(cells[j], header, _says_end(header)))
            elif kind is _Kind.RANGE:
                starts, ends = _halves([_RANGE.split(text, maxsplit=1) for text in cells[j]])
                dated = not _CLOCK.fullmatch(ends[0])
                moments += [_Moment(starts, header, False), _Moment(ends, header, True, dated)]
        for j, kind in self.columns.items():
            if j in dates:
                continue
            date = max((k for k in dates if k < j), default=dates[0])
            codes, days = self._table.distinct(date, self.first_row)
            prefix = np.array([re.sub(r"[ T]00:00(:00)?$", "", day) + " " for day in days], dtype=object)[codes]
            if any(":" in day for day in prefix[:2]):
                continue  # the timestamps have their own time of day, so this is a duration or a repetition
            header = f"{self.headers[date]} {self.headers[j]}"
            moments = [moment for moment in moments if moment.texts is not cells[date]]
            if kind is _Kind.CLOCK_RANGE:
                matches = map(_CLOCK_RANGE.fullmatch, cells[j])
                starts, ends = _halves([list(match.groups()) if match else ["?"] for match in matches])
                moments += [_Moment(prefix + starts, header, False), _Moment(prefix + ends, header, True)]
            else:
                clocks: Texts = np.where(cells[j] == "", "?", cells[j])  # an empty cell is not midnight
                moments.append(_Moment(prefix + clocks, header, _says_end(header)))
        return moments

    def _with_zone_column(self, moments: list[_Moment]) -> tuple[list[_Moment], str | None]:
        """A column of offsets joins the timestamps; one that names a single region gives their zone."""
        j = next((j for j, header in enumerate(self.headers) if _ZONE_LABEL.fullmatch(header)), None)
        if j is None:
            return moments, None
        zones = self._table.column(j, self.first_row)
        if "/" in zones[0] and set(zones) <= {zones[0], ""} and (zone := header_zone(zones[0])):
            return moments, zone
        if not all(zone[:1] in "+-" or zone[0].isalpha() for zone in set(zones)):
            raise self._table.error(self.first_row, f"write the column {self.headers[j]!r} like +01:00 or CET")
        return [replace(moment, texts=moment.texts + " " + zones) for moment in moments], None

    def _read(self, start: _Moment | None, end: _Moment | None) -> tuple[Timestamps | None, Timestamps | None]:
        size = len(self.texts)

        def where(i: int) -> str:
            return self._table.place(self.first_row + i % size)

        if start is None or end is None:
            timestamps = _with_midnights_in_order(read_timestamps(self.texts, where))
            return (timestamps, None) if start else (None, timestamps)
        if end.has_date:
            both = read_timestamps(np.concatenate([start.texts, end.texts]), where)
            starts, ends = (
                Timestamps(both.clock[part], both.offset[part]) for part in (slice(size), slice(size, None))
            )
        else:
            starts, ends = read_timestamps(start.texts, where), read_timestamps("1970-01-01 " + end.texts, where)
            ends.clock[:] = np.where(starts.readable & ends.readable, starts.clock // DAY * DAY + ends.clock, MISSING)
        same_date = starts.readable & ends.readable & (starts.clock // DAY == ends.clock // DAY)
        same_date &= starts.offset == ends.offset
        ends.clock[same_date & (ends.clock < starts.clock - 60 * MINUTE)] += DAY  # 22:00 to 06:00
        return starts, ends


def _cell_kinds(sample: list[list[str]]) -> list[dict[int, _Kind]]:
    kinds = []
    named_time: set[int] = set()  # only here can a plain number be a timestamp
    for row in sample:
        found = {j: _Kind.TIMESTAMP for j in named_time if _COUNTED_TIMESTAMP.fullmatch(row[j])}
        kinds.append(found | {j: kind for j, cell in enumerate(row) if (kind := _kind(cell))})
        named_time |= {j for j, cell in enumerate(row[:1]) if _TIME_HEADER.match(cell)}
    return kinds


def _kind(cell: str) -> _Kind | None:
    if len(cell) < 4 or re.fullmatch(r"[-+]?\d*+[.,]?\d*+", cell):
        return None
    if _CLOCK_RANGE.fullmatch(cell):
        return _Kind.CLOCK_RANGE
    if _CLOCK.fullmatch(cell):
        return _Kind.CLOCK
    if looks_like_timestamp(cell):
        return _Kind.TIMESTAMP
    first, *rest = _RANGE.split(cell, maxsplit=1)
    return _Kind.RANGE if rest and looks_like_timestamp(first) else None


def _time_columns(kinds: list[dict[int, _Kind]]) -> dict[int, _Kind]:
    """The columns that hold times in most rows, from left to right."""
    counts = Counter(cell for row in kinds for cell in row.items())
    most = max(counts.values(), default=0)
    return dict(sorted((cell for cell, count in counts.items() if count > most / 2), key=lambda cell: cell[0]))


def _halves(parts: list[list[str]]) -> tuple[Texts, Texts]:
    first = np.array([part[0].strip() for part in parts], dtype=object)
    return first, np.array([part[1].strip() if len(part) > 1 else "?" for part in parts], dtype=object)


def _says_end(header: str) -> bool:
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower()))
    return bool(words & _END_WORDS) and not words & _START_WORDS


def _title_zone(titles: list[list[str]]) -> str | None:
    """The zone of a title that speaks of the times. That of one particular time, such as the export's, is not it."""
    texts = (text for text in map(" ".join, titles) if not re.search(r"(?<![-+\d])\d\d?:\d\d", text))
    return next(filter(None, (header_zone(text) for text in texts if _ABOUT_TIMES.search(text))), None)


def header_zone(header: str) -> str | None:
    """The time zone that a header names, if any."""
    for region in re.findall(r"\b[A-Z][a-z]++(?:/[A-Z][A-Za-z_]++)++", header):
        with contextlib.suppress(zoneinfo.ZoneInfoNotFoundError, OSError):
            return zoneinfo.ZoneInfo(region).key
    header = header.lower().replace("_", " ")
    if fixed := re.search(r"\b(?:utc|gmt) ?([-+])(\d\d?)(?::?(\d\d))?\b", header):
        return f"UTC{fixed[1]}{min(int(fixed[2]), 23):02}:{min(int(fixed[3] or 0), 59):02}"
    named = next((zone for pattern, zone in _HEADER_ZONES.items() if re.search(rf"\b(?:{pattern})\b", header)), None)
    return named or ("UTC" if re.search(r"(?:\b|time|date|timestamp)(?:utc|gmt)\b", header) else None)


def _with_midnights_in_order(timestamps: Timestamps) -> Timestamps:
    """Some meters close a day with 00:00 under that day's own date, where they mean 24:00."""
    clock = timestamps.clock[timestamps.readable]
    closing = np.concatenate([[False], (clock[1:] % DAY == 0) & (np.diff(clock // DAY) == 0) & (np.diff(clock) < 0)])
    if not closing.any() or closing.sum() < (clock % DAY == 0).sum():
        return timestamps
    fixed = clock + closing * DAY
    in_order = (np.diff(fixed) >= -60 * MINUTE).all() and np.median(np.diff(fixed)) > 0
    if in_order and (np.diff(fixed)[closing[1:]] <= 60 * MINUTE).all():
        timestamps.clock[timestamps.readable] = fixed
    return timestamps
