"""A scenario: one column of a scenario file, validated, with its series on the time axis."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from revoletion.blocks import CLASSES
from revoletion.blocks.base import ELECTRIC, Block
from revoletion.blocks.core import CORE, SystemCore, core_of
from revoletion.blocks.loader import Declared, Loader, value_context
from revoletion.blocks.plausibility import likely_slips
from revoletion.blocks.sizing import how_to_enlarge
from revoletion.common.errors import InputError
from revoletion.common.messages import collecting_warnings, get_logger
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.parameters.declarations import Cell, Context, Parameters, complaint, suggest
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.model.scope import PLACE, ScenarioParameters, Scope, find_conflicts, make_scope

logger = get_logger(__name__)

RESERVED = ("run", SCENARIO, CORE)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A validated scenario. It does not change; `with_parameters` makes another."""

    name: str
    scope: Scope = field(repr=False)
    blocks: tuple[Block, ...] = field(repr=False)  # the core first
    warnings: tuple[str, ...] = field(repr=False)
    column: Column = field(repr=False)
    folder: InputFolder = field(repr=False)
    solcast_key: str | None = field(default=None, repr=False)

    @classmethod
    def load(cls, column: Column, folder: InputFolder, solcast_key: str | None = None) -> "Scenario":
        """Raises one InputError with every mistake. Its messages do not repeat the scenario's name."""
        with collecting_warnings(column.name) as warnings:
            scope, blocks = _load(column, folder, solcast_key)
        return cls(column.name, scope, blocks, tuple(warnings), column, folder, solcast_key)

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter as understood, by `block.key`."""
        models = {SCENARIO: self.scope.params} | {block.name: block.params for block in self.blocks}
        return {f"{name}.{key}": value for name, params in models.items() for key, value in params.echo().items()}

    def with_parameters(self, values: Mapping[str, Any], name: str | None = None) -> "Scenario":
        """A copy in which each `block.key` has a new value, written as in a scenario file or as a Python value."""
        column = replace(self.column, name=name or self.name)
        try:
            for address in sorted(values, key=lambda address: address.casefold() != f"{SCENARIO}.blocks"):
                column = with_value(column, address, values[address])
            return Scenario.load(column, self.folder, self.solcast_key)
        except InputError as error:
            raise InputError(*(f"scenario {column.name}, {problem}" for problem in error.problems)) from None


def with_value(column: Column, address: str, value: Any) -> Column:
    """Set `block.key`, whichever way the column spells that key. The block must be one that it lists."""
    block, _, key = address.casefold().rpartition(".")
    models = parameter_models(column)
    if block not in models:
        raise InputError(
            f"{address}: the scenario has no block {block!r}; accepted: BLOCK.KEY with {', '.join(models)}"
        )
    spellings = models[block].spellings()
    if key not in spellings:
        raise InputError(f"{address}: block {block} has no key {key!r}{suggest(key, spellings)}")
    return column.with_cell(
        block, key, value, tuple(other for other in spellings if spellings[other] == spellings[key])
    )


def parameter_models(column: Column) -> dict[str, type[Parameters]]:
    """The declarations for each block that a column lists, by name in lower case."""
    params, _ = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}), PLACE)
    classes, _ = _classes(params)
    return {SCENARIO: ScenarioParameters} | {name.casefold(): cls.parameters for name, cls in classes.items()}


def _classes(params: ScenarioParameters) -> tuple[dict[str, type[Block]], list[str]]:
    known = {spelling.casefold(): cls for cls in CLASSES for spelling in (cls.__name__, *cls.also)}
    classes: dict[str, type[Block]] = {CORE: SystemCore}
    causes = []
    for name, class_name in getattr(params, "blocks", {}).items():
        if name.casefold() in RESERVED or not name:
            causes.append(f"a block cannot be called {name!r}; accepted: any name but {', '.join(RESERVED)}")
        elif name.casefold() in map(str.casefold, classes):
            causes.append(f"two blocks are called {name!r}, as letter case does not count")
        elif class_name.casefold() not in known:
            causes.append(
                f"{name} has the unknown class {class_name!r}; accepted: {', '.join(c.__name__ for c in CLASSES)}"
            )
        else:
            classes[name] = known[class_name.casefold()]
    return classes, [f"{PLACE}, key blocks: {cause}" for cause in causes]


def _load(column: Column, folder: InputFolder, solcast_key: str | None) -> tuple[Scope, tuple[Block, ...]]:
    own = Context(is_name=lambda name: name.casefold() in column.cells or folder.locate(name, ""))
    params, faults = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}), PLACE, own)
    classes, problems = _classes(params)
    listed = {SCENARIO, *map(str.casefold, classes)}
    problems += [*faults.values(), *(message for block, message in column.clashes if block in listed)]
    declared, faulty = {}, {}
    for name, cls in classes.items():
        cells = column.cells.get(name.casefold(), {})
        if not cells and name != CORE:
            unlisted = set(column.cells) - listed
            problems.append(f"block {name}: it is listed in scenario.blocks, but has no rows{suggest(name, unlisted)}")
            continue
        context = value_context(params.currency, folder, cls.__name__, listed)
        block_params, faulty[name] = cls.parameters.parse_leniently(cells, f"block {name}", context)
        declared[name.casefold()] = Declared(name, cls.__name__, block_params)
        problems += faulty[name].values()

    # Mistakes in files and between keys are looked for even now, as far as the values that were read allow.
    scope, names = None, {*RESERVED, *declared}
    blocks: list[Block] = []
    with _TolerateMissing(problems):
        problems += [message for key, message in find_conflicts(params).items() if key not in faults]
    with _TolerateMissing(problems):
        try:
            scope = make_scope(params)
        except InputError as error:
            problems += error.problems
    for entry in declared.values() if scope else ():
        assert scope is not None
        loader = Loader(
            entry.name,
            entry.class_name,
            entry.params,
            column.name,
            scope,
            folder,
            declared,
            solcast_key,
            names,
            tuple(blocks),
        )
        with _TolerateMissing(problems):
            blocks.append(classes[entry.name](loader))
        problems += [message for key, message in loader.problems if key not in faulty[entry.name]]
    if scope and len(blocks) == len(classes):
        problems += _check_buses(blocks, params)
    if problems or not scope:
        raise InputError(*dict.fromkeys(problems))
    _warn_of_cut_off_buses(blocks)
    _warn_of_misspelt_blocks(column, blocks)
    for warning in likely_slips(params, blocks):
        logger.warning("%s", warning)
    return scope, tuple(blocks)


@dataclass
class _TolerateMissing:
    """A required parameter that could not be read is absent, and its mistake is already among the problems."""

    problems: list[str]

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: type | None, *details: object) -> bool:
        return kind is AttributeError and bool(self.problems)


def _check_buses(blocks: Iterable[Block], params: ScenarioParameters) -> list[str]:
    """A carrier that is only supplied or only taken is most likely a typo."""
    ends: dict[str, dict[bool, set[str]]] = {}
    for block in blocks:
        for port in block.ports:
            ends.setdefault(port.bus, {True: set(), False: set()})[port.supplies].add(block.name)
    problems = []
    for carrier in params.dump:
        if carrier not in ends:
            cause = f"no block is on {carrier}; accepted: {', '.join(ends)}"
            problems.append(complaint(PLACE, "dump", params.cells["dump"], cause))
        else:
            ends[carrier][False].add("")
    for carrier, end in ends.items():
        suppliers, takers = end[True], end[False]
        if carrier not in ELECTRIC and not (suppliers and takers and len(suppliers | takers) > 1):
            names = ", ".join(sorted((suppliers | takers) - {""}))
            fault = "takes from it (to throw a surplus away, list it in scenario.dump)" if suppliers else "supplies it"
            hint = suggest(carrier, set(ends) - {carrier})
            problems.append(f"block {names}: it is on the bus {carrier!r}, but no other block {fault}{hint}")
    return problems


def _warn_of_misspelt_blocks(column: Column, blocks: list[Block]) -> None:
    """Rows of unlisted blocks are ignored, and so a typo in a block's name would leave a key at its default."""
    listed = [SCENARIO, *(block.name.casefold() for block in blocks)]
    for name, cells in column.cells.items():
        if name in column.never_listed and name not in listed:
            for meant in difflib.get_close_matches(name, listed, n=1, cutoff=0.6):
                for key, cell in cells.items():
                    if cell.text and not column.cells.get(meant, {}).get(key, Cell("")).text:
                        cause = f"no scenario lists this block, so the row is ignored; did you mean {meant}?"
                        logger.warning("%s", complaint(f"block {name}", key, cell, cause))


def _warn_of_cut_off_buses(blocks: list[Block]) -> None:
    core = core_of(blocks)
    others = [block for block in blocks if block is not core]
    ports = [port for block in others if all(a.usable for a in block.assets[:1]) for port in block.ports]
    if set(ELECTRIC) <= {port.bus for port in ports} and not any(size.usable for size in core.sizes.values()):
        remedy = how_to_enlarge(core.sizes["ac"])
        logger.warning("There are blocks on both the AC and the DC bus, but the core converts nothing; %s", remedy)
