"""Cases as the user gives them: in a file that is laid out like a scenario file, or as lists of values."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_CASES
from revoletion.common.messages import Where
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import Cell
from revoletion.inputs.parameters.kinds import NON_NEGATIVE
from revoletion.inputs.parameters.scenario_file import CLASS, Column, read_scenario_file
from revoletion.inputs.parameters.units import Conversion
from revoletion.inputs.parameters.variations import parse_variations
from revoletion.inputs.tables.cells import BETWEEN_LISTS, quoted

_CASE, _WEIGHT = "case", "weight"


class TypedCase(NamedTuple):
    name: str
    weight: float  # relative to the others
    cells: Mapping[str, Cell]  # by `block.key`


def read_cases(text: str, folder: InputFolder) -> list[TypedCase]:
    """Raises InputError."""
    if "=" in text.partition("#")[0] and not folder.locate(text, ""):
        lists = parse_variations(text.split(BETWEEN_LISTS), "--cases")
        combinations = itertools.islice(itertools.product(*lists.values()), MAX_CASES + 1)
        cases = [_of_values(dict(zip(lists, values, strict=True))) for values in combinations]
    else:
        path = folder.find(text, "")
        columns = read_scenario_file(path)
        cases = [_of_column(column, path) for column in columns]
        if 0 < sum(bool(_weight_cell(column).text) for column in columns) < len(columns):
            raise InputError.at(path, "only some cases have a weight; give one for each, or for none")
    if len(cases) > MAX_CASES:
        raise InputError(f"there are more cases than the limit of {MAX_CASES:,}")
    if not any(case.weight for case in cases):
        raise InputError("all cases have the weight 0, so nothing has a cost; give at least one a weight above 0")
    return cases


def _of_values(values: Mapping[str, str]) -> TypedCase:
    name = "_".join(f"{address.removeprefix('scenario.')}={value}" for address, value in values.items())
    return TypedCase(name, 1.0, {address: Cell(value) for address, value in values.items()})


def _weight_cell(column: Column) -> Cell:
    return column.cells.get(_CASE, {}).get(_WEIGHT, Cell(""))


def _of_column(column: Column, path: Path) -> TypedCase:
    if column.clashes:
        raise InputError(*(replace(own, where=replace(own.where, source=str(path))) for own in column.clashes))
    own = {block: cells for block, cells in column.cells.items() if block != _CASE}
    cells = {f"{block}.{key}": cell for block, keys in own.items() for key, cell in keys.items()}
    cells |= {f"{block}.{CLASS}": cell for block, cell in column.classes.items()}
    cells |= {f"{_CASE}.{key}": cell for key, cell in column.cells.get(_CASE, {}).items() if key != _WEIGHT}
    cell = _weight_cell(column)
    try:
        weight = NON_NEGATIVE.converting(Conversion(), lambda _: False).parse(cell.text or "1", cell.decimal)
    except ValueError:
        cause = f"the weight of {column.name} is {quoted(cell.text)}; accepted: {NON_NEGATIVE.accepts}"
        raise InputError.at(Where(source=f"{path}, {cell.origin}"), cause) from None
    named = {address: replace(own, origin=f"{own.origin} of {path.name}") for address, own in cells.items() if own.text}
    return TypedCase(column.name, weight, named)
