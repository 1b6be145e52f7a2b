"""Fleet logs: what each unit does in each step, as a file gives it and as a run saves it."""

import contextlib
import difflib
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_UNIT_STEPS, MAX_UNITS
from revoletion.common.time_axis import Array, TimeAxis
from revoletion.common.warnings import logger, warn
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.measures import Quantity, header_unit
from revoletion.inputs.series.resample import Overlap, departure_steps
from revoletion.inputs.series.timeline import Span, TimedFile
from revoletion.inputs.tables.cells import parse_bool, quoted

KEYS = ("atbase", "dsoc", "consumption", "atac", "atdc", "tour_dist")
_READ = (*KEYS, "dist", "rex")  # releases 1.6 and 1.7 give the km of each step, and mark range extenders
_AMOUNTS = {"dsoc": Quantity.FACTOR, "consumption": Quantity.POWER, "tour_dist": Quantity.DISTANCE}
_ONE_ROW_HEADER = re.compile(rf"(.+?)[_ .]({'|'.join(_READ)})\b(.*)", re.IGNORECASE)

Columns = dict[str, tuple[int, str]]  # of one unit, by key: the column's index and its header


def read_units(
    folder: InputFolder,
    file: TimedFile,
    axis: TimeAxis,
    fleet: str,
    names: Sequence[str],
    num: int,
    needed: Sequence[str],
) -> FleetLog:
    """The first `num` of these units on the steps of `axis`, as read-only arrays. Each has the `needed` columns."""
    key = ("log", file, axis, fleet, tuple(names), num, needed)
    return folder.cached(key, lambda: _read(file, axis, fleet, names, num, needed))


def load_log_file(folder: InputFolder, filename: str, subfolder: str) -> TimedFile:
    return TimedFile.load(folder, filename, subfolder)


def unit_names(file: TimedFile) -> list[str]:
    return list(_units(file)[1])


def log_frame(log: FleetLog, axis: TimeAxis) -> pd.DataFrame:
    """A frame whose `to_csv(index=False)` is a log file."""
    columns = {(unit, key): getattr(log, key)[k] for k, unit in enumerate(log.units) for key in KEYS}
    return pd.DataFrame({("time", "time"): axis.index, **columns})


def empty_log(path: Path, names: Sequence[str], axis: TimeAxis, fleet: str, num: int) -> FleetLog:
    """A log to be filled, for the first `num` of the units that a file names."""
    if len(names) < num:
        listed = ", ".join(map(quoted, names[:10])) + (", ..." if len(names) > 10 else "")
        raise InputError.at(path, f"{fleet} has num = {num}, but the file has only {len(names)} ({listed})")
    if num > MAX_UNITS or num * axis.steps > MAX_UNIT_STEPS:
        raise InputError.at(
            path,
            f"{num:,} units over {axis.steps:,} steps are past the limit of {MAX_UNITS:,} units "
            f"or {MAX_UNIT_STEPS:,} units x steps",
        )
    units: dict[str, str] = {}
    for name in names[:num]:
        is_named_after_fleet = name.casefold().startswith(fleet.casefold()) and len(name) > len(fleet)
        unit = " ".join((name if is_named_after_fleet else f"{fleet}_{name}").split())
        if unit in units:
            raise InputError.at(path, f"{quoted(units[unit])} and {quoted(name)} would both be {unit}; rename one")
        units[unit] = name
    arrays: dict[str, Any] = {
        key: np.zeros((num, axis.steps), dtype=float if key in _AMOUNTS else bool) for key in KEYS
    }
    return FleetLog(tuple(units), **arrays)


def frozen(log: FleetLog) -> FleetLog:
    """Scenarios share a log, so none may change it."""
    for key in KEYS:
        getattr(log, key).flags.writeable = False
    return log


def _read(
    file: TimedFile, axis: TimeAxis, fleet: str, names: Sequence[str], num: int, needed: Sequence[str]
) -> FleetLog:
    table = file.table
    header, units = _units(file)
    log = empty_log(table.path, names, axis, fleet, num)
    # A saved log may start one step past midnight, so only its header can mark its timestamps as ends.
    timeline = file.timeline(axis.zone, detect_end_stamps=False)
    span = timeline.span(axis)
    table.refuse_split_numbers(span.rows, table.row(header))
    overlap = Overlap(span.starts, span.ends, axis)
    lost, towed = np.zeros((2, num, axis.steps))
    for k, name in enumerate(names[:num]):
        for key in needed:
            if key not in units[name]:
                raise table.error(header, f"unit {quoted(name)} has no column {key!r}")
        rows = _unit_rows(span, header, name, units[name])
        _fill_unit(log, k, rows, overlap)
        if rows["rex"].any():
            towed[k] = overlap.at_start(rows["tour_dist"] * rows["rex"])
        can_charge = (rows["atbase"] + rows["atac"] + rows["atdc"] > 0).astype(float)
        lost[k] = overlap.mean(can_charge) * ~(log.atbase[k] | log.atac[k] | log.atdc[k])
    logger.info("%s: read %d of %d units; %s", table.path, num, len(units), timeline.describe())
    if log.dsoc.max(initial=0) > 5:
        warn(
            "implausible_value",
            "a dsoc of %g is very high for a share of 1; is it in percent?",
            log.dsoc.max(),
            where=table.path,
        )
    log = replace(log, tour_dist=log.tour_dist - towed, towed=towed) if towed.any() else log
    return frozen(replace(log, lost=lost if lost.any() else None))


def distance_of(file: TimedFile, axis: TimeAxis, names: Collection[str]) -> float:
    """The km that some units drive on `axis`. What is no distance counts as 0."""
    spare = [own["tour_dist"] for name, own in _units(file)[1].items() if name in names and "tour_dist" in own]
    if not spare:
        return 0.0
    span = file.timeline(axis.zone, detect_end_stamps=False).span(axis)
    shares, total = Overlap(span.starts, span.ends, axis).shares, 0.0
    for j, text in spare:
        with contextlib.suppress(ValueError):  # an unknown unit of length
            values = span.in_product_units(file.table.numbers(j)[span.rows], j, header_unit(text, Quantity.DISTANCE))
            total += float(np.fmax(values, 0) @ shares)
    return total


def _units(file: TimedFile) -> tuple[int, dict[str, Columns]]:
    """The row that names the keys, and the columns of each unit in file order."""
    table = file.table
    above_data = range(file.columns.first_row)
    header = next((i for i in reversed(above_data) if any("atbase" in _key(cell) for cell in table.row(i))), None)
    if header is None:
        raise InputError.at(
            table.path,
            "no column 'atbase'; a log has two header rows, the unit's name above each of " + ", ".join(KEYS),
        )
    units: dict[str, Columns] = {}
    name = ""
    names_above = table.row(header - 1) if header else [""] * table.width
    for j, (above, text) in enumerate(zip(names_above, table.row(header), strict=True)):
        if j in file.columns.columns or not text:
            continue
        if _key(text) not in map(_key, _READ) and (joined := _ONE_ROW_HEADER.fullmatch(text)):
            above, text = joined[1], joined[2] + joined[3]
        name = above or name  # merged cells hold the name only once
        key = next((key for key in _READ if _key(key) == _key(text)), None)
        if key is None:
            for close in difflib.get_close_matches(_key(text), KEYS, n=1, cutoff=0.75):
                raise table.error(header, f"column {j + 1}: unknown header {quoted(text)}; did you mean {close!r}?")
            logger.info("%s: column %d, %s, is not used", table.path, j + 1, quoted(text))
        elif not name:
            raise table.error(header, f"column {j + 1}: the row above {quoted(text)} must name its unit")
        elif units.setdefault(name, {}).setdefault(key, (j, text)) != (j, text):
            raise table.error(header, f"column {j + 1}: unit {quoted(name)} has {key!r} twice")
    for columns in units.values():
        if "dist" in columns:  # km add up alike, whether they stand in each step or in a trip's first
            columns.setdefault("tour_dist", columns.pop("dist"))
    return header, units


def _key(header: str) -> str:
    """A header without its unit, letter case and spacing."""
    return re.sub(r"[(\[].*|[ _](?:in )?(?:[km]?wh?|km)$|[-_ ]", "", header.casefold())


def _unit_rows(span: Span, header: int, name: str, columns: Columns) -> dict[str, Array]:
    """One unit's values for the rows of the span, in the product's units. A missing column is 0, but `atbase` 1."""
    values = {key: np.full(len(span.rows), float(key == "atbase")) for key in _READ}
    for key, (j, text) in columns.items():
        label = f"{key} of {quoted(name)}"
        values[key] = (
            _amounts(span, header, j, text, _AMOUNTS[key], label) if key in _AMOUNTS else _flags(span, j, label)
        )
    span.refuse(
        (values["atbase"] > 0) & (values["consumption"] > 0),
        lambda _: f"{quoted(name)} has consumption while it is at base; set atbase to False or consumption to 0",
    )
    return values


def _amounts(span: Span, header: int, j: int, text: str, quantity: Quantity, label: str) -> Array:
    try:
        unit = header_unit(text, quantity)
    except ValueError as error:
        raise span.table.error(header, str(error)) from None
    values = span.numbers(j, label)
    span.refuse(values < 0, lambda row: f"{label}: {quoted(span.table.row(row)[j])} must not be negative")
    return span.in_product_units(values, j, unit)


def _flags(span: Span, j: int, label: str) -> Array:
    codes, texts = span.table.distinct(j)
    values = np.array([_flag(text) for text in texts])[codes]
    return span.take(values, label, lambda row: f"{quoted(texts[codes[row]])} is neither True nor False")


def _flag(text: str) -> float:
    try:
        return float(parse_bool(text))
    except ValueError:
        return np.nan


def _fill_unit(log: FleetLog, k: int, rows: dict[str, Array], overlap: Overlap) -> None:
    """A unit is at base, or at a charger, in a step only if it is there throughout."""
    for key in ("atbase", "atac", "atdc"):
        getattr(log, key)[k] = ~overlap.any(rows[key] == 0)
    log.consumption[k] = overlap.mean(rows["consumption"])
    log.tour_dist[k] = overlap.at_start(rows["tour_dist"])
    # Where long steps swallow the stay between two trips, both need their charge when the first one leaves.
    after_stay = np.concatenate([[False], rows["atbase"][:-1] > 0])
    departures = departure_steps(log.atbase[k])[overlap.first_steps]
    log.dsoc[k] = overlap.at_start(rows["dsoc"], np.where(after_stay, departures, overlap.first_steps))
