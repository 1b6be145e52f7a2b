"""The rows that make the site's limits hold in some stretches. Each variable is a power in a stretch."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from revoletion.blocks.base import Block, Role
from revoletion.blocks.fleets.network.plugs import FleetLink, Plugs
from revoletion.blocks.fleets.network.slot_flows import SlotFlows
from revoletion.blocks.sizing import how_to_enlarge
from revoletion.common.messages import Wording, joined, phrase
from revoletion.common.time_axis import Array, Indices
from revoletion.economics.ledger import Key, Profile
from revoletion.model.buses import carrier_of, hub_of
from revoletion.model.ceilings import Ceiling
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import BUSES, KILO, Network
from revoletion.model.rows import NOISE, Entries, Need, Rows, Shortfall, Term, first_of, kilo
from revoletion.model.scope import dumped
from revoletion.simulation.stretches.site_power import Pace, SitePower
from revoletion.simulation.stretches.stretches import Presence, Stretches

_PER_LINK = 4.0  # a bus is blamed that much later if it has no grid or plant of its own


def links_of(fleets: Sequence[Plugs]) -> dict[FleetLink, list[Plugs]]:
    """With the fleets behind each. It feeds the site if any of them may."""
    behind = defaultdict(list)
    for fleet in fleets:
        behind[fleet.link.name].append(fleet)
    return {max(fleet.link for fleet in own): own for own in behind.values()}


class StretchRows:
    def __init__(self, net: Network, blocks: Sequence[Block], stretches: Stretches) -> None:
        self._net, self._blocks, self._stretches = net, blocks, stretches

    def add(self, site: SitePower, fleets: Sequence[Plugs], flows: Mapping[Plugs, Sequence[SlotFlows]]) -> None:
        """`flows` has those of each optimised fleet's units."""
        net, step = self._net, self._stretches.step
        drawn = {fleet: self._draw(fleet, flows.get(fleet, ())) for fleet in fleets}
        for link, own in links_of(fleets).items():
            self._hold_link(link, [Term(drawn[fleet]) for fleet in own], any("out" in fleet.powers for fleet in own))
        # By bus, what could be left over, and what is left over for certain.
        spare: dict[str, list[Term]] = defaultdict(list)
        surplus: dict[str, list[Term]] = defaultdict(list)

        def enter(bus: str, term: Term, *balances: dict[str, list[Term]]) -> None:
            for balance in balances:
                balance[bus].append(term)

        feeds_site = any(fleet.link.most_out and "out" in fleet.powers for fleet in fleets)
        for fleet in fleets:
            enter(fleet.bus, Term(drawn[fleet], -1), spare, surplus)
        for way, ceilings in site.links:
            sent = self._power(way.flow, ceilings)
            enter(way.source, Term(sent, -1), spare, surplus)
            enter(way.target, Term(sent, way.efficiency), spare, surplus)
        for outlet in site.outlets:
            port, is_export = outlet.port, outlet.pace is Pace.FIRM and not outlet.port.supplies
            if is_export and not feeds_site:
                continue
            factor = port.at_bus if port.supplies else -port.at_bus
            if outlet.pace is Pace.EVEN:
                term = Term(port.flow, factor, step)
            else:
                term = Term(self._power(port.flow, outlet.ceilings), factor)
            if outlet.pace is Pace.SHIFTED:
                self._keep_energy(port.flow, term.key, or_less=port.supplies)
            enter(port.bus, term, *([spare] if port.supplies else [surplus] if is_export else [spare, surplus]))
        supplied = {outlet.port.bus for outlet in site.outlets if outlet.port.supplies and outlet.pace is Pace.FIRM}
        ruled = [fleet.name for fleet in fleets if fleet.draw]
        for bus, terms in spare.items():
            lacks = self._slack(
                (BUSES, f"{bus} brief shortage"), partial(self._explain_shortage, bus, ruled), bus in supplied
            )
            net.require(f"{bus} supply in each stretch", terms + [Term(key, 1, step) for key in lacks], lower=0)
        for bus in (bus for bus in surplus if feeds_site and dumped(bus) not in net.variables):
            net.require(f"{bus} feed-in in each stretch", surplus[bus], upper=0)

    def _variable(self, key: Key, lower: float = 0.0) -> Key:
        self._net.add_variable(own := (key[0], f"{key[1]} by stretch"), lower=lower, at_steps=self._stretches.step)
        return own

    def _power(self, flow: Key, ceilings: Iterable[Ceiling]) -> Key:
        power = self._variable(flow)
        for number, (most, size) in enumerate(ceilings):
            most, name = most[self._stretches.step], f"{' '.join(power)} {number}"
            self._net.require(name, [Term(power), *([Term(size, -most)] if size else [])], upper=0 if size else most)
        return power

    def _keep_energy(self, flow: Key, power: Key, *, or_less: bool) -> None:
        steps, row = np.unique(self._stretches.step, return_inverse=True)
        parts = Entries(power, row, np.arange(len(row)), self._stretches.length)
        entries = [parts, *_entries([Term(flow, -1.0, steps)])]
        self._require(f"{' '.join(power)} in sum", entries, len(steps), -math.inf if or_less else 0.0, 0.0)

    def _draw(self, fleet: Plugs, units: Sequence[SlotFlows]) -> Key:
        """What the fleet takes, less what it gives."""
        net, stretches = self._net, self._stretches
        key, each = self._variable((fleet.name, "draw"), -math.inf if "out" in fleet.powers else 0), len(stretches)
        parts, time = _entries([Term(key, 1.0, np.arange(each))]), []
        for flows in units:
            presence = Presence(flows, stretches, net.dt)
            stretch, slot = presence.pairs()
            if not len(slot):
                continue
            # Times were rounded, and a slot must keep its length.
            length = stretches.length[stretch]
            length *= (flows.slots.length[presence.slots] / np.bincount(slot, length))[slot]
            elements = np.arange(len(slot))
            for way, most in fleet.powers.items():
                net.add_variable(power := (flows.name, f"{way} by stretch"), at_steps=stretches.step[stretch])
                net.require(" ".join(power), [Term(power)], upper=most)
                entries = [Entries(power, slot, elements, length), *_entries(flows.flow(way, presence.slots, -1.0))]
                self._require(f"{' '.join(power)} in sum", entries, len(presence.slots), 0.0, 0.0)
                parts.append(Entries(power, stretch, elements, np.full(len(slot), -1.0 if way == "in" else 1.0)))
                time.append(Entries(power, stretch, elements, np.full(len(slot), fleet.charger.rated / most)))
        given = fleet.draw.at(stretches.start) if fleet.draw else 0.0
        self._require(" ".join(key), parts, each, given, given)
        if fleet.switched and time:
            count, sized = fleet.switched
            time += _entries([Term(sized, -1.0, np.zeros(each, np.int64))]) if sized else []
            self._require(f"{fleet.name} chargers by stretch", time, each, -math.inf, count * fleet.charger.rated)
        return key

    def _hold_link(self, link: FleetLink, drawn: list[Term], discharges: bool) -> None:
        net = self._net
        if math.isfinite(link.most_in):
            over = self._slack((link.name, "brief excess"), partial(self._explain_excess, link), True)
            terms = drawn + [Term(key, -1, self._stretches.step) for key in over]
            net.require(f"{link.name} limit in each stretch", terms, upper=link.most_in)
        if discharges and math.isfinite(link.most_out):
            net.require(f"{link.name} feeding limit in each stretch", drawn, lower=-link.most_out)

    def _require(self, name: str, entries: Sequence[Entries], count: int, lower: Profile, upper: Profile) -> None:
        """Rows of differing length."""
        self._net.rows.append(Rows(name, tuple(entries), np.full(count, lower / KILO), np.full(count, upper / KILO)))

    # Diagnosis

    def _slack(self, key: Key, explain: "partial[Wording]", is_first_blamed: bool) -> list[Key]:
        shortfall = Shortfall(key, Need.SUPPLY, explain)
        if not self._net.slack(shortfall, 1.0 if is_first_blamed else _PER_LINK):
            return []
        self._net.flatten(shortfall)
        return [key]

    def _amounts(self, power: Array) -> str:
        first = self._net.axis.label(first_of(power))
        return f"up to {kilo(power.max())} kW for a part of a step, first in the step from {first}"

    def _explain_excess(self, link: FleetLink, power: Array) -> Wording:
        return f"{link.name} passes its limit of {kilo(link.most_in)} kW by {self._amounts(power)}; raise that limit"

    def _explain_shortage(self, bus: str, ruled: Sequence[str], power: Array) -> Wording:
        unsolved = Dispatch(self._net.axis, self._net.span)
        grids = (block for block in self._blocks if block.role is Role.GRID)
        remedies = [grid.remedy(grid.own_name(bus), power > NOISE, unsolved) for grid in grids]
        remedies += [
            how_to_enlarge(link.size)
            for b in self._blocks
            for link in b.links
            if link.target == bus and link.size.usable
        ]
        remedies += [f"set {fleet}.mode_scheduling to oc, or to a rule with a lower limit" for fleet in ruled]
        name = f"{carrier_of(bus).upper()} bus" + (f" of the hub {hub_of(bus)}" if hub_of(bus) else "")
        advice = joined("; or ", [*(own for own in remedies if own), "add a source or storage that can supply it then"])
        return phrase("%s lacks %s, as units do not charge evenly; %s", name, self._amounts(power), advice)


def _entries(terms: Iterable[Term]) -> list[Entries]:
    """Each term has one element for each row."""
    elements: list[tuple[Term, Indices]] = [(term, np.asarray(term.at)) for term in terms]
    return [Entries(term.key, np.arange(len(at)), at, np.full(len(at), term.factor, float)) for term, at in elements]
