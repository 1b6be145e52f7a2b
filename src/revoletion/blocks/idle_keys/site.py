"""When keys of the scenario, of costs and of stationary blocks have no effect."""

import math
from collections.abc import Iterator, Sequence

from revoletion.blocks.base import Block
from revoletion.blocks.battery import ROOM_TEMPERATURE, BatteryParameters
from revoletion.blocks.core import CoreParameters
from revoletion.blocks.demand import DemandParameters
from revoletion.blocks.fleets.fleet import FleetParameters
from revoletion.blocks.fleets.movements import SIMULATED
from revoletion.blocks.grid import GridParameters
from revoletion.blocks.idle_keys.rule import Rule
from revoletion.blocks.sizing import CostParameters, LifeParameters, SizeParameters
from revoletion.blocks.stationary import StationaryParameters
from revoletion.blocks.wind import WindParameters
from revoletion.economics.assets import FIXED
from revoletion.economics.parameters import BlockFinanceParameters, EarningParameters
from revoletion.inputs.parameters.declarations import Parameters
from revoletion.inputs.series.load_profiles import PROFILES
from revoletion.model.scope import ScenarioParameters


def _is_off(params: Parameters, direction: str) -> bool:
    return not (getattr(params, f"size_{direction}_existing") or getattr(params, f"invest_{direction}"))


def _direction(model: type[Parameters], way: str, keys: str, closed: str) -> Iterator[Rule]:
    """For one of a block's two sizes. `keys` bear on that direction alone."""
    yield Rule(model, keys, f"{closed} without `size_{way}_existing` or `invest_{way}`", lambda p, _: _is_off(p, way))
    yield Rule(
        model,
        f"size_{way}_max size_{way}_min",
        f"`invest_{way}` is False",
        lambda p, _: not getattr(p, f"invest_{way}"),
    )
    yield Rule(
        model,
        f"capex_existing_{way}",
        f"`size_{way}_existing` is 0",
        lambda p, _: not getattr(p, f"size_{way}_existing"),
    )


def _is_free(block: Block) -> bool:
    return all(asset.offer.is_free for asset in block.assets)


def _pays_at_the_start(block: Block) -> bool:
    """Or in a stage."""
    priced = [asset for asset in block.assets if asset.offer.capex.value]
    is_later = bool(block.scope.stage and block.scope.stage.start)
    bought = [a for a in block.assets if a.invest or a.designed or (a.existing and (a.capex_existing or is_later))]
    return any(asset in bought or (asset.key[1] == FIXED and any(own.is_size for own in bought)) for asset in priced)


def _is_replaced_by_ls_alone(params: Parameters, block: Block) -> bool:
    """Aging has a lifespan of its own, and stages buy in later years too."""
    return not (getattr(params, "ls_from_aging", False) or block.scope.stage)


def _outlasts_the_project(params: Parameters, block: Block) -> bool:
    years = block.scope.params.prj_duration
    lasts = all((asset.offer.lifespan or math.inf) - asset.age >= years for asset in block.assets)
    return lasts and _is_replaced_by_ls_alone(params, block)


def _has_maintenance(*blocks: Block) -> bool:
    return any(
        own.mntex.value or (own.mntex_share.value and own.capex.value)
        for own in (a.offer for b in blocks for a in b.assets)
    )


def _sets(prefixes: tuple[str, ...], *blocks: Block) -> bool:
    return any(getattr(block.params, key) for block in blocks for key in block.params.cells if key.startswith(prefixes))


def _lasts(params: Parameters, block: Block) -> bool:
    return all(asset.offer.lifespan is None for asset in block.assets) and _is_replaced_by_ls_alone(params, block)


def _simulates_rentals(blocks: Sequence[Block]) -> bool:
    return any(isinstance(block.params, FleetParameters) and block.params.data_source in SIMULATED for block in blocks)


def _ages_in_the_air(block: Block) -> bool:
    return isinstance(block.params, BatteryParameters) and block.params.aging and block.params.temp_battery is None


_REPLACING = "ccr capex_spec_repl capex_fix_repl capex_share_repl"

SITE_RULES = (
    Rule(ScenarioParameters, "len_ph len_ch truncate_ph", "strategy is go", lambda p, _: p.strategy == "go"),
    Rule(
        ScenarioParameters,
        "filename_mapper seed",
        "no fleet's rentals are simulated",
        lambda _, blocks: not _simulates_rentals(blocks),
    ),
    Rule(
        ScenarioParameters,
        "co2_price co2_max",
        "no block has emissions, such as co2_spec",
        lambda _, blocks: not _sets(("co2_spec", "co2_captured", "filename_markets", "markets"), *blocks),
    ),
    Rule(
        ScenarioParameters,
        "crev_escalation",
        "no block has revenue",
        lambda _, blocks: not _sets(("crev_spec",), *blocks),
    ),
    Rule(
        ScenarioParameters,
        "mntex_escalation",
        "no block has maintenance",
        lambda _, blocks: not _has_maintenance(*blocks),
    ),
    Rule(
        ScenarioParameters,
        "temp_air",
        "no fleet has consumption_by_temp, and no battery ages without a temp_battery",
        lambda _, blocks: not _sets(("consumption_by_temp",), *blocks) and not any(map(_ages_in_the_air, blocks)),
    ),
    # Sizes and their costs
    Rule(EarningParameters, "crev_escalation", "it has no revenue", lambda _, block: not _sets(("crev_spec",), block)),
    Rule(
        BlockFinanceParameters,
        "mntex_escalation",
        "it has no maintenance",
        lambda _, block: not _has_maintenance(block),
    ),
    Rule(
        BlockFinanceParameters,
        "depreciation",
        "scenario.tax_rate is 0",
        lambda _, block: not block.scope.params.tax_rate,
    ),
    Rule(
        BlockFinanceParameters,
        "grant_share grant_max",
        "nothing is paid at the start",
        lambda _, block: not _pays_at_the_start(block),
    ),
    Rule(
        CostParameters,
        "mntex_share capex_share_repl",
        "capex_spec and capex_fix are 0",
        lambda _, block: not _sets(("capex_spec", "capex_fix"), block),
    ),
    Rule(
        LifeParameters,
        "ls ccr age_installed capex_existing",
        "nothing in it has a price",
        lambda _, block: _is_free(block) and not block.scope.stage,
    ),
    Rule(LifeParameters, f"age_installed {_REPLACING}", "without ls nothing is replaced", _lasts),
    Rule(LifeParameters, _REPLACING, "nothing is replaced within prj_duration", _outlasts_the_project),
    Rule(
        LifeParameters,
        "age_installed capex_existing",
        "nothing of it exists yet",
        lambda _, block: not any(asset.existing for asset in block.assets),
    ),
    Rule(SizeParameters, "size_max size_min", "`invest` is False", lambda p, _: not p.invest),
    Rule(
        CostParameters, "size_min", "nothing is sized", lambda _, block: not any(asset.invest for asset in block.assets)
    ),
    *_direction(CoreParameters, "acdc", "eff_acdc", "nothing is converted to DC"),
    *_direction(CoreParameters, "dcac", "eff_dcac", "nothing is converted to AC"),
    # Demands, grids and sources
    Rule(
        DemandParameters, "capex_metering_preexisting", "capex_fix_metering is 0", lambda p, _: not p.capex_fix_metering
    ),
    Rule(
        DemandParameters,
        "consumption_yrl",
        "it scales only const and the BDEW profiles",
        lambda p, _: str(p.load_profile).casefold() not in ("const", *PROFILES),
    ),
    Rule(
        GridParameters,
        "opex_spec_g2s opex_spec_s2g res_only",
        "the markets file replaces them",
        lambda p, _: p.filename_markets,
    ),
    Rule(GridParameters, "opex_spec_g2s opex_spec_s2g res_only", "its markets replace them", lambda p, _: p.markets),
    Rule(
        GridParameters,
        "opex_spec_peak peak_power_init peak_power_min peak_period_start peak_optimised",
        "no peak is charged without a period; set peak_period to month or year",
        lambda p, _: not p.peakshaving,
    ),
    Rule(GridParameters, "peak_optimised", "`opex_spec_peak` is 0", lambda p, _: not p.opex_spec_peak),
    Rule(GridParameters, "peak_interval", "no peak is charged", lambda p, _: not (p.peakshaving or p.tariff)),
    *_direction(GridParameters, "g2s", "surcharge_g2s co2_spec renewable_share", "nothing can be bought"),
    *_direction(GridParameters, "s2g", "opex_spec_s2g res_only", "nothing can be sold"),
    Rule(WindParameters, "filename", "data_source is not file", lambda p, _: p.data_source.casefold() != "file"),
    Rule(
        WindParameters,
        "height turbine speed_cut_out",
        "its file gives power, not wind speeds",
        lambda _, wind: not wind.uses_wind_speeds,
    ),
    # Batteries
    Rule(BatteryParameters, "chemistry aging_factor soh_eol", "aging is False", lambda p, _: not p.aging),
    Rule(
        BatteryParameters,
        "temp_battery",
        "aging is False",
        lambda p, _: not p.aging and p.temp_battery != ROOM_TEMPERATURE,
    ),
    Rule(StationaryParameters, "balanced", "strategy is rh", lambda _, block: block.scope.rolling),
    Rule(
        StationaryParameters,
        "balanced",
        "without soc_init it starts at the level that it ends with",
        lambda _, block: block.battery.finds_start,
    ),
    Rule(
        StationaryParameters,
        "eff_acdc eff_dcac",
        "system is dc, where the core's efficiencies apply",
        lambda p, _: p.system == "dc",
    ),
)
