"""Checks on what was understood of a series, whatever its layout."""

import numpy as np
import pandas as pd
import pytest
from input_files import axis
from meter_files import offered, read
from pytest import approx

from revoletion.common.errors import InputError
from revoletion.inputs.series.reader import Quantity

DAY = axis("2024-02-05", steps=24)
UNEVEN = [2.0, 3.0] * 12


def table(header, *columns, start="2024-02-05"):
    times = pd.date_range(start, periods=len(columns[0]), freq="h")
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(times, *columns, strict=True))])


def test_registers_that_take_turns_are_offered_as_a_sum(tmp_path):
    night, day = [3] * 6 + [0] * 18, [0] * 6 + [4] * 18
    text = table("time,Electricity 1 (low tariff),Electricity 2 (high tariff),Gas", night, day, UNEVEN)
    with pytest.raises(InputError, match="several columns") as error:
        read(tmp_path, text, "#unit=kWh", on=DAY)
    values, caveats = read(tmp_path, text, "#unit=kWh" + offered(error.value), on=DAY)
    assert (sum(values), caveats) == (90_000, [])


@pytest.mark.parametrize(
    ("header", "quantity", "unit"),
    [
        ("time,Water,Solar production", Quantity.POWER, "kW"),
        ("time,Gas usage,Day rate", Quantity.POWER, "kW"),
        ("time,System price,SE3", Quantity.PRICE, "/MWh"),
        ("time,Humidity (%),Pressure (hPa)", Quantity.POWER_SPEC, "%"),
    ],
)
def test_a_guessed_column_is_a_caveat_until_it_is_named(tmp_path, header, quantity, unit):
    text = table(header, UNEVEN, UNEVEN[::-1])
    (caveat,) = read(tmp_path, text, f"#unit={unit}", quantity, DAY)[1]
    assert "could be meant too" in caveat
    assert read(tmp_path, text, f"#unit={unit}{offered(caveat)}", quantity, DAY)[1] == []


@pytest.mark.parametrize("stray", [{}, {30: 880}, {30: 0, 31: 0, 32: 0}, {30: 99999}])
def test_a_series_that_nearly_always_rises_is_a_counter(tmp_path, stray):
    readings = dict(enumerate(900 + np.cumsum([0, *UNEVEN * 2]))) | stray
    text, days = table("time,state", list(readings.values())), axis("2024-02-05", steps=48)
    (caveat,) = read(tmp_path, text, on=days)[1]
    values, caveats = read(tmp_path, text, offered(caveat), on=days)
    assert (sum(values), max(values), caveats) == (approx(120_000), 3000, [])


def test_a_power_that_only_rises_is_a_caveat(tmp_path):
    (caveat,) = read(tmp_path, table("time,Main (kW)", 900 + np.cumsum(UNEVEN)), on=DAY)[1]
    assert "like meter readings" in caveat


@pytest.mark.parametrize(("hour", "kw", "named"), [(9, 300, True), (9, 12, False), (33, 300, False)])
def test_a_single_step_far_above_all_others_is_named(tmp_path, hour, kw, named):
    load = UNEVEN * 2
    load[hour] = kw
    caveats = read(tmp_path, table("time,power (kW)", load), on=DAY)[1]
    assert ["2024-02-05 09:00 is 100 times as high" in caveat for caveat in caveats] == [True] * named


@pytest.mark.parametrize("header", ["time,Gas m³", "time,Phase 1 in A", "time,Outside °C"])
def test_a_unit_that_does_not_fit_is_an_error_in_a_header(tmp_path, caplog, header):
    with pytest.raises(InputError, match="but a power in W is needed"):
        read(tmp_path, table(header, UNEVEN), on=DAY)
    read(tmp_path, table(header, UNEVEN), "#unit=kW", on=DAY)
    assert "but unit=kW holds" in caplog.text


@pytest.mark.parametrize("title", ["Gas meter (m3)", "Reactive energy kvarh", "Spot market EUR/MWh"])
def test_a_unit_that_does_not_fit_is_a_caveat_in_a_title(tmp_path, title):
    (caveat,) = read(tmp_path, table(f"{title}\ntime,value", [9000] * 24), on=DAY)[1]
    assert "line 1: names" in caveat


@pytest.mark.parametrize(("header", "value"), [("Heat (J)", 3.6e7), ("Heat [MJ]", 36), ("Hall J", 1e4)])
def test_joules_are_a_unit(tmp_path, header, value):
    assert read(tmp_path, table(f"time,{header}", [value] * 24), on=DAY) == (approx([1e4] * 24), [])


@pytest.mark.parametrize("form", ["2024-02-05 Kl. {:02}-{:02}", "05.02.2024 {} - {} Uhr", "2024-02-05 {:02}-{:02}"])
def test_a_date_with_a_range_of_hours(tmp_path, form):
    text = "\n".join(["Dato,NO5", *(f"{form.format(hour, (hour + 1) % 24)},{hour + 1}" for hour in range(24))])
    assert read(tmp_path, text, "#unit=/MWh", Quantity.PRICE, DAY)[0] == approx(np.arange(1, 25) / 1e6)


@pytest.mark.parametrize("days", [["30"], ["30", "31"]])
def test_prices_in_the_zone_of_the_exchange(tmp_path, days):
    cells = {(day, hour): 90 if hour == 17 else 30 for day in days for hour in range(24)} | {("31", 2): ""}
    rows = [f"2024-03-{day} {hour:02}:00,{price}" for (day, hour), price in cells.items() if day in days]
    text, on = "\n".join(["time,EUR/MWh", *rows]), axis("2024-03-30 02:00", steps=18, zone="Europe/Helsinki")
    caveats = read(tmp_path, text, "", Quantity.PRICE, on)[1]
    assert list(map(offered, caveats)) == ["#zone=Europe/Berlin"] * len(days)
    values, caveats = read(tmp_path, text, "#zone=Europe/Berlin", Quantity.PRICE, on)
    assert (2 + np.argmax(values), caveats) == (18, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Report\nSlot,Load\nmorning,3\n", "the headers found are 'Slot', 'Load'"),
        ("Region 4\nMM DD HH   t  B\n***\n 1  1  1 2.0  0\n 1  1  2 2.5  0\n", "only spaces set apart.*'MM', 'DD'"),
    ],
)
def test_a_table_without_times_is_answered_with_its_headers(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
