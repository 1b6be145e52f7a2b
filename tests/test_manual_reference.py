"""The reference pages say what the code does."""

import ast
import re
import runpy

import pytest
from command import result_folder, summary
from manual import ROOT, text_of

from revoletion import load_scenarios
from revoletion.inputs.parameters.declarations import Cell
from revoletion.inputs.parameters.kinds import Duration, Number
from revoletion.main import main

REFERENCE = runpy.run_path(str(ROOT / "scripts" / "make_parameter_reference.py"))
SECTIONS = {title: (model, keys) for title, _, model, keys in REFERENCE["sections"]()}


def is_numeric(kind):
    return isinstance(kind, Number | Duration) or any(map(is_numeric, getattr(kind, "kinds", ())))


def test_the_parameter_reference_is_current():
    assert REFERENCE["PAGE"].read_text("utf-8") == REFERENCE["page"](), "run scripts/make_parameter_reference.py"


def test_the_tables_of_figures_are_current():
    script = runpy.run_path(str(ROOT / "scripts" / "make_figure_reference.py"))
    assert text_of("results.md") == script["page"](), "run scripts/make_figure_reference.py"
    assert re.findall("make_figure_reference.py: (.+) -->", text_of("results.md")) == list(script["FIGURES"])


@pytest.mark.parametrize("title", SECTIONS)
def test_every_numeric_key_has_a_typical_value_that_is_accepted(title):
    model, keys = SECTIONS[title]
    typical = {key: REFERENCE["note"](title, key)["typical"] for key in keys}
    missing = [key for key in keys if is_numeric(model.declarations()[key].kind) and not typical[key]]
    assert not missing, "add them to scripts/typical_values.csv"
    for key in filter(typical.get, keys):
        parameters, problems = model.parse_leniently({key: Cell(typical[key])})
        assert key not in problems, problems[key]
        if is_numeric(model.declarations()[key].kind) and key != "load_profile":
            assert not isinstance(getattr(parameters, key), str), f"{key} was taken for a file's name"


def test_every_typical_value_is_shown():
    shown = [REFERENCE["note"](title, key) for title, (_, keys) in SECTIONS.items() for key in keys]
    assert [address for address, note in REFERENCE["NOTES"].items() if note not in shown] == []


PLACES = re.findall(r"`([\w/]+\.py): (.+?)`", text_of("model.md") + text_of("economics.md"))


def test_every_equation_says_where_it_is():
    tables = re.findall(r"In the code \|\n.*\n((?:\|.*\n)+)", text_of("model.md"))
    rows = [row for table in tables for row in table.splitlines()]
    assert rows
    assert [row for row in rows if not re.search(r"\.py: .+` \|$", row)] == []


@pytest.mark.parametrize(("file", "name"), PLACES)
def test_the_constraints_that_the_maths_names_exist(file, name):
    nodes = list(ast.walk(ast.parse((ROOT / "src" / "revoletion" / file).read_text("utf-8"))))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    functions = [node.name for node in nodes if isinstance(node, ast.FunctionDef)]
    assert name in [*functions, *(f'"{text.strip()}"' for text in texts)]


def listed(name):
    """Whether the page on results has this name. A placeholder such as `<p>` stands for what the page says."""
    meanings = {
        "<p>": "(sim|yrl|prj|dis|ann)",
        "<way>": "(g2s|s2g|acdc|dcac|pwr)",
        "<year>": r"\d{4}",
        "<carrier>": "(ac|dc|heat|gas)",
        "<flow>": f"({'|'.join(re.findall(r'`flow_([a-z_]+)`', text_of('results.md')))})(_ac|_gas|_heat)?",
    }
    spans = (span for span in re.findall(r"`([^`]+)`", text_of("results.md")) if not re.fullmatch("<.*>", span))
    patterns = (re.sub("<.*?>", lambda found: meanings.get(found[0], ".+"), re.escape(span)) for span in spans)
    return any(re.fullmatch(pattern, name) for pattern in patterns)


@pytest.mark.parametrize(
    ("file", "scenario", "changes"),
    [
        (
            "example.csv",
            "pv_battery",
            "battery.aging=True battery.chemistry=lfp battery.capex_spec_pwr=0.1 scenario.tax_rate=0.3 "
            "pv.grant_share=0.2 building.voll=1 grid.peakshaving=month grid.opex_spec_peak=0.01",
        ),
        ("example_heat.csv", "heat_pump_tank", "scenario.dump=heat"),
        ("example_bus_stages.csv", "in_stages", "grid.capex_fix=0"),
    ],
    ids=["vans", "heat", "stages"],
)
def test_the_page_on_results_lists_every_key_column_and_file(tmp_path, monkeypatch, file, scenario, changes):
    monkeypatch.chdir(tmp_path)
    path = ROOT / "input" / "scenarios" / file
    varied = [part for change in ("scenario.sim_duration=2", *changes.split()) for part in ("--vary", change)]
    assert main([str(path), "default.csv", "--only", scenario, *varied]) == 0

    given = {key.rpartition(".")[2] for key in load_scenarios(path, only=[scenario])[scenario].parameters}
    keys = {address.partition(".")[2] for address in summary()} - given - set(SECTIONS["Settings file"][1])
    assert len(keys) > 100
    assert sorted(key for key in keys if not listed(key)) == []

    folder = result_folder()
    header = next(folder.glob("*_results.csv")).read_text("utf-8-sig").partition("\n")[0].split(",")
    assert [name for name in header if not listed(re.sub(r"^.+?_(?=flow_|soc$|soh$|chargers_)", "", name))] == []
    endings = {
        re.search(r"(_[a-z]+\.csv|_system_graph\.pdf|\.html|\.json|)$", path.name)[0] for path in folder.iterdir()
    }
    assert [ending for ending in endings if f"{ending}`" not in text_of("results.md")] == []
