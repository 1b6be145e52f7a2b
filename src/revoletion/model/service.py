"""How much of its job a fleet leaves undone. Scenarios can be ranked only if that is priced, or alike."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Service:
    """One measure of a block's job, for a year."""

    kind: Literal["distance", "driving energy", "load", "battery rentals", "sessions", "trips"]  # km, Wh or a count
    asked: float
    missed: float  # km not driven, Wh charged on the road, or rentals that failed
    priced: bool  # whether what is missed costs money or loses revenue
    key: str  # the `block.key` that would price it, if any

    def times(self, factor: float) -> "Service":
        return replace(self, asked=self.asked * factor, missed=self.missed * factor)

    @staticmethod
    def added_up(services: Iterable["Service"]) -> list["Service"]:
        totals: dict[Service, Service] = {}
        for own in services:
            before = totals.get(none := own.times(0), none)
            totals[none] = replace(own, asked=before.asked + own.asked, missed=before.missed + own.missed)
        return list(totals.values())
