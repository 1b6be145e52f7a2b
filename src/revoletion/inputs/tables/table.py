"""The one reader under every input: a CSV or .xlsx file as rows of text cells.

A year's fleet log has twenty million cells. A table therefore keeps one buffer of bytes with the position of
each cell, and makes Python objects only of the distinct texts of a column that is asked for.
"""

import copy
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_LINES, MAX_STEPS
from revoletion.common.messages import Where
from revoletion.common.time_axis import Array, Indices, Mask
from revoletion.inputs.folder import FEATHER
from revoletion.inputs.tables.cells import columns_named, folded, parse_number, quoted
from revoletion.inputs.tables.delimited import CELL_END, Rows, split_text
from revoletion.inputs.tables.feather import feather_as_csv
from revoletion.inputs.tables.json_rows import split_json
from revoletion.inputs.tables.numbers import decimal_mark, parse_numbers
from revoletion.inputs.tables.options import NO_OPTIONS, FileOptions
from revoletion.inputs.tables.workbook import split_workbook

Texts = NDArray[np.object_]

_WORD = 8  # cells of up to this many bytes are compared as one integer
_WORD_MASKS = np.array([(1 << 8 * length) - 1 for length in range(_WORD + 1)], dtype=np.uint64)
_USUAL_CELL_BYTES = 64  # cells up to this size are cut from the buffer all at once
_SCAN_BYTES = 1 << 22
_BLOCK_COLUMNS = 12
_HEADERS_LISTED = 40
_ROWS_AT_ONCE = 200_000  # bounds the memory of what is made for each row on the way
REMARK = re.compile(r"(?:remark|comment|note|bemerkung|anmerkung|kommentar|hinweis|notiz)(?:s|e|en)?", re.IGNORECASE)


class _Block(NamedTuple):
    """Neighbouring columns, fetched together because a walk down one column of a wide file misses the CPU's cache."""

    first_column: int
    starts: NDArray[np.uint32]  # of each cell in the buffer, one row a column
    lengths: NDArray[np.uint32]
    words: NDArray[np.uint64]  # the first bytes from there


class Table:
    """The rows of a file that are not empty. `decimal` is its decimal mark, or None if it does not show one."""

    def __init__(self, path: Path, rows: Rows, delimiter: str | None) -> None:
        """A workbook has no delimiter."""
        self.path = path
        self.is_workbook = delimiter is None
        self.delimiter = delimiter
        lines, texts = rows
        blank = b" \t\r\n" + CELL_END
        texts = [text.rstrip(blank) for text in texts]
        sizes = np.fromiter(map(len, texts), dtype=np.int64, count=len(texts))
        self._lines = np.fromiter(lines, dtype=np.int64, count=len(lines))[sizes > 0]
        row_starts = np.concatenate([[0], np.cumsum(sizes[sizes > 0] + 1)]).astype(np.uint32)
        pieces = (CELL_END.join(filter(None, texts[part])) for part in in_parts(len(texts)))
        self._data = CELL_END.join([b"", *filter(None, pieces), bytes(_USUAL_CELL_BYTES)])
        self._bounds = _positions(self._data, CELL_END)  # cell k lies between bounds k and k + 1
        first_cells = np.searchsorted(self._bounds, row_starts)
        self._first_cells = first_cells[:-1]
        self.row_widths = np.diff(first_cells)  # up to each row's last cell that is not empty
        self.width = int(self.row_widths.max(initial=0))
        self._block: _Block | None = None
        self.decimal = decimal_mark(self._data, delimiter or ",")

    def __len__(self) -> int:
        return len(self._lines)

    def part(self, rows: Indices | slice = slice(None), columns: range | None = None) -> "Table":
        """Some rows, or some neighbouring columns, as a table whose messages still name the file's lines."""
        part, columns = copy.copy(self), columns or range(self.width)
        skipped = np.minimum(self.row_widths[rows], columns.start)
        part._lines, part._first_cells = self._lines[rows], self._first_cells[rows] + skipped
        part.row_widths = np.minimum(self.row_widths[rows], columns.stop) - skipped
        part.width, part._block = len(columns), None
        return part

    def rewritten(self, rows: Iterable[tuple[int, Sequence[str]]]) -> "Table":
        """A table of other cells, each row with the row of this table that it comes from."""
        lines, texts = [], []
        for i, cells in rows:
            lines.append(self.line(i))
            texts.append(CELL_END.decode().join(cells).encode())
            if len(lines) > MAX_LINES:
                raise InputError.at(self.path, f"more values than the limit of {MAX_LINES:,}; cut the file")
        table = Table(self.path, (lines, texts), self.delimiter)
        table.decimal = self.decimal or table.decimal
        return table

    def line(self, i: int) -> int:
        return int(self._lines[i])

    def place(self, i: int) -> Where:
        return Where(source=str(self.path), line=self.line(i))

    def error(self, i: int, cause: str) -> InputError:
        return InputError.at(self.place(i), f"{cause}")

    def row(self, i: int) -> list[str]:
        """The stripped cells of a row, padded to the table's width."""
        i = range(len(self))[i]
        start, end = self._bounds[[self._first_cells[i], self._first_cells[i] + self.row_widths[i]]].tolist()
        cells = [cell.strip() for cell in self._data[start + 1 : end].decode().split(CELL_END.decode())]
        return cells + [""] * (self.width - len(cells))

    def rows_where(self, options: FileOptions, headers: list[str], first_row: int) -> Mask:
        """For each row from `first_row` on, whether it meets every `where`. Some row must."""
        kept = np.ones(len(self) - first_row, dtype=bool)
        for name, wanted in options.where:
            columns = columns_named(name, headers) if name else range(self.width)
            if not columns:
                listed = ", ".join(quoted(header) for header in headers[:40] if header)
                raise InputError.at(self.path, f"where= names no column: {quoted(name)} is not among {listed}")
            found = [self.distinct(j, first_row) for j in columns]
            # A text that fills a cell is not also looked for within others: meter 1 is not meter 12.
            whole = any(folded(wanted) == folded(text) for _, texts in found for text in texts)
            meets = str.__eq__ if whole and wanted[-1].isdigit() else str.__contains__
            kept &= np.logical_or.reduce(
                [np.array([meets(folded(text), folded(wanted)) for text in texts])[codes] for codes, texts in found]
            )
            if not kept.any():
                held = f"; the column holds {', '.join(map(quoted, [*filter(None, found[0][1])][:8]))}" if name else ""
                raise InputError.at(self.path, f"no row is left that contains {quoted(wanted)}, as where= asks{held}")
        return kept

    def find_header(self, predicate: Callable[[list[str]], bool]) -> int | None:
        """The first row that looks like the header. Rows above it are titles."""
        return next((i for i in range(len(self)) if predicate(self.row(i))), None)

    def headers_found(self, row: int | None = None) -> str:
        """For a message on a header that is not understood. Without `row`, it is the one with the most names."""
        rows = [self.row(i)[:_HEADERS_LISTED] for i in (range(min(len(self), 60)) if row is None else [row])]
        cause = ""
        spaced = [" ".join(cells).split()[:_HEADERS_LISTED] for cells in rows]
        if row is None and self.row_widths[len(rows) - 1] == 1 and sum(map(_is_number, spaced[-1])) > 3:
            cause = "columns that only spaces set apart, as in DWD's test reference years, are a format that is not "
            cause += "read, so save the file as CSV; "
            rows = [cells for cells in spaced if len(cells) == len(spaced[-1])]
        names = max(rows, key=lambda cells: sum(cell[:1].isalpha() for cell in cells))
        return f"{cause}the headers found are {', '.join(quoted(name) for name in names if name)}"

    def column(self, j: int, first_row: int = 0, stop_row: int | None = None) -> Texts:
        starts, lengths, _ = self._locate(j, slice(first_row, stop_row))
        texts = np.empty(len(starts), dtype=object)
        for part in in_parts(len(starts)):
            texts[part] = self._texts(starts[part], lengths[part])
        return texts

    def numbers(self, j: int, first_row: int = 0, stop_row: int | None = None) -> Array:
        """A column as numbers, with NaN where a cell holds none. `why_no_number` gives the cause."""
        rows = range(len(self))[first_row:stop_row]
        parts = (self.distinct(j, rows[part].start, rows[part].stop) for part in in_parts(len(rows)))
        return np.concatenate([np.empty(0), *(parse_numbers(texts, self.decimal)[codes] for codes, texts in parts)])

    def why_no_number(self, i: int, j: int) -> str:
        try:
            parse_number(self.row(i)[j], self.decimal)
        except ValueError as error:
            return str(error)
        return ""

    def refuse_split_numbers(self, rows: Indices, headers: list[str]) -> None:
        """In a comma-separated row, 1,5 pushes a value past the last header, or into a column of remarks."""
        width = max((j + 1 for j, header in enumerate(headers) if header), default=self.width)
        if width < self.width:
            for row in rows[self._matches(width, r"(?i)[-+\d.,e]+|true|false")[rows]][:1]:
                raise self.error(
                    row,
                    "the row has more values than the header has names; name every column, and if the numbers "
                    "have decimal commas, separate the cells with semicolons",
                )
        for j in range(1, width) if self.delimiter == "," else ():
            if (is_remark := REMARK.fullmatch(headers[j])) or j == width - 1:
                digits, words = (self._matches(j, pattern)[rows] for pattern in (r"\d+", r"[^\W\d].*"))
                if is_remark or words.sum() > len(rows) / 2:
                    for row in rows[digits & self._matches(j - 1, r"[-+]?\d+")[rows]][:1]:
                        raise self.error(
                            row,
                            f"the number {self.row(row)[j]} stands in the text column {quoted(headers[j])}, as if a "
                            "decimal comma had split a cell; write decimal points, or separate the cells with "
                            "semicolons. If it is a remark, add a word to it",
                        )

    def _matches(self, j: int, pattern: str) -> Mask:
        codes, texts = self.distinct(j)
        return np.array([bool(re.fullmatch(pattern, text)) for text in texts])[codes]

    def distinct(self, j: int, first_row: int = 0, stop_row: int | None = None) -> tuple[Indices, list[str]]:
        """A column in short: for each row, an index into a list of stripped texts."""
        starts, lengths, words = self._locate(j, slice(first_row, stop_row))
        long = np.flatnonzero(lengths > _WORD)
        keys = words & _WORD_MASKS.take(lengths, mode="clip")
        keys[long] = 0
        codes, short_words = pd.factorize(keys)
        texts = [text.decode().strip() for text in short_words.astype("<u8").view(f"S{_WORD}").tolist()]
        if len(long):
            long_codes, long_texts = pd.factorize(np.array(self._texts(starts[long], lengths[long]), dtype=object))
            codes[long] = long_codes + len(texts)
            texts += long_texts.tolist()
        return codes, texts

    def _locate(self, j: int, rows: slice) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint64]]:
        if len(self) > MAX_STEPS:  # a block would take several times the memory of the file itself
            own = self._fetch(range(j, j + 1), rows)
            return own.starts[0], own.lengths[0], own.words[0]
        first = j - j % _BLOCK_COLUMNS
        if self._block is None or self._block.first_column != first or j - first >= len(self._block.starts):
            self._block = self._fetch(range(first, min(first + _BLOCK_COLUMNS, max(self.width, j + 1))), slice(None))
        block = self._block
        return block.starts[j - first, rows], block.lengths[j - first, rows], block.words[j - first, rows]

    def _fetch(self, columns: range, rows: slice) -> _Block:
        edges = np.arange(columns.start, columns.stop + 1)
        bounds = self._bounds[self._first_cells[rows, None] + np.minimum(edges, self.row_widths[rows, None])]
        starts = bounds[:, :-1] + 1
        lengths = np.maximum(bounds[:, 1:], starts) - starts  # 0 past the end of a short row
        words = np.ndarray(len(self._data) - _WORD + 1, dtype="<u8", buffer=self._data, strides=(1,))[starts]
        return _Block(columns.start, starts.T.copy(), lengths.T.copy(), words.T.copy())

    def _texts(self, starts: NDArray[np.uint32], lengths: NDArray[np.uint32]) -> list[str]:
        size = int(lengths.max(initial=1))
        if size <= _USUAL_CELL_BYTES:
            windows = np.ndarray(len(self._data) - size + 1, dtype=f"S{size}", buffer=self._data, strides=(1,))[starts]
            windows.view(np.uint8).reshape(-1, size)[np.arange(size, dtype=np.uint32) >= lengths[:, None]] = 0
            cells = windows.tolist()
        else:
            cells = [self._data[start:end] for start, end in zip(starts, starts + lengths, strict=True)]
        return list(map(str.strip, map(bytes.decode, cells)))


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.]+", text))


def in_parts(rows: int) -> list[slice]:
    return [slice(first, first + _ROWS_AT_ONCE) for first in range(0, rows, _ROWS_AT_ONCE)]


def read_table(path: Path, options: FileOptions = NO_OPTIONS) -> Table:
    """Read a file, whichever way it was saved. Its content decides whether it is a workbook, not its name.

    Of the options, `sheet` and `decimal` apply here.
    """
    try:
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError.at(path, f"its {size:,} bytes are more than the limit of {MAX_FILE_BYTES:,}")
        table = Table(path, *_split(path, options.sheet))
    except OSError as error:
        raise InputError.at(path, f"cannot be read ({error.strerror})") from None
    except MemoryError:
        raise InputError.at(path, "too large for this computer's memory; cut the file to the span you need") from None
    if not len(table):
        raise InputError.at(path, "the file is empty")
    if table.width > MAX_COLUMNS:
        raise InputError.at(path, f"its {table.width:,} columns are more than the limit of {MAX_COLUMNS:,}")
    if path.suffix.casefold() == FEATHER:
        table.decimal = "."
    elif not table.is_workbook:  # whose numbers are stored as numbers
        table.decimal = options.decimal or table.decimal
    return table


def _split(path: Path, sheet: str | None) -> tuple[Rows, str | None]:
    if path.suffix.casefold() == FEATHER and not sheet:
        return split_text(path, feather_as_csv(path))
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return split_workbook(path, content, sheet), None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError.at(path, "an old .xls or a password-protected workbook; save it as plain .xlsx or CSV")
    if sheet:
        raise InputError.at(path, "this is a text file, which has no sheets; leave sheet= out")
    if rows := split_json(content):
        return rows, ","
    return split_text(path, content)


def _positions(data: bytes, byte: bytes) -> NDArray[np.uint32]:
    """Where a byte occurs, found piece by piece to spare memory."""
    buffer = np.frombuffer(data, dtype=np.uint8)
    pieces = range(0, len(data), _SCAN_BYTES)
    return np.concatenate(
        [(np.flatnonzero(buffer[at : at + _SCAN_BYTES] == ord(byte)) + at).astype(np.uint32) for at in pieces]
    )
