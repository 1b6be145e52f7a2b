"""Every name that a release has given users still exists."""

import json
from pathlib import Path

import pytest
import released

from revoletion.batch.call import make_parser
from revoletion.blocks import CLASSES
from revoletion.blocks.core import SystemCore
from revoletion.blocks.markets import MarketParameters
from revoletion.inputs.parameters.settings import Settings
from revoletion.inputs.weather.api_parameters import PvgisParameters, SolcastParameters
from revoletion.model.scope import ScenarioParameters

RELEASED = json.loads(Path(released.__file__).with_name("names.json").read_text("utf-8"))


def lost(kind, today):
    gone = [group for group in RELEASED[kind] if group not in today]
    return gone + [
        f"{group}: {name}"
        for group, names in RELEASED[kind].items()
        for name in names
        if group in today and name not in today[group]
    ]


def test_parameter_keys():
    models = {spelling: cls.parameters for cls in (SystemCore, *CLASSES) for spelling in (cls.__name__, *cls.also)}
    models |= {"scenario": ScenarioParameters, "markets": MarketParameters, "settings": Settings}
    models |= {"pvgis": PvgisParameters, "solcast": SolcastParameters}
    assert lost("keys", {name: model.spellings() for name, model in models.items()}) == []


def test_flags():
    assert lost("flags", {"revoletion": make_parser()._option_string_actions}) == []


def test_public_names():
    assert lost("api", released.names_of_the_api()) == []


@pytest.mark.parametrize("function", ["load_scenarios", "solve_scenario"])
def test_arguments_keep_their_places(function):
    assert released.names_of_the_api()[function][:2] == RELEASED["api"][function][:2]


def test_result_files_with_their_summary_keys_and_columns(tmp_path):
    assert lost("files", released.names_of_a_run(tmp_path)) == []
