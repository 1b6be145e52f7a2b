"""Rental events, as release 1.7 of the original saves them: one row for each unit of a rental or failed request."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.limits import MAX_REQUESTS
from revoletion.common.time_axis import Array, Mask, TimeAxis
from revoletion.common.warnings import warn
from revoletion.inputs.fleets.journeys import Journeys, with_journeys
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.fleets.log_file import empty_log, frozen
from revoletion.inputs.fleets.usecases import parse_amount
from revoletion.inputs.folder import FEATHER, TABLE_SUFFIXES, InputFolder
from revoletion.inputs.series.timestamps import parse_timestamps
from revoletion.inputs.tables.cells import is_none, parse_bool, quoted
from revoletion.inputs.tables.named_columns import columns_by_name
from revoletion.inputs.tables.table import read_table

_NEEDED = ("pid", "unit", "status", "time_req", "time_dep", "time_return", "energy", "dist")


@dataclass(frozen=True, eq=False)
class Events:
    """Times are UTC nanoseconds. A failed request has no unit, and leaves and returns at 0."""

    path: Path
    rows: pd.DataFrame

    @staticmethod
    def load(folder: InputFolder, filename: str, subfolder: str) -> "Events":
        path = folder.find(filename, subfolder, tuple(dict.fromkeys((FEATHER, *TABLE_SUFFIXES))))
        return folder.cached(("events", path), lambda: _read(path))

    def check(self, units: Collection[str], axis: TimeAxis) -> None:
        """`units` are all that the fleet has. A file from another time would pass for a fleet without rentals."""
        rentals = self.rows[self.rows["served"]]
        for row in rentals[~rentals["unit"].isin([unit.casefold() for unit in units])][:1].itertuples():
            known = ", ".join([*units][:10]) + (", ..." if len(units) > 10 else "")
            raise InputError(
                f"{self.path}, line {row.line}: the fleet has no unit {quoted(str(row.unit))}; it has {known or 'none'}"
            )
        if len(rentals) and not len(self._on(axis)):
            raise InputError.at(
                self.path,
                f"none of its rentals lies between {axis.label(0)} and {axis.label(axis.steps)}; "
                "change starttime or the file",
            )

    def failures(self, axis: TimeAxis) -> tuple[float | None, float]:
        """Of the requests on the axis: the share that failed, and their km."""
        asked = self.rows[self.rows["time_req"].between(axis.start.value, axis.end.value, "left")]
        requests = asked.groupby(["rex", "pid"]).agg({"served": "any", "dist": "max"}).reset_index()
        failed = requests[~requests["served"]]
        return len(failed) / len(requests) if len(requests) else None, float(failed["dist"][~failed["rex"]].sum())

    def log(self, names: Sequence[str], fleet: str, axis: TimeAxis, size: float | None, eff_storage: float) -> FleetLog:
        """Of the units with these names. `size` is a battery's in Wh, or None for combustion vehicles."""
        positions = {name.casefold(): k for k, name in enumerate(names)}
        rentals = self._on(axis)
        own = rentals.assign(row=rentals["unit"].map(positions)).dropna(subset="row").sort_values(["row", "time_dep"])
        if idle := [name for name in names if not (self.rows["unit"] == name.casefold()).any()]:
            warn(
                "units_idle",
                "it has no rental of %s; a unit without one stays at base",
                ", ".join(idle),
                where=self.path,
            )
        rows, leaves, returns = (own[name].to_numpy(np.int64) for name in ("row", "time_dep", "time_return"))
        lines, km, is_rex = own["line"].to_numpy(), own["dist"].to_numpy(), own["rex"].to_numpy()
        for k in np.flatnonzero((rows[1:] == rows[:-1]) & (leaves[1:] < returns[:-1]))[:1]:
            raise InputError(
                f"{self.path}, line {lines[k + 1]}: {names[rows[k]]} leaves before it is back from line {lines[k]}"
            )
        energies = own["energy"].to_numpy() * (size is not None)

        def laid_out(distances: Array) -> FleetLog:
            trips = Journeys(rows, leaves, returns, distances, energies)
            return with_journeys(empty_log(self.path, names, axis, fleet, len(names)), trips, axis, size, eff_storage)

        log = replace(laid_out(km * ~is_rex), towed=laid_out(km * is_rex).tour_dist if is_rex.any() else None)
        is_in_whole_steps = not np.any((np.append(leaves, returns) - axis.start.value) % axis.step.value)
        return frozen(replace(log, exact=None) if is_in_whole_steps else log)

    def _on(self, axis: TimeAxis) -> pd.DataFrame:
        rows = self.rows
        return rows[rows["served"] & (rows["time_return"] > axis.start.value) & (rows["time_dep"] < axis.end.value)]


def _read(path: Path) -> Events:
    table = read_table(path)
    header, columns = columns_by_name(table, _NEEDED, "a file of events")
    first, count = header + 1, len(table) - header - 1
    if count > MAX_REQUESTS:
        raise InputError.at(path, f"its {count:,} events are more than the limit of {MAX_REQUESTS:,}")

    def texts(name: str) -> np.ndarray:
        return table.column(columns[name], first) if name in columns else np.full(count, "", dtype=object)

    def times(name: str, used: Mask) -> np.ndarray:
        rows, found = first + np.flatnonzero(used), np.zeros(count, dtype=np.int64)
        found[used] = parse_timestamps(texts(name)[used], "UTC", lambda k: f"{table.place(rows[k])}, {name}")
        return found

    def values(name: str) -> Array:
        """An empty cell is 0, as in the row of a failed request."""
        found = np.zeros(count)
        for k, text in enumerate(texts(name)):
            try:
                if not is_none(text) and text.casefold() != "nan":
                    found[k] = parse_bool(text) if name == "rex" else parse_amount(text, table.decimal)
            except ValueError as error:
                raise InputError(f"{table.place(first + k)}, {name}: {error}") from None
        return found

    served = np.array([text.casefold() == "success" for text in texts("status")], dtype=bool)
    rows = pd.DataFrame(
        {
            "line": [table.line(first + k) for k in range(count)],
            "pid": texts("pid"),
            "unit": [text.casefold() for text in texts("unit")],
            "served": served,
            "time_req": times("time_req", np.ones(count, dtype=bool)),
            **{name: times(name, served) for name in ("time_dep", "time_return")},
            **{name: values(name) for name in ("energy", "dist")},
            "rex": values("rex") > 0,
        }
    )
    for k in np.flatnonzero(served & (rows["time_return"] <= rows["time_dep"]))[:1].tolist():
        raise table.error(first + k, "time_return must be after time_dep")
    return Events(path, rows)
