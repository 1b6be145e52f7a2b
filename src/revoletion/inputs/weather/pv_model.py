"""From irradiance to the power of a PV array, for sources that give no power."""

from typing import Any

import numpy as np
import pandas as pd

from revoletion.common.time_axis import Array, Indices
from revoletion.common.warnings import caveat, warn
from revoletion.inputs.place import Place
from revoletion.inputs.weather.pv_array import PVArray
from revoletion.inputs.weather.record import Weather

# Heat loss of a module in W/(m2 K), and in W s/(m3 K) for the wind. Free-standing as in PVGIS; on a building
# as PVsyst has it for modules with little air behind them.
HEAT_LOSS = {"free": (26.9, 6.2), "building": (20.0, 0.0)}
HULD_CELLS = {"CIS": "cis", "CdTe": "cdte"}  # any other is crystalline silicon

# For sources without them; the conditions under which a module's operating temperature is rated.
USUAL_TEMP_AIR = 20.0  # °C
USUAL_WIND_SPEED = 1.0  # m/s

NIGHT_ZENITH = 100.0  # °; the sun is then below the horizon for the whole of an hour around the moment


def modelled_weather(
    source: str, irradiance: Array, temp_air: Array | None, wind_speed: Array | None, array: PVArray
) -> Weather:
    """The power in W per Wp, without system losses, from the irradiance on the array's plane in W/m2."""
    from pvlib.pvarray import huld
    from pvlib.temperature import faiman

    if temp_air is None:
        warn(
            "temperature_assumed",
            "has no air temperature; the air around the modules is taken as %g °C",
            USUAL_TEMP_AIR,
            where=source,
        )
    if wind_speed is None:
        warn(
            "wind_assumed",
            "has no wind speed; the modules are taken to be cooled by %g m/s",
            USUAL_WIND_SPEED,
            where=source,
        )
    irradiance = np.maximum(irradiance, 0.0)
    temp_module = faiman(
        irradiance,
        USUAL_TEMP_AIR if temp_air is None else temp_air,
        USUAL_WIND_SPEED if wind_speed is None else wind_speed,
        *HEAT_LOSS[array.mountingplace or "free"],
    )
    cell = HULD_CELLS.get(array.type_cell or "", "csi")
    power_spec = huld(irradiance, temp_module, pdc0=1.0, cell_type=cell, k_version="pvgis5")
    return Weather(np.maximum(power_spec, 0.0), temp_air, wind_speed)  # Huld's fit turns negative below about 6 W/m2


def warn_of_assumed_orientation(source: str, array: PVArray, place: Place) -> None:
    tilt, azimuth = array.orientation(place)
    if array.tilt is None and array.azimuth is None and not array.trackingtype:
        warn(
            "array_assumed",
            "gives the irradiance on the ground, so an array is assumed with a tilt of %.0f° to the %s; "
            "for any other, set the PV block's tilt and azimuth",
            tilt,
            "south" if azimuth else "north",
            where=source,
        )


def plane_irradiance(
    moments: Indices, place: Place, array: PVArray, ghi: Array, dni: Array | None = None, dhi: Array | None = None
) -> Array:
    """The irradiance on the array at UTC nanoseconds, by the sky model of Hay and Davies."""
    from pvlib.irradiance import erbs, get_extra_radiation, get_total_irradiance
    from pvlib.solarposition import get_solarposition

    times = pd.to_datetime(moments, unit="ns", utc=True)
    sun = get_solarposition(times, place.latitude, place.longitude)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    if np.nansum(ghi[zenith > NIGHT_ZENITH]) > 0.02 * np.nansum(ghi):
        caveat(
            "daylight_at_night",
            "The weather has daylight when it is night at latitude %g, longitude %g; is it that of another site?",
            place.latitude,
            place.longitude,
        )
    if dni is not None and dhi is None:
        dhi = np.maximum(ghi - dni * np.cos(np.radians(np.minimum(zenith, 90))), 0)
    if dni is None or dhi is None:
        estimate = erbs(ghi, sun["zenith"].to_numpy(), times.day_of_year.to_numpy())
        dni, dhi = estimate["dni"], estimate["dhi"]
    if horizon := array.horizon:
        directions = np.arange(len(horizon)) * 360 / len(horizon)
        dni = dni * (90 - zenith >= np.interp(azimuth, directions, horizon, period=360))
    parts = get_total_irradiance(
        *_surface(array, place, zenith, azimuth),
        zenith,
        azimuth,
        dni=dni,
        ghi=ghi,
        dhi=dhi,
        dni_extra=get_extra_radiation(times).to_numpy(),
        model="haydavies",
    )
    return np.where(np.isnan(ghi + dni + dhi), np.nan, parts["poa_global"])


def _surface(array: PVArray, place: Place, zenith: Array, sun_azimuth: Array) -> tuple[Any, Any]:
    """Tilt and azimuth of the modules at each moment. Trackers turn freely and do not shade one another."""
    from pvlib.tracking import singleaxis

    tilt, azimuth = array.orientation(place)
    if not array.trackingtype:
        return tilt, azimuth
    if array.trackingtype == 2:  # two axes
        return np.where(zenith < 90, zenith, 0.0), sun_azimuth
    if array.trackingtype == 3:  # a vertical axis
        return tilt, sun_azimuth
    # A horizontal axis from north to south, one from east to west, and an inclined one.
    axis_tilt, axis_azimuth = {1: (0.0, 180.0), 4: (0.0, 90.0), 5: (tilt, azimuth)}[array.trackingtype]
    turned = singleaxis(zenith, sun_azimuth, axis_tilt, axis_azimuth, max_angle=90, backtrack=False)
    at_night = np.isnan(turned["surface_tilt"])
    return (
        np.where(at_night, axis_tilt, turned["surface_tilt"]),
        np.where(at_night, axis_azimuth, turned["surface_azimuth"]),
    )
