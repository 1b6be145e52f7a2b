import itertools

import pytest
from input_files import axis
from meter_files import START, WATTS, lines, offered, read, steps

from revoletion.common.errors import InputError
from revoletion.inputs.series.reader import Quantity

DAYS = ("16.01.2023", "17.01.2023")
HOURS = [10] * 6 + [40] * 3 + [10] * 15
DAY = steps(days=1)
QUARTERS = [power for *_, power in DAY]


def across(first, labels, values, days=DAYS, last=""):
    rows = [[first, *labels, *["Total"] * bool(last)], *([day, *values, *[last] * bool(last)] for day in days)]
    return "\n".join(";".join(map(str, row)) for row in rows)


def readings(header, first=70_000, share=lambda time: ""):
    counts = itertools.accumulate((power / 4 for *_, power in steps()), initial=first)
    times = [steps()[0][0], *(end for _, end, _ in steps())]
    return "\n".join([header, *(f"{t:%Y-%m-%d %H:%M},{n}{share(t)}" for t, n in zip(times, counts, strict=True))])


def two_tariffs():
    rows, counts = ["time,Import T1 kWh,Import T2 kWh,Export T1 kWh", f"{START} 00:00,900,800,5"], [900, 800]
    for begin, end, power in steps():
        counts[7 <= begin.hour < 23] += power / 4
        rows.append(f"{end:%Y-%m-%d %H:%M},{counts[0]},{counts[1]},5")
    return "\n".join(rows)


def nem12(*registers):
    rows = ["100,NEM12,202301200000,A,B"]
    for register, unit, factor in registers:
        rows.append(f"200,6000000001,E1B1,1,{register},N1,M7,{unit},30,")
        values = ",".join(str(power / 2 * factor) for power in HOURS for _ in range(2))
        rows += [f"300,{day},{values},A,,,20230120000000," for day in (20230116, 20230117)]
    return "\n".join([*rows, "900"])


def block(title, factor):
    return lines(f"{title}\nPeriod,Energy (kWh)", lambda a, b, p: f"{a:%F %R} to {b:%F %R},{p * factor}", "1h")


def with_totals(total, row):
    return lambda a, b, p: (total(a) + "\n") * (a.hour == a.minute == 0) + row(a, b, p)


SHAPES = {
    "ranges across": across("Tag (kWh)", [f"{a:%R}-{b:%R}" for a, b, _ in DAY], [p / 4 for *_, p in DAY]),
    "starts across": "Unit: kW\n" + across("Tag", [f"{a:%R}" for a, *_ in DAY], [p for *_, p in DAY], last=330),
    "ends across": across("Tag", [f"{b:%R} (kW)" for _, b, _ in DAY], [p for *_, p in DAY]),
    "hours across": "Load in kW\n" + across("Date", [f"H{n}" for n in range(1, 26)], [*HOURS, ""], last=330),
    "hours from 0 across": "kWh\n" + across("Date", range(24), HOURS, days=("20230116", "20230117")),
    "spans of hours across": "kWh\n" + across("Date", [f"{n:02}-{n + 1:02}" for n in range(24)], HOURS),
    "days across": "kW\n" + "\n".join([f"Zeit;{';'.join(DAYS)}", *(f"{a:%R};{p};{p}" for a, _, p in DAY)]),
    "days across, hours down": "\n".join(
        [f"kW\nHour;{';'.join(DAYS)}", *(f"{n};{p};{p}" for n, p in enumerate(HOURS, start=1))]
    ),
    "hour numbers": lines("ID;Fecha;Hora;AE_kWh", lambda a, _, p: f"ES01;{a:%d/%m/%Y};{a.hour + 1};{p}", "1h"),
    "hours of the clock": lines("date,hour,kW", lambda a, _, p: f"{a:%F},{a.hour},{p}", "1h"),
    "half hours numbered": lines(
        "Date,Settlement Period,kWh", lambda a, _, p: f"{a:%F},{a.hour * 2 + a.minute // 30 + 1},{p / 2}", "30min"
    ),
    "hour and quarter": lines(
        "Date,Hour,Interval,kW", lambda a, _, p: f"{a:%F},{a.hour + 1},{a.minute // 15 + 1},{p}"
    ),
    "year to minute": lines(
        "Year,Month,Day,Hour,Minute,kW", lambda a, _, p: f"2023,1,{a.day},{a.hour},{a.minute},{p}"
    ),
    "compact hours": lines("STATION_ID;MESS_DATUM;QN;kW", lambda a, _, p: f"77;{a:%Y%m%d%H};3;{p}", "1h"),
    "registers": lines(
        "Zeit;Richtung;Wert;Einheit",
        lambda a, _, p: f"{a:%F %R};Einspeisung;1;kWh\n{a:%F %R};Bezug;{p / 4};kWh\n{a:%F %R};Blindbezug;2;kvarh",
    ),
    "registers by code, and a note": lines(
        "Zeitstempel lokal;OBIS;Wert (kW)\nZählpunkt: AT01", lambda a, _, p: f"{a:%F %R};2.8.0;0\n{a:%F %R};1.8.0;{p}"
    ),
    "registers across": "\n".join(
        [";".join(["Date", "Type", *(f"{n}:00" for n in range(24))])]
        + [f"{day};{kind} (kWh);{';'.join(map(str, HOURS if kind == 'Import' else [1] * 24))}"
           for day in DAYS for kind in ("Import", "Export")]
    ),
    "registers as columns": lines(
        "UOM,kWh\nMeter Number,Start,Duration,Generation,Consumption,Net",
        lambda a, _, p: f"4711,{a:%F %R},15,0,{p / 4},{p / 4}",
    ),
    "a price beside it": lines("Start,Usage,Units,Cost", lambda a, _, p: f"{a:%F %R},{p / 4},kWh,$0.{p}"),
    "blocks": block("Energy exported", 0.1) + "\n\n" + block("Energy imported", 1),
    "readings": readings("time,Import kWh"),
    "readings from 0": readings("time,Zählerstand (kWh)", first=0),
    "readings of two tariffs": two_tariffs(),
    "long rows between": lines(
        "from,to,kWh",
        with_totals(lambda a: f"{a:%F} 00:00,{a:%F} 24:00,330", lambda a, b, p: f"{a:%F %R},{b:%F %R},{p / 4}"),
    ),
    "dates between": lines("time,kWh", with_totals(lambda a: f"{a:%F},330", lambda a, _, p: f"{a:%F %R},{p / 4}")),
    "totals between": lines(
        "time,kWh,remark", with_totals(lambda a: f"{a:%F %R},330,Total", lambda a, _, p: f"{a:%F %R},{p / 4},")
    ),
    "side by side": lines(
        "Day;kWh;Day;kWh", lambda a, _, p: f"{'2023-01-16;330' if a == DAY[0][0] else ';'};{a:%F %R};{p / 4}"
    ),
    "one header twice": lines(
        "Start,Usage,Units,Usage,Units", lambda a, _, p: f"{a:%F %R},{'-,-' if a.minute else f'{p},kWh'},{p / 4},kWh"
    ),
    "a revision date first": lines("Last updated,Time,kW", lambda a, b, p: f"{b:2024-%m-%d %R},{a:%F %R},{p}"),
    "a long number first": lines("Anlage,Time,Wert,Art", lambda a, _, p: f"50123456789,{a:%F %R},{p},Bezug (kW)"),
    "UTC beside local time": lines(
        "HourFI,HourUTC,kW", lambda a, _, p: f"{a.tz_convert('Europe/Athens'):%F %R},{a.tz_convert('UTC'):%F %R},{p}"
    ),
    "local time beside another": lines(
        "time,local_time,kW", lambda a, _, p: f"{a.tz_convert('UTC'):%F %R},{a:%F %R},{p}"
    ),
    "an offset above": lines(
        "latitude,longitude,utc_offset_seconds,timezone\n1,2,10800,Europe/Berlin\n\ntime,kW",
        lambda a, _, p: f"{a.tz_convert('Etc/GMT-3'):%FT%R},{p}",
    ),
    "a zone in a title": lines("Load profile (GMT)\ntime,kW", lambda a, _, p: f"{a.tz_convert('UTC'):%F %R},{p}"),
    "ends, says a title": lines("Timestamps mark the end of the interval\ntime,kW", lambda _, b, p: f"{b:%F %R},{p}")
    + "\n2023-01-18 00:15,7",
    "ends, by the first day above": lines("Du,16/01/2023\nHorodate,kW", lambda _, b, p: f"{b:%F %R},{p}")
    + "\n2023-01-18 00:15,7",
    "three decimals": lines("Zeit;kW", lambda a, _, p: f"{a:%F %R};{p},000"),
    "blocks for each day": "\n".join(
        lines(f"Day {day}\n{kind} period,{kind} (kWh)",
              lambda a, _, p, f=factor: f"{a:%F %R},{p * f}", "1h", start=day, days=1)
        for day in (START, "2023-01-17") for kind, factor in (("Delivered", 1), ("Received", 0.1))
    ),
    "power and energy": lines("Zeit;E [kWh];P [kW];Max [kW]", lambda a, _, p: f"{a:%F %R};{p / 4};{p};50"),
    "times without a colon": lines("Data,Time,kWHr", lambda a, _, p: f"{a:%Y%m%d},{a.hour * 100 + a.minute},{p / 4}"),
    "spans of hours": lines("Date;Hours;kWh", lambda a, _, p: f"{a:%F};{a.hour:02} - {a.hour + 1:02};{p}", "1h"),
    "a date once a day": lines("Datum;Zeit;kW", lambda a, _, p: f"{f'{a:%F}' * (a.hour == a.minute == 0)};{a:%R};{p}"),
    "a unit in each cell": lines("time;load", lambda a, _, p: f"{a:%F %R};{p},0 kW"),
    "a status after each value": across(
        "Date (kWh)", [f"{b:%I %p};Flag" for _, b, _ in steps("1h", days=1)], [f"{p};A" for p in HOURS]
    ),
    "days without a header": "kWh\n" + across("", [], HOURS).lstrip(),
    "hours without a header": lines("in kW", lambda a, _, p: f"{a:%Y;%m;%d};{a.hour + 1};{p}", "1h"),
    "values headed like an ID": lines("Unit: kW\ncreated_at,Meter", lambda a, _, p: f"{a:%F %R},{p}"),
    "times before their dates": lines(
        "To (date);From (time);From (date);To (time);kW", lambda a, b, p: f"{b:%F};{a:%R};{a:%F};{b:%R};{p}"
    ),
    "ranges across, backwards": across("Tag (kW)", [f"{a:%R}-{b:%R}" for a, b, _ in DAY][::-1], QUARTERS[::-1]),
    "starts across, backwards": across("Tag (kW)", [f"{a:%R}" for a, *_ in DAY][::-1], QUARTERS[::-1]),
    "hour numbers and a total": lines("Date;Hour;kWh", lambda a, _, p: f"{a:%F};{a.hour + 1};{p}", "1h")
    + "\nTotal;600;660",
    "a firm that is no zone": lines("BST Logistics\ntime,kW", lambda a, _, p: f"{a:%F %R},{p}"),
    "readings from 0, unnamed": readings("time,kWh", first=0),
    "NEM12": nem12(("B1", "kWh", 0), ("E1", "WH", 1000), ("Q1", "kVArh", 3)),
}  # fmt: skip


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_load(tmp_path, shape):
    values, caveats = read(tmp_path, SHAPES[shape])
    assert values == pytest.approx(WATTS)
    assert not caveats


def test_nem12_keeps_market_time_in_summer(tmp_path):
    sydney = axis("2023-01-16 01:00", "1h", 12, "Australia/Sydney")
    assert read(tmp_path, nem12(("E1", "kWh", 1)), on=sydney)[0] == [power * 1000 for power in HOURS[:12]]


@pytest.mark.parametrize(
    ("date", "numbers"),
    [
        ("2023-03-26", range(1, 24)),
        ("2023-03-26", [1, 2, *range(4, 25)]),
        ("2023-03-26", [1, *range(3, 25)]),
        ("2023-10-29", range(1, 26)),
        ("2023-10-29", [1, 2, 3, *range(3, 25)]),
        ("2023-10-29", [1, 2, 3, 25, *range(4, 25)]),
        ("2023-10-29", [f"{n:02}:00" for n in range(1, 26)]),
    ],
)
def test_numbered_hours_when_the_clocks_change(tmp_path, date, numbers):
    text = "\n".join(["Date,Hour,kW", *(f"{date},{n},{k % 7}" for k, n in enumerate(numbers))])
    assert read(tmp_path, text, on=axis(date, steps=len(numbers)))[0] == [k % 7 * 1000 for k in range(len(numbers))]


@pytest.mark.parametrize(("date", "count"), [("26/03/2023", 23), ("29/10/2023", 25)])
def test_one_day_of_prices_with_its_date_in_the_title(tmp_path, date, count):
    rows = [["", *range(1, count + 1)], ["North (EUR/MWh)", *range(count)], ["South (EUR/MWh)", *[7] * count]]
    text = f"Market;Issued: 01/01/2023 - 13:00;{date}\n" + "\n".join(";".join(map(str, row)) for row in rows)
    day = axis("-".join(date.split("/")[::-1]), steps=count)
    with pytest.raises(InputError, match="several rows") as refusal:
        read(tmp_path, text, "", Quantity.PRICE, day)
    for options in (offered(refusal.value), "#north"):
        assert read(tmp_path, text, options, Quantity.PRICE, day)[0] == [k / 1e6 for k in range(count)]


def test_of_two_unnamed_blocks_the_one_with_values_is_read_with_a_caveat(tmp_path):
    text = block("Part A", 0) + "\n" + block("Part B", 1)
    values, [caveat] = read(tmp_path, text)
    assert values == WATTS
    assert read(tmp_path, text, offered(caveat)) == read(tmp_path, text, "#where=Part B") == (WATTS, [])
    with pytest.raises(InputError, match=r"#where=block:1 or #where=block:2$"):
        read(tmp_path, block("Part A", 2) + "\n" + block("Part B", 1))


def test_a_counter_that_begins_again_each_day(tmp_path):
    counts = list(itertools.accumulate((power / 4 for *_, power in DAY), initial=0))
    rows = [f"{day} {a:%R},{n}" for day in (*DAYS, "18.01.2023") for (a, *_), n in zip(DAY, counts, strict=False)]
    text = "\n".join(["time,Today (kWh)", *rows])
    assert offered(read(tmp_path, text)[1][0]) == "#cumulative=True"
    assert read(tmp_path, text, "#cumulative=True")[0][96:191] == WATTS[:95]


def test_a_meter_that_is_exchanged(tmp_path):
    rows = readings("time,Reading (kWh)").split("\n")
    rows[100:] = [f"{row[:16]},{float(row[17:]) - 70_000}" for row in rows[100:]]
    with pytest.raises(InputError, match=r"line 101.*reading falls") as refusal:
        read(tmp_path, "\n".join(rows), "#cumulative=True")
    assert read(tmp_path, "\n".join(rows), "#cumulative=True" + offered(refusal.value))[0] == WATTS


def test_a_plant_of_a_stated_size(tmp_path):
    text = lines(
        '# Units: time in UTC, output in kW\n# "capacity": "50"\ntime,output',
        lambda a, _, p: f"{a.tz_convert('UTC'):%F %R},{p}",
    )
    expected = [power / 50e3 for power in WATTS]
    assert read(tmp_path, text, "", Quantity.POWER_SPEC)[0] == pytest.approx(expected)
    text = lines("time,PV (kW)", lambda a, _, p: f"{a:%F %R},{p}")
    assert read(tmp_path, text, "#unit=kW/50kWp", Quantity.POWER_SPEC)[0] == pytest.approx(expected)
