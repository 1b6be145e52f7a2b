"""The report's charts of the business case: where the gain comes from, and when it arrives."""

from itertools import accumulate

from revoletion.outputs.bill_charts import monthly_bill
from revoletion.outputs.charts import INK, Chart, axis, hover, label, line, name_axis, rows_height
from revoletion.outputs.comparison_charts import cost_bars
from revoletion.outputs.costs import COLOURS, present_costs, yearly_costs
from revoletion.outputs.digest import Digest
from revoletion.outputs.page import money
from revoletion.outputs.ranking import Ranking

_MORE, _LESS, _TOTAL = "#c9594f", "#2a9d6f", "#5d6877"


def business_charts(ranking: Ranking) -> list[Chart]:
    """Of the winner against the baseline. If the baseline wins, of the next best."""
    baseline, challenger = ranking.baseline, ranking.challenger
    charts = []
    if baseline and challenger:
        charts += [_waterfall(ranking, baseline, challenger), *_cash_flow(ranking, baseline, challenger)]
    yearly = [yearly_costs(scenario) for scenario in ranking.charted]
    parts = {(part, colour): [own[part] for own in yearly] for part, colour in COLOURS.items()}
    note = "Energy is net of feed-in. Distance costs go by the distance driven. A price of CO₂ is among the others."
    note += " With stages, this is the mean over the project." if any(own["stages"] for own in ranking.charted) else ""
    charts += cost_bars(ranking, "Running cost", note, parts, f"{ranking.currency}/year")
    return charts + monthly_bill(challenger, baseline) if baseline and challenger else charts


def _waterfall(ranking: Ranking, baseline: Digest, challenger: Digest) -> Chart:
    before, after = present_costs(baseline), present_costs(challenger)
    start, end = sum(before.values()), sum(after.values())
    differences = {part: after[part] - before[part] for part in before}
    steps = {part: change for part, change in differences.items() if abs(change) > 1e-6 * max(abs(start), abs(end))}
    names, amounts = [baseline["name"], *steps, challenger["name"]], [start, *steps.values(), end]
    levels = list(accumulate(steps.values(), initial=start))
    texts = [money(start), *(money(change, "+") for change in steps.values()), money(end)]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": list(range(len(names))),
        "x": amounts,
        "base": [0, *levels[:-1], 0],
        "marker": {"color": [_TOTAL, *(_MORE if change > 0 else _LESS for change in steps.values()), _TOTAL]},
        "customdata": [f"{label(name)}: {text}" for name, text in zip(names, texts, strict=True)],
        "hovertemplate": f"%{{customdata}} {label(ranking.currency)}<extra></extra>",
    }
    # The amounts stand in a column of their own, where no bar or edge can hide them.
    column = name_axis(texts) | {"overlaying": "y", "side": "right"}
    unseen = {"x": [None], "y": [None], "yaxis": "y2"}  # an axis is drawn only if it has a trace
    measure = "Cost less revenue" if ranking.has_revenue else "Net present cost"
    across = axis(f"{measure} ({ranking.currency})")
    note = (
        "Each step is a present value over the whole project, after any tax and grants. Purchases include replacements."
    )
    title = f"From {baseline['name']} to {challenger['name']}"
    layout = {"bargap": 0.25, "xaxis": across, "yaxis": name_axis(names), "yaxis2": column}
    return Chart(
        title,
        note,
        [bars, unseen],
        layout,
        [("costs more", _MORE), ("costs less", _LESS)],
        max(300, rows_height(len(names))),
    )


def _cash_flow(ranking: Ranking, baseline: Digest, challenger: Digest) -> list[Chart]:
    own, usual = (ranking.comparison.candidates[scenario["name"]] for scenario in (challenger, baseline))
    if not (own.cash and usual.cash):
        return []
    flows = [a - b for a, b in zip(own.cash, usual.cash, strict=True)]
    years, unit = list(range(len(flows))), ranking.currency
    discounted = accumulate(flow / (1 + own.wacc) ** year for year, flow in enumerate(flows))
    legend = [("each year", "#c3cad3"), ("sum", INK), ("sum of present values", _LESS)]
    traces = [
        {"type": "bar", "x": years, "y": flows, "marker": {"color": legend[0][1]}}
        | hover("year", "%{x}: %{y:,.3~r}", unit),
        line(*legend[1], years, list(accumulate(flows)), unit),
        line(*legend[2], years, list(discounted), unit),
    ]
    across = axis("Year of the project", **({"dtick": 1} if len(years) < 8 else {}))
    note = "It has paid back once the sum stays above 0. The sum of present values ends at the gain."
    title = f"Cash flow of {own.name} against {usual.name}"
    return [Chart(title, note, traces, {"xaxis": across, "yaxis": axis(f"Difference ({unit})")}, legend)]
