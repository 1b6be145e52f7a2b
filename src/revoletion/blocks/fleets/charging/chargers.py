"""A fleet's chargers: how many there are, what they cost, and who may use one when."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from revoletion.blocks.battery import OPT, BatteryState
from revoletion.blocks.fleets.charging.switched import share_chargers
from revoletion.blocks.fleets.charging.taper import expected_socs
from revoletion.blocks.fleets.fleet import one_piece
from revoletion.blocks.fleets.network.plugs import Switched
from revoletion.blocks.fleets.network.slot_rows import SlotRows
from revoletion.blocks.fleets.parameters import (
    OPTIMISED,
    PLUGGED,
    UNCOORDINATED,
    ElectricFleetParameters,
    is_managed_dynamically,
)
from revoletion.blocks.fleets.unit import Unit
from revoletion.blocks.loader import Loader
from revoletion.common.time_axis import Array
from revoletion.common.warnings import caveat
from revoletion.economics.ledger import Asset, Ledger
from revoletion.mobility.charging.plug_plan import Depot
from revoletion.mobility.charging.stays import Access
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network

_ROUNDING = 1e-6  # chargers
_TIE_BREAK = 1e-7  # currency/W: of counts that cost the same, the least


@dataclass(frozen=True)
class Chargers:
    params: ElectricFleetParameters
    units: tuple[str, ...]
    one: Asset
    one_each: list[Asset]
    own_count: int  # that the scenario has without a design; any further ones are new
    power: float  # W, of one
    count: int | None  # None while it is to be found
    socs: Array | None = None  # with a taper: about the SOC of each unit at each point, from an earlier solve

    @classmethod
    def load(
        cls,
        loader: Loader[ElectricFleetParameters],
        for_each_unit: Callable[[Asset], list[Asset]],
        units: tuple[str, ...],
        power: float,
    ) -> Self:
        params, typed = loader.params, loader.typed.chargers
        one = replace(one_piece(loader, "charger", is_needed=bool(units)), rating=(params.pwr_chg, params.pwr_dis))
        each = for_each_unit(one)
        own_count = 0 if typed == OPT else sum(bool(own.existing) for own in each) if typed is None else typed
        given = len(units) if params.chargers is None else None if params.chargers == OPT else int(params.chargers)
        return cls(params, units, one, each, own_count, power, given if units else given or 0)

    @property
    def are_shared(self) -> bool:
        return self.count is None or self.count < len(self.units)

    @property
    def assets(self) -> list[Asset]:
        one, fleet = self.one, self.one.key[0]
        if self.params.chargers is None:
            return self.one_each
        if self.count is not None:
            return [replace(one, existing=self.own_count).built_to(self.count if self.units else 0)]
        # The solver is better served by a size in W than by a count.
        price, most = one.offer.capex.times(1 / self.power), len(self.units) * self.power
        offer = replace(one.offer, capex=price, replacement=price)
        return [replace(one, key=(fleet, "pwr_chargers"), existing=0, offer=offer, invest=True, maximum=most)]

    def with_taper(self, units: Sequence[Unit], dispatch: Dispatch) -> Chargers | None:
        """Switched chargers for a further solve, in which the time for tapering is settled."""
        socs = expected_socs(units, dispatch) if self.socs is None else None
        return None if socs is None else replace(self, socs=socs)

    def around(self, dispatch: Dispatch) -> range:
        """The whole counts next to a sized one. Giving up a charger that costs nothing cannot pay."""
        if self.count is not None:
            return range(0)
        power = dispatch.size(self.assets[0])
        enough = self._enough_for(power)
        fewer = enough if self.one.offer.is_free else min(math.floor(power / self.power + _ROUNDING), enough)
        return range(fewer, enough + 1)

    def upward(self) -> range:
        """A plan and dynamic load management count on power that the site may not have. `uc` takes it anyway."""
        params = self.params
        is_planned = params.charger_sharing == PLUGGED and params.mode_scheduling != UNCOORDINATED
        is_estimated = params.data_source == "sessions" and params.mode_scheduling != OPTIMISED
        if params.chargers != OPT or self.count is None:
            return range(0)
        may_help = is_planned or is_estimated or is_managed_dynamically(params)
        return range(self.count, len(self.units) + 1) if may_help and self.are_shared else range(0)

    def _enough_for(self, power: float) -> int:
        return min(math.ceil(power / self.power - _ROUNDING), len(self.units))

    def plugged(self, units: Sequence[Unit], target: float, limit: float | None) -> tuple[Chargers, Access]:
        """The chargers, with their count found if it was not given, and the plan for them."""
        battery, access = units[0].battery, units[0].access
        depot = Depot(
            [unit.course(target) for unit in units],
            steps=battery.scope.axis.steps,
            changeover=self.params.changeover / 60 / access.dt,
            soc_init=battery.start().soc,
            balanced=self.params.balanced,
            leave_full=self.params.data_source == "sessions",
            at_full_power=math.inf if limit is None else limit / self.power,
        )
        count = depot.least_count() if self.count is None else self.count
        return replace(self, count=count), replace(access, plan=depot.plan(count)) if count < len(units) else access

    def warn_if_fewest(self, fleet: str) -> None:
        """Plugged chargers are counted before the solve, and so without a look at any price."""
        if self.params.chargers == OPT and self.params.charger_sharing == PLUGGED and self.are_shared:
            caveat(
                "fewest_chargers",
                "%s has the fewest plugged chargers that work, %d. More can charge at cheaper times, and may cost much "
                "less in all; try --vary %s.chargers=%d..%d",
                fleet,
                self.count,
                fleet,
                self.count,
                len(self.units),
            )

    def switched(self, ledger: Ledger) -> Switched:
        sized = ledger.assets[self.assets[0].key] if self.count is None else None
        if sized and sized.invest:
            return Switched(0, sized.key)
        return Switched(self._enough_for(sized.nominal) if sized else self.count or 0, None)

    def share(self, net: Network, units: Sequence[SlotRows], states: Sequence[BatteryState]) -> None:
        """The rows of switched chargers."""
        count, sized = self.switched(net.ledger)
        if sized:
            net.add_size(sized, _TIE_BREAK)
        share_chargers(net, units, states, count, sized, self.socs)


def chargers_in_use(units: Sequence[Unit], dispatch: Dispatch) -> Array:
    """In each step, how many chargers it takes on average to move the fleet's energy as fast as the units can."""
    in_use = np.zeros(dispatch.axis.steps)
    for unit in units:
        size, dt = unit.vehicle.size, dispatch.axis.dt
        if unit.charger.power_out:
            in_use += dispatch[unit.name, "out"] / (unit.charger.to_bus)
        if not unit.charger.power:
            continue
        at_full_power = dispatch[unit.name, "in"] / unit.charger.power
        if unit.charger.curve.is_flat or not size:
            in_use += at_full_power
            continue
        slots, law = unit.access.slots(unit.row, dispatch.span), unit.law
        used = np.zeros(len(in_use))
        np.maximum.at(used, slots.step, slots.used_before)
        soc = (dispatch[unit.name, "level"][:-1] * law.retention(dt) - law.drawn(used)) / size
        in_use += (
            unit.charger.curve.hours(soc, soc + at_full_power * dt * unit.vehicle.full_rate, unit.vehicle.full_rate)
            / dt
        )
    return in_use
