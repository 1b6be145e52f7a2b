"""Every name that a release has given users still exists."""

import json
from pathlib import Path

import pytest
import released

from revoletion.batch.call import make_parser
from revoletion.blocks import CLASSES
from revoletion.blocks.core import SystemCore
from revoletion.blocks.markets import MarketParameters
from revoletion.blocks.placement import PlacementParameters
from revoletion.inputs.parameters.settings import Settings
from revoletion.inputs.weather.api_parameters import PvgisParameters, SolcastParameters
from revoletion.model.scope import ScenarioParameters

RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(Path(released.__file__).parent.glob("names*.json"))]


def lost(kind, today):
    groups = [(group, names) for release in RELEASES for group, names in release[kind].items()]
    return [group for group, _ in groups if group not in today] + [
        f"{group}: {name}" for group, names in groups for name in names if group in today and name not in today[group]
    ]


def test_parameter_keys():
    models = {spelling: cls.parameters for cls in (SystemCore, *CLASSES) for spelling in (cls.__name__, *cls.also)}
    models |= {
        "scenario": ScenarioParameters,
        "markets": MarketParameters,
        "settings": Settings,
        "every block": PlacementParameters,
    }
    models |= {"pvgis": PvgisParameters, "solcast": SolcastParameters}
    assert lost("keys", {name: model.spellings() for name, model in models.items()}) == []


def test_flags():
    assert lost("flags", {"revoletion": make_parser()._option_string_actions}) == []


def test_public_names():
    assert lost("api", released.names_of_the_api()) == []


@pytest.mark.parametrize("function", ["load_scenarios", "solve_scenario"])
def test_arguments_keep_their_places(function):
    for release in RELEASES:
        assert released.names_of_the_api()[function][:2] == release["api"][function][:2]


def test_result_files_with_their_summary_keys_and_columns(tmp_path):
    assert lost("files", released.names_of_a_run(tmp_path)) == []
