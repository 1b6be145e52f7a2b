"""A scenario's costs by what they pay for."""

from revoletion.outputs.digest import Digest

ENERGY, PEAK, FIXED, MAINTENANCE, REST = "Energy", "Peak charge", "Fixed charges", "Maintenance", "Other running cost"
FUEL, DISTANCE = "Fuel and distance costs", "Electric distance costs"
COLOURS = {
    FUEL: "#8c6239",
    DISTANCE: "#2a9d6f",
    ENERGY: "#2f6db5",
    PEAK: "#e39b00",
    FIXED: "#5d6877",
    MAINTENANCE: "#7b5ea7",
    REST: "#9aa3ad",
}
_NOISE = 1e-9  # of a block's opex


def _operation(block: Digest) -> dict[str, tuple[float, float]]:
    """A year's opex, and its present value. Energy is net of feed-in, with a generator's fuel and external charging."""
    yearly, present = block["opex_yrl"], block["opex_dis"]
    burns = block["role"] == "fleet" and not block["sizes"]
    if "opex_yrl_dist" in block:
        driving = block["opex_yrl_dist"], block["opex_dis_dist"]
    else:  # no fleet, or the digest of an earlier release
        driving = (yearly, present) if burns else (0.0, 0.0)
    energy = {"grid": block["bill_yrl_energy"], "source": yearly}.get(block["role"], block["opex_yrl_ext"])
    others = yearly - driving[0]
    worth = (present - driving[1]) / others if abs(others) > _NOISE * abs(yearly) else 0  # prices may rise differently
    amounts = {ENERGY: energy, PEAK: block["bill_yrl_demand"], FIXED: block.get("bill_yrl_fixed")}
    parts = {part: (amount, amount * worth) for part, amount in amounts.items() if amount}
    parts[FUEL if burns else DISTANCE] = driving
    return parts | {
        REST: (yearly - sum(own for own, _ in parts.values()), present - sum(own for _, own in parts.values()))
    }


def _running(scenario: Digest, period: int, maintenance: float) -> dict[str, float]:
    costs = dict.fromkeys(COLOURS, 0.0) | {MAINTENANCE: maintenance}
    for block in scenario["blocks"]:
        for part, amounts in _operation(block).items():
            costs[part] += amounts[period]
    return costs


def yearly_costs(scenario: Digest) -> dict[str, float]:
    return _running(scenario, 0, scenario["figures"]["mntex_yrl"])


def present_costs(scenario: Digest) -> dict[str, float]:
    """After tax and grants. They add up to the net present cost less the revenue."""
    purchases, maintenance = (sum(block[key] for block in scenario["blocks"]) for key in ("capex_dis", "mntex_dis"))
    return {
        "Purchases": purchases,
        **_running(scenario, 1, maintenance),
        "Revenue": 0 - scenario["figures"]["crev_dis"],
    }
