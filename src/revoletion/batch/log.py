"""A run's messages, on the terminal and in its log file."""

import codecs
import logging
import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, TextIO

from revoletion.batch.events import LogLine

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # in a name they could steer the terminal
_SHOWN_REPEATS = 2  # of one text in different scenarios; the file has them all
_MOST_NAMED = 4  # scenarios before a warning


def show(text: str, stream: TextIO | None = None) -> None:
    """Print a line. Neither a narrow encoding nor a closed pipe may end the run."""
    stream = stream or sys.stdout
    if stream is None:  # started without a console
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        print(_CONTROLS.sub("?", text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except OSError:
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


class RunLog:
    """Messages from before the result folder exists are held back for its file."""

    def __init__(self) -> None:
        self.verbose = False
        self.path: Path | None = None
        self._held: list[LogLine] = []
        self._file: BinaryIO | None = None
        self._scenarios: dict[str, list[str]] = defaultdict(list)  # that have said it, by text
        self._gathered: list[LogLine] | None = None

    def open(self, path: Path) -> None:
        self.path, self._file = path.absolute(), path.open("ab", buffering=0)
        if not self._file.tell():
            self._file.write(codecs.BOM_UTF8 + b"time,level,scenario,message\n")
        held, self._held = self._held, []
        for message in held:
            self.store(message)

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None

    def write(self, message: LogLine) -> None:
        self.store(message)
        if message.level >= logging.INFO or self.verbose:
            self._show(message)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Show each message of some work once. Warnings wait for its end, to name all their scenarios."""
        gathered: list[LogLine] = []
        self._gathered = gathered
        try:
            yield
        finally:
            self._gathered = None
            for message in gathered:
                names = self._scenarios[message.text]
                if len(names) > _MOST_NAMED:
                    names = [f"{names[0]} and {len(names) - 1:,} more"]
                _print(replace(message, scenario=", ".join(names)))

    def store(self, message: LogLine) -> None:
        if self._file is None:
            self._held.append(message)
            return
        from revoletion.outputs.csv_files import text_cell

        time = datetime.fromtimestamp(message.time).astimezone().isoformat(" ", "milliseconds")
        cells = (time, logging.getLevelName(message.level), message.scenario, message.text)
        with suppress(OSError):  # a full disk is reported when a result is written
            self._file.write((",".join(map(text_cell, cells)) + "\n").encode(errors="replace"))

    def _show(self, message: LogLine) -> None:
        if message.scenario and logging.DEBUG < message.level < logging.ERROR:
            scenarios = self._scenarios[message.text]
            if message.scenario in scenarios:  # as in each of its stages
                return
            scenarios.append(message.scenario)
            if len(scenarios) > (_SHOWN_REPEATS if self._gathered is None else 1):
                return
            if self._gathered is not None and message.level == logging.WARNING:
                self._gathered.append(message)
                return
            if len(scenarios) == _SHOWN_REPEATS:
                note = "(further scenarios with this message are named only in the log file)"
                message = replace(message, text=f"{message.text} {note}")
        _print(message)


def _print(message: LogLine) -> None:
    text = f"{message.scenario}: {message.text}" if message.scenario else message.text
    if message.level >= logging.WARNING:
        show(f"{logging.getLevelName(message.level).lower()}: {text}", sys.stderr)
    else:
        show(text)
