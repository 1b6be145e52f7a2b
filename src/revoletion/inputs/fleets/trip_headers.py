"""Which column is which in a list of trips, duties or charging sessions, by its English or German header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from revoletion.common.errors import InputError
from revoletion.inputs.tables.cells import columns_named, quoted
from revoletion.inputs.tables.options import NO_OPTIONS, FileOptions
from revoletion.inputs.tables.table import Table

_UNIT = r"(?: in \w+| k?wh| mwh| [kmg]?j| km| mi| miles| m| meters| metres| ft| feet| yd| yards)?"
_ID = r"(?: ?(?:id|name|no|nr|number|nummer))?"
_TIME = r"(?:s?(?:zeit|zeitpunkt|datum|tag|uhrzeit)|time|date|datetime|timestamp)?"
_ODOMETER = r"(?:odo|odometer|mileage|km|km ?stand|kilometer(?:stand)?|tacho(?:stand)?|miles)"
_READING = rf"(?:(?:{{when}}) ?{_ODOMETER}|{_ODOMETER} (?:at |bei )?(?:{{when}})){_UNIT}"
_METER = rf"(?:(?:{{when}}) ?(?:meter|zählerstand)|(?:meter|zählerstand) (?:at |bei )?(?:{{when}}))(?: value)?{_UNIT}"
_PLACE = r"(?:name|place|location|stop|station|s?ort|s?haltestelle)?(?: name| id)?"
_BEGINS = r"start(?:ed)?|begin|beginn|anfangs?|from|von|ab|d[eé]but|d[eé]marrage|inicio|inizio"
_ENDS = r"end|ended|ende|stop|stopped|finish|finished|to|until|bis|an|(?<=[a-z] )fin"
_LEAVES = r"departure|departs?|departed|dep|leaves?|pull ?out|abfahrt|ausfahrt|fahrtbeginn|fahrtantritt|dienstbeginn"
_RETURNS = r"arrival|arrives?|arrived|arr|returns?|back|zurück|pull ?in|ankunft|einfahrt|rückkehr|fahrtende|dienstende"
_PLUGS_IN = r"plug(?:ged)? ?in|connect(?:ed|ion)?|arrival|ankunft|lade(?:beginn|start)|eingesteckt|created"
_PLUGS_OUT = r"plug(?:ged)? ?out|unplug(?:ged)?|disconnect(?:ed|ion)?|departure|abfahrt|ladeende|a(?:us|b)gesteckt"

# For each role, patterns for the whole header from the surest to the vaguest. The first that finds a column counts.
_ROLES = {
    "vehicle": (
        rf"(?:vehicle|fahrzeug){_ID}",
        r"(?:vehicle|fahrzeug)(?! (?:type|typ|class|model|make)$) .*",
        r"(?:amtl\w* |kfz )?kennzeichen|(?:licen[cs]e |number )?plate|registration|vin|fin",
        rf"(?:car|van|truck|bus|asset|device|wagen|kfz|auto|lkw|veh|obje[ck]t){_ID}",
    ),
    "duty": (rf"duty{_ID}", rf"(?:block|rotation|umlauf){_ID}",
             rf"(?:dienst|tour|shift|schicht|run|round|route|trip|fahrt){_ID}", "name|id"),
    "days": (r"days|tage|(?:operating|service) days|weekdays|verkehrstage?|wochentage|day ?type|tagesart", "day|tag"),
    "months": (r"months|monate", "month|monat"),
    "valid from": (rf"(?:valid|gültig|gueltig) (?:{_BEGINS}|since)",),
    "valid until": (rf"(?:valid|gültig|gueltig) (?:{_ENDS}|till|through)",),
    "origin": (rf"(?:{_BEGINS}|{_LEAVES}|origin) ?{_PLACE}",),
    "destination": (rf"(?:{_ENDS}|{_RETURNS}|destination|ziel|nach) ?{_PLACE}",),
    "distance": (
        rf"(?:distance|strecke|distanz){_UNIT}",
        rf"(?:trip|driven|gefahrene) ?(?:distance|strecke|length|km|kilometer|miles){_UNIT}",
        r"(?:distance|strecke|distanz)(?! (?:from|to|since|seit|bis)\b)(?!.* (?:unit|einheit|uom)$) .*",
        rf"(?:total|gesamt) ?(?:distance|strecke|length|km|kilometer|miles){_UNIT}",
        rf"(?:dist|entfernung|fahrt?strecke|wegstrecke|fahrleistung|length|länge|mileage){_UNIT}",
        r"(?:km|kilomet(?:er|re)s?|miles|meilen|vmt|vkt)(?: driven| travell?ed| gefahren)?",
    ),
    "odometer start": (_READING.format(when=f"{_BEGINS}|{_LEAVES}"),),
    "odometer end": (_READING.format(when=f"{_ENDS}|{_RETURNS}"),),
    "duration": (
        r"(?:(?:total|session|connected|connection|plug ?in|trip|gesamt|fahrt) ?)?(?:duration|dauer)(?: gesamt)?"
        r"(?: in)?(?: s| secs?| seconds| mins?| minutes| h| hours)?",
    ),
    "meter start": (_METER.format(when=_BEGINS),),
    "meter end": (_METER.format(when=_ENDS),),
    "energy": (
        rf"(?:energy|energie){_UNIT}",
        r"(?:energy|energie)(?!.* (?:unit|einheit|uom)$) .*",
        rf"(?:\w+ (?:energy|energie)|(?:energie|strom)?verbrauch|(?:lade|energie)menge|consumption){_UNIT}",
        r"(?:el |total |charged )?k?wh(?: delivered| total| used| charged| geladen)?",
    ),
    "distance unit": (r"(?:distance|strecken?|odometer) ?(?:units?|einheit|uom)",),
    "energy unit": (r"(?:energy|energie) ?(?:units?|einheit|uom)",),
    "unit": (r"units?|einheit|uom|unit of measure(?:ment)?",),
    "date": (r"date|datum|(?:trip|service|fahrt) ?(?:date|datum)", "day|tag"),
}  # fmt: skip
_HEADER_WITHIN = 1000  # rows
_ZONE = r"tz|time ?zone|zone|zeitzone|(?:utc )?offset"
# Energies that a row neither uses nor charges, and sums of money.
_OTHER_ENERGY = re.compile(r"regen|re[ck]uper|recover|rückgew|remain|\brest|saved|cost|price|\bfee|kosten|preis|tarif")
_PLUG = r"(?:\w+ )?(?:(?:un)?plug|\w+steckt|(?:dis)?connect(?!or)).*"
_IN_WH = re.compile(r"[(\[]k?wh[)\]]", re.IGNORECASE)
_NOT_ENERGY = re.compile(r"/|\bper\b|\bpro\b|[(\[](?:l|lit(?:er|re)s?|gal|%)[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A kind of file. Each of its rows has a start and an end."""

    noun: str  # for one row
    start: str  # as messages call the column
    end: str
    start_words: str
    end_words: str
    columns: str  # for messages
    optional: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        return f"a {self.plural} file"

    @property
    def plural(self) -> str:
        return re.sub("y$", "ie", self.noun) + "s"


_OF_DUTIES = ("duty", "energy", "days", "months", "valid_from", "valid_until", "origin", "destination")
TRIPS = Layout("trip", "departure", "arrival", _LEAVES, _RETURNS, "vehicle, departure, arrival, distance, energy")
DUTIES = Layout("duty", "departure", "arrival", _LEAVES, _RETURNS, "departure, arrival, distance", _OF_DUTIES)
SESSIONS = Layout("session", "plug-in", "plug-out", _PLUGS_IN, _PLUGS_OUT, "plug-in, plug-out, energy")


def words(header: str) -> str:
    """A header as lower-case words, without what stands in brackets."""
    text = re.sub(r"(?i)kwh", " kwh ", re.sub(r"[(\[].*", "", header))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-zäöü]{2})(?=[A-ZÄÖÜ])", " ", text).casefold()))


def names_a_distance(cells: list[str]) -> bool:
    return bool(_matching([words(cell[:200]) for cell in cells], _ROLES["distance"]))


class Headers:
    """The header row of a table, and the columns that may play each role."""

    def __init__(self, table: Table, layout: Layout, options: FileOptions = NO_OPTIONS) -> None:
        self._table, self._layout, self._options = table, layout, options
        self._column = words((options.column or "").split("+")[0])
        rows = range(min(len(table), _HEADER_WITHIN))
        row = next((i for i in rows if self._is_header(table.row(i))), None)
        if row is None:
            raise self._no_header(rows)
        self.row = row
        self.texts = table.row(row)
        self.words = [words(text) for text in self.texts]
        self.named = self._named(options.column) if options.column else []

    def _no_header(self, rows: range) -> InputError:
        layout, table = self._layout, self._table
        amount = "energy" if layout is SESSIONS else "distance"
        for i in rows:
            cells = [words(cell[:200]) for cell in table.row(i)]
            found = {layout.start: self._side(cells, False), layout.end: self._side(cells, True)}
            found[amount] = _matching(cells, _ROLES[amount])
            if any(found.values()) and sum(map(bool, cells)) > 2:
                lacking = " and ".join(repr(name) for name, columns in found.items() if not columns)
                cause = f"no column {lacking}; rename yours, as {layout.kind} has {layout.columns}"
                return table.error(i, f"{cause}; {table.headers_found(i)}")
        cause = f"no header is understood; rename yours, as {layout.kind} has the columns {layout.columns}"
        return InputError.at(table.path, f"{cause}; {table.headers_found()}")

    def _named(self, wanted: str) -> list[int]:
        """The columns that the user has picked: one, or several joined by +."""
        named = []
        for part in [wanted] if columns_named(wanted, self.texts) else map(str.strip, wanted.split("+")):
            found = columns_named(part, self.texts)
            if not found:
                raise self.missing(part)
            if len(found) > 1:
                choices = self._options.advice(*(f"column={j + 1}" for j in found))
                raise self._table.error(self.row, f"several headers contain {quoted(part)}; {choices}")
            named += found
        return named

    def _is_header(self, texts: list[str]) -> bool:
        cells = [words(text[:200]) for text in texts]
        ends = [bool(self._side(cells, is_end)) for is_end in (False, True)]
        roles = ("vehicle", "distance", "odometer end", "energy", "meter end")
        ends[1] |= ends[0] and bool(_matching(cells, _ROLES["duration"]))
        named = bool(self._column) and any(self._column in cell for cell in cells)
        named |= self._layout is SESSIONS and all(ends) and any(map(_IN_WH.search, texts))
        return any(ends) and sum(ends) + named + sum(bool(_matching(cells, _ROLES[role])) for role in roles) >= 3

    def _side(self, cells: list[str], is_end: bool) -> list[int]:
        own = f"{self._layout.end_words}|{_ENDS}" if is_end else f"{self._layout.start_words}|{_BEGINS}"
        validity = _matching(cells, _ROLES["valid from"]) + _matching(cells, _ROLES["valid until"])
        return [j for j, cell in enumerate(cells) if re.search(rf"\b(?:{own}){_TIME}\b", cell) and j not in validity]

    def side(self, is_end: bool) -> list[int]:
        """The columns that speak of a row's start, or of its end: its time, but also its place or odometer."""
        return self._side(self.words, is_end)

    def plainest(self, columns: list[int], is_end: bool) -> list[int]:
        """Of several columns of one side, those that are called by the layout's own word and little else."""
        own = self._layout.end_words if is_end else self._layout.start_words
        patterns = (rf"(?:{own}) ?{_TIME}", rf".*\b(?:{own}){_TIME}\b.*", rf"(?:{_BEGINS}|{_ENDS}) ?{_TIME}", ".*")
        surest = (_PLUG,) if self._layout is SESSIONS else ()  # a stay lasts longer than its charging
        picked = [j for j in columns if j in self.named]
        return picked or [columns[k] for k in _matching([self.words[j] for j in columns], surest + patterns)]

    def zone_column(self, is_end: bool) -> int | None:
        sided = [j for j in self.side(is_end) if re.search(rf"\b(?:{_ZONE})$", self.words[j])]
        return next(iter(sided + _matching(self.words, (_ZONE,))), None)

    def all(self, role: str) -> list[int]:
        if role != "energy":
            return _matching(self.words, _ROLES[role])
        # Under a vague header, a figure per km or in litres is not the row's energy.
        vague = (*_ROLES[role][2:], *(["charged|geladen"] if self._layout is SESSIONS else []))
        own = ["" if _OTHER_ENERGY.search(cell) else cell for cell in self.words]
        fitting = ["" if _NOT_ENERGY.search(text) else cell for text, cell in zip(self.texts, own, strict=True)]
        # Whatever a session's only amount of Wh is called, it is what was charged.
        by_unit = [j for j, cell in enumerate(fitting) if cell and _IN_WH.search(self.texts[j])]
        by_unit = by_unit if self._layout is SESSIONS and len(by_unit) == 1 else []
        return _matching(own, _ROLES[role][:2]) or _matching(fitting, vague) or by_unit

    def one(self, role: str) -> int | None:
        return self.only(self.all(role), role)

    def only(self, found: list[int], role: str) -> int | None:
        found = [j for j in found if j in self.named] or found
        if len(found) > 1:
            before = "".join(f"{j + 1}+" for j in self.named if j not in found)
            choices = self._options.advice(*(f"column={before}{j + 1}" for j in found))
            raise self._table.error(
                self.row, f"columns {found[0] + 1} and {found[1] + 1} could both be {role!r}; to choose, {choices}"
            )
        return found[0] if found else None

    def rivals(self, but: str) -> set[int]:
        """The columns that compete for one role with another."""
        roles = (self.all(role) for role in _ROLES if role != but)
        return {j for found in roles if len(found) > 1 for j in found}

    def missing(self, name: str) -> InputError:
        cause = f"no column {name!r}; {self._layout.kind} has {self._layout.columns}"
        return self._table.error(self.row, f"{cause}; {self._table.headers_found(self.row)}")

    def without_role(self) -> set[int]:
        known = {j for role in _ROLES for j in self.all(role)} | {self.zone_column(False), self.zone_column(True)}
        return set(range(len(self.texts))) - known - set(self.named)


def _matching(cells: Sequence[str], patterns: Sequence[str]) -> list[int]:
    found = ([j for j, cell in enumerate(cells) if re.fullmatch(pattern, cell)] for pattern in patterns)
    return next(filter(None, found), [])
