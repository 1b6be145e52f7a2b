"""Self-contained HTML pages from the templates beside this file."""

import json
import math
import re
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


def money(amount: float | None, sign: str = "") -> str:
    """Every amount is rounded alike, so that one that appears twice reads the same."""
    return rounded(amount, 3, sign)


def quantity(size: float | None) -> str:
    """The same for sizes and powers."""
    return rounded(size, 4 if abs(size or 0) >= 1000 else 3)


def duration(spelt: str) -> str:
    """From the summary's `21d` or `15min`."""
    spaced = re.sub(r"(?<=\d)(?=[a-z])", " ", spelt)
    return "1 day" if spaced == "1 d" else re.sub(r"d$", "days", spaced)


def percent(rate: float | None) -> str:
    """Without the sign. No rate is known to better than a tenth of a point."""
    return rounded(None if rate is None else round(100 * rate, 1), 2)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"rounded": rounded, "money": money, "duration": duration}
    return environment


@cache
def _plotly_source() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
