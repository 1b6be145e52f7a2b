"""The figures by which the report compares scenarios, in the units in which it shows them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from revoletion.model.figures import declaration
from revoletion.outputs.digest import Digest
from revoletion.outputs.page import quantity, rounded
from revoletion.outputs.presentation import KM_IN

_SHOWN_AS = {
    "Wh": ("kWh", 1e-3),
    "kg": ("t", 1e-3),
    "currency/Wh": ("currency/kWh", 1e3),
    "share of use": ("% of use", 100),
}
POWERS = {
    "size_g2s": "to draw",
    "size_s2g": "to feed in",
    "size_acdc": "from AC to DC",
    "size_dcac": "from DC to AC",
    "size_pwr": "of power",
}


@dataclass(frozen=True)
class Metric:
    name: str
    unit: str
    of: Callable[[Digest], float | None]
    digits: int | None = 3  # None for a size or a power
    missing: str = "–"

    def text(self, scenario: Digest) -> str:
        value = self.of(scenario)
        return self.missing if value is None else rounded(value, self.digits) if self.digits else quantity(value)

    def differs(self, scenarios: Sequence[Digest]) -> bool:
        return len({self.text(scenario) for scenario in scenarios}) > 1


@dataclass(frozen=True)
class Size:
    block: str
    purpose: str  # what follows the unit, such as "to draw"
    unit: str
    total: float
    added: float
    power: float = 0  # kW, of each piece or of a store

    @property
    def is_count(self) -> bool:
        return not self.unit.startswith("k")

    def text(self, *, mark_new: bool = True) -> str:
        """Such as `150 kW to draw (30 new)`. Without `mark_new`, a size that is all new does not say so."""
        total, added = quantity(self.total), quantity(self.added)
        unit = self.unit.removesuffix("s") if total == "1" else self.unit
        new = "" if added == "0" else (" (new)" if mark_new else "") if added == total else f" ({added} new)"
        power = f"{'of' if self.is_count else 'at'} {quantity(self.power)} kW" if self.power else ""
        return " ".join(filter(None, (total, unit, power, self.purpose))) + new


def _declared(key: str, currency: str, digits: int = 3, distance: str = "km") -> Metric:
    """A figure of the scenario, with the label and the unit of its declaration."""
    figure = declaration(key)
    unit, factor = (_SHOWN_AS | {"km": (distance, 1 / KM_IN[distance])}).get(figure.unit, (figure.unit, 1))
    unit = unit.replace("currency", currency) + ("/year" if "yrl" in key.split("_") else "")

    def of(scenario: Digest) -> float | None:
        return None if scenario["figures"][key] is None else scenario["figures"][key] * factor

    return Metric(figure.labels[key], unit, of, digits)


def site_metrics(currency: str, distance: str = "km") -> dict[str, Metric]:
    return {
        "cost": _declared("totex_dis", currency),
        "npv": _declared("npv", currency),
        "investment": _declared("capex_init", currency),
        "later": Metric("Investment in later stages", currency, _later_investment),
        "running": Metric("Running cost", f"{currency}/year", _running_cost),
        "lcoe": _declared("lcoe_used", currency),
        "peak": Metric("Grid peak", "kW", lambda scenario: scenario["peak"], None),
        "renewable": _declared("renewable_share_used", currency, 2),
        "sufficiency": _declared("self_sufficiency", currency, 2),
        "co2": replace(_declared("co2_yrl", currency), missing="unknown"),
        "unserved": _declared("dist_yrl_unserved", currency, distance=distance),
        "road": _declared("e_yrl_road", currency),
        "failed": Metric("Failed rentals", "%", _failed_percent, 2),
        "shed": _declared("e_yrl_shed", currency),
        "outage": _declared("outage_hours_median", currency, 2),
    }


def _later_investment(scenario: Digest) -> float | None:
    return sum(stage["investment"] for stage in scenario["stages"][1:]) if scenario["stages"] else None


def _running_cost(scenario: Digest) -> float:
    return scenario["figures"]["opex_yrl"] + scenario["figures"]["mntex_yrl"]


def _failed_percent(scenario: Digest) -> float | None:
    served, failed = (sum(sum(fleet[fate]) for fleet in scenario["rentals"]) for fate in ("served", "failed"))
    return 100 * failed / (served + failed) if served + failed else None


def fleet_metrics(scenarios: Sequence[Digest], currency: str) -> list[Metric]:
    """The cost per km or mile of each fleet that drives in any scenario."""
    unit = scenarios[0]["frame"].get("distance_unit", "km") if scenarios else "km"

    def lookup(fleet: str) -> Callable[[Digest], float | None]:
        return lambda scenario: next(
            (
                b["cost_per_km"] * KM_IN[unit]
                for b in scenario["blocks"]
                if b["name"] == fleet and b["cost_per_km"] is not None
            ),
            None,
        )

    fleets = (b["name"] for scenario in scenarios for b in scenario["blocks"] if b["cost_per_km"] is not None)
    return [Metric(f"Cost of {fleet}", f"{currency}/{unit}", lookup(fleet)) for fleet in dict.fromkeys(fleets)]


def sizes_of(block: Digest) -> list[Size]:
    """Those above 0. A fleet has its numbers of units and chargers first."""
    name = block["name"]
    sizes = [
        Size(name, "", "units", block["units"], 0),
        Size(name, "", "chargers", block["num_chargers"] or 0, 0, block.get("pwr_charger", 0)),
        *terminus_chargers(block),
    ]
    for key, (total, added) in block["sizes"].items():
        purpose = "of batteries" if block["role"] == "fleet" else POWERS.get(key, "")
        unit, power = ("kW", 0) if key in POWERS else (f"k{block['size_unit']}", block.get("pwr_store", 0))
        sizes.append(Size(name, purpose, unit, total, added, power))
    return [size for size in sizes if rounded(size.total) != "0"]


def terminus_chargers(block: Digest) -> list[Size]:
    """With or without a price. A digest of an earlier release does not know of them."""
    if block.get("at_each_terminus"):
        return [Size(block["name"], "at each terminus", "chargers", 1, 0, block["pwr_terminus"])]
    count = block.get("num_terminus")
    return [Size(block["name"], "", "terminus chargers", count, 0, block["pwr_terminus"])] if count else []


def not_built(scenario: Digest) -> list[str]:
    """The blocks that the optimiser was to size, and has left at 0 in every stage."""
    offered = {block for block, key, value, *_ in scenario["assumptions"] if key.startswith("invest") and value is True}
    return [
        block["name"]
        for block in scenario["blocks"]
        if block["name"] in offered
        and not block["passes_on"]
        and not any(sizes_of(block | stage["blocks"][block["name"]]) for stage in scenario["stages"])
        and not sizes_of(block)
    ]


def size_metrics(scenarios: Sequence[Digest]) -> list[Metric]:
    """One for each size that any scenario has. It is 0 in the others."""
    totals: dict[tuple[str, str], dict[str, float]] = {}
    for scenario in scenarios:
        for size in (size for block in scenario["blocks"] for size in sizes_of(block)):
            totals.setdefault((size.block, f"{size.unit} {size.purpose}".rstrip()), {})[scenario["name"]] = size.total

    def lookup(by_scenario: dict[str, float]) -> Callable[[Digest], float]:
        return lambda scenario: by_scenario.get(scenario["name"], 0)

    blocks = list(dict.fromkeys(name for name, _ in totals))
    together = sorted(totals, key=lambda size: blocks.index(size[0]))
    return [Metric(name, unit, lookup(totals[name, unit]), None) for name, unit in together]


def equipment_text(sizes: Iterable[Size]) -> dict[str, str]:
    """By block, such as `vans with 12 units and 1,080 kWh of batteries`."""
    texts: dict[str, list[str]] = {}
    for size in sizes:
        texts.setdefault(size.block, []).append(size.text(mark_new=False))
    return {block: f"{block} with {joined(own)}" for block, own in texts.items()}


def joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
