"""A result's power balances as people think of them: AC and DC together are electricity."""

from revoletion.common.time_axis import Array
from revoletion.evaluation.results import ScenarioResult

ELECTRIC_BUSES = ("ac", "dc")
ELECTRICITY = "Electricity"  # the names of other carriers are in lower case
CORE = "core"
DUMP = "scenario"  # in the balances, the taker of a surplus that is thrown away
NOISE = 1e-3  # W


def carrier_balances(result: ScenarioResult) -> dict[str, dict[str, Array]]:
    """W that each block supplies, or minus what it takes, by carrier. Of the core, only its losses remain."""
    carriers: dict[str, dict[str, Array]] = {ELECTRICITY: {}}
    for bus, blocks in bus_balances(result).items():
        own = carriers.setdefault(ELECTRICITY if bus in ELECTRIC_BUSES else bus, {})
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


def name_in_balance(block: str) -> str:
    """What a block of `carrier_balances` stands for."""
    return {CORE: "conversion losses", DUMP: "dumped surplus"}.get(block, block)
