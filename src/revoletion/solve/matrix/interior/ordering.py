"""The order in which the normal equations are eliminated. This is all that the method assumes about time.

The steps are cut into chunks. A row is *local* if it lies within one chunk and is no bus of a large fleet. The local
rows of a chunk fall apart into *chains*, one for each storage, which are narrow bands. All other rows are *shared*, as
are the *long* columns, such as sizes and peaks. Each shared one is part of a dense *front* from the first chunk that
touches it to the last, where it is eliminated.

Any steps give a right result. Steps that do not tell what is near what only give large fronts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from revoletion.common.time_axis import Indices, Mask
from revoletion.solve.matrix.interior.elimination import LONG_COLUMN
from revoletion.solve.matrix.interior.standard_form import StandardForm
from revoletion.solve.matrix.program import TIMELESS
from revoletion.solve.matrix.sparse import connected_components, csc_array, csr_array

_CROWDED_ROW = 14  # entries
_CHUNK_STEPS = 48  # for a fleet of a hundred on one bus
_MOST_CHUNK_STEPS = 400
_MOST_OTHER_ROWS = 0.1  # for each that carries a level, in a fleet of plain batteries
_STEPS_A_PLAIN_ROW = 0.7  # of a chunk, for each row that is carried from one to the next
_MOST_PASSED_ROWS = 30
_MOST_PERIODS = 200


@dataclass(frozen=True)
class Ordering:
    """A *node* is a row or a long column. Local rows come first, by chunk, chain and step; then the shared nodes."""

    node_of_row: Indices
    long_columns: Indices
    node_of_long: Indices
    is_bus: Mask  # by node: the rows that a whole fleet shares in one step
    chain_starts: Indices  # the first node of each chain, and the number of local rows
    chunk_chains: Indices  # the first chain of each chunk, and the number of chains
    enters: Indices  # the first chunk of each shared node
    rows_ending: Indices  # how many shared rows each chunk eliminates
    columns_ending: Indices  # and how many long columns after them

    @property
    def locals(self) -> int:
        return int(self.chain_starts[-1])

    @property
    def nodes(self) -> int:
        return len(self.node_of_row) + len(self.long_columns)

    @property
    def front_widths(self) -> Indices:
        ending = self.rows_ending + self.columns_ending
        return np.cumsum(np.bincount(self.enters, minlength=len(ending)) - ending) + ending


def order(form: StandardForm) -> Ordering:
    matrix, step, row_series = form.matrix, form.step, form.row_series
    is_long = np.diff(matrix.indptr) > LONG_COLUMN
    by_row = csc_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), shape=matrix.shape).tocsr()
    step = _with_steps_for_short_columns(matrix, by_row, np.where(is_long, TIMELESS, step), is_long)
    crowded_series = np.unique(row_series[(np.diff(by_row.indptr) > _CROWDED_ROW) & ~form.is_carry])
    if len(crowded_series) > 2:
        step = _one_after_another(matrix, step, is_long)
    first, last = _row_spans(by_row, step)
    steps = int(step.max(initial=0)) + 1
    last[last == TIMELESS] = steps - 1
    first = np.minimum(first, last)

    is_crowded = np.isin(row_series, crowded_series)
    carried = (last - first).sum() / steps
    length = _chunk_length(carried, crowded=is_crowded.sum() / steps)
    if len(crowded_series) == 1 and np.sum(~form.is_carry) < _MOST_OTHER_ROWS * carried * steps:
        # A fleet of plain batteries costs little in a long chunk, so the fronts alone decide.
        length = max(length, -(-steps // max(round(steps / (_STEPS_A_PLAIN_ROW * carried)), 1)))
    chunks, enters, ends = (steps - 1) // length + 1, first // length, last // length
    is_shared = is_crowded | (enters < ends)
    local, chain = _local_rows(np.flatnonzero(~is_shared), _chains(matrix, is_shared, is_long), first, last, ends)
    chain_starts = np.flatnonzero(np.diff(chain, prepend=-1))
    is_shared[:] = True
    is_shared[local] = False
    shared, long = np.flatnonzero(is_shared), np.flatnonzero(is_long)

    touched = [ends[matrix.indices[matrix.indptr[column] : matrix.indptr[column + 1]]] for column in long]
    long_enters, long_ends = (np.array([end(chunks) for chunks in touched], int) for end in (np.min, np.max))
    by_end = np.argsort(np.concatenate([ends[shared], long_ends]), kind="stable")
    node: Any = np.empty(len(last) + len(long), np.int32)
    node[np.concatenate([local, np.concatenate([shared, len(last) + np.arange(len(long))])[by_end]])] = np.arange(
        len(node)
    )
    is_bus = np.zeros(len(node), bool)
    is_bus[node[: len(last)]] = is_crowded & (first == last)
    return Ordering(
        is_bus=is_bus,
        node_of_row=node[: len(last)],
        long_columns=long,
        node_of_long=node[len(last) :],
        chain_starts=np.append(chain_starts, len(local)),
        chunk_chains=np.searchsorted(ends[local[chain_starts]], np.arange(chunks + 1)),
        enters=np.concatenate([enters[shared], long_enters])[by_end],
        rows_ending=np.bincount(ends[shared], minlength=chunks),
        columns_ending=np.bincount(long_ends, minlength=chunks),
    )


def _local_rows(
    rows: Indices, chain: Indices, first: Indices, last: Indices, chunk: Indices
) -> tuple[Indices, Indices]:
    """The rows in order, and their chains. A row that reaches back past many others of its chain is left out."""
    stride = int(last.max(initial=0)) + 1
    place = (chunk[rows].astype(np.int64) * len(chain) + chain[rows]) * stride + last[rows]
    by_place = np.argsort(place, kind="stable")
    rows, place = rows[by_place], place[by_place]
    span = (last - first)[rows]
    reaching = np.flatnonzero(span > 1)
    passed = reaching - np.searchsorted(place, place[reaching] - span[reaching] + 1)
    rows = np.delete(rows, reaching[passed > _MOST_PASSED_ROWS])
    return rows, chain[rows]


def _chunk_length(carried: float, crowded: float) -> int:
    """Longer chunks have fewer cuts for the rows `carried` across, but more of the `crowded` ones of each step."""
    length = _CHUNK_STEPS * max(carried / 100, 1) ** 0.7 / max(crowded, 0.1) ** 0.6
    return int(np.clip(length, 4, _MOST_CHUNK_STEPS))


def _row_spans(by_row: csr_array, step: Indices) -> tuple[Indices, Indices]:
    """The first and the last step of each row's columns; the last is TIMELESS if none has a step."""
    steps = step[by_row.indices]
    last = _reduced(np.maximum, steps, by_row.indptr)
    steps[steps == TIMELESS] = np.iinfo(steps.dtype).max
    return _reduced(np.minimum, steps, by_row.indptr), last


def _reduced(function: np.ufunc, values: Indices, starts: Indices) -> Indices:
    is_filled = np.diff(starts) > 0
    result = np.full(len(is_filled), TIMELESS, values.dtype)
    result[is_filled] = function.reduceat(values, starts[:-1][is_filled])
    return result


def _with_steps_for_short_columns(matrix: csc_array, by_row: csr_array, step: Indices, is_long: Mask) -> Indices:
    """A slack, or the mean over a metering interval, takes the last step of its rows."""
    for _ in range(3):  # a row may have its step only from a column that has just got one
        short = np.flatnonzero((step == TIMELESS) & ~is_long)
        if not len(short):
            break
        part = matrix[:, short]
        last = _reduced(np.maximum, step[by_row.indices], by_row.indptr)
        step[short] = _reduced(np.maximum, last[part.indices], part.indptr)
    step[(step == TIMELESS) & ~is_long] = step.max(initial=0)
    return step


def _one_after_another(matrix: csc_array, step: Indices, is_long: Mask) -> Indices:
    """Periods that share only sizes have the same steps. One after another, each needs only a front of its own."""
    timed = np.flatnonzero(~is_long & (np.diff(matrix.indptr) > 0))
    labels = _chains(matrix, np.zeros(matrix.shape[0], bool), is_long)
    period = labels[matrix.indices[matrix.indptr[timed]]]
    is_large = np.bincount(period) > len(timed) / _MOST_PERIODS
    step[timed] += (np.cumsum(is_large) - is_large)[period] * is_large[period] * (step.max() + 1)
    return step


def _chains(matrix: csc_array, is_shared: Mask, is_long: Mask) -> Indices:
    """A label for each row, the same for local rows that are joined by columns."""
    column = np.repeat(np.arange(matrix.shape[1], dtype=np.int32), np.diff(matrix.indptr))
    is_kept = ~(is_shared[matrix.indices] | is_long[column])
    row, column = matrix.indices[is_kept], column[is_kept]
    joins = np.flatnonzero(column[1:] == column[:-1])
    graph = csr_array((np.ones(len(joins)), (row[joins], row[joins + 1])), shape=(len(is_shared),) * 2)
    return connected_components(graph, directed=False)[1]
