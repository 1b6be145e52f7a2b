"""PV power, temperature and wind from a plain time series."""

import re

import numpy as np

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, TimeAxis
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.series.reader import Quantity, open_series, read_series, series_columns
from revoletion.inputs.series.series import Series
from revoletion.inputs.tables.cells import columns_named
from revoletion.inputs.tables.options import FileOptions, split_reference
from revoletion.inputs.weather.daylight import noon_shift, report_shift
from revoletion.inputs.weather.pv_array import PVArray
from revoletion.inputs.weather.record import NIGHT_USE, Weather, without_night_use
from revoletion.inputs.weather.wind import HELLMAN_EXPONENT, MEASURING_HEIGHT

WIND_NAMES = ("wind_speed", "speed_wind")

_TIME_OPTIONS = ("time", "zone", "stamps", "sheet", "decimal", "dates", "year", "gaps")
_SPEED = re.compile(r"wind_speed|speed_wind|\bm/s|\bkm/h|\bmph\b", re.IGNORECASE)
_HEIGHT = re.compile(r"(?<![\d.])([1-9]\d{0,2}) ?m(?![a-z/])", re.IGNORECASE)


def series_weather(
    folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis, place: Place, array: PVArray
) -> Weather:
    headers = series_columns(folder, reference, subfolder)
    filename, options = split_reference(folder, reference, subfolder)
    temperature, wind = _named(("temp_air",), headers), _named(WIND_NAMES, headers)
    if (present := list(filter(None, (temperature, wind)))) and len(present) == len(headers):
        raise InputError(f"{filename}: needs a column of numbers named power_spec beside {' and '.join(present)}")
    array.warn_of_unused((), filename, "gives the power of an array")
    power_spec = read_series(folder, reference, subfolder, axis, Quantity.POWER_SPEC, "power_spec")
    if power_spec[step := int(power_spec.argmin())] < -NIGHT_USE:
        raise InputError(
            f"{filename}: the power is {power_spec[step]:g} at {axis.label(step)}; it cannot be below 0, "
            f"but for an inverter's own use of up to {NIGHT_USE:g} W per Wp"
        )
    series = open_series(folder, reference, subfolder, axis.zone, Quantity.POWER_SPEC, "power_spec")
    folder.cached(("noon", series, place), lambda: _check_noon(series, place))
    beside = folder, _for_other_columns(filename, options), subfolder, axis
    return Weather(
        without_night_use(power_spec, filename),
        read_series(*beside, Quantity.TEMPERATURE, temperature) if temperature else None,
        _wind_at_10_m(*beside, headers[columns_named(wind, headers)[0]], wind) if wind else None,
    )


def _check_noon(series: Series, place: Place) -> None:
    starts, ends, values = series.whole
    step = int(np.median(ends - starts)) if len(starts) else 0
    if shift := noon_shift(starts + step // 2, step, values, place.longitude, is_power=True):
        zone = series.timeline.zone if series.timeline.is_local else None
        report_shift(series.place, shift, starts, zone, series.options)


def series_wind(folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis) -> Array | None:
    """None unless the column that the user has picked, or else all but a temperature, is a speed."""
    headers = series_columns(folder, reference, subfolder)
    options = split_reference(folder, reference, subfolder)[1]
    if options.column:
        headers = [headers[j] for j in columns_named(options.column, headers)]
    headers = [header for header in headers if "temp" not in header.casefold()]
    if not headers or not all(_SPEED.search(options.unit or header) for header in headers):
        return None
    return _wind_at_10_m(folder, reference, subfolder, axis, headers[0], headers[0] if len(headers) == 1 else None)


def _wind_at_10_m(
    folder: InputFolder, reference: str, subfolder: str, axis: TimeAxis, header: str, column: str | None
) -> Array:
    """A header such as wind_speed_100m names another height."""
    speeds = read_series(folder, reference, subfolder, axis, Quantity.SPEED, column)
    height = _HEIGHT.search(header)
    return speeds * (MEASURING_HEIGHT / int(height[1])) ** HELLMAN_EXPONENT if height else speeds


def _for_other_columns(filename: str, options: FileOptions) -> str:
    """What the options say of the times holds for every column; what they say of the values does not."""
    shared = [f"{name}={getattr(options, name)}" for name in options.given() if name in _TIME_OPTIONS]
    shared += [f"where={column}{':' if column else ''}{text}" for column, text in options.where]
    return f"{filename}#{';'.join(shared)}" if shared else filename


def _named(names: tuple[str, ...], headers: list[str]) -> str | None:
    """The first of the names that is part of a header."""
    return next((name for name in names if any(name in header.casefold() for header in headers)), None)
