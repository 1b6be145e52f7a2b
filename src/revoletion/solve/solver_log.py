"""Passing a solver's own log on to ours, for `debugmode`."""

import logging

logger = logging.getLogger(__name__)


def log_solver_output(text: str) -> None:
    for line in text.splitlines():
        if line.strip():
            logger.debug("%s", line.rstrip())
