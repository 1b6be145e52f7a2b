"""The figures by which the report compares scenarios, in the units in which it shows them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from revoletion.outputs.digest import Digest
from revoletion.outputs.page import rounded

_DIRECTIONS = {"size_g2s": "draw", "size_s2g": "feed-in", "size_acdc": "AC to DC", "size_dcac": "DC to AC"}


@dataclass(frozen=True)
class Metric:
    name: str
    unit: str
    of: Callable[[Digest], float | None]
    digits: int = 3

    def text(self, scenario: Digest) -> str:
        return rounded(self.of(scenario), self.digits)

    def differs(self, scenarios: Sequence[Digest]) -> bool:
        return len({self.text(scenario) for scenario in scenarios}) > 1


@dataclass(frozen=True)
class Size:
    block: str
    direction: str
    unit: str
    total: float
    added: float

    @property
    def name(self) -> str:
        return f"{self.block} {self.direction}".rstrip()


def site_metrics(currency: str) -> dict[str, Metric]:
    def figure(key: str, factor: float = 1) -> Callable[[Digest], float | None]:
        return lambda scenario: None if scenario["figures"][key] is None else scenario["figures"][key] * factor

    return {
        "cost": Metric("Net present cost", currency, figure("totex_dis"), 4),
        "npv": Metric("Net present value", currency, figure("npv"), 4),
        "investment": Metric("Investment", currency, figure("capex_init"), 4),
        "opex": Metric("Operating cost", f"{currency}/year", figure("opex_yrl"), 4),
        "irr": Metric("Internal rate of return", "%", figure("irr", 100)),
        "payback": Metric("Payback time", "years", figure("payback_years")),
        "lcoe": Metric("LCOE", f"{currency}/kWh", figure("lcoe_total", 1e3)),
        "lcoe_site": Metric("LCOE without fleets", f"{currency}/kWh", figure("lcoe_wocs", 1e3)),
        "peak": Metric("Grid peak", "kW", lambda scenario: scenario["peak"]),
        "renewable": Metric("Renewable share", "%", figure("renewable_share", 100), 2),
        "sufficiency": Metric("Self-sufficiency", "%", figure("self_sufficiency", 100), 2),
        "co2": Metric("CO₂", "t/year", figure("co2_yrl", 1e-3)),
        "failed": Metric("Failed rentals", "%", _failed_percent, 2),
        "shed": Metric("Load not served", "kWh/year", figure("e_yrl_shed", 1e-3)),
        "outage": Metric("Median outage survival", "h", figure("outage_hours_median"), 2),
    }


def _failed_percent(scenario: Digest) -> float | None:
    served, failed = (sum(sum(fleet[fate]) for fleet in scenario["rentals"]) for fate in ("served", "failed"))
    return 100 * failed / (served + failed) if served + failed else None


def sizes_of(block: Digest) -> list[Size]:
    """Those above 0. A fleet has its number of units first."""
    unit = "kWh" if block["role"] in ("storage", "fleet") else "kWp" if block["class"] == "PVSource" else "kW"
    sizes = [Size(block["name"], "", "units", block["num"], 0)] if block["num"] else []
    for key, (total, added) in block["sizes"].items():
        direction = "batteries" if block["role"] == "fleet" else _DIRECTIONS.get(key, "")
        sizes.append(Size(block["name"], direction, unit, total, added))
    return [size for size in sizes if rounded(size.total) != "0"]


def size_metrics(scenarios: Sequence[Digest]) -> list[Metric]:
    """One for each size that any scenario has. It is 0 in the others."""
    totals: dict[tuple[str, str], dict[str, float]] = {}
    for scenario in scenarios:
        for size in (size for block in scenario["blocks"] for size in sizes_of(block)):
            totals.setdefault((size.name, size.unit), {})[scenario["name"]] = size.total

    def lookup(by_scenario: dict[str, float]) -> Callable[[Digest], float]:
        return lambda scenario: by_scenario.get(scenario["name"], 0)

    return [Metric(name, unit, lookup(by_scenario)) for (name, unit), by_scenario in totals.items()]
