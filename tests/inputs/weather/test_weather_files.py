import json
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.weather import DEFAULT_TURBINE, load_weather, wind_power_spec

MUNICH = Place(48.14, 11.58, "Europe/Berlin", "DE", None)

PREAMBLE = """Latitude (decimal degrees):\t48.140
Radiation database:\tPVGIS-SARAH3


Slope: 35 deg.
Nominal power of the PV system (c-Si) (kWp):\t2.5
System losses (%):\t14.0
"""
HEADER = "time,P,G(i),H_sun,T2m,WS10m,Int\n"
ROWS = """20230601:1010,1000.0,500.0,60.1,18.5,2.0,0.0
20230601:1110,2000.0,1000.0,63.2,20.5,3.0,0.0
20230601:1210,1500.0,750.0,61.3,21.5,4.0,0.0
"""
FOOTER = "\nP: PV system power (W)\n\nPVGIS (c) European Union, 2001-2025\n"
PVGIS = PREAMBLE + HEADER + ROWS + FOOTER

SOLCAST = """air_temp,gti,wind_speed_10m,period_end,period
-5,1000,1,2023-06-01T11:00:00+00:00,PT60M
5,0,2,2023-06-01T12:00:00+00:00,PT60M
15,3,3,2023-06-01T13:00:00+00:00,PT60M
"""
LEGACY = """PeriodEnd,PeriodStart,Period,AirTemp,GtiFixedTilt,WindSpeed10m
2023-06-01T11:00:00Z,2023-06-01T10:00:00Z,PT60M,-5,1000,1
2023-06-01T12:00:00Z,2023-06-01T11:00:00Z,PT60M,5,0,2
2023-06-01T13:00:00Z,2023-06-01T12:00:00Z,PT60M,15,3,3
"""


def axis(start="2023-06-01 12:00", steps=3, step="1h", zone="Europe/Berlin"):
    return TimeAxis(pd.Timestamp(start, tz=zone), pd.Timedelta(step), steps)


@pytest.fixture
def read(tmp_path):
    def read(source, content, on=None, place=MUNICH, name="weather.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_weather(InputFolder(tmp_path), source, "weather", on or axis(), place)

    return read


def huld(irradiance, temp_air, wind_speed):
    """Huld et al. (2011) with PVGIS 5's coefficients for crystalline silicon, written out."""
    warmer = temp_air + irradiance / (26.9 + 6.2 * wind_speed) - 25
    log = math.log(irradiance / 1000)
    by_heat = warmer * (-0.004702 + 0.000149 * log + 0.000170 * log**2) + 0.000005 * warmer**2
    return irradiance / 1000 * (1 - 0.017237 * log - 0.040465 * log**2 + by_heat)


MODELLED = [huld(500, 18.5, 2), huld(1000, 20.5, 3), huld(750, 21.5, 4)]


def pvgis_json(peak_power=2.5, **changes):
    names = HEADER.strip().split(",")
    rows = [dict(zip(names, row.split(","), strict=True)) for row in ROWS.split()]
    rows = [{name: text if name == "time" else float(text) for name, text in row.items()} for row in rows]
    rows[1] |= changes
    return json.dumps({"inputs": {"pv_module": {"peak_power": peak_power}}, "outputs": {"hourly": rows}})


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(PVGIS, id="as downloaded"),
        pytest.param(PVGIS.replace("\n", "\r\n").encode("utf-16"), id="UTF-16"),
        pytest.param(PVGIS.replace(",", ";").replace("\t", ";").replace(".", ","), id="German Excel"),
        pytest.param(PVGIS.replace("10,", "30,"), id="ERA5 timestamps"),
        pytest.param(PVGIS.replace("\n\n", "\n:\n").replace("Int\n", "Int:\n"), id="stray colons"),
        pytest.param(PREAMBLE + HEADER + "\n".join(ROWS.split()[::-1]), id="newest first"),
        pytest.param(PVGIS + PVGIS, id="pasted twice"),
        pytest.param(PVGIS.replace(FOOTER, "20230601:1510,oops,0,0,0,0,0"), id="fault outside the run"),
        pytest.param(pvgis_json(), id="JSON"),
        pytest.param(pvgis_json().encode("utf-8-sig"), id="JSON with BOM"),
    ],
)
def test_pvgis_power_is_scaled_by_the_peak_power_and_moved_from_utc(read, content, caplog):
    weather = read("pvgis file", content)
    assert weather.power_spec == pytest.approx([0.4, 0.8, 0.6])
    assert weather.temp_air == pytest.approx([18.5, 20.5, 21.5])
    assert weather.wind_speed == pytest.approx([2, 3, 4])
    assert not caplog.text


def test_hours_are_held_or_averaged(read):
    assert read("pvgis file", PVGIS, axis(step="30min")).power_spec == pytest.approx([0.4, 0.4, 0.8])
    assert read("pvgis file", PVGIS, axis(steps=2, step="90min")).power_spec == pytest.approx([0.8 / 1.5, 1 / 1.5])


def test_without_its_peak_power_p_gives_way_to_the_irradiance(read, caplog):
    assert read("pvgis file", HEADER + ROWS).power_spec == pytest.approx(MODELLED, rel=1e-4)
    assert "using G(i)" in caplog.text


def test_the_three_components_add_up(read):
    content = "time,Gb(i),Gd(i),Gr(i),T2m,WS10m\n20230601:1010,300,150,50,18.5,2\n"
    assert read("pvgis file", content, axis(steps=1)).power_spec == pytest.approx(MODELLED[:1], rel=1e-4)


def test_p_in_kilowatts_is_warned_of(read, caplog):
    read("pvgis file", PVGIS.replace("\t2.5", "\t2500"))
    assert "check that P is in W" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PVGIS.replace("2000.0", "n/a"), "line 10, column P: 'n/a' is not a number"),
        (PVGIS.replace("20.5", "-999"), "line 10, column T2m: -999 is outside"),
        (PVGIS.replace("\t2.5", "\t1.0"), "line 10, column P: 2000 is outside"),
        (PVGIS.replace("2000.0", "2000,5"), "line 10, column .*more cells than the header"),
        (PVGIS.replace("20230601:1110", "noon"), "line 9: .* no weather from 2023-06-01 13:00 to 2023-06-01 14:00"),
        (PVGIS.replace(FOOTER, "20230601:1110,1,2,3,4,5,0"), "line 12: gives other values .* line 10"),
        (PVGIS.replace("2023", "2020"), "covers 2020-06-01 12:00 to 2020-06-01 15:00, but the run needs 2023-06-01"),
        (PVGIS.replace("\t2.5", "\t0"), "line 6: the nominal power must be above 0"),
        (PVGIS.replace("\t2.5", "\tlots"), "line 6: the nominal power 'lots' is not a number"),
        (PVGIS + PVGIS.replace("\t2.5", "\t5"), "changes from 2.5 to 5 kWp"),
        (PVGIS + PVGIS.replace("P,G(i)", "G(i),P"), "header differs from that in line 8"),
        (PVGIS.replace("H_sun", "P"), "2 columns named P"),
        ("time,P\n20230601:1010,5\n", r"needs G\(i\), or else P and the line"),
        (PREAMBLE + HEADER, "no row with a time"),
        (SOLCAST, "no header with time and P"),
        (pvgis_json(P=None), "entry 2, column P: 'null' is not a number"),
        (pvgis_json(peak_power=0), "peak_power must be"),
        (pvgis_json()[:-30], "line 1, column .* cut off"),
        ('{"message": "over the sea"}', "no rows of weather under outputs.hourly"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_faulty_pvgis_file_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"weather.csv.*{message}"):
        read("pvgis file", content)


def numbered_hours(start, count):
    times = pd.date_range(start, periods=count, freq="h")
    return PREAMBLE + "time,P\n" + "".join(f"{time:%Y%m%d:%H}10,{2.5 * hour}\n" for hour, time in enumerate(times))


@pytest.mark.parametrize(
    ("first", "count", "run", "hours"),
    [
        ("2023-01-01", 48, axis("2023-01-01", 3), [23, 0, 1]),
        ("2023-01-01", 48, axis("2023-01-01", 11, zone="Asia/Tokyo"), [*range(15, 24), 0, 1]),
        ("2023-12-30", 48, axis("2023-12-31 18:00", 6, zone="America/New_York"), [47, 24, 25, 26, 27, 28]),
        ("2023-01-01", 5, axis("2023-01-01", 3), [0, 0, 1]),
    ],
)
def test_a_year_in_utc_is_filled_up_to_the_local_year(read, caplog, first, count, run, hours):
    assert 1000 * read("pvgis file", numbered_hours(first, count), run).power_spec == pytest.approx(hours)
    assert "filled from the nearest day" in caplog.text


@pytest.mark.parametrize(
    ("first", "run"),
    [("2023-06-01", axis("2023-06-01")), ("2023-01-01", axis("2022-12-31 23:00")), ("2023-12-30", axis("2024-01-01"))],
)
def test_no_other_hours_are_filled(read, first, run):
    with pytest.raises(InputError, match="but the run needs"):
        read("pvgis file", numbered_hours(first, 48), run)


def test_a_file_is_parsed_once_a_run(tmp_path):
    (tmp_path / "PVSource").mkdir()
    path, folder = tmp_path / "PVSource" / "Roof.json", InputFolder(tmp_path)
    path.write_text(pvgis_json())
    load_weather(folder, "pvgis file", "roof", axis(), MUNICH)
    path.write_text("changed")
    assert load_weather(folder, "pvgis file", "Roof.json", axis(steps=1), MUNICH).power_spec == pytest.approx([0.4])


def test_a_file_with_power_needs_no_heavy_library(tmp_path):
    (tmp_path / "roof.csv").write_text(PVGIS)
    code = """
import sys, pandas as pd
from revoletion.inputs.weather import InputFolder, Place, TimeAxis, load_weather
place = Place(48.1, 11.6, "UTC", None, None)
axis = TimeAxis(pd.Timestamp("2023-06-01 10:00", tz="UTC"), pd.Timedelta("1h"), 1)
print(load_weather(InputFolder(sys.argv[1]), "pvgis file", "roof", axis, place).power_spec)
print({"pvlib", "scipy", "requests"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True).split() == ["[0.4]", "set()"]


@pytest.mark.parametrize(
    "content",
    [
        SOLCAST,
        LEGACY,
        SOLCAST.replace(",period\n", "\n").replace(",PT60M", ""),
        SOLCAST.replace("T13", "T15").replace("T12", "T14").replace("T11", "T13").replace("+00", "+02"),
    ],
    ids=["current", "legacy", "no period", "local offset"],
)
def test_solcast_rows_end_at_their_timestamp(read, content):
    weather = read("solcast file", content)
    assert weather.power_spec == pytest.approx([huld(1000, -5, 1), 0, 0], rel=1e-4)  # Huld's fit is negative at 3 W/m2
    assert weather.temp_air == pytest.approx([-5, 5, 15])
    assert weather.wind_speed == pytest.approx([1, 2, 3])


def test_solcast_without_temperature_and_wind_says_what_is_assumed(read, caplog):
    weather = read("solcast file", "gti,period_end,period\n800,2023-06-01T10:30:00Z,PT30M", axis(steps=1, step="30min"))
    assert weather.power_spec == pytest.approx([huld(800, 20, 1)], rel=1e-4)
    assert (weather.temp_air, weather.wind_speed) == (None, None)
    assert "20 °C" in caplog.text
    assert "1 m/s" in caplog.text


@pytest.mark.parametrize(("latitude", "side"), [(30, "south"), (-30, "north")])
def test_without_gti_an_array_is_assumed_to_face_the_equator(read, caplog, latitude, side):
    # At noon of the equinox, the sun stands square on a plane tilted by the latitude. The ground reflects a quarter.
    ghi = 900 * math.cos(math.radians(30))
    content = f"PeriodEnd,Period,AirTemp,WindSpeed10m,Ghi,Dni,Dhi\n2023-03-21T12:10:00Z,PT5M,20,2,{ghi},900,0\n"
    noon = axis("2023-03-21 12:05", 1, "5min", "UTC")
    weather = read("solcast file", content, noon, Place(latitude, 0, "UTC", None, None))
    reflected = 0.25 * ghi * (1 - math.cos(math.radians(30))) / 2
    assert weather.power_spec == pytest.approx([huld(900 + reflected, 20, 2)], rel=1e-3)
    assert f"tilt of 30° to the {side}" in caplog.text
    assert "another site" not in caplog.text


def test_ghi_alone_is_split_into_beam_and_diffuse(read):
    content = "period_end,period,ghi\n2023-12-21T11:30:00Z,PT30M,300\n"
    power = read("solcast file", content, axis("2023-12-21 12:00", 1, "30min")).power_spec[0]
    # More than on the flat, and less than if all were beam: sin(18.4° + 35°) / sin(18.4°) = 2.54, before the halo.
    assert huld(1.8 * 300, 20, 1) < power < huld(2.6 * 300, 20, 1)


def test_daylight_at_night_is_warned_of(read, caplog):
    read("solcast file", SOLCAST.replace("gti", "ghi"), place=Place(-33.9, 151.2, "Europe/Berlin", None, None))
    assert "another site" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SOLCAST.replace("gti", "albedo"), "needs a column gti.*its columns are air_temp, albedo"),
        (SOLCAST.replace("+00:00", ""), "line 2: .* has lost its offset"),
        (SOLCAST.replace("PT60M", "hour"), "line 2, column period"),
        (SOLCAST.replace("PT60M", "PT30M"), "covers 2023-06-01 12:30 to"),
        (SOLCAST.replace("5,0,2", "5,,2"), "line 3, column gti: the cell is empty"),
        (PVGIS, "no header with period_end"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_faulty_solcast_file_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"weather.csv.*{message}"):
        read("solcast file", content)


@settings(derandomize=True, deadline=None)
@given(
    st.sampled_from([("pvgis file", PVGIS), ("pvgis file", pvgis_json()), ("solcast file", SOLCAST)]),
    st.integers(0, 450),
    st.integers(0, 12),
    st.binary(max_size=4) | st.text('0123456789,.:;-"\n{}[]eTZ', max_size=4).map(str.encode),
)
def test_a_damaged_file_gives_sound_values_or_an_input_error(tmp_path_factory, sample, at, length, insert):
    source, content = sample[0], sample[1].encode()
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    at %= len(content)
    path.write_bytes(content[:at] + insert + content[at + length :])
    try:
        power = load_weather(InputFolder(path.parent), source, path.name, axis(), MUNICH).power_spec
    except InputError as error:
        assert path.name in str(error)
    else:
        assert ((power >= 0) & (power < 2)).all()


def test_a_series_of_ones_own(read):
    content = "time,wind_speed,power_spec,temp_air\n" + "".join(f"2023-06-01 1{h}:00,{h},0.{h},2{h}\n" for h in "234")
    weather = read("file", content)
    assert weather.power_spec == pytest.approx([0.2, 0.3, 0.4])
    assert weather.temp_air == pytest.approx([22, 23, 24])
    assert weather.wind_speed == pytest.approx([2, 3, 4])


@pytest.mark.parametrize("name", ["power_spec", "roof"])
def test_a_series_of_power_alone(read, name):
    weather = read("file", f"time,{name}\n" + "".join(f"2023-06-01 1{hour}:00,0.{hour}\n" for hour in "234"))
    assert weather.power_spec == pytest.approx([0.2, 0.3, 0.4])
    assert (weather.temp_air, weather.wind_speed) == (None, None)


def test_one_roof_among_several_keeps_the_weather(tmp_path):
    rows = "".join(f"2023-06-01 1{hour}:00,0.1,0.{hour},2{hour}\n" for hour in "234")
    (tmp_path / "roofs.csv").write_text("time,east,west,temp_air\n" + rows)
    weather = load_weather(InputFolder(tmp_path), "file", "roofs#west", axis(), MUNICH)
    assert weather.power_spec == pytest.approx([0.2, 0.3, 0.4])
    assert weather.temp_air == pytest.approx([22, 23, 24])


@pytest.mark.parametrize(
    ("name", "message"), [("temp_air", "needs a column of numbers named power_spec"), ("power_spec", "-0.4 at .*14:00")]
)
def test_a_series_that_is_no_power_is_refused(read, name, message):
    with pytest.raises(InputError, match=message):
        read("file", f"time,{name}\n" + "".join(f"2023-06-01 1{hour}:00,-0.{hour}\n" for hour in "234"))


def test_an_inverters_use_at_night_counts_as_nothing(read, caplog):
    weather = read("file", "time,power_spec\n2023-06-01 12:00,-0.002\n2023-06-01 13:00,0.5\n2023-06-01 14:00,0\n")
    assert weather.power_spec.tolist() == [0, 0.5, 0]
    assert "down to -0.002" in caplog.text


def test_the_wind_may_be_called_speed_wind_and_shares_the_zone_of_the_power(tmp_path):
    rows = "".join(f"2023-06-01 1{hour}:00,0.{hour},{hour}\n" for hour in "0123456")
    (tmp_path / "roof.csv").write_text("time,power_spec,speed_wind\n" + rows)
    weather = load_weather(InputFolder(tmp_path), "file", "roof#zone=UTC", axis(), MUNICH)
    assert weather.power_spec == pytest.approx([0, 0.1, 0.2])
    assert weather.wind_speed == pytest.approx([0, 1, 2])


@pytest.mark.parametrize(("source", "content"), [("pvgis file", PVGIS), ("solcast file", SOLCAST)])
def test_a_download_serves_another_year_once_the_user_says_so(read, tmp_path, source, content):
    expected, later = read(source, content).temp_air, axis("2030-06-01 12:00")
    with pytest.raises(InputError, match=r"#year=any$"):
        read(source, content, later)
    assert load_weather(InputFolder(tmp_path), source, "weather#year=any", later, MUNICH).temp_air == pytest.approx(
        expected
    )


def test_a_file_source_needs_a_filename(tmp_path):
    with pytest.raises(InputError, match="with a filename"):
        load_weather(InputFolder(tmp_path), "pvgis file", None, axis(), MUNICH)


def test_wind_follows_the_makers_curve():
    # The E-53 in windpowerlib's table: 77 kW at 5 m/s, 141 at 6, 645 at 10, 810 from 13, and none above 25.
    power = wind_power_spec(np.array([0, 5, 5.5, 10, 20, 26]), 10, DEFAULT_TURBINE)
    assert 800 * power == pytest.approx([0, 77, 109, 645, 810, 0])


@pytest.mark.parametrize(
    ("turbine", "cut_out", "expected"),
    [
        ("V90/2000", None, [1, 1, 0]),
        ("N117/2400", None, [1, 0, 0]),
        ("N117/2400", 25, [1, 1, 0]),
        ("V90/2000", 20, [1, 0, 0]),
    ],
)
def test_a_turbine_runs_at_full_power_up_to_its_cut_out_speed(turbine, cut_out, expected):
    # The V90's curve ends at 16.5 m/s, but it stops at 25. The N117 does stop at 20, where its curve ends.
    assert wind_power_spec(np.array([18, 24.9, 25.1]), 10, turbine, cut_out) == pytest.approx(expected, abs=0.01)


def test_wind_rises_with_the_seventh_root_of_the_height():
    assert 800 * wind_power_spec(np.array([5.0]), 10 * 1.2**7, "e-53/800") == pytest.approx([141])


def test_an_unknown_turbine_is_answered_with_the_nearest():
    with pytest.raises(InputError, match="nearest: E-53/800"):
        wind_power_spec(np.array([5.0]), 50, "E53 800")
