"""A linear program in sparse arrays, whose columns and rows know their time step."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.solve.matrix.sparse import csr_array

TIMELESS = -1  # the step of sizes, peaks and rows over the whole run
TOLERANCE = 1e-7  # kW or kWh; HiGHS's own for bounds
USUAL_COST = 0.1  # of a kW for a step
HUGE = 1e7  # kW or kWh; no site has a flow or a level beyond this, though a year's sum may be


class GivenUp(Exception):
    """The interior point method leaves a program to HiGHS, and says why."""

    def __init__(self, reason: str, *, suspects_no_optimum: bool = False) -> None:
        super().__init__(reason)
        self.suspects_no_optimum = suspects_no_optimum


@dataclass(frozen=True)
class Program:
    """Minimise cost @ x with lower <= x <= upper and row_lower <= matrix @ x <= row_upper."""

    matrix: csr_array
    cost: Array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    step: Indices  # of each column
    row_step: Indices
    series: Indices  # which quantity a column belongs to; the same in each horizon of a scenario
    row_series: Indices
    is_level: Mask  # the columns that carry a storage's content from step to step
    is_carry: Mask  # the rows in which they do
    dt: float
    choices: Indices = field(default_factory=lambda: np.empty(0, np.int64))  # the columns that must be 0 or 1

    @property
    def steps(self) -> int:
        return int(self.step.max(initial=TIMELESS)) + 1

    def select(self, rows: Mask | Indices, columns: Mask | Indices, matrix: csr_array | None = None) -> "Program":
        """A part of its relaxation."""
        return replace(
            self,
            matrix=self.matrix[rows][:, columns] if matrix is None else matrix,
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            step=self.step[columns],
            row_step=self.row_step[rows],
            series=self.series[columns],
            row_series=self.row_series[rows],
            is_level=self.is_level[columns],
            is_carry=self.is_carry[rows],
            choices=self.choices[:0],
        )


@dataclass(frozen=True)
class Result:
    columns: Array
    mip_gap: float | None = None
    is_stopped: bool = False  # by the time limit, with the best choices so far

    @classmethod
    def within(cls, columns: Array, cost: float, bound: float, *, is_stopped: bool) -> "Result":
        """With the gap between its cost and a bound on the optimum, if there is one yet."""
        return cls(columns, abs(cost - bound) / max(abs(cost), 1e-9) if math.isfinite(bound) else None, is_stopped)


@dataclass(frozen=True)
class Reduction:
    """A program without its fixed columns, and without the rows that are no more than bounds."""

    program: Program
    free: Mask  # which columns are left
    fixed: Array  # the values of the others
    feasible: bool

    def expand(self, columns: Array) -> Array:
        whole = self.fixed.copy()
        whole[self.free] = np.clip(columns, self.program.lower, self.program.upper)
        return whole


def reduce(program: Program, passes: int = 3) -> Reduction:
    """HiGHS skips its own presolve when it is given a start basis, so the cheap part of it is done here."""
    matrix, lower, upper = program.matrix, program.lower.copy(), program.upper.copy()
    pattern = csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
    kept = np.ones(matrix.shape[0], bool)
    for remaining in range(passes, -1, -1):
        free = upper - lower > 1e-12
        fixed = np.where(free, 0, lower)
        activity, entries = matrix @ fixed, pattern @ free.astype(float)
        row_lower, row_upper = program.row_lower - activity, program.row_upper - activity
        single = np.flatnonzero(kept & (entries == 1))
        if not (remaining and len(single)):
            break
        part = matrix[single]
        at = free[part.indices]
        columns, factors = part.indices[at], part.data[at]
        ends = row_lower[single] / factors, row_upper[single] / factors
        np.maximum.at(lower, columns, np.minimum(*ends))
        np.minimum.at(upper, columns, np.maximum(*ends))
        kept[single] = False
    empty = kept & (entries == 0)
    feasible = (lower <= upper + TOLERANCE).all() and (np.maximum(row_lower, -row_upper)[empty] <= TOLERANCE).all()
    tightened = replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    del pattern, activity, entries
    return Reduction(tightened.select(kept & ~empty, free), free, fixed, bool(feasible))
