import datetime

import pytest
from input_files import BERLIN, axis
from pytest import approx
from timetables import CALENDAR, feed, shape, trip, zipped

from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.inputs.fleets.gtfs.duties import Operation, duties_of, routes_named, stops_named
from revoletion.inputs.fleets.gtfs.feed import find_feed
from revoletion.inputs.fleets.gtfs.timetable import read_timetable
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.series.timestamps import MINUTE, local_label

DEPOT = (48.1, 11.6)
THERE_AND_BACK = (trip("6:00:00", "7:00:00"), trip("07:20:00", "08:20:00", "BA"))
SHAPES = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled\n"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"


@pytest.fixture
def timetable(tmp_path):
    return lambda files: read_timetable(zipped(tmp_path / "feed.zip", files))


@pytest.fixture
def read(timetable):
    def read(files, start="2024-05-06", days=1, **operation):
        return duties_of(timetable(files), Operation(**operation), axis(start, steps=24 * days))

    return read


def rows(duties):
    """Name, departure, arrival and km."""
    times = ([local_label(time, BERLIN)[5:] for time in column] for column in (duties.departures, duties.arrivals))
    return list(zip(duties.names, *times, duties.distances.round(2).tolist(), strict=True))


def test_a_block_is_one_duty_across_routes_and_services(read):
    late = trip("10:00:00", "11:00:00", "AC", route="r2", service="work")
    files = feed(late, *THERE_AND_BACK, trip("05:00:00", "12:00:00", route="rail"))
    assert rows(read(files, "2024-05-10", days=2)) == [
        ("b1", "05-10 06:00", "05-10 11:00", 65),
        ("b1", "05-11 06:00", "05-11 08:20", 40),
    ]


def test_empty_runs_go_out_between_trips_and_home(read):
    files = feed(trip("06:00:00", "07:00:00"), trip("08:00:00", "09:00:00", "CA"))
    # 10, 5 and 10 km in a straight line; 15 km take half an hour.
    assert rows(read(files, depot=DEPOT, detour=1.5, speed=30)) == [("b1", "05-06 05:30", "05-06 09:30", 45 + 37.5)]


def test_times_past_midnight_belong_to_the_day_before(read):
    files = feed(trip("25:00:00", "26:00:00", service="work"), trip("23:30:00", "00:30:00", block="b2", service="work"))
    assert rows(read(files, "2024-05-11")) == [
        ("b2", "05-10 23:30", "05-11 00:30", 20),
        ("b1", "05-11 01:00", "05-11 02:00", 20),
    ]


def test_times_count_from_noon_less_twelve_hours_when_the_clocks_change(read):
    files = feed(trip("01:30:00", "06:00:00"))
    assert rows(read(files, "2024-03-31"))[0][1:3] == ("03-31 00:30", "03-31 06:00")
    assert rows(read(files, "2024-10-27"))[0][1:3] == ("10-27 02:30", "10-27 06:00")


def test_dates_are_added_and_removed(read):
    dates = "service_id,date,exception_type\nwork,20240509,2\nfair,20240511,1\n"
    files = feed(*(trip("06:00:00", "07:00:00", service=s) for s in ("work", "fair")), calendar_dates=dates)
    assert [row[1][:5] for row in rows(read(files, "2024-05-08", days=5))] == ["05-08", "05-10", "05-11"]
    assert len(read(files | {"calendar.txt": ""}, "2024-05-11")) == 1


def test_a_service_without_dates_is_named(read, caplog):
    assert len(read(feed(*THERE_AND_BACK, trip("06:00:00", "07:00:00", block="b2", service="school")))) == 1
    assert "no calendar has the service 'school'" in caplog.text


def test_a_run_outside_the_feed_needs_a_week_to_repeat(read):
    calendar = CALENDAR + "work,1,1,1,1,1,0,0,20240507,20240513\n"  # Tuesday to Monday
    files = feed(trip("06:00:00", "07:00:00", service="work"), calendar=calendar)
    with pytest.raises(InputError, match="covers 2024-05-07 to 2024-05-13, but the run needs 2024-05-13 to 2024-05-14"):
        read(files, "2024-05-13", days=2)
    repeated = read(files, "2025-01-03", days=4, week=datetime.date(2024, 5, 8))
    assert [row[1] for row in rows(repeated)] == ["01-03 06:00", "01-06 06:00"]
    with pytest.raises(InputError, match="covers 2024-05-07 to 2024-05-13, but gtfs_week is 2024-06-03"):
        read(files, week=datetime.date(2024, 6, 3))


@pytest.mark.parametrize("per_km", [1000, 1000 / 0.3048, 1, 1 / 1.609344])
def test_stated_distances_are_in_any_unit_and_need_not_start_at_0(read, per_km):
    # The shape runs on to 32 km and turns back, and begins 5 km before the first stop.
    points = [(km, 0, along * per_km) for km, along in ((5, 0), (10, 5), (32, 27), (30, 29))]
    calls = CALLS + f"t0,07:00:00,07:00:00,B,10,{29 * per_km}\nt0,06:00:00,06:00:00,A,9,{5 * per_km}\n"
    files = feed(trip("", "", shape="s"), shapes=SHAPES + shape("s", *points), stop_times=calls)
    assert rows(read(files)) == [("b1", "05-06 06:00", "05-06 07:00", 24)]


@pytest.mark.parametrize(
    ("stops", "along", "km"), [("AB", (5, 40), 20), ("AA", (10, 30, 10), 40), ("BA", (30, 33, 10), 26)]
)
def test_without_stated_distances_a_shape_counts_between_the_end_stops(read, stops, along, km):
    shapes = SHAPES + shape("s", *((north, 0, "") for north in along))
    assert read(feed(trip("06:00:00", "07:00:00", stops, shape="s"), shapes=shapes)).distances == approx([km], abs=0.01)


def test_without_a_shape_a_loop_counts_stop_by_stop(read, caplog):
    assert rows(read(feed({"times": ("06:00:00", "", "08:00:00"), "stops": "ACA", "row": "r1,all,b,"})))[0][3] == 50
    assert "straight lines" in caplog.text


def test_a_missing_last_time_is_estimated(read, caplog):
    files = feed(trip("06:00:00", "07:00:00"), trip("08:00:00", "", "BC"))
    assert rows(read(files))[0][2] == "05-06 08:15"  # 5 km at the other trip's 20 km/h
    assert "1 of 2 bus trips lack a usable time" in caplog.text


def test_trips_without_a_block_are_chained(read):
    loose = [
        ("06:00:00", "07:00:00", "AB"),
        ("06:30:00", "07:30:00", "AB"),
        ("07:40:00", "08:40:00", "BA"),  # for the bus that has waited longer
        ("07:50:00", "08:50:00", "AB"),  # no bus is at A
        ("09:41:00", "10:41:00", "AB"),  # more than an hour later
    ]
    files = feed(*(trip(*row, block="") for row in loose), trip("09:00:00", "10:00:00", "BA", block="", route="r2"))
    assert [(name, km) for name, _, _, km in rows(read(files))] == [
        ("trip t0", 40),
        *((f"trip t{k}", 20) for k in (1, 3, 5, 4)),
    ]


def test_headways_repeat_a_trip_and_overlapping_runs_need_several_buses(read):
    headways = "trip_id,start_time,end_time,headway_secs\nt0,6:00:00,8:00:00,1800\n"
    assert rows(read(feed(trip("00:00:00", "00:20:00"), frequencies=headways))) == [
        ("b1", "05-06 06:00", "05-06 07:50", 80)
    ]
    assert len(read(feed(trip("00:00:00", "00:40:00"), frequencies=headways))) == 4


def test_a_transfer_in_the_same_vehicle_wins_over_blocks(read):
    ties = "from_trip_id,to_trip_id,transfer_type\nt0,t1,4\n"
    assert len(read(feed(THERE_AND_BACK[0], trip("07:20:00", "08:20:00", "BA", block="b2"), transfers=ties))) == 1


def test_two_agencies_may_use_one_block_id(read):
    routes = "route_id,agency_id,route_type\nr1,x,3\nr2,y,3\n"
    files = feed(*(trip("06:00:00", "07:00:00", route=route) for route in ("r1", "r2")), routes=routes)
    assert read(files).names.tolist() == ["x b1", "y b1"]


def test_routes_and_stops_go_by_name_or_id(read, timetable):
    files = feed(*THERE_AND_BACK, trip("08:25:00", "09:00:00", "AC", route="r2"))
    assert routes_named(timetable(files), ["1", "R2"]) == {"r1", "r2"}
    assert rows(read(files, routes=frozenset({"r2"}))) == [("b1", "05-06 08:25", "05-06 09:00", 25)]
    chargers = stops_named(timetable(files), ["A", "stop b"])
    assert read(files, chargers=chargers, shortest_layover=1200).layovers[0] == ((60 * MINUTE, 80 * MINUTE),)
    assert len(read(files, chargers=chargers, shortest_layover=300).layovers[0]) == 2
    with pytest.raises(InputError, match="no bus route 's1'; it has 1, 2"):
        routes_named(timetable(files), ["S1"])
    with pytest.raises(InputError, match="no stop 'airport'"):
        stops_named(timetable(files), ["Airport"])


def test_feeds_as_they_are_published(read):
    files = feed(
        trip("06:00:00", "07:00:00", block="01"),
        trip("06:00:00", "07:00:00", block="1"),
        trip("06:00:00", "07:00:00", block="NA"),
    )
    untidy = {
        f"city/{name}": "\ufeff" + text.replace(",", " , ").replace("\n", ",\r\n\r\n") for name, text in files.items()
    }
    untidy["__MACOSX/city/._trips.txt"] = b"\0\5\26\7"
    assert rows(read(untidy)) == [(name, "05-06 06:00", "05-06 07:00", 20) for name in ("01", "1", "NA")]


def test_a_feed_may_be_a_folder(tmp_path):
    (tmp_path / "city").mkdir()
    for name, text in feed(*THERE_AND_BACK).items():
        (tmp_path / "city" / name).write_text(text)
    folder = InputFolder(tmp_path)
    assert len(read_timetable(find_feed(folder, "city", "Fleet")).trips) == 2
    assert "city/stop_times.txt" in folder.hashes()
    with pytest.raises(InputError, match="no zip 'town', and no folder"):
        find_feed(folder, "town", "Fleet")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stop_times": None}, "has no stop_times.txt"),
        ({"calendar": None}, "has no calendar.txt or calendar_dates.txt"),
        ({"trips": "trip_id,route_id\nt0,r1\n"}, "trips.txt: no column service_id"),
        ({"stops": "stop_id,stop_lat,stop_lon\n"}, "stops.txt: the file has no rows"),
        ({"routes": "route_id,route_type\nr1,2\n"}, "no bus trips; its route_type is 2"),
        ({"agency": "agency_timezone\nMars\n"}, "agency.txt: the first agency_timezone"),
        (
            {"stop_times": CALLS + "t0,,,A,1\n\nt0,7 am,,B,2\n"},
            "stop_times.txt, line 4: arrival_time '7 am' is no time",
        ),
        ({"stop_times": CALLS + "t0,6:00:00,,Z,1\n"}, "line 2: stop_id 'Z' is not in stops.txt"),
        ({"stops": "stop_id,stop_lat,stop_lon\nA,481,11\n"}, "line 2: stop_lat '481' is not between"),
        ({"calendar": CALENDAR + "all,1,1,1,1,1,1,1,2024,20241231\n"}, "line 2: start_date '2024' is no date"),
        ({"frequencies": "trip_id,start_time,end_time,headway_secs\nt0,6:00,7:00,0\n"}, "line 2: headway_secs"),
    ],
)
def test_bad_feeds(read, files, message):
    with pytest.raises(InputError, match=f"feed.zip.*{message}"):
        read(feed(*THERE_AND_BACK, **files))


def test_a_zip_that_is_broken_or_too_large(tmp_path, monkeypatch):
    path = zipped(tmp_path / "feed.zip", feed(*THERE_AND_BACK, shapes="0" * 100_000))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 50_000)
    with pytest.raises(InputError, match=r"unpacks to 100,\d+ bytes, more than the limit of 50,000"):
        read_timetable(path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="no zip, or it is cut off"):
        read_timetable(path)


def test_a_depot_in_another_country(read):
    with pytest.raises(InputError, match="nearest terminus is 1,122 km from the depot"):
        read(feed(*THERE_AND_BACK), depot=(38.1, 11.6))
