"""The types that a parameter can have: how a cell is read as one, and how to say what is accepted."""

import copy
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from revoletion.inputs.parameters.units import Conversion, UnitError, UnknownUnit, split_value
from revoletion.inputs.tables.cells import AmbiguousNumber, parse_bool, parse_mapping, parse_number, quoted

_LARGEST = 1e15
_LONGEST_NAME = 1000  # characters; messages repeat names, so a pasted page must not pass for one

IsName = Callable[[str], object]  # whether a text names one of the user's files or blocks


class Kind(ABC):
    @property
    @abstractmethod
    def accepts(self) -> str:
        """Completes "accepted: ..."."""

    @abstractmethod
    def parse(self, text: str, decimal: str | None) -> Any:
        """The cell's value. Raises ValueError; users see an `Explained`, `AmbiguousNumber` or `UnitError` one."""

    def converting(self, conversion: Conversion, is_name: IsName) -> "Kind":
        """The same kind for one key of one scenario, where numbers may carry a unit."""
        return self


class Explained(ValueError):
    """A refusal whose cause is not plain from what is accepted."""


@dataclass(frozen=True)
class Number(Kind):
    low: float = -math.inf
    high: float = math.inf
    above_low: bool = False
    below_high: bool = False
    whole: bool = False
    conversion: Conversion = field(default=Conversion(), repr=False)

    @property
    def accepts(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        low = f"above {self.low:g}" if self.above_low else f"of at least {self.low:g}"
        if math.isinf(self.high):
            return noun if math.isinf(self.low) else f"{noun} {low}"
        if not (self.above_low or self.below_high):
            return f"{noun} from {self.low:g} to {self.high:g}"
        return f"{noun} {low} and {'below' if self.below_high else 'at most'} {self.high:g}"

    def holds(self, value: Any) -> Any:
        """Whether a number, or each of an array, is in range."""
        above = value > self.low if self.above_low else value >= self.low
        return above & (value < self.high if self.below_high else value <= self.high)

    def parse(self, text: str, decimal: str | None) -> float:
        value = self._number(text, decimal)
        is_bare = "%" not in text and not split_value(text)
        if is_bare and self.high <= 1 < value and self.holds(value / 100):
            raise Explained(f"if you mean {text} %, write it so")
        if not self.holds(value) or (self.whole and value != int(value)):
            raise ValueError(text)
        if abs(value) > _LARGEST:
            raise Explained(f"solvers cannot work with numbers beyond {_LARGEST:g}")
        return int(value) if self.whole else value

    def _number(self, text: str, decimal: str | None) -> float:
        hours = {"h": 1, "min": 1 / 60}.get(self.conversion.declared)
        if hours and re.search(r":|[a-z][\s,]*\d.*[a-z]", text.casefold()):  # such as 1 day 12 hours, or 01:30
            return Duration(may_be_zero=True).parse(text, decimal) / timedelta(hours=hours)
        return self.conversion.number(text, decimal)

    def converting(self, conversion: Conversion, is_name: IsName) -> Kind:
        return replace(self, conversion=conversion)


ANY_NUMBER = Number()
NON_NEGATIVE = Number(0)
POSITIVE = Number(0, above_low=True)
SHARE = Number(0, 1)
EFFICIENCY = Number(0, 1, above_low=True)
LOSS = Number(0, 1, below_high=True)
CELSIUS = Number(-100, 1000)


class Flag(Kind):
    accepts = "True or False"

    def parse(self, text: str, decimal: str | None) -> bool:
        return parse_bool(text)


FLAG = Flag()


class Choice(Kind):
    """One of some keywords, in any letter case. `other_spellings` maps further words onto them."""

    def __init__(self, *words: str, other_spellings: dict[str, str] | None = None) -> None:
        self.words = words
        self._meanings = {word: word for word in words} | (other_spellings or {})

    @property
    def accepts(self) -> str:
        return ("one of " if len(self.words) > 1 else "") + ", ".join(self.words)

    def parse(self, text: str, decimal: str | None) -> str:
        word = " ".join(text.casefold().split())
        if word not in self._meanings:
            raise ValueError(text)
        return self._meanings[word]


class Text(Kind):
    def __init__(self, accepts: str) -> None:
        self._accepts = accepts

    @property
    def accepts(self) -> str:
        return self._accepts

    def parse(self, text: str, decimal: str | None) -> Any:
        return _as_name(text)


def _as_name(text: str) -> str:
    if len(text) > _LONGEST_NAME:
        raise Explained(f"a name has at most {_LONGEST_NAME:,} characters")
    return text


FILE = Text("a file name")


class Either(Kind):
    """The first of several kinds that fits. A number that is out of range or misspelt is not tried as text.

    A number with a unit is a name only if the user has a file or a block of that name.
    """

    _NUMERIC = re.compile(r"[-+−]?[\d.,' ]*\d[\d.,' ]*([eE][-+]?\d+)?\s*%?")

    def __init__(self, *kinds: Kind) -> None:
        self.kinds = kinds
        self._is_name: IsName = lambda text: False

    @property
    def accepts(self) -> str:
        return ", or ".join(kind.accepts for kind in self.kinds)

    def parse(self, text: str, decimal: str | None) -> Any:
        is_plain = self._NUMERIC.fullmatch(text)
        if isinstance(self.kinds[-1], Text) and not is_plain and split_value(text) and self._is_name(text):
            return self.kinds[-1].parse(text, decimal)
        for kind in self.kinds[:-1]:
            try:
                return kind.parse(text, decimal)
            except UnknownUnit:
                continue
            except ValueError as error:
                if isinstance(error, AmbiguousNumber) or (isinstance(kind, Number) and (is_plain or split_value(text))):
                    raise
        return self.kinds[-1].parse(text, decimal)

    def converting(self, conversion: Conversion, is_name: IsName) -> Kind:
        other = copy.copy(self)
        other.kinds, other._is_name = tuple(kind.converting(conversion, is_name) for kind in self.kinds), is_name
        return other


def number_or_series(number: Number = ANY_NUMBER) -> Either:
    return Either(number, Text("the name of a time series file"))


class Carrier(Kind):
    accepts = "ac, dc or the name of another carrier, such as heat"

    def parse(self, text: str, decimal: str | None) -> str:
        if not re.fullmatch(r"[^\W\d][\w\- ]*", text):
            raise ValueError(text)
        return _as_name(text).casefold()


CARRIER = Carrier()


class Names(Text):
    """A list, in which a name that stands twice counts once."""

    def parse(self, text: str, decimal: str | None) -> tuple[str, ...]:
        names = (name.strip(" '\"‘’“”„") for name in re.split("[,;]", text.strip("[](){}")))
        return tuple(_as_name(name) for name in dict.fromkeys(names) if name)


class Carriers(Names):
    def __init__(self) -> None:
        super().__init__("carrier names, such as heat or ['heat', 'h2']")

    def parse(self, text: str, decimal: str | None) -> tuple[str, ...]:
        return tuple(dict.fromkeys(CARRIER.parse(name, decimal) for name in super().parse(text, decimal)))


class Mapping(Kind):
    def __init__(self, keys: Kind, values: Kind, example: str) -> None:
        self._keys, self._values, self._example = keys, values, example

    @property
    def accepts(self) -> str:
        return f"pairs such as {self._example}"

    def parse(self, text: str, decimal: str | None) -> dict[str, Any]:
        try:
            pairs = parse_mapping(text)
        except ValueError as error:
            raise Explained(str(error)) from error
        # Commas separate the pairs, so numbers in here have a decimal point whatever the file uses.
        result = {self._part(self._keys, key): self._part(self._values, value) for key, value in pairs.items()}
        if len(result) < len(pairs):
            raise Explained("a name stands twice")
        return result

    def converting(self, conversion: Conversion, is_name: IsName) -> Kind:
        other = copy.copy(self)
        other._values = self._values.converting(conversion, is_name)
        return other

    @staticmethod
    def _part(kind: Kind, text: str) -> Any:
        try:
            return kind.parse(text, ".")
        except UnitError:
            raise
        except ValueError as error:
            raise Explained(f"{quoted(text)} is not {kind.accepts}") from error


class Duration(Kind):
    """A span with its unit, such as `15min` or `1 day 12 hours`. A bare number counts in `bare_unit`, if given."""

    _PART = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*([a-z]+)[\s,]*")
    _CLOCK = re.compile(r"\s*(\d+):([0-5]\d)(?::([0-5]\d))?\s*$")
    _SECONDS = (
        dict.fromkeys(("s", "sec", "second", "seconds"), 1)
        | dict.fromkeys(("t", "m", "min", "mins", "minute", "minutes"), 60)
        | dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600)
        | dict.fromkeys(("d", "day", "days"), 86400)
        | dict.fromkeys(("w", "week", "weeks"), 604800)
        | dict.fromkeys(("a", "yr", "year", "years"), 365 * 86400)
    )
    _LONGEST_SECONDS = 100 * 365 * 86400

    def __init__(self, bare_unit: str | None = None, *, may_be_zero: bool = False) -> None:
        self._bare_unit, self._may_be_zero = bare_unit, may_be_zero

    @property
    def accepts(self) -> str:
        if self._bare_unit:
            least = "from 0" if self._may_be_zero else "above 0"
            return f"a number of {self._bare_unit} {least}, or a duration such as 1 day 12 hours"
        return "a duration with its unit, such as 15min or 1h"

    def parse(self, text: str, decimal: str | None) -> timedelta:
        seconds = self._seconds(text.casefold(), decimal)
        digits = 3 if self._bare_unit == "seconds" else 0  # time steps are whole seconds, but a time limit need not be
        if seconds > self._LONGEST_SECONDS:
            raise Explained("the limit is 100 years")
        if not (seconds >= 10**-digits or (seconds == 0 and self._may_be_zero)):
            raise ValueError(text)
        return timedelta(seconds=round(seconds, digits))

    def _seconds(self, text: str, decimal: str | None) -> float:
        if self._bare_unit and not re.search("[a-df-z:]", text):
            return parse_number(text, decimal) * self._SECONDS[self._bare_unit]
        seconds, position = 0.0, 0
        while (part := self._PART.match(text, position)) and part[2] in self._SECONDS:
            seconds += parse_number(part[1], decimal) * self._SECONDS[part[2]]
            position = part.end()
        if clock := self._CLOCK.match(text, position):
            return seconds + 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
        if position < len(text):
            raise ValueError(text)
        return seconds


class LocalTime(Kind):
    accepts = "a date such as 20.03.2023 or 2023-03-20, with a time such as 06:00 if wanted"

    _FORM = re.compile(r"(\d{1,4})([./-])\s?(\d{1,2})\2\s?(\d{1,4})(?:[ tT,]+(\d{1,2}):(\d\d)(?::(\d\d))?)?")

    def parse(self, text: str, decimal: str | None) -> datetime:
        form = self._FORM.fullmatch(text)
        if not form:
            raise ValueError(text)
        day, month, year = int(form[1]), int(form[3]), int(form[4])
        if len(form[1]) == 4:
            day, year = year, day
        elif form[2] != "." and day != month:
            if max(day, month) <= 12:
                raise Explained("the day or the month could come first")
            day, month = max(day, month), min(day, month)
        year += 2000 if year < 100 else 0
        if not 1900 <= year < pd.Timestamp.max.year - 100:
            raise ValueError(text)
        hour, minute, second = (int(part or 0) for part in form.groups()[4:])
        return datetime(year, month, day, hour, minute, second)
