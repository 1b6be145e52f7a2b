"""How a time series is understood."""

from dataclasses import replace

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import HOUR
from revoletion.inputs.series import words
from revoletion.inputs.series.caveats import report_caveats
from revoletion.inputs.series.gaps import Intervals, gaps_in
from revoletion.inputs.series.measures import Quantity, unit_if_any
from revoletion.inputs.series.series import Series, timed_file
from revoletion.inputs.series.timeline import TimedFile
from revoletion.inputs.series.timestamps import MINUTE, MISSING, local_label, on_the_clock, span_label
from revoletion.inputs.series.value_columns import NAMED_BY, USUAL_HEADERS, value_columns
from revoletion.inputs.series.zones import USUAL_ZONES, fixed_zone, standard_zone, zone_of
from revoletion.inputs.tables.cells import columns_named, folded
from revoletion.inputs.tables.options import FileOptions
from revoletion.inputs.tables.table import Table
from revoletion.inputs.understood import Understood, mean_day

# The unit that each quantity is shown in, and its number for one of the product's own.
_SHOWN = {
    Quantity.POWER: ("kW", 1e-3),
    Quantity.CO2: ("g/kWh", 1e6),
    Quantity.POWER_SPEC: ("W/W", 1.0),
    Quantity.PRICE: ("per kWh", 1e3),
    Quantity.TEMPERATURE: ("°C", 1.0),
    Quantity.SPEED: ("m/s", 1.0),
    Quantity.SHARE: ("%", 100.0),
}
_GAPS_LISTED = 3


def describe_series(table: Table, options: FileOptions, place_zone: str | None) -> Understood:
    """Without a place, times are shown by the file's own clock."""
    file, shape = timed_file(table, options, place_zone or "UTC")
    series = Series(file, shape, place_zone or _own_zone(file), _likely_quantity(file), None)
    series.check_whole()
    if len(series.whole.starts) < 2:
        raise InputError.at(series.place, "it takes two rows with a number to show a series")
    report_caveats(series, series.whole.values)
    return series_understood(series, place_zone)


def series_understood(series: Series, place_zone: str | None) -> Understood:
    """Of the whole file, whichever part of it a run takes."""
    timeline, zone, headers = series.timeline, series.site_zone, series.file.columns.headers
    understood = Understood(
        str(series.file.table.path),
        series.quantity.noun + (f"; {series.shape}" if series.shape else ""),
        " plus ".join(headers[j] or str(j + 1) for j in series.columns),
        _unit(series),
        _zone(series, place_zone),
    )
    if not len(series.whole.starts):  # a lone row
        return understood
    details = (
        ("rows", " and ".join(series.labels)),
        ("stamps", f"{'end' if timeline.end_stamped else 'start'} of each interval; steps of {timeline.steps()}"),
        ("gaps", _gaps(series)),
    )
    unit, scale = _SHOWN.get(series.quantity, ("", 1.0))
    sum_unit = {Quantity.POWER: "kWh", Quantity.POWER_SPEC: "kWh per kWp"}.get(series.quantity, "")
    shown = series.whole._replace(values=series.whole.values * scale)
    return with_figures(replace(understood, details=details), shown, zone, unit, sum_unit)


def with_figures(understood: Understood, shown: Intervals, zone: str, unit: str, sum_unit: str) -> Understood:
    """With the span and the figures of some values in `unit`. Without `sum_unit`, their sum has no meaning."""
    starts, ends, values = shown
    hours = (ends - starts) / HOUR.value
    total = float(values @ hours) if sum_unit else None

    def at(k: int) -> str:
        return f"{_figure(values[k])} {unit} at {local_label(starts[k], zone)}"

    figures = (
        ("sum", "" if total is None else f"{_figure(total)} {sum_unit}"),
        ("mean", f"{_figure(np.average(values, weights=hours if hours.any() else None))} {unit}"),
        ("peak", at(int(values.argmax()))),
        ("lowest", at(int(values.argmin()))),
    )
    return replace(
        understood.covering(starts.min(), ends.max(), zone),
        step_minutes=float(np.median(hours) * 60),
        span=span_label(starts.min(), ends.max(), zone),
        sum=total,
        sum_unit=sum_unit,
        peak=float(values.max()),
        peak_unit=unit,
        mean_day=mean_day(*shown, zone),
        mean_day_unit=unit,
        details=understood.details + figures,
    )


def _own_zone(file: TimedFile) -> str:
    """The zone that a file names, or that of its first offset, or else one in which its clock changes fit."""
    timestamps = file.columns.starts or file.columns.ends
    assert timestamps is not None
    offsets = timestamps.offset[timestamps.readable]
    if file.columns.zone or not len(offsets):
        return zone_of(file.options, file.columns.zone, "UTC")
    if (offsets != MISSING).all() and len(np.unique(offsets)) == 1:
        return fixed_zone(int(offsets[0] // MINUTE))

    def misfits(zone: str) -> tuple[int, int]:
        utc, written = timestamps.utc(zone)[timestamps.readable], timestamps.clock[timestamps.readable]
        clock = on_the_clock(utc, zone)
        steps = np.diff(np.unique(utc[utc != MISSING]))
        uneven = int((steps != steps.min()).sum()) if len(steps) else 0
        return uneven + int(((clock != written) & (offsets != MISSING)).sum()), -len(steps)

    return min(USUAL_ZONES, key=misfits)


def _likely_quantity(file: TimedFile) -> Quantity:
    """No key says what the file is for, so its units do, or else its words."""
    headers, options = file.columns.headers, file.options
    columns = (columns_named(options.column, headers) if options.column else []) or value_columns(file)
    names = [headers[j] for j in columns]
    for quantity, usual in USUAL_HEADERS.items():
        if usual in map(folded, names) and len(names) == 1 and not options.unit:
            return quantity
    if (options.unit or "").startswith("/"):
        return Quantity.PRICE
    labels = file.table.row(file.columns.first_row) if not options.column else []
    for texts in ([f"({options.unit})"] if options.unit else [], names, labels):
        for quantity in _SHOWN:
            if any(_names_unit(text, quantity) for text in texts):
                return quantity
    if "power_spec" in map(folded, names):
        return Quantity.POWER_SPEC
    for quantity, pattern in NAMED_BY.items():
        if any(pattern.search(words.of(name)) and not words.IMPORT.search(words.of(name)) for name in names):
            return quantity
    titles = [text for _, text in file.columns.titles]
    is_price = any(
        "/" in unit_if_any(text, Quantity.PRICE).name and words.PRICE.search(words.of(text)) for text in titles
    )
    return Quantity.PRICE if is_price else Quantity.POWER


def _names_unit(text: str, quantity: Quantity) -> bool:
    unit = unit_if_any(text, quantity)
    if quantity is Quantity.POWER and words.PRICE.search(words.of(text)):
        return False
    return bool(unit.name) and not (quantity is Quantity.POWER_SPEC and unit.is_percent)


def _unit(series: Series) -> str:
    unit = series.unit
    if not unit.name:
        return f"not stated; read as {'meter readings in Wh' if series.cumulative else series.quantity.value}"
    kind = ", as meter readings that count up" if series.cumulative else (" per interval" if unit.per_interval else "")
    return f"{unit.name}{kind} (from {series.unit_source})"


def _zone(series: Series, place_zone: str | None) -> str:
    if not series.timeline.is_local:
        return "each timestamp has its own offset"
    if series.options.zone or series.file.columns.zone:
        return f"{series.timeline.zone} (from {'zone=' if series.options.zone else 'the file'})"
    if place_zone:
        return f"not stated; read in the site's local time, {place_zone}"
    return (
        f"not stated; a run reads it in the site's local time. Shown here as {series.timeline.zone}; "
        f"give --latitude and --longitude, or {series.options.advice('zone=NAME')}"
    )


def _gaps(series: Series) -> str:
    rows = series.timeline.whole()
    gaps = gaps_in(series.whole, int(rows.starts[0]), int(rows.ends.max()))
    if not gaps:
        return "none"
    gaps.sort(key=lambda gap: gap[0] - gap[1])
    hours = [(end - start) / HOUR.value for start, end in gaps]
    listed = ", ".join(
        f"{length:g} h from {local_label(start, series.site_zone)}"
        for length, (start, _) in zip(hours, gaps[:_GAPS_LISTED], strict=False)
    )
    text = f"{len(gaps)}, {sum(hours):g} h in all: {listed}{', ...' if len(gaps) > _GAPS_LISTED else ''}"
    if hours[0] <= (series.options.gaps or 0):
        return f"{text}; a run fills them, the figures below do not"
    before, after = (pd.Timestamp(gaps[0][0] + k * HOUR.value, tz=series.site_zone).utcoffset() for k in (-2, 2))
    if hours[0] == 1 and before != after and series.timeline.is_local and not series.options.zone:
        fixed = standard_zone(series.site_zone).removesuffix("+00:00")
        choices = series.options.advice(*dict.fromkeys(("zone=UTC", f"zone={fixed}", "gaps=1")))
        return f"{text}; the clocks change there, which the file may not follow; {choices}"
    return f"{text}; to have them filled, {series.options.advice(f'gaps={int(np.ceil(hours[0]))}')}"


def _figure(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") if abs(value) >= 100 else f"{value:.4g}"
