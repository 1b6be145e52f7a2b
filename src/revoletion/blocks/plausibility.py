"""Warnings about parameters that are valid, but most likely typed in kW, kWh or tonnes."""

from collections.abc import Sequence

from revoletion.blocks.base import Block
from revoletion.inputs.parameters.declarations import Parameters, complaint
from revoletion.model.scope import PLACE

# Values above 0 and below these get a warning.
_LEAST = {
    **dict.fromkeys(("pwr_chg", "pwr_dis", "pwr_ext_ac", "pwr_ext_dc", "power_lim_static"), (100, "kW")),
    **dict.fromkeys(("size_g2s_existing", "size_s2g_existing", "size_g2s_max", "size_s2g_max"), (500, "kW")),
    **dict.fromkeys(("size_acdc_existing", "size_dcac_existing", "size_acdc_max", "size_dcac_max"), (200, "kW")),
    **dict.fromkeys(("size_existing", "size_max"), (200, "kW or kWh")),
    "consumption_yrl": (100_000, "kWh"),
}
_MOST = {
    **dict.fromkeys(("capex_spec", "capex_spec_repl"), (50, "kW or kWh")),
    "mntex_spec": (2, "kW or kWh"),
    "opex_spec_peak": (2, "kW"),
    "voll": (0.5, "kWh"),
    "co2_price": (5, "tonne"),
}


def unit_warnings(params: Parameters, place: str) -> list[str]:
    found = []
    for key, cell in params.cells.items():
        value, unit = getattr(params, key), params.declarations()[key].unit
        if params.says_equal(key) or params.states_unit(key) or not isinstance(value, int | float):
            continue
        if key in _LEAST and 0 < value < _LEAST[key][0]:
            found.append(complaint(place, key, cell, f"that is very low in {unit}; is it in {_LEAST[key][1]}?"))
        elif key in _MOST and value > _MOST[key][0]:
            found.append(complaint(place, key, cell, f"that is very high in {unit}; is it per {_MOST[key][1]}?"))
    return found


def likely_slips(scenario: Parameters, blocks: Sequence[Block]) -> list[str]:
    """All such warnings for one scenario."""
    places = {PLACE: scenario} | {f"block {block.name}": block.params for block in blocks}
    return [warning for place, params in places.items() for warning in unit_warnings(params, place)]
