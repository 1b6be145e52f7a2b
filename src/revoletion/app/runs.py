"""Runs are the command itself in a child process. How far one has come is read from its result folder."""

import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from revoletion.app.project import Project
from revoletion.batch.result_folder import MANIFEST, STATE, ResultFolder, read_manifest
from revoletion.common.errors import InputError

RESULTS = "results"
_SHOWN_BYTES = 20_000  # of the command's output
_SECONDS_TO_STOP = 10
_OFFERED = ("plan.xlsx", "comparison.csv", "summary.csv", "scenarios.csv")


class Runs:
    """One at a time, as each uses all cores."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._output = project.path(".revoletion/run.txt")
        self._file = ""
        self._started = 0.0
        self._earlier: set[Path] = set()
        self._cancelled = False

    def start(self, name: str) -> None:
        project = self._project
        path, results = project.path(name), project.path(RESULTS)
        if not path.is_file():
            raise InputError(f"there is no file {name}; save it first")
        with self._lock:
            if self._process and self._process.poll() is None:
                raise InputError(f"{self._file} is still running; wait for it, or cancel it")
            self._earlier = set(self._folders())
            project.own_folder()
            # -P: no file in the project folder can stand in for a module.
            command = [sys.executable, "-P", "-X", "utf8", "-m", "revoletion", str(path), "--output", str(results)]
            with self._output.open("wb") as output:
                self._process = subprocess.Popen(
                    command, cwd=project.root, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.STDOUT
                )
            self._file, self._started, self._cancelled = name, time.monotonic(), False

    def cancel(self) -> None:
        """What is solved is kept."""
        with self._lock:
            if self._process and self._process.poll() is None:
                self._cancelled = True
                self._process.terminate()
                try:
                    self._process.wait(_SECONDS_TO_STOP)
                except subprocess.TimeoutExpired:
                    self._process.kill()
                    self._process.wait()

    def state(self) -> dict[str, Any]:
        """The run that was started last, and all that have a result folder, the newest first."""
        status = self._process.poll() if self._process else None  # first, so that an ended run has all its files
        runs = {path: run for path in self._folders() if (run := self._described(path))}
        if not self._process:
            return {"current": None, "runs": list(runs.values())}
        output = self._output.read_bytes()[-_SHOWN_BYTES:] if self._output.is_file() else b""
        current = {
            "file": self._file,
            "is_running": status is None,
            "exit_status": status,
            "cancelled": self._cancelled,
            "seconds": round(time.monotonic() - self._started),
            "output": self._project.shortened(output.decode(errors="replace")),
            "run": next((run for path, run in runs.items() if path not in self._earlier), None),
        }
        return {"current": current, "runs": list(runs.values())}

    def _folders(self) -> list[Path]:
        manifests = self._project.path(RESULTS).glob(f"*/{MANIFEST}")
        return sorted((path.parent for path in manifests if self._project.holds(path)), reverse=True)

    def _described(self, path: Path) -> dict[str, Any] | None:
        with suppress(InputError):
            folder = ResultFolder(path, read_manifest(path))
            found = {name: f"{RESULTS}/{path.name}/{folder.file(name).name}" for name in ("report.html", *_OFFERED)}
            found = {name: link for name, link in found.items() if folder.file(name).is_file()}
            return {
                "title": folder.manifest.title,
                "started": folder.manifest.started,
                "scenarios": len(folder.manifest.scenarios),
                "done": sum(record.stem.isdigit() for record in (path / STATE).glob("*.json")),
                "report": found.pop("report.html", None),
                "files": found,
            }
        return None
