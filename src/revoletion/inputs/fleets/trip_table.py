"""The rows and times of a list of trips, duties or charging sessions."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Indices, Mask, TimeAxis
from revoletion.common.warnings import warn
from revoletion.inputs.fleets.durations import read_durations
from revoletion.inputs.fleets.trip_headers import SESSIONS, Headers, Layout
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.time_columns import header_zone
from revoletion.inputs.series.timestamps import (
    DAY,
    MISSING,
    SECOND,
    Timestamps,
    local_label,
    looks_like_timestamp,
    read_timestamps,
    why_no_time,
)
from revoletion.inputs.series.zones import standard_zone, title_zone
from revoletion.inputs.tables.cells import folded, quoted
from revoletion.inputs.tables.named_columns import warn_of_unknown_columns
from revoletion.inputs.tables.options import SITE_ZONE, FileOptions, parse_zone, split_reference
from revoletion.inputs.tables.table import Texts, read_table

_OPTIONS = ("column", "unit", "zone", "where", "sheet", "decimal", "dates")
_CLOCK = re.compile(r"(\d\d?)[:h.]([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)? *(?:([ap])\.?m\.?|uhr|h)?", re.IGNORECASE)
_MARK_BEFORE_TIME = re.compile(r"(?<=\d[./]\d{4})(?:\.| - |-)(?=\d\d?:\d\d)")  # 15.02.2024.13:00
_MIDNIGHT = re.compile(r"[ T]00:00(?::00)?$")
_AMERICAN_ZONES = {"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_NO_TIME = ("", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none")
_SAMPLE_ROWS = 200
_IDLE_DAYS = 7  # without any row at either end of a run, before that earns a warning


@dataclass(frozen=True)
class Times:
    """The start and end of each row, in nanoseconds: UTC where it is `dated`, else on the clock from midnight."""

    starts: Indices
    ends: Indices
    dated: Mask
    zones: Texts  # of each row's start
    faults: dict[int, str]  # by row, why its times are of no use; it then has what can be made out of them

    @property
    def sound(self) -> Mask:
        return ~np.isin(np.arange(len(self.starts)), list(self.faults))


class TripTable:
    """A file with one trip, duty or session in each of `rows`. Arrays have one entry for each of them."""

    def __init__(self, path: Path, options: FileOptions, layout: Layout) -> None:
        options.refuse_others(_OPTIONS, path, layout.kind)
        self.path, self.options, self.layout = path, options, layout
        self.table = table = read_table(path, options)
        self.headers = Headers(table, layout, options)
        first = self.headers.row + 1
        self._start, self._start_date = self._time_columns(is_end=False)
        # An end may be a count of seconds, but "End location" is none.
        has_end = any(self._form(j) != "other" or self._is_count(j) for j in self.headers.side(is_end=True))
        self._duration = None if has_end else self.headers.one("duration")
        self._end, self._end_date = self._time_columns(is_end=self._duration is None)
        starts, ends = (table.column(j, first) for j in (self._start, self._end))
        # Totals and remarks have no times, and joined files repeat their header.
        timed = np.array([bool(re.search(r"\d", text)) for text in starts], dtype=bool) | (ends != "")
        timed &= starts != self.headers.texts[self._start]
        timed[:1] &= not all(re.search(r"(?i)hh|yy|jj", text) for text in starts[:1])  # a row of units and formats
        if not timed.any():
            raise table.error(self.headers.row, f"there are no {layout.plural} below the header")
        self._notes = range(first + int(np.flatnonzero(timed)[-1]) + 1, len(table))[:_SAMPLE_ROWS]
        self.rows = np.flatnonzero(timed & table.rows_where(options, self.headers.texts, first)) + first
        is_open = np.array([text.casefold() in _NO_TIME for text in ends[self.rows - first]], dtype=bool)
        if layout is SESSIONS and is_open.any() and not is_open.all():  # still plugged in when the file was exported
            place = table.place(self.rows[is_open][0])
            warn("sessions_left_out", "sessions without a plug-out are left out, %d in all", is_open.sum(), where=place)
            self.rows = self.rows[~is_open]
        if not len(self.rows):
            raise InputError.at(path, f"where= leaves no {layout.plural}")
        self.unit_row = None if timed[0] else table.row(first)
        self._warn_of_unknown_columns()
        self._times: dict[str, Times] = {}

    @classmethod
    def load(cls, folder: InputFolder, reference: str, subfolder: str, layout: Layout) -> "TripTable":
        name, options = split_reference(folder, reference, subfolder)
        path = folder.find(name, subfolder)
        return folder.cached((layout, path, options), lambda: cls(path, options, layout))

    def _warn_of_unknown_columns(self) -> None:
        """Only in a typed table, which has the manual's headers or is a roster. Exports have many of no concern."""
        headers, layout = self.headers, self.layout
        has_own_names = [headers.texts[j].casefold() for j in (self._start, self._end)] == [layout.start, layout.end]
        is_roster = self._start_date is None and self._form(self._start) == "clock"
        is_roster &= "_" not in headers.texts[self._start] or bool(headers.all("days"))  # start_time is a program's
        if layout is not SESSIONS and (has_own_names or is_roster):
            unread = headers.without_role() - {self._start, self._end, self._start_date, self._end_date}
            known = [*layout.columns.split(", "), *layout.optional]
            warn_of_unknown_columns(self.table, headers.row, sorted(unread), known)

    def places(self) -> tuple[Texts, Texts] | None:
        """Where each row begins and ends, if the file says."""
        sides = [[j for j in self.headers.all(role) if self._is_place(j)] for role in ("origin", "destination")]
        if not all(sides):
            return None
        origins, destinations = (np.array(list(map(folded, self.texts(own[0]))), dtype=object) for own in sides)
        return origins, destinations

    def _is_place(self, j: int) -> bool:
        return j not in (self._start, self._end) and self._form(j) == "other"

    @cached_property
    def titles(self) -> list[list[str]]:
        """With the notes below the last row."""
        return [self.table.row(i) for i in (*range(self.headers.row), *self._notes)]

    @property
    def names_zone(self) -> bool:
        return set(self._zones(False, SITE_ZONE)) != {SITE_ZONE}

    def picked(self, role: str) -> int | None:
        """The column that the user has named for the main amount, and not to settle another column's role."""
        others = self.headers.rivals(but=role) | {self._start, self._end}
        return self.headers.only([j for j in self.headers.named if j not in others], role)

    def texts(self, j: int) -> Texts:
        return self.table.column(j)[self.rows]

    def time_columns(self) -> list[tuple[str, str]]:
        """The start and the end, each with the headers that it is read from."""
        sides = {self.layout.start: (self._start_date, self._start), self.layout.end: (self._end_date, self._end)}
        if self._duration is not None:
            sides[self.layout.end] = (self._start, self._duration)
        return [
            (side, " and ".join(quoted(self.headers.texts[j]) for j in own if j is not None))
            for side, own in sides.items()
        ]

    def error(self, k: int, cause: str) -> InputError:
        return self.table.error(self.rows[k], cause)

    def times(self, site_zone: str) -> Times:
        if site_zone not in self._times:
            self._times[site_zone] = self._read_times(site_zone)
        return self._times[site_zone]

    def dated_times(self, site_zone: str) -> Times:
        times = self.times(site_zone)
        for k in np.flatnonzero(~times.dated)[:1]:
            text = quoted(self.texts(self._start)[k])
            raise self.error(
                k,
                f"{self.layout.start}: {text} is not a date and time; add a column 'date', or repeat the rows every "
                "day with data_source duties",
            )
        return times

    def within(self, axis: TimeAxis) -> Mask:
        """The dated rows that reach into the run. It is an error if the file is of another time."""
        times = self.times(axis.zone)
        sound = times.sound & (times.ends >= times.starts)
        first, last = axis.start.value, axis.end.value
        # A faulty row may reach into the run if one of its times lies there, or its start shortly before.
        longest = (times.ends - times.starts)[sound].max(initial=0)
        near = (times.starts >= first - longest) & (times.starts < last)
        near |= (times.ends > first) & (np.maximum(times.starts, times.ends) < last)
        near |= ~times.sound & (times.starts < first) & (times.ends > first)
        for k in (k for k in sorted(times.faults) if near[k] or not times.dated.all()):
            raise self.error(k, times.faults[k])
        if times.dated.all() and sound.any():
            self._check_span(times.starts[sound].min(), times.ends[sound].max(), axis)
        reaches = (times.starts < last) & ((times.ends > first) | (times.starts == first))
        within = times.dated & np.where(sound, reaches, near)
        self.warn_of_faults(times.dated & ~sound & ~near, axis.zone, "lie outside the run")
        self.table.refuse_split_numbers(self.rows[within | ~times.dated], self.headers.texts)
        return within

    def warn_of_faults(self, faulty: Mask, zone: str, outcome: str) -> None:
        for k in np.flatnonzero(faulty)[:1].tolist():
            cause = self.times(zone).faults.get(k) or self._why_reversed(k, zone)
            place = self.table.place(self.rows[k])
            warn("faulty_rows", "%s. Such rows, %d in all, %s", cause, faulty.sum(), outcome, where=place)

    def refuse_reversed(self, needed: Mask, zone: str) -> None:
        times = self.times(zone)
        for k in np.flatnonzero(needed & (times.ends <= times.starts))[:1]:
            raise self.error(k, self._why_reversed(k, zone))

    def _why_reversed(self, k: int, zone: str) -> str:
        times = self.times(zone)
        end, start = (
            local_label(at[k], zone) if times.dated[k] else _clock_label(at[k]) for at in (times.ends, times.starts)
        )
        return f"the {self.layout.end}, {end}, is not after the {self.layout.start}, {start}"

    def _check_span(self, first: int, last: int, axis: TimeAxis) -> None:
        message = (
            f"{self.path}: the {self.layout.plural} cover {local_label(first, axis.zone)} to "
            f"{local_label(last, axis.zone)}, but the run needs {axis.label(0)} to {axis.label(axis.steps)}"
        )
        if first >= axis.end.value or last < axis.start.value:
            raise InputError(message)
        if max(first - axis.start.value, axis.end.value - last) > _IDLE_DAYS * DAY:
            warn("trips_end_early", "%s; the vehicles are idle for the rest", message)

    def _form(self, j: int) -> str:
        """What most of a column's first cells are: `timestamp`, `date`, `clock` or `other`."""
        first = self.headers.row + 1
        cells = [_tidy(text) for text in self.table.column(j, first, first + _SAMPLE_ROWS) if text]
        forms = Counter(map(_form, cells))
        if 2 * forms.pop("other", 0) > len(cells) or not forms:
            return "other"
        return "timestamp" if forms["timestamp"] else forms.most_common(1)[0][0]

    def _is_count(self, j: int) -> bool:
        return bool(re.fullmatch(r"\d{10}|\d{13}", "".join(self.table.column(j, self.headers.row + 1)[:1])))

    def _time_columns(self, is_end: bool) -> tuple[int, int | None]:
        """The column with the time of day, and the one with its date if that stands apart."""
        headers, name = self.headers, self.layout.end if is_end else self.layout.start
        forms = {j: self._form(j) for j in headers.side(is_end)}
        dates = [j for j, form in forms.items() if form == "date"]
        timed = [j for j, form in forms.items() if form in ("timestamp", "clock")]
        found = headers.plainest(timed or dates or list(forms), is_end)
        if len(found) > 1 and len(zoned := [j for j in found if header_zone(headers.texts[j])]) == 1:
            found = zoned  # the same time twice, as in UTC and local
        column = headers.only(found, name)
        if column is None:
            raise headers.missing(name)
        shared = (
            []
            if is_end
            else [j for j in headers.all("date") if self._form(j) != "other" or headers.words[j] in ("date", "datum")]
        )
        return column, next((j for j in (*dates, *shared) if j != column), None)

    def _read_times(self, site_zone: str) -> Times:
        count = len(self.rows)
        texts = np.array([_tidy(text) for j in (self._start, self._end) for text in self.texts(j)], dtype=object)
        clocks = np.array([_clock(text) for text in texts], dtype=np.int64)
        start_dates, end_dates = (
            np.full(count, "", dtype=object) if j is None else self.texts(j) for j in (self._start_date, self._end_date)
        )
        # An end with a clock time only is on the day of its start, or on the next.
        follows = (clocks[count:] != MISSING) & (end_dates == "")
        dates = np.concatenate([start_dates, end_dates])
        joined = (clocks != MISSING) & (dates != "")
        texts[joined] = [_MIDNIGHT.sub("", date) for date in dates[joined]]
        stamps = read_timestamps(texts, lambda i: self.table.place(self.rows[i % count]), self.options)
        local = np.where(joined & stamps.readable, stamps.clock + np.where(joined, clocks, 0), stamps.clock)
        dated = (clocks[:count] == MISSING) | joined[:count] | ~follows
        start = np.where(dated, local[:count], clocks[:count])
        end = np.where(dated, start // DAY * DAY, 0) + clocks[count:]
        end = np.where(end < start, end + DAY, end)
        local[count:] = np.where(follows & dated & (start != MISSING), end, local[count:])
        offsets = np.concatenate(
            [stamps.offset[:count], np.where(follows, stamps.offset[:count], stamps.offset[count:])]
        )

        zones = np.concatenate([self._zones(is_end, site_zone) for is_end in (False, True)])
        early, late = np.empty((2, 2 * count), dtype=np.int64)
        for zone in set(zones):
            own = zones == zone
            early[own], late[own] = Timestamps(local[own], offsets[own]).candidates(zone)
        # Databases write the first day of 1970 for a time that they do not know.
        unknown = (local != MISSING) & (np.abs(local) < DAY) & np.tile(dated, 2)
        local[unknown] = early[unknown] = late[unknown] = MISSING
        faulty, faults = np.flatnonzero((early == MISSING) & np.tile(dated, 2)), dict[int, str]()
        for i in sorted(faulty.tolist(), key=lambda i: (i % count, clocks[i] != MISSING)):
            column, j = (self.layout.start, self._start) if i < count else (self.layout.end, self._end)
            text = f"{dates[i] if joined[i] else ''} {self.texts(j)[i % count]}".strip()
            is_skipped = local[i] != MISSING
            remedy = f", or {self.options.advice('zone=UTC', f'zone={standard_zone(zones[i])}')}" if is_skipped else ""
            faults.setdefault(i % count, f"{column}: {why_no_time(text, is_skipped, zones[i], remedy)}")
        early[faulty] = late[faulty] = local[faulty]
        # The repeated hour of autumn is summer time, unless a row would then end too early.
        ends = np.where(early[count:] > early[:count], early[count:], late[count:])
        starts, ends = np.where(dated, early[:count], start), np.where(dated, ends, end)
        if (lasts := self._duration) is not None:
            lengths, wrong = read_durations(self.table, lasts, self.headers.texts[lasts], self.rows, self.options)
            ends, faults = np.where(starts == MISSING, MISSING, starts + lengths), wrong | faults
        if 2 * len(faults) > count:  # it is not some rows, but the file that is not understood
            raise self.error(min(faults), faults[min(faults)])
        return Times(*_placed(starts, ends), dated, zones[:count], faults)

    def _zones(self, is_end: bool, site_zone: str) -> Texts:
        named = (header_zone(self.headers.texts[j]) for j in (self._end if is_end else self._start, self._start))
        in_header = next(filter(None, named), None)
        zone = self.options.zone_or(in_header or title_zone(self.titles), site_zone)
        j = self.headers.zone_column(is_end)
        if j is None or in_header or self.options.zone:
            return np.full(len(self.rows), zone, dtype=object)
        codes, texts = pd.factorize(self.texts(j))
        zones = [_zone(text, site_zone) if text else zone for text in texts]
        if self.headers.words[j] in ("zone", "offset") and not any(
            z for z, text in zip(zones, texts, strict=True) if text
        ):
            return np.full(len(self.rows), zone, dtype=object)  # such as a delivery zone
        for code in (code for code, found in enumerate(zones) if not found):
            advice = self.options.advice("zone=Europe/Berlin", "zone=local")
            raise self.error(int(np.argmax(codes == code)), f"{quoted(texts[code])} is no known time zone; {advice}")
        return np.array(zones, dtype=object)[codes]


def _placed(starts: Indices, ends: Indices) -> tuple[Indices, Indices]:
    """A missing time is the row's other one. A row with neither lies at the row before it and the row after it."""
    starts, ends = np.where(starts == MISSING, ends, starts), np.where(ends == MISSING, starts, ends)
    known, lost = np.flatnonzero(starts != MISSING), np.flatnonzero(starts == MISSING)
    after = np.searchsorted(known, lost)
    starts[lost], ends[lost] = (starts[known[np.clip(k, 0, len(known) - 1)]] for k in (after - 1, after))
    return starts, ends


def _zone(text: str, site_zone: str) -> str | None:
    if hours := _AMERICAN_ZONES.get(text.casefold()):
        return f"UTC{hours:+03}:00"
    try:
        return FileOptions(zone=parse_zone(text)).zone_or(None, site_zone)
    except ValueError:
        return header_zone(text)


def _tidy(text: str) -> str:
    return _MARK_BEFORE_TIME.sub(" ", text)


def _form(text: str) -> str:
    if _clock(text) != MISSING and not re.fullmatch(r"\d+\.\d+", text):
        return "clock"
    if not looks_like_timestamp(text):
        return "other"
    return "timestamp" if re.search(r"\d[:h]\d|[ap]m|uhr", _MIDNIGHT.sub("", text), re.IGNORECASE) else "date"


def _clock(text: str) -> int:
    """Nanoseconds from midnight. Timetables write 25:30 for half past one on the next day."""
    match = _CLOCK.fullmatch(text)
    if not match or int(match[1]) > (12 if match[4] else 47):
        return MISSING
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return (hour * 3600 + int(match[2]) * 60 + int(match[3] or 0)) * SECOND


def _clock_label(clock: int) -> str:
    return "{:02}:{:02}".format(*divmod(clock // SECOND // 60, 60))
