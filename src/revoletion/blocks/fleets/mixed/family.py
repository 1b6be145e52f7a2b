"""A `Fleet` and its sub-fleets as the scenario declares them, and where each sub-fleet's movements come from."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from revoletion.blocks.fleets.mixed.parameters import (
    ElectricSubFleetParameters,
    MixedFleetParameters,
    SubFleetParameters,
)
from revoletion.blocks.fleets.movements import (
    SIMULATED,
    Movements,
    idle_log,
    is_within_limit,
    load_requests,
    replay_events,
)
from revoletion.blocks.loader import Declared, Loader
from revoletion.common.errors import InputError
from revoletion.inputs.fleets import log_file
from revoletion.inputs.fleets.usecases import FleetKind
from revoletion.inputs.tables.cells import quoted

FOLDER = "Fleet"  # in the input folder


@dataclass(frozen=True)
class Family:
    loader: Loader[MixedFleetParameters]  # of the fleet, so that mistakes in its keys and files are named as its own
    members: tuple[Declared[Any], ...]  # in order of preference

    @classmethod
    def of(cls, loader: Loader[Any], fleet: str) -> Family:
        params = cast("MixedFleetParameters", loader.neighbours[fleet.casefold()].params)
        members = (each for each in loader.neighbours_with(SubFleetParameters) if each.params.fleet == fleet)
        return cls(replace(loader, name=fleet, class_name=FOLDER, params=params), tuple(members))

    @property
    def name(self) -> str:
        return self.loader.name

    @property
    def params(self) -> MixedFleetParameters:
        return self.loader.params

    @property
    def electric(self) -> list[Declared[ElectricSubFleetParameters]]:
        """The sub-fleets that have units with batteries."""
        return [m for m in self.members if isinstance(m.params, ElectricSubFleetParameters) and m.params.num]

    def listed_name(self, member: str) -> str:
        """What the fleet's files call a sub-fleet. In one of several hubs, its own name has that hub's added."""
        fits = (name for name in self.params.subfleets if member == name or member.startswith(f"{name}_"))
        return max(fits, key=len)

    def movements(self, loader: Loader[Any], unit_size: float | None, eff_storage: float) -> Movements:
        """Those of one sub-fleet. After a mistake its units stay idle."""
        idle, source = idle_log(loader.name, loader.params.num, loader.scope.axis.steps), self.params.data_source
        if is_within_limit(loader):
            with self.loader.checking("filename"):
                if source in SIMULATED:
                    return Movements(idle, load_requests(self.loader, self._kind))
                if source == "events":
                    return self._from_events(loader.name, unit_size, eff_storage)
                return self._from_log(loader.name) if idle.units or self._is_first(loader.name) else Movements(idle)
        return Movements(idle)

    @property
    def _kind(self) -> FleetKind:
        types = {member.params.type_unit for member in self.members}
        return "battery" if types == {"mb"} else "vehicle" if "ev" in types else "combustion"

    def _is_first(self, member: str) -> bool:
        """What no unit drives is counted for the first sub-fleet."""
        return member == self.members[0].name

    def _from_events(self, member: str, unit_size: float | None, eff_storage: float) -> Movements:
        counts = {self.listed_name(each.name): each.params.num for each in self.members}
        found = replay_events(self.loader, counts, self.listed_name(member), unit_size, eff_storage)
        return replace(found, log=replace(found.log, units=idle_log(member, len(found.log.units), 1).units))

    def _from_log(self, member: str) -> Movements:
        scope, file = self.loader.scope, log_file.load_log_file(self.loader.folder, self.params.filename, FOLDER)
        names = log_file.unit_names(file)
        units = {each.name: self._units_in_log(each, names, str(file.table.path)) for each in self.members}
        log = log_file.read_named_units(self.loader.folder, file, scope.axis, member, units[member])
        left = set(names).difference(*units.values()) if self._is_first(member) else set()
        return Movements(log, dist_unserved=log_file.distance_of(file, scope.axis.part(0, scope.steps), left))

    def _units_in_log(self, member: Declared[Any], names: Sequence[str], path: str) -> list[str]:
        """Those that are named after the sub-fleet, by their numbers. A lone sub-fleet takes any, in file order."""
        num, listed = member.params.num, self.listed_name(member.name)
        for stem in (member.name, listed):
            numbered = {name: re.fullmatch(rf"{re.escape(stem)}[-_ ]?(\d+)", name, re.IGNORECASE) for name in names}
            own = [name for _, name in sorted((int(match[1]), name) for name, match in numbered.items() if match)]
            if own:
                break
        own = own or list(names) * (len(self.members) == 1)
        if len(own) < num:
            found = ", ".join(map(quoted, names[:10])) + ", ..." * (len(names) > 10)
            raise InputError(
                f"{path}: {listed} has num = {num}, but the file has only {len(own)} units named {listed}0, {listed}1 "
                f"and so on; it has {found}"
            )
        return own[:num]
