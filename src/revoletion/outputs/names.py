"""File names from users' names: legal on every system, inside the folder, and distinct where case does not count."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import chain, count

LONGEST_BYTES = 64  # a file name holds up to three such parts, and may have 255 bytes
LONGEST_PATH = 259  # characters, for Windows by default and for Excel; results are often read there, wherever they lie
_SHORTEST_NAME = 48  # characters after the prefix, below which names would no longer tell what a file is
_SHORTEST_TITLE = 8


def safe_name(name: str) -> str:
    """For use after a prefix, which also disarms names that Windows reserves, such as CON."""
    kept = re.sub(r"[^\w .,=+()-]|\.(?=\.)", "_", unicodedata.normalize("NFC", name))
    return kept.encode()[:LONGEST_BYTES].decode(errors="ignore").strip(" .") or "_"


def fitted_title(title: str, taken: int) -> str:
    """A run's title, which stands twice in each path, cut to leave room for names. The rest has `taken` characters."""
    room = (LONGEST_PATH - taken - _SHORTEST_NAME) // 2
    return title[:room].rstrip(" .") if room >= _SHORTEST_TITLE else title


def fitted_name(stem: str, ending: str, number: int, taken: int) -> tuple[str, str]:
    """The stem and ending of the n-th scenario's file, cut to fit a path whose rest has `taken` characters.

    An ending may begin with the name of a fleet. Where no telling name would fit, nothing is cut.
    """
    room = LONGEST_PATH - taken
    if len(stem + ending) <= room or not leaves_room(taken):
        return stem, ending
    fleet, kind = re.split(r"(?=_[^_]*$)|(?=^\.)", ending, maxsplit=1)
    mark = f"~{number}"
    room -= len(mark + kind) + 4  # with a number that keeps two fleets apart
    fleet = fleet[: max(room // 3, room - len(stem))]
    return stem[: room - len(fleet)] + mark, fleet + kind


def unlimited(folder: str) -> str:
    """An absolute path of Windows in the spelling that has no limit to its length."""
    if folder.startswith("\\\\?\\"):
        return folder
    return "\\\\?\\" + ("UNC" + folder[1:] if folder.startswith("\\\\") else folder)


def leaves_room(taken: int) -> bool:
    """Whether names can be cut to fit a path whose rest has so many characters."""
    return LONGEST_PATH - taken >= _SHORTEST_NAME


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
