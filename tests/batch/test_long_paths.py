"""Windows and Excel open no path of more than 259 characters."""

from pathlib import Path

import pytest
from command import result_folder, statuses, write_scenarios, write_settings

from revoletion.outputs.names import fitted_name, unlimited

NAMES = ["short", "a" * 60 + "_one", "a" * 60 + "_two"]


def deep(length):
    return Path("d" * (length - len(str(Path.cwd())) - 1))


def test_long_names_are_cut_to_fit_and_a_rerun_finds_their_files(revoletion):
    output = deep(140)
    write_scenarios({name: {} for name in NAMES}, path="t" * 70 + ".csv")
    assert revoletion("t" * 70 + ".csv", write_settings(), "--output", output).status == 0
    folder = result_folder(output)
    assert max(len(str(path.absolute())) for path in folder.rglob("*")) <= 259
    tables = {path.name.removeprefix(folder.name).replace("a", ""): path for path in folder.glob("*_results.csv")}
    assert set(tables) == {"_short_results.csv", "_~2_results.csv", "_~3_results.csv"}

    written = {path: path.stat().st_mtime_ns for path in tables.values()}
    assert revoletion("--rerun", folder).status == 0
    assert statuses(output) == dict.fromkeys(NAMES, "successful")
    assert {path: path.stat().st_mtime_ns for path in folder.glob("*_results.csv")} == written


@pytest.mark.parametrize("ending", [".html", ".lp", "_system_graph.pdf", "_" + "f" * 64 + "_processes.csv"])
def test_a_name_that_is_cut_keeps_its_kind(ending):
    name = "".join(fitted_name("s" * 64, ending, 10000, taken=205))
    assert len(name) <= 54
    assert name.startswith("ssssss") and "~10000" in name and name.endswith(ending[-14:])


@pytest.mark.parametrize("taken", [100, 240])
def test_a_name_stays_if_it_fits_or_cannot_be_made_to(taken):
    assert fitted_name("s" * 64, "_results.csv", 1, taken) == ("s" * 64, "_results.csv")


@pytest.mark.parametrize(
    ("folder", "expected"),
    [(r"C:\a", r"\\?\C:\a"), (r"\\server\share\a", r"\\?\UNC\server\share\a"), (r"\\?\C:\a", r"\\?\C:\a")],
)
def test_a_deep_folder_of_windows_is_spelt_without_the_limit(folder, expected):
    assert unlimited(folder) == expected
