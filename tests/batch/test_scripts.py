"""The habits of REVOL-E-TION's users: its flags, `python -m revoletion`, and `SimulationRun` in a script."""

import json
from pathlib import Path

import pytest
from command import (
    COST_A_KW,
    INFEASIBLE,
    PATIENCE,
    costs,
    load,
    read_rows,
    result_file,
    result_folder,
    started,
    statuses,
    summary,
    write_scenarios,
    write_settings,
)
from pytest import approx

import revoletion
from revoletion.main import main

TWO = {"one": load(1), "two": load(2)}
COSTS = approx({"one": COST_A_KW, "two": 2 * COST_A_KW})


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def finish(*arguments):
    with started(*arguments) as process:
        output = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0, output
    return output


def test_the_command_line_of_the_newer_releases():
    write_scenarios(TWO, "data/site.csv")
    flags = "-in data -out out -slv highs -np 1 -ls true -db False -rin True -ksc Secret-0123 -otol 0 -bnd pypsa"
    output = finish("-m", "revoletion", "-scn", "data/site.csv", *flags.split())
    assert costs("out") == COSTS
    files = [path for path in result_folder("out").rglob("*") if path.is_file()]
    assert not [path for path in files if path.name.endswith(("_results.csv", ".html", ".lp"))]
    assert not [text for text in (output.encode(), *map(Path.read_bytes, files)) if b"Secret" in text]
    assert summary("out")["run.parallel"]["one"] == "False"
    assert float(summary("out")["run.optimality_tol"]["one"]) == 0


def test_a_flag_wins_over_the_settings_file():
    write_scenarios({"one": {}})
    assert main(["site.csv", str(write_settings(debugmode=False, max_process_num=7)), "-db", "True", "-np", "2"]) == 0
    assert result_file("one.lp").exists()
    assert summary()["run.max_process_num"]["one"] == "2"


@pytest.mark.parametrize(("value", "solves"), [("True", True), ("False", False), ("false", False)])
def test_execute_false_solves_nothing(value, solves):
    write_scenarios({"one": {}})
    assert main(["-scn", "site.csv", "-set", str(write_settings()), "-exe", value]) == 0
    assert Path("results").exists() == solves


@pytest.mark.parametrize("flags", ["-ls maybe", "-exe 2", "-bnd gams", "-db site.csv"])
def test_a_flag_with_a_wrong_value_is_refused(flags, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["-scn", "site.csv", *flags.split()])
    assert repr(flags.split()[1]) in capsys.readouterr().err


def test_a_wrong_number_of_processes_is_refused(capsys):
    assert main([str(write_scenarios(TWO)), "-np", "many"]) == 2
    assert "'many'" in capsys.readouterr().err


def test_a_run_as_scripts_for_1_2_make_it():
    run = revoletion.SimulationRun(path_scenarios=write_scenarios(TWO), path_settings=write_settings())
    assert not Path("results").exists()
    run.execute_simulation()
    assert costs() == COSTS


def test_it_solves_at_once_if_told_to_and_a_failure_is_only_reported():
    revoletion.SimulationRun(write_scenarios({"one": {}, "weak": INFEASIBLE}), write_settings(), False, True, True)
    assert statuses() == {"one": "successful", "weak": "infeasible"}


def test_a_run_as_scripts_for_1_7_make_it_and_its_rerun():
    paths = revoletion.SimulationPaths.from_plain_paths(scenario=write_scenarios(TWO), output=Path("out"))
    assert paths.output == result_folder("out").absolute()
    settings = revoletion.SimulationSettings(solver="highs", largescalemode=True, key_solcast_api="Secret")
    assert revoletion.SimulationRun(paths, settings).execute() is None
    assert costs("out") == COSTS
    assert "Secret" not in repr(settings)

    again = revoletion.SimulationPaths.from_plain_paths("site.csv", output="out", rerun="latest")
    assert again == paths
    revoletion.SimulationRun(paths=again, settings=settings).execute()
    assert any("Keeping 2 of 2" in row[-1] for row in read_rows(paths.log))


def test_unusable_files_raise():
    with pytest.raises(revoletion.InputError, match="no scenario file 'absent"):
        revoletion.SimulationPaths.from_plain_paths("absent.csv")
    with pytest.raises(revoletion.InputError, match="no scenario is valid"):
        revoletion.SimulationRun(write_scenarios({"one": {"scenario.wacc": "7"}}), execute=True)


def test_a_script_without_a_guard_may_use_workers_and_log_beside_the_run():
    write_scenarios(TWO)
    script = """
import logging, revoletion
paths = revoletion.SimulationPaths.from_plain_paths("site.csv")
revoletion.configure_root_logger(paths.log)
logging.getLogger("mine").info("before")
revoletion.SimulationRun(paths, revoletion.SimulationSettings(n_processes=2, largescalemode=True)).execute()
logging.info("after %s", __file__.endswith("script.py"))
"""
    Path("script.py").write_text(script)
    finish("script.py")
    assert costs() == COSTS
    messages = [row[-1] for row in read_rows(result_file("log.csv"))]
    assert (messages[:2], messages[-1]) == (["message", "before"], "after True")
    assert sum(message.startswith("Done: 2 successful") for message in messages) == 1
    assert json.loads((result_folder() / "manifest.json").read_text())["settings"]["parallel"]
