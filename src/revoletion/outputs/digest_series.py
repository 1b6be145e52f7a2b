"""The parts of a digest that come from a result's time series. Powers are in kW and energies in kWh a year."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.time_axis import HOURS_PER_YEAR, Array
from revoletion.evaluation.results import ScenarioResult
from revoletion.model.buses import is_electric
from revoletion.outputs.buses import ELECTRICITY, NOISE, carrier_balances

_DURATION_SHARES = np.linspace(0, 1, 101) ** 2  # closer together near the peak

Digest = dict[str, Any]


def series_digest(result: ScenarioResult) -> Digest:
    carriers = carrier_balances(result)
    grids = [b.name for b in result.blocks if b.role == "grid" and any(map(is_electric, b.buses))]
    drawn, fed = (sum(result.timeseries[f"{grid}_flow_{way}"].to_numpy() for grid in grids) for way in ("out", "in"))
    electric = carriers.get(ELECTRICITY, {})
    no_users = {*grids, *(block.name for block in result.blocks if block.passes_on)}
    used = [np.maximum(-power, 0) for block, power in electric.items() if block not in no_users]
    return {
        "peak": float(np.max(drawn)) / 1e3 if grids else None,
        "energy": _energy(carriers),
        "duration": {
            "percent": listed(100 * _DURATION_SHARES, 2),
            "grid": _duration_curve(np.subtract(drawn, fed)) if grids else None,
            "use": _duration_curve(np.sum(used, axis=0)) if used else None,
        },
        "charging": _charging(result),
        "rentals": _rentals(result),
        "outage": _outage(result.timeseries),
        "bill": _bill(result),
        "prices": _prices(result),
    }


def no_series() -> Digest:
    duration: Digest = {"percent": [], "grid": None, "use": None}
    lists: Digest = {key: [] for key in ("energy", "charging", "rentals", "prices", "weeks", "chargers")}
    return {"peak": None, "duration": duration, "outage": None, "bill": {}, "duty_energies": {}} | lists


def listed(values: Array, decimals: int) -> list[Any]:
    """With None for NaN."""
    return np.ma.masked_invalid(values.round(decimals) + 0.0).tolist()


def kilo(power: Array) -> list[Any]:
    """To about four digits of the largest value."""
    largest = max(float(np.nanmax(np.abs(power))) / 1e3, 0.1)
    return listed(power / 1e3, 3 - math.floor(math.log10(largest)))


def _energy(carriers: Mapping[str, Mapping[str, Array]]) -> list[Digest]:
    def yearly(power: Array) -> float:
        return round(float(power[power > NOISE].sum()) / len(power) * HOURS_PER_YEAR / 1e3, 3)

    return [
        {"carrier": carrier, "block": block, "supplies": yearly(power), "takes": yearly(-power)}
        for carrier, blocks in carriers.items()
        for block, power in blocks.items()
    ]


def _duration_curve(power: Array) -> list[Any]:
    ranks = np.minimum((_DURATION_SHARES * len(power)).astype(int), len(power) - 1)
    return kilo(np.sort(power)[::-1][ranks])


def step_of(result: ScenarioResult) -> pd.Timedelta:
    index = pd.DatetimeIndex(result.timeseries.index)
    return (index if len(index) > 1 else index.append(index.shift(1))).diff()[1]


def _days_since(start: pd.Timestamp, times: pd.DatetimeIndex) -> np.ndarray:
    """Local calendar days."""
    return (times.tz_localize(None) - start.tz_localize(None).normalize()).days.to_numpy()


def _charging(result: ScenarioResult) -> list[Digest]:
    """Each fleet's mean net intake, with one row an hour of the local day and one column a day."""
    series = result.timeseries
    fleets = [b.name for b in result.blocks if b.role == "fleet" and b.parts and b.buses]
    start, hour = series.index[0], pd.Timedelta(hours=1)
    past_the_hour = pd.Timedelta(minutes=start.minute, seconds=start.second)
    step_edges = np.arange(len(series) + 1) * (step_of(result) / hour)
    hours = math.ceil(round(step_edges[-1] + past_the_hour / hour, 6))
    hour_edges = np.clip(np.arange(hours + 1) - past_the_hour / hour, 0, step_edges[-1])
    timestamps = pd.date_range(start - past_the_hour, periods=hours, freq=hour)
    day = _days_since(start, timestamps)
    cells, shape = timestamps.hour.to_numpy() * (day.max() + 1) + day, (24, day.max() + 1)
    covered = np.bincount(cells, np.diff(hour_edges), math.prod(shape))  # 2 h or none where the clock changes
    maps = []
    for fleet in fleets:
        power = (series[f"{fleet}_flow_in"] - series[f"{fleet}_flow_out"]).to_numpy()
        so_far = np.interp(hour_edges, step_edges, np.append(0, np.cumsum(power * np.diff(step_edges))))
        mean = np.bincount(cells, np.diff(so_far), len(covered)) / np.where(covered, covered, np.nan)
        maps.append({"fleet": fleet, "first_day": f"{start:%Y-%m-%d}", "power": kilo(mean.reshape(shape))})
    return maps


def _rentals(result: ScenarioResult) -> list[Digest]:
    """Requests by the local day on which they are made. Those of a look-ahead past the run's end do not count."""
    start, end = result.timeseries.index[0], result.timeseries.index[-1] + step_of(result)
    fleets = []
    for fleet, tables in result.rentals.items():
        requests = tables.processes[tables.processes["time_req"] < end]
        if len(requests):
            day = _days_since(start, pd.DatetimeIndex(requests["time_req"]))
            served = (requests["status"] == "success").to_numpy()
            fleets.append(
                {
                    "fleet": fleet,
                    "first_day": f"{start:%Y-%m-%d}",
                    "served": np.bincount(day[served], minlength=day.max() + 1).tolist(),
                    "failed": np.bincount(day[~served], minlength=day.max() + 1).tolist(),
                    "reasons": dict(Counter(requests["reason"][~served]).most_common()),
                }
            )
    return fleets


def _outage(series: pd.DataFrame) -> Digest | None:
    """Hours survived, by the local hour in which the outage begins."""
    if "outage_hours" not in series:
        return None
    hour = pd.DatetimeIndex(series.index).hour.to_numpy()
    outage: Digest = {"hour": np.unique(hour).tolist()}
    for name, column in (("with_fleet", "outage_hours"), ("without_fleet", "outage_hours_wocs")):
        hours = series[column].to_numpy()
        p10, median = np.transpose([np.percentile(hours[hour == begins], (10, 50)) for begins in outage["hour"]])
        outage[name] = {"p10": listed(p10, 2), "median": listed(median, 2)}
    return outage


def _bill(result: ScenarioResult) -> dict[str, dict[str, float]]:
    """What all connections are billed, by month and kind of charge."""
    months: dict[str, dict[str, float]] = {}
    if "bill" in result.tables:
        for month, kind, amount in result.tables["bill"][["month", "kind", "amount"]].to_numpy().tolist():
            own = months.setdefault(month, {})
            own[kind] = own.get(kind, 0) + amount
    return months


def _prices(result: ScenarioResult) -> list[Digest]:
    """Each buying price that changes, per kWh, with one row an hour of the local day and one column a month."""
    times = pd.DatetimeIndex(result.timeseries.index)
    hours = max(round(step_of(result) / pd.Timedelta(hours=1)), 1)  # a longer step counts for each of its hours
    times = times.repeat(hours) + pd.to_timedelta(np.tile(np.arange(hours), len(times)), unit="h")
    months, month = np.unique(times.year * 100 + times.month, return_inverse=True)
    cells, shape = times.hour.to_numpy() * len(months) + month, (24, len(months))
    counts = np.bincount(cells, minlength=math.prod(shape))
    maps = []
    for grid in (b for b in result.blocks if b.role == "grid" and result.summary[b.name, "size_g2s"] > 0):
        for market in grid.parts:
            price = result.prices[market, "buy"].to_numpy().repeat(hours) * 1e3
            if np.ptp(price) > 1e-9:
                mean = np.bincount(cells, price, len(counts)) / np.where(counts, counts, np.nan)
                maps.append(
                    {
                        "market": market if len(grid.parts) > 1 else grid.name,
                        "months": [f"{code // 100}-{code % 100:02}" for code in months.tolist()],
                        "price": listed(mean.reshape(shape), 4),
                    }
                )
    return maps
