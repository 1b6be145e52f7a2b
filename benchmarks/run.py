"""Time whole processes and their stages side by side, and hold them against the targets.

    python benchmarks/run.py [--pypsa PYTHON] [--baseline SRC] [--only SCENARIO ...] [--tool TOOL ...]

Needs Linux or macOS. PyPSA and CBC are left out if they are missing. PyPSA gets an environment of its own, as pandas
loads the libraries that it brings into every process. The baseline is the `src` folder of another version, such
as the last release. It is stopped after `--baseline-limit` seconds on the processor.
"""

import argparse
import csv
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from site_definition import EXAMPLES, SCENARIOS

HERE = Path(__file__).parent
STAGES = ("read", "mobility", "build", "solve", "diagnose", "replay", "evaluate", "write")
SOLVERS = {"revoletion": "highs", "pyomo_highs": "pyomo_highs", "pyomo_cbc": "cbc", "baseline": "highs"}
SCRIPTS = {"pypsa": "with_pypsa.py", "cold": "cold_solve.py"}
BATCHES = {"batch_20": 20, "batch_200": 200}
COMPARED = {
    "dispatch_50d": ("pypsa", "pyomo_highs", "pyomo_cbc", "cold"),
    "rolling_50d": ("pypsa", "pyomo_highs", "pyomo_cbc"),
    "sizing_50d": ("cold",),
}
NAMES = [*(name for name in SCENARIOS if name != "small"), *EXAMPLES, *BATCHES]
# Release a424dbc has no replays or cases, and gives a fixed cost to pyomo, which takes 1.7 GB for 14 days of a depot.
WITHOUT_BASELINE = ("example_forecast", "example_rules", "example_cases", "bus_order", "depot_year_fix")
RUNS = {
    name: ("revoletion", *(() if name in WITHOUT_BASELINE else ("baseline",)), *COMPARED.get(name, ()))
    for name in NAMES
}
INFEASIBLE = ("vans_100_short", "depot_year_short")
REPEAT_BELOW_SECONDS = 10  # a run this short is made three times, and the middle one counts

# What is compared: a figure, or the ratio of two. Each is scenario, tool and column.
TARGETS = (
    (("dispatch_50d", "pypsa", "total"), ("dispatch_50d", "revoletion", "total"), "at least", 2),
    (("dispatch_50d", "pyomo_highs", "total"), ("dispatch_50d", "revoletion", "total"), "at least", 5),
    (("dispatch_50d", "revoletion", "MB"), None, "at most", 400),
    (("rolling_50d", "pypsa", "total"), ("rolling_50d", "revoletion", "total"), "at least", 25),
    (("rolling_1200", "revoletion", "MB"), ("rolling_50d", "revoletion", "MB"), "at most", 1.1),
    (("rules_50d", "revoletion", "total"), ("dispatch_50d", "revoletion", "total"), "at most", 1),
    (("sizing_50d", "cold", "total"), ("sizing_50d", "revoletion", "total"), "at least", 5),
    (("dispatch_year", "revoletion", "total"), ("dispatch_50d", "revoletion", "total"), "at most", 16),
    (("dispatch_year", "revoletion", "MB"), None, "at most", 2000),
    (("tariff_year", "revoletion", "total"), ("dispatch_year", "revoletion", "total"), "at most", 1.5),
    *(((name, "revoletion", "cpu"), (name, "baseline", "cpu"), "at most", 1.2) for name in NAMES),  # within the noise
    *(
        ((name, "revoletion", "MB"), None, "at most", most)
        for name, most in dict(depot_100=1200, depot_100_sizing=1200, depot_year_ud=3000, depot_year=6000).items()
    ),
    (("sizing_year", "revoletion", "total"), ("dispatch_year", "revoletion", "total"), "at most", 5),
    (("rentals_year", "revoletion", "mobility"), ("rentals_year", "revoletion", "build+solve"), "at most", 1),
    (("rentals_year", "revoletion", "mobility"), ("rentals_90d", "revoletion", "mobility"), "at most", 4.4),
    (("outage_year", "revoletion", "evaluate"), ("outage_year", "revoletion", "solve"), "at most", 1),
    (("batch_200", "revoletion", "MB"), ("batch_20", "revoletion", "MB"), "at most", 1.1),
    *(
        ((name, "revoletion", "cpu"), (twin, "revoletion", "cpu"), "at most", factor)
        for name, twin, factor in (
            ("vans_100_short", "vans_100", 5),
            ("depot_year_short", "depot_year", 5),
            ("example_fix", "example", 3),
            ("depot_year_fix", "depot_year", 3),
            ("example_cases", "example", 15),
            ("vans_1000", "vans_100", 15),
            ("depot_year_500", "depot_year_ud", 8),
        )
    ),
    (("vans_100_short", "revoletion", "solve+diagnose"), ("vans_100", "revoletion", "solve"), "at most", 5),
    (("vans_1000", "revoletion", "solve"), ("vans_100", "revoletion", "solve"), "at most", 15),
    (("example_cases", "revoletion", "MB"), ("example", "revoletion", "MB"), "at most", 10),
    (("bus_order", "revoletion", "total"), None, "at most", 300),
    (("depot_year_500", "revoletion", "MB"), None, "at most", 12_000),
)


class StoppedError(Exception):
    pass


def run_process(command, source=None, may_fail=False, limit=None):
    """Its output, its seconds on the clock and on the processor, and the peak memory of its largest process."""
    limiting = limit and partial(resource.setrlimit, resource.RLIMIT_CPU, (limit, limit))
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        variables = os.environ | ({"PYTHONPATH": str(source.resolve())} if source else {})
        process = subprocess.Popen(command, env=variables, stdout=output, stderr=subprocess.STDOUT, preexec_fn=limiting)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if limit and process.returncode in (-signal.SIGKILL, -signal.SIGXCPU) and seconds >= 0.99 * limit:
        raise StoppedError
    if process.returncode and not may_fail:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{text[-3000:]}")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return text, {"total": seconds, "cpu": usage.ru_utime + usage.ru_stime, "MB": megabytes}


def measure(folder, scenario, tool, arguments):
    if tool in SCRIPTS:
        python = arguments.pypsa if tool == "pypsa" else sys.executable
        text, figures = run_process([python, HERE / SCRIPTS[tool], folder, scenario])
        return figures | json.loads(text.splitlines()[-1])
    with tempfile.TemporaryDirectory() as output:
        files = [folder / "scenarios.csv", folder / "settings.csv", "--output", output]
        if scenario in EXAMPLES:
            files = [folder / "example.csv", *files[1:], "--input", HERE.parent / "input"]
        chosen = ["small", "--vary", f"scenario.seed=1..{BATCHES[scenario]}"] if scenario in BATCHES else [scenario]
        command = [sys.executable, "-m", "revoletion.main", *files, "--solver", SOLVERS[tool], "--only", *chosen]
        source, limit = (arguments.baseline, arguments.baseline_limit) if tool == "baseline" else (None, None)
        _, figures = run_process(command, source, scenario in INFEASIBLE, limit)
        with next(Path(output).glob("*/*_summary.csv")).open(encoding="utf-8-sig", newline="") as stream:
            summary = {(row[0], row[1]): row[2:] for row in csv.reader(stream)}
    stages = {stage: sum(map(float, summary.get(("run", f"seconds_{stage}"), ()))) for stage in STAGES}
    cause, method, opex = (summary.get(("scenario", key), [""])[0] for key in ("exception", "solver", "opex_sim"))
    if scenario in INFEASIBLE and not cause.startswith("AC bus lacks"):
        sys.exit(f"{scenario} should lack power, but says: {cause}")
    return figures | stages | {"method": method, "opex": float(opex or "nan")}


def middle_run(*task):
    runs = [measure(*task)]
    runs += [measure(*task) for _ in range(2 * (runs[0]["total"] < REPEAT_BELOW_SECONDS))]
    return sorted(runs, key=lambda run: run["total"])[len(runs) // 2]


def is_available(tool, arguments):
    return {"pypsa": arguments.pypsa, "baseline": arguments.baseline, "pyomo_cbc": shutil.which("cbc")}.get(tool, True)


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_targets(measured):
    print()
    print_row("Figure", "Target", "Measured", "")
    print_row(*["---"] * 4)
    for above, below, side, target in TARGETS:
        parts = [part for part in (above, below) if part]
        if all(part[:2] in measured for part in parts):
            values = [sum(measured[part[:2]][column] for column in part[2].split("+")) for part in parts]
            value = values[0] / values[1] if below else values[0]
            is_met = value >= target if side == "at least" else value <= target
            name = " / ".join(" ".join(word for word in part if word not in ("revoletion", "total")) for part in parts)
            print_row(
                name, f"{side} {target}", f"{value:.2f}" if below else f"{value:.0f}", "met" if is_met else "**missed**"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=RUNS, default=list(RUNS), metavar="SCENARIO")
    parser.add_argument("--tool", nargs="+", choices=[*SOLVERS, *SCRIPTS], default=[*SOLVERS, *SCRIPTS])
    parser.add_argument("--folder", type=Path, help="keep the data here, or use what is here already")
    parser.add_argument("--pypsa", metavar="PYTHON", help="the interpreter of an environment with PyPSA")
    parser.add_argument("--baseline", type=Path, metavar="SRC", help="the src folder of a version to compare with")
    parser.add_argument("--baseline-limit", type=int, default=300, metavar="SECONDS")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.folder or Path(temporary)
        if not (folder / "settings.csv").exists():  # apart, as children inherit our peak memory
            run_process([sys.executable, HERE / "make_data.py", folder, *arguments.only])
        print_row("Scenario", "Tool", "Method", "total", "cpu", *STAGES, "MB", "opex")
        print_row(*["---"] * 3, *["--:"] * (len(STAGES) + 4))
        measured = {}
        for scenario in arguments.only:
            for tool in (tool for tool in RUNS[scenario] if tool in arguments.tool and is_available(tool, arguments)):
                try:
                    found = measured[scenario, tool] = middle_run(folder, scenario, tool, arguments)
                except StoppedError:
                    print_row(scenario, tool, "stopped", "", f"over {arguments.baseline_limit}")
                    continue
                seconds = (f"{found[stage]:.1f}" if stage in found else "" for stage in ("total", "cpu", *STAGES))
                ends = f"{found['MB']:.0f}", f"{found['opex']:.2f}"
                print_row(scenario, tool, found.get("method", ""), *seconds, *ends)
    print_targets(measured)


if __name__ == "__main__":
    main()
