"""Forecasts of what the meters will show, and of the rentals to come, from the past alone."""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from operator import attrgetter

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Key
from revoletion.replay.interface import HOUR, Trip, Unit, YardView
from revoletion.replay.inventory import Inventory

_DAY = 24 * HOUR
_WEEKS, _DAYS = 3, 7  # that a forecast looks back on
_LOAD_ERROR_LEFT, _WEATHER_ERROR_LEFT = 0.85, 0.95  # after an hour
_RECENT_HOURS = 3
_BLIND_HOURS = 10  # after its return, in which a unit for rent is to be full while no day is known


class Forecaster:
    """Its rows are the meters, and then the power of each fleet that follows a rule."""

    def __init__(self, inventory: Inventory) -> None:
        self._day, self._dt = inventory.steps_a_day, inventory.axis.dt
        self.ruled = [own for own in inventory.depots if own.rule]
        meters = len(inventory.meters)
        self._past = np.zeros((inventory.axis.steps, meters + len(self.ruled)))
        self._by_week = [*(inventory.meters[own.flow] for own in inventory.loads), *range(meters, self._past.shape[1])]
        self._by_weather = [inventory.meters[own.flow] for own in inventory.generation]

    def note(self, step: int, values: list[float]) -> None:
        self._past[step] = values

    def ahead(self, step: int, count: int) -> Array:
        """From this step, which is known, on. The usual course is bent towards what is measured now."""
        past, day, offsets = self._past[: step + 1], self._day, np.arange(count)
        hours, days, weeks = offsets[:, None] * self._dt, min(step // day, _DAYS), min(step // (7 * day), _WEEKS)
        if not days:
            usual = np.tile(past[step], (count, 1))
            usual[:, self._by_weather] *= _LOAD_ERROR_LEFT**hours
            return usual.T
        earlier = past[step - days * day : step].reshape(days, day, -1)
        usual = np.sort(earlier, axis=0)[days // 2][offsets % day]  # the median, so that one outage leaves no trace
        if weeks:
            lags = step + offsets % (7 * day) - 7 * day * np.arange(1, weeks + 1)[:, None]
            usual[:, self._by_week] = past[lags][..., self._by_week].mean(axis=0)
        forecast = usual + (past[step] - usual[0]) * _LOAD_ERROR_LEFT**hours
        if self._by_weather:
            mean, recent = earlier[..., self._by_weather].mean(axis=0), np.arange(-round(_RECENT_HOURS / self._dt), 1)
            damping = mean.mean(axis=0) + 1e-9
            ratio = (past[step + recent][:, self._by_weather].sum(axis=0) + damping) / (
                mean[recent % day].sum(axis=0) + damping
            )
            forecast[1:, self._by_weather] = (mean[offsets % day] * (1 + (ratio - 1) * _WEATHER_ERROR_LEFT**hours))[1:]
        return forecast.clip(0).T


class PriceMemory:
    def __init__(self, inventory: Inventory) -> None:
        self._day = inventory.steps_a_day
        self._past: dict[Key, Array] = defaultdict(lambda: np.full(inventory.axis.steps, np.nan))

    def note(self, step: int, prices: Mapping[Key, Array]) -> None:
        for flow, own in prices.items():
            self._past[flow][step : step + len(own)] = own

    def usual(self, step: int, prices: Mapping[Key, Array]) -> dict[Key, Array] | None:
        """For the same steps as `prices`, the median of the last days and this one. None if they are just those."""
        day, usual = self._day, {}
        for flow, own in prices.items():
            first = step - min(step // day, _DAYS) * day
            days = [row for row in self._past[flow][first:step].reshape(-1, day) if not np.isnan(row).any()]
            days = [np.resize(row, len(own)) for row in days]
            flat = [np.full(len(own), np.median(own))] * (len(days) < 2)  # one day alone shows no habit
            usual[flow] = np.median([own, *days, *flat], axis=0) if days else flat[0]
        return None if all(np.array_equal(usual[flow], own) for flow, own in prices.items()) else usual


def expected_rentals(yard: YardView, now: int, end: int) -> dict[Unit, list[Trip]]:
    """Each unit's rentals until `end`. The n-th comes as early as it did on any of some like days.

    In the first week all days count as alike.
    """
    lags = [7 * _DAY * weeks for weeks in range(1, min(now // (7 * _DAY), _WEEKS + 1) + 1)]
    lags = lags or [_DAY * days for days in range(1, now // _DAY + 1)]
    leaving, samples = attrgetter("leaves"), []
    for lag in lags:
        first, stop = (bisect_left(yard.requests, time - lag, key=leaving) for time in (now, end))
        samples.append(yard.requests[first:stop])
    seen = [trip for own in samples for trip in own]
    if not seen and now < 7 * _DAY:
        return {
            unit: [Trip(max(unit.since + _BLIND_HOURS * HOUR, now + _BLIND_HOURS * HOUR // 3), end, 0.0, (), 0.0, 0.0)]
            for unit in yard.units
        }
    most = max(map(len, samples))
    times = [
        min(own[k].leaves + lag for own, lag in zip(samples, lags, strict=True) if k < len(own)) for k in range(most)
    ]
    energy = sum(trip.energy for trip in seen) / max(most * len(samples), 1)
    length = sum(trip.returns - trip.leaves for trip in seen) // max(len(seen), 1)
    free = [(now if unit.is_here else unit.since, -unit.level, unit.row) for unit in yard.units]
    heapq.heapify(free)
    trips: dict[Unit, list[Trip]] = {}
    for time in times:
        if free[0][0] <= time:
            row = heapq.heapreplace(free, (time + length, 0.0, free[0][2]))[2]
            trips.setdefault(yard.units[row], []).append(Trip(time, time + length, 0.0, (), energy, energy))
    return trips
