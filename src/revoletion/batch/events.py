"""What a run hears from its jobs, wherever they are solved."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from revoletion.common.messages import current_scenario, package_logger


@dataclass(frozen=True)
class Message:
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


Event = Message | Advance | Outcome
Listener = Callable[[Event], None]


class Forwarder(logging.Handler):
    def __init__(self, listener: Callable[[Message], None]) -> None:
        super().__init__()
        self._listener = listener

    def emit(self, record: logging.LogRecord) -> None:
        self._listener(Message(record.created, record.levelno, current_scenario.get(), record.getMessage()))


@contextmanager
def forwarding_messages(listener: Callable[[Message], None]) -> Iterator[None]:
    """Send the package's log messages to the listener, and to no handler further up."""
    handler, level, propagate = Forwarder(listener), package_logger.level, package_logger.propagate
    package_logger.addHandler(handler)
    package_logger.setLevel(logging.DEBUG)
    package_logger.propagate = False
    try:
        yield
    finally:
        package_logger.removeHandler(handler)
        package_logger.setLevel(level)
        package_logger.propagate = propagate
