"""The interval of time that each row of a series or a log stands for, and the rows that a run needs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.messages import get_logger
from revoletion.common.time_axis import HOUR, Array, Indices, Mask, TimeAxis
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.intervals import on_the_minute, other_ends, stated_ends
from revoletion.inputs.series.measures import Unit
from revoletion.inputs.series.time_columns import TimeColumns
from revoletion.inputs.series.timestamps import DAY, MINUTE, MISSING, Timestamps, local_label, why_no_time
from revoletion.inputs.tables.cells import parse_number, quoted
from revoletion.inputs.tables.table import Table, read_table

logger = get_logger(__name__)

_SKIPPED_ROWS_CHECKED = 200
_BRIDGED_SHARE = 1 / 3000  # of a file's rows: two hours in a year


@dataclass(frozen=True)
class Span:
    """The rows that cover a time axis without a gap, in order of time."""

    table: Table
    rows: Indices
    starts: Indices
    ends: Indices
    repeats: Indices  # further rows with the time of one of those
    originals: Indices

    def take(self, values: Array, name: str, why_not: Callable[[int], str]) -> Array:
        """The span's part of a column that has a value, or NaN, for every row of the table."""
        taken = values[self.rows]
        self.refuse(np.isnan(taken), lambda row: f"{name}: {why_not(row)}")
        for k in np.flatnonzero(values[self.repeats] != values[self.originals])[:1]:
            raise self.table.error(
                self.repeats[k],
                f"{name}: the same time as line {self.table.line(self.originals[k])}, but another value; "
                "delete the wrong row",
            )
        return taken

    def numbers(self, j: int, name: str, *, bridge_lone_blanks: bool = False) -> Array:
        rows = np.concatenate([self.rows, self.repeats])
        first, stop = int(rows.min()), int(rows.max()) + 1
        values = np.full(len(self.table), np.nan)
        values[first:stop] = self.table.numbers(j, first, stop)
        if bridge_lone_blanks:
            self._bridge_lone_blanks(values, j, name)
        return self.take(values, name, lambda row: self.table.why_no_number(row, j))

    def _bridge_lone_blanks(self, values: Array, j: int, name: str) -> None:
        """A year of exchange prices often lacks a stray hour. So few cannot move a result, and the price is held."""
        missing = np.flatnonzero(np.isnan(values[self.rows]))
        if not 0 < len(missing) <= len(self.table) * _BRIDGED_SHARE:
            return
        is_lone = (np.diff(missing, prepend=-1) > 1).all() and ((self.ends - self.starts)[missing] <= HOUR.value).all()
        if is_lone and not any(self.table.row(row)[j] for row in self.rows[missing]):
            values[self.rows[missing]] = values[self.rows[missing - 1]]
            lines = ", ".join(str(self.table.line(row)) for row in self.rows[missing])
            logger.warning("%s, line %s: %s is empty; the value before is held", self.table.path, lines, name)

    def in_product_units(self, values: Array, j: int, unit: Unit) -> Array:
        if unit.is_percent:  # cells with a percent sign of their own are converted already
            signed = np.array([text.endswith("%") for text in self.table.column(j)[self.rows]])
            return np.where(signed, values, unit.convert(values))
        converted = unit.convert(values)
        return converted / ((self.ends - self.starts) / HOUR.value) if unit.per_interval else converted

    def refuse(self, wrong: Mask, cause: Callable[[int], str]) -> None:
        """Raise an error for the first of the span's rows that is marked as wrong."""
        if wrong.any():
            row, others = int(self.rows[wrong.argmax()]), int(wrong.sum()) - 1
            raise self.table.error(row, cause(row) + (f" ({others:,} more such rows follow)" if others else ""))


class Timeline:
    """Sorted intervals in UTC nanoseconds, each with its row of the table."""

    def __init__(self, table: Table, columns: TimeColumns, zone: str, detect_end_stamps: bool) -> None:
        self._table, self._columns, self._zone = table, columns, columns.zone or zone
        timestamps = columns.starts or columns.ends
        assert timestamps is not None
        self._timestamps = timestamps
        if not timestamps.readable.any():
            raise table.error(columns.first_row, why_no_time(columns.texts[0], False, zone))
        self.end_stamped = columns.starts is None or (
            detect_end_stamps and columns.ends is None and _runs_to_midnight(timestamps)
        )
        self._utc = on_the_minute(
            _ends_in_utc(timestamps, self._zone) if self.end_stamped else timestamps.utc(self._zone)
        )

        known = np.flatnonzero(self._utc != MISSING)
        if not len(known):
            raise table.error(columns.first_row, why_no_time(columns.texts[0], True, self._zone))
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

    def describe(self) -> str:
        """How the times were read, for the run's log."""
        lengths, counts = np.unique(self._ends - self._starts, return_counts=True)
        steps = lengths[counts >= min(24, counts.max())][:3]
        local = (self._timestamps.offset[self._timestamps.readable] == MISSING).any()
        return (
            f"steps of {' and '.join(f'{step / MINUTE:g}' for step in steps)} min, "
            f"stamped at their {'end' if self.end_stamped else 'start'}" + (f" in {self._zone} time" if local else "")
        )

    def span(self, axis: TimeAxis) -> Span:
        """The rows for a time axis. Faults among them are errors; those elsewhere in the file are ignored."""
        begin, end = axis.start.value, axis.end.value
        starts, ends = self._starts, self._ends
        if axis.steps == 1 and (starts == ends).all():
            ends = starts + axis.step.value
        self._check_skipped_hour(axis)
        reach = np.maximum.accumulate(ends)
        if starts[0] > begin or reach[-1] < end:
            raise self._not_covered(axis, at_start=bool(starts[0] > begin))
        first, stop = np.searchsorted(starts, begin, side="right") - 1, np.searchsorted(starts, end)
        inside = slice(first, stop)
        following = np.append(starts[first + 1 : stop], max(end, ends[stop - 1]))
        for k in np.flatnonzero(ends[inside] != following)[:1]:
            raise self._broken(int(first + k), axis.zone)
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
        return self._table.error(edge, cause)

    def _broken(self, k: int, zone: str) -> InputError:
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
            remedy += "; the clocks change here, so in local time the autumn hour must come twice"
        return self._table.error(
            next_row, f"a gap from {end} to {next_start}, after line {self._table.line(row)}; {remedy}"
        )

    def _unreadable(self, row: int) -> str | None:
        i = row - self._columns.first_row
        if (
            0 <= i < len(self._utc)
            and not self._timestamps.readable[i]
            and any(map(str.isdigit, self._columns.texts[i]))
        ):
            return why_no_time(self._columns.texts[i], False, self._zone)
        return None

    def _check_skipped_hour(self, axis: TimeAxis) -> None:
        """Values for the hour that the clocks skip in spring suggest that the whole file is not in local time."""
        begin, end = (time.tz_convert(self._zone).tz_localize(None).value for time in (axis.start, axis.end))
        warning = None
        for i in np.flatnonzero(self._timestamps.readable & (self._utc == MISSING))[:_SKIPPED_ROWS_CHECKED]:
            row = int(i) + self._columns.first_row
            if numbers := self._numbers_in(row):
                cause = why_no_time(self._columns.texts[i], True, self._zone)
                if any(numbers) and begin <= self._timestamps.clock[i] < end:
                    raise self._table.error(row, cause)
                warning = warning or f"{self._table.place(row)}: {cause}"
        if warning:
            logger.warning("%s", warning)

    def _numbers_in(self, row: int) -> list[float]:
        numbers = []
        for j, cell in enumerate(self._table.row(row)):
            try:
                numbers += [] if j in self._columns.columns else [parse_number(cell)]
            except ValueError:
                continue
        return numbers


class TimedFile:
    """A file with a time in each row."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns = TimeColumns(table)
        self._timelines: dict[tuple[str, bool], Timeline] = {}

    @staticmethod
    def load(folder: InputFolder, name: str, subfolder: str) -> "TimedFile":
        path = folder.find(name, subfolder)
        return folder.cached(("timed file", path), lambda: TimedFile(read_table(path)))

    def timeline(self, zone: str, detect_end_stamps: bool) -> Timeline:
        key = zone, detect_end_stamps
        if key not in self._timelines:
            self._timelines[key] = Timeline(self.table, self.columns, *key)
        return self._timelines[key]

    def column_name(self, j: int) -> str:
        return f"column {quoted(self.columns.headers[j]) if self.columns.headers[j] else j + 1}"


def _runs_to_midnight(timestamps: Timestamps) -> bool:
    """Whether whole days run from one step past midnight to midnight."""
    clock = on_the_minute(timestamps.clock[timestamps.readable])
    first, last = clock.min(), clock.max()
    return bool(last > first and last % DAY == 0 and first % DAY == clock[clock > first].min() - first)


def _ends_in_utc(timestamps: Timestamps, zone: str) -> Indices:
    """The last interval before a clock change may be stamped by the old clock: 02:00 in spring, 03:00 in autumn."""
    utc = timestamps.utc(zone)
    by_old_clock = Timestamps(np.where(timestamps.readable, timestamps.clock - 1, MISSING), timestamps.offset).utc(zone)
    comes_twice = pd.Index(utc).duplicated(keep=False)
    return np.where(((utc == MISSING) | comes_twice) & (by_old_clock != MISSING), by_old_clock + 1, utc)
