"""What every block is, and what it tells the rest of the program."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from revoletion.blocks.loader import Loader
from revoletion.common.messages import Message, Wording
from revoletion.common.time_axis import Array, Mask
from revoletion.common.warnings import caveat, warn
from revoletion.economics.assets import BUILT
from revoletion.economics.ledger import Asset, Key, Ledger, Profile
from revoletion.inputs.design_file import is_count
from revoletion.inputs.parameters.declarations import Cell, Parameters
from revoletion.inputs.parameters.scenario_file import Column
from revoletion.model.buses import ELECTRIC as ELECTRIC
from revoletion.model.buses import bus_name, carrier_of, hub_of
from revoletion.model.design import SIZE_PER_UNIT
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.network import Network
from revoletion.model.rows import Term, kilo

_NOTABLE_LEVEL_CHANGE = 0.02  # of the energy that a block delivers

Idle = tuple[str, object, str]  # keys separated by spaces, whether they have no effect, and why, as a template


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


class DesignItem(NamedTuple):
    quantity: float | None
    is_open: bool  # whether the scenario, without a design, would choose it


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
    folder: ClassVar[str] = ""  # of its input files, if that is not named after its class

    def __init__(self, loader: Loader[Parameters]) -> None:
        """Read the block's series, and tell the loader of every mistake."""
        self.name = loader.name
        self.params = loader.params
        self.typed = loader.typed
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
        return bus if not self.hub else carrier_of(bus) if hub_of(bus) == self.hub else ""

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

    def advance(self, state: Any, kept: Dispatch) -> Any:
        """The state after the kept steps of a horizon."""
        return state

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        """The power series to report, in W. Each gets a `_flow_` column and `e_` figures."""
        return {port.flow: dispatch[port.flow] for port in self.ports}

    def levels(self, dispatch: Dispatch) -> dict[Key, Array]:
        """Other series to report, such as `soc`."""
        return {}

    def figures(self, dispatch: Dispatch, state: Any) -> Figures:
        """Figures for the summary beside energies, sizes and costs."""
        return {}

    def summary(self, figures: Figures) -> Figures:
        """The rows of the block and its parts in the summary, given the figures of all blocks."""
        return {owner: figures[owner] for owner in (self.name, *self.parts) if owner in figures}

    def idle_keys(self) -> list[Idle]:
        """When its keys have no effect, apart from those on costs."""
        return []

    def tables(self, dispatch: Dispatch, state: Any) -> Mapping[str, pd.DataFrame]:
        """Rows for further result files, by the ending of the file's name. Those of all blocks are joined."""
        return {}

    def unit_of(self, item: str) -> str:
        """Of one of its sizes. A count has none."""
        return "" if is_count(item) else self.size_unit if item in ("size", SIZE_PER_UNIT) else "W"

    def design_items(self, found: Mapping[Key, float] | None) -> dict[Key, DesignItem]:
        """What a design says of the block, with the sizes that were found, or else as far as they are known."""
        items = {}
        for size in (asset for asset in self.assets if asset.is_size):
            is_open = getattr(self.typed, size.key[1].replace("size", "invest").removesuffix("_pwr"))
            known = size.nominal if size.is_in_design or not is_open else None
            items[size.key] = DesignItem(known if found is None else found[size.key], is_open)
        # `install` can make it pay its fixed costs without any size.
        if found is None or (found.get((self.name, BUILT)) and not any(item.quantity for item in items.values())):
            items |= {asset.key: DesignItem(1, False) for asset in self.assets if asset.key[1] == BUILT}
        return items

    def firm_power(self, dispatch: Dispatch) -> Mapping[str, Profile]:
        """By bus, the most that the block can supply whatever happened before, or minus what it must take."""
        return {}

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
