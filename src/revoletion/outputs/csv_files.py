"""CSV files that open rightly in a spreadsheet, written quickly."""

import codecs
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# Either mark keeps a spreadsheet from running a text as a formula. Our readers drop the second, a zero-width
# space, so it suits files that serve as input again.
APOSTROPHE = "'"
INVISIBLE = "\u200b"

_FORMULA = re.compile(r"\s*[-+=@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[-+](\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?%?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # also the separators that a spreadsheet may assume in place of ours
_CELLS_AT_ONCE = 2_000_000


def text_cell(text: str, mark: str = APOSTROPHE) -> str:
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = mark + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def cell(value: Any, mark: str = APOSTROPHE) -> str:
    """Numbers keep all their digits. What is missing is left empty."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value) + 0.0)
    return "" if value is None else text_cell(str(value), mark)


def encode(lines: Iterable[str]) -> bytes:
    return _marked("".join(line + "\n" for line in lines).encode(errors="replace"))


def _marked(content: bytes) -> bytes:
    """Excel reads UTF-8 only after a byte-order mark, which some scripts trip over; so only files in need get one."""
    return content if content.isascii() else codecs.BOM_UTF8 + content


def result_csv(frame: pd.DataFrame, index_name: str) -> bytes:
    """A table with its index first, and numbers to ten significant digits."""
    columns = [frame.index, *(column for _, column in frame.items())]
    return _table([[index_name, *frame.columns]], columns, "%.10g", APOSTROPHE)


def input_csv(frame: pd.DataFrame) -> bytes:
    """A table without its index that reads back as the very same values."""
    headers = [list(frame.columns.get_level_values(level)) for level in range(frame.columns.nlevels)]
    return _table(headers, [column for _, column in frame.items()], "%r", INVISIBLE)


def _table(headers: list[list[Any]], columns: list[Any], number_format: str, mark: str) -> bytes:
    pieces = ["".join(",".join(cell(name, mark) for name in row) + "\n" for row in headers).encode(errors="replace")]
    arrays = [column.to_numpy() if column.dtype.kind == "f" else column.array for column in columns]
    rows_at_once = max(1, _CELLS_AT_ONCE // max(1, len(arrays)))
    for first in range(0, len(arrays[0]) if arrays else 0, rows_at_once):
        cells = [_cells(array[first : first + rows_at_once], number_format, mark) for array in arrays]
        pieces.append(("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").encode(errors="replace"))
    return _marked(b"".join(pieces))


def _cells(values: Any, number_format: str, mark: str) -> list[str]:
    """Most values of a column repeat, so each distinct one is turned into text only once."""
    if values.dtype.kind == "O":  # may hold lists, which cannot be compared by hash
        return [cell(value, mark) for value in values.to_numpy(dtype=object, na_value=None)]
    codes, distinct = pd.factorize(values) if isinstance(values, np.ndarray) else values.factorize()
    if values.dtype.kind == "f":
        texts = ((number_format + "\n") * len(distinct) % tuple((distinct + 0.0).tolist())).splitlines()
    elif values.dtype.kind == "M":
        texts = _timestamps(pd.DatetimeIndex(distinct))
    else:
        texts = [cell(value, mark) for value in distinct.tolist()]
    lookup: NDArray[np.object_] = np.array([*texts, ""], dtype=object)  # a missing value has the code -1
    return lookup[codes].tolist()


def _timestamps(times: pd.DatetimeIndex) -> list[str]:
    """Such as 2023-03-20 06:15:00+01:00."""
    wall = times.tz_localize(None).to_numpy()
    texts = [text.replace("T", " ") for text in np.datetime_as_string(wall, unit="s").tolist()]
    if times.tz is None:
        return texts
    minutes = ((wall - times.tz_convert(None).to_numpy()) // np.timedelta64(1, "m")).tolist()
    offsets = {m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(minutes)}
    return [text + offsets[m] for text, m in zip(texts, minutes, strict=True)]
