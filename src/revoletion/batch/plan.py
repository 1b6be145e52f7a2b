"""From a call to a plan: which scenarios, with which settings, from where and to where."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from revoletion.batch import project
from revoletion.batch.call import Call
from revoletion.batch.result_folder import ResultFolder
from revoletion.batch.vary import Varied, expand
from revoletion.common.errors import InputError
from revoletion.common.messages import Message
from revoletion.evaluation.comparison import check_baseline
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column, read_scenario_file, select_columns
from revoletion.inputs.parameters.settings import Settings, read_settings
from revoletion.inputs.parameters.variations import parse_variations
from revoletion.outputs.ranking import base_name


@dataclass(frozen=True)
class Plan:
    call: Call
    scenario_file: Path
    settings_file: Path | None
    settings: Settings
    columns: list[Column]
    varied: Varied
    input_dir: Path
    baseline: str | None  # None: the first scenario
    earlier: ResultFolder | None = None  # the folder that a rerun goes on with


def plan_run(call: Call) -> Plan:
    """Mistakes in the settings and in the scenario file's layout are reported together."""
    assert call.scenarios is not None
    problems: list[Message] = []
    try:
        settings_file, settings = settings_of(call)
    except InputError as error:
        problems += error.messages
    try:
        scenario_file = project.locate(call.scenarios, "scenarios")
        columns, varied = columns_of(scenario_file, call.only, call.vary, call.scenario_keys)
        baseline = baseline_among(columns, varied, call.baseline)
    except InputError as error:
        problems += error.messages
    if problems:
        raise InputError(*problems)
    if call.input:
        input_dir = project.existing_folder(call.input, "--input")
    else:
        texts = (cell.text for column in columns for cells in column.cells.values() for cell in cells.values())
        input_dir = project.input_dir(settings.path_input_data, scenario_file, settings_file, texts)
    return Plan(call, scenario_file, settings_file, settings, columns, varied, input_dir, baseline)


def settings_of(call: Call, default: Settings | None = None) -> tuple[Path | None, Settings]:
    """The call's settings file and its content, with the flags laid over it."""
    path = project.locate(call.settings, "settings") if call.settings else None
    settings = read_settings(path) if path else default or Settings.parse({})
    flags = call.overrides | ({"solver": call.solver} if call.solver else {})
    given = Settings.from_echo(flags, "the setting that a flag stands for")
    return path, settings.model_copy(update={key: getattr(given, key) for key in flags})


def columns_of(
    path: Path, only: Sequence[str] | None, vary: Sequence[str], scenario_keys: Mapping[str, str]
) -> tuple[list[Column], Varied]:
    columns = select_columns(read_scenario_file(path), only)
    for key, text in scenario_keys.items():
        columns = [column.with_cell(SCENARIO, key, text) for column in columns]
    return expand(columns, parse_variations(vary))


def baseline_among(columns: Sequence[Column], varied: Varied, name: str | None) -> str | None:
    """The name of a scenario that is varied stands for its first variant."""
    if name is None:
        return None
    names = [column.name for column in columns]
    if name not in names:
        name = next((variant for variant in names if base_name(variant, varied.get(variant, {})) == name), name)
    check_baseline(name, names)
    return name


def output_dir_of(call: Call, settings: Settings) -> Path:
    return project.user_path(call.output) if call.output else project.output_dir(settings.path_output_data)
