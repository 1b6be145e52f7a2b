"""Which bus the diagnosis blames for a shortfall or a surplus of power, and what it advises."""

from collections.abc import Sequence

from revoletion.blocks.base import ELECTRIC, Block, Role
from revoletion.common.messages import Wording, joined, phrase
from revoletion.common.time_axis import Array, Mask
from revoletion.model.buses import bus_name, carrier_of, hub_of, is_electric
from revoletion.model.dispatch import Dispatch
from revoletion.model.rows import NOISE, first_of, kilo

_FARTHEST = 4
_PER_CONVERSION = 4.0  # more than the input per output of any real converter


def shortfall_cost_factors(blocks: Sequence[Block]) -> dict[str, float]:
    """By bus. A shortfall is least where it is felt, but it is fixed where the power comes from.

    So a bus is blamed the sooner the nearer it is to a grid: the heat bus only if more gas would not help.
    """
    distance = {port.bus: 2 if is_electric(port.bus) else _FARTHEST for block in blocks for port in block.site_ports}
    for block in blocks:
        for bus in (port.bus for port in block.site_ports if port.on_demand):
            distance[bus] = min(distance[bus], int(block.role is Role.SOURCE))
    for converter in [block for block in blocks if block.role is Role.CONVERTER] * _FARTHEST:
        nearest = min(distance[port.bus] for port in converter.site_ports if not port.supplies)
        for bus in (port.bus for port in converter.site_ports if port.supplies):
            distance[bus] = min(distance[bus], nearest + 1)
    # Where all else is equal, the AC bus is blamed, which is where users look first.
    return {bus: _PER_CONVERSION**steps * (1.01 if carrier_of(bus) == "dc" else 1) for bus, steps in distance.items()}


def explain_shortfall(blocks: Sequence[Block], bus: str, dispatch: Dispatch, power: Array) -> Wording:
    remedies = _remedies(blocks, bus, power > NOISE, dispatch) or ["add a source or storage that can supply it then"]
    return phrase("%s lacks %s; %s", _spoken(bus), _amounts(dispatch, power), joined("; or ", remedies))


def _remedies(
    blocks: Sequence[Block], bus: str, short_steps: Mask, dispatch: Dispatch, passed: tuple[str, ...] = ()
) -> list[Wording]:
    """Those on the bus, then for each way to it: the link if that is the bottleneck, else those beyond it."""
    near = sorted((block for block in blocks if not block.links), key=lambda block: block.role is not Role.GRID)
    remedies = [remedy for block in near if (remedy := block.remedy(block.own_name(bus), short_steps, dispatch))]
    for block in blocks:
        for link in (link for link in block.links if link.target == bus and link.source not in passed):
            is_supplied = _is_supplied(blocks, link.source, (*passed, bus))
            if is_supplied and (bottleneck := block.remedy(block.own_name(bus), short_steps, dispatch)):
                remedies.append(bottleneck)
            else:
                remedies += _remedies(blocks, link.source, short_steps, dispatch, (*passed, bus))
    return list(dict.fromkeys(remedies))


def _is_supplied(blocks: Sequence[Block], bus: str, passed: tuple[str, ...]) -> bool:
    suppliers = (block for block in blocks if not block.links and block.role is not Role.FLEET)
    beyond = (link.source for block in blocks for link in block.links if link.target == bus)
    return any(port.supplies and port.bus == bus for block in suppliers for port in block.site_ports) or any(
        _is_supplied(blocks, source, (*passed, bus)) for source in beyond if source not in passed
    )


def explain_surplus(blocks: Sequence[Block], bus: str, dispatch: Dispatch, power: Array) -> str:
    near = [bus_name(carrier, hub_of(bus)) for carrier in ELECTRIC] if is_electric(bus) else [bus]
    remedies = [remedy for each in near for block in blocks if (remedy := block.surplus_remedy(block.own_name(each)))]
    remedy = "; or ".join([*dict.fromkeys(remedies), f"list {carrier_of(bus)} in scenario.dump"])
    return f"{_spoken(bus)} has a surplus of {_amounts(dispatch, power)}; {remedy}"


def _spoken(bus: str) -> str:
    carrier, hub = carrier_of(bus), hub_of(bus)
    return (f"{carrier.upper()} bus" if is_electric(bus) else f"The {carrier} bus") + (
        f" of the hub {hub}" if hub else ""
    )


def _amounts(dispatch: Dispatch, power: Array) -> str:
    axis = dispatch.axis
    first = axis.label(first_of(power))
    return f"up to {kilo(power.max())} kW, first at {first} ({kilo(power.sum() * axis.dt)} kWh in all)"
