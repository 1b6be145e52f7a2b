"""Tiny projects for the `revoletion` command, and ways to run it.

A site has a load and a grid that sells for 0.3 per kWh, for one day in hourly steps. So a load of 1 kW costs 7.2.
"""

import csv
import io
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

SITE = {
    "scenario.starttime": "06.05.2024",
    "scenario.timestep": "1h",
    "scenario.sim_duration": "1",
    "scenario.prj_duration": "1",
    "scenario.wacc": "0",
    "scenario.latitude": "48.1",
    "scenario.longitude": "11.6",
    "scenario.timezone": "Europe/Berlin",
    "scenario.country": "DE",
    "scenario.blocks": "{'dem': 'FixedDemand', 'grid': 'GridConnection'}",
    "dem.load_profile": "1000",
    "grid.size_g2s_existing": "10000",
    "grid.opex_spec_g2s": "0.0003",
}
COST_A_KW = 7.2
INFEASIBLE = {"dem.load_profile": "12000"}
INVALID = {"scenario.wacc": "7"}
PATIENCE = 180  # seconds; only a hang takes this long
GATED = Path(__file__).parent / "batch" / "gated.py"


def load(kw):
    return {"dem.load_profile": str(1000 * kw)}


def write_rows(path, rows, delimiter=","):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


def write_scenarios(scenarios, path="site.csv", delimiter=","):
    """`scenarios` gives, by name, what differs from SITE."""
    columns = [SITE | changes for changes in scenarios.values()]
    addresses = dict.fromkeys(address for column in columns for address in column)
    rows = [(*address.rsplit(".", 1), *(column.get(address, "") for column in columns)) for address in addresses]
    return write_rows(path, [("block", "key", *scenarios), *rows], delimiter)


def write_settings(path="settings.csv", **settings):
    """In one process and without plots, unless told otherwise."""
    return write_rows(path, [("key", "value"), *({"parallel": False, "save_plots": False} | settings).items()])


def write_load(path, kw):
    return write_rows(path, [("time", "power"), *((f"2024-05-06 {hour:02}:00", 1000 * kw) for hour in range(24))])


def result_folder(output="results"):
    (folder,) = Path(output).iterdir()
    return folder


def result_file(ending, output="results"):
    folder = result_folder(output)
    return folder / f"{folder.name}_{ending}"


def read_rows(source):
    content = source if isinstance(source, bytes) else source.read_bytes()
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def summary(output="results"):
    """By `block.key` and scenario."""
    header, *rows = read_rows(result_file("summary.csv", output))
    return {f"{row[0]}.{row[1]}": dict(zip(header[2:], row[2:], strict=True)) for row in rows}


def statuses(output="results"):
    return summary(output)["scenario.status"]


def costs(output="results"):
    return {name: float(text) for name, text in summary(output)["scenario.opex_sim"].items() if text}


def figures(output="results"):
    """All that does not depend on when and where a run took place."""
    series = {path.name.split("_", 2)[2]: path.read_bytes() for path in result_folder(output).glob("*_results.csv")}
    return {key: row for key, row in summary(output).items() if not key.startswith("run.")} | series


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def has_status(name, status):
    return any(Path("results").glob("*/*_summary.csv")) and statuses()[name] == status


def hold(scenario):
    """The first attempt at this scenario hangs, in a command started with `gated_command`."""
    Path(f"{scenario}.hold").touch()


def held_process(scenario):
    path = Path(f"{scenario}.pid")
    return psutil.Process(int(wait_for(lambda: path.exists() and path.read_text())))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE or not process.is_running()
    except psutil.NoSuchProcess:
        return True


@contextmanager
def started(*arguments, **options):
    """A Python process, which is ended afterwards with all its children."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
    with subprocess.Popen([sys.executable, *map(os.fspath, arguments)], **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
                process.kill()


def gated_command(*arguments, **options):
    return started(GATED, *arguments, **options)
