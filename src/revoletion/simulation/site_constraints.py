"""What holds for the site as a whole: `res_only`, dumping, units that charge each other, and the caps."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from revoletion.blocks.base import Block, Role
from revoletion.blocks.fleets.network.plugs import Plugs
from revoletion.economics.ledger import Account, Key
from revoletion.evaluation.energies import dump_buses
from revoletion.model.network import Network
from revoletion.model.rows import Need, Shortfall, Term, kilo, rounded_up
from revoletion.model.scope import SITE, Scope, dumped

_DUMP_TIE_BREAK = 5  # curtailing costs 2 before the plant's losses, and is to be preferred
RENEWABLE_FLOOR = (SITE, "renewable_share_min")


def constrain_site(net: Network, scope: Scope, blocks: Sequence[Block], fleets: Sequence[Plugs]) -> None:
    params = scope.params
    for bus in dump_buses(blocks, params.dump):
        net.sink(dumped(bus), net.bus(bus), net.flow(dumped(bus), eps=_DUMP_TIE_BREAK))
    _restrict_to_renewables(net, blocks)
    _restrict_to_plants(net, blocks)
    for fleet in fleets:
        _pass_through_two_chargers(net, blocks, fleet)
    if params.co2_max is not None:
        _limit_co2(net, params.co2_max)
    if params.renewable_share_min:
        _require_renewable_share(net, blocks, params.renewable_share_min, params.dump)


def _restrict_to_renewables(net: Network, blocks: Sequence[Block]) -> None:
    """On each bus: restricted sinks <= renewable supply - its part converted away + such power converted in."""
    ports = [port for block in blocks for port in block.site_ports if port.res_only and port.flow in net.variables]
    if all(port.supplies for port in ports):
        return
    terms: dict[str, list[Term]] = defaultdict(list)
    for port in ports:
        terms[port.bus].append(Term(port.flow, -port.at_bus if port.supplies else port.at_bus))
        if port.upkeep:
            terms[port.bus].append(replace(port.upkeep, factor=-port.upkeep.factor))
    for link in (link for block in blocks for link in block.links if link.flow in net.variables):
        renewable = (link.flow[0], f"{link.flow[1]} renewable")
        net.add_variable(renewable)
        net.require(" ".join(renewable), [Term(renewable), Term(link.flow, -1)], upper=0)
        terms[link.target].append(Term(renewable, -link.efficiency))
        terms[link.source].append(Term(renewable))
    for bus, own in terms.items():
        net.require(f"res_only on {bus}", own, upper=0)


def _restrict_to_plants(net: Network, blocks: Sequence[Block]) -> None:
    """A store with `charged_by` takes a part of each of those blocks' supply, and no two take the same part."""
    ports = {block.name.casefold(): block.site_ports for block in blocks}
    taken: dict[tuple[str, str], list[Term]] = defaultdict(list)  # by plant and bus
    for sink in (port for own in ports.values() for port in own if port.only_from):
        parts = {plant: (sink.flow[0], f"from {plant}") for plant in sink.only_from if plant in ports}
        for plant, part in parts.items():
            net.add_variable(part)
            taken[plant, sink.bus].append(Term(part))
        net.require(f"{sink.flow[0]} charged_by", [Term(sink.flow), *(Term(p, -1) for p in parts.values())], upper=0)
    for (plant, bus), terms in taken.items():
        given = [Term(port.flow, -port.at_bus) for port in ports[plant] if port.supplies and port.bus == bus]
        net.require(f"{plant} charges stores on {bus}", terms + given, upper=0)


def _pass_through_two_chargers(net: Network, blocks: Sequence[Block], fleet: Plugs) -> None:
    """What units give and no other block takes goes straight into other units, so one charger at least is theirs."""
    charger, switched = fleet.charger, fleet.switched
    if not (switched and charger.to_bus and charger.power and (switched.number or switched.sized)):
        return
    taken = [(fleet.name, "peer_out"), *([dumped(fleet.bus)] if fleet.link.most_out else [])]
    terms = [Term((unit, "out")) for unit in fleet.units] + [Term(key, -1) for key in taken if key in net.variables]
    for block in (block for block in blocks if block.name != fleet.name and fleet.link.most_out):
        sinks = (port for port in block.site_ports if port.bus == fleet.bus and not port.supplies)
        terms += [Term(port.flow, -port.at_bus) for port in sinks]
    each = min(charger.to_bus, charger.power)
    terms += [Term(switched.sized, -each / charger.rated)] if switched.sized else []
    net.require(f"{fleet.name} two chargers at once", terms, upper=(switched.number - 1) * each)


def _limit_co2(net: Network, cap: float) -> None:
    ledger, yearly = net.ledger, net.ledger.finance.runs_per_year
    terms = [
        Term(flow, net.during(rate.value) * net.dt * yearly)
        for flow, rates in ledger.rates.items()
        for account, rate in rates
        if account is Account.CO2
    ]
    fixed = yearly * sum(float(amount.value) for _, account, amount in ledger.amounts if account is Account.CO2)
    shortfall = Shortfall(
        (SITE, "co2_max"),
        Need.CAP,
        lambda over: (
            f"scenario.co2_max of {rounded_up(cap)} kg cannot be met: the least that this site can emit is "
            f"{rounded_up(cap + over[0])} kg a year; raise the cap to that, or allow more clean supply"
        ),
    )
    net.require("co2_max", terms, upper=cap - fixed, summed=True, shortfall=shortfall)


def renewable_dumps(blocks: Sequence[Block], dump: Sequence[str]) -> list[Key]:
    """The dumps that renewable energy can reach. All that they take counts as renewable, to be safe."""
    reached = {port.bus for block in blocks for port in block.site_ports if port.renewable_share}
    converters = [block for block in blocks if block.role is Role.CONVERTER]
    for converter in converters * len(converters):
        if any(port.bus in reached for port in converter.site_ports if not port.supplies):
            reached |= {port.bus for port in converter.site_ports if port.supplies}
    return [dumped(bus) for bus in dump_buses(blocks, dump) if bus in reached]


def _require_renewable_share(net: Network, blocks: Sequence[Block], share: float, dump: Sequence[str]) -> None:
    """Renewable supply >= share x produced energy, of which the net release of each storage and fleet is part.

    What is dumped counts on neither side.
    """
    terms = [Term(flow, (share - 1) * net.dt) for flow in renewable_dumps(blocks, dump)]
    for block in blocks:
        if block.role in (Role.SOURCE, Role.GRID, Role.DEMAND):
            terms += [Term(port.flow, (port.renewable_share - share) * net.dt) for port in block.ports if port.supplies]
        elif block.outflow in net.variables and block.role in (Role.STORAGE, Role.FLEET):
            release = (block.name, "net release")
            net.add_variable(release, 1)
            balance = [Term(block.outflow, net.dt), Term(block.inflow, -net.dt), Term(release, -1)]
            net.require(" ".join(release), balance, upper=0, summed=True)
            terms.append(Term(release, -share))
    shortfall = Shortfall(
        RENEWABLE_FLOOR,
        Need.CAP,
        lambda missing: (
            f"scenario.renewable_share_min of {share:g} cannot be met: {kilo(missing[0])} kWh of the "
            "simulated supply would have to be renewable, and cannot"
        ),
    )
    net.require("renewable_share_min", terms, lower=0, summed=True, shortfall=shortfall)
