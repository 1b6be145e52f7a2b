"""The sub-fleets that a `Fleet` lists: the class of each, and its cells with those that it takes from the fleet."""

from collections.abc import Collection

from revoletion.blocks.base import Member
from revoletion.blocks.fleets.mixed.parameters import TYPES, MixedFleetParameters
from revoletion.blocks.fleets.mixed.subfleets import BY_TYPE, INHERITED
from revoletion.blocks.fleets.movements.parameters import FileParameters
from revoletion.blocks.fleets.surprises import SurpriseParameters
from revoletion.common.messages import Message, Where
from revoletion.inputs.parameters.declarations import Cell, complaint
from revoletion.inputs.parameters.scenario_file import Column
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.tables.cells import is_none

# How the file is read, and what goes wrong, may be set for the fleet, and otherwise for a sub-fleet.
_DEFAULTS = {*FileParameters.declarations(), *SurpriseParameters.declarations()} - {*INHERITED, "filename_mapper"}
_OF_THE_FLEET = {*MixedFleetParameters.spellings(), *INHERITED, "hub", "stages"} - _DEFAULTS
_OF_ANY_TYPE = {spelling for cls in BY_TYPE.values() for spelling in cls.parameters.spellings()}
_STRAY = "filename_mapper"  # the original's examples give it to a sub-fleet, where it does nothing


def members_of(fleet: str, column: Column, taken: Collection[str]) -> tuple[list[Member], list[Message]]:
    """In order of preference, and the mistakes. `taken` has the names that are in use already, in lower case."""
    params, faults = MixedFleetParameters.parse_leniently(column.cells.get(fleet.casefold(), {}))
    members: list[Member] = []
    problems = []

    def refuse(cause: str) -> None:
        problems.append(complaint(Where(fleet), "subfleets", params.cells["subfleets"], cause))

    given = {key: cell for key, cell in params.cells.items() if key not in faults}
    inherited: dict[str, Cell] = {key: given[key] for key in ("system", "data_source", "filename") if key in given}
    if limit := given.get("pwr_lim_s2f") or given.get("power_lim_static"):
        inherited["power_lim_static"] = limit
    for name in () if "data_source" in faults else params.readable("subfleets", ()):  # they would misread the file
        cells = column.cells.get(name.casefold(), {})
        type_unit = cells.get("type_unit", Cell(""))
        if name.casefold() in {*taken, *(member.name.casefold() for member in members)}:
            refuse(f"the name {name!r} is in use already; a sub-fleet is listed once, and not in scenario.blocks")
        elif not cells:
            refuse(f"the sub-fleet {name} has no rows{suggest(name, set(column.cells) - set(taken))}")
        elif not (cls := BY_TYPE.get(type_unit.text.casefold())):
            problems.append(complaint(Where(name), "type_unit", type_unit, f"accepted: {TYPES.accepts}"))
        else:
            for key in sorted(cells.keys() & _OF_THE_FLEET - {_STRAY}):
                if not is_none(cells[key].text):
                    cause = f"a sub-fleet takes this from its fleet; accepted: None, with the value on {fleet}"
                    problems.append(complaint(Where(name), key, cells[key], cause))
            # One set of rows may serve as ev in one scenario and as icev in another.
            left_out = _OF_THE_FLEET | (_OF_ANY_TYPE - cls.parameters.spellings().keys())
            own = {key: cell for key, cell in cells.items() if key not in left_out}
            own |= {key: cell for key, cell in inherited.items() if key in cls.parameters.spellings()}
            own |= {key: given[key] for key in _DEFAULTS & given.keys() if is_none(own.get(key, Cell("")).text)}
            members.append(Member(name, cls, own))
    if len({member.cls is BY_TYPE["mb"] for member in members}) > 1:
        refuse("it mixes vehicles and mobile batteries; accepted: ev and icev in any mix, or only mb")
    return members, problems
