"""Historic weather from Solcast, a month at a time."""

import json
import os
import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.common.warnings import logger
from revoletion.inputs.folder import InputFolder, find_file
from revoletion.inputs.place import Place
from revoletion.inputs.series.timestamps import MINUTE
from revoletion.inputs.tables.cells import is_none
from revoletion.inputs.weather.api_parameters import SolcastParameters
from revoletion.inputs.weather.columns import member
from revoletion.inputs.weather.download import Query, Service
from revoletion.inputs.weather.pv_array import UNSTATED, PVArray
from revoletion.inputs.weather.record import Record, Weather
from revoletion.inputs.weather.solcast import JSON_ROWS, solcast_json_columns, solcast_record

SOLCAST = Service(
    "Solcast",
    "https://api.solcast.com.au/",
    "data/historic/radiation_and_weather",
    "try again later, or download its time series and set data_source to solcast file",
)
DELAY = pd.Timedelta(days=7)  # after which Solcast has the weather of a day
PERIODS = (60, 30, 20, 15, 10, 5)  # minutes
OUTPUTS = ("air_temp", "gti", "wind_speed_10m")
SOURCE = "Solcast's reply"

KEY_VARIABLE = "REVOLETION_SOLCAST_KEY"
KEY_FILES = ("solcast_api_key.conf", "solcast_api.conf")
_KEY_LINE = re.compile(r"""^\s*["']?api_key["']?\s*[:=]\s*["']?([^\s"']+)""", re.IGNORECASE | re.MULTILINE)


def solcast_weather(
    folder: InputFolder, parameters: SolcastParameters, axis: TimeAxis, place: Place, key: str | None, array: PVArray
) -> Weather:
    """Requests count against a quota, so each is for a calendar month in UTC, which any other run can use again."""
    start, end = axis.start.tz_convert("UTC").floor("D"), axis.end.tz_convert("UTC").ceil("D")
    query = _array_query(parameters, axis, place)

    def fetch_month(month: pd.Timestamp) -> list[dict[str, Any]]:
        next_month = month + pd.offsets.MonthBegin()
        first, last = max(start, month), min(end, next_month)
        # The latest month is fetched as far as it goes, and again once a run needs more of it.
        available = min(next_month, max(last, pd.Timestamp.now("UTC").floor("D") - DELAY))
        whole, asked = ({**query, "start": _iso(month), "end": _iso(stop)} for stop in (next_month, available))
        read = partial(_rows, TimeAxis(first, last - first, 1), place)
        return folder.cached(
            ("solcast api", first, last, *query.items()),
            lambda: SOLCAST.cached(whole, lambda: _download(asked, _find_key(folder, key)), read),
        )

    def fetch() -> Record:
        months = pd.date_range(start.replace(day=1), end, freq="MS", inclusive="left")
        modules = PVArray(type_cell=array.type_cell, mountingplace=array.mountingplace)
        return _record([row for month in months for row in fetch_month(month)], place, modules)

    return folder.cached(("solcast api", start, end, array, *query.items()), fetch).on_axis(axis)


def _iso(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"


def _array_query(parameters: SolcastParameters, axis: TimeAxis, place: Place) -> Query:
    # The longest period that lines up with the steps.
    common = np.gcd(axis.step.value, axis.start.value)
    period = next((minutes for minutes in PERIODS if common % (minutes * MINUTE) == 0), PERIODS[-1])
    given = {name: value for name, value in parameters.echo().items() if value is not None}
    return {
        "latitude": place.latitude,
        "longitude": place.longitude,
        "period": f"PT{period}M",
        "output_parameters": ",".join(OUTPUTS),
        "time_zone": "utc",
        "format": "json",
        **{name: str(value).lower() if isinstance(value, bool) else value for name, value in given.items()},
    }


def _download(query: Query, key: str) -> Any:
    """The reply's rows alone, since anything else in it might quote the key."""
    logger.info("Asking Solcast for %s to %s", query["start"], query["end"])
    document = SOLCAST.get(query, key)
    solcast_json_columns(SOURCE, document)  # refuses a reply without rows
    names = (*OUTPUTS, "period_end", "period")
    return {JSON_ROWS: [{name: row[name] for name in names if name in row} for row in document[JSON_ROWS]]}


def _rows(span: TimeAxis, place: Place, document: Any) -> list[dict[str, Any]]:
    """The rows of a reply, if they cover the span without a fault."""
    rows = member(document, JSON_ROWS)
    _record(rows, place, UNSTATED).on_axis(span)
    return rows


def _record(rows: Any, place: Place, array: PVArray) -> Record:
    return solcast_record(solcast_json_columns(SOURCE, {JSON_ROWS: rows}), place, array)


def _find_key(folder: InputFolder, given: str | None) -> str:
    """No message may quote the key, not even a faulty one."""
    if not is_none(given):
        key, origin = given, "the setting key_api_solcast"
    elif not is_none(os.environ.get(KEY_VARIABLE)):
        key, origin = os.environ[KEY_VARIABLE], KEY_VARIABLE
    else:
        key, origin = _key_from_file(folder)
    key = str(key).strip()
    if not re.fullmatch(r"[!-~]+", key):
        raise InputError(f"the Solcast key in {origin} has spaces or special characters; copy it again")
    return key


def _key_from_file(folder: InputFolder) -> tuple[str, str]:
    # Not through `folder.find`, whose files are listed with their hashes in the results.
    folders = (folder.root / "PVSource", folder.root)
    path = next(filter(None, (find_file(name, folders, (".txt",)) for name in KEY_FILES)), None)
    if path is None:
        raise InputError(
            f"Solcast needs an API key: set {KEY_VARIABLE} or the setting key_api_solcast, "
            f"or write the line 'api_key: KEY' into {folders[0] / KEY_FILES[0]}"
        )
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError.at(path, f"cannot be read ({error.strerror})") from None
    line = _KEY_LINE.search(content.decode(json.detect_encoding(content), errors="replace"))
    if not line:
        raise InputError.at(path, "needs a line 'api_key: KEY'")
    return line[1], str(path)
