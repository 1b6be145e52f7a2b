"""A cable or a pipe between two hubs.

bus of `from` --forward--eff--> bus of `to`
bus of `from` <--eff--back----- bus of `to`
"""

from revoletion.blocks import sizing
from revoletion.blocks.abilities import Replayable
from revoletion.blocks.base import Link, Port, Role, loss_tie_break, warn_of_both_ways
from revoletion.blocks.loader import Loader
from revoletion.blocks.placement import HUB
from revoletion.common.messages import Wording
from revoletion.common.time_axis import Array, Mask
from revoletion.economics.ledger import Account, Key, Ledger
from revoletion.inputs.parameters.declarations import REQUIRED, declare
from revoletion.inputs.parameters.kinds import CARRIER, EFFICIENCY, number_or_series
from revoletion.model.buses import FIRST_HUB, bus_name
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import Term


class LineParameters(sizing.SizeParameters):
    from_hub: str = declare(HUB, REQUIRED, "", "The hub at one end", also=("from",))
    to_hub: str = declare(HUB, REQUIRED, "", "The hub at the other end", also=("to",))
    system: str = declare(CARRIER, "ac", "", "The carrier that it transports")
    eff: float = declare(EFFICIENCY, 1.0, "", "Share of what is sent that arrives")
    opex_spec: float | str = declare(number_or_series(), 0.0, "currency/Wh", "Cost of what is sent, either way")


class Line(Replayable):
    """A cable or a pipe between two hubs. Its size in W holds for both ways, at the sending end."""

    parameters = LineParameters
    role = Role.CONVERTER
    hue = "grey"
    params: LineParameters

    def __init__(self, loader: Loader[LineParameters]) -> None:
        super().__init__(loader)
        params = self.params
        self.hub = FIRST_HUB  # it names its buses in full
        self.size = sizing.load_size(loader)
        self.assets = sizing.with_fixed_part(loader, self.size)
        self._opex = loader.price("opex_spec")
        one, other = (bus_name(params.system, loader.hub_key(hub)) for hub in (params.from_hub, params.to_hub))
        if one == other:
            loader.refuse("to_hub", "both ends are in one hub; accepted: another hub")
        for way, source, target in (("forward", one, other), ("back", other, one)):
            flow = (self.name, way)
            self.links.append(Link(flow, source, target, params.eff, self.size))
            self.ports += [Port(flow, source, False), Port(flow, target, True, params.eff)]

    def declare(self, ledger: Ledger) -> None:
        for link in self.links:
            ledger.rate(link.flow, Account.OPEX, self._opex)

    def build(self, net: Network, state: None) -> None:
        forward, back = self.links
        if not self.size.usable:
            net.omit(forward.flow, back.flow)
            return
        eps = max(1, loss_tie_break(self.params.eff))
        sent = net.sized_flow(forward.flow, self.size, eps=eps), net.flow(back.flow, eps=eps)
        for link, flow in zip(self.links, sent, strict=True):
            target = net.bus(link.target)
            net.converter(link.flow, {net.bus(link.source): flow}, {target: net.flow()}, {target: link.efficiency})
        net.require(f"{self.name} back within its size", [Term(back.flow), Term(self.size.key, -1)], upper=0)

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        forward, back = (dispatch[link.flow] for link in self.links)
        sent = forward + back
        return super().flows(dispatch) | {self.inflow: sent, self.outflow: sent * self.params.eff}

    def remedy(self, bus: str, short_steps: Mask, dispatch: Dispatch) -> Wording | None:
        for link in (link for link in self.links if link.target == bus):
            if sizing.is_at_limit(dispatch[link.flow], dispatch.size(self.size), short_steps):
                return sizing.how_to_enlarge(self.size)
        return None

    def warn(self, dispatch: Dispatch) -> None:
        forward, back = (dispatch[link.flow] for link in self.links)
        warn_of_both_ways(self.name, "sends both ways", forward, back, dispatch)
