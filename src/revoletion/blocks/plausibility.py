"""Warnings about parameters that are valid, but most likely typed in kW, kWh or tonnes, or without effect."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from revoletion.blocks.base import Block
from revoletion.blocks.fleets.fleet import FleetParameters
from revoletion.blocks.idle_keys import RULES
from revoletion.blocks.weather_parameters import WeatherParameters
from revoletion.common.messages import Message, Where, Wording, joined, phrase
from revoletion.inputs.parameters.declarations import Parameters, complaint
from revoletion.inputs.parameters.units import foreign_sign
from revoletion.model.scope import PLACE

# Values above 0 and below these, in W or Wh, get a warning.
_LEAST = {
    **dict.fromkeys(("pwr_chg", "pwr_dis", "pwr_ext_ac", "pwr_ext_dc", "power_lim_static"), 100),
    **dict.fromkeys(("pwr_lim_s2f", "pwr_lim_f2s"), 100),
    **dict.fromkeys(("size_g2s_existing", "size_s2g_existing", "size_g2s_max", "size_s2g_max"), 500),
    **dict.fromkeys(("size_acdc_existing", "size_dcac_existing", "size_acdc_max", "size_dcac_max"), 200),
    **dict.fromkeys(("size_existing", "size_max", "size_pwr_existing", "size_pwr_max"), 200),
    "consumption_yrl": 100_000,
}
# Prices above these, per W, Wh or kg, get one.
_MOST = {
    **dict.fromkeys(("capex_spec", "capex_spec_repl", "capex_spec_pwr", "salvage_spec"), 50),
    **dict.fromkeys(("mntex_spec", "opex_spec_peak"), 2),
    **dict.fromkeys(("voll", "opex_spec_road"), 0.5),
    "co2_price": 5,
}
_THOUSANDS = {"W": "kW", "Wh": "kWh", "kg": "t"}


def _unit_warnings(params: Parameters, place: Where) -> list[Message]:
    found = []
    for key, cell in params.cells.items():
        value, unit = getattr(params, key), params.unit_of(key)
        if params.says_equal(key) or params.states_unit(key) or not isinstance(value, int | float):
            continue
        is_low, is_high = 0 < value < _LEAST.get(key, 0), value > _MOST.get(key, math.inf)
        if is_low or is_high:
            usual = "/".join(_THOUSANDS.get(part, part) for part in unit.split("/"))
            meant = f"{value:g} {usual}".replace("currency", "")
            cause = f"that is very {'low' if is_low else 'high'} in {unit}; if you mean {meant}, write it so"
            found.append(complaint(place, key, cell, cause, "implausible_value"))
    return found


def _currency_warning(places: Mapping[Where, Parameters], currency: str) -> list[Message]:
    """For the first amount alone, as the cause is most likely one."""
    for place, params in places.items():
        for key, cell in params.cells.items():
            if "currency" in params.unit_of(key) and (sign := foreign_sign(cell.text, currency)):
                cause = f"amounts in {sign} count as {currency}, unconverted; set scenario.currency, or convert them"
                return [complaint(place, key, cell, cause, "other_currency")]
    return []


def likely_slips(scenario: Parameters, blocks: Sequence[Block]) -> list[Message]:
    """All such warnings for one site. Which keys of a stage are idle is known only when all stages are loaded."""
    places = {PLACE: scenario} | {Where(block.name): block.params for block in blocks}
    slips = [warning for place, params in places.items() for warning in _unit_warnings(params, place)]
    slips += _currency_warning(places, blocks[0].scope.params.currency)
    return slips if blocks[0].scope.stage else slips + idle_key_warnings(blocks)


def idle_key_warnings(*stages: Sequence[Block]) -> list[Message]:
    """At most one for the scenario and one for each block. A key that counts in any stage is not idle."""
    idle: dict[Where, dict[str, Wording]] = defaultdict(dict)
    counts: dict[Where, set[str]] = defaultdict(set)
    for blocks in stages:
        scenario = blocks[0].scope.params
        found = [(Where(block.name), block.params, _of_block(block)) for block in blocks]
        for place, params, reasons in [(PLACE, scenario, _idle_keys(scenario, blocks)), *found]:
            idle[place] |= reasons
            counts[place] |= set(_set_keys(params)) - reasons.keys()
    left = {place: {key: own[key] for key in own if key not in counts[place]} for place, own in idle.items()}
    return [_message(place, reasons) for place, reasons in left.items() if reasons]


def _idle_keys(params: Parameters, owner: Block | Sequence[Block]) -> dict[str, Wording]:
    """The reason for each key that is set and has no effect."""
    reasons: dict[str, Wording] = {}
    for rule in RULES:
        keys = rule.keys.split()
        if isinstance(params, rule.model) and params.cells.keys() & keys and rule.holds(params, owner):
            reasons = {**dict.fromkeys(keys, phrase(rule.reason)), **reasons}
    partners = {key: params.declarations()[key].partner or "" for key in _set_keys(params) if key in reasons}
    return {key: reasons[key] for key, other in partners.items() if other in reasons or not params.says_equal(other)}


def _of_block(block: Block) -> dict[str, Wording]:
    """A block that is given a size or a number of 0 is switched off on purpose, and earns no warning."""
    params = block.params
    if isinstance(params, FleetParameters):
        return _idle_keys(params, block) if params.num else {}
    sizes = [asset for asset in block.assets if asset.is_size]
    if not sizes or any(size.usable for size in sizes):
        return _idle_keys(params, block)
    switches = [key for key in params.declarations() if re.fullmatch(r"size\w*_existing|invest\w*", key)]
    if params.cells.keys() & switches:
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
