"""The comparison of a run: its file, the terminal's closing table, `--baseline`, and reruns."""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from command import INFEASIBLE, read_rows, result_file, result_folder, write_scenarios
from drawn_cases import page_data, page_text

from revoletion import compare, load_scenarios, solve_scenario
from revoletion.simulation import simulate as simulating

# A load of 1 kW costs 2,628 a year. The larger connection is bought for 1,000, and gets a third off the price.
CHEAPER = {"grid.opex_spec_g2s": "0.0002", "grid.capex_spec": "0.1"}
TWO_YEARS = {"scenario.prj_duration": "2"}
SCENARIOS = {"now": TWO_YEARS, "weak": TWO_YEARS | INFEASIBLE, "=new": TWO_YEARS | CHEAPER}


def comparison():
    return pd.read_csv(result_file("comparison.csv"), index_col="scenario")


def test_the_file_the_terminal_and_the_api_agree_without_plots(run):
    write_scenarios(SCENARIOS)
    ended = run()
    header, best, *_ = read_rows(result_file("comparison.csv"))
    assert (
        ",".join(header) == "scenario,rank,not_ranked_because,caveats,npv_gain,capex_extra,saving_yrl,irr,payback_years"
    )
    assert best[:3] == ["'=new", "1", ""]
    assert best[3].startswith("The yearly figures rest on 24 hours alone")
    figures = comparison().iloc[0]
    assert figures[["npv_gain", "capex_extra", "saving_yrl", "payback_years"]].tolist() == pytest.approx(
        [752, 1000, 876, 1000 / 876]
    )
    assert [" ".join(line.split()) for line in ended.out.splitlines()[-3:]] == [
        "1 =new +752 1,000 876 47 1.1",
        "2 now baseline - - - -",
        "- weak - - - - - [1]",
    ]
    assert "[1] Not ranked: it has no result (infeasible)." in ended.out

    table = compare([solve_scenario(scenario, check=False) for scenario in load_scenarios("site.csv").values()])
    assert table.loc[:, "npv_gain":].to_numpy() == pytest.approx(
        comparison().loc[:, "npv_gain":].to_numpy(), nan_ok=True
    )


def test_a_rerun_keeps_the_baseline_or_takes_another_without_solving(run, revoletion):
    write_scenarios(SCENARIOS)
    run("--baseline", "=new")
    assert comparison().loc["now", "npv_gain"] == pytest.approx(-752)
    result_file("comparison.csv").unlink()
    revoletion("--rerun", "latest")
    assert comparison().loc["now", "npv_gain"] == pytest.approx(-752)
    assert "Solving" not in revoletion("--rerun", "latest", "--baseline", "now").out
    assert comparison().loc["now", "npv_gain"] == 0


def test_a_rerun_draws_the_report_of_a_run_without_plots(run):
    write_scenarios(SCENARIOS)
    run()
    run("--rerun", "latest", save_plots=True)
    assert "Choose =new" in page_text(result_file("report.html").read_text("utf-8"))


@pytest.mark.parametrize("flags", [["--baseline", "nwo"], ["--only", "weak", "--baseline", "now"]])
def test_an_unknown_baseline_is_refused_before_anything_is_solved(run, flags):
    write_scenarios(SCENARIOS)
    ended = run(*flags)
    assert (ended.status, "is not among the scenarios" in ended.err, Path("results").exists()) == (2, True, False)


def test_a_varied_scenario_is_a_baseline_by_its_first_variant(run):
    write_scenarios({"a": {}, "b": CHEAPER})
    run("--vary", "dem.load_profile=2000,1000", "--baseline", "b")
    assert comparison().query("npv_gain == 0").index.tolist() == ["b_dem.load_profile=2000"]


def test_figures_from_a_time_limit_are_saved_and_shown_but_not_ranked(run, monkeypatch):
    def cut_short(scenario, *arguments, simulate=simulating.simulate, **options):
        result = simulate(scenario, *arguments, **options)
        if scenario.name == "cut":
            result.summary["scenario", "status"] = "time_limit"
        return replace(result, status=result.summary["scenario", "status"])

    monkeypatch.setattr(simulating, "simulate", cut_short)
    write_scenarios({"now": TWO_YEARS, "cut": TWO_YEARS | CHEAPER})
    assert run().status == 1
    assert result_file("cut_results.csv").exists()
    for _ in ("run", "rerun"):
        cut = comparison().loc["cut"]
        assert (pd.isna(cut["rank"]), cut["npv_gain"]) == (True, pytest.approx(752))
        assert "Solving" not in run("--rerun", "latest").out


def test_one_scenario_has_no_comparison(run):
    write_scenarios({"now": {}})
    assert "Rank" not in run().out
    assert not result_file("comparison.csv").exists()


def test_the_digests_of_the_first_release_give_a_verdict(revoletion):
    """Release 0.1.0 wrote the folder, with plots and without result files. It must never be renewed."""
    shutil.copytree(Path(__file__).parent / "format_1_report", "results/261219_192239_site")
    for plot in ("now", "plant"):
        result_file(f"{plot}.html").write_text("left out of the repository")
    ended = revoletion("--rerun", result_folder(), "--input", ".")
    assert (ended.status, ended.err, "Solving" in ended.out) == (0, "", False)
    page = result_file("report.html").read_text("utf-8")
    # 500 W at 0.10 a kWh replace 0.30, and half of a peak charge of 365 a year: 1,058.50 a year for 1,000.
    assert "takes 1,000 EUR more at the start and saves 1,060 EUR a year, which gains 837 EUR" in page_text(page)
    assert "pays back in 0.94 years" in page_text(page)
    running = next(figure for figure in page_data(page) if "Running cost" in str(figure["layout"]))
    assert [trace["x"] for trace in running["data"]] == [pytest.approx([2628, 1752]), pytest.approx([365, 182.5])]
    assert "Load duration curve" in page


def test_a_released_result_without_a_digest_is_compared_with_a_new_one(revoletion):
    shutil.copytree(Path(__file__).parent / "format_1", "results/240506_120000_site")
    revoletion("--rerun", result_folder(), "--input", ".")
    assert comparison().loc["b", ["rank", "npv_gain", "saving_yrl"]].tolist() == pytest.approx([2, -2628, -2628])


def test_a_plan_in_stages_has_a_time_series_for_each_and_one_cash_flow(run):
    stages = {"scenario.stages": "[2027, 2028]", "dem.load_profile": "[2027 1000; 2028 3000]"}
    write_scenarios({"a": TWO_YEARS | stages})
    run()
    assert [pd.read_csv(result_file(f"a_{year}_results.csv"))["dem_flow_in"].max() for year in (2027, 2028)] == [
        1000,
        3000,
    ]
    assert pd.read_csv(result_file("a_cashflows.csv"))["opex"].tolist() == pytest.approx([0, -2628, -3 * 2628])
    assert not result_file("a_results.csv").exists()
