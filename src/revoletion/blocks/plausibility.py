"""Warnings about parameters that are valid, but most likely typed in kW, kWh or tonnes."""

import math
from collections.abc import Mapping, Sequence

from revoletion.blocks.base import Block
from revoletion.blocks.idle_keys import idle_key_warnings
from revoletion.common.messages import Message, Where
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
