"""Drawing requests from use cases that each have their own rate."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, TimeAxis
from revoletion.inputs.fleets.demand import RatedDemand, SavedDemand
from revoletion.inputs.fleets.mappers import local_days
from revoletion.inputs.fleets.rated_usecases import SUBFLEETS
from revoletion.inputs.fleets.usecases import LARGEST, FleetKind

Case = Mapping[Any, Any]  # a row of the table


def sample_rated(demand: RatedDemand, fleet: str, axis: TimeAxis, seed: int) -> pd.DataFrame:
    """Each use case and date has its own stream, so its requests depend on no other row and no other day."""
    days = local_days(axis)
    timeframes = demand.timeframes.loc[days].str.casefold()
    drawn = []
    for case in demand.usecases.to_dict("records"):
        key = int.from_bytes(hashlib.sha256(f"{seed}/{fleet}/{case['usecase']}".encode()).digest())
        for day in days[timeframes == case["timeframe"].casefold()]:
            stream = np.random.default_rng([key, day.toordinal()])
            count = stream.poisson(case["demand lambda"])
            given = {name: np.full(count, case[name], object) for name in ("usecase", "timeframe", SUBFLEETS)}
            drawn.append(given | draw(case, demand.kind, count, stream) | {"day": np.full(count, day.value)})
    if not drawn:
        return SavedDemand.empty(demand.kind, axis.zone).requests
    columns: dict[str, Any] = {name: np.concatenate([part[name] for part in drawn]) for name in drawn[0]}
    # Half a step on, the step that a time falls into is its nearest. An hour outside 0 to 24 is on another day.
    hours = pd.to_timedelta(np.clip(columns["hour"], -1e4, 1e4) + axis.dt / 2, "h")
    columns["time_req"] = (pd.DatetimeIndex(columns["day"].view("M8[ns]")) + hours).tz_localize(
        axis.start.tz, ambiguous=np.ones(len(hours), dtype=bool), nonexistent="shift_forward"
    )
    return SavedDemand.of(demand.kind, columns).requests


def draw(case: Case, kind: FleetKind, count: int, stream: np.random.Generator) -> dict[str, Array]:
    """Requests of one use case, in km, Wh and hours. `hour` counts from local midnight."""
    weights = case["time_req weight1"], case["time_req weight2"]
    is_first, normal = stream.random(count) * sum(weights) < weights[0], stream.standard_normal(count)
    peaks = [case[f"time_req mean{peak}"] + case[f"time_req std{peak}"] * normal for peak in (1, 2)]
    patience = np.full(count, case["patience value"])
    drawn = {"hour": np.where(is_first, peaks[0], peaks[1]), "patience": patience, "patience_rex": patience}
    if kind == "battery":
        drawn["energy_req"] = _energies(case, count, stream)
        drawn["hours_active"] = drawn["energy_req"] / case["power value"]
    else:
        drawn["distance"] = stream.lognormal(case["dist mu"], case["dist sigma"], count)
        drawn["energy_req"] = drawn["distance"] * case.get("consumption value", 0.0)
        drawn["hours_active"] = drawn["distance"] / case["speed value"]
    return drawn | {"hours_idle": _idle_hours(case, count, stream)}


def _energies(case: Case, count: int, stream: np.random.Generator) -> Array:
    if "energy mu" in case:
        return stream.lognormal(case["energy mu"], case["energy sigma"], count)
    return case["energy capacity"] * stream.beta(case["energy alpha"], case["energy beta"], count)


def _idle_hours(case: Case, count: int, stream: np.random.Generator) -> Array:
    """0 with the probability p0, and else a generalised gamma distribution."""
    if case["idle p0"] == 1 or not case["idle scale"]:
        return np.zeros(count)
    is_idle = stream.random(count) >= case["idle p0"]
    with np.errstate(over="ignore"):
        hours = case["idle scale"] * stream.gamma(case["idle a"], size=count) ** (1 / case["idle c"])
    return np.minimum(hours, LARGEST) * is_idle
