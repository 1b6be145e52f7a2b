"""Limits hold at every minute. Unless told otherwise, a van holds 40 kWh and charges with 10 kW."""

import numpy as np
import pytest
from mixed_fleets import ev, fleet, written
from pytest import approx
from sites import Trip, battery, core, demand, grid, load, pv, rolling, vehicles

from revoletion import solve_scenario
from revoletion.common.warnings import Caveat
from revoletion.simulation.stretches import limits

SIZED = {"invest": True, "capex_spec": 0.1, "ls": 1}
OPEN_GRID = grid(0, invest_g2s=True, capex_spec=0.1, ls=1, opex_spec_g2s=2e-4)
BILLED = {"peakshaving": "sim", "opex_spec_peak": 0.01}
HOME_AT_HALF_PAST = [Trip(7, 16.5, 5000)]
SHORT_STOP = [Trip(8, 11.25, 40_000), Trip(11.5, 13, 2000)]  # 2 kWh in a quarter of an hour: 8 kW
WHOLE_HOUR = [Trip(8, 11, 40_000), Trip(12, 13, 4000)]


def vans(*units, **keys):
    own = {"data_source": "trips", "size_existing": 40_000, "pwr_chg": 10_000, "soc_init": "opt"}
    return vehicles(*units, **own | keys)


def peak_caveats(result):
    return [own for own in result.warnings if "over quarter hours" in own and isinstance(own, Caveat)]


@pytest.mark.parametrize(
    ("units", "keys", "power"),
    [
        ([HOME_AT_HALF_PAST] * 3, {}, 30_000),
        ([[Trip(7, 16, 1000)]] * 3, {}, 30_000),  # for six minutes
        ([[Trip(7, 16, 2500)], [Trip(7, 16.25, 2500)]], {}, 10_000),  # one is full as the other comes
        ([[Trip(7, 16, 2600)], [Trip(7, 16.25, 2500)]], {}, 20_000),
        ([HOME_AT_HALF_PAST] * 3, {"chargers": 2}, 20_000),
        ([[Trip(7, 16, 4000)]] * 3, {"pwr_chg_curve": "{0.8: 1, 1: 0.2}"}, 18_000),  # 60 % at a SOC of 0.9
        ([[Trip(7, 16, 1000)], *[[Trip(30, 31, 0)]] * 2], {"sdr": 0.1}, 10_000),  # keeping full takes no full power
        ([HOME_AT_HALF_PAST] * 3, {"mode_scheduling": "fcfs", "power_lim_static": 12_000}, 12_000),
        ([[Trip(7, 16, 1000)]] * 3, {"mode_scheduling": "equal", "power_lim_static": 50_000}, 30_000),
    ],
)
def test_a_rule_counts_with_the_power_that_it_really_draws(solve, solver, units, keys, power):
    bev = vans(*units, **{"mode_scheduling": "uc"} | keys)
    assert solve(solver=solver, grid=OPEN_GRID, dem=demand(500), bev=bev).summary["grid", "size_g2s"] == approx(
        power + 500
    )


def test_a_log_counts_in_whole_steps(solve):
    bev = vans(*[[Trip(7, 16, 1000)]] * 3, mode_scheduling="uc", data_source="log")
    result = solve(grid=OPEN_GRID | BILLED, bev=bev)
    assert result.summary["grid", "size_g2s"] == approx(3000)
    assert not peak_caveats(result)


def test_a_short_stop_sizes_all_on_the_way_to_it(solve, solver):
    cable = {"class": "Line", "from": "yard", "to": "gate", "eff": 0.8} | SIZED
    converter = core(0, invest_acdc=True, capex_spec=0.1, ls=1, eff_acdc=0.5, hub="yard")
    bev = vans(SHORT_STOP, system="dc", hub="yard")
    result = solve(solver=solver, core=converter, grid=OPEN_GRID | {"hub": "gate", "eff": 0.5}, cable=cable, bev=bev)
    sizes = [result.summary[key] for key in (("core", "size_acdc"), ("cable", "size"), ("grid", "size_g2s"))]
    assert sizes == approx([16_000, 20_000, 40_000])
    assert result.summary["scenario", "objective_opt"] == approx(result.summary["scenario", "totex_dis"])


def test_a_van_that_stays_makes_way_for_one_that_hurries(solve):
    # The second needs 4 kWh between 11:00 and 12:00, and has 45 minutes for them in which the first is away.
    assert solve(grid=OPEN_GRID, bev=vans(SHORT_STOP, WHOLE_HOUR)).summary["grid", "size_g2s"] == approx(8000)


def test_each_of_two_stops_in_a_step_gets_its_own_energy(solve):
    trips = [Trip(2, 11, 40_000), Trip(11.1, 11.5, 900), Trip(12, 18, 1000)]  # 0.9 kWh in six minutes
    assert solve(grid=OPEN_GRID, bev=vans(trips)).summary["grid", "size_g2s"] == approx(9000)


@pytest.mark.parametrize(
    ("helper", "power"),
    [
        (battery(3000, soc_init="opt"), 5000),  # at 1 C
        (pv(4000, [0] * 11 + [0.5] + [0] * 12), 6000),
    ],
)
def test_stores_and_plants_help_as_far_as_their_power_goes(solve, helper, power):
    assert solve(grid=OPEN_GRID, bev=vans(SHORT_STOP), helper=helper).summary["grid", "size_g2s"] == approx(power)


def test_a_battery_is_sized_for_the_brief_peak(solve):
    store = battery(0, soc_init="opt", crate_dis=2) | SIZED
    assert solve(grid=grid(6000), bev=vans(SHORT_STOP), store=store).summary["store", "size"] == approx(1000)


@pytest.mark.parametrize("frame", [{}, rolling(24, 12)])
@pytest.mark.parametrize("mode", ["oc", "fcfs", "soc", "equal"])
@pytest.mark.parametrize("limited", ["fleet", "grid"])
def test_a_limit_holds_in_the_half_hour_after_arriving(solve, frame, mode, limited):
    bev = vans(*[[Trip(0, 0.5, 10_000)]] * 3, soc_init=1, mode_scheduling=mode, balanced=mode == "oc")
    bev |= {"power_lim_static": 12_000} if limited == "fleet" else {}
    supply = grid(12_000 if limited == "grid" else 1e6, opex_spec_g2s=[1e-4] + [3e-4] * 23)
    assert solve(frame, grid=supply, bev=bev).timeseries["bev_flow_in"].iloc[0] == approx(6000)


@pytest.mark.parametrize("source", ["trips", "log"])
def test_dynamic_management_yields_while_an_uncoordinated_van_draws(solve, source):
    # For half an hour 2 of the 12 kW are left, and then the managed van takes its 10 kW.
    first, managed = (
        vans([Trip(0, 1, 5000)], mode_scheduling="uc"),
        vans([Trip(0, 1, 30_000)], mode_scheduling="soc", data_source=source),
    )
    assert solve(grid=grid(12_000), first=first, managed=managed).timeseries["managed_flow_in"].iloc[1] == approx(6000)


def test_sub_fleets_share_their_link_at_every_minute(solve, tmp_path):
    rows = [(name, "2024-05-06 00:00", "2024-05-06 00:30", 10, 8) for name in ("a0", "b0")]
    trips = written(tmp_path, [("vehicle", "departure", "arrival", "distance", "energy (kWh)"), *rows])
    cars, own = fleet(trips, "a", "b", source="trips", pwr_lim_s2f=3000), ev(balanced=True)
    series = solve(grid=grid(opex_spec_g2s=[1e-4] + [3e-4] * 23), cars=cars, a=own, b=own).timeseries
    assert series["cars_flow_in"].iloc[0] == approx(1500)


def test_feeding_in_holds_at_every_minute(solve):
    bev = vans([Trip(0.25, 24, 0)], soc_init=1, lvl_cap="v2s", pwr_dis=10_000)
    selling = grid(size_s2g_existing=3000, opex_spec_g2s=3e-4, opex_spec_s2g=-1e-4)
    assert solve(grid=selling, dem=demand(1000), bev=bev).summary["bev", "e_sim_out"] == approx(1000)


def test_vans_that_never_meet_do_not_charge_each_other(solve):
    full, empty = [Trip(0.5, 24, 0)], [Trip(0, 0.5, 40_000), Trip(1, 24, 3000)]
    bev = vans(full, empty, soc_init=1, lvl_cap="v2v", pwr_dis=10_000)
    assert solve(grid=grid(opex_spec_g2s=1e-4), bev=bev).summary["grid", "e_sim_out"] == approx(3000)


@pytest.mark.parametrize(
    ("bev", "lacks"),
    [(vans(*[HOME_AT_HALF_PAST] * 2, mode_scheduling="uc"), "13.0 kW"), (vans(SHORT_STOP), "1 kW")],
)
def test_the_diagnosis_names_a_brief_shortage(solve, solver, bev, lacks):
    result = solve(solver=solver, check=False, grid=grid(7000), bev=bev)
    assert result.status == "infeasible"
    assert result.exception.startswith(f"AC bus lacks up to {lacks} for a part of a step")
    assert "grid.size_g2s_existing" in result.exception


def test_stages_and_typical_days_size_for_the_brief_peak(solve):
    days = [
        Trip(trip.leaves + 24 * day, trip.returns + 24 * day, trip.energy) for day in range(6) for trip in SHORT_STOP
    ]
    frame = {"sim_duration": "6 days", "prj_duration": 2, "stages": "[2030, 2031]", "selection": "1 day"}
    result = solve(frame, grid=OPEN_GRID, bev=vans(days))
    assert result.summary["grid", "size_g2s_2031"] == approx(8000)
    assert result.summary["scenario", "selection_periods"] < 6


def test_a_design_works_with_its_own_connection(solve, tmp_path):
    bev = vans(SHORT_STOP, HOME_AT_HALF_PAST)
    found = solve(grid=OPEN_GRID, bev=bev)
    again = solve_scenario(load(tmp_path, grid=OPEN_GRID, bev=bev).with_design(found.design))
    assert again.summary["scenario", "totex_dis"] == approx(found.summary["scenario", "totex_dis"])


def drawn_vans(seed, **keys):
    """Two trips each, with times on the quarter hour."""
    random, units = np.random.default_rng(seed), []
    for _ in range(4):
        times = np.cumsum(random.integers([4, 8, 1, 8], [20, 20, 6, 20])) / 4
        second = random.uniform(0, 10_000 * (times[2] - times[1]))
        units.append([Trip(*times[:2], 40_000), Trip(*times[2:], second)])
    return vans(*units, **keys)


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("keys", [{}, {"chargers": 3}, {"mode_scheduling": "uc"}])
def test_hours_size_the_connection_as_quarter_hours_do(solve, monkeypatch, at_once, seed, keys):
    # In quarter hours, no optimised unit comes or goes within a step, so that the plain balance is the reference.
    blocks = {"grid": OPEN_GRID, "dem": demand(2000), "bev": drawn_vans(seed, **keys)}
    expected = solve({"timestep": "15min"}, **blocks).summary
    if not at_once:
        monkeypatch.setattr(limits, "_FEW_VARIABLES", 0)
        monkeypatch.setattr(limits, "_SMALL_SHARE", 0)
    found = solve(**blocks).summary
    for key in (("grid", "size_g2s"), ("scenario", "totex_dis"), ("scenario", "objective_opt")):
        assert found[key] == approx(expected[key])


@pytest.mark.parametrize("frame", [{}, rolling(12, 6)])
@pytest.mark.parametrize(
    ("bev", "billed", "peak"),
    [
        (vans(*[HOME_AT_HALF_PAST] * 3, mode_scheduling="uc"), "15.0", "30.0"),
        (vans(*[[Trip(7, 16, 1000)]] * 3, mode_scheduling="uc"), "3", "12.0"),  # 30 kW for six minutes
    ],
)
def test_a_caveat_gives_the_peak_over_quarter_hours(solve, frame, bev, billed, peak):
    (caveat,) = peak_caveats(solve(frame, grid=grid(**BILLED), bev=bev))
    assert f"billed at {billed} kW, but over quarter hours this plan draws {peak} kW" in caveat


def test_an_optimised_fleet_gets_the_least_such_peak(solve):
    (caveat,) = peak_caveats(solve(grid=grid(**BILLED), bev=vans(SHORT_STOP, WHOLE_HOUR)))
    assert "draws 8 kW, first in the step from 2024-05-06 11:00" in caveat


@pytest.mark.parametrize(("hours", "caveats"), [("16:00-18:00", 1), ("09:00-11:00", 0)])
def test_only_a_peak_in_the_hours_of_a_demand_charge_counts(solve, tmp_path, hours, caveats):
    tariff = written(tmp_path, f"charge,price,unit,hours\nenergy,20,ct/kWh,\npeak,10,EUR/kW/month,{hours}\n")
    bev = vans(HOME_AT_HALF_PAST, mode_scheduling="uc")
    assert len(peak_caveats(solve(grid=grid(tariff=tariff), dem=demand([1000] * 23 + [50_000]), bev=bev))) == caveats


def test_a_battery_lowers_that_peak_by_its_power(solve):
    # It shaves the hour's mean of 2 + 4 kW by 1 kW, and can do no more in the quarter hour of the stop.
    load, store = demand([0] * 11 + [4000] + [0] * 12), battery(2000, crate_dis=0.5, soc_init="opt")
    (caveat,) = peak_caveats(solve(grid=grid(**BILLED), dem=load, bev=vans(SHORT_STOP), store=store))
    assert "billed at 5 kW, but over quarter hours this plan draws 11.0 kW" in caveat


@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        ({}, {}),
        ({"timestep": "15min"}, BILLED),
        ({}, BILLED | {"peak_interval": "1h"}),
        ({}, BILLED | {"peak_power_min": 20_000}),
    ],
)
def test_no_caveat_where_the_bill_is_right(solve, frame, keys):
    assert not peak_caveats(solve(frame, grid=grid(**keys), bev=vans(HOME_AT_HALF_PAST, mode_scheduling="uc")))
