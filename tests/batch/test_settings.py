"""The settings file, and the effect of each setting."""

import pickle
from datetime import timedelta
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from command import result_file, result_folder, statuses, summary, write_rows, write_scenarios, write_settings
from weather_services import SOLCAST_KEY, weather_services

from revoletion import InputError, load_scenarios
from revoletion.batch.executors.choice import process_count
from revoletion.batch.job import Job
from revoletion.inputs.parameters.settings import Settings, read_settings

ALWAYS = {"log.csv", "scenarios.csv"}
RESULTS = {
    "summary.csv",
    "plan.xlsx",
    "base_purchases.csv",
    "base_design.csv",
    "base_results.csv",
    "base_bill.csv",
    "base_cashflows.csv",
}


def test_spellings_of_both_formats():
    rows = [("Key", "Value"), ("save_results_dispatch", "FALSCH"), ("save_system_graphs", "yes"), ("# note", "x")]
    rows += [("max_process_num", "Physical"), ("time_limit", "2 min"), ("mip_gap", "0,01"), ("key_api_solcast", "None")]
    settings = read_settings(write_rows("s.csv", rows, ";"))
    assert (settings.save_des_results, settings.save_system_graph) == (False, True)
    assert (settings.max_process_num, settings.time_limit, settings.mip_gap) == ("physical", timedelta(minutes=2), 0.01)
    assert settings.key_api_solcast is None
    assert Settings.from_echo(settings.echo(), "").echo() == settings.echo()


def test_all_mistakes_come_together_and_show_no_key():
    rows = [("key", "value"), ("parallel", "maybe"), ("max_process_num", "-1"), ("key_api_solcst", "secret1")]
    rows += [("key_api_solcast", "secret2"), ("key_api_solcast", "secret3"), ("", "secret4")]
    with pytest.raises(InputError) as caught:
        read_settings(write_rows("s.csv", rows))
    assert len(caught.value.problems) == 5
    assert "parallel = 'maybe' (line 2): accepted: True or False" in str(caught.value)
    assert "did you mean key_api_solcast?" in str(caught.value)
    assert "secret" not in str(caught.value)


def test_a_decimal_comma_between_commas_is_refused():
    Path("s.csv").write_text("key,value\nmip_gap,0,01\n")
    with pytest.raises(InputError, match="line 2"):
        read_settings(Path("s.csv"))


@pytest.mark.parametrize(
    ("settings", "files"),
    [
        ({}, RESULTS),
        ({"save_results": False}, set()),
        ({"save_results_timeseries": False}, RESULTS - {"base_results.csv"}),
        ({"save_results": False, "save_results_timeseries": True}, {"base_results.csv"}),
        ({"dump_model": True}, RESULTS | {"base.lp"}),
        ({"save_system_graph": True}, RESULTS | {"base_system_graph.pdf"}),
        ({"save_plots": True}, RESULTS | {"base.html", "report.html"}),
    ],
)
def test_which_files_are_written(run, settings, files):
    write_scenarios({"base": {}})
    ended = run(**settings)
    assert (ended.status, len(ended.err.splitlines())) == (0, 1)  # the caveat on a run of one day
    prefix = f"{result_folder().name}_"
    assert {path.name.removeprefix(prefix) for path in result_folder().glob(prefix + "*")} == ALWAYS | files


def test_a_failure_to_draw_costs_no_result(run, monkeypatch):
    for function in ("plot.dispatch_plot", "graph.system_graph_pdf", "report.report_html"):
        monkeypatch.setattr(f"revoletion.outputs.{function}", lambda *arguments: 1 / 0)
    write_scenarios({"base": {}})
    ended = run(save_plots=True, save_system_graph=True)
    assert (ended.status, ended.err.count("Could not draw")) == (0, 3)
    assert result_file("base_results.csv").exists()


@pytest.mark.parametrize("saved", [True, False])
def test_show_plots_does_not_depend_on_save_plots(run, monkeypatch, tmp_path, saved):
    opened = []
    monkeypatch.setattr("webbrowser.open", lambda address: opened.append(address) or True)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    write_scenarios({"base": {}})
    run(show_plots=True, save_plots=saved)
    (address,) = opened
    assert "plotly" in Path(url2pathname(urlsplit(address).path)).read_text(encoding="utf-8")
    assert result_file("base.html").exists() == saved


def test_print_results(run):
    write_scenarios({"[bold]x": {"grid.capex_spec": "0.1"}})
    assert "Results of" not in run().out
    table = " ".join(run(print_results=True).out.split())
    assert "Results of [bold]x" in table
    assert "Running cost 2,628 EUR/year" in table  # 8,760 kWh at 0.3
    assert "grid 10 kW to draw 0 8,760 1,000 3,628" in table


def test_debugmode_shows_the_solvers_log(run):
    write_scenarios({"base": {}})
    assert "HiGHS" not in run("--solver", "pyomo_highs").out
    assert "HiGHS" in run("--solver", "pyomo_highs", debugmode=True).out


def test_the_limits_reach_the_solver(run, monkeypatch):
    from revoletion.evaluation.results import ScenarioResult

    def out_of_time(scenario, options, **rest):
        return ScenarioResult.without_figures(scenario.name, "time_limit", f"{options.time_limit} {options.mip_gap}")

    monkeypatch.setattr("revoletion.simulation.simulate.simulate", out_of_time)
    write_scenarios({"base": {}})
    assert run(time_limit=90, mip_gap=0.02).status == 1
    assert (statuses()["base"], summary()["scenario.exception"]["base"]) == ("time_limit", "90.0 0.02")


@pytest.mark.parametrize(("setting", "count"), [("max", 6), (0, 6), (2, 2), (64, 6), ("physical", 4)])
def test_process_count_keeps_to_the_usable_cores(monkeypatch, setting, count):
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: set(range(6)), raising=False)
    monkeypatch.setattr("psutil.cpu_count", lambda logical: 4)
    assert process_count(setting) == count


def test_the_api_key_is_used_but_neither_shown_nor_stored(run, revoletion, monkeypatch, tmp_path):
    blocks = "{'dem': 'FixedDemand', 'grid': 'GridConnection', 'pv': 'PVSource'}"
    pv = {"scenario.blocks": blocks, "pv.data_source": "solcast api", "pv.size_existing": "500", "pv.system": "ac"}
    write_scenarios({"base": pv})
    with weather_services(monkeypatch, tmp_path / "cache") as server:
        ended = run(key_api_solcast=SOLCAST_KEY, debugmode=True)
        assert ended.status == 0
        assert server.requests[0].authorization == f"Bearer {SOLCAST_KEY}"
        result_file("base_results.csv").unlink()
        monkeypatch.setenv("REVOLETION_CACHE_DIR", str(tmp_path / "empty cache"))
        assert revoletion("--rerun", result_folder()).status == 0
    stored = b"".join(path.read_bytes() for path in result_folder().rglob("*") if path.is_file())
    assert SOLCAST_KEY not in ended.out + ended.err + stored.decode(errors="replace")


def test_the_api_key_does_not_travel_to_workers():
    from dataclasses import replace

    settings = read_settings(write_settings(key_api_solcast="secret"))
    scenario = replace(load_scenarios(write_scenarios({"base": {}}))["base"], solcast_key="secret")
    assert "secret" not in repr(settings)
    assert b"secret" in pickle.dumps(Job(scenario, settings))
    assert b"secret" not in pickle.dumps(Job.without_secrets(scenario, settings))


def test_the_manual_names_every_flag():
    from revoletion.batch.call import make_parser

    page = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    flags = [action.option_strings for action in make_parser()._actions if action.option_strings]
    assert [spellings for spellings in flags if not any(f"`{flag}" in page for flag in spellings)] == []
