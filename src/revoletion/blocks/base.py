"""What every block is, and what it tells the rest of the program."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from revoletion.blocks.backup import Backup, Generator
from revoletion.blocks.loader import Loader
from revoletion.common.messages import Message, Wording
from revoletion.common.time_axis import Array, Mask
from revoletion.common.warnings import caveat, warn
from revoletion.economics.ledger import Asset, Key, Ledger, Profile
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.parameters.declarations import Cell, Parameters
from revoletion.inputs.parameters.scenario_file import Column
from revoletion.mobility.charging.rules import RuledFleet, Schedule
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.mobility.rentals.simulation import Rentals
from revoletion.model.buses import ELECTRIC as ELECTRIC
from revoletion.model.buses import bus_name, carrier_of, hub_of
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.joint import JointNetwork, Period
from revoletion.model.network import Network
from revoletion.model.rows import Term, kilo
from revoletion.model.service import Service

_NOTABLE_LEVEL_CHANGE = 0.02  # of the energy that a block delivers


class Role(StrEnum):
    DEMAND = "demand"
    SOURCE = "source"
    GRID = "grid"
    STORAGE = "storage"
    FLEET = "fleet"
    CONVERTER = "converter"
    GROUP = "group"  # of other blocks, which have all its energy and costs


@dataclass(frozen=True)
class Port:
    """A flow between a block and one of the site's buses."""

    flow: Key
    bus: str
    supplies: bool
    at_bus: float = 1  # power at the bus per W of the flow
    res_only: bool = False  # a supply that `res_only` sinks may take, or such a sink
    renewable_share: float = 0
    bought: bool = False  # a source that runs on bought fuel, and so is not the site's own supply
    on_demand: bool = False  # a supply that can give more whenever its size allows
    only_from: tuple[str, ...] = ()  # the blocks whose supply a sink may take, if not any
    upkeep: Term | None = None  # W that a `res_only` sink may take from any supply


@dataclass(frozen=True)
class Link:
    """One direction in which a block only passes energy on: between AC and DC, or between hubs."""

    flow: Key  # at the source
    source: str
    target: str
    efficiency: float
    size: Asset


class Life(NamedTuple):
    """In years."""

    new: float  # of new equipment
    left: float  # of the part that exists


class Member(NamedTuple):
    """A block that another lists, in place of `scenario.blocks`."""

    name: str
    cls: type[Block]
    cells: Mapping[str, Cell]


class Block(ABC):
    """A real-world part of the site. It does not change after loading; what moves between horizons is its state."""

    parameters: ClassVar[type[Parameters]]
    role: ClassVar[Role]
    size_unit: ClassVar[str] = "W"  # or Wp or Wh
    hue: ClassVar[str] = ""  # in drawings: sun, wind or grey, if not that of its role
    also: ClassVar[tuple[str, ...]] = ()  # other spellings of the class name

    def __init__(self, loader: Loader[Parameters]) -> None:
        """Read the block's series, and tell the loader of every mistake."""
        self.name = loader.name
        self.params = loader.params
        self.scope = loader.scope
        self.parts: tuple[str, ...] = ()  # markets or units
        self.charges_peak = False  # whether the highest value of `outflow` costs money
        self.assets: list[Asset] = []
        self.ports: list[Port] = []
        self.links: list[Link] = []  # between buses as the whole site names them
        self.hub = loader.hub

    @classmethod
    def members(cls, name: str, column: Column, taken: Collection[str]) -> tuple[list[Member], list[Message]]:
        """The blocks that it lists, and the mistakes. They are loaded before it, each with its name as `fleet`."""
        return [], []

    @property
    def site_ports(self) -> list[Port]:
        """The ports, with their buses as the whole site names them. A block itself speaks of carriers."""
        return [replace(port, bus=self.bus(port.bus)) for port in self.ports] if self.hub else self.ports

    def bus(self, carrier: str) -> str:
        return bus_name(carrier, self.hub)

    def own_name(self, bus: str) -> str:
        """What the block calls one of the site's buses; nothing if that is in another hub."""
        return bus if not self.hub else carrier_of(bus) * (hub_of(bus) == self.hub)

    @property
    def inflow(self) -> Key:
        return self.name, "in"

    @property
    def outflow(self) -> Key:
        return self.name, "out"

    @abstractmethod
    def declare(self, ledger: Ledger) -> None:
        """Enter the prices of the block's flows. Its `assets` are entered for it."""

    @abstractmethod
    def build(self, net: Network, state: Any) -> None:
        """Add the block's solph components for one horizon, and name in `net.omit` the flows that it leaves out."""

    def constrain(self, net: Network) -> None:  # noqa: B027
        """Add side constraints on other blocks' quantities; all blocks are built by now."""

    def start(self) -> Any:
        """The state at the run's start."""
        return None

    @property
    def warms_up(self) -> bool:
        """Whether the block's start is found by playing the first week once before the run."""
        return False

    def after_warm_up(self, state: Any) -> Any:
        """The state at the run's start, given that at the warm-up's end.

        Under `go` nothing is solved for a warm-up, so `state` is the first one, with the rules' schedule for the week.
        """
        return self.start()

    def with_free_start(self) -> Self | None:
        """If the block starts at a given level under `go`: a copy that starts where the optimiser likes."""
        return None

    def with_whole_sizes(self, dispatch: Dispatch) -> Self | None:
        """If a count was sized to a fraction: a copy with it rounded up and fixed, with which to solve again."""
        return None

    def balanced_in_sum(self) -> Self | None:
        """If each of the block's parts must end as it began, by default: a copy in which only their sum must."""
        return None

    def alternatives(self) -> Sequence[Self]:
        """Copies that each assume one outcome of a choice, to be solved one by one. The first forbids nothing."""
        return ()

    def is_as_assumed(self, dispatch: Dispatch) -> bool:
        """Whether a solution bears out what this alternative assumed."""
        return True

    def advance(self, state: Any, kept: Dispatch) -> Any:
        """The state after the kept steps of a horizon."""
        return state

    def observe(self, state: Any) -> Mapping[Key, float]:
        """Values of the state to record for each step of a horizon."""
        return {}

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        """The power series to report, in W. Each gets a `_flow_` column and `e_` figures."""
        return {port.flow: dispatch[port.flow] for port in self.ports}

    def levels(self, dispatch: Dispatch) -> dict[Key, Array]:
        """Other series to report, such as `soc`."""
        return {}

    def figures(self, dispatch: Dispatch, state: Any) -> Figures:
        """Figures for the summary beside energies, sizes and costs."""
        return {}

    def summary(self, figures: Figures) -> Mapping[str, Any]:
        """The block's figures in the summary, given those of all blocks."""
        return figures.get(self.name, {})

    def tables(self, dispatch: Dispatch, state: Any) -> Mapping[str, pd.DataFrame]:
        """Rows for further result files, by the ending of the file's name. Those of all blocks are joined."""
        return {}

    def services(self, dispatch: Dispatch) -> Sequence[Service]:
        """What was asked of the block, and how much of it was missed."""
        return ()

    def echo_of(self, part: str) -> dict[str, Any]:
        """The parameters of a market or unit that has some of its own."""
        return {}

    def unit_of(self, item: str) -> tuple[str, float]:
        """In which a planner counts one of its assets, and how many W or Wh that is."""
        if not item.startswith("size"):
            return "pieces", 1
        return f"k{self.size_unit}" if item in ("size", "size_per_unit") else "kW", 1000

    def lifespans(self, state: Any) -> Mapping[Key, Life]:
        """Lifespans of assets that the run has shown, to use for the economics."""
        return {}

    def firm_power(self, dispatch: Dispatch) -> Mapping[str, Profile]:
        """By bus, the most that the block can supply whatever happened before, or minus what it must take."""
        return {}

    def critical_load(self, dispatch: Dispatch) -> Mapping[str, Profile]:
        """By bus, the W that must be served in an outage. Without any, outage survival is not evaluated."""
        return {}

    def backup(self, dispatch: Dispatch) -> Backup | None:
        """The stores that can bridge an outage."""
        return None

    def generator(self, dispatch: Dispatch) -> Generator | None:
        """How the block makes power from another carrier in an outage."""
        return None

    def prices(self, dispatch: Dispatch) -> Mapping[Key, Profile]:
        """What a Wh costs (`buy`) and earns (`sell`) on each of the block's markets, to draw."""
        return {}

    def unbillable_in_periods(self) -> str | None:
        """What on its bill needs the whole run, so that typical periods cannot stand for it."""
        return None

    def bill_periods(self, joint: JointNetwork, ledger: Ledger, periods: Mapping[str, Period]) -> None:  # noqa: B027
        """Add what is billed across the typical periods with these labels."""

    def stores_for_longer(self, hours: float) -> bool:
        """Whether it may pay the block to hold energy for much longer than this, as a seasonal store does."""
        return False

    def driving(self) -> Array | None:
        """The W that a fleet's units consume on the road in each step, by which typical periods are picked."""
        return None

    def rental_fleet(self) -> RentalFleet | None:
        """The block as the rental simulation sees it, if it takes part. It then gets `with_rentals`."""
        return None

    def with_rentals(self, rentals: Rentals) -> Self:
        """A copy that moves as the rental simulation has found."""
        return self

    def rental_log(self) -> tuple[FleetLog, Rentals] | None:
        """What the rental simulation has found for the block, to save."""
        return None

    def ruled_fleet(self, state: Any) -> RuledFleet | None:
        """The block as the charging rules see it at a horizon's start, if a rule charges it."""
        return None

    def with_schedule(self, state: Any, schedule: Schedule) -> Any:
        """The state with what the charging rules have decided for the horizon."""
        return state

    def remedy(self, bus: str, short_steps: Mask, dispatch: Dispatch) -> Wording | None:
        """What to change in this block for a bus that lacks power in some steps, if anything would help."""
        return None

    def surplus_remedy(self, bus: str) -> str | None:
        """What to change in this block for a bus that has power which nothing takes."""
        return None

    def warn(self, dispatch: Dispatch) -> None:  # noqa: B027
        """Log what is odd about the solved dispatch."""


def loss_tie_break(efficiency: float) -> float:
    """In `cost_eps` per Wh of input. Curtailing a Wh costs 2, so burning it in losses must cost more."""
    return 2.4 * max(1 - efficiency, 0)


def warn_of_both_ways(name: str, doing: str, one_way: Array, other_way: Array, dispatch: Dispatch) -> None:
    """Prices below 0 can make it pay to move energy in a circle, which real equipment or contracts may not allow."""
    circling = np.minimum(one_way, other_way)
    steps = np.nonzero(circling > 1)[-1]  # W
    if len(steps):
        warn(
            "both_ways",
            "%s %s at once: %s kWh in all, first at %s. Check that this is possible and allowed",
            name,
            doing,
            kilo(circling.sum() * dispatch.axis.dt),
            dispatch.axis.label(steps.min()),
        )


def warn_of_level_change(name: str, sizes: Sequence[Asset], used: float, remedy: str, dispatch: Dispatch) -> None:
    """What stores gain or lose in a short run is scaled up to a year like all else. `used` is in Wh."""
    levels = [dispatch[size.key[0], "level"] for size in sizes if dispatch.size(size)]
    gain = sum(level[-1] - level[0] for level in levels)
    if abs(gain) > max(_NOTABLE_LEVEL_CHANGE * used, 1):
        caveat(
            "level_change",
            "%s ends with %s kWh %s than it began, beside %s kWh used, so yearly energy costs come out too %s; "
            "simulate longer or %s",
            name,
            kilo(abs(gain)),
            "more" if gain > 0 else "less",
            kilo(used),
            "high" if gain > 0 else "low",
            remedy,
        )
