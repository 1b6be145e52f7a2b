"""What stores and generators can do in an outage."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Profile
from revoletion.physics.storage import StorageLaw


class SharedLink(NamedTuple):
    """Sub-fleets share its limits in proportion to what their units can give."""

    name: str
    most_in: float  # W
    most_out: float
    weight: float  # W


@dataclass(frozen=True)
class Backup:
    """The stores of one block. Arrays have one row a store, and one column a step or one for all steps."""

    bus: str
    law: StorageLaw  # with its powers at the bus
    level: Array  # Wh at each step's start, as dispatched
    bottom: Array  # Wh, of the SOC window
    top: Array
    reserve: Array  # Wh that is not given to the site
    most_in: Array  # W from the bus
    most_out: Array  # W to the bus
    drain: Array = field(default_factory=lambda: np.zeros((1, 1)))  # Wh that leave in a step anyway, as by driving
    limit: float = math.inf  # W, for all together
    taper: Callable[[Array], Array] | None = None  # from their levels, the Wh that a charging curve lets in in a step
    behind: SharedLink | None = None
    mobile: bool = False  # then it is used first, since it may leave, and the figures `_wocs` do without it


@dataclass(frozen=True)
class Generator:
    """A machine that makes power from other carriers. In an outage, its heat is taken or thrown away."""

    bus: str
    most: Profile  # W
    fuels: Mapping[str, Profile]  # W of each carrier per W of power
