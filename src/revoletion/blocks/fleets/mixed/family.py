"""A `Fleet` and its sub-fleets as the scenario declares them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, cast

from revoletion.blocks.fleets.mixed.parameters import (
    ElectricSubFleetParameters,
    MixedFleetParameters,
    SubFleetParameters,
)
from revoletion.blocks.fleets.movements.shared_file import SharedFile, Sharer
from revoletion.blocks.loader import Declared, Loader
from revoletion.inputs.fleets.usecases import FleetKind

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

    def file_of(self, member: str) -> SharedFile:
        types = {own.params.type_unit for own in self.members}
        kind: FleetKind = "battery" if types == {"mb"} else "vehicle" if "ev" in types else "combustion"
        sharers = {own.name: Sharer(self.listed_name(own.name), own.params.count) for own in self.members}
        return SharedFile(self.loader, kind, sharers, member)
