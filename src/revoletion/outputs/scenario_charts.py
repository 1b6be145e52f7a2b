"""The report's charts of one scenario."""

from collections.abc import Mapping
from typing import Any

from revoletion.outputs.buses import ELECTRICITY, name_in_balance
from revoletion.outputs.charts import HOURS, INK, Chart, axis, colour_bar, hover, label, line
from revoletion.outputs.colours import GREY, tint
from revoletion.outputs.digest import Digest
from revoletion.outputs.page import rounded

_DAY_MS = 86_400_000
_FAILED, _FEEDING = "#c62f28", "#c2571a"
_DAYS = {"type": "date", "tickformat": "%-d %b", "hoverformat": "%a %-d %b %Y"}


def scenario_charts(scenario: Digest, colours: Mapping[str, str]) -> list[Chart]:
    any_fleet = _colour_of("fleet", scenario, colours)  # for rentals that several sub-fleets share
    return [
        *_sankey(scenario, colours),
        *_load_duration(scenario, colours),
        *(_charging(fleet, colours[fleet["fleet"]]) for fleet in scenario["charging"]),
        *(_rentals(fleet, colours.get(fleet["fleet"], any_fleet)) for fleet in scenario["rentals"]),
        *_outage(scenario, colours),
    ]


def _colour_of(role: str, scenario: Digest, colours: Mapping[str, str]) -> str:
    """That of the block in this role, if just one of them moves electricity."""
    electric = {flow["block"] for flow in scenario["energy"] if flow["carrier"] == ELECTRICITY}
    names = [block["name"] for block in scenario["blocks"] if block["role"] == role and block["name"] in electric]
    return colours[names[0]] if len(names) == 1 else INK


def _sankey(scenario: Digest, colours: Mapping[str, str]) -> list[Chart]:
    """A converter stands between its carriers. Any other block is on the left as it gives, on the right as it takes."""
    links_only = {block["name"] for block in scenario["blocks"] if block["passes_on"]}
    converters = {block["name"] for block in scenario["blocks"] if block["role"] == "converter"} - links_only
    flows = [(flow, way) for flow in scenario["energy"] for way in ("supplies", "takes") if flow[way]]
    if not flows:
        return []
    scale, unit = (1e-3, "MWh/year") if max(flow[way] for flow, way in flows) >= 1e4 else (1, "kWh/year")
    carriers = {flow["carrier"] for flow, _ in flows}
    nodes: dict[tuple[str, str], int] = {}
    links: dict[str, list[Any]] = {"source": [], "target": [], "value": [], "color": []}
    for flow, way in flows:
        block = nodes.setdefault((flow["block"], "both" if flow["block"] in converters else way), len(nodes))
        carrier = nodes.setdefault((flow["carrier"], "carrier"), len(nodes))
        ends = (block, carrier) if way == "supplies" else (carrier, block)
        link = (*ends, flow[way] * scale, tint(colours.get(flow["block"], GREY), 0.4))
        for column, value in zip(links.values(), link, strict=True):
            column.append(value)

    def caption(name: str, side: str, node: int) -> str:
        given, taken = (
            sum(value for at, value in zip(links[end], links["value"], strict=True) if at == node)
            for end in ("source", "target")
        )
        if side == "carrier" and len(carriers) == 1:  # its caption would run into those of the users
            return ""
        words = name if side == "carrier" else name_in_balance(name, name in links_only)
        return f"{label(words)} {rounded(given or taken, 3)}"

    trace = {
        "type": "sankey",
        "arrangement": "fixed",
        "valueformat": ",.3~r",
        "valuesuffix": f" {unit}",
        "node": {
            "label": [caption(name, side, node) for (name, side), node in nodes.items()],
            "color": [INK if side == "carrier" else colours.get(name, GREY) for name, side in nodes],
            "pad": 16,
            "thickness": 12,
            "line": {"width": 0},
        },
        "link": links,
    }
    note = "Supply on the left, use on the right." + (" A converter's figure is its output." if converters else "")
    return [Chart(f"Energy flows ({unit})", note, [trace], {"margin": {"l": 2, "r": 2, "t": 10, "b": 14}}, height=320)]


def _load_duration(scenario: Digest, colours: Mapping[str, str]) -> list[Chart]:
    curves = scenario["duration"]
    looks = {"use": ("all use on the site", GREY), "grid": ("from the grid", _colour_of("grid", scenario, colours))}
    shown = {key: look for key, look in looks.items() if curves[key]}
    if curves["use"] == curves["grid"]:
        shown.pop("use", None)
    traces = [line(name, colour, curves["percent"], curves[key], "kW") for key, (name, colour) in shown.items()]
    layout = {"xaxis": axis("Share of the time (%)"), "yaxis": axis("Electric power (kW)", rangemode="tozero")}
    note = "How long each power is exceeded. Use includes charging; below 0 is feed-in."
    return [Chart("Load duration curve", note, traces, layout, list(shown.values()))] if traces else []


def _charging(fleet: Digest, colour: str) -> Chart:
    powers = [power for row in fleet["power"] for power in row if power is not None]
    low, high = min(0, *powers), max(0.001, *powers)
    scale = ([[0, _FEEDING]] if low < 0 else []) + [[low / (low - high), "#f7f8f9"], [1, colour]]
    trace = {
        "type": "heatmap",
        "z": fleet["power"],
        "x0": fleet["first_day"],
        "dx": _DAY_MS,
        "y0": 0.5,
        "dy": 1,
        "zmin": low,
        "zmax": high,
        "colorscale": scale,
        "colorbar": colour_bar("kW"),
        "hoverongaps": False,
        "hovertemplate": "%{x}, around %{y} h<br>%{z:,.3~r} kW<extra></extra>",
    }
    layout = {
        "xaxis": axis("Day", showgrid=False, **_DAYS),
        "yaxis": axis("Time of day (h)", range=[24, 0], showgrid=False, **HOURS),
    }
    note = "Mean power at the site in each hour." + (" Below 0, the fleet feeds the site." if low < 0 else "")
    return Chart(f"Charging of {fleet['fleet']}", note, [trace], layout)


def _rentals(fleet: Digest, colour: str) -> Chart:
    fates = {"served": colour, "failed": _FAILED}
    traces = [
        {"type": "bar", "x0": fleet["first_day"], "dx": _DAY_MS, "y": fleet[fate], "marker": {"color": shade}}
        | hover(fate, "%{x}: %{y}", "")
        for fate, shade in fates.items()
    ]
    served, failed = (sum(fleet[fate]) for fate in fates)
    reasons = ", ".join(f"{count:,} ({reason.replace('_', ' ')})" for reason, count in fleet["reasons"].items())
    note = f"{served:,} of {served + failed:,} requests were served." + (f" Failed: {reasons}." if failed else "")
    gap = 0.2 if len(fleet["served"]) <= 100 else 0
    layout = {"barmode": "stack", "bargap": gap, "xaxis": axis("Day", **_DAYS), "yaxis": axis("Requests a day")}
    return Chart(f"Rentals of {fleet['fleet']}", note, traces, layout, list(fates.items()))


def _outage(scenario: Digest, colours: Mapping[str, str]) -> list[Chart]:
    outage = scenario["outage"]
    if not outage or not any(outage["with_fleet"]["median"]):
        return []
    looks = {"with_fleet": ("with the fleet", _colour_of("fleet", scenario, colours))}
    looks["without_fleet"] = ("without the fleet", GREY)
    note = "How long the critical load is carried, up to a week. Solid: the median. Dotted: reached 9 times in 10."
    if outage["with_fleet"] == outage["without_fleet"]:
        looks = {"without_fleet": ("with or without the fleet", INK)}
    traces = [
        line(f"{name}, {title}", colour, outage["hour"], outage[case][key], "h", dash=dash)
        for case, (name, colour) in looks.items()
        for key, title, dash in (("median", "median", "solid"), ("p10", "9 times in 10", "dot"))
    ]
    longest = max(1, *outage["with_fleet"]["median"], *outage["without_fleet"]["median"])
    layout = {
        "xaxis": axis("Time of day at which the outage begins (h)", **HOURS),
        "yaxis": axis("Survival (h)", range=[-0.02 * longest, 1.05 * longest]),
    }
    return [Chart("Outage survival", note, traces, layout, list(looks.values()))]
