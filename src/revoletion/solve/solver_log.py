"""Passing a solver's own log on to ours, for `debugmode`."""

from revoletion.common.warnings import logger


def log_solver_output(text: str) -> None:
    for line in text.splitlines():
        if line.strip():
            logger.debug("%s", line.rstrip())
