"""A stationary battery.

bus --in--eff_acdc--> bat_in --> battery --> bat_out --eff_dcac--out--> bus
"""

import copy
import math
from dataclasses import replace
from typing import Any, Self

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.abilities import HasBatteries, Life
from revoletion.blocks.backup import Backup
from revoletion.blocks.base import ELECTRIC, Idle, Port
from revoletion.blocks.battery import BatteryParameters, BatteryState, BatteryStore
from revoletion.blocks.designed import designed_size
from revoletion.blocks.loader import Loader
from revoletion.blocks.storage import Storage, StorageParameters
from revoletion.common.time_axis import Array
from revoletion.economics.assets import FREE, Price
from revoletion.economics.ledger import Asset, Key
from revoletion.inputs.parameters.declarations import REQUIRED, declare
from revoletion.inputs.parameters.kinds import EFFICIENCY, FLAG, NON_NEGATIVE, Choice
from revoletion.model.dispatch import Dispatch
from revoletion.model.figures import Figures
from revoletion.model.network import Network
from revoletion.model.rows import Term

_WARM_UP_SOC = 0.5


class StationaryParameters(StorageParameters, BatteryParameters):
    system: str = declare(Choice(*ELECTRIC), "dc", "", "The bus that it is connected to")
    crate_chg: float = declare(
        NON_NEGATIVE,
        REQUIRED,
        "1/h",
        "The highest charging power, divided by the capacity. 0.5 C fills it in two hours",
    )
    crate_dis: float = declare(NON_NEGATIVE, REQUIRED, "1/h", "The highest discharging power, divided by the capacity")
    eff_roundtrip: float = declare(
        EFFICIENCY,
        1.0,
        "",
        "The share of the energy put into the battery that comes out again. Its square root applies each way",
    )
    eff_acdc: float = declare(EFFICIENCY, 1.0, "", "On AC: efficiency from the bus to the battery")
    eff_dcac: float = declare(EFFICIENCY, 1.0, "", "On AC: efficiency from the battery to the bus")
    capex_spec_pwr: float = declare(
        NON_NEGATIVE, 0.0, "currency/W", "Price of the power electronics; with it, power is sized apart from energy"
    )
    size_pwr_existing: float | None = declare(
        NON_NEGATIVE, None, "W", "Power already there, at the bus and either way; None: what the C-rates allow"
    )
    size_pwr_max: float | None = declare(NON_NEGATIVE, None, "W", "Largest total power; None: what the C-rates allow")
    res_only: bool = declare(FLAG, False, "", "Store only what PV, wind and other `res_only` batteries give")
    balanced: bool = declare(FLAG, True, "", "Under `go`: end as full as it began. False lets it end at any level")


class StationaryEnergyStorage(Storage, HasBatteries):
    """A stationary battery. Its size is its nominal capacity in Wh. Under `go` it ends as full as it began."""

    also = ("Battery", "StationaryBattery")
    parameters = StationaryParameters
    params: StationaryParameters

    def __init__(self, loader: Loader[StationaryParameters]) -> None:
        params = loader.params
        self._eff_in: float = params.eff_acdc if params.system == "ac" else 1.0
        self._eff_out: float = params.eff_dcac if params.system == "ac" else 1.0
        super().__init__(loader, params.crate_chg / self._eff_in, params.crate_dis * self._eff_out)
        self.assets = sizing.with_fixed_part(loader, self.size)
        self.power = self._load_power(loader)
        self.assets += [self.power] if self.power else []
        self.battery = BatteryStore(loader, params.eff_roundtrip, params.soc_min)
        self._law = self.battery.physics.law.through(self._eff_in, self._eff_out)
        self.ports = [
            Port(self.inflow, params.system, False, res_only=params.res_only, upkeep=self._upkeep()),
            Port(self.outflow, params.system, True, res_only=params.res_only),
        ]

    def _load_power(self, loader: Loader[StationaryParameters]) -> Asset | None:
        """The power as a size of its own, if it has a price or a limit."""
        params, size, rate = self.params, self.size, max(self.rates.values())
        if not params.capex_spec_pwr and params.size_pwr_existing is None and params.size_pwr_max is None:
            return None
        most = math.inf if params.size_pwr_max is None else params.size_pwr_max
        existing = min(rate * size.existing, most) if params.size_pwr_existing is None else params.size_pwr_existing
        if existing > most:
            loader.refuse("size_pwr_max", f"it limits the total; accepted: None, or at least {existing:g}")
        if params.capex_spec_pwr and not params.capex_spec and size.usable:
            sizing.warn_without_lifespan(loader)
        price = Price.of(params, "capex_spec_pwr")
        power = replace(
            size,
            key=(self.name, "size_pwr"),
            existing=existing,
            designed=0,
            is_in_design=False,
            maximum=max(min(most, rate * size.maximum if rate else 0), existing) if size.invest else most,
            minimum=0,
            offer=replace(size.offer, capex=price, replacement=price, mntex=FREE, mntex_share=FREE, co2=0),
        )
        return designed_size(loader, power, was_open=loader.typed.invest)

    def idle_keys(self) -> list[Idle]:
        return [
            *self.battery.idle_keys(),
            ("balanced", self.scope.rolling, "strategy is rh"),
            ("balanced", self.battery.finds_start, "without soc_init it starts at the level that it ends with"),
            ("eff_acdc eff_dcac", self.params.system == "dc", "system is dc, where the core's efficiencies apply"),
        ]

    def _flow(self, net: Network, key: Key) -> Any:
        if self.power and key == self.outflow:
            return net.sized_flow(key, self.power, eps=self._tie_break, size_eps=1, switching=self._switching(key))
        return super()._flow(net, key)

    def _limit_flows(self, net: Network) -> None:
        super()._limit_flows(net)
        if self.power:
            net.require(f"{self.name} in power", [Term(self.inflow), Term(self.power.key, -1)], upper=0)
            if not self.size.invest:
                self._limit_to_c_rate(net, self.outflow)

    def _upkeep(self) -> Term | None:
        """The self-discharge at the bottom of the window, which has to be made up at night too."""
        if not (self.params.res_only and self.params.sdr):
            return None
        dt, (bottom, _) = self.scope.axis.dt, self.battery.physics.window(self.battery.physics.soh_worst)
        return Term(self.size.key, self._law.charge_to(bottom, bottom, 0.0, dt))

    def start(self) -> BatteryState:
        return self.battery.start(_WARM_UP_SOC if self.warms_up else None)

    @property
    def warms_up(self) -> bool:
        return self.battery.finds_start and self.scope.rolling

    def after_warm_up(self, state: BatteryState) -> BatteryState:
        return self.battery.start(state.soc)

    def with_free_start(self) -> Self | None:
        if self.battery.finds_start or not self.size.usable:
            return None
        block = copy.copy(self)
        block.battery = self.battery.with_free_start()
        return block

    def build(self, net: Network, state: BatteryState) -> None:
        if not self.size.usable:
            self._omit(net)
            return
        bus = net.bus(self.params.system)
        self.battery.build(
            net,
            self.size,
            self._law,
            state,
            inputs={bus: self._flow(net, self.inflow)},
            outputs={bus: self._flow(net, self.outflow)},
        )
        self._limit_flows(net)
        # A start that the optimiser picks would be free energy without the balance.
        if not self.scope.rolling and (self.params.balanced or state.soc is None):
            self._require_balance(net, state.soc)

    def advance(self, state: BatteryState, kept: Dispatch) -> BatteryState:
        return self.battery.advance(state, self.size, kept)

    def health(self, state: BatteryState) -> dict[str, float]:
        return {self.name: state.health.soh}

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        return super().flows(dispatch) | {
            (self.name, "bat_in"): dispatch[self.inflow] * self._eff_in,
            (self.name, "bat_out"): dispatch[self.outflow] / self._eff_out,
        }

    def levels(self, dispatch: Dispatch) -> dict[Key, Array]:
        return super().levels(dispatch) | {(self.name, "soh"): dispatch[self.name, "soh"]}

    def figures(self, dispatch: Dispatch, state: BatteryState) -> Figures:
        return {self.name: self.battery.figures(state)}

    def backup(self, dispatch: Dispatch) -> Backup:
        size = np.array([[dispatch.size(self.size)]])
        power = dispatch.size(self.power) if self.power else math.inf
        return self.battery.backup(
            [self.size],
            self.params.soc_min,
            dispatch,
            bus=self.params.system,
            law=self._law,
            most_in=np.minimum(size * self.rates[self.inflow], power),
            most_out=np.minimum(size * self.rates[self.outflow], power),
        )

    def lifespans(self, state: BatteryState) -> dict[Key, Life]:
        return {self.size.key: self.battery.lifespan(state)} if self.params.ls_from_aging else {}

    def warn(self, dispatch: Dispatch) -> None:
        super().warn(dispatch)
        self.battery.warn(self.name, [self.size], dispatch)
