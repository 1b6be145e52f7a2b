"""A scenario: one column of a scenario file, validated, with its series on the time axis."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

from revoletion.blocks.base import Block
from revoletion.common.errors import InputError
from revoletion.common.messages import Message, over_cases
from revoletion.common.warnings import collecting_warnings, once_for_all_cases, warnings_with, worded
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.inputs.understood import Understood, noting_files
from revoletion.model.case import Case
from revoletion.model.design import Design
from revoletion.model.scope import Scope
from revoletion.simulation.cases.loading import columns_of_cases, refusals, with_one_fleet
from revoletion.simulation.dialects.addresses import meaning_of, parameter_models, with_value
from revoletion.simulation.dialects.spelling import Spelling
from revoletion.simulation.dialects.translation import Translation, translate
from revoletion.simulation.disruptions import with_disruptions
from revoletion.simulation.site import Site
from revoletion.simulation.stages.by_year import cells_by_year
from revoletion.simulation.stages.loading import load_sites

_LISTS = (f"{SCENARIO}.blocks", ".class", ".markets", ".subfleets")  # set first, as they say which blocks there are


@dataclass(frozen=True, eq=False)
class Scenario:
    """A validated scenario. It does not change; `with_parameters` makes another."""

    name: str
    sites: tuple[Site, ...] = field(repr=False)  # one for each case and stage, those of the heaviest case first
    heaviest: tuple[Site, ...] = field(repr=False)  # the same of that case, with no more units than it needs itself
    warnings: tuple[str, ...] = field(repr=False)
    column: Column = field(repr=False)  # as it was typed
    folder: InputFolder = field(repr=False)
    solcast_key: str | None = field(default=None, repr=False)
    spelling: Spelling = field(default_factory=Spelling, repr=False)
    design: Design | None = field(default=None, repr=False)  # from `with_design`
    inputs: tuple[Understood, ...] = field(default=(), repr=False)

    @classmethod
    def load(
        cls, column: Column, folder: InputFolder, solcast_key: str | None = None, design: Design | None = None
    ) -> "Scenario":
        """Raises one InputError with every mistake. Its messages do not repeat the scenario's name."""
        with collecting_warnings(column.name) as warnings, noting_files() as inputs:
            cases, sites, problems = columns_of_cases(column, folder), list[Site](), list[Message]()
            spellings = []
            with once_for_all_cases(len(cases)) if len(cases) > 1 else nullcontext():
                for case, own in cases:
                    with warnings_with(cases=case.names):
                        translation = translate(own, folder)
                        spellings.append(translation.spelling)
                        loaded, mistakes = _load_case(translation, case, folder, solcast_key, design)
                    sites += loaded
                    problems += [replace(mistake, cases=case.names) for mistake in mistakes]
            if problems:
                raise InputError(*over_cases(problems, len(cases)))
            spelling = spellings[0]
            with warnings_with(spell=spelling.key):
                sites = list(with_disruptions(sites, folder))
        return cls(
            column.name,
            tuple(with_one_fleet(sites)),
            tuple(site for site in sites if site.case == cases[0][0]),
            worded(warnings),
            column,
            folder,
            solcast_key,
            spelling,
            design,
            tuple(inputs),
        )

    @property
    def scope(self) -> Scope:
        return self.sites[0].scope

    @property
    def blocks(self) -> tuple[Block, ...]:
        return self.sites[0].blocks

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter as understood, by `block.key` as the scenario spells it."""
        echo = {name: self.spelling.echo(name, own) for name, own in self.echo().items()}
        return {f"{name}.{key}": value for name, own in echo.items() for key, value in own.items()}

    def echo(self, case: Case | None = None) -> dict[str, dict[str, Any]]:
        """The same by block and our key. A value that is given by year stands as it was typed."""
        echo = {
            name: own
            for site in self.sites
            if site.case == (case or self.sites[0].case)
            for name, own in site.echo().items()
        }
        listed_as = {entry.name: entry.listed_as.casefold() for entry in self.sites[0].layout.of_all_stages}
        models = parameter_models(self.column) if self.scope.stage else {}
        for block, key, cell in cells_by_year(self.column, models):
            for name in (name for name in echo if listed_as.get(name, name.casefold()) == block):
                echo[name][meaning_of(self.column, f"{block}.{key}", cell.text)[1]] = cell.text
        return echo

    def with_parameters(self, values: Mapping[str, Any], name: str | None = None) -> "Scenario":
        """A copy in which each `block.key` has a new value, written as in a scenario file or as a Python value."""
        names_design = any(address.casefold() == f"{SCENARIO}.design" for address in values)
        return self._changed(values, name, None if names_design else self.design)

    def with_design(self, design: Mapping[Any, Any], name: str | None = None) -> "Scenario":
        """A copy that builds exactly this design, such as a result's, and sizes nothing."""
        return self._changed({f"{SCENARIO}.design": None}, name, Design.of(design))

    def _changed(self, values: Mapping[str, Any], name: str | None, design: Design | None) -> "Scenario":
        column = replace(self.column, name=name or self.name)
        try:
            for address in sorted(values, key=lambda address: not address.casefold().endswith(_LISTS)):
                column = with_value(column, address, values[address])
            return Scenario.load(column, self.folder, self.solcast_key, design)
        except InputError as error:
            raise InputError(*(f"scenario {column.name}, {problem}" for problem in error.problems)) from None


def _load_case(
    translation: Translation, case: Case, folder: InputFolder, solcast_key: str | None, design: Design | None
) -> tuple[list[Site], list[Message]]:
    """Its sites, or else its mistakes."""
    spell = translation.spelling.key
    try:
        with warnings_with(spell=spell):
            sites = load_sites(translation.column, folder, solcast_key, design)
        if problems := [problem for site in sites for problem in refusals(site)] if case.name else []:
            raise InputError(*dict.fromkeys(problems))
    except InputError as error:
        return [], [*translation.problems, *(replace(own, spell=spell) for own in error.messages)]
    return [replace(site, position=position, case=case) for position, site in enumerate(sites)], list(
        translation.problems
    )
