"""A faster way to take from a front the chains of plain batteries, whose rows join only their neighbours.

The inverse of such a chain has, for two rows, its diagonal at the later one times the *fading* between them, which
is the product of the band's factors. So the buses are cut into *blocks*. Between two blocks each chain adds an outer
product, and a whole fleet one product of matrices. Taken one by one, long chains would cost far more than the front.
"""

import numpy as np

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.solve.matrix.interior.compiled import Unsigned, compiled
from revoletion.solve.matrix.interior.elimination import NEARLY_ZERO, Band, Sparse

_BLOCK = 64  # buses
_MOST_OTHER_LINKS = 8  # of a chain, to shared nodes that are no buses
_LEAST_SHARE = 0.15  # of a chunk's buses that a chain must meet to be worth its place in the product


@compiled
def find_plain(chain_starts: Unsigned, band_starts: Unsigned, links: Sparse, is_bus: Mask, buses: Indices) -> Mask:
    """Those that also meet enough of the `buses` of their chunk, in order and each once."""
    link_starts, linked, _ = links
    is_plain = np.ones(len(buses), np.bool_)
    for chain in range(len(buses)):
        last, met, others = np.int64(-1), 0, 0
        for row in range(chain_starts[chain], chain_starts[chain + 1]):
            is_plain[chain] &= band_starts[row + 1] - band_starts[row] <= 2
            for link in range(link_starts[row], link_starts[row + 1]):
                if is_bus[linked[link]]:
                    is_plain[chain] &= linked[link] > last
                    last, met = np.int64(linked[link]), met + 1
                else:
                    others += 1
        is_plain[chain] &= others <= _MOST_OTHER_LINKS and met > _LEAST_SHARE * buses[chain]
    return is_plain


def subtract_plain(
    front: Array, position: Unsigned, chains: Unsigned, band: Band, links: Sparse, is_bus: Mask, buses: slice
) -> None:
    """As `subtract_chains`. `buses` is the part of the front in which they all lie."""
    count, part = buses.stop - buses.start, front[buses, buses]
    into, out_of = np.zeros((2, count, len(chains)))
    across = np.ones((-(-count // _BLOCK), len(chains)))
    _within_blocks(front, position, chains, band, links, is_bus, buses.start, into, out_of, across)
    for block, first in enumerate(range(_BLOCK, count, _BLOCK), 1):
        earlier = out_of[:first]
        part[first : first + _BLOCK, :first] -= into[first : first + _BLOCK] @ earlier.T
        _fade(earlier, across[block])


@compiled
def _fade(values: Array, fading: Array) -> None:
    for row in range(len(values)):
        for chain in range(len(fading)):
            values[row, chain] = values[row, chain] * fading[chain] + NEARLY_ZERO


@compiled
def _within_blocks(
    front: Array,
    position: Unsigned,
    chains: Unsigned,
    band: Band,
    links: Sparse,
    is_bus: Mask,
    first_bus: int,
    into: Array,
    out_of: Array,
    across: Array,
) -> None:
    """Subtracts all but the pairs of buses in different blocks, and sets the factors of those by bus and chain.

    A chain's block ends at its last link there. The fading goes `into` a link from the end of the block before,
    `out_of` it to the end of its own, and `across` from one end to the next.
    """
    band_starts, factors = band
    link_starts, linked, link_values = links
    longest = np.int64(chains[-1, 1] - chains[0, 0])  # at most; memory that is never touched costs nothing
    fading, diagonal, column, carried = np.empty(longest), np.empty(longest), np.empty(longest), np.empty(_BLOCK)
    for chain in range(len(chains)):
        first, rows = np.int64(chains[chain, 0]), np.int64(chains[chain, 1] - chains[chain, 0])
        later = 0.0
        for row in range(rows - 1, -1, -1):
            start = np.int64(band_starts[first + row])
            fading[row] = -factors[start + 1] if band_starts[first + row + 1] - start > 1 else 0.0
            diagonal[row] = later = factors[start] + fading[row] ** 2 * later

        block, filled, since_link, since_block = np.int64(0), np.int64(0), 1.0, 1.0
        for row in range(rows):
            for link in range(link_starts[first + row], link_starts[first + row + 1]):
                at, value = np.int64(position[linked[link]]), link_values[link]
                if not is_bus[linked[link]]:
                    _inverse_column(fading[:rows], diagonal, row, value, column)
                    _subtract_pairs(front[at], at, position, first, column[:rows], links, is_bus)
                    continue
                bus = at - first_bus
                if bus // _BLOCK != block:
                    across[block, chain] = since_block
                    for earlier in range(filled):
                        out_of[block * _BLOCK + earlier, chain] = carried[earlier]
                    block, filled, since_block = bus // _BLOCK, np.int64(0), 1.0
                own, weighted = bus - block * _BLOCK, diagonal[row] * value
                for skipped in range(filled, own):
                    carried[skipped] = 0.0
                target = front[at, at - own : at]
                for earlier in range(own):
                    carried[earlier] = carried[earlier] * since_link + NEARLY_ZERO
                    target[earlier] -= weighted * carried[earlier]
                front[at, at] -= weighted * value
                since_block = since_block * since_link + NEARLY_ZERO
                into[bus, chain] = weighted * since_block
                carried[own], filled, since_link = value, own + 1, 1.0
            since_link = since_link * fading[row] + NEARLY_ZERO
        for earlier in range(filled):
            out_of[block * _BLOCK + earlier, chain] = carried[earlier]


@compiled
def _inverse_column(fading: Array, diagonal: Array, row: int, scale: float, column: Array) -> None:
    faded = scale
    for later in range(row, len(fading)):
        column[later] = diagonal[later] * faded
        faded = faded * fading[later] + NEARLY_ZERO
    for earlier in range(row - 1, -1, -1):
        column[earlier] = column[earlier + 1] * fading[earlier] + NEARLY_ZERO


@compiled
def _subtract_pairs(
    target: Array, at: int, position: Unsigned, first: int, column: Array, links: Sparse, is_bus: Mask
) -> None:
    """Those of a link that is no bus. Two such links meet twice, so only the one further on takes the pair."""
    link_starts, linked, link_values = links
    for row in range(len(column)):
        for link in range(link_starts[first + row], link_starts[first + row + 1]):
            if is_bus[linked[link]] or position[linked[link]] <= at:
                target[position[linked[link]]] -= link_values[link] * column[row]
