"""A scenario in any dialect as one in ours, with the meanings and defaults of the release that it was written for."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from revoletion.blocks.core import CoreParameters
from revoletion.blocks.demand import DemandParameters
from revoletion.blocks.loader import names_temperature_file
from revoletion.blocks.weather_parameters import WeatherParameters
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Severity, Where
from revoletion.common.warnings import report, warn
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.by_year import is_by_year
from revoletion.inputs.parameters.declarations import Cell, Parameters, complaint, plain
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.series.reader import series_columns
from revoletion.inputs.tables.cells import is_none, quoted
from revoletion.model.scope import PLACE, ScenarioParameters
from revoletion.simulation.dialects.addresses import meanings, parameter_models
from revoletion.simulation.dialects.releases import (
    NEWER,
    OBLIGATORY,
    OURS,
    Models,
    dialect_of,
    names_in,
    newer_spellings,
    spelt_keys,
    stated_dialect,
)
from revoletion.simulation.dialects.spelling import Spelling

_WITHOUT_COUNTERPART: dict[tuple[type[Parameters], str], str] = {
    (CoreParameters, "opex_spec_deficit"): "all load is served, or the scenario is infeasible; a demand's voll lets it "
    "be shed at a price",
    (ScenarioParameters, "storage_reward_eps"): "cost_eps breaks all ties",
}


@dataclass(frozen=True)
class Translation:
    column: Column
    spelling: Spelling
    problems: tuple[Message, ...]  # in the user's spelling already


def translate(column: Column, folder: InputFolder) -> Translation:
    models = parameter_models(column)
    dialect = dialect_of(column, models)
    cells = {block: dict(own) for block, own in column.cells.items()}
    names: dict[str, dict[str, str]] = {}
    problems: list[Message] = []
    for block, model in models.items():
        typed = _without_foreign_keys(block, model, cells.get(block, {}), dialect, problems)
        keys = meanings(block, model, typed, dialect)
        names[block] = names_in(dialect, model) | _typed_names(typed, keys)
        if block in cells:
            cells[block] = _with_power_factor(block, model, _in_our_keys(block, typed, keys, problems), problems)
    _warn_of_mixture(column, models, dialect)
    _round_duration_down(cells.get(SCENARIO, {}))
    for block in (block for block, model in models.items() if issubclass(model, DemandParameters) and block in cells):
        _translate_load(block, cells[block], dialect, folder)
    if dialect != OURS:
        _add_defaults(cells, models, dialect, folder)
        for block, model in models.items():
            for key in cells.get(block, {}).keys() & {*OBLIGATORY, *newer_spellings(model).values()}:
                cells[block][key] = replace(cells[block][key], obligatory=True)
    differing = {block: {key: name for key, name in own.items() if key != name} for block, own in names.items()}
    return Translation(replace(column, cells=cells), Spelling(differing, dialect == OURS), tuple(problems))


def _without_foreign_keys(
    block: str, model: type[Parameters], cells: Mapping[str, Cell], dialect: str, problems: list[Message]
) -> dict[str, Cell]:
    """Without those that mean nothing here, and the slips for a name that only this dialect has."""
    kept, known = {}, meanings(block, model, cells, dialect)
    names = [names_in(dialect, model).get(key, key) for key in model.spellings()]
    for key, cell in cells.items():
        if reason := _WITHOUT_COUNTERPART.get((model, key)):
            if not is_none(cell.text):
                report(complaint(Where(block), key, cell, f"it has no effect here: {reason}", "no_effect"))
        elif key not in known and cell.text and names_in(dialect, model) and (hint := suggest(key, names)):
            problems.append(complaint(Where(block), key, cell, f"no such key{hint}", "unknown_key"))
        else:
            kept[key] = cell
    return kept


def _typed_names(cells: Mapping[str, Cell], keys: Mapping[str, str]) -> dict[str, str]:
    """The row that speaks for each of our keys: the first with a value, or else with any text."""
    rows = sorted((key for key in keys if cells[key].text), key=lambda key: is_none(cells[key].text))
    return {keys[key]: key for key in reversed(rows)}


def _in_our_keys(
    block: str, cells: Mapping[str, Cell], keys: Mapping[str, str], problems: list[Message]
) -> dict[str, Cell]:
    ours: dict[str, Cell] = {}
    names = _typed_names(cells, keys)
    for key, cell in cells.items():
        own = keys.get(key, key)
        first = names.get(own, key) if key in keys else key
        ours[own] = cells[first]
        if not is_none(cell.text) and cell.text.casefold() != cells[first].text.casefold():
            problems.append(
                complaint(Where(block), key, cell, f"it is {first} again, with another value", "repeated_key")
            )
    return ours


def _with_power_factor(
    block: str, model: type[Parameters], cells: dict[str, Cell], problems: list[Message]
) -> dict[str, Cell]:
    """Each cell carries it, as those with values by year are read on their own."""
    key = "power_factor"
    if key not in cells or key not in model.declarations():
        return cells
    if is_by_year(cells[key]):
        problems.append(complaint(Where(block), key, cells[key], "it holds for all stages; accepted: one value"))
    params, faults = model.parse_leniently({key: cells[key]})
    factor = 1.0 if key in faults else params.readable(key, None)  # one message is enough
    return {name: replace(cell, power_factor=factor) for name, cell in cells.items()}


def _round_duration_down(cells: dict[str, Cell]) -> None:
    params, _ = ScenarioParameters.parse_leniently(cells, PLACE)
    duration, step = params.sim_duration, params.readable("timestep", None)
    if duration and step and duration > step and duration % step:
        whole = plain(duration - duration % step)
        cause = f"it is no whole number of steps of {plain(step)}, so {whole} are simulated"
        report(complaint(PLACE, "sim_duration", cells["sim_duration"], cause, "duration_rounded"))
        cells["sim_duration"] = replace(cells["sim_duration"], text=whole, decimal=".")


def _translate_load(block: str, cells: dict[str, Cell], dialect: str, folder: InputFolder) -> None:
    """1.6 and 1.7 call a level load `constant`, and add up all columns of a load's file."""
    key, subfolder = "load_profile", "FixedDemand"
    cell = cells.get(key, Cell(""))
    if is_none(cell.text):
        return
    if not folder.locate(cell.text, subfolder):
        cells[key] = replace(cell, text="const") if cell.text.casefold() == "constant" else cell
    elif dialect != OURS:
        with suppress(InputError):  # loading reports it
            if len(headers := series_columns(folder, cell.text, subfolder)) > 1:
                cause = (
                    f"its columns {', '.join(map(quoted, headers))} are added up, as in REVOL-E-TION {dialect}; "
                    f"to say which are meant, add to the file's name: #column={'+'.join(headers)}"
                )
                report(complaint(Where(block), key, cell, cause, "columns_added"), Severity.CAVEAT)
                cells[key] = replace(cell, text=f"{cell.text}#column={'+'.join(headers)}")


def _warn_of_mixture(column: Column, models: Models, dialect: str) -> None:
    """A few keys of another dialect are only other spellings. With many, it is open whose defaults are meant."""
    counts = spelt_keys(column, models)
    ours, newer = counts[OURS], max(counts[release] for release in NEWER)
    if 2 * min(ours, newer) > max(ours, newer) and not stated_dialect(column):
        warn(
            "dialects_mixed",
            "the keys are spelt partly as in REVOL-E-TION %s and partly as in its later releases. The defaults of "
            "%s apply, so salvage is %s unless it is given; set scenario.dialect to choose",
            OURS,
            dialect,
            dialect != OURS,
            where=PLACE,
        )


def _add_defaults(cells: dict[str, dict[str, Cell]], models: Models, dialect: str, folder: InputFolder) -> None:
    """What 1.6 and 1.7 do without being told, and we only when told."""

    def default(block: str, key: str, value: object) -> None:
        own = cells.setdefault(block, {})
        if key not in own or is_none(own[key].text):
            own[key] = Cell(str(value), origin=f"the default in files of {dialect}", obligatory=True)

    scenario, _ = ScenarioParameters.parse_leniently(cells.get(SCENARIO, {}), PLACE)
    default(SCENARIO, "dialect", dialect)
    default(SCENARIO, "salvage", True)
    for block in (block for block, model in models.items() if issubclass(model, WeatherParameters) and block in cells):
        default(block, "horizon_shading", True)
        pv, _ = models[block].parse_leniently(cells[block])
        if pv.readable("data_source", "") == "solcast api" and "filename" not in pv.cells:
            default(block, "tilt", f"{abs(scenario.readable('latitude', 0)):.4f}")
    air = scenario.temp_air
    is_name = isinstance(air, str) and not air.startswith("[")
    if is_name and str(air).casefold() not in models and not names_temperature_file(folder, str(air), ""):
        cause = "it is neither a PV block of this scenario nor a file, so the air is taken to be at 25 °C"
        report(complaint(PLACE, "temp_air", cells[SCENARIO]["temp_air"], cause, "temperature_assumed"))
        cells[SCENARIO]["temp_air"] = replace(cells[SCENARIO]["temp_air"], text="25")
