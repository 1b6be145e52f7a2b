"""The bus example tells the story that its README and its tutorial promise."""

import runpy
from pathlib import Path

from pytest import approx

from revoletion import load_scenarios, solve_scenario

ROOT = Path(__file__).parents[1]
SCENARIOS = ROOT / "input/scenarios/example_bus.csv"


def test_each_scenario_drives_the_timetable_for_less_than_the_one_before():
    results = {name: solve_scenario(scenario).summary for name, scenario in load_scenarios(SCENARIOS).items()}
    buses = [[summary.get((fleet, "num_units")) for fleet in ("ebus", "diesel")] for summary in results.values()]
    assert buses == [[None, 7], [5, 2], [7, None], [7, None]]
    assert [summary["scenario", "dist_yrl"] for summary in results.values()] == approx([530_000] * 4, rel=0.01)
    costs = [summary["scenario", "totex_dis"] for summary in results.values()]
    assert costs == sorted(costs, reverse=True)
    assert results["electric"]["ebus", "num_chargers"] == 2
    assert results["electric"]["grid", "size_g2s"] == approx(130e3, rel=0.03)


def test_frost_needs_a_larger_connection_and_the_charger_at_the_village():
    frost = load_scenarios(SCENARIOS)["electric"].with_parameters({"scenario.temp_air": -10})
    summary = solve_scenario(frost).summary
    assert [summary["ebus", key] for key in ("num_units", "num_chargers", "dist_yrl_unserved")] == [7, 2, 0]
    assert summary["grid", "size_g2s"] == approx(150e3, rel=0.03)
    assert any("No unit drives" in warning for warning in frost.with_parameters({"ebus.pwr_ext_dc": 0}).warnings)


def test_the_script_makes_the_feed(tmp_path):
    runpy.run_path(str(ROOT / "scripts/make_bus_feed.py"))["main"](tmp_path)
    made, shipped = (
        {path.name: path.read_text() for path in folder.iterdir()} for folder in (tmp_path, ROOT / "input/buses/feed")
    )
    assert made == shipped
