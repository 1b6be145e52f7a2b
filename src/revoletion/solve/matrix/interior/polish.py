"""Making an interior point fit to show: what is next to a bound goes onto it, and the rest makes up for that."""

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.solve.matrix.interior.normal_equations import NormalEquations
from revoletion.solve.matrix.interior.standard_form import StandardForm
from revoletion.solve.matrix.program import TIMELESS, Program

_NOISE = 1e-9  # kW or kWh
_ROUNDS = 8
_FREE_WEIGHT = 1e3  # of a column that is 1 kW or more from its bounds
_HELD_WEIGHT = 1e-9  # of one on a bound, so that it comes off only where no other can serve a row


def without_dust(form: StandardForm, equations: NormalEquations, x: Array, dust: float) -> Array:
    """Each round is a least-squares step back onto the rows."""
    rhs, none, dx = equations.by_node(form.rhs), np.zeros(len(x)), np.empty(len(x))
    x = x.copy()
    _snap(x, form.upper, dust)
    for _ in range(_ROUNDS):
        residual = rhs - equations.matrix @ x
        if np.abs(residual).max(initial=0) <= 10 * _NOISE:
            break
        weights = np.minimum(np.minimum(x, form.upper - x), 1)
        weights *= _FREE_WEIGHT
        weights += _HELD_WEIGHT
        equations.factor(weights)
        equations.solve(none, residual, dx, _NOISE)
        x += dx
        _snap(x, form.upper, _NOISE)
    return x


def _snap(x: Array, upper: Array, distance: float) -> None:
    x[x < np.minimum(distance, upper / 2)] = 0
    np.copyto(x, upper, where=(x > upper - distance) & (x > 0))


def lower_sizes(program: Program, values: Array) -> None:
    """A size or peak that costs next to nothing is left anywhere above what is needed. Lower it to that."""
    timeless = np.flatnonzero((program.step == TIMELESS) & (program.cost >= 0) & (values > program.lower))
    part, activity = program.matrix[:, timeless].tocsc(), program.matrix @ values
    for column, first, stop in zip(timeless, part.indptr[:-1], part.indptr[1:], strict=True):
        rows, factors = part.indices[first:stop], part.data[first:stop]
        room = (activity[rows] - np.where(factors > 0, program.row_lower[rows], program.row_upper[rows])) / factors
        fall = room.min(initial=values[column] - program.lower[column])
        if _NOISE < fall < np.inf:
            values[column] -= fall
            activity[rows] -= fall * factors
