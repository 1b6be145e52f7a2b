"""Write the benchmark's project: make_data.py FOLDER [SCENARIO ...]

PV and wind follow the example's weather year. Load, prices and trips are drawn here, from a fixed seed. The
largest logs are written only for a scenario that is named.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from site_definition import EXAMPLES, SCENARIOS, START, VEHICLE_WH, ZONE

from revoletion.inputs.weather import DEFAULT_TURBINE, wind_power_spec

EXAMPLE = Path(__file__).parents[1] / "input"
STEPS_A_DAY = 96
OLD_CLASSES = {"ElectricFleet": "VehicleCommoditySystem", "Battery": "StationaryEnergyStorage"}

USE_CASES = """,day,day,day,day,day,day,day,day,day,day,day,day,day,day
,rel_prob,dep1_magnitude,dep1_time_mean,dep1_time_std,dep2_magnitude,dep2_time_mean,dep2_time_std,\
dist_mean,dist_std,idle_mean,idle_std,patience,consumption,speed_avg
tour,1,0.6,8,1.5,0.4,14,2,70,25,2,1,1,200,30
"""
LOGS = {"log_50d": (10, 50), "log_year": (10, 360), "log_depot": (100, 50), "log_depot_year": (100, 360)}  # units, days
LARGE_LOGS = {"log_500": (500, 360)}  # only on request
VANS = (100, 300, 1000)
TARIFF = """charge,price,unit,months,days,hours
night,0.02,kWh,,,20-8
day,0.06,kWh,,,8-20
demand,12,kW/month,,,
peak demand,8,kW/month,Jun-Sep,Mon-Fri,16-21
meter,100,month,,,
"""
MAPPER = "fleet,months,weekdays,timeframe,demand_mean,demand_std\nall,all,all,day,100,15\n"


def drifting(rng, length, memory):
    """Noise of deviation 1 that stays alike for about `memory` steps."""
    drift = pd.Series(rng.normal(size=length)).ewm(span=memory, adjust=False).mean().to_numpy()
    return drift / drift.std()


def write_series(folder, rng):
    weather = pd.read_csv(EXAMPLE / "PVSource" / "roof.csv")
    hours = pd.DatetimeIndex(pd.to_datetime(weather["time"], utc=True)).tz_convert(ZONE)
    wind = wind_power_spec(weather["wind_speed"].to_numpy(), 50, DEFAULT_TURBINE)
    two_peaks = 25 * np.cos((hours.hour.to_numpy() - 7.5) * np.pi / 6)
    exchange = 120 + two_peaks - 110 * weather["power_spec"] - 70 * wind + 25 * drifting(rng, len(hours), 36)
    exchange = (exchange + rng.normal(0, 6, len(hours))).to_numpy() * 1e-6  # EUR/Wh
    quarters = pd.date_range(hours[0], periods=4 * len(hours), freq="15min")
    working = (quarters.day_of_week < 5) & (quarters.hour >= 6) & (quarters.hour < 18)
    load = np.where(working, 20_000, 5_000) * np.exp(0.2 * drifting(rng, len(quarters), 8))
    files = {
        "pv": (hours, "power_spec", weather["power_spec"].to_numpy()),
        "wind": (hours, "power_spec", wind.round(5)),
        "buy": (hours, "cost", (exchange + 150e-6).round(9)),
        "sell": (hours, "cost", (5e-6 - exchange).round(9)),
        "load": (quarters, "power", load.round()),
    }
    for name, (times, column, values) in files.items():
        pd.DataFrame({"time": times, column: values}).to_csv(folder / f"{name}.csv", index=False)


def write_log(path, rng, units, days):
    """On four days of five a vehicle leaves between 6:00 and 11:00, for 4 to 10 hours and up to 60 % of its battery."""
    times = pd.date_range(pd.Timestamp(START, tz=ZONE), periods=days * STEPS_A_DAY, freq="15min")
    quarter = np.arange(STEPS_A_DAY)
    columns = {("time", "time"): times}
    for unit in range(units):
        leaves, lasts = rng.integers(24, 44, (days, 1)), rng.integers(16, 40, (days, 1))
        share = rng.uniform(0.1, 0.6, (days, 1)) * (rng.random((days, 1)) < 0.8)
        away, first = (quarter >= leaves) & (quarter < leaves + lasts) & (share > 0), quarter == leaves
        log = {
            "atbase": ~away,
            "dsoc": (first * share * 1.03).round(4),
            "consumption": (away * share * VEHICLE_WH * 4 / lasts).round(),
            "atac": np.zeros_like(away),
            "atdc": np.zeros_like(away),
            "tour_dist": (first * share * VEHICLE_WH / 200).round(1),
        }
        columns |= {(f"bev{unit}", key): values.ravel() for key, values in log.items()}
    pd.DataFrame(columns).to_csv(path, index=False)


def write_duties(path, rng, count):
    """Each day a van leaves between 6:00 and 9:00, for 7 to 10 hours and 100 to 200 km."""
    leaves = rng.integers(24, 36, count)
    quarters = {"departure": leaves, "arrival": leaves + rng.integers(28, 40, count)}
    times = {name: [f"{quarter // 4:02}:{quarter % 4 * 15:02}" for quarter in own] for name, own in quarters.items()}
    pd.DataFrame(times | {"distance": rng.integers(100, 200, count)}).to_csv(path, index=False)


def write_scenarios(path):
    columns = {
        name: {(block, key): str(value) for block, keys in blocks.items() for key, value in keys.items()}
        for name, blocks in SCENARIOS.items()
    }
    pd.DataFrame(columns).rename_axis(["block", "key"]).to_csv(path)


def example_column(file, scenario):
    """In the long form, which a baseline of any release reads."""
    table = pd.read_csv(EXAMPLE / "scenarios" / file, index_col=[0, 1], dtype=str)
    cells = table[scenario].fillna(table["(all)"]).dropna()
    classes = {block: OLD_CLASSES.get(name, name) for block, name in cells.xs("class", level=1).items()}
    cells = cells.drop("class", level=1)
    cells["scenario", "blocks"] = str(classes)
    return cells


def write_example(path):
    depot, buses = example_column("example.csv", "pv_battery"), example_column("example_bus.csv", "electric")
    depot["battery", "size_max"] = "1000 kWh"
    columns = {name: dict(buses if name.startswith("bus") else depot) | changes for name, changes in EXAMPLES.items()}
    pd.DataFrame(columns).rename_axis(["block", "key"]).to_csv(path)


def main(folder, scenarios):
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    write_series(folder, rng)
    for name, (units, days) in LOGS.items():
        write_log(folder / f"{name}.csv", rng, units, days)
    for count in VANS:
        write_duties(folder / f"duties_{count}.csv", rng, count)
    for name in LARGE_LOGS.keys() & {SCENARIOS[name]["bev"]["filename"] for name in scenarios if name in SCENARIOS}:
        write_log(folder / f"{name}.csv", rng, *LARGE_LOGS[name])
    write_scenarios(folder / "scenarios.csv")
    write_example(folder / "example.csv")
    (folder / "tariff.csv").write_text(TARIFF)
    (folder / "tours.csv").write_text(USE_CASES)
    (folder / "mapper.csv").write_text(MAPPER)
    (folder / "settings.csv").write_text("key,value\nsave_plots,False\nsave_system_graph,False\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
