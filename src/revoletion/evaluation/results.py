"""What comes of a scenario: plain data and pandas objects, from which all outputs are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from revoletion.common.warnings import Caveat
from revoletion.inputs.understood import Understood
from revoletion.model.design import Design
from revoletion.model.service import Service

if TYPE_CHECKING:
    from revoletion.blocks.base import Block

SUCCESSFUL = "successful"


@dataclass(frozen=True)
class BlockInfo:
    """What the outputs need to know of a block. They never go by its class."""

    name: str
    class_name: str
    role: str  # demand, source, grid, storage, fleet or converter
    parts: tuple[str, ...]  # markets or units
    buses: tuple[str, ...] = ()  # of the site, to which it is connected
    sizes: tuple[str, ...] = ()  # their keys in the summary
    size_unit: str = "W"  # W, Wp or Wh
    hue: str = ""  # sun, wind or grey, if not that of its role
    passes_on: bool = False  # it only moves energy between buses, as a core or a line does

    @classmethod
    def of(cls, block: "Block") -> "BlockInfo":
        buses = tuple(dict.fromkeys(port.bus for port in block.ports))
        sizes = tuple(dict.fromkeys(asset.key[1] for asset in block.assets if asset.is_size))
        look = block.size_unit, block.hue, bool(block.links)
        return cls(block.name, type(block).__name__, block.role.value, block.parts, buses, sizes, *look)


class Assumption(NamedTuple):
    """A parameter as it was understood."""

    block: str
    key: str
    value: Any  # a number, a flag, text or None
    unit: str  # as declared
    given: bool  # False for a default


@dataclass(frozen=True)
class RentalTables:
    """A simulated fleet's files. Each is written without its index, and can be read back as input."""

    log: pd.DataFrame
    processes: pd.DataFrame
    demand: pd.DataFrame


@dataclass(frozen=True)
class GraphNode:
    owner: str  # a block, market or unit; empty for a bus of the site
    name: str
    kind: str  # the solph class


@dataclass(frozen=True)
class SystemGraph:
    nodes: tuple[GraphNode, ...]
    edges: tuple[tuple[int, int], ...]  # from and to, as positions in `nodes`


@dataclass(frozen=True, eq=False)
class Replays:
    """What the comparison and the report need of a scenario's replays."""

    mean: "ScenarioResult"  # the plan, with the running costs and the services of the mean replay
    costs: list[float]  # the net present cost of each
    causes: list[tuple[str, str, float]]  # the block, the cause and the jobs missed in a year, the most frequent first
    socs_on_return: Mapping[str, list[int]]  # this and the next of the last stage
    worst_day: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    """A result that is not successful has the reason in `exception`, and no figures unless a time limit cut it."""

    name: str
    status: str
    summary: pd.Series = field(repr=False)  # by (block, key)
    exception: str | None = None
    warnings: tuple[str, ...] = field(default=(), repr=False)
    timeseries: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # by local time
    cashflows: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # by year; costs are negative
    balances: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # W into the bus, by (bus, block)
    prices: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # per Wh, by (market, "buy" or "sell")
    blocks: tuple[BlockInfo, ...] = field(default=(), repr=False)
    rentals: Mapping[str, RentalTables] = field(default_factory=dict, repr=False)  # by fleet
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)  # further files, such as `bill`
    services: tuple[Service, ...] = field(default=(), repr=False)
    assumptions: tuple[Assumption, ...] = field(default=(), repr=False)
    stages: Mapping[int, "ScenarioResult"] = field(default_factory=dict, repr=False)  # by their first year
    graph: SystemGraph | None = field(default=None, repr=False)
    lp: str | None = field(default=None, repr=False)
    seconds: Mapping[str, float] = field(default_factory=dict, repr=False)  # by part of the work
    purchases: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    design: Design | None = field(default=None, repr=False)
    replay: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # the time series of the first
    incidents: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    replays: Replays | None = field(default=None, repr=False)
    inputs: tuple[Understood, ...] = field(default=(), repr=False)  # the files, as they were read
    cases: Mapping[str, "ScenarioResult"] = field(default_factory=dict, repr=False)  # by name
    case_table: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    safety: Mapping[str, Any] = field(default_factory=dict, repr=False)  # plain values on cases and `service_min`

    @property
    def successful(self) -> bool:
        return self.status == SUCCESSFUL

    @property
    def has_figures(self) -> bool:
        return not self.cashflows.empty

    @property
    def caveats(self) -> tuple[str, ...]:
        """The warnings that bear on the verdict."""
        return tuple(str(warning) for warning in self.warnings if isinstance(warning, Caveat))

    @classmethod
    def without_figures(cls, name: str, status: str, exception: str | None = None) -> "ScenarioResult":
        """For a scenario that is invalid, has crashed or is still queued."""
        return cls(name, status, summary_series({"scenario": {"status": status, "exception": exception}}), exception)


def _plain(value: Any) -> Any:
    return float(value) if isinstance(value, float) else value.item() if hasattr(value, "item") else value


def summary_series(figures: Mapping[str, Mapping[str, Any]]) -> pd.Series:
    """Values become Python's own numbers, flags, text or None."""
    pairs = [(block, key) for block, own in figures.items() for key in own]
    values = [_plain(value) for own in figures.values() for value in own.values()]
    return pd.Series(values, index=pd.MultiIndex.from_tuples(pairs, names=["block", "key"]), dtype=object)
