"""What the report's charts share. Figures are plain dicts for plotly.js, far quicker than plotly's objects."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from revoletion.outputs.page import rounded

Trace = dict[str, Any]

INK = "#343c47"
LINE_COLOURS = ("#343c47", "#d1495b", "#00798c", "#e39b00", "#7b5ea7", "#4c9a2a", "#d667b5", "#3f88e0", "#9c6644")
HOURS = {"tickvals": list(range(0, 25, 3)), "zeroline": False}  # an axis of the time of day
_LONGEST_TICK = 26


@dataclass(frozen=True)
class Chart:
    """Title, note and legend are set by the page, where they wrap on a phone. They are plain text."""

    title: str
    note: str
    traces: list[Trace]
    layout: dict[str, Any]
    legend: Sequence[tuple[str, str]] = ()  # name and colour
    height: int = 300  # px
    wide: bool = False  # it takes a whole row of the page


def label(text: str) -> str:
    """Plotly reads some HTML in every label, and `%{...}` in a template. This keeps a user's text as it is."""
    return html.escape(text, quote=False).replace("%", "&#37;")


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": label(title), "standoff": 8}, "automargin": True} | options


def value_axis(title: str, values: Iterable[float | None]) -> dict[str, Any]:
    """It zooms in on the values, unless they are all but equal."""
    return axis(title, rangemode="normal" if len(set(map(rounded, values))) > 1 else "tozero")


def name_axis(names: Sequence[str]) -> dict[str, Any]:
    """For traces that have the positions 0, 1, ... as their y. A long name loses its middle."""
    head = _LONGEST_TICK // 3
    short = [name if len(name) <= _LONGEST_TICK else f"{name[:head]}…{name[head - _LONGEST_TICK :]}" for name in names]
    ticks = {"tickvals": list(range(len(names))), "ticktext": [label(name) + " " for name in short]}
    return ticks | {"range": [len(names) - 0.5, -0.5], "automargin": True, "showgrid": False, "zeroline": False}


def colour_bar(unit: str) -> dict[str, Any]:
    return {"title": {"text": label(unit)}, "thickness": 10, "outlinewidth": 0, "xpad": 4, "nticks": 9}


def rows_height(rows: int) -> int:
    return 70 + 34 * max(rows, 2)


def hover(name: str, value: str, unit: str) -> Trace:
    """`value` is a template such as `%{y:,.0f}`."""
    return {"hovertemplate": f"{label(name)}<br>{value} {label(unit)}<extra></extra>"}


def line(name: str, colour: str, x: Sequence[Any], y: Sequence[Any], unit: str, **style: Any) -> Trace:
    look = {"mode": "lines", "line": {"color": colour, "width": 2} | style}
    return {"x": x, "y": y} | look | hover(name, "%{y:,.4~r}", unit)


def line_style(position: int) -> tuple[str, str]:
    """A colour and a dash for lines that stand for no block."""
    rounds, shade = divmod(position, len(LINE_COLOURS))
    return LINE_COLOURS[shade], ("solid", "dash", "dot")[rounds % 3]
