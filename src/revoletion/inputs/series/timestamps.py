"""Dates and times as people and programs write them, read a whole column at a time.

Timestamps with their digits in the same places share a shape, such as 00.00.0000 00:00. Each shape is matched once,
and the digits of all its timestamps are then read together.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.messages import Where
from revoletion.common.time_axis import Indices, Mask
from revoletion.inputs.tables.cells import quoted
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Texts, in_parts

PlaceOf = Callable[[int], Where | str]  # the file and line of the text at an index

MISSING = np.iinfo(np.int64).min  # pandas' NaT
SECOND = 1_000_000_000
MINUTE = 60 * SECOND
DAY = 1440 * MINUTE

_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONE_HOURS |= {"aest": 10, "aedt": 11}
_MONTH_NAMES = (
    "january januari jänner janvier enero gennaio", "february februari février fevrier febrero febbraio",
    "march märz mrz mars marzo maart mrt", "april avril abril aprile", "may mai mayo maggio mei maj",
    "june juni juin junio giugno", "july juli juillet julio luglio", "augustus augusti août aout agosto",
    "september septembre septiembre settembre", "october oktober octobre octubre ottobre",
    "november novembre noviembre", "december dezember décembre decembre diciembre dicembre",
)  # fmt: skip
_YEARS = (1900, 2150)  # any two timestamps are then less than 2**63 ns apart
_EXCEL_DAY_OF_1970 = 25569
_LONGEST_TIMESTAMP = 64

_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? +)?"
_TIME = (
    r"\.?(?:(?:t|_|,? +(?:at +|um +)?)(?P<hour>00?)(?:[ab](?=:))?"  # 2A and 2B are the autumn hour and its repetition
    r"(?:[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,](?P<tenth>0)0*)?)?)?"
    r" *(?:(?P<half>[ap])\.?m\.?|uhr|h)?)?"
)
_COMPACT_TIME = r"(?:[t:_ ]?(?P<hour>00)(?::?(?P<minute>00)(?::?(?P<second>00))?)?)?"
_OFFSET = (
    rf" *\(?(?P<zone>{'|'.join(_ZONE_HOURS)})? *"
    r"(?:(?<=[0a-z ])(?P<sign>[-+])(?P<offset_hour>00?)(?::?(?P<offset_minute>00))?)?\)?(?:\[[a-z_/]+\])?"
)
_FORMS = [
    re.compile(_WEEKDAY + form + _OFFSET)
    for form in (
        r"(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)" + _TIME,
        r"(?P<day>00?)(?P<either>[./]|-(?=00?-0000)) ?(?P<month>00?)(?P=either) ?(?P<year>0000|00)" + _TIME,
        r"(?P<day>00?)(?:st|nd|rd|th|\.)?[- /]?(?P<name>[a-zäéû]{3,10})\.?,?[- /]?(?P<year>0000|00)" + _TIME,
        r"(?P<name>[a-zä]{3,9})\.? (?P<day>00?)(?:st|nd|rd|th)?,? (?P<year>0000)" + _TIME,
        r"(?P<year>0000)年(?P<month>00?)月(?P<day>00?)日" + _TIME,
        r"(?P<year>0000)(?P<month>00)(?P<day>00)" + _COMPACT_TIME,
    )
]
_COUNT = re.compile(r"(?P<excel>0{5}(?:[.,]0+)?)|(?P<seconds>0{10}(?:\.0+)?)|(?P<milliseconds>0{13})")
_DATE_WITH_HOUR = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[01]\d|2[0-4])")
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_FIELDS = ("year", "month", "day", "hour", "minute", "second", "tenth", "offset_hour", "offset_minute")


@dataclass(frozen=True)
class Timestamps:
    """A column of timestamps as written, in nanoseconds."""

    clock: Indices  # the date and time since 1970; MISSING where the text is no timestamp
    offset: Indices  # from UTC; MISSING where the text names none

    @property
    def readable(self) -> Mask:
        return self.clock != MISSING

    def candidates(self, zone: str) -> tuple[Indices, Indices]:
        """The earliest and the latest UTC time that each timestamp can mean; MISSING if the clocks skip it."""
        local = self.readable & (self.offset == MISSING)
        early = np.where(self.readable & ~local, self.clock - self.offset, MISSING)
        late = early.copy()
        if local.any():
            clock = pd.DatetimeIndex(self.clock[local].view("M8[ns]"))
            both = [
                nanoseconds(clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT"))
                for summer in (True, False)
            ]
            early[local], late[local] = np.minimum(*both), np.maximum(*both)
        return early, late

    def utc(self, zone: str) -> Indices:
        """UTC times. A time of the repeated autumn hour is summer time first and winter time when it comes again."""
        early, late = self.candidates(zone)
        repeated = np.flatnonzero(early != late)
        if len(repeated):
            if np.median(np.diff(self.clock[self.readable], append=self.clock[self.readable][-1])) < 0:
                repeated = repeated[::-1]  # the newest row comes first
            again = repeated[pd.Index(self.clock[repeated]).duplicated()]
            early[again] = late[again]
        return early


def parse_timestamps(texts: Iterable[str], zone: str, where: PlaceOf) -> Indices:
    """UTC nanoseconds of timestamps that must all be valid. Those without an offset are local time in `zone`."""
    texts = list(texts)
    timestamps = read_timestamps(texts, where)
    utc = timestamps.utc(zone)
    for i in np.flatnonzero(utc == MISSING)[:1]:
        raise InputError.at(where(int(i)), f"{why_no_time(texts[i], timestamps.readable[i], zone)}")
    return utc


def why_no_time(text: str, readable: bool, zone: str, remedy: str = "") -> str:
    if readable:
        return (
            f"{quoted(text)} does not exist in {zone}, where the clocks skip that hour; "
            f"if the file is not in local time, give its timestamps an offset such as +01:00{remedy}"
        )
    return f"{quoted(text)} is not a date and time; write it like 2024-03-31 14:30"


def looks_like_timestamp(text: str) -> bool:
    """Whether a text is written like a date. A plain number is not, though it can be read as one."""
    if len(text) > _LONGEST_TIMESTAMP or text.isdigit():
        return False
    return _match(_shapes([text])[0]) is not None


def nanoseconds(times: pd.DatetimeIndex) -> Indices:
    return times.tz_convert(None).to_numpy("M8[ns]").view(np.int64)


def in_utc(clock: Indices, zone: str) -> Indices:
    """A time that the clock shows twice is the first of them, and one that it skips is the next that it shows."""
    local = pd.DatetimeIndex(clock.view("M8[ns]"))
    return nanoseconds(local.tz_localize(zone, ambiguous=np.ones(len(local), bool), nonexistent="shift_forward"))


def on_the_clock(utc: Indices, zone: str) -> Indices:
    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy("M8[ns]").view(np.int64)


def span_label(first: int, last: int, zone: str) -> str:
    return f"{local_label(first, zone)} to {local_label(last, zone)} ({zone})"


def local_label(utc: int, zone: str) -> str:
    return pd.Timestamp(int(utc), tz="UTC").tz_convert(zone).strftime("%Y-%m-%d %H:%M")


def read_timestamps(texts: Iterable[str], where: PlaceOf, options: FileOptions | None = None) -> Timestamps:
    """Read what can be read, to the second.

    Unless the option `dates` says whether the day or the month comes first, the whole column decides.
    """
    column = texts if isinstance(texts, np.ndarray) and texts.dtype == object else np.array(list(texts), dtype=object)
    day_first, month_first, offset = (np.empty(len(column), dtype=np.int64) for _ in range(3))
    all_dotted = True
    for part in in_parts(len(column)):
        day_first[part], month_first[part], offset[part], dotted = _read_both_ways(column[part])
        all_dotted &= dotted
    if options and options.dates:
        return Timestamps(month_first if options.dates == "mdy" else day_first, offset)
    swapped = not all_dotted and _is_month_first(day_first, month_first, column, where, options)
    return Timestamps(month_first if swapped else day_first, offset)


def _read_both_ways(column: Texts) -> tuple[Indices, Indices, Indices, bool]:
    """The clock with the day first and with the month first, the offset, and whether dots settle the order."""
    fields = {name: np.zeros(len(column), dtype=np.int64) for name in _FIELDS}
    clock, offset = np.full(len(column), MISSING), np.full(len(column), MISSING)
    either_order, dotted = np.zeros(len(column), dtype=bool), np.zeros(len(column), dtype=bool)

    codes, shapes = pd.factorize(np.array(_shapes(column.tolist()), dtype=object))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(shapes, groups, strict=False):
        count = _COUNT.fullmatch(shape.decode())
        if count and not (shape == b"0" * 10 and _are_dates_with_hours(column[rows])):
            clock[rows] = _from_count(column[rows], count.lastgroup)
            offset[rows] = MISSING if count["excel"] else 0
        elif match := _match(shape):
            found = _read_fields(column[rows].tolist(), match)
            for name, values in found.items():
                fields[name][rows] = values
            offset[rows] = _offset(match, found)
            either_order[rows] = bool(match.groupdict().get("either"))
            dotted[rows] = match.groupdict().get("either") == "."

    written = swapped = np.where(clock == MISSING, _clock(fields, fields["month"], fields["day"]), clock)
    if either_order.any():
        swapped = np.where(either_order, _clock(fields, fields["day"], fields["month"]), written)
    return written, swapped, offset, bool(dotted[either_order].all())


def _are_dates_with_hours(texts: Texts) -> bool:
    """Ten digits are 2024020413 or Unix time. As Unix time, those that can be dates would lie past the year 2030."""
    return all(_DATE_WITH_HOUR.fullmatch(text) for text in texts)


def _shapes(texts: list[str]) -> list[bytes]:
    shapes = "\0".join(texts).encode().translate(_ZEROS).split(b"\0")
    return shapes if len(shapes) == len(texts) else [text.encode().translate(_ZEROS) for text in texts]


def _match(shape: bytes) -> re.Match[str] | None:
    text = shape.decode().replace("−", "-").replace("–", "-")
    if len(text) > _LONGEST_TIMESTAMP or len(text.lower()) != len(text):
        return None
    match = next(filter(None, (form.fullmatch(text.lower()) for form in _FORMS)), None)
    if match and match["sign"] and not match["hour"]:
        return None
    return None if match and "name" in match.re.groupindex and not _month(match["name"]) else match


def _month(name: str) -> int:
    months = enumerate(_MONTH_NAMES, start=1)
    return next((month for month, names in months if any(full.startswith(name) for full in names.split())), 0)


def _read_fields(texts: list[str], match: re.Match[str]) -> dict[str, Indices]:
    characters = np.frombuffer("".join(texts).encode("utf-32-le"), dtype="<u4").reshape(len(texts), -1)
    parts = match.groupdict()
    fields = {name: np.zeros(len(texts), dtype=np.int64) for name in _FIELDS}
    for name in filter(parts.get, _FIELDS):
        for position in range(*match.span(name)):
            fields[name] = fields[name] * 10 + characters[:, position] - ord("0")
    if len(parts["year"]) == 2:
        fields["year"] += np.where(fields["year"] < 70, 2000, 1900)
    if parts.get("name"):
        fields["month"] += _month(parts["name"])
    if parts.get("half"):
        hour = fields["hour"]
        fields["hour"] = np.where(hour <= 12, hour % 12 + (12 if parts["half"] == "p" else 0), 99)
    return fields


def _offset(match: re.Match[str], fields: dict[str, Indices]) -> Indices | int:
    if match["sign"]:
        return (fields["offset_hour"] * 60 + fields["offset_minute"]) * (-MINUTE if match["sign"] == "-" else MINUTE)
    return _ZONE_HOURS[match["zone"]] * 60 * MINUTE if match["zone"] else MISSING


def _from_count(texts: Iterable[str], kind: str | None) -> Indices:
    """Excel's days since 1900, or Unix time."""
    counts = np.array([float(text.replace(",", ".")) for text in texts])
    seconds = (counts - _EXCEL_DAY_OF_1970) * 86400 if kind == "excel" else counts / (1 if kind == "seconds" else 1000)
    plausible = (seconds > 0) & (seconds < (_YEARS[1] - 1970) * 365 * 86400)
    return np.where(plausible, np.rint(seconds * plausible).astype(np.int64) * SECOND, MISSING)


def _clock(fields: dict[str, Indices], month: Indices, day: Indices) -> Indices:
    year, minute, second = fields["year"], fields["minute"], fields["second"]
    valid = (year >= _YEARS[0]) & (year <= _YEARS[1]) & (month >= 1) & (month <= 12)
    months = np.where(valid, (year - _YEARS[0]) * 12 + month - 1, 0)
    first_days = np.arange(str(_YEARS[0]), str(_YEARS[1] + 2), dtype="M8[M]").astype("M8[D]").view(np.int64)
    days = first_days[months] + day - 1
    seconds = fields["hour"] * 3600 + minute * 60 + second + (fields["tenth"] >= 5)
    valid &= (day >= 1) & (days < first_days[months + 1]) & (minute < 60) & (second < 60) & (seconds <= 86400)
    valid &= (fields["offset_hour"] <= 14) & (fields["offset_minute"] < 60)
    return np.where(valid, days * DAY + seconds * SECOND, MISSING)


def _is_month_first(
    day_first: Indices, month_first: Indices, texts: Texts, where: PlaceOf, options: FileOptions | None
) -> bool:
    only_day_first = np.flatnonzero((day_first != MISSING) & (month_first == MISSING))
    only_month_first = np.flatnonzero((day_first == MISSING) & (month_first != MISSING))
    if len(only_day_first) and len(only_month_first):
        one, other = int(only_day_first[0]), int(only_month_first[0])
        raise InputError.at(
            where(one),
            f"{quoted(texts[one])} has the day first, but {quoted(texts[other])} ({where(other)}) "
            "has the month first; write all dates like 2024-03-31",
        )
    differing = np.flatnonzero(day_first != month_first)
    if len(only_day_first) or len(only_month_first) or not len(differing):
        return len(only_month_first) > 0
    if _runs_through_days(day_first) != _runs_through_days(month_first):
        return _runs_through_days(month_first)
    i = int(differing[0])
    raise InputError.at(
        where(i),
        f"{quoted(texts[i])} could have the day or the month first, and no date in the column shows "
        "which; write the dates like 2024-03-31 or 31.03.2024"
        + (f", or {options.advice('dates=dmy', 'dates=mdy')}" if options else ""),
    )


def _runs_through_days(clock: Indices) -> bool:
    """Whether timestamps with times of day fill one day after another, which the wrong order tears months apart."""
    clock = clock[clock != MISSING]
    days = np.unique(clock // DAY)
    return len(days) > 1 and len(np.unique(clock % DAY)) > 1 and bool((np.diff(days) == 1).all())
