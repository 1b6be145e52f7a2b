"""Context variables that hold for a piece of work."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Value = TypeVar("Value")


@contextmanager
def set_to(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def collecting(collectors: ContextVar[tuple[list[Value], ...]]) -> Iterator[list[Value]]:
    """A new list among the collectors, beside those of the work around it."""
    collected: list[Value] = []
    with set_to(collectors, (*collectors.get(), collected)):
        yield collected
