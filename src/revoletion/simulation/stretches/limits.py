"""Which steps get rows for their stretches. With all of them, a large fleet's problem would be several times as large.

A step gets none if no limit could be reached in it. Of the others, those with the fewest units get rows at once, as
they cost little and bind most often. The rest are checked after the solve, and get rows in a further one if they fail.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from revoletion.blocks.fleets.network.plugs import Plugs
from revoletion.blocks.fleets.network.slot_flows import SlotFlows
from revoletion.common.time_axis import Array, Mask
from revoletion.economics.ledger import Key
from revoletion.model.ceilings import Ceiling
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import NOISE
from revoletion.model.scope import SITE
from revoletion.physics.coupling import Coupling, Path
from revoletion.simulation.site import Site
from revoletion.simulation.stretches.rows import StretchRows, links_of
from revoletion.simulation.stretches.site_power import Pace, SitePower
from revoletion.simulation.stretches.stretches import Presence, Stretches

_OVERLOADED = (SITE, "overloaded")
_FEW_VARIABLES = 20_000  # that are added at once
_SMALL_SHARE = 0.2  # of units x steps, likewise
_MOST_ROUNDS = 3  # after which all steps get rows
_TIE_BREAK = 0.25  # on charging in a part of an unwatched step, so that it is used only where it pays

Values = Mapping[Key, Array]
Powers = dict[Plugs, dict[str, Array]]  # by fleet and way, the W in each stretch


def quarters(dt: float) -> Array:
    """The edges of a step's quarter hours, as shares of it. They are longer if that comes out uneven."""
    return np.linspace(0, 1, max(int(dt * 4 + 1e-9), 1) + 1)


def quarter_key(fleet: str, quarter: int) -> Key:
    """The W by which a ruled fleet's draw in that quarter hour of each step is above its mean."""
    return fleet, f"above the mean in quarter {quarter}"


def hold_within_steps(net: Network, site: Site, fleets: Sequence[Plugs]) -> "StretchLimits | None":
    exact = [fleet for fleet in fleets if fleet.is_exact]
    if not (exact and len(stretches := Stretches.of(exact, net.span))):
        return None
    return StretchLimits(net, site, exact, stretches)


def watching_overloads(sites: Sequence[Site], dispatches: Sequence[Dispatch], rounds: int) -> list[Site] | None:
    """The sites to solve next, if any dispatch may pass a limit."""
    overloaded = [np.flatnonzero(own.series.get(_OVERLOADED, ())).tolist() for own in dispatches]
    if not any(overloaded):
        return None
    return [
        replace(site, watched=site.watched.union(steps if rounds < _MOST_ROUNDS else range(site.scope.steps)))
        for site, steps in zip(sites, overloaded, strict=True)
    ]


class StretchLimits:
    def __init__(self, net: Network, site: Site, fleets: Sequence[Plugs], stretches: Stretches) -> None:
        self._net, self._fleets, self._stretches = net, fleets, stretches
        self._site = SitePower(net, site.blocks, {fleet.name for fleet in fleets})
        flows = {
            fleet: [SlotFlows(unit, fleet.access.slots(row, net.span)) for row, unit in enumerate(fleet.units)]
            for fleet in fleets
            if not fleet.draw
        }
        self._present = {fleet: [Presence(unit, stretches, net.dt) for unit in own] for fleet, own in flows.items()}
        counts = {fleet: np.sum([unit.total(1.0) for unit in own], axis=0) for fleet, own in self._present.items()}
        may_bind = self._by_step(self._passes(self._most(counts), None))
        watched = may_bind.copy()
        # A horizon of `rh` and a typical period are short, and not solved again.
        if counts and not (site.scope.rolling or net.is_excerpt):
            variables = np.bincount(stretches.step, np.sum(list(counts.values()), axis=0), net.steps) * may_bind
            order = np.argsort(variables, kind="stable")
            affordable = max(_FEW_VARIABLES, _SMALL_SHARE * sum(len(own.units) for own in counts) * net.steps)
            watched[order[np.cumsum(variables[order]) > affordable]] = False
            watched |= may_bind & np.isin(np.arange(net.span.start, net.span.stop), list(site.watched))
        self._unwatched = may_bind & ~watched
        if watched.any():
            StretchRows(net, site.blocks, stretches.within(watched)).add(self._site, fleets, flows)
        for fleet in counts if self._unwatched.any() else ():
            for unit, share in zip(fleet.units, fleet.access.share[:, net.span], strict=True):
                for way in fleet.powers:
                    net.disfavour((unit, way), _TIE_BREAK * (self._unwatched & (share < 1)))

    def readings(self, values: Values) -> dict[Key, Array]:
        """What a solution shows, by step."""
        found: dict[Key, Array] = {}
        edges, span = quarters(self._net.dt), self._net.span
        if self._unwatched.any():
            found[_OVERLOADED] = (self._unwatched & self._by_step(self._passes(self._even(values), values))).astype(
                float
            )
        for fleet in self._fleets:
            if fleet.draw:
                means = np.diff(fleet.draw.until(np.add.outer(edges, np.arange(span.start, span.stop))), axis=0)
                above = (means - means.mean(axis=0)) / edges[1]
                found |= {quarter_key(fleet.name, quarter): own for quarter, own in enumerate(above)}
        return found

    def _by_step(self, stretches: Mask) -> Mask:
        return np.bincount(self._stretches.step, stretches, self._net.steps) > 0

    def _ruled(self) -> Powers:
        return {fleet: {"in": fleet.draw.at(self._stretches.start)} for fleet in self._fleets if fleet.draw}

    def _most(self, present: Mapping[Plugs, Array]) -> Powers:
        powers = self._ruled()
        for fleet, units in present.items():
            at_once = np.minimum(units, fleet.switched.number) if fleet.switched and not fleet.switched.sized else units
            powers[fleet] = {way: at_once * most for way, most in fleet.powers.items()}
        return powers

    def _even(self, values: Values) -> Powers:
        """If each unit spreads its energy evenly over each slot."""

        def power(unit: Presence, way: str) -> Array:
            mean = sum(term.factor * values[term.key][term.at] for term in unit.flows.flow(way, unit.slots))
            return unit.total(mean / unit.flows.slots.length[unit.slots])

        return self._ruled() | {
            fleet: {way: np.sum([power(unit, way) for unit in units], axis=0) for way in fleet.powers}
            for fleet, units in self._present.items()
        }

    def _passes(self, powers: Powers, values: Values | None) -> Mask:
        """The stretches in which a limit may be passed. Without a solution, all else is taken at its worst."""
        net, step = self._net, self._stretches.step
        passes, none = np.zeros(len(step), bool), np.zeros(len(step))
        spare: dict[str, Array] = defaultdict(none.copy)  # by bus: supply beyond the use
        room: dict[str, Array] = defaultdict(none.copy)  # and use beyond what vehicles give

        def size(key: Key, *, at_most: bool = False) -> float:
            asset = net.ledger.assets[key]
            return values[key][0] if values else asset.bound if at_most else asset.existing

        def ceiling(ceilings: Sequence[Ceiling], size: Callable[[Key], float] = size) -> Array:
            return np.min([none + np.inf, *(most[step] * (size(key) if key else 1) for most, key in ceilings)], axis=0)

        for link, fleets in links_of(self._fleets).items():
            taken, given = (sum((powers[fleet].get(way, none) for fleet in fleets), none) for way in ("in", "out"))
            if values:
                taken, given = taken - given, given - taken
            passes |= (taken > link.most_in + NOISE) | (given > link.most_out + NOISE)
            spare[fleets[0].bus] -= np.minimum(taken, link.most_in)
            room[fleets[0].bus] -= np.minimum(given, link.most_out)
        for fleet in self._present if values else ():
            if switched := fleet.switched:
                time = (
                    sum((powers[fleet][way] / most for way, most in fleet.powers.items()), none) * fleet.charger.rated
                )
                passes |= (
                    time > (size(switched.sized) if switched.sized else switched.number * fleet.charger.rated) + NOISE
                )
        for outlet in self._site.outlets:
            port = outlet.port
            mean = values[port.flow][step] if values else none
            if outlet.pace is Pace.FIRM:
                (spare if port.supplies else room)[port.bus] += port.at_bus * ceiling(outlet.ceilings)
            elif port.supplies:
                spare[port.bus] += port.at_bus * mean
            else:
                most = mean if values else ceiling(outlet.ceilings, lambda key: size(key, at_most=True))
                spare[port.bus] -= port.at_bus * most
                room[port.bus] += port.at_bus * mean
        paths = [Path(way.source, way.target, ceiling(own).min(), way.efficiency) for way, own in self._site.links]
        backward = [Path(path.target, path.source, path.size, 1.0) for path in paths]
        for balances, coupling in ((spare, Coupling(paths)), (room, Coupling(backward))):
            for bus in list(balances):
                passes |= coupling.spare(bus, balances) < -NOISE
        return passes
