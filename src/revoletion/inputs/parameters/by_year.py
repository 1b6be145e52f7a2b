"""Values that are given by year, such as `[2027 5; 2035 8]`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from revoletion.common.errors import InputError
from revoletion.common.messages import Where
from revoletion.inputs.parameters.declarations import EQUAL, Cell, Context, Parameters, complaint
from revoletion.inputs.tables.cells import is_none

NEEDS_STAGES = "a value by year needs scenario.stages, such as [2027, 2030, 2035]"

_BY_YEAR = re.compile(r"\[\s*(\d{4}\s+\S.*?)[\s;]*\]", re.DOTALL)
_IN_MAPPING = re.compile(r""":\s*(['"]?)(\[\s*\d{4}\s[^\]]*\])\1""")  # {'heat': [2027 3; 2035 4]}
_NEXT_YEAR = re.compile(r";\s*(?=\d{4}(?:\s|$))")  # a file's options have semicolons too


@dataclass(frozen=True)
class YearCell(Cell):
    """One year's value of a cell that is given by year."""


def is_by_year(cell: Cell) -> bool:
    return bool(_BY_YEAR.fullmatch(cell.text) or (cell.text.startswith("{") and _IN_MAPPING.search(cell.text)))


def cell_of(year: int, cell: Cell, key: str, model: type[Parameters], place: Where, context: Context) -> YearCell:
    """Raises InputError."""

    def text_of(text: str, value: Callable[[str], Any]) -> tuple[str, bool]:
        """Numbers are interpolated, as the flag tells. All else holds until the next year that is named."""
        parts = [part.split(maxsplit=1) for part in _NEXT_YEAR.split(_BY_YEAR.sub(r"\1", text))]
        years = [int(part[0]) for part in parts if len(part) == 2]
        if len(years) < len(parts) or years != sorted(set(years)):
            cause = "accepted: rising years, each with a value, as in [2027 5; 2035 8]"
            raise InputError(complaint(place, key, cell, cause))
        texts = ["" if own.strip().casefold() == "nan" or is_none(own.strip()) else own.strip() for _, own in parts]
        values = [value(own) for own in texts]
        before = max(sum(named <= year for named in years) - 1, 0)
        if years[before] < year < years[-1] and all(type(own) is float for own in values[before : before + 2]):
            share = (year - years[before]) / (years[before + 1] - years[before])
            return repr((1 - share) * values[before] + share * values[before + 1]), True
        return texts[before], False

    def entry(found: re.Match[str]) -> str:
        text, _ = text_of(found[2], _number)
        return f": {text if _number(text) is not None else repr(text)}"

    if not _BY_YEAR.fullmatch(cell.text):
        return YearCell(_IN_MAPPING.sub(entry, cell.text), cell.decimal, cell.origin)
    text, is_between = text_of(cell.text, lambda own: _value(replace(cell, text=own), key, model, place, context))
    return YearCell(text, "." if is_between else cell.decimal, cell.origin)


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _value(cell: Cell, key: str, model: type[Parameters], place: Where, context: Context) -> Any:
    declared = model.spellings().get(key)
    if not cell.text or declared is None or cell.text.casefold() == EQUAL:  # loading reports an unknown key
        return None
    params, problems = model.parse_leniently({key: cell}, place, context)
    if declared in problems:
        raise InputError(problems[declared])
    return getattr(params, declared)
