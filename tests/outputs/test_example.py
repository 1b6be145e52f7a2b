"""The example tells the story that its README promises."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

from revoletion import compare, load_scenarios, solve_scenario
from revoletion.outputs.digest import digest

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "input"
SERIES = ("PVSource/roof.csv", "FixedDemand/depot.csv", "GridConnection/exchange.csv")


def test_each_step_pays_and_all_serve_the_same_tours():
    """Two weeks of spring show the order of the year in a fraction of its time."""
    spring = {"scenario.starttime": "10.03.2025", "scenario.sim_duration": 14}
    scenarios = load_scenarios(EXAMPLE / "scenarios/example.csv")
    results = {name: solve_scenario(scenario.with_parameters(spring)) for name, scenario in scenarios.items()}

    def figures(block, key):
        return [result.summary[block, key] for result in results.values()]

    table = compare(results)
    assert list(table.index) == ["pv_battery", "pv", "bidirectional", "smart", "uncoordinated", "diesel"]
    assert table["rank"].tolist() == [1, 2, 3, 4, 5, 6]
    assert figures("vans", "dist_sim") == pytest.approx([figures("vans", "dist_sim")[0]] * 6)
    assert all("14 days" in warning for result in results.values() for warning in result.warnings)
    diesel, uncoordinated, smart, *_, bidirectional = figures("grid", "pwr_g2s_max_observed")
    assert (uncoordinated > 1.5 * diesel, smart <= diesel + 1, bidirectional < 0.7 * diesel) == (True, True, True)
    assert 0 < results["pv"].summary["pv", "size"] < results["pv_battery"].summary["pv", "size"]
    assert results["pv_battery"].summary["battery", "size"] > 0

    (rentals,) = digest(results["smart"])["rentals"]
    assert rentals["first_day"] == "2025-03-10"
    assert [count > 0 for count in rentals["served"][:8]] == [True] * 6 + [False, True]  # closed on Sundays


def test_the_whole_year_has_no_warning_and_a_small_battery_does_not_win():
    scenarios = load_scenarios(EXAMPLE / "scenarios/example.csv")
    assert {scenario.parameters["scenario.sim_duration"] for scenario in scenarios.values()} == {"365d"}
    full = scenarios["uncoordinated"]
    results = {size: solve_scenario(full.with_parameters({"vans.size_existing": size})) for size in (90_000, 10_000)}
    assert results[90_000].warnings == ()
    assert results[90_000].summary["grid", "bill_yrl_demand"] > 0
    small = compare(results).loc[10_000]
    assert (small["npv_gain"] > 0, pd.isna(small["rank"])) == (True, True)
    assert "vans.opex_spec_road" in small["not_ranked_because"]


def test_the_heat_example_is_valid_and_its_heat_pump_carries_most_of_the_load():
    summary = solve_scenario(load_scenarios(EXAMPLE / "scenarios/example_heat.csv")["heat_pump"]).summary
    assert summary["heatpump", "e_sim_out"] > summary["boiler", "e_sim_out"] > 0


def test_the_script_makes_the_shipped_data(tmp_path):
    runpy.run_path(str(ROOT / "scripts/make_example_data.py"))["main"](tmp_path)
    for name in SERIES:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(EXAMPLE / name), atol=0.002, rtol=0.01)
