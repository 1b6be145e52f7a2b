"""The report's charts of the replays: planned against replayed cost, the spread, levels on return, the worst day."""

from collections.abc import Iterator

from revoletion.outputs.charts import INK, Chart, axis, hover, label, line, line_style, name_axis, rows_height
from revoletion.outputs.digest import Digest
from revoletion.outputs.page import rounded
from revoletion.outputs.ranking import Ranking

_PLANNED, _REPLAYED, _TROUBLE, _CHARGING = "#c3cad3", "#2f6db5", "#c9594f", "#e39b00"
# The defaults, with where they come from.
_SURPRISES = {
    "delay_median": ("half of all returns are over {} min late", "an assumption"),
    "delay_p95": ("one return in twenty is over {} min late", "an assumption"),
    "consumption_spread": ("a trip's energy varies by {} %", "as measured on Zurich's buses"),
    "charger_availability": ("a charger works {} % of the time", "an assumption"),
    "unit_availability": ("a unit can be used {} % of the time", "an assumption"),
    "repair_time": ("a repair takes {} h", "an assumption"),
}


def _shown(ranking: Ranking) -> list[Digest]:
    """The replayed ones, the winner first."""
    replayed = [own for own in ranking.charted or ranking.solved if "replays" in own]
    return sorted(replayed, key=lambda own: own is not ranking.winner)


def replay_charts(ranking: Ranking) -> list[Chart]:
    if not (shown := _shown(ranking)):
        return []
    return [
        _costs(shown, ranking.any_currency),
        *_spread(shown, ranking.any_currency),
        *_levels(shown[0]),
        *_worst_day(shown[0]),
    ]


def surprises_assumed(ranking: Ranking) -> dict[str, list[str]]:
    """By fleet of the first replayed scenario: what goes wrong in it, and on whose word."""
    found: dict[str, list[str]] = {}
    for scenario in _shown(ranking)[:1]:
        values = {(block, key): value for block, key, value, *_ in scenario["assumptions"]}
        has_battery = {own["name"]: bool(own["sizes"]) for own in scenario["blocks"] if own["role"] == "fleet"}
        for block, key, value, unit, is_given in scenario["assumptions"]:
            applies = key in _SURPRISES and block in has_battery and (is_given or values["scenario", "disturbances"])
            is_of_charging = key in ("consumption_spread", "charger_availability")
            is_of_trips = key.startswith(("delay", "consumption", "unit"))
            if (
                not applies
                or (is_of_charging and not has_battery[block])
                or (is_of_trips and values.get((block, "data_source")) == "sessions")
            ):
                continue
            if (key, value) != ("unit_availability", 1):
                text, source = _SURPRISES[key]
                found.setdefault(block, []).append(
                    f"{text.format(rounded(value if unit else 100 * value, 3))} ({'yours' if is_given else source})"
                )
    return found


def _costs(shown: list[Digest], currency: str) -> Chart:
    rows, legend = list(range(len(shown))), [("planned", _PLANNED), ("mean of the replays", _REPLAYED)]
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "y": rows,
            "x": [own["replays"][key] for own in shown],
            "marker": {"color": colour},
        }
        | hover(name, "%{x:,.3~r}", currency)
        for key, (name, colour) in zip(("planned", "totex_dis"), legend, strict=True)
    ]
    layout = {
        "barmode": "group",
        "xaxis": axis(f"Net present cost ({currency})"),
        "yaxis": name_axis([own["name"] for own in shown]),
    }
    note = "The plan knows all prices, weather and trips in advance. The controller in a replay does not."
    return Chart("Planned and replayed cost", note, traces, layout, legend, max(300, rows_height(len(shown))))


def _spread(shown: list[Digest], currency: str) -> Iterator[Chart]:
    if any(len(set(own["replays"]["costs"])) > 1 for own in shown):
        traces = [
            {
                "mode": "markers",
                "y": [row] * len(own["replays"]["costs"]),
                "x": [cost - own["replays"]["planned"] for cost in own["replays"]["costs"]],
                "marker": {"color": _REPLAYED, "opacity": 0.5, "size": 9},
            }
            | hover(own["name"], "%{x:+,.3~r}", currency)
            for row, own in enumerate(shown)
        ]
        across = axis(f"Net present cost above the plan ({currency})", rangemode="tozero")
        layout = {"xaxis": across, "yaxis": name_axis([own["name"] for own in shown])}
        note = "Each dot is one replay, as if every year of the project went like it."
        yield Chart("Spread of the replays", note, traces, layout, (), max(300, rows_height(len(shown))))


def _levels(scenario: Digest) -> Iterator[Chart]:
    traces, legend = [], []
    for position, (fleet, counts) in enumerate(scenario["replays"]["socs_on_return"].items()):
        width, colour = 100 / len(counts), line_style(position + 2)[0]
        bars = {"x": [(k + 0.5) * width for k in range(len(counts))], "y": [100 * own / sum(counts) for own in counts]}
        traces.append(
            {"type": "bar", "marker": {"color": colour}} | bars | hover(fleet, "%{y:.3~r}", "% of the returns")
        )
        legend.append((fleet, colour))
    if traces:
        layout = {
            "barmode": "group",
            "bargap": 0.05,
            "xaxis": axis("State of charge (%)", range=[0, 100]),
            "yaxis": axis("Returns (%)"),
        }
        yield Chart(
            f"Level on return in {scenario['name']}",
            "Over all replays. A unit that ran empty counts as 0.",
            traces,
            layout,
            legend,
        )


def _worst_day(scenario: Digest) -> Iterator[Chart]:
    day = scenario["replays"]["worst_day"]
    times, incidents = day["times"], day["incidents"]
    if not (any(day["draw"]) or any(day["charging"]) or incidents):
        return
    legend = [("from the grid", _REPLAYED), ("charging", _CHARGING)]
    traces = [
        line(*entry, times, day[key], "kW", shape="hv") for entry, key in zip(legend, ("draw", "charging"), strict=True)
    ]
    layout = {"xaxis": {"type": "date", "automargin": True}, "yaxis": axis("Power (kW)", rangemode="tozero")}
    if "lowest" in day:
        legend.append(("emptiest unit", INK))
        traces.append(line(*legend[-1], times, [100 * soc for soc in day["lowest"]], "%", dash="dot") | {"yaxis": "y2"})
        layout["yaxis2"] = axis(
            "State of charge (%)",
            overlaying="y",
            side="right",
            range=[0, 100],
            showgrid=False,
            tickmode="linear",
            dtick=25,
        )
    if incidents:
        legend.append(("incident", _TROUBLE))
        texts = [
            label(f"{' '.join(filter(None, (unit or block, duty)))}: {what}, as {cause}")
            for _, block, unit, duty, what, cause in incidents
        ]
        marks = {
            "x": [own[0] for own in incidents],
            "y": [0] * len(incidents),
            "customdata": texts,
            "cliponaxis": False,
        }
        look = {"mode": "markers", "marker": {"color": _TROUBLE, "size": 11, "symbol": "x"}}
        traces.append(marks | look | {"hovertemplate": "%{customdata}<extra></extra>"})
    reason = "the most incidents" if incidents else "the highest draw, as nothing went wrong"
    note = f"{times[-1][:10]} in replay {day['replay']}, with the evening before. It has {reason}."
    yield Chart(f"The worst day of {scenario['name']}", note, traces, layout, legend)
