"""One program in HiGHS."""

import math
import time

import highspy
import numpy as np

from revoletion.solve.basis import BASIC, Basis, Vertex, nearest_bound, tight_side
from revoletion.solve.options import DUAL_TOLERANCE
from revoletion.solve.program import Program
from revoletion.solve.solver_log import log_solver_output
from revoletion.timegrid import Array, Indices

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
    def __init__(self, status: str) -> None:
        self.status = status


class Highs:
    def __init__(
        self, program: Program, start: Basis | None, deadline: float = math.inf, verbose: bool = False
    ) -> None:
        """`deadline` is on the clock of `time.monotonic`. Without `start`, HiGHS presolves and starts cold."""
        self.program, self._deadline = program, deadline
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", verbose)
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("threads", 1)  # its simplex method is serial, and other scenarios need the other cores
        highs.setOptionValue("dual_feasibility_tolerance", DUAL_TOLERANCE)
        if verbose:
            highs.cbLogging.subscribe(lambda event: log_solver_output(event.message))
        if len(program.cost) > _QUICK_COLUMNS:
            highs.cbSimplexInterrupt.subscribe(lambda event: None)  # Python sees a signal only while Python runs
        matrix = program.matrix
        height, width = matrix.shape
        highs.passModel(
            *(width, height, matrix.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, np.zeros(width, np.int32)),
        )
        if start:
            basis = highspy.HighsBasis()
            basis.col_status, basis.row_status = (
                _BASIS_STATUS[start.columns].tolist(),
                _BASIS_STATUS[start.rows].tolist(),
            )
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
            highs.setBasis(basis)

    def run(self) -> float:
        """Solve, going on from where the last run ended, and give the objective. Raises NotOptimal."""
        highs, left = self._highs, self._deadline - time.monotonic()
        if left <= 0:
            raise NotOptimal("time_limit")
        highs.setOptionValue("time_limit", highs.getRunTime() + left)
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Model.kNotset:
            highs.resetGlobalScheduler(True)  # other code in this process has set HiGHS up with more threads
            highs.run()
        if highs.getModelStatus() != _Model.kOptimal:
            raise NotOptimal(_STATUS.get(highs.getModelStatus(), "failed"))
        return highs.getObjectiveValue()

    def change(self, columns: Indices, cost: Array, lower: Array, upper: Array) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def values(self) -> Array:
        return np.array(self._highs.getSolution().col_value)

    def vertex(self) -> Vertex:
        solution = self._highs.getSolution()
        values = np.array(solution.col_value)
        columns, rows = nearest_bound(self.program, values), tight_side(self.program)
        if len(rows):
            basic = self._highs.getBasicVariables()[1]  # an array, where getBasis makes an object for each entry
            columns[basic[basic >= 0]] = BASIC
            rows[-1 - basic[basic < 0]] = BASIC
        return Vertex(Basis(columns, rows), values, np.array(solution.row_dual))
