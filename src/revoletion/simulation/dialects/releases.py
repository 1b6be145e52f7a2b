"""What REVOL-E-TION 1.6 and 1.7 call our keys, and how a scenario of theirs is recognised.

The keys of a `Fleet` and its sub-fleets are not here: that class came with those releases, and declares their names.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache

from revoletion.blocks.controllable import ControllableParameters
from revoletion.blocks.core import CoreParameters
from revoletion.blocks.grid import GridParameters
from revoletion.blocks.renewable import RenewableParameters
from revoletion.blocks.stationary import StationaryParameters
from revoletion.inputs.parameters.declarations import Parameters
from revoletion.inputs.parameters.scenario_file import SCENARIO, Column
from revoletion.model.scope import DIALECTS, ScenarioParameters

OURS, *NEWER = DIALECTS.words

Models = Mapping[str, type[Parameters]]  # by block, in lower case

# The original's word for each size of a block, and the direction by which our keys tell two sizes apart.
_SIZES: dict[type[Parameters], dict[str, str]] = {
    CoreParameters: {"acdc": "_acdc", "dcac": "_dcac"},
    GridParameters: {"g2s": "_g2s", "s2g": "_s2g"},
    RenewableParameters: {"block": ""},
    ControllableParameters: {"block": ""},
    StationaryParameters: {"storage": ""},
}
# Our key, and its names in 1.6 and 1.7.
_OF_EACH_SIZE = {
    "size{}_existing": ("size_preexisting_{}", "size_{}_preexisting"),
    "size{}_max": ("size_max_{}", "size_{}_max"),
    "capex_existing{}": ("capex_preexisting_{}", "capex_{}_preexisting"),
    "invest{}": ("invest_{}", "invest_{}"),
}
_OF_THE_BLOCK = {"eff": "eff_block", "eff_roundtrip": "eff_storage_roundtrip"}

# Those releases want a value for these keys of ours whether it counts or not.
OBLIGATORY = frozenset(
    """len_ph len_ch truncate_ph temp_air consumption_yrl height filename ls ccr eff_acdc eff_dcac res_only balanced
    chemistry temp_battery peak_period_start peak_interval capex_metering_preexisting forecast_hours dsoc_buffer
    soc_init soc_target soc_return pwr_dis eff_chg_ac eff_chg_dc eff_dis_ac eff_dis_dc opex_spec_ext_ac opex_spec_ext_dc
    pwr_ext_ac pwr_ext_dc pwr_lim_f2s opex_spec_f2s size_max rex_cs filename_mapper""".split()  # noqa: SIM905
)


@cache
def names_in(dialect: str, model: type[Parameters]) -> dict[str, str]:
    """A dialect's name for each key of ours that it spells otherwise."""
    sizes = next((sizes for known, sizes in _SIZES.items() if issubclass(model, known)), {})
    if dialect == OURS or not sizes:
        return {}
    names = {
        ours.format(direction): theirs[NEWER.index(dialect)].format(size)
        for size, direction in sizes.items()
        for ours, theirs in _OF_EACH_SIZE.items()
    }
    return {
        ours: name for ours, name in (names | _OF_THE_BLOCK).items() if ours in model.declarations() and ours != name
    }


@cache
def newer_spellings(model: type[Parameters]) -> dict[str, str]:
    """Our key for each of those names. They are read in every dialect."""
    return {name: ours for dialect in NEWER for ours, name in names_in(dialect, model).items()}


def spelt_keys(column: Column, models: Models) -> Counter[str]:
    """For each dialect, how many keys are spelt its way, of those that it does not share with ours."""
    counts: Counter[str] = Counter()
    for block, model in models.items():
        keys = {key for key, cell in column.cells.get(block, {}).items() if cell.text}
        counts[OURS] += len(keys.intersection(*(names_in(release, model) for release in NEWER)))
        counts.update(release for release in NEWER for name in names_in(release, model).values() if name in keys)
    return counts


def stated_dialect(column: Column) -> str | None:
    cells = {key: cell for key, cell in column.cells.get(SCENARIO, {}).items() if key == "dialect"}
    return ScenarioParameters.parse_leniently(cells)[0].dialect


def dialect_of(column: Column, models: Models) -> str:
    """The one that is stated, or else that of most keys. Ours wins a tie, and then the newest."""
    return stated_dialect(column) or max((OURS, *reversed(NEWER)), key=spelt_keys(column, models).__getitem__)
