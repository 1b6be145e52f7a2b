"""EPW, TMY3, NSRDB, PVGIS TMY and PVWatts. In all made-up files, the hour from h o'clock has h °C."""

import json
import math
import re
from datetime import datetime, timedelta
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import sites
from pytest import approx
from warned import recording_warnings

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.common.warnings import Caveat
from revoletion.inputs.any_file import understand
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.weather import PVArray, load_weather, standard_series, wind_speeds
from revoletion.inputs.weather.pv_model import plane_irradiance

SITE = Place(48.0, 15.0, "Europe/Vienna", "AT", None)
GREENSBORO = Place(36.1, -79.95, "America/New_York", "US", None)
PVLIB_DATA = InputFolder(files("pvlib") / "data")


def hours(start="2019-06-04", count=72):
    return [datetime.fromisoformat(start) + timedelta(hours=n) for n in range(count)]


def light(time):
    """Diffuse alone: 800 W/m2 in the hour from 11:00."""
    return max(0, 800 - 120 * abs(time.hour - 11))


def epw(times, zone=1):
    head = f"LOCATION,Town,-,AUT,X,000000,48.0,15.0,{zone},300\n" + "COMMENTS,0\n" * 6 + "DATA PERIODS,1,1,Data\n"
    return head + "".join(
        f"{t.year},{t.month},{t.day},{t.hour + 1},60,?9,{t.hour},8,70,101000,0,1400,300,{light(t)},0,{light(t)},"
        f"0,0,0,0,200,{t.day},5,0,10,1000,9,999999999,0,0.04,0,88,0,0,0\n"
        for t in times
    )


def tmy3(times):
    head = '1,"A TOWN, EAST",AT,1.0,48.0,15.0,300\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n'
    return head + "".join(f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{light(t)},{t.hour},{t.day}\n" for t in times)


def nsrdb(times, zone=1):
    head = f"Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,48.0,15.0,{zone},300,1\n"
    rows = (f"{t.year},{t.month},{t.day},{t.hour},30,{light(t)},{t.hour},{t.day},{t.year % 100}\n" for t in times)
    return head + "Year,Month,Day,Hour,Minute,GHI,Temperature,Wind Speed,Dew Point\n" + "".join(rows)


def pvgis_rows(times):
    names = ("time(UTC)", "T2m", "G(h)", "Gb(n)", "Gd(h)", "WS10m")
    rows = ((f"{t - timedelta(hours=1):%Y%m%d:%H%M}", t.hour, light(t), 0, light(t), t.day) for t in times)
    return [dict(zip(names, row, strict=True)) for row in rows]


def pvgis(times):
    head = "Latitude (decimal degrees): 48.000\nLongitude (decimal degrees): 15.000\nmonth,year\n6,2019\n"
    return head + pd.DataFrame(pvgis_rows(times)).to_csv(index=False) + "\nT2m: 2-m air temperature (degree Celsius)\n"


def pvgis_json(times):
    site = {"latitude": 48.0, "longitude": 15.0, "irradiance_time_offset": 0.18}
    return json.dumps({"inputs": {"location": site}, "outputs": {"tmy_hourly": pvgis_rows(times)}})


def pvwatts(times):
    head = '"DC System Size (kW):","2.5"\n\nMonth,Day,Hour,Ambient Temperature (C),Wind Speed (m/s),'
    rows = (f"{t.month},{t.day},{t.hour},{t.hour},{t.day},{2.6 * light(t):g},{2.5 * light(t)}\n" for t in times)
    return head + "DC Array Output (W),AC System Output (W)\n" + "".join(rows) + "Totals,,,1,1,99999,99999\n"


FORMATS = pytest.mark.parametrize("write", [epw, tmy3, nsrdb, pvgis, pvgis_json, pvwatts])
TABLES = pytest.mark.parametrize("write", [epw, tmy3, nsrdb, pvgis, pvwatts])


def axis(start="2031-06-05", steps=24, step="1h", place=SITE):
    return TimeAxis(pd.Timestamp(start, tz=place.timezone), pd.Timedelta(step), steps)


@pytest.fixture
def read(tmp_path):
    def read(content, on=None, options="", source="file", place=SITE, only=None, **keys):
        (tmp_path / "site.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        folder, name = InputFolder(tmp_path), "site.txt" + options
        if only:
            return standard_series(folder, name, "", on or axis(), place, only)
        return load_weather(folder, source, name, on or axis(), place, array=PVArray(**keys))

    return read


@FORMATS
@pytest.mark.parametrize("source", ["file", "pvgis file"])
def test_standard_time_is_an_hour_behind_the_summer_clock_in_any_year(read, write, source):
    weather = read(write(hours()), source=source, tilt=0)
    assert weather.temp_air.tolist() == [23, *range(23)]
    assert weather.wind_speed.tolist() == [4] + [5] * 23
    assert weather.power_spec.argmax() == 12
    # Huld's model at 800 W/m2 and 11 + 800 / (26.9 + 6.2 * 5) = 24.8 °C: 0.8 * (1 + 0.0038 - 0.0020 + 0.0009).
    assert weather.power_spec[12] == approx(0.8 if write is pvwatts else 0.8022, abs=2e-4)


@TABLES
def test_a_file_saved_again_by_a_german_spreadsheet_gives_the_same(read, write):
    text = write(hours())
    again = text.replace(",", ";").replace(".", ",").replace("/2019", "/19").replace("24:00", "24:00:00")
    assert read(again.encode("utf-16")).power_spec == approx(read(text).power_spec, abs=0.02)
    assert read(again.encode("utf-16")).temp_air.tolist() == [23, *range(23)]


@FORMATS
def test_one_column_is_read_whatever_is_wrong_with_the_others(read, write):
    text = write(hours())
    text = re.sub(r"\b800\b|\b2000\.0", "9999", text)
    assert read(text, only="temp_air").tolist() == [23, *range(23)]
    with pytest.raises(InputError, match=r"site.txt, (line|entry) \d+, column .*outside the plausible"):
        read(text)


@FORMATS
def test_a_missing_hour_or_day_is_refused(read, write):
    with pytest.raises(InputError, match="no weather from 2031-06-05 07:00 to 2031-06-05 08:00"):
        read(write(hours(count=30) + hours()[31:]))
    with pytest.raises(InputError, match="has no 07 June of any year"):
        read(write(hours()), axis(steps=72))


@FORMATS
def test_the_year_wraps_around_and_29_february_repeats_the_28th(read, write):
    times = hours("2007-01-01", 48) + hours("1996-02-28", 24) + hours("2011-03-01", 24) + hours("2003-12-30", 48)
    text = write([time + timedelta(hours=write in (pvgis, pvgis_json)) for time in times])  # whole days in UTC
    assert read(text, axis("2027-12-31 20:00", 8), only="temp_air").tolist() == [20, 21, 22, 23, 0, 1, 2, 3]
    assert read(text, axis("2028-02-28 12:00", 49), only="wind_speed")[::24].tolist() == [28, 28, 1]


def test_a_file_of_several_years_gives_the_nearest_and_says_so(read, caplog):
    text = nsrdb(hours("2018-06-04") + hours("2019-06-04"))
    assert set(read(text, axis("2018-06-05"), "#Dew", only="temp_air")) == {18}
    assert not caplog.text
    assert set(read(text, axis("2031-06-05"), "#Dew", only="temp_air")) == {19}
    assert "same calendar days of 2019" in caplog.text


def test_a_tmy3_file_without_its_first_line_is_in_the_sites_standard_time(read):
    assert read(tmy3(hours()).partition("\n")[2]).temp_air.tolist() == [23, *range(23)]


def test_nsrdb_in_utc_and_in_a_zone_of_half_an_hour(read):
    assert read(nsrdb(hours(), zone=0), only="temp_air")[12] == 10
    assert read(nsrdb(hours(), zone=5.5), only="temp_air")[12] == 15.5


def test_an_epw_with_two_rows_an_hour(read):
    lines = epw(hours()).splitlines(keepends=True)
    halves = [line.replace(",60,?9,", ",30,?9,-") + line for line in lines[8:]]
    assert read("".join(lines[:8] + halves), axis("2031-06-05 06:00", 2, "30min"), only="temp_air").tolist() == [-5, 5]


def test_daylight_at_the_wrong_hour_names_the_zone_to_add(read):
    text = epw(hours("2019-06-01", 30 * 24), zone=2)  # its daylight centres on 11:30, and noon there is at 13:00
    with recording_warnings() as warnings:
        read(text.replace("48.0,15.0", "48.0,20.0"), place=Place(48, 20, "Europe/Vienna", None, None), tilt=0)
    assert any(isinstance(text, Caveat) and text.endswith("#zone=UTC+01:00") for text in warnings)
    assert read(text, options="#zone=UTC+1").temp_air.tolist() == [23, *range(23)]


def test_the_weather_of_a_far_place_is_a_caveat(read):
    with recording_warnings() as warnings:
        read(tmy3(hours()), place=Place(53, 15, "Europe/Warsaw", None, None), only="temp_air")
    assert [type(text) for text in warnings if "556 km from the site" in text] == [Caveat]  # 5° of 111.2 km


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (epw(hours()).replace("48.0", "north"), "", "line 1: the latitude must be a number"),
        (epw(hours(), zone=60), "", "line 1: the time zone"),
        (epw([]), "", "line 8: no row below"),
        (tmy3([]), "", "line 2: no row below"),
        (nsrdb([]), "", "line 3: no row below"),
        (nsrdb(hours()).replace("GHI", "UV"), "", "needs the global irradiance in a column GHI"),
        (pvwatts(hours()).replace("DC System", "Roof"), "", "add the line: DC System Size"),
        (pvwatts(hours()).replace("AC System Output (W)", "AC System Output (kW)"), "", "needs the PV power"),
        (tmy3(hours()), "#unit=kW", "no use for unit="),
        (nsrdb(hours()), "#Dew", "'Dew' names no column that could take the place of GHI"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_faulty_file_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, options=options)


def test_pvwatts_gives_its_dc_output_on_request_and_cannot_be_turned(read, caplog):
    assert read(pvwatts(hours()), options="#DC Array", azimuth=90, trackingtype=0).power_spec.max() == approx(0.832)
    assert "block's azimuth has no effect" in caplog.text


def test_a_real_typical_year_sums_to_its_columns_and_yields_what_pvwatts_does():
    import PySAM.Pvwattsv8 as pvwatts_model

    path = PVLIB_DATA.root / "723170TYA.CSV"
    year = axis("2025-01-01", 8760, place=GREENSBORO)
    with recording_warnings() as warnings:
        weather = load_weather(PVLIB_DATA, "file", path.name, year, GREENSBORO, array=PVArray(azimuth=240, tilt=30))
    assert not warnings
    assert weather.temp_air == approx(pd.read_csv(path, skiprows=1)["Dry-bulb (C)"].to_numpy())

    model = pvwatts_model.default("PVWattsNone")
    model.SolarResource.solar_resource_file = str(path)
    model.SystemDesign.assign({"system_capacity": 1, "tilt": 30, "azimuth": 240, "array_type": 0, "losses": 0})
    model.execute()
    theirs = np.array(model.Outputs.dc) / 1000
    assert weather.power_spec.sum() == approx(theirs.sum(), rel=0.04)
    assert np.corrcoef(weather.power_spec, theirs)[0, 1] > 0.997  # an hour's shift gives 0.93


# On the equator at the equinox, three hours before noon, the sun stands 45° high in the east.
@pytest.mark.parametrize(
    ("keys", "beam", "tilt"),
    [
        ({"tilt": 0}, math.sqrt(0.5), 0),
        ({"tilt": 45, "azimuth": 90}, 1, 45),
        ({"tilt": 45, "azimuth": 270}, 0, 45),
        ({"trackingtype": 1}, 1, 45),
        ({"trackingtype": 2}, 1, 45),
        ({"trackingtype": 3, "tilt": 15}, math.cos(math.radians(30)), 15),
        ({"trackingtype": 4}, math.sqrt(0.5), 0),
        ({"trackingtype": 5, "tilt": 90}, math.sqrt(0.5), 90),
        ({"tilt": 0, "horizon_custom": (0, 50, 0, 0)}, 0, 0),
        ({"tilt": 0, "horizon_custom": (80, 40, 80, 80)}, math.sqrt(0.5), 0),
        ({"tilt": 0, "horizon_custom": (50,), "horizon_shading": False}, math.sqrt(0.5), 0),
    ],
)
def test_the_beam_on_an_array_follows_from_geometry(keys, beam, tilt):
    moment, ghi = np.array([pd.Timestamp("2023-03-20 09:07:30").value]), 1000 * math.sqrt(0.5)
    parts = (np.array([value]) for value in (ghi, 1000.0, 0.0))
    found = plane_irradiance(moment, Place(0, 0, "UTC", None, None), PVArray(**keys), *parts)
    assert found == approx([1000 * beam + 0.25 * ghi * (1 - math.cos(math.radians(tilt))) / 2], abs=4)


def test_a_wind_file_gives_speeds_unless_it_has_a_power(tmp_path):
    rows = "".join(f"2031-06-05 0{hour}:00,7,0.5\n" for hour in range(3))
    texts = {
        "a.epw": epw(hours()),
        "b.csv": "time,speed_wind,temp_air\n" + rows,
        "c.csv": "time,wind_speed,power_spec\n" + rows,
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    a, b, c = (wind_speeds(InputFolder(tmp_path), name, "", axis(steps=2), SITE) for name in "abc")
    assert (a.tolist(), b.tolist(), c) == ([4, 5], [7, 7], None)


def test_wind_at_a_height_that_the_header_names_is_brought_to_10_m(tmp_path):
    rows = "".join(f"2031-06-05 0{hour}:00,18,36\n" for hour in range(3))
    (tmp_path / "mast.csv").write_text("time,wind_speed_10m (km/h),wind_speed_100m (km/h)\n" + rows)
    low, high = (wind_speeds(InputFolder(tmp_path), f"mast#_{m}m", "", axis(steps=1), SITE) for m in (10, 100))
    assert [*low, *high] == approx([5, 7.197], abs=1e-3)  # 10 m/s over the seventh root of 10
    with pytest.raises(InputError, match="wind_speed_100m"):
        wind_speeds(InputFolder(tmp_path), "mast", "", axis(steps=1), SITE)


def test_inspection_tells_how_a_file_is_understood(tmp_path):
    path = tmp_path / "site.epw"
    path.write_text(epw(hours(count=22) + hours()[24:]))
    understood = understand(InputFolder(tmp_path), "site.epw")
    lines = dict(understood.lines())
    # A day has 800 + 2 * (680 + 560 + 440 + 320 + 200 + 80) = 5,360 Wh/m2.
    expected = {"zone": "UTC+01:00 all year", "gaps": "2 h without rows", "sum": "16.1 kWh/m2", "peak": "800 W/m2"}
    assert expected.items() <= lines.items()
    assert understood.mean_day[10:13] == (680, 800, 680)
    assert dict(understand(InputFolder("."), str(PVLIB_DATA.root / "723170TYA.CSV")).lines())["gaps"] == "none"
    path.write_text("time,power\n2023-01-01 00:00,1\n2023-01-01 01:00,1\n")
    assert understand(InputFolder(tmp_path), "site.epw").kind == "a power"


def test_one_file_serves_pv_wind_and_a_heat_pump(solve, tmp_path):
    (tmp_path / "town.epw").write_text(epw(hours()))
    town = str(tmp_path / "town")
    result = solve(
        {"starttime": "2031-06-05 12:00", "sim_duration": "1h", "latitude": 48, "longitude": 15},
        pv={
            "class": "PVSource",
            "size_existing": 1000,
            "system": "ac",
            "data_source": "file",
            "filename": town,
            "tilt": 0,
        },
        wind=sites.wind(800, town, height=10),
        pump=sites.converter(9000, {"ac": 1}, {"heat": 1}, cop_quality=0.5, temp_supply=51, temp_source=town),
        heating=sites.demand(8000, system="heat"),
        grid=sites.grid(opex_spec_g2s=1e-3),
    )
    # From 11:00 standard time: 802.2 W of PV, 77 W at 5 m/s, and a COP of 0.5 * 324.15 / (51 - 11).
    assert result.summary["scenario", "opex_sim"] == approx((8000 / 4.051875 - 802.2 - 77) / 1000, abs=3e-4)
