"""Where the energy that a site uses comes from.

In each step, own generation serves use first, then storage, then export. Stores and converters come next in the same
order, and what is bought fills the rest. A store gives back the mix that it holds, and a converter that of its input.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import product

import numpy as np

from revoletion.blocks.base import Block, Link, Port, Role
from revoletion.common.time_axis import Array
from revoletion.model.buses import hub_of
from revoletion.model.dispatch import Dispatch

_MOST_PASSES = 200  # through stores and converters that feed each other
_SETTLED = 1e-7


class _Supply(IntEnum):
    OWN = 0
    PASSED_ON = 1
    BOUGHT = 2


class _Sink(IntEnum):
    """What remains after these is dumped."""

    USE = 0
    STORAGE = 1
    EXPORT = 2


@dataclass(frozen=True)
class Origins:
    """Of the energy that is used on the site, in Wh."""

    renewable: float
    own: float


@dataclass
class _Node:
    """Something that takes power, gives it, or both. A mix has the rows renewable and own, and a column a step."""

    mix: Array  # of what it gives
    takes: dict[tuple[_Sink, str], Array] = field(default_factory=dict)  # W, by rank and bus
    gives: dict[tuple[_Supply, str], Array] = field(default_factory=dict)
    uses: bool = False  # whether what it takes ends here
    level: Array | None = None  # Wh, of a store


def trace_origins(blocks: Sequence[Block], dispatch: Dispatch) -> Origins:
    # Within a hub, AC and DC are one pool. A line passes on the mix that it gets, as a converter does.
    cores = [block for block in blocks if any(hub_of(link.source) == hub_of(link.target) for link in block.links)]
    nodes = [node for block in blocks if block not in cores for node in _nodes(block, dispatch)]
    supplies, sinks = _totals([node.gives for node in nodes]), _totals([node.takes for node in nodes])
    shares = _allocate(supplies, sinks, [link for core in cores for link in core.links], dispatch)
    passing = [node for node in nodes if node.takes and node.gives]
    for _ in range(_MOST_PASSES):
        given = _totals([{key: power * node.mix for key, power in node.gives.items()} for node in nodes])
        received = _totals(
            [{sink: share * _ratio(given[supply], supplies[supply])} for (supply, sink), share in shares.items()]
        )
        change = 0.0
        for node in passing:
            mix = _passed_on(node, _taken(node, received), dispatch.axis.dt)
            change, node.mix = max(change, float(np.abs(mix - node.mix).max())), mix
        if change < _SETTLED:
            break
    used = sum((_taken(node, received).sum(axis=1) for node in nodes if node.uses), np.zeros(2))
    return Origins(*(used * dispatch.axis.dt).tolist())


def _nodes(block: Block, dispatch: Dispatch) -> list[_Node]:
    def node(renewable: float = 0, own: float = 0) -> _Node:
        return _Node(np.array([[renewable], [own]], dtype=float))

    def at_bus(port: Port) -> Array:
        return np.maximum(dispatch[port.flow], 0) * port.at_bus

    supplying, taking = ([port for port in block.site_ports if port.supplies is way] for way in (True, False))
    if block.role in (Role.SOURCE, Role.GRID, Role.DEMAND):
        nodes = []
        for port in supplying:
            is_own = block.role is not Role.GRID and not port.bought
            nodes.append(node(port.renewable_share, is_own))
            nodes[-1].gives[_Supply.OWN if is_own else _Supply.BOUGHT, port.bus] = at_bus(port)
        for port in taking:
            nodes.append(node())
            nodes[-1].takes[_Sink.EXPORT if block.role is Role.GRID else _Sink.USE, port.bus] = at_bus(port)
            nodes[-1].uses = block.role is Role.DEMAND
        return nodes
    passing, using = node(), node()
    passing.gives = {(_Supply.PASSED_ON, port.bus): at_bus(port) for port in supplying}
    if block.role is Role.CONVERTER:
        passing.takes = {(_Sink.USE, port.bus): at_bus(port) for port in taking}
        return [passing]
    # A fleet uses its net intake, and stores the rest.
    intake, release = (sum(float(at_bus(port).sum()) for port in ports) for ports in (taking, supplying))
    stored = min(release / intake, 1) if block.role is Role.FLEET and intake else 1
    using.takes, using.uses = {(_Sink.USE, port.bus): at_bus(port) * (1 - stored) for port in taking}, True
    passing.takes = {(_Sink.STORAGE, port.bus): at_bus(port) * stored for port in taking}
    if not release:
        passing.gives = {}
    else:
        keys = [key for owner in (block.name, *block.parts) if (key := (owner, "level")) in dispatch.series]
        passing.level = sum((dispatch[key] for key in keys), np.zeros(dispatch.axis.steps + 1))
    return [passing, using]


def _totals(parts: Sequence[dict]) -> dict:
    totals: dict = {}
    for key, power in (item for part in parts for item in part.items()):
        totals[key] = totals.get(key, 0) + power
    return totals


def _ratio(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 1e-9, whole, np.inf)


def _allocate(supplies: dict, sinks: dict, converters: Sequence[Link], dispatch: Dispatch) -> dict[tuple, Array]:
    """For each supply and sink, the share of the sink's power that it provides: by rank, and its own bus first."""
    left, wanted = ({key: power.copy() for key, power in side.items()} for side in (supplies, sinks))
    feeding = {link.target: link for link in converters}
    through = {bus: dispatch[link.flow].copy() for bus, link in feeding.items()}  # W at the input, by the bus fed
    shares: dict[tuple, Array] = {}
    pairs = sorted(product(supplies, sinks), key=lambda pair: (pair[0][0], pair[1][0], pair[0][1] != pair[1][1]))
    for supply, sink in pairs:
        source, target = supply[1], sink[1]
        if source == target:
            sent = arrived = np.minimum(left[supply], wanted[sink])
        elif target in through and source == feeding[target].source:
            # Own generation counts for use on the other bus even while the core runs the other way, as for a battery.
            is_first = (supply[0], sink[0]) == (_Supply.OWN, _Sink.USE)
            efficiency, most = feeding[target].efficiency, dispatch.size(feeding[target].size)
            sent = np.minimum(
                np.minimum(left[supply], most if is_first else through[target]), wanted[sink] / efficiency
            )
            arrived = sent * efficiency
            through[source] += np.maximum(sent - through[target], 0)
            through[target] = np.maximum(through[target] - sent, 0)
        else:
            continue
        left[supply] -= sent
        wanted[sink] -= arrived
        shares[supply, sink] = _ratio(arrived, sinks[sink])
    return shares


def _taken(node: _Node, received: dict) -> Array:
    """The renewable and the own W that a node takes."""
    return sum((power * received.get(key, np.zeros((2, 1))) for key, power in node.takes.items()), np.zeros((2, 1)))


def _passed_on(node: _Node, taken: Array, dt: float) -> Array:
    power = np.sum(list(node.takes.values()), axis=0)
    if node.level is None:
        return _ratio(taken, power)
    # What a step adds is the rise of the level, or its intake if the store also gives in that step.
    held, release = np.maximum(node.level[:-1], 0), np.sum(list(node.gives.values()), axis=0)
    added = np.where(release > 1e-6, power * dt, np.clip(np.diff(node.level), 0, power * dt))
    fresh = _ratio(added, held + added)
    kept, gained = _accumulated(1 - fresh, fresh * _ratio(taken, power))
    # The run repeats, so a store starts with the mix that it ends with. What it has beyond its last level is bought.
    repeats = min(float(_ratio(node.level[-1:], node.level[:1])[0]), 1)
    start = repeats * _ratio(gained[:, -1:], 1 - repeats * kept[-1:])
    from_the_site = min(power.sum() / release.sum(), 1) if node.level[-1] >= node.level[0] else 1  # not from outside
    return (kept * start + gained) * from_the_site


def _accumulated(kept: Array, gained: Array) -> tuple[Array, Array]:
    """x[t] = kept[t] x[t-1] + gained[t], as x[t] = K[t] x[start] + G[t]: in doubling strides, for speed."""
    kept, gained, stride = kept.copy(), gained.copy(), 1
    while stride < len(kept):
        gained[:, stride:] += kept[stride:] * gained[:, :-stride]
        kept[stride:] = kept[stride:] * kept[:-stride]
        stride *= 2
    return kept, gained
