"""Under `rh`: the level that an optimised unit must leave with, as its trip may outlast the horizon."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from revoletion.blocks.battery import BatteryState
from revoletion.blocks.fleets.network.slot_rows import SlotRows
from revoletion.blocks.fleets.unit import Unit
from revoletion.common.messages import Wording, phrase
from revoletion.common.time_axis import Array
from revoletion.mobility.charging.course import Course
from revoletion.model.network import Network
from revoletion.model.rows import Need, Shortfall, Term, first_of, kilo


@dataclass(frozen=True)
class DepartureFloors:
    unit: Unit
    needed: Callable[[Array, Array], Array]  # the SOC to leave with, from the SOC that trips use and their hours
    key: str  # the parameter that would lower it

    def require(
        self, net: Network, state: BatteryState, rows: SlotRows | None, began: float | None, power_share: float
    ) -> None:
        """`began` is the SOC at the run's start, if the first trip may leave before the unit could reach its floor."""
        if rows and not self.unit.access.is_in_whole_steps:
            self._require_within_steps(net, state, rows)
        else:
            self._require_in_whole_steps(net, state, began, power_share)

    def _require_in_whole_steps(self, net: Network, state: BatteryState, began: float | None, share: float) -> None:
        """Each departure but one at the horizon's first point, whose level is given."""
        unit, log = self.unit, self.unit.log
        dsoc = self._dsoc[net.span.start + 1 : net.span.stop + 1]
        points = np.flatnonzero(dsoc > 0) + 1
        if not len(points):
            return
        stays = np.flatnonzero(np.append(log.atbase[unit.row, net.span.start :], True))
        hours = (stays[np.searchsorted(stays, points)] - points).astype(float) * net.dt
        floors = self.needed(dsoc[points - 1], hours)
        if began is not None and unit.vehicle.size and not self._dsoc[: net.span.start + 1].any():
            vehicle, waited = self._course.vehicle, self._course.trips.leaves[0] * net.dt
            reached = vehicle.charger.curve.after(began - vehicle.leak(waited), waited, vehicle.rate * share)
            floors[0] = min(floors[0], reached)
        floors = np.clip(floors, *unit.battery.window(state.health))
        self._require(net, "departure floor", points, [Term((unit.name, "level"), at=points)], floors, 0.0)

    def _require_within_steps(self, net: Network, state: BatteryState, rows: SlotRows) -> None:
        """Short stays may not do for a floor, or for the trip: so each is what the unit can reach and will need."""
        if state.soc is None or not self.unit.vehicle.size:
            return
        first, stop, course = net.span.start, net.span.stop, self._course
        as_now = replace(course.vehicle, battery=replace(course.vehicle.battery, soh_worst=state.health.soh))
        reachable = replace(course, vehicle=as_now).most(state.soc, first, stop)[0]
        most = np.array(reachable) - 2 * course.vehicle.leak(net.dt)  # the rows take it a whole step at a time
        own, leaves = course.within(first, stop), course.trips.leaves
        # A unit that shares a plugged charger may be unplugged long before it leaves.
        unplugged = np.append(-np.inf, rows.slots.end)
        last = np.searchsorted(unplugged, leaves[own], "right") - 1
        trips = np.flatnonzero(unplugged[last] > np.append(first, course.trips.returns[own])[:-1])
        if len(trips):
            at, waiting = last[trips] - 1, (leaves[own] - unplugged[last])[trips] * net.dt
            terms, used = rows.level(at, at_end=True)
            floors = np.minimum(self._needs[own][trips], most[trips]) / course.vehicle.law.retention(waiting)
            self._require(net, "departure floor", leaves[own][trips] - first, terms, floors, used)
        until = leaves[own.stop] if own.stop < len(leaves) else self._steps
        floor = min(course.least(stop, until, self._needs[own.stop])[0], most[-1])
        end = np.array([net.steps])
        self._require(net, "floor for later trips", end, [Term((self.unit.name, "level"), at=end)], floor, 0.0)

    @cached_property
    def _dsoc(self) -> Array:
        """By step. The log's is for the scenario's battery, and a design may have another."""
        unit, trips = self.unit, self.unit.access.trips[self.unit.row]
        if unit.size.nominal == unit.params.size_existing or not unit.vehicle.size:
            return unit.log.dsoc[unit.row]
        leaves = np.clip(trips.leaves, 0, self._steps).astype(np.int64)
        return np.asarray(
            np.bincount(leaves, unit.law.drawn(trips.energies) / unit.vehicle.size, self._steps + 1)[:-1], float
        )

    @property
    def _steps(self) -> int:
        return self.unit.log.atbase.shape[1]

    @cached_property
    def _course(self) -> Course:
        return self.unit.course()

    @cached_property
    def by_trip(self) -> Array:
        trips, unit = self._course.trips, self.unit
        dsoc = unit.law.drawn(trips.energies) / self.unit.vehicle.size
        return self.needed(dsoc, (trips.returns - trips.leaves) * self._course.dt) * (dsoc > 0)

    @cached_property
    def _needs(self) -> Array:
        """The SOC at each departure with which all later ones can be met too, and a last one for the end."""
        course = self._course
        needs, own = np.full(len(course.trips.leaves) + 1, course.vehicle.low), course.within(0, self._steps)
        needs[own] = course.least(0, self._steps, course.vehicle.low, self.by_trip)[1][:-1]
        return needs

    def _require(
        self, net: Network, name: str, times: np.ndarray, level: list[Term], soc: Array | float, used: Array | float
    ) -> None:
        unit = self.unit

        def explain(missing: Array) -> Wording:
            first, fleet = first_of(missing), unit.fleet
            when = "when it leaves" if name == "departure floor" else "for later trips"
            chargers = f"{fleet}.chargers, " if unit.shares_chargers else ""
            lacks = f"{unit.name} lacks {kilo(missing[first])} kWh of the level that strategy rh requires {when}"
            remedy = phrase(
                "raise `%s.pwr_chg`, %sthe supply or len_ph, or lower %s.%s", fleet, chargers, fleet, self.key
            )
            return phrase("%s at %s; %s", lacks, unit.label(net.span.start + times[first]), remedy)

        shortfall = Shortfall((unit.name, name), Need.LEVEL, explain)
        net.require(f"{unit.name} {name}", [*level, Term(unit.size.key, -soc)], lower=used, shortfall=shortfall)
