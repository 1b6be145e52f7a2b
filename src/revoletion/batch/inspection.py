"""`--inspect`: how one input file is understood, as text for a terminal."""

import math
from collections.abc import Sequence
from pathlib import Path

from revoletion.inputs.fleets.inspection import describe_movements
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import locate
from revoletion.inputs.series.inspection import describe_series
from revoletion.inputs.tables.options import SITE_ZONE, split_reference
from revoletion.inputs.tables.table import read_table
from revoletion.inputs.tariffs.inspection import describe_price_sheet
from revoletion.inputs.weather import SUFFIXES
from revoletion.inputs.weather.inspection import describe_weather

_CHART_ROWS = 6
_LABEL_WIDTH = 10


def inspect_file(reference: str, input_dir: str | None, latitude: float | None, longitude: float | None) -> str:
    """`reference` is a path that may end in `#` and options."""
    folder = InputFolder(Path(input_dir or "."))
    name, options = split_reference(folder, reference, "", SUFFIXES)
    path = folder.find(name, "", SUFFIXES)
    zone = options.zone if options.zone != SITE_ZONE else None
    if latitude is not None and longitude is not None:
        zone = locate(latitude, longitude).timezone
    lines: Sequence[tuple[str, str | list[float]]] | None = describe_weather(path, options, zone, latitude, longitude)
    lines = lines or describe_price_sheet(path, options)
    lines = lines or describe_movements(path, options, zone or "UTC")
    lines = lines or describe_series(read_table(path, options), options, zone)
    text = [str(path)]
    for label, value in lines:
        text += [f"  {label:<{_LABEL_WIDTH - 1}} {value}"] if isinstance(value, str) else [f"  {label}", *_chart(value)]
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
