"""How a weather file is understood."""

from dataclasses import replace

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.inputs.series.inspection import with_figures
from revoletion.inputs.series.timestamps import MINUTE
from revoletion.inputs.understood import Understood, mean_day
from revoletion.inputs.weather.record import HOUR, Record
from revoletion.inputs.weather.station import Station, offset_label, standard_offset

PVGIS_HOURLY = "PVGIS's hourly data, for data_source pvgis file"
SOLCAST = "a series from Solcast, for data_source solcast file"
_DATA_SOURCES = {PVGIS_HOURLY: "pvgis file", SOLCAST: "solcast file"}
UNITS = {"power": "W per Wp", "ghi": "W/m2", "temp_air": "°C", "wind_speed": "m/s"}
_LABELS = {"ghi": "sun", "temp_air": "air", "wind_speed": "wind"}
_SUM_UNITS = {"power": ("kWh per kWp", 1.0), "ghi": ("kWh/m2", 1e-3)}


def record_understood(record: Record, kind: str, zone: str, *, is_irradiance: bool = False) -> Understood:
    unit = "W, over the file's nominal power" if record.column == "P" else "W/m2"
    understood = Understood(record.source, kind, record.column, unit, "UTC, or the offset of each timestamp")
    if not len(record.power().starts):
        raise InputError(record.fault(int(record.rows[0])))
    units = ("kW/m2", "kWh/m2") if is_irradiance else ("W/W", "kWh per kWp")
    return with_figures(replace(understood, data_source=_DATA_SOURCES.get(kind, "")), record.power(), zone, *units)


def station_understood(station: Station, quantities: list[str], zone: str | None) -> Understood:
    """The figures are of the first of the quantities, and the mean day is by the file's clock."""
    if station.offset is not None:
        clock = station.zone or f"{offset_label(station.offset)} all year"
    else:
        clock = "the site's standard time" + (f", {offset_label(standard_offset(zone))}" if zone else "")
    details = [("place", "latitude {:g}, longitude {:g}".format(*station.coordinates))] if station.coordinates else []
    details += [
        ("stamps", f"{'end' if station.end_stamped else 'start'} of steps of {station.step / MINUTE:g} min"),
        ("gaps", _gaps(station, quantities)),
    ]
    understood = Understood(
        station.source, f"{station.kind} weather, usable in any year", zone=clock, span=station.span()
    )
    for quantity in quantities:
        values, unit = station.numbers(quantity)[station.rows], UNITS[quantity]
        starts, values = station.clock[~np.isnan(values)], values[~np.isnan(values)]
        if not len(values):
            continue
        is_main, (sum_unit, factor) = not understood.column, _SUM_UNITS.get(quantity, ("", 0))
        total = float(values.sum() * station.step / HOUR * factor) if sum_unit else None
        if is_main:
            size = f", from the W of {station.size / 1000:g} kWp" if station.size and quantity == "power" else ""
            understood = replace(
                understood,
                column=station.headers[quantity],
                unit=unit + size,
                sum=total,
                sum_unit=sum_unit,
                peak=float(values.max()),
                peak_unit=unit,
                mean_day=mean_day(starts, starts + station.step, values, "UTC"),
                mean_day_unit=unit,
            )
        if is_main and sum_unit:
            details += [("sum", f"{total:,.1f} {sum_unit}"), ("peak", f"{values.max():g} {unit}")]
        else:
            text = f"{values.min():g} to {values.max():g} {unit}, mean {values.mean():.1f}"
            details.append((_LABELS[quantity], f"{station.headers[quantity]}: {text}"))
    return replace(understood, details=tuple(details))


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
