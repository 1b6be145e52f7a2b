import numpy as np
import pytest
from fleet_files import distance_beyond, read_log
from input_files import axis, folder_with

from revoletion.common.errors import InputError
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.fleets.log_file import KEYS, log_frame

HEADER = "time,bev0,bev0,bev0,bev0,bev0,bev0\ntime,atbase,dsoc,consumption,atac,atdc,tour_dist\n"
HOME = "True,0,0,False,False,0"
# Half hours: a trip from 00:30 to 01:30, and one from 02:00 to 03:00 that ends at a charger.
DAY = [
    HOME,
    "False,0.2,4000,False,False,20",
    "False,0,2000,False,False,0",
    HOME,
    "False,0.1,1000,True,False,5",
    "False,0,0,True,True,0",
    HOME,
    HOME,
]


def text(rows=DAY, header=HEADER):
    return header + "".join(f"2023-06-01 {k // 2:02}:{k % 2 * 30:02},{row}\n" for k, row in enumerate(rows))


@pytest.fixture
def read(tmp_path):
    def read(content, steps=None, num=1, **options):
        steps = steps or axis(step="30min", steps=8)
        return read_log(folder_with(tmp_path, content), "data", "Fleet", steps, "bev", num, **options)

    return read


def test_longer_steps_keep_energy_and_distance(read):
    log = read(text(), axis(steps=4))
    assert log.atbase.tolist() == [[False, False, False, True]]
    assert log.consumption.tolist() == [[2000, 1000, 500, 0]]
    assert log.tour_dist.tolist() == [[20, 0, 5, 0]]
    assert log.dsoc[0] == pytest.approx([0.3, 0, 0, 0])  # no whole step is left to charge in between
    assert log.atac.tolist() == [[False, False, True, False]]
    assert not log.atdc.any()


def test_shorter_steps_do_not_repeat_a_trip(read):
    log = read(text(), axis(step="15min", steps=6))
    assert log.consumption.tolist() == [[0, 0, 4000, 4000, 2000, 2000]]
    assert log.tour_dist.tolist() == [[0, 0, 20, 0, 0, 0]]
    assert log.dsoc.tolist() == [[0, 0, 0.2, 0, 0, 0]]


@pytest.mark.parametrize("minutes", [5, 20, 48, 80, 240])
def test_no_step_at_base_has_consumption(read, minutes):
    log = read(text(), axis(step=f"{minutes}min", steps=240 // minutes))
    assert not log.consumption[log.atbase].any()
    assert (log.consumption.sum() * minutes / 60, log.tour_dist.sum()) == pytest.approx((3500, 25))


@pytest.mark.parametrize("start", ["2023-10-28 00:00", "2023-10-28 00:15", "2023-03-25 12:00"])
def test_a_saved_log_reads_back_exactly(read, start):
    steps, random = axis(start, "15min", 196), np.random.default_rng(1)
    atbase, atac, atdc = random.random((3, 3, 196)) < 0.5
    dsoc, consumption, distance = random.random((3, 3, 196)) * ~atbase
    log = FleetLog(("bev0", 'bev_a, "b"', "bev2"), atbase, dsoc, consumption * 1e4, atac, atdc, distance.round(3) + 1)
    again = read(log_frame(log, steps).to_csv(index=False), steps, num=3)
    assert again.units == log.units
    for key in KEYS:
        np.testing.assert_array_equal(getattr(again, key), getattr(log, key))


@pytest.mark.parametrize(
    "header",
    [
        "Our depot\ntime;Van;;BEV7;;spare\ntime;AtBase;Consumption (kW);atbase;consumption;atbase\n",
        ";Van;Van;BEV7;BEV7;spare\n;atbase;consumption [kW];atbase;consumption;atbase\ntime\n",
        "time;Van_atbase;Van_consumption (kW);BEV7_atbase;BEV7_consumption;spare_atbase\n",
    ],
)
def test_headers_and_the_first_units_in_file_order(read, header):
    log = read(header + "01.06.2023 00:00;FALSCH;1,5;WAHR;0;?\n01.06.2023 01:00;1;0;0;7;?", axis(steps=2), num=2)
    assert log.units == ("bev_Van", "BEV7")
    assert log.atbase.tolist() == [[False, True], [True, False]]
    assert log.consumption.tolist() == [[1500, 0], [0, 7]]
    assert not (log.dsoc.any() or log.atac.any() or log.atdc.any() or log.tour_dist.any())


def test_only_fleets_that_need_energy_need_consumption(read):
    content = text(["True,0", "False,9"] * 4, "time,car,car\ntime,atbase,tour_dist\n")
    assert read(content, needs_energy=False).tour_dist.sum() == 36
    with pytest.raises(InputError, match="line 2: unit 'car' has no column 'consumption'"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace("2000", "-2000"), "line 5: consumption of 'bev0': '-2000' must not be negative"),
        (text().replace("False,0.2", "maybe,0.2"), "line 4: atbase of 'bev0': 'maybe' is neither"),
        (text().replace("False,0.2", "True,0.2"), "line 4: 'bev0' has consumption while it is at base"),
        (text().replace("0.2", "0,2"), "line 4.*more values than the header"),
        (text().replace("0.2", ""), "line 4: dsoc of 'bev0': the cell is empty"),
        (text().replace("tour_dist", "tour_dst"), "line 2.*did you mean 'tour_dist'"),
        (text().replace("atdc", "atac"), "line 2.*'atac' twice"),
        (text().replace("atbase", "home"), "no column 'atbase'"),
        (text(header=HEADER.splitlines(keepends=True)[1]), "line 1.*must name its unit"),
        (text(DAY[:6]), "covers 2023-06-01 00:00 to 2023-06-01 03:00"),
    ],
)
def test_bad_logs(read, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(content)


def test_fewer_units_than_num(read):
    with pytest.raises(InputError, match=r"data.csv: bev has num = 2, but the file has only 1 \('bev0'\)"):
        read(text(), num=2)


def test_time_at_a_plug_that_longer_steps_hide_is_noted(read):
    assert read(text()).lost is None
    assert read(text(), axis(steps=4)).lost.tolist() == [[0.5, 0.5, 0, 0]]


@pytest.mark.parametrize(("num", "km"), [(0, 20 + 5 + 7), (1, 7), (2, 0)])
def test_the_distance_of_units_beyond_num(tmp_path, num, km):
    header = "time" + ",bev0" * 6 + ",bev1,bev1\ntime,atbase,dsoc,consumption,atac,atdc,tour_dist,atbase,tour_dist\n"
    rows = [f"{row},False,{spare}" for row, spare in zip(DAY, [3, "", "n/a", 4, 0, 0, 0, 0], strict=True)]
    assert distance_beyond(folder_with(tmp_path, text(rows, header)), "data", "Fleet", axis(steps=4), num) == km
