"""The report's charts of what the utility charges: the bill by month, and the price by hour and month."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from revoletion.outputs.charts import HOURS, Chart, axis, colour_bar, hover, label
from revoletion.outputs.colours import tint
from revoletion.outputs.costs import COLOURS, ENERGY, FIXED, PEAK
from revoletion.outputs.digest import Digest

_KINDS = {"energy": (ENERGY, COLOURS[ENERGY]), "demand": (PEAK, COLOURS[PEAK]), "fixed": (FIXED, COLOURS[FIXED])}
_MOST_PRICES = 3
_MOST_TICKS = 12


def monthly_bill(scenario: Digest, baseline: Digest | None) -> list[Chart]:
    """Each month's bar stands to the right of the baseline's, which is pale."""
    if not scenario["bill"]:
        return []
    shown = [baseline, scenario] if baseline and baseline is not scenario and baseline["bill"] else [scenario]
    months, currency = sorted({month for own in shown for month in own["bill"]}), scenario["frame"]["currency"]
    kinds = {
        kind: look for kind, look in _KINDS.items() if any(kind in m for own in shown for m in own["bill"].values())
    }
    width = 0.8 / len(shown)
    traces = [
        {
            "type": "bar",
            "x": [month - 0.4 + (place + 0.5) * width for month in range(len(months))],
            "y": [own["bill"].get(month, {}).get(kind, 0) for month in months],
            "width": 0.94 * width,
            "marker": {"color": colour if own is scenario else tint(colour, 0.4)},
            "customdata": months,
        }
        | hover(f"{own['name']}: {name}", "%{customdata}: %{y:,.3~r}", currency)
        for place, own in enumerate(shown)
        for kind, (name, colour) in kinds.items()
    ]
    beside = f"The pale bars are those of {shown[0]['name']}. " if len(shown) > 1 else ""
    note = f"{beside}All connections together, for the simulated part of each month. Energy is net of feed-in."
    note += " With stages, this is the last one." if any(own["stages"] for own in shown) else ""
    note += " With cases, this is the heaviest." if any("heaviest" in own.get("safety", {}) for own in shown) else ""
    layout = {"barmode": "relative", "xaxis": _month_axis(months), "yaxis": axis(f"Bill ({currency})")}
    return [Chart(f"Monthly bill of {scenario['name']}", note, traces, layout, list(kinds.values()))]


def price_maps(scenario: Digest) -> list[Chart]:
    unit, charts = f"{scenario['frame']['currency']}/kWh", []
    for market in scenario["prices"][:_MOST_PRICES]:
        trace = {
            "type": "heatmap",
            "z": market["price"],
            "y0": 0.5,
            "dy": 1,
            "colorscale": [[0, "#f3f7fc"], [1, "#1b3a66"]],
            "colorbar": colour_bar(unit),
            "hoverongaps": False,
            "hovertemplate": f"Around %{{y}} h<br>%{{z:,.3~r}} {label(unit)}<extra></extra>",
        }
        layout = {
            "xaxis": _month_axis(market["months"]),
            "yaxis": axis("Time of day (h)", range=[24, 0], showgrid=False, **HOURS),
        }
        note = "The mean price of a kWh that is bought, without peak and fixed charges."
        charts.append(Chart(f"Price at {market['market']}, by hour and month", note, [trace], layout))
    return charts


def _month_axis(months: Sequence[str]) -> dict[str, Any]:
    """For traces that have the positions 0, 1, ... as their x."""
    form = "%b" if len({month[:4] for month in months}) == 1 else "%b %Y"
    places = range(0, len(months), -(-len(months) // _MOST_TICKS))
    names = [f"{datetime.strptime(months[place], '%Y-%m'):{form}}" for place in places]
    return axis("Month", tickvals=list(places), ticktext=names, showgrid=False, zeroline=False)
