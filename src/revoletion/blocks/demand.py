"""A load that cannot be moved.

bus --in--> load
bus <--out-- export, where the load is a net meter's and below 0
"""

import numpy as np

from revoletion.blocks.abilities import HasCriticalLoad, Replayable
from revoletion.blocks.base import ELECTRIC, Idle, Port, Role
from revoletion.blocks.grid import GridParameters
from revoletion.blocks.loader import Loader
from revoletion.common.time_axis import HOURS_PER_YEAR, Array
from revoletion.common.warnings import logger
from revoletion.economics.assets import Offer, Price
from revoletion.economics.ledger import Account, Asset, Key, Ledger, Profile, during
from revoletion.economics.parameters import EarningParameters
from revoletion.inputs.disruptions import SCALE
from revoletion.inputs.parameters import kinds
from revoletion.inputs.parameters.declarations import REQUIRED, declare
from revoletion.inputs.parameters.kinds import FLAG, NON_NEGATIVE, SHARE, number_or_series
from revoletion.inputs.series.load_profiles import PROFILES, standard_load
from revoletion.inputs.series.reader import Quantity, hidden_peak
from revoletion.model.devices import Devices, Generation, Load
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import kilo


class DemandParameters(EarningParameters):
    load_profile: float | str = declare(
        kinds.Either(NON_NEGATIVE, kinds.Text("const, a BDEW profile such as G0, or the name of a time series file")),
        REQUIRED,
        "W",
        "The power that it draws: a meter file, a constant, or a standard profile",
    )
    consumption_yrl: float | None = declare(
        NON_NEGATIVE, None, "Wh/year", "The yearly energy, if `load_profile` is `const` or a standard profile"
    )
    system: str = declare(kinds.CARRIER, "ac", "", "The bus that it is connected to")
    crev_spec: float | str = declare(
        number_or_series(), 0.0, "currency/Wh", "What customers pay for the energy that is served"
    )
    voll: float | None = declare(
        NON_NEGATIVE,
        None,
        "currency/Wh",
        "The value of lost load: what energy that is not served costs. None: all of it must be served",
    )
    critical_share: float | None = declare(
        SHARE,
        None,
        "",
        "The share of the load that must go on in a power cut. If set, the result says how long the site lasts",
    )
    capex_fix_metering: float = declare(NON_NEGATIVE, 0.0, "currency", "Price of its metering, which is never replaced")
    mntex_fix_metering: float = declare(NON_NEGATIVE, 0.0, "currency/year", "Yearly cost of its metering")
    capex_metering_preexisting: bool = declare(
        FLAG, True, "", "Count the metering as bought in year 0", also=("capex_preexisting_metering",)
    )


class FixedDemand(HasCriticalLoad, Replayable):
    """A load that is served as it comes."""

    parameters = DemandParameters
    role = Role.DEMAND
    disrupted_by = (SCALE,)
    params: DemandParameters

    def __init__(self, loader: Loader[DemandParameters]) -> None:
        super().__init__(loader)
        net_load = self._load(loader)
        self.load, self._export = np.maximum(net_load, 0), np.maximum(np.negative(net_load), 0)
        self._exports = bool(np.any(self._export))
        self._revenue = loader.price("crev_spec")
        self._shed = (self.name, "shed")
        self.ports = [Port(self.inflow, self.params.system, supplies=False)]
        if self._exports:
            self.ports.append(Port(self.outflow, self.params.system, supplies=True))
            self._check_export(loader)
        capex, mntex = (Price.of(self.params, f"{kind}_fix_metering") for kind in ("capex", "mntex"))
        if capex.value or mntex.value:
            paid = self.params.capex_metering_preexisting
            self.assets = [
                Asset((self.name, "metering"), 1, Offer(capex, mntex=mntex), capex_existing=paid, is_size=False)
            ]
        if self.params.critical_share is not None and self.params.system not in ELECTRIC:
            loader.refuse("critical_share", "outage survival is evaluated for loads on ac and dc only; accepted: None")

    def _load(self, loader: Loader[DemandParameters]) -> Profile:
        profile, yearly = str(self.params.load_profile).casefold(), self.params.consumption_yrl
        if profile not in ("const", *PROFILES):
            if yearly is not None:
                logger.info("%s: consumption_yrl scales only const and BDEW profiles; the load is as given", self.name)
            load = loader.profile("load_profile", Quantity.POWER)
            if isinstance(load, np.ndarray):
                self._check_hidden_peak(loader)
            return load
        if yearly is None:
            loader.refuse("consumption_yrl", f"load_profile {profile} needs it; accepted: {NON_NEGATIVE.accepts}")
        elif profile == "const":
            return yearly / HOURS_PER_YEAR
        else:
            with loader.checking("load_profile"):
                return standard_load(profile, yearly, self.scope.axis, self.scope.place)
        return 0.0

    def _check_hidden_peak(self, loader: Loader[DemandParameters]) -> None:
        """It does no harm behind a connection that is large enough, and whose size and peak cost nothing more."""
        if self.params.system not in ELECTRIC:
            return
        with loader.checking("load_profile"):
            peak = hidden_peak(loader.folder, str(self.params.load_profile), loader.class_name, self.scope.axis)
            grids = [g.params for g in loader.neighbours_with(GridParameters) if g.params.system in ELECTRIC]
            is_priced = any(grid.invest_g2s or grid.opex_spec_peak or grid.tariff for grid in grids)
            if peak and (is_priced or sum(grid.size_g2s_existing for grid in grids) < peak.power):
                loader.caveat("load_profile", peak.message)

    def _check_export(self, loader: Loader[DemandParameters]) -> None:
        axis = self.scope.axis
        first = axis.label(int(np.argmax(self._export > 0)))
        if not np.any(self.load):
            loader.refuse(
                "load_profile", f"the load is below 0 at {first} and never above; write what is drawn as positive"
            )
        else:
            energy = kilo(self._export[self.scope.run].sum() * axis.dt)
            loader.warn(
                "load_profile",
                f"the load is below 0, first at {first}; these {energy} kWh count as a net meter's export",
            )

    def idle_keys(self) -> list[Idle]:
        is_scaled = str(self.params.load_profile).casefold() in ("const", *PROFILES)
        return [
            ("capex_metering_preexisting", not self.params.capex_fix_metering, "capex_fix_metering is 0"),
            ("consumption_yrl", not is_scaled, "it scales only const and the BDEW profiles"),
        ]

    def declare(self, ledger: Ledger) -> None:
        ledger.rate(self.inflow, Account.REVENUE, self._revenue)
        ledger.rate(self._shed, Account.OPEX, Price.of(self.params, "voll"))

    def build(self, net: Network, state: None) -> None:
        bus, load = net.bus(self.params.system), net.during(self.load)
        if self._exports:
            net.source((self.name, "export"), bus, net.flow(self.outflow, fix=net.during(self._export)))
        if self.params.voll is None:
            net.sink((self.name, "load"), bus, net.flow(self.inflow, fix=load))
            return
        meter = net.junction((self.name, "meter"))
        net.link(bus, meter, net.flow(self.inflow))
        net.source(self._shed, meter, net.flow(self._shed, eps=2))
        net.sink((self.name, "load"), meter, net.flow(fix=load))

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        flows = super().flows(dispatch)
        if self._shed not in dispatch.series:  # a replay may shed load without a `voll`
            return flows
        return {self.inflow: flows[self.inflow], self._shed: dispatch[self._shed]} | flows

    def devices(self, dispatch: Dispatch) -> Devices:
        params, bus = self.params, self.bus(self.params.system)
        load = Load(self.inflow, bus, np.inf if params.voll is None else params.voll, params.critical_share or 0)
        if not self._exports:
            return Devices((load,), {self.inflow: self.load})
        export = Generation(self.outflow, bus, is_renewable=False, curtailable=0)
        return Devices((load, export), {self.inflow: self.load, self.outflow: self._export})

    def firm_power(self, dispatch: Dispatch) -> dict[str, Profile]:
        return {self.params.system: during(self._export - self.load, dispatch.span)}

    def surplus_remedy(self, bus: str) -> str | None:
        exports = self._exports and bus == self.params.system
        return f"give a grid connection size_s2g_existing for what {self.name} exports" if exports else None

    def critical_load(self, dispatch: Dispatch) -> dict[str, Profile]:
        share = self.params.critical_share
        return {} if share is None else {self.params.system: share * during(self.load, dispatch.span)}
