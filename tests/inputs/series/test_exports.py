"""Exports that say something in an unusual place or language, and typical years."""

import pandas as pd
import pytest
from input_files import axis, folder_with
from meter_files import START, WATTS, lines, offered, read
from pytest import approx
from warned import recording_warnings

from revoletion.common.errors import InputError
from revoletion.inputs.series.inspection import describe_series
from revoletion.inputs.series.reader import Quantity
from revoletion.inputs.tables.options import NO_OPTIONS
from revoletion.inputs.tables.table import read_table


def in_utc(time):
    return f"{time.tz_convert('UTC'):%F %R}"


def plain(header, factor=1):
    return lines(header, lambda a, _, p: f"{a:%F %R};{p * factor}")


READ_AS_THEY_ARE = {
    "unit in a footnote": plain("Zeit;Wert", 250) + "\nSumme;660000\nAlle Werte in Wh",
    "a total is no footnote": plain("Zeit;Wert", 1000) + "\nTotal: 660 kWh",
    "zone in a footnote": lines("time,kW", lambda a, _, p: f"{in_utc(a)},{p}") + "\nAll times are UTC",
    "zone in any column": lines("time;Zone;kW", lambda a, _, p: f"{in_utc(a)};UTC;{p}"),
    "a market's region is no zone": lines("time;Zone;kW", lambda a, _, p: f"{a:%F %R};EST;{p}"),
    "zones of start and end": lines(
        "von;Zeitzone von;bis;Zeitzone bis;kW", lambda a, b, p: f"{in_utc(a)};UTC;{b:%F %R};CET;{p}"
    ),
    "universal time": lines("Fuseau horaire : TU\nHorodate;kW", lambda a, _, p: f"{in_utc(a)};{p}"),
    "a university is no zone": plain("Zeiten der TU München\nZeit;kW"),
    "changing prefixes": lines("time,Grid", lambda a, _, p: f"{a:%F %R}," + ("10000 W" if p == 10 else "0.04 MW")),
    "cyrillic": plain("Дата;Энергия, кВт·ч", 0.25),
    "a dot after the day": lines("Dátum;Idő;kW", lambda a, _, p: f"{a:%Y.%m.%d.;%R};{p}"),
    "japanese dates": lines("日時,kW", lambda a, _, p: f"{a:%Y年%m月%d日 %R},{p}"),
    "an offset in a title": lines("Time zone: +00:00\ntime,kW", lambda a, _, p: f"{in_utc(a)},{p}"),
    "french months": lines("Date;kW", lambda a, _, p: f"{a.day} janv. {a:%Y %R};{p}"),
    "finnish dates": lines("Vuosi,Kuukausi,Päivä,Aika,kW", lambda a, _, p: f"{a:%Y,%m,%d,%R},{p}"),
}


@pytest.mark.parametrize("name", READ_AS_THEY_ARE)
def test_read_as_it_is(tmp_path, name):
    assert read(tmp_path, READ_AS_THEY_ARE[name]) == (WATTS, [])


def test_the_autumn_hour_as_2a_and_2b(tmp_path):
    def row(a, _, p):
        return f"{a:%d.%m.%Y;%H}{('A' if a.dst() else 'B') * (a.hour == 2)}:00;{p}"

    text = lines("Datum;Zeit;kW", row, "1h", start="2023-10-29", days=1)
    assert read(tmp_path, text, on=axis("2023-10-29", "1h", 25))[0] == [10e3] * 7 + [40e3] * 3 + [10e3] * 15


@pytest.mark.parametrize("header", ["Sluttid", "Loppuaika", "Ora fine", "Data do", "Einddatum", "Enddatum", "Til"])
def test_ends_in_other_languages(tmp_path, header):
    text = lines(f"{header};kW", lambda _, b, p: f"{b:%F %R};{p}", start="2023-01-15", days=3)
    text = text.replace("2023-01-15 00:15;10\n", "")
    assert read(tmp_path, text) == (WATTS, [])


@pytest.mark.parametrize(
    ("header", "zone"),
    [("Tid (normaltid)", "Etc/GMT-1"), ("Time (NZST)", "Etc/GMT-12"), ("(UTC+01:00) Berlin, Rome\ntime", "CET")],
)
def test_zones_in_summer(tmp_path, header, zone):
    text = lines(f"{header};kW", lambda a, _, p: f"{a.tz_convert(zone):%F %R};{p}", start="2023-07-01", days=4)
    on = axis("2023-07-02", "15min", 192)
    caveats = read(tmp_path, text, on=on)[1]
    assert read(tmp_path, text, "".join(map(offered, caveats)), on=on) == (WATTS, [])


@pytest.mark.parametrize(
    "text",
    [
        plain("Wandlerfaktor;40\nZeit;kW", 1 / 40),
        plain("time;Grid (kW)", -1),
        plain("time;Energy", 250),
        plain("time;Power (mW)", 1e6),
    ],
)
def test_a_factor_in_doubt_is_a_caveat(tmp_path, text):
    (caveat,) = read(tmp_path, text)[1]
    assert read(tmp_path, text, offered(caveat)) == (WATTS, [])


@pytest.mark.parametrize(
    "text",
    [
        lines("Zeit;P L1 [kW];P L2 [kW];P L3 [kW]", lambda a, _, p: f"{a:%F %R};{p - 3};1;2"),
        plain("Zeit;Verbrauch (1000 kWh)", 1 / 4000),
        plain("time;Energy (Wmin)", 15e3),
        lines("time;Usage (Wh)", lambda a, _, p: f"{a:%F %R};{p * 250:,}"),
    ],
)
def test_the_first_offer_of_a_refusal_is_right(tmp_path, text):
    with pytest.raises(InputError) as error:
        read(tmp_path, text)
    assert read(tmp_path, text, offered(error.value))[0] == approx(WATTS)


@pytest.mark.parametrize(
    ("header", "quantity", "first"),
    [
        ("Hinta (snt/kWh)", Quantity.PRICE, 1e-4),
        ("Prix (centimes/kWh)", Quantity.PRICE, 1e-4),
        ("Price per kWh (p)", Quantity.PRICE, 1e-4),
        ("Pris per kWh in öre", Quantity.PRICE, 1e-4),
        ("MOER (lbs/MWh)", Quantity.CO2, 4.5359e-6),
        ("temp_f", Quantity.TEMPERATURE, -12.222),
    ],
)
def test_units(tmp_path, header, quantity, first):
    assert read(tmp_path, plain(f"time;{header}"), quantity=quantity)[0][0] == approx(first, rel=1e-4)


def test_an_unknown_coin_is_a_caveat(tmp_path):
    (caveat,) = read(tmp_path, plain("time;Cena (hal/kWh)", 0.5), quantity=Quantity.PRICE)[1]
    assert offered(caveat) == "#unit=ct/kWh"
    assert not read(tmp_path, plain("time;Cena (Kč/kWh)", 0.5), quantity=Quantity.PRICE)[1]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Zeit;kW", "{0:%d.%m. %H:%M};{1}"),
        ("Date/Time,Site [kW](Hourly)", " {0:%m/%d}  {2:02}:00:00,{1}"),
        ("Time,kW", '"{0:%b %d, %I:%M %p}",{1}'),
        ("Month,Day,Hour,kW", "{0.month},{0.day},{2},{1}"),
        ("A typical year\nLoad (kW)", "{1}"),
        ("Hour,Load (kW)", "{3},{1}"),
    ],
)
def test_a_typical_year_keeps_its_dates_and_its_clock(tmp_path, header, row):
    times = enumerate(pd.date_range("2019", periods=8760, freq="1h"), start=1)
    text = "\n".join([header, *(row.format(t, t.month * 1e4 + t.day * 100 + t.hour, t.hour + 1, k) for k, t in times)])
    with pytest.raises(InputError, match="names no year") as error:
        read(tmp_path, text)
    values, _ = read(tmp_path, text, offered(error.value), on=axis("2024-03-31", "1h", 4))
    assert values == [33100e3, 33101e3, 33103e3, 33104e3]  # the clocks skip 02:00


def test_a_typical_year_of_weather_is_in_standard_time(tmp_path):
    text = "\n".join(["temp_air", *map(str, list(range(24)) * 365)])
    assert read(tmp_path, text, "#year=any", Quantity.TEMPERATURE, axis("2024-07-01", "1h", 3))[0] == [23, 0, 1]


def test_a_year_of_excel_days_has_its_own_times(tmp_path):
    text = "\n".join(["time,kW", *(f"{44927 + k / 24:.10g},{k}" for k in range(8760))])
    assert read(tmp_path, text, "#zone=UTC+1", on=axis(START, "1h", 2))[0] == [360e3, 361e3]


def test_inspecting_a_file_without_clock_changes_offers_a_zone(tmp_path):
    header = ",".join(["Date", *(f"{k // 2:02}:{k % 2 * 30:02}" for k in range(1, 49))])
    rows = (",".join([f"{day:%F}", *map(str, range(6000, 6048))]) for day in pd.date_range("2025-03-29", "2025-10-27"))
    table = read_table(folder_with(tmp_path, "\n".join([header, *rows])).find("data", ""))
    with recording_warnings() as warnings:
        found = dict(describe_series(table, NO_OPTIONS, "Europe/London").lines())
    assert offered(found["gaps"]) == offered(warnings[0]) == "#zone=UTC"
