"""A small linear program that is written down directly, for a controller that solves thousands of them."""

from typing import Any

import highspy
import numpy as np

from revoletion.common.time_axis import Array, Indices


class SmallProgram:
    """Columns are at least 0. Costs, bounds and factors may be numbers or arrays."""

    def __init__(self) -> None:
        self._columns: list[tuple[slice, Any, Any, Any]] = []
        self._rows: list[tuple[slice, Any, Any]] = []
        self._entries: list[tuple[Any, Indices, Any]] = []
        self._width = self._height = 0

    def columns(self, count: int, cost: Any = 0.0, upper: Any = np.inf, lower: Any = 0.0) -> Indices:
        first, self._width = self._width, self._width + count
        self._columns.append((slice(first, self._width), cost, lower, upper))
        return np.arange(first, self._width)

    def rows(self, count: int, lower: Any = -np.inf, upper: Any = np.inf) -> Indices:
        first, self._height = self._height, self._height + count
        self._rows.append((slice(first, self._height), lower, upper))
        return np.arange(first, self._height)

    def add(self, rows: Any, columns: Indices, factor: Any = 1.0) -> None:
        """Each of the columns to its row. No pair may come twice."""
        self._entries.append((rows, columns, factor))

    def solve(self) -> Array | None:
        """The columns' values, if there is an optimum."""
        (cost, lower, upper), (row_lower, row_upper) = np.empty((3, self._width)), np.empty((2, self._height))
        for at, *values in self._columns:
            cost[at], lower[at], upper[at] = values
        for at, *values in self._rows:
            row_lower[at], row_upper[at] = values
        count, first = sum(len(own) for _, own, _ in self._entries), 0
        (rows, columns), factors = np.empty((2, count), np.int32), np.empty(count)
        for entry in self._entries:
            at = slice(first, first := first + len(entry[1]))
            rows[at], columns[at], factors[at] = entry
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(self._width + 1)).astype(np.int32)
        highs: Any = highspy.Highs()
        for option, value in (("output_flag", False), ("presolve", "off"), ("solver", "simplex"), ("threads", 1)):
            highs.setOptionValue(option, value)
        highs.passModel(
            *(
                self._width,
                self._height,
                count,
                int(highspy.MatrixFormat.kColwise),
                int(highspy.ObjSense.kMinimize),
                0.0,
            ),
            *(cost, lower, upper, row_lower, row_upper),
            *(starts, rows[order], factors[order], np.zeros(self._width, np.int32)),
        )
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
            highs.resetGlobalScheduler(True)  # other code in this process has set HiGHS up with more threads
            highs.run()
        is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if is_optimal else None
