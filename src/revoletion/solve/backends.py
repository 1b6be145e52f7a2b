"""Choosing the back end for a graph."""

from dataclasses import replace

from revoletion.common.stopwatch import Stopwatch
from revoletion.common.warnings import logger, warn
from revoletion.model.network import Network
from revoletion.solve.availability import is_licence_error, is_licensed_for
from revoletion.solve.matrix.highs import NotOptimal
from revoletion.solve.matrix.methods import MatrixSolver, Task
from revoletion.solve.matrix.translation import Unsupported, translate
from revoletion.solve.options import INTERIOR_POINT, MATRIX, MATRIX_NAMES, PYOMO_HIGHS, Solution, SolverOptions
from revoletion.solve.pyomo_solvers import solve_with_pyomo

_LEAST_COST_EPS = 1e-9  # currency/Wh; the interior point method does not feel a smaller tie-break


class Solver:
    """Solves a scenario's graphs one after another."""

    def __init__(self, options: SolverOptions, stopwatch: Stopwatch | None = None, *, announces: bool = True) -> None:
        self._announces = announces  # a change of back end
        self.options = options
        self.used = MATRIX if options.solver in MATRIX_NAMES else options.solver
        self._stopwatch = stopwatch or Stopwatch()
        self._matrix = MatrixSolver(options)

    def solve(self, net: Network) -> Solution:
        if self.options.solver in MATRIX_NAMES:
            return self._solve_as_matrix(net)
        if is_licensed_for(self.used, sum(variable.length for variable in net.variables.values())):
            try:
                with self._stopwatch("solve"):
                    return solve_with_pyomo(net, self.options)
            except Exception as error:
                if not is_licence_error(error):
                    raise
        warn(
            "solver_unlicensed",
            "The licence of %s does not cover this model; using HiGHS, which finds the same optimum",
            self.used,
        )
        self.options, self.used = replace(self.options, solver=MATRIX), MATRIX
        return self.solve(net)

    def _solve_as_matrix(self, net: Network) -> Solution:
        try:
            with self._stopwatch("build"):
                program, read = translate(net)
        except Unsupported as reason:
            if self.used != PYOMO_HIGHS and self._announces:
                logger.info("This scenario needs the general way of solving, which takes longer; debugmode says why")
                logger.debug("Solving through pyomo with HiGHS, as the matrix back end does not cover %s", reason)
            self.used = PYOMO_HIGHS
            with self._stopwatch("solve"):
                return solve_with_pyomo(net, replace(self.options, solver=PYOMO_HIGHS))
        seeks_shortfall = bool(net.relaxation.weights)  # whose schedule nobody sees, so that ties may stay
        task = Task(net.span.start, seeks_shortfall or net.cost_eps >= _LEAST_COST_EPS, seeks_shortfall)
        try:
            with self._stopwatch("solve"):
                result = self._matrix.solve(program, task)
        except NotOptimal as end:
            return Solution(end.status, detail=end.detail)
        if self._matrix.used_interior_point and self.used == MATRIX:
            self.used = INTERIOR_POINT
        status = "time_limit" if result.is_stopped else "successful"
        return Solution(status, float(program.cost @ result.columns), read(result.columns), result.mip_gap)
