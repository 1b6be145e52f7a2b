"""The power of every device during one stretch of time, while it is being settled."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from revoletion.replay.interface import Orders, Reach
from revoletion.replay.inventory import Inventory
from revoletion.replay.wiring import Wiring

Snapshot = tuple[list[float], list[float], list[float]]


class Moment(ABC):
    """The part of the switchboard that its sources work on."""

    orders: Orders
    measured: list[float]
    hours: float

    def __init__(self, inventory: Inventory) -> None:
        self.inventory, self.wiring = inventory, Wiring(inventory)
        self.flows = [0.0] * len(inventory.flows)  # W
        self.output = [0.0] * len(inventory.machines)  # W, by mode
        self.charging_yard: object = None  # whose units are being served
        flows, markets = inventory.flows, [market for own in inventory.connections for market in own.markets]
        self._renewable = [flows[own.flow] for own in inventory.generation if own.is_renewable]
        self._restricted = [
            flows[own.name, "in"] for group in (markets, inventory.stores) for own in group if own.res_only
        ]

    def surplus(self, bus: int) -> float:
        return max(self.wiring.spare(bus), 0.0)

    def renewable_left(self) -> float:
        """The W of PV and wind that no `res_only` market or store has taken."""
        return sum(self.flows[flow] for flow in self._renewable) - sum(self.flows[flow] for flow in self._restricted)

    def snapshot(self) -> Snapshot:
        return self.flows[:], self.output[:], self.wiring.balance[:]

    def restore(self, snapshot: Snapshot) -> None:
        self.flows[:], self.output[:], self.wiring.balance[:] = snapshot

    @abstractmethod
    def take(self, bus: int, power: float, reach: Reach) -> float:
        """As much of `power` as can be had without cutting what has been served before."""

    @abstractmethod
    def left_over(self, buses: Sequence[int]) -> list[float]:
        """The W of their surplus that nothing could take."""
