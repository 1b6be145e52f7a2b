"""What is understood of a file is the same with and without a run."""

import json
from dataclasses import asdict

import pytest
from meter_files import lines
from pytest import approx
from sites import demand, grid
from timetables import feed, trip, zipped
from warned import recording_warnings

from revoletion.inputs.any_file import understand
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import locate
from revoletion.inputs.understood import noting_files

SITE = locate(48.1, 11.6, "Europe/Berlin")
METER = lines("time,Import (kW)", lambda a, _, p: f"{a:%F %R},{p}", start="2024-05-06")
PVGIS = "Nominal power of the PV system (kWp):\t2\ntime,P\n" + "".join(
    f"202405{day:02}:{hour:02}10,{1000 * (9 <= hour < 13)}\n" for day in (5, 6) for hour in range(24)
)
URDB = {"energyratestructure": [[{"rate": 0.2}]], "fixedmonthlycharge": 25}
DUTIES = "duty,departure,arrival,distance (mi),days\na,06:30,08:00,10,daily\nb,23:00,01:00,20,daily\n"
TRIPS = "vehicle,departure,arrival,distance\nv,2024-05-06 08:00,2024-05-06 10:00,70\n"
LOG = lines(
    "time,v_atbase,v_tour_dist", lambda a, _, p: f"{a:%F %R},{p < 40},{(p == 40) * 5}", "1h", start="2024-05-06", days=1
)


def fleet(source):
    return lambda path: {"van": {"class": "ICEVSystem", "data_source": source, "filename": path, "num": 1}}


def solar(path):
    return {"pv": {"class": "PVSource", "size_existing": 1, "data_source": "pvgis file", "filename": path}}


@pytest.mark.parametrize(
    ("text", "blocks", "column", "total", "peak", "hours"),
    [
        (METER, lambda path: {"dem": demand(path)}, "Import (kW)", 660, 40, {5: 10, 6: 40}),
        (PVGIS, solar, "P", 4, 0.5, {10: 0, 11: 0.5}),
        (json.dumps(URDB), lambda path: {"grid": grid(tariff=path)}, "", None, 0.2, {0: 0.2}),
        (DUTIES, fleet("duties"), "distance (mi)", 210 * 1.609344, 20 * 1.609344, {0: 1, 1: 0, 6: 0.5, 7: 1, 23: 1}),
        (TRIPS, fleet("trips"), "distance", 70, 70, {7: 0, 8: 1}),
        (LOG, fleet("log"), "", 15, 1, {5: 0, 6: 1}),
    ],
    ids=["load", "pvgis", "urdb", "duties", "trips", "log"],
)
def test_a_run_notes_what_the_inspection_shows(load, tmp_path, text, blocks, column, total, peak, hours):
    (path := tmp_path / "data.csv").write_text(text)
    with noting_files() as noted:
        load(**blocks(path))
    understood = understand(InputFolder(tmp_path), "data", SITE)
    assert noted == [understood]
    assert (understood.column, understood.sum, understood.peak) == (column, approx(total), approx(peak))
    assert {hour: understood.mean_day[hour] for hour in hours} == approx(hours)
    assert json.loads(json.dumps(asdict(understood), allow_nan=False))["file"] == str(path)


def test_a_file_that_is_read_once_is_noted_for_every_scenario(load, tmp_path):
    (tmp_path / "meter.csv").write_text(METER)
    scenario = load(dem=demand(tmp_path / "meter.csv"))
    with noting_files() as noted:
        scenario.with_parameters({"scenario.wacc": 0.1})
    assert [file.sum for file in noted] == [660]


def test_a_timetable_is_shown_by_its_first_week(tmp_path):
    zipped(tmp_path / "town.zip", feed(trip("06:00:00", "07:00:00", service="work")))
    understood = understand(InputFolder(tmp_path), "town.zip")
    assert (understood.sum, understood.mean_day[6]) == approx((100, 5 / 7), abs=0.01)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("from,to\n2024-07-29,2024-09-09\n2024-12-23,2025-01-03\n", "dates, for the key closed"),
        ("period_end,period,ghi\n2024-05-06T10:00Z,PT30M,500\n", "a series from Solcast"),
        (json.dumps({"outputs": {"hourly": [{"time": "20240506:1010", "G(i)": 500}] * 60_000}}), "PVGIS's hourly"),
        ("parameter,spot\nopex_spec_g2s,30 ct/kWh\n", "markets"),
    ],
    ids=["closed", "solcast", "pvgis", "markets"],
)
def test_other_kinds_of_file_are_told(tmp_path, text, kind):
    (tmp_path / "data.csv").write_text(text)
    assert understand(InputFolder(tmp_path), "data").kind.startswith(kind)


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        ({"energyratestructure": [[{"unit": "kWh"}]]}, "leaves that energy free"),
        ({"energyratestructure": [[{"rate": 0.1, "max": 50}, {}]]}, "'energy, tier 2' has no rate"),
        ({"demandReactPwrCharge": 0.4}, "reactive power is not modelled"),
        *(
            (
                {"demandratestructure": [[{"rate": 9}]], "lookbackpercent": 0.8, "lookbackrange": 11} | flat,
                "if the utility applies it to demand by time of use too",
            )
            for flat in ({}, {"flatdemandstructure": [[{"rate": 0}]]}, {"flatdemandstructure": [[{"rate": 1}]]})
        ),
    ],
)
def test_a_record_says_what_it_leaves_out(tmp_path, fields, warning):
    (tmp_path / "rate.json").write_text(json.dumps(URDB | fields))
    with recording_warnings() as warnings:
        understand(InputFolder(tmp_path), "rate")
    assert [warning in text for text in warnings] == [True]


@pytest.mark.parametrize(
    ("place", "hours"),
    [
        ((35.7, 139.7, "Europe/Berlin"), 8),
        ((51.5, -0.1, "Europe/Berlin"), 1),
        ((34, -118, "UTC"), 8),
        ((34, -118, "Etc/GMT+8"), 0),
        ((48.1, 11.6, "UTC"), 0),
        ((42.2, -8.7, "Europe/Madrid"), 0),  # nearer to Lisbon
    ],
)
def test_the_zone_must_fit_the_coordinates(place, hours):
    with recording_warnings() as warnings:
        locate(*place)
    assert [f"differ by {hours} h" in text for text in warnings] == [True] * bool(hours)


@pytest.mark.parametrize(("others", "count"), [("", 1), ("levy,2,ct/kWh,\n", 0)])
def test_a_price_sheet_says_that_it_leaves_energy_free(tmp_path, others, count):
    rows = "charge,price,unit,hours\nday,20,ct/kWh,06:00-22:00\nnight,0,ct/kWh,other\n"
    (tmp_path / "sheet.csv").write_text(rows + others)
    with recording_warnings() as warnings:
        understand(InputFolder(tmp_path), "sheet")
    assert ["line 3: price = '0': the tariff leaves that energy free" in text for text in warnings] == [True] * count
