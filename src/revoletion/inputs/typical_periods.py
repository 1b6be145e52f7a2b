"""Which periods of a run are to stand for it: so many weeks or days, or those that a file lists."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.kinds import POSITIVE, Kind, LocalTime
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.table import Table, read_table

_COUNT = re.compile(r"(\d{1,4})\s*(week|day)s?", re.IGNORECASE)
_COLUMNS = {"start": LocalTime(), "days": POSITIVE, "weight": POSITIVE}


@dataclass(frozen=True)
class Selection:
    steps: int  # of one period
    count: int
    weights: dict[int, float]  # by first step, if a file gives the periods


def read_selection(text: str, folder: InputFolder, axis: TimeAxis) -> Selection:
    if (asked := _COUNT.fullmatch(text)) and int(asked[1]):
        return Selection(_steps(7 if asked[2].casefold() == "week" else 1, axis), int(asked[1]), {})
    if not (path := folder.locate(text, "")):
        raise InputError("accepted: a number of weeks or days, such as 6 weeks, or the name of a file of periods")
    table = read_table(path)
    header = table.find_header(lambda row: set(_COLUMNS) <= {cell.casefold() for cell in row})
    if header is None or header + 1 == len(table):
        raise InputError.at(path, f"a file of periods has the header {','.join(_COLUMNS)} and then a row for each")
    names = [cell.casefold() for cell in table.row(header)]
    table.refuse_split_numbers(np.arange(header + 1, len(table)), table.row(header))
    weights: dict[int, float] = {}
    length = None
    for row in range(header + 1, len(table)):
        start, days, weight = (_cell(table, row, names.index(name), name, kind) for name, kind in _COLUMNS.items())
        length = length or days
        # To the nearest step in local time, so that a period may begin at midnight after the clocks have changed.
        since = pd.Timestamp(start).tz_localize(axis.zone, ambiguous=True, nonexistent="shift_forward") - axis.start
        first = round(since / axis.step)
        if days != length:
            raise table.error(row, f"all periods must be equally long, and the first has {length:g} days")
        if first < 0 or first + _steps(days, axis) > axis.steps:
            raise table.error(row, f"the period is not within the run, {axis.label(0)} to {axis.label(axis.steps)}")
        weights[first] = weights.get(first, 0) + weight
    return Selection(_steps(length or 1, axis), len(weights), weights)


def _cell(table: Table, row: int, column: int, name: str, kind: Kind) -> Any:
    text = table.row(row)[column]
    try:
        return kind.parse(text, table.decimal)
    except ValueError:
        raise table.error(row, f"{name} is {quoted(text)}; accepted: {kind.accepts}") from None


def _steps(days: float, axis: TimeAxis) -> int:
    steps, rest = divmod(pd.Timedelta(days=min(days, 36_500)), axis.step)
    if rest or not steps:
        raise InputError(f"a period of {days:g} days is no whole number of steps")
    return int(steps)
