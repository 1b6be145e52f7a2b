"""Where a table keeps its times, and where its titles and its header end and its data begins."""

import re
from collections import Counter
from enum import Enum, auto

from revoletion.common.errors import InputError
from revoletion.inputs.series.timestamps import looks_like_timestamp
from revoletion.inputs.tables.table import Table

_SAMPLE_ROWS = 120
_SAMPLE_COLUMNS = 40

_TIME_OF_DAY = (
    r"\d{1,2}[ab]?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?(?:[ap]m|uhr|h))?(?: ?(?:z|[-+]\d\d:?\d\d|\(?[a-z]{3,4}\)?))?"
)
CLOCK = re.compile(_TIME_OF_DAY, re.IGNORECASE)
CLOCK_RANGE = re.compile(r"(\d{1,2}:\d\d(?::\d\d)?) ?(?:[-–]|to|bis) ?(\d{1,2}:\d\d(?::\d\d)?)(?: uhr)?", re.I)
RANGE = re.compile(r" (?:[-–]|to|bis) |/(?=\d{4}-)")
_COUNTED_TIMESTAMP = re.compile(r"\d{5}(?:[.,]\d+)?|\d{8}|\d{10}(?:\.\d+)?|\d{12,14}")
_TIME_WORD = r"(?:time|date|datum|zeit|unix|epoch)(?:timestamp|time|stempel|punkt)?"
_TIME_HEADER = re.compile(_TIME_WORD + r"(?:$|[^a-z])", re.IGNORECASE)
_ONLY_TIME_HEADER = re.compile(_TIME_WORD + r" ?(?:[(\[].*)?", re.IGNORECASE)
_TIME_WORDS = re.compile(_TIME_WORD, re.IGNORECASE)
_COUNTED_HEADER = re.compile(r"(?:^|[ _])(?:timestamp|date_?time|date|datum|fecha|epoch)(?:[ _]?utc)?$", re.IGNORECASE)
_DAY_HEADER = re.compile(
    r"data|dato|day|tag|giorno|d[ií]a|jour|(?:yyyy|aaaa|jjjj)mm(?:dd|jj|tt|gg)(?:hh)?", re.IGNORECASE
)
COMPACT_DATE = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d)?")
NUMERIC = re.compile(r"[-+−]?[\d.,' ]*\d(?:e[-+]?\d+)? ?%?|true|false", re.IGNORECASE)


class Kind(Enum):
    TIMESTAMP = auto()  # a date, with or without a time
    RANGE = auto()  # two timestamps in one cell
    CLOCK = auto()
    CLOCK_RANGE = auto()


DATED = (Kind.TIMESTAMP, Kind.RANGE)


class Layout:
    """`columns` are those that hold times. `title_rows` lie above the header, or as notes between it and the data."""

    def __init__(self, table: Table) -> None:
        sample = sample_rows(table)
        kinds = _cell_kinds(sample)
        self.columns = _time_columns(kinds)
        if not any(kind in DATED for kind in self.columns.values()):
            raise InputError.at(
                table.path,
                f"no rows with a date and time up to line {table.line(len(sample) - 1)}; "
                f"each row needs a timestamp such as 2024-03-31 14:30; {table.headers_found()}",
            )
        self.first_row = self._first_data_row(sample, kinds)
        self.header_rows = self._header_rows(sample)
        self.title_rows = [i for i in range(self.first_row) if i not in self.header_rows]
        header_cells = [table.row(i) for i in self.header_rows] or [[""] * table.width]
        self.headers = [" ".join(filter(None, cells)) for cells in zip(*header_cells, strict=True)]

    def _first_data_row(self, sample: list[list[str]], kinds: list[dict[int, Kind]]) -> int:
        """A date in a title does not count: data has a number beside it, or more data below."""
        dated = [all(j in row for j in self.columns) for row in kinds]

        def has_number(i: int) -> bool:
            return any(NUMERIC.fullmatch(cell) for j, cell in enumerate(sample[i]) if j not in self.columns)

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

        def is_note(i: int) -> bool:
            return len(filled(i)) == 1 and not _ONLY_TIME_HEADER.fullmatch(sample[i][lead]) and bool(sample[i][0])

        above_notes = next((i for i in range(top, -1, -1) if not is_note(i)), top)
        if filled(above_notes) >= filled(self.first_row) and _TIME_WORDS.search(sample[above_notes][lead]):
            top = above_notes if not any(map(kind_of, sample[above_notes])) else top
        stop = min(top + 1, self.first_row)
        while top:
            names_time = sample[top][lead] and not re.match(r"[-(\[#]|units?$|einheit$", sample[top][lead], re.I)
            above = sample[top - 1]
            under_header = _ONLY_TIME_HEADER.fullmatch(above[lead]) and not any(map(kind_of, above))
            if names_time and not (under_header and filled(top - 1) >= filled(top)):
                break
            if filled(top - 1) <= {0} and filled(top) - {lead}:
                break  # a title
            top -= 1
        return range(top, stop)


def sample_rows(table: Table) -> list[list[str]]:
    return [table.row(i)[:_SAMPLE_COLUMNS] for i in range(min(len(table), _SAMPLE_ROWS))]


def _cell_kinds(sample: list[list[str]]) -> list[dict[int, Kind]]:
    kinds = []
    named_time: set[int] = set()  # only here can a plain number be a timestamp
    named_day: set[int] = set()
    for row in sample:
        written = {j: kind for j, cell in enumerate(row) if (kind := kind_of(cell))}
        counted = {j: Kind.TIMESTAMP for j in named_time if _COUNTED_TIMESTAMP.fullmatch(row[j])}
        counted |= {j: Kind.TIMESTAMP for j in named_day if COMPACT_DATE.fullmatch(row[j])}
        kinds.append(counted | written)
        named_day |= {j for j, cell in enumerate(row) if _DAY_HEADER.fullmatch(cell)}
        named_time |= {j for j, cell in enumerate(row) if (_COUNTED_HEADER.search if j else _TIME_HEADER.match)(cell)}
        named_time |= {0} if _COUNTED_HEADER.search(row[0]) else set()
    return kinds


def kind_of(cell: str) -> Kind | None:
    if not 4 <= len(cell) <= 200 or re.fullmatch(r"[-+]?\d*+[.,]?\d*+", cell):
        return None
    if CLOCK_RANGE.fullmatch(cell):
        return Kind.CLOCK_RANGE
    if CLOCK.fullmatch(cell):
        return Kind.CLOCK
    if looks_like_timestamp(cell):
        return Kind.TIMESTAMP
    first, *rest = RANGE.split(cell, maxsplit=1)
    return Kind.RANGE if rest and looks_like_timestamp(first) else None


def _time_columns(kinds: list[dict[int, Kind]]) -> dict[int, Kind]:
    """The columns that hold times in most rows, from left to right."""
    counts = Counter(cell for row in kinds for cell in row.items())
    most = max(counts.values(), default=0)
    return dict(sorted((cell for cell, count in counts.items() if count > most / 2), key=lambda cell: cell[0]))
