"""The report's charts on sizing for several cases, and to a level of service."""

from collections.abc import Iterator

from revoletion.outputs.charts import Chart, axis, label
from revoletion.outputs.digest import Digest
from revoletion.outputs.page import rounded
from revoletion.outputs.verdict_replays import additions

_STEP, _CONFIRMED = "#2f6db5", "#2a9d6f"


def safety_charts(scenario: Digest) -> Iterator[Chart]:
    """Cost against missed jobs, from the cheapest plan to the strengthened one."""
    search = scenario.get("safety", {}).get("search")
    if not search or len(search["steps"]) < 2:
        return
    steps, currency = search["steps"], scenario["frame"]["currency"]
    adds = [additions(scenario, own["adds"]) or "the cheapest plan" for own in steps]
    texts = [
        label(f"{what}: {rounded(own['missed_yrl'], 2)} missed a year") for what, own in zip(adds, steps, strict=True)
    ]
    path = {
        "x": [own["cost"] for own in steps],
        "y": [own["missed_yrl"] for own in steps],
        "mode": "lines+markers+text",
        "text": [str(number or "") for number in range(len(steps))],
        "textposition": "top right",
        "cliponaxis": False,
        "line": {"color": _STEP},
        "customdata": texts,
        "hovertemplate": "%{customdata}<extra></extra>",
    }
    confirmed = {
        "x": [steps[-1]["cost"]],
        "y": [scenario["replays"]["missed_yrl"]],
        "mode": "markers",
        "marker": {"color": _CONFIRMED, "size": 12, "symbol": "diamond"},
        "hovertemplate": "%{y:,.2~r} missed a year<extra></extra>",
    }
    layout = {
        "xaxis": axis(f"Added purchases, as a present value ({currency})", rangemode="tozero"),
        "yaxis": axis("Missed a year", rangemode="tozero"),
    }
    note = " ".join(f"{number}: {what}." for number, what in enumerate(adds) if number)
    legend = [("in the search", _STEP), ("on new draws", _CONFIRMED)]
    yield Chart(f"What service costs in {scenario['name']}", note, [path, confirmed], layout, legend)
