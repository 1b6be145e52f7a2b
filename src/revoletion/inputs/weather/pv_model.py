"""From irradiance to the power of a crystalline silicon array, for sources that give no power."""

import numpy as np
import pandas as pd

from revoletion.common.messages import get_logger
from revoletion.common.time_axis import Array, Indices
from revoletion.inputs.place import Place
from revoletion.inputs.weather.record import Weather

logger = get_logger(__name__)

# Heat loss of a free-standing module as in PVGIS: W/(m2 K), and W s/(m3 K) for the wind.
HEAT_LOSS = 26.9
HEAT_LOSS_BY_WIND = 6.2

# For sources without them; the conditions under which a module's operating temperature is rated.
USUAL_TEMP_AIR = 20.0  # °C
USUAL_WIND_SPEED = 1.0  # m/s

NIGHT_ZENITH = 100.0  # °; the sun is then below the horizon for the whole of an hour around the moment


def modelled_weather(source: str, irradiance: Array, temp_air: Array | None, wind_speed: Array | None) -> Weather:
    if temp_air is None:
        logger.warning(
            "%s: has no air temperature; the air around the modules is taken as %g °C", source, USUAL_TEMP_AIR
        )
    if wind_speed is None:
        logger.warning("%s: has no wind speed; the modules are taken to be cooled by %g m/s", source, USUAL_WIND_SPEED)
    power_spec = _power_spec(
        irradiance,
        USUAL_TEMP_AIR if temp_air is None else temp_air,
        USUAL_WIND_SPEED if wind_speed is None else wind_speed,
    )
    return Weather(power_spec, temp_air, wind_speed)


def _power_spec(irradiance: Array, temp_air: Array | float, wind_speed: Array | float) -> Array:
    """W per Wp, without system losses, from the irradiance on the array's plane in W/m2."""
    from pvlib.pvarray import huld
    from pvlib.temperature import faiman

    irradiance = np.maximum(irradiance, 0.0)
    temp_module = faiman(irradiance, temp_air, wind_speed, u0=HEAT_LOSS, u1=HEAT_LOSS_BY_WIND)
    # Huld's fit turns negative below about 6 W/m2.
    return np.maximum(huld(irradiance, temp_module, pdc0=1.0, cell_type="csi", k_version="pvgis5"), 0.0)


def usual_orientation(place: Place) -> tuple[float, float]:
    """Tilt and azimuth (north 0, east 90) of an array that faces the equator, tilted by the latitude up to 35°."""
    return min(abs(place.latitude), 35.0), 180.0 if place.latitude >= 0 else 0.0


def plane_irradiance(
    moments: Indices, place: Place, ghi: Array, dni: Array | None = None, dhi: Array | None = None
) -> Array:
    """The irradiance on an array in the usual orientation at UTC nanoseconds, by the sky model of Hay and Davies."""
    from pvlib.irradiance import erbs, get_extra_radiation, get_total_irradiance
    from pvlib.solarposition import get_solarposition

    times = pd.to_datetime(moments, unit="ns", utc=True)
    sun = get_solarposition(times, place.latitude, place.longitude)
    if np.nansum(ghi[sun["zenith"].to_numpy() > NIGHT_ZENITH]) > 0.02 * np.nansum(ghi):
        logger.warning(
            "The weather has daylight when it is night at latitude %g, longitude %g; is it that of another site?",
            place.latitude,
            place.longitude,
        )
    if dni is None or dhi is None:
        estimate = erbs(ghi, sun["zenith"].to_numpy(), times.day_of_year.to_numpy())
        dni, dhi = estimate["dni"], estimate["dhi"]
    parts = get_total_irradiance(
        *usual_orientation(place),
        sun["apparent_zenith"].to_numpy(),
        sun["azimuth"].to_numpy(),
        dni=dni,
        ghi=ghi,
        dhi=dhi,
        dni_extra=get_extra_radiation(times).to_numpy(),
        model="haydavies",
    )
    return np.asarray(parts["poa_global"], dtype=float)
