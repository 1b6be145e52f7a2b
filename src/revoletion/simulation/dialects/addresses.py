"""Which of our keys a `block.key` means in a scenario, and how to give it another value."""

from collections.abc import Mapping
from typing import Any

from revoletion.blocks.grid import GridParameters
from revoletion.blocks.markets import MarketParameters
from revoletion.blocks.placement import PlacementParameters
from revoletion.common.errors import InputError
from revoletion.economics.periods import LENGTHS
from revoletion.inputs.parameters.declarations import Cell, Parameters, plain
from revoletion.inputs.parameters.scenario_file import CLASS, SCENARIO, Column
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.tables.cells import is_none, parse_bool
from revoletion.simulation import layout
from revoletion.simulation.dialects.releases import OURS, dialect_of, names_in, newer_spellings

_INSTEAD_OF = {"sim_duration": "sim_endtime", "sim_endtime": "sim_duration"}


def parameter_models(column: Column) -> dict[str, type[Parameters]]:
    """The declarations for each block, sub-fleet and market that a column lists, by name in lower case."""
    models = layout.parameter_models(column)
    for block, model in list(models.items()):
        cell = column.cells.get(block, {}).get("markets")
        if cell and issubclass(model, GridParameters):
            for market in model.parse_leniently({"markets": cell})[0].markets:
                models.setdefault(market.casefold(), MarketParameters)
    return models


def spellings(block: str, model: type[Parameters]) -> dict[str, str]:
    """Our key for each name that a block takes."""
    is_placed = block != SCENARIO and model is not MarketParameters
    return model.spellings() | newer_spellings(model) | (PlacementParameters.spellings() if is_placed else {})


def meanings(block: str, model: type[Parameters], cells: Mapping[str, Cell], dialect: str) -> dict[str, str]:
    """Our key for each of a block's rows that we know. Two names of a grid have changed their meaning."""
    known = spellings(block, model)
    keys = {key: known[key] for key in cells if key in known}
    if issubclass(model, GridParameters):
        if "peakshaving" in cells and _is_switch(cells["peakshaving"].text, "peak_period" in cells):
            keys["peakshaving"] = "peak_optimised"
        if "peak_power_init" in cells and dialect != OURS:
            keys["peak_power_init"] = "peak_power_min"
    return keys


def _is_switch(peakshaving: str, has_period_row: bool) -> bool:
    """Up to 1.2 it is the billing period. Since then it is True or False, beside `peak_period`."""
    try:
        parse_bool(peakshaving)
    except ValueError:
        return has_period_row and peakshaving.casefold() not in LENGTHS and not peakshaving.startswith("[")
    return True


def meaning_of(column: Column, address: str, value: Any) -> tuple[str, str]:
    """The block and our key. Raises InputError unless the column lists that block and the block has such a key."""
    block, _, key = address.casefold().rpartition(".")
    models = parameter_models(column)
    if key == CLASS and block:
        return block, CLASS
    if block not in models:
        raise InputError(
            f"{address}: the scenario has no block {block!r}; accepted: BLOCK.KEY with {', '.join(models)}"
        )
    cells = {**column.cells.get(block, {}), key: Cell(str(plain(value)).strip())}
    meant = meanings(block, models[block], cells, dialect_of(column, models))
    if key not in meant:
        raise InputError(f"{address}: block {block} has no key {key!r}{suggest(key, spellings(block, models[block]))}")
    return block, meant[key]


def with_value(column: Column, address: str, value: Any) -> Column:
    """Set `block.key`, which may have any dialect's spelling. The column keeps its own, and so its dialect."""
    block, ours = meaning_of(column, address, value)
    if ours == CLASS:
        return column.with_class(address.rpartition(".")[0], value)
    models = parameter_models(column)
    dialect, cells = dialect_of(column, models), column.cells.get(block, {})
    meant = meanings(block, models[block], cells, dialect)
    rows = sorted((key for key in meant if meant[key] == ours), key=lambda key: is_none(cells[key].text))
    name = rows[0] if rows else names_in(dialect, models[block]).get(ours, ours)
    if ours == "peakshaving" and meant.get(name, ours) != ours:
        name = "peak_period"
    elif ours == "peak_optimised" and is_none(str(value)) and name == "peakshaving":
        value = True  # None there could be taken for a period
    if block == SCENARIO and ours in _INSTEAD_OF and not is_none(str(value)):
        rows.append(_INSTEAD_OF[ours])
    return column.with_cell(block, name, value, tuple(rows))
