"""What a user states about a file behind its name, as in `meter.csv#column=Wert;unit=kWh;zone=UTC`."""

import difflib
import re
import zoneinfo
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

from revoletion.common.errors import InputError
from revoletion.inputs.folder import TABLE_SUFFIXES, InputFolder
from revoletion.inputs.tables.cells import parse_bool, parse_number, quoted

SITE_ZONE = "local"  # as a value of `zone`: the scenario's own


@dataclass(frozen=True)
class FileOptions:
    """None, or nothing, where the user has not said."""

    column: str | None = None  # a part of the header of the values, or the column's number
    time: str | None = None  # the same for the timestamps
    unit: str | None = None  # as typed; the reader knows which units fit
    zone: str | None = None  # SITE_ZONE, or a name that pandas knows, such as Europe/Berlin or UTC+10:00
    stamps: str | None = None  # "start" or "end" of each row's interval
    where: tuple[tuple[str, str], ...] = ()  # a column (empty for any) and a text that it must contain
    sheet: str | None = None
    cumulative: bool | None = None
    decimal: str | None = None  # "." or ","
    dates: str | None = None  # "dmy" or "mdy"
    year: str | None = None  # "any"
    gaps: float | None = None  # hours

    def given(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name) not in (None, ())]

    def zone_or(self, file_zone: str | None, site_zone: str) -> str:
        """The zone of timestamps without an offset: the user's word first, then the file's, then the site's."""
        return site_zone if self.zone == SITE_ZONE else self.zone or file_zone or site_zone

    def refuse_others(self, accepted: Collection[str], path: Path, kind: str) -> None:
        """An option that a kind of file has no use for must not pass as if it had worked."""
        if unused := [name for name in self.given() if name not in accepted]:
            choice = f"it takes {', '.join(accepted)}" if accepted else "it takes no options"
            raise InputError.at(path, f"{kind} has no use for {unused[0]}= behind its name; {choice}")

    def advice(self, *additions: str) -> str:
        """The last words of a message: the very text to add. Several are alternatives."""
        mark = ";" if self.given() else "#"
        return "add to the file's name: " + " or ".join(mark + addition for addition in additions)


NO_OPTIONS = FileOptions()
OPTION_NAMES = tuple(field.name for field in fields(FileOptions))
_NAME = "|".join(OPTION_NAMES)
# Headers may hold any of these marks, so they only separate where an option follows.
_SEPARATOR = re.compile(rf";(?= *[a-z_]+ *=)|[#&,](?= *(?:{_NAME}) *=)", re.IGNORECASE)


def split_reference(
    folder: InputFolder, reference: str, subfolder: str, suffixes: Collection[str] = TABLE_SUFFIXES
) -> tuple[str, FileOptions]:
    """The file's name and its options. File names and headers may hold the sign # too."""
    cuts = [len(reference), *(match.start() for match in re.finditer("#", reference))]
    found = (cut for cut in cuts if folder.locate(reference[:cut].strip(), subfolder, tuple(suffixes)))
    cut = next(found, min(cuts)) if len(cuts) > 1 else cuts[0]
    return reference[:cut].strip(), parse_options(reference[cut + 1 :])


def parse_options(text: str) -> FileOptions:
    """The text after #. A first part that is no option is a column, as in `prices.csv#Germany`."""
    given: dict[str, Any] = {}
    for position, part in enumerate(filter(None, (part.strip() for part in _SEPARATOR.split(text.strip(" ;"))))):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        name = name.casefold()
        if not equals or name not in OPTION_NAMES:
            nearest = difflib.get_close_matches(name, OPTION_NAMES, n=1, cutoff=0.7) if equals else []
            if position or nearest:
                hint = f" (did you mean {nearest[0]}?)" if nearest else ""
                raise InputError(f"{quoted(name)} is no option of a file{hint}; accepted: {', '.join(OPTION_NAMES)}")
            name, value = "column", part
        if name not in ("column", "time", "where", "sheet") and len(value) > 1:
            value = value.removesuffix(".")  # copied with the full stop of a message
        try:
            if not value:
                raise ValueError("the value is missing")
            parsed = _PARSERS.get(name, str)(value)
        except ValueError as error:
            raise InputError(f"the option {quoted(part)} behind the file's name: {error}") from None
        # The later of two holds, so that the text which a message offers can always be added.
        given[name] = (*given.get(name, ()), parsed) if name == "where" else parsed
    return FileOptions(**given)


def parse_zone(text: str) -> str:
    """A zone's name as pandas knows it. ValueError if there is no such zone."""
    if text.casefold() == SITE_ZONE:
        return SITE_ZONE
    if fixed := re.fullmatch(r"(?:utc|gmt)? ?([-+−])(\d\d?)(?::?([0-5]\d))?", text, re.IGNORECASE):
        if int(fixed[2]) <= 14:
            return f"UTC{fixed[1].replace('−', '-')}{int(fixed[2]):02}:{fixed[3] or '00'}"
    elif zone := _zones().get(text.casefold().replace(" ", "_")):
        return zone
    raise ValueError("accepted: UTC, an offset such as UTC+10, a name such as Europe/Berlin, or local")


@cache
def _zones() -> dict[str, str]:
    return {name.casefold(): name for name in zoneinfo.available_timezones()}


def _one_of(meanings: dict[str, str], accepted: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.casefold() not in meanings:
            raise ValueError(f"accepted: {accepted}")
        return meanings[text.casefold()]

    return parse


def _condition(text: str) -> tuple[str, str]:
    column, colon, wanted = (part.strip() for part in text.partition(":"))
    if colon and not wanted:
        raise ValueError("accepted: a column and a text that it contains, as in where=Register:Offtake")
    return (column, wanted) if colon else ("", column)


def _hours(text: str) -> float:
    hours = parse_number(text.casefold().removesuffix("h"))
    if hours < 0:
        raise ValueError("accepted: a number of hours, 0 or more")
    return hours


_PARSERS: dict[str, Callable[[str], Any]] = {
    "zone": parse_zone,
    "stamps": _one_of({"start": "start", "begin": "start", "end": "end"}, "start or end"),
    "where": _condition,
    "cumulative": parse_bool,
    "decimal": _one_of({".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}, "point or comma"),
    "dates": _one_of({"dmy": "dmy", "mdy": "mdy"}, "dmy (the day first) or mdy (the month first)"),
    "year": _one_of({"any": "any"}, "any"),
    "gaps": _hours,
}
