"""Taking the plain chains from the fronts, a whole fleet by products of matrices.

For two rows of such a chain, its inverse has its diagonal at the later one times the *fading* between them, which is
the product of the band's factors. So across any cut in time, a chain joins the nodes that it meets by an outer product:
of what goes `into` each later one from the cut, and what comes `out_of` each earlier one up to it.

One *carrier* for each chain takes that across the cuts between chunks. It is a node of the fronts that is never
eliminated, and each later node takes a multiple of it. As in a Kalman filter, that costs a third of the work that the
chain's own row at the cut would.
"""

import numpy as np
from scipy.linalg import blas

from revoletion.common.time_axis import Array, Indices
from revoletion.solve.matrix.interior.blocks import block, blocks
from revoletion.solve.matrix.interior.compiled import Unsigned, compiled, unsigned
from revoletion.solve.matrix.interior.elimination import NEARLY_ZERO, Band, Sparse
from revoletion.solve.matrix.interior.ordering import Ordering

Inverse = tuple[Array, Array, Unsigned]  # each row's diagonal and its fading to the next; the row each chain is at
Ways = tuple[Array, Array, Array]  # `into` and `out_of` by node and chain, and each chain's fading `across` the chunk


class PlainChains:
    """A chunk's block of `onward` has `into` by touched node and carrier, and `across` as its last row."""

    def __init__(self, ordering: Ordering, band: Band, links: Sparse) -> None:
        self._ordering, self._band, self._links = ordering, band, links
        starts, chunks, enters = ordering.plain_starts, len(ordering.rows_ending), ordering.enters
        self._enters, self._ends = enters[starts[:-1]], ordering.plain_ends
        self.nodes = ordering.nodes + len(self._ends)  # with the carriers
        link_starts, linked = links[0][: starts[-1] + 1], links[1][: links[0][starts[-1]]]
        chunk_of_link = np.maximum(enters[linked], np.repeat(enters[: starts[-1]], np.diff(link_starts)))
        stops = np.cumsum(np.bincount(chunk_of_link, minlength=chunks))
        self._walks = np.split(unsigned(np.argsort(chunk_of_link, kind="stable")), stops[:-1])
        self._link_stops = link_starts[starts[1:]]  # of each chain
        self._buses, touched, carriers = [], [], []
        for chunk, walk in enumerate(self._walks):
            met = np.unique(linked[walk]).astype(np.int64)
            is_bus = ordering.is_bus[met]
            self._buses.append(int(is_bus.sum()))
            touched.append(np.concatenate([met[is_bus], met[~is_bus], [0]]))  # the row `across` has no node
            carriers.append(ordering.nodes + np.flatnonzero((self._enters <= chunk) & (chunk <= self._ends)))
        self.onward = blocks(touched, carriers)
        self._slot = np.zeros(ordering.nodes, np.uint32)
        self._diagonal, self._fading = np.empty((2, starts[-1]))

    def going_on(self, chunk: int) -> Indices:
        """The carriers from a chunk into the next."""
        return self._ordering.nodes + np.flatnonzero((self._enters <= chunk) & (chunk < self._ends))

    def invert(self) -> None:
        """Once the band is factored, and before the first chunk."""
        _invert(self._band, self._diagonal, self._fading)
        self._inverse = self._diagonal, self._fading, self._ordering.plain_starts[:-1].astype(np.uint32)

    def subtract(self, chunk: int, front: Array, position: Unsigned, earlier: Array, earlier_nodes: Unsigned) -> Array:
        """As `subtract_chains`, and with what the carriers bring from the `earlier` front.

        Gives the factor with which each of that front's nodes goes on: 1, or a carrier's fading across this chunk.
        """
        touched, carriers, ways = block(self.onward, chunk)
        scales = np.ones(len(earlier_nodes))
        if not len(carriers):
            return scales
        touched, chains, into, across = touched[:-1], carriers - self._ordering.nodes, ways[:-1], ways[-1]
        at, out_of = position[touched], np.zeros(into.shape)
        self._slot[touched] = np.arange(len(touched))
        walk = self._walks[chunk], self._link_stops, self._slot
        _subtract_within(
            front, at, self._buses[chunk], chains, walk, self._links, self._inverse, (into, out_of, across)
        )

        comes, goes_on = self._enters[chains] < chunk, chunk < self._ends[chains]
        across[~goes_on] = 0
        shared = len(earlier_nodes) - np.count_nonzero(comes)
        scales[shared:] = across[comes]
        if shared < len(earlier_nodes) and len(at):
            taken = into[:, comes]
            brought = blas.dsymm(1, earlier[shared:, shared:].T, taken.T, lower=1).T
            _add_block(front, at, position[earlier_nodes[:shared]], taken @ earlier[:shared, shared:].T, 1.0)
            _add_block(front, at, at, brought @ taken.T, 0.5)
            out_of[:, comes] -= brought * scales[shared:]
        _add_block(front, at, position[carriers[goes_on]], np.ascontiguousarray(out_of[:, goes_on]), -1.0)
        return scales


@compiled
def _invert(band: Band, diagonal: Array, fading: Array) -> None:
    starts, factors = band
    later = 0.0
    for row in range(len(diagonal) - 1, -1, -1):
        fading[row] = -factors[starts[row] + 1] if starts[row + 1] - starts[row] > 1 else 0.0
        diagonal[row] = later = factors[starts[row]] + fading[row] ** 2 * later


@compiled
def _subtract_within(
    front: Array,
    at: Unsigned,
    buses: int,
    chains: Unsigned,
    walk: tuple[Unsigned, Unsigned, Unsigned],
    links: Sparse,
    inverse: Inverse,
    ways: Ways,
) -> None:
    """Subtracts the pairs of links within a chunk, and sets the `ways`. The nodes stand `at` these places, buses first.

    `walk` has the chunk's links by chain and row, where each chain's links stop, and each node's slot in `at`.
    """
    (own_links, link_stops, slot_of), (link_starts, linked, link_values) = walk, links
    (diagonal, fading, reached), (into, out_of, across) = inverse, ways
    into[:] = 0
    to_bus = np.ones((max(buses, 1), len(chains)))  # the fading from the bus before
    slots, sequence, taken = np.empty(len(own_links), np.int64), np.empty((len(own_links), 3)), 0
    for column, chain in enumerate(chains):
        row, count, since_bus = np.int64(reached[chain]), 0, 1.0
        while taken < len(own_links) and own_links[taken] < link_stops[chain]:
            link, gap = own_links[taken], 1.0
            while link >= link_starts[row + 1]:
                gap, row = gap * fading[row] + NEARLY_ZERO, row + 1
            slot, value, since_bus = slot_of[linked[link]], link_values[link], since_bus * gap + NEARLY_ZERO
            weighted = diagonal[row] * value
            slots[count], sequence[count, 0], sequence[count, 1], sequence[count, 2] = slot, value, weighted, gap
            front[at[slot], at[slot]] -= weighted * value
            if slot < buses:
                into[slot, column], out_of[slot, column], to_bus[slot, column] = weighted * since_bus, value, since_bus
                since_bus = 1.0
            taken, count = taken + 1, count + 1
        reached[chain], across[column] = row, since_bus
        for own in range(count):
            if slots[own] >= buses:
                ends = _subtract_other(front, at, buses, slots[:count], sequence, own)
                into[slots[own], column] += ends[0]
                out_of[slots[own], column] += ends[1]

    # Stretches of buses are joined two by two, each time across the cut between them.
    size = 1
    while size < buses:
        for first in range(0, buses - size, 2 * size):
            middle, stop = first + size, min(first + 2 * size, buses)
            _add_block(front, at[middle:stop], at[first:middle], into[middle:stop] @ out_of[first:middle].T, -1.0)
            _fade(into[middle:stop], to_bus[first])
            _fade(out_of[first:middle], to_bus[middle])
            _fade(to_bus[first : first + 1], to_bus[middle])
        size *= 2
    _fade(out_of[:buses], across)
    _fade(across.reshape(1, -1), to_bus[0])


@compiled
def _subtract_other(
    front: Array, at: Unsigned, buses: int, slots: Indices, sequence: Array, own: int
) -> tuple[float, float]:
    """The pairs of a link to no bus with all later links and the earlier buses. Gives its `into` and `out_of`.

    `sequence` has for each of a chain's links its value, that times the diagonal, and the fading from the link before.
    """
    out_of, into, here = sequence[own, 0], sequence[own, 1] * sequence[own, 2], at[slots[own]]
    for later in range(own + 1, len(slots)):
        out_of, there = out_of * sequence[later, 2] + NEARLY_ZERO, at[slots[later]]
        front[here, there] -= out_of * sequence[later, 1] * (2 if here == there else 1)
    for earlier in range(own - 1, -1, -1):
        if slots[earlier] < buses:
            front[here, at[slots[earlier]]] -= into * sequence[earlier, 0]
        into = into * sequence[earlier, 2] + NEARLY_ZERO
    return into, out_of


@compiled
def _add_block(front: Array, rows: Unsigned, columns: Unsigned, values: Array, factor: float) -> None:
    """Add a multiple of the values and of their transpose, each entry on either side of the diagonal."""
    for row, here in enumerate(rows):
        target = front[here]
        for column, there in enumerate(columns):
            target[there] += values[row, column] * (2 * factor if here == there else factor)


@compiled
def _fade(values: Array, fading: Array) -> None:
    for row in range(len(values)):
        for chain in range(len(fading)):
            values[row, chain] = values[row, chain] * fading[chain] + NEARLY_ZERO
