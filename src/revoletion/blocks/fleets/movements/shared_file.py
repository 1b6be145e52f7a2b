"""A fleet's file of movements, and the sub-fleets that share it. A fleet that stands alone is its only member."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from revoletion.blocks.loader import Loader
from revoletion.common.errors import InputError
from revoletion.inputs.fleets.usecases import FleetKind
from revoletion.inputs.tables.cells import quoted


class Sharer(NamedTuple):
    listed_as: str  # in the file; in one of several hubs, its own name has that hub's added
    num: int | None  # None: as many as are needed


@dataclass(frozen=True)
class SharedFile:
    loader: Loader[Any]  # of the block that names the file, so that mistakes in it are named as that block's
    kind: FleetKind
    members: Mapping[str, Sharer]  # by name, in order of preference
    own: str  # the member at hand

    @property
    def is_of_subfleets(self) -> bool:
        return self.loader.name != self.own

    @property
    def is_first(self) -> bool:
        """What no unit drives is counted for the first member."""
        return self.own == next(iter(self.members))

    @property
    def is_last(self) -> bool:
        return self.own == list(self.members)[-1]

    def split(self, names: Sequence[str], path: Path, *, by_name_only: bool) -> tuple[list[str], list[str]]:
        """Of the units that the file names, those of the member at hand; and for the first, those that nobody has.

        A sub-fleet has the units that are named after it. If none are, the members take them in the file's order;
        with `by_name_only`, only a lone member does.
        """
        taken = {name: self._named_after(name, names) if self.is_of_subfleets else [] for name in self.members}
        if not any(taken.values()) and not (by_name_only and len(self.members) > 1):
            rest = list(names)
            for name, member in self.members.items():
                taken[name], rest = rest, rest[len(rest) if member.num is None else member.num :]
        for name, (listed, count) in self.members.items() if self.is_of_subfleets else ():
            if len(taken[name]) < (count or 0):
                found = ", ".join(map(quoted, names[:10])) + (", ..." if len(names) > 10 else "")
                cause = f"{listed} has num = {count}, but the file has only {len(taken[name])} units"
                raise InputError.at(path, f"{cause} named {listed}0, {listed}1 and so on; it has {found}")
        used = {unit for name, member in self.members.items() for unit in taken[name][: member.num]}
        return taken[self.own], [name for name in names if name not in used and self.is_first]

    def _named_after(self, member: str, names: Sequence[str]) -> list[str]:
        """By their numbers."""
        for stem in (member, self.members[member].listed_as):
            numbered = {name: re.fullmatch(rf"{re.escape(stem)}[-_ ]?(\d+)", name, re.IGNORECASE) for name in names}
            if own := sorted((int(match[1]), name) for name, match in numbered.items() if match):
                return [name for _, name in own]
        return []
