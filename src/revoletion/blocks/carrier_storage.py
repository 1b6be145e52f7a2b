"""A store of heat, fuel or hydrogen."""

import copy
from typing import Self

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.backup import Backup
from revoletion.blocks.base import Port
from revoletion.blocks.battery import OPT, warn_of_moved_start
from revoletion.blocks.loader import Loader
from revoletion.blocks.storage import Storage, StorageParameters
from revoletion.common.time_axis import HOURS_PER_MONTH
from revoletion.economics.assets import BUILT
from revoletion.inputs.parameters.declarations import REQUIRED, declare
from revoletion.inputs.parameters.kinds import (
    CARRIER,
    EFFICIENCY,
    LOSS,
    NON_NEGATIVE,
    SHARE,
    Choice,
    Either,
    Names,
)
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import Term
from revoletion.physics.storage import StorageLaw


class CarrierStorageParameters(StorageParameters):
    system: str = declare(CARRIER, REQUIRED, "", "The bus that it is connected to")
    eff_chg: float = declare(EFFICIENCY, 1.0, "", "Efficiency of charging")
    eff_dis: float = declare(EFFICIENCY, 1.0, "", "Efficiency of discharging")
    crate_chg: float | None = declare(
        NON_NEGATIVE, None, "1/h", "The highest charging power, divided by the capacity; None: it can fill in one step"
    )
    crate_dis: float | None = declare(
        NON_NEGATIVE,
        None,
        "1/h",
        "The highest discharging power, divided by the capacity; None: it can empty in one step",
    )
    soc_max: float = declare(SHARE, 1.0, "", "The highest state of charge that is allowed")
    soc_init: float | str = declare(
        Either(SHARE, Choice(OPT)), 0.0, "", "State of charge at the start; `opt`: the optimiser's (`go` only)"
    )
    charged_by: tuple[str, ...] = declare(
        Names("names of blocks, such as ['chp', 'boiler']"), (), "", "The blocks whose output may charge it; None: any"
    )
    loss_rate: float = declare(LOSS, 0.0, "1/h", "The share of its content that it loses each hour")
    loss_fixed_rel: float = declare(LOSS, 0.0, "1/h", "The share of its capacity that it loses each hour")
    loss_fixed_abs: float = declare(NON_NEGATIVE, 0.0, "Wh/h", "Loss at any size, if the store exists or is built")


class CarrierStorage(Storage):
    """A store on any carrier's bus. Its size is in Wh. Under `go` it ends as full as it began."""

    parameters = CarrierStorageParameters
    also = ("ThermalStorage",)
    params: CarrierStorageParameters

    def __init__(self, loader: Loader[CarrierStorageParameters]) -> None:
        params, dt = loader.params, loader.scope.axis.dt
        rate_in = 1 / (dt * params.eff_chg) if params.crate_chg is None else params.crate_chg
        super().__init__(loader, rate_in, params.eff_dis / dt if params.crate_dis is None else params.crate_dis)
        self._loses_if_built = params.loss_fixed_abs > 0 and self.size.invest and self.size.existing == 0
        self.assets = sizing.with_fixed_part(
            loader, self.size, needed_by="loss_fixed_abs" if self._loses_if_built else None
        )
        plants = tuple(name.casefold() for name in params.charged_by)
        self.ports = [
            Port(self.inflow, params.system, False, only_from=plants),
            Port(self.outflow, params.system, True),
        ]
        self._law = StorageLaw(params.loss_rate, params.eff_chg, params.eff_dis)
        # What a fixed loss has taken no longer decays. This factor makes an hour's loss the same at any step.
        self._step_factor = (1 - self._law.retention(dt)) / (dt * params.loss_rate) if params.loss_rate else 1.0
        if params.soc_min > params.soc_max:
            loader.refuse("soc_min", f"accepted: at most soc_max, {params.soc_max:g}")
        if params.soc_init == OPT and loader.scope.rolling:
            loader.refuse("soc_init", f"strategy rh needs a given start; accepted: {SHARE.accepts}")
        if self.size.given and self.size.largest and not loader.scope.rolling:
            self._check_refilling(loader)

    def _check_refilling(self, loader: Loader[CarrierStorageParameters]) -> None:
        params = self.params
        least_loss = params.loss_fixed_rel + params.loss_fixed_abs / self.size.largest  # per size and hour
        if least_loss * self._step_factor > self._law.stored(self.rates[self.inflow]):
            cause = "the store could never make up for its fixed losses; accepted: at least"
            loader.refuse("crate_chg", f"{cause} {least_loss / params.eff_chg:.3g}")

    def _within_window(self, soc: float) -> float:
        return min(max(soc, self.params.soc_min), self.params.soc_max)

    def start(self) -> float | None:
        return None if isinstance(self.params.soc_init, str) else self._within_window(self.params.soc_init)

    def with_free_start(self) -> Self | None:
        if self.params.soc_init == OPT or not self.size.usable:
            return None
        block = copy.copy(self)
        block.params = self.params.model_copy(update={"soc_init": OPT})
        return block

    def build(self, net: Network, state: float | None) -> None:
        if not self.size.usable:
            self._omit(net)
            return
        params, bus = self.params, net.bus(self.params.system)
        outputs = {bus: self._flow(net, self.outflow)}
        if self._loses_if_built:
            outlet = net.junction((self.name, "outlet"))
            net.link(outlet, bus, outputs[bus])
            net.sink((self.name, "loss"), outlet, net.flow((self.name, "loss")))
            outputs = {outlet: net.flow()}
        net.storage(
            self.size,
            self._law,
            drain=0.0 if self._loses_if_built else params.loss_fixed_abs * self._step_factor,
            inputs={bus: self._flow(net, self.inflow)},
            outputs=outputs,
            initial_storage_level=state,
            min_storage_level=params.soc_min,
            max_storage_level=params.soc_max,
            fixed_losses_relative=params.loss_fixed_rel * self._step_factor,
        )
        self._limit_flows(net)
        if not self.scope.rolling:
            self._require_balance(net, state)

    def constrain(self, net: Network) -> None:
        if self._loses_if_built:
            loss = self.params.loss_fixed_abs * self._step_factor * self.params.eff_dis
            terms = [Term((self.name, "loss")), Term((self.name, BUILT), -loss)]
            net.require(f"{self.name} fixed loss", terms, lower=0, upper=0)

    def advance(self, state: float | None, kept: Dispatch) -> float | None:
        return self._within_window(float(kept.soc(self.size)[-1])) if kept.size(self.size) else state

    def stores_for_longer(self, hours: float) -> bool:
        """Tanks are cheap enough for that, unless they lose half their content in a month."""
        return self.size.usable and self._law.retention(HOURS_PER_MONTH) > 0.5

    def backup(self, dispatch: Dispatch) -> Backup:
        params, size = self.params, np.array([[dispatch.size(self.size)]])
        fixed_loss = (params.loss_fixed_rel * size + params.loss_fixed_abs * (size > 0)) * self._step_factor
        return Backup(
            params.system,
            self._law,
            level=dispatch[self.name, "level"][None, :-1],
            bottom=params.soc_min * size,
            top=params.soc_max * size,
            reserve=params.soc_min * size,
            most_in=size * self.rates[self.inflow],
            most_out=size * self.rates[self.outflow],
            drain=fixed_loss * dispatch.axis.dt,
        )

    def warn(self, dispatch: Dispatch) -> None:
        super().warn(dispatch)
        params = self.params
        if "soc_init" in params.cells and not isinstance(params.soc_init, str):
            warn_of_moved_start(self.name, params.soc_init, (params.soc_min, params.soc_max), dispatch.size(self.size))
