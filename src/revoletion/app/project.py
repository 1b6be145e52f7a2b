"""The project folder. Every name that the page sends becomes a path here, and none leads outside."""

import filecmp
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from revoletion.batch.result_folder import MANIFEST
from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.inputs.folder import CONFINED_TO, default_input_dir
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.weather import SUFFIXES
from revoletion.outputs.names import safe_name

DATA_SUFFIXES = (*SUFFIXES, ".txt", ".tsv", ".zip")  # none of them is ever run as code
_DEEPEST = 4  # folders; with _MOST_FILES, it keeps the page quick if it is opened on a whole home folder
_MOST_FILES = 2_000


class Project:
    def __init__(self, root: Path) -> None:
        root.mkdir(parents=True, exist_ok=True)
        self.root = root.resolve()

    def environment(self) -> dict[str, str]:
        """The variables that keep the readers and the downloads within the folder."""
        return {CONFINED_TO: str(self.root), "REVOLETION_CACHE_DIR": str(self.path(".revoletion/downloads"))}

    def holds(self, path: Path) -> bool:
        try:
            return path.resolve().is_relative_to(self.root)
        except (OSError, ValueError, RuntimeError):  # no file can have this name
            return False

    def path(self, name: str | Path) -> Path:
        if not self.holds(path := Path(os.path.normpath(self.root / name))) or not path.is_relative_to(self.root):
            raise InputError(f"{quoted(str(name))} is not within the project folder")
        return path

    def name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def shortened(self, text: str) -> str:
        return text.replace(f"{self.root}{os.sep}", "")

    def input_dir(self, scenario_file: str) -> Path:
        return self.path(default_input_dir(self.path(scenario_file)))

    def files(self) -> list[Path]:
        """All but results and hidden ones."""

        def walk() -> Iterator[Path]:
            for folder, folders, names in os.walk(self.root):
                is_last = MANIFEST in names or len(Path(folder).parts) - len(self.root.parts) >= _DEEPEST
                folders[:] = [] if is_last else sorted(name for name in folders if not name.startswith("."))
                if MANIFEST not in names:
                    yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))

        return [path for path in itertools.islice(walk(), _MOST_FILES) if self.holds(path) and path.is_file()]

    def own_folder(self) -> Path:
        (folder := self.path(".revoletion")).mkdir(exist_ok=True)
        return folder

    @contextmanager
    def draft(self, content: bytes = b"") -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.own_folder()) as folder:
            (path := Path(folder, "draft.csv")).write_bytes(content)
            yield path

    def add_file(self, folder: Path, name: str, content: IO[bytes]) -> str:
        """Returns the name that it got. A file of that name with other content stays as it is."""
        wanted = Path(name.replace("\\", "/"))
        if (suffix := wanted.suffix.casefold()) not in DATA_SUFFIXES:
            raise InputError(f"{quoted(name)} is no data file; accepted: {', '.join(DATA_SUFFIXES)}")
        with self.draft() as draft:
            with draft.open("wb") as file:
                shutil.copyfileobj(content, file)
            folder.mkdir(parents=True, exist_ok=True)
            for number in range(1, limits.MAX_SCENARIOS):
                path = self.path(folder / f"{safe_name(wanted.stem)}{f'_{number}' * (number > 1)}{suffix}")
                if not path.exists():
                    return draft.rename(path).name
                if filecmp.cmp(draft, path, shallow=False):
                    return path.name
        raise InputError(f"too many files are called {quoted(name)}; rename it")
