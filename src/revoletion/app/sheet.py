"""A scenario file as the page holds it: every row and cell as text, whether or not it means anything to a run."""

import hashlib
import threading
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from revoletion.app.project import Project
from revoletion.common.errors import InputError
from revoletion.inputs.folder import file_hash
from revoletion.inputs.parameters.scenario_file import CLASS, Column, read_scenario_file
from revoletion.inputs.tables.table import Table, read_table
from revoletion.outputs.csv_files import INVISIBLE, encode, text_cell
from revoletion.outputs.scenario_copy import copy_of_file

_LARGEST_LISTED = 5_000_000  # bytes; larger files are not read just to see whether they hold scenarios
_TITLE_ROWS = 60
_saving = threading.Lock()


class Changed(InputError):
    """The file is not as the page has read it."""


class Row(BaseModel):
    cells: list[str]
    read: list[str] | None = None  # the cells as they were read
    line: str | None = None  # and their line, which is written back for as long as they stay the same


class Sheet(BaseModel):
    name: str  # from the project folder
    rows: list[Row]
    version: str | None = None  # of the file that was read; None if there is no such file yet
    delimiter: Literal[",", ";", "\t"] = ","

    def lines(self) -> list[str]:
        def written(text: str) -> str:
            return text if text == "-" else text_cell(text, INVISIBLE)

        return [
            row.line if row.line is not None and row.cells == row.read else self.delimiter.join(map(written, row.cells))
            for row in self.rows
        ]

    def line_numbers(self) -> list[int]:
        """Where each row begins. A note may have several lines."""
        return list(accumulate((line.count("\n") + 1 for line in self.lines()[:-1]), initial=1))

    def columns(self, project: Project) -> list[Column]:
        """As the command would read them."""
        with project.draft(encode(self.lines())) as draft:
            return read_scenario_file(draft)


def _is_header(row: list[str]) -> bool:
    return [cell.casefold() for cell in row[:2]] == ["block", "key"]


def scenario_files(project: Project) -> list[str]:
    tables = ((path, path.stat()) for path in project.files() if path.suffix.casefold() in (".csv", ".xlsx"))
    return [
        project.name(path)
        for path, stat in tables
        if stat.st_size <= _LARGEST_LISTED and _holds_scenarios(path, stat.st_mtime_ns)
    ]


@lru_cache(maxsize=4096)
def _holds_scenarios(path: Path, changed_at: int) -> bool:
    """A file of cases has the same header, but lists no blocks."""
    try:
        table = read_table(path)
    except InputError:
        return False
    has_header = table.part(slice(_TITLE_ROWS)).find_header(_is_header) is not None
    return has_header and any(key.casefold() in (CLASS, "blocks") for key in table.distinct(1)[1])


def open_sheet(project: Project, name: str) -> Sheet:
    """A workbook opens as a CSV file that is yet to be saved, since its formulas and formats could not be kept."""
    path = project.path(name)
    version, table = _version(path), read_table(path)
    if table.find_header(_is_header) is None:
        raise InputError.at(path, "no header row that begins with block,key, so this is no scenario file")
    if table.delimiter in (",", ";", "\t") and path.suffix.casefold() == ".csv":
        return _sheet(project.name(path), table, version)
    with project.draft(copy_of_file(path)) as draft:
        return _sheet(free_name(project, project.name(path)), read_table(draft), None)


def _sheet(name: str, table: Table, version: str | None) -> Sheet:
    lines: list[str] = []
    with suppress(UnicodeError):  # then every row is written anew
        content = table.path.read_bytes()
        lines = [] if b"\0" in content else [line.decode("utf-8-sig") for line in content.splitlines()]
    rows = {
        number: Row(cells=[], read=[], line=line) for number, line in enumerate(lines, 1) if not line.strip(",;\t ")
    }
    for index in range(len(table)):
        cells, number = table.row(index), table.line(index)
        for inner in range("".join(cells).count("\n")):
            rows.pop(number + 1 + inner, None)
        is_whole = lines and lines[number - 1].count('"') % 2 == 0 and "\n" not in "".join(cells)
        rows[number] = Row(cells=cells, read=cells, line=lines[number - 1] if is_whole else None)
    ordered = [rows[number] for number in sorted(rows)]
    return Sheet.model_validate({"name": name, "rows": ordered, "version": version, "delimiter": table.delimiter})


def free_name(project: Project, name: str) -> str:
    stem, number = Path(name).with_suffix("").as_posix(), 1
    while project.path(free := f"{stem}{f'_{number}' * (number > 1)}.csv").exists():
        number += 1
    return free


def _version(path: Path) -> str | None:
    return file_hash(path) if path.is_file() else None


def save_sheet(project: Project, sheet: Sheet) -> str:
    """Returns the file's new version. It appears whole or not at all."""
    path, content = project.path(sheet.name), encode(sheet.lines())
    if path.suffix.casefold() != ".csv" or any(part.startswith(".") for part in Path(project.name(path)).parts):
        raise InputError("a scenario file's name ends in .csv, and no part of it begins with a dot")
    with _saving, project.draft(content) as draft:
        if (found := _version(path)) not in (sheet.version, None):
            fault = "has changed since it was opened" if sheet.version else "exists already"
            raise Changed(f"{sheet.name} {fault}, and is left as it is. Save under another name, or open that file")
        path.parent.mkdir(parents=True, exist_ok=True)
        if found:
            draft.chmod(path.stat().st_mode)
        draft.replace(path.resolve())
    return hashlib.sha256(content).hexdigest()
