import datetime
import logging

import numpy as np
import openpyxl
import pandas as pd
import pytest
from input_files import axis, folder_with

from revoletion.common.errors import InputError
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series import reader
from revoletion.inputs.series.reader import Quantity, read_series, series_columns, warn_if_implausible
from revoletion.inputs.series.resample import onto_axis

POWER, PRICE = Quantity.POWER, Quantity.PRICE


@pytest.fixture
def read(tmp_path):
    def read(content, steps=None, quantity=POWER, reference="data", column=None):
        folder = folder_with(tmp_path, content)
        return read_series(folder, reference, "FixedDemand", steps or axis(), quantity, column).tolist()

    return read


def hourly(header, *values, separator=","):
    return "\n".join([header, *(f"2023-06-01 {hour:02}:00{separator}{value}" for hour, value in enumerate(values))])


def day(header, date, *rows):
    return "\n".join([header, *(f"{date}{row}" for row in rows)])


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("time,kW,remark", ("1", "2,5", "3")),
        ("time,kW,remark", ("1,ok", "2,5,ok", "3,ok")),
        ("time,kW,status", ("1,ok", "2,5,ok", "3,ok")),
    ],
)
def test_a_decimal_comma_that_spills_into_a_text_column_is_refused(read, header, rows):
    with pytest.raises(InputError, match="line 3: the number 5 stands in the text column"):
        read(hourly(header, *rows), reference="data#kW")


def test_a_number_beside_the_value_is_no_split_cell_elsewhere(read):
    assert read(hourly("time;kW;remark", "1", "2;5", "3", separator=";"), reference="data#kW") == [1000, 2000, 3000]
    assert read(hourly("time,kW,status", "1,0", "2,5", "3,0")) == [1000, 2000, 3000]
    assert read(hourly("time,kW,export", "1", "2,5", "3"), reference="data#kW") == [1000, 2000, 3000]


def test_finer_data_is_averaged_and_coarser_data_held(read):
    text = hourly("time,power", 100, 300, 800, 400)
    assert read(text, axis(step="2h", steps=2)) == [200, 600]
    assert read(text, axis(step="30min", steps=3)) == [100, 100, 300]
    assert read(text, axis(step="40min", steps=3)) == pytest.approx([100, 200, 300])


def test_steps_that_are_not_fully_covered_are_nan():
    steps = axis()
    starts, ends = (steps.start.value + np.array(minutes) * 60 * 10**9 for minutes in ([-30, 100], [90, 180]))
    np.testing.assert_array_equal(onto_axis(starts, ends, np.array([0.1, 0.7]), steps), [0.1, np.nan, 0.7])


@pytest.mark.parametrize(
    ("header", "quantity", "expected"),
    [
        ("power", POWER, 50),
        ("Leistung [kW]", POWER, 50e3),
        ("load_mw", POWER, 50e6),
        ("powerKW", POWER, 50e3),
        ("Load (K W)", POWER, 50e3),
        ("Verbrauch in kWh", POWER, 100e3),
        ("Energy (kW h)", POWER, 100e3),
        ("kilowatt hours", POWER, 100e3),
        ("Flow (kWh/h)", POWER, 50e3),
        ("Pump of 20 kW (W)", POWER, 50),
        ("1.8.0 kWh", POWER, 100e3),
        ("cost (EUR)", PRICE, 50),
        ("Price [€/MWh]", PRICE, 50e-6),
        ("price_eur_per_kwh", PRICE, 50e-3),
        ("PriceEURMWh", PRICE, 50e-6),
        ("Preis ct/kWh", PRICE, 50e-5),
        ("Cents (per kWh)", PRICE, 50e-5),
        ("rate (p/kWh)", PRICE, 50e-5),
        ("W/kWp", Quantity.POWER_SPEC, 0.05),
        ("PV 20 kWp (%)", Quantity.POWER_SPEC, 0.5),
        ("share %", Quantity.SHARE, 0.5),
        ("T (°F)", Quantity.TEMPERATURE, 10),
        ("T [K]", Quantity.TEMPERATURE, -223.15),
        ("wind (km/h)", Quantity.SPEED, 50 / 3.6),
        ("gCO2eq/kWh", Quantity.CO2, 50e-6),
        ("t/MWh", Quantity.CO2, 50e-3),
    ],
)
def test_units_in_the_header(read, header, quantity, expected):
    text = day(f"time;{header}", "01.06.2023 ", "00:00;50", "00:30;50")
    assert read(text, axis(steps=1), quantity) == pytest.approx([expected], rel=1e-12)


@pytest.mark.parametrize(
    ("header", "quantity"),
    [
        ("EUR/MWh", POWER),
        ("kVA", POWER),
        ("kWh/day", POWER),
        ("kWh/m²", POWER),
        ("kW or MW", POWER),
        ("Pump of 20 kW", POWER),
        ("load (kW)", PRICE),
        ("price (ct)", PRICE),
        ("g/kWh", PRICE),
        ("PV (kW)", Quantity.POWER_SPEC),
    ],
)
def test_units_that_do_not_fit(read, header, quantity):
    with pytest.raises(InputError, match="line 1: the header"):
        read(hourly(f"time,{header}", 1, 1, 1), quantity=quantity)


@pytest.mark.parametrize(
    "text",
    [
        hourly('Date (CEST),Site\n,"Load (kW)"', 1, 2, 3),
        hourly("time,load\n[-],[kW]", 1, 2, 3),
        hourly("Meter 7\nUnit:,kW\n\ntime,load", 1, 2, 3),
        hourly("time,load,Einheit", "1,kW", "2,kW", "3,kW"),
        hourly("Export\n2024-01-05 10:00\n2024-01-06 10:00\ntime,kW", 1, 2, 3) + "\nSum,6",
        hourly("time,kW", 1, "2,estimated", 3),
        ",time,kW\n0,2023-06-01 00:00,1\n1,2023-06-01 01:00,2\n2,2023-06-01 02:00,3",
        "time,kW\n2023-06-01 02:00,3\n2023-05-31T22:00Z,1\n2023-06-01 00:00+01:00,2\n2023-06-01 02:00,3",
        "time (UTC),kW\n2023-05-31 22:00,1\n2023-05-31 23:00,2\n2023-06-01 00:00,3",
        "time (UTC+1),kW\n2023-05-31 23:00,1\n2023-06-01 00:00,2\n2023-06-01 01:00,3",
        "time,kW\n2023-05-31 23:59:59,1\n2023-06-01 01:00:01,2\n2023-06-01 02:00:00,3",
        "time,kW\n45078,1\n45078.0416666667,2\n45078.0833333333,3",
        day("period_end,kW", "2023-06-01 ", "01:00,1", "02:00,2", "03:00,3"),
        day("Datum;bis;kWh", "01.06.2023;", "01:00;1", "02:00;2", "03:00;3"),
        day("Datum;von;bis;kW", "01.06.2023;", "00:00;00:59;1", "01:00;01:59;2", "02:00;02:59;3"),
        day("Datum;Zeit;kW", "01.06.2023;", "00:00-01:00;1", "01:00-02:00;2", "02:00-00:00;3"),
        day("Zeit;kW", "01.06.2023 ", "00:00 - 01:00;1", "01:00 - 02:00;2", "02:00 - 24:00;3"),
        day("All times in UTC\ntime,kW", "2023-0", "5-31 22:00,1", "5-31 23:00,2", "6-01 00:00,3"),
        day("time,offset,kW", "2023-06-01 ", "00:00,+02:00,1", "00:00,+01:00,2", "00:00,+00:00,3"),
        day("time,kW,tz", "2023-06-01 ", *(f"0{k}:00,{k},Europe/Athens" for k in (1, 2, 3))),
        hourly("time,status,kW", "0,1", "0,2", "0,3"),
        day("Time zone:,UTC\ntime,kW", "2023-0", "5-31 22:00,1", "5-31 23:00,2", "6-01 00:00,3"),
        hourly("Timestamp,2024-01-05 10:00 UTC\nDate to,yesterday\nMoment,kW", 1, 2, 3),
        hourly("", 1000, 2000, 3000),
    ],
)
def test_layouts(read, text):
    assert read(text) == [1000, 2000, 3000]


def test_the_unit_of_a_total_in_a_title_is_not_that_of_the_values(read, caplog):
    assert read(hourly("Jahresverbrauch kWh,1200\ntime,Wert", 500, 500, 500)) == [500] * 3
    assert "line 1: names kWh, but not as the unit of the values" in caplog.text


def test_a_workbook_with_date_and_time_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Datum", "Uhrzeit", "kW"])
    for hour in range(3):
        book.active.append([datetime.datetime(2023, 6, 1), datetime.time(hour), hour + 1.125])
    book.save(tmp_path / "load.xlsx")
    assert read_series(InputFolder(tmp_path), "LOAD", "FixedDemand", axis(), POWER).tolist() == [1125, 2125, 3125]


@pytest.mark.parametrize("midnight", ["02.06.2023 00:00", "01.06.2023 24:00", "01.06.2023 00:00"])
def test_whole_days_from_one_step_past_midnight_are_stamped_at_the_end(read, midnight, caplog):
    caplog.set_level(logging.INFO)
    text = day("Zeit;Wh", "01.06.2023 ", *(f"{hour}:00;{hour}" for hour in range(1, 24))) + f"\n{midnight};24"
    assert read(text, axis(steps=24)) == list(range(1, 25))
    assert "read in Wh per step; steps of 60 min, timestamps mark their end" in caplog.text


@pytest.mark.parametrize(
    ("header", "date", "times"),
    [
        ("Zeit", "2023-03-26", ["00:00", "01:00", "03:00", "04:00"]),
        ("Ende", "2023-03-26", ["01:00", "03:00", "04:00", "05:00"]),
        ("Ende", "2023-03-26", ["01:00", "02:00", "04:00", "05:00"]),
        ("Zeit", "2023-10-29", ["00:00", "01:00", "02:00", "02:00"]),
        ("Ende", "2023-10-29", ["01:00", "02:00", "02:00", "03:00"]),
        ("Ende", "2023-10-29", ["01:00", "02:00", "03:00", "03:00"]),
        ("Zeit", "2023-03-26", ["00:00 - 01:00", "01:00 - 02:00", "03:00 - 04:00", "04:00 - 05:00"]),
        ("Zeit", "2023-03-26", ["00:00 - 01:00", "01:00 - 03:00", "03:00 - 04:00", "04:00 - 05:00"]),
        ("Zeit", "2023-10-29", ["00:00 - 01:00", "01:00 - 02:00", "02:00 - 03:00", "02:00 - 03:00"]),
        ("Zeit", "2023-10-29", ["00:00 - 01:00", "01:00 - 02:00", "02:00 - 02:00", "02:00 - 03:00"]),
    ],
)
def test_local_time_over_the_clock_changes(read, header, date, times):
    text = day(f"{header};kWh", f"{date} ", *(f"{time};{k}" for k, time in enumerate(times, start=1)))
    assert read(text, axis(date, steps=4)) == [1000, 2000, 3000, 4000]


def test_exchange_prices_with_an_empty_row_for_the_skipped_hour(read, caplog):
    rows = [
        f'"26.03.2023 0{h}:00 - 26.03.2023 0{h + 1}:00","{price}","EUR"' for h, price in enumerate([10, 20, "", 30])
    ]
    text = "\n".join(['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"', *rows])
    assert read(text, axis("2023-03-26"), PRICE) == [10e-6, 20e-6, 30e-6]
    # The header's zone holds, wherever the site is.
    assert read(text, axis("2023-03-25 23:00", zone="Europe/Lisbon"), PRICE) == [10e-6, 20e-6, 30e-6]
    assert not caplog.text


def test_an_end_time_that_is_a_day_off(read):
    text = (
        "Datum von;Datum bis;Preis [€/MWh]\n31.03.2024 00:00;31.03.2024 01:00;1,5\n"
        "31.03.2024 01:00;30.03.2024 02:00;2,5\n31.03.2024 03:00;31.03.2024 04:00;3,5"
    )
    assert read(text, axis("2024-03-31"), PRICE) == [1.5e-6, 2.5e-6, 3.5e-6]


def test_values_in_the_skipped_hour_show_that_a_file_is_not_in_local_time(read, caplog):
    text = day("time,kW", "2023-03-26 ", *(f"0{hour}:00,{hour}" for hour in range(8)))
    with pytest.raises(InputError, match=r"line 4: '2023-03-26 02:00' does not exist.*offset"):
        read(text, axis("2023-03-26"))
    assert read(text, axis("2023-03-26 05:00")) == [5000, 6000, 7000]
    assert "line 4: '2023-03-26 02:00' does not exist" in caplog.text


def test_days_and_months_follow_the_calendar(read):
    assert read("day,kWh\n2023-03-25,48\n2023-03-26,23", axis("2023-03-25", steps=47)) == [2000] * 24 + [1000] * 23
    months = "month,kWh\n01.01.2023,744\n01.02.2023,1344\n01.03.2023,2229"
    assert read(months, axis("2023-01-31", "24h", 59)) == pytest.approx([1000] + [2000] * 28 + [3000] * 30)


def test_a_step_that_changes_along_the_file(read):
    timestamps = [
        *pd.date_range("2023-06-01", periods=48, freq="h"),
        *pd.date_range("2023-06-03", periods=40, freq="15min"),
    ]
    rows = [f"{timestamp},1" for timestamp in timestamps]
    assert read("\n".join(["time,kWh", *rows]), axis(steps=58)) == [1000] * 48 + [4000] * 10
    del rows[-8:-5]  # an hour without a row, but among quarter hours
    with pytest.raises(InputError, match="a gap from 2023-06-03 08:00 to 2023-06-03 08:45"):
        read("\n".join(["time,kWh", *rows]), axis(steps=58))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (hourly("time,kW", 1, "-", 3), "line 3: column 'kW': '-' is not a number"),
        (hourly("time,kW", 1, 2, ""), "line 4: column 'kW': the cell is empty"),
        (hourly("time;kW", 1, "2.500", 3, separator=";"), "line 3.*fraction or thousands"),
        (hourly("time,kW", 1, "2,5", 3), "line 3.*decimal commas"),
        (hourly("time,kW", 1, 2), "covers 2023-06-01 00:00 to 2023-06-01 02:00.*needs.*00:00 to 2023-06-01 03:00"),
        (hourly("time,kW", 1, 2, 3) + "\n2023-06-01 01:00,9", "line 5.*same time as line 3"),
        (day("time,kW", "2023-06-01 ", "00:00,1", "02:00,1", "03:00,1"), "line 3: a gap from 2023-06-01 01:00"),
        (day("time,kW", "2023-06-01 ", "00:00,1", "01:0o,1", "02:00,1", "03:00,1"), "line 3.*01:0o' is not a date"),
        (day("time,kW", "2023-06-01 ", "00:0o,1", "01:00,1", "02:00,1", "03:00,1"), "line 2.*00:0o' is not a date"),
        (day("time,kW", "2023-06-01 ", "00:00 - 02:00,1", "01:00 - 03:00,1"), "line 3.*before line 2 ends"),
        (hourly("time,kW,phase", "n/a,1", "n/a,1", "n/a,1"), "line 2: column 'kW': 'n/a' is not a number"),
        ("Zähler;00:00;01:00;02:00\nA;1;2;3\nB;1;2;3", "line 1: the times of day run across.*no date"),
        (hourly("time,kW", 1, 2, "1" * 1000 + "x"), "line 4.*'1+[.]{3}' is not a number"),
        ("hour,kW\n0,1\n1,2", "no rows with a date"),
        ("time\n2023-06-01 00:00\n2023-06-01 01:00", "no column of numbers"),
    ],
)
def test_faults_inside_the_run(read, text, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(text)


def test_faults_outside_the_run_are_ignored(read):
    text = hourly("time,W", 1, 2, 3, "n/a") + "\n2023-06-01 03:00,7\n2023-06-01 09:00,1\n2023-06-31 10:00,1"
    assert read(text) == [1, 2, 3]


def test_shares(read):
    assert read(hourly("time,share (%)", "50%", 20, 100), quantity=Quantity.SHARE) == [0.5, 0.2, 1]
    with pytest.raises(InputError, match=r"line 3.*between 0 and 1"):
        read(hourly("time,share", 1, 20, 1), quantity=Quantity.SHARE)


def test_picking_a_column(read, tmp_path):
    text = hourly("time,Hall,Hall #2 (kW),Office,Remark", *["1,2,3,ok"] * 3)
    assert read(text, reference="data.csv#hall")[0] == 1
    assert read(text, reference="data.csv#hall #2")[0] == 2000
    assert read(text, column="office")[0] == 3
    assert read(text, reference="data#OFF", column="hall")[0] == 3
    assert read(hourly("time,power_max,Power", *["1,2"] * 3))[0] == 2
    assert series_columns(folder_with(tmp_path, text), "data#hall", "") == ["Hall", "Hall #2 (kW)", "Office"]
    with pytest.raises(InputError, match=r"several columns.*'Hall', 'Hall #2 \(kW\)', 'Office'.*#column=Hall or"):
        read(text)
    with pytest.raises(InputError, match="no header contains 'shop'"):
        read(text, reference="data#shop")
    with pytest.raises(InputError, match="no file 'other'"):
        read(text, reference="other#hall")


def test_a_file_is_parsed_once_and_its_series_cannot_be_changed(tmp_path, monkeypatch):
    parsed, read_table = [], reader.read_table
    monkeypatch.setattr(reader, "read_table", lambda path, options: parsed.append(path) or read_table(path, options))
    folder = folder_with(tmp_path, hourly("time,a,b", *["1,2"] * 3))
    first = read_series(folder, "data#a", "", axis(), POWER)
    read_series(folder, "data#b", "", axis(steps=2), POWER)
    assert read_series(folder, "data.csv#A", "", axis(), POWER) is first
    assert len(parsed) == 1
    assert not first.flags.writeable


@pytest.mark.parametrize(
    ("value", "quantity", "warns"),
    [
        (0.30, PRICE, True),
        (-0.08, PRICE, True),
        (3e-7, PRICE, True),
        (3e-4, PRICE, False),
        (0, PRICE, False),
        (45, POWER, True),
        (45e3, POWER, False),
        (850, Quantity.POWER_SPEC, True),
        (0.4, Quantity.CO2, True),
        (4e-4, Quantity.CO2, False),
    ],
)
def test_values_a_thousand_times_off(value, quantity, warns, caplog):
    warn_if_implausible(value, quantity, "grid.opex")
    assert ("grid.opex" in caplog.text) == warns


def test_a_file_of_prices_per_kwh_without_a_unit_earns_a_warning(read, caplog):
    assert read(hourly("time,cost", 0.3, 0.3, 0.3), quantity=PRICE) == [0.3] * 3
    assert "column 'cost': 0.3 is very high for a price per Wh" in caplog.text


@pytest.mark.parametrize(
    ("blanks", "filler", "quantity", "is_bridged"),
    [
        ([10, 4000], "", PRICE, True),
        ([10, 11], "", PRICE, False),
        ([0], "", PRICE, False),
        ([10, 20, 30], "", PRICE, False),
        ([10], "n/a", PRICE, False),
        ([10], "", POWER, False),
    ],
)
def test_only_a_stray_empty_price_is_bridged(read, caplog, blanks, filler, quantity, is_bridged):
    year = axis(steps=8760)
    rows = [f"{time},{filler if hour in blanks else hour * 1e-7}" for hour, time in enumerate(year.index)]
    text = "\n".join(["time,value", *rows])
    if is_bridged:
        assert read(text, year, quantity)[9:12] == pytest.approx([9e-7, 9e-7, 11e-7])
        assert "line 12, 4002" in caplog.text
    else:
        with pytest.raises(InputError, match=f"line {blanks[0] + 2}"):
            read(text, year, quantity)
