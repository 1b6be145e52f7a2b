"""The rows of a file that a run needs, and their numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from revoletion.common.time_axis import HOUR, Array, Indices, Mask
from revoletion.common.warnings import warn
from revoletion.inputs.series.measures import Unit
from revoletion.inputs.tables.table import Table

_BRIDGED_SHARE = 1 / 3000  # of a file's rows: two hours in a year


Remedy = Callable[[int], str]


def _no_remedy(row: int) -> str:
    return ""


@dataclass(frozen=True)
class Span:
    """The rows that cover a time axis in order of time."""

    table: Table
    rows: Indices
    starts: Indices
    ends: Indices
    repeats: Indices  # further rows with the time of one of those
    originals: Indices

    def take(self, values: Array, name: str, why_not: Callable[[int], str], remedy: Remedy = _no_remedy) -> Array:
        """The span's part of a column that has a value, or NaN, for every row of the table."""
        taken = values[self.rows]
        self.refuse(np.isnan(taken), lambda row: f"{name}: {why_not(row)}", remedy)
        for k in np.flatnonzero(values[self.repeats] != values[self.originals])[:1]:
            raise self.table.error(
                self.repeats[k],
                f"{name}: the same time as line {self.table.line(self.originals[k])}, but another value; "
                "delete the wrong row",
            )
        return taken

    def numbers(self, j: int, name: str, *, bridge_lone_blanks: bool = False, remedy: Remedy = _no_remedy) -> Array:
        """`remedy` gives the last words of the error for a row without a number."""
        rows = np.concatenate([self.rows, self.repeats])
        first, stop = int(rows.min()), int(rows.max()) + 1
        values = np.full(len(self.table), np.nan)
        values[first:stop] = self.table.numbers(j, first, stop)
        if bridge_lone_blanks:
            self._bridge_lone_blanks(values, j, name)
        return self.take(values, name, lambda row: self.table.why_no_number(row, j), remedy)

    def _bridge_lone_blanks(self, values: Array, j: int, name: str) -> None:
        """A year of exchange prices often lacks a stray hour. So few cannot move a result, and the price is held."""
        missing = np.flatnonzero(np.isnan(values[self.rows]))
        if not 0 < len(missing) <= len(self.table) * _BRIDGED_SHARE:
            return
        is_lone = (np.diff(missing, prepend=-1) > 1).all() and ((self.ends - self.starts)[missing] <= HOUR.value).all()
        if is_lone and not any(self.table.row(row)[j] for row in self.rows[missing]):
            values[self.rows[missing]] = values[self.rows[missing - 1]]
            lines = ", ".join(str(self.table.line(row)) for row in self.rows[missing])
            warn("gap_held", "%s, line %s: %s is empty; the value before is held", self.table.path, lines, name)

    def in_product_units(self, values: Array, j: int, unit: Unit) -> Array:
        if unit.is_percent:  # cells with a percent sign of their own are converted already
            signed = np.array([text.endswith("%") for text in self.table.column(j)[self.rows]])
            return np.where(signed, values, unit.convert(values))
        converted = unit.convert(values)
        return converted / ((self.ends - self.starts) / HOUR.value) if unit.per_interval else converted

    def refuse(self, wrong: Mask, cause: Callable[[int], str], remedy: Remedy = _no_remedy) -> None:
        """Raise an error for the first of the span's rows that is marked as wrong."""
        if wrong.any():
            row, others = int(self.rows[wrong.argmax()]), int(wrong.sum()) - 1
            raise self.table.error(
                row, cause(row) + (f" ({others:,} more such rows follow)" if others else "") + remedy(row)
            )
