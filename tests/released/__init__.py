"""A site with a block of every class, and the names that running it shows.

`names.json` holds them as release 183e605 gave them, and `names_a424dbc.json` as that release did. Never make these
anew: a later release adds a file of its own.
"""

import csv
import inspect
from dataclasses import fields

import sites
from rental_cases import JOB, MAPPER_HEADER, TRIP, usecase_text
from sites import Trip

import revoletion
from revoletion.main import main

_CELLS = {"aging": True, "chemistry": "lfp", "capex_spec": 0.3, "ls": 8}


def _blocks(folder):
    for name, text in {
        "tours": usecase_text(A={"tour": TRIP}),
        "jobs": usecase_text(A={"job": JOB}),
        "mapper": f"{MAPPER_HEADER}all,all,all,A,4,0\n",
    }.items():
        (folder / f"{name}.csv").write_text(text)
    rented = {"num": 1, "data_source": "usecases", "soc_init": 1, "size_existing": 50_000}
    return {
        "core": sites.core(),
        "grid": sites.grid(peakshaving="month", opex_spec_peak=0.01, markets={"spot": {"opex_spec_g2s": 3e-4}}),
        "dem": sites.demand(1000, critical_share=0.5, voll=0.01),
        "pv": sites.pv(1000, [0, 1]),
        "wind": sites.wind(1000, [0.5]),
        "gen": sites.source(1000, opex_spec=4e-4),
        "ess": sites.battery(1000, **_CELLS),
        "bev": sites.vehicles([Trip(2, 3, 900, 5)], lvl_cap="v2s", pwr_dis=1000, **_CELLS),
        "pool": sites.vehicles(filename=folder / "tours.csv", **rented),
        "mb": sites.packs(filename=folder / "jobs.csv", **rented),
        "van": sites.diesels([Trip(1, 2, km=9)]),
        "hp": sites.converter(1000, {"ac": 1}, {"heat": 3}),
        "tank": sites.store(1000, "heat"),
        "heating": sites.demand(500, system="heat"),
    }


def names_of_a_run(folder):
    """The result folder's files, each with its columns; the summary with its keys."""
    frame = {"prj_duration": 10, "wacc": 0.05, "dump": "heat", "filename_mapper": folder / "mapper.csv"}
    (settings := folder / "settings.csv").write_text("key,value\nparallel,False\n")
    scenarios = sites.write(folder, frame, **_blocks(folder))
    assert main([str(scenarios), str(settings), "--output", str(folder / "out")]) == 0
    (results,) = (folder / "out").iterdir()
    names = {}
    for path in sorted(results.glob(f"{results.name}*")):
        rows = list(csv.reader(path.read_text("utf-8-sig").splitlines())) if path.suffix == ".csv" else [[]]
        is_summary = path.name.endswith("_summary.csv")
        names[path.name.removeprefix(results.name)] = [".".join(row[:2]) for row in rows] if is_summary else rows[0]
    return names


def names_of_the_api():
    """Each public name, with its arguments or attributes."""
    names = {}
    for name in revoletion.__all__:
        member = getattr(revoletion, name)
        if inspect.isfunction(member):
            names[name] = list(inspect.signature(member).parameters)
        else:
            own = [field.name for field in fields(member)] if hasattr(member, "__dataclass_fields__") else []
            names[name] = sorted({*own, *(key for key in vars(member) if not key.startswith("_"))})
    return names
