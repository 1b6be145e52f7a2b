"""Sums, peaks, maxima and minima of a horizon's flows, written as variables and rows.

A peak or a maximum is only held at or above what it stands for, so it is exact wherever more of it costs more.
A minimum needs an integer choice. What is already decided is worked out at once, and adds nothing to the problem.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.economics.ledger import Key
from revoletion.model.joint import Period, key_in
from revoletion.model.linear import Linear, total
from revoletion.model.network import Network
from revoletion.model.rows import Term


class Formulas:
    """Those of one owner. Nothing reaches the network before `minimise`."""

    def __init__(
        self,
        net: Network,
        owner: str,
        largest: Mapping[Key, float],
        past: Mapping[Key, Array],
        periods: Mapping[str, Period],
    ) -> None:
        """`largest` has the most W of each flow, and `past` its W before the horizon.

        With `periods`, the network is a joint one, in which those with these labels stand for the whole run.
        """
        self._net, self._owner, self._largest, self._past, self._periods = net, owner, largest, past, periods
        self._amounts, self._choices = (owner, "bill"), (owner, "bill choice")
        self._ranges: dict[Key, list[tuple[float, float]]] = {self._amounts: [], self._choices: []}
        self._rows: list[tuple[Linear, float]] = []  # each is at least 0, and at most this
        self._peaks: dict[tuple[Key, Hashable], list[tuple[Indices, Indices, int]]] = defaultdict(list)

    def range(self, formula: Linear) -> tuple[float, float]:
        ends = [factor * np.array(self._ranges[key][at]) for (key, at), factor in formula.elements.items()]
        for flow, factors in formula.flows.items():
            most = factors * self._largest[flow] * self._net.dt
            ends.append(np.array([most[most < 0].sum(), most[most > 0].sum()]))
        return formula.constant + sum(map(min, ends)), formula.constant + sum(map(max, ends))

    def _new(self, low: float, high: float, key: Key | None = None) -> Linear:
        key = key or self._amounts
        self._ranges[key].append((low, high))
        return Linear.of(key, len(self._ranges[key]) - 1)

    def choice(self) -> Linear:
        """0 or 1."""
        return self._new(0, 1, self._choices)

    def require(self, formula: Linear, *, unless: Linear | None = None) -> None:
        """That it is at least 0, unless a choice is 1."""
        self._rows.append((formula + max(-self.range(formula)[0], 0) * unless if unless else formula, np.inf))

    def energy(self, flow: Key, steps: Array) -> Linear:
        """The Wh of a flow in the horizon, in those of its steps that are marked."""
        return Linear(flows={flow: steps}) if self._largest[flow] and steps.any() else Linear()

    def peak(self, flow: Key, series: Hashable, firsts: Indices, widths: Indices, reached: float) -> Linear:
        """The highest mean of some intervals. The peaks of one `series` follow each other, and share a set of rows."""
        if not len(firsts) or not self._largest[flow]:
            return Linear(reached)
        self._peaks[flow, series].append((firsts, widths, len(self._ranges[self._amounts])))
        return self._new(reached, max(reached, self._largest[flow]))

    def named(self, formula: Linear) -> Linear:
        """One variable for a long sum that several rows need."""
        if not formula.flows:
            return formula
        variable = self._new(*self.range(formula))
        self._rows.append((variable - formula, 0))
        return variable

    def _undominated(self, formulas: Sequence[Linear], sign: int) -> list[Linear]:
        kept = list(formulas)
        for formula in formulas:
            others = [other for other in kept if other is not formula]
            if any(self.range(sign * (other - formula))[0] >= 0 for other in others):
                kept = others
        return list({id(formula): formula for formula in kept}.values())

    def maximum(self, formulas: Sequence[Linear], *, exact: bool = False) -> Linear:
        """`exact` is for a maximum of which more may cost less."""
        if exact:
            return -1 * self.minimum([-1 * formula for formula in formulas], exact=True)
        kept = self._undominated(formulas, 1)
        if len(kept) == 1:
            return kept[0]
        lows, highs = zip(*map(self.range, kept), strict=True)
        variable = self._new(max(lows), max(highs))
        for formula in kept:
            if not formula.is_known:
                self.require(variable - formula)
        return variable

    def minimum(self, formulas: Sequence[Linear], *, exact: bool = False) -> Linear:
        kept = self._undominated(formulas, -1)
        if len(kept) == 1:
            return kept[0]
        lows, highs = zip(*map(self.range, kept), strict=True)
        variable = self._new(min(lows), min(highs))
        chosen = [self.choice() for _ in kept[1:]]
        chosen.append(Linear(1) - total(chosen))
        if len(kept) > 2:
            self.require(chosen[-1])
        for formula, choice in zip(kept, chosen, strict=True):
            self.require(variable - formula, unless=Linear(1) - choice)
            if exact:
                self.require(formula - variable)
        return variable

    def either(self, choice: Linear, if_not: Linear, if_so: Linear) -> Linear:
        if choice.is_known:
            return if_so if choice.constant else if_not
        lows, highs = zip(self.range(if_not), self.range(if_so), strict=True)
        variable = self._new(min(lows), max(highs))
        self.require(variable - if_not, unless=choice)
        self.require(variable - if_so, unless=Linear(1) - choice)
        return variable

    def tiered(self, amount: Linear, edges: Sequence[float], prices: Sequence[float], unit: Linear) -> Linear:
        """The cost of an amount whose price changes at each of some edges, which count in `unit`."""
        changes = [
            (edge, price) for edge, (before, price) in zip(edges, pairwise(prices), strict=True) if price != before
        ]
        if not changes:
            return prices[0] * amount
        amount = self.named(amount)
        edges, prices = [0, *(edge for edge, _ in changes)], [prices[0], *(price for _, price in changes)]
        at_edge = np.append(0, np.cumsum(np.diff(edges) * prices[:-1]))

        def line(edge: int, price: float) -> Linear:
            return price * amount + (at_edge[edge] - price * edges[edge]) * unit

        falls = [tier for tier in range(1, len(prices)) if prices[tier] < prices[tier - 1]]
        if len(falls) == len(changes):
            return self.minimum([line(tier, price) for tier, price in enumerate(prices)])
        # Each run of rising prices is convex. Continued at the extreme prices, it lies above the cost everywhere else.
        runs = []
        for first, stop in pairwise([0, *falls, len(prices)]):
            lines = [line(tier, prices[tier]) for tier in range(first, stop)]
            lines += [line(first, min(prices))] if first else []
            lines += [line(stop, max(prices))] if stop < len(prices) else []
            runs.append(self.maximum(lines))
        return self.minimum(runs)

    def minimise(self, cost: Linear) -> None:
        """Put all into the network, with `cost` in its objective."""
        net = self._net
        for key, ranges in self._ranges.items():
            if ranges:
                lows = np.array([low for low, _ in ranges], float)
                net.add_variable(key, len(ranges), lower=lows, binary=key == self._choices)
        net.minimise(cost)
        for number, ((flow, _), peaks) in enumerate(self._peaks.items()):
            firsts, widths = (np.concatenate([peak[part] for peak in peaks]) for part in (0, 1))
            at = np.concatenate([np.full(len(own), element) for own, _, element in peaks])
            order = np.argsort(firsts, kind="stable")
            self._hold_peaks(f"{self._owner} demand {number}", flow, at[order], firsts[order], widths[order])
        for number, (formula, upper) in enumerate(self._rows):
            net.require_sum(f"{self._owner} bill {number}", formula, lower=0, upper=upper)

    def _hold_peaks(self, name: str, flow: Key, peaks: Indices, firsts: Indices, widths: Indices) -> None:
        """Keep each of some peaks at or above the flow's mean in one of the meter's intervals."""
        net, first = self._net, self._net.span.start
        for label, period in self._periods.items():  # whose intervals are single steps
            offsets = firsts - period.stands_for[:, None]
            inside = (offsets >= 0) & (offsets < period.steps)
            at, steps = np.unique([np.broadcast_to(peaks, inside.shape)[inside], offsets[inside]], axis=1)
            if len(steps):
                terms = [Term(self._amounts, -1, at=at), Term(key_in(label, flow), at=steps)]
                net.require(f"{name} over {label}", terms, upper=0)
        if self._periods:
            return
        earlier = np.zeros(len(firsts))
        if firsts[0] < first:
            earlier[0] = self._past[flow][firsts[0] : first].sum() / widths[0]
        terms = [Term(self._amounts, -1, at=peaks)]
        for offset in range(widths.max()):
            inside = (offset < widths) & (firsts + offset >= first)
            terms.append(Term(flow, inside / widths, at=np.clip(firsts + offset - first, 0, net.steps - 1)))
        net.require(name, terms, upper=0 - earlier)
