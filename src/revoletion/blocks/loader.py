"""A block's view of its scenario while it is loaded."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar, cast

import numpy as np

from revoletion.blocks.weather_parameters import WeatherParameters
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Severity, Where, Wording, phrase
from revoletion.common.warnings import report
from revoletion.economics.assets import Price
from revoletion.economics.ledger import Profile
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import Cell, Context, Parameters, complaint
from revoletion.inputs.parameters.kinds import ANY_NUMBER, Number
from revoletion.inputs.series.reader import Quantity, read_series, warn_if_implausible
from revoletion.inputs.weather import SUFFIXES, Weather, standard_series
from revoletion.model.buses import FIRST_HUB
from revoletion.model.scope import SITE, Scope

P = TypeVar("P", bound=Parameters, covariant=True)
Q = TypeVar("Q", bound=Parameters)


def value_context(currency: str, folder: InputFolder, class_name: str, blocks: Collection[str]) -> Context:
    """What tells a value with a unit from a name. `blocks` are in lower case."""
    return Context(currency, lambda name: name.casefold() in blocks or folder.locate(name, class_name))


def names_temperature_file(folder: InputFolder, text: str, class_name: str) -> bool:
    return folder.locate(text.split("#")[0], class_name, SUFFIXES) is not None


@dataclass(frozen=True)
class Declared(Generic[P]):
    """A block as the scenario lists it."""

    name: str
    class_name: str
    params: P


@dataclass(frozen=True)
class Loader(Generic[P]):
    name: str
    class_name: str
    params: P
    scenario_name: str
    scope: Scope
    folder: InputFolder
    neighbours: Mapping[str, Declared[Parameters]]  # all blocks, by name in lower case
    solcast_key: str | None
    names: set[str]  # taken so far in the scenario, in lower case
    loaded: tuple[Any, ...] = ()  # the blocks before this one in `scenario.blocks`
    hub: str = FIRST_HUB
    first_hub: str = FIRST_HUB  # as the user calls it
    rows: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)  # all the scenario's, by block in lower case
    listed: dict[str, Parameters] = field(default_factory=dict)  # of the block's parts that have rows there
    problems: list[Message] = field(default_factory=list)
    within: str = ""
    typed: Any = None  # the parameters as they would be without a design

    @property
    def place(self) -> Where:
        return Where(self.name, self.within)

    @property
    def context(self) -> Context:
        return value_context(self.scope.params.currency, self.folder, self.class_name, self.neighbours)

    def hub_key(self, name: str) -> str:
        """A hub as the names of its buses have it."""
        return FIRST_HUB if name == self.first_hub else name

    def part(self, params: Q, within: str) -> "Loader[Q]":
        """A loader for parameters that come from a file of the block's own."""
        return replace(cast("Loader[Q]", self), params=params, within=within)

    def listed_part(self, params: Q, name: str) -> "Loader[Q]":
        """A loader for a part of the block that has rows of its own in the scenario."""
        return replace(cast("Loader[Q]", self), params=params, name=name)

    def _about(self, key: str, cause: Wording, code: str) -> Message:
        return complaint(self.place, key, self.params.cells.get(key), cause, code)

    def refuse(self, key: str, cause: Wording) -> None:
        self.problems.append(self._about(key, cause, "bad_value"))

    def warn(self, key: str, cause: Wording) -> None:
        report(self._about(key, cause, "doubtful_value"))

    def caveat(self, key: str, cause: Wording) -> None:
        """A warning that also stands beside the scenario's rank."""
        report(self._about(key, cause, "doubtful_value"), Severity.CAVEAT)

    @contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """Note an InputError as a mistake of this key, and go on."""
        try:
            yield
        except InputError as error:
            self.problems.extend(self._about(key, phrase("%s", own), own.code) for own in error.messages)

    def claim(self, part: str) -> str:
        """The name of a market or unit, with the block's name before it for as long as another has it."""
        while part.casefold() in self.names:
            part = f"{self.name}_{part}"
        self.names.add(part.casefold())
        return part

    def profile(self, key: str, quantity: Quantity, bounds: Number = ANY_NUMBER, value: Any = None) -> Profile:
        """A parameter (or `value`, a part of one) that is a number or names a time series."""
        value = getattr(self.params, key) if value is None else value
        if not isinstance(value, str):
            if not self.params.states_unit(key):
                warn_if_implausible(value, quantity, replace(self.place, key=key))
            return float(value)
        with self.checking(key):
            source = self.folder, value, self.class_name, self.scope.axis
            air = standard_series(*source, self.scope.place, "temp_air") if quantity is Quantity.TEMPERATURE else None
            series = read_series(*source, quantity) if air is None else air
            outside = np.flatnonzero(~bounds.holds(series))
            if not len(outside):
                return series
            when = self.scope.axis.label(outside[0])
            self.refuse(key, f"the series is {series[outside[0]]:g} at {when}; accepted: {bounds.accepts}")
        return 1.0  # only so that the search for further mistakes can go on

    def price(self, key: str) -> Price:
        return Price(self.profile(key, Quantity.PRICE), not self.params.is_number_by_year(key))

    def neighbours_with(self, model: type[Q]) -> list[Declared[Q]]:
        """The blocks that have these parameters, this one included."""
        return [cast("Declared[Q]", block) for block in self.neighbours.values() if isinstance(block.params, model)]

    def neighbour(self, key: str, class_name: str, model: type[Q]) -> Declared[Q] | None:
        """The other block that a parameter names."""
        found = self.neighbours.get(getattr(self.params, key).casefold())
        if found and found.class_name == class_name and found.name != self.name and isinstance(found.params, model):
            return cast("Declared[Q]", found)
        names = [b.name for b in self.neighbours.values() if b.class_name == class_name and b.name != self.name]
        choice = ", ".join(names) if names else "it has none"
        self.refuse(key, f"accepted: the name of a {class_name} of this scenario ({choice})")
        return None

    def weather(self, pv: WeatherParameters) -> Weather:
        """The weather that a PV block's parameters stand for."""
        return pv.load_weather(self.folder, self.scope, self.solcast_key)

    def borrowed_weather(self, key: str, column: str) -> Profile:
        """`temp_air` or `wind_speed` from the PV block that a parameter names."""
        pv = self.neighbour(key, "PVSource", WeatherParameters)
        try:
            series = getattr(self.weather(pv.params), column) if pv else 0.0
        except InputError:  # the PV block reports it
            return 0.0
        if series is None:
            self.refuse(key, f"the data of that block has no {column}")
            return 0.0
        return series

    def air_temperature(self) -> Profile | None:
        """`scenario.temp_air`, if it is set."""
        site = replace(cast("Loader[Parameters]", self), name=SITE, params=self.scope.params, within="")
        return None if self.scope.params.temp_air is None else site.temperature("temp_air")

    def temperature(self, key: str) -> Profile:
        """A parameter that is a number, the name of a PV block, or a time series."""
        value = getattr(self.params, key)
        if isinstance(value, str) and (
            value.casefold() in self.neighbours or not names_temperature_file(self.folder, value, self.class_name)
        ):
            return self.borrowed_weather(key, "temp_air")
        return self.profile(key, Quantity.TEMPERATURE)
