"""`--inspect`: how one input file is understood, as text for a terminal."""

import math
from collections.abc import Sequence
from pathlib import Path

from revoletion.inputs.any_file import understand
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import locate

_CHART_ROWS = 6
_LABEL_WIDTH = 10


def inspect_file(reference: str, input_dir: str | None, latitude: float | None, longitude: float | None) -> str:
    """`reference` is a path that may end in `#` and options."""
    place = None if latitude is None or longitude is None else locate(latitude, longitude)
    understood = understand(InputFolder(Path(input_dir or ".")), reference, place)
    text = [understood.file, *(f"  {label:<{_LABEL_WIDTH - 1}} {value}" for label, value in understood.lines())]
    if understood.mean_day:
        hours = [math.nan if value is None else value for value in understood.mean_day]
        text += [f"  mean day ({understood.mean_day_unit})", *_chart(hours)]
    return "\n".join(text)


def _chart(hours: Sequence[float]) -> list[str]:
    """A bar for each hour, in signs that every terminal has."""
    known = [value for value in hours if math.isfinite(value)]
    low, high = min([0.0, *known]), max([0.0, *known])
    rows = []
    for row in range(_CHART_ROWS, 0, -1):
        # A bar reaches a row if it reaches the row's middle, and is drawn low if it reaches its first quarter.
        middle, quarter = (low + (high - low) * (row - share) / _CHART_ROWS for share in (0.5, 0.85))
        bars = "".join("##" if value > middle else "__" if value > quarter else "  " for value in hours)
        rows.append(f"  {f'{high:.4g}' if row == _CHART_ROWS else '':>{_LABEL_WIDTH - 2}} |{bars}".rstrip())
    ticks = "".join(f"{hour:<6}" for hour in range(0, 24, 3))
    return [*rows, f"  {low:>{_LABEL_WIDTH - 2}.4g} +{'-' * 48}", f"  {'':<{_LABEL_WIDTH}}{ticks}24 h"]
