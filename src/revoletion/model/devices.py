"""What a replay knows of the blocks: their nameplates, and apart from those, what their meters will show.

A controller is given the nameplates, which hold no measured series. Buses have the names of the whole site.
"""

import math
from dataclasses import dataclass, field

from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.economics.ledger import Key, Profile
from revoletion.physics.storage import StorageLaw
from revoletion.physics.vehicle import Vehicle


@dataclass(frozen=True)
class Load:
    """Its measured series, by its flow, is what it asks for."""

    flow: Key
    bus: str
    voll: float
    critical_share: float


@dataclass(frozen=True)
class Generation:
    """PV, wind, or a net meter's export. Its measured series is what it could give to the bus."""

    flow: Key
    bus: str
    is_renewable: bool
    curtailable: float  # share


@dataclass(frozen=True)
class Machine:
    """A generator, or a converter in one mode.

    Its measured series go by its name and a flow's: for `flow` the most W, and for the others their W per W of `flow`.
    """

    name: str
    flow: Key
    bus: str
    inputs: tuple[tuple[Key, str], ...] = ()  # with their buses
    byproducts: tuple[tuple[Key, str], ...] = ()
    frame: str = ""  # modes with the same one share their size
    rival: str = ""  # the block that it cannot run together with
    least: float = 0.0  # W
    uptime: float = 0.0  # h
    downtime: float = 0.0
    allowance: float = math.inf  # Wh that it may give in the run


@dataclass(frozen=True)
class Market:
    name: str
    most_out: float  # W that can be bought
    most_in: float
    res_only: bool


@dataclass(frozen=True, eq=False)
class PeakRate:
    """A price on the highest draw of each period, as the contract states it."""

    period: Indices  # of each step
    counts: Mask  # in which steps
    prices: Array  # per W, by period, for its simulated part
    floor: float = 0.0  # W that are billed anyway
    reached: float = 0.0  # W, in the first period before the run


@dataclass(frozen=True)
class Connection:
    """Its measured series, by its flows `out` and `in`, are the most W on the public side."""

    name: str
    bus: str
    efficiency: float
    markets: tuple[Market, ...]
    peak_rates: tuple[PeakRate, ...]


@dataclass(frozen=True)
class Store:
    """Levels are in Wh, and powers in W at the bus."""

    name: str
    bus: str
    law: StorageLaw
    first_level: float
    bottom: float
    top: float
    most_in: float
    most_out: float
    drain: float  # W that it loses at any level
    res_only: bool
    only_from: tuple[str, ...]


@dataclass(frozen=True)
class ChargingRule:
    mode: str
    soc_low: float
    soc_high: float
    soc_return: float
    forecast_hours: float | None


@dataclass(frozen=True)
class Depot:
    """A fleet's units and chargers. Combustion vehicles have no bus, and no size."""

    name: str
    units: tuple[str, ...]
    sizes: tuple[float, ...]  # Wh
    first_levels: tuple[float, ...]
    vehicle: Vehicle
    bus: str = ""
    chargers: int = 0
    changeover: float | None = None  # h, if units are moved to a free charger; None: they are switched
    rule: ChargingRule | None = None
    family: str = ""  # the fleet whose limits it shares
    most_in: float = math.inf  # W
    most_out: float = math.inf
    feeds_site: bool = False  # and not only other units
    soc_min: float = 0.0  # for discharging at base
    has_sessions: bool = False
    margin: float = 0.0  # the share of a trip's energy that a unit should have to spare


Device = Load | Generation | Machine | Connection | Store | Depot


@dataclass(frozen=True)
class Devices:
    """Those of one block."""

    parts: tuple[Device, ...] = ()
    measured: dict[Key, Profile] = field(default_factory=dict)
    tariff: dict[Key, Profile] = field(default_factory=dict)  # per Wh of a flow, beyond the ledger's rates
