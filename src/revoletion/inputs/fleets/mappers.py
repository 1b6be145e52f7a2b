"""Timeframe mappers: for each local day, the timeframe and the mean and deviation of the number of requests."""

import datetime
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.fleets.mapper_table import COLUMNS, apply_rows, read_rows
from revoletion.inputs.fleets.usecases import LARGEST
from revoletion.inputs.folder import TABLE_SUFFIXES, InputFolder
from revoletion.inputs.place import Place

SUBFOLDER = "TimeframeMapper"

_RESULTS = COLUMNS[-3:]
_RETURN = f"return {', '.join(_RESULTS)}, each with one value a day"


@dataclass(frozen=True)
class MapperScenario:
    """What a mapper may know of the scenario."""

    name: str
    place: Place
    years: tuple[int, ...] = ()  # filled in from the days that are mapped

    @cached_property
    def holiday_dates(self) -> list[datetime.date]:
        """Each public holiday as a date and as a Timestamp.

        The two never compare equal, so with one form only, `in` and `isin` would silently miss the other.
        """
        return [form for day in sorted(self.place.holiday_dates(self.years)) for form in (day, pd.Timestamp(day))]


def local_days(axis: TimeAxis) -> pd.DatetimeIndex:
    """The calendar days that the time axis touches, without a zone."""
    last = axis.end - pd.Timedelta(seconds=1)
    return pd.date_range(axis.start.date(), last.date(), freq="D", name="day", unit="ns")


def find_mapper(folder: InputFolder, name: str) -> Path:
    return folder.find(name, SUBFOLDER, (".py", *TABLE_SUFFIXES))


def map_days(
    folder: InputFolder, path: Path, fleet: str, axis: TimeAxis, scenario: MapperScenario, *, with_demand: bool = True
) -> pd.DataFrame:
    """`timeframe` for each local day of the time axis and, unless the use cases say it, `demand_mean` and its std."""
    days = local_days(axis)
    scenario = replace(scenario, years=tuple(days.year.unique().tolist()))
    if path.suffix.casefold() != ".py":
        rows = folder.cached(("mapper table", path, with_demand), lambda: read_rows(path, with_demand))
        return apply_rows(path, rows, fleet, days, lambda: scenario.holiday_dates)
    function, arguments = folder.cached(("mapper function", path), lambda: _load_function(path))
    with _users_code(path, f"map_timeframes failed for fleet {fleet!r}"):
        result = function(*(pd.DataFrame(index=days.copy()), fleet, scenario)[:arguments])
    try:
        return _checked(result, days) if with_demand else _timeframes_only(result, days)
    except ValueError as error:
        raise InputError.at(path, f"map_timeframes for fleet {fleet!r}: {error}") from None


@contextmanager
def _users_code(path: Path, what: str) -> Iterator[None]:
    """Report whatever the user's code raises by its own line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines, cause = [error.lineno], error.msg
        place = f"{path}, line {lines[-1]}" if lines and lines[-1] else path
        raise InputError.at(place, f"{what}: {type(error).__name__}: {cause}") from None


def _load_function(path: Path) -> tuple[Callable[..., Any], int]:
    """The file's `map_timeframes`, and how many arguments it takes."""
    # Not imported, which would leave a __pycache__ among the inputs. Dataclasses need the entry in sys.modules.
    module = sys.modules[f"{__name__}.user"] = types.ModuleType(f"{__name__}.user")
    module.__file__ = str(path)
    with _users_code(path, "the mapper cannot be loaded"):
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    if callable(function := getattr(module, "map_timeframes", None)):
        for arguments in (3, 2):
            try:
                inspect.signature(function).bind(*range(arguments))
            except (TypeError, ValueError):
                continue
            return function, arguments
    raise InputError.at(path, "it must define map_timeframes(days, fleet) or map_timeframes(days, fleet, scenario)")


def _checked(result: Any, days: pd.DatetimeIndex) -> pd.DataFrame:
    if isinstance(result, pd.DataFrame) and set(_RESULTS) <= set(result.columns):
        result = [result[name] for name in _RESULTS]
    if not isinstance(result, tuple | list) or len(result) != len(_RESULTS):
        raise ValueError(f"it returned {'nothing' if result is None else f'a {type(result).__name__}'}; {_RETURN}")
    mapped = pd.DataFrame({name: _by_day(name, values, days) for name, values in zip(_RESULTS, result, strict=True)})
    for name in _RESULTS[1:]:
        numbers = pd.to_numeric(mapped[name], errors="coerce").astype(float)
        for day in days[~numbers.between(0, LARGEST)][:1]:
            raise ValueError(f"{name} is {mapped[name][day]} on {day:%Y-%m-%d}; accepted: 0 to {LARGEST:g}")
        mapped[name] = numbers
    for day in days[mapped["timeframe"].isna() & (mapped["demand_mean"] > 0)][:1]:
        raise ValueError(f"{day:%Y-%m-%d} has no timeframe; {_RETURN}")
    return mapped.assign(timeframe=_names(mapped["timeframe"]))


def _timeframes_only(result: Any, days: pd.DatetimeIndex) -> pd.DataFrame:
    """A mapper that also gives the demand may serve too. A day without a timeframe has an empty one."""
    if isinstance(result, pd.DataFrame) and "timeframe" in result:
        result = result["timeframe"]
    elif isinstance(result, tuple | list) and len(result) == len(_RESULTS) and np.ndim(result[0]):
        result = result[0]
    if result is None or isinstance(result, pd.DataFrame):
        raise ValueError("it returned no timeframes; return the timeframe of each day")
    timeframes = _by_day("timeframe", result, days, "return the timeframe of each day")
    return pd.DataFrame({"timeframe": _names(timeframes.where(timeframes.notna(), ""))}, index=days)


def _names(timeframes: pd.Series) -> list[str]:
    """Assigning whole numbers to some days of a new column makes them floats."""
    return [f"{value:g}" if isinstance(value, float) else str(value).strip() for value in timeframes]


def _by_day(name: str, values: Any, days: pd.DatetimeIndex, remedy: str = _RETURN) -> pd.Series:
    if isinstance(values, pd.Series) and isinstance(values.index, pd.DatetimeIndex) and values.index.is_unique:
        return values.tz_localize(None).reindex(days).astype(object)
    cells = np.asarray(values, dtype=object)
    if cells.shape not in ((), days.shape):
        raise ValueError(f"{name} has {cells.size} values for {len(days)} days; {remedy}")
    return pd.Series(np.broadcast_to(cells, days.shape), index=days, dtype=object)
