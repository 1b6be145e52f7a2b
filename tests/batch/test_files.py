"""Result files: their names, their cells, and reading them back."""

import codecs
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import (
    COST_A_KW,
    SITE,
    costs,
    load,
    read_rows,
    result_file,
    result_folder,
    summary,
    write_rows,
    write_scenarios,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from revoletion import load_scenarios
from revoletion.outputs.csv_files import cell, input_csv, result_csv
from revoletion.outputs.names import FileNames, distinct_names
from revoletion.outputs.summary import Summary

AWKWARD = ["../x", "a/b", "a_b", "A_B", "a\\b", "CON", "Süd 1", "=1+1", "report", "x" * 300, "x" * 301, "..", 'a,"b"']


def test_names_are_data(run):
    write_scenarios({name: load(number / 2) for number, name in enumerate(AWKWARD, start=1)})
    assert run().status == 0
    assert sorted(path.name for path in Path().iterdir()) == ["results", "settings.csv", "site.csv"]
    loads = [pd.read_csv(path)["dem_flow_in"][0] for path in result_folder().glob("*_results.csv")]
    assert sorted(loads) == [500 * number for number in range(1, len(AWKWARD) + 1)]
    assert pd.read_csv(result_file("a_b_results.csv"))["dem_flow_in"][0] == 1500
    assert result_file("Süd 1_results.csv").exists()
    assert not result_file("report_results.csv").exists(), "its plot would take the report's name"
    assert list(costs()) == [name.replace("=1+1", "'=1+1") for name in AWKWARD]
    assert result_file("summary.csv").read_bytes().startswith(codecs.BOM_UTF8)
    for path in result_folder().glob("*.csv"):
        assert not [text for row in read_rows(path) for text in row if text.startswith("=")]
    assert list(load_scenarios(result_file("scenarios.csv"))) == AWKWARD


@given(st.lists(st.text(max_size=80) | st.text("aA/._ 2", max_size=4), unique=True))
@settings(derandomize=True, deadline=None)
def test_any_names_become_legal_and_distinct(names):
    stems = list(distinct_names(names).values())
    assert len({stem.casefold() for stem in stems}) == len(names)
    for stem in stems:
        assert 0 < len(stem.encode()) <= 70
        assert not re.search(r'[<>:"/\\|?*\x00-\x1f]|[. ]$', stem)


def test_scenario_and_fleet_names_that_run_together_stay_apart():
    names = FileNames()
    assert (names.claim("a", "_b_c_log.csv"), names.claim("a_b", "_c_log.csv")) == ("a_b_c_log.csv", "a_b_2_c_log.csv")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        *((formula, f"'{formula}") for formula in ("=1+1", "+A1", "-2+3", "@SUM(A1)", " =1")),
        *((same, same) for same in ("-5", "-1.5e-3", "a=b")),
        (-5, "-5"),
        (-0.0, "0.0"),
        (np.float64(0.1), "0.1"),
        (float("nan"), ""),
        (None, ""),
        (True, "True"),
        ("a;=1", '"a;=1"'),
    ],
)
def test_text_stays_text_and_numbers_stay_numbers(value, text):
    assert cell(value) == text


def test_time_series_across_the_clock_change():
    index = pd.date_range("2023-10-29 02:00+02:00", periods=3, freq="h").tz_convert("Europe/Berlin")
    frame = pd.DataFrame({"=a": [1 / 3, -0.0, np.nan], "b": [123456789.123, 1e-12, -2.0]}, index=index)
    assert result_csv(frame, "time").decode().splitlines() == [
        "time,'=a,b",
        "2023-10-29 02:00:00+02:00,0.3333333333,123456789.1",
        "2023-10-29 02:00:00+01:00,0,1e-12",
        "2023-10-29 03:00:00+01:00,,-2",
    ]


def test_an_input_table_is_written_as_pandas_would(monkeypatch):
    monkeypatch.setattr("revoletion.outputs.csv_files._CELLS_AT_ONCE", 100)
    rng = np.random.default_rng(1)
    times = pd.Series(pd.date_range("2023-03-11", periods=99, freq="h", tz="America/St_Johns"))
    frame = pd.DataFrame(
        {
            ("time", "time"): times.mask(times.index == 5),
            ("a", "energy"): rng.lognormal(0, 9, 99) * rng.integers(0, 2, 99),
            ("a", "flag"): rng.random(99) < 0.5,
            ("b", "count"): pd.array([*rng.integers(-3, 3, 98), None], dtype="Int64"),
            ("b", "text"): rng.choice(["x", "y, z", 'q"'], 99),
        }
    )
    assert input_csv(frame).decode() == frame.to_csv(index=False, lineterminator="\n")
    assert input_csv(frame[:0]).decode() == frame[:0].to_csv(index=False, lineterminator="\n")


def test_the_summary_keeps_a_blocks_rows_together():
    table = Summary(["a", "b", "c"])
    table.set("b", {"x": {"k": 2, "m": "line\nbreak"}, "z": {"k": 3}})
    table.set("a", {"x": {"k": 1}, "y": {"k": 0.5}})
    assert read_rows(table.csv()) == [
        ["block", "key", "a", "b", "c"],
        ["x", "k", "1", "2", ""],
        ["x", "m", "", "line\nbreak", ""],
        ["y", "k", "0.5", "", ""],
        ["z", "k", "", "3", ""],
    ]


def test_the_summary_has_the_seconds_of_each_stage(run):
    write_scenarios({"base": {}})
    run()
    assert {f"run.seconds_{stage}" for stage in ("read", "build", "solve", "write")} <= summary().keys()


@pytest.mark.parametrize("flags", [(), ("--vary", "grid.opex_spec_g2s=0.0003")])
def test_the_copy_of_a_decimal_comma_file_reads_back_the_same(run, flags):
    german = {address: text.replace(".", ",") for address, text in SITE.items() if re.fullmatch(r"\d+\.\d+", text)}
    own = {"dem.load_profile": "2.000", "grid.capex_spec": "1,250", "scenario.currency": "=€"}
    write_scenarios({"base": german | own, "#note": german | {"scenario.wacc": "@see; memo"}}, delimiter=";")
    assert run(*flags).status == 0
    assert list(costs().values()) == pytest.approx([2 * COST_A_KW])
    (copy,) = load_scenarios(result_file("scenarios.csv")).values()
    assert copy.parameters == load_scenarios("site.csv")["base"].parameters
    cells = pd.read_csv(io.BytesIO(result_file("scenarios.csv").read_bytes()), sep=";", dtype=str).stack()
    assert not cells.str.startswith(("=", "@"), na=False).any()


def test_a_saved_log_and_a_saved_demand_replay_to_the_same_cost(run):
    keys = "rel_prob dep1_magnitude dep1_time_mean dep1_time_std dep2_magnitude dep2_time_mean dep2_time_std "
    keys += "dist_mean dist_std idle_mean idle_std patience patience_rex consumption speed_avg"
    trip = (1, 0.5, 8, 1, 0.5, 14, 1, 30, 10, 1, 0.3, 1, 1, 200, 30)
    write_rows("uses.csv", [("", *["A"] * len(trip)), ("", *keys.split()), ("-tour", *trip)])
    Path("mapper.py").write_text("def map_timeframes(days, fleet):\n    return 'A', 3, 0.5\n")
    fleet = {
        "scenario.blocks": "{'=v/n': 'VehicleCommoditySystem', 'grid': 'GridConnection'}",
        "scenario.sim_duration": "3",
        "scenario.filename_mapper": "mapper",
        **{f"=v/n.{key}": text for key, text in (("num", 2), ("size_existing", 4e4), ("pwr_chg", 4e3))},
        **{f"=v/n.{key}": text for key, text in (("soc_init", 1), ("balanced", True), ("opex_spec_dist", 0.1))},
    }
    write_scenarios({"drawn": fleet | {"=v/n.data_source": "usecases", "=v/n.filename": "uses"}})
    assert run().status == 0
    assert len(read_rows(result_file("drawn_=v_n_processes.csv"))) > 3
    write_scenarios(
        {
            kind: fleet | {"=v/n.data_source": kind, "=v/n.filename": result_file(f"drawn_=v_n_{kind}.csv").absolute()}
            for kind in ("log", "demand")
        }
    )
    assert run("--output", "replay", save_des_results=False).status == 0
    assert costs()["drawn"] > 0
    assert costs("replay") == pytest.approx(dict.fromkeys(("log", "demand"), costs()["drawn"]), rel=1e-12)
    assert not list(result_folder("replay").glob("*_processes.csv"))
