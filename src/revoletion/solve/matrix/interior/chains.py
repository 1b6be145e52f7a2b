"""Finding the *chains* of a program: the rows that columns join, once the shared rows are set aside.

A chain is *plain* if its rows follow each other in time and join only their neighbours, as those of a vehicle's
battery do. `first` and `last` are the steps that each row spans.
"""

import numpy as np

from revoletion.common.time_axis import Indices, Mask
from revoletion.solve.matrix.interior.compiled import Unsigned, compiled, unsigned
from revoletion.solve.matrix.interior.elimination import LONG_COLUMN
from revoletion.solve.matrix.sparse import connected_components, csc_array, csr_array

_MOST_OTHER_LINKS = 8  # of a plain chain, to shared rows that are no buses and to long columns
_LEAST_BUSES = 16  # that a chain must meet to be worth its place in a product of matrices
_LEAST_SHARE = 0.15  # that it must meet, of the buses between its first step and its last


def chain_labels(matrix: csc_array, is_shared: Mask) -> Indices:
    """A label for each row, the same for rows that are not shared and are joined by short columns."""
    counts = np.diff(matrix.indptr)
    column = np.repeat(np.arange(matrix.shape[1], dtype=np.int32), counts)
    is_kept = ~(is_shared[matrix.indices] | (counts > LONG_COLUMN)[column])
    row, column = matrix.indices[is_kept], column[is_kept]
    joins = np.flatnonzero(column[1:] == column[:-1])
    graph = csr_array((np.ones(len(joins)), (row[joins], row[joins + 1])), shape=(len(is_shared),) * 2)
    return connected_components(graph, directed=False)[1]


def in_order(rows: Indices, chain: Indices, first: Indices, last: Indices, most_passed: int) -> Indices:
    """By chain and step. A row that reaches back past more than `most_passed` others of its chain is left out."""
    place = chain[rows].astype(np.int64) * (int(last.max(initial=0)) + 1) + last[rows]
    by_place = np.argsort(place, kind="stable")
    rows, place = rows[by_place], place[by_place]
    span = (last - first)[rows]
    reaching = np.flatnonzero(span > 1)
    passed = reaching - np.searchsorted(place, place[reaching] - span[reaching] + 1)
    return np.delete(rows, reaching[passed > most_passed])


def plain_chains(
    matrix: csc_array, is_crowded: Mask, is_bus: Mask, first: Indices, last: Indices
) -> tuple[Indices, Indices, Mask]:
    """The plain chains' rows in order, the chain of each, and the rows they leave out, as a tie of end and start."""
    if not is_bus.any():
        return np.empty(0, np.int64), np.empty(0, np.int64), is_bus
    label = chain_labels(matrix, is_crowded)
    rows = in_order(np.flatnonzero(~is_crowded), label, first, last, 0)
    chain, place = label[rows], np.full(len(label), -1, np.int32)
    place[rows] = np.arange(len(rows))
    is_first = np.diff(chain, prepend=-1) != 0
    step_before = np.where(is_first, -1, np.roll(last[rows], 1))
    is_tangled, met, others = first[rows] < step_before, *np.zeros((2, len(rows)), np.int32)
    bus_step = np.where(is_bus, last, -1)
    _count_links(
        unsigned(matrix.indptr), unsigned(matrix.indices), place, bus_step, step_before, is_tangled, met, others
    )

    starts, is_last = np.flatnonzero(is_first), np.roll(is_first, -1)
    buses_before = np.append(0, np.cumsum(np.bincount(last[is_bus], minlength=last.max() + 1)))
    buses = buses_before[last[rows[is_last]] + 1] - buses_before[first[rows[starts]]]
    is_plain = np.zeros(len(label), bool)
    is_plain[chain[starts]] = (
        ~np.logical_or.reduceat(is_tangled, starts)
        & (np.add.reduceat(others, starts) <= _MOST_OTHER_LINKS)
        & (np.add.reduceat(met, starts) >= np.maximum(_LEAST_SHARE * buses, _LEAST_BUSES))
    )
    return rows[is_plain[chain]], chain[is_plain[chain]], is_plain[label] & (place < 0)


@compiled
def _count_links(
    starts: Unsigned,
    rows: Unsigned,
    place: Indices,
    bus_step: Indices,
    step_before: Indices,
    is_tangled: Mask,
    met: Indices,
    others: Indices,
) -> None:
    """For each row by its `place`: the buses that it has `met`, and its links to `others` that are shared.

    It is tangled if it joins a row of its chain that is no neighbour, or a bus from the time of the row before.
    """
    for column in range(len(starts) - 1):
        entries = rows[starts[column] : starts[column + 1]]
        for row in entries:
            own = place[row]
            if own < 0:
                continue
            if len(entries) > LONG_COLUMN:
                others[own] += 1
                continue
            for other in entries:
                if place[other] >= 0:
                    is_tangled[own] |= abs(place[other] - own) > 1
                elif bus_step[other] >= 0:
                    is_tangled[own] |= bus_step[other] <= step_before[own]
                    met[own] += 1
                else:
                    others[own] += 1
