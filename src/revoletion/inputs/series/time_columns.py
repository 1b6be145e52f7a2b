"""The time of each row, from the one to four columns that give it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.messages import Where
from revoletion.inputs.series import words
from revoletion.inputs.series.layout import CLOCK, CLOCK_RANGE, DATED, RANGE, Kind, Layout, kind_of
from revoletion.inputs.series.timestamps import DAY, MINUTE, MISSING, Timestamps, read_timestamps
from revoletion.inputs.series.titles import title_texts
from revoletion.inputs.series.zones import header_zone, title_zone
from revoletion.inputs.tables.cells import columns_named, quoted
from revoletion.inputs.tables.options import NO_OPTIONS, FileOptions
from revoletion.inputs.tables.table import Table, Texts

__all__ = ["TimeColumns", "header_zone"]

_SAMPLE_ROWS = 500
_ZONE_LABEL = re.compile(
    r"tz|(?:(?:start|end)[ _])?(?:time[ _]?zone|zeitzone)(?:[ _](?:von|bis|start|end))?|(?:utc[ _]?)?offset",
    re.IGNORECASE,
)
# These are time zones under any header. WEST and EST also name regions of markets.
_SURE_ZONES = {"UTC", "GMT", "BST", "CET", "CEST", "MEZ", "MESZ", "EET", "EEST", "EDT", "PST", "PDT", "AEST", "AEDT"}


@dataclass(frozen=True)
class _Moment:
    """One time for each row, from one or two columns."""

    texts: Texts
    columns: tuple[int, ...]
    header: str
    is_end: bool
    has_date: bool = True


class TimeColumns(Layout):
    """The times of a table's data rows: `starts`, `ends` or both, as the file gives them."""

    def __init__(self, table: Table, options: FileOptions = NO_OPTIONS) -> None:
        super().__init__(table)
        self._table, self._options = table, options
        if sum(bool(kind_of(header)) for header in self.headers) > 2:
            raise table.error(self.first_row - 1, "the times run across the header; give each time a row of its own")
        self.titles = title_texts(table, self.title_rows)

        moments, column_zone = self._with_zone_column(self._moments(self._columns_in_use()))
        start, end = (self._best([moment for moment in moments if moment.is_end == is_end]) for is_end in (False, True))
        if start and end and _variety(start) * 2 < _variety(end):
            start = None  # such as the day that the interval belongs to
        elif start and end and _variety(end) * 2 < _variety(start):
            end = None
        leading = start or end or moments[0]
        self._leading_columns, self.header = leading.columns, leading.header
        # The zone of timestamps without an offset; None for the scenario's.
        self.zone = header_zone(leading.header) or column_zone or self._zone_of(leading)
        self.starts, self.ends = self._read(start, end, leading.texts)

    def text(self, i: int) -> str:
        """The time of a data row as the file spells it."""
        cells = self._table.row(self.first_row + i)
        return " ".join(cells[j] for j in self._leading_columns).strip()

    def _columns_in_use(self) -> dict[int, Kind]:
        """Without the dates that tell when a row was revised, or which span was exported."""
        if wanted := self._options.time:
            named = [j for j in columns_named(wanted, self.headers) if j in self.columns]
            if not named:
                choices = (f"time={self.headers[j] or j + 1}" for j in self.columns)
                raise InputError.at(self._table.path, f"no times under {quoted(wanted)}; write {' or '.join(choices)}")
            dates = [j for j in named if self.columns[j] in DATED] or self._dates(self.columns)[:1]
            clocks = [j + 1 for j in named if self.columns.get(j + 1, Kind.RANGE) not in DATED]
            return {j: self.columns[j] for j in sorted({*named, *dates, *clocks})}
        used = {j: kind for j, kind in self.columns.items() if not words.REVISION.search(words.of(self.headers[j]))}
        if not self._dates(used):
            first = self._dates(self.columns)[0]
            header, texts = (
                self.headers[first],
                self._table.column(first, self.first_row, self.first_row + _SAMPLE_ROWS),
            )
            if len(set(texts)) > 0.9 * len(texts):  # loggers name the time of each value "created" or "updated"
                return self.columns
            raise self._table.error(
                self.first_row,
                f"the only dates stand under {quoted(header)}, which does not name the time of the values; "
                f"if it is that time, {self._options.advice(f'time={header}')}",
            )
        if len(self._dates(used)) > 1:
            constant = [j for j in self._dates(used) if len(set(self._table.column(j, self.first_row)) - {""}) < 2]
            if len(constant) < len(self._dates(used)):
                return {j: kind for j, kind in used.items() if j not in constant or self._has_clock(j)}
        return used

    def _has_clock(self, j: int) -> bool:
        return self.columns.get(j + 1) in (Kind.CLOCK, Kind.CLOCK_RANGE)

    @staticmethod
    def _dates(columns: dict[int, Kind]) -> list[int]:
        return [j for j, kind in columns.items() if kind in DATED]

    def _best(self, moments: list[_Moment]) -> _Moment | None:
        """The finest times. Of those that are as fine, the ones whose zone is known, or else the local ones."""
        finest = max(map(_variety, moments), default=0)
        return max(
            (moment for moment in moments if _variety(moment) >= 0.9 * finest),
            key=lambda moment: (
                bool(self._zone_of(moment) or re.search(r":\d\d ?(?:Z|[-+]\d\d:?\d\d)$", moment.texts[0])),
                bool(words.LOCAL.search(words.of(moment.header))) and not self._zone_of(moment),
            ),
            default=None,
        )

    def _zone_of(self, moment: _Moment) -> str | None:
        return header_zone(moment.header) or title_zone([text for _, text in self.titles], moment.header)

    def _moments(self, columns: dict[int, Kind]) -> list[_Moment]:
        moments = []
        dates = self._dates(columns)
        cells = {j: self._table.column(j, self.first_row) for j in columns}
        for j, kind in columns.items():
            header = self.headers[j]
            if kind is Kind.TIMESTAMP:
                moments.append(_Moment(cells[j], (j,), header, _says_end(header)))
            elif kind is Kind.RANGE:
                starts, ends = _halves([RANGE.split(text, maxsplit=1) for text in cells[j]])
                dated = not CLOCK.fullmatch(ends[0])
                moments += [_Moment(starts, (j,), header, False), _Moment(ends, (j,), header, True, dated)]
        for j, kind in columns.items():
            if j in dates:
                continue
            alike = [k for k in dates if _says_end(self.headers[k]) == _says_end(self.headers[j])] or dates
            date = max((k for k in alike if k < j), default=alike[0])
            codes, days = self._table.distinct(date, self.first_row)
            prefix = np.array([re.sub(r"[ T]00:00(:00)?$", "", day) + " " for day in days], dtype=object)[codes]
            if any(":" in day for day in prefix[:2]):
                continue  # the timestamps have their own time of day, so this is a duration or a repetition
            header = f"{self.headers[date]} {self.headers[j]}"
            moments = [moment for moment in moments if moment.texts is not cells[date]]
            if kind is Kind.CLOCK_RANGE:
                matches = map(CLOCK_RANGE.fullmatch, cells[j])
                starts, ends = _halves([list(match.groups()) if match else ["?"] for match in matches])
                moments += [
                    _Moment(prefix + starts, (date, j), header, False),
                    _Moment(prefix + ends, (date, j), header, True),
                ]
            else:
                clocks: Texts = np.where(cells[j] == "", "?", cells[j])  # an empty cell is not midnight
                moments.append(_Moment(prefix + clocks, (date, j), header, _says_end(header)))
        return moments

    def _with_zone_column(self, moments: list[_Moment]) -> tuple[list[_Moment], str | None]:
        """A column of offsets joins the timestamps; one that names a single region gives their zone."""
        columns = [] if self._options.zone else [j for j in range(len(self.headers[:40])) if self._holds_zones(j)]
        if not columns:
            return moments, None
        zones = {j: self._table.column(j, self.first_row) for j in columns}
        for j, texts in zones.items():
            if "/" in texts[0] and set(texts) <= {texts[0], ""} and (zone := header_zone(texts[0])):
                return moments, zone
            if texts[0] and not read_timestamps([f"2000-01-01 00:00 {texts[0]}"], str).readable[0]:
                remedy = self._options.advice("zone=UTC", "zone=local")
                raise self._table.error(
                    self.first_row, f"write the column {quoted(self.headers[j])} like +01:00 or CET, or {remedy}"
                )
        # A start and an end may each have their own.
        own = (next((j for j in columns if j > moment.columns[-1]), columns[-1]) for moment in moments)
        return [replace(m, texts=m.texts + " " + zones[j]) for m, j in zip(moments, own, strict=True)], None

    def _holds_zones(self, j: int) -> bool:
        if _ZONE_LABEL.fullmatch(self.headers[j]):
            return True
        texts = self._table.column(j, self.first_row, self.first_row + 20)
        return set(texts) <= _SURE_ZONES and bool(len(texts))

    def _read(
        self, start: _Moment | None, end: _Moment | None, texts: Texts
    ) -> tuple[Timestamps | None, Timestamps | None]:
        size = len(texts)

        def where(i: int) -> Where:
            return self._table.place(self.first_row + i % size)

        if start is None or end is None:
            timestamps = _with_midnights_in_order(read_timestamps(texts, where, self._options))
            return (timestamps, None) if start else (None, timestamps)
        if end.has_date:
            both = read_timestamps(np.concatenate([start.texts, end.texts]), where, self._options)
            starts, ends = (
                Timestamps(both.clock[part], both.offset[part]) for part in (slice(size), slice(size, None))
            )
        else:
            starts = read_timestamps(start.texts, where, self._options)
            ends = read_timestamps("1970-01-01 " + end.texts, where)
            ends.clock[:] = np.where(starts.readable & ends.readable, starts.clock // DAY * DAY + ends.clock, MISSING)
        same_date = starts.readable & ends.readable & (starts.clock // DAY == ends.clock // DAY)
        same_date &= starts.offset == ends.offset
        ends.clock[same_date & (ends.clock < starts.clock - 60 * MINUTE)] += DAY  # 22:00 to 06:00
        return starts, ends


def _variety(moment: _Moment) -> int:
    return len(set(moment.texts[:_SAMPLE_ROWS]))


def _halves(parts: list[list[str]]) -> tuple[Texts, Texts]:
    first = np.array([part[0].strip() for part in parts], dtype=object)
    return first, np.array([part[1].strip() if len(part) > 1 else "?" for part in parts], dtype=object)


def _says_end(header: str) -> bool:
    return bool(words.END.search(words.of(header))) and not words.START.search(words.of(header))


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
