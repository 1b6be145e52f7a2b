"""What stationary batteries and stores of other carriers share.

bus --in--> storage --out--> bus
"""

import math
from typing import Any

from revoletion.blocks import sizing
from revoletion.blocks.abilities import Replayable, Stores
from revoletion.blocks.base import Role, loss_tie_break, warn_of_both_ways, warn_of_level_change
from revoletion.blocks.battery import require_end_level
from revoletion.blocks.loader import Loader
from revoletion.common.time_axis import Array
from revoletion.economics.ledger import Account, Key, Ledger
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import FLAG, NON_NEGATIVE, SHARE, number_or_series
from revoletion.model.devices import Devices, Store
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import Switching, Term
from revoletion.physics.storage import StorageLaw


class StorageParameters(sizing.SizeParameters):
    soc_min: float = declare(SHARE, 0.0, "", "The lowest state of charge that is allowed")
    opex_spec: float | str = declare(
        number_or_series(), 0.0, "currency/Wh", "A cost on the energy that it is charged with, such as wear"
    )
    co2_spec: float = declare(NON_NEGATIVE, 0.0, "kg/Wh", "Emissions of what it gives to the bus")
    force_asynchronous: bool = declare(FLAG, False, "", "Forbid charging and discharging in the same step")


class Storage(Stores, Replayable):
    role = Role.STORAGE
    size_unit = "Wh"
    params: StorageParameters
    _law: StorageLaw  # with its powers at the bus

    def __init__(self, loader: Loader[StorageParameters], rate_in: float, rate_out: float) -> None:
        """The rates are the most W that it takes from and gives to the bus, per Wh of size."""
        super().__init__(loader)
        self.size = sizing.load_size(loader)
        self.rates = {self.inflow: rate_in, self.outflow: rate_out}
        self._opex = loader.price("opex_spec")
        if self.params.force_asynchronous:
            sizing.require_maximum(loader, self.size, "force_asynchronous")

    def declare(self, ledger: Ledger) -> None:
        ledger.rate(self.inflow, Account.OPEX, self._opex)
        ledger.rate(self.outflow, Account.CO2, self.params.co2_spec)

    @property
    def _tie_break(self) -> float:
        """Per Wh given."""
        round_trip = self._law.eff_charge * self._law.eff_discharge
        return max(1.0, loss_tie_break(round_trip) / round_trip)

    def _omit(self, net: Network) -> None:
        net.omit(self.inflow, self.outflow, (self.name, "level"))

    def _switching(self, key: Key) -> Switching | None:
        return Switching(_status(key)) if self.params.force_asynchronous else None

    def _flow(self, net: Network, key: Key) -> Any:
        most = self.rates[key] * self.size.largest if self.rates[key] else 0.0
        switching = self._switching(key)
        # A size that is optimised limits the flow through a row, so a bound is needed only to switch it.
        upper = most if math.isfinite(most) and (switching or not self.size.invest) else None
        return net.flow(key, upper=upper, eps=self._tie_break if key == self.outflow else 0, switching=switching)

    def _limit_to_c_rate(self, net: Network, key: Key) -> None:
        net.require(f"{' '.join(key)} C-rate", [Term(key), Term(self.size.key, -self.rates[key])], upper=0)

    def _limit_flows(self, net: Network) -> None:
        for key in self.rates if self.size.invest else ():
            self._limit_to_c_rate(net, key)
        if self.params.force_asynchronous:
            net.require(f"{self.name} one way at a time", [Term(_status(key)) for key in self.rates], upper=1)

    def _require_balance(self, net: Network, start: float | None) -> None:
        remedy = "add supply" if start is None else f"lower {self.name}.soc_init or add supply"
        require_end_level(net, self.size, start, net.steps, remedy)

    def stores_for_longer(self, hours: float) -> bool:
        """If it cannot be emptied within that time."""
        return self.size.usable and 0 < self._law.drawn(self.rates[self.outflow], hours) < 1

    def levels(self, dispatch: Dispatch) -> dict[Key, Array]:
        return {(self.name, "soc"): dispatch.soc(self.size)[:-1]}

    def devices(self, dispatch: Dispatch) -> Devices:
        own, port = self.backup(dispatch), self.site_ports[0]
        assert own is not None
        firsts = (own.level, own.reserve, own.top, own.most_in, own.most_out, own.drain / dispatch.axis.dt)
        level, bottom, top, most_in, most_out, drain = (float(values[0, 0]) for values in firsts)
        limits = bottom, top, most_in, most_out, drain
        return Devices((Store(self.name, port.bus, own.law, level, *limits, port.res_only, port.only_from),))

    def warn(self, dispatch: Dispatch) -> None:
        warn_of_both_ways(self.name, "charges and discharges", dispatch[self.inflow], dispatch[self.outflow], dispatch)
        warn_of_level_change(
            self.name, [self.size], dispatch.energy(self.outflow), f"change {self.name}.soc_init", dispatch
        )


def _status(flow: Key) -> Key:
    return flow[0], f"{flow[1]} status"
