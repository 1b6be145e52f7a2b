"""What both controllers start from."""

from functools import cached_property

from revoletion.replay.control.charging import Yards
from revoletion.replay.control.memory import Island, peaks_of
from revoletion.replay.control.triage import Triage
from revoletion.replay.interface import Charging, Readings
from revoletion.replay.inventory import Inventory


class BaseController:
    def __init__(self, inventory: Inventory) -> None:
        self._inventory, self._peaks = inventory, peaks_of(inventory)
        self._islands = [Island(inventory, name) for name in dict.fromkeys(inventory.island.values())]
        self._readings: Readings  # from the first order on
        self._step = -1

    @cached_property
    def _yards(self) -> Yards:
        return Yards(self._readings.yards)

    @cached_property
    def _triages(self) -> list[Triage]:
        inventory, yards = self._inventory, self._yards.managed
        islands = dict.fromkeys(inventory.island[yard.depot.bus] for _, yard in yards)
        return [Triage(inventory, island, yards) for island in islands]

    def _in_a_shortage(self, readings: Readings) -> list[Charging]:
        return [order for own in self._triages for order in own.orders(readings)]
