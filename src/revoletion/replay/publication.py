"""Prices as a controller can know them: the tariff always, and other prices up to tomorrow's end from 13:00 on."""

from collections.abc import Mapping

import numpy as np

from revoletion.common.time_axis import Array, TimeAxis
from revoletion.economics.ledger import Key

PUBLISHED_AT = 13  # local hour


class Publication:
    def __init__(self, prices: Mapping[Key, Array], tariff: Mapping[Key, Array], axis: TimeAxis, day: int) -> None:
        """`day` is in steps."""
        self._prices, self._tariff, self._day = prices, tariff, day
        clock = axis.index.tz_localize(None).to_numpy()
        dates = clock.astype("datetime64[D]")
        is_out = clock - dates >= np.timedelta64(PUBLISHED_AT, "h")
        self._known_until = np.searchsorted(dates, dates + is_out.astype("timedelta64[D]"), "right")

    def at(self, step: int, stop: int) -> dict[Key, Array]:
        """From `step` up to `stop`. Where a price is not out yet, that of the last known day stands in for it."""
        steps, known = np.arange(step, stop), self._known_until[step]
        stand_ins = np.maximum(np.where(steps < known, steps, known - self._day + (steps - known) % self._day), 0)
        prices = {flow: own[stand_ins] for flow, own in self._prices.items()}
        return prices | {flow: prices.get(flow, 0) + own[step:stop] for flow, own in self._tariff.items()}
