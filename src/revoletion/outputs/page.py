"""Self-contained HTML pages from the templates beside this file."""

import json
import math
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jinja2 import Environment


def render_page(template: str, data: Any, **context: Any) -> str:
    """`data` reaches the page's script as JSON. Text in `context` is escaped."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")  # cannot end the script
    return _environment().get_template(template).render(data=text, plotly=_plotly_source(), **context)


def rounded(value: float | None, digits: int = 4, sign: str = "") -> str:
    """For reading: so many significant digits, but none beyond the third decimal and no zeros at the end."""
    if value is None:
        return "–"
    decimals = min(digits - 1 - math.floor(math.log10(abs(value) or 1)), 3)
    if not (value := round(value, decimals)):
        return "0"
    text = f"{value:{sign},.{max(decimals, 0)}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(rate: float | None) -> str:
    """Without the sign. No rate is known to better than a tenth of a point."""
    return rounded(None if rate is None else round(100 * rate, 1), 2)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["rounded"] = rounded
    return environment


@cache
def _plotly_source() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
