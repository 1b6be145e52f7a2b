"""Time zones as headers and titles name them."""

import contextlib
import re
import zoneinfo
from collections.abc import Sequence

import pandas as pd

from revoletion.inputs.series import words
from revoletion.inputs.tables.options import FileOptions

STANDARD_TIME = "standard time"  # the site's winter time all year

# One for each of the common rules for clock changes.
USUAL_ZONES = ("UTC", "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "Australia/Sydney")
_NAMES = {
    r"ces?t|mes?z|central european": "Europe/Berlin",
    r"ees?t": "Europe/Helsinki",
    r"wet/west|bst": "Europe/London",
    r"aedt": "Australia/Sydney",
    r"aest|nem time": "UTC+10:00",
    r"nzdt": "Pacific/Auckland",
    r"nzst": "UTC+12:00",
    r"eastern (?:prevailing )?time": "America/New_York",
    r"central (?:prevailing )?time": "America/Chicago",
    r"mountain (?:prevailing )?time": "America/Denver",
    r"pacific (?:prevailing )?time": "America/Los_Angeles",
}
# In small letters these would be ordinary words.
_CAPITALS = {"E[SDP]T": "America/New_York", "C[DP]T": "America/Chicago", "M[DP]T": "America/Denver"}
_CAPITALS |= {"P[SDP]T": "America/Los_Angeles", "MST": "UTC-07:00"}
_UNIVERSAL = re.compile(r"(?:\b|time|date|timestamp)(?:utc|gmt)\b|universal time|temps universel|weltzeit|\bzulu\b")
_UNIVERSAL_CAPITALS = re.compile(r"\bUTC[A-Z][a-z]|(?:[(\[]|(?:\b[ie]n|:) )(?:UT|TU)(?:[)\].]|$)")
_ALL_YEAR = re.compile(
    r"local standard time|\blst\b|normalzeit|winterzeit|(?:no|without) (?:dst|daylight|summer time)|ohne sommerzeit"
    r"|(?:\(|\bin )standard time|standardzeit|normaltid|vintertid|wintertijd|heure d.hiver"
)
# Elsewhere in a title, three capitals are as likely to be the name of a firm.
_SURE_NAME = re.compile(r"UTC|GMT|[a-z]/[A-Z]|(?:[(\[]|\bin |(?i:time|zeit)\W+)[A-Z]{3,4}\b|(?i: time\b)")
_ABOUT_TIMES = re.compile(
    r"\b(?:time ?zone|times|(?:time ?)?timestamps?|zeit(?:zone|en|angaben|stempel)"
    r"|fuseau|heures|horari[ao]|fuso|tijdzone|tidszone?)\b"
)


def header_zone(header: str) -> str | None:
    """The time zone that a header names, if any."""
    for region in re.findall(r"\b[A-Z][a-z]++(?:/[A-Z][A-Za-z_]++)++", header[:1000]):
        with contextlib.suppress(zoneinfo.ZoneInfoNotFoundError, OSError):
            return zoneinfo.ZoneInfo(region).key
    text = words.of(header)
    if fixed := re.search(r"\b(?:utc|gmt) ?([-+])(\d\d?)(?::?(\d\d))?\b", text):
        return fixed_zone((int(fixed[2]) * 60 + min(int(fixed[3] or 0), 59)) * (-1 if fixed[1] == "-" else 1))
    named = [zone for pattern, zone in _NAMES.items() if re.search(rf"\b(?:{pattern})\b", text)]
    named += [zone for pattern, zone in _CAPITALS.items() if re.search(rf"(?<![A-Za-z]){pattern}(?![A-Za-z.])", header)]
    if named:
        return standard_zone(named[0]) if _ALL_YEAR.search(text) else named[0]
    return "UTC" if _UNIVERSAL.search(text) or _UNIVERSAL_CAPITALS.search(header) else None


def title_zone(titles: Sequence[str | Sequence[str]], header: str = "") -> str | None:
    """The zone that titles, as texts or as rows of cells, give to the times under a header.

    That of one particular time, such as the export's, is not it.
    """
    texts = [title if isinstance(title, str) else " ".join(title) for title in titles]
    own = re.compile(rf"(?<!\w){re.escape(header)}\"?(?: in |: ?)\"?([\w/+:-]+)", re.IGNORECASE)
    for text in texts:
        if header and (stated := own.search(text)) and (zone := header_zone(stated[1])):
            return zone
    for text in map(words.of, texts):
        if offset := re.fullmatch(r"\W*utc offset\W*?(seconds|minutes|hours)?\W*?([-+]?\d+(?:\.\d+)?) *", text):
            return fixed_zone(round(float(offset[2]) * {"seconds": 1 / 60, "minutes": 1}.get(offset[1], 60)))
        if offset := re.fullmatch(r"\W*(?:time ?zone|zeitzone)[\s:=]*([-+]\d\d:?\d\d) *", text):
            return header_zone(f"UTC{offset[1]}")
    texts = [text for text in texts if not re.search(r"(?<![-+\d])\d\d?:\d\d", text)]
    about_times = [text for text in texts if _ABOUT_TIMES.search(words.of(text))]
    others = [text for text in texts if _SURE_NAME.search(text) and not words.REVISION.search(words.of(text))]
    zone = next(filter(None, map(header_zone, about_times + others)), None)
    return zone or (
        STANDARD_TIME if any(_ALL_YEAR.search(words.of(text)) for text in [header, *texts]) and header else None
    )


def zone_of(options: FileOptions, file_zone: str | None, site_zone: str) -> str:
    """The zone of a file's timestamps without an offset."""
    return options.zone_or(standard_zone(site_zone) if file_zone == STANDARD_TIME else file_zone, site_zone)


def standard_zone(zone: str) -> str:
    """The fixed offset of a zone's winter time."""
    offsets = (pd.Timestamp(2024, month, 15).tz_localize(zone).utcoffset() for month in (1, 7))
    return fixed_zone(min(round(offset.total_seconds() / 60) for offset in offsets if offset is not None))


def fixed_zone(minutes: int) -> str:
    return f"UTC{'-' if minutes < 0 else '+'}{min(abs(minutes) // 60, 23):02}:{abs(minutes) % 60:02}"
