"""The result folder. It is a stored format: every later release must still open it (see docs/batch.md)."""

import json
import platform
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime, timedelta
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO

from revoletion import __version__
from revoletion.batch.events import Outcome
from revoletion.common.errors import InputError
from revoletion.outputs.names import (
    FileNames,
    distinct_names,
    fitted_name,
    fitted_title,
    leaves_room,
    safe_name,
    unlimited,
)

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
STATE = "state"

_RUN_FILES = ("log.csv", "scenarios.csv", "summary.csv", "comparison.csv", "report.html")
_PACKAGES = ("oemof.solph", "pyomo", "highspy", "numpy", "pandas", "scipy", "pvlib", "simpy")
_DRAFT = ".part"
_ADDED_LATER: dict[str, Any] = {"baseline": None, "scenario_keys": {}}  # what the manifests of earlier releases lack


@dataclass
class Manifest:
    """What a run was asked to do, and with which inputs."""

    title: str
    started: str
    scenario_file: str
    scenario_hash: str
    settings_file: str | None
    settings: dict[str, Any]
    only: list[str] | None
    vary: list[str]
    scenarios: list[str]
    seeds: dict[str, int]
    input_dir: str
    input_hashes: dict[str, str]
    versions: dict[str, str]
    copy_hash: str = ""  # of the scenarios.csv among the results
    prefix: str = ""  # of the file names; the folder itself may be renamed
    folder: str = ""  # where it was made, to find inputs that have moved along with it
    baseline: str | None = None  # the scenario that the others are compared with
    scenario_keys: dict[str, str] = field(default_factory=dict)  # that flags have set in all scenarios
    format_version: int = FORMAT_VERSION


def versions() -> dict[str, str]:
    found = {"revoletion": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {stored['format_version']}, and this release reads up to "
                f"{FORMAT_VERSION}; update revoletion"
            )
        return Manifest(**{own.name: (_ADDED_LATER | stored)[own.name] for own in fields(Manifest)})
    except OSError as error:
        raise InputError(f"{folder} is no result folder: {MANIFEST} cannot be read ({error.strerror})") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, so this run cannot be continued; start a new one") from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(f"cannot write {path}: {error.strerror or error}") from None


class WriteError(InputError):
    """The disk is full, or the folder or a file in it is closed to us."""


def make_folder(parent: Path, title: str, timestamp: datetime) -> Path:
    """A run that finds the name of its second taken takes that of the next."""
    try:
        title = fitted_title(safe_name(title), len(str(parent.absolute())) + len("/yymmdd_HHMMSS_" * 2 + "_"))
        _without_limit(parent).mkdir(parents=True, exist_ok=True)
        while True:
            path = parent / f"{timestamp:%y%m%d_%H%M%S}_{title}"
            with suppress(FileExistsError):
                _without_limit(path).mkdir()
                return path
            timestamp += timedelta(seconds=1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise WriteError(f"cannot write results to {parent}: {cause}; name another folder with --output") from None


class ResultFolder:
    def __init__(self, path: Path, manifest: Manifest) -> None:
        self._taken = len(str(path.absolute() / f"{manifest.prefix}_"))  # characters of each file's path
        self.path = path if leaves_room(self._taken) else _without_limit(path)
        self.manifest = manifest
        self._stems = distinct_names(manifest.scenarios, reserved=["report"])
        self._numbers = {name: number for number, name in enumerate(manifest.scenarios, start=1)}
        self._names = FileNames(self.file(name).name for name in _RUN_FILES)
        self._earlier_files: dict[str, dict[str, str]] = {}  # by scenario and ending
        self._lock: BinaryIO | None = None

    @classmethod
    def create(cls, parent: Path, manifest: Manifest, made: Path | None = None) -> "ResultFolder":
        """A new one in `parent`, unless `make_folder` has made it already."""
        path = made or make_folder(parent, manifest.title, datetime.fromisoformat(manifest.started))
        manifest.prefix, manifest.folder = path.name, str(path.resolve())
        return cls(path, manifest)

    def file(self, name: str) -> Path:
        return self.path / f"{Path(self.manifest.prefix).name}_{name}"

    @property
    def source(self) -> Path:
        """The scenario file, byte for byte."""
        return self.path / STATE / "scenario_file.bin"

    def lock(self) -> None:
        """Keep a second run out. The system lifts the lock when this process ends, however it does."""
        with writing(self.path):
            (self.path / STATE).mkdir(exist_ok=True)
            self._lock = (self.path / STATE / "lock").open("ab")
            if not _try_lock(self._lock):
                raise InputError(f"another run is at work in {self.path}; wait for it, or stop it first")
            for draft in (self.path / STATE).glob(f"*{_DRAFT}"):  # of a run that was killed
                draft.unlink()

    def unlock(self) -> None:
        if self._lock:
            self._lock.close()

    def write(self, path: Path, content: bytes) -> None:
        """The file appears whole or not at all."""
        draft = self.path / STATE / f"draft{_DRAFT}"
        try:
            with writing(path):
                draft.write_bytes(content)
                draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink(missing_ok=True)

    def write_manifest(self) -> None:
        self.write(self.path / MANIFEST, json.dumps(asdict(self.manifest), indent=1).encode())

    def write_files(self, scenario: str, files: Mapping[str, bytes]) -> dict[str, str]:
        """Returns each file's name by its ending. Files of an earlier attempt are replaced or removed."""
        earlier, names = self._earlier_files.pop(scenario, {}), {}
        with writing(self.path):
            self._record(scenario).unlink(missing_ok=True)
            for ending in earlier.keys() - files.keys():
                (self.path / earlier[ending]).unlink(missing_ok=True)
        for ending, content in files.items():
            stem, end = fitted_name(self._stems[scenario], ending, self._numbers[scenario], self._taken)
            names[ending] = earlier.get(ending) or self._names.claim(self.file(stem).name, end)
            self.write(self.path / names[ending], content)
        return names

    def write_record(self, outcome: Outcome, names: Mapping[str, str]) -> None:
        """Comes last: a scenario counts as done once it has a record."""
        record = {"scenario": outcome.scenario, "files": names, "figures": outcome.figures, "digest": outcome.digest}
        self.write(self._record(outcome.scenario), json.dumps(record, default=str).encode())

    def recall(self, scenario: str) -> Outcome | None:
        """What an earlier run has left of a scenario, if its files are all there. Their names are then taken."""
        outcome, names = self.read_record(scenario)
        self._earlier_files[scenario] = names
        for name in names.values():
            self._names.claim(name)
        paths = [self.path / name for name in names.values()]
        return outcome if all(path.is_file() and path.stat().st_size for path in paths) else None

    def read_record(self, scenario: str) -> tuple[Outcome | None, dict[str, str]]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._record(scenario).read_bytes())
            outcome = Outcome(record["scenario"], record["figures"], record["digest"])
            if outcome.scenario == scenario and outcome.status:
                return outcome, {ending: Path(name).name for ending, name in dict(record["files"]).items()}
        return None, {}

    def _record(self, scenario: str) -> Path:
        return self.path / STATE / f"{self._numbers[scenario]}.json"


def _without_limit(folder: Path) -> Path:
    return Path(unlimited(str(folder.resolve()))) if sys.platform == "win32" else folder


def _try_lock(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some network file systems have no locks
        return True
    return True
