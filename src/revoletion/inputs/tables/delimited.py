"""From the bytes of a text file to rows of cells: encoding, line ends, delimiter and quotes."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_LINES
from revoletion.common.warnings import logger, warn

CELL_END = b"\x1f"  # ASCII's unit separator, which no text file holds

Rows = tuple[Sequence[int], list[bytes]]  # each row's line in the file, and its UTF-8 cells joined by CELL_END

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\u200e": "", "\u200f": "", "\xa0": " ", "\u202f": " ", "\u2009": " "}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_DELIMITERS = (b"\t", b";", b",", b"|")  # a line that holds several is split by the first
_SAMPLE_LINES = 200
_SAMPLE_BYTES = 200_000


def split_text(path: Path, content: bytes) -> tuple[Rows, str]:
    """The rows of a text file, and its delimiter."""
    content = without_invisibles(_as_utf8(path, content)).rstrip(b"\0\x1a")
    if b"\0" in content or CELL_END in content:
        raise InputError.at(path, "this is not a text file; save it as CSV or .xlsx")
    if len(content) > MAX_LINES and max(content.count(b"\n"), content.count(b"\r")) > MAX_LINES:
        raise InputError.at(path, f"more lines than the limit of {MAX_LINES:,}; cut the file to the span you need")
    head = content[:_SAMPLE_BYTES].splitlines()[:_SAMPLE_LINES]
    if declared := re.fullmatch(rb'"?sep=([^"])"?[,;\t ]*', head[0] if head else b"", re.IGNORECASE):
        delimiter, content = declared[1], content[declared.end() :]
    else:
        delimiter = _delimiter(head)
    if b'"' in content:
        return _quoted_rows(path, content.splitlines(), delimiter), delimiter.decode()
    content = content.translate(bytes.maketrans(delimiter, CELL_END))
    lines = content.splitlines()
    return (range(1, len(lines) + 1), lines), delimiter.decode()


def without_invisibles(content: bytes) -> bytes:
    if not content.isascii():
        for character, plain in _INVISIBLE.items():
            content = content.replace(character.encode(), plain.encode())
    return content


def _as_utf8(path: Path, content: bytes) -> bytes:
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding).encode()
        except UnicodeError:
            raise InputError.at(path, "the file is cut off or not text; save it again as CSV or .xlsx") from None
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError:
        return _from_code_page(path, content).encode()
    return content


def _from_code_page(path: Path, content: bytes) -> str:
    """Digits and marks are the same in all code pages, so a wrong one can only change how a name looks."""
    # Files edited in two programs mix both encodings, so what is valid UTF-8 is kept.
    text = content.decode(errors="surrogateescape").translate(_WINDOWS_1252)
    if garbled := re.search(r"[^\x00-\x7f]{4,}", text):
        warn(
            "encoding_assumed",
            "%s is not UTF-8 and was read as Windows-1252, which gives %r; if that is wrong, save it as CSV UTF-8",
            path,
            garbled[0][:20],
        )
    else:
        logger.info("%s is not UTF-8; reading it as Windows-1252", path)
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for first_high_byte, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[first_high_byte::2].count(0) > len(head) / 4 > head[1 - first_high_byte :: 2].count(0):
            return encoding
    return None


def _delimiter(lines: list[bytes]) -> bytes:
    """Lines vote with their number of cells, so that titles and footers are outvoted."""
    votes: Counter[bytes] = Counter()
    bare_lines = []
    for line in lines:
        bare = re.sub(rb'"[^"]*"|\[\s*\d{4}\s[^\]]*\]', b"x", line[:2000])  # quoted, or a value by year
        if b"\t" in bare:
            bare = re.sub(rb"\t*([,;])\t*", rb"\1", bare)  # tabs that only pad
        bare_lines += [bare] if bare.strip() else []
        for delimiter in _DELIMITERS:
            if splits := bare.strip(b" \t;").count(delimiter):
                votes[delimiter] += splits
                break
    if not votes:
        return _trailing_delimiter(lines)
    chosen = max(_DELIMITERS, key=votes.__getitem__)
    return next((other for other in _DELIMITERS if _outranks(other, chosen, bare_lines)), chosen)


def _outranks(delimiter: bytes, chosen: bytes, lines: list[bytes]) -> bool:
    """Whether it splits a header and all rows alike, while the chosen mark only stands in the rows' text."""
    counts = [line.count(delimiter) for line in lines]
    usual = Counter(counts).most_common(1)[0][0]
    header = counts.index(usual)
    rows = counts[header + 1 :]
    return usual > 1 and chosen not in lines[header] and rows.count(usual) > 0.9 * len(rows)


def _trailing_delimiter(lines: list[bytes]) -> bytes:
    return b";" if any(line.endswith(b";") for line in lines) else b","


def _quoted_rows(path: Path, lines: list[bytes], delimiter: bytes) -> Rows:
    def reader(part: list[bytes], strict: bool) -> Any:
        texts = (line.decode() + "\n" for line in part)
        return csv.reader(texts, delimiter=delimiter.decode(), skipinitialspace=True, strict=strict)

    numbers, joined = [], []
    rows, done = reader([*lines, b""], strict=False), 0
    try:
        for cells in rows:
            if rows.line_num > done + 1:  # a line break in a cell, unless a stray quote has swallowed rows
                next(reader(lines[done : rows.line_num], strict=True))
            numbers.append(done + 1)
            joined.append(CELL_END.decode().join(cells).encode())
            done = rows.line_num
    except csv.Error:
        raise InputError(
            f'{path}, line {done + 1}: a quote (") opens a cell and is not closed, or a cell is far too long'
        ) from None
    return numbers, joined
