"""A trip takes only the minutes that it lasts. Unless told otherwise, a unit holds 10 kWh, is empty and draws 2 kW."""

import math

import numpy as np
import pytest
import sites
from pytest import approx
from sites import Trip, demand, diesels, grid, rolling, vehicles

from revoletion import InputError

FLAT = grid(opex_spec_g2s=1e-4)
TAPER = "{0: 1, 0.8: 1, 1: 0.2}"


def on_trips(*units, **keys):
    return vehicles(*units, data_source="trips", **keys)


@pytest.mark.parametrize("step", ["1h", "15min"])
def test_time_revenue_is_exact(solve, step):
    bev = on_trips([Trip(7 + 5 / 6, 8 + 1 / 6, 500), Trip(12 + 5 / 6, 13 + 1 / 6, 500)], crev_spec_time=30)
    summary = solve({"timestep": step}, bev=bev, grid=FLAT).summary
    assert (summary["bev", "crev_sim"], summary["bev", "use_rate"]) == approx((20, 40 / 1440))


@pytest.mark.parametrize("strategy", [{}, rolling(4, 2, truncate_ph=False)], ids=["go", "rh"])
def test_a_trip_cut_by_the_edge_keeps_its_share(solve, strategy):
    van = diesels([Trip(-1, 1, km=10), Trip(3.5, 5.5, km=100)], data_source="trips", crev_spec_time=1, crev_spec_dist=2)
    summary = solve({"sim_duration": "4h"} | strategy, van=van).summary
    assert (summary["van", "dist_sim"], summary["van", "crev_sim"]) == approx((5 + 25, 1.5 + 60))


@pytest.mark.parametrize("strategy", [{}, rolling(2, 1), rolling(1, 1)], ids=["go", "rh", "rh_blind"])
@pytest.mark.parametrize("mode", ["oc", "uc"])
def test_a_stop_that_fills_no_step_is_used(solve, mode, strategy):
    trips = [Trip(6, 10.25, 80_000), Trip(11.75, 16, 80_000)]
    bus = on_trips(
        trips, size_existing=100_000, soc_init=1, pwr_chg=100_000, mode_scheduling=mode, balanced=mode == "oc"
    )
    assert solve(strategy, bus=bus, grid=FLAT).summary["grid", "e_sim_out"] == approx(160_000)


def test_what_it_takes_after_arriving_cannot_have_powered_the_trip(solve, solver):
    bev = on_trips([Trip(1, 1.25, 1000)])
    result = solve({"sim_duration": "2h"}, solver=solver, bev=bev, grid=grid(opex_spec_g2s=[9e-4, 1e-4]))
    assert result.timeseries["bev_flow_in"].tolist() == approx([1000, 0])


def test_it_cannot_overfill_before_leaving(solve):
    bev = on_trips([Trip(0.75, 1, 1500)], soc_init=0.95, balanced=True)
    result = solve({"sim_duration": "2h"}, bev=bev, grid=grid(opex_spec_g2s=[1e-4, 9e-4]))
    assert result.timeseries["bev_flow_in"].tolist() == approx([500, 1000])


def test_the_diagnosis_gives_the_minute_of_the_trip(solve):
    result = solve({"sim_duration": "2h"}, check=False, bev=on_trips([Trip(0.25, 0.5, 800)]), grid=FLAT)
    assert "bev0 lacks 0.3 kWh for the trip that leaves at 2024-05-06 00:15" in result.exception


def random_units(seed, count, hours):
    """Trips on whole tenths of an hour: several in a step, and some that touch."""
    random, units = np.random.default_rng(seed), []
    for _ in range(count):
        times = np.cumsum(np.ravel([random.integers(0, 12, 9), random.integers(1, 8, 9)], "F")).reshape(-1, 2) / 10
        units.append([Trip(a, b, int(random.integers(100, 800))) for a, b in times.tolist() if b < hours])
    return units, random.integers(1, 9, hours) * 1e-4


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "keys", [{}, {"chargers": 1}, {"chargers": 2, "lvl_cap": "v2s", "pwr_dis": 1000, "eff_dis_ac": 0.9}], ids=str
)
def test_hours_cost_what_a_log_in_fine_steps_does(solve, seed, keys):
    units, prices = random_units(seed, 3, 6)
    keys = keys | {"size_existing": 2500, "soc_init": "opt", "pwr_chg": 3000, "eff_storage_roundtrip": 0.9}
    costs = [
        solve(
            {"sim_duration": "6h", "timestep": f"{60 // parts}min"},
            bev=vehicles(*units, data_source=source, soc_reserve=0.1, **keys),
            dem=demand(3000),
            grid=grid(opex_spec_g2s=np.repeat(prices, parts)),
        ).summary["scenario", "opex_sim"]
        for source, parts in (("trips", 1), ("log", 10))
    ]
    assert costs[0] == approx(costs[1])


@pytest.mark.parametrize("keys", [{}, {"pwr_chg_curve": TAPER}], ids=str)
def test_a_rule_reaches_the_levels_of_a_log_in_fine_steps(solve, keys):
    units, _ = random_units(5, 2, 6)
    keys = keys | {"size_existing": 2500, "soc_init": 1, "pwr_chg": 1500, "mode_scheduling": "uc"}
    hourly, fine = (
        solve({"sim_duration": "6h", "timestep": step}, bev=vehicles(*units, data_source=source, **keys), grid=FLAT)
        for source, step in (("trips", "1h"), ("log", "6min"))
    )
    assert hourly.timeseries["bev_soc"].tolist() == approx(fine.timeseries["bev_soc"][::10].tolist())


@pytest.mark.parametrize(("mode", "step", "below"), [("uc", "1h", 1e-7), ("oc", "1h", 2e-3), ("oc", "5min", 1e-4)])
def test_charging_follows_the_curve(solve, mode, step, below):
    # 0.5 h up to 80 %; then the share decays at 4 x 0.2 an hour, towards SOC 1.05.
    reached = 1.05 - 0.25 * math.exp(-0.8 * 1.5)
    bev = vehicles([], soc_init=0.7, pwr_chg_curve=TAPER, mode_scheduling=mode)
    summary = solve({"sim_duration": "2h", "timestep": step}, bev=bev, grid=grid(opex_spec_g2s=-1e-4)).summary
    assert reached - below <= 0.7 + summary["bev", "e_sim_in"] / 10_000 <= reached + 1e-9


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"pwr_chg_curve": "{0: 1, 0.5: 0.4, 1: 0.3}"}, "point 0.5: 0.4"), ({"invest": True}, "or invest False")],
)
def test_curves_that_are_not_linear_are_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=f"key pwr_chg_curve.*{cause}"):
        sites.load(tmp_path, bev=vehicles([], pwr_chg_curve=TAPER) | keys)


def write_log(path, minutes, rows):
    lines = [f"2024-05-06 {k * minutes // 60:02}:{k * minutes % 60:02},{row}\n" for k, row in enumerate(rows)]
    path.write_text("time,v_atbase,v_consumption,v_atdc\n" + "".join(lines))
    return path


@pytest.mark.parametrize("mode", ["oc", "uc"])
def test_there_is_no_external_charging_at_base(solve, tmp_path, mode):
    log = write_log(tmp_path / "log.csv", 60, ["True,0,True", "False,1000,False"])
    bev = vehicles([], filename=log, pwr_ext_dc=9000, mode_scheduling=mode)
    assert solve({"sim_duration": "2h"}, bev=bev, grid=FLAT).summary["bev", "e_sim_ext_dc"] == 0


@pytest.mark.parametrize(("power", "is_named"), [(10_000, True), (1000, False)])
def test_the_diagnosis_names_the_step_that_swallows_a_stop(solve, tmp_path, power, is_named):
    away, home = ["False,6000,False"] * 3, ["True,0,False"] * 2
    bev = vehicles([], filename=write_log(tmp_path / "log.csv", 30, away + home + away), soc_init=1, pwr_chg=power)
    result = solve({"sim_duration": "4h"}, check=False, bev=bev, grid=FLAT)
    assert result.status == "infeasible"
    assert ("leave out 60 min in which it could charge, so shorten scenario.timestep" in result.exception) == is_named
