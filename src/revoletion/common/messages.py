"""Which scenario a log message belongs to, and the warnings that go into its result."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

package_logger = logging.getLogger("revoletion")
package_logger.addHandler(logging.NullHandler())

current_scenario: ContextVar[str] = ContextVar("current_scenario", default="")
_prefix: ContextVar[str] = ContextVar("prefix", default="")
_respell: ContextVar[Callable[[str], str]] = ContextVar("respell", default=str)
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


class Caveat(str):
    """A warning that bears on the verdict, and so stands beside the scenario's rank."""


class Logger(logging.LoggerAdapter):
    """A logger whose warnings reach the scenario's result whatever the logging level is."""

    def log(self, level: int, msg: Any, *args: Any, **kwargs: Any) -> None:
        if level < logging.WARNING:
            super().log(level, msg, *args, **kwargs)
        else:
            record_warning(text := _text(msg, args))
            super().log(level, "%s", text, **kwargs)

    def caveat(self, msg: str, *args: Any) -> None:
        record_warning(Caveat(_text(msg, args)))
        self.warning(msg, *args)


def _text(message: Any, arguments: tuple[Any, ...]) -> str:
    return _prefix.get() + _respell.get()(str(message) % arguments if arguments else str(message))


@contextmanager
def warnings_respelt(respell: Callable[[str], str]) -> Iterator[None]:
    """Warnings name our keys, for which a scenario may have other names."""
    token = _respell.set(respell)
    try:
        yield
    finally:
        _respell.reset(token)


@contextmanager
def warnings_beginning(prefix: str) -> Iterator[None]:
    token = _prefix.set(prefix)
    try:
        yield
    finally:
        _prefix.reset(token)


def get_logger(name: str) -> Logger:
    return Logger(logging.getLogger(name))


def record_warning(text: str) -> None:
    """Add a warning to the result at hand, without logging it."""
    for warnings in _collectors.get():
        if text not in warnings:
            warnings.append(text)


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """Gather the warnings of some work, each once."""
    warnings: list[str] = []
    token = _collectors.set((*_collectors.get(), warnings))
    try:
        yield warnings
    finally:
        _collectors.reset(token)


@contextmanager
def collecting_warnings(scenario: str) -> Iterator[list[str]]:
    """Mark all messages as this scenario's, and gather its warnings."""
    token = current_scenario.set(scenario)
    try:
        with recording_warnings() as warnings:
            yield warnings
    finally:
        current_scenario.reset(token)
