"""Make the example's time series: `python scripts/make_example_data.py [DIR]`, by default into `input/`.

The weather is real: the Deutscher Wetterdienst's test reference year 2010 for Potsdam, as demandlib ships it.
Loads, prices and emissions are synthetic, but follow that weather. A fixed seed makes each run give the same files.
"""

import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from holidays import country_holidays

YEAR = 2025
LATITUDE, LONGITUDE, ZONE = 52.38, 13.07, "Europe/Berlin"
TILT, AZIMUTH = 15, 180  # on a flat roof, facing south
SYSTEM_LOSS = 0.08  # reflection, soiling, wiring, mismatch; the inverter is the scenario's core

# kW in each hour of the day. Parcels are sorted before the vans leave and after they are back.
WORKDAY_LOAD = (18, 17, 17, 19, 38, 62, 66, 54, 40, 35, 34, 34, 35, 34, 35, 42, 60, 78, 84, 76, 52, 30, 21, 19)
SATURDAY_LOAD = (18, 17, 17, 17, 22, 36, 40, 34, 26, 24, 24, 24, 26, 28, 26, 20, 18, 18, 18, 18, 18, 18, 18, 18)
CLOSED_LOAD = 16
HEAT_LOSS = 7.0  # kW for each K that the last day's mean lies below HEATING_LIMIT
HEATING_LIMIT = 15
HOT_WATER = 3.0  # kW

# How far each hour's demand in the public grid lies above its mean, as EUR/MWh of the exchange price.
PRICE_SHAPE = (-8, -14, -18, -19, -17, -9, 10, 28, 30, 20, 11, 6, 2, 0, 2, 9, 20, 40, 56, 58, 42, 22, 10, -2)


def read_weather() -> pd.DataFrame:
    """Its rows are the hours of a year in standard time, which begins and ends with the local year."""
    lines = (files("demandlib") / "vdi/resources_weather/TRY2010_04_Jahr.dat").read_text("utf-8").splitlines()
    ruler = lines.index("***")
    table = pd.DataFrame([line.split() for line in lines[ruler + 1 :]], columns=lines[ruler - 1].split(), dtype=float)
    table.index = pd.date_range(str(YEAR), periods=len(table), freq="h", tz=ZONE, name="time")
    return table.rename(columns={"B": "beam", "D": "diffuse", "t": "temp_air", "WG": "wind_speed"})


def pv_power(weather: pd.DataFrame) -> pd.Series:
    """W per Wp."""
    sun = pvlib.solarposition.get_solarposition(weather.index + pd.Timedelta("30min"), LATITUDE, LONGITUDE)
    sun.index = weather.index
    total = weather["beam"] + weather["diffuse"]
    plane = pvlib.irradiance.get_total_irradiance(
        TILT,
        AZIMUTH,
        sun["zenith"],
        sun["azimuth"],
        dni=pvlib.irradiance.dni(total, weather["diffuse"], sun["zenith"], zenith_threshold_for_zero_dni=85).fillna(0),
        ghi=total,
        dhi=weather["diffuse"],
    )["poa_global"]
    temp_module = pvlib.temperature.faiman(plane, weather["temp_air"], weather["wind_speed"])
    return (1 - SYSTEM_LOSS) * pvlib.pvarray.huld(plane, temp_module, pdc0=1.0, cell_type="csi").clip(lower=0)


def noise(random: np.random.Generator, hours: int, memory: float) -> np.ndarray:
    """Standard normal, and changing over about `memory` hours."""
    smooth = pd.Series(random.standard_normal(hours + 500)).ewm(halflife=memory).mean().to_numpy()[500:]
    return (smooth - smooth.mean()) / smooth.std()


def weekdays(index: pd.DatetimeIndex) -> np.ndarray:
    """0 is Monday; holidays count as Sundays."""
    holidays = country_holidays("DE", subdiv="BB", years=YEAR)
    return np.where([day in holidays for day in index.date], 6, index.day_of_week)


def depot_loads(weather: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    hour, day = weather.index.hour, weekdays(weather.index)
    usual = np.select([day < 5, day == 5], [np.take(WORKDAY_LOAD, hour), np.take(SATURDAY_LOAD, hour)], CLOSED_LOAD)
    electricity = usual * (1 + 0.04 * noise(random, len(usual), 1) + 0.04 * noise(random, len(usual), 24))
    cold = (HEATING_LIMIT - weather["temp_air"].rolling(24, min_periods=1).mean()).clip(lower=0)
    in_use = np.where(usual > 25, 1.15, 0.7)  # gates are open while people work, and the hall is set back otherwise
    heat = (HEAT_LOSS * cold + HOT_WATER) * in_use
    return pd.DataFrame({"electricity (kW)": electricity, "heat (kW)": heat}).round(1)


def exchange(weather: pd.DataFrame, pv: pd.Series, random: np.random.Generator) -> pd.DataFrame:
    """Sun, wind and weekends make power cheap and clean. The country's weather is smoother than the site's."""
    index = weather.index
    sun = 0.5 * pv + 0.5 * pv.groupby(index.hour).transform(lambda days: days.rolling(15, 1, center=True).mean())
    wind = weather["wind_speed"].rolling(18, 1, center=True).mean()
    wind = (wind - wind.mean()).clip(upper=4)
    demand = np.take(PRICE_SHAPE, index.hour) - 22 * (weekdays(index) >= 5)
    price = 97 + demand - 150 * sun - 13 * wind + 7 * noise(random, len(index), 6)
    emissions = (420 + 0.5 * demand - 420 * sun - 45 * wind).clip(lower=90)
    return pd.DataFrame({"price (EUR/MWh)": price.round(1), "emissions (g/kWh)": emissions.round().astype(int)})


def meter_export(load: pd.Series) -> str:
    """The same load as a utility would send it: kWh by the end of each hour, on the local clock, in German style."""
    ends = (load.index + pd.Timedelta("1h")).strftime("%d.%m.%Y %H:%M")
    table = pd.DataFrame({"End of interval": ends, "Consumption (kWh)": load.to_numpy()})
    return table.to_csv(sep=";", decimal=",", index=False, lineterminator="\n")


def main(folder: Path) -> None:
    weather, random = read_weather(), np.random.default_rng(YEAR)
    pv = pv_power(weather)
    tables = {
        "PVSource/roof.csv": weather[["temp_air", "wind_speed"]].assign(power_spec=pv.round(3)).iloc[:, [2, 0, 1]],
        "FixedDemand/depot.csv": depot_loads(weather, random),
        "GridConnection/exchange.csv": exchange(weather, pv, random),
    }
    for name, table in tables.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        timestamps = pd.Index([moment.isoformat(" ", "minutes") for moment in table.index], name="time")
        (table.set_axis(timestamps) + 0).to_csv(folder / name, float_format="%g", lineterminator="\n")
    (folder / "meter.csv").write_bytes(meter_export(tables["FixedDemand/depot.csv"]["electricity (kW)"]).encode())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "input")
