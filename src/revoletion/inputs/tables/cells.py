"""The text of one cell as a value of a declared type. Nothing is guessed and nothing is evaluated."""

import math
import re
from collections.abc import Sequence

BETWEEN_LISTS = " | "  # as in `scenario.seed=1..3 | dem.load_profile=low,high`
_NONE = frozenset({"", "none", "null", "nan"})
_TRUE = frozenset(
    {"true", "yes", "y", "on", "1", "1.0", "1,0", "wahr", "ja", "vrai", "oui", "vero", "verdadero", "waar"}
)
_FALSE = frozenset({"false", "no", "n", "off", "0", "0.0", "0,0", "falsch", "nein", "faux", "non", "falso", "onwaar"})

# Typographic minus signs, the spaces that group digits, and the Swiss thousands mark.
_PLAIN_MARKS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_NUMBER = re.compile(
    r"(?:[€$£] *)?(?P<sign>[-+]?) *(?:[€$£] *)?(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    r"(?P<exponent>[eE][-+]?[0-9]{1,4})? *(?P<suffix>[%€$£]?)"
)
_LONGEST_NUMBER = 100
_EITHER_MARK = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_DIGITS_BY_DECIMAL = {
    decimal: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{thousands}' ])[0-9]{{3}}(?:\2[0-9]{{3}})*)(?:[{decimal}]([0-9]*))?"
    )
    for decimal, thousands in (".,", ",.")
}

_STRAIGHT_QUOTES = str.maketrans(dict.fromkeys("‘’\u201a´`", "'") | dict.fromkeys("“”„«»", '"'))
_ENTRY = re.compile(
    r"""\s*+(?P<key>'[^']*'|"[^"]*"|[^'",:{}]++)\s*+:\s*+(?P<value>'[^']*'|"[^"]*"|[^'",;{}]++)\s*+(?:[,;]|$)"""
)


class AmbiguousNumber(ValueError):
    """A spelling such as 1,234 in a file that does not show which mark is its decimal one."""


def quoted(text: str) -> str:
    """A cell's text as messages show it."""
    return repr(str(text) if len(text) <= 60 else text[:57] + "...")


def folded(text: str) -> str:
    """A text as it is compared: whatever its case and its spacing."""
    return " ".join(text.casefold().split())


def columns_named(name: str, headers: Sequence[str], *, partly: bool = True) -> list[int]:
    """The headers that are the name, else the name and a unit, else the one of that number, else those that hold it."""
    name, texts = folded(name), [folded(header) for header in headers]
    exact = [j for j, text in enumerate(texts) if text == name]
    with_unit = [j for j, text in enumerate(texts) if re.split(r" ?[(\[]", text)[0] == name]
    numbered = [j for j in range(len(texts)) if name == str(j + 1)]
    return exact or with_unit or numbered or [j for j, text in enumerate(texts) if partly and name in text]


def is_none(text: str | None) -> bool:
    return text is None or text.strip().casefold() in _NONE


def parse_bool(text: str) -> bool:
    word = text.strip().casefold()
    if word not in _TRUE and word not in _FALSE:
        raise ValueError(f"{quoted(text)} is neither True nor False")
    return word in _TRUE


def parse_number(text: str, decimal: str | None = ".") -> float:
    """A finite number. `decimal`, the file's mark or None, only settles spellings that allow both readings."""
    match = _NUMBER.fullmatch(text.translate(_PLAIN_MARKS).strip()) if len(text) <= _LONGEST_NUMBER else None
    if not match or not match["digits"].strip(".,' "):
        raise ValueError(f"{quoted(text)} is not a number" if text.strip() else "the cell is empty, not a number")
    digits, marks = match["digits"], ".,"
    if _EITHER_MARK.fullmatch(digits):
        if match["exponent"]:
            decimal = digits[-4]  # nobody groups the digits of 1,234E+03
        if decimal is None:
            raise AmbiguousNumber(
                f"{quoted(text)} could be a fraction or thousands, and the file does not show which; "
                f"write {digits}0 for the fraction or {digits[:-4]}{digits[-3:]} for thousands"
            )
        marks = decimal
    parts = next(filter(None, (_DIGITS_BY_DECIMAL[mark].fullmatch(digits) for mark in marks)), None)
    if not parts:
        raise ValueError(f"{quoted(text)} is not a number: its decimal and thousands marks do not fit together")
    whole = parts[1].replace(parts[2], "") if parts[2] else parts[1]
    exponent = int((match["exponent"] or "e0")[1:]) - (2 if match["suffix"] == "%" else 0)
    number = float(f"{match['sign']}{whole or 0}.{parts[3] or 0}e{exponent}")
    if not math.isfinite(number):
        raise ValueError(f"{quoted(text)} is too large a number")
    return number


def parse_mapping(text: str) -> dict[str, str]:
    """The entries of a cell such as {'dem': 'FixedDemand'}, in order and as text."""
    body = text.translate(_STRAIGHT_QUOTES).strip()
    if body.startswith("{") != body.endswith("}"):
        raise ValueError(f"{quoted(text)} lacks a brace; in a comma-separated file, put the cell in double quotes")
    body = body.removeprefix("{").removesuffix("}").strip()
    entries: dict[str, str] = {}
    position = 0
    while position < len(body):
        match = _ENTRY.match(body, position)
        key, value = (part.strip().strip("'\"").strip() for part in match.groups()) if match else ("", "")
        if not match or not key:
            raise ValueError(f"cannot read {quoted(body[position:].strip())}; write {{'name': 'value', ...}}")
        if key in entries:
            raise ValueError(f"{quoted(key)} is listed twice")
        entries[key] = value
        position = match.end()
    return entries
