"""How far a run has come: bars on a terminal, plain lines elsewhere."""

import sys
import time
from typing import Any, Self

from revoletion.batch.events import Advance
from revoletion.batch.log import show

_SECONDS_BETWEEN_LINES = 10


class Progress:
    """Plain lines, for scenarios that take long. The log has a line for each one that ends."""

    def __init__(self) -> None:
        self._last_line: dict[str, float] = {}

    def advance(self, step: Advance) -> None:
        now = time.monotonic()
        if now - self._last_line.setdefault(step.scenario, now) >= _SECONDS_BETWEEN_LINES:
            self._last_line[step.scenario] = now
            show(f"{step.scenario}: {step.horizons_done} of {step.horizons} horizons solved")

    def finish(self, scenario: str) -> None:
        self._last_line.pop(scenario, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        return None


class Bars(Progress):
    def __init__(self, scenarios: int) -> None:
        from rich import progress
        from rich.console import Console

        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TextColumn("{task.fields[unit]}"),
            progress.TimeElapsedColumn(),
            console=Console(file=sys.stdout, markup=False, emoji=False, highlight=False, soft_wrap=True),
            transient=True,
            refresh_per_second=4,
            redirect_stderr=sys.stderr.isatty(),
        )
        self._total = self._bars.add_task("all", total=scenarios, unit="scenarios")
        self._tasks: dict[str, Any] = {}

    def advance(self, step: Advance) -> None:
        if step.scenario not in self._tasks:
            label = "".join(filter(str.isprintable, step.scenario))[:40]
            self._tasks[step.scenario] = self._bars.add_task(label, total=step.horizons, unit="horizons")
        self._bars.update(self._tasks[step.scenario], completed=step.horizons_done)

    def finish(self, scenario: str) -> None:
        if scenario in self._tasks:
            self._bars.remove_task(self._tasks.pop(scenario))
        self._bars.advance(self._total)

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *details: object) -> None:
        self._bars.stop()


def make_progress(scenarios: int) -> Progress:
    return Bars(scenarios) if sys.stdout and sys.stdout.isatty() else Progress()
