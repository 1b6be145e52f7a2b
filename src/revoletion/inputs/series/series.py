"""One series of a file as it is understood: find the table, reshape it, pick the column, read times and unit."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import HOUR, Array, TimeAxis
from revoletion.common.warnings import logger, report, warn
from revoletion.inputs.series.date_parts import with_dates, with_hours
from revoletion.inputs.series.gaps import Intervals, filled, gaps_in, report_filled
from revoletion.inputs.series.measures import Quantity, Unit, unit_if_any
from revoletion.inputs.series.omissions import (
    with_dates_filled_down,
    with_header,
    with_minutes,
    with_notes_on_top,
    with_units_apart,
)
from revoletion.inputs.series.other_years import source_times, unbroken_parts
from revoletion.inputs.series.parts import one_register, one_table, selected_rows
from revoletion.inputs.series.readings import are_readings, rises_between, stray_readings
from revoletion.inputs.series.resample import onto_axis
from revoletion.inputs.series.shapes import reshaped
from revoletion.inputs.series.span import Span
from revoletion.inputs.series.timeline import TimedFile
from revoletion.inputs.series.timestamps import MISSING, local_label
from revoletion.inputs.series.units import find_unit
from revoletion.inputs.series.value_columns import pick_columns
from revoletion.inputs.series.yearless import with_a_year
from revoletion.inputs.series.zones import standard_zone
from revoletion.inputs.tables.cells import columns_named, folded
from revoletion.inputs.tables.options import SITE_ZONE, FileOptions
from revoletion.inputs.tables.table import Table

WEATHER = (Quantity.POWER_SPEC, Quantity.TEMPERATURE, Quantity.SPEED)
_NO_MEASUREMENT = (-999.0, -9999.0, -999.9, -99.9)  # as weather stations write it
_NO_YEAR = "without a year or clock changes; the year shown is a stand-in"
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def timed_file(table: Table, options: FileOptions, zone: str) -> tuple[TimedFile, str]:
    """The file with one time in each row, and the name of the shape that it had if that was another."""
    table = with_header(with_notes_on_top(with_minutes(table)))
    if typical := with_a_year(table, options):
        return timed_file(typical, options, standard_zone(zone))[0], _NO_YEAR
    plain, shape = reshaped(with_dates_filled_down(with_dates(table)), options, zone)
    if not shape:
        plain, options = one_table(with_units_apart(plain), options)
        numbered = with_hours(plain, options, zone)
        plain, shape = numbered, "a date and the number of the interval" if numbered is not plain else ""
    file = TimedFile(plain, options)
    if shape and options.column and not columns_named(options.column, file.columns.headers):
        # Where the times run across, what would be a column's header is a row's label.
        labels = (plain.distinct(j, file.columns.first_row)[1] for j in range(plain.width))
        if any(folded(options.column) in folded(text) for texts in labels for text in texts):
            file = TimedFile(plain, replace(options, column=None, where=(*options.where, ("", options.column))))
    return file, shape


class Series:
    """`preferred` is the header to take from a file with several if the user has named none."""

    def __init__(self, file: TimedFile, shape: str, zone: str, quantity: Quantity, preferred: str | None) -> None:
        self.shape, self.site_zone, self.quantity = shape, zone, quantity
        file = selected_rows(file, quantity)
        self.columns = pick_columns(file, quantity, preferred)
        self.column = j = self.columns[0]
        file = _with_decimal_comma(file, j)
        self.file, self.labels = one_register(file, j, quantity)
        self.options = self.file.options
        self.name = " plus ".join(self.file.column_name(k) for k in self.columns)
        self.place = f"{file.table.path}, {self.name}"

        self.timeline = self.file.timeline(standard_zone(zone) if shape == _NO_YEAR else zone, detect_end_stamps=True)
        self._raw = self._numbers()
        rows = self.timeline.whole().rows
        known = rows[~np.isnan(self._raw[rows])]
        self.unit, self.unit_source = find_unit(self.file, j, known if len(known) else rows, quantity)
        for k in self.columns[1:]:
            other, _ = find_unit(self.file, k, known if len(known) else rows, quantity)
            if (other.factor, other.per_interval) != (self.unit.factor, self.unit.per_interval):
                raise InputError.at(self.place, "columns that are added up need the same unit")
        self.cumulative = self.options.cumulative
        if self.cumulative is None:
            counts_energy = quantity is Quantity.POWER or self.unit.per_interval
            self.cumulative = counts_energy and are_readings(self._raw[known], file.columns.headers[j], self.unit)
        self._amounts = self._raw
        if self.cumulative:
            self._count_between_readings()
        if self.options.gaps and not np.isnan(self._amounts[rows]).all():
            self.timeline = self.timeline.keeping(~np.isnan(self._amounts))

    def _numbers(self) -> Array:
        """A number or NaN for each row of the table."""
        table = self.file.table
        columns = np.array([table.numbers(j) for j in self.columns])
        if self.quantity in WEATHER:
            columns[np.isin(columns, _NO_MEASUREMENT)] = np.nan
        if len(columns) > 1:
            # Of the columns for the periods of a tariff, those that do not apply may be empty.
            empty = np.array([table.column(j) == "" for j in self.columns])
            columns[empty & ~empty.all(axis=0)] = 0
        return columns.sum(axis=0)

    def _count_between_readings(self) -> None:
        if self.quantity is not Quantity.POWER and not self.unit.per_interval:
            raise InputError.at(self.place, "only an energy can be cumulative; leave cumulative= out")
        if self.unit.name and not self.unit.per_interval:
            remedy = "write unit=kWh" if self.options.unit else self.options.advice("unit=kWh")
            raise InputError.at(self.place, f"meter readings are an energy, not {self.unit.name}; {remedy}")
        self.unit = self.unit if self.unit.name else Unit(per_interval=True)
        usable = ~np.isnan(self._raw)
        rows = self.timeline.keeping(usable).whole().rows
        if len(strays := rows[stray_readings(self._raw[rows])]):
            usable[strays] = False
            warn(
                "stray_readings",
                "the reading %g lies far off the counter's course; such readings, %d in all, are left out",
                *(self._raw[strays[0]], len(strays)),
                where=self.file.table.place(strays[0]),
            )
        readings = self.timeline.keeping(usable)
        if len(rows := readings.whole().rows) < 2:
            raise InputError.at(self.place, "it takes two meter readings to give an energy")
        self.timeline = readings.between_readings()
        self._amounts = np.full(len(self._raw), np.nan)
        self._amounts[rows[1:]] = rises_between(self._raw[rows], self.timeline.whole().ends, self.timeline.zone)

    @cached_property
    def whole(self) -> Intervals:
        """All intervals that have a value."""
        span = self.timeline.whole()
        with np.errstate(divide="ignore", invalid="ignore"):  # a lone row has no length
            values = span.in_product_units(self._amounts[span.rows], self.column, self.unit)
        known = np.isfinite(values)
        return Intervals(span.starts[known], span.ends[known], values[known])

    def check_whole(self) -> None:
        """Refuse what no run could get past, and warn of what would stop a run over all of the file."""
        span, table = self.timeline.whole(), self.file.table
        unreadable = [row for row in span.rows[np.isnan(self._raw[span.rows])][:1000] if self._is_ambiguous(row)]
        if unreadable or np.isnan(self._raw[span.rows]).all():
            row = int((unreadable or span.rows)[0])
            raise table.error(row, f"{self.name}: {self._why_no_number(row)}{self._remedy(span, row)}")
        try:
            if self.file.columns.headers[self.column]:
                table.refuse_split_numbers(span.rows, self.file.columns.headers)
            if not self.timeline.check_skipped_hour():  # which would also explain a time that comes twice
                span.take(np.nan_to_num(self._raw), self.name, str)
        except InputError as error:
            report(error.messages[0])

    def on_axis(self, axis: TimeAxis) -> Array:
        """The mean of each step, in the product's unit."""
        parts = self._parts_for(axis)
        gaps = sorted({gap for part in parts for gap in self._gaps(part)})
        values = np.concatenate([onto_axis(*self._intervals(part), part) for part in parts])
        if gaps:
            report_filled(self.place, gaps, axis)
        return values

    def _gaps(self, axis: TimeAxis) -> list[tuple[int, int]]:
        return gaps_in(self.whole, axis.start.value, axis.end.value) if self.options.gaps else []

    def _parts_for(self, axis: TimeAxis) -> list[TimeAxis]:
        """The stretches of the file that the run takes, one after another."""
        if not self.options.year or not len(self.whole.starts):
            return [axis]
        begin, end = int(self.whole.starts[0]), int(self.whole.ends.max())
        by_weekday, clock = self.quantity is Quantity.POWER, None if self.quantity in WEATHER else axis.zone
        if self.shape == _NO_YEAR:
            names_zone = self.file.columns.zone or self.options.zone not in (None, SITE_ZONE)
            if by_weekday:
                warn("year_assumed", "the file names no year, so its weekdays may not be the run's", where=self.place)
            by_weekday, clock = False, None if names_zone or not clock else self.timeline.zone
        sources = source_times(axis, begin, end, clock, by_weekday)
        if (sources == MISSING).any() and self.options.gaps:
            margin = round(min(self.options.gaps, 48) * HOUR.value)
            wider = source_times(axis, begin - margin, end + margin, clock, by_weekday)
            sources = np.where(sources == MISSING, wider, sources)
        for step in np.flatnonzero(sources == MISSING)[:1]:
            raise InputError.at(
                self.place,
                f"the data covers {local_label(begin, axis.zone)} to {local_label(end, axis.zone)}, "
                f"so no year has the date of {axis.label(step)}" + (" on that weekday" if by_weekday else ""),
            )
        if sources[0] != axis.start.value and self.shape != _NO_YEAR:
            first = pd.Timestamp(int(sources[0]), tz="UTC").tz_convert(axis.zone)
            logger.info("%s: the run's first day takes the values of %s", self.place, f"{first:%A %Y-%m-%d}")
        return unbroken_parts(axis, sources)

    def _intervals(self, axis: TimeAxis) -> Intervals:
        span, j, name = self.timeline.span(axis), self.column, self.name
        if self.file.columns.headers[j]:
            self.file.table.refuse_split_numbers(span.rows, self.file.columns.headers)

        def remedy(row: int) -> str:
            return self._remedy(span, row)

        if self.quantity is Quantity.PRICE and len(self.columns) == 1:
            values = span.numbers(j, name, bridge_lone_blanks=True, remedy=remedy)
        else:
            values = span.take(self._raw, name, self._why_no_number, remedy)
        if self.cumulative:
            values = self._amounts[span.rows]
            span.refuse(np.isnan(values), lambda _: f"{name}: the meter reading falls", remedy)
        values = span.in_product_units(values, j, self.unit)
        if self.quantity is Quantity.SHARE:
            span.refuse(
                (values < 0) | (values > 1),
                lambda _: f"{name}: a share must lie between 0 and 1, or 0 and 100 %",
                lambda _: "" if self.unit.name else f"; for percent, {self.options.advice('unit=%')}",
            )
        intervals, gaps = Intervals(span.starts, span.ends, values), self._gaps(axis)
        return filled(intervals, self.whole, gaps, self.quantity is Quantity.POWER) if gaps else intervals

    def _why_no_number(self, row: int) -> str:
        causes = filter(None, (self.file.table.why_no_number(row, j) for j in self.columns))
        return next(causes, f"{self.file.table.row(row)[self.column]} stands for a missing value")

    def _is_ambiguous(self, row: int) -> bool:
        return bool(_EITHER_MARK.fullmatch(self.file.table.row(row)[self.column]) and np.isnan(self._raw[row]))

    def _remedy(self, span: Span, row: int) -> str:
        if self._is_ambiguous(row):
            # Nobody gives a load in thousandths of a Wh.
            has_thousands = _in_watts(self.unit) and "," in self.file.table.row(row)[self.column]
            return f"; or {self.options.advice(*('decimal=comma', 'decimal=point')[:: -1 if has_thousands else 1])}"
        known = ~np.isnan(self._amounts[span.rows])
        if not known.any():
            return ""
        gaps = gaps_in(Intervals(span.starts[known], span.ends[known], np.empty(0)), span.starts[0], span.ends[-1])
        hours = -(-max(end - start for start, end in gaps) // HOUR.value)
        return f"; to have such gaps filled, {self.options.advice(f'gaps={hours}')}"


def _in_watts(unit: Unit) -> bool:
    return unit.name.casefold() in ("w", "wh")


def _with_decimal_comma(file: TimedFile, j: int) -> TimedFile:
    """Between semicolons, a comma in every value is the decimal mark, even if three digits always follow it."""
    table = file.table
    in_watts = _in_watts(unit_if_any(file.columns.headers[j], Quantity.POWER))  # where thousands are as likely
    if table.decimal is None and table.delimiter == ";" and not in_watts:
        texts = [text for text in table.distinct(j, file.columns.first_row)[1] if re.fullmatch(r"[-+]?[\d.,]+", text)]
        if len(table) - file.columns.first_row >= 12 and all(re.fullmatch(r"0|[-+]?\d{1,3},\d{3}", t) for t in texts):
            table = table.part()
            table.decimal = ","
            return TimedFile(table, file.options)
    return file
