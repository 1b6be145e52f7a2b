"""A fleet's demand: use cases with a timeframe for each day, or a saved table of requests."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_REQUESTS
from revoletion.common.time_axis import Array, Mask, TimeAxis
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.fleets.mappers import MapperScenario, find_mapper, map_days
from revoletion.inputs.fleets.rated_usecases import SUBFLEETS, rated_header, read_rated_usecases
from revoletion.inputs.fleets.usecases import LARGEST, FleetKind, parse_amount, read_usecases
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.timestamps import parse_timestamps
from revoletion.inputs.tables.cells import is_none, quoted
from revoletion.inputs.tables.named_columns import columns_by_name
from revoletion.inputs.tables.table import Table, read_table

REX_FOR = "rex_for"  # in a battery fleet's processes: the vehicle fleet that a row's packs were for

_LABELS = ("timeframe", "usecase")
_AMOUNTS: dict[FleetKind, tuple[str, ...]] = {
    "vehicle": ("distance", "energy_req", "hours_active", "hours_idle", "patience", "patience_rex"),
    "combustion": ("distance", "hours_active", "hours_idle", "patience"),
    "battery": ("energy_req", "hours_active", "hours_idle", "patience"),
}
# Release 1.x saves durations like '0 days 01:30:00' or '1 days' under these names.
_DURATIONS = {"hours_active": "dtime_active", "hours_idle": "dtime_idle", "patience": "dtime_patience"}
_DURATION = re.compile(
    r"(?=\d)(?:(\d{1,6}) days?,? *)?(?:(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?", re.IGNORECASE
)
_SUSPICIOUS_GAP = pd.Timedelta(days=7)


@dataclass(frozen=True, eq=False)
class UseCaseDemand:
    kind: FleetKind
    usecases: pd.DataFrame  # one row for each timeframe and use case
    days: pd.DataFrame  # timeframe, demand_mean and demand_std by local day


@dataclass(frozen=True, eq=False)
class RatedDemand:
    kind: FleetKind
    usecases: pd.DataFrame  # one row for each timeframe and use case, with its mean number of requests a day
    timeframes: pd.Series  # by local day


@dataclass(frozen=True, eq=False)
class SavedDemand:
    requests: pd.DataFrame  # one row a request, in km, Wh and hours

    @classmethod
    def of(cls, kind: FleetKind, columns: Mapping[str, Any]) -> "SavedDemand":
        allowed = [SUBFLEETS] if any(columns.get(SUBFLEETS, ())) else []
        requests = pd.DataFrame({name: columns[name] for name in (*_LABELS, "time_req", *_AMOUNTS[kind], *allowed)})
        return cls(requests.astype(dict.fromkeys([*_LABELS, *allowed], str)))

    @classmethod
    def empty(cls, kind: FleetKind, zone: str) -> "SavedDemand":
        columns = dict.fromkeys((*_LABELS, *_AMOUNTS[kind]), np.zeros(0))
        return cls.of(kind, columns | {"time_req": pd.DatetimeIndex([], tz=zone)})


Demand = UseCaseDemand | RatedDemand | SavedDemand


def load_demand(
    folder: InputFolder,
    *,
    fleet: str,
    kind: FleetKind,
    data_source: Literal["usecases", "demand"],
    filename: str,
    subfolder: str,
    mapper: str | None,
    axis: TimeAxis,
    scenario: MapperScenario,
) -> Demand:
    """Read and check a fleet's demand. `axis` must span all that will be simulated, look-ahead included."""
    path = folder.find(filename, subfolder)
    if data_source == "demand":
        saved = folder.cached(("demand", path, kind, axis.zone), lambda: _read_requests(path, kind, axis.zone))
        return _within(saved, path, axis)
    usecases = folder.cached(("usecases", path, kind), lambda: _read_either_layout(path, kind))
    if mapper is None:
        raise InputError.at(
            path, "use cases need a mapper that gives each day's timeframe; set scenario,filename_mapper"
        )
    mapper_path = find_mapper(folder, mapper)
    if "demand lambda" in usecases:
        timeframes = map_days(folder, mapper_path, fleet, axis, scenario, with_demand=False)["timeframe"]
        return _checked_rates(RatedDemand(kind, usecases, timeframes), path, f"{mapper_path} gives fleet {fleet!r}")
    days = map_days(folder, mapper_path, fleet, axis, scenario)
    if (expected := days["demand_mean"].sum()) > MAX_REQUESTS:
        raise InputError.at(
            mapper_path,
            f"fleet {fleet!r} would get {expected:,.0f} requests, more than the limit of "
            f"{MAX_REQUESTS:,}; lower demand_mean or shorten the run",
        )
    known = {name.casefold(): name for name in usecases["timeframe"]}
    spelled = [known.get(name.casefold(), "") for name in days["timeframe"]]
    unknown = days[(np.array(spelled) == "") & (days["demand_mean"] > 0)].drop_duplicates("timeframe")
    if len(unknown):
        raise InputError(
            *(
                f"{path}: no use case with rel_prob above 0 is in timeframe {quoted(name)}, which {mapper_path} gives "
                f"fleet {fleet!r} on {day:%Y-%m-%d}; the file has: {', '.join(known.values()) or 'none'}"
                for day, name in zip(unknown.index, unknown["timeframe"], strict=True)
            )
        )
    return UseCaseDemand(kind, usecases, days.assign(timeframe=spelled))


def _read_either_layout(path: Path, kind: FleetKind) -> pd.DataFrame:
    table = read_table(path)
    header = rated_header(table)
    return read_usecases(table, kind) if header is None else read_rated_usecases(table, header, kind)


def _checked_rates(demand: RatedDemand, path: Path, mapper_gives: str) -> RatedDemand:
    """A timeframe without a row has no requests. That may be meant, as for a weekend, or be a typo."""
    rates = demand.usecases["demand lambda"].groupby(demand.usecases["timeframe"].str.casefold()).sum()
    by_day = demand.timeframes.str.casefold().map(rates)
    if (expected := by_day.sum()) > MAX_REQUESTS:
        raise InputError.at(
            path,
            f"it would make {expected:,.0f} requests, more than the limit of {MAX_REQUESTS:,}; "
            "lower lambda or shorten the run",
        )
    for name, count in demand.timeframes[by_day.isna() & (demand.timeframes != "")].value_counts().items():
        (caveat if by_day.isna().all() else warn)(
            "timeframe_unknown",
            "no row has the timeframe %s, which %s on %d of %d days, so those have no requests",
            *(quoted(str(name)), mapper_gives, count, len(by_day)),
            where=path,
        )
    return demand


def _within(saved: SavedDemand, path: Path, axis: TimeAxis) -> SavedDemand:
    """The requests of the simulated time. A file from another time would pass for a fleet without demand."""
    times = saved.requests["time_req"]
    if times.empty:
        return saved
    first, last = times.min().tz_convert(axis.zone), times.max().tz_convert(axis.zone)
    spans = (
        f"{path}: its requests run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, "
        f"the scenario from {axis.label(0)} to {axis.label(axis.steps)}"
    )
    if last < axis.start or first >= axis.end:
        raise InputError(f"{spans}; change starttime or the file")
    if max(first - axis.start, axis.end - last) > _SUSPICIOUS_GAP:
        warn("requests_end_early", "%s; the rest of the time has no requests", spans)
    return SavedDemand(saved.requests[(times >= axis.start) & (times < axis.end)])


def _read_requests(path: Path, kind: FleetKind, zone: str) -> SavedDemand:
    table = read_table(path)
    needed = [name for name in _AMOUNTS[kind] if name != "patience_rex"]
    header, columns = columns_by_name(table, ["time_req", *needed], f"a {kind} fleet's demand file", _DURATIONS)
    first = header + 1
    if kind == "battery" and "distance" in columns:
        raise table.error(header, "with a distance, these are requests for vehicles, but the fleet is one of batteries")
    if len(table) - first > MAX_REQUESTS:
        raise InputError.at(path, f"its {len(table) - first:,} requests are more than the limit of {MAX_REQUESTS:,}")

    def texts(name: str) -> np.ndarray:
        return table.column(columns[name], first) if name in columns else np.full(len(table) - first, "", dtype=object)

    own = texts(REX_FOR) == ""  # the vehicles will ask for their range extenders again
    rows = first + np.flatnonzero(own)
    found: dict[str, Any] = {name: texts(name)[own] for name in (*_LABELS, SUBFLEETS)}
    timestamps = parse_timestamps(texts("time_req")[own], zone, lambda k: f"{table.place(rows[k])}, time_req")
    found["time_req"] = pd.DatetimeIndex(timestamps.view("M8[ns]"), tz="UTC")
    for name in needed:
        if name in columns:
            found[name] = _amounts(table, first, columns[name], name, own)[own]
        else:
            found[name] = _durations(table, first, columns[_DURATIONS[name]], _DURATIONS[name], own)[own]
    found["patience_rex"] = found["patience"]
    if "patience_rex" in columns:
        given = own & np.array([not is_none(text) for text in texts("patience_rex")], dtype=bool)
        patience_rex = _amounts(table, first, columns["patience_rex"], "patience_rex", given)
        found["patience_rex"] = np.where(given[own], patience_rex[own], found["patience"])
    return SavedDemand.of(kind, found)


def _amounts(table: Table, first: int, j: int, name: str, used: Mask) -> Array:
    numbers = table.numbers(j, first)
    for i in (first + np.flatnonzero(used & ~((numbers >= 0) & (numbers <= LARGEST)))).tolist():
        try:
            numbers[i - first] = parse_amount(table.row(i)[j], table.decimal)
        except ValueError as error:
            raise InputError(f"{table.place(i)}, {name}: {error}") from None
    return numbers


def _durations(table: Table, first: int, j: int, name: str, used: Mask) -> Array:
    texts = table.column(j, first)
    result = np.zeros(len(texts))
    for k in np.flatnonzero(used).tolist():
        if not (match := _DURATION.fullmatch(texts[k])):
            raise InputError(
                f"{table.place(first + k)}, {name}: {quoted(texts[k])} is no duration; write it like 0 days 01:30:00"
            )
        days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
        result[k] = days * 24 + hours + minutes / 60 + seconds / 3600
    return result
