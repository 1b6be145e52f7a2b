"""How a weather file of a standard format is understood, for `revoletion --inspect`."""

from pathlib import Path

import numpy as np
import pandas as pd

from revoletion.inputs.series.timestamps import MINUTE
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.weather.record import HOUR
from revoletion.inputs.weather.standard_files import read_station
from revoletion.inputs.weather.station import Station, offset_label, standard_offset

_UNITS = {"power": "W per Wp", "ghi": "W/m2", "temp_air": "°C", "wind_speed": "m/s"}
_LABELS = {"ghi": "sun", "temp_air": "air", "wind_speed": "wind"}
_SUM_UNITS = {"power": ("kWh per kWp", 1.0), "ghi": ("kWh/m2", 1e-3)}


def describe_weather(
    path: Path, options: FileOptions, zone: str | None, latitude: float | None = None, longitude: float | None = None
) -> list[tuple[str, str | list[float]]] | None:
    """Labels and their texts, or None if the file is of none of the formats. The mean day is by the file's clock."""
    station = read_station(path, options)
    if station is None:
        return None
    if station.offset is not None:
        clock = f"{offset_label(station.offset)} all year"
    else:
        clock = "the site's standard time" + (f", {offset_label(standard_offset(zone))}" if zone else "")
    present = [quantity for quantity in _UNITS if station.has(quantity)]
    lines: list[tuple[str, str | list[float]]] = [("kind", f"{station.kind} weather, usable in any year")]
    if station.coordinates:
        lines.append(("place", "latitude {:g}, longitude {:g}".format(*station.coordinates)))
    if present:
        size = f", from the W of {station.size / 1000:g} kWp" if station.size else ""
        lines += [("column", station.headers[present[0]]), ("unit", _UNITS[present[0]] + size)]
    lines += [
        ("zone", clock),
        ("stamps", f"{'end' if station.end_stamped else 'start'} of steps of {station.step / MINUTE:g} min"),
        ("span", station.span()),
        ("gaps", _gaps(station, present)),
    ]
    for quantity in present:
        lines += _figures(station, quantity, quantity == present[0])
    return lines


def _gaps(station: Station, quantities: list[str]) -> str:
    faulty = np.zeros(len(station.rows), dtype=bool)
    for quantity in quantities:
        faulty |= np.isnan(station.numbers(quantity)[station.rows])
    times = pd.DatetimeIndex(station.clock)
    if station.is_typical:  # each month counts from its place in a year of 365 days
        times = times - pd.to_timedelta((times.is_leap_year & (times.month > 2)).astype(int), unit="D")
        times = times - (times.to_period("Y").to_timestamp() - pd.Timestamp(0))
    distances = np.diff(np.unique(times.as_unit("ns").to_numpy().astype(np.int64)))
    missing = np.maximum(distances - station.step, 0).sum()
    parts = [f"{missing / HOUR:g} h without rows"] if missing else []
    if faulty.any():
        parts.append(f"{faulty.sum():,} faulty rows, first {station.columns.fault(int(station.rows[faulty][0]))}")
    return "; ".join(parts) or "none"


def _figures(station: Station, quantity: str, is_main: bool) -> list[tuple[str, str | list[float]]]:
    values = pd.Series(station.numbers(quantity)[station.rows], index=station.clock // HOUR % 24)
    unit = _UNITS[quantity]
    if not (is_main and quantity in _SUM_UNITS):
        text = f"{station.headers[quantity]}: {values.min():g} to {values.max():g} {unit}, mean {values.mean():.1f}"
        return [(_LABELS[quantity], text)]
    sum_unit, factor = _SUM_UNITS[quantity]
    return [
        ("sum", f"{values.sum() * station.step / HOUR * factor:,.1f} {sum_unit}"),
        ("peak", f"{values.max():g} {unit}"),
        ("mean day", values.groupby(level=0).mean().reindex(range(24)).fillna(0).tolist()),
    ]
