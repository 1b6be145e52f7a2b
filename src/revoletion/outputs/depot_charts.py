"""The depot's picture: what each vehicle does, whether the duties fit the battery, and how busy the chargers are."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from revoletion.outputs.charts import HOURS, INK, Chart, Trace, axis, label, line, line_style, name_axis
from revoletion.outputs.colours import GREY
from revoletion.outputs.digest import Digest

_ACTIVITIES = {  # with their name and colour; later ones are drawn on top
    "charging": ("charging", "#7fd0a6"),
    "feeding": ("supplying the site", "#f4ae7c"),
    "driving": ("driving", "#c3cad3"),
    "external": ("charging elsewhere", "#8cb8e8"),
}
_SEASON_COLOURS = {"winter": "#2f6db5", "spring and autumn": GREY, "summer": "#e39b00"}
_ROW = 0.84  # the part of a unit's row that is drawn on


def depot_charts(scenario: Digest, colours: Mapping[str, str]) -> list[Chart]:
    blocks = {block["name"]: block for block in scenario["blocks"]}
    return [
        *(_week(week, blocks[week["fleet"]]["units"]) for week in scenario["weeks"]),
        *_duty_energies(scenario),
        *(
            _chargers(own, blocks[own["fleet"]], colours[own["fleet"]])
            for own in scenario["chargers"]
            if any(own["most"])
        ),
    ]


def _activity(key: str, units: list[Digest]) -> Trace:
    name, colour = _ACTIVITIES[key]
    spans = [(row, unit["name"], *span) for row, unit in enumerate(units) for span in unit[key]]
    return {
        "type": "bar",
        "orientation": "h",
        "y": [row for row, *_ in spans],
        "base": [begin for *_, begin, _ in spans],
        "x": [round(end - begin, 2) for *_, begin, end in spans],
        "width": _ROW / (2 if key == "external" else 1),  # the trip shows behind it
        "marker": {"color": colour, "line": {"width": 0}},
        "customdata": [f"{label(unit)}: {name} for {end - begin:.3g} h" for _, unit, begin, end in spans],
        "hovertemplate": "%{customdata}<extra></extra>",
    }


def _week(week: Digest, count: int) -> Chart:
    units = week["units"]
    shown = {key: look for key, look in _ACTIVITIES.items() if any(unit[key] for unit in units)}
    levels = [
        {
            "x0": 0,
            "dx": week["soc_step"],
            "y": [None if soc is None else round(row + _ROW * (0.5 - soc / 100), 3) for soc in unit["soc"]],
            "customdata": unit["soc"],
            "mode": "lines",
            "line": {"color": INK, "width": 1.1},
            "hovertemplate": f"{label(unit['name'])}: %{{customdata}} % full<extra></extra>",
        }
        for row, unit in enumerate(units)
        if unit["soc"]
    ]
    days = {hour: date.fromisoformat(day) for hour, day in week["days"]}
    first = next(iter(days.values()))
    ticks: dict[str, Any] = {"tickvals": list(days), "ticktext": [f"{day:%a}<br>{day.day}" for day in days.values()]}
    layout = {
        "barmode": "overlay",
        "xaxis": {"range": [0, week["hours"]], "gridcolor": "#8b949e", "automargin": True, **ticks},
        "yaxis": name_axis([unit["name"] for unit in units]),
    }
    note = f"The days from {first.day} {first:%B %Y}, which have the most driving."
    note += (
        " In each row, the line runs from an empty battery at the bottom to a full one at the top." if levels else ""
    )
    note += f" These are the first {len(units)} of {count} units." if len(units) < count else ""
    legend = [*shown.values(), *([("state of charge", INK)] if levels else [])]
    traces = [*(_activity(key, units) for key in shown), *levels]
    height = 90 + max(len(units), 3) * (26 if levels and len(units) <= 30 else 17)
    return Chart(f"The hardest week of {week['fleet']}", note, traces, layout, legend, height, wide=True)


def _duty_energies(scenario: Digest) -> list[Chart]:
    usable = {block["name"]: block["e_usable_unit"] / 1e3 for block in scenario["blocks"] if block["e_usable_unit"]}
    if not (scenario["duty_energies"] and usable):
        return []
    legend = [(season, _SEASON_COLOURS[season]) for season in scenario["duty_energies"]]
    traces = [line(*look, list(range(101)), scenario["duty_energies"][look[0]], "kWh") for look in legend]
    for position, (fleet, energy) in enumerate(usable.items(), start=1):
        legend.append((f"usable battery of {fleet}", line_style(position)[0]))
        traces.append(line(*legend[-1], [0, 100], [energy, energy], "kWh", dash="dash"))
    across = axis("Share of the duties, the hardest first (%)")
    note = "A duty above a dashed line cannot be driven on one charge. Winter and summer are three months each."
    layout = {"xaxis": across, "yaxis": axis("Energy of a duty (kWh)", rangemode="tozero")}
    return [Chart("Duties against the battery", note, traces, layout, legend)]


def _chargers(use: Digest, fleet: Digest, colour: str) -> Chart:
    count, hours = fleet["num_chargers"] or fleet["units"], [*use["hour"], 24]
    legend = [("mean", colour), ("highest", INK), ("chargers", GREY)]
    traces = [
        line(*legend[0], hours, [*use["mean"], use["mean"][-1]], "in use", shape="hv") | {"fill": "tozeroy"},
        line(*legend[1], hours, [*use["most"], use["most"][-1]], "in use", shape="hv"),
        line(*legend[2], [0, 24], [count, count], "", dash="dash"),
    ]
    layout = {"xaxis": axis("Time of day (h)", **HOURS), "yaxis": axis("Chargers in use", rangemode="tozero")}
    note = "A charger that runs at half its power, or for half a step, counts as half."
    return Chart(f"Chargers of {use['fleet']} over the day", note, traces, layout, legend)
