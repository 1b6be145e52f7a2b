import datetime

import openpyxl
import pandas as pd
import pytest
from input_files import axis, folder_with
from meter_files import START, WATTS, lines, offered, read, steps

from revoletion.common.errors import InputError
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.reader import Quantity, hidden_peak, read_series
from revoletion.inputs.tables.options import FileOptions, parse_options

PLAIN = lines("time,kW", lambda a, _, p: f"{a:%F %R},{p}")


def without(text, *times):
    return "\n".join(row for row in text.split("\n") if not row.startswith(times))


def test_options_are_parsed():
    assert parse_options("Wert; Unit = kWh#zone=utc+10;where=A:b;where=c;gaps=1,5;decimal=,;unit=kW") == FileOptions(
        column="Wert", unit="kW", zone="UTC+10:00", where=(("A", "b"), ("", "c")), gaps=1.5, decimal=","
    )
    assert parse_options("stamps=end.") == FileOptions(stamps="end")
    assert parse_options("cos=0.9; hall #2") == FileOptions(column="cos=0.9; hall #2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("#colum=kW", "did you mean column"),
        ("#kW;shift=1", "'shift' is no option"),
        ("#zone=Mars", "accepted: UTC"),
        ("#stamps=middle", "start or end"),
        ("#gaps=-1", "0 or more"),
        ("#unit=", "missing"),
        ("#unit=furlongs", "not known as a unit of a power"),
        ("#where=Register:A", "names no column"),
        ("#where=kW:77", "no row is left"),
        ("#sheet=2", "no sheets"),
        ("#cumulative=True", "readings are an energy"),
    ],
)
def test_options_that_cannot_work(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, PLAIN, options)


def test_a_file_that_says_nothing(tmp_path):
    text = lines("Zeit;Wert;Alt", lambda _, b, p: f"{b.tz_convert('UTC'):%F %R};{p / 4};1")
    assert read(tmp_path, text, "#column=Wert;unit=kWh;zone=UTC;stamps=end") == (WATTS, [])
    assert read(tmp_path, text, "#column=2;unit=kWh;zone=+00:00;stamps=end") == (WATTS, [])


def test_columns_are_added_up(tmp_path):
    text = lines("time,Hall (kW),Yard (kW)", lambda a, _, p: f"{a:%F %R},{p - 3},3")
    assert read(tmp_path, text, "#column=hall+yard")[0] == WATTS


REFUSED = {
    "two columns": lines("time,a (kW),b (kW)", lambda a, _, p: f"{a:%F %R},{p},1"),
    "two meters": lines("time,Meter,kW", lambda a, _, p: f"{a:%F %R},1,{p}\n{a:%F %R},12,3"),
    "only a number": lines("time,Status,Code", lambda a, _, p: f"{a:%F %R},1,{p * 1000}"),
    "an unknown unit in a column": lines("time,load,unit", lambda a, _, p: f"{a:%F %R},{p},kilos"),
    "an unknown unit in a title": lines("Unit: therms\ntime,load", lambda a, _, p: f"{a:%F %R},{p}"),
    "an unknown unit in brackets": lines("time,load [kVV]", lambda a, _, p: f"{a:%F %R},{p}"),
    "a unit of something else": lines("time,load (BTU/h)", lambda a, _, p: f"{a:%F %R},{p}"),
    "a mark that could be either": lines("time\tkW", lambda a, _, p: f"{a:%F %R}\t{p},000"),
    "missing rows": without(PLAIN, f"{START} 02", f"{START} 12:15"),
    "a missing morning": without(PLAIN, *(f"2023-01-17 {hour:02}" for hour in range(4, 11))),
    "a missing last row": without(PLAIN, "2023-01-17 23:45"),
    "empty cells": PLAIN.replace("03:00,10", "03:00,").replace("03:15,10", "03:15,n/a"),
    "ends without the last": lines("time,kW", lambda _, b, p: f"{b:%F %R},{p}") + "\n2023-01-18 00:15,1",
    "another year": lines("time,kW", lambda a, _, p: f"{a:%F %R},{p}", start="2019-01-10", days=14),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_refusal_ends_with_a_text_that_works(tmp_path, fault):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, REFUSED[fault])
    assert read(tmp_path, REFUSED[fault], offered(refusal.value))[0] == WATTS


def test_a_selling_price_beside_a_price_must_be_chosen(tmp_path):
    text = lines("time,price,feed-in,volume", lambda a, _, p: f"{a:%F %R},0.0003,0.0001,{p}")
    with pytest.raises(InputError, match=r"#column=price or #column=feed-in$"):
        read(tmp_path, text, "", Quantity.PRICE)


def test_a_revision_date_is_not_the_time(tmp_path):
    with pytest.raises(InputError, match="the only dates stand under 'Revised'"):
        read(tmp_path, lines("Revised,kW", lambda a, _, p: f"2024-01-20 07:00,{p}"))


def test_a_factor_before_the_unit(tmp_path):
    assert read(tmp_path, lines("time,Wert", lambda a, _, p: f"{a:%F %R},{p / 160}"), "#unit=40 kWh")[0] == WATTS


def test_a_single_day_that_could_be_either(tmp_path):
    text, day = lines("time,kW", lambda a, _, p: f"03/04/2023 {a:%R},{p}", days=1), axis("2023-04-03", "15min", 96)
    with pytest.raises(InputError, match=r"#dates=dmy or #dates=mdy$"):
        read(tmp_path, text, on=day)
    assert read(tmp_path, text, "#dates=dmy", on=day)[0] == WATTS[:96]


@pytest.mark.parametrize(
    ("header", "factor", "quantity", "text"),
    [
        ("Verbrauch", 25, Quantity.POWER, "#unit=kWh"),
        ("power", 12, Quantity.POWER, "#unit=kW"),
        ("PriceSEK", 30, Quantity.PRICE, "#unit=SEK/MWh"),
        ("cost", 0.01, Quantity.PRICE, "#unit=/kWh"),
        ("temp", 2, Quantity.TEMPERATURE, "#unit=degF"),
    ],
)
def test_an_implausible_default_holds_with_a_caveat(tmp_path, header, factor, quantity, text):
    content = lines(f"time,{header}", lambda a, _, p: f"{a:%F %R},{p * factor}")
    values, [caveat] = read(tmp_path, content, "", quantity)
    assert values[0] == pytest.approx(10 * factor)
    assert offered(caveat) == text
    assert not read(tmp_path, content, text, quantity)[1]


def test_data_that_begins_one_step_past_midnight_earns_a_caveat(tmp_path):
    second_day = axis("2023-01-17", "15min", 90)
    values, [caveat] = read(tmp_path, REFUSED["ends without the last"], on=second_day)
    assert values[24:26] == [10e3, 40e3]
    assert read(tmp_path, REFUSED["ends without the last"], offered(caveat), on=second_day) == (WATTS[:90], [])


def test_a_weather_station_without_a_zone(tmp_path):
    text = lines("ID;MESS_DATUM;TT;RF", lambda a, _, p: f"9;{a:%Y%m%d%H};{a.hour or -999};80", "1h")
    morning = axis(f"{START} 03:00")
    values, [caveat] = read(tmp_path, text, "", Quantity.TEMPERATURE, morning)
    assert (values, offered(caveat)) == ([3, 4, 5], "#zone=UTC")
    assert read(tmp_path, text, "#zone=UTC", Quantity.TEMPERATURE, morning) == ([2, 3, 4], [])
    with pytest.raises(InputError, match="-999 stands for a missing value"):
        read(tmp_path, text, "", Quantity.TEMPERATURE)


def test_a_short_gap_gets_a_straight_line_and_is_reported(tmp_path, caplog):
    text = without(PLAIN, f"{START} 05:45", f"{START} 06:00")
    assert read(tmp_path, text, "#gaps=0.5")[0][22:26] == pytest.approx([10e3, 20e3, 30e3, 40e3])
    assert "a gap is filled from 2023-01-16 05:45 to 2023-01-16 06:15; 0.5 h in all" in caplog.text
    with pytest.raises(InputError, match=r";gaps=1$"):
        read(tmp_path, text, "#gaps=0.4")


@pytest.fixture(scope="module")
def year():
    """Each hour of 2021 holds its day of the year, its weekday and its hour on the clock, as digits."""
    times = pd.date_range("2021-01-01", "2022-01-01", freq="h", tz="Europe/Berlin", inclusive="left")
    values = times.dayofyear * 1000 + times.dayofweek * 100 + times.hour
    return "\n".join(["time,value", *map("{},{}".format, times.strftime("%F %R"), values)])


def test_a_load_of_another_year_keeps_its_weekday_and_its_clock(tmp_path, year):
    leap_year = axis("2024-01-01", steps=8784)
    values = pd.Series(read(tmp_path, year, "#year=any", on=leap_year)[0], leap_year.index).astype(int)
    assert (values // 100 % 10 == values.index.dayofweek).all()
    assert (values % 100 == values.index.hour).all()
    days_apart = (values // 1000 - values.index.dayofyear + 182) % 365 - 182
    assert days_apart.abs().max() <= 7


def test_prices_of_another_year_keep_their_date(tmp_path, year):
    values = read(tmp_path, year, "#year=any;unit=Wh", Quantity.PRICE, axis("2024-02-28", "24h", 3))[0]
    assert [value // 1000 for value in values] == [59, 59, 60]


def test_another_year_must_have_the_dates(tmp_path):
    with pytest.raises(InputError, match="no year has the date of 2024-07-01"):
        read(tmp_path, PLAIN, "#year=any", on=axis("2024-07-01"))


def test_a_sheet_is_picked(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    sheet = book.create_sheet("Values 2023")
    for row in [("time", "kW"), *((a.tz_localize(None), p) for a, _, p in steps())]:
        sheet.append(row)
    book.save(tmp_path / "load.xlsx")
    for name in ("values", "2"):
        values = read_series(InputFolder(tmp_path), f"load#sheet={name}", "", axis(START, "15min", 192), Quantity.POWER)
        assert values.tolist() == WATTS


def test_midnight_in_the_1904_date_system(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = datetime.datetime(1904, 1, 1)
    book.active.append(["Date", "End", "kW"])
    for hour in (22, 23, 24):
        book.active.append([datetime.date(2023, 6, 1), hour / 24, hour])
        book.active.cell(book.active.max_row, 2).number_format = "hh:mm"
    book.save(tmp_path / "load.xlsx")
    values = read_series(InputFolder(tmp_path), "load", "", axis("2023-06-01 21:00"), Quantity.POWER)
    assert values.tolist() == [22e3, 23e3, 24e3]


def test_a_peak_that_long_steps_hide(tmp_path):
    folder = folder_with(tmp_path, PLAIN.replace(f"{START} 07:15,40", f"{START} 07:15,120"))
    peak = hidden_peak(folder, "data", "", axis(START, "1h", 48))
    assert peak.power == 120e3
    assert "peaks at 120 kW (2023-01-16 07:15, over 15 min), but steps of 60 min show only 60 kW" in peak.message
    assert hidden_peak(folder, "data", "", axis(START, "15min", 192)) is None
    assert hidden_peak(folder, "data", "", axis("2023-01-17", "1h", 24)) is None
