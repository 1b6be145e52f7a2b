"""Warnings go to the log, and into the result of the scenario at hand."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any

from revoletion.common.context import collecting, set_to
from revoletion.common.messages import NOWHERE, Message, Phrase, Remark, Severity, Where, over_cases, place_of

logger = logging.getLogger("revoletion")
logger.addHandler(logging.NullHandler())

current_scenario: ContextVar[str] = ContextVar("current_scenario", default="")
_common_fields: ContextVar[tuple[tuple[str, Any], ...]] = ContextVar("common_fields", default=())
_collectors: ContextVar[tuple[list[Message], ...]] = ContextVar("collectors", default=())
_is_held_back: ContextVar[bool] = ContextVar("is_held_back", default=False)
logger.addFilter(lambda record: record.levelno != logging.WARNING or not _is_held_back.get())


class Caveat(Remark):
    """The wording of a warning that bears on the verdict, and so stands beside the scenario's rank."""


def warn(code: str, template: str, *values: Any, where: Where | Path | str = NOWHERE) -> None:
    report(Message(code, Phrase(template, values), place_of(where)))


def caveat(code: str, template: str, *values: Any, where: Where | Path | str = NOWHERE) -> None:
    report(Message(code, Phrase(template, values), place_of(where)), Severity.CAVEAT)


def report(message: Message, severity: Severity = Severity.WARNING) -> None:
    """It reaches the scenario's result whatever the logging level is."""
    logger.warning("%s", str(record_warning(replace(message, severity=severity))))


def record_warning(message: Message) -> Message:
    """Add a warning to the result at hand, without logging it. Returns it as it was added."""
    message = replace(message, **dict(_common_fields.get()))
    for warnings in _collectors.get():
        warnings.append(message)
    return message


def worded(warnings: Iterable[Message]) -> tuple[str, ...]:
    """Each once."""
    return tuple(dict.fromkeys(map(_worded, warnings)))


def _worded(warning: Message) -> str:
    return Caveat.of(str(warning), warning.finding) if warning.severity is Severity.CAVEAT else str(warning)


def warnings_with(**fields: Any) -> AbstractContextManager[None]:
    """Give all warnings of some work these fields of `Message`, such as their stage."""
    return set_to(_common_fields, (*_common_fields.get(), *fields.items()))


def recording_warnings() -> AbstractContextManager[list[Message]]:
    return collecting(_collectors)


@contextmanager
def holding_back() -> Iterator[list[Message]]:
    """For work that may be thrown away: its warnings are not logged, and reach only this list."""
    with set_to(_collectors, ()), set_to(_is_held_back, True), recording_warnings() as warnings:
        yield warnings


def report_all(messages: Iterable[Message]) -> None:
    """Those that were held back."""
    for message in messages:
        report(message, message.severity)


@contextmanager
def once_for_all_cases(count: int) -> Iterator[None]:
    """Of the warnings of some work, each is given once, with the cases that it holds for."""
    warnings: list[Message] = []
    try:
        with holding_back() as warnings:
            yield
    finally:
        report_all(over_cases(warnings, count))


@contextmanager
def collecting_warnings(scenario: str) -> Iterator[list[Message]]:
    """Mark all that is logged as this scenario's, and gather its warnings."""
    with set_to(current_scenario, scenario), recording_warnings() as warnings:
        yield warnings
