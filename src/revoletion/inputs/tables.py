"""The one reader under every input: a CSV or .xlsx file as rows of text cells.

A year's fleet log has twenty million cells. A table therefore keeps one buffer of bytes with the position of
each cell, and makes Python objects only of the distinct texts of a column that is asked for.
"""

import contextlib
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from revoletion.errors import InputError
from revoletion.inputs.cells import parse_number
from revoletion.inputs.delimited import CELL_END, Rows, split_text
from revoletion.inputs.workbook import split_workbook
from revoletion.limits import MAX_FILE_BYTES
from revoletion.timegrid import Array, Indices

MAX_COLUMNS = 100_000

Texts = NDArray[np.object_]

_WORD = 8  # cells of up to this many bytes are compared as one integer
_WORD_MASKS = np.array([(1 << 8 * length) - 1 for length in range(_WORD + 1)], dtype=np.uint64)
_SCAN_BYTES = 1 << 22


class Table:
    """The rows of a file that are not empty. `decimal` is its decimal mark, or None if it does not show one."""

    def __init__(self, path: Path, rows: Rows, delimiter: str) -> None:
        self.path = path
        lines, kept = [], []
        for line, row in rows:
            if row := row.rstrip(b" \t\r\n" + CELL_END):
                lines.append(line)
                kept.append(row)
        self._lines = np.array(lines, dtype=np.int64)
        row_starts = np.cumsum([0, *(len(row) + 1 for row in kept)]).astype(np.uint32)
        self._data = CELL_END.join([b"", *kept, bytes(_WORD)])
        del kept
        self._bounds = _positions(self._data, CELL_END)  # cell k lies between bounds k and k + 1
        self._first_cells = np.searchsorted(self._bounds, row_starts)
        self.row_widths: Indices = np.diff(self._first_cells)  # up to each row's last cell that is not empty
        self.width = int(self.row_widths.max(initial=0))
        self.decimal = _decimal_mark(self._data, delimiter)

    def __len__(self) -> int:
        return len(self._lines)

    def line(self, i: int) -> int:
        return int(self._lines[i])

    def place(self, i: int) -> str:
        return f"{self.path}, line {self.line(i)}"

    def error(self, i: int, cause: str) -> InputError:
        return InputError(f"{self.place(i)}: {cause}")

    def row(self, i: int) -> list[str]:
        """The stripped cells of a row, padded to the table's width."""
        i = range(len(self))[i]
        start, end = self._bounds[self._first_cells[i : i + 2]].tolist()
        cells = [cell.strip() for cell in self._data[start + 1 : end].decode().split(CELL_END.decode())]
        return cells + [""] * (self.width - len(cells))

    def find_header(self, predicate: Callable[[list[str]], bool]) -> int | None:
        """The first row that looks like the header. Rows above it are titles."""
        return next((i for i in range(len(self)) if predicate(self.row(i))), None)

    def column(self, j: int, first_row: int = 0, stop_row: int | None = None) -> Texts:
        codes, texts = self.distinct(j, first_row, stop_row)
        return np.array(texts, dtype=object)[codes]

    def numbers(self, j: int, first_row: int = 0, stop_row: int | None = None) -> Array:
        """A column as numbers, with NaN where a cell holds none. `why_no_number` gives the cause."""
        codes, texts = self.distinct(j, first_row, stop_row)
        return _numbers(texts, self.decimal)[codes]

    def why_no_number(self, i: int, j: int) -> str:
        try:
            parse_number(self.row(i)[j], self.decimal)
        except ValueError as error:
            return str(error)
        return ""

    def refuse_split_numbers(self, rows: Indices, headers: list[str]) -> None:
        """A cell past the last header is what 1,5 leaves in a comma-separated row. A remark there does no harm."""
        width = max((j + 1 for j, header in enumerate(headers) if header), default=self.width)
        if width < self.width:
            codes, texts = self.distinct(width)
            is_value = np.array([bool(re.fullmatch(r"(?i)[-+\d.,e]+|true|false", text)) for text in texts])
            for row in rows[is_value[codes[rows]]][:1]:
                raise self.error(
                    row,
                    "the row has more values than the header has names; name every column, and if the numbers "
                    "have decimal commas, separate the cells with semicolons",
                )

    def distinct(self, j: int, first_row: int = 0, stop_row: int | None = None) -> tuple[Indices, list[str]]:
        """A column in short: for each row, an index into a list of stripped texts."""
        present = self.row_widths[first_row:stop_row] > j
        cells = np.where(present, self._first_cells[:-1][first_row:stop_row] + j, 0)
        starts = self._bounds[cells].astype(np.int64) + 1
        lengths = np.where(present, self._bounds[cells + 1] - starts, 0)
        short = lengths <= _WORD
        codes = np.empty(len(cells), dtype=np.int64)

        words = np.ndarray(len(self._data) - _WORD + 1, dtype="<u8", buffer=self._data, strides=(1,))
        codes[short], short_words = pd.factorize(words[starts[short]] & _WORD_MASKS[lengths[short]])
        texts: list[bytes] = short_words.astype("<u8").view(f"S{_WORD}").tolist()

        data, spans = self._data, zip(starts[~short].tolist(), (starts + lengths)[~short].tolist(), strict=True)
        long_codes, long_texts = pd.factorize(np.array([data[start:end] for start, end in spans], dtype=object))
        codes[~short] = long_codes + len(texts)
        return codes, [text.decode().strip() for text in (*texts, *long_texts)]


def read_table(path: Path) -> Table:
    """Read a file, whichever way it was saved. Its content decides whether it is a workbook, not its name."""
    try:
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(f"{path}: its {size:,} bytes are more than the limit of {MAX_FILE_BYTES:,}")
        table = Table(path, *_split(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if not len(table):
        raise InputError(f"{path}: the file is empty")
    if table.width > MAX_COLUMNS:
        raise InputError(f"{path}: its {table.width:,} columns are more than the limit of {MAX_COLUMNS:,}")
    return table


def _split(path: Path) -> tuple[Rows, str]:
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return split_workbook(path, content), ","
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old .xls or a password-protected workbook; save it as plain .xlsx or CSV")
    return split_text(path, content)


def _positions(data: bytes, byte: bytes) -> NDArray[np.uint32]:
    """Where a byte occurs, found piece by piece to spare memory."""
    buffer = np.frombuffer(data, dtype=np.uint8)
    pieces = range(0, len(data), _SCAN_BYTES)
    return np.concatenate(
        [(np.flatnonzero(buffer[at : at + _SCAN_BYTES] == ord(byte)) + at).astype(np.uint32) for at in pieces]
    )


def _decimal_mark(data: bytes, delimiter: str) -> str | None:
    """The mark that the file's numbers prove, as 0,5 and 1.234.567 do and 1,234 does not."""

    def occurs(number: str) -> bool:
        cell = rf"\x1f *+(?:[-+$]|−|€|£)?+ *+{number} *+(?:%|€)?+ *+\x1f"
        return re.search(cell.encode(), data) is not None

    def either_way(mark: str) -> str:
        return rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}(?![\d.,eE])"

    def proven(mark: str, other: str) -> bool:
        fraction = rf"(?!{either_way(mark)})[\d{other}' ]*+[{mark}]\d++(?:[eE][-+]?\d+)?"
        return occurs(rf"(?:{fraction}|[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{2,}})")

    if delimiter == "," and b"," not in data:
        return "."
    point, comma = proven(".", ","), proven(",", ".")
    if delimiter != ",":
        return None if point == comma else "." if point else ","
    # Between commas the point is the rule, and only numbers with a comma in quotes cast doubt on it.
    if comma and not point:
        return None if occurs(either_way(".")) else ","
    return None if point == comma and occurs(either_way(",")) else "."


def _numbers(texts: list[str], decimal: str | None) -> Array:
    unusual = re.compile(rf"[^-+0-9eE{decimal or ''}]")
    numbers = np.full(len(texts), np.nan)
    if not unusual.search("".join(texts)):
        with contextlib.suppress(ValueError):
            numbers = np.array([float(text.replace(",", ".") or "nan") for text in texts])
            return np.where(np.isfinite(numbers), numbers, np.nan)
    for k, text in enumerate(texts):
        try:
            numbers[k] = parse_number(text, decimal) if unusual.search(text) else float(text.replace(",", "."))
        except ValueError:
            continue
    return np.where(np.isfinite(numbers), numbers, np.nan)
