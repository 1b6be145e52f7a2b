"""From the answers of the guided start to a valid scenario file."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from revoletion import InputError
from revoletion.app.guide import OPTIONS, QUESTIONS, coordinates, duties_file, first_sheet
from revoletion.app.project import Project

ANSWERS = {own.address: own.estimate or own.example for part in QUESTIONS.values() for own in part} | {
    "place": "52.412, 13.1",
    "duties": "town, 07:00, 16:00, 90, mon-sat",
    "scenario.sim_duration": "7",
    "yield": "sample",
}


@pytest.mark.parametrize("options", [list(OPTIONS), ["smart"], ["on_arrival", "battery"], ["diesel", "pv"]])
def test_the_options_make_valid_scenarios(app, options):
    answers = ANSWERS | dict.fromkeys(options, "on") | {"scenario.currency": "GBP", "scenario.starttime": "2023-05-01"}
    sheet = app("POST", "guide", {"answers": answers})
    assert len(sheet["rows"][0]["cells"]) == 3 + len(options)
    assert [own["text"] for own in app("POST", "check", sheet) if own["is_mistake"]] == []


def test_each_option_has_its_own_parts_and_values_have_units(app):
    answers = ANSWERS | dict.fromkeys(OPTIONS, "on") | {"fleet.pwr_chg": "0.022 MW"}
    rows = {tuple(own["cells"][:2]): own["cells"][2:] for own in app("POST", "guide", {"answers": answers})["rows"]}
    assert rows["block", "key"] == ["(all)", "diesel", "on_arrival", "smart", "solar", "battery"]
    assert rows["diesel", "class"] == ["CombustionFleet", "", "-", "-", "-", "-"]
    assert rows["fleet", "class"] == ["ElectricFleet", "-", "", "", "", ""]
    assert rows["pv", "class"] == ["PVSource", "-", "-", "-", "", ""]
    assert rows["battery", "class"] == ["Battery", "-", "-", "-", "-", ""]
    assert rows["fleet", "mode_scheduling"] == ["oc", "", "uc", "", "", ""]
    assert (rows["fleet", "size_existing"][0], rows["fleet", "pwr_chg"][0]) == ("75 kWh", "0.022 MW")
    assert rows["grid", "opex_spec_s2g"][0] == "-7 ct/kWh"


@pytest.mark.parametrize("text", ["52.4, -13.1", "52.4,-13.1", "52,4 -13,1", "52,4; -13,1", " 52,4, -13,1 "])
def test_coordinates(text):
    assert coordinates(text) == (52.4, -13.1)


@pytest.mark.parametrize("text", ["", "52,4", "52.4", "Potsdam", "1 2 3"])
def test_what_is_no_pair_of_coordinates(text):
    with pytest.raises(InputError, match="a latitude and a longitude"):
        coordinates(text)


@pytest.mark.parametrize(
    ("typed", "unit", "km"),
    [
        ("town, 07:00, 16:00, 90, mon-sat", "km", 540),
        ("town\t7:00\t16:00\t100\tmon-fri", "mi", 804.672),
        ("duty;departure;arrival;distance (km);days\ntown;07:00;16:00;10,5;sat", "km", 10.5),
    ],
)
def test_typed_duties_are_drawn(app, typed, unit, km):
    understood = app("POST", "duties", data=typed, unit=unit)["understood"]
    assert (understood["sum"], understood["data_source"]) == (pytest.approx(km), "duties")


def test_a_meter_file_offers_its_columns_and_its_whole_days(app):
    times = [f"2025-03-{day:02} {hour:02}:{minute}" for day in (3, 4, 5) for hour in range(24) for minute in ("00", 30)]
    content = "time,hall (kW),office (kW)\n" + "".join(f"{time},2,3\n" for time in times[4:])
    app("PUT", "file", data=content, name="meter.csv")
    assert app("GET", "file", reference="meter.csv")["columns"] == ["hall (kW)", "office (kW)"]
    found = app("GET", "file", reference="meter.csv#column=office (kW)", place="52.4, 13.1")["understood"]
    assert (found["sum"], found["first_day"], found["days"], found["step_minutes"]) == (210, "2025-03-04", 2, 30)


def test_the_readers_are_asked_one_at_a_time(app, monkeypatch):
    events = []

    def locate(*_):
        events.append("in")
        time.sleep(0.1)
        events.append("out")
        raise InputError("nowhere")

    monkeypatch.setattr("revoletion.app.server.locate", locate)
    with ThreadPoolExecutor() as pool:
        for method, path in (("GET", "place"), ("GET", "file"), ("POST", "duties")):
            pool.submit(app.send, method, path, place="52.4, 13.1", reference="meter.csv", unit="km")
    assert events == ["in", "out"] * 3


def test_a_fleet_file_says_what_it_holds_and_when(app):
    trips = "vehicle,start,end,distance (km)\na,2025-03-03 08:00,2025-03-03 12:00,50\n"
    app("PUT", "file", data=trips + "a,2025-03-05 08:00,2025-03-05 12:00,60\n", name="trips.csv")
    found = app("GET", "file", reference="trips.csv", place="52.4, 13.1")["understood"]
    assert (found["data_source"], found["first_day"], found["days"]) == ("trips", "2025-03-03", 3)


def test_a_number_that_could_be_thousands_is_refused(tmp_path):
    with pytest.raises(InputError, match="fraction or thousands"):
        first_sheet(Project(tmp_path), ANSWERS | {"smart": "on", "fleet.pwr_chg": "11.000"})


def test_typed_duties_keep_all_their_days_and_lines():
    assert duties_file("town, 07:00, 16:00, 90, mon,wed", "km").splitlines()[1] == b'town,07:00,16:00,90,"mon,wed"'
    assert duties_file("departure,arrival,distance\n7:00,8:00,9", "mi").startswith(b"departure,arrival,distance (mi)")
    with pytest.raises(InputError, match="b 07:00"):
        duties_file("a, 07:00, 16:00, 90\nb 07:00 16:00 10 sat", "km")
