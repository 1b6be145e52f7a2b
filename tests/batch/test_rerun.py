"""The result folder: what it keeps, and what a rerun makes of it."""

import errno
import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest
from command import (
    COST_A_KW,
    INFEASIBLE,
    costs,
    figures,
    load,
    read_rows,
    result_file,
    result_folder,
    statuses,
    summary,
    write_load,
    write_scenarios,
)

from revoletion.batch.result_folder import ResultFolder, read_manifest
from revoletion.outputs.summary import Summary
from revoletion.simulation import simulate as simulating

METERED = {"a": {"dem.load_profile": "meter"}, "b": load(2)}


@pytest.fixture
def solved(monkeypatch):
    """The names of the scenarios that are solved, in order."""
    names, simulate = [], simulating.simulate

    def counting(scenario, *arguments, **options):
        names.append(scenario.name)
        return simulate(scenario, *arguments, **options)

    monkeypatch.setattr(simulating, "simulate", counting)
    return names


@pytest.fixture
def half_done(run):
    """A run whose scenario b has lost a file."""
    write_scenarios(METERED)
    write_load("meter.csv", 3)
    run()
    result_file("b_results.csv").unlink()
    return result_folder()


def test_only_what_is_missing_is_solved(half_done, solved, revoletion):
    assert revoletion("--rerun", half_done).status == 0
    assert solved == ["b"]
    assert costs() == pytest.approx({"a": 3 * COST_A_KW, "b": 2 * COST_A_KW})
    assert result_file("b_results.csv").exists()
    assert sum("successful in" in row[3] for row in read_rows(result_file("log.csv"))) == 3


def test_a_damaged_record_is_solved_again(half_done, solved, revoletion):
    (half_done / "state" / "1.json").write_text('{"scenario": "a", "fig')
    assert revoletion("--rerun", half_done.name).status == 0
    assert solved == ["a", "b"]
    assert len(list(half_done.glob("*_results.csv"))) == 2


def test_infeasible_ones_are_kept_unless_asked_for(run, solved, revoletion):
    write_scenarios({"good": {}, "short": INFEASIBLE})
    run()
    assert revoletion("--rerun", result_folder()).status == 1
    assert solved == ["good", "short"]
    assert revoletion("-scn", "site.csv", "-set", "settings.csv", "-rer", "latest", "-rin", "True").status == 1
    assert solved == ["good", "short", "short"]


def test_a_file_that_was_missing_mends_its_scenario(run, revoletion):
    write_scenarios(METERED)
    assert run().status == 1
    write_load("meter.csv", 4)
    assert revoletion("--rerun", "latest").status == 0
    assert costs()["a"] == pytest.approx(4 * COST_A_KW)


def test_only_vary_and_the_report_carry_over(run, revoletion):
    write_scenarios({"base": {}, "other": {}})
    run("--only", "base", "--vary", "dem.load_profile=1000,2000", save_plots=True)
    before, report = figures(), result_file("report.html").read_bytes()
    for name in ("summary.csv", "report.html", "base_dem.load_profile=2000.html"):
        result_file(name).unlink()
    Path("site.csv").unlink()
    Path("settings.csv").unlink()
    assert revoletion("--rerun", result_folder(), "--vary", "scenario.seed=1").status == 2
    assert revoletion("--rerun", result_folder()).status == 0
    assert figures() == before
    assert result_file("report.html").read_bytes() == report


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda: write_load("meter.csv", 4), "meter.csv has changed"),
        (lambda: Path("meter.csv").unlink(), "meter.csv is gone"),
        (lambda: write_scenarios(METERED | {"b": load(5)}), "site.csv has changed"),
    ],
)
def test_changed_inputs_are_refused(half_done, solved, revoletion, change, cause):
    change()
    ended = revoletion("--rerun", half_done)
    assert (ended.status, solved) == (2, [])
    assert cause in ended.err


def test_a_new_file_may_not_stand_in_for_one_that_was_used(half_done, solved, revoletion):
    result_file("a_results.csv").unlink()
    write_load("FixedDemand/meter.csv", 9)
    ended = revoletion("--rerun", half_done)
    assert (ended.status, solved) == (2, [])
    assert "FixedDemand/meter.csv is new" in ended.err


def test_the_saved_copy_finishes_a_run_whose_file_was_edited(half_done, revoletion):
    write_scenarios({"b": load(5)})
    assert revoletion(result_file("scenarios.csv"), "--rerun", half_done).status == 0
    assert costs()["b"] == pytest.approx(2 * COST_A_KW)


def test_a_project_may_move_and_its_result_folder_be_renamed(half_done, revoletion, tmp_path, monkeypatch):
    name = result_file("b_results.csv").name
    half_done.rename("results/keep this")
    monkeypatch.chdir(tmp_path)
    shutil.move("work", "moved")
    assert revoletion("--rerun", "moved/results/keep this").status == 0
    assert Path("moved/results/keep this", name).exists()


def test_a_folder_of_format_1_still_opens(revoletion, solved):
    """The folder was written by release 0.1.0 and must never be renewed. Scenario b had not been solved."""
    shutil.copytree(Path(__file__).parent / "format_1", "results/240506_120000_site")
    assert revoletion("--rerun", result_folder(), "--input", ".").status == 0
    assert solved == ["b"]
    assert costs() == pytest.approx({"a": COST_A_KW, "b": 2 * COST_A_KW})


def test_a_folder_of_release_a424dbc_still_opens(revoletion, solved):
    """It must never be renewed. The staged scenario a had been solved, and b had not."""
    shutil.copytree(Path(__file__).parent / "format_1_a424dbc", "results/261220_021523_site")
    for stage in (2030, 2035):
        result_file(f"a_{stage}.html").write_text("left out of the repository")
    assert revoletion("--rerun", result_folder(), "--input", ".").status == 0
    assert solved == ["b"]
    # 1 kW at 0.25 a kWh for ten years; a doubles it after five, and pays 100 for each kW of its connection.
    totals = {name: float(text) for name, text in summary()["scenario.totex_dis"].items()}
    assert totals == pytest.approx({"a": 15 * 2190 + 200, "b": 10 * 2190 + 100})
    assert "Investment in later stages" in result_file("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("content", "cause"), [('{"format_version": 99}', "update revoletion"), ("[]", "damaged"), ("{", "damaged")]
)
def test_a_manifest_that_cannot_be_used(half_done, revoletion, content, cause):
    (half_done / "manifest.json").write_text(content)
    ended = revoletion("--rerun", half_done)
    assert ended.status == 2
    assert cause in ended.err


def test_two_runs_cannot_work_in_one_folder(half_done, revoletion):
    other = ResultFolder(half_done, read_manifest(half_done))
    other.lock()
    assert "another run is at work" in revoletion("--rerun", half_done).err
    other.unlock()
    assert revoletion("--rerun", half_done).status == 0


def test_runs_of_the_same_second_get_their_own_folders(run, revoletion, monkeypatch):
    class Stopped(datetime):
        @classmethod
        def now(cls):
            return cls(2030, 1, 2, 3, 4, 59)

    monkeypatch.setattr("revoletion.batch.run.datetime", Stopped)
    write_scenarios({"base": {}})
    assert (run().status, run().status) == (0, 0)
    assert sorted(path.name for path in Path("results").iterdir()) == ["300102_030459_site", "300102_030500_site"]
    assert "300102_030500_site" in revoletion("--rerun", "latest").out


def test_a_full_disk_is_a_clear_error_and_leaves_no_half_file(run, revoletion, monkeypatch):
    write_bytes = Path.write_bytes

    def filling_up(path, content):
        if content.startswith(b"time,") and b",2000," in content:
            write_bytes(path, content[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    write_scenarios({"a": {}, "b": load(2)})
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling_up)
        ended = run()
    assert ended.status == 2
    assert f"cannot write {result_file('b_results.csv')}: No space left on device" in ended.err
    assert "revoletion --rerun" in ended.err
    assert statuses() == {"a": "successful", "b": "queued"}
    assert not [*result_folder().glob("*_b_*"), *result_folder().rglob("*.part")]
    assert revoletion("--rerun", "latest").status == 0


def test_a_slow_summary_is_written_less_often_and_is_whole_in_the_end(run, monkeypatch):
    writes, csv = [], Summary.csv
    monkeypatch.setattr(Summary, "csv", lambda self: writes.append(1) or csv(self))
    monkeypatch.setattr("revoletion.batch.recorder._SUMMARY_SHARE", 0)
    monkeypatch.setattr("revoletion.batch.recorder._SUMMARY_FREE_SECONDS", 0)
    write_scenarios({"base": {}})
    run("--vary", "scenario.seed=1..5")
    assert len(writes) == 2
    assert list(statuses().values()) == ["successful"] * 5
    assert json.loads((result_folder() / "state" / "5.json").read_text())["scenario"] == "base_seed=5"
