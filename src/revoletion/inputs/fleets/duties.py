"""Duties: what must be driven from the depot and back, before it is known which vehicle drives it."""

import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.common.time_axis import HOUR, Array, Indices, Mask, TimeAxis
from revoletion.common.warnings import warn
from revoletion.inputs.fleets import trip_amounts
from revoletion.inputs.fleets.dates import DateReader
from revoletion.inputs.fleets.legs import first_legs
from revoletion.inputs.fleets.trip_table import Times, TripTable
from revoletion.inputs.place import Place
from revoletion.inputs.series.timestamps import DAY, in_utc
from revoletion.inputs.tables.cells import is_none, quoted
from revoletion.inputs.tariffs.times import parse_months

Objects = NDArray[np.object_]

_SEASON = ("months", "valid from", "valid until")
_HOLIDAY = 7  # after Monday to Sunday
_WEEKDAYS = (
    "mondays montags", "tuesdays dienstags", "wednesdays mittwochs", "thursdays donnerstags", "fridays freitags",
    "saturdays samstags", "sundays sonntags",
)  # fmt: skip
_DAY_GROUPS = {
    r"daily|all|everyday|täglich|taeglich": range(7),
    r"weekdays?|workdays?|wochentags": range(5),
    r"weekends?|wochenende": range(5, 7),
    r"holidays?|hol|feiertag[es]?": (_HOLIDAY,),
}


@dataclass(frozen=True)
class Duties:
    """One entry for each duty on each day that reaches into the run, by departure."""

    names: Objects
    keys: Objects  # the same for every fleet that names the file
    departures: Indices  # UTC nanoseconds
    arrivals: Indices
    distances: Array  # km
    energies: Array  # Wh; NaN where the file does not say
    layovers: Objects  # with a charger: tuples of (start, end), in nanoseconds after the departure

    def __len__(self) -> int:
        return len(self.names)

    def take(self, which: Mask | Indices) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    def within(self, axis: TimeAxis) -> Self:
        inside = self.take((self.departures < axis.end.value) & (self.arrivals > axis.start.value))
        return inside.take(np.lexsort((inside.arrivals, inside.departures)))


def objects(items: Any) -> Objects:
    """An array with one entry an item, also where the items are tuples."""
    return np.fromiter(items, dtype=object)


def refuse_too_many(count: int, source: Path | str) -> None:
    if count > limits.MAX_REQUESTS:
        raise InputError.at(source, f"the run has more duties than the limit of {limits.MAX_REQUESTS:,}")


def read_duties(file: TripTable, axis: TimeAxis, place: Place, energy_hint: str | None) -> Duties:
    """`energy_hint` is None if no energy is wanted, and else as for `trip_amounts.energies`."""
    times = file.times(axis.zone)
    within = file.within(axis)
    dated, needed = np.flatnonzero(within), within | ~times.dated
    file.refuse_reversed(needed, axis.zone)
    km = trip_amounts.distances(file, needed)
    given = np.full(len(km), np.nan) if energy_hint is None else trip_amounts.energies(file, needed, energy_hint)
    trip_amounts.warn_if_implausible(file, km[needed], given[needed], (times.ends - times.starts)[needed] / HOUR.value)
    if idle := np.count_nonzero(needed & (km == 0) & ~(given > 0)):
        warn(
            "duties_without_distance",
            "%d duties have no distance, yet each keeps a vehicle away; to read only some rows, %s",
            idle,
            file.options.advice("where=COLUMN:TEXT"),
            where=file.path,
        )
    repeated = _repeat(file, times, axis, place)
    rows, departures, arrivals = map(
        np.concatenate, zip((dated, times.starts[dated], times.ends[dated]), repeated, strict=True)
    )
    names = _names(file)
    firsts, duty = np.unique(first_legs(file, names, rows, departures, arrivals), return_inverse=True)
    ends = arrivals[firsts]
    np.maximum.at(ends, duty, arrivals)
    km, given = (np.bincount(duty, own[rows], len(firsts)).astype(float) for own in (km, given))
    rows, departures = rows[firsts], departures[firsts]
    keys = objects(zip(file.rows[rows].tolist(), departures.tolist(), strict=True))
    return Duties(names[rows], keys, departures, ends, km, given, objects(() for _ in rows)).within(axis)


def _names(file: TripTable) -> Objects:
    lines = objects(f"line {file.table.line(row)}" for row in file.rows.tolist())
    columns = file.headers.all("duty")
    return np.where(file.texts(columns[0]) == "", lines, file.texts(columns[0])) if columns else lines


def _repeat(file: TripTable, times: Times, axis: TimeAxis, place: Place) -> tuple[Indices, Indices, Indices]:
    """The rows with clock times only, on each of their days, with their departures and arrivals."""
    first, last = (time.tz_localize(None).normalize() for time in (axis.start, axis.end))
    dates = pd.date_range(first - pd.Timedelta(days=3), last + pd.Timedelta(days=1), unit="ns")
    runs_on = days_of(file, ~times.dated)
    day_types = dates.day_of_week.to_numpy()
    if (runs_on[:, _HOLIDAY] & ~runs_on.all(axis=1)).any():
        holidays = place.holiday_dates(set(dates.year))
        day_types = np.where([date in holidays for date in dates.date], _HOLIDAY, day_types)
    refuse_too_many(int(runs_on.sum(axis=0)[day_types].sum()), file.path)
    repeating = np.flatnonzero(~times.dated)
    days, which = np.nonzero(runs_on[repeating].T[day_types] & _in_season(file, repeating, dates).T)
    rows, midnights = repeating[which], dates.to_numpy().view(np.int64)[days]
    departures, arrivals = np.empty((2, len(rows)), dtype=np.int64)
    for zone in set(times.zones[repeating]):
        own = (times.zones == zone)[rows]
        departures[own], arrivals[own] = (
            in_utc(midnights[own] + at[rows[own]], zone) for at in (times.starts, times.ends)
        )
    # A duty that lies in the hour which the clocks skip keeps its length.
    return (
        rows,
        departures,
        np.where(arrivals > departures, arrivals, departures + (times.ends - times.starts)[rows] % DAY),
    )


def has_seasons(file: TripTable) -> bool:
    return any(not is_none(text) for role in _SEASON for j in file.headers.all(role) for text in file.texts(j))


def _in_season(file: TripTable, repeating: Indices, dates: pd.DatetimeIndex) -> Mask:
    """For each of these rows and each date, whether its months and its validity allow it."""
    columns = [file.headers.one(role) for role in _SEASON]
    if any(j is not None and any(np.delete(file.texts(j), repeating)) for j in columns[1:]):
        cause = "a row with a date happens once, whatever its validity; to have it repeated, give it clock times only"
        warn("validity_unused", cause, where=file.path)
    cells = [["" if j is None or is_none(text) else text for text in file.texts(j or 0)[repeating]] for j in columns]
    reader = DateReader(cells[1] + cells[2], file.path, file.options)
    seasons: dict[tuple[str, ...], Mask] = {}
    rows = list(zip(*cells, strict=True))
    for k, row in zip(repeating.tolist(), rows, strict=True):
        if row not in seasons:
            column = f"months: cannot read {quoted(row[0])};"
            try:
                months = parse_months(row[0])[dates.month.to_numpy() - 1]
                column = "valid_from, valid_until:"
                seasons[row] = months & reader.between(*row[1:]).hold(dates)
            except ValueError as error:
                raise file.error(k, f"{column} {error}") from None
    return np.array([seasons[row] for row in rows], dtype=bool).reshape(len(rows), len(dates))


def days_of(file: TripTable, repeating: Mask) -> Mask:
    """For each row, whether it runs on Monday to Sunday and on holidays."""
    runs_on = np.repeat(repeating[:, None], _HOLIDAY + 1, axis=1)
    j = file.headers.one("days")
    cells = file.texts(j) if j is not None else np.full(len(repeating), "")
    for text in set(cells[repeating]) - {""}:
        own = repeating & (cells == text)
        try:
            runs_on[own] = np.isin(np.arange(_HOLIDAY + 1), _days(text))
        except ValueError:
            cause = f"days: cannot read {quoted(text)}; accepted: days such as mon-fri, sat, sun, holiday or 'mon wed'"
            raise file.error(int(np.argmax(own)), cause) from None
    return runs_on


def _days(text: str) -> list[int]:
    text = re.sub(r"\.? *(?:[-–]|\bto\b|\bbis\b) *", "-", text.casefold().replace("every day", "daily"))
    days: list[int] = []
    for part in re.findall(r"[^\s,;/+&|.]+", re.sub(r"\b(?:and|und)\b", " ", text)):
        if group := next((group for words, group in _DAY_GROUPS.items() if re.fullmatch(words, part)), None):
            days += [*group, *([_HOLIDAY] if len(group) == 7 else [])]
        else:
            first, last = map(_weekday, part.split("-") if "-" in part else (part, part))
            days += [(first + k) % 7 for k in range((last - first) % 7 + 1)]
    if not days:
        raise ValueError(text)
    return days


def _weekday(word: str) -> int:
    for day, names in enumerate(_WEEKDAYS):
        if len(word) > 1 and any(name.startswith(word) for name in names.split()):
            return day
    raise ValueError(word)
