"""One program in HiGHS."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import highspy
import numpy as np

from revoletion.common.time_axis import Array
from revoletion.solve.interrupts import passing_on_interrupts
from revoletion.solve.matrix import check
from revoletion.solve.matrix.basis import BASIC, Basis, nearest_bound, tight_side
from revoletion.solve.matrix.program import Program, Result
from revoletion.solve.options import (
    LEAK,
    LEAST_DUAL_TOLERANCE,
    MOST_VIOLATION,
    STRICT_INTEGER_TOLERANCE,
    TOO_WIDE,
    SolverOptions,
)
from revoletion.solve.progress import Ticker
from revoletion.solve.solver_log import log_solver_output

_Model, _Basis = highspy.HighsModelStatus, highspy.HighsBasisStatus
_STATUS = {
    _Model.kOptimal: "successful",
    _Model.kInfeasible: "infeasible",
    _Model.kUnboundedOrInfeasible: "infeasible",  # the diagnosis tells them apart
    _Model.kUnbounded: "unbounded",
    _Model.kTimeLimit: "time_limit",
}
_BASIS_STATUS = np.array([_Basis.kLower, _Basis.kBasic, _Basis.kUpper], dtype=object)
_DEVEX = 1  # pricing whose weights, unlike steepest edge's, cost nothing to set up for a given basis
_QUICK_COLUMNS = 10_000  # a program this small is solved before anyone presses Ctrl-C


class NotOptimal(Exception):
    def __init__(self, status: str, detail: str = "HiGHS could not solve the model") -> None:
        self.status, self.detail = status, detail


class Highs:
    def __init__(
        self, program: Program, start: Basis | None, deadline: float, options: SolverOptions, ticker: Ticker
    ) -> None:
        """`deadline` is on the clock of `time.monotonic`. Without `start`, HiGHS presolves and starts cold."""
        self.program, self._deadline = program, deadline
        self._ticker, highs = ticker, highspy.Highs()
        self._highs: Any = highs  # its type stubs lack the methods on the basis
        highs.setOptionValue("output_flag", options.verbose)
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("threads", 1)  # its simplex method is serial, and other scenarios need the other cores
        if options.dual_tolerance:
            highs.setOptionValue("dual_feasibility_tolerance", max(options.dual_tolerance, LEAST_DUAL_TOLERANCE))
        if options.verbose:
            highs.cbLogging.subscribe(lambda event: log_solver_output(event.message))
        if len(program.cost) > _QUICK_COLUMNS:
            # Besides, Python sees a signal only while Python runs.
            tick = partial(ticker.tick, "the simplex method")
            highs.cbSimplexInterrupt.subscribe(lambda event: tick(event.data_out.simplex_iteration_count))
        matrix = program.matrix
        height, width = matrix.shape
        is_integer = np.zeros(width, np.int32)
        is_integer[program.choices] = 1
        status = highs.passModel(
            *(width, height, matrix.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, is_integer),
        )
        if status == highspy.HighsStatus.kError:  # HiGHS would go on to solve an empty model
            raise NotOptimal("failed", "HiGHS refused the model, as a size, price or efficiency is out of all scale")
        if start:
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (_BASIS_STATUS[side].tolist() for side in (start.columns, start.rows))
            self._highs.setBasis(basis)

    def run(self) -> None:
        """Raises NotOptimal."""
        highs, left = self._highs, self._deadline - time.monotonic()
        if left <= 0:
            raise NotOptimal("time_limit")
        highs.setOptionValue("time_limit", left)
        if self._run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Model.kNotset:
            highs.resetGlobalScheduler(True)  # other code in this process has set HiGHS up with more threads
            self._run()
        if highs.getModelStatus() != _Model.kOptimal:
            raise NotOptimal(_STATUS.get(highs.getModelStatus(), "failed"))

    def search(self, mip_gap: float, *, is_strict: bool) -> Result:
        """Solve a program with choices. They come back rounded. Raises NotOptimal."""
        highs, is_stopped, tick = self._highs, False, partial(self._ticker.tick, "branch and bound")
        highs.setOptionValue("mip_rel_gap", mip_gap)
        if is_strict:
            highs.setOptionValue("mip_feasibility_tolerance", STRICT_INTEGER_TOLERANCE)
        highs.cbMipInterrupt.subscribe(lambda event: tick(event.data_out.mip_node_count, event.data_out.mip_gap))
        try:
            self.run()
        except NotOptimal as end:
            is_stopped = end.status == "time_limit"
            if not (is_stopped and highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible):
                raise
        program, info = self.program, highs.getInfo()
        columns = np.clip(self.values(), program.lower, program.upper)
        columns[program.choices] = columns[program.choices].round()
        result = Result.within(columns, info.objective_function_value, info.mip_dual_bound, is_stopped=is_stopped)
        return result if is_stopped else replace(result, mip_gap=min(result.mip_gap or 0.0, mip_gap))

    def _run(self) -> Any:
        with passing_on_interrupts():
            return self._highs.run()

    def values(self) -> Array:
        return np.array(self._highs.getSolution().col_value)

    def basis(self) -> Basis:
        # In this array row i is -1 - i. `getBasis` would make an object for each entry.
        basic = self._highs.getBasicVariables()[1] if len(self.program.row_step) else np.empty(0, int)
        columns, rows = nearest_bound(self.program, self.values()), tight_side(self.program)
        columns[basic[basic >= 0]] = rows[-1 - basic[basic < 0]] = BASIC
        return Basis(columns, rows)


def solve_with_choices(program: Program, deadline: float, options: SolverOptions) -> Result:
    """HiGHS takes a millionth for "no", and a millionth of a huge `size_max` is a plant that nobody pays for."""
    result = Highs(program, None, deadline, options, Ticker()).search(options.mip_gap, is_strict=False)
    leak = check.violation(program, result.columns)
    if leak > LEAK and not result.is_stopped:
        try:
            strict = Highs(program, None, deadline, options, Ticker()).search(options.mip_gap, is_strict=True)
        except NotOptimal as end:
            strict = replace(result, is_stopped=end.status == "time_limit")
        # Out of time, the first solution is mostly the better one so far.
        is_first_kept = strict.is_stopped and leak <= MOST_VIOLATION
        result = replace(result, mip_gap=None, is_stopped=True) if is_first_kept else strict
    if check.violation(program, result.columns) <= MOST_VIOLATION:
        return result
    raise NotOptimal("time_limit") if result.is_stopped else NotOptimal("failed", TOO_WIDE)
