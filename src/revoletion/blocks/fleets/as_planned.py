"""A fleet's battery and charger as the plans before the dispatch see them: duties and rentals."""

from dataclasses import replace

from revoletion.blocks.fleets.unit import UnitDesign
from revoletion.mobility.duties.vehicle import Vehicle
from revoletion.mobility.rentals.fleet import RentalFleet


def for_duties(design: UnitDesign, size: float) -> Vehicle:
    params, battery, plain = design.params, design.battery, design.charging()
    return Vehicle(
        size=size,
        pwr_chg=design.pwr_chg,
        eff_chg=design.eff_chg,
        law=plain.law,
        soh=battery.worst_soh,
        soc_low=plain.low,
        soc_high=plain.high,
        soc_init=battery.start().soc,
        balanced=params.balanced,
        pwr_ext_dc=params.pwr_ext_dc,
        soc_after=None if design.curve.is_flat else plain.after,
    )


def for_rentals(design: UnitDesign, fleet: RentalFleet, soc_target: float) -> RentalFleet:
    """`fleet` has all that does not depend on a battery."""
    params, battery = design.params, design.battery
    return replace(
        fleet,
        size=params.size_existing,
        soh=battery.new.soh,
        soh_end=battery.worst_soh,
        soc_init=battery.start().soc,
        soc_reserve=params.soc_reserve,
        curve=design.curve,
        soc_target=soc_target,
        soc_max=params.soc_max,
        soc_return=params.soc_return,
        law=battery.law,
        pwr_chg=design.pwr_chg,
        eff_chg=design.eff_chg,
        factor_pwr_des=params.factor_pwr_des,
        at_dc=params.ext_dc_on_rentals and params.pwr_ext_dc > 0,
    )
