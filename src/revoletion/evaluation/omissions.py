"""Keys that a result leaves out, and whose defaults make it look better: no wear, no losses and no emissions."""

from collections.abc import Iterator
from dataclasses import dataclass

from revoletion.evaluation.results import Assumption, BlockInfo, ScenarioResult

LIFESPAN, EFFICIENCY, EMISSIONS = "lifespan", "efficiency", "emissions"

_SHORT_PROJECT = 5  # years, which most equipment outlasts
_EFFICIENCIES = ("eff", "eff_roundtrip", "eff_storage_roundtrip", "eff_chg", "eff_dis", "eff_acdc", "eff_dcac")
# By role: an emission factor, and the figures that it applies to.
_FACTORS = (
    ("grid", "co2_spec", ("e_yrl_out",)),
    ("source", "co2_spec", ("e_yrl_out",)),
    ("fleet", "co2_spec_dist", ("dist_yrl",)),
    ("fleet", "co2_spec_ext", ("e_yrl_ext_ac", "e_yrl_ext_dc")),
)


@dataclass(frozen=True)
class Omission:
    kind: str
    address: str  # `block.key`
    amount: float  # of the money, energy or distance that it bears on; 0 if it is usual to leave the key out


def omissions(result: ScenarioResult) -> Iterator[Omission]:
    for block in result.blocks:
        keys = {own.key: own for own in result.assumptions if own.block == block.name}
        for of_kind in (_lifespan, _efficiencies, _emission_factors):
            yield from of_kind(result, block, keys)


def given_efficiencies(result: ScenarioResult) -> tuple[str, ...]:
    return tuple(f"{own.block}.{own.key}" for own in result.assumptions if own.given and own.key.startswith("eff"))


def _sum(result: ScenarioResult, block: BlockInfo, *figures: str) -> float:
    return sum(result.summary.get((block.name, figure)) or 0 for figure in figures)


def _lifespan(result: ScenarioResult, block: BlockInfo, keys: dict[str, Assumption]) -> Iterator[Omission]:
    if "ls" not in keys or keys["ls"].given or result.summary["scenario", "prj_duration"] <= _SHORT_PROJECT:
        return
    bought, amount = result.purchases, 0.0
    if len(bought):
        for_ever = bought[(bought["block"] == block.name) & bought["lifespan"].isna() & (bought["kind"] == "new")]
        amount = float(for_ever["price"].sum())
    values = {key: own.value for key, own in keys.items()}
    price = values.get("capex_glider")
    if values.get("capex_existing") is False and isinstance(price, float) and not values.get("ls_glider"):
        amount += price * _sum(result, block, "num_units")  # vehicles that are owned, and so in no purchase
    if amount >= 1:
        yield Omission(LIFESPAN, f"{block.name}.ls", amount)


def _efficiencies(result: ScenarioResult, block: BlockInfo, keys: dict[str, Assumption]) -> Iterator[Omission]:
    """A battery without any loss is no usual assumption."""
    if (energy := _sum(result, block, "e_yrl_in", "e_yrl_out")) < 1:
        return
    charging = f"eff_chg_{keys['system'].value}" if "system" in keys else ""
    is_lossless = not any(own.given for key, own in keys.items() if key.startswith("eff"))
    for key in (key for key in (charging, *_EFFICIENCIES) if key in keys and not keys[key].given):
        is_main = key == charging or (block.role == "storage" and key.endswith("roundtrip"))
        yield Omission(EFFICIENCY, f"{block.name}.{key}", energy if is_lossless and is_main else 0.0)


def _emission_factors(result: ScenarioResult, block: BlockInfo, keys: dict[str, Assumption]) -> Iterator[Omission]:
    for role, key, figures in _FACTORS:
        if block.role != role or key not in keys or (amount := _sum(result, block, *figures)) < 1:
            continue
        is_given = any(
            own.given and own.key == key and own.block in (block.name, *block.parts) for own in result.assumptions
        )
        if not (is_given or _sum(result, block, "co2_yrl")):  # a markets file may give it
            yield Omission(EMISSIONS, f"{block.name}.{key}", amount)
