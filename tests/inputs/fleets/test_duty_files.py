import pytest
from input_files import BERLIN, axis, folder_with
from pytest import approx

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.duties import read_duties
from revoletion.inputs.fleets.inspection import describe_movements
from revoletion.inputs.fleets.trip_headers import DUTIES
from revoletion.inputs.fleets.trip_table import TripTable
from revoletion.inputs.place import locate
from revoletion.inputs.series.timestamps import local_label
from revoletion.inputs.tables.options import NO_OPTIONS

HEADER = "duty,departure,arrival,distance,days\n"


@pytest.fixture
def read(tmp_path):
    def read(content, start="2024-05-06", days=1, options=""):
        file = TripTable.load(folder_with(tmp_path, content), "data" + options, "Fleet", DUTIES)
        return read_duties(file, axis(start, steps=24 * days), locate(48.1, 11.6, BERLIN), "")

    return read


def spans(duties):
    return [
        tuple(local_label(time, BERLIN)[8:] for time in both)
        for both in zip(duties.departures, duties.arrivals, strict=True)
    ]


def weekdays(duties, name):
    """In the week from Monday, 6 May 2024, whose Thursday is a holiday."""
    return [int(start[:2]) - 6 for (start, _), own in zip(spans(duties), duties.names, strict=True) if own == name]


@pytest.mark.parametrize("times", ["22:00,05:30", "22:00:00,29:30:00", "10:00 PM,5:30 am", "22.00 Uhr,5.30 Uhr"])
def test_a_night_duty_ends_on_the_next_day_and_reaches_into_the_run(read, times):
    assert spans(read(f"departure,arrival,distance\n{times},80")) == [
        ("05 22:00", "06 05:30"),
        ("06 22:00", "07 05:30"),
    ]


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("mon-fri", [0, 1, 2, 3, 4]),
        ("Sa, So", [5, 6]),
        ("Fr. bis Mo.", [0, 4, 5, 6]),
        ("Tuesday and Thurs", [1, 3]),
        ("weekend", [5, 6]),
        ("", [0, 1, 2, 3, 4, 5, 6]),
    ],
)
def test_days(read, days, expected):
    assert weekdays(read(f'{HEADER}a,08:00,09:00,5,"{days}"', days=7), "a") == expected


def test_a_holiday_replaces_the_weekday_once_a_row_names_holidays(read):
    duties = read(HEADER + "a,08:00,09:00,5,mon-fri\nb,08:00,09:00,5,sun holiday\nc,08:00,09:00,5,daily", days=7)
    assert [weekdays(duties, name) for name in "abc"] == [[0, 1, 2, 4], [3, 6], list(range(7))]


def test_clock_times_follow_the_clock_change(read):
    duties = read(HEADER + "a,01:00,04:00,5\nb,02:10,02:50,5", "2024-03-31", options="#where=duty:a")
    assert spans(duties) == [("31 01:00", "31 04:00")]
    assert spans(read(HEADER + "b,02:10,02:50,5", "2024-03-31")) == [("31 03:00", "31 03:40")]


def test_dated_and_repeated_rows_in_one_file(read):
    duties = read("Abfahrt;Ankunft;km;Energie [kWh]\n07.05.2024 23:00;01:00;7,5;2\n08:00;09:00;3;", days=2)
    assert spans(duties) == [("06 08:00", "06 09:00"), ("07 08:00", "07 09:00"), ("07 23:00", "08 01:00")]
    assert duties.names.tolist() == ["line 3", "line 3", "line 2"]
    assert duties.energies == approx([float("nan"), float("nan"), 2000], nan_ok=True)


def test_shifts_of_trucks_in_miles(read, caplog):
    content = "id,start_time,end_time,on_shift,vmt\n1,00:00:00,08:00:00,0,0.0\n1,08:00:00,17:00:00,1,100\n"
    assert read(content, options="#where=on_shift:1").distances == approx([160.9344])
    assert not caplog.text
    read(content)
    assert "1 duties have no distance" in caplog.text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,08:00,09:00,5,someday", "line 2: days: cannot read 'someday'"),
        ("a,08:00,08:00,5,", "line 2: the arrival, 08:00, is not after the departure, 08:00"),
        ("a,08:00,,5,", "line 2: arrival: '' is not"),
        ("a,early,09:00,5,", "line 2: departure: 'early' is not"),
        ("a,08:00,09:00,,", "line 2: distance: the cell is empty"),
        ("a,2020-01-01 08:00,2020-01-01 09:00,5,", "the duties cover 2020-01-01 08:00 to"),
    ],
)
def test_bad_duties(read, row, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(HEADER + row)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            HEADER + "a,08:00,09:30,5,mon-fri",
            {"kind": "1 duty, for", "repeated": "fri 1, sat 0", "duration": "1.5 h"},
        ),
        ("Fahrzeug;Datum;Von;Bis;Meilen\nvan;14.02.2024;08:00;09:00;10", {"kind": "of 'van'", "distance": "16.09 km"}),
        ("plug_in,plug_out,kWh\n2024-02-14 17:00,2024-02-15 07:00,20.5", {"kind": "sessions", "energy": "20.50 kWh"}),
        ("start,end,energy (kWh)\n2024-02-14 17:00,2024-02-14 17:15,20.5", None),
        ("time,power\n2024-02-14 17:00,20.5", None),
    ],
)
def test_inspection(tmp_path, content, expected):
    lines = describe_movements(folder_with(tmp_path, content).root / "data.csv", NO_OPTIONS, BERLIN)
    assert (lines is None) == (expected is None)
    for label, text in (expected or {}).items():
        assert text in dict(lines.lines())[label]
