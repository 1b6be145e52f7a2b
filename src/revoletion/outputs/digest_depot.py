"""The depot's picture in a digest: each fleet's hardest week, its chargers over the day, and the duties' energies."""

from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, Mask
from revoletion.evaluation.results import BlockInfo, ScenarioResult
from revoletion.outputs.buses import NOISE
from revoletion.outputs.digest_series import Digest, kilo, listed, step_of

_MOST_UNITS = 60
_MOST_POINTS = 336  # of a unit's SOC in the week
_IDLE = 1  # W
_FLOWS = {"charging": ("in",), "external": ("ext_ac", "ext_dc"), "feeding": ("out",)}
_HOUR, _WEEK = pd.Timedelta(hours=1), pd.Timedelta(days=7)
_SEASONS = {"winter": (12, 1, 2), "spring and autumn": (3, 4, 5, 9, 10, 11), "summer": (6, 7, 8)}  # in the north


def depot_digest(result: ScenarioResult) -> Digest:
    fleets = [block for block in result.blocks if block.role == "fleet" and block.parts]
    duties = result.tables.get("duties")
    with_duties = set() if duties is None else set(duties["fleet"])
    drawn = [fleet for fleet in fleets if fleet.buses or fleet.name in with_duties]
    week = _hardest_week(result, fleets) if drawn else slice(0)
    return {
        "weeks": [_week(result, fleet, week, duties if fleet.name in with_duties else None) for fleet in drawn],
        "chargers": [_chargers(result, fleet) for fleet in fleets if fleet.buses],
        "duty_energies": {} if duties is None else _duty_energies(result, duties),
    }


def _driving(series: pd.DataFrame, owner: str) -> Array:
    """W that leave the battery in the steps in which nothing is fed to the site."""
    drawn, fed = (series[f"{owner}_flow_{way}"].to_numpy() for way in ("bat_out", "out"))
    return np.where(fed > NOISE, 0, drawn)


def _hardest_week(result: ScenarioResult, fleets: list[BlockInfo]) -> slice:
    """The seven days from a midnight with the most driving energy; without electric units, with the most km."""
    series, step = result.timeseries, step_of(result)
    times = pd.DatetimeIndex(series.index)
    work: Array = np.zeros(len(times))
    for unit in (unit for fleet in fleets if fleet.buses for unit in fleet.parts):
        work += _driving(series, unit)
    if not work.any() and (duties := result.tables.get("duties")) is not None:
        steps = np.clip(times.searchsorted(pd.DatetimeIndex(duties["departure"]), side="right") - 1, 0, None)
        work = np.bincount(steps, duties["distance"], len(times)).astype(float)
    length = min(max(round(_WEEK / step), 1), len(times))
    starts = np.flatnonzero(np.diff(times.day_of_year.to_numpy(), prepend=0))
    starts = starts[starts + length <= len(times)]
    so_far = np.append(0, np.cumsum(work))
    first = int(starts[np.argmax((so_far[starts + length] - so_far[starts]).round())])
    return slice(first, first + length)


def _stretches(active: Mask, dt: float) -> list[list[float]]:
    """The hours at which each run of active steps begins and ends."""
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False))
    return listed(np.multiply(edges, dt).reshape(-1, 2), 2)


def _week(result: ScenarioResult, fleet: BlockInfo, week: slice, duties: pd.DataFrame | None) -> Digest:
    """Times are hours from the week's start. A fleet without duties is away while it uses energy."""
    series, dt = result.timeseries.iloc[week], step_of(result) / _HOUR
    start, hours, stride = series.index[0], len(series) * dt, -(-len(series) // _MOST_POINTS)
    units = []
    for unit in fleet.parts[:_MOST_UNITS]:
        own: dict[str, Any] = {"name": unit} | {key: [] for key in (*_FLOWS, "soc")}
        if fleet.buses:
            for activity, ways in _FLOWS.items():
                own[activity] = _stretches(
                    series[[f"{unit}_flow_{way}" for way in ways]].sum(axis=1).to_numpy() > _IDLE, dt
                )
            own["soc"] = listed(100 * series[f"{unit}_soc"].to_numpy()[::stride], 0)
        if duties is None:
            own["driving"] = _stretches(_driving(series, unit) > _IDLE, dt)
        else:
            driven = duties[duties["unit"] == unit]
            spans = np.column_stack([(driven[end] - start) / _HOUR for end in ("departure", "arrival")]).clip(0, hours)
            own["driving"] = listed(spans[spans[:, 1] > spans[:, 0]], 2)
        units.append(own)
    midnights = np.flatnonzero(np.diff(pd.DatetimeIndex(series.index).day_of_year.to_numpy(), prepend=0))
    days = [[step * dt, f"{series.index[step]:%Y-%m-%d}"] for step in midnights.tolist()]
    return {"fleet": fleet.name, "hours": hours, "days": days, "soc_step": stride * dt, "units": units}


def _chargers(result: ScenarioResult, fleet: BlockInfo) -> Digest:
    """How many are busy, by the local time of day at which a step begins."""
    times = pd.DatetimeIndex(result.timeseries.index)
    by_time = result.timeseries[f"{fleet.name}_chargers_in_use"].groupby(times.hour + times.minute / 60)
    mean, most = by_time.mean(), by_time.max()
    figures = {"hour": mean.index.to_numpy(), "mean": mean.to_numpy(), "most": most.to_numpy()}
    return {"fleet": fleet.name} | {name: listed(values, 2) for name, values in figures.items()}


def _duty_energies(result: ScenarioResult, duties: pd.DataFrame) -> dict[str, list[float]]:
    """By season, the kWh that 0, 1, ... 100 % of the duties exceed. Those without an energy are left out."""
    known = duties[duties["energy"] > 0]
    shift = 6 * (result.summary["scenario", "latitude"] < 0)
    months = (pd.DatetimeIndex(known["departure"]).month.to_numpy() - 1 + shift) % 12 + 1
    seasons = {season: known["energy"].to_numpy(float)[np.isin(months, own)] for season, own in _SEASONS.items()}
    return {
        season: kilo(np.percentile(energies, np.arange(100, -1, -1), method="nearest"))
        for season, energies in seasons.items()
        if len(energies)
    }
