"""Telling the user that a long solve is getting on."""

import math
import time

from revoletion.common.warnings import logger

SECONDS_BETWEEN_LINES = 10.0


class Ticker:
    def __init__(self) -> None:
        self._start = self._last = time.monotonic()

    def tick(self, method: str, iteration: int, gap: float | None = None) -> None:
        now = time.monotonic()
        if now - self._last >= SECONDS_BETWEEN_LINES:
            self._last = now
            state = "" if gap is None or not math.isfinite(gap) else f", gap {gap:.1e}"
            logger.info(
                "Solving by %s: iteration %s%s after %.0f s", method, f"{iteration:,}", state, now - self._start
            )
