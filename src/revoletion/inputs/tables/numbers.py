"""The decimal mark of a table, and many of its cells as numbers at once."""

import contextlib
import re

import numpy as np

from revoletion.common.time_axis import Array
from revoletion.inputs.tables.cells import parse_number

_UNIT = r"(?:[kM]?W[hp]?|EUR|ct)(?:/\w+)*"
_TYPED_BY_HAND = 1_000_000  # bytes


def decimal_mark(data: bytes, delimiter: str) -> str | None:
    """The mark that the file's numbers prove, as 0,5 and 1.234.567 do and 1,234 does not."""

    def occurs(number: str, unit: str = "%|€") -> bool:
        cell = rf"\x1f *+(?:[-+$]|−|€|£)?+ *+{number} *+(?:{unit})?+ *+\x1f"
        return re.search(cell.encode(), data) is not None

    def either_way(mark: str) -> str:
        return rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}(?![\d.,eE])"

    def proven(mark: str, other: str, unit: str = "%|€") -> bool:
        fraction = rf"(?!{either_way(mark)})[\d{other}' ]*+[{mark}]\d++(?:[eE][-+]?\d+)?"
        return occurs(rf"(?:{fraction}|[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{2,}})", unit)

    if delimiter == "," and b"," not in data:
        return "."
    point, comma = proven(".", ","), proven(",", ".")
    if delimiter != ",":
        # Values with units, as a scenario has them, prove nothing, but can cast doubt on the bare numbers.
        other, own = (",", ".") if point else (".", ",")
        if point != comma and len(data) < _TYPED_BY_HAND and proven(other, own, _UNIT):
            return None
        return None if point == comma else "." if point else ","
    # Between commas the point is the rule, and only numbers with a comma in quotes cast doubt on it.
    if comma and not point:
        return None if occurs(either_way(".")) else ","
    return None if point == comma and occurs(either_way(",")) else "."


def parse_numbers(texts: list[str], decimal: str | None) -> Array:
    unusual = re.compile(rf"[^-+0-9eE{decimal or ''}]")
    numbers = np.full(len(texts), np.nan)
    if not unusual.search("".join(texts)):
        with contextlib.suppress(ValueError):
            plain = [text.replace(",", ".") for text in texts] if decimal == "," else texts
            numbers = np.array([float(text or "nan") for text in plain])
            return np.where(np.isfinite(numbers), numbers, np.nan)
    for k, text in enumerate(texts):
        try:
            numbers[k] = parse_number(text, decimal) if unusual.search(text) else float(text.replace(",", "."))
        except ValueError:
            continue
    return np.where(np.isfinite(numbers), numbers, np.nan)
