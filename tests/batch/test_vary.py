from pathlib import Path

import pytest
from command import COST_A_KW, costs, result_file, statuses, summary, write_scenarios

from revoletion import load_scenarios
from revoletion.inputs.parameters.variations import parse_variations


@pytest.mark.parametrize(
    ("listed", "values"),
    [
        ("go, rh", ["go", "rh"]),
        ("1..3,10", ["1", "2", "3", "10"]),
        ("0.1..0.3:0.1", ["0.1", "0.2", "0.3"]),
        ("-10..1e2:50", ["-10", "40", "90"]),
        ("0,10..30:10 kW", ["0", "10 kW", "20 kW", "30 kW"]),
        ("{'a': 1, 'b': 2},['x','y']", ["{'a': 1, 'b': 2}", "['x','y']"]),
        ("../a.csv,20.03.2023", ["../a.csv", "20.03.2023"]),
    ],
)
def test_values(listed, values):
    assert parse_variations([f"a.b={listed}"]) == {"a.b": values}


def test_full_factorial_with_its_scenario_file(run):
    write_scenarios({"base": {}})
    assert run("--vary", "dem.load_profile=1000..2000:1000", "--vary", "scenario.sim_duration=1,3").status == 0
    expected = {
        f"base_dem.load_profile={kw}000_sim_duration={days}": kw * days * COST_A_KW for kw in (1, 2) for days in (1, 3)
    }
    assert costs() == pytest.approx(expected)
    assert list(summary()["run.vary_scenario.sim_duration"].values()) == ["1", "3", "1", "3"]
    saved = load_scenarios(result_file("scenarios.csv"))
    assert list(saved) == list(expected)
    assert [scenario.parameters["dem.load_profile"] for scenario in saved.values()] == [1000, 1000, 2000, 2000]


def test_a_value_with_a_unit_keeps_its_decimal_comma_in_the_saved_file(run):
    commas = {"scenario.latitude": "48,1", "scenario.longitude": "11,6", "grid.opex_spec_g2s": "0,0003"}
    write_scenarios({"base": commas | {"dem.load_profile": "1,250 kW"}}, delimiter=";")
    run("--vary", "grid.opex_spec_g2s=0.0003")
    (saved,) = load_scenarios(result_file("scenarios.csv")).values()
    assert saved.parameters["dem.load_profile"] == 1250


def test_the_report_is_told_what_was_varied(run, monkeypatch):
    monkeypatch.setattr("revoletion.outputs.report.report_html", lambda title, run: repr((title, run.varied)))
    write_scenarios({"base": {}})
    run("--vary", "scenario.seed=7", save_plots=True)
    assert result_file("report.html").read_text() == repr(("site", {"base_seed=7": {"scenario.seed": "7"}}))


def test_a_scenario_without_the_block_runs_once_and_a_bad_value_fails_alone(run):
    write_scenarios({"base": {}, "idle": {"scenario.blocks": "{'grid': 'GridConnection'}"}})
    ended = run("--vary", "dem.system=ac,5")
    assert statuses() == {"base_dem.system=ac": "successful", "base_dem.system=5": "failed", "idle": "successful"}
    assert "dem.system is not varied in idle" in ended.out


@pytest.mark.parametrize(
    ("variations", "cause"),
    [
        (["seed=1"], "write BLOCK.KEY=A,B,C"),
        (["scenario.seed"], "write BLOCK.KEY=A,B,C"),
        (["scenario.seed=1,,2"], "write BLOCK.KEY=A,B,C"),
        (["scenario.sead=1"], "did you mean seed?"),
        (["gird.eff=1"], "did you mean grid?"),
        (["scenario.wacc=0,05,0,07"], "write fractions with a point"),
        (["scenario.wacc=0.03..0.07"], "needs its step"),
        (["scenario.seed=5..1"], "runs upwards"),
        (["scenario.seed=1..5:0"], "steps above 0"),
        (["dem.load_profile=10,20,30 kW"], "give each value its unit"),
        (["dem.load_profile=10 kW..30 kW"], "any unit once at its end"),
        (["scenario.seed=1...5"], "FIRST..LAST"),
        (["scenario.seed=1..1e15"], "limit of 10,000"),
        (["scenario.seed=1..200", "dem.load_profile=1..200"], "40,000 scenarios"),
        (["scenario.seed=1", "scenario.seed=2"], "varied twice"),
        (["grid.opex_spec_peak=1", "grid.opex_peak_spec=2"], "is grid.opex_spec_peak again"),
    ],
)
def test_mistakes(run, variations, cause):
    write_scenarios({"base": {}})
    ended = run(*(f"--vary={variation}" for variation in variations))
    assert ended.status == 2
    assert cause in ended.err
    assert not Path("results").exists()
