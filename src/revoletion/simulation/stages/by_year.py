"""A scenario with values by year, as the cells of one stage."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Where
from revoletion.inputs.parameters.by_year import cell_of, is_by_year
from revoletion.inputs.parameters.declarations import Cell, Context, Parameters, complaint
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column

_OF_THE_SCENARIO = (
    "co2_price",
    "co2_max",
    "invest_max",
    "renewable_share_min",
    "outage_hours_required",
    "outage_share",
    "temp_air",
    "filename_mapper",
)
_OF_NO_YEAR = (
    "hub",
    "install",
    "renew",
    "subfleets",
    "type_unit",
    "opex_escalation",
    "mntex_escalation",
    "crev_escalation",
    "ccr",
)
Models = Mapping[str, type[Parameters]]  # by block


def cells_by_year(column: Column, models: Models) -> Iterator[tuple[str, str, Cell]]:
    for block in models:
        for key, cell in column.cells.get(block, {}).items():
            if key != "stages" and is_by_year(cell):
                yield block, key, cell


def column_of(year: int, column: Column, models: Models, context: Context) -> Column:
    """Raises InputError."""
    cells = {block: dict(own) for block, own in column.cells.items()}
    problems: list[Message] = []
    for block, key, cell in cells_by_year(column, models):
        try:
            if key in _OF_NO_YEAR or (block == SCENARIO and key not in _OF_THE_SCENARIO):
                raise InputError(complaint(Where(block), key, cell, "it holds for all stages; accepted: one value"))
            own = cells[block][key] = cell_of(year, cell, key, models[block], Where(block), context)
            if key.startswith("grant_share") and not own.text:  # left out, it would let the cap pay everything
                cells[block][key] = replace(own, text="0")
        except InputError as error:
            problems += error.messages
    if problems:
        raise InputError(*problems)
    return replace(column, cells=cells)
