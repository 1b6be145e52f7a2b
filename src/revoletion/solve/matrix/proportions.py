"""Which flows of a solph graph are fixed multiples of each other, and so need only one set of columns."""

from collections import defaultdict
from typing import Any

import numpy as np
from oemof import solph

from revoletion.economics.ledger import Profile
from revoletion.solve.matrix.coverage import Unsupported

Multiples = list[tuple[solph.Flow, Profile]]


def sequence_values(sequence: Any, length: int) -> Profile:
    return sequence[:length].astype(float) if isinstance(sequence, np.ndarray) else float(sequence[0])


def passes_on(bus: solph.Bus) -> bool:
    return bool(bus.balanced) and len(bus.inputs) == len(bus.outputs) == 1


def proportions(nodes: list[Any], steps: int) -> dict[int, Multiples]:
    """By the `id` of a flow, its neighbours that are a fixed multiple of it."""
    links = defaultdict(list)
    for node in nodes:
        is_converter = isinstance(node, solph.components.Converter)
        if not (is_converter or (isinstance(node, solph.Bus) and passes_on(node))):
            continue
        ends = [*sorted(node.inputs.items(), key=lambda end: end[0].label), *node.outputs.items()]  # inputs are a set
        factors = [sequence_values(node.conversion_factors[other], steps) if is_converter else 1.0 for other, _ in ends]
        if not (node.inputs and node.outputs and all(np.greater(factor, 0).all() for factor in factors)):
            raise Unsupported("a converter with a factor of 0, or with one side only")
        first = ends[0][1]
        for (_, flow), factor in zip(ends[1:], factors[1:], strict=True):
            links[id(first)].append((flow, factor / factors[0]))
            links[id(flow)].append((first, factors[0] / factor))
    return links


def in_proportion(root: solph.Flow, links: dict[int, Multiples]) -> Multiples:
    """All flows in proportion with `root`, and what each is per unit of it."""
    members: Multiples = [(root, 1.0)]
    seen = {id(root)}
    for flow, scale in members:
        for other, factor in links.get(id(flow), ()):
            if id(other) not in seen:
                seen.add(id(other))
                members.append((other, scale * factor))
    if sum(len(links.get(member, ())) for member in seen) > 2 * (len(seen) - 1):
        raise Unsupported("a closed ring of converters")
    return members
