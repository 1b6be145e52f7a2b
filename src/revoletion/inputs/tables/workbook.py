"""From an .xlsx workbook to rows of cells, spelled as a CSV file would spell them."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_FILE_BYTES, MAX_LINES
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.tables.cells import columns_named, quoted
from revoletion.inputs.tables.delimited import CELL_END, Rows, without_invisibles

_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_RESULT = re.compile(rb'<c r="(\w+)"[^>]*><f[^>]*(?:/>|>[^<]*</f>)<v>([^<]*)</v>')
_DAY_ZERO = datetime.datetime(1899, 12, 31)  # Excel shows a time of 24:00 as the day after this one
_DAY_ZERO_1904 = datetime.datetime(1904, 1, 1)  # the same in the date system of older Macs


def split_workbook(path: Path, content: bytes, name: str | None = None) -> Rows:
    """The rows of the sheet of this name or number, or else of the first visible one that has any."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError.at(path, f"unpacked, it is larger than the limit of {MAX_FILE_BYTES:,} bytes")
            return _read_sheet(path, content, archive, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError.at(path, f"not a readable .xlsx workbook ({error}); save it again, or as CSV") from None


def _read_sheet(path: Path, content: bytes, archive: zipfile.ZipFile, name: str | None) -> Rows:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if name:
        named = columns_named(name, [sheet.title for sheet in book.worksheets])
        if len(named) != 1:
            listed = ", ".join(quoted(sheet.title) for sheet in book.worksheets)
            raise InputError.at(path, f"sheet= must name one of the sheets {listed}")
        sheets = [book.worksheets[named[0]]]
    for sheet in sheets:
        _check_formulas(path, archive, archive.read(sheet._worksheet_path))
        lines, rows = _sheet_rows(path, sheet)
        if rows:
            others = [other.title for other in sheets[sheets.index(sheet) + 1 :] if next(other.iter_rows(), None)]
            if others:
                warn(
                    "first_sheet",
                    "%s has several sheets; only the first, %r, is read. For another in a file that a scenario names, "
                    "add to the file's name: #sheet=%s",
                    *(path, sheet.title, others[0]),
                )
            return lines, rows
    return [], []


def _check_formulas(path: Path, archive: zipfile.ZipFile, sheet: bytes) -> None:
    """Programs that write formulas cannot work them out. They store no result or 0, and ask Excel to calculate."""
    cause = "a formula without a result; open the file in Excel and save it"
    if formula := _UNCALCULATED.search(sheet):
        raise InputError(f"{path}, cell {formula[1].decode()}: {cause}")
    books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    if any(re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read(name)) for name in books):
        results = _RESULT.findall(sheet)
        zeros = [cell.decode() for cell, result in results if result in (b"0", b"")]
        if zeros and len(zeros) == len(results):
            raise InputError(f"{path}, cell {zeros[0]}: {cause}")
        if zeros:
            caveat(
                "formula_without_value", "%s, cell %s: the 0 that is read here may stand for %s", path, zeros[0], cause
            )


def _sheet_rows(path: Path, sheet: Any) -> Rows:
    sheet.reset_dimensions()  # some programs declare a wrong size
    lines, rows, size = [], [], 0
    day_zero = _DAY_ZERO_1904 if sheet.parent.epoch == _DAY_ZERO_1904 else _DAY_ZERO
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        row = CELL_END.join(_text(value, day_zero).encode().replace(CELL_END, b" ") for value in values)
        size += len(row)  # shared strings can make the cells far larger than the archive
        if size > MAX_FILE_BYTES or line > MAX_LINES:
            raise InputError.at(path, f"past the limit of {MAX_FILE_BYTES:,} bytes or {MAX_LINES:,} lines")
        if row.strip(CELL_END):
            lines.append(line)
            rows.append(without_invisibles(row))
    return lines, rows


def _text(value: object, day_zero: datetime.datetime = _DAY_ZERO) -> str:
    match value:
        case None:
            return ""
        case float():
            text = repr(value).removesuffix(".0")
            # A fourth decimal keeps 1.234 from ever being taken for thousands.
            return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
        case datetime.datetime() if value.year <= max(day_zero.year, 1900):
            return _text(value - day_zero)
        case datetime.datetime():
            moment = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
            return moment.isoformat(" ").removesuffix(":00").removesuffix(" 00:00")
        case datetime.time():
            return _text(datetime.datetime.combine(_DAY_ZERO, value) - _DAY_ZERO)
        case datetime.timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
