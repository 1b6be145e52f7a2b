"""The scenario file as it is saved with the results. It reads back as the same input."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from revoletion.inputs.parameters.declarations import Cell
from revoletion.inputs.parameters.scenario_file import Column
from revoletion.inputs.parameters.units import split_value
from revoletion.inputs.tables.cells import parse_number
from revoletion.inputs.tables.table import read_table
from revoletion.outputs.csv_files import INVISIBLE, encode, text_cell


def copy_of_file(path: Path) -> bytes:
    """With its notes and the columns that are switched off."""
    table = read_table(path)
    header = table.find_header(lambda row: [cell.casefold() for cell in row[:2]] == ["block", "key"]) or 0
    rows = [table.row(index) for index in range(len(table))]
    values = ([*row[:2], *(_settled(Cell(text, table.decimal)) for text in row[2:])] for row in rows[header + 1 :])
    return _csv([*rows[: header + 1], *values], decimal_comma=table.decimal == ",")


def file_of_columns(columns: Sequence[Column]) -> bytes:
    keys: dict[str, dict[str, None]] = {}
    for column in columns:
        for block, cells in column.cells.items():
            keys.setdefault(block, {}).update(dict.fromkeys(cells))
    rows = [["block", "key", *(column.name for column in columns)]]
    for block, own in keys.items():
        rows += [[block, key, *(_settled(c.cells.get(block, {}).get(key, Cell(""))) for c in columns)] for key in own]
    return _csv(rows, any(cell.decimal == "," for cells in columns[0].cells.values() for cell in cells.values()))


def _csv(rows: Iterable[Iterable[str]], decimal_comma: bool) -> bytes:
    separator = ";" if decimal_comma else ","
    return encode(separator.join(text_cell(text, INVISIBLE) for text in row) for row in rows)


def _settled(cell: Cell) -> str:
    """A number such as 1.234 depends on the decimal mark of its file, which the copy might not show as clearly."""
    if parts := split_value(cell.text):
        number = _settled(Cell(parts[0], cell.decimal))
        return cell.text if number == parts[0] else f"{number} {parts[1]}"
    if cell.decimal is None or not ("." in cell.text or "," in cell.text):
        return cell.text
    try:
        if parse_number(cell.text, ".") == parse_number(cell.text, ","):
            return cell.text
    except ValueError:
        return cell.text
    whole, fraction = f"{parse_number(cell.text, cell.decimal):.10f}".rstrip("0").split(".")
    return f"{whole}{cell.decimal}{fraction:0<4}" if fraction else whole  # four decimals cannot be thousands
