"""The command's own mistakes and warnings, each with the row and the scenarios that it belongs to."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from revoletion.app.project import Project
from revoletion.app.sheet import Sheet
from revoletion.batch.job import describe_crash
from revoletion.common.context import set_to
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Severity, Where
from revoletion.common.warnings import recording_warnings
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.scenario_file import Column
from revoletion.inputs.weather.download import PUT_OFF, cache_folder, may_download
from revoletion.simulation.scenario import Scenario


def check_sheet(project: Project, sheet: Sheet) -> list[dict[str, Any]]:
    found: dict[Message, list[str]] = {}
    try:
        columns = sheet.columns(project)
    except InputError as error:
        columns = []
        found = {replace(own, where=Where(line=own.where.line)): [] for own in error.messages}
    paths = {*project.files(), *cache_folder().glob("*.json")} - {project.path(sheet.name)}
    files = frozenset((path, path.stat().st_mtime_ns) for path in paths)
    known, folder = (
        _known_messages(project.input_dir(sheet.name), files),
        InputFolder(project.input_dir(sheet.name)),
    )
    current = {repr(column): column for column in columns}
    for outdated in known.keys() - current.keys():
        del known[outdated]
    for identity, column in current.items():
        if identity not in known:
            known[identity] = _messages(column, folder)
        for message in known[identity]:
            found.setdefault(message, []).append(column.name)
    lines = sheet.line_numbers()
    return [_record(project, sheet, lines, message, scenarios) for message, scenarios in found.items()]


@lru_cache(maxsize=1)
def _known_messages(input_dir: Path, files: frozenset[tuple[Path, int]]) -> dict[str, list[Message]]:
    """By column, for as long as no file changes, so that a keystroke loads only the scenarios that it touches."""
    return {}


def _messages(column: Column, folder: InputFolder) -> list[Message]:
    try:
        # No downloads, or each digit of a latitude would ask the service.
        with set_to(may_download, False), recording_warnings() as warnings:
            Scenario.load(column, folder)
        return list(dict.fromkeys(warnings))
    except InputError as error:
        return [replace(own, severity=Severity.WARNING) if own.code == PUT_OFF else own for own in error.messages]
    except Exception as error:
        return [Message("crash", describe_crash(error))]


def _record(project: Project, sheet: Sheet, lines: list[int], message: Message, scenarios: list[str]) -> dict[str, Any]:
    where = message.where
    key = message.spell(where.block, where.key) if where.key else ""
    rows = range(len(sheet.rows))
    origin = where.origin if scenarios else f"line {where.line}"  # a line in a scenario's message is another file's
    by_line = (row for row in rows if origin == f"line {lines[row]}")
    address = [where.block.casefold(), key.casefold()]
    by_key = (row for row in rows if key and [cell.casefold() for cell in sheet.rows[row].cells[:2]] == address)
    return {
        "is_mistake": message.severity is Severity.MISTAKE,
        "text": project.shortened(str(message)),
        "cause": project.shortened(str(replace(message, where=Where(source=where.source, line=where.line)))),
        "block": where.block,
        "key": key,
        "row": next(by_line, next(by_key, None)),
        "scenarios": scenarios,
    }
