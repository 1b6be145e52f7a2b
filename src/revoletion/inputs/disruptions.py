"""A planner's own bad day: a table of what goes wrong, where, and from when to when."""

from dataclasses import dataclass
from pathlib import Path

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_UNITS
from revoletion.common.messages import Message, Where
from revoletion.inputs.parameters.kinds import NON_NEGATIVE, Choice, Number
from revoletion.inputs.parameters.units import Conversion, UnitError
from revoletion.inputs.series.timestamps import parse_timestamps
from revoletion.inputs.tables.cells import AmbiguousNumber, quoted
from revoletion.inputs.tables.named_columns import columns_by_name
from revoletion.inputs.tables.table import read_table

CHARGERS_OUT, UNITS_OUT, DELAY, CONSUMPTION = "chargers_out", "units_out", "delay", "consumption"
POWER_LIMIT, SCALE = "power_limit", "scale"

_COLUMNS = ("block", "what", "from", "to", "value")
_COUNT, _FACTOR = Number(0, MAX_UNITS, whole=True), Number(0, 1000)
# What a value may be, the unit of a bare number, and an example.
_VALUES = {
    CHARGERS_OUT: (_COUNT, "", "1"),
    UNITS_OUT: (_COUNT, "", "1"),
    DELAY: (Number(0, 100_000), "min", "90 min"),
    CONSUMPTION: (_FACTOR, "", "1.3"),
    POWER_LIMIT: (NON_NEGATIVE, "W", "50 kW"),
    SCALE: (_FACTOR, "", "0.5"),
}
_WHAT = Choice(*_VALUES)


@dataclass(frozen=True)
class Disruption:
    block: str
    what: str
    start: int  # UTC nanoseconds
    end: int  # it lasts until just before
    value: float  # a count, minutes, a factor or W
    where: Where


def read_disruptions(path: Path, zone: str) -> tuple[Disruption, ...]:
    """Raises one InputError with every mistake."""
    table = read_table(path)
    header, columns = columns_by_name(table, _COLUMNS, "a table of disruptions")
    found: list[Disruption] = []
    problems: list[Message] = []
    for index in range(header + 1, len(table)):
        texts = table.row(index)
        cells = [texts[columns[name]] for name in _COLUMNS]
        try:
            if any(cells) and not texts[0].startswith("#"):
                found.append(_disruption(cells, table.decimal, zone, table.place(index)))
        except InputError as error:
            problems += error.messages
    if problems:
        raise InputError(*problems)
    return tuple(found)


def _disruption(cells: list[str], decimal: str | None, zone: str, where: Where) -> Disruption:
    if empty := [name for name, text in zip(_COLUMNS, cells, strict=True) if not text]:
        raise InputError.at(where, f"{' and '.join(empty)} must not be empty")
    block, what, *times, value = cells
    try:
        what = _WHAT.parse(what, decimal)
    except ValueError:
        raise InputError.at(where, f"what is {quoted(what)}; accepted: {_WHAT.accepts}") from None
    start, end = (int(parse_timestamps([text], zone, lambda _: where)[0]) for text in times)
    if end <= start:
        raise InputError.at(where, f"to is {quoted(times[1])}; accepted: a time after from, as it ends just before to")
    kind, unit, example = _VALUES[what]
    try:
        amount = kind.converting(Conversion(unit), lambda _: False).parse(value, decimal)
    except (AmbiguousNumber, UnitError) as error:
        raise InputError.at(where, str(error)) from None
    except ValueError:
        raise InputError.at(where, f"value is {quoted(value)}; accepted: {kind.accepts}, such as {example}") from None
    return Disruption(block, what, start, end, amount, where)
