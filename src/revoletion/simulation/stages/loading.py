"""The sites of a scenario: one, or one for each stage."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from revoletion.blocks.base import Role
from revoletion.blocks.plausibility import idle_key_warnings
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, Where, phrase
from revoletion.common.warnings import report
from revoletion.economics.discounting import SAME_TIME
from revoletion.economics.ledger import Asset, Key
from revoletion.economics.lots import lots_of
from revoletion.economics.register import Equipment
from revoletion.inputs.design_file import read_design
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.by_year import NEEDS_STAGES, warn_of_unused_years
from revoletion.inputs.parameters.declarations import Context, complaint
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.model.design import Design
from revoletion.model.scope import PLACE, ScenarioParameters
from revoletion.model.stage_parameters import Stage
from revoletion.simulation.design import design_misfits
from revoletion.simulation.dialects.addresses import parameter_models
from revoletion.simulation.site import Site, load_site, register_of
from revoletion.simulation.stages.by_year import cells_by_year, column_of

_MOST_STAGES = 40
_KEYS = ("stages", "from_year", "year_step", "until_year", "prj_duration", "strategy", "compensate_sim_prj")


def load_sites(column: Column, folder: InputFolder, solcast_key: str | None, design: Design | None) -> tuple[Site, ...]:
    """Without a `design`, the one that the column names counts, if any. Raises one InputError with every mistake."""
    params, _ = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}))
    if design is None and params.design:
        try:
            path = folder.find(params.design, "")
            design = folder.cached(("design", path), lambda: Design(read_design(path)))
        except InputError as error:
            cell = params.cells["design"]
            raise InputError(
                *(complaint(PLACE, "design", cell, phrase("%s", own), own.code) for own in error.messages)
            ) from None
    sites = _load_stages(column, folder, solcast_key, design)
    if design is not None and (problems := list(design_misfits(design, sites))):
        raise InputError(*dict.fromkeys(problems))
    return sites


def _load_stages(
    column: Column, folder: InputFolder, solcast_key: str | None, design: Design | None
) -> tuple[Site, ...]:
    models = parameter_models(column)
    params, faults = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}), PLACE)
    if not params.cells.keys() & set(_KEYS[:4]):
        if problems := [
            complaint(Where(block), key, cell, NEEDS_STAGES) for block, key, cell in cells_by_year(column, models)
        ]:
            raise InputError(*problems)
        return (load_site(column, folder, solcast_key, design),)
    if problems := [faults[key] for key in _KEYS if key in faults and key in params.cells]:
        raise InputError(*problems)
    stages = _stages(params)
    column = column.with_cell(SCENARIO, "stages", tuple(stage.year for stage in stages))
    column, context = column.with_cell(SCENARIO, "prj_duration", stages[-1].stop), Context(params.currency)
    columns = [column_of(stage.year, column, models, context) for stage in stages]
    years = [stage.year for stage in stages]
    for block, key, cell in cells_by_year(column, models):
        warn_of_unused_years(years, years[0] + stages[-1].stop, cell, key, models[block], Where(block), context)
    sites = _load_each(stages, columns, folder, solcast_key, design)
    if problems := list(dict.fromkeys(problem for site in sites for problem in _refusals(site))):
        raise InputError(*problems)
    for warning in idle_key_warnings(*(site.blocks for site in sites)):
        report(warning)
    for position, changes in enumerate(_carried_over(sites)):
        if changes:
            revised = columns[position]
            for (block, key), value in changes.items():
                revised = revised.with_cell(block, key, value)
            (site,) = _load_each(stages[position : position + 1], [revised], folder, solcast_key, design)
            before = sites[position].ledger.assets
            opened = (
                own for key, own in site.ledger.assets.items() if own.invest and own.is_size and not before[key].invest
            )
            sites[position] = site.with_assets(replace(asset, is_closed=True) for asset in opened)
    return tuple(sites)


def _stages(params: ScenarioParameters) -> list[Stage]:
    def mistake(key: str, cause: str) -> InputError:
        return InputError(complaint(PLACE, key, params.cells.get(key), cause))

    first = params.stages[0] if params.stages else params.from_year
    if first is None:
        raise mistake("stages", "year_step and until_year need it, or from_year; accepted: years such as [2027, 2030]")
    if params.from_year not in (None, first):
        raise mistake("from_year", "stages gives the years; accepted: None")
    if params.strategy != "go":
        raise mistake("strategy", "stages are one optimisation; accepted: go, or no stages")
    if not params.compensate_sim_prj:
        raise mistake("compensate_sim_prj", "stages weigh each cost by when it falls; accepted: True, or no stages")
    given = params.prj_duration if "prj_duration" in params.cells else None
    duration = given if params.until_year is None else params.until_year - first
    if duration is None:
        raise mistake("prj_duration", "a value is needed, or until_year; accepted: a whole number of years")
    if given not in (None, duration):
        raise mistake("until_year", f"with prj_duration {given}, the project ends as {first + (given or 0)} begins")
    stepped = tuple(range(first, first + max(duration, 1), params.year_step or max(duration, 1)))
    years = params.stages or stepped
    if params.year_step and years != stepped:  # both may stand, as they do in the summary
        raise mistake("year_step", "stages gives other years; accepted: None")
    if years[-1] >= first + duration:
        key = "stages" if params.until_year is None else "until_year"
        raise mistake(key, f"the project ends as {first + duration} begins, so no stage can begin in {years[-1]}")
    if len(years) > _MOST_STAGES:
        raise mistake("stages" if params.stages else "year_step", f"{len(years)} stages; the limit is {_MOST_STAGES}")
    stops = (*years[1:], first + duration)
    return [Stage(year, year - first, stop - first) for year, stop in zip(years, stops, strict=True)]


def _load_each(
    stages: Sequence[Stage], columns: Sequence[Column], folder: InputFolder, key: str | None, design: Design | None
) -> list[Site]:
    sites = []
    years: dict[Message, list[int]] = {}  # by mistake
    for stage, column in zip(stages, columns, strict=True):
        try:
            sites.append(load_site(column, folder, key, design, stage))
        except InputError as error:
            for problem in error.messages:
                years.setdefault(problem, []).append(stage.year)
    if years:
        raise InputError(
            *(
                problem if len(own) == len(stages) > 1 else replace(problem, stages=tuple(own))
                for problem, own in years.items()
            )
        )
    return sites


def _refusals(site: Site) -> Iterator[Message]:
    for entry, block in zip(site.layout.entries, site.blocks, strict=True):
        place = Where(entry.listed_as)
        if block.params.echo().get("ls_from_aging"):
            cause = "each stage would find another life; accepted: False with ls, or no stages"
            yield complaint(place, "ls_from_aging", block.params.cells["ls_from_aging"], cause)
        if block.role is Role.FLEET and not entry.placement.renew:
            cause = "units leave a fleet through its num; accepted: True, with num by year such as [2027 20; 2035 0]"
            yield complaint(place, "renew", entry.placement.cells["renew"], cause)


def _carried_over(sites: Sequence[Site]) -> list[dict[Key, Any]]:
    """For each stage, the cells that earlier stages change.

    A size that could be added to stays a variable. Existing equipment that is not renewed leaves its size.
    """
    changes: list[dict[Key, Any]] = [{} for _ in sites]
    register = {equipment.block: equipment for equipment in register_of(sites)}
    for position, site in enumerate(sites):
        for entry, block in zip(site.layout.entries, site.blocks, strict=True):
            keys, equipment = block.params.declarations(), register[block.name]
            for size in (asset for asset in block.assets if asset.is_size):
                history = [stage.assets.get(size.key) for stage in equipment.stages[: position + 1]]
                invest, existing = size.key[1].replace("size", "invest"), f"{size.key[1]}_existing"
                if invest in keys and not size.invest and any(asset and asset.invest for asset in history):
                    changes[position][entry.listed_as, invest] = True
                if existing in keys and not equipment.renews and (worn := _worn_out(equipment, size.key, history)):
                    changes[position][entry.listed_as, existing] = max(size.existing - worn, 0.0)
    return changes


def _worn_out(equipment: Equipment, key: Key, history: Sequence[Asset | None]) -> float:
    """How much of the existing size has reached the end of its life as the last of these stages begins."""
    sizes, start = [asset.existing if asset else 0 for asset in history], equipment.stages[len(history) - 1].start
    present = (lot for lot in lots_of(key, sizes, sizes) if lot.gone == len(history))
    return sum(lot.amount for lot in present if equipment.worn_out(lot) <= start + SAME_TIME)
