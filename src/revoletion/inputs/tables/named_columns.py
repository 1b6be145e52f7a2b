"""Tables whose columns are found by the names in one header row."""

from collections.abc import Mapping, Sequence

import numpy as np

from revoletion.common.errors import InputError
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.table import Table


def columns_by_name(
    table: Table, needed: Sequence[str], what: str, also: Mapping[str, str] | None = None
) -> tuple[int, dict[str, int]]:
    """The header's row and the position of each name in it, in lower case. `also` gives a needed name's stand-in."""
    also = also or {}
    known = {*needed, *also.values()}
    header = table.find_header(lambda row: sum(cell.casefold() in known for cell in row) > 1)
    if header is None:
        raise InputError.at(table.path, f"no header row found; {what} has the columns {', '.join(needed)}")
    columns: dict[str, int] = {}
    for j, cell in enumerate(table.row(header)):
        if cell and columns.setdefault(cell.casefold(), j) != j:
            raise table.error(header, f"there are two columns {quoted(cell)}; keep one")
    if missing := [name for name in needed if name not in columns and also.get(name) not in columns]:
        raise table.error(header, f"no column {', '.join(missing)}; {what} has the columns {', '.join(needed)}")
    table.refuse_split_numbers(np.arange(header + 1, len(table)), table.row(header))
    return header, columns
