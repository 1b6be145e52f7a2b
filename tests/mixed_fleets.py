"""Fleets with sub-fleets and their files, in the words of the original's release 1.7, for use with `sites`."""

import csv
import tempfile
from pathlib import Path

import pandas as pd

START = pd.Timestamp("2024-05-06", tz="Europe/Berlin")
TAXI = {
    "demand lambda": 10,
    **{"time_req weight1": 0.3, "time_req mean1": 8, "time_req std1": 1.5},
    **{"time_req weight2": 0.7, "time_req mean2": 13, "time_req std2": 1.5},
    **{"idle p0": 0.5, "idle a": 7.5, "idle c": 0.2, "idle scale": 1.6e-5},
    "patience value": 1,
    **{"dist mu": 1.834, "dist sigma": 0.474, "consumption value": 250, "speed value": 28},
    "subfleets list": "['bev', 'icev']",
}
LAMP = {key: value for key, value in TAXI.items() if key.startswith(("demand", "time_req", "patience"))} | {
    **{"energy alpha": 4, "energy beta": 1.2, "energy capacity": 3600, "power value": 420},
    **{"idle p0": 0.2, "idle a": 8, "idle c": 0.2, "idle scale": 1e-5},
}
BY_WEEKDAY = """def map_timeframes(days, fleet):
    days["timeframe"] = ["weekend" if day > 4 else "weekday" for day in days.index.day_of_week]
    return days["timeframe"]
"""


def fleet(filename, *names, source="demand", **keys):
    return {"class": "Fleet", "subfleets": str(list(names)), "data_source": source, "filename": filename} | keys


def ev(num=1, **keys):
    """They hold 10 kWh, start full and charge with 2 kW, which the rental simulation counts on in full."""
    own = {"size_storage_preexisting": 10_000, "soc_init": 1, "pwr_chg_max": 2000, "factor_pwr_des": 1}
    return {"type_unit": "ev", "num": num} | own | keys


def mb(num=1, **keys):
    return ev(num, **keys) | {"type_unit": "mb"}


def icev(num=1, **keys):
    return {"type_unit": "icev", "num": num} | keys


def at(hours):
    return START + pd.Timedelta(hours=hours)


def written(folder, rows, suffix=".csv"):
    """The full path of a new file with these rows, or with this text."""
    with tempfile.NamedTemporaryFile("w", suffix=suffix, dir=folder, delete=False, newline="") as file:
        file.write(rows) if isinstance(rows, str) else csv.writer(file).writerows(rows)
    return str(Path(file.name))


def ask(hour, hours=1, energy=0, km=10, patience=0, only=None):
    """A request. With `km` None it is one for batteries."""
    durations = {"active": hours, "idle": 0, "patience": patience}
    own = {"usecase": "job", "timeframe": "day", "time_req": at(hour), "energy_req": energy}
    own |= {f"dtime_{name}": pd.Timedelta(hours=value) for name, value in durations.items()}
    return own if km is None else own | {"distance": km, "subfleets": only}


def requests(folder, *asked):
    return written(folder, pd.DataFrame(asked).to_csv())


def usecase_rows(cases):
    """The rows of a use-case table, from {(use case, timeframe): {"variable parameter": value}}."""
    columns = list(next(iter(cases.values())))
    header = [["", "", *(name.split()[part] for name in columns)] for part in (0, 1)]
    return header + [[*names, *(case[name] for name in columns)] for names, case in cases.items()]


def log_frame(hours=24, **units):
    """Each unit is {column: {hour: value}}. In the other hours it is at base."""
    columns = {
        (unit, key): [
            values.get(hour, key == "atbase" if key.startswith(("at", "rex")) else 0) for hour in range(hours)
        ]
        for unit, own in units.items()
        for key, values in own.items()
    }
    return pd.DataFrame(columns, index=pd.DatetimeIndex([at(hour) for hour in range(hours)], name="time"))


def away(hour, energy=0, km=0):
    """The columns of a unit that is away for one hour."""
    return {"atbase": {hour: False}, "consumption": {hour: energy}, "dist": {hour: km}}


def log(folder, **units):
    return written(folder, log_frame(**units).to_csv())
