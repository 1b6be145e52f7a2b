"""The example tells the story that its README promises."""

import runpy
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

from revoletion import load_scenarios, solve_scenario
from revoletion.outputs.digest import digest

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "input"
SERIES = ("PVSource/roof.csv", "FixedDemand/depot.csv", "GridConnection/exchange.csv")


def test_each_step_pays_and_all_serve_the_same_tours():
    results = {name: solve_scenario(s) for name, s in load_scenarios(EXAMPLE / "scenarios/example.csv").items()}

    def figures(block, key):
        return [result.summary[block, key] for result in results.values()]

    assert all(before > after for before, after in pairwise(figures("scenario", "totex_dis")))
    assert figures("vans", "dist_sim") == pytest.approx([figures("vans", "dist_sim")[0]] * 6)
    assert not any(result.warnings for result in results.values())
    diesel, uncoordinated, smart, bidirectional, *_ = figures("grid", "pwr_g2s_max_observed")
    assert (uncoordinated > 2 * diesel, smart <= diesel + 1, bidirectional < 0.7 * diesel) == (True, True, True)
    assert 0 < results["pv"].summary["pv", "size"] < results["pv_battery"].summary["pv", "size"]
    assert results["pv_battery"].summary["battery", "size"] > 0

    (rentals,) = digest(results["smart"])["rentals"]
    assert rentals["first_day"] == "2025-03-10"
    assert [count > 0 for count in rentals["served"][:8]] == [True] * 6 + [False, True]  # closed on Sundays


def test_the_heat_example_is_valid_and_its_heat_pump_carries_most_of_the_load():
    summary = solve_scenario(load_scenarios(EXAMPLE / "scenarios/example_heat.csv")["heat_pump"]).summary
    assert summary["heatpump", "e_sim_out"] > summary["boiler", "e_sim_out"] > 0


def test_the_simulated_weeks_stand_for_the_year():
    year = pd.concat([pd.read_csv(EXAMPLE / name, index_col=0) for name in SERIES], axis=1)
    year = year[["power_spec", "price (EUR/MWh)", "emissions (g/kWh)"]]
    weeks = year.loc["2025-03-10 00:00+01:00":].iloc[: 21 * 24]
    assert weeks.mean().tolist() == pytest.approx(year.mean().tolist(), rel=0.03)


def test_the_script_makes_the_shipped_data(tmp_path):
    runpy.run_path(str(ROOT / "scripts/make_example_data.py"))["main"](tmp_path)
    for name in SERIES:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(EXAMPLE / name), atol=0.002, rtol=0.01)
