"""A program that can only say whether another has a solution."""

from dataclasses import replace

import numpy as np

from revoletion.solve.matrix.program import HUGE, TIMELESS, USUAL_COST, Program
from revoletion.solve.matrix.sparse import csr_array, hstack


def elastic(program: Program) -> Program:
    """Each row but the storages' may be missed, and nothing else costs. Duals that prove a cost refute the program."""
    may_fall, may_rise = (~program.is_carry & np.isfinite(bound) for bound in (program.row_lower, program.row_upper))
    rows = np.append(np.flatnonzero(may_fall), np.flatnonzero(may_rise)).astype(np.int32)
    signs, count = np.repeat([1.0, -1.0], [may_fall.sum(), may_rise.sum()]), len(rows)
    misses = csr_array((signs, (rows, np.arange(count, dtype=np.int32))), shape=(len(may_fall), count))
    return replace(
        program,
        matrix=hstack([program.matrix, misses], format="csr"),
        cost=np.append(np.zeros(len(program.cost)), np.full(count, USUAL_COST)),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.full(count, HUGE)),
        step=np.append(program.step, np.full(count, TIMELESS, program.step.dtype)),
        series=np.append(program.series, np.zeros(count, program.series.dtype)),
        is_level=np.append(program.is_level, np.zeros(count, bool)),
    )
