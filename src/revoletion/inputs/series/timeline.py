"""The interval of time that each row of a series or a log stands for, and the rows that a run needs."""

import copy

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import HOUR, Indices, Mask, TimeAxis
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series import words
from revoletion.inputs.series.intervals import on_the_minute, other_ends, stated_ends
from revoletion.inputs.series.span import Span
from revoletion.inputs.series.time_columns import TimeColumns
from revoletion.inputs.series.timestamps import DAY, MINUTE, MISSING, Timestamps, local_label, why_no_time
from revoletion.inputs.series.titles import times_in
from revoletion.inputs.series.zones import USUAL_ZONES, standard_zone, zone_of
from revoletion.inputs.tables.cells import parse_number, quoted
from revoletion.inputs.tables.options import NO_OPTIONS, FileOptions, split_reference
from revoletion.inputs.tables.table import Table, read_table

__all__ = ["Span", "TimedFile", "Timeline"]


_SKIPPED_ROWS_CHECKED = 200
_LONGEST_GAP_HOURS = 8784


class Timeline:
    """Sorted intervals in UTC nanoseconds, each with its row of the table."""

    def __init__(self, file: "TimedFile", zone: str, is_series: bool) -> None:
        """Only a series can be recognised as stamped at its ends, have gaps filled, or come from another year."""
        table, columns, options = file.table, file.columns, file.options
        self._table, self._columns, self._options, self._is_series = table, columns, options, is_series
        self.zone = self._zone = zone_of(options, columns.zone, zone)
        timestamps = columns.starts or columns.ends
        assert timestamps is not None
        self._timestamps = timestamps
        if not timestamps.readable.any():
            raise table.error(columns.first_row, why_no_time(columns.text(0), False, zone))
        self.is_local = bool((timestamps.offset[timestamps.readable] == MISSING).any())
        self.end_stamped, self.stamps_in_doubt = _which_stamps(columns, options, is_series)
        self._utc = on_the_minute(
            _ends_in_utc(timestamps, self._zone) if self.end_stamped else timestamps.utc(self._zone)
        )

        known = np.flatnonzero(self._utc != MISSING)
        if not len(known):
            raise table.error(columns.first_row, self._why_skipped(0))
        order = known[np.argsort(self._utc[known], kind="stable")]
        is_first = np.diff(self._utc[order], prepend=self._utc[order[0]] - 1) > 0
        self._rows = order[is_first] + columns.first_row
        self._repeats = order[~is_first] + columns.first_row
        self._repeated = (np.cumsum(is_first) - 1)[~is_first]  # the interval that each of them repeats
        self._starts, self._ends = self._intervals(order[is_first])

    def _intervals(self, order: Indices) -> tuple[Indices, Indices]:
        times = self._utc[order]
        other = times.copy()  # a lone row has no length of its own
        if len(times) > 1:
            local = bool((self._timestamps.offset[order] == MISSING).all())
            other = other_ends(times, self._zone, local, backwards=self.end_stamped)
        if self.end_stamped:
            return other, times
        if ends := self._columns.ends:
            ends = Timestamps(ends.clock[order], ends.offset[order])
            stated = stated_ends(times, self._timestamps.clock[order], ends, self._zone)
            other = np.where(stated == MISSING, other, stated)
        return times, other

    def keeping(self, rows: Mask) -> "Timeline":
        """Only the intervals of the table's rows that are marked."""
        kept, part = rows[self._rows], copy.copy(self)
        part._rows, part._starts, part._ends = self._rows[kept], self._starts[kept], self._ends[kept]
        part._repeats = self._repeats[kept[self._repeated] & rows[self._repeats]]
        part._repeated = (np.cumsum(kept) - 1)[self._repeated[kept[self._repeated] & rows[self._repeats]]]
        return part

    def between_readings(self) -> "Timeline":
        """The intervals from each meter reading to the next, each with the row of the reading that ends it."""
        times = self._ends if self.end_stamped or self._columns.ends else self._starts
        later = np.ones(len(self._table), dtype=bool)
        later[self._rows[0]] = False
        part = self.keeping(later)
        part._starts, part._ends, part.end_stamped, part.stamps_in_doubt = times[:-1], times[1:], True, False
        return part

    def whole(self) -> Span:
        """All rows, with whatever gaps they have."""
        return Span(self._table, self._rows, self._starts, self._ends, self._repeats, self._rows[self._repeated])

    def steps(self) -> str:
        lengths, counts = np.unique(self._ends - self._starts, return_counts=True)
        return " and ".join(f"{step / MINUTE:g}" for step in lengths[counts >= min(24, counts.max())][:3]) + " min"

    def describe(self) -> str:
        """How the times were read, for the run's log."""
        zone = f" in {self._zone} time" if self.is_local else ""
        return f"steps of {self.steps()}, timestamps mark their {'end' if self.end_stamped else 'start'}{zone}"

    def span(self, axis: TimeAxis) -> Span:
        """The rows for a time axis. Faults among them are errors; those elsewhere in the file are ignored.

        Gaps that the option `gaps` allows are left for the caller to fill.
        """
        allowed = round(min(self._options.gaps or 0, _LONGEST_GAP_HOURS) * HOUR.value)
        begin, end = axis.start.value, axis.end.value
        starts, ends = self._starts, self._ends
        if axis.steps == 1 and (starts == ends).all():
            ends = starts + axis.step.value
        self.check_skipped_hour(axis)
        reach = np.maximum.accumulate(ends)
        if starts[0] - allowed > begin or reach[-1] + allowed < end:
            raise self._not_covered(axis, at_start=bool(starts[0] - allowed > begin))
        first = max(int(np.searchsorted(starts, begin, side="right")) - 1, 0)
        stop = max(int(np.searchsorted(starts, end)), 1)
        inside = slice(first, stop)
        last = starts[stop] if stop < len(starts) and ends[stop - 1] < end else ends[stop - 1]
        gaps = np.append(starts[first + 1 : stop], last) - ends[inside]
        for k in np.flatnonzero((gaps < 0) | (gaps > allowed))[:1]:
            raise self._broken(int(first + k), axis.zone, int(gaps.max()))
        repeats = (self._repeated >= first) & (self._repeated < stop)
        originals = self._rows[self._repeated[repeats]]
        return Span(self._table, self._rows[inside], starts[inside], ends[inside], self._repeats[repeats], originals)

    def _not_covered(self, axis: TimeAxis, at_start: bool) -> InputError:
        first, last = (local_label(time, axis.zone) for time in (self._starts[0], self._ends.max()))
        edge = int(self._rows[0 if at_start else -1])
        cause = (
            f"the data covers {first} to {last}, but the run needs {axis.label(0)} to {axis.label(axis.steps)} "
            f"({axis.zone})" + ("; its timestamps were read as the ends of intervals" if self.end_stamped else "")
        )
        for row in (edge - 1, edge + 1):
            if fault := self._unreadable(row):
                return self._table.error(row, f"{fault}. Without this row, {cause}")
        return self._table.error(edge, cause + self._how_to_cover(axis))

    def _how_to_cover(self, axis: TimeAxis) -> str:
        early, late = int(self._starts[0] - axis.start.value), int(axis.end.value - self._ends.max())
        step, short = int(self._ends[0] - self._starts[0]), max(early, late)
        remedies = []
        if not self._options.stamps and not (self._columns.starts and self._columns.ends):
            if self.end_stamped and early <= -step and 0 < late <= step:
                remedies.append(("if its timestamps mark the starts of intervals", "stamps=start"))
            elif not self.end_stamped and early == step:
                remedies.append(("if its timestamps mark the ends of intervals", "stamps=end"))
        if self._is_series and short < 2 * DAY:
            remedies.append(("to fill what is missing", self._gaps_option(short)))
        elif self._is_series and not self._options.year:
            remedies.append(("to use the same dates of another year", "year=any"))
        return f"; {remedies[0][0]}, {self._options.advice(remedies[0][1])}" if remedies else ""

    @staticmethod
    def _gaps_option(length: int) -> str:
        return f"gaps={-(-length // HOUR.value)}"

    def _why_skipped(self, i: int) -> str:
        fitting = self._zones_that_skip(int(self._timestamps.clock[i]))
        remedy = self._options.advice(*(f"zone={zone}" for zone in fitting or ("UTC", standard_zone(self._zone))))
        return why_no_time(self._columns.text(i), True, self._zone, f", or {remedy}")

    def _zones_that_skip(self, clock: int) -> list[str]:
        """Those whose clocks skip an hour near this one, in which the file has no value while it has around it."""
        hours = clock // HOUR.value + np.arange(-3, 4)
        own, first = self._timestamps.clock // HOUR.value, self._columns.first_row
        filled = np.array(
            [any(self._numbers_in(first + int(i)) for i in np.flatnonzero(own == at)[:1]) for at in hours]
        )
        holes = hours[1:-1][~filled[1:-1] & filled[:-2] & filled[2:]]
        times = Timestamps(holes * HOUR.value, np.full(len(holes), MISSING))
        return [zone for zone in USUAL_ZONES if (times.candidates(zone)[0] == MISSING).any()]

    def _broken(self, k: int, zone: str, longest_gap: int) -> InputError:
        """The error for a gap or an overlap after interval k."""
        row, next_row = int(self._rows[k]), int(self._rows[k + 1])
        end, next_start = local_label(self._ends[k], zone), local_label(self._starts[k + 1], zone)
        if self._ends[k] > self._starts[k + 1]:
            return self._table.error(
                next_row, f"the row starts at {next_start}, before line {self._table.line(row)} ends at {end}"
            )
        for neighbour in (row + 1, row - 1) if next_row > row else (row - 1, row + 1):
            if fault := self._unreadable(neighbour):
                return self._table.error(neighbour, f"{fault}. Without this row there is a gap from {end}")
        hour_before, hour_after = (
            pd.Timestamp(int(time), tz=zone).utcoffset()
            for time in (self._ends[k] - 61 * MINUTE, self._starts[k + 1] + 61 * MINUTE)
        )
        remedy = "add the missing rows"
        if hour_before != hour_after and self._starts[k + 1] - self._ends[k] <= 60 * MINUTE:
            zones = ["zone=UTC", f"zone={standard_zone(self._zone)}"] if not self._options.zone else []
            choices = zones + ([self._gaps_option(longest_gap)] if self._is_series else [])
            remedy += "; the clocks change here, so in local time the autumn hour must come twice"
            remedy += (
                f". If the file has another zone or leaves it out, {self._options.advice(*choices)}" if choices else ""
            )
        elif self._is_series:
            remedy += f", or to have them filled, {self._options.advice(self._gaps_option(longest_gap))}"
        return self._table.error(
            next_row, f"a gap from {end} to {next_start}, after line {self._table.line(row)}; {remedy}"
        )

    def _unreadable(self, row: int) -> str | None:
        i = row - self._columns.first_row
        if (
            0 <= i < len(self._utc)
            and not self._timestamps.readable[i]
            and any(map(str.isdigit, self._columns.text(i)))
        ):
            return why_no_time(self._columns.text(i), False, self._zone)
        return None

    def check_skipped_hour(self, axis: TimeAxis | None = None) -> bool:
        """Whether the hour that the clocks skip in spring has values, as if the whole file were not in local time."""
        edges = (axis.start, axis.end) if axis else ()
        begin, end = [time.tz_convert(self._zone).tz_localize(None).value for time in edges] or (0, 0)
        warning, has_values = None, False
        for i in np.flatnonzero(self._timestamps.readable & (self._utc == MISSING))[:_SKIPPED_ROWS_CHECKED]:
            row = int(i) + self._columns.first_row
            if numbers := self._numbers_in(row):
                cause = self._why_skipped(int(i))
                if any(numbers) and begin <= self._timestamps.clock[i] < end:
                    raise self._table.error(row, cause)
                warning = warning or f"{self._table.place(row)}: {cause}"
                has_values |= any(numbers)
        if warning:
            (caveat if has_values else warn)("skipped_hour", "%s", warning)
        return has_values

    def _numbers_in(self, row: int) -> list[float]:
        numbers = []
        for j, cell in enumerate(self._table.row(row)):
            try:
                numbers += [] if j in self._columns.columns else [parse_number(cell)]
            except ValueError:
                continue
        return numbers


class TimedFile:
    """A file with a time in each row, and what the user has stated about it."""

    def __init__(self, table: Table, options: FileOptions = NO_OPTIONS) -> None:
        self.table, self.options = table, options
        self.columns = TimeColumns(table, options)
        self._timelines: dict[tuple[str, bool], Timeline] = {}

    @staticmethod
    def load(folder: InputFolder, reference: str, subfolder: str) -> "TimedFile":
        """A file whose columns have fixed names, such as a fleet's log."""
        name, options = split_reference(folder, reference, subfolder)
        path = folder.find(name, subfolder)
        options.refuse_others(("time", "zone", "stamps", "sheet", "decimal", "dates"), path, "a log")
        return folder.cached(("timed file", path, options), lambda: TimedFile(read_table(path, options), options))

    def keeping(self, data_rows: Mask) -> "TimedFile":
        if data_rows.all():
            return self
        rows = np.flatnonzero(np.append(np.ones(self.columns.first_row, dtype=bool), data_rows))
        return TimedFile(self.table.part(rows), self.options)

    def timeline(self, zone: str, detect_end_stamps: bool) -> Timeline:
        key = zone, detect_end_stamps
        if key not in self._timelines:
            self._timelines[key] = Timeline(self, *key)
        return self._timelines[key]

    def column_name(self, j: int) -> str:
        return f"column {quoted(self.columns.headers[j]) if self.columns.headers[j] else j + 1}"


def _which_stamps(columns: TimeColumns, options: FileOptions, is_series: bool) -> tuple[bool, bool]:
    """Whether the timestamps mark the ends of their intervals, and whether the file casts doubt on that answer."""
    if columns.starts and columns.ends:
        return False, False
    if options.stamps or not columns.starts:
        return options.stamps != "start", False
    if not is_series:
        return False, False
    titles = [words.of(text) for _, text in columns.titles]
    if any(map(words.END_STAMPS.search, titles)):
        return True, False
    if any(map(words.START_STAMPS.search, titles)):
        return False, False
    if words.READING_TIME.search(words.of(columns.header)):
        return True, False
    timestamps = columns.starts
    clock = on_the_minute(timestamps.clock[timestamps.readable])
    first, last = clock.min(), clock.max()
    if last == first or first % DAY != clock[clock > first].min() - first:
        return False, False
    # The data begins one step past midnight. An export of whole UTC days does so too, one hour east of Greenwich.
    if last % DAY == 0:
        return True, bool(timestamps.offset[timestamps.readable][clock.argmin()] == first % DAY)
    if words.START.search(words.of(columns.header)):
        return False, False
    begins_at_midnight = any(first - first % DAY in times_in(text) for _, text in columns.titles)
    return begins_at_midnight, not begins_at_midnight and bool(last - first >= DAY / 2)


def _ends_in_utc(timestamps: Timestamps, zone: str) -> Indices:
    """The last interval before a clock change may be stamped by the old clock: 02:00 in spring, 03:00 in autumn."""
    utc = timestamps.utc(zone)
    by_old_clock = Timestamps(np.where(timestamps.readable, timestamps.clock - 1, MISSING), timestamps.offset).utc(zone)
    comes_twice = pd.Index(utc).duplicated(keep=False)
    return np.where(((utc == MISSING) | comes_twice) & (by_old_clock != MISSING), by_old_clock + 1, utc)
