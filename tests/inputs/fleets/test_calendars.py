"""When duties are driven: their months and validity, a fleet's closed days, and rotations that are listed by leg."""

import pytest
from timetables import feed, trip, zipped

DAILY = "departure,arrival,distance\n08:00,16:00,100\n"
WEEK = {"starttime": "2024-05-06", "sim_duration": "7 days"}


@pytest.fixture
def fleet(tmp_path):
    def fleet(duties=DAILY, **keys):
        (tmp_path / "duties.csv").write_text(duties, encoding="utf-8")
        return {"class": "ICEVSystem", "data_source": "duties", "filename": tmp_path / "duties.csv"} | keys

    return fleet


def van(scenario):
    return next(block for block in scenario.blocks if block.name == "van")


def days(scenario):
    """The days of the month on which a duty begins; the site is two hours ahead of UTC."""
    departures = van(scenario).movements.roster.duties.departures + 2 * 3600 * 10**9
    return [int(text[-2:]) for text in departures.view("M8[ns]").astype("M8[D]").astype(str)]


@pytest.mark.parametrize(("start", "km"), [("2024-07-08", 0), ("2024-05-27", 500), ("2024-08-28", 200)])
def test_a_duty_is_driven_only_in_its_months(solve, fleet, start, km):
    duties = "departure,arrival,distance,days,months\n07:00,15:00,100,mon-fri,Sep-May\n"
    result = solve(WEEK | {"starttime": start}, van=fleet(duties))
    assert result.summary["van", "dist_sim"] == km
    assert any("the driving changes over the year" in text for text in result.caveats)


@pytest.mark.parametrize(
    ("validity", "expected"),
    [
        ("2024-05-08,2024-05-10", [8, 9, 10]),
        ("11.05.2024,", [11, 12]),
        (",2024-05-06", [6]),
        ("12 May,7 May", [6, 7, 12]),
    ],
)
def test_both_ends_of_a_validity_count(load, fleet, validity, expected):
    duties = f"departure,arrival,distance,valid_from,valid_until\n08:00,16:00,100,{validity}\n"
    assert days(load(WEEK, van=fleet(duties))) == expected


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("summer,,", "months: cannot read 'summer'"),
        (",soon,", "'soon' is no date"),
        (",2024-06-01,2024-05-01", "before"),
    ],
)
def test_a_faulty_season_names_its_line(mistakes, fleet, cells, cause):
    (problem,) = mistakes(van=fleet(f"departure,arrival,distance,months,valid_from,valid_until\n8:00,9:00,5,{cells}\n"))
    assert "line 2" in problem
    assert cause in problem


@pytest.mark.parametrize(
    "closed",
    [
        "2024-05-07, 2024-05-09 to 2024-05-11",
        "07.05.2024; 09.05.2024-11.05.2024",
        "['2024-05-07', '2024-05-09..2024-05-11']",
        "2024-05-07 2024-05-09/2024-05-11",
        "7 May and 9 May - 11 May",
        "May 7, May 9 to May 11",
        "7.5., 9.5.-11.5.",
    ],
)
def test_no_duty_begins_on_a_closed_day(load, fleet, closed):
    assert days(load(WEEK, van=fleet(closed=closed))) == [6, 8, 12]


@pytest.mark.parametrize(
    "text",
    [
        "name,from,to\n7 May,2024-05-07,\nWhitsun 2024,2024-05-09,2024-05-11\n",
        "Ferien 2024\nvon;bis\n07.05.2024;07.05.2024\n09.05.2024;11.05.2024\n",
        "name,from,to\nFair,7 May,\nWhitsun,9 May,11 May\n",
        "2024-05-07\n# a note\n2024-05-09 to 2024-05-11\n",
        "from,to\n5/7/2024,5/7/2024\n5/9/2024,5/11/2024\n12/24/2024,12/31/2024\n",
    ],
)
def test_closed_days_may_be_a_file(load, fleet, tmp_path, text):
    (tmp_path / "school.csv").write_text(text)
    assert days(load(WEEK, van=fleet(closed=tmp_path / "school.csv"))) == [6, 8, 12]


@pytest.mark.parametrize(
    "row",
    ["2024-05-09,2024-13-01", "2024-05-09,2024-06", "2024-05-09,6th June", "Easter,soon", "2024-05-09,2024-05-01"],
)
def test_a_faulty_row_of_closed_days_is_named(mistakes, fleet, tmp_path, row):
    (tmp_path / "school.csv").write_text(f"from,to\n2024-05-07,2024-05-07\n{row}\n")
    (problem,) = mistakes(van=fleet(closed=tmp_path / "school.csv"))
    assert "key closed" in problem
    assert "school.csv, line 3" in problem


@pytest.mark.parametrize("closed", ["summer", "2024-02-30", "2024-05-07 to", "24 Dec to 2025-01-02", "05/06/2024"])
def test_closed_days_that_cannot_be_read(mistakes, fleet, closed):
    (problem,) = mistakes(van=fleet(closed=closed))
    assert "key closed" in problem


def test_closed_days_of_another_year_are_a_caveat(load, fleet):
    assert "never closed" in load(van=fleet(closed="2023-05-06")).warnings[0]


def test_a_night_duty_ends_on_a_closed_day(solve, fleet):
    result = solve(van=fleet("departure,arrival,distance\n22:00,06:00,80\n", closed="2024-05-06"))
    assert result.summary["van", "dist_sim"] == pytest.approx(60)  # six of the eight hours of Sunday's


def test_a_timetable_has_closed_days_too(load, tmp_path):
    path = zipped(tmp_path / "feed.zip", feed(trip("06:00:00", "07:00:00", service="work")))
    bus = {"class": "ICEVSystem", "data_source": "gtfs", "filename": path, "closed": "2024-05-07 to 2024-05-09"}
    assert days(load(WEEK, van=bus)) == [6, 10]


def test_the_next_fleet_drives_while_the_first_is_closed(solve, fleet):
    summary = solve(WEEK, van=fleet(closed="2024-05-06 to 2024-05-07"), spare=fleet()).summary
    assert [summary[name, "dist_sim"] for name in ("van", "spare")] == [500, 200]


def test_an_unknown_column_is_named_but_a_note_is_not(load, fleet):
    (warning,) = load(van=fleet("departure,arrival,distance,monhts,note,# driver\n8:00,9:00,5,May,a,b\n")).warnings
    assert "'monhts' is not known" in warning
    assert "did you mean months" in warning


def legs(*places, name="rotation_id"):
    rows = (f"4,{a},2024-05-06 {6 + k}:00,2024-05-06 {6 + k}:40,{b},50" for k, (a, b) in enumerate(places))
    return "\n".join([f"{name},departure_stop,departure_time,arrival_time,arrival_stop,distance", *rows])


@pytest.mark.parametrize("home", ["Depot East", "Mill"])
def test_legs_that_meet_away_from_the_depot_are_one_duty(load, fleet, home):
    rotation = legs((home, "Zoo"), ("Zoo", "Pier"), ("Pier", home), (home, "Zoo"), ("Zoo", home))
    duties = van(load(van=fleet(rotation))).movements.roster.duties
    assert duties.distances.tolist() == [150, 100]
    assert ((duties.arrivals - duties.departures) / 60e9).tolist() == [160, 100]


def test_a_bus_cannot_charge_between_its_legs(solve, fleet):
    bus = {"class": "VehicleCommoditySystem", "size_existing": 1e5, "pwr_chg": 3e5, "consumption": 1000}
    rotation = legs(("Depot", "Zoo"), ("Zoo", "Pier"), ("Pier", "Zoo"), ("Zoo", "Depot"))
    assert solve(van=fleet(rotation, **bus)).summary["van", "dist_yrl_unserved"] == pytest.approx(200 * 365)


def test_legs_without_a_name_are_a_caveat(load, fleet):
    (warning,) = load(van=fleet(legs(("Depot", "Zoo"), ("Zoo", "Depot"), name="line"))).warnings
    assert "goes from 'depot' to 'zoo'" in warning


def test_a_column_of_half_written_dates_is_named(load, fleet, tmp_path):
    (tmp_path / "holidays.csv").write_text("Ferien;von;bis\nMai;06.05.;10.05.2024\nAdvent;;01.12.2024\n")
    warnings = load(WEEK, van=fleet(closed=tmp_path / "holidays.csv")).warnings
    assert any("'06.05.' is not read" in text for text in warnings)


@pytest.mark.parametrize(
    ("header", "is_named"),
    [
        *((header, True) for header in ("observed", "total", "last_modified", "calendar updated")),
        *((header, False) for header in ("date_to", "ValidTo", "Ende", "Last day", "")),
    ],
)
def test_a_second_date_that_may_be_no_last_day_is_named(load, fleet, tmp_path, header, is_named):
    (tmp_path / "holidays.csv").write_text(f"date,{header}\nSpring,\n2024-05-04,2024-05-06\n2024-05-11,2024-05-13\n")
    warnings = load(WEEK, van=fleet(closed=tmp_path / "holidays.csv")).warnings
    assert sum(f"to that under '{header}'" in text for text in warnings) == is_named


@pytest.mark.parametrize(("header", "is_named"), [("days", True), ("week", False)])
def test_a_number_of_days_is_named_as_unread(load, fleet, tmp_path, header, is_named):
    (tmp_path / "holidays.csv").write_text(f"date,{header}\n2024-05-06,19\n2024-12-24,1\n")
    warnings = load(WEEK, van=fleet(closed=tmp_path / "holidays.csv")).warnings
    assert any("'19' is not read" in text for text in warnings) == is_named


def test_a_fleet_that_drives_on_the_closed_days_of_another_is_named(load, fleet):
    van = fleet(closed="2024-05-06")
    warnings = load(WEEK, van=van, other=van | {"closed": None}).warnings
    assert any("other reads the same duties and is not closed" in text for text in warnings)
