"""Sub-fleets take duties, timetables, trips and sessions like any fleet."""

from mixed_fleets import ev, fleet, icev, written
from pytest import approx
from sites import grid
from timetables import feed, trip, zipped

DAY = "2024-05-06"


def test_duties_go_to_the_first_sub_fleet_that_can_drive_them(solve, tmp_path):
    path = written(tmp_path, "departure,arrival,distance\n06:00,10:00,40\n06:00,10:00,90\n06:00,10:00,30\n")
    cars = fleet(path, "bev", "diesel", source="duties", consumption=200)
    figures = solve(grid=grid(), cars=cars, bev=ev("opt", soc_init="opt"), diesel=icev("opt")).summary
    assert [figures[name, "num_units"] for name in ("bev", "diesel", "cars")] == [2, 1, 3]
    assert [figures[name, "dist_sim"] for name in ("bev", "diesel", "cars")] == approx([70, 90, 160])
    assert figures["grid", "e_sim_out"] == approx(70 * 200)


def test_a_timetable(solve, tmp_path):
    path = zipped(tmp_path / "feed.zip", feed(trip("08:00:00", "09:00:00")))
    cars = fleet(path, "bev", source="gtfs", consumption=100, deadhead=False, detour=1)
    assert solve(grid=grid(), cars=cars, bev=ev()).summary["cars", "dist_sim"] == approx(20, rel=1e-3)


def test_trips_go_by_the_names_of_the_units(solve, tmp_path):
    rows = [f"{name},{DAY} 06:00,{DAY} 08:00,{km},{km * 100}\n" for name, km in (("diesel0", 70), ("bev0", 20))]
    path = written(tmp_path, "vehicle,departure,arrival,distance,energy (Wh)\n" + "".join(rows))
    figures = solve(grid=grid(), cars=fleet(path, "bev", "diesel", source="trips"), bev=ev(), diesel=icev()).summary
    assert [figures[name, "dist_sim"] for name in ("bev", "diesel")] == approx([20, 70])


def test_sessions_share_the_limit_of_the_fleet(solve, tmp_path):
    path = written(tmp_path, "arrival,departure,energy (kWh)\n" + f"{DAY} 08:00,{DAY} 12:00,6\n" * 2)
    cars = fleet(path, "near", "far", source="sessions", pwr_lim_s2f=3000)
    result = solve(grid=grid(), cars=cars, near=ev(), far=ev())
    assert [result.summary[name, "e_sim_in"] for name in ("near", "far")] == approx([6000, 6000])
    assert result.timeseries["cars_flow_in"].iloc[8:12].tolist() == approx([3000] * 4)
