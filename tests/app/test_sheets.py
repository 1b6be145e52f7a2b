"""Opening, describing, checking and saving scenario files."""

import openpyxl
import pytest
from weather_services import weather_services

from revoletion.inputs.parameters.scenario_file import read_scenario_file

NOTED = """My depot; second try

block;key;(all);now;# off;# note
# prices of 2024,  from "the" bill
grid;class;GridConnection
grid;opex_spec_g2s;22,5 ct/kWh;;1,5;"ask; again"
;;;;;
grid;of_tomorrow;größer
grid;size_g2s_existing;100 kW
"""


def row(sheet, key):
    return next(own["cells"] for own in sheet["rows"] if own["cells"][1:2] == [key])


def test_saving_changes_only_the_row_that_was_edited(app):
    (path := app.root / "noted.csv").write_text(NOTED, encoding="utf-8")
    sheet = app("GET", "sheet", name="noted.csv")
    row(sheet, "size_g2s_existing")[3] = "80 kW"
    app("PUT", "sheet", sheet)
    assert path.read_text("utf-8-sig") == NOTED.replace("100 kW", "100 kW;80 kW;;")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_other_encodings_keep_their_cells(app, encoding):
    (path := app.root / "noted.csv").write_text(NOTED, encoding=encoding)
    app("PUT", "sheet", app("GET", "sheet", name="noted.csv"))
    cells = read_scenario_file(path)[0].cells["grid"]
    assert (cells["of_tomorrow"].text, cells["opex_spec_g2s"].text) == ("größer", "22,5 ct/kWh")
    assert '"ask; again"' in path.read_text("utf-8")


def test_a_note_of_several_lines_is_kept_and_moves_no_mistake(app):
    sheet = app.small("shop,class", '"# one\n\ntwo",,,,\nscenario,seed,x\nshop,class')
    before = (app.root / "site.csv").read_text()
    app("PUT", "sheet", sheet)
    assert (app.root / "site.csv").read_text() == before
    [mistake] = app("POST", "check", sheet)
    assert sheet["rows"][mistake["row"]]["cells"][1] == "seed"


def test_typed_text_is_no_formula_and_reads_back(app):
    sheet = app.small()
    row(sheet, "load_profile")[3] = '=SUM(1;2), "x"'
    app("PUT", "sheet", sheet)
    assert '"=SUM' not in (app.root / "site.csv").read_text("utf-8")
    assert read_scenario_file(app.root / "site.csv")[0].cells["shop"]["load_profile"].text == '=SUM(1;2), "x"'


def test_a_workbook_is_saved_beside_itself(app):
    book = openpyxl.Workbook()
    for cells in (["block", "key", "now"], ["grid", "eff", 0.975]):
        book.active.append(cells)
    book.save(app.root / "book.xlsx")
    (app.root / "book.csv").write_text("other")
    app("PUT", "sheet", app("GET", "sheet", name="book.xlsx"))
    assert float(read_scenario_file(app.root / "book_2.csv")[0].cells["grid"]["eff"].text) == 0.975
    assert (app.root / "book.csv").read_text() == "other"


def test_a_file_that_has_changed_is_not_overwritten(app):
    sheet, path = app.small(), app.root / "site.csv"
    row(sheet, "wacc")[2] = "5 %"
    sheet |= app("PUT", "sheet", sheet)
    app("PUT", "sheet", sheet)
    path.write_text("edited elsewhere")
    assert app.send("PUT", "sheet", sheet).status_code == 409
    assert app.send("PUT", "sheet", sheet | {"version": None}).status_code == 409
    assert path.read_text() == "edited elsewhere"


def test_fields_come_from_the_declarations(app):
    blocks = app("POST", "blocks", app.small(more="scenario,currency,GBP\n"))
    price = blocks["grid"]["fields"]["opex_spec_g2s"]
    assert (price["label"], price["unit"], price["bare_unit"]) == (
        "Price of energy that is bought",
        "GBP/kWh",
        "GBP/Wh",
    )
    assert (price["default"], price["is_file"], price["needed"]) == ("0", True, False)
    assert blocks["grid"]["fields"]["invest_g2s"]["choices"] == ["True", "False"]
    assert blocks["scenario"]["fields"]["len_ph"]["label"] == "How far the optimiser looks ahead"
    assert blocks["shop"]["fields"]["load_profile"]["needed"]


@pytest.mark.parametrize(
    ("old", "new", "at", "scenarios", "words"),
    [
        ("20 kW", "missing.csv", 9, ["large"], "no file 'missing.csv'"),
        ("100 kW", "100 kWh", 11, ["small", "large"], "does not fit"),
        ("opex_spec_g2s", "opex_spec_g2z", 12, ["small", "large"], "no such key"),
        ("wacc,0", "wacc,,0", 5, ["large"], "a value is needed"),
        ("scenario,wacc,0\n", "", None, ["small", "large"], "a value is needed"),
        ("small,large", "small,small", 0, [], "two scenarios are called"),
    ],
)
def test_a_mistake_has_its_row_and_scenarios(app, old, new, at, scenarios, words):
    [mistake] = [own for own in app("POST", "check", app.small(old, new)) if own["is_mistake"]]
    assert (mistake["row"], mistake["scenarios"]) == (at, scenarios)
    assert words in mistake["cause"]


def test_the_check_notices_a_new_file(app):
    sheet = app.small("20 kW", "meter.csv")
    assert [own["is_mistake"] for own in app("POST", "check", sheet)] == [True]
    hours = "".join(f"2025-01-06 {hour:02}:00,{5 + hour}\n" for hour in range(24))
    app("PUT", "file", data=f"time,load (kW)\n{hours}", name="meter.csv", sheet="site.csv")
    assert app("POST", "check", sheet) == []


def test_the_check_downloads_nothing(app, monkeypatch):
    sheet = app.small(more="pv,class,PVSource\npv,data_source,pvgis api\npv,system,ac\npv,size_existing,5 kWp\n")
    with weather_services(monkeypatch, app.root / "cache") as service:
        [note] = app("POST", "check", sheet)
        assert service.requests == []
    assert not note["is_mistake"]
    assert "the run will download" in note["cause"]


def test_the_examples_are_listed_and_saved_as_they_were(app):
    app.copy_example()
    names = app("GET", "sheets")
    assert names == sorted(f"input/scenarios/{path.name}" for path in (app.root / "input" / "scenarios").iterdir())
    for name in names:
        before, sheet = (app.root / name).read_text("utf-8-sig"), app("GET", "sheet", name=name)
        blocks = app("POST", "blocks", sheet)
        rows = [own["cells"] for own in sheet["rows"][1:] if any(own["cells"][1:]) and own["cells"][0][0] != "#"]
        assert all(key == "class" or blocks[block]["keys"][key] in blocks[block]["fields"] for block, key, *_ in rows)
        app("PUT", "sheet", sheet)
        assert (app.root / name).read_text("utf-8-sig") == before
