"""Which blocks a scenario lists, of which class, and in which hub each stands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from revoletion.blocks import CLASSES
from revoletion.blocks.base import Block
from revoletion.blocks.core import CORE, SystemCore
from revoletion.blocks.placement import HUB, PlacementParameters
from revoletion.common.messages import Message, Where
from revoletion.inputs.parameters.declarations import Cell, Parameters, complaint, plain
from revoletion.inputs.parameters.scenario_file import CLASS, SCENARIO, Column
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.model.buses import FIRST_HUB
from revoletion.model.scope import PLACE, ScenarioParameters
from revoletion.model.stage_parameters import Stage

RESERVED = ("run", SCENARIO, CORE)


@dataclass(frozen=True)
class Entry:
    """One block to load. A listed block with several hubs makes one for each, and a fleet one for each sub-fleet."""

    name: str
    listed_as: str
    cls: type[Block]
    cells: Mapping[str, Cell]  # without those of the placement
    placement: PlacementParameters
    hub: str = FIRST_HUB  # as the user calls it
    fleet: str = ""  # of a sub-fleet, as it is listed

    @property
    def folder(self) -> str:
        return self.cls.folder or self.cls.__name__

    def echo(self) -> dict[str, Any]:
        """The keys of the placement that have a meaning in this scenario."""
        given = {key: value for key, value in self.placement.echo().items() if key in self.placement.cells}
        return given | ({"hub": self.hub} if self.hub and not _ends(self) else {})


@dataclass
class Layout:
    entries: list[Entry] = field(default_factory=list)  # the core first
    of_all_stages: list[Entry] = field(default_factory=list)
    hubs: tuple[str, ...] = ()  # the first is that of blocks that name none
    problems: list[Message] = field(default_factory=list)

    def hub_key(self, entry: Entry) -> str:
        return FIRST_HUB if entry.hub in self.hubs[:1] else entry.hub


def listed_classes(column: Column, params: ScenarioParameters) -> tuple[dict[str, type[Block]], list[Message]]:
    """The class of each block by its name, and the mistakes in that list."""
    classes_known: tuple[type[Block], ...] = (*CLASSES, SystemCore)
    spellings = {spelling: cls for cls in classes_known for spelling in (cls.__name__, *cls.also)}
    known = {spelling.casefold(): cls for spelling, cls in spellings.items()}
    rows = {name.casefold(): cell for name, cell in column.classes.items() if cell.text}
    classes: dict[str, type[Block]] = {CORE: SystemCore}
    problems = []
    for name, class_name in params.readable("blocks", {}).items():
        if name.casefold() in RESERVED or not name:
            cause = f"a block cannot be called {name!r}; accepted: any name but {', '.join(RESERVED)}"
        elif name.casefold() in map(str.casefold, classes):
            cause = f"two blocks are called {name!r}, as letter case does not count"
        elif class_name.casefold() not in known:
            cause = f"{name} has the unknown class {class_name!r}; accepted: {', '.join(spellings)}"
        else:
            classes[name] = known[class_name.casefold()]
            continue
        row = rows.get(name.casefold())
        problems.append(complaint(Where(name), CLASS, row, cause) if row else complaint(PLACE, "blocks", None, cause))
    return classes, problems


def lay_out(column: Column, params: ScenarioParameters, stage: Stage | None = None) -> Layout:
    classes, problems = listed_classes(column, params)
    unlisted = set(column.cells) - {SCENARIO, *map(str.casefold, classes)}
    listed: list[Entry] = []
    for name, cls in classes.items():
        cells = column.cells.get(name.casefold(), {})
        if not cells and name != CORE:
            lacks = (
                "has a class, but no other" if name in column.classes else "is listed in scenario.blocks, but has no"
            )
            cause = f"it {lacks} rows{suggest(name, unlisted)}"
            problems.append(Message("no_rows", cause, Where(name)))
            continue
        entry, mistakes = _placed(name, cls, cells, params, stage)
        problems += mistakes
        taken = {*RESERVED, *map(str.casefold, classes), *(other.name.casefold() for other in listed)}
        members, mistakes = cls.members(name, column, taken)
        problems += mistakes
        for member in members:  # before their fleet, which is loaded from them
            own, mistakes = _placed(member.name, member.cls, member.cells, params, stage)
            problems += mistakes
            where = {"hub": entry.placement.hub, "stages": entry.placement.stages}
            listed.append(replace(own, placement=own.placement.model_copy(update=where), fleet=name))
        listed.append(entry)
    hubs = _hubs(listed)
    entries = [copy for entry in listed for copy in _in_each_hub(entry, hubs)]
    entries = [_with_neighbours_of_its_hub(entry, entries) for entry in entries]
    present = [e for e in entries if not (stage and e.placement.stages) or stage.year in e.placement.stages]
    return Layout(present, entries, hubs, problems + _mistakes(entries))


def _placed(
    name: str, cls: type[Block], cells: Mapping[str, Cell], params: ScenarioParameters, stage: Stage | None
) -> tuple[Entry, list[Message]]:
    placing = {key: cell for key, cell in cells.items() if key in PlacementParameters.spellings()}
    placement, faults = PlacementParameters.parse_leniently(placing, Where(name))
    entry = Entry(name, name, cls, {key: cells[key] for key in cells if key not in placing}, placement)
    return entry, [*faults.values(), *_stage_mistakes(name, placement, params, stage)]


def _stage_mistakes(
    name: str, placement: PlacementParameters, params: ScenarioParameters, stage: Stage | None
) -> list[Message]:
    causes = {}
    if not stage:
        given = {"stages": placement.stages, "renew": not placement.renew}
        causes = {key: "it needs scenario.stages; accepted: None" for key, is_given in given.items() if is_given}
    elif unknown := set(placement.stages) - set(params.stages):
        causes["stages"] = f"no stage begins in {min(unknown)}; accepted: some of {plain(params.stages)}"
    elif name == CORE and placement.stages:
        causes["stages"] = "the core is there in every stage; accepted: None, with its sizes given by year"
    return [complaint(Where(name), key, placement.cells[key], cause) for key, cause in causes.items()]


def _ends(entry: Entry) -> list[str]:
    """The hubs that a line joins."""
    model, ends = entry.cls.parameters, []
    for key in (key for key, declared in model.declarations().items() if declared.kind is HUB):
        for cell in (cell for spelling, cell in entry.cells.items() if model.spellings().get(spelling) == key):
            try:
                ends.append(HUB.parse(cell.text, cell.decimal))
            except ValueError:  # the block reports it
                continue
    return ends


def _hubs(listed: Sequence[Entry]) -> tuple[str, ...]:
    """In the order in which they are named. Blocks without a hub go to one that only lines name, if there is one."""
    named = dict.fromkeys(hub for entry in listed for hub in (*entry.placement.hub, *_ends(entry)))
    settled = {hub for entry in listed for hub in entry.placement.hub}
    has_unplaced = any(not entry.placement.hub and not _ends(entry) for entry in listed[1:])
    empty = [hub for hub in named if hub not in settled and has_unplaced]
    return tuple(dict.fromkeys([*empty[:1], *named]))


def _in_each_hub(entry: Entry, hubs: Sequence[str]) -> list[Entry]:
    own = entry.placement.hub or hubs[:1] or (FIRST_HUB,)
    copies = []
    for hub in own:
        ending = f"_{hub}" if len(own) > 1 else ""
        fleet = {"fleet": Cell(entry.fleet + ending)} if entry.fleet else {}
        copies.append(replace(entry, name=entry.name + ending, hub=hub, cells={**entry.cells, **fleet}))
    return copies


def _with_neighbours_of_its_hub(entry: Entry, entries: Sequence[Entry]) -> Entry:
    """A key that names a block with several hubs means the one in the same hub, or else the first."""
    model, cells = entry.cls.parameters, dict(entry.cells)
    for spelling, cell in entry.cells.items():
        meant = [other for other in entries if other.listed_as.casefold() == cell.text.casefold()]
        declared = model.declarations().get(model.spellings().get(spelling, ""))
        kinds = [cls.__name__ for cls in CLASSES if len(meant) > 1 and issubclass(meant[0].cls, cls)]
        if declared and any(kind in declared.accepts for kind in kinds):
            cells[spelling] = replace(cell, text=min(meant, key=lambda other: other.hub != entry.hub).name)
    return replace(entry, cells=cells)


def _mistakes(entries: Sequence[Entry]) -> list[Message]:
    def about_hub(entry: Entry, cause: str) -> Message:
        return complaint(Where(entry.listed_as), "hub", entry.placement.cells.get("hub"), cause)

    problems = []
    cores: dict[str, str] = {}  # by hub
    names = [entry.name.casefold() for entry in entries]
    for entry in entries:
        if entry.name != entry.listed_as and names.count(entry.name.casefold()) > 1:
            problems.append(about_hub(entry, f"that makes a block {entry.name}, but another has this name"))
        if entry.placement.hub and _ends(entry):
            problems.append(about_hub(entry, "a line stands in no hub; accepted: None, with its ends in from and to"))
        if entry.cls is SystemCore and cores.setdefault(entry.hub, entry.name) != entry.name:
            problems.append(about_hub(entry, f"{cores[entry.hub]} is the core there; accepted: a hub without one"))
    settled = {entry.hub for entry in entries[1:] if not _ends(entry)}
    ends = [(entry, hub) for entry in entries for hub in _ends(entry)]
    for entry, hub in ends:
        if hub not in settled and [end for _, end in ends].count(hub) < 2:
            cause = f"it leads to the hub {hub!r}, where no block stands{suggest(hub, settled)}"
            problems.append(Message("empty_hub", cause, Where(entry.name)))
    return list(dict.fromkeys(problems))


def parameter_models(column: Column) -> dict[str, type[Parameters]]:
    """The declarations for each block and sub-fleet that a column lists, by name in lower case."""
    params, _ = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}), PLACE)
    classes, _ = listed_classes(column, params)
    for name, cls in list(classes.items()):
        members, _ = cls.members(name, column, {*RESERVED, *map(str.casefold, classes)})
        classes |= {member.name: member.cls for member in members}
    return {SCENARIO: ScenarioParameters} | {name.casefold(): cls.parameters for name, cls in classes.items()}
