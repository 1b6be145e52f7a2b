"""File names from users' names: legal on every system, inside the folder, and distinct where case does not count."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import chain, count

LONGEST_BYTES = 64  # a file name holds up to three such parts, and may have 255 bytes


def safe_name(name: str) -> str:
    """For use after a prefix, which also disarms names that Windows reserves, such as CON."""
    kept = re.sub(r"[^\w .,=+()-]|\.(?=\.)", "_", unicodedata.normalize("NFC", name))
    return kept.encode()[:LONGEST_BYTES].decode(errors="ignore").strip(" .") or "_"


class FileNames:
    """Hands out each name once."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {name.casefold() for name in taken}
        self._next_number: dict[str, int] = {}

    def claim(self, stem: str, ending: str = "") -> str:
        """`stem + ending`, with a number between them if that is taken."""
        wish = (stem + ending).casefold()
        for number in chain([1], count(self._next_number.get(wish, 2))):
            name = f"{stem}{ending}" if number == 1 else f"{stem}_{number}{ending}"
            if name.casefold() not in self._taken:
                break
        self._taken.add(name.casefold())
        self._next_number[wish] = number + 1
        return name


def distinct_names(names: Iterable[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    """A safe name for each. Those that are safe as they stand choose first."""
    names, files = list(names), FileNames(reserved)
    chosen = {name: files.claim(safe_name(name)) for name in sorted(names, key=lambda name: safe_name(name) != name)}
    return {name: chosen[name] for name in names}
