"""Small scenarios from Python values, written as real files and run through the public API.

    result = solve(tmp_path, {"sim_duration": "4h"}, grid=grid(opex_spec_g2s=[1e-4, 3e-4]), dem=demand(1000))
    result.summary["scenario", "opex_sim"]

A block is a dict of its keys. A list or an array is a time series with one value a step, repeated to the run's end.
The run starts on Monday, 6 May 2024, in Munich and lasts 24 steps of 1 h; the project lasts one year at no interest.
"""

import csv
import itertools
import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from revoletion import load_scenarios, solve_scenario

NAME = "case"
FRAME = {
    "starttime": "2024-05-06",
    "timestep": "1h",
    "sim_duration": "24h",
    "prj_duration": 1,
    "wacc": 0,
    "latitude": 48.1,
    "longitude": 11.6,
    "timezone": "Europe/Berlin",
    "country": "DE",
}


@dataclass(frozen=True)
class Trip:
    """Times are in hours from the start. The energy, in Wh, is spread evenly; `plug` holds throughout the trip."""

    leaves: float
    returns: float
    energy: float = 0
    km: float = 0
    plug: str = ""  # "ac", "dc" or "acdc": the external chargers within reach


def rolling(seen, kept, **keys):
    """Scenario keys for strategy rh, in hours."""
    return {"strategy": "rh", "len_ph": seen, "len_ch": kept} | keys


def core(size=1e6, **keys):
    return {"size_acdc_existing": size, "size_dcac_existing": size} | keys


def demand(load, **keys):
    return {"class": "FixedDemand", "load_profile": load} | keys


def grid(size=1e6, **keys):
    """It buys up to `size` and sells nothing. `markets={name: {key: value}}` makes a markets file."""
    return {"class": "GridConnection", "size_g2s_existing": size} | keys


def pv(size, power_spec, **keys):
    """On AC unless told otherwise. `temp_air` and `wind_speed` become further columns of its file."""
    weather = {"power_spec": power_spec} | {key: keys.pop(key) for key in ("temp_air", "wind_speed") if key in keys}
    return {
        "class": "PVSource",
        "size_existing": size,
        "system": "ac",
        "data_source": "file",
        "weather": weather,
    } | keys


def wind(size, power_spec, **keys):
    return {"class": "WindSource", "size_existing": size, "data_source": "file", "filename": power_spec} | keys


def source(size, **keys):
    return {"class": "ControllableSource", "size_existing": size} | keys


def battery(size, **keys):
    """On AC and empty, at 1 C, unless told otherwise."""
    own = {"size_existing": size, "system": "ac", "soc_init": 0, "crate_chg": 1, "crate_dis": 1}
    return {"class": "StationaryEnergyStorage"} | own | keys


def store(size, system, **keys):
    own = {"size_existing": size, "system": system, "soc_init": 0, "crate_chg": 1, "crate_dis": 1}
    return {"class": "CarrierStorage"} | own | keys


def converter(size, inputs, outputs, **keys):
    return {"class": "Converter", "size_existing": size, "inputs": inputs, "outputs": outputs} | keys


def vehicles(*units, **keys):
    """Each argument is one vehicle's list of trips. They hold 10 kWh, start empty and charge with 2 kW."""
    own = {"num": len(units), "data_source": "log", "size_existing": 10_000, "soc_init": 0, "pwr_chg": 2000}
    return {"class": "VehicleCommoditySystem", "trips": units} | own | keys


def packs(*units, **keys):
    return vehicles(*units, **keys) | {"class": "BatteryCommoditySystem"}


def diesels(*units, **keys):
    return {"class": "ICEVSystem", "trips": units, "num": len(units), "data_source": "log"} | keys


def write(folder, scenario=None, /, **blocks):
    """The path of a new scenario file, in a new folder within `folder`. Files put into `folder` need a full path."""
    scenario = FRAME | (scenario or {})
    files = _Files(Path(tempfile.mkdtemp(dir=folder)), scenario)
    classes = {name: keys["class"] for name, keys in blocks.items() if "class" in keys}
    rows = [("block", "key", NAME)]
    for name, keys in {"scenario": {"blocks": str(classes)} | scenario, **blocks}.items():
        rows += [(name, key, text) for key, text in files.cells(name, keys).items()]
    return files.folder / files.table(rows, "scenarios")


def load(folder, scenario=None, /, **blocks):
    return load_scenarios(write(folder, scenario, **blocks))[NAME]


def solve(folder, scenario=None, /, *, solver="highs", check=True, every_caveat=False, **blocks):
    """Integer problems are solved to the optimum. The two caveats that any run of a day has are left out."""
    result = solve_scenario(load(folder, scenario, **blocks), solver, mip_gap=0, check=check)
    usual = () if every_caveat else ("The yearly figures rest on", "The run is no whole number of weeks")
    return replace(result, warnings=tuple(text for text in result.warnings if not text.startswith(usual)))


class _Files:
    def __init__(self, folder, scenario):
        self.folder, self._scenario, self._count = folder, scenario, itertools.count()

    @property
    def _times(self):
        """The run's steps, and two days more for horizons that are not cut."""
        start = pd.Timestamp(self._scenario["starttime"], tz=self._scenario["timezone"])
        end = start + pd.Timedelta(self._scenario["sim_duration"] or FRAME["sim_duration"]) + pd.Timedelta(days=2)
        return pd.date_range(start, end, freq=pd.Timedelta(self._scenario["timestep"]), inclusive="left")

    def table(self, rows, stem=None):
        name = f"{stem or f'file{next(self._count)}'}.csv"
        with (self.folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return name

    def cells(self, name, keys):
        keys = {key: value for key, value in keys.items() if key != "class"}
        if weather := keys.pop("weather", None):
            keys.setdefault("filename", self._series(weather))
        if isinstance(keys.get("markets"), dict) and (markets := keys.pop("markets")):
            keys.setdefault("filename_markets", self._markets(markets))
        if (units := keys.pop("trips", None)) is not None and "filename" not in keys:
            as_trips = keys["data_source"] == "trips"
            keys["filename"] = self._trips(name, units) if as_trips else self._log(name, units, keys)
        return {key: self._text(value) for key, value in keys.items()}

    def _text(self, value):
        if isinstance(value, dict):
            return str({key: self._text(part) for key, part in value.items()})
        return self._series({"value": value}) if isinstance(value, list | np.ndarray) else str(value)

    def _series(self, columns):
        times = self._times
        values = [np.resize(np.asarray(column, float), len(times)).tolist() for column in columns.values()]
        return self.table([("time", *columns), *zip(times, *values, strict=True)])

    def _markets(self, markets):
        keys = dict.fromkeys(key for market in markets.values() for key in market)
        rows = [(key, *(self._text(market.get(key)) for market in markets.values())) for key in keys]
        return self.table([("parameter", *markets), *rows])

    def _trips(self, fleet, units):
        start, hour = self._times[0], pd.Timedelta(hours=1)
        rows = [
            (f"{fleet}{unit}", start + trip.leaves * hour, start + trip.returns * hour, trip.km, trip.energy)
            for unit, trips in enumerate(units)
            for trip in trips
        ]
        return self.table([("vehicle", "departure", "arrival", "distance", "energy"), *rows])

    def _log(self, fleet, units, keys):
        times = self._times
        dt = (times[1] - times[0]) / pd.Timedelta(hours=1)
        full = keys.get("size_existing", 0) * math.sqrt(keys.get("eff_storage_roundtrip", 1))
        columns = {("time", "time"): times}
        for unit, trips in enumerate(units):
            log = {key: np.full(len(times), key == "atbase") for key in ("atbase", "atac", "atdc")}
            log |= {key: np.zeros(len(times)) for key in ("dsoc", "consumption", "tour_dist")}
            for trip in trips:
                away = slice(round(trip.leaves / dt), round(trip.returns / dt))
                log["atbase"][away], log["atac"][away], log["atdc"][away] = False, "ac" in trip.plug, "dc" in trip.plug
                log["consumption"][away] = trip.energy / (trip.returns - trip.leaves)
                log["dsoc"][away.start], log["tour_dist"][away.start] = trip.energy / full if full else 0, trip.km
            columns |= {(f"{fleet}{unit}", key): values.tolist() for key, values in log.items()}
        return self.table([*zip(*columns, strict=True), *zip(*columns.values(), strict=True)])
