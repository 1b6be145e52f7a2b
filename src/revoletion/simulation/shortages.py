"""Which bus the diagnosis blames for a shortfall or a surplus of power, and what it advises."""

from collections.abc import Sequence

from revoletion.blocks.base import ELECTRIC, Block, Role
from revoletion.common.time_axis import Array, Mask
from revoletion.model.dispatch import Dispatch
from revoletion.model.rows import NOISE, first_of, kilo
from revoletion.physics.coupling import Coupling

_FARTHEST = 4
_PER_CONVERSION = 4.0  # more than the input per output of any real converter


def shortfall_cost_factors(blocks: Sequence[Block]) -> dict[str, float]:
    """By bus. A shortfall is least where it is felt, but it is fixed where the power comes from.

    So a bus is blamed the sooner the nearer it is to a grid: the heat bus only if more gas would not help.
    """
    distance = {port.bus: 2 if port.bus in ELECTRIC else _FARTHEST for block in blocks for port in block.ports}
    for block in blocks:
        for bus in (port.bus for port in block.ports if port.on_demand):
            distance[bus] = min(distance[bus], int(block.role is Role.SOURCE))
    for converter in [block for block in blocks if block.role is Role.CONVERTER] * _FARTHEST:
        nearest = min(distance[port.bus] for port in converter.ports if not port.supplies)
        for bus in (port.bus for port in converter.ports if port.supplies):
            distance[bus] = min(distance[bus], nearest + 1)
    # Where all else is equal, the AC bus is blamed, which is where users look first.
    return {bus: _PER_CONVERSION**steps * (1.01 if bus == "dc" else 1) for bus, steps in distance.items()}


def explain_shortfall(blocks: Sequence[Block], bus: str, dispatch: Dispatch, power: Array) -> str:
    remedies = _remedies(blocks, bus, power > NOISE, dispatch) or ["add a source or storage that can supply it then"]
    return f"{_bus_name(bus)} lacks {_amounts(dispatch, power)}; {'; or '.join(remedies)}"


def _remedies(blocks: Sequence[Block], bus: str, short_steps: Mask, dispatch: Dispatch) -> list[str]:
    core, *others = blocks
    others.sort(key=lambda block: block.role is not Role.GRID)

    def on(carrier: str) -> list[str]:
        return [remedy for block in others if (remedy := block.remedy(carrier, short_steps, dispatch))]

    if bus not in ELECTRIC:
        return on(bus)
    beyond = Coupling.other(bus)
    suppliers = (block for block in others if block.role is not Role.FLEET)
    is_supplied_beyond = any(port.supplies and port.bus == beyond for block in suppliers for port in block.ports)
    bottleneck = core.remedy(bus, short_steps, dispatch) if is_supplied_beyond else None
    return on(bus) + ([bottleneck] if bottleneck else on(beyond))


def explain_surplus(blocks: Sequence[Block], bus: str, dispatch: Dispatch, power: Array) -> str:
    remedies = [
        surplus_remedy
        for near in (ELECTRIC if bus in ELECTRIC else [bus])
        for b in blocks
        if (surplus_remedy := b.surplus_remedy(near))
    ]
    remedy = "; or ".join([*dict.fromkeys(remedies), f"list {bus} in scenario.dump"])
    return f"{_bus_name(bus)} has a surplus of {_amounts(dispatch, power)}; {remedy}"


def _bus_name(bus: str) -> str:
    return f"{bus.upper()} bus" if bus in ELECTRIC else f"The {bus} bus"


def _amounts(dispatch: Dispatch, power: Array) -> str:
    axis = dispatch.axis
    first = axis.label(first_of(power))
    return f"up to {kilo(power.max())} kW, first at {first} ({kilo(power.sum() * axis.dt)} kWh in all)"
