"""Feeds that keep to the format and yet mislead."""

import datetime

import pytest
from input_files import BERLIN, axis
from pytest import approx
from timetables import CALENDAR, feed, latitude, shape, trip, zipped

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.gtfs.duties import Operation, duties_of, routes_named
from revoletion.inputs.fleets.gtfs.timetable import read_timetable

SHAPES = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled\n"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
LINKS = "from_trip_id,to_trip_id,transfer_type\n"
EAST = 1 / 74.1  # degrees for a km


@pytest.fixture
def timetable(tmp_path):
    return lambda files: read_timetable(zipped(tmp_path / "feed.zip", files))


@pytest.fixture
def km(timetable):
    def km(files, days=1, zone=BERLIN, **operation):
        duties = duties_of(timetable(files), Operation(**operation), axis("2024-05-06", steps=24 * days, zone=zone))
        return duties.distances.tolist()

    return km


def shuttle(count, **keys):
    """Trips of 20 km, there and back on the hour."""
    return [trip(f"{6 + k}:00:00", f"{6 + k}:50:00", "BA" if k % 2 else "AB", **keys) for k in range(count)]


@pytest.mark.parametrize("stops", ["ABA", "AA"])
@pytest.mark.parametrize(("first", "last"), [((10, 0.04), (10.02, 0)), ((10, 0), (10.05, 0)), ((10.1, 0), (10.1, 0))])
def test_a_loop_whose_shape_misses_its_stop_keeps_its_length(km, stops, first, last):
    corners = [first, *([(10, 0)] if first[0] > 10 else []), (10, 2), (30, 2), (30, 0), last]
    loop = {"times": ("06:00:00", "", "07:00:00")[:: 4 - len(stops)], "stops": stops, "row": "r1,all,b,s"}
    shapes = SHAPES + shape("s", *((north, east * EAST, "") for north, east in corners))
    assert km(feed(loop, shapes=shapes)) == approx([44], abs=0.2)


@pytest.mark.parametrize(("in_shape", "in_calls"), [(0.7, 0.7), (1093.6, 1093.6), (1000, 1), (1, 1000)])
def test_a_length_follows_the_coordinates_whatever_the_stated_unit(km, in_shape, in_calls):
    shapes = SHAPES + shape("s", *((north, 0, (north - 5) * in_shape) for north in (5, 10, 30, 40)))
    calls = CALLS + f"t0,06:00:00,06:00:00,A,1,{5 * in_calls}\nt0,07:00:00,07:00:00,B,2,{25 * in_calls}\n"
    assert km(feed(trip("", "", shape="s"), shapes=shapes, stop_times=calls)) == approx([20], abs=0.01)


@pytest.mark.parametrize(("end", "length", "is_named"), [("07:00:00", 20, True), ("06:03:00", 2, False)])
def test_a_shape_is_not_much_shorter_than_a_line_that_a_bus_can_drive(km, caplog, end, length, is_named):
    files = feed(trip("06:00:00", end, shape="s"), shapes=SHAPES + shape("s", (10, 0, ""), (12, 0, "")))
    assert km(files) == approx([length], abs=0.01)
    assert ("far shorter" in caplog.text) == is_named


def expiring(**files):
    calendar = CALENDAR + "main,1,1,1,1,1,1,1,20240101,20240512\nlong,1,1,1,1,1,1,1,20240101,20241231\n"
    return feed(*shuttle(4, service="main"), *shuttle(1, service="long", block="b2"), calendar=calendar, **files)


def test_a_feed_ends_when_its_publisher_says(km):
    files = expiring(feed_info="feed_publisher_name,feed_start_date,feed_end_date\nTown,,20240512\n")
    with pytest.raises(InputError, match=r"covers 2024-01-01 to 2024-05-12.*set gtfs_week"):
        km(files, days=28)
    assert sum(km(files, days=28, week=datetime.date(2024, 5, 6))) == approx(28 * 100, abs=0.1)


@pytest.mark.parametrize("days", [7, 28])
def test_a_timetable_that_fades_is_a_caveat(km, caplog, days):
    km(expiring(), days=days)
    assert ("after 2024-05-12, no day has even half" in caplog.text) == (days == 28)


@pytest.mark.parametrize(
    ("trips", "links"),
    [
        (shuttle(6, block=""), "t0,t1,4\nt2,t3,4\nt4,t5,4\n"),
        (shuttle(1, block="") + shuttle(6)[1:], "t0,t1,4\n"),
        (shuttle(3) + shuttle(6, block="b2")[3:], "t2,t3,5\n"),
    ],
)
def test_links_undo_neither_chains_nor_blocks(km, trips, links):
    assert km(feed(*trips, transfers=LINKS + links)) == approx([120], abs=0.01)


def test_a_link_gives_no_bus_two_trips_at_once(km):
    trips = *shuttle(2), trip("07:00:00", "07:30:00", "BC", block="b2", route="r2")
    assert km(feed(*trips, transfers=LINKS + "t0,t2,4\n")) == approx([25, 20], abs=0.01)
    assert km(feed(*trips, transfers=LINKS + "t1,t2,4\n")) == approx([40, 5], abs=0.01)


def test_a_route_for_each_direction_is_one_line(km):
    trips = [own | {"row": f"r{1 + k % 2},all,,"} for k, own in enumerate(shuttle(8))]
    assert km(feed(*trips)) == approx([160], abs=0.01)


def test_a_name_that_two_networks_use_must_be_an_id(timetable):
    trips = trip("06:00:00", "07:00:00"), trip("06:00:00", "07:00:00", route="r2", block="b2")
    routes = "route_id,agency_id,route_short_name,route_type\nr1,x,7,3\nr2,{},7,3\n"
    assert routes_named(timetable(feed(*trips, routes=routes.format("x"))), ["7"]) == {"r1", "r2"}
    two = timetable(feed(*trips, routes=routes.format("y")))
    with pytest.raises(InputError, match="with the ids r1, r2"):
        routes_named(two, ["7"])
    assert routes_named(two, ["r2"]) == {"r2"}


@pytest.mark.parametrize("block", ["b1", ""])
def test_trips_that_two_calendars_list_are_driven_once(km, caplog, block):
    assert km(feed(*shuttle(2, block=block), *shuttle(2, block=block, service="work"))) == approx([40], abs=0.01)
    assert "2 trips, such as 't2', repeat another" in caplog.text


@pytest.mark.parametrize(("north", "is_named"), [(5, False), (0, True)])
def test_long_empty_runs_are_a_caveat(km, caplog, north, is_named):
    km(feed(*shuttle(2)), depot=(float(latitude(north)), 11.6))  # 13 of 53 km, or 26 of 66
    assert ("39 % of the distance is empty runs" in caplog.text) == is_named == ("empty runs" in caplog.text)


@pytest.mark.parametrize(("zone", "is_named"), [("Europe/Vienna", False), ("Asia/Tokyo", True)])
def test_the_zone_must_fit_the_feed(km, caplog, zone, is_named):
    km(feed(*shuttle(2)), zone=zone)
    assert ("its times are those of Europe/Berlin" in caplog.text) == is_named
