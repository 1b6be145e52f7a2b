"""The keys of a `Fleet`, and what its sub-fleets have or mean otherwise than a fleet that stands alone."""

from revoletion.blocks.base import ELECTRIC
from revoletion.blocks.fleets.combustion import CombustionParameters
from revoletion.blocks.fleets.movements.parameters import NAMES, SOURCES, FileParameters
from revoletion.blocks.fleets.packs import PackParameters
from revoletion.blocks.fleets.parameters import OPTIMISED, ElectricFleetParameters
from revoletion.blocks.fleets.surprises import SurpriseParameters
from revoletion.blocks.fleets.vehicles import VehicleParameters
from revoletion.common.messages import Phrase
from revoletion.inputs.parameters.declarations import REQUIRED, Parameters, declare
from revoletion.inputs.parameters.kinds import FILE, FLAG, NON_NEGATIVE, SHARE, Choice, Text, number_or_series

TYPES = Choice("ev", "icev", "mb")


class MixedFleetParameters(SurpriseParameters, FileParameters):
    subfleets: tuple[str, ...] = declare(
        NAMES, REQUIRED, "", "Its sub-fleets, in the order in which a request tries them. Each has rows of its own"
    )
    system: str = declare(Choice(*ELECTRIC), "ac", "", "The bus that it is connected to")
    pwr_lim_s2f: float | None = declare(
        NON_NEGATIVE, None, "W", "Cap on what all sub-fleets take from the site; None: `power_lim_static`"
    )
    pwr_lim_f2s: float | None = declare(
        NON_NEGATIVE, None, "W", "Cap on what they give to the site; None: `power_lim_static`", partner="pwr_lim_s2f"
    )
    power_lim_static: float | None = declare(
        NON_NEGATIVE,
        None,
        "W",
        "The most power of the whole fleet, in either direction; None: rules share what the site has spare",
    )
    opex_spec_s2f: float | str = declare(
        number_or_series(),
        0.0,
        "currency/Wh",
        "A fee on the energy that the fleet takes from the site",
        also=("opex_spec_sys_chg",),
    )
    opex_spec_f2s: float | str = declare(
        number_or_series(),
        0.0,
        "currency/Wh",
        "A fee on the energy that the fleet gives to the site, such as battery wear",
        also=("opex_spec_sys_dis",),
    )

    def limit_key(self, direction: str) -> str:
        """The key that caps `s2f` or `f2s`."""
        is_split = getattr(self, f"pwr_lim_{direction}") is not None or self.power_lim_static is None
        return f"pwr_lim_{direction}" if is_split else "power_lim_static"

    def limit(self, direction: str) -> float | None:
        return getattr(self, self.limit_key(direction))


class SubFleetParameters(Parameters):
    """`fleet` and the keys that it has too are not typed: they come from the fleet that lists the sub-fleet."""

    fleet: str = declare(Text("a name"), REQUIRED, "", "The fleet that lists it")
    type_unit: str = declare(TYPES, REQUIRED, "", "Electric vehicles, combustion vehicles or mobile batteries")
    data_source: str = declare(SOURCES, "log", "", "That of its fleet")
    filename: str = declare(FILE, "", "", "That of its fleet")


class ElectricSubFleetParameters(SubFleetParameters, ElectricFleetParameters):
    soc_min: float = declare(SHARE, 0.0, "", "A unit never falls below it, not even on a trip")
    factor_pwr_des: float = declare(SHARE, 0.9, "", "Share of `pwr_chg` that the rental simulation plans with")
    ext_dc_on_rentals: bool = declare(FLAG, True, "", "An external DC charger is within reach throughout a rental")

    @property
    def soc_min_binds_driving(self) -> bool:
        """Unless `soc_reserve` is given too: then each keeps the meaning that it has outside a `Fleet`."""
        return "soc_reserve" not in self.cells

    def capability(self, fleet: MixedFleetParameters) -> str:
        """`lvl_cap`, which follows from the powers unless it is given."""
        if "lvl_cap" in self.cells:
            return self.lvl_cap
        if self.mode_scheduling != OPTIMISED or not self.pwr_dis:
            return "ud"
        return "v2v" if fleet.limit("f2s") == 0 else "v2s"

    def address(self, name: str, key: str) -> Phrase:
        if key == "power_lim_static":
            return super().address(self.fleet, "pwr_lim_s2f")
        return super().address(name, "soc_min" if key == "soc_reserve" and self.soc_min_binds_driving else key)


class VehicleSubFleetParameters(ElectricSubFleetParameters, VehicleParameters):
    pass


class PackSubFleetParameters(ElectricSubFleetParameters, PackParameters):
    soc_target_high: float | None = declare(SHARE, 1.0, "", "The rules' target before a long rental")
    dsoc_buffer: float | None = declare(SHARE, 0.05, "", "Under `rh`: SOC that it leaves with beyond its `dsoc`")


class CombustionSubFleetParameters(SubFleetParameters, CombustionParameters):
    pass
