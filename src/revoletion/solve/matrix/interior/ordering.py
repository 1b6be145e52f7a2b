"""The order in which the normal equations are eliminated. This is all that the method assumes about time.

The steps are cut into chunks. *Local* rows form `chains`, one for each storage, which are narrow bands. A plain chain
of a large fleet runs on through the chunks, and any other ends at each cut. The rows across those cuts are *shared*, as
are a fleet's *buses* and the *long* columns, such as sizes and peaks. Each shared one is part of a dense *front* from
the first chunk that touches it to the last, where it is eliminated.

Any steps give a right result. Steps that do not tell what is near what only give large fronts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from revoletion.common.time_axis import Indices, Mask
from revoletion.solve.matrix.interior.chains import chain_labels, in_order, plain_chains
from revoletion.solve.matrix.interior.elimination import LONG_COLUMN
from revoletion.solve.matrix.interior.standard_form import StandardForm
from revoletion.solve.matrix.program import TIMELESS
from revoletion.solve.matrix.sparse import csc_array, csr_array

_CROWDED_ROW = 14  # entries
_CHUNK_STEPS = 48  # for a fleet of a hundred on one bus
_MOST_CHUNK_STEPS = 400
_LARGE_FLEET = 64  # rows carried from step to step; with fewer, cutting all chains is as quick
_UNCUT_BUSES = 1.5  # for each row that would be carried across a cut; with fewer, one front for the run costs less
_MOST_UNCUT_BUSES = 3000
_MOST_PASSED_ROWS = 30
_MOST_PERIODS = 200


@dataclass(frozen=True)
class Ordering:
    """A *node* is a row or a long column. Plain chains come first, then the others by chunk, then the shared nodes."""

    node_of_row: Indices
    long_columns: Indices
    node_of_long: Indices
    is_bus: Mask  # by node: the rows that a whole fleet shares in one step
    enters: Indices  # by node: its first chunk
    plain_starts: Indices  # the first node of each plain chain, and the number of their rows
    plain_ends: Indices  # the last chunk of each
    chain_starts: Indices  # the first node of each other chain, and the number of local rows
    chunk_chains: Indices  # the first of those in each chunk, and their number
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
        """With a place for each plain chain that goes on into the next chunk."""
        ending = self.rows_ending + self.columns_ending
        entering = np.append(self.enters[self.locals :], self.enters[self.plain_starts[:-1]])
        change = np.bincount(entering, minlength=len(ending)) - np.bincount(self.plain_ends, minlength=len(ending))
        return np.cumsum(change - ending) + ending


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
    last[last == TIMELESS] = first[first == TIMELESS] = steps - 1  # `first` has none only in an empty row
    first = np.minimum(first, last)

    is_crowded = np.isin(row_series, crowded_series)
    is_bus = is_crowded & (first == last)
    carried = (last - first).sum() / steps
    plain, plain_chain, is_left_out = plain_chains(matrix, is_crowded, is_bus & (carried >= _LARGE_FLEET), first, last)
    plain_starts = _starts(plain_chain)
    length = _chunk_length(carried, crowded=is_crowded.sum() / steps)
    is_all_plain = (last - first)[plain].sum() > 0.9 * (last - first)[~is_left_out].sum()
    if is_all_plain and max(is_crowded.sum(), len(plain_starts)) < min(_UNCUT_BUSES * carried, _MOST_UNCUT_BUSES):
        length = steps
    chunks, enters, ends = (steps - 1) // length + 1, first // length, last // length

    is_taken = is_crowded | is_left_out | (enters < ends)
    is_taken[plain] = True
    chain = chain_labels(matrix, is_taken)
    cut = in_order(np.flatnonzero(~is_taken), chain, first, last, _MOST_PASSED_ROWS)
    cut = cut[np.argsort(ends[cut], kind="stable")]
    chain_starts = _starts(chain[cut])
    is_shared = np.ones(len(last), bool)
    is_shared[plain] = is_shared[cut] = False

    long = np.flatnonzero(is_long)
    touched = [ends[matrix.indices[matrix.indptr[column] : matrix.indptr[column + 1]]] for column in long]
    long_enters, long_ends = (np.array([end(chunks) for chunks in touched], int) for end in (np.min, np.max))
    shared = np.append(np.flatnonzero(is_shared), len(last) + np.arange(len(long)))
    by_end = np.argsort(np.append(last[is_shared], (long_ends + 1) * length - 1), kind="stable")
    by_node = np.concatenate([plain, cut, shared[by_end]])
    node: Any = np.empty(len(by_node), np.int32)
    node[by_node] = np.arange(len(node))
    return Ordering(
        node_of_row=node[: len(last)],
        long_columns=long,
        node_of_long=node[len(last) :],
        is_bus=np.append(is_bus, np.zeros(len(long), bool))[by_node],
        enters=np.append(enters, long_enters)[by_node].astype(np.min_scalar_type(chunks)),
        plain_starts=plain_starts,
        plain_ends=ends[plain[plain_starts[1:] - 1]],
        chain_starts=len(plain) + chain_starts,
        chunk_chains=np.searchsorted(ends[cut[chain_starts[:-1]]], np.arange(chunks + 1)),
        rows_ending=np.bincount(ends[is_shared], minlength=chunks),
        columns_ending=np.bincount(long_ends, minlength=chunks),
    )


def _starts(labels: Indices) -> Indices:
    """Of each run of equal labels, and their number."""
    return np.append(np.flatnonzero(np.diff(labels, prepend=-1)), len(labels))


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
    labels = chain_labels(matrix, np.zeros(matrix.shape[0], bool))
    period = labels[matrix.indices[matrix.indptr[timed]]]
    is_large = np.bincount(period) > len(timed) / _MOST_PERIODS
    step[timed] += (np.cumsum(is_large) - is_large)[period] * is_large[period] * (step.max() + 1)
    return step
