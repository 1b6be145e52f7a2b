"""One vehicle or mobile battery.

fleet --in--eff_chg--.                          .--eff_dis--out--> fleet
ext_ac --eff_chg_ac--+--bat_in--> battery --bat_out--+
ext_dc --------------'                          '--> consumption
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from revoletion.rows import Need, Shortfall, Term, kilo

if TYPE_CHECKING:
    from revoletion.blocks.battery import Battery, Charge
    from revoletion.dispatch import Dispatch
    from revoletion.fleetlog import FleetLog
    from revoletion.ledger import Asset, Key
    from revoletion.mobility.rules import Schedule
    from revoletion.network import Network
    from revoletion.timegrid import Array, Indices


@dataclass(frozen=True)
class UnitDesign:
    """What all units of a fleet have in common. External chargers go by their flow, `ext_ac` or `ext_dc`."""

    fleet: str
    battery: Battery
    pwr_chg: float
    pwr_dis: float
    pwr_ext: Mapping[str, float]
    eff_chg: float
    eff_dis: float
    eff_ext: Mapping[str, float]
    eff_storage: float
    soc_min: float

    @property
    def into_battery(self) -> dict[str, float]:
        """The share of each charging flow that reaches the battery."""
        return {"in": self.eff_chg, **self.eff_ext}


@dataclass(frozen=True)
class Unit:
    design: UnitDesign
    size: Asset
    log: FleetLog
    row: int  # in the log

    @property
    def name(self) -> str:
        return self.size.key[0]

    def build(self, net: Network, fleet: Any, charge: Charge, schedule: Schedule | None) -> None:
        design, at_base = self.design, self.log.atbase[self.row, net.span]
        inputs, eff_input = self._charging(net, fleet, schedule)
        # solph's storage needs an output even where the unit never feeds anything.
        feeding = net.flow(
            (self.name, "out"), upper=design.pwr_dis * design.eff_dis * at_base, eps=1 + 1 / design.eff_dis
        )
        design.battery.build(
            net,
            self.size,
            charge,
            inputs=inputs,
            outputs={fleet: feeding},
            inflow_conversion_factor=eff_input * design.eff_storage,
            outflow_conversion_factor=design.eff_dis * design.eff_storage,
            drain=self.log.consumption[self.row, net.span] / design.eff_storage,
        )
        if design.pwr_dis and design.soc_min > design.battery.window(charge.health)[0] and self.size.usable:
            self._feed_only_above_soc_min(net, charge)

    def _charging(self, net: Network, fleet: Any, schedule: Schedule | None) -> tuple[dict, float]:
        """The storage's one input, and the share of it that reaches the battery."""
        design, log = self.design, self.log
        plugs = {"in": log.atbase, "ext_ac": log.atac, "ext_dc": log.atdc}
        flows = {}
        for way, power in {"in": design.pwr_chg, **design.pwr_ext}.items():
            most = power * plugs[way][self.row, net.span]
            if way == "in" or most.any():
                key = (self.name, way)
                flows[way] = net.flow(key, fix=schedule.power[way][self.row]) if schedule else net.flow(key, upper=most)
        lack = Shortfall((self.name, "lack"), Need.TRIP, partial(self._explain_trips, net, bool(schedule)))
        if len(flows) == 1 and not net.relaxes(lack):
            return {fleet: flows["in"]}, design.eff_chg
        terminals = net.junction((self.name, "terminals"))
        for way, flow in flows.items():
            supply = fleet if way == "in" else net.junction((self.name, f"{way}_plug"))
            if way != "in":
                net.source((self.name, way), supply, net.flow())
            factors: dict = {terminals: design.into_battery[way]}
            net.converter((self.name, f"{way}_charger"), {supply: flow}, {terminals: net.flow()}, factors)
        if net.relaxes(lack):
            net.source(lack.key, terminals, net.shortfall_flow(lack, reluctance=1.0 + log.atbase[self.row, net.span]))
        return {terminals: net.flow()}, 1.0

    def _feed_only_above_soc_min(self, net: Network, charge: Charge) -> None:
        """A plain floor while the unit cannot be below it. Once it may be, each step is a yes-or-no choice."""
        design, level, size = self.design, (self.name, "level"), self.size
        has_driven = np.logical_or.accumulate(self.log.consumption[self.row, net.span] > 0)
        may_be_below = has_driven | (charge.soc < design.soc_min - 1e-9)
        above = np.flatnonzero(~may_be_below)
        if len(above):
            untouched = charge.soc * (1 - design.battery.loss_rate) ** ((above + 1) * net.dt)
            terms = [Term(level, at=above + 1), Term(size.key, -np.minimum(design.soc_min, untouched))]
            net.require(f"{self.name} soc_min", terms, lower=0)
        open_steps = np.flatnonzero(may_be_below & self.log.atbase[self.row, net.span])
        if len(open_steps):
            may_feed, each = (self.name, "may feed"), np.arange(len(open_steps))
            gap = (design.soc_min - design.battery.window(charge.health)[0]) * size.largest
            net.variable(may_feed, len(open_steps), binary=True)
            feeding = [Term((self.name, "out"), at=open_steps), Term(may_feed, -design.pwr_dis * design.eff_dis, each)]
            holding = [Term(level, at=open_steps + 1), Term(size.key, -design.soc_min), Term(may_feed, -gap, each)]
            net.require(f"{self.name} feeds only if allowed", feeding, upper=0)
            net.require(f"{self.name} soc_min if it feeds", holding, lower=-gap)

    def require_departure_levels(self, net: Network, charge: Charge, needed: Callable[[Array], Array]) -> None:
        """Each departure but one at the horizon's first point, whose level is given."""
        dsoc = self.log.dsoc[self.row, net.span.start + 1 : net.span.stop + 1]
        points = np.flatnonzero(dsoc > 0) + 1
        if len(points):
            floors = np.clip(needed(dsoc[points - 1]), *self.design.battery.window(charge.health))
            lack = Shortfall((self.name, "floor"), Need.LEVEL, partial(self._explain_floors, net, points))
            terms = [Term((self.name, "level"), at=points), Term(self.size.key, -floors)]
            net.require(f"{self.name} departure floor", terms, lower=0, shortfall=lack)

    def _explain_trips(self, net: Network, ruled: bool, lack: Array) -> str:
        away = ~self.log.atbase[self.row]
        first = net.span.start + int(np.argmax(lack > 0.1))
        energy = np.zeros(len(away))
        energy[net.span] = lack * net.dt * self.design.eff_storage
        fleet = self.design.fleet
        if not away[first]:
            return (
                f"{self.name} lacks {kilo(energy.sum())} kWh to stay in its SOC window at base, first at "
                f"{net.grid.label(first - net.span.start)}; raise {fleet}.pwr_chg or {fleet}.soc_init"
            )
        trip = np.cumsum(np.diff(away, prepend=False))
        this = trip == trip[first]
        later = len(np.unique(trip[(energy > 0.1 * net.dt) & ~this & away]))
        others = f" (and {kilo(energy[~this].sum())} kWh for {later} later trip{'s' * (later > 1)})" if later else ""
        ways = [f"{fleet}.size_max" if self.size.invest else f"{fleet}.size_existing", f"{fleet}.pwr_chg"]
        ways += ["its SOC targets", f"the power that the rule may give {fleet}"] if ruled else [f"any limit on {fleet}"]
        return (
            f"{self.name} lacks {kilo(energy[this].sum())} kWh for the trip that leaves at "
            f"{net.grid.label(int(np.argmax(this)) - net.span.start)}{' under its charging rule' * ruled}{others}; "
            f"raise {', '.join(ways[:-1])} or {ways[-1]}{', or len_ph' * (net.span.start > 0 and not ruled)}"
        )

    def _explain_floors(self, net: Network, points: Indices, lack: Array) -> str:
        first, fleet = int(np.argmax(lack > 0.1)), self.design.fleet
        return (
            f"{self.name} lacks {kilo(lack[first])} kWh of the level that strategy rh requires when it leaves at "
            f"{net.grid.label(points[first])}; raise {fleet}.pwr_chg, the supply or len_ph, or lower "
            f"{fleet}.{'dsoc_buffer' if hasattr(self.design.battery.params, 'dsoc_buffer') else 'soc_target'}"
        )

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        flows = {way: dispatch[self.name, way] for way in ("in", "out", "ext_ac", "ext_dc")}
        flows["bat_in"] = np.sum([flows[way] * share for way, share in self.design.into_battery.items()], axis=0)
        flows["bat_out"] = flows["out"] / self.design.eff_dis + self.log.consumption[self.row, dispatch.span]
        return {(self.name, way): flow for way, flow in flows.items()}
