"""The report's charts that set scenarios side by side."""

from collections.abc import Mapping, Sequence

from revoletion.outputs.charts import Chart, axis, hover, label, line, line_style, name_axis, rows_height, value_axis
from revoletion.outputs.colours import GREY
from revoletion.outputs.digest import Digest
from revoletion.outputs.ranking import Ranking

COST_KINDS = {"capex_dis": "Purchases", "mntex_dis": "Maintenance", "opex_dis": "Operation"}
_KIND_COLOURS = ("#343c47", "#7d8896", "#c3cad3")

Lines = Mapping[str, tuple[Sequence[float], Sequence[float]]]  # x and y, by scenario


def comparison_charts(ranking: Ranking, colours: Mapping[str, str]) -> list[Chart]:
    scenarios = ranking.charted
    costs = [{block["name"]: block["totex_dis"] for block in scenario["blocks"]} for scenario in scenarios]
    by_block = {(name, colour): [own.get(name, 0) for own in costs] for name, colour in colours.items()}
    by_kind = {
        (name, colour): [sum(block[key] for block in scenario["blocks"]) for scenario in scenarios]
        for (key, name), colour in zip(COST_KINDS.items(), _KIND_COLOURS, strict=True)
    }
    charts = [
        _cost_bars(ranking, "Cost by block", "A grid's cost is net of what feeding in earns.", by_block),
        _cost_bars(ranking, "Cost by kind", "Purchases include replacements; operation includes energy.", by_kind),
        *_cash_flows(ranking),
    ]
    if len(scenarios) > 1:
        charts += _grid_durations(ranking) + _cost_against_co2(ranking)
    return charts


def _cost_bars(ranking: Ranking, title: str, note: str, parts: Mapping[tuple[str, str], list[float]]) -> Chart:
    names = [scenario["name"] for scenario in ranking.charted]
    parts = {part: costs for part, costs in parts.items() if any(costs)}
    traces = [
        {"type": "bar", "orientation": "h", "x": costs, "y": list(range(len(names))), "marker": {"color": colour}}
        | {"customdata": [label(scenario) for scenario in names]}
        | hover(name, "%{customdata}: %{x:,.4~r}", ranking.currency)
        for (name, colour), costs in parts.items()
    ]
    layout = {
        "barmode": "relative",
        "bargap": 0.3,
        "xaxis": axis(f"Net present cost ({ranking.currency})"),
        "yaxis": name_axis(names),
    }
    return Chart(title, note, traces, layout, list(parts), rows_height(len(names)))


def _scenario_lines(ranking: Ranking, title: str, note: str, lines: Lines, across: str, up: str, unit: str) -> Chart:
    styles = _styles(ranking)
    traces = [line(name, styles[name], x, y, unit) for name, (x, y) in lines.items()]
    layout = {"xaxis": axis(across), "yaxis": axis(f"{up} ({unit})", rangemode="tozero")}
    return Chart(title, note, traces, layout, [(name, styles[name]) for name in lines])


def _styles(ranking: Ranking) -> dict[str, str]:
    return {scenario["name"]: line_style(position)[0] for position, scenario in enumerate(ranking.charted)}


def _cash_flows(ranking: Ranking) -> list[Chart]:
    def chart(title: str, note: str, cash: Mapping[str, Sequence[float]]) -> Chart:
        lines = {name: (list(range(len(values))), values) for name, values in cash.items()}
        return _scenario_lines(ranking, title, note, lines, "Project time (years)", "Present value", ranking.currency)

    own = {scenario["name"]: scenario["cumulative_cash"] for scenario in ranking.charted}
    charts = [chart("Cumulative discounted cash flow", "Each line ends at the net present value.", own)]
    if ranking.compares:
        first = ranking.first["name"]
        gains = {name: [a - b for a, b in zip(cash, own[first], strict=True)] for name, cash in own.items()}
        charts.append(chart(f"Cash flow against {first}", "Above 0, what was spent on top has paid back.", gains))
    return charts


def _grid_durations(ranking: Ranking) -> list[Chart]:
    curves = {scenario["name"]: scenario["duration"] for scenario in ranking.charted}
    lines = {name: (curve["percent"], curve["grid"]) for name, curve in curves.items() if curve["grid"]}
    note = "How long the draw from the grid exceeds each power. Below 0 is feed-in."
    across = "Share of the time (%)"
    return [_scenario_lines(ranking, "Load duration at the grid", note, lines, across, "Power", "kW")] if lines else []


def _cost_against_co2(ranking: Ranking) -> list[Chart]:
    cost, co2, styles = ranking.metrics["cost"], ranking.metrics["co2"], _styles(ranking)
    if not any(map(co2.of, ranking.solved)):
        return []
    scenarios: list[Digest] = sorted(ranking.solved, key=lambda scenario: scenario["name"] in styles)  # on top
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
        "hovertemplate": f"%{{customdata}}<br>%{{x:,.3~r}} t/year<br>%{{y:,.4~r}} {label(cost.unit)}<extra></extra>",
    }
    layout = {
        "xaxis": value_axis(f"Operating emissions ({co2.unit} of CO₂)", map(co2.of, scenarios)),
        "yaxis": value_axis(f"{cost.name} ({cost.unit})", map(cost.of, scenarios)),
    }
    legend = [*styles.items(), *([("all others", GREY)] if len(names) > len(styles) else [])]
    return [Chart("Cost against CO₂", "Lower and further left is better.", [points], layout, legend)]
