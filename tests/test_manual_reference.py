"""The reference pages say what the code does."""

import runpy

import pytest
from manual import ROOT

from revoletion.inputs.parameters.declarations import Cell
from revoletion.inputs.parameters.kinds import Duration, Number

REFERENCE = runpy.run_path(str(ROOT / "scripts" / "make_parameter_reference.py"))
SECTIONS = {title: (model, keys) for title, _, model, keys in REFERENCE["sections"]()}


def is_numeric(kind):
    return isinstance(kind, Number | Duration) or any(map(is_numeric, getattr(kind, "kinds", ())))


def test_the_parameter_reference_is_current():
    assert REFERENCE["PAGE"].read_text("utf-8") == REFERENCE["page"](), "run scripts/make_parameter_reference.py"


@pytest.mark.parametrize("title", SECTIONS)
def test_every_numeric_key_has_a_typical_value_that_is_accepted(title):
    model, keys = SECTIONS[title]
    typical = {key: REFERENCE["note"](title, key)["typical"] for key in keys}
    missing = [key for key in keys if is_numeric(model.declarations()[key].kind) and not typical[key]]
    assert not missing, "add them to scripts/typical_values.csv"
    for key in filter(typical.get, keys):
        parameters, problems = model.parse_leniently({key: Cell(typical[key])}, title)
        assert key not in problems, problems[key]
        if is_numeric(model.declarations()[key].kind) and key != "load_profile":
            assert not isinstance(getattr(parameters, key), str), f"{key} was taken for a file's name"


def test_every_typical_value_is_shown():
    shown = [REFERENCE["note"](title, key) for title, (_, keys) in SECTIONS.items() for key in keys]
    assert [address for address, note in REFERENCE["NOTES"].items() if note not in shown] == []
