"""Finding input files by the names that users give them, and parsing each only once."""

import hashlib
import os
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from revoletion.common.errors import InputError
from revoletion.common.warnings import record_warning, recording_warnings
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.understood import note, noting_files

T = TypeVar("T")

FEATHER = ".feather"
TABLE_SUFFIXES = (".csv", ".xlsx", FEATHER)
CONFINED_TO = "REVOLETION_CONFINED_TO"  # a variable of the environment: no file outside this folder is found
_LONGEST_NAME = 400


def default_input_dir(scenario_file: Path) -> Path:
    folder = scenario_file.absolute().parent
    return folder.parent if folder.name.casefold() == "scenarios" else folder


def find_file(name: str, folders: Sequence[Path], suffixes: Sequence[str] = TABLE_SUFFIXES) -> Path | None:
    """The first match: as typed before ignoring case, with a suffix added if needed, folder by folder."""
    spellings = [name + suffix for suffix in ("", *suffixes)]
    if "\\" in name:  # a path typed on Windows
        spellings += [spelling.replace("\\", "/") for spelling in spellings]
    for folder in folders:
        for locate in (_as_typed, _ignoring_case):
            for spelling in spellings:
                try:
                    wanted = folder / Path(spelling).expanduser()
                    if _is_allowed(wanted) and (path := locate(wanted)) and _is_allowed(path):
                        return path
                except (OSError, ValueError, RuntimeError):  # no file can have this name
                    continue
    return None


def _is_allowed(path: Path) -> bool:
    return CONFINED_TO not in os.environ or path.resolve().is_relative_to(os.environ[CONFINED_TO])


def _as_typed(path: Path) -> Path | None:
    return path if path.is_file() else None


def _ignoring_case(path: Path) -> Path | None:
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        if not (found / part).exists():
            matches = sorted(entry.name for entry in found.iterdir() if entry.name.casefold() == part.casefold())
            if len(matches) > 1:
                raise InputError(f"{found}: {part!r} could be any of {', '.join(matches)}; type the name exactly")
            part = matches[0] if matches else part
        found /= part
    return _as_typed(found)


class InputFolder:
    """The folder that a run's scenarios name their files in, with all that has been read from it."""

    def __init__(self, root: Path) -> None:
        self.root = Path(root)
        self._found: set[Path] = set()
        self._cache: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        # Workers get scenarios with their series loaded, so the cache stays behind.
        return InputFolder, (self.root,)

    def locate(self, name: str, subfolder: str, suffixes: Sequence[str] = TABLE_SUFFIXES) -> Path | None:
        """Look in `<root>/<subfolder>/`, then in `<root>/`."""
        path = find_file(name, (self.root / subfolder, self.root), suffixes)
        if path:
            self._found.add(path)
        return path

    def find(self, name: str, subfolder: str, suffixes: Sequence[str] = TABLE_SUFFIXES) -> Path:
        """As `locate`, but a missing file is an error."""
        if path := self.locate(name, subfolder, suffixes):
            return path
        shown = repr(name) if len(name) <= _LONGEST_NAME else quoted(name)
        raise InputError(
            f"no file {shown} (also tried with {' or '.join(suffixes)}) in {self.root / subfolder} or {self.root}"
            + ("; the app reads only files within its folder" if CONFINED_TO in os.environ else "")
        )

    def cached(self, key: Hashable, load: Callable[[], T]) -> T:
        """What `load` returns or raises, worked out once for each key. Callers must not change it.

        Its warnings are logged once. They and the files that it notes go into the result of every scenario that asks.
        """
        if key not in self._cache:
            outcome: T | InputError
            with recording_warnings() as warnings, noting_files() as files:
                try:
                    outcome = load()
                except InputError as error:
                    outcome = InputError(*error.messages)
                except MemoryError:
                    cause = "the file is too large for this computer's memory; cut it to the span you need"
                    outcome = InputError(cause)
            self._cache[key] = outcome, warnings, files
        value, warnings, files = self._cache[key]
        for warning in warnings:
            record_warning(warning)
        for file in files:
            note(file)
        if isinstance(value, InputError):
            raise InputError(*value.messages)
        return value

    def hashes(self) -> dict[str, str]:
        """SHA-256 of every file found so far, by its path from the root."""
        return {
            (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix(): file_hash(path)
            for path in sorted(self._found)
        }


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
