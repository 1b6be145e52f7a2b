"""Drawing a fleet's rental requests from its use cases."""

import hashlib

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_REQUESTS
from revoletion.common.time_axis import Array, Indices, TimeAxis
from revoletion.inputs.fleets.demand import Demand, RatedDemand, SavedDemand, UseCaseDemand
from revoletion.inputs.fleets.mappers import local_days
from revoletion.mobility.rentals.rated_sampling import sample_rated

NANOSECONDS_PER_HOUR = 3.6e12


def requests_on_axis(demand: Demand, fleet: str, axis: TimeAxis, seed: int) -> pd.DataFrame:
    """The requests that fall into the time axis, in order of time, each moved to the start of its step."""
    if isinstance(demand, SavedDemand):
        requests = demand.requests
    elif isinstance(demand, RatedDemand):
        requests = sample_rated(demand, fleet, axis, seed)
    else:
        requests = _sample(demand, fleet, axis, seed)
    steps = steps_of(requests["time_req"], axis)
    inside = np.flatnonzero((steps >= 0) & (steps < axis.steps))
    order = inside[np.argsort(steps[inside], kind="stable")]
    return requests.iloc[order].reset_index(drop=True).assign(time_req=axis.index[steps[order]])


def steps_of(times: pd.Series, axis: TimeAxis) -> Indices:
    return (pd.DatetimeIndex(times).as_unit("ns").asi8 - axis.start.value) // axis.step.value


def lognormal(mean: Array, std: Array, normal: Array) -> Array:
    """Turn standard normal draws into lognormal ones with this mean and deviation. A mean of 0 gives 0."""
    spread = np.divide(std, mean, out=np.zeros_like(normal), where=mean > 0)
    variance = np.log1p(np.minimum(spread, 1e100) ** 2)
    return mean * np.exp(np.sqrt(variance) * normal - variance / 2)


def _sample(demand: UseCaseDemand, fleet: str, axis: TimeAxis, seed: int) -> pd.DataFrame:
    days = demand.days.loc[local_days(axis)]
    streams = _daily_streams(seed, fleet, pd.DatetimeIndex(days.index))
    counts = _daily_counts(days, streams, fleet)
    pick, peak = np.hstack([stream.random((2, count)) for stream, count in zip(streams, counts, strict=True)])
    normals = np.hstack([stream.standard_normal((3, count)) for stream, count in zip(streams, counts, strict=True)])
    time_draw, idle_draw, amount_draw = normals

    chosen = demand.usecases.iloc[_pick_usecases(demand.usecases, days["timeframe"].to_numpy(), counts, pick)]
    case = {name: chosen[name].to_numpy() for name in chosen.columns}
    hour = np.where(
        peak * (case["dep1_magnitude"] + case["dep2_magnitude"]) < case["dep1_magnitude"],
        case["dep1_time_mean"] + case["dep1_time_std"] * time_draw,
        case["dep2_time_mean"] + case["dep2_time_std"] * time_draw,
    )
    if demand.kind == "battery":
        energy = lognormal(case["energy_mean"], case["energy_std"], amount_draw)
        amounts = {"energy_req": energy, "hours_active": energy / case["power_avg"]}
    else:
        distance = lognormal(case["dist_mean"], case["dist_std"], amount_draw)
        amounts = {"distance": distance, "hours_active": distance / case["speed_avg"]}
        if demand.kind == "vehicle":
            amounts |= {"energy_req": distance * case["consumption"], "patience_rex": case["patience_rex"]}
    columns = {
        "timeframe": case["timeframe"],
        "usecase": case["usecase"],
        "time_req": _times(pd.DatetimeIndex(days.index).repeat(counts), hour, axis),
        "hours_idle": lognormal(case["idle_mean"], case["idle_std"], idle_draw),
        "patience": case["patience"],
    }
    return SavedDemand.of(demand.kind, columns | amounts).requests


def _daily_streams(seed: int, fleet: str, days: pd.DatetimeIndex) -> list[np.random.Generator]:
    """One stream a date, so that a day's requests do not depend on which other days are simulated."""
    key = int.from_bytes(hashlib.sha256(f"{seed}/{fleet}".encode()).digest())
    return [np.random.default_rng([key, day.toordinal()]) for day in days]


def _daily_counts(days: pd.DataFrame, streams: list[np.random.Generator], fleet: str) -> Indices:
    draws = np.array([stream.standard_normal() for stream in streams])
    counts = np.floor(lognormal(days["demand_mean"].to_numpy(), days["demand_std"].to_numpy(), draws) + 0.5)
    if counts.sum() > MAX_REQUESTS:
        raise InputError(
            f"fleet {fleet!r} drew {counts.sum():,.0f} requests, more than the {MAX_REQUESTS:,} that can be simulated; "
            "lower demand_mean or demand_std in the mapper"
        )
    return counts.astype(np.int64)


def _pick_usecases(usecases: pd.DataFrame, timeframes: np.ndarray, counts: Indices, uniform: Array) -> Indices:
    """For each request, a row of `usecases` from its day's timeframe, weighted by `rel_prob`."""
    picked = np.zeros(len(uniform), dtype=np.int64)
    for timeframe in set(timeframes[counts > 0]):
        rows = np.flatnonzero(usecases["timeframe"] == timeframe)
        weights = usecases["rel_prob"].to_numpy()[rows].cumsum()
        requests = np.repeat(timeframes == timeframe, counts)
        picked[requests] = rows[np.searchsorted(weights / weights[-1], uniform[requests], side="right")]
    return picked


def _times(days: pd.DatetimeIndex, hour: Array, axis: TimeAxis) -> pd.DatetimeIndex:
    """Wall-clock hours as instants. Hours past either end of a day wrap round, so each day keeps its count."""
    hour = (hour + axis.dt / 2) % 24  # half a step on, the step that a time falls into is its nearest
    wall_clock = days.as_unit("ns") + np.round(hour * NANOSECONDS_PER_HOUR).astype("timedelta64[ns]")
    return wall_clock.tz_localize(axis.start.tz, ambiguous=np.ones(len(days), dtype=bool), nonexistent="shift_forward")
