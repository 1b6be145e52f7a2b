"""Dates and ranges of them as people type them: the days on which a fleet is closed, or a duty is valid."""

import datetime
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Mask
from revoletion.common.warnings import caveat
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.timestamps import MISSING, read_timestamps
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.options import NO_OPTIONS, FileOptions, split_reference
from revoletion.inputs.tables.table import read_table
from revoletion.inputs.understood import Understood, note

ACCEPTED = "dates and ranges such as 2025-05-02, 2025-07-24 to 2025-09-06, or without a year 24 Dec to 2 Jan"

_LIKE_A_DATE = re.compile(r"\d\.\d\d?\.|\d[/-]\d\d?[/-]\d|\b\d\d?\.? [^\W\d]{3,} \d{4}")
_ANY_YEAR = 2000  # in which every date exists
_MONTH = r"(?!to\b|bis\b|and\b|und\b|until\b)[^\W\d_]{3,9}"
_DATE = re.compile(
    r"(?<![^\W_])(?:(?P<whole>\d{4}-\d\d?-\d\d?|\d{4}/\d\d?/\d\d?|\d\d?(?P<mark>[./])\d\d?(?P=mark)(?:\d{4}|\d\d)"
    rf"|\d\d?-\d\d?-\d{{4}}|\d{{8}}|\d\d?\.? {_MONTH}\.? \d{{4}}(?!-\d\d-)|{_MONTH} \d\d?,? \d{{4}}(?!-\d\d-))"
    rf"(?:[ T]00:00(?::00)?)?|(?P<yearly>\d\d?\.\d\d?\.|\d\d?\.? {_MONTH}|{_MONTH} \d\d?))(?![^\W_])"
)
_RANGE = re.compile(r"\s*(?:[-–—/]|\.{2,3}|to|until|bis)\s*", re.IGNORECASE)
_ENDING = re.compile(  # a header's words
    r"\b(?:to|until|till|thru|through|ends?|ende|enddat\w+|stop|bis|fin|au|hasta|tot|eind\w*|last(?: da(?:y|te))?$)\b"
)
_LENGTH = re.compile(r"\b(?:days|duration|length|tage|dauer)\b")
_LIST = re.compile(r"""(?:[\s,;+&|\[\](){}'"]|and\b|und\b)*""", re.IGNORECASE)


class Days(NamedTuple):
    """Both ends count. Those without a year come every year, and may reach over New Year."""

    first: datetime.date = datetime.date.min
    last: datetime.date = datetime.date.max
    yearly: bool = False

    def hold(self, dates: pd.DatetimeIndex) -> Mask:
        if not self.yearly:
            days = dates.to_numpy("M8[D]")
            return (days >= np.datetime64(self.first)) & (days <= np.datetime64(self.last))
        own = (dates.month * 100 + dates.day).to_numpy()
        first, last = (day.month * 100 + day.day for day in (self.first, self.last))
        return (own >= first) & (own <= last) if first <= last else (own >= first) | (own <= last)


def any_holds(spans: Iterable[Days], dates: pd.DatetimeIndex) -> Mask:
    return np.logical_or.reduce([np.zeros(len(dates), dtype=bool), *(span.hold(dates) for span in spans)])


class DateReader:
    """Reads texts whose dates decide together whether the day or the month comes first. Faults are ValueErrors."""

    def __init__(self, texts: Iterable[str], source: Path | str, options: FileOptions | None) -> None:
        written = list(dict.fromkeys(_with_year(found) for text in texts for found in _DATE.finditer(text)))
        clocks = read_timestamps(written, lambda _: str(source), options).clock.tolist()
        self._dates = {text: pd.Timestamp(at).date() for text, at in zip(written, clocks, strict=True) if at != MISSING}

    def spans(self, text: str) -> list[Days]:
        """A list of dates and ranges."""
        found, gaps = list(_DATE.finditer(text)), _DATE.sub("\0", text).split("\0")
        spans: list[Days] = []
        for k, gap in enumerate(gaps):
            is_range = 0 < k < len(found) and _RANGE.fullmatch(gap) and not _RANGE.fullmatch(gaps[k - 1])
            if not found or not (is_range or _LIST.fullmatch(gap)):
                raise ValueError(f"cannot read {quoted(text)}; accepted: {ACCEPTED}")
            if is_range:
                spans[-1] = self.between(found[k - 1][0], found[k][0])
            elif k < len(found):
                spans.append(self.between(found[k][0], found[k][0]))
        return spans

    def between(self, first: str, last: str) -> Days:
        """An end that is empty is open."""
        (start, is_yearly), (end, ends_yearly) = self._date(first, Days().first), self._date(last, Days().last)
        if is_yearly != ends_yearly:
            raise ValueError(f"{quoted(first)} to {quoted(last)}: give both ends a year, or neither")
        if end < start and not is_yearly:
            raise ValueError(f"{quoted(first)} to {quoted(last)} ends before it begins")
        return Days(start, end, is_yearly)

    def _date(self, text: str, default: datetime.date) -> tuple[datetime.date, bool]:
        if not text:
            return default, False
        if not (found := _DATE.fullmatch(text)) or _with_year(found) not in self._dates:
            raise ValueError(f"{quoted(text)} is no date; write it like 2025-07-24, or without a year 24 Jul")
        return self._dates[_with_year(found)], bool(found["yearly"])

    def is_date(self, text: str) -> bool:
        return bool((found := _DATE.search(text)) and (found["whole"] or _with_year(found) in self._dates))


def _with_year(found: re.Match[str]) -> str:
    return found["whole"] or f"{found['yearly']} {_ANY_YEAR}"


def load_days(folder: InputFolder, text: str, subfolder: str) -> list[Days]:
    """From a value that lists them, or that names a file of them."""
    if not folder.locate(text.split("#")[0].strip(), subfolder) and not re.search(r"(?i)\.(?:csv|xlsx|txt)\b", text):
        try:
            return DateReader([text], "the dates", None).spans(text)
        except ValueError as error:
            raise InputError(f"{error}. Nor is there a file of that name") from None
    name, options = split_reference(folder, text, subfolder)
    path = folder.find(name, subfolder)
    return folder.cached(("days", path, options), lambda: read_days(path, options))


def read_days(path: Path, options: FileOptions = NO_OPTIONS) -> list[Days]:
    """Each row has a date, a range, or a first and a last date. Other cells may name it."""
    options.refuse_others(("sheet", "dates", "where"), path, "a file of dates")
    table = read_table(path, options)
    rows = {i: table.row(i) for i in np.flatnonzero(table.rows_where(options, table.row(0), 0)).tolist()}
    reader = DateReader((cell for cells in rows.values() for cell in cells), path, options)
    # Beside a date with a year, "1 May" is a name. A cell with digits below or above such dates is one, if faulty.
    starts = [(j, found) for cells in rows.values() for j, cell in enumerate(cells) if (found := _DATE.match(cell))]
    columns = {j for j, found in starts if found["whole"]} or {j for j, found in starts if reader.is_date(found[0])}
    spans, unread, headers, ranges = list[Days](), list[str](), dict[int, str](), 0
    for i, cells in rows.items():
        dated = [cells[j] for j in sorted(columns) if cells[j]]
        if not spans and not any(re.search(r"\d" if table.row_widths[i] > 1 else r"^\d+[-./]", cell) for cell in dated):
            dated = [cell for cell in dated if reader.is_date(cell)]
        if not (spans or dated):
            headers |= {j: cell for j, cell in enumerate(cells) if cell}
        try:
            if cells[0].startswith("#") or not (dated or spans):  # a note, a title or the header
                continue
            if len(dated) not in (1, 2):
                raise ValueError("a row needs one date or range, or a first and a last date")
            spans += reader.spans(dated[0]) if len(dated) == 1 else [reader.between(*dated)]
        except ValueError as error:
            raise table.error(i, str(error)) from None
        ranges += len(dated) == 2
        for j, cell in enumerate(cells):
            is_length = len(dated) == 1 and cell not in ("", "1") and _LENGTH.search(_words(headers.get(j, "")))
            unread += [cell] if j not in columns and (is_length or _LIKE_A_DATE.search(cell)) else []
    if ranges and (ending := headers.get(max(columns))) and not _ENDING.search(_words(ending)):
        text = "%s: each row is read as all days from its first date to that under %s; if that is no last day, "
        caveat("dates_as_ranges", text + "delete its column", path, quoted(ending))
    if unread:
        text = "%s: %s is not read, as its column has no dates with their year; give each row its first and last date"
        caveat("dates_unread", text, path, quoted(unread[0]))
    if not spans:
        raise InputError.at(path, f"no row has a date; accepted: {ACCEPTED}; {table.headers_found()}")
    note(_understood(path, spans))
    return spans


def _words(header: str) -> str:
    """`DateTo` and `date_to` are both `date to`."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))).lower()


def _understood(path: Path, spans: list[Days]) -> Understood:
    yearly, dated = ([span for span in spans if span.yearly is kind] for kind in (True, False))
    first, last = min(span.first for span in dated or yearly), max(span.last for span in dated or yearly)
    dates = pd.date_range(first, last) if dated else pd.date_range(str(_ANY_YEAR + 1), periods=365)
    days = int(any_holds(spans, dates).sum())
    span = f"{first} to {last}" if dated else "every year"
    kind = "dates, for the key closed of a fleet"
    return Understood(str(path), kind, span=span, sum=days, sum_unit="days", details=(("sum", f"{days} days"),))
