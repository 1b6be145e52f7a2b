"""The most that a flow may carry at any moment, read from a network that is built."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key
from revoletion.model.network import KILO, Form, Network


class Ceiling(NamedTuple):
    """By step: so many W, or so many for each W or Wh of a size that is being optimised."""

    most: Array
    size: Key | None = None


class Ceilings:
    """They come from a flow's own bounds, and from rows that hold it below a number or a size in every step."""

    def __init__(self, net: Network) -> None:
        self._net = net
        self._sizes = {id(own.holder): key for key, own in net.variables.items() if own.form is Form.SIZE}
        self._of_rows: dict[Key, list[Ceiling]] = defaultdict(list)
        for rows in (rows for rows in net.rows if len(rows.lower) == net.steps and 0 < len(rows.entries) <= 2):
            flow, *others = rows.entries
            is_by_step = np.array_equal(flow.elements, np.arange(net.steps)) and np.array_equal(
                flow.rows, flow.elements
            )
            if not (is_by_step and np.all(flow.factors > 0) and np.isfinite(rows.upper).all()):
                continue
            if not others:
                self._of_rows[flow.key].append(Ceiling(rows.upper / flow.factors * KILO))
            elif net.variables[others[0].key].form is Form.SIZE and not rows.upper.any():
                self._of_rows[flow.key].append(Ceiling(-others[0].factors / flow.factors, others[0].key))

    def of(self, key: Key) -> list[Ceiling]:
        flow, own = self._net.variables[key].holder, []
        if flow.investment or flow.nominal_capacity is not None:
            share = self._by_step(flow.maximum if flow.fix is None else flow.fix)
            size = self._sizes.get(id(flow))
            own = [Ceiling(share, size) if size else Ceiling(share * flow.nominal_capacity * KILO)]
        return own + self._of_rows[key]

    def _by_step(self, sequence: Any) -> Array:
        steps = self._net.steps
        return (
            sequence[:steps].astype(float) if isinstance(sequence, np.ndarray) else np.full(steps, sequence[0], float)
        )
