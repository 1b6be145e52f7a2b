"""When keys of fleets have no effect."""

from collections.abc import Iterator

from revoletion.blocks.fleets.combustion import ICEVSystem
from revoletion.blocks.fleets.fleet import FleetParameters
from revoletion.blocks.fleets.mixed.parameters import ElectricSubFleetParameters, MixedFleetParameters
from revoletion.blocks.fleets.movements import SIMULATED
from revoletion.blocks.fleets.packs import PackParameters
from revoletion.blocks.fleets.parameters import OPTIMISED, PLUGGED, UNCOORDINATED, ElectricFleetParameters
from revoletion.blocks.fleets.vehicles import VehicleParameters
from revoletion.blocks.idle_keys.rule import Rule

_LAYOVERS = "layover_min layover_stops"
_NO_RENTALS = "data_source is no rental simulation"
_CHARGES_ONLY = "lvl_cap is ud, so no unit discharges"
_OPTIMISED = "mode_scheduling is oc"


def _external(plug: str) -> Iterator[Rule]:
    power, price = f"pwr_ext_{plug}", f"opex_spec_ext_{plug}"
    yield Rule(ElectricFleetParameters, price, f"`{power}` is 0", lambda p, _: not getattr(p, power))
    yield Rule(
        ElectricFleetParameters,
        f"{power} {price}",
        f"its file has no stop at an external {plug.upper()} charger",
        lambda p, fleet: p.data_source not in SIMULATED and not fleet.log.external(f"ext_{plug}", ...).any(),
    )


def _ignores_targets(params: ElectricFleetParameters) -> bool:
    """The optimiser has none, but the rental simulation plans with them."""
    return params.mode_scheduling == OPTIMISED and params.data_source not in SIMULATED


def _is_replugged(params: ElectricFleetParameters) -> bool:
    return params.chargers is not None and params.charger_sharing == PLUGGED


FLEET_RULES = (
    Rule(FleetParameters, "ls_glider", "`capex_glider` is 0", lambda p, _: not p.capex_glider),
    Rule(FleetParameters, "detour speed_deadhead", "deadhead is False", lambda p, _: not p.deadhead),
    Rule(ICEVSystem.parameters, _LAYOVERS, "combustion vehicles do not charge", lambda p, _: p.data_source == "gtfs"),
    Rule(
        ElectricFleetParameters,
        _LAYOVERS,
        "`pwr_ext_dc` is 0",
        lambda p, _: p.data_source == "gtfs" and not p.pwr_ext_dc,
    ),
    Rule(
        MixedFleetParameters, "filename_mapper", "data_source is not usecases", lambda p, _: p.data_source != "usecases"
    ),
    Rule(
        MixedFleetParameters,
        "power_lim_static",
        "both pwr_lim keys are set",
        lambda p, _: None not in (p.pwr_lim_s2f, p.pwr_lim_f2s),
    ),
    Rule(
        ElectricFleetParameters,
        "pwr_dis eff_dis_ac eff_dis_dc",
        "only mode_scheduling oc discharges",
        lambda p, _: isinstance(p, ElectricSubFleetParameters) and p.mode_scheduling != OPTIMISED,
    ),
    Rule(ElectricFleetParameters, "ls_charger", "`capex_charger` is 0", lambda p, _: not p.capex_charger),
    Rule(ElectricFleetParameters, "eff_chg_dc eff_dis_dc", "system is ac", lambda p, _: p.system == "ac"),
    Rule(ElectricFleetParameters, "eff_dis_ac", "system is dc", lambda p, _: p.system == "dc"),
    Rule(ElectricFleetParameters, "eff_chg_ac", "system is dc", lambda p, _: p.system == "dc" and not p.pwr_ext_ac),
    Rule(
        ElectricFleetParameters,
        "pwr_dis eff_dis_ac eff_dis_dc opex_spec_sys_dis",
        _CHARGES_ONLY,
        lambda p, _: p.lvl_cap == "ud",
    ),
    Rule(
        ElectricFleetParameters, "soc_min", _CHARGES_ONLY, lambda p, _: p.lvl_cap == "ud" and p.soc_min != p.soc_reserve
    ),
    Rule(ElectricFleetParameters, "opex_spec_sys_dis", "lvl_cap is v2v", lambda p, _: p.lvl_cap == "v2v"),
    *_external("ac"),
    *_external("dc"),
    Rule(
        ElectricFleetParameters,
        "co2_spec_ext",
        "no unit charges externally",
        lambda p, _: not (p.pwr_ext_ac or p.pwr_ext_dc),
    ),
    Rule(
        ElectricFleetParameters,
        "power_lim_static",
        "mode_scheduling is uc",
        lambda p, _: p.mode_scheduling == UNCOORDINATED,
    ),
    Rule(
        PackParameters,
        "forecast_hours",
        "batteries have one target",
        lambda p, _: p.soc_target_high in (None, p.soc_target),
    ),
    Rule(PackParameters, "rex", "batteries take no range extenders", lambda p, _: True),
    Rule(
        PackParameters,
        "dsoc_buffer",
        "it is for optimised charging under rh",
        lambda p, fleet: not (fleet.scope.rolling and p.mode_scheduling == OPTIMISED),
    ),
    Rule(
        ElectricFleetParameters,
        "forecast_hours soc_target_low",
        _OPTIMISED,
        lambda p, _: p.mode_scheduling == OPTIMISED,
    ),
    Rule(ElectricFleetParameters, "soc_return", _OPTIMISED, lambda p, _: _ignores_targets(p)),
    Rule(
        ElectricFleetParameters,
        "soc_target soc_target_high",
        _OPTIMISED,
        lambda p, fleet: _ignores_targets(p) and not fleet.scope.rolling and not _is_replugged(p),
    ),
    Rule(
        VehicleParameters,
        "forecast_hours",
        "there is no lower soc_target_low",
        lambda p, _: {p.soc_target_low, p.soc_target} <= {None, p.soc_target_high},
    ),
    Rule(
        VehicleParameters,
        "dsoc_buffer",
        "it is for optimised charging under rh",
        lambda p, fleet: (
            p.data_source not in SIMULATED and not (fleet.scope.rolling and p.mode_scheduling == OPTIMISED)
        ),
    ),
    Rule(
        ElectricFleetParameters,
        "factor_pwr_des rex_cs long_trips opex_spec_road",
        _NO_RENTALS,
        lambda p, _: p.data_source not in SIMULATED,
    ),
    Rule(
        ElectricFleetParameters,
        "ext_dc_on_rentals",
        _NO_RENTALS,
        lambda p, _: p.data_source not in (*SIMULATED, "events"),
    ),
    Rule(VehicleParameters, "opex_spec_road", "long_trips is fail", lambda p, _: p.long_trips == "fail"),
    Rule(VehicleParameters, "long_trips opex_spec_road", "long trips take range extenders", lambda p, _: p.rex_cs),
    Rule(ElectricFleetParameters, "charger_sharing changeover", "chargers is None", lambda p, _: p.chargers is None),
    Rule(ElectricFleetParameters, "changeover", "charger_sharing is switched", lambda p, _: not _is_replugged(p)),
)
