"""The way back: our keys as a scenario spells them, for messages and the summary's echo."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Spelling:
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by block in lower case, then by our key
    echoes_ours: bool = True  # beside the user's name

    def _of(self, name: str) -> Mapping[str, str]:
        """A unit, and a block's copy in a hub, are spelt as that block is."""
        name = name.casefold()
        owners = (block for block in self.names if re.fullmatch(rf"{re.escape(block)}(\d+|_.+| .*)?", name))
        return self.names.get(max(owners, key=len, default=""), {})

    def key(self, block: str, ours: str) -> str:
        return self._of(block).get(ours, ours)

    def keys(self, block: str, ours: Iterable[str]) -> dict[str, str]:
        """The user's name for each of these keys. One is left out if its name means another key in this scenario."""
        names = self._of(block)
        return {key: names.get(key, key) for key in ours if key in names or key not in names.values()}

    def echo(self, block: str, values: Mapping[str, Any]) -> dict[str, Any]:
        spelt = {name: values[key] for key, name in self.keys(block, values).items()}
        return {**values, **spelt} if self.echoes_ours else spelt
