"""Time series from users' files, in the product's units and on a scenario's time axis."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, TimeAxis
from revoletion.common.warnings import logger
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.caveats import report_caveats
from revoletion.inputs.series.inspection import series_understood
from revoletion.inputs.series.measures import Quantity
from revoletion.inputs.series.plausibility import warn_if_implausible
from revoletion.inputs.series.series import Series, timed_file
from revoletion.inputs.series.timeline import TimedFile
from revoletion.inputs.series.value_columns import value_columns
from revoletion.inputs.tables.options import FileOptions, split_reference
from revoletion.inputs.tables.table import read_table
from revoletion.inputs.understood import note

__all__ = [
    "HiddenPeak",
    "Quantity",
    "hidden_peak",
    "open_series",
    "read_series",
    "series_columns",
    "warn_if_implausible",
]


_METERING_STEP = pd.Timedelta(minutes=15)  # over which grid operators measure a peak
_HIDDEN_SHARE = 0.02  # of the peak; less changes no decision


class HiddenPeak(NamedTuple):
    power: float  # W
    message: str


def read_series(
    folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis, quantity: Quantity, column: str | None = None
) -> Array:
    """One read-only value a step. `reference` is a file name that may end in `#` and options.

    Unless those name a column, `column` is the header to prefer in a file with several.
    """
    series = open_series(folder, reference, subfolder, axis.zone, quantity, column)
    return folder.cached(("series", series, axis), lambda: _read(series, axis))


def series_columns(folder: InputFolder, reference: str, subfolder: str) -> list[str]:
    """The headers of the columns that hold numbers."""
    file, _ = _open(folder, reference, subfolder, "UTC")
    return [file.columns.headers[j] for j in value_columns(file)]


def hidden_peak(folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis) -> HiddenPeak | None:
    """The peak of a load file's quarter hours, if the means of the run's longer steps stay clearly below it."""
    series = open_series(folder, reference, subfolder, axis.zone, Quantity.POWER, None)
    lengths = series.whole.ends - series.whole.starts
    if axis.step <= _METERING_STEP or not len(lengths) or lengths.min() >= axis.step.value:
        return None
    step = max(_METERING_STEP, pd.Timedelta(int(np.median(lengths))))
    fine = TimeAxis(axis.start, step, max((axis.end - axis.start) // step, 1))
    shown = float(read_series(folder, reference, subfolder, axis, Quantity.POWER).max())
    metered = folder.cached(("metered", series, fine), lambda: series.on_axis(fine))
    peak, minutes = float(metered.max()), f"{step.total_seconds() / 60:g}"
    if peak <= 0 or shown >= peak * (1 - _HIDDEN_SHARE):
        return None
    return HiddenPeak(
        peak,
        f"the file peaks at {round(peak / 1000, 1):,g} kW ({fine.label(int(metered.argmax()))}, over {minutes} min), "
        f"but steps of {axis.dt * 60:g} min show only {round(shown / 1000, 1):,g} kW, "
        "so sizes and peak charges may come out too low; "
        f"set timestep to {minutes}min",
    )


def _open(folder: InputFolder, reference: str, subfolder: str, zone: str) -> tuple[TimedFile, str]:
    name, options = split_reference(folder, reference, subfolder)
    path = folder.find(name, subfolder)
    spelling = FileOptions(sheet=options.sheet, decimal=options.decimal)
    table = folder.cached(("table", path, spelling), lambda: read_table(path, spelling))
    key = ("series file", path, replace(options, column=(options.column or "").casefold()), zone)
    return folder.cached(key, lambda: timed_file(table, options, zone))


def open_series(
    folder: InputFolder, reference: str, subfolder: str, zone: str, quantity: Quantity, column: str | None
) -> Series:
    file, shape = _open(folder, reference, subfolder, zone)
    return folder.cached(("column", file, quantity, column), lambda: Series(file, shape, zone, quantity, column))


def _read(series: Series, axis: TimeAxis) -> Array:
    values, unit = series.on_axis(axis), series.unit
    reading = (
        f"in {unit.name}{' per step' if unit.per_interval else ''}" if unit.name else f"as {series.quantity.value}"
    )
    if series.cumulative:
        reading = f"as meter readings in {unit.name or 'Wh'}"
    rows = f" from the rows of {' and '.join(series.labels)}" if series.labels else ""
    logger.info("%s: read %s%s; %s", series.place, reading, rows, series.timeline.describe())
    report_caveats(series, values)
    note(series_understood(series, axis.zone))
    values.flags.writeable = False
    return values
