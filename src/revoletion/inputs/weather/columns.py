"""The named columns of a weather file or reply, alike for CSV, .xlsx and JSON."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_FILE_BYTES
from revoletion.common.messages import Where
from revoletion.common.time_axis import Array
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.table import Table

Range = tuple[float, float]


def bare(name: str) -> str:
    """One spelling for PeriodEnd and period_end, or for G(i) and g(i):."""
    return re.sub(r"[\W_]", "", name.casefold())


class Columns(ABC):
    """A value that is missing or out of range reads as NaN, and `fault` says why once the row turns out to matter."""

    def __init__(self, source: str, names: Sequence[str]) -> None:
        self.source = source
        self.names = list(names)
        self._bare_names = [bare(name) for name in names]
        self._ranges: dict[int, Range] = {}

    @abstractmethod
    def place(self, row: int) -> Where | str: ...

    @abstractmethod
    def _texts(self, column: int) -> list[str]: ...

    @abstractmethod
    def _numbers(self, column: int) -> Array: ...

    @abstractmethod
    def _why_no_number(self, row: int, column: int) -> str: ...

    def has(self, *names: str) -> bool:
        return set(map(bare, names)) <= set(self._bare_names)

    def texts(self, name: str) -> list[str]:
        return self._texts(self._find(name))

    def numbers(self, name: str, plausible: Range) -> Array:
        column = self._find(name)
        self._ranges[column] = low, high = plausible
        values = self._numbers(column)
        return np.where((values >= low) & (values <= high), values, np.nan)

    def optional(self, name: str, plausible: Range) -> Array | None:
        return self.numbers(name, plausible) if self.has(name) else None

    def fault(self, row: int) -> str:
        """Why one of the numbers read from this row is NaN."""
        for column, (low, high) in self._ranges.items():
            value = self._numbers(column)[row]
            if not low <= value <= high:
                out_of_range = f"{value:g} is outside the plausible {low:g} to {high:g}"
                cause = self._why_no_number(row, column) if np.isnan(value) else out_of_range
                return f"{self.place(row)}, column {self.names[column]}: {cause}"
        return f"{self.place(row)}: no power follows from these values"

    def lacks(self, wanted: str) -> InputError:
        return InputError.at(self.source, f"needs {wanted}; its columns are {', '.join(filter(None, self.names))}")

    def _find(self, name: str) -> int:
        found = [column for column, other in enumerate(self._bare_names) if other == bare(name)]
        if not found:
            raise self.lacks(f"a column {name}")
        if len(found) > 1:
            raise InputError.at(self.source, f"has {len(found)} columns named {name}; keep one")
        return found[0]


class TableColumns(Columns):
    """The rows below a header."""

    def __init__(self, table: Table, header: int, names: Sequence[str] | None = None) -> None:
        """`names` are for a format whose header does not name the columns."""
        super().__init__(str(table.path), names or table.row(header))
        self._table, self._first = table, header + 1
        self._width = max((j + 1 for j, name in enumerate(self.names) if name), default=0)
        self._too_wide = table.row_widths[self._first :] > self._width

    def place(self, row: int) -> Where | str:
        return self._table.place(self._first + row)

    def _texts(self, column: int) -> list[str]:
        return self._table.column(column, self._first).tolist()

    def _numbers(self, column: int) -> Array:
        return np.where(self._too_wide, np.nan, self._table.numbers(column, self._first))

    def _why_no_number(self, row: int, column: int) -> str:
        if self._too_wide[row]:
            return f"the row has more cells than the header's {self._width}; is there a decimal comma between commas?"
        return self._table.why_no_number(self._first + row, column)


class JsonColumns(Columns):
    """A list of objects, found by the `keys` that lead to it."""

    def __init__(self, source: str, document: Any, *keys: str) -> None:
        rows = member(document, *keys)
        if not (isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)):
            raise InputError.at(source, f"holds no rows of weather under {'.'.join(keys)}")
        super().__init__(source, list(dict.fromkeys(name for row in rows for name in row)))
        self._rows = rows

    def place(self, row: int) -> Where | str:
        return f"{self.source}, entry {row + 1}"

    def _texts(self, column: int) -> list[str]:
        return [str(row.get(self.names[column], "")).encode(errors="replace").decode() for row in self._rows]

    def _numbers(self, column: int) -> Array:
        return np.array([json_number(row.get(self.names[column])) for row in self._rows])

    def _why_no_number(self, row: int, column: int) -> str:
        return f"{quoted(json.dumps(self._rows[row].get(self.names[column])))} is not a number"


def json_number(value: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        return np.nan if isinstance(value, bool) else float(value)
    return np.nan


def member(document: Any, *keys: str) -> Any:
    """What lies at the end of a path into a JSON document, or None."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def read_json(path: Path) -> Any:
    """The document, or None if the file is not JSON. Its content decides, not its name."""
    try:
        with path.open("rb") as stream:
            start = stream.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")  # byte-order marks and white space
        if not start.startswith(b"{"):
            return None
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError.at(path, f"its {size:,} bytes are more than the limit of {MAX_FILE_BYTES:,}")
        content = path.read_bytes()
        return json.loads(content.decode(json.detect_encoding(content), errors="replace"))
    except OSError as error:
        raise InputError.at(path, f"cannot be read ({error.strerror})") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: the JSON is cut off or broken ({error.msg}); "
            "download it again"
        ) from None
    except (ValueError, RecursionError):
        raise InputError.at(path, "the JSON is broken; download it again") from None
