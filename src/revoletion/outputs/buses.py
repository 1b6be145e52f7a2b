"""A result's power balances as people think of them: AC and DC together are electricity."""

from revoletion.common.time_axis import Array
from revoletion.evaluation.results import ScenarioResult
from revoletion.model.buses import carrier_of, hub_of, is_electric

ELECTRICITY = "Electricity"  # the names of other carriers are in lower case
DUMP = "scenario"  # in the balances, the taker of a surplus that is thrown away
NOISE = 1e-3  # W


def carrier_balances(result: ScenarioResult, *, by_hub: bool = False) -> dict[str, dict[str, Array]]:
    """W that each block supplies, or minus what it takes, by carrier.

    Of a core, only its losses remain. So it is with a line, unless the hubs are kept apart.
    """
    carriers: dict[str, dict[str, Array]] = {ELECTRICITY: {}}
    for bus, blocks in bus_balances(result).items():
        carrier = ELECTRICITY if is_electric(bus) else carrier_of(bus)
        own = carriers.setdefault(f"{carrier} at {hub_of(bus)}" if by_hub and hub_of(bus) else carrier, {})
        for block, power in blocks.items():
            own[block] = own.get(block, 0) + power
    return {carrier: blocks for carrier, blocks in carriers.items() if blocks}


def bus_balances(result: ScenarioResult) -> dict[str, dict[str, Array]]:
    """The same by bus, without the blocks and buses that stay idle."""
    buses: dict[str, dict[str, Array]] = {}
    for (bus, block), power in zip(result.balances.columns.to_numpy(), result.balances.to_numpy().T, strict=True):
        if abs(power).max() > NOISE:
            buses.setdefault(bus, {})[block] = power
    return buses


def name_in_balance(block: str, only_losses: bool = False) -> str:
    """What a block of `carrier_balances` stands for."""
    return "dumped surplus" if block == DUMP else f"losses of {block}" if only_losses else block
