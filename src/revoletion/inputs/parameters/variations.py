"""Several values for one key, as `--vary` and `--cases` take them."""

import re
from collections.abc import Sequence
from decimal import Decimal

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_SCENARIOS
from revoletion.inputs.parameters.units import split_value

_NUMBER = r"[-+]?\d{1,15}(?:\.\d{1,15})?(?:[eE][-+]?\d{1,2})?"
_RANGE = re.compile(rf"({_NUMBER}) *\.\. *({_NUMBER})(?: *: *({_NUMBER}))? *([^\d.: ].*)?")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[\]{}]*[\]}])")


def parse_variations(arguments: Sequence[str], flag: str = "--vary") -> dict[str, list[str]]:
    """The values for each `block.key`."""
    variations: dict[str, list[str]] = {}
    for argument in arguments:
        address, _, listed = (part.strip() for part in argument.partition("="))
        items = [item.strip() for item in _COMMA_OUTSIDE_BRACKETS.split(listed)]
        try:
            if "." not in address or not all(items):
                raise ValueError("write BLOCK.KEY=A,B,C, such as pv.size_existing=0,50000 or scenario.seed=1..20")
            if address in variations:
                raise ValueError(f"{address} is varied twice; list all its values in one {flag}")
            variations[address] = [value for item in items for value in _values(item)]
            if len(set(variations[address])) < len(variations[address]):
                raise ValueError("a value stands twice; commas separate the values, so write fractions with a point")
            _refuse_forgotten_units(variations[address])
        except ValueError as error:
            raise InputError(f"{flag} {argument}: {error}") from None
    return variations


def _refuse_forgotten_units(values: Sequence[str]) -> None:
    """`10,20,30 kW` would mean 10 W, 20 W and 30 kW."""
    bare = [value for value in values if re.fullmatch(_NUMBER, value) and float(value)]
    if bare and any(map(split_value, values)):
        raise ValueError(f"{bare[0]} has no unit, though other values have one; give each value its unit")


def _values(item: str) -> list[str]:
    if not (match := _RANGE.fullmatch(item)):
        if re.match(r"[-+]?[\d.]+[^\d.]{0,12}\.\.", item):
            raise ValueError("write a range as FIRST..LAST or FIRST..LAST:STEP, with any unit once at its end")
        return [item]
    first, last, step = (Decimal(part) for part in match.groups("1")[:3])
    if step <= 0 or last < first:
        raise ValueError("a range runs upwards, in steps above 0")
    if not match[3] and any(end != end.to_integral_value() for end in (first, last)):
        raise ValueError("a range of fractions needs its step, as in 0.03..0.07:0.01")
    if (last - first) / step >= MAX_SCENARIOS:
        raise ValueError(f"the range has more values than the limit of {MAX_SCENARIOS:,} scenarios")
    unit = f" {match[4]}" if match[4] else ""
    if ".." in unit or ":" in unit:
        raise ValueError("write a range's unit once, at its end, as in 10..50:10 kW")
    return [f"{(first + k * step).normalize():f}{unit}" for k in range(int((last - first) / step) + 1)]
