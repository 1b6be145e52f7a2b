import numpy as np
import pytest
from pytest import approx
from sites import Trip, diesels, grid, load, rolling, solve, vehicles
from timetables import feed, trip, zipped

from revoletion import InputError

SIX = "departure,arrival,distance,energy (kWh)\n" + "06:00,10:00,80,100\n" * 3 + "14:00,18:00,80,100\n" * 3
EASY_AND_HARD = "duty,departure,arrival,distance\nshort,06:00,10:00,100\nlong,06:00,18:00,200\n"
BY_TEMP = {-10: 1.6, 20: 1, 35: 1.25}
SUPPLY = grid(1e7, opex_spec_g2s=2e-4)


@pytest.fixture
def file(tmp_path):
    def file(content):
        (path := tmp_path / "duties.csv").write_text(content)
        return str(path)

    return file


def buses(filename, **keys):
    own = {"data_source": "duties", "filename": filename, "num": "opt", "size_existing": 150e3, "pwr_chg": 20e3}
    return {"class": "VehicleCommoditySystem"} | own | keys


def diesel(filename, **keys):
    return {"class": "ICEVSystem", "data_source": "duties", "filename": filename, "num": "opt"} | keys


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({}, 3),
        ({"pwr_chg": 10e3}, 6),
        ({"pwr_chg": 12.5e3}, 3),  # 50 kWh between the duties, and 150 overnight: only just
        ({"soc_reserve": 0.2}, 3),  # 150 - 100 + 80 - 100 leaves 30 kWh
        ({"soc_reserve": 0.21}, 6),
        ({"eff_chg_ac": 0.6}, 6),
        ({"turnaround": 240}, 3),
        ({"turnaround": 241}, 6),
        ({"pwr_chg_curve": {0: 1, 1: 0.1}}, 6),
    ],
)
def test_six_duties_a_day(tmp_path, file, keys, count):
    result = solve(tmp_path, {"sim_duration": "48h"}, grid=SUPPLY, bus=buses(file(SIX), **keys))
    figures = result.summary["bus"]
    assert (figures["num_units"], figures["num_units_min"]) == (count, 3)
    assert (figures["dist_yrl"], figures["dist_yrl_unserved"]) == approx((480 * 365, 0))
    assert result.tables["duties"]["soc_arrival"].min() >= keys.get("soc_reserve", 0) - 1e-6


def test_the_table_has_each_duty_with_its_exact_charge(tmp_path, file):
    rows = "duty,departure,arrival,distance,energy\na,06:10,08:20,50,6e4\nb,08:50,09:10,20,3e4\nc,8:00,9:00,300,151e3"
    bus = buses(file(rows), soc_init=1, mode_scheduling="uc", pwr_chg=30e3)
    result = solve(tmp_path, grid=SUPPLY, bus=bus)
    table = result.tables["duties"].set_index("duty")
    assert " ".join(table) == "departure arrival distance energy fleet unit soc_departure soc_arrival why_not"
    assert table["departure"].dt.strftime("%H:%M").to_dict() == {"a": "06:10", "c": "08:00", "b": "08:50"}
    assert table.loc[["a", "b"], ["soc_departure", "soc_arrival"]].to_numpy() == approx(
        np.array([[1, 0.6], [0.7, 0.5]])
    )
    assert table["unit"].dropna().to_dict() == {"a": "bus0", "b": "bus0"}
    assert table["why_not"].dropna().to_dict() == {"c": "bus: it needs 151.0 kWh, but the battery gives 150.0 kWh"}
    assert result.summary["bus", "dist_yrl_unserved"] == approx(300 * 365)
    assert any("No unit drives 1 duty" in warning and "151.0 kWh" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("order", "fleets", "unserved"),
    [("bus diesel", {"short": "bus", "long": "diesel"}, 0), ("diesel bus", {"short": "diesel"}, 200)],
)
def test_each_fleet_takes_what_it_can_in_the_order_of_the_blocks(tmp_path, file, order, fleets, unserved):
    name = file(EASY_AND_HARD)
    blocks = {"bus": buses(name, consumption="1 kWh/km"), "diesel": diesel(name.removesuffix(".csv"), num=1)}
    result = solve(tmp_path, grid=SUPPLY, **{name: blocks[name] for name in order.split()})
    table = result.tables["duties"].set_index("duty")
    assert len(table) == 2
    assert table["fleet"].dropna().to_dict() == fleets
    assert table.loc["long", "energy"] == 200e3
    assert [result.summary[name, "dist_yrl_unserved"] for name in order.split()] == approx([0, unserved * 365])
    assert result.summary["scenario", "dist_yrl"] == approx((300 - unserved) * 365)


def test_a_night_duty_counts_once_a_day(tmp_path, file):
    result = solve(
        tmp_path, grid=SUPPLY, bus=buses(file("departure,arrival,distance\n22:00,06:00,80"), consumption=1000)
    )
    assert result.summary["bus"][["num_units", "dist_sim", "e_sim_in"]].tolist() == approx([1, 80, 80e3])


@pytest.mark.parametrize(("temp_air", "factor"), [(-20, 1.6), (5, 1.3), (40, 1.25), ([-10] * 8 + [20] * 16, 1.3)])
@pytest.mark.parametrize("source", ["duties", "trips"])
def test_consumption_follows_the_mean_temperature(tmp_path, file, source, temp_air, factor):
    name = file("departure,arrival,distance\n2024-05-06 06:00,2024-05-06 10:00,50")
    bus = buses(name, data_source=source, consumption=1000, consumption_by_temp=BY_TEMP)
    assert solve(tmp_path, {"temp_air": temp_air}, grid=SUPPLY, bus=bus).summary["bus", "e_sim_in"] == approx(
        50e3 * factor
    )


@pytest.mark.parametrize("source", ["log", "trips"])
@pytest.mark.parametrize(("num", "unserved"), [(3, 0), (2, 40), (0, 70)])
def test_trips_of_vehicles_beyond_num_are_unserved(tmp_path, source, num, unserved):
    units = ([Trip(1, 2, 0, 10)], [Trip(1, 2, 0, 20)], [Trip(3, 5, 0, 40), Trip(30, 31, 0, 99)])
    result = solve(tmp_path, grid=SUPPLY, van=diesels(*units, data_source=source, num=num))
    assert result.summary["van", "dist_yrl_unserved"] == approx(unserved * 365)


@pytest.mark.parametrize("timestep", ["15min", "2h"])
def test_layovers_make_a_long_block_electric(tmp_path, timestep):
    path = zipped(tmp_path / "feed.zip", feed(trip("06:00:00", "07:00:00"), trip("07:20:00", "08:20:00", "BA")))
    bus = buses(
        str(path), data_source="gtfs", deadhead=False, consumption=4999, pwr_ext_dc=150e3, opex_spec_ext_dc=5e-4
    )
    # Nearly 200 kWh with a battery of 150: the layover must give 50, which 150 kW do in just its 20 minutes.
    result = solve(tmp_path, {"timestep": timestep}, grid=SUPPLY, bus=bus | {"layover_stops": "Stop B"})
    assert result.summary["bus"][["e_sim_in", "e_sim_ext_dc"]].tolist() == approx([150e3, 49_960], rel=1e-4)
    assert result.tables["duties"].loc[0, ["soc_departure", "soc_arrival"]].tolist() == approx([1, 0], abs=1e-6)
    ruled = solve(tmp_path, {"timestep": timestep}, grid=SUPPLY, bus=bus | {"mode_scheduling": "uc"})
    assert ruled.summary["bus", "dist_yrl_unserved"] == 0
    for keys in ({"layover_stops": "A"}, {"layover_min": 21}, {"pwr_ext_dc": 149e3}):
        assert solve(tmp_path, grid=SUPPLY, bus=bus | keys).summary["bus", "dist_yrl_unserved"] == approx(
            40 * 365, rel=1e-4
        )


def test_fleets_may_share_a_feed_by_routes(tmp_path):
    trips = [trip("06:00:00", "07:00:00"), trip("06:00:00", "07:00:00", "AC", block="b2", route="r2")]
    keys = {"data_source": "gtfs", "deadhead": False}
    path = str(zipped(tmp_path / "feed.zip", feed(*trips)))
    blocks = {"bus": buses(path, consumption=1000, routes="2", **keys), "diesel": diesel(path, **keys)}
    result = solve(tmp_path, grid=SUPPLY, **blocks)
    assert [result.summary[name, "dist_sim"] for name in blocks] == approx([25, 20], rel=1e-4)
    zipped(path, feed(*trips, trip("08:00:00", "09:00:00", "CA", block="b2")))
    with pytest.raises(InputError, match="bus names this feed too, but with other trips of the block 'b2'"):
        load(tmp_path, grid=SUPPLY, **blocks)


FRAMES = ({"timestep": "2h"}, {"timestep": "30min"}, {"timestep": "1h"} | rolling(36, 24))
WAYS = (
    {},
    {"soc_init": 0.6, "balanced": True},
    {"soc_init": 1, "soh_init": 0.9, "sdr": 0.1},
    {"pwr_chg_curve": {0: 1, 0.6: 1, 1: 0.1}},
    {"mode_scheduling": "uc"},
    {"mode_scheduling": "uc", "soc_target_low": 0.7, "soc_target_high": 0.95, "forecast_hours": 3},
    {"mode_scheduling": "soc", "power_lim_static": 1e6, "pwr_chg_curve": {0: 1, 0.6: 1, 1: 0.1}},
    {"invest": True, "size_existing": 0, "capex_spec": 0.1, "ls": 8},
)


def random_duties(seed):
    random = np.random.default_rng(seed)
    minutes = random.integers(0, 1440, 8)
    ends, km = (minutes + random.integers(10, 300, 8)) % 1440, random.integers(10, 95, 8)
    rows = (f"{a // 60}:{a % 60:02},{b // 60}:{b % 60:02},{c}\n" for a, b, c in zip(minutes, ends, km, strict=True))
    return "departure,arrival,distance\n" + "".join(rows)


@pytest.mark.parametrize(
    ("frame", "keys"), [(f, k) for f in FRAMES for k in WAYS if not ("len_ph" in f and "invest" in k)]
)
def test_the_dispatch_can_follow_the_assignment(tmp_path, file, frame, keys):
    losses = {"consumption": 1000, "eff_chg_ac": 0.9, "eff_storage_roundtrip": 0.9, "soc_reserve": 0.1}
    bus = buses(file(random_duties(WAYS.index(keys))), **losses, **keys)
    table = solve(tmp_path, {"sim_duration": "48h"} | frame, grid=SUPPLY, bus=bus).tables["duties"]
    assert table["unit"].notna().mean() > 0.7
    assert table["soc_arrival"].min() >= 0.1 - 1e-6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "no column 'energy'.*the key consumption"),
        ({"consumption": 1000, "consumption_by_temp": BY_TEMP}, "consumption_by_temp.*needs scenario.temp_air"),
        ({"consumption": 1000, "num": "few"}, "key num.*whole number.*opt"),
        ({"data_source": "gtfs"}, "key consumption: a timetable has no energies"),
        ({"data_source": "log"}, "key num.*a value is needed with data_source log"),
    ],
)
def test_mistakes(tmp_path, file, keys, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, grid=SUPPLY, bus=buses(file(EASY_AND_HARD), **keys))


def test_a_key_of_another_source_earns_a_warning(tmp_path):
    warnings = load(tmp_path, grid=SUPPLY, van=vehicles([Trip(8, 9)], turnaround=10)).warnings
    assert any("turnaround" in warning and "no effect" in warning for warning in warnings)
