"""What the table says about each block and key, made from the declarations."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

from revoletion.blocks import CLASSES
from revoletion.blocks.base import Block
from revoletion.blocks.core import SystemCore
from revoletion.blocks.placement import PlacementParameters
from revoletion.inputs.parameters.declarations import REQUIRED, Parameters, plain
from revoletion.inputs.parameters.kinds import Choice, Either, Flag, Kind
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.model.scope import ScenarioParameters
from revoletion.simulation.dialects.addresses import meanings, parameter_models, spellings
from revoletion.simulation.dialects.releases import dialect_of

_CONDITION = re.compile(r"(?:(?:With|Under|In|On|For) [^:.;]*|GTFS): ")
_CLAUSE_END = re.compile(r"[.;:] |, (?:which|such as|whether|after|as|if|before|in place|and|at|by|within|where)\b")
_WATTS = re.compile(r"(?<![A-Za-z])W(?=[hp]?\b)")
_ALL_CLASSES: tuple[type[Block], ...] = (*CLASSES, SystemCore)
_CLASS_OF = {cls.parameters: cls for cls in _ALL_CLASSES}


def label(meaning: str) -> str:
    """Its first clause, without a condition that stands before it."""
    if condition := _CONDITION.match(meaning):
        meaning = meaning[condition.end() :]
    text = re.sub(r"^[Tt]he | \(`\w+` only\)|[`*]", "", _CLAUSE_END.split(meaning)[0])
    return text if meaning.startswith("`") else text[:1].upper() + text[1:]


def _choices(kind: Kind) -> list[str]:
    if isinstance(kind, Either):
        return [word for own in kind.kinds for word in _choices(own)]
    return ["True", "False"] if isinstance(kind, Flag) else list(kind.words) if isinstance(kind, Choice) else []


def _field(model: type[Parameters], key: str, currency: str) -> dict[str, Any]:
    entry, unit = model.declarations()[key], model.unit_of(key).replace("currency", currency)
    default = plain(entry.default)
    shown = f"{default:g} {unit if default else ''}".strip() if isinstance(default, float) else default
    return {
        "label": label(entry.meaning),
        "help": re.sub("[`*]", "", f"{entry.meaning}. Accepted: {entry.accepts}."),
        "bare_unit": unit,
        "unit": _WATTS.sub("kW", unit),
        "needed": entry.default is REQUIRED and key != "blocks",  # class rows stand in for that one
        "default": "" if entry.default is REQUIRED or default is None else str(shown),
        "choices": _choices(entry.kind),
        "is_file": "file" in entry.accepts and not isinstance(entry.kind, Choice),
    }


def _about(model: type[Parameters]) -> str:
    return (inspect.getdoc(_CLASS_OF[model]) or "").partition(".")[0] if model in _CLASS_OF else ""


def classes() -> list[dict[str, Any]]:
    """Those that a block can have, each with the keys that it needs."""
    return [
        {
            "name": next(iter(cls.also), cls.__name__),
            "about": _about(cls.parameters),
            "needs": [key for key, entry in cls.parameters.declarations().items() if entry.default is REQUIRED],
        }
        for cls in CLASSES
    ]


def describe_blocks(columns: Iterable[Column]) -> dict[str, dict[str, Any]]:
    """By name in lower case. `keys` has the declared key for each way to spell one."""
    blocks: dict[str, dict[str, Any]] = {}
    for column in columns:
        models = parameter_models(column)
        dialect = dialect_of(column, models)
        currency = ScenarioParameters.parse_leniently(column.cells.get(SCENARIO, {}))[0].currency
        for name, model in models.items():
            block = blocks.setdefault(name, {"about": [], "fields": {}, "keys": {}, "folder": "", "scenarios": []})
            block["scenarios"].append(column.name)
            if cls := _CLASS_OF.get(model):
                block["folder"] = cls.folder or cls.__name__
                block["about"] = list(dict.fromkeys([*block["about"], _about(model)]))
            known = spellings(name, model)
            block["keys"] |= known | meanings(name, model, column.cells.get(name, {}), dialect)
            for owner in (model, PlacementParameters):
                for key in owner.declarations():
                    if key in known and key not in block["fields"]:
                        block["fields"][key] = _field(owner, key, currency)
    return blocks
