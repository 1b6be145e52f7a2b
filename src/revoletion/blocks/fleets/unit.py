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

from revoletion.blocks.fleets.parameters import UNCOORDINATED, ElectricFleetParameters, is_managed_dynamically
from revoletion.model.rows import NOISE, Need, Shortfall, Term, first_of, kilo

if TYPE_CHECKING:
    from revoletion.blocks.battery import Battery, BatteryState
    from revoletion.common.time_axis import Array, Indices, Mask
    from revoletion.economics.ledger import Asset, Key
    from revoletion.inputs.fleets.log import FleetLog
    from revoletion.mobility.charging.rules import Schedule
    from revoletion.model.dispatch import Dispatch
    from revoletion.model.network import Network


@dataclass(frozen=True)
class UnitDesign:
    """What all units of a fleet have in common. External chargers go by their flow, `ext_ac` or `ext_dc`."""

    fleet: str
    params: ElectricFleetParameters
    battery: Battery
    pwr_chg: float
    pwr_dis: float
    pwr_ext: Mapping[str, float]
    eff_chg: float
    eff_dis: float
    eff_ext: Mapping[str, float]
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

    def build(self, net: Network, fleet: Any, state: BatteryState, schedule: Schedule | None) -> None:
        design, at_base = self.design, self.log.atbase[self.row, net.span].astype(float)
        law = design.battery.law
        inputs, eff_input = self._charging(net, fleet, state, schedule)
        # solph's storage needs an output even where the unit never feeds anything.
        feeding = net.flow(
            (self.name, "out"), upper=design.pwr_dis * design.eff_dis * at_base, eps=1 + 1 / design.eff_dis
        )
        design.battery.build(
            net,
            self.size,
            law.through(eff_input, design.eff_dis),
            state,
            # A rule may give a waiting unit nothing, so that self-discharge takes it below its window.
            lowest_soc=schedule.level[self.row] / self.size.existing if schedule and self.size.usable else 1.0,
            inputs=inputs,
            outputs={fleet: feeding},
            drain=law.drawn(self.log.consumption[self.row, net.span]),
        )

    def charging_limits(self, span: slice) -> dict[str, Array]:
        """The most W in each step, by flow."""
        plugs = {"in": self.log.atbase, "ext_ac": self.log.atac, "ext_dc": self.log.atdc}
        powers = {"in": self.design.pwr_chg, **self.design.pwr_ext}
        return {way: power * plugs[way][self.row, span].astype(float) for way, power in powers.items()}

    def _charging(self, net: Network, fleet: Any, state: BatteryState, schedule: Schedule | None) -> tuple[dict, float]:
        """The storage's one input, and the share of it that reaches the battery."""
        design, log = self.design, self.log
        flows = {}
        for way, most in self.charging_limits(net.span).items():
            if way == "in" or most.any():
                key = (self.name, way)
                flows[way] = net.flow(key, fix=schedule.power[way][self.row]) if schedule else net.flow(key, upper=most)
            else:
                net.omit((self.name, way))
        shortfall = Shortfall((self.name, "trips"), Need.TRIP, partial(self._explain_trips, net, state, bool(schedule)))
        if len(flows) == 1 and not net.relaxes(shortfall):
            return {fleet: flows["in"]}, design.eff_chg
        terminals = net.junction((self.name, "terminals"))
        for way, flow in flows.items():
            supply = fleet if way == "in" else net.junction((self.name, f"{way}_plug"))
            if way != "in":
                net.source((self.name, way), supply, net.flow())
            factors: dict = {terminals: design.into_battery[way]}
            net.converter((self.name, f"{way}_charger"), {supply: flow}, {terminals: net.flow()}, factors)
        if net.relaxes(shortfall):
            cost_factor = np.where(log.atbase[self.row, net.span], 2.0, 1.0)
            net.source(shortfall.key, terminals, net.shortfall_flow(shortfall, cost_factor))
        return {terminals: net.flow()}, 1.0

    def require_departure_levels(
        self, net: Network, state: BatteryState, needed: Callable[[Array, Array], Array]
    ) -> None:
        """Each departure but one at the horizon's first point, whose level is given."""
        dsoc = self.log.dsoc[self.row, net.span.start + 1 : net.span.stop + 1]
        points = np.flatnonzero(dsoc > 0) + 1
        if len(points):
            stays = np.flatnonzero(np.append(self.log.atbase[self.row, net.span.start :], True))
            hours = (stays[np.searchsorted(stays, points)] - points).astype(float) * net.dt
            floors = np.clip(needed(dsoc[points - 1], hours), *self.design.battery.window(state.health))
            shortfall = Shortfall((self.name, "floor"), Need.LEVEL, partial(self._explain_floors, net, points))
            terms = [Term((self.name, "level"), at=points), Term(self.size.key, -floors)]
            net.require(f"{self.name} departure floor", terms, lower=0, shortfall=shortfall)

    def _explain_trips(self, net: Network, state: BatteryState, ruled: bool, missing: Array) -> str:
        away, fleet = ~self.log.atbase[self.row], self.design.fleet
        first = net.span.start + first_of(missing)
        energy = np.zeros(len(away))
        energy[net.span] = self.design.battery.law.stored(np.where(missing > NOISE, missing, 0), net.dt)
        if not away[first]:
            return (
                f"{self.name} lacks {kilo(energy.sum())} kWh to stay in its SOC window at base, first at "
                f"{net.axis.label(first - net.span.start)}; raise {fleet}.pwr_chg or {fleet}.soc_init"
            )
        trip = np.cumsum(np.diff(away, prepend=False))
        this = trip == trip[first]
        later = len(np.unique(trip[(energy > 0) & ~this & away]))
        others = f" (and {kilo(energy[~this].sum())} kWh for {later} later trip{'s' * (later > 1)})" if later else ""
        *ways, last = self._ways_to_serve(this, bool(trip[first] == 1), state, ruled)
        return (
            f"{self.name} lacks {kilo(energy[this].sum())} kWh for the trip that leaves at "
            f"{net.axis.label(int(np.argmax(this)) - net.span.start)}{' under its charging rule' * ruled}{others}; "
            f"raise {', '.join(ways)}{' or ' * bool(ways)}{last}"
        )

    def _ways_to_serve(self, trip: Mask, is_first: bool, state: BatteryState, ruled: bool) -> list[str]:
        """What may be too low for a trip."""
        design, log, battery = self.design, self.log, self.design.battery
        params = design.params
        plugs = {"ext_ac": log.atac, "ext_dc": log.atdc}
        keys = [f"pwr_{way}" for way, plug in plugs.items() if plug[self.row, trip].any()]
        low, high = battery.window(state.health)
        needed = battery.law.drawn(log.consumption[self.row, trip].sum(), battery.scope.axis.dt)
        if needed > (high - low) * self.size.largest:
            return [f"{design.fleet}.{key}" for key in ("size_max" if self.size.invest else "size_existing", *keys)]
        keys += ["pwr_chg"] + ["soc_init"] * (is_first and params.soc_init < high)
        keys += ["power_lim_static"] * (params.power_lim_static is not None and params.mode_scheduling != UNCOORDINATED)
        ways = [f"{design.fleet}.{key}" for key in keys]
        if ruled:
            return [*ways, "its SOC targets"] + ["the supply"] * is_managed_dynamically(params)
        return ways + ["scenario.len_ph"] * battery.scope.rolling

    def _explain_floors(self, net: Network, points: Indices, missing: Array) -> str:
        first, fleet = first_of(missing), self.design.fleet
        return (
            f"{self.name} lacks {kilo(missing[first])} kWh of the level that strategy rh requires when it leaves at "
            f"{net.axis.label(points[first])}; raise {fleet}.pwr_chg, the supply or len_ph, or lower "
            f"{fleet}.{'dsoc_buffer' if hasattr(self.design.battery.params, 'dsoc_buffer') else 'soc_target'}"
        )

    def flows(self, dispatch: Dispatch) -> dict[Key, Array]:
        flows = {way: dispatch[self.name, way] for way in ("in", "out", "ext_ac", "ext_dc")}
        flows["bat_in"] = np.sum([flows[way] * share for way, share in self.design.into_battery.items()], axis=0)
        flows["bat_out"] = flows["out"] / self.design.eff_dis + self.log.consumption[self.row, dispatch.span]
        return {(self.name, way): flow for way, flow in flows.items()}
