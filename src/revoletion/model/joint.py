"""One problem of several periods that share sizes, such as the stages of a project or its typical weeks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from revoletion.common.time_axis import Array, Indices
from revoletion.economics.ledger import Key
from revoletion.model.network import Network


@dataclass(frozen=True)
class Period:
    """Some steps of the run, which stand for others."""

    first: int
    steps: int
    stands_for: Indices  # the first step of each such period
    weight: float


def key_in(period: str, key: Key) -> Key:
    """What the joint network calls a variable of one of its periods."""
    return f"{key[0]} in {period}", key[1]


class JointNetwork(Network):
    """Its periods lie side by side in one graph, or in one for each length. Its own rows tie them together."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._periods: dict[str, Network] = {}

    def open(self, net: Network) -> None:
        """Let an empty network build into this graph."""
        net._labels = self._labels
        if alike := next((own for own in self.graphs if own.steps == net.steps), None):
            net.system = alike.system
        else:
            self.others.append(net)

    def take(self, period: str, net: Network) -> None:
        """Make the variables and rows of a network that is built a part of this one."""
        self._periods[period] = net
        self.variables |= {key_in(period, key): variable for key, variable in net.variables.items()}
        self.shortfalls += [replace(each, key=key_in(period, each.key)) for each in net.shortfalls]
        for rows in net.rows:
            entries = tuple(replace(entry, key=key_in(period, entry.key)) for entry in rows.entries)
            self.rows.append(replace(rows, name=f"{rows.name} in {period}", entries=entries))

    def values_in(self, period: str, values: Mapping[Key, Array]) -> dict[Key, Array]:
        return {key: values[key_in(period, key)] for key in self._periods[period].variables}

    def ledger_cost(self, objective: float, values: Mapping[Key, Array]) -> float:
        corrections = (net.ledger_cost(0, self.values_in(period, values)) for period, net in self._periods.items())
        return super().ledger_cost(objective, values) + sum(corrections)
