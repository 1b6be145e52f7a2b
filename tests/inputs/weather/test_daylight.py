"""Irradiance under any headers, and whether daylight is centred on the solar noon."""

import numpy as np
import pandas as pd
import pytest
from input_files import axis, folder_with
from meter_files import offered
from pytest import approx
from warned import recording_warnings

from revoletion.common.errors import InputError
from revoletion.inputs.place import locate
from revoletion.inputs.weather import load_weather

# On 15 April the sun keeps the clock's time, so at 15° east it is highest at 11:00 UTC, which is 12:00 in UTC+1.
SITE = locate(48, 15, "Europe/Vienna")
DAY = axis("2023-04-15", steps=24, zone="Europe/Vienna")
HOURS = pd.date_range("2023-04-14", periods=72, freq="h")


def sun(hour, noon=12):
    return round(max(600 * np.cos((hour - noon) * np.pi / 13.4), 0) * (abs(hour - noon) < 7), 1)


@pytest.fixture
def read(tmp_path):
    def read(head, row, options=""):
        folder = folder_with(tmp_path, "\n".join([head, *map(row, HOURS)]))
        with recording_warnings() as warnings:
            power = load_weather(folder, "file", "data" + options, DAY, SITE).power_spec
        return power, [text for text in warnings if "daylight comes" in text]

    return read


def centre(power):
    return np.average(np.arange(24) - 1.5, weights=power)  # in UTC


@pytest.fixture
def reference(read):
    """An overcast, hot day in NSRDB's own layout."""
    head = "Latitude,Longitude,Time Zone\n48,15,1\nYear,Month,Day,Hour,GHI,DNI,DHI,Temperature,Wind Speed"
    return read(head, lambda t: f"{t:%Y,%m,%d,%H},{sun(t.hour + 0.5)},0,{sun(t.hour + 0.5)},35,4")[0]


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (
            "Latitude,Longitude,Time Zone\n48,15,1\nyear,month,day,hour,gh,dn,df,tdry,wspd",
            lambda t, g: f"{t:%Y,%m,%d,%H},{g},0,{g},35,4",
        ),
        (
            "7,Town,NA,1,48,15,200,Version 2\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),"
            "Dry-bulb (C),Wspd (m/s)",
            lambda t, g: f"{t:%m/%d/%Y},{t.hour + 1}:00,{g},0,{g},35,4",
        ),
        (
            "Time (LST),Global Horizontal W/m2,Direct Normal W/m2,AirTemperature (°F),WindSpeed (km/h),Humidity (%)",
            lambda t, g: f"{t + pd.Timedelta('1h'):%F %R},{g},0,95,14.4,60",
        ),
    ],
)
def test_the_same_weather_under_other_headers_gives_the_same_power(read, reference, head, row):
    power, caveats = read(head, lambda t: row(t, sun(t.hour + 0.5)))
    assert (power, caveats) == (approx(reference), [])
    assert centre(power) == approx(11, abs=0.02)


def test_irradiance_in_another_unit_is_refused(read):
    with pytest.raises(InputError, match="another unit than W/m2"):
        read("time,GHI (J/cm2)", lambda t: f"{t:%F %R},{sun(t.hour) * 0.36}")


def test_a_column_of_power_wins_over_the_irradiance(read):
    assert read("time (UTC+1),GHI,power_spec", lambda t: f"{t:%F %R},{sun(t.hour + 0.5)},0.25")[0] == approx(
        [0.25] * 24
    )


def test_an_epw_from_pvgis_is_timed_by_its_comment(read):
    head = "LOCATION,x,-,x,x,x,48,15,1,200\nCOMMENTS 2,Irradiance Time Offset (h):-0.8\nDATA PERIODS,1,1"

    def row(t):
        ghi = sun(t.hour + 1 - 0.8, noon=11)
        return f"{t:%Y,%m,%d},{t.hour + 1},0,x,10,5,60,99000,0,0,0,{ghi},0,{ghi},0,0,0,0,0,1" + ",0" * 13

    power, caveats = read(head, row)
    assert (centre(power), caveats) == (approx(11, abs=0.03), [])


@pytest.mark.parametrize(("header", "scale"), [("power_spec", 1e-3), ("GHI", 1)])
def test_daylight_off_the_solar_noon_offers_the_zone(read, header, scale):
    def row(t):
        return f"{t:%F %R},{sun(t.hour + 0.5, noon=11) * scale}"

    (caveat,) = read(f"time,{header}", row)[1]
    assert "too early" in caveat
    power, caveats = read(f"time,{header}", row, offered(caveat))
    assert (centre(power), caveats) == (approx(11, abs=0.05), [])


def test_an_array_that_faces_east_is_not_off(read):
    def row(t):
        return f"{t:%F %R},{(sun(t.hour + 0.5) * 0.3 + sun(t.hour + 0.5, noon=9) * (5 < t.hour < 13)) / 1000}"

    assert read("time (UTC+1),power_spec", row)[1] == []
