"""Which scenario a log message belongs to, and a scenario's warnings for its result."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

package_logger = logging.getLogger("revoletion")

current_scenario: ContextVar[str] = ContextVar("current_scenario", default="")
_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class _WarningCollector(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if (warnings := _warnings.get()) is not None and record.getMessage() not in warnings:
            warnings.append(record.getMessage())


package_logger.addHandler(_WarningCollector(logging.WARNING))


@contextmanager
def collecting_warnings(scenario: str) -> Iterator[list[str]]:
    """Mark all messages as this scenario's, and gather those of level warning and above."""
    warnings: list[str] = []
    name_token, warnings_token = current_scenario.set(scenario), _warnings.set(warnings)
    try:
        yield warnings
    finally:
        current_scenario.reset(name_token)
        _warnings.reset(warnings_token)
