"""Letting Ctrl-C through HiGHS, which stops at an exception in a callback but may report it as a failed solve."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def passing_on_interrupts() -> Iterator[None]:
    """What a signal's handler raises meanwhile is raised again at the end."""
    is_main = threading.current_thread() is threading.main_thread()  # no other may set a handler
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    handlers: dict[int, Any] = {number: handler for number in numbers if callable(handler := signal.getsignal(number))}
    raised: list[BaseException] = []

    def noting(number: int, frame: Any) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as interrupt:
            raised.append(interrupt)
            raise

    try:
        for number in handlers:
            signal.signal(number, noting)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if raised:
        raise raised[0]
