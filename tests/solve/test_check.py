"""The check on a program whose optimum is known: 3 kW of load, 2 of them at a price of 1 and the rest at 10."""

from dataclasses import replace

import numpy as np
import pytest

from revoletion.solve.matrix import check
from revoletion.solve.matrix.program import HUGE, TIMELESS, Program
from revoletion.solve.matrix.sparse import csr_array
from revoletion.solve.options import MOST_VIOLATION

PROGRAM = Program(
    csr_array([[1.0, 1.0]]),
    cost=np.array([1.0, 10]),
    lower=np.zeros(2),
    upper=np.array([2, np.inf]),
    row_lower=np.array([3.0]),
    row_upper=np.array([np.inf]),
    **dict.fromkeys(("step", "series", "is_level"), np.zeros(2, int)),
    **dict.fromkeys(("row_step", "row_series", "is_carry"), np.zeros(1, int)),
    dt=1,
)


@pytest.mark.parametrize(("values", "missed"), [([2, 1], 0), ([2.5, 1], 0.5), ([1, 1], 1), ([-0.25, 4], 0.25)])
def test_the_worst_bound_or_row_counts(values, missed):
    assert check.violation(PROGRAM, np.array(values, float)) == missed


def test_a_value_that_is_no_number_does_not_pass():
    assert not check.violation(PROGRAM, np.array([2, np.nan])) <= MOST_VIOLATION
    assert not check.gap(PROGRAM, np.array([2.0, 1]), np.array([np.nan])) <= check.MOST_GAP


@pytest.mark.parametrize(
    ("values", "dual", "gap"),
    [
        ([2, 1], 10, 0),
        ([1, 2], 10, (21 - 12) / 21),
        ([2, 2], 10, (22 - 12) / 22),
        ([2, 1], 5, (12 - 7) / 12),  # the bound is 5 x 3 - 4 x 2
        ([2, 1], 11, np.inf),  # more of the second source would pay without end
        ([2, 1], -1, np.inf),
    ],
)
def test_the_gap_to_the_bound_that_a_dual_proves(values, dual, gap):
    assert check.gap(PROGRAM, np.array(values, float), np.array([dual], float)) == pytest.approx(gap)


@pytest.mark.parametrize(("dual", "least"), [(10, 12), (5, 7), (-1, 0), (11, 33 - 20 - HUGE)])
def test_the_least_cost_that_a_dual_proves(dual, least):
    assert check.least_cost(PROGRAM, np.array([dual], float)) == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize(("second", "is_proven"), [(0.99, True), (1 - 1e-8, False), (1, False), (np.inf, False)])
def test_a_dual_proves_that_two_sources_are_too_small(second, is_proven):
    assert check.refutes(replace(PROGRAM, upper=np.array([2, second])), np.ones(1)) == is_proven


@pytest.mark.parametrize(("step", "is_proven"), [(0, True), (TIMELESS, False)])
def test_a_sum_may_be_larger_than_any_flow(step, is_proven):
    program = replace(PROGRAM, row_lower=np.array([2 * HUGE]), step=np.array([0, step]))
    assert check.refutes(program, np.ones(1)) == is_proven
