"""Tables whose columns are found by the names in one header row."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.warnings import warn
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.table import REMARK, Table


def columns_by_name(
    table: Table, needed: Sequence[str], what: str, also: Mapping[str, str] | None = None
) -> tuple[int, dict[str, int]]:
    """The header's row and the position of each name in it, in lower case. `also` gives a needed name's stand-in."""
    also = also or {}
    accepted = f"{what} has the columns {', '.join(needed)}"
    known = {*needed, *also.values()}
    header = table.find_header(lambda row: sum(cell.casefold() in known for cell in row) > 1)
    if header is None:
        raise InputError.at(table.path, f"no header row found; {accepted}; {table.headers_found()}")
    columns: dict[str, int] = {}
    for j, cell in enumerate(table.row(header)):
        if cell and columns.setdefault(cell.casefold(), j) != j:
            raise table.error(header, f"there are two columns {quoted(cell)}; keep one")
    if missing := [name for name in needed if name not in columns and also.get(name) not in columns]:
        raise table.error(header, f"no column {', '.join(missing)}; {accepted}; {table.headers_found(header)}")
    table.refuse_split_numbers(np.arange(header + 1, len(table)), table.row(header))
    return header, columns


def warn_of_unknown_columns(table: Table, header: int, unread: Iterable[int], known: Collection[str]) -> None:
    """In a table that people type, a column that is not read was most likely meant to count."""
    names = table.row(header)
    for j in unread:
        if (name := names[j]) and name.casefold() not in known and not (name[0] == "#" or REMARK.fullmatch(name)):
            warn(
                "unknown_column",
                "the column %s is not known, and has no effect%s",
                quoted(name),
                suggest(name.casefold(), known) or f"; known are {', '.join(known)}. Put # before a column of notes",
                where=table.place(header),
            )
