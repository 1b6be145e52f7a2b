"""A scenario with values by year, as the cells of one stage."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Where
from revoletion.common.warnings import caveat
from revoletion.inputs.parameters.by_year import cell_of, is_by_year
from revoletion.inputs.parameters.declarations import Cell, Context, Parameters, complaint
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.inputs.tables.cells import is_none

_OF_THE_SCENARIO = ("co2_price", "co2_max", "invest_max", "renewable_share_min", "temp_air", "filename_mapper")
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
# The keys that make amounts change by themselves, and how the keys of those amounts begin.
_AMOUNTS = {
    "ccr": ("capex_spec", "capex_fix", "capex_glider", "capex_charger"),
    "opex_escalation": ("opex_spec", "opex_peak", "surcharge", "voll", "tariff", "filename_markets"),
    "mntex_escalation": ("mntex_spec", "mntex_fix", "mntex_glider", "mntex_share"),
    "crev_escalation": ("crev_spec",),
}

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
            cells[block][key] = cell_of(year, cell, key, models[block], Where(block), context)
        except InputError as error:
            problems += error.messages
    if problems:
        raise InputError(*problems)
    return replace(column, cells=cells)


def without_double_escalation(column: Column, models: Models) -> Column:
    """An amount that is given by year does not also change by a yearly rate."""
    scenario = column.cells[SCENARIO]
    by_year = [(block, key) for block, key, _ in cells_by_year(column, models)]
    for block, key in by_year:
        for rate in (rate for rate, starts in _AMOUNTS.items() if key.startswith(starts)):
            own = column.cells[block]
            given = next(
                (cell for cell in (own.get(rate), scenario.get(rate)) if cell and not is_none(cell.text)), None
            )
            neutral = "1" if rate == "ccr" else "0"
            if given and given.text != neutral and rate in models[block].spellings():
                column = column.with_cell(block, rate, neutral)
                level = [
                    other
                    for other, cell in own.items()
                    if other.startswith(_AMOUNTS[rate]) and (block, other) not in by_year and _is_set(cell)
                ]
                if level:
                    cause = f"{key} is given by year, so {rate} applies to none of this block's amounts; give"
                    caveat("x", "block %s: %s %s by year too", block, cause, " and ".join(level))
    return column


def _is_set(cell: Cell | None) -> bool:
    return cell is not None and not is_none(cell.text) and not re.fullmatch(r"[0.,]+\s*%?", cell.text)
