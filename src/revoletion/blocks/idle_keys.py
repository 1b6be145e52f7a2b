"""Warnings about keys that are set and have no effect. Each block says which of its own those are."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from revoletion.blocks.base import Block, Idle
from revoletion.blocks.battery import BatteryParameters
from revoletion.blocks.fleets.fleet import FleetParameters
from revoletion.blocks.fleets.movements.parameters import SIMULATED
from revoletion.blocks.sizing import idle_cost_keys
from revoletion.blocks.weather_parameters import WeatherParameters
from revoletion.common.messages import Message, Where, Wording, joined, phrase
from revoletion.inputs.parameters.declarations import Parameters
from revoletion.model.scope import PLACE


def _of_scenario(blocks: Sequence[Block]) -> list[Idle]:
    def any_sets(*prefixes: str) -> bool:
        return any(block.params.sets_any(*prefixes) for block in blocks)

    params = [block.params for block in blocks]
    rents = any(isinstance(own, FleetParameters) and own.data_source in SIMULATED for own in params)
    ages_in_air = any(isinstance(own, BatteryParameters) and own.aging and own.temp_battery is None for own in params)
    emits = any_sets("co2_spec", "co2_captured", "filename_markets", "markets")
    is_maintained = any(asset.offer.has_maintenance for block in blocks for asset in block.assets)
    needs_air = ages_in_air or any_sets("consumption_by_temp")
    return [
        ("len_ph len_ch truncate_ph", not blocks[0].scope.rolling, "strategy is go"),
        ("filename_mapper seed", not rents, "no fleet's rentals are simulated"),
        ("co2_price co2_max", not emits, "no block has emissions, such as co2_spec"),
        ("outage_share", blocks[0].scope.params.outage_hours_required is None, "outage_hours_required is None"),
        ("crev_escalation", not any_sets("crev_spec"), "no block has revenue"),
        ("mntex_escalation", not is_maintained, "no block has maintenance"),
        ("temp_air", not needs_air, "no fleet has consumption_by_temp, and no battery ages without a temp_battery"),
    ]


def idle_key_warnings(*stages: Sequence[Block]) -> list[Message]:
    """At most one for the scenario and one for each block. A key that counts in any stage is not idle."""
    idle: dict[Where, dict[str, Wording]] = defaultdict(dict)
    counts: dict[Where, set[str]] = defaultdict(set)
    for blocks in stages:
        scenario = blocks[0].scope.params
        found = [(Where(block.name), block.params, _of_block(block)) for block in blocks]
        for place, params, reasons in [(PLACE, scenario, _idle_keys(scenario, _of_scenario(blocks))), *found]:
            idle[place] |= reasons
            counts[place] |= set(_set_keys(params)) - reasons.keys()
    left = {place: {key: own[key] for key in own if key not in counts[place]} for place, own in idle.items()}
    return [_message(place, reasons) for place, reasons in left.items() if reasons]


def _idle_keys(params: Parameters, rules: Iterable[Idle]) -> dict[str, Wording]:
    """The first reason for each key that is set and has no effect."""
    reasons: dict[str, Wording] = {}
    for keys, holds, reason in rules:
        reasons = {**dict.fromkeys(keys.split() if holds else (), phrase(reason)), **reasons}
    if (
        getattr(params, "degradation", 0) and "age_installed" in params.cells
    ):  # PV yields less with age, whatever it costs
        reasons.pop("age_installed", None)
    partners = {key: params.declarations()[key].partner or "" for key in _set_keys(params) if key in reasons}
    return {key: reasons[key] for key, other in partners.items() if other in reasons or not params.says_equal(other)}


def _of_block(block: Block) -> dict[str, Wording]:
    """A block that is given a size or a number of 0 is switched off on purpose, and earns no warning."""
    params, rules = block.params, [*idle_cost_keys(block), *block.idle_keys()]
    if isinstance(params, FleetParameters):
        return _idle_keys(params, rules) if params.num else {}
    sizes = [asset for asset in block.assets if asset.is_size]
    if not sizes or any(size.usable for size in sizes):
        return _idle_keys(params, rules)
    switches = [key for key in params.declarations() if re.fullmatch(r"size\w*_existing|invest\w*", key)]
    if params.cells.keys() & switches or any(size.is_in_design for size in sizes):
        return {}
    lent = WeatherParameters.declarations() if isinstance(params, WeatherParameters) else {}
    name = sizes[0].key[1]
    reason = phrase("the block has no size; set `%s` or `%s`", f"{name}_existing", name.replace("size", "invest"))
    return dict.fromkeys((key for key in _set_keys(params) if key not in lent), reason)


def _set_keys(params: Parameters) -> list[str]:
    """Files of the original give every key, so a default does not count."""
    declared = params.declarations()
    chosen = (key for key, cell in params.cells.items() if not (cell.obligatory or params.says_equal(key)))
    return [key for key in chosen if getattr(params, key) != declared[key].default]


def _message(place: Where, reasons: dict[str, Wording]) -> Message:
    keys = defaultdict(list)
    for key, reason in reasons.items():
        keys[reason].append(phrase("`%s`", key))
    parts = joined("; ", (phrase("%s (%s)", joined(", ", names), reason) for reason, names in keys.items()))
    subject = "these keys have" if len(reasons) > 1 else "this key has"
    return Message("no_effect", phrase("%s no effect: %s", subject, parts), place)
