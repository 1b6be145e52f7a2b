"""How much of its job a fleet leaves undone. Scenarios can be ranked only if that is priced, or alike."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Service:
    """One measure of a block's job, for a year."""

    kind: Literal["distance", "driving energy", "battery rentals"]  # in km, Wh, and as a count
    asked: float
    missed: float  # km not driven, Wh charged on the road, or rentals that failed
    priced: bool  # whether what is missed costs money or loses revenue
    key: str  # the `block.key` that would price it
