"""The linear system of an interior point step, solved in the order of `ordering`.

With the columns' weights W, a step fulfils  matrix @ dx = residual  and  dx = W (matrix.T @ dy - pull).
Short columns are eliminated, which leaves  matrix W matrix.T. A long column would fill that, so it stays an unknown,
with the pivot -1 / W.
"""

import numpy as np
from scipy.linalg import blas, lapack

from revoletion.common.time_axis import Array
from revoletion.solve.matrix.interior import elimination
from revoletion.solve.matrix.interior.blocks import Blocks, block, blocks
from revoletion.solve.matrix.interior.compiled import Unsigned, unsigned
from revoletion.solve.matrix.interior.ordering import Ordering
from revoletion.solve.matrix.interior.plain_chains import PlainChains
from revoletion.solve.matrix.program import GivenUp
from revoletion.solve.matrix.sparse import csc_array, csr_array

_RELATIVE_SHIFTS = (1e-15, 1e-13, 1e-11, 1e-9, 1e-7)  # of the diagonal, tried in turn
_ABSOLUTE_SHIFT = 1e-12
_REFINEMENTS = 3
_WIDEST_FRONT = 8000  # half a gigabyte
_WIDEST_BAND = 200  # on average


class NormalEquations:
    """Vectors over rows go by node here, and are 0 at the long columns' nodes."""

    def __init__(self, matrix: csc_array, ordering: Ordering) -> None:
        """Takes the matrix over, and renumbers its rows."""
        self._ordering, self._long, self._long_nodes = ordering, ordering.long_columns, ordering.node_of_long
        nodes, local = ordering.nodes, ordering.locals
        matrix.indices[:] = ordering.node_of_row[matrix.indices]
        self.matrix = matrix = csc_array((matrix.data, matrix.indices, matrix.indptr), shape=(nodes, matrix.shape[1]))
        matrix.sort_indices()
        self.columns = unsigned(matrix.indptr), unsigned(matrix.indices), matrix.data
        self._long_part = matrix[:, self._long]
        band_starts = _band_starts(matrix, ordering)
        if ordering.front_widths.max() > _WIDEST_FRONT or band_starts[-1] > _WIDEST_BAND * local:
            raise GivenUp("the program is not made of storages that share a few buses")
        links = _links(matrix, self._long_part, ordering)
        self._values = np.empty(band_starts[-1] + links.nnz)
        self._band = unsigned(band_starts), self._values[: band_starts[-1]]
        self._links = unsigned(links.indptr), unsigned(links.indices), self._values[band_starts[-1] :]
        counts = np.diff(matrix.indptr).astype(np.int64)
        counts[self._long] = 0
        self._places = np.empty(counts @ (counts + 1) // 2, np.uint32)
        elimination.locate_products(self.columns, counts, self._band[0], self._links, self._places)
        self._long_links = np.flatnonzero(np.isin(links.indices, self._long_nodes))
        self._long_factors = links.data[self._long_links]
        self._shared_diagonal = links.indptr[local:-1].copy()
        self._signs = np.ones(nodes)
        self._signs[self._long_nodes] = -1
        self._plain = PlainChains(ordering, self._band, self._links)
        self._fronts = self._lay_out_fronts()
        self._position = np.zeros(self._plain.nodes, np.uint32)
        starts, widest = unsigned(ordering.chain_starts), int(ordering.front_widths.max())
        self._chains = np.split(np.column_stack([starts[:-1], starts[1:]]), ordering.chunk_chains[1:-1])
        self._group_starts = unsigned(np.append(ordering.plain_starts, starts[ordering.chunk_chains]))
        rows, met = np.diff(ordering.chain_starts), np.minimum(np.diff(self._links[0][starts]), widest)
        self._work = np.empty(max((rows * met).max(initial=0), widest + len(ordering.plain_ends)))
        self._slots = np.zeros((3, max(rows.max(initial=0), widest) + 1), np.uint32)
        self._scratch: dict[str, Array] = {}
        self._shift = 0

    def _lay_out_fronts(self) -> Blocks:
        """Each has its pivots first, and the carriers of the plain chains last."""
        ordering = self._ordering
        counts, enters = ordering.rows_ending + ordering.columns_ending, ordering.enters[ordering.locals :]
        entering = np.argsort(enters, kind="stable") + ordering.locals
        stops = np.cumsum(np.bincount(enters, minlength=len(counts)))
        pivots, members, left = [], [], entering[:0]
        for chunk, new in enumerate(np.split(entering, stops[:-1])):
            shared = np.sort(np.append(left, new))
            pivots.append(shared[: counts[chunk]])
            members.append(np.append(shared, self._plain.going_on(chunk)))
            left = shared[counts[chunk] :]
        return blocks(pivots, members)

    def by_node(self, rows: Array) -> Array:
        nodes = np.zeros(self._ordering.nodes)
        nodes[self._ordering.node_of_row] = rows
        return nodes

    def by_row(self, nodes: Array) -> Array:
        return nodes[self._ordering.node_of_row]

    def factor(self, weights: Array) -> None:
        """Takes the weights over. Raises GivenUp."""
        self._weights, long_pivots = weights, -1 / weights[self._long]
        weights[self._long] = 0
        for attempt in range(max(self._shift - 1, 0), len(_RELATIVE_SHIFTS)):
            if self._factor(long_pivots, _RELATIVE_SHIFTS[attempt]):
                self._shift = attempt
                return
        raise GivenUp("its equations became singular")

    def _factor(self, long_pivots: Array, shift: float) -> bool:
        ordering, band, links, position = self._ordering, self._band, self._links, self._position
        self._values[:] = 0
        links[2][self._long_links] = self._long_factors
        elimination.add_products(self.columns, self._weights, self._places, self._values)
        links[2][self._shared_diagonal] += shift * links[2][self._shared_diagonal] + _ABSOLUTE_SHIFT
        links[2][links[0][self._long_nodes]] = long_pivots
        elimination.factor_band(band, shift, _ABSOLUTE_SHIFT)
        self._plain.invert()
        left: Array = np.empty((0, 0))
        left_nodes: Unsigned = position[:0]
        for chunk, chains in enumerate(self._chains):
            pivots, members, panel = block(self._fronts, chunk)
            front = self._room("front", (len(members),) * 2)
            front[:] = elimination.NEARLY_ZERO
            position[left_nodes] = 0  # for those that end here, and get a scale of 0
            position[members] = np.arange(len(members))
            scales = self._plain.subtract(chunk, front, position, left, left_nodes)
            elimination.subtract_chains(front, position, chains, band, links, self._work, self._slots)
            elimination.complete_front(front, np.searchsorted(members, ordering.nodes), position, pivots, links)
            elimination.add_earlier(front, position[left_nodes], left, scales)
            rows = ordering.rows_ending[chunk]
            try:
                left = self._eliminate(self._eliminate(front, panel[:rows], 1), panel[rows:, rows:], -1)
            except np.linalg.LinAlgError:
                return False
            left, left_nodes = left if len(pivots) else front.copy(), members[len(pivots) :]  # the next takes its room
        return True

    def _room(self, purpose: str, shape: tuple[int, ...]) -> Array:
        """A large new array costs the system about as much as the work on it, so each is used again."""
        size = shape[0] * shape[1]
        if purpose not in self._scratch or len(self._scratch[purpose]) < size:
            self._scratch[purpose] = np.empty(size)
        return self._scratch[purpose][:size].reshape(shape)

    def _eliminate(self, front: Array, panel: Array, sign: int) -> Array:
        """Write the Cholesky factor of the first rows to `panel`, and give what is left. LAPACK sees all transposed."""
        count = len(panel)
        if not count:
            return front

        def copy(purpose: str, part: Array, factor: int = 1) -> Array:
            return np.multiply(part, factor, out=self._room(purpose, part.shape)).T

        corner, failure = lapack.dpotrf(copy("corner", front[:count, :count], sign), lower=1, clean=0, overwrite_a=1)
        if failure:
            raise np.linalg.LinAlgError
        panel[:, :count] = corner.T
        if count == len(front):
            return np.empty((0, 0))
        side = blas.dtrsm(sign, corner, copy("side", front[:count, count:]), side=1, lower=1, trans_a=1, overwrite_b=1)
        panel[:, count:] = side.T
        left = copy(f"left {sign}", front[count:, count:])
        return blas.dsyrk(-sign, side, beta=1, c=left, lower=1, overwrite_c=1).T

    def solve(self, pull: Array, residual: Array, dx: Array, tolerance: float) -> Array:
        """Fills `dx` and gives dy. The step is refined while it misses a row by more than `tolerance`."""
        dy, missing = self._solve_once(pull, residual, dx)
        error = largest(missing)
        for _ in range(_REFINEMENTS):
            if error <= tolerance:
                break
            change = np.zeros(len(dx))
            more, missing = self._solve_once(change, missing, change)
            before, error = error, largest(missing)
            if error < before:
                dx += change
                dy += more
            if not error < before / 2:
                break
        return dy

    def _solve_once(self, pull: Array, residual: Array, dx: Array) -> tuple[Array, Array]:
        given = residual.copy()
        elimination.spread(self.columns, self._weights, pull, given)
        given[self._long_nodes] = pull[self._long]
        found = np.zeros(self._plain.nodes)
        dy = found[: len(given)]
        dy[self._ordering.locals :] = given[self._ordering.locals :]
        elimination.solve_chains(self._band, self._links, self._group_starts, given, dy, False)
        elimination.solve_fronts(self._fronts, self._plain.onward, self._signs, found, self._work)
        elimination.solve_chains(self._band, self._links, self._group_starts, given, dy, True)
        missing = given
        missing[:] = residual
        elimination.lift(self.columns, self._weights, pull, dy, dx, missing)
        dx[self._long], dy[self._long_nodes] = dy[self._long_nodes], 0
        long = self._long_part
        np.subtract.at(missing, long.indices, long.data * np.repeat(dx[self._long], np.diff(long.indptr)))
        return dy, missing


def largest(values: Array) -> float:
    return float(max(values.max(initial=0), -values.min(initial=0)))


def _band_starts(matrix: csc_array, ordering: Ordering) -> Array:
    """A local row reaches as far as any column that began at it or before it."""
    local = ordering.locals
    is_short = np.diff(matrix.indptr) > 0
    starts = matrix.indptr[:-1][is_short]
    first = matrix.indices[starts]
    last = np.maximum.reduceat(np.where(matrix.indices < local, matrix.indices, 0), starts)
    last[np.searchsorted(starts, matrix.indptr[ordering.long_columns])] = 0
    reach = np.arange(ordering.nodes, dtype=last.dtype)
    np.maximum.at(reach, first, last)
    return np.append(0, np.cumsum(np.maximum.accumulate(reach[:local]) - np.arange(local) + 1))


def _links(matrix: csc_array, long_part: csc_array, ordering: Ordering) -> csr_array:
    """The pattern of the links, with the long columns' factors as its only values."""
    nodes, local = ordering.nodes, ordering.locals
    is_short = np.ones(matrix.shape[1], bool)
    is_short[ordering.long_columns] = False
    is_short = np.repeat(is_short, np.diff(matrix.indptr))
    pattern = csc_array((is_short, matrix.indices, matrix.indptr), shape=matrix.shape)
    pairs = (pattern @ pattern[local:].T).tocoo()
    is_upper = pairs.row < pairs.col + local
    long, shared = long_part.tocoo(), np.arange(local, nodes)
    rows = np.concatenate([long.row, shared, pairs.row[is_upper]], dtype=np.int32)
    columns = np.concatenate([ordering.node_of_long[long.col], shared, pairs.col[is_upper] + local], dtype=np.int32)
    return csr_array((np.append(long.data, np.zeros(len(rows) - long.nnz)), (rows, columns)), shape=(nodes, nodes))
