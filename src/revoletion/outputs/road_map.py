"""A plan in stages: what is built when, and what it costs and emits year by year."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from revoletion.outputs.charts import Chart, axis, hover
from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import Size, equipment_text, sizes_of
from revoletion.outputs.page import money, rounded

_NOISE = 1e-3  # kW or kWh
_COSTS = {
    "investment": ("first purchases", "#5d6877"),
    "replacement": ("replacements", "#a9b1bd"),
    "running": ("running cost", "#2f6db5"),
}


def _with_bought(block: Digest, bought: Mapping[tuple[str, str], float]) -> Digest:
    """A size that the scenario gives is new too, as far as it is bought."""
    sizes = block["sizes"].items()
    return block | {
        "sizes": {key: [total, max(added, bought.get((block["name"], key), 0))] for key, (total, added) in sizes}
    }


def sizes_by_stage(scenario: Digest) -> list[list[Size]]:
    """In each stage. Units and chargers are new as far as there are more than in the stage before."""
    found: list[list[Size]] = []
    counts: dict[tuple[str, str, str], float] = {}
    for stage in scenario["stages"]:
        found.append([])
        start = stage["year"] - scenario["stages"][0]["year"]
        new = (own for own in scenario.get("purchases", ()) if own["kind"] == "new" and own["year"] == start)
        bought = {(own["block"], own["item"]): own["quantity"] for own in new}
        blocks = (_with_bought(block | stage["blocks"][block["name"]], bought) for block in scenario["blocks"])
        for size in (size for block in blocks for size in sizes_of(block)):
            if size.is_count:
                added = max(size.total - counts.get((size.block, size.unit, size.purpose), 0), 0)
                counts[size.block, size.unit, size.purpose] = size.total
                size = replace(size, added=added)
            found[-1].append(size)
    return found


def building_steps(scenario: Digest) -> dict[int, str]:
    """By year, the blocks that grow, in words."""
    return {
        stage["year"]: "; ".join(equipment_text(size for size in sizes if rounded(size.added) != "0").values())
        for stage, sizes in zip(scenario["stages"], sizes_by_stage(scenario), strict=True)
    }


def retirements(scenario: Digest) -> dict[int, str]:
    """By year, what is gone that the stage before had, in words."""
    found = {}
    for stage, (before, now) in zip(scenario["stages"][1:], pairwise(sizes_by_stage(scenario)), strict=True):
        kept = {(size.block, size.unit, size.purpose): size.total - size.added for size in now}
        gone = (replace(s, total=s.total - kept.get((s.block, s.unit, s.purpose), 0), added=0, power=0) for s in before)
        found[stage["year"]] = "; ".join(equipment_text(size for size in gone if size.total > _NOISE).values())
    return found


def _replaced(scenario: Digest) -> list[tuple[int, str, float]]:
    """The calendar year, the block and the price. A digest of an earlier release has none."""
    first = scenario["stages"][0]["year"]
    return [(first + int(year + 1e-9), block, price) for year, block, price in scenario.get("replacements", ())]


def replacements(scenario: Digest) -> dict[int, str]:
    """By the stage's year, what is bought again during it, in words."""
    costs: dict[int, dict[tuple[int, str], float]] = {stage["year"]: defaultdict(float) for stage in scenario["stages"]}
    for year, block, price in _replaced(scenario) if costs else ():
        costs[max(stage for stage in costs if stage <= year)][year, block] += price
    currency = scenario["frame"]["currency"]
    return {
        stage: "; ".join(f"{block} in {year}, for {money(price)} {currency}" for (year, block), price in own.items())
        for stage, own in costs.items()
    }


def road_map_charts(scenario: Digest) -> list[Chart]:
    stages, currency = scenario["stages"], scenario["frame"]["currency"]
    if not stages:
        return []
    years = [stages[0]["year"] + year for year in range(scenario["frame"]["prj_duration"])]
    current = [next(stage for stage in reversed(stages) if stage["year"] <= year) for year in years]
    amounts = {
        "investment": [
            stage["investment"] * (stage["year"] == year) for stage, year in zip(current, years, strict=True)
        ],
        "replacement": [sum(price for when, _, price in _replaced(scenario) if when == year) for year in years],
        "running": [stage["running"] for stage in current],
    }
    shown = {key: look for key, look in _COSTS.items() if key != "replacement" or any(amounts[key])}
    across = axis("Year", tickformat="d", **({"dtick": 1} if len(years) < 8 else {}))
    traces = [
        {"type": "bar", "x": years, "y": amounts[key], "marker": {"color": colour}}
        | hover(name, "%{x}: %{y:,.3~r}", currency)
        for key, (name, colour) in reversed(shown.items())
    ]
    layout = {"barmode": "relative", "xaxis": across, "yaxis": axis(f"Cost ({currency})")}
    note = "At each stage's prices, without salvage, escalation and tax. The cash flow file has those too."
    charts = [Chart("Cost by year", note, traces, layout, list(shown.values()))]
    if any(tonnes := [(stage["co2_yrl"] or 0) / 1e3 for stage in current]):
        bars = {"type": "bar", "x": years, "y": tonnes, "marker": {"color": "#8c6239"}}
        layout = {"xaxis": across, "yaxis": axis("CO₂ (t)")}
        charts.append(
            Chart("CO₂ by year", "Operating emissions.", [bars | hover("CO₂", "%{x}: %{y:,.3~r}", "t")], layout)
        )
    return charts
