"""An input file as it was understood, with the columns that one could choose instead."""

from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from revoletion.app.project import Project
from revoletion.common.errors import InputError
from revoletion.common.warnings import recording_warnings, worded
from revoletion.inputs.any_file import understand
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.series.series import timed_file
from revoletion.inputs.series.value_columns import value_columns
from revoletion.inputs.tables.options import FileOptions, split_reference
from revoletion.inputs.tables.table import read_table
from revoletion.inputs.weather import SUFFIXES

_MOST_COLUMNS = 200


def describe_file(
    project: Project, inputs: Path, reference: str, subfolder: str, place: Place | None
) -> dict[str, Any]:
    """A file that is refused still offers its columns, since choosing one may be the remedy."""
    folder = InputFolder(inputs)
    described: dict[str, Any] = {"columns": [], "understood": None, "lines": [], "mistakes": []}
    with recording_warnings() as warnings:
        try:
            name, options = split_reference(folder, reference, subfolder, SUFFIXES)
            if path := folder.locate(name, subfolder, SUFFIXES):
                described["columns"] = _columns(path, options)[:_MOST_COLUMNS]
                reference = str(path) + reference.strip().removeprefix(name)
            understood = understand(folder, reference, place)
            described |= {"understood": asdict(understood), "lines": understood.lines()}
        except InputError as error:
            described["mistakes"] = list(map(project.shortened, error.problems))
    return described | {"warnings": list(map(project.shortened, worded(warnings)))}


def _columns(path: Path, options: FileOptions) -> list[str]:
    with suppress(InputError):
        table = read_table(path, options)
        with suppress(InputError):
            file, _ = timed_file(table, replace(options, column=None), "UTC")
            return [file.columns.headers[j] or str(j + 1) for j in value_columns(file)]
        return [header for header in table.row(0) if header]
    return []
