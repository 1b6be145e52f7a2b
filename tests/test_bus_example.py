"""The staged bus example does what its README says. The tutorial's test covers the other one."""

import runpy
from pathlib import Path

from pytest import approx

from revoletion import load_scenarios, solve_scenario

ROOT = Path(__file__).parents[1]


def test_the_staged_plan_digs_once():
    staged = load_scenarios(ROOT / "input/scenarios/example_bus_stages.csv", only=["in_stages"])["in_stages"]
    summary = solve_scenario(staged).summary
    assert [summary[fleet, f"num_units_{year}"] for fleet in ("ebus", "diesel") for year in (2027, 2031)] == [
        3,
        7,
        4,
        0,
    ]
    assert summary["grid", "size_g2s_additional_2027"] == approx(summary["grid", "size_g2s_2031"])
    # Four more buses with 450 kWh at 180 EUR/kWh, halfway from 220 to 140, and one more charger.
    assert summary["ebus", "capex_2031"] == approx(4 * (340_000 + 450 * 180) + 35_000)


def test_the_script_makes_the_feed(tmp_path):
    runpy.run_path(str(ROOT / "scripts/make_bus_feed.py"))["main"](tmp_path)
    made, shipped = (
        {path.name: path.read_text() for path in folder.iterdir()} for folder in (tmp_path, ROOT / "input/buses/feed")
    )
    assert made == shipped
