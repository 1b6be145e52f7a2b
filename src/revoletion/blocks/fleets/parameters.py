"""The parameters that fleets of vehicles and of batteries share, and which of them go together."""

from dataclasses import replace
from typing import Any

from revoletion.blocks import sizing
from revoletion.blocks.base import ELECTRIC, Idle
from revoletion.blocks.battery import OPT, BatteryParameters
from revoletion.blocks.converter import ConverterParameters
from revoletion.blocks.fleets.fleet import FleetParameters, bought_in_year_0
from revoletion.blocks.fleets.movements.parameters import SIMULATED
from revoletion.blocks.loader import Loader
from revoletion.common.limits import MAX_UNITS
from revoletion.common.messages import phrase
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.parameters.declarations import REQUIRED, declare
from revoletion.inputs.parameters.kinds import (
    ANY_NUMBER,
    EFFICIENCY,
    FLAG,
    NON_NEGATIVE,
    SHARE,
    Choice,
    Either,
    Mapping,
    Number,
    number_or_series,
)
from revoletion.physics.battery import soc_in_window
from revoletion.physics.charging_curve import ChargingCurve

OPTIMISED, UNCOORDINATED = "oc", "uc"
SWITCHED, PLUGGED = "switched", "plugged"


def also_spelled(field: Any, *spellings: str) -> Any:
    field.metadata[-1] = replace(field.metadata[-1], also=spellings)
    return field


class ElectricFleetParameters(BatteryParameters, FleetParameters):
    size_existing: float = also_spelled(sizing.size_existing(), "size_storage_preexisting", "size_preexisting_storage")
    invest: bool = also_spelled(sizing.invest(), "invest_storage")
    size_max: float | None = also_spelled(sizing.size_max(), "size_storage_max", "size_max_storage")
    capex_storage_preexisting: bool | None = bought_in_year_0("storage", "the batteries")
    capex_charger_preexisting: bool | None = bought_in_year_0("charger", "the chargers")
    spare_chargers: int = declare(
        Number(0, MAX_UNITS, whole=True),
        0,
        "",
        "Chargers that are bought on top of `chargers`. Only a replay uses them",
    )
    system: str = declare(Choice(*ELECTRIC), "ac", "", "The bus that it is connected to")
    lvl_cap: str = declare(
        Choice("ud", "v2v", "v2s"),
        "ud",
        "",
        "The direction of charging. `ud`: charging only. `v2v`: vehicles may charge each other. `v2s`: they may also "
        "supply the site",
    )
    mode_scheduling: str = declare(
        Choice(OPTIMISED, UNCOORDINATED, "fcfs", "soc", "equal"),
        OPTIMISED,
        "",
        "The way to charge. "
        "`oc`: optimised charging. `uc`: full power on arrival. The other rules share a limit: `fcfs` by arrival, "
        "`soc` to the emptiest first, `equal` evenly",
    )
    power_lim_static: float | None = declare(
        NON_NEGATIVE,
        None,
        "W",
        "The most power of the whole fleet, in either direction (not under `uc`); None: rules share what the site has"
        " spare",
    )
    forecast_hours: float | None = declare(
        NON_NEGATIVE, None, "h", "How long in advance the rules know of a departure; None: always"
    )
    soc_return: float = declare(
        SHARE, 0.0, "", "The state of charge that rules and the rental simulation plan to come back with"
    )
    soc_min: float = declare(
        SHARE, 0.0, "", "A unit does not discharge to the site below this state of charge. It may still drive below it"
    )
    soc_reserve: float = declare(
        SHARE, 0.0, "", "The state of charge that an optimised unit always keeps, even on a trip"
    )
    balanced: bool = declare(FLAG, False, "", "With a number as `soc_init`: each unit ends the run as full as it began")
    pwr_chg: float = declare(
        NON_NEGATIVE,
        REQUIRED,
        "W",
        "The power of a charger: the most that one unit draws at base",
        also=("pwr_chg_max",),
    )
    pwr_chg_curve: dict[float, float] | None = declare(
        Mapping(SHARE, SHARE, "{0: 1, 0.8: 1, 1: 0.2}"),
        None,
        "",
        "The share of `pwr_chg` that a battery takes at each state of charge; None: always all of it",
    )
    chargers: int | str | None = declare(
        Either(Number(0, MAX_UNITS, whole=True), Choice(OPT)),
        None,
        "",
        "The number of chargers; `opt` finds it. None: one for each unit",
    )
    charger_sharing: str = declare(
        Choice(SWITCHED, PLUGGED),
        SWITCHED,
        "",
        "How chargers are shared. `switched`: all units stay plugged in and take turns. `plugged`: they are moved to a "
        "free charger",
    )
    changeover: float = declare(NON_NEGATIVE, 0.0, "min", "With `plugged`: time until the next unit gets a charger")
    pwr_dis: float = declare(
        NON_NEGATIVE,
        0.0,
        "W",
        "With `v2v` or `v2s`: the most power that one unit's battery gives at base",
        also=("pwr_dis_max",),
        partner="pwr_chg",
    )
    pwr_ext_ac: float = declare(
        NON_NEGATIVE, 0.0, "W", "Most that a unit draws at an external AC charger", also=("pwr_ext_ac_max",)
    )
    pwr_ext_dc: float = declare(
        NON_NEGATIVE, 0.0, "W", "Most that a unit draws at an external DC charger", also=("pwr_ext_dc_max",)
    )
    ext_dc_on_rentals: bool = declare(FLAG, False, "", "An external DC charger is within reach throughout a rental")
    factor_pwr_des: float = declare(SHARE, 1.0, "", "Share of `pwr_chg` that the rental simulation plans with")
    eff_storage_roundtrip: float = declare(
        EFFICIENCY,
        1.0,
        "",
        "The share of the energy put into the battery that comes out again. Its square root applies each way",
    )
    eff_chg_ac: float = declare(EFFICIENCY, 1.0, "", "Efficiency of charging from AC, at base and external")
    eff_chg_dc: float = declare(EFFICIENCY, 1.0, "", "Efficiency of charging from the DC bus")
    eff_dis_ac: float = declare(EFFICIENCY, 1.0, "", "Efficiency of discharging to the AC bus")
    eff_dis_dc: float = declare(EFFICIENCY, 1.0, "", "Efficiency of discharging to the DC bus")
    capex_charger: float = declare(NON_NEGATIVE, 0.0, "currency", "Price of a charger", also=("capex_fix_charger",))
    ls_charger: float | None = declare(Number(0.1), None, "years", "Lifespan of a charger; None: `ls`")
    opex_spec: float | str = declare(
        number_or_series(), 0.0, "currency/Wh", "A cost on the energy that enters a unit's battery, such as wear"
    )
    opex_spec_sys_chg: float | str = declare(
        number_or_series(), 0.0, "currency/Wh", "A fee on the energy that the fleet takes from the site"
    )
    opex_spec_sys_dis: float | str = declare(
        number_or_series(),
        0.0,
        "currency/Wh",
        "A fee on the energy that the fleet gives to the site, such as battery wear",
    )
    opex_spec_ext_ac: float | str = declare(number_or_series(), 0.0, "currency/Wh", "Price of external AC charging")
    opex_spec_ext_dc: float | str = declare(number_or_series(), 0.0, "currency/Wh", "Price of external DC charging")
    crev_spec_energy: float = declare(ANY_NUMBER, 0.0, "currency/Wh", "Revenue for what a unit gives while it is away")
    co2_spec_ext: float | str = declare(number_or_series(NON_NEGATIVE), 0.0, "kg/Wh", "Emissions of external charging")


def is_managed_dynamically(params: ElectricFleetParameters) -> bool:
    return params.mode_scheduling not in (OPTIMISED, UNCOORDINATED) and params.power_lim_static is None


def load_curve(loader: Loader[ElectricFleetParameters]) -> ChargingCurve:
    try:
        curve = ChargingCurve.through(loader.params.pwr_chg_curve)
    except ValueError as error:
        loader.refuse("pwr_chg_curve", str(error))
        return ChargingCurve()
    if loader.params.invest and not curve.is_flat:
        loader.refuse(
            "pwr_chg_curve",
            phrase("the SOC of a battery that is being sized is not linear; accepted: None, or `invest` False"),
        )
    return curve


def load_reserve(loader: Loader[ElectricFleetParameters]) -> float:
    params = loader.params
    soh = min(params.soh_init, 1 - params.q_loss_cal_init - params.q_loss_cyc_init)
    high = min(soc_in_window(1, soh), params.soc_max)
    if params.soc_reserve and params.soc_reserve >= high:
        key = "soc_reserve" if "soc_reserve" in params.cells else "soc_min"  # as in a sub-fleet
        loader.refuse(key, f"it leaves nothing to drive with; accepted: below the highest SOC, {high:g}")
        return 0.0
    return params.soc_reserve


def check_chargers(loader: Loader[ElectricFleetParameters]) -> None:
    params = loader.params
    if params.chargers is None:
        return
    if params.charger_sharing == PLUGGED:
        if params.invest:
            loader.refuse(
                "charger_sharing", phrase("its plan needs the batteries' size; accepted: switched, or `invest` False")
            )
    elif params.chargers == OPT and params.mode_scheduling == OPTIMISED and loader.scope.rolling:
        loader.refuse("chargers", "no horizon of strategy rh sees the whole run; accepted: a number, or strategy go")


def idle_charging_keys(params: ElectricFleetParameters, log: FleetLog, rolling: bool) -> list[Idle]:
    is_optimised, rents = params.mode_scheduling == OPTIMISED, params.data_source in SIMULATED
    is_replugged = params.chargers is not None and params.charger_sharing == PLUGGED
    ignores_targets = is_optimised and not rents  # the optimiser has none, but the rental simulation plans with them
    charges_only, optimised = "lvl_cap is ud, so no unit discharges", "mode_scheduling is oc"
    no_rentals, on_dc = "data_source is no rental simulation", params.system == "dc"
    external: list[Idle] = []
    for plug in ("ac", "dc"):
        power, price, stops = (
            f"pwr_ext_{plug}",
            f"opex_spec_ext_{plug}",
            rents or log.external(f"ext_{plug}", ...).any(),
        )
        external.append((price, not getattr(params, power), f"`{power}` is 0"))
        external.append((f"{power} {price}", not stops, f"its file has no stop at an external {plug.upper()} charger"))
    return [
        ("layover_min layover_stops", params.data_source == "gtfs" and not params.pwr_ext_dc, "`pwr_ext_dc` is 0"),
        ("ls_charger", not params.capex_charger, "`capex_charger` is 0"),
        ("eff_chg_dc eff_dis_dc", not on_dc, "system is ac"),
        ("eff_dis_ac", on_dc, "system is dc"),
        ("eff_chg_ac", on_dc and not params.pwr_ext_ac, "system is dc"),
        ("pwr_dis eff_dis_ac eff_dis_dc opex_spec_sys_dis", params.lvl_cap == "ud", charges_only),
        ("soc_min", params.lvl_cap == "ud" and params.soc_min != params.soc_reserve, charges_only),
        ("opex_spec_sys_dis", params.lvl_cap == "v2v", "lvl_cap is v2v"),
        *external,
        ("co2_spec_ext", not (params.pwr_ext_ac or params.pwr_ext_dc), "no unit charges externally"),
        ("power_lim_static", params.mode_scheduling == UNCOORDINATED, "mode_scheduling is uc"),
        ("forecast_hours soc_target_low", is_optimised, optimised),
        ("soc_return", ignores_targets, optimised),
        ("soc_target soc_target_high", ignores_targets and not rolling and not is_replugged, optimised),
        ("factor_pwr_des rex_cs long_trips opex_spec_road", not rents, no_rentals),
        ("ext_dc_on_rentals", not rents and params.data_source != "events", no_rentals),
        ("charger_sharing changeover", params.chargers is None, "chargers is None"),
        ("changeover", not is_replugged, "charger_sharing is switched"),
    ]


def warn_of_free_charging(loader: Loader[ElectricFleetParameters]) -> None:
    params = loader.params
    is_open = params.ext_dc_on_rentals and params.pwr_ext_dc and params.data_source in (*SIMULATED, "events")
    if is_open and "opex_spec_ext_dc" not in params.cells:
        cause = "units can charge with it during every rental, for free; set opex_spec_ext_dc"
        loader.caveat("pwr_ext_dc", f"{cause}, or ext_dc_on_rentals to False")


def check_scheduling(loader: Loader[ElectricFleetParameters]) -> None:
    params = loader.params
    if params.mode_scheduling == OPTIMISED:
        if params.lvl_cap != "ud" and not params.pwr_dis:
            loader.warn("lvl_cap", phrase("`pwr_dis` is 0, so no unit can discharge"))
        return
    rule = f"mode_scheduling {params.mode_scheduling}"
    if params.lvl_cap != "ud":
        loader.refuse("lvl_cap", f"{rule} only charges; accepted: ud, or mode_scheduling oc")
    for key in ("invest", "balanced"):
        if getattr(params, key):
            loader.refuse(
                key, f"{rule} fixes the charging before the optimiser runs; accepted: False, or mode_scheduling oc"
            )
    if is_managed_dynamically(params):
        _check_dynamic_management(loader)


def _check_dynamic_management(loader: Loader[ElectricFleetParameters]) -> None:
    params = loader.params
    for other in loader.neighbours.values():
        sized = [key for key in other.params.declarations() if key.startswith("invest") and getattr(other.params, key)]
        if sized and other.name != loader.name:
            if loader.scope.params.follows_newer_release:
                cause = "the rule shares only the power of the existing sizes, and none that `%s.%s` adds"
                loader.caveat("mode_scheduling", phrase(cause, other.name, sized[0]))
                break
            loader.refuse(
                "power_lim_static",
                phrase(
                    "without it the rule shares the site's spare power, which is not known while `%s.%s` is set; "
                    "accepted: a number of at least 0, or no sizing",
                    other.name,
                    sized[0],
                ),
            )
            break
    first = next(
        other for other in loader.neighbours_with(ElectricFleetParameters) if is_managed_dynamically(other.params)
    )
    shared = f"{first.name} is under the same dynamic load management"
    if first.params.mode_scheduling != params.mode_scheduling:
        loader.refuse("mode_scheduling", f"{shared}; accepted: {first.params.mode_scheduling}, or a power_lim_static")
    elif params.mode_scheduling == "equal" and first.params.system != params.system:
        loader.refuse("system", f"{shared}, and rule equal shares one bus; accepted: {first.params.system}")
    for converter in loader.neighbours_with(ConverterParameters) if first.name == loader.name else ():
        carriers = {*converter.params.inputs, *converter.params.outputs}
        if carriers.intersection(ELECTRIC):
            loader.warn(
                "mode_scheduling",
                f"dynamic load management neither keeps power free for the converter {converter.name} nor counts on "
                "its output; the converter gets what the fleet leaves",
            )
