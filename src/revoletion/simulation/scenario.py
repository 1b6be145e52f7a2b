"""A scenario: one column of a scenario file, validated, with its series on the time axis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from revoletion.blocks.base import Block
from revoletion.blocks.placement import PlacementParameters
from revoletion.common.errors import InputError
from revoletion.common.messages import collecting_warnings
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import Parameters, suggest
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.model.scope import PLACE, ScenarioParameters, Scope
from revoletion.simulation.layout import listed_classes
from revoletion.simulation.site import Site, load_site


@dataclass(frozen=True, eq=False)
class Scenario:
    """A validated scenario. It does not change; `with_parameters` makes another."""

    name: str
    site: Site = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    column: Column = field(repr=False)
    folder: InputFolder = field(repr=False)
    solcast_key: str | None = field(default=None, repr=False)

    @classmethod
    def load(cls, column: Column, folder: InputFolder, solcast_key: str | None = None) -> "Scenario":
        """Raises one InputError with every mistake. Its messages do not repeat the scenario's name."""
        with collecting_warnings(column.name) as warnings:
            site = load_site(column, folder, solcast_key)
        return cls(column.name, site, tuple(warnings), column, folder, solcast_key)

    @property
    def scope(self) -> Scope:
        return self.site.scope

    @property
    def blocks(self) -> tuple[Block, ...]:
        return self.site.blocks

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter as understood, by `block.key`."""
        models = {SCENARIO: self.scope.params} | {block.name: block.params for block in self.blocks}
        placed = {f"{e.name}.{key}": value for e in self.site.layout.entries for key, value in e.echo().items()}
        return {
            f"{name}.{key}": value for name, params in models.items() for key, value in params.echo().items()
        } | placed

    def with_parameters(self, values: Mapping[str, Any], name: str | None = None) -> "Scenario":
        """A copy in which each `block.key` has a new value, written as in a scenario file or as a Python value."""
        column = replace(self.column, name=name or self.name)
        try:
            for address in sorted(values, key=lambda address: address.casefold() != f"{SCENARIO}.blocks"):
                column = with_value(column, address, values[address])
            return Scenario.load(column, self.folder, self.solcast_key)
        except InputError as error:
            raise InputError(*(f"scenario {column.name}, {problem}" for problem in error.problems)) from None


def with_value(column: Column, address: str, value: Any) -> Column:
    """Set `block.key`, whichever way the column spells that key. The block must be one that it lists."""
    block, _, key = address.casefold().rpartition(".")
    models = parameter_models(column)
    if block not in models:
        raise InputError(
            f"{address}: the scenario has no block {block!r}; accepted: BLOCK.KEY with {', '.join(models)}"
        )
    spellings = models[block].spellings() | (PlacementParameters.spellings() if block != SCENARIO else {})
    if key not in spellings:
        raise InputError(f"{address}: block {block} has no key {key!r}{suggest(key, spellings)}")
    return column.with_cell(
        block, key, value, tuple(other for other in spellings if spellings[other] == spellings[key])
    )


def parameter_models(column: Column) -> dict[str, type[Parameters]]:
    """The declarations for each block that a column lists, by name in lower case."""
    params, _ = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}), PLACE)
    classes, _ = listed_classes(params)
    return {SCENARIO: ScenarioParameters} | {name.casefold(): cls.parameters for name, cls in classes.items()}
