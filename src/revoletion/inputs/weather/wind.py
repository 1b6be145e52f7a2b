"""From the wind at 10 m to the power of a turbine."""

import difflib
from functools import cache
from importlib.metadata import distribution

import numpy as np
import pandas as pd

from revoletion.common.errors import InputError
from revoletion.common.time_axis import Array

DEFAULT_TURBINE = "E-53/800"
MEASURING_HEIGHT = 10.0  # m
HELLMAN_EXPONENT = 1 / 7  # open land
LOWEST_CUT_OUT = 20.0  # m/s; a curve that ends below this was only measured no further
USUAL_CUT_OUT = 25.0  # m/s


def wind_power_spec(
    wind_speed: Array, height: float, turbine: str = DEFAULT_TURBINE, cut_out: float | None = None
) -> Array:
    """Power per nominal power at a hub `height` in m, from the wind speed at 10 m in m/s.

    The curve's last power is held up to the `cut_out` speed at the hub, above which the turbine stops.
    """
    speeds, powers = _power_curve(turbine)
    if cut_out is None:
        cut_out = speeds[-1] if speeds[-1] >= LOWEST_CUT_OUT else USUAL_CUT_OUT
    at_hub = wind_speed * (height / MEASURING_HEIGHT) ** HELLMAN_EXPONENT
    return np.where(at_hub > cut_out, 0.0, np.interp(at_hub, speeds, powers, left=0.0))


@cache
def _power_curve(turbine: str) -> tuple[Array, Array]:
    curves = _library_table("power_curves")
    names = {name.casefold(): name for name in curves.index}
    typed = turbine.strip().casefold()
    if typed not in names:
        nearest = ", ".join(names[name] for name in difflib.get_close_matches(typed, names, n=5, cutoff=0))
        raise InputError(f"turbine {turbine!r} is not among the {len(names)} of windpowerlib; nearest: {nearest}")
    curve = curves.loc[names[typed]].dropna()
    nominal_power = _library_table("turbine_data")["nominal_power"][names[typed]]
    return curve.index.to_numpy(dtype=float), curve.to_numpy(dtype=float) / nominal_power


def _library_table(name: str) -> pd.DataFrame:
    # windpowerlib's WindTurbine refuses low hubs and imports an HTTP client; its tables are all that is needed.
    path = distribution("windpowerlib").locate_file(f"windpowerlib/oedb/{name}.csv")
    return pd.read_csv(str(path), index_col="turbine_type")
