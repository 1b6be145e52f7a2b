"""Each parameter is declared once. Parsing, validation, the summary's echo and the reference page come from there."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, Field

from revoletion.common.errors import InputError
from revoletion.common.messages import NOWHERE, Message, Phrase, Where, Wording, phrase
from revoletion.inputs.parameters.kinds import Explained, IsName, Kind
from revoletion.inputs.parameters.suggestions import suggest
from revoletion.inputs.parameters.units import Conversion, UnitError, UnknownUnit, split_value
from revoletion.inputs.tables.cells import AmbiguousNumber, is_none, quoted

REQUIRED: Any = ...
EQUAL = "equal"
SIZE = "W or Wh"  # in a declared unit; each class of parameters settles which

_LONGEST_KEY = 60


@dataclass(frozen=True)
class Cell:
    """A value as the user typed it."""

    text: str
    decimal: str | None = "."
    origin: str = ""  # such as "line 12"
    is_by_year: bool = False  # it is one year's value of what was typed
    obligatory: bool = False  # the file's dialect wants a value here, so one without effect is no sign of a mistake
    power_factor: float | None = None  # its block's, for a value in kVA


@dataclass(frozen=True)
class Context:
    """What the rest of the scenario says about a value with a unit."""

    currency: str | None = None  # None takes any
    is_name: IsName = lambda text: False  # a file called `5kW` goes before the value


NO_CONTEXT = Context()


@dataclass(frozen=True)
class Declaration:
    kind: Kind
    default: Any
    unit: str
    meaning: str
    also: tuple[str, ...]
    partner: str | None
    period_key: str | None = None

    @property
    def accepts(self) -> str:
        return self.accepted.worded()

    @property
    def accepted(self) -> Phrase:
        return phrase(
            "%s%s", self.kind.accepts, phrase(", or %s (as `%s`)", EQUAL, self.partner) if self.partner else ""
        )


def declare(
    kind: Kind,
    default: Any,
    unit: str,
    meaning: str,
    *,
    also: tuple[str, ...] = (),
    partner: str | None = None,
    period_key: str | None = None,
) -> Any:
    """A field of a `Parameters` model. `also` lists other spellings; `equal` in a cell copies `partner`.

    `unit` is that of a bare number, and says which units a cell may carry. If the value is due once in a period that
    another key names, `period_key` is that key.
    """
    field = Field(default, description=meaning)
    field.metadata.append(Declaration(kind, default, unit, meaning, also, partner, period_key))
    return field


def complaint(place: Where, key: str, cell: Cell | None, cause: Wording, code: str = "bad_value") -> Message:
    """The one form of all messages about a parameter."""
    value, origin = (cell.text and quoted(cell.text), cell.origin) if cell else ("", "")
    key = key if len(key) <= _LONGEST_KEY else quoted(key)
    return Message(code, cause, replace(place, key=key, value=value, origin=origin))


class UnreadableValue(Exception):
    """A required parameter was asked for whose cell is missing or faulty. That mistake has been reported."""


class Parameters(BaseModel):
    """The validated parameters of one block. An empty cell or `None` counts as left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    cells: dict[str, Cell] = Field(default_factory=dict, repr=False)  # those given, by declared key

    if not TYPE_CHECKING:  # so that mypy still finds misspelt keys

        def __getattr__(self, key: str) -> Any:
            if key in self.declarations():
                raise UnreadableValue(key)
            return super().__getattr__(key)

    def readable(self, key: str, default: Any) -> Any:
        """A required parameter, or `default` if its cell is missing or faulty."""
        return vars(self).get(key, default)

    @classmethod
    @cache
    def declarations(cls) -> dict[str, Declaration]:
        return {
            key: entry
            for key, field in cls.model_fields.items()
            for entry in field.metadata
            if isinstance(entry, Declaration)
        }

    @classmethod
    @cache
    def spellings(cls) -> dict[str, str]:
        """The declared key for each way to spell one."""
        return {spelling: key for key, entry in cls.declarations().items() for spelling in (key, *entry.also)}

    @classmethod
    def unit_of(cls, key: str) -> str:
        """That of a bare number. What has a state of charge is sized in Wh, and all else in W."""
        return cls.declarations()[key].unit.replace(SIZE, "Wh" if "soc_init" in cls.declarations() else "W")

    @classmethod
    def parse(cls, cells: Mapping[str, Cell], place: Where = NOWHERE) -> Self:
        """Read a block's cells. Raises one InputError with every mistake."""
        parameters, problems = cls.parse_leniently(cells, place)
        if problems:
            raise InputError(*problems.values())
        return parameters

    @classmethod
    def parse_leniently(
        cls, cells: Mapping[str, Cell], place: Where = NOWHERE, context: Context = NO_CONTEXT
    ) -> tuple[Self, dict[str, Message]]:
        """The parameters and the mistakes by key. A faulty key has its default, or else is unreadable."""
        given, problems = cls._by_declared_key(cells, place)
        if "currency" in cls.declarations():
            with suppress(Explained):  # it is reported below
                context = replace(context, currency=cls._value("currency", given, context))
        values = {}
        for key, entry in cls.declarations().items():
            try:
                values[key] = cls._value(key, given, context)
            except Explained as error:
                problems[key] = complaint(
                    place, key, given.get(key), phrase("%s; accepted: %s", error.args[0], entry.accepted)
                )
            except ValueError as error:
                if not (entry.partner and _says_equal(given[key])):  # else the partner's own message says it
                    problems[key] = complaint(place, key, given[key], _cause(error, entry))
        if problems:
            return cls.model_construct(cells=given, **values), problems
        return cls(cells=given, **values), problems

    @classmethod
    def _by_declared_key(cls, cells: Mapping[str, Cell], place: Where) -> tuple[dict[str, Cell], dict[str, Message]]:
        given: dict[str, Cell] = {}
        problems = {}
        for spelling, cell in cells.items():
            key = cls.spellings().get(spelling)
            if key is None:
                if cell.text:  # the row may be meant for a block of another class in another column
                    problems[spelling] = complaint(
                        place, spelling, cell, "no such key" + suggest(spelling, cls.spellings()), "unknown_key"
                    )
            elif not is_none(cell.text) and given.setdefault(key, cell).text.casefold() != cell.text.casefold():
                problems[spelling] = complaint(
                    place, spelling, cell, f"it is {key} again, with another value", "repeated_key"
                )
        return given, problems

    @classmethod
    def _value(cls, key: str, given: Mapping[str, Cell], context: Context) -> Any:
        entry, cell = cls.declarations()[key], given.get(key)
        if cell is None:
            if entry.default is REQUIRED:
                raise Explained("a value is needed")
            return entry.default
        if entry.partner and _says_equal(cell):
            if _says_equal(given.get(entry.partner)):
                if key > entry.partner:  # one message is enough
                    raise ValueError(cell.text)
                raise Explained(phrase("`%s` is %s too, so neither has a value", entry.partner, EQUAL))
            return cls._value(entry.partner, given, context)
        period = given.get(entry.period_key, Cell("")).text.casefold() if entry.period_key else None
        conversion = Conversion(cls.unit_of(key), context.currency, period, cell.power_factor)
        return entry.kind.converting(conversion, context.is_name).parse(cell.text, cell.decimal)

    def states_unit(self, key: str) -> bool:
        """Whether the value was typed with its unit, so that no factor of 1,000 can have slipped in."""
        return key in self.cells and split_value(self.cells[key].text) is not None

    def sets_any(self, *prefixes: str) -> bool:
        """Whether a key that begins so is given, and is not 0."""
        return any(getattr(self, key) for key in self.cells if key.startswith(prefixes))

    def is_number_by_year(self, key: str) -> bool:
        return key in self.cells and self.cells[key].is_by_year and not isinstance(getattr(self, key), str)

    def says_equal(self, key: str) -> bool:
        return _says_equal(self.cells.get(key))

    def echo(self) -> dict[str, Any]:
        """The values as understood, each a number, a flag, text or None."""
        return {key: plain(getattr(self, key)) for key in self.declarations()}


def _cause(error: ValueError, entry: Declaration) -> Wording:
    if isinstance(error, AmbiguousNumber | UnitError):
        return str(error)
    return phrase("%saccepted: %s", f"{error}; " if isinstance(error, UnknownUnit) else "", entry.accepted)


def _says_equal(cell: Cell | None) -> bool:
    return cell is not None and cell.text.casefold() == EQUAL


def plain(value: Any) -> Any:
    """A value in a form that fits a cell, and that reads back the same."""
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%d %H:%M:%S" if value.second else "%Y-%m-%d %H:%M")
    if isinstance(value, timedelta):
        if value.microseconds:
            return f"{value.total_seconds():.4f}s"  # with three decimals, the point could be a thousands mark
        seconds = round(value.total_seconds())
        size, unit = next(pair for pair in ((86400, "d"), (3600, "h"), (60, "min"), (1, "s")) if seconds % pair[0] == 0)
        return f"{seconds // size}{unit}"
    if isinstance(value, tuple | list):
        return ", ".join(map(str, value)) or None
    return str(value) if isinstance(value, dict) else value
