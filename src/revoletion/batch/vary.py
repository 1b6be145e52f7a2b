"""`--vary BLOCK.KEY=A,B,C`: each scenario in every combination of the values."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_SCENARIOS
from revoletion.common.warnings import logger
from revoletion.inputs.parameters.declarations import suggest
from revoletion.inputs.parameters.scenario_file import CLASS, SCENARIO, Column
from revoletion.inputs.parameters.units import split_value

Varied = dict[str, dict[str, str]]  # by scenario and `block.key`, the value as typed

_NUMBER = r"[-+]?\d{1,15}(?:\.\d{1,15})?(?:[eE][-+]?\d{1,2})?"
_RANGE = re.compile(rf"({_NUMBER}) *\.\. *({_NUMBER})(?: *: *({_NUMBER}))? *([^\d.: ].*)?")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[\]{}]*[\]}])")


def parse_variations(arguments: Sequence[str]) -> dict[str, list[str]]:
    """The values for each `block.key`."""
    variations: dict[str, list[str]] = {}
    for argument in arguments:
        address, _, listed = (part.strip() for part in argument.partition("="))
        items = [item.strip() for item in _COMMA_OUTSIDE_BRACKETS.split(listed)]
        try:
            if "." not in address or not all(items):
                raise ValueError("write BLOCK.KEY=A,B,C, such as pv.size_existing=0,50000 or scenario.seed=1..20")
            if address in variations:
                raise ValueError(f"{address} is varied twice; list all its values in one --vary")
            variations[address] = [value for item in items for value in _values(item)]
            if len(set(variations[address])) < len(variations[address]):
                raise ValueError("a value stands twice; commas separate the values, so write fractions with a point")
            _refuse_forgotten_units(variations[address])
        except ValueError as error:
            raise InputError(f"--vary {argument}: {error}") from None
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


def expand(columns: Sequence[Column], variations: Mapping[str, Sequence[str]]) -> tuple[list[Column], Varied]:
    """A scenario without the block is not varied by its key."""
    if not variations:
        return list(columns), {}
    from revoletion.simulation.dialects.addresses import with_value

    addresses = {column.name: _addresses_for(column, variations) for column in columns}
    for address in variations:
        spared = [name for name, own in addresses.items() if address not in own]
        block = address.rpartition(".")[0]
        if len(spared) == len(columns):
            hint = suggest(block, {name for column in columns for name in column.cells} - {block.casefold()})
            raise InputError(f"--vary {address}: no scenario lists a block {block!r}{hint}")
        if spared:
            logger.info("%s is not varied in %s, where there is no block %s", address, ", ".join(spared), block)
    total = sum(math.prod(len(variations[address]) for address in own) for own in addresses.values())
    if total > MAX_SCENARIOS:
        raise InputError(f"--vary makes {total:,} scenarios; the limit is {MAX_SCENARIOS:,}")

    expanded: list[Column] = []
    varied: Varied = {}
    for column in columns:
        own = addresses[column.name]
        for values in itertools.product(*(variations[address] for address in own)):
            chosen = dict(zip(own, values, strict=True))
            labels = (f"{address.removeprefix(SCENARIO + '.')}={value}" for address, value in chosen.items())
            variant = replace(column, name="_".join([column.name, *labels]))
            if variant.name in varied:
                raise InputError(f"--vary would call two scenarios {variant.name!r}; rename the one in the file")
            # A class comes last, as it may take away the block whose other keys are varied.
            for address in sorted(chosen, key=lambda address: address.casefold().endswith(f".{CLASS}")):
                try:
                    variant = with_value(variant, address, chosen[address])
                except InputError as error:
                    raise InputError(f"--vary {error}") from None
            expanded.append(variant)
            varied[variant.name] = chosen
    return expanded, varied


def _addresses_for(column: Column, variations: Mapping[str, Sequence[str]]) -> list[str]:
    from revoletion.simulation.dialects.addresses import meaning_of, parameter_models

    models = parameter_models(column)
    found: dict[tuple[str, str], str] = {}
    for address in variations:
        if address.casefold().rpartition(".")[0] in models:
            try:
                earlier = found.setdefault(meaning_of(column, address, variations[address][0]), address)
            except InputError as error:
                raise InputError(f"--vary {error}") from None
            if earlier != address:
                raise InputError(f"--vary {address}: it is {earlier} again; list all values in one --vary")
    return list(found.values())
