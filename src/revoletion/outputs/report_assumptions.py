"""The parameters with which scenarios were solved, as the report lists them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from revoletion.outputs.digest import Digest
from revoletion.outputs.presentation import KM_IN, SHOWN_ONLY

_WATTS = re.compile(r"(?<![A-Za-z])W(?=[hp]?\b)")


@dataclass(frozen=True)
class Value:
    text: str
    given: bool


@dataclass(frozen=True)
class Row:
    name: str
    values: list[Value | None]  # by scenario; None where it has no such block, or the key is not set


def assumption_rows(scenarios: Sequence[Digest]) -> tuple[list[Row], dict[str, list[Row]]]:
    """Those that differ between scenarios that have the block, and by block those that are the same, with one value."""
    table: dict[str, dict[str, list[Value | None]]] = {}
    for position, scenario in enumerate(scenarios):
        for block, key, value, unit, given in scenario["typed"]:
            if (block, key) != ("scenario", "blocks") and key not in SHOWN_ONLY:
                values = table.setdefault(block, {}).setdefault(key, [None] * len(scenarios))
                values[position] = Value(_text(value, unit, scenario["frame"]), given)
    owners = [{block for block, *_ in scenario["typed"]} for scenario in scenarios]
    differing: list[Row] = []
    same: dict[str, list[Row]] = {}
    for block, keys in table.items():
        for key, values in keys.items():
            known = [value for value in values if value]
            texts = {value and value.text for value, own in zip(values, owners, strict=True) if block in own}
            if len(texts) > 1 and any(value.given for value in known):
                differing.append(Row(f"{block}.{key}", values))
            else:
                same.setdefault(block, []).append(Row(key, [Value(known[0].text, any(v.given for v in known))]))
    return differing, same


def _text(value: Any, unit: str, frame: Digest) -> str:
    """W and Wh become kW and kWh, in which a slip of a factor of 1,000 is seen at once."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    above, _, below = unit.partition("/")
    value *= 1e3 ** (len(_WATTS.findall(below)) - len(_WATTS.findall(above)))
    unit = _WATTS.sub("kW", re.sub("^1/", "/", unit)).replace("currency", frame["currency"])
    if (distance := frame["distance_unit"]) != "km" and "km" in (*above.split(), below):
        value = float(f"{value * KM_IN[distance] ** (1 if below == 'km' else -1):.6g}")
        unit = re.sub(r"\bkm\b", distance, unit)
    return f"{value:,.10g} {unit}".rstrip()
