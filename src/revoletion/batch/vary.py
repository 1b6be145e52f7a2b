"""`--vary BLOCK.KEY=A,B,C`: each scenario in every combination of the values."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_SCENARIOS
from revoletion.common.warnings import logger
from revoletion.inputs.parameters.declarations import suggest
from revoletion.inputs.parameters.scenario_file import CLASS, SCENARIO, Column

Varied = dict[str, dict[str, str]]  # by scenario and `block.key`, the value as typed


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
