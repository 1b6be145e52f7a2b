"""Months, days and hours as people type them. Each function raises a ValueError that says what is accepted."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from revoletion.common.time_axis import Mask
from revoletion.inputs.tariffs.tariff import HOLIDAY, SHAPE

_MONTHS = (
    *("january januar", "february februar", "march märz mrz", "april", "may mai", "june juni", "july juli"),
    *("august", "september", "october oktober", "november", "december dezember"),
)
_DAYS = (
    *("monday montag", "tuesday dienstag", "wednesday mittwoch", "thursday donnerstag", "friday freitag"),
    *("saturday samstag", "sunday sonntag"),
)
_DAY_GROUPS = {
    "workday": range(5),
    "weekday": range(5),
    "weekend": (5, 6),
    "holiday": (HOLIDAY,),
    "feiertag": (HOLIDAY,),
}
_ALL = ("", "all", "any", "*")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.](00|15|30|45)(?::00)?)?(am|pm|h|uhr)?")


def _ranges(text: str) -> Iterator[list[str]]:
    """The entries of a list, each as its one or two ends."""
    text = re.sub(r"\s*(?:[-–—]|\bto\b|\bbis\b)\s*", "-", text.casefold())
    text = re.sub(r"\s+(am|pm|h|uhr)\b", r"\1", text)
    return (entry.split("-") for entry in re.split(r"[\s,;+&/|]+", text) if entry and entry != "and")


def _position(word: str, names: Sequence[str]) -> int:
    word = word.rstrip(".")
    found = [i for i, name in enumerate(names) if len(word) > 1 and any(n.startswith(word) for n in name.split())]
    if len(found) != 1:
        raise ValueError(word)
    return found[0]


def _span(first: int, last: int, length: int) -> list[int]:
    """Both ends count, and it may wrap round."""
    return [(first + i) % length for i in range((last - first) % length + 1)]


def parse_months(text: str) -> Mask:
    months = np.full(12, text.casefold() in _ALL)
    try:
        for ends in () if months.all() else _ranges(text):
            # Digits beside a name are a date that a spreadsheet made of a range such as 6-9.
            numbers = [int(end) - 1 if all(map(str.isdecimal, ends)) else _position(end, _MONTHS) for end in ends]
            if len(ends) > 2 or not all(0 <= number < 12 for number in numbers):
                raise ValueError(text)
            months[_span(numbers[0], numbers[-1], 12)] = True
        if not months.any():
            raise ValueError(text)
    except ValueError:
        raise ValueError("accepted: months such as Jun-Sep, or Nov-Feb and Jul") from None
    return months


def parse_days(text: str) -> Mask:
    days = np.full(SHAPE[1], text.casefold() in _ALL)
    try:
        for ends in () if days.all() else _ranges(text):
            if len(ends) == 1 and (group := _DAY_GROUPS.get(re.sub("s$|(?<=tag)e$", "", ends[0]))):
                days[list(group)] = True
            elif len(ends) > 2:
                raise ValueError(text)
            else:
                days[_span(_position(ends[0], _DAYS), _position(ends[-1], _DAYS), 7)] = True
        if not days.any():
            raise ValueError(text)
    except ValueError:
        raise ValueError("accepted: days such as Mon-Fri, workdays, or Sat-Sun and holidays") from None
    return days


def names_holidays(days: str) -> bool:
    return bool(re.search("holiday|workday|feiertag", days.casefold()))


def parse_hours(text: str) -> Mask:
    """By quarter of an hour. The end of a range is not part of it."""
    quarters = np.full(SHAPE[2], text.casefold() in _ALL)
    try:
        for ends in () if quarters.all() else _ranges(text):
            first, stop = map(_quarter, ends)
            if first == stop and first:
                raise ValueError(text)
            quarters[_span(first, stop - 1, SHAPE[2])] = True
        if not quarters.any():
            raise ValueError(text)
    except ValueError:
        raise ValueError("accepted: quarters of an hour such as 08:00-20:00, or 22:00-06:30 and 12:00-14:00") from None
    return quarters


def _quarter(text: str) -> int:
    if not (clock := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    hour = int(clock[1])
    if clock[3] in ("am", "pm") and hour <= 12:
        hour = hour % 12 + 12 * (clock[3] == "pm")
    quarter = hour * 4 + int(clock[2] or 0) // 15
    if quarter > SHAPE[2]:
        raise ValueError(text)
    return quarter
