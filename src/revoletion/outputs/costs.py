"""A scenario's costs by what they pay for."""

from revoletion.outputs.digest import Digest

ENERGY, PEAK, MAINTENANCE, REST = "Energy", "Peak charge", "Maintenance", "Other running cost"
COLOURS = {ENERGY: "#2f6db5", PEAK: "#e39b00", MAINTENANCE: "#7b5ea7", REST: "#9aa3ad"}


def _operation(block: Digest) -> dict[str, float]:
    """A year's opex. Energy is net of feed-in, and includes a generator's fuel and external charging."""
    energy = {"grid": block["bill_yrl_energy"], "source": block["opex_yrl"]}.get(block["role"], block["opex_yrl_ext"])
    parts = {ENERGY: energy or 0.0, PEAK: block["bill_yrl_demand"] or 0.0}
    return parts | {REST: block["opex_yrl"] - sum(parts.values())}


def yearly_costs(scenario: Digest) -> dict[str, float]:
    costs = {ENERGY: 0.0, PEAK: 0.0, MAINTENANCE: scenario["figures"]["mntex_yrl"], REST: 0.0}
    for block in scenario["blocks"]:
        for part, amount in _operation(block).items():
            costs[part] += amount
    return costs


def present_costs(scenario: Digest) -> dict[str, float]:
    """After tax and grants. They add up to the net present cost less the revenue."""
    blocks, figures = scenario["blocks"], scenario["figures"]
    costs = {"Purchases": sum(block["capex_dis"] for block in blocks), ENERGY: 0.0, PEAK: 0.0}
    costs |= {MAINTENANCE: sum(block["mntex_dis"] for block in blocks), REST: 0.0}
    for block in blocks:
        for part, amount in _operation(block).items() if block["opex_yrl"] else ():
            costs[part] += amount * block["opex_dis"] / block["opex_yrl"]  # each block's prices may rise differently
    return costs | {"Revenue": 0 - figures["crev_dis"]}
