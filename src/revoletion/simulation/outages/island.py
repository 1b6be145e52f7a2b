"""A site during an outage as a linear program, and the cuts that say what the outage needs (Benders' method).

The program has flows with upper bounds, and balances of buses and stores, for each step of the outage. Its matrix is
the same whenever the outage begins. So any prices on the balances give a valid cut for every beginning: at those
prices, what the site has must be worth at least what it needs. The dual program finds prices at which it is not.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from revoletion.blocks.abilities import Generates, HasCriticalLoad, Stores, having
from revoletion.blocks.backup import Backup
from revoletion.blocks.base import Block
from revoletion.common.time_axis import Array, Indices
from revoletion.economics.ledger import Key, Profile
from revoletion.evaluation.emergency_supply import outage_power, within_link
from revoletion.model.buses import is_electric
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import KILO
from revoletion.simulation.outages.amounts import Amount, linearised
from revoletion.simulation.outages.cuts import Cuts
from revoletion.solve.small_program import SmallProgram

_TINY = 1e-9
_DEAREST_STORED = 10.0  # price of a Wh in a store, where one on a bus has at most 1
_BY_STORE = ("top", "reserve", "most_in", "most_out", "drain")


class _Part(NamedTuple):
    """An amount that a balance receives in each step, or that bounds a flow."""

    line: Key  # the balance or the flow
    amount: Amount
    until: Indices | None = None  # by beginning, the steps for which it counts
    is_stored: bool = False  # as the outage begins


class Island:
    """The site with the sizes and levels of a dispatch. Prices have the shape (set of prices, balance, step)."""

    def __init__(self, blocks: Sequence[Block], dispatch: Dispatch, hours: float) -> None:
        self._dispatch, self._steps, dt = dispatch, dispatch.axis.steps, dispatch.axis.dt
        self.length = math.ceil(hours / dt - _TINY)
        self._hours = np.minimum(hours - dt * np.arange(self.length), dt)  # the last step may count in part
        self._values: dict[Key, Profile] = {a.key: dispatch.size(a) for block in blocks for a in block.assets}
        self._flows: dict[Key, dict[Key, Array]] = {}  # each one's matrix in each balance
        self._parts: list[_Part] = []
        self._stores: set[Key] = set()
        self.unit_levels: dict[Key, Array] = {}  # of the vehicles
        self.trust = np.ones(self._steps)  # by beginning, the share of the stored energy that counts
        self._critical = np.zeros(self._steps)
        self._add_plants(blocks)
        self._add_stores(blocks)
        self._add_links(blocks)
        used = [part.line for part in self._parts if part.line not in self._flows]
        self._balances = list(dict.fromkeys([*used, *(line for own in self._flows.values() for line in own)]))
        self._lines = {line: position for position, line in enumerate([*self._balances, *self._flows])}
        self._is_bus = np.array([line not in self._stores for line in self._balances])
        self._present = [part.amount.value(self._values) for part in self._parts]
        self._blocks = [  # of the matrix, with the positions of their balance and their flow
            (self._lines[balance], self._lines[flow], matrix)
            for flow, own in self._flows.items()
            for balance, matrix in own.items()
        ]

    # The program

    def _flow(self, key: Key, most: Amount, factors: dict[Key, Any], until: Indices | None = None) -> None:
        self._flows[key] = {
            line: own if np.ndim(own) == 2 else np.eye(self.length) * own for line, own in factors.items()
        }
        self._parts.append(_Part(key, most, until))

    def _add_plants(self, blocks: Sequence[Block]) -> None:
        dispatch = self._dispatch
        for block in blocks:
            if outage_power(block, dispatch):
                firm = linearised(block, dispatch, partial(outage_power, block))
                self._parts += [_Part(_bus(bus), power) for bus, power in firm.items()]
        for demand in having(blocks, HasCriticalLoad):
            for carrier, power in demand.critical_load(dispatch).items():
                self._parts.append(_Part(_bus(demand.bus(carrier)), Amount(-power)))
                self._critical += power
        for plant in having(blocks, Generates):
            if generator := plant.generator(dispatch):
                fuels = {_bus(plant.bus(fuel)): -np.max(needed) for fuel, needed in generator.fuels.items()}
                most = linearised(plant, dispatch, partial(_generated, plant))["most"]
                self._flow((plant.name, "power"), most, {_bus(plant.bus(generator.bus)): 1.0} | fuels)

    def _add_stores(self, blocks: Sequence[Block]) -> None:
        backups = {block: own for block in having(blocks, Stores) if (own := block.backup(self._dispatch))}
        for block, backup in backups.items():
            amounts = linearised(block, self._dispatch, partial(_limits, block, list(backups.values())))
            bus = _bus(block.bus(backup.bus))
            if np.isfinite(amounts["limit"].constant):
                site, bus = bus, (block.name, "bus")
                self._flow((block.name, "takes"), amounts["limit"], {site: -1.0, bus: 1.0})
                self._flow((block.name, "gives"), amounts["limit"], {site: 1.0, bus: -1.0})
            highest = highest_levels(block, backup, self._dispatch)
            for row, owner in enumerate(block.parts or [block.name]):
                limits = {name: amounts[name, row] for name in _BY_STORE}
                self._values[owner, "level"] = backup.level[row]
                self.unit_levels |= {(owner, "level"): backup.level[row]} if backup.mobile else {}
                self._add_store(owner, bus, backup, limits, highest[row])

    def _add_store(self, owner: str, bus: Key, backup: Backup, own: dict[str, Amount], highest: Array) -> None:
        """Its content is what lies above its reserve."""
        law, store = backup.law, (owner, "store")
        kept = law.retention(self._dispatch.axis.dt)
        until = self._counted(backup, own, highest) if backup.mobile else np.full(self._steps, self.length)
        self._stores.add(store)
        content = Amount(0.0, {(owner, "level"): kept}) - own["reserve"] * kept
        self._parts += [
            _Part(store, content, np.minimum(until, 1), is_stored=True),
            _Part(store, own["reserve"] * (kept - 1), until),
            _Part(store, own["drain"] * -1, until - 1),  # it follows a step's discharge
        ]
        carried = kept * np.eye(self.length, k=-1) - np.eye(self.length)
        room = own["top"] - own["reserve"]
        self._flow((owner, "content"), room if np.min(room.value(self._values)) > -1 else Amount(), {store: carried})
        self._flow((owner, "out"), own["most_out"], {bus: 1.0, store: -law.drawn(1.0, self._hours)}, until)
        if is_electric(backup.bus):
            self._flow((owner, "in"), own["most_in"], {bus: -1.0, store: law.stored(1.0, self._hours)}, until)

    def _counted(self, backup: Backup, own: dict[str, Amount], highest: Array) -> Indices:
        """By beginning, the steps for which a unit counts. It must keep the energy for its trips within those.

        So it counts beyond a trip only if it can give more that way, from the highest level that it can have.
        """
        reserve, most_out, drain = (
            self._by_step(own[name].value(self._values)) for name in ("reserve", "most_out", "drain")
        )
        useful = backup.law.drawn(np.minimum(most_out, self._critical))
        left, wanted, best = highest - reserve, np.zeros(self._steps), np.zeros(self._steps)
        until = np.zeros(self._steps, np.int64)
        for step, hours in enumerate(self._hours):
            wanted += np.roll(useful, -step) * hours
            given, now = np.minimum(wanted, left), np.roll(drain, -step)
            is_better = (given > 0) & (given >= best)
            until[is_better], best[is_better] = step + 1, given[is_better]
            left = left - now
        return until

    def _add_links(self, blocks: Sequence[Block]) -> None:
        """Dead ends are left out, so that the diagnosis does not ask for a way to an empty bus."""
        links = [link for block in blocks for link in block.links if is_electric(link.source)]
        busy = {part.line for part in self._parts} | {line for own in self._flows.values() for line in own}
        for _ in range(len(links)):
            neighbours = defaultdict(set)
            for link in links:
                neighbours[link.source].add(link.target)
            dead = {bus for bus, others in neighbours.items() if len(others) == 1 and _bus(bus) not in busy}
            links = [link for link in links if not {link.source, link.target} & dead]
        for link in links:
            factors = {_bus(link.source): -1.0, _bus(link.target): link.efficiency}
            self._flow(link.flow, Amount(0.0, {link.size.key: 1.0}), factors)

    # Prices

    def prices_against(self, start: int) -> Iterator[Array]:
        """Those that show the most energy lacking, and the most power. None if the outage can be survived."""
        amounts = np.zeros((len(self._lines), self.length))
        for part, present in zip(self._parts, self._present, strict=True):
            amounts[self._lines[part.line]] += self._window(present, part, np.array([start]))[0] / KILO
        count, is_bus = len(self._balances), self._is_bus
        for by_energy in (True, False):
            program = SmallProgram()
            dearest = np.where(is_bus[:, None], self._hours if by_energy else np.ones(self.length), _DEAREST_STORED)
            prices = program.columns(dearest.size, amounts[:count].ravel(), dearest.ravel()).reshape(count, -1)
            rents = program.columns(amounts[count:].size, amounts[count:].ravel().clip(0))
            program.add(rows := program.rows(len(rents), lower=0), rents)
            for balance, flow, matrix in self._blocks:
                priced, step = np.nonzero(matrix)
                program.add(rows[(flow - count) * self.length + step], prices[balance, priced], -matrix[priced, step])
            if not by_energy:
                program.add(program.rows(1, upper=1), prices[is_bus].ravel())
            found = program.solve()
            if found is None or found @ amounts.ravel() > -_TINY or not found[prices[is_bus]].any():
                return
            yield (found[prices] / found[prices[is_bus]].max()).round(12)

    def duration(self, prices: Array) -> Array:
        """The hours for which each set prices power."""
        return prices[:, self._is_bus].max(axis=1) @ self._hours

    def margins(self, starts: Indices, prices: Array) -> Array:
        """By beginning and set of prices, the W that the site has to spare on average while power is priced."""
        weights, margins = self._weights(prices), np.zeros((len(starts), len(prices)))
        for part, present in zip(self._parts, self._present, strict=True):
            if (own := weights[:, self._lines[part.line]]).any():
                margins += self._window(present, part, starts) @ own.T
        return margins

    def cuts(self, starts: Indices, prices: Array, chosen: Indices) -> Cuts:
        """One for each beginning, at the set of prices that is chosen for it."""
        weights, constant = self._weights(prices), np.zeros(len(starts))
        factors: dict[Key, Array] = defaultdict(constant.copy().copy)
        for part in self._parts:
            own = weights[:, self._lines[part.line]][chosen]
            constant += (self._window(part.amount.constant, part, starts) * own).sum(axis=1)
            for key, factor in part.amount.factors.items():
                factors[key] += (self._window(factor, part, starts) * own).sum(axis=1)
        factors = {key: np.where(np.abs(own) > _TINY, own, 0) for key, own in factors.items()}
        return Cuts(starts, -constant, factors, self.duration(prices)[chosen])

    def _weights(self, prices: Array) -> Array:
        """The prices, and then the rent on each flow's bound, scaled so that a cut is in W."""
        count = len(self._balances)
        weights = np.zeros((len(prices), len(self._lines), self.length))
        weights[:, :count] = prices
        for balance, flow, matrix in self._blocks:
            weights[:, flow] += prices[:, balance] @ matrix
        weights[weights < _TINY] = 0
        return weights / prices[:, self._is_bus].max(axis=1).sum(axis=1)[:, None, None]

    def _by_step(self, values: Profile) -> Array:
        return np.broadcast_to(values, self._steps)

    def _window(self, values: Profile, part: _Part, starts: Indices) -> Array:
        """By beginning and step of the outage. Past the run's end, time goes on from its start."""
        elapsed = np.arange(self.length)
        window = self._by_step(values).take(starts[:, None] + elapsed, mode="wrap")
        window = window * self.trust[starts, None] if part.is_stored else window
        return window if part.until is None else window * (elapsed < part.until[starts, None])


def highest_levels(block: Stores, backup: Backup, dispatch: Dispatch) -> Array:
    """By store and step, if each charged whenever it can."""
    shape, dt = backup.level.shape, dispatch.axis.dt
    is_given = block.with_free_start() is not None
    if not (is_given or backup.mobile):
        return np.broadcast_to(backup.top, shape)
    top, gain, drain = (
        np.broadcast_to(own, shape) for own in (backup.top, backup.law.stored(backup.most_in, dt), backup.drain)
    )
    # Each level is min(top, the last + its change): the sum of the changes, less all that did not fit in.
    unbounded = np.cumsum(gain - drain, axis=1) - (gain - drain) + (backup.level if is_given else top)[:, :1]
    return np.maximum(unbounded - np.maximum.accumulate((unbounded - top).clip(0), axis=1), backup.level)


def _bus(name: str) -> Key:
    return "", name


def _generated(block: Generates, dispatch: Dispatch) -> dict[str, Profile]:
    generator = block.generator(dispatch)
    return {"most": generator.most if generator else 0.0}


def _limits(block: Stores, backups: Sequence[Backup], dispatch: Dispatch) -> dict[Any, Profile]:
    backup = block.backup(dispatch)
    assert backup is not None
    backup = within_link(backup, backups)
    rows = range(len(backup.level))
    by_store = {
        (name, row): getattr(backup, name)[row % len(getattr(backup, name))] for name in _BY_STORE for row in rows
    }
    return {"limit": backup.limit, **by_store}
