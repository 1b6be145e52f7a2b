"""Flags, the lookup of files, and the exit status."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from command import (
    COST_A_KW,
    INFEASIBLE,
    INVALID,
    costs,
    load,
    read_rows,
    result_file,
    result_folder,
    statuses,
    summary,
    write_load,
    write_scenarios,
    write_settings,
)

from revoletion import __version__
from revoletion.batch.project import example_dir

METERED = {"base": {"dem.load_profile": "meter"}}


@pytest.mark.parametrize(("flag", "answer"), [("--help", "--vary"), ("--version", __version__)])
def test_help_loads_no_heavy_library(flag, answer):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "revoletion.main", flag], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert answer in done.stdout
    assert "argparse" in imported
    assert not imported & {"pandas", "numpy", "pyomo", "pvlib", "pydantic", "rich", "tkinter"}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_arguments_and_no_display_give_the_usage(revoletion):
    ended = revoletion()
    assert (ended.status, ended.out[:17]) == (2, "usage: revoletion")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("nothing.csv", "no scenario file 'nothing.csv'"),
        ("site.csv nothing.csv", "no settings file 'nothing.csv'"),
        ("settings.csv site.csv", "the scenario file comes first"),
        ("site.csv settings.csv third.csv", "what is 'third.csv'"),
        (".", "is a folder"),
        ("--only base site.csv", "name a scenario file, before --only"),
        ("site.csv --only bsae", "did you mean base?"),
        ("site.csv --input nowhere", "--input: there is no folder 'nowhere'"),
        ("site.csv --solver higs", "unknown solver 'higs'"),
        ("site.csv --output site.csv/below", "cannot write results to"),
        ("site.csv --init copy", "--init takes no other arguments"),
        ("--rerun nowhere", "there is no folder 'nowhere'"),
        ("--rerun .", "is no result folder"),
        ("--rerun latest", "holds no run"),
    ],
)
def test_an_unusable_call_names_its_cause(revoletion, arguments, cause):
    write_scenarios({"base": {}})
    write_settings()
    ended = revoletion(*arguments.split())
    assert ended.status == 2
    assert cause in ended.err
    assert "Solving" not in ended.out
    assert not Path("results").exists()


def test_layout_of_release_0_9(revoletion):
    write_scenarios(METERED, "input/scenarios/site.csv")
    write_settings("input/settings/mine.csv", path_input_data="project", path_output_data="project")
    write_load("input/FixedDemand/meter.csv", 2)
    assert revoletion("site.csv", "mine.csv").status == 0
    assert costs() == pytest.approx({"base": 2 * COST_A_KW})


@pytest.mark.parametrize("keyword", ["scenario_file_dir", "example", "project"])
def test_layout_of_release_1(revoletion, keyword):
    write_scenarios(METERED, "study/site.csv")
    write_settings("study/settings.csv", path_input_data=keyword, path_output_data="package")
    write_load("study/meter.csv", 3)
    write_load("input/meter.csv", 5)
    assert revoletion("-scn", "study/site.csv", "-set", "study/settings.csv").status == 0
    assert costs() == pytest.approx({"base": 3 * COST_A_KW})


def test_project_means_input_if_no_file_lies_beside_the_scenarios(run):
    write_scenarios(METERED)
    write_load("input/meter.csv", 5)
    assert run(path_input_data="project").status == 0
    assert costs() == pytest.approx({"base": 5 * COST_A_KW})


def test_flags_win_over_the_settings(run):
    write_scenarios(METERED | {"other": {}})
    write_load("by_file/meter.csv", 2)
    write_load("by_flag/meter.csv", 4)
    flags = ("--input", "by_flag", "--output", "out", "--solver", "pyomo_highs", "--only", "base")
    assert run(*flags, path_input_data="by_file", path_output_data="unused", solver="highs").status == 0
    assert costs("out") == pytest.approx({"base": 4 * COST_A_KW})
    assert summary("out")["scenario.solver"] == {"base": "pyomo_highs"}
    assert not Path("unused").exists()


def test_a_missing_solver_gives_a_warning_and_highs(run, monkeypatch):
    monkeypatch.setattr("revoletion.solve.availability._is_usable", lambda name: False)
    write_scenarios({"a": {}, "b": {}})
    ended = run(solver="gplk")
    assert ended.status == 0
    assert ended.err.count("glpk is not installed") == 1
    assert summary()["scenario.solver"] == {"a": "highs", "b": "highs"}


def test_each_failure_costs_its_own_scenario(run, monkeypatch):
    from revoletion.simulation.simulate import simulate

    def crashing(scenario, *arguments, **options):
        return 1 / 0 if scenario.name == "crash" else simulate(scenario, *arguments, **options)

    monkeypatch.setattr("revoletion.simulation.simulate.simulate", crashing)
    write_scenarios({"short": INFEASIBLE, "crash": {}, "good": load(2), "typo": INVALID})
    ended = run()
    assert ended.status == 1
    assert statuses() == {"short": "infeasible", "crash": "failed", "good": "successful", "typo": "failed"}
    assert costs() == pytest.approx({"good": 2 * COST_A_KW})
    reasons = summary()["scenario.exception"]
    assert "2 kW" in reasons["short"].replace(".0", "")
    assert reasons["short"] in ended.err
    assert "ZeroDivisionError" in reasons["crash"]
    assert "wacc = '7'" in reasons["typo"]
    assert "Traceback" not in ended.err + ended.out
    header, *log = read_rows(result_file("log.csv"))
    assert header == ["time", "level", "scenario", "message"]
    assert "wacc = '7'" in log[0][3], "mistakes come before any solve"
    assert any(row[2] == "crash" and "Traceback" in row[3] for row in log)
    assert [path.name for path in result_folder().glob("*_results.csv")] == [result_file("good_results.csv").name]


def test_no_valid_scenario_is_status_2_with_all_mistakes(run):
    write_scenarios({"a": INVALID, "b": {"dem.load_profile": "lost"}})
    ended = run()
    assert ended.status == 2
    assert "wacc = '7'" in ended.err
    assert "'lost'" in ended.err
    assert not Path("results").exists()


@pytest.mark.parametrize(("changes", "status"), [(INFEASIBLE, 0), (INVALID, 2)])
def test_check_writes_nothing(run, changes, status):
    write_scenarios({"a": {}, "b": changes})
    assert run("--check").status == status
    assert sorted(path.name for path in Path().iterdir()) == ["settings.csv", "site.csv"]


def test_the_shipped_example_is_the_last_resort_and_says_so(revoletion):
    ended = revoletion("example", "default.csv", "--check", "--only", "diesel")
    assert ended.status == 0
    assert "Using example.csv of the example" in ended.out
    write_scenarios({"mine": {}}, "example.csv")
    assert "Using" not in revoletion("example.csv", "--check", "--only", "mine").out


def test_init_copies_the_example_and_overwrites_nothing(revoletion, monkeypatch):
    assert revoletion("--init", "my/depot").status == 0
    copy = Path("my/depot/input/scenarios/example.csv").absolute()
    assert copy.read_bytes() == (example_dir() / "scenarios" / "example.csv").read_bytes()
    monkeypatch.chdir("my/depot")
    ended = revoletion("example.csv", "default.csv", "--check")
    assert ended.status == 0
    assert str(example_dir()) not in ended.out
    copy.write_text("edited")
    assert revoletion("--init", ".").status == 2
    assert copy.read_text() == "edited"


def test_the_manifest_records_what_the_run_rests_on(run):
    import hashlib

    write_scenarios({"base": {"dem.load_profile": "meter", "scenario.seed": "42"}})
    meter = write_load("meter.csv", 1)
    run()
    manifest = json.loads((result_folder() / "manifest.json").read_text())
    assert manifest["format_version"] == 1
    assert manifest["seeds"] == {"base": 42}
    assert manifest["input_hashes"] == {"meter.csv": hashlib.sha256(meter.read_bytes()).hexdigest()}
    assert manifest["versions"]["revoletion"] == __version__
    assert "highspy" in manifest["versions"]
