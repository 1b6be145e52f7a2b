"""A message is a record with a code, a place and values. It becomes a sentence only where it is shown."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import Any, Self

Spell = Callable[[str, str], str]  # from a block and our key to that key as the scenario spells it

_FIELD = re.compile(r"`(?:(?P<block>%s)\.)?(?P<key>%s|\w+)`|%[\d.]*[a-z%]")


def _our_spelling(block: str, key: str) -> str:
    return key


@dataclass(frozen=True)
class Phrase:
    """Part of a message: a template as for `logging`, and its values, which may be phrases or messages.

    Keys that a scenario may spell otherwise stand in backticks: `pwr_chg` is one of the block that the message is
    about, and `%s.pwr_chg` or `%s.%s` one of another. Values are never searched, so users' text stays as it is.
    """

    template: str
    values: tuple[Any, ...] = ()

    def worded(self, spell: Spell = _our_spelling, block: str = "") -> str:
        values = iter(self.values)

        def filled(found: re.Match[str]) -> str:
            if found["key"]:
                owner = next(values) if found["block"] else ""
                key = spell(owner or block, next(values) if found["key"] == "%s" else found["key"])
                return f"{owner}.{key}" if owner else key
            if found[0] == "%%":
                return "%"
            value = next(values)
            if isinstance(value, Message):
                return str(replace(value, spell=spell))
            return value.worded(spell, block) if isinstance(value, Phrase) else found[0] % (value,)

        return _FIELD.sub(filled, self.template)


Wording = str | Phrase


class Amount(float):
    """Money among a phrase's values. It is rounded where it is shown."""


class Remark(str):
    """A message in a planner's words. It keeps what was found, without place and remedy, to be worded for a client."""

    finding: Phrase | None = None

    @classmethod
    def of(cls, text: str, finding: Phrase) -> Self:
        remark = cls(text)
        remark.finding = finding
        return remark


def phrase(template: str, *values: Any) -> Phrase:
    return Phrase(template, values)


def joined(separator: str, parts: Iterable["Wording | Message"]) -> Phrase:
    values = tuple(parts)
    return Phrase(separator.join(["%s"] * len(values)), values)


@dataclass(frozen=True)
class Where:
    """As much as is known of what a message is about."""

    block: str = ""
    source: str = ""  # a file, or a part of one
    line: int | None = None
    key: str = ""
    value: str = ""  # as it was typed, in quotes
    origin: str = ""  # of that value, such as "line 12"

    def worded(self, spell: Spell = _our_spelling) -> str:
        key = f"key {spell(self.block, self.key)}" if self.key else ""
        key += f" = {self.value}" if self.value else ""
        key += f" ({self.origin})" if self.origin else ""
        parts = (self.block and f"block {self.block}", self.source, f"line {self.line}" if self.line else "", key)
        return ", ".join(filter(None, parts))

    def __str__(self) -> str:
        return self.worded()


NOWHERE = Where()


def place_of(where: Where | Path | str) -> Where:
    return where if isinstance(where, Where) else Where(source=str(where))


class Severity(Enum):
    MISTAKE = "the input cannot be used"
    FAILURE = "there is no optimum"
    CAVEAT = "it bears on the verdict"
    WARNING = "it is worth knowing"


_MOST_CASES = 4  # that a message names


@dataclass(frozen=True)
class Message:
    code: str
    cause: Wording
    where: Where = NOWHERE
    severity: Severity = Severity.MISTAKE
    stages: tuple[int, ...] = ()  # by their first years
    cases: tuple[str, ...] = ()
    spell: Spell = field(default=_our_spelling, compare=False, repr=False)

    @property
    def finding(self) -> Phrase:
        """It names the block and the file, but no line or key."""
        where, cause = self.where, _before_remedy(self.cause)
        typed = f"the input {where.value}" if where.value else ""
        stages = f"from {', '.join(map(str, self.stages))}" if self.stages else ""
        file = found[0] if (found := re.match(r".*?\.\w+(?=[,#])", where.source)) else where.source  # not its part
        block = "" if where.block == "scenario" else where.block
        cases = f"in {', '.join(self.cases[:_MOST_CASES])}" if self.cases else ""
        cases += " and other cases" if len(self.cases) > _MOST_CASES else ""
        place = [part for part in (cases, stages, block, file and Path(file), typed) if part]
        return phrase(", ".join(["%s"] * len(place)) + ": %s", *place, cause) if place else cause

    def __str__(self) -> str:
        cause = self.cause if isinstance(self.cause, str) else self.cause.worded(self.spell, self.where.block)
        text = ": ".join(filter(None, (self.where.worded(self.spell), cause)))
        years, is_mistake = ", ".join(map(str, self.stages)), self.severity is Severity.MISTAKE
        names = ", ".join(self.cases[:_MOST_CASES]) + (" and others" if len(self.cases) > _MOST_CASES else "")
        within = [f"case{'s' if len(self.cases) > 1 else ''} {names}"] if self.cases else []
        within += [f"stage {years}" if is_mistake else f"stage from {years}"] if self.stages else []
        if not within:
            return text
        return f"{', '.join(within)}, {text}" if is_mistake else f"In the {' and the '.join(within)}: {text}"


def over_cases(messages: Iterable[Message], count: int) -> list[Message]:
    """One that several of `count` cases have is given once, and names them unless it holds for all."""
    names: dict[Message, dict[str, None]] = {}
    for message in messages:
        names.setdefault(replace(message, cases=()), {}).update(dict.fromkeys(message.cases))
    return [message if len(own) == count else replace(message, cases=tuple(own)) for message, own in names.items()]


def _before_remedy(cause: Wording) -> Phrase:
    """A template says what was found, and after a semicolon what to do about it."""
    if isinstance(cause, str):
        cause = Phrase(cause.replace("%", "%%").replace("`", ""))
    if cause.template == "%s" and isinstance(whole := cause.values[0], Message | Phrase | str):
        return whole.finding if isinstance(whole, Message) else _before_remedy(whole)
    return Phrase(cause.template.partition("; ")[0], cause.values)
