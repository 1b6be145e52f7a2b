"""What the readers of the standard weather formats share: finding titles, stated numbers and calendar columns."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, Indices
from revoletion.inputs.series.timestamps import MINUTE
from revoletion.inputs.tables.cells import parse_number, quoted
from revoletion.inputs.tables.table import Table
from revoletion.inputs.weather.record import HOUR

TITLE_ROWS = 60  # the longest preamble, that of PVWatts, has about half as many

LATITUDE = ("the latitude", -90.0, 90.0)
LONGITUDE = ("the longitude", -180.0, 180.0)
SUN_DELAY = ("the irradiance time offset in hours", -1.0, 1.0)
UTC_OFFSET = ("the time zone in hours from UTC", -12.0, 14.0)


def title_row(table: Table, predicate: Callable[[list[str]], bool], stop: int = TITLE_ROWS) -> int | None:
    return next((i for i in range(min(stop, len(table))) if predicate(table.row(i))), None)


def stated_number(table: Table, row: int, text: str, kind: tuple[str, float, float]) -> float:
    """A number of the preamble. It is never as large as a thousand, so either mark is the decimal one."""
    meaning, low, high = kind
    try:
        if low <= (number := parse_number(text.replace(",", "."))) <= high:
            return number
    except ValueError:
        pass
    raise table.error(row, f"{meaning} must be a number from {low:g} to {high:g}, not {quoted(text)}")


def calendar_times(year: Array, month: Array, day: Array, hour: Array, minute: Array | float = 0) -> pd.DatetimeIndex:
    """NaT where the numbers are no time."""
    parts = np.array(np.broadcast_arrays(year, month, day, hour, minute))
    low, high = np.array([[1900, 1, 1, 0, 0], [2200, 12, 31, 23, 59]])[:, :, None]
    sound = ((parts >= low) & (parts <= high) & (parts == np.round(parts))).all(axis=0)
    named = dict(zip(("year", "month", "day", "hour", "minute"), np.where(sound, parts, low).astype(int), strict=True))
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(named), errors="coerce").where(sound)).as_unit("ns")


def rows_with_time(table: Table, header: int, times: pd.Index, example: str) -> Indices:
    """Counted from the row below the header. The others are notes or totals, or show as gaps."""
    rows = np.flatnonzero(times.notna())
    if not len(rows):
        raise table.error(header, f"no row below this one begins with a time such as {example}")
    return rows


def usual_step(times: Indices) -> int:
    """The most frequent distance between rows, of an hour at most."""
    distances, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return int(np.clip(distances[counts.argmax()], MINUTE, HOUR)) if len(distances) else HOUR
