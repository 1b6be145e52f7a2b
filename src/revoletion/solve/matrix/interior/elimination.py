"""The compiled loops of the normal equations. `ordering` explains the words.

The upper triangle of the equations is kept in two parts. The *band* has, for each local row, its diagonal and the
entries up to the last local row that it reaches. The *links* have, for each node, its entries at shared nodes.

Nearly all columns have two entries. Spelling that case out, without an inner loop, makes it twice as fast.
"""

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.solve.matrix.interior.blocks import Blocks, block
from revoletion.solve.matrix.interior.compiled import Unsigned, compiled

LONG_COLUMN = 16  # a column with more entries is not eliminated first

# What a chain passes on fades from step to step, and the processor is a hundred times slower on numbers below 1e-308.
# Sums that start from this in place of 0 never get there.
NEARLY_ZERO = 1e-100

Sparse = tuple[Unsigned, Unsigned, Array]  # where each row or column starts, the indices, the values
Band = tuple[Unsigned, Array]  # where each row starts, the values

_STRIP = 32  # rows of a front that stay in the cache while they are read by columns
_ONE = np.uint64(1)  # with a plain 1, numba would turn an unsigned index into a signed one


@compiled
def locate_products(columns: Sparse, counts: Indices, band_starts: Unsigned, links: Sparse, places: Unsigned) -> None:
    """Where the product of each pair of a column's first `counts` entries belongs, with the links after the band."""
    starts, nodes, _ = columns
    link_starts, linked, _ = links
    pair = 0
    for column in range(len(counts)):
        stop = starts[column] + counts[column]
        for entry in range(np.int64(starts[column]), stop):
            node = nodes[entry]
            for other in range(entry, stop):
                if nodes[other] < len(band_starts) - 1:
                    places[pair] = band_starts[node] + nodes[other] - node
                else:
                    low, high = np.int64(link_starts[node]), np.int64(link_starts[node + _ONE])
                    while linked[low] != nodes[other]:
                        middle = (low + high) // 2
                        low, high = (middle, high) if linked[middle] <= nodes[other] else (low, middle)
                    places[pair] = band_starts[-1] + low
                pair += 1


@compiled
def add_products(columns: Sparse, weights: Array, places: Unsigned, values: Array) -> None:
    """Add matrix @ diag(weights) @ matrix.T, without the long columns."""
    starts, _, factors = columns
    pair = np.uint64(0)
    for column in range(len(weights)):
        weight, first, stop = weights[column], np.uint64(starts[column]), np.uint64(starts[column + 1])
        if stop - first == 2:
            one, other = factors[first], factors[first + _ONE]
            values[places[pair]] += weight * one * one
            values[places[pair + _ONE]] += weight * one * other
            values[places[pair + _ONE + _ONE]] += weight * other * other
            pair += np.uint64(3)
        elif stop - first <= LONG_COLUMN:
            for entry in range(first, stop):
                for later in range(entry, stop):
                    values[places[pair]] += weight * factors[entry] * factors[later]
                    pair += _ONE


@compiled
def factor_band(band: Band, relative: float, absolute: float) -> None:
    """L D L.T in place, with 1 / D on the diagonal. The two shifts keep each pivot above 0."""
    starts, values = band
    for row in range(len(starts) - 1):
        values[starts[row]] += relative * values[starts[row]] + absolute
    for row in range(np.uint64(len(starts) - 1)):
        first = np.uint64(starts[row])
        width = starts[row + _ONE] - first
        inverse = 1 / max(values[first], absolute)
        values[first] = inverse
        for ahead in range(_ONE, width):
            factor, target = values[first + ahead] * inverse, starts[row + ahead] - ahead
            for further in range(ahead, width):
                values[target + further] -= factor * values[first + further]
            values[first + ahead] = factor


@compiled
def subtract_chains(
    front: Array, position: Unsigned, chains: Unsigned, band: Band, links: Sparse, work: Array, slots: Indices
) -> None:
    """Take links.T @ inverse(band) @ links of some chains from the front, each entry on either side of the diagonal.

    A line of `chains` has its first row and the one after its last. A chain numbers the shared nodes as it meets
    them, so that a row only deals with those met so far.
    """
    band_starts, factors = band
    link_starts, linked, link_values = links
    slot_of, met, known = slots[0], slots[1], slots[2]
    for chain in range(len(chains)):
        first = np.uint64(chains[chain, 0])
        rows = chains[chain, 1] - first
        count = np.uint64(0)
        for row in range(rows):
            for link in range(link_starts[first + row], link_starts[first + row + _ONE]):
                at = position[linked[link]]
                if slot_of[at] >= count or met[slot_of[at]] != at:
                    slot_of[at], met[count] = count, at
                    count += _ONE
            known[row] = count
        for entry in range(rows * count):
            work[entry] = NEARLY_ZERO
        for row in range(rows):
            start, own = np.uint64(band_starts[first + row]), row * count
            for link in range(link_starts[first + row], link_starts[first + row + _ONE]):
                work[own + slot_of[position[linked[link]]]] += link_values[link]
            for ahead in range(_ONE, band_starts[first + row + _ONE] - start):
                factor, other = factors[start + ahead], own + ahead * count
                for slot in range(np.uint64(known[row])):
                    work[other + slot] -= factor * work[own + slot]
        for back in range(rows):
            row = rows - _ONE - back
            start, own = np.uint64(band_starts[first + row]), row * count
            inverse = factors[start]
            for slot in range(np.uint64(known[row])):
                work[own + slot] *= inverse
            for ahead in range(_ONE, band_starts[first + row + _ONE] - start):
                factor, other = factors[start + ahead], own + ahead * count
                for slot in range(np.uint64(known[row])):
                    work[own + slot] -= factor * work[other + slot]
            for link in range(link_starts[first + row], link_starts[first + row + _ONE]):
                at, value = position[linked[link]], link_values[link]
                for slot in range(slot_of[at] + _ONE):
                    front[at, met[slot]] -= value * work[own + slot]


@compiled
def complete_front(front: Array, rows: int, position: Unsigned, pivots: Unsigned, links: Sparse) -> None:
    """Gather what stands in the first `rows` in the upper triangle, and add the pivots' own entries."""
    link_starts, linked, link_values = links
    for first in range(0, rows, _STRIP):
        for column in range(min(first + _STRIP, rows)):
            for row in range(max(first, column + 1), min(first + _STRIP, rows)):
                front[column, row] += front[row, column]
    for node in pivots:
        for link in range(link_starts[node], link_starts[node + _ONE]):
            front[position[node], position[linked[link]]] += link_values[link]


@compiled
def add_earlier(front: Array, at: Unsigned, earlier: Array, scales: Array) -> None:
    """Add the upper triangle that the front before has left, with its rows and columns scaled."""
    for row in range(np.uint64(len(at))):
        if not scales[row]:
            continue
        target, scale = front[at[row]], scales[row]
        for column in range(row, np.uint64(len(at))):
            target[at[column]] += scale * scales[column] * earlier[row, column]


@compiled
def solve_chains(band: Band, links: Sparse, group_starts: Unsigned, given: Array, found: Array, last: bool) -> None:
    """First pass: solve the chains alone, and take their share from the shared nodes of `found`.

    Last pass: solve them with the shared nodes of `found` known. A group at a time stays in the processor's cache.
    """
    starts, factors = band
    link_starts, linked, link_values = links
    for group in range(len(group_starts) - 1):
        first, stop = np.uint64(group_starts[group]), np.uint64(group_starts[group + 1])
        for row in range(first, stop):
            value = given[row]
            if last:
                link = np.uint64(link_starts[row])
                while link < link_starts[row + _ONE]:
                    value -= link_values[link] * found[linked[link]]
                    link += _ONE
            found[row] = value
        for row in range(first, stop):
            value, entry, other = found[row], starts[row] + _ONE, row + _ONE
            while entry < starts[row + _ONE]:
                found[other] -= factors[entry] * value
                entry, other = entry + _ONE, other + _ONE
        for back in range(stop - first):
            row = stop - _ONE - back  # type: ignore[assignment]
            value, entry, other = found[row] * factors[starts[row]], starts[row] + _ONE, row + _ONE
            while entry < starts[row + _ONE]:
                value -= factors[entry] * found[other]
                entry, other = entry + _ONE, other + _ONE
            found[row] = value
            if not last:
                link = np.uint64(link_starts[row])
                while link < link_starts[row + _ONE]:
                    found[linked[link]] -= link_values[link] * value
                    link += _ONE


@compiled
def solve_fronts(fronts: Blocks, onward: Blocks, signs: Array, found: Array, work: Array) -> None:
    """Solve U.T S U in place. A front's block has a row for each pivot. For `onward` see `plain_chains`."""
    for chunk in range(len(fronts[0])):
        touched, carriers, into = block(onward, chunk)
        for at, carrier in enumerate(carriers):
            work[at] = found[carrier]
            found[carrier] = found[carrier] * into[-1, at] + NEARLY_ZERO
        for row, node in enumerate(touched[:-1]):
            found[node] += _dot(into[row], work)
        pivots, members, panel = block(fronts, chunk)
        for at, node in enumerate(members):
            work[at] = found[node]
        for row, node in enumerate(pivots):
            value = work[row] / panel[row, row]
            _add_multiple(work[row + 1 :], -value, panel[row, row + 1 :])
            work[row] = value * signs[node]
        for at, node in enumerate(members):
            found[node] = work[at]
    for chunk in range(len(fronts[0]) - 1, -1, -1):
        pivots, members, panel = block(fronts, chunk)
        for at, node in enumerate(members):
            work[at] = found[node]
        for row in range(len(pivots) - 1, -1, -1):
            work[row] = found[pivots[row]] = (work[row] - _dot(panel[row, row + 1 :], work[row + 1 :])) / panel[
                row, row
            ]
        touched, carriers, into = block(onward, chunk)
        for at, carrier in enumerate(carriers):
            work[at] = found[carrier] * into[-1, at]
        for row, node in enumerate(touched[:-1]):
            _add_multiple(work, found[node], into[row])
        for at, carrier in enumerate(carriers):
            found[carrier] = work[at]


@compiled
def _dot(values: Array, others: Array) -> float:
    total = 0.0
    for at in range(len(values)):
        total += values[at] * others[at]
    return total


@compiled
def _add_multiple(target: Array, factor: float, values: Array) -> None:
    for at in range(len(values)):
        target[at] += factor * values[at]


@compiled
def spread(columns: Sparse, weights: Array, pull: Array, sums: Array) -> None:
    """sums += matrix @ (weights * pull)"""
    starts, nodes, factors = columns
    for column in range(len(weights)):
        value, first, stop = weights[column] * pull[column], np.uint64(starts[column]), starts[column + 1]
        if stop - first == 2:
            sums[nodes[first]] += factors[first] * value
            sums[nodes[first + _ONE]] += factors[first + _ONE] * value
        else:
            for entry in range(first, stop):
                sums[nodes[entry]] += factors[entry] * value


@compiled
def lift(columns: Sparse, weights: Array, pull: Array, dy: Array, dx: Array, missing: Array) -> None:
    """dx = weights * (matrix.T @ dy - pull), and missing -= matrix @ dx"""
    starts, nodes, factors = columns
    for column in range(len(weights)):
        value, first, stop = -pull[column], np.uint64(starts[column]), starts[column + 1]
        if stop - first == 2:
            one, other, factor, other_factor = nodes[first], nodes[first + _ONE], factors[first], factors[first + _ONE]
            value = weights[column] * (value + factor * dy[one] + other_factor * dy[other])
            missing[one] -= factor * value
            missing[other] -= other_factor * value
        else:
            for entry in range(first, stop):
                value += factors[entry] * dy[nodes[entry]]
            value *= weights[column]
            for entry in range(first, stop):
                missing[nodes[entry]] -= factors[entry] * value
        dx[column] = value
