"""The AC and DC buses, and the converters between them.

ac --acdc--> dc
ac <--dcac-- dc
"""

from revoletion.blocks import sizing
from revoletion.blocks.abilities import Replayable
from revoletion.blocks.base import Idle, Link, Port, Role, loss_tie_break, warn_of_both_ways
from revoletion.blocks.loader import Loader
from revoletion.common.messages import Wording
from revoletion.common.time_axis import Array, Mask
from revoletion.economics.ledger import Account, Key, Ledger
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import EFFICIENCY, number_or_series
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network

CORE = "core"
_OTHER = {"ac": "dc", "dc": "ac"}
_ACDC, _DCAC = " from AC to DC", " from DC to AC"


class CoreParameters(sizing.CostParameters):
    size_acdc_existing: float = sizing.size_existing(_ACDC, "size_dcac_existing")
    size_dcac_existing: float = sizing.size_existing(_DCAC, "size_acdc_existing")
    invest_acdc: bool = sizing.invest(_ACDC, "invest_dcac")
    invest_dcac: bool = sizing.invest(_DCAC, "invest_acdc")
    size_acdc_max: float | None = sizing.size_max(_ACDC, "size_dcac_max")
    size_dcac_max: float | None = sizing.size_max(_DCAC, "size_acdc_max")
    size_acdc_min: float | None = sizing.size_min(_ACDC, "size_dcac_min")
    size_dcac_min: float | None = sizing.size_min(_DCAC, "size_acdc_min")
    capex_existing_acdc: bool = sizing.capex_existing(_ACDC, "capex_existing_dcac")
    capex_existing_dcac: bool = sizing.capex_existing(_DCAC, "capex_existing_acdc")
    eff_acdc: float = declare(EFFICIENCY, 1.0, "", f"Efficiency{_ACDC}", partner="eff_dcac")
    eff_dcac: float = declare(EFFICIENCY, 1.0, "", f"Efficiency{_DCAC}", partner="eff_acdc")
    opex_spec: float | str = declare(
        number_or_series(), 0.0, "currency/Wh", "The running cost of the energy that enters either converter"
    )


class SystemCore(Replayable):
    """The converters between the AC and the DC bus. Sizes are in W at their inputs. Every scenario has one, `core`.

    Each further hub may list its own.
    """

    parameters = CoreParameters
    role = Role.CONVERTER
    hue = "grey"
    params: CoreParameters

    def __init__(self, loader: Loader[CoreParameters]) -> None:
        super().__init__(loader)
        self._opex = loader.price("opex_spec")
        # All by the bus that the converter feeds.
        self.sizes = {"dc": sizing.load_size(loader, "acdc"), "ac": sizing.load_size(loader, "dcac")}
        self.efficiencies = {"dc": self.params.eff_acdc, "ac": self.params.eff_dcac}
        self.feeds = {"dc": (self.name, "acdc"), "ac": (self.name, "dcac")}
        self.assets = sizing.with_fixed_part(loader, *self.sizes.values())
        for bus, flow in self.feeds.items():
            efficiency = self.efficiencies[bus]
            self.ports += [Port(flow, _OTHER[bus], False), Port(flow, bus, True, efficiency)]
            self.links.append(Link(flow, self.bus(_OTHER[bus]), self.bus(bus), efficiency, self.sizes[bus]))

    def idle_keys(self) -> list[Idle]:
        to_dc = sizing.idle_direction_keys(self, self.sizes["dc"], "eff_acdc", "nothing is converted to DC")
        return to_dc + sizing.idle_direction_keys(self, self.sizes["ac"], "eff_dcac", "nothing is converted to AC")

    def declare(self, ledger: Ledger) -> None:
        for flow in self.feeds.values():
            ledger.rate(flow, Account.OPEX, self._opex)

    def build(self, net: Network, state: None) -> None:
        for bus, flow in self.feeds.items():
            if self.sizes[bus].usable:
                efficiency, target = self.efficiencies[bus], net.bus(bus)
                taken = net.sized_flow(flow, self.sizes[bus], eps=max(efficiency, loss_tie_break(efficiency)))
                net.converter(flow, {net.bus(_OTHER[bus]): taken}, {target: net.flow()}, {target: efficiency})
            else:
                net.omit(flow)
        sizing.tie_added_sizes(net, self.params, *self.sizes.values())

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        to_dc, to_ac = (dispatch[flow] for flow in self.feeds.values())
        given = to_dc * self.efficiencies["dc"] + to_ac * self.efficiencies["ac"]
        return {self.feeds["dc"]: to_dc, self.feeds["ac"]: to_ac, self.inflow: to_dc + to_ac, self.outflow: given}

    def remedy(self, bus: str, short_steps: Mask, dispatch: Dispatch) -> Wording | None:
        if bus in self.sizes and sizing.is_at_limit(
            dispatch[self.feeds[bus]], dispatch.size(self.sizes[bus]), short_steps
        ):
            return sizing.how_to_enlarge(self.sizes[bus])
        return None

    def warn(self, dispatch: Dispatch) -> None:
        to_dc, to_ac = (dispatch[flow] for flow in self.feeds.values())
        warn_of_both_ways(self.name, "converts both ways", to_dc, to_ac, dispatch)
