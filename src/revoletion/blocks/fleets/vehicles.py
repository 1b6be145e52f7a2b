"""Electric vehicles."""

from dataclasses import replace

from revoletion.blocks.base import Idle
from revoletion.blocks.fleets.charging.terminus import TerminusParameters, terminus_chargers
from revoletion.blocks.fleets.electric import ElectricFleet, FleetState
from revoletion.blocks.fleets.fleet import DrivingParameters
from revoletion.blocks.fleets.movements.parameters import SIMULATED
from revoletion.blocks.fleets.packs import PackParameters
from revoletion.blocks.loader import Declared, Loader
from revoletion.common.time_axis import Array
from revoletion.inputs.fleets.demand import Demand
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import NON_NEGATIVE, SHARE, Choice, Text
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures


class VehicleParameters(DrivingParameters, TerminusParameters):
    soc_target_high: float = declare(
        SHARE,
        1.0,
        "",
        "The state of charge that rules charge to before a long trip, and that the rental simulation plans with",
    )
    soc_target_low: float | None = declare(
        SHARE, None, "", "The state of charge that rules usually charge to; None: `soc_target_high`"
    )
    soc_target: float | None = declare(
        SHARE, None, "", "Like `soc_target_low`, but the rental simulation plans with it too"
    )
    dsoc_buffer: float = declare(
        SHARE, 0.05, "", "Under `rh`: the state of charge that a vehicle leaves with beyond what its trip needs"
    )
    rex_cs: str | None = declare(
        Text("the name of a BatteryCommoditySystem or of a sub-fleet of type mb"),
        None,
        "",
        "In the rental simulation: the fleet of mobile batteries that extend a vehicle's range",
        also=("rex",),
    )
    long_trips: str = declare(
        Choice("road", "fail"),
        "road",
        "",
        "In the rental simulation: a trip beyond the range charges on the road, or fails",
    )
    opex_spec_road: float | None = declare(
        NON_NEGATIVE, None, "currency/Wh", "Price of what the rental simulation charges on the road; None: not priced"
    )
    grant_share_charger: float | None = declare(
        SHARE,
        None,
        "",
        "Share of a charger's price that its own grant pays; None: all up to `grant_max_charger`, or else the block's",
    )
    grant_max_charger: float | None = declare(NON_NEGATIVE, None, "currency", "The largest such grant for one charger")


class VehicleCommoditySystem(ElectricFleet):
    """A fleet of electric vehicles. Its size is each one's battery in Wh; each is sized on its own."""

    parameters = VehicleParameters
    also = ("ElectricFleet",)
    kind = "vehicle"
    _floor_key = "dsoc_buffer"
    params: VehicleParameters

    def __init__(self, loader: Loader[VehicleParameters]) -> None:
        params = loader.params
        high = params.soc_target_high
        planned = high if params.soc_target is None else params.soc_target
        low = planned if params.soc_target_low is None else params.soc_target_low
        super().__init__(loader, low, high, planned)
        at_termini = terminus_chargers(loader, self.log)
        self._unit_assets, self.assets = self._unit_assets + at_termini, self.assets + at_termini
        if params.soc_target not in (None, low):
            loader.refuse("soc_target", "soc_target_low is the usual target too; accepted: one of the two")
        elif low > high:
            key = "soc_target" if params.soc_target_low is None else "soc_target_low"
            loader.refuse(key, f"accepted: at most soc_target_high, {high:g}")
        extends = params.rex_cs and params.data_source in SIMULATED
        self._extenders = _range_extenders(loader) if extends else None
        if self._extenders and self._extenders.params.data_source not in SIMULATED:
            path = self._extenders.params.filename
            loader.refuse(
                "rex_cs", f"that fleet follows the file {path}; accepted: one with data_source usecases or demand"
            )

    def figures(self, dispatch: Dispatch, state: FleetState) -> Figures:
        figures = super().figures(dispatch, state)
        if self.parts and self.params.pwr_ext_dc and self.params.terminus_count:
            figures[self.name]["num_chargers_terminus"] = self.params.terminus_count
        return figures

    def _rental_fleet(self, demand: Demand) -> RentalFleet:
        extenders = self._extenders.name if self._extenders else None
        return replace(
            super()._rental_fleet(demand),
            rex_cs=extenders,
            dsoc_buffer=self.params.dsoc_buffer,
            charges_on_road=self.params.long_trips == "road",
        )

    def idle_keys(self) -> list[Idle]:
        params = self.params
        has_one_target = {params.soc_target_low, params.soc_target} <= {None, params.soc_target_high}
        needs_buffer = params.data_source in SIMULATED or (self.scope.rolling and not self.is_ruled)
        has_terminus = params.capex_charger_terminus and params.pwr_ext_dc
        return [
            *(rule for rule in super().idle_keys() if not (has_terminus and rule[0] == "ls_charger")),
            ("capex_charger_terminus chargers_terminus", not params.pwr_ext_dc, "`pwr_ext_dc` is 0"),
            (
                "grant_share_charger grant_max_charger",
                not (params.capex_charger or has_terminus),
                "`capex_charger` is 0",
            ),
            ("forecast_hours", has_one_target, "there is no lower soc_target_low"),
            ("dsoc_buffer", not needs_buffer, "it is for optimised charging under rh"),
            ("opex_spec_road", params.long_trips == "fail", "long_trips is fail"),
            ("long_trips opex_spec_road", params.rex_cs, "long trips take range extenders"),
        ]

    def _departure_soc(self, dsoc: Array, hours: Array) -> Array:
        return self._enough_for(dsoc, hours, self.params.dsoc_buffer)


def _range_extenders(loader: Loader[VehicleParameters]) -> Declared[PackParameters] | None:
    packs = {fleet.name.casefold(): fleet for fleet in loader.neighbours_with(PackParameters)}
    if not (found := packs.get(str(loader.params.rex_cs).casefold())):
        choice = ", ".join(fleet.name for fleet in packs.values()) or "it has none"
        kinds = (
            "a BatteryCommoditySystem of this scenario"
            if "fleet" not in loader.params.declarations()
            else "a sub-fleet of type mb"
        )
        loader.refuse("rex_cs", f"accepted: the name of {kinds} ({choice})")
    return found
