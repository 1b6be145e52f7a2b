"""Mehrotra's predictor and corrector.

Each column x stays strictly between 0 and its upper bound. `z` is the dual of the lower bound and `w` that of the
upper one. A step aims the products x z and (upper - x) w at a target, which falls to 0 as the method goes on.
"""

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.solve.matrix.check import cost_scale
from revoletion.solve.matrix.interior.compiled import compiled
from revoletion.solve.matrix.interior.elimination import Sparse
from revoletion.solve.matrix.interior.normal_equations import NormalEquations, largest
from revoletion.solve.matrix.interior.standard_form import StandardForm
from revoletion.solve.matrix.program import HUGE, TIMELESS

_START = 100.0  # kW or kWh, for a column whose bounds are further apart than twice this
_START_PRODUCT, _FAR_START_PRODUCT = 0.3, 300.0
_MOST_START_COST = 1e4  # of a column; a penalty would otherwise drown all other products
_DAMPING = 1e-12  # caps the weights, and with them the rounding errors; it does not move the optimum
_LEAST_SHARE, _MOST_SHARE = 0.9, 0.995  # of the way to the nearest bound that a careful step goes
_KEPT = 0.4  # share of its distance from a bound that anything keeps in a bold step
# The corrector counts a predictor's step up to this many times the distance from a bound. More can blow it up.
_FARTHEST = 5.0
_STEP_ERROR = 1e-7  # kW or kWh by which a step may miss a row
_PROOF_MARGIN = 1e-5  # kW or kWh in each row
_SUSPECT_DUAL = 10.0  # times the largest cost
_RAY_SHARE = 1e-3  # of the largest dual

Point = tuple[Array, Array, Array, Array]  # x, upper, z, w


class Barrier:
    def __init__(
        self, form: StandardForm, equations: NormalEquations, start: tuple[Array, ...] | None, *, from_afar: bool
    ) -> None:
        """`start` has x, z, w and y. Without one, the duals begin at usual prices, or `from_afar` well above."""
        self._form, self._equations, self._rhs = form, equations, equations.by_node(form.rhs)
        if start is None:
            x = np.minimum(form.upper / 2, _START)
            is_penalised = form.cost * x > _MOST_START_COST
            x[is_penalised] = _MOST_START_COST / form.cost[is_penalised]
            product = _FAR_START_PRODUCT if from_afar else _START_PRODUCT
            z, w = product / x + np.maximum(form.cost, 0), product / (form.upper - x)
            start = x, z, w, np.zeros(len(self._rhs))
        self.x, self.z, self.w, self.y = start
        self._point = self.x, form.upper, self.z, self.w
        self._weights, self._pull, self._predictor, self._dx = (np.zeros(len(self.x)) for _ in range(4))
        self._is_timed = form.step != TIMELESS
        self._largest_cost = max(largest(form.cost), 1.0)
        self._measure()

    def _measure(self) -> None:
        form = self._form
        self._residual = self._rhs.copy()
        columns = self._equations.columns
        self.products, net, gross, with_costs, without_costs = _weigh(
            columns, self._point, form.cost, self.y, self._residual, self._pull, self._weights
        )
        self.row_error = largest(self._residual)
        self.gap = self.products / cost_scale(net, gross)
        self.largest_flow = float(self.x.max(initial=0, where=self._is_timed))
        self.magnitude = max(largest(self.y) / self._largest_cost, self.largest_flow)
        # A quick guess at `check.least_cost`, with a wider margin.
        by_rows = self._by_rows(self.y)
        self.least_cost, self._is_ray = by_rows + with_costs + form.constant, by_rows + without_costs > 0

    def _by_rows(self, y: Array) -> float:
        return float(self._rhs @ y - _PROOF_MARGIN * np.abs(y).sum())

    def ray(self) -> Array | None:
        """Duals that seem to rule out any solution. Beside those that run away, the usual prices can spoil that."""
        if self._is_ray:
            return self.y
        if not (most := largest(self.y)) > self._largest_cost * _SUSPECT_DUAL:
            return None
        y = np.where(np.abs(self.y) > most * _RAY_SHARE, self.y, 0)
        by_columns = np.maximum(y @ self._equations.matrix, 0) @ np.minimum(self._form.upper, HUGE)
        return y if self._by_rows(y) > by_columns else None

    def iterate(self, *, bold: bool) -> None:
        """A careful step ends before the first column reaches a bound. Among millions, one soon does.

        A bold step goes all the way, and holds back only those columns and duals, which leaves the rows a little off.
        """
        point, equations, predictor, dx = self._point, self._equations, self._predictor, self._dx
        equations.factor(self._weights)
        equations.solve(self._pull, self._residual, predictor, np.inf)
        change = _longest_steps(point, predictor, predictor, 0.0)[2]
        target = min(max(1 + change / self.products, 1e-3), 1) ** 3 * self.products / (2 * len(dx))
        _correct(point, predictor, target, self._pull)
        dy = equations.solve(self._pull, self._residual, dx, max(_STEP_ERROR, 0.01 * self.row_error))
        if bold:
            primal, dual, kept = 1.0, 1.0, _KEPT
        else:
            steps = _longest_steps(point, dx, predictor, target)[:2]
            (primal, dual), kept = (step * min(max(step, _LEAST_SHARE), _MOST_SHARE) for step in steps), 0.0
        _move(point, dx, predictor, target, primal, dual, kept)
        dy *= dual
        self.y += dy
        self._measure()


@compiled
def _weigh(
    columns: Sparse, point: Point, cost: Array, y: Array, residual: Array, reduced: Array, weights: Array
) -> tuple[float, float, float, float, float]:
    """Takes matrix @ x from the residual, and sets the reduced costs and the weights.

    Gives the sum of the products, the cost, the cost with revenues counted as costs, and the least that
    the reduced costs can add up to, with and without the costs in them.
    """
    starts, nodes, factors = columns
    x, upper, z, w = point
    products = net = gross = with_costs = without_costs = 0.0
    for j in range(len(x)):
        value, amount, room = cost[j], x[j], upper[j] - x[j]
        net, gross = net + value * amount, gross + abs(value) * amount
        first, stop = np.uint64(starts[j]), np.uint64(starts[j + 1])
        if stop - first == 2:
            second = first + np.uint64(1)
            value -= factors[first] * y[nodes[first]] + factors[second] * y[nodes[second]]
            residual[nodes[first]] -= factors[first] * amount
            residual[nodes[second]] -= factors[second] * amount
        else:
            for entry in range(first, stop):
                value -= factors[entry] * y[nodes[entry]]
                residual[nodes[entry]] -= factors[entry] * amount
        reduced[j] = value
        widest = HUGE if upper[j] > HUGE else upper[j]
        with_costs += min(value, 0.0) * widest
        without_costs += min(value - cost[j], 0.0) * widest
        weights[j] = amount * room / (z[j] * room + w[j] * amount + _DAMPING * amount * room)
        products += amount * z[j] + room * w[j]
    return products, net, gross, with_costs, without_costs


@compiled
def _dual_changes(
    x: float, room: float, z: float, w: float, dx: float, predictor: float, target: float
) -> tuple[float, float]:
    """How a step changes z and w. A corrector, which has a target, makes up for the square of the predictor."""
    over_x, over_room = 1 / x, 1 / room
    predictor *= target > 0
    up, down = (
        min(max(predictor * over_x, -_FARTHEST), _FARTHEST),
        min(max(predictor * over_room, -_FARTHEST), _FARTHEST),
    )
    return (
        target * over_x + z * (up * (1 + up) - dx * over_x - 1),
        target * over_room + w * (dx * over_room - down * (1 - down) - 1),
    )


@compiled
def _longest_steps(point: Point, dx: Array, predictor: Array, target: float) -> tuple[float, float, float]:
    """The primal and the dual one, up to 1, and by how much they change the sum of the products."""
    x, upper, z, w = point
    # Their inverses, as bits: these sort like the numbers, and only a maximum of integers gets vector instructions.
    primal = dual = np.float64(1).view(np.int64)
    by_primal = by_dual = by_both = 0.0
    for j in range(len(x)):
        room = upper[j] - x[j]
        dz, dw = _dual_changes(x[j], room, z[j], w[j], dx[j], predictor[j], target)
        primal = max(primal, np.float64(-dx[j] / x[j]).view(np.int64), np.float64(dx[j] / room).view(np.int64))
        dual = max(dual, np.float64(-dz / z[j]).view(np.int64), np.float64(-dw / w[j]).view(np.int64))
        by_primal += dx[j] * (z[j] - w[j])
        by_dual += x[j] * dz + room * dw
        by_both += dx[j] * (dz - dw)
    forward, back = 1 / np.int64(primal).view(np.float64), 1 / np.int64(dual).view(np.float64)
    return forward, back, by_primal * forward + by_dual * back + by_both * forward * back


@compiled
def _correct(point: Point, predictor: Array, target: float, pull: Array) -> None:
    """Turns the reduced costs into the corrector's pull."""
    x, upper, z, w = point
    for j in range(len(x)):
        dz, dw = _dual_changes(x[j], upper[j] - x[j], z[j], w[j], 0.0, predictor[j], target)
        pull[j] += (w[j] + dw) - (z[j] + dz)


@compiled
def _move(point: Point, dx: Array, predictor: Array, target: float, primal: float, dual: float, kept: float) -> None:
    x, upper, z, w = point
    for j in range(len(x)):
        dz, dw = _dual_changes(x[j], upper[j] - x[j], z[j], w[j], dx[j], predictor[j], target)
        z[j] = max(z[j] + dual * dz, kept * z[j])
        w[j] = max(w[j] + dual * dw, kept * w[j])
        x[j] = min(max(x[j] + primal * dx[j], kept * x[j]), upper[j] * (1 - 1e-15) - kept * (upper[j] - x[j]))
