"""Scenario files: one row a parameter, one column a scenario. Both formats of the original share this layout."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Where
from revoletion.inputs.parameters.declarations import Cell, complaint, plain
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.tables.cells import is_none, parse_mapping, quoted
from revoletion.inputs.tables.table import Table, read_table

SCENARIO = "scenario"
CLASS = "class"  # the key of a row that lists its block
ALL = "(all)"  # heads the column of values that the scenarios share
DEFAULT = "default"  # takes such a value back
_DASHES = ("-", "–", "—", "−")


@dataclass(frozen=True)
class Column:
    """One scenario as it was typed: cells by block and key, both in lower case."""

    name: str
    cells: Mapping[str, Mapping[str, Cell]]
    clashes: tuple[Message, ...] = ()  # for rows that stand twice with different values
    never_listed: frozenset[str] = frozenset()  # blocks that have rows, but are in no scenario of the file
    classes: Mapping[str, Cell] = field(default_factory=dict)  # the class rows in order, by the block's name as typed
    inherits: bool = False  # whether its file has a column of shared values

    def with_cell(self, block: str, key: str, value: Any, replacing: tuple[str, ...] = ()) -> "Column":
        """A copy with one value set, and the keys in `replacing` (its other spellings) dropped."""
        block, key = block.casefold(), key.casefold()
        kept = {
            other: cell for other, cell in self.cells.get(block, {}).items() if other == key or other not in replacing
        }
        return replace(self, cells={**self.cells, block: kept | {key: self._typed(value)}})

    def _typed(self, value: Any) -> Cell:
        text = str(plain(value)).strip()
        return Cell("" if self.inherits and text.casefold() == DEFAULT else text)

    def with_class(self, block: str, value: Any) -> "Column":
        """A copy in which a block has this class, or is taken out by a dash."""
        block = next((name for name in self.classes if name.casefold() == block.casefold()), block)
        cell = self._typed(value)
        cell = Cell(_DASHES[0]) if is_none(cell.text) else cell
        return replace(self, classes={**self.classes, block: cell})._listing({block: cell})

    def _listing(self, classes: Mapping[str, Cell]) -> "Column":
        """With these in `scenario.blocks`, which is all that the rest of the program reads."""
        cell = self.cells.get(SCENARIO, {}).get("blocks", Cell(""))
        try:
            listed = {} if is_none(cell.text) else parse_mapping(cell.text)
        except ValueError:  # loading reports it
            return self
        if not (classes := {name: own for name, own in classes.items() if not is_none(own.text)}):
            return self
        order = [name.casefold() for name, own in self.classes.items() if not is_none(own.text)]
        for name, own in classes.items():
            name = next((other for other in listed if other.casefold() == name.casefold()), name)
            if own.text in _DASHES:
                listed.pop(name, None)
            elif name in listed:
                listed[name] = own.text
            else:  # before the blocks whose class rows follow its own
                later, entries = order[order.index(name.casefold()) + 1 :], list(listed.items())
                at = next((k for k, other in enumerate(listed) if other.casefold() in later), len(listed))
                listed = dict([*entries[:at], (name, own.text), *entries[at:]])
        blocks = replace(cell, text=str(listed) if listed else "")
        return replace(self, cells={**self.cells, SCENARIO: {**self.cells.get(SCENARIO, {}), "blocks": blocks}})


def read_scenario_file(path: Path) -> list[Column]:
    table = read_table(path)
    header = table.find_header(lambda row: [cell.casefold() for cell in row[:2]] == ["block", "key"])
    if header is None:
        raise InputError.at(path, "no header row that begins with block,key, so this is no scenario file")
    rows = _parameter_rows(table, header)
    names = _scenario_names(table, header, rows)
    shared = [position for position, name in names.items() if name.casefold() == ALL and len(names) > 1]
    if len(shared) > 1:
        raise table.error(header, f"two columns are called {ALL}")
    columns = [_column(table, name, position, rows) for position, name in names.items() if position not in shared]
    for position in shared:
        common = _column(table, ALL, position, rows)
        columns = [_inheriting(column, common) for column in columns]
    if not columns:
        raise table.error(header, "no scenario: after block,key each column is one, unless its name starts with #")
    never_listed = _never_listed(rows.values())
    spelt = {row[0].casefold(): row[0] for row in rows.values() if row[1].casefold() == CLASS}
    return [_with_class_rows(replace(column, never_listed=never_listed), spelt) for column in columns]


def _inheriting(column: Column, common: Column) -> Column:
    def value(own: Cell, shared: Cell) -> Cell:
        cell = own if own.text else shared
        return replace(cell, text="") if cell.text.casefold() == DEFAULT else cell

    cells = {
        block: {key: value(cell, common.cells[block][key]) for key, cell in own.items()}
        for block, own in column.cells.items()
    }
    return replace(column, cells=cells, clashes=(*common.clashes, *column.clashes), inherits=True)


def _with_class_rows(column: Column, spelt: Mapping[str, str]) -> Column:
    """`spelt` has the names of the blocks with such a row, in order, by their lower case."""
    classes = {name: column.cells[block][CLASS] for block, name in spelt.items()}
    cells = {block: {key: own[key] for key in own if key != CLASS} for block, own in column.cells.items()}
    return replace(column, cells=cells, classes=classes)._listing(classes)


def _never_listed(rows: Collection[list[str]]) -> frozenset[str]:
    def texts(*keys: str) -> str:
        return " ".join(cell for row in rows if row[1].casefold() in keys for cell in set(row[2:])).casefold()

    def is_listed(name: str) -> bool:
        word = rf"(?<!\w){re.escape(name)}"
        return bool(re.search(rf"{word}\W*:", blocks) or re.search(rf"{word}(?!\w)", parts))

    blocks, parts = texts("blocks"), texts("markets", "subfleets")
    classed = {row[0].casefold() for row in rows if row[1].casefold() == CLASS and any(row[2:])}
    return frozenset(name for name in {row[0].casefold() for row in rows} - classed if not is_listed(name))


def select_columns(columns: list[Column], names: Iterable[str] | None) -> list[Column]:
    """Those with the given names, in the file's order; all if None."""
    if names is None:
        return columns
    wanted, known = dict.fromkeys([names] if isinstance(names, str) else names), [column.name for column in columns]
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(*(f"no scenario is called {quoted(name)}{suggest(name, known)}" for name in unknown))
    return [column for column in columns if column.name in wanted]


def _parameter_rows(table: Table, header: int) -> dict[int, list[str]]:
    rows = {}
    for index in range(header + 1, len(table)):
        row = table.row(index)
        if row[0].startswith("#") or not any(row[1:]):  # a comment or a subheading
            continue
        if not (row[0] and row[1]):
            raise table.error(index, "a row with values needs both a block and a key")
        rows[index] = row
    return rows


def _scenario_names(table: Table, header: int, rows: dict[int, list[str]]) -> dict[int, str]:
    names: dict[int, str] = {}
    seen = set()
    for position, name in list(enumerate(table.row(header)))[2:]:
        if not name:
            if filled := [index for index, row in rows.items() if row[position]]:
                raise table.error(
                    filled[0],
                    f"column {position + 1} holds {quoted(rows[filled[0]][position])} but has no scenario name. "
                    "Name the column (with # first, for notes), or put quotes around a cell that holds the separator",
                )
        elif not name.startswith("#"):
            if name in seen:
                raise table.error(header, f"two scenarios are called {quoted(name)}")
            seen.add(name)
            names[position] = name
    if len(names) > limits.MAX_SCENARIOS:
        raise table.error(header, f"{len(names):,} scenarios; the limit is {limits.MAX_SCENARIOS:,}")
    return names


def _column(table: Table, name: str, position: int, rows: dict[int, list[str]]) -> Column:
    cells: dict[str, dict[str, Cell]] = {}
    clashes = []
    for index, row in rows.items():
        block, key = row[0].casefold(), row[1].casefold()
        cell = Cell(row[position], table.decimal, f"line {table.line(index)}")
        earlier = cells.setdefault(block, {}).get(key)
        if earlier is None or not earlier.text:
            cells[block][key] = cell
        elif cell.text and cell.text != earlier.text:
            cause = f"{earlier.origin} already sets it to {quoted(earlier.text)}"
            clashes.append(complaint(Where(row[0]), key, cell, cause, "repeated_key"))
    return Column(name, cells, tuple(clashes))
