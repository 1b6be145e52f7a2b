"""The power on each bus at one moment, and what cores and lines can bring from the others."""

from revoletion.replay.inventory import Inventory


class Wiring:
    def __init__(self, inventory: Inventory) -> None:
        buses = inventory.buses
        self.balance = [0.0] * len(buses)  # W that devices give to each bus, less what they take
        ways = {
            (buses[path.source], buses[path.target]): (path.size, path.efficiency, inventory.flows[flow])
            for flow, path in inventory.passages
        }
        pairs, shut = {pair for one, other in ways for pair in ((one, other), (other, one))}, (0.0, 1.0, -1)
        # For each bus: its neighbours, each with the way in from there and the way out to there.
        self._edges = [
            [
                (other, *ways.get((other, bus), shut), *ways.get((bus, other), shut))
                for one, other in sorted(pairs)
                if one == bus
            ]
            for bus in buses.values()
        ]
        self._roots = [buses[bus] for bus in dict.fromkeys(inventory.island.values()) if self._edges[buses[bus]]]

    def spare(self, bus: int, besides: int = -1) -> float:
        """W left on a bus once the others' surplus is brought over, and their shortfall is covered."""
        power = self.balance[bus]
        for other, size_in, eff_in, _, size_out, eff_out, _ in self._edges[bus]:
            if other != besides:
                beyond = self.spare(other, bus)
                if beyond > 0:
                    power += (beyond if beyond < size_in else size_in) * eff_in
                elif beyond:
                    power -= min(-beyond / eff_out, size_out)
        return power

    def settle(self, flows: list[float]) -> None:
        """Enter the flows of the passages, once all buses are in balance."""
        for root in self._roots:
            self._settle(root, -1, flows)

    def _settle(self, bus: int, besides: int, flows: list[float]) -> float:
        power = self.balance[bus]
        for other, size_in, eff_in, flow_in, size_out, eff_out, flow_out in self._edges[bus]:
            if other != besides:
                beyond = self._settle(other, bus, flows)
                if beyond > 0 and size_in:
                    flows[flow_in] = min(beyond, size_in)
                    power += beyond * eff_in
                elif beyond < 0 and size_out:
                    flows[flow_out] = min(-beyond / eff_out, size_out)
                    power += beyond / eff_out
        return power
