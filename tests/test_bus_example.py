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


def test_the_staged_plan_digs_once():
    staged = load_scenarios(SCENARIOS.with_stem("example_bus_stages"), only=["in_stages"])["in_stages"]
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
