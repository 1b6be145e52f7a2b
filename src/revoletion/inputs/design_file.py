"""A design as a file that a planner can edit: one row for each size or count, with its unit."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_UNITS
from revoletion.common.messages import NOWHERE, Message, Where
from revoletion.inputs.parameters.kinds import Number
from revoletion.inputs.parameters.units import Conversion, UnitError, parse_unit, split_value
from revoletion.inputs.tables.cells import AmbiguousNumber, quoted
from revoletion.inputs.tables.named_columns import columns_by_name, warn_of_unknown_columns
from revoletion.inputs.tables.table import read_table

COLUMNS = ("block", "item", "stage", "quantity", "unit")
PIECES = "pieces"
YEAR = Number(1900, 2300, whole=True)
_COUNT, _SIZE = Number(0, MAX_UNITS, whole=True), Number(0, 1e13)


@dataclass(frozen=True)
class DesignRow:
    block: str  # or a unit of a fleet
    item: str
    stage: int | None
    quantity: float
    unit: str  # W, Wp or Wh; empty for a count, and where it is left to the item
    where: Where = field(default=NOWHERE, compare=False)

    def enlarged(self, by: float) -> "DesignRow":
        return replace(self, quantity=self.quantity + by)

    def misfit(self, cause: str) -> Message:
        where = self.where if self.where != NOWHERE else Where(source="the design")
        return Message(
            "design_misfit", f"{self.block}.{self.item}{f' in {self.stage}' if self.stage else ''}: {cause}", where
        )


def is_count(item: str) -> bool:
    return not item.casefold().startswith("size")


def read_quantity(text: str, decimal: str | None, item: str, where: Where) -> tuple[float, str]:
    """In W or Wh, with which of the two it is if the text says so. Raises InputError."""
    accepts = _COUNT.accepts if is_count(item) else "a power or an energy of at least 0, such as 160 kW"
    try:
        if is_count(item):
            return int(_COUNT.parse(text, decimal)), ""
        counts = parse_unit(parts[1]).counts if (parts := split_value(text)) else None
        if not parts or (counts and counts.dimension in ("W", "Wh")):
            unit = counts.dimension if counts else ""
            return _SIZE.converting(Conversion(unit), lambda _: False).parse(text, decimal), unit
    except (AmbiguousNumber, UnitError) as error:
        raise InputError.at(where, str(error)) from None
    except ValueError:
        pass
    raise InputError.at(where, f"{item} is {quoted(text)}; accepted: {accepts}")


def read_design(path: Path) -> list[DesignRow]:
    """Raises one InputError with every mistake."""
    table = read_table(path)
    header, columns = columns_by_name(table, ("block", "item", "quantity", "unit"), "a design")
    warn_of_unknown_columns(table, header, columns.values(), COLUMNS)
    rows: dict[tuple, DesignRow] = {}
    problems: list[Message] = []
    for index in range(header + 1, len(table)):
        texts = table.row(index)
        block, item, stage, quantity, unit = (texts[columns[name]] if name in columns else "" for name in COLUMNS)
        try:
            if not texts[0].startswith("#") and any((item, quantity)):
                row = _row(block, item, stage, quantity, unit, table.decimal, table.place(index))
                if (first := rows.setdefault((block.casefold(), item.casefold(), row.stage), row)) is not row:
                    problems.append(row.misfit(f"line {first.where.line} gives it already"))
        except InputError as error:
            problems += error.messages
    if problems:
        raise InputError(*problems)
    return list(rows.values())


def _row(block: str, item: str, stage: str, quantity: str, unit: str, decimal: str | None, where: Where) -> DesignRow:
    if not (block and item):
        raise InputError.at(where, "a row needs a block and an item, such as grid and size_g2s")
    try:
        year = int(YEAR.parse(stage, decimal)) if stage else None
    except ValueError:
        raise InputError.at(where, f"stage is {quoted(stage)}; accepted: a stage's first year, or nothing") from None
    # A unit that is typed beside the number goes before that of the column.
    has_unit = split_value(quantity) or unit.casefold() in ("", PIECES)
    amount, dimension = read_quantity(quantity if has_unit else f"{quantity} {unit}", decimal, item, where)
    if not (dimension or is_count(item)):
        raise InputError.at(where, f"{item} needs its unit, such as kW or kWh")
    return DesignRow(block, item, year, amount, dimension, where)
