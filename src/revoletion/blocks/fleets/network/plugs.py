"""A fleet at its chargers, as the rest of the site sees it."""

from dataclasses import dataclass
from typing import NamedTuple

from revoletion.economics.ledger import Key
from revoletion.mobility.charging.draw import Draw
from revoletion.mobility.charging.stays import Access
from revoletion.physics.vehicle import Charger


class FleetLink(NamedTuple):
    """The W that may pass between the site and a fleet. Sub-fleets share the link of one name."""

    name: str
    most_in: float
    most_out: float


class Switched(NamedTuple):
    number: int
    sized: Key | None  # the variable for the chargers' joint power, if their count is to be found


@dataclass(frozen=True, eq=False)
class Plugs:
    name: str
    bus: str
    access: Access
    charger: Charger
    link: FleetLink
    switched: Switched | None
    draw: Draw | None  # if a rule has scheduled it stretch by stretch

    @property
    def units(self) -> tuple[str, ...]:
        return self.access.log.units

    @property
    def is_exact(self) -> bool:
        """Whether its power can differ within a step."""
        return bool(self.units and (self.access.log.exact or self.draw))

    @property
    def powers(self) -> dict[str, float]:
        """The most W of one unit, by the ways in which it has any."""
        most = {"in": self.charger.power * max(self.charger.curve.shares), "out": self.charger.to_bus}
        return {way: power for way, power in most.items() if power}
