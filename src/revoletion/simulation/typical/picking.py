"""Typical periods by clustering, and beside them the extreme ones, which set sizes but are typical of nothing."""

from collections.abc import Iterator, Sequence

import numpy as np

from revoletion.blocks.abilities import Billed, ChargesUnits, having
from revoletion.blocks.base import Role
from revoletion.common.time_axis import Array, Indices
from revoletion.economics.ledger import Profile
from revoletion.inputs.typical_periods import Selection
from revoletion.model.dispatch import Dispatch
from revoletion.model.joint import Period
from revoletion.model.network import Network
from revoletion.simulation.site import Site

_ANY_SIZE = 1e6  # W; gives a plant that is yet to be sized its profile


class Picker:
    """The run is cut into periods from its start. If the last is short, it is moved back to end with the run."""

    def __init__(self, sites: Sequence[Site], selection: Selection) -> None:
        self._selection, self._run = selection, sites[0].scope.steps
        self._starts = np.arange(0, self._run, selection.steps)
        self._shares = np.minimum(self._run - self._starts, selection.steps) / selection.steps
        self._firsts = np.maximum(np.minimum(self._starts, self._run - selection.steps), 0)
        series = [found for site in sites for found in _series(site)]
        varying = np.unique([values for _, values in series if np.ptp(values) > 0] or [np.zeros(self._run)], axis=0)
        for values in (values[: self._run] for site in sites for values in _further_series(site)):
            if np.ptp(values) > 0 and not _is_among(values, varying):
                varying = np.vstack([varying, values])
        self._features = varying / np.maximum(np.ptp(varying, axis=1, keepdims=True), 1e-300)
        self.extremes: set[int] = set()  # positions of periods that stand for themselves alone
        if not selection.weights and self._run >= selection.steps:
            for kind, extreme in (("load", np.max), ("driving", np.sum), ("darkness", np.sum)):
                total = sum((values for name, values in series if name == kind), np.zeros(self._run))
                if np.ptp(total) > 0:
                    self.extremes.add(int(np.argmax(extreme(self._cut(total, self._firsts), axis=-1))))

    @property
    def saves_work(self) -> bool:
        return self._selection.count + len(self.extremes) < len(self._starts)

    def position_of(self, step: int) -> int:
        return step // self._selection.steps

    def _cut(self, series: Array, firsts: Sequence[int] | np.ndarray) -> Array:
        return series[..., np.add.outer(firsts, np.arange(self._selection.steps))]

    def _profiles(self, firsts: Sequence[int] | np.ndarray) -> Array:
        """One row a period."""
        return self._cut(self._features, firsts).transpose(1, 0, 2).reshape(len(firsts), -1)

    def periods(self) -> list[Period]:
        steps, given = self._selection.steps, self._selection.weights
        rest = np.array([position for position in range(len(self._starts)) if position not in self.extremes])
        profiles = self._profiles(self._firsts[rest])
        if given:
            firsts = list(given)
            distances = [np.square(profiles - own).sum(axis=1) for own in self._profiles(firsts)]
            cluster = np.argmin(distances, axis=0)
            weights = np.array(list(given.values())) * self._shares[rest].sum() / sum(given.values())
        else:
            medoids, cluster = _clusters(profiles, self._selection.count)
            firsts = self._firsts[rest][medoids].tolist()
            weights = self._matching_totals(firsts, np.bincount(cluster, self._shares[rest]).astype(float), rest)
        typical = [
            Period(first, steps, self._starts[rest][cluster == number], float(weights[number]))
            for number, first in enumerate(firsts)
        ]
        return typical + [
            Period(int(self._firsts[own]), steps, self._starts[[own]], float(self._shares[own]))
            for own in sorted(self.extremes)
        ]

    def _matching_totals(self, firsts: Sequence[int], counts: Array, rest: np.ndarray) -> Array:
        """Weights near the clusters' sizes with which each series keeps its mean, as a medoid alone does not."""
        from scipy.optimize import nnls

        means = self._cut(self._features, firsts).mean(axis=-1)
        totals = self._cut(self._features, self._firsts[rest]).mean(axis=-1) @ self._shares[rest]
        scale = np.maximum(np.abs(self._features).mean(axis=1) * counts.sum(), 1e-9)
        # Missing a mean by 1 % weighs as much as moving a weight by 30 %.
        rows = np.vstack([30 * means / scale[:, None], np.diag(1 / counts), np.full(len(counts), 1e3 / counts.sum())])
        weights = nnls(rows, np.concatenate([30 * totals / scale, np.ones(len(counts)), [1e3]]))[0]
        return np.asarray(weights * counts.sum() / weights.sum())


def _clusters(profiles: Array, count: int) -> tuple[list[int], Indices]:
    """By Ward's method: the most central row of each cluster, and the cluster of each row."""
    from scipy.cluster.hierarchy import cut_tree, ward
    from scipy.spatial.distance import pdist, squareform

    distances = pdist(profiles)
    cluster, between = cut_tree(ward(distances), count).ravel(), squareform(distances)
    members = (np.flatnonzero(cluster == number) for number in range(count))
    return [int(rows[between[np.ix_(rows, rows)].sum(axis=0).argmin()]) for rows in members], cluster


def _series(site: Site) -> Iterator[tuple[str, Array]]:
    """Loads, supplies and prices, each with its kind. Darkness is minus the supply."""
    scope = site.scope
    unsolved = Dispatch(scope.axis.part(0, scope.steps), scope.run)
    unsolved.sizes = {asset.key: _ANY_SIZE for block in site.blocks for asset in block.assets if asset.invest}
    zeros = np.zeros(scope.steps)
    for block in site.blocks:
        kind = {Role.DEMAND: "load", Role.SOURCE: "darkness"}.get(block.role, "other")
        yield from ((kind, zeros - power) for power in block.firm_power(unsolved).values())
    yield from (("driving", fleet.driving()) for fleet in having(site.blocks, ChargesUnits))
    for rates in site.ledger.rates.values():
        yield from (("other", rate.value[scope.run]) for _, rate in rates if isinstance(rate.value, np.ndarray))


class _Reader(Network):
    """It notes each series that blocks read as they build, such as a heat pump's efficiency."""

    def __init__(self, site: Site) -> None:
        super().__init__(site.scope.axis, slice(0, 1), site.ledger, 0.0)
        self.is_excerpt = True
        self.read: list[Array] = []

    def during(self, profile: Profile) -> Profile:
        self.read += [profile] if isinstance(profile, np.ndarray) else []
        return super().during(profile)


def _further_series(site: Site) -> Iterator[Array]:
    """All else that changes with time and bears on the sizes. Some repeat those of `_series`."""
    for grid in having(site.blocks, Billed):
        yield from grid.tariff_series()
    for fleet in having(site.blocks, ChargesUnits):
        yield fleet.plugs(fleet.start(), site.ledger).access.share.sum(axis=0).astype(float)
    reader = _Reader(site)
    for block in (block for block in site.blocks if block.role is not Role.FLEET):
        reader.hub = block.hub
        block.build(reader, block.start())
    reader.release()
    yield from reader.read


def _is_among(series: Array, others: Array) -> bool:
    """Whether one of them differs from it only in scale and offset."""
    return any(np.ptp(other) > 0 and abs(np.corrcoef(series, other)[0, 1]) > 1 - 1e-9 for other in others)
