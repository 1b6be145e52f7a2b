"""Values that are given by year, such as `[2027 5; 2035 8]`."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from revoletion.common.errors import InputError
from revoletion.common.messages import Severity, Where, phrase
from revoletion.common.warnings import report
from revoletion.inputs.parameters.declarations import EQUAL, Cell, Context, Parameters, complaint, plain
from revoletion.inputs.tables.cells import is_none

NEEDS_STAGES = "a value by year needs scenario.stages, such as [2027, 2030, 2035]"

_BY_YEAR = re.compile(r"\[\s*(\d{4}\s+\S.*?)[\s;]*\]", re.DOTALL)
_IN_MAPPING = re.compile(r""":\s*(['"]?)(\[\s*\d{4}\s[^\]]*\])\1""")  # {'heat': [2027 3; 2035 4]}
_NEXT_YEAR = re.compile(r";\s*(?=\d{4}(?:\s|$))")  # a file's options have semicolons too


def is_by_year(cell: Cell) -> bool:
    return bool(_BY_YEAR.fullmatch(cell.text) or (cell.text.startswith("{") and _IN_MAPPING.search(cell.text)))


def cell_of(year: int, cell: Cell, key: str, model: type[Parameters], place: Where, context: Context) -> Cell:
    """Raises InputError."""

    def entry(found: re.Match[str]) -> str:
        text, _ = _text_of(year, _entries(found[2], cell, key, place), _number)
        return f": {text if _number(text) is not None else repr(text)}"

    if not _BY_YEAR.fullmatch(cell.text):
        return replace(cell, text=_IN_MAPPING.sub(entry, cell.text), is_by_year=True)
    value = partial(_value, cell, key, model, place, context)
    text, is_between = _text_of(year, _entries(cell.text, cell, key, place), value)
    return replace(cell, text=text, decimal="." if is_between else cell.decimal, is_by_year=True)


def warn_of_unused_years(
    stages: Sequence[int], end: int, cell: Cell, key: str, model: type[Parameters], place: Where, context: Context
) -> None:
    """Of years within the project whose new value no stage takes, neither itself nor by interpolation."""
    if not _BY_YEAR.fullmatch(cell.text):
        return
    entries = _entries(cell.text, cell, key, place)
    years, values = list(entries), [_value(cell, key, model, place, context, text) for text in entries.values()]
    unused = []
    for k in range(1, len(years)):
        if all(type(own) is float for own in values[k - 1 : k + 1]):
            is_used = years[k - 1] < stages[-1]
        else:
            is_used = any(years[k] <= stage < [*years, end][k + 1] for stage in stages)
        if not is_used and values[k] != values[k - 1] and stages[0] < years[k] < end:
            unused.append(years[k])
    if unused:
        cause = phrase(
            "no stage takes the value of %s, as each has that of its first year; add a stage in %d",
            plain(unused),
            unused[0],
        )
        report(complaint(place, key, cell, cause, "year_in_no_stage"), Severity.CAVEAT)


def _entries(text: str, cell: Cell, key: str, place: Where) -> dict[int, str]:
    """By year. One that leaves the key out is empty."""
    parts = [part.split(maxsplit=1) for part in _NEXT_YEAR.split(_BY_YEAR.sub(r"\1", text))]
    years = [int(part[0]) for part in parts if len(part) == 2]
    if len(years) < len(parts) or years != sorted(set(years)):
        raise InputError(
            complaint(place, key, cell, "accepted: rising years, each with a value, as in [2027 5; 2035 8]")
        )
    texts = (own.strip() for _, own in parts)
    return {
        year: "" if own.casefold() == "nan" or is_none(own) else own for year, own in zip(years, texts, strict=True)
    }


def _text_of(year: int, entries: Mapping[int, str], value: Callable[[str], Any]) -> tuple[str, bool]:
    """Numbers are interpolated, as the flag tells. All else holds until the next year that is named."""
    years, values = list(entries), [value(own) for own in entries.values()]
    before = max(sum(named <= year for named in years) - 1, 0)
    if years[before] < year < years[-1] and all(type(own) is float for own in values[before : before + 2]):
        share = (year - years[before]) / (years[before + 1] - years[before])
        return repr((1 - share) * values[before] + share * values[before + 1]), True
    return entries[years[before]], False


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _value(cell: Cell, key: str, model: type[Parameters], place: Where, context: Context, text: str) -> Any:
    declared, cell = model.spellings().get(key), replace(cell, text=text)
    if not cell.text or declared is None or cell.text.casefold() == EQUAL:  # loading reports an unknown key
        return None
    params, problems = model.parse_leniently({key: cell}, place, context)
    if declared in problems:
        raise InputError(problems[declared])
    return getattr(params, declared)
