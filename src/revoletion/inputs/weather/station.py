"""A weather file of a standard format, once it is read: what it holds, and its values in any simulated year."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array, Indices, TimeAxis
from revoletion.common.warnings import caveat, logger, warn
from revoletion.inputs.place import Place, great_circle
from revoletion.inputs.series.timestamps import DAY, MINUTE
from revoletion.inputs.tables.options import NO_OPTIONS, FileOptions
from revoletion.inputs.weather.columns import Columns
from revoletion.inputs.weather.daylight import noon_shift, report_shift
from revoletion.inputs.weather.other_years import moved, stand_in_days
from revoletion.inputs.weather.pv_array import GEOMETRY_KEYS, MODULE_KEYS, PVArray
from revoletion.inputs.weather.pv_model import modelled_weather, plane_irradiance, warn_of_assumed_orientation
from revoletion.inputs.weather.record import (
    HIGHEST_POWER,
    IRRADIANCE,
    NIGHT_USE,
    TEMPERATURE,
    WIND_SPEED,
    Record,
    Weather,
    without_night_use,
)

OWN_OFFSETS = "each timestamp has its own offset"
FAR = 300.0  # km, from which a file is taken to be that of another site
_PLAUSIBLE = {
    "ghi": IRRADIANCE,
    "dni": IRRADIANCE,
    "dhi": IRRADIANCE,
    "temp_air": TEMPERATURE,
    "wind_speed": WIND_SPEED,
}
_WORDS = {"ghi": "global irradiance", "temp_air": "air temperature", "wind_speed": "wind speed", "power": "PV power"}


@dataclass(frozen=True)
class Station:
    kind: str  # the format's name
    columns: Columns
    headers: dict[str, str]  # of ghi, dni, dhi, temp_air, wind_speed and power, as far as the format has them
    rows: Indices  # those that have a time
    clock: Indices  # the start of each one's interval in nanoseconds, by the file's own clock
    step: int
    offset: int | None  # of that clock from UTC; None for the site's standard time
    coordinates: tuple[float, float] | None
    end_stamped: bool = False
    sun_delay: int | None = None  # from the start of an interval to the moment of its irradiance, if not the middle
    size: float | None = None  # Wp of the array whose power the file gives
    has_years: bool = True
    zone: str = ""  # of the timestamps as they are written, if `clock` has been made from them
    options: FileOptions = NO_OPTIONS

    @property
    def source(self) -> str:
        return self.columns.source

    def has(self, quantity: str) -> bool:
        return quantity in self.headers and self.columns.has(self.headers[quantity])

    def numbers(self, quantity: str) -> Array:
        """By row of the file: W/m2, °C, m/s, or for the power W per Wp."""
        if not self.has(quantity):
            raise self.columns.lacks(f"the {_WORDS[quantity]} in a column {self.headers[quantity]}")
        if quantity != "power":
            return self.columns.numbers(self.headers[quantity], _PLAUSIBLE[quantity])
        assert self.size
        watts = self.columns.numbers(self.headers[quantity], (-NIGHT_USE * self.size, HIGHEST_POWER * self.size))
        return without_night_use(watts / self.size, self.source)

    def at(self, place: Place) -> "Station":
        """With the site's standard time and coordinates where the file names none."""
        site = np.array([place.latitude, place.longitude])
        if self.coordinates and (distance := great_circle(np.array(self.coordinates), site)) > FAR:
            caveat(
                "distant_station",
                "is the weather at latitude %g, longitude %g, which is %.0f km from the site; "
                "check the scenario's latitude and longitude, or get the site's own file",
                *self.coordinates,
                distance,
                where=self.source,
            )
        offset = standard_offset(place.timezone) if self.offset is None else self.offset
        return replace(self, offset=offset, coordinates=self.coordinates or (place.latitude, place.longitude))

    def weather(self, place: Place, array: PVArray) -> Weather:
        """By row of the file."""
        temp_air, wind_speed = (self.numbers(name) if self.has(name) else None for name in ("temp_air", "wind_speed"))
        assert self.coordinates and self.offset is not None
        moments = self.clock - self.offset + (self.step // 2 if self.sun_delay is None else self.sun_delay)
        if self.size:
            array.warn_of_unused((), self.source, "gives the power of an array")
            power = self.numbers("power")
            self._check_noon(moments, power[self.rows], place.longitude)
            return Weather(power, temp_air, wind_speed)
        place = replace(place, latitude=self.coordinates[0], longitude=self.coordinates[1])
        array.warn_of_unused(GEOMETRY_KEYS + MODULE_KEYS, self.source, "is no download from PVGIS's API")
        warn_of_assumed_orientation(self.source, array, place)
        irradiance = self.numbers("ghi")
        ghi = irradiance[self.rows]
        parts = [self.numbers(name)[self.rows] for name in ("dni", "dhi") if self.has("dni") and self.has(name)]
        # Stations that measure only the sum leave the parts blank, or at 0 for longer than any sky stays overcast.
        is_overcast = len(parts) == 1 and len(ghi) * self.step < 7 * DAY and np.isfinite(parts[0]).all()
        if not (np.nansum(sum(parts)) or is_overcast):
            parts = []
        self._check_noon(moments, ghi, place.longitude)
        irradiance[self.rows] = plane_irradiance(moments, place, array, ghi, *parts)
        logger.info("%s: PV power is modelled from the irradiance, without system losses", self.source)
        return modelled_weather(self.source, irradiance, temp_air, wind_speed, array)

    def intervals(self, axis: TimeAxis) -> Record:
        """The rows for a run, from the same calendar days of the nearest year. The values are left to the caller."""
        assert self.offset is not None
        starts, values = self.clock - self.offset, Weather(np.empty(0), None, None)
        record = Record(
            self.source, values, self.rows, starts, starts + self.step, self.columns.place, self.columns.fault
        )
        stand_ins = stand_in_days(record, axis, self.offset)
        first, last = (pd.Timestamp(time.value + self.offset) for time in (axis.start, axis.end - timedelta(seconds=1)))
        for day in pd.date_range(first.date(), last.date()).date:
            if day not in stand_ins:
                raise InputError.at(
                    self.source,
                    f"covers {self.span()} ({offset_label(self.offset)}) and has no {day:%d %B} of any "
                    f"year, but the run needs {first:%d %B %H:%M} to {last + timedelta(seconds=1):%d %B %H:%M} by "
                    "that clock; get a whole year, or move the run",
                )
        # A zone's offset may reach a few hours into the year before or after.
        inner = list(stand_ins.items())[1:-1] or stand_ins.items()
        if not self.is_typical and (years := sorted({other.year for day, other in inner if other.year != day.year})):
            warn("other_year", "using the same calendar days of %s", ", ".join(map(str, years)), where=self.source)
        return moved(record, stand_ins, self.offset)

    @property
    def is_typical(self) -> bool:
        """Whether the file is a year without a number, or one made of the months of several."""
        months = np.unique(self.clock.astype("datetime64[ns]").astype("datetime64[M]").astype(int))
        return not self.has_years or (len(set(months % 12)) == len(months) and bool((np.diff(months) > 1).any()))

    def span(self) -> str:
        year = "" if self.is_typical else " %Y"
        first, last = self.clock[[0, -1]] if self.is_typical else (self.clock.min(), self.clock.max())
        return " to ".join(f"{pd.Timestamp(time):%d %B{year} %H:%M}" for time in (first, last + self.step))

    def _check_noon(self, moments: Indices, values: Array, longitude: float) -> None:
        """A file whose header names the wrong zone has its daylight an hour early or late."""
        if shift := noon_shift(moments, self.step, values, longitude, is_power=bool(self.size)):
            assert self.offset is not None
            zone = None if self.zone == OWN_OFFSETS else self.zone or offset_label(self.offset)
            report_shift(self.source, shift, moments, zone, self.options)


def standard_offset(zone: str) -> int:
    """Nanoseconds by which a zone is ahead of UTC outside of daylight saving time."""
    offsets = (pd.Timestamp(f"2025-{month}-15", tz=zone).utcoffset() or timedelta(0) for month in ("01", "07"))
    return pd.Timedelta(min(offsets)).value


def offset_label(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // MINUTE, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"
