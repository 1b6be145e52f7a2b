"""Values that are given by year, such as `[2027 5; 2035 8]`, as the cells of one stage."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from revoletion.common.errors import InputError
from revoletion.common.messages import get_logger
from revoletion.inputs.parameters.declarations import EQUAL, Cell, Context, Parameters, complaint
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.inputs.tables.cells import is_none

logger = get_logger(__name__)

_BY_YEAR = re.compile(r"\[\s*(\d{4}\s+\S.*?)[\s;]*\]", re.DOTALL)
_NEXT_YEAR = re.compile(r";\s*(?=\d{4}(?:\s|$))")  # a file's options have semicolons too
_OF_THE_SCENARIO = ("co2_price", "co2_max", "invest_max", "renewable_share_min", "temp_air", "filename_mapper")
_OF_NO_YEAR = ("hub", "install", "renew", "opex_escalation", "mntex_escalation", "crev_escalation", "ccr")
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
            if key != "stages" and _BY_YEAR.fullmatch(cell.text):
                yield block, key, cell


def column_of(year: int, column: Column, models: Models, context: Context) -> Column:
    """Raises InputError."""
    cells = {block: dict(own) for block, own in column.cells.items()}
    problems: list[str] = []
    for block, key, cell in cells_by_year(column, models):
        try:
            if key in _OF_NO_YEAR or (block == SCENARIO and key not in _OF_THE_SCENARIO):
                raise InputError(complaint(f"block {block}", key, cell, "it holds for all stages; accepted: one value"))
            cells[block][key] = _cell_of(year, cell, key, models[block], f"block {block}", context)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return replace(column, cells=cells)


def _cell_of(year: int, cell: Cell, key: str, model: type[Parameters], place: str, context: Context) -> Cell:
    """Numbers are interpolated. Whole numbers, truth values and names hold until the next year that is named."""
    parts = [part.split(maxsplit=1) for part in _NEXT_YEAR.split(_BY_YEAR.sub(r"\1", cell.text))]
    years = [int(part[0]) for part in parts]
    if years != sorted(set(years)) or min(map(len, parts)) < 2:
        raise InputError(
            complaint(place, key, cell, "accepted: rising years, each with a value, as in [2027 5; 2035 8]")
        )
    texts = [text.strip() for _, text in parts]
    cells = [replace(cell, text="" if text.casefold() == "nan" or is_none(text) else text) for text in texts]
    values = [_value(each, key, model, place, context) for each in cells]
    before = max(sum(named <= year for named in years) - 1, 0)
    if years[before] < year < years[-1] and all(type(value) is float for value in values[before : before + 2]):
        share = (year - years[before]) / (years[before + 1] - years[before])
        return Cell(repr((1 - share) * values[before] + share * values[before + 1]), ".", cell.origin)
    return cells[before]


def _value(cell: Cell, key: str, model: type[Parameters], place: str, context: Context) -> Any:
    declared = model.spellings().get(key)
    if not cell.text or declared is None or cell.text.casefold() == EQUAL:  # loading reports an unknown key
        return None
    params, problems = model.parse_leniently({key: cell}, place, context)
    if declared in problems:
        raise InputError(problems[declared])
    return getattr(params, declared)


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
                    logger.caveat("block %s: %s %s by year too", block, cause, " and ".join(level))
    escalated = any(_is_set(column.cells.get(block, {}).get("opex_escalation")) for block in models)
    if escalated and (SCENARIO, "co2_price") in by_year:
        cause = "opex_escalation would raise it as well; accepted: one value, or energy prices by year in place of that"
        raise InputError(complaint(f"block {SCENARIO}", "co2_price", scenario["co2_price"], cause))
    return column


def _is_set(cell: Cell | None) -> bool:
    return cell is not None and not is_none(cell.text) and not re.fullmatch(r"[0.,]+\s*%?", cell.text)
