"""What a run hears from its jobs, wherever they are solved."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from revoletion.common.warnings import current_scenario, logger


@dataclass(frozen=True)
class LogLine:
    time: float
    level: int
    scenario: str
    text: str


@dataclass(frozen=True)
class Advance:
    scenario: str
    horizons_done: int
    horizons: int


@dataclass(frozen=True)
class Outcome:
    """All that is kept of a scenario."""

    scenario: str
    figures: dict[str, dict[str, Any]]  # its column of the summary, by block and key
    digest: dict[str, Any] | None = None  # for the comparison and the report
    files: dict[str, bytes] = field(default_factory=dict, repr=False)  # by the ending of the name

    @classmethod
    def without_result(cls, scenario: str, status: str, exception: str | None = None) -> "Outcome":
        return cls(scenario, {"scenario": {"status": status, "exception": exception}})

    @property
    def status(self) -> str:
        return self.figures["scenario"]["status"]

    @property
    def exception(self) -> str | None:
        return self.figures["scenario"]["exception"]


Errand = Callable[[], Any]  # a part of a job, such as one replay, that any worker can do
Spread = Callable[[Sequence[Errand]], list[Any]]
Event = LogLine | Advance | Outcome
Listener = Callable[[Event], None]


class Forwarder(logging.Handler):
    def __init__(self, listener: Callable[[LogLine], None]) -> None:
        super().__init__()
        self._listener = listener

    def emit(self, record: logging.LogRecord) -> None:
        self._listener(LogLine(record.created, record.levelno, current_scenario.get(), record.getMessage()))


@contextmanager
def forwarding_messages(listener: Callable[[LogLine], None]) -> Iterator[None]:
    """Send the package's log messages to the listener, and to no handler further up."""
    handler, level, propagate = Forwarder(listener), logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
