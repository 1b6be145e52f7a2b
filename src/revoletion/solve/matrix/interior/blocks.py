"""A dense matrix for each chunk, with the nodes of its rows and columns, in a form that compiled loops can read."""

from collections.abc import Sequence

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.solve.matrix.interior.compiled import Unsigned, compiled, unsigned

Blocks = tuple[Indices, Unsigned, Unsigned, Array]  # where each starts and stops in the rows, columns and values


def blocks(rows: Sequence[Indices], columns: Sequence[Indices]) -> Blocks:
    """Their values are not set yet."""
    heights, widths = (np.array([len(nodes) for nodes in side], np.int64) for side in (rows, columns))
    sizes = np.column_stack([heights, widths, heights * widths])
    stops = np.cumsum(sizes, axis=0)
    ends = np.hstack([stops - sizes, stops])
    return ends, unsigned(np.concatenate(rows)), unsigned(np.concatenate(columns)), np.empty(stops[-1, 2])


@compiled
def block(of: Blocks, chunk: int) -> tuple[Unsigned, Unsigned, Array]:
    ends = of[0][chunk]
    rows, columns = of[1][ends[0] : ends[3]], of[2][ends[1] : ends[4]]
    return rows, columns, of[3][ends[2] : ends[5]].reshape(len(rows), len(columns))
