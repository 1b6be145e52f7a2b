import pytest
from fleet_files import read_trips
from input_files import axis, folder_with

from revoletion.common.errors import InputError

HEADER = "vehicle,departure,arrival,distance,energy\n"


def trip(vehicle, departure, arrival, amounts="30,6000"):
    return f"{vehicle},2023-06-01 {departure},2023-06-01 {arrival},{amounts}\n"


@pytest.fixture
def read(tmp_path):
    def read(content, steps=None, num=1, size=50_000):
        folder = folder_with(tmp_path, content)
        return read_trips(folder, "data", "Fleet", steps or axis(steps=5), "bev", num, size, eff_storage=0.8)

    return read


def test_trips_become_a_log(read):
    trips = trip("Van", "04:00", "05:00", "5,1000") + trip("bev7", "02:00", "03:00") + trip("VAN", "00:30", "02:00")
    log = read(HEADER + trips + trip("spare", "00:00", "01:00", "?,?") + "Total,,,65,13000", num=2)
    assert log.units == ("bev_Van", "bev7")
    assert log.atbase.tolist() == [[False, False, True, True, False], [True, True, False, True, True]]
    assert log.consumption.tolist() == [[2000, 4000, 0, 0, 1000], [0, 0, 6000, 0, 0]]
    assert log.tour_dist.tolist() == [[30, 0, 0, 0, 5], [0, 0, 30, 0, 0]]
    assert log.dsoc[0] == pytest.approx([0.15, 0, 0, 0, 0.025])
    assert not (log.atac.any() or log.atdc.any())


def test_trips_without_a_step_at_base_between_them_need_their_charge_at_once(read):
    log = read(HEADER + trip("a", "01:00", "02:10") + trip("a", "02:50", "04:00"))
    assert log.dsoc[0] == pytest.approx([0, 0.3, 0, 0, 0])
    assert log.tour_dist.tolist() == [[0, 30, 30, 0, 0]]


def test_trips_cut_by_the_run_keep_their_share(read):
    log = read(HEADER + trip("a", "00:00", "03:00") + trip("a", "04:00", "06:00"), axis("2023-06-01 02:00"))
    assert log.consumption.tolist() == [[2000, 0, 3000]]
    assert log.tour_dist[0] == pytest.approx([10, 0, 15])
    assert log.dsoc[0] == pytest.approx([0.05, 0, 0.075])


def test_a_vehicle_without_a_trip_in_the_run_stays_at_base(read):
    log = read(HEADER + trip("a", "10:00", "11:00") + trip("b", "01:00", "02:00"), num=2)
    assert log.atbase.sum(axis=1).tolist() == [5, 4]


def test_a_german_logbook_over_the_autumn_clock_change(read):
    content = (
        "Fahrtenbuch\nEnergie (kWh);Fahrzeug;Abfahrt;Ankunft;Strecke [km]\n1,5;a;29.10.23 02:30;29.10.23 02:30;7,5"
    )
    log = read(content, axis("2023-10-29", steps=5))
    assert log.consumption.tolist() == [[0, 0, 750, 750, 0]]
    assert log.tour_dist.sum() == 7.5


def test_combustion_vehicles_need_no_energy(read):
    content = "vehicle,departure,arrival,distance (mi)\n" + trip("a", "01:00", "02:00", "100")
    log = read(content, size=None)
    assert log.tour_dist.sum() == pytest.approx(160.9344)
    assert not (log.consumption.any() or log.dsoc.any())
    with pytest.raises(InputError, match="line 1: no column 'energy'"):
        read(content)


def test_kilowatt_hours_without_their_unit_earn_a_warning(read, caplog):
    read(HEADER + trip("a", "01:00", "02:00", "30,6"))
    assert "0.2 Wh per km" in caplog.text


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        (trip("a", "02:00", "04:00") + trip("a", "01:00", "03:00"), "line 2: 'a' leaves.*overlap.*line 3"),
        (trip("a", "02:00", "01:00"), "line 2: the arrival.*is not after"),
        (trip("a", "01:00", "25:00"), "line 2: arrival:.*not a date"),
        (trip("a", "01:00", "02:00", "-3,1"), "line 2: distance: '-3' must not be negative"),
        (trip("a", "01:00", "02:00", "3,"), "line 2: energy: the cell is empty"),
        (trip("a", "01:00", "02:00", "3,5,700"), "line 2.*decimal commas"),
        (trip("", "01:00", "02:00"), "line 2: the trip names no vehicle"),
        (trip("a", "01:00", "02:00").replace("2023", "2022"), "cover 2022-06-01 01:00.*needs 2023-06-01 00:00"),
        ("", "no trips"),
    ],
)
def test_bad_trips(read, trips, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(HEADER + trips)


def test_fewer_vehicles_than_num(read):
    with pytest.raises(InputError, match="num = 2, but the file has only 1"):
        read(HEADER + trip("a", "01:00", "02:00"), num=2)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Kennzeichen;Datum;Abfahrt;Ankunft;Fahrstrecke\nM-AB 1;13.06.2023;01:00;03:00;16,09344", ""),
        ("Car,Start Date,Start Time,End Date,End Time,Miles\nx,6/13/2023,1:00 AM,6/13/2023,3:00 AM,10", ""),
        ("START_DATE*,END_DATE*,START*,STOP*,MILES*\n6/13/23 1:00,6/13/23 3:00,Here,There,10\nTotals,,,,10", ""),
        ("startTag;startDatum;startKM;endeDatum;endeKM\nDi;13.06.2023.01:00;100;13.06.2023.03:00;116,09344", ""),
        ("tripStart,tripEnd,Start odometer (mi),End odometer (mi)\n2023-06-13 01:00,2023-06-13 03:00,990,1000", ""),
        ("Fahrtbeginn;Fahrtende;km-Stand Beginn;km-Stand Ende\n13.6.23 1:00;13.6.23 3:00;0;16,09344", ""),
        ("vehicle,departure,arrival,distance (ft)\nx,2023-06-13 01:00,2023-06-13 03:00,52800", ""),
        ("departure,arrival,distance,unit\n2023-06-13 01:00,2023-06-13 03:00,10,mi", ""),
        ("departure,arrival,distance\n,,miles\n2023-06-13 01:00,2023-06-13 03:00,10", ""),
        ("departure,arrival,distance\n2023-06-13 01:00,2023-06-13 03:00,10 mi", ""),
        ("Distances in miles\nTime zone: UTC\ndeparture,arrival,distance\n2023-06-12 23:00,2023-06-13 01:00,10", ""),
        ("start,end,time zone,distance_mi\n2023-06-13 00:00,2023-06-13 02:00,Europe/London,10", ""),
        (
            "start,start time zone,end,end time zone,mi driven\n2023-06-12 16:00,PDT,2023-06-12 21:00,EDT,10",
            "#column=driven",
        ),
        ("start (UTC),start (local),end (UTC),end (local),miles\n2023-06-12 23:00,1:00,2023-06-13 01:00,3:00,10", ""),
        ("departure,arrival,distance (leagues)\n2023-06-12 23:00,2023-06-13 01:00,10", "#unit=mi;zone=UTC"),
    ],
)
def test_one_trip_of_ten_miles_in_the_usual_spellings(tmp_path, content, options):
    log = read_trips(
        folder_with(tmp_path, content), "data" + options, "", axis("2023-06-13", steps=4), "van", None, None, 1
    )
    assert log.atbase.tolist() == [[True, False, False, True]]
    assert log.tour_dist.sum() == pytest.approx(16.09344)


@pytest.mark.parametrize(
    ("header", "rest", "message"),
    [
        ("distance (furlongs)", "5", "furlongs.*#unit=km or #unit=mi"),
        ("distance,unit", "5,furlongs", "line 2: 'furlongs' is no known unit.*#unit=km"),
        ("distance,time zone", "5,Atlantis", "line 2: 'Atlantis' is no known time zone.*#zone="),
        ("start km,end km", "50,40", "line 2: the odometer falls from 50 to 40"),
        ("odometer,vehicle", "50,a", "no column 'distance'"),
    ],
)
def test_what_is_not_understood_is_refused(read, header, rest, message):
    with pytest.raises(InputError, match=message):
        read(f"departure,arrival,{header}\n2023-06-01 01:00,2023-06-01 02:00,{rest}", size=None)


def test_clock_times_need_a_date(read):
    with pytest.raises(InputError, match=r"line 2: departure: '01:00' is not a date.*data_source duties"):
        read(HEADER + "a,01:00,02:00,3,500")
