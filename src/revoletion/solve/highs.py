"""Handing a program to HiGHS."""

import highspy
import numpy as np

from revoletion.solve.options import DUAL_TOLERANCE, SolverOptions
from revoletion.solve.program import Program, reduce
from revoletion.timegrid import Array

_STATUS = {
    highspy.HighsModelStatus.kOptimal: "successful",
    highspy.HighsModelStatus.kModelEmpty: "successful",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
}


class HighsSession:
    def __init__(self, options: SolverOptions) -> None:
        self.options = options

    def solve(self, program: Program, first_step: int) -> tuple[str, Array | None]:
        reduction = reduce(program)
        if not reduction.feasible:
            return "infeasible", None
        p = reduction.program
        h = highspy.Highs()
        h.setOptionValue("output_flag", False)
        h.setOptionValue("dual_feasibility_tolerance", DUAL_TOLERANCE)
        m = p.matrix
        h.passModel(
            m.shape[1],
            m.shape[0],
            m.nnz,
            2,
            1,
            0.0,
            p.cost,
            p.lower,
            p.upper,
            p.row_lower,
            p.row_upper,
            m.indptr,
            m.indices,
            m.data,
            np.zeros(m.shape[1], np.int32),
        )
        h.run()
        status = _STATUS.get(h.getModelStatus(), "failed")
        return status, reduction.expand(np.array(h.getSolution().col_value)) if status == "successful" else None
