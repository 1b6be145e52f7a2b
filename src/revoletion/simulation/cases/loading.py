"""A scenario's cases as columns of their own, and the one fleet that all of them get."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from revoletion.blocks.abilities import ChargesUnits, Drives, SharesDuties, having
from revoletion.common.errors import InputError, SolveError
from revoletion.common.messages import Message, Where, phrase
from revoletion.common.warnings import caveat, holding_back, warn
from revoletion.inputs.cases_file import TypedCase, read_cases
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import Cell, complaint
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.model.case import Case
from revoletion.model.scope import PLACE, ScenarioParameters
from revoletion.simulation.dialects.addresses import meaning_of, parameter_models, with_value
from revoletion.simulation.site import Site, by_stage

_BOUGHT = re.compile(
    r"(size|invest|capex|mntex|ls|grant|salvage|spare|crate|co2_embodied|chargers)(_.*)?|ccr|num|age_installed|renew"
    r"|depreciation|install|stages|hub|from_hub|to_hub|system|class|subfleets|type_unit|markets|power_factor|mode_of"
    r"|pwr_(chg|dis|ext_dc)|charger_sharing"
)
_OF_THE_PROJECT = re.compile(
    r"blocks|design|cases|stages|from_year|year_step|until_year|prj_duration|wacc|tax_rate|salvage|currency|timestep"
    r"|strategy|compensate_sim_prj|invest_max|mntex_escalation|replays|service_min|cost_eps|dialect|title|distance_unit"
)
# A case of weight 0 serves all load, and stands for no year.
_LIFTED = ("voll", "co2_max", "renewable_share_min", "e_yrl_min", "e_yrl_max")


def columns_of_cases(column: Column, folder: InputFolder) -> list[tuple[Case, Column]]:
    """The heaviest first. Raises InputError."""
    params, _ = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}))
    if not params.cases:
        return [(Case(), column)]
    try:
        typed = read_cases(params.cases, folder)
        if not any(case.cells for case in typed):
            warn("no_effect", "`scenario.cases` has no effect, as no case changes any key")
        typed = [_for_blocks_of(column, case) for case in typed]
        if problems := list(_differences(column, typed)):
            raise InputError(*problems)
        total = sum(case.weight for case in typed)
        cases = [(Case(case.name, case.weight / total), _column_of(column, case)) for case in typed]
    except InputError as error:
        causes = ((phrase("%s", own), own.code) for own in error.messages)
        raise InputError(*(complaint(PLACE, "cases", params.cells["cases"], *cause) for cause in causes)) from None
    # Where no case concerns any of its blocks, they would all be the same.
    return sorted(cases, key=lambda own: -own[0].weight) if any(case.cells for case in typed) else [(Case(), column)]


def _for_blocks_of(column: Column, case: TypedCase) -> TypedCase:
    """One file may serve several scenarios, so it may speak of blocks that only others have."""
    of_others = column.cells.keys() - parameter_models(column).keys() - column.never_listed
    cells = {
        address: cell for address, cell in case.cells.items() if address.casefold().rpartition(".")[0] not in of_others
    }
    return case._replace(cells=cells)


def _differences(column: Column, cases: Sequence[TypedCase]) -> Iterator[Message]:
    for address, cell in {address: cell for case in cases for address, cell in case.cells.items()}.items():
        block, key = meaning_of(column, address, cell.text)
        usual = column.cells.get(block, {}).get(address.casefold().rpartition(".")[2], Cell(""))
        differs = len({case.cells.get(address, usual).text for case in cases}) > 1
        if (
            block == SCENARIO
            and _OF_THE_PROJECT.fullmatch(key)
            and (differs or key in ("cases", "replays", "service_min"))
        ):
            cause = "it holds for the whole project, so it cannot be set by case"
        elif block != SCENARIO and _BOUGHT.fullmatch(key) and differs:
            cause = "it describes what is bought, and so cannot differ between cases"
        else:
            continue
        yield complaint(Where(block), address.rpartition(".")[2], cell, f"{cause}; set it in the scenario file")


def _column_of(column: Column, case: TypedCase) -> Column:
    for address, cell in case.cells.items():
        changed, block = with_value(column, address, cell.text), address.casefold().rpartition(".")[0]
        before = column.cells.get(block, {})
        cells = {
            key: own if own is before.get(key) else replace(cell, text=own.text)
            for key, own in changed.cells[block].items()
        }
        column = replace(changed, cells={**changed.cells, block: cells})
    if not case.weight:
        column = replace(
            column,
            cells={block: {key: own[key] for key in own if key not in _LIFTED} for block, own in column.cells.items()},
        )
    return column


def refusals(site: Site) -> Iterator[Message]:
    """What does not go together with cases."""
    for entry, block in zip(site.layout.entries, site.blocks, strict=True):
        place, cells = Where(entry.listed_as), block.params.cells
        if block.params.echo().get("ls_from_aging"):
            cause = "each case would find another life; accepted: False with ls, or no cases"
            yield complaint(place, "ls_from_aging", cells["ls_from_aging"], cause)
        if isinstance(block, SharesDuties) and (share := block.duty_share()) and share.is_open:
            yield complaint(place, "num", cells["num"], "it cannot be combined with cases; accepted: a number, or opt")


def with_one_fleet(sites: Sequence[Site]) -> list[Site]:
    """In each stage, every case gets as many units as the hardest needs. Raises InputError."""
    most = [
        {
            fleet.name: max(len(b.parts) for site in own for b in site.blocks if b.name == fleet.name)
            for fleet in having(own[0].blocks, Drives)
        }
        for own in by_stage(sites)
    ]
    result = []
    for site in sites:
        counts = most[site.position]
        if site.with_units and any(len(fleet.parts) < counts[fleet.name] for fleet in having(site.blocks, Drives)):
            with holding_back():
                site = site.with_blocks(having(site.with_units(counts).blocks, Drives))
        result.append(site)
    return result


def with_the_same_chargers(sites: Sequence[Site]) -> list[Site]:
    """Chargers that were counted before the solve are as many as the hardest case needs."""
    most: dict[tuple[int, str], int] = {}
    for site in sites:
        for fleet in having(site.blocks, ChargesUnits):
            most[site.position, fleet.name] = max(most.get((site.position, fleet.name), 0), fleet.planned_chargers or 0)
    return [
        site.with_blocks(
            fleet.with_chargers(most[site.position, fleet.name])
            for fleet in having(site.blocks, ChargesUnits)
            if fleet.planned_chargers not in (None, most[site.position, fleet.name])
        )
        for site in sites
    ]


def require_full_service(site: Site) -> None:
    """Of a case of weight 0. Raises SolveError."""
    for fleet in having(site.blocks, Drives) if not site.case.weight else ():
        if undriven := fleet.timetable().undriven:
            cause = phrase(
                "No unit drives %d duties, although a case of weight 0 must be served in full. The first is %s (%s)",
                *(len(undriven), undriven[0].name, undriven[0].why_not),
            )
            raise SolveError("infeasible", str(Message("case_unserved", cause, cases=site.case.names)))
        if fleet.fails_requests:
            text = "%s: some requests fail in the case %s, although its weight is 0; only more units can serve them"
            caveat("case_unserved", text, fleet.name, site.case.name)
