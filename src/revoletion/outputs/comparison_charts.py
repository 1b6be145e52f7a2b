"""The report's charts that set scenarios side by side."""

from collections.abc import Mapping

from revoletion.outputs.charts import Chart, axis, hover, label, line, line_style, name_axis, rows_height, value_axis
from revoletion.outputs.colours import GREY
from revoletion.outputs.digest import Digest
from revoletion.outputs.ranking import Ranking

COST_KINDS = {"capex_dis": "Purchases", "mntex_dis": "Maintenance", "opex_dis": "Operation"}


def comparison_charts(ranking: Ranking, colours: Mapping[str, str]) -> list[Chart]:
    costs = [{block["name"]: block["totex_dis"] for block in scenario["blocks"]} for scenario in ranking.charted]
    by_block = {(name, colour): [own.get(name, 0) for own in costs] for name, colour in colours.items()}
    note = "A grid's cost is net of what feeding in earns."
    charts = cost_bars(ranking, "Net present cost by block", note, by_block, ranking.currency)
    return charts + _grid_durations(ranking) + _cost_against_co2(ranking) if len(costs) > 1 else charts


def cost_bars(
    ranking: Ranking, title: str, note: str, parts: Mapping[tuple[str, str], list[float]], unit: str
) -> list[Chart]:
    """A bar for each charted scenario. `parts` are by name and colour."""
    names = [scenario["name"] for scenario in ranking.charted]
    parts = {part: costs for part, costs in parts.items() if any(round(cost, 2) for cost in costs)}
    traces = [
        {"type": "bar", "orientation": "h", "x": costs, "y": list(range(len(names))), "marker": {"color": colour}}
        | {"customdata": [label(scenario) for scenario in names]}
        | hover(name, "%{customdata}: %{x:,.3~r}", unit)
        for (name, colour), costs in parts.items()
    ]
    layout = {"barmode": "relative", "bargap": 0.3, "xaxis": axis(f"{title} ({unit})"), "yaxis": name_axis(names)}
    return [Chart(title, note, traces, layout, list(parts), rows_height(len(names)))] if traces else []


def _styles(ranking: Ranking) -> dict[str, str]:
    return {scenario["name"]: line_style(position)[0] for position, scenario in enumerate(ranking.charted)}


def _grid_durations(ranking: Ranking) -> list[Chart]:
    curves = {own["name"]: own["duration"] for own in ranking.charted if own["duration"]["grid"]}
    styles = _styles(ranking)
    traces = [line(name, styles[name], curve["percent"], curve["grid"], "kW") for name, curve in curves.items()]
    layout = {"xaxis": axis("Share of the time (%)"), "yaxis": axis("Power (kW)", rangemode="tozero")}
    note = "How long the draw from the grid exceeds each power. Below 0 is feed-in."
    note += " With stages, this is the last one." if any(own["stages"] for own in ranking.charted) else ""
    legend = [(name, styles[name]) for name in curves]
    return [Chart("Load duration at the grid", note, traces, layout, legend)] if traces else []


def _cost_against_co2(ranking: Ranking) -> list[Chart]:
    cost, co2, styles = ranking.metrics["cost"], ranking.metrics["co2"], _styles(ranking)
    scenarios: list[Digest] = [own for own in ranking.ranked if own["name"] not in styles] + ranking.charted  # on top
    scenarios = [own for own in scenarios if co2.of(own) is not None]
    if not any(map(co2.of, scenarios)):
        return []
    names = [scenario["name"] for scenario in scenarios]
    points = {
        "x": [co2.of(scenario) for scenario in scenarios],
        "y": [cost.of(scenario) for scenario in scenarios],
        "customdata": [label(name) for name in names],
        "mode": "markers",
        "marker": {
            "color": [styles.get(name, GREY) for name in names],
            "size": [13 if name in styles else 7 for name in names],
            "line": {"color": "#fff", "width": 1},
            "opacity": 1,
        },
        "hovertemplate": f"%{{customdata}}<br>%{{x:,.3~r}} t/year<br>%{{y:,.3~r}} {label(cost.unit)}<extra></extra>",
    }
    layout = {
        "xaxis": value_axis(f"Operating emissions ({co2.unit} of CO₂)", map(co2.of, scenarios)),
        "yaxis": value_axis(f"{cost.name} ({cost.unit})", map(cost.of, scenarios)),
    }
    legend = [*styles.items(), *([("other ranked ones", GREY)] if len(names) > len(styles) else [])]
    return [Chart("Cost against CO₂", "Lower and further left is better.", [points], layout, legend)]
