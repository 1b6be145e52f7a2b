"""Time reading a GTFS feed and assigning its duties, and count how often the heuristic needs a vehicle too many.

    python benchmarks/duties.py time FEED DATE LATITUDE LONGITUDE [--days 91 182 365] [--set KEY=VALUE ...]
    python benchmarks/duties.py quality [--cases 500] [--duties 12]

`time` repeats the week of DATE, with the depot at the coordinates. Each length runs in a process of its own, and
ends with the fleet's log, before any solve. Needs Linux or macOS.
"""

import argparse
import csv
import multiprocessing
import resource
import runpy
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

MOST_SECONDS, MOST_MB = 30, 1000  # for a year
BUS = {"size_existing": "450 kWh", "pwr_chg": "150 kW", "consumption": "1.3 kWh/km", "soc_reserve": 0.1}
BUS |= {"turnaround": "10 min", "num": "opt"}


def load(folder: Path, frame: dict, bus: dict) -> object:
    from revoletion import load_scenarios

    blocks = {"grid": "GridConnection", "bus": "VehicleCommoditySystem"}
    rows = {
        "scenario": {"timestep": "15min", "prj_duration": 10, "wacc": 0.05, "blocks": blocks} | frame,
        "grid": {"size_g2s_existing": "100 MW", "opex_spec_g2s": "0.2 /kWh"},
        "bus": bus,
    }
    with (folder / "depot.csv").open("w", newline="", encoding="utf-8") as file:
        cells = ((block, key, value) for block, keys in rows.items() for key, value in keys.items())
        csv.writer(file).writerows([("block", "key", "depot"), *cells])
    return load_scenarios(folder / "depot.csv")["depot"].blocks[-1].movements


def timed(arguments: argparse.Namespace, days: int) -> tuple[int, int, int, float, float]:
    frame = {"starttime": arguments.date, "sim_duration": days}
    frame |= {"latitude": arguments.latitude, "longitude": arguments.longitude}
    bus = BUS | {"data_source": "gtfs", "filename": arguments.feed.absolute(), "gtfs_week": arguments.date}
    with tempfile.TemporaryDirectory() as folder:
        movements = load(Path(folder), frame, bus | dict(pair.split("=", 1) for pair in arguments.set))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return len(movements.roster.duties), *movements.figures().values(), time.process_time(), megabytes


def measure_time(arguments: argparse.Namespace) -> bool:
    print(" days   duties  units  at once   CPU s      MB")
    met = True
    for days in arguments.days:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            duties, units, at_once, seconds, megabytes = pool.submit(timed, arguments, days).result()
        print(f"{days:5} {duties:8,} {units:6} {at_once:8} {seconds:7.1f} {megabytes:7.0f}")
        met &= days > 366 or (seconds <= MOST_SECONDS and megabytes <= MOST_MB)
    print(f"A year within {MOST_SECONDS} s and {MOST_MB} MB: {'met' if met else 'MISSED'}")
    return met


def measure_quality(arguments: argparse.Namespace) -> bool:
    exact = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "exact_assignment.py"))
    excess, above_at_once = Counter(), 0
    start = 1_717_200_000  # 1 June 2024 in Unix time
    for seed in range(arguments.cases):
        rows, size, power, turnaround = exact["random_case"](seed, arguments.duties)
        lines = (f"{start + round(a * 3600)},{start + round(b * 3600)},{wh / 1000},{wh}\n" for a, b, wh in rows)
        frame = {"starttime": "2024-06-01", "sim_duration": 2, "latitude": 0, "longitude": 0, "timezone": "UTC"}
        bus = {"data_source": "duties", "filename": "duties", "size_existing": size, "pwr_chg": power, "soc_init": 1}
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "duties.csv").write_text("departure,arrival,distance,energy\n" + "".join(lines))
            figures = load(Path(folder), frame, bus | {"turnaround": turnaround * 60}).figures()
        fewest = exact["fewest_vehicles"](rows, size, power, turnaround)
        excess[figures["num_units"] - fewest] += 1
        above_at_once += fewest > figures["num_units_min"]
    print(f"{above_at_once} of {arguments.cases} cases need more vehicles than there are duties at one time")
    for more, cases in sorted(excess.items()):
        print(f"{cases} cases with {more} vehicles more than the exact model")
    return min(excess) >= 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    speed, quality = commands.add_parser("time"), commands.add_parser("quality")
    for name, kind in (("feed", Path), ("date", str), ("latitude", float), ("longitude", float)):
        speed.add_argument(name, type=kind)
    speed.add_argument("--days", type=int, nargs="+", default=[91, 182, 365])
    speed.add_argument("--set", nargs="+", default=[], metavar="KEY=VALUE", help="further keys of the fleet")
    speed.set_defaults(measure=measure_time)
    quality.add_argument("--cases", type=int, default=500)
    quality.add_argument("--duties", type=int, default=12)
    quality.set_defaults(measure=measure_quality)
    arguments = parser.parse_args()
    return 0 if arguments.measure(arguments) else 1


if __name__ == "__main__":
    sys.exit(main())
