"""Cases worked out on paper. Steps are hours; a vehicle holds 10 kWh and a pack 2 kWh."""

import numpy as np
import pandas as pd
import pytest
from rental_cases import TRIP, axis_of, law, rental_fleet, request, saved, usecase_demand

from revoletion.common.errors import InputError
from revoletion.mobility.rentals.simulation import simulate_rentals

DAY = axis_of(1)


def vehicles(*requests, name="bev", num=1, **more):
    return rental_fleet(name, "vehicle", num, saved("vehicle", DAY, requests), **{"size": 1e4, "pwr_chg": 5e3} | more)


def packs(*requests, num=1, **more):
    return rental_fleet("brs", "battery", num, saved("battery", DAY, requests), **{"size": 2e3, "pwr_chg": 1e3} | more)


def run(*fleets, reported=DAY.steps):
    results = list(simulate_rentals(fleets, DAY, 0, reported).values())
    return results if len(fleets) > 1 else results[0]


def fates(rentals):
    """For each request, the hour at which it left or why it did not."""
    rows = rentals.processes.itertuples()
    return [row.reason or (row.time_dep - DAY.start) / pd.Timedelta(hours=1) for row in rows]


def test_a_trip_in_the_log():
    result = run(vehicles(request(8, hours=2.1, energy=4500, distance=30), num=2, law=law(eff_storage=0.9)))
    log = result.log
    assert log.units == ("bev0", "bev1")
    assert np.argwhere(~log.atbase).tolist() == [[0, 8], [0, 9], [0, 10]]
    assert log.consumption[0, 7:12] == pytest.approx([0, 1500, 1500, 1500, 0])
    assert (log.dsoc[0, 8], log.dsoc.sum()) == pytest.approx((0.5, 0.5))
    assert (log.tour_dist[0, 8], log.tour_dist.sum()) == (30, 30)
    assert not (log.atac | log.atdc).any()
    assert (result.use_rate, result.fail_rate, result.e_road) == (3 / 48, 0, 0)
    row = result.processes.iloc[0]
    assert (row.status, row.units, row.time_return) == ("success", "bev0", DAY.time(11))


def test_a_vehicle_is_held_before_it_leaves():
    # The second trip uses 3600 / 0.9 = 4000 Wh, which take 4000 / (5000 x 0.8 x 0.9 x 0.5) = 2.2 h: 3 steps.
    trips = request(2, hours=4, energy=100), request(7, energy=3600, patience=5)
    assert fates(run(vehicles(*trips, law=law(eff_storage=0.9), eff_chg=0.8, factor_pwr_des=0.5))) == [2, 9]


def test_a_full_vehicle_can_leave_in_the_first_step():
    assert fates(run(vehicles(request(0, energy=9000)))) == [0]


def test_a_pack_is_held_after_it_returns():
    assert fates(run(packs(request(0, hours=3, energy=2000), request(1, energy=1, patience=9)))) == [0, 5]


@pytest.mark.parametrize(("energy", "patience", "fate"), [(400, 0, 0), (1200, 9, 2), (1200, 1, "no_unit_free")])
def test_at_the_start_a_pack_is_held_only_for_what_the_request_needs(energy, patience, fate):
    assert fates(run(packs(request(0, energy=energy, patience=patience), soc_init=0.2, pwr_chg=400))) == [fate]


def test_a_pack_that_left_early_is_filled_up_after_it_returns():
    # It holds 400 of 2,000 Wh, is back empty after 1 h, and takes 5 h to fill.
    jobs = request(0, energy=400), request(1, energy=2000, patience=9)
    assert fates(run(packs(*jobs, soc_init=0.2, pwr_chg=400))) == [0, 6]


@pytest.mark.parametrize("soc_init", [0.89, None])
def test_a_nearly_full_vehicle_drives_a_first_short_rental(soc_init):
    assert fates(run(vehicles(request(0, energy=1000), soc_init=soc_init))) == [0]


@pytest.mark.parametrize(("patience", "fate"), [(0, "no_unit_free"), (2, "no_unit_free"), (2.1, 4), (3, 4)])
def test_a_unit_that_returns_as_patience_ends_still_serves(patience, fate):
    assert fates(run(packs(request(0, hours=4), request(1, patience=patience)))) == [0, fate]


def test_a_request_without_patience_takes_the_unit_that_returns_in_its_step():
    assert fates(run(vehicles(request(0, hours=4), request(4)))) == [0, 4]


def test_several_packs_leave_at_once_and_share_the_energy():
    result = run(packs(request(1, hours=2, energy=4500), num=4, soc_return=0.2))
    assert result.processes["units"].tolist() == ["brs0 brs1 brs2"]
    assert result.log.consumption[:, 1] == pytest.approx([750, 750, 750, 0])


def test_a_request_that_just_fits_takes_no_extra_pack():
    assert fates(run(packs(request(1, energy=1400), soc_target=0.8, soc_return=0.1))) == [1]


def test_nobody_overtakes_until_the_head_of_the_queue_gives_up():
    jobs = request(0, hours=9), request(1, energy=4000, patience=2), request(2, patience=1)
    assert fates(run(packs(*jobs, num=2))) == [0, "no_unit_free", 3]


def test_a_request_too_large_for_the_fleet_blocks_nobody(caplog):
    result = run(packs(request(1, energy=5000, patience=9), request(2), num=2))
    assert (fates(result), result.fail_rate) == (["fleet_too_small", 2], 0.5)
    assert "brs: 1 of 2 requests could not be served even with every unit free" in caplog.text


def test_without_range_extenders_the_rest_is_charged_on_the_road():
    result = run(vehicles(request(8, hours=2, energy=10000, distance=50), soc_return=0.2, law=law(eff_storage=0.9)))
    assert (result.log.consumption.sum(), result.e_road) == pytest.approx((7200, 2800))
    assert result.log.tour_dist.sum() == 50


@pytest.mark.parametrize(
    ("battery", "usable"),
    [
        ({"soh": 0.9, "soh_end": 0.8}, 8000),
        ({"soh": 0.8, "soc_return": 0.15}, 7500),
        ({"soh_end": 0.8, "soc_target": 0.75}, 6000),  # the target means 0.75 x 0.8 + 0.1
        ({"soc_max": 0.9}, 9000),
        ({"law": law(sdr=0.5)}, 10000 * 0.5 ** (12 / 720)),
        ({"law": law(sdr=0.5), "soc_return": 0.1}, 9000),  # the reserve covers the self-discharge
        ({"soc_target": 0.1, "soc_return": 0.3}, 0),
        ({"size": 0, "pwr_chg": 0}, 0),
    ],
)
def test_usable_energy_fits_the_window(battery, usable):
    result = run(vehicles(request(8, hours=12, energy=20000), **battery))
    assert (result.log.consumption.sum(), result.e_road) == pytest.approx((usable, 20000 - usable))


def test_range_extenders_share_the_energy_by_what_each_can_give():
    bev, brs = run(vehicles(request(8, hours=2, energy=12600, distance=60), rex_cs="brs"), packs(num=3))
    assert bev.log.consumption.sum() == pytest.approx(9000)  # 12600 of 14000 Wh: 90 % of each
    assert brs.log.consumption.sum(axis=1) == pytest.approx([1800, 1800, 0])
    assert (bev.e_road, bev.log.tour_dist.sum(), brs.log.tour_dist.sum()) == (0, 60, 0)
    assert bev.processes["units_rex"].tolist() == ["brs0 brs1"]
    assert brs.processes[["rex_for", "units", "status"]].to_numpy().tolist() == [["bev", "brs0 brs1", "success"]]
    assert brs.demand.empty


@pytest.mark.parametrize(("patience_rex", "expected"), [(3, [9, "no_unit_free"]), (2, ["no_rex_free", 8])])
def test_a_vehicle_waits_for_range_extenders_and_is_freed_without_them(patience_rex, expected):
    trips = request(6, energy=11000, patience_rex=patience_rex), request(7, patience=1)
    bev, brs = run(vehicles(*trips, rex_cs="brs"), packs(request(0, hours=9)))
    assert fates(bev) == expected
    assert fates(brs) == [0, 9 if patience_rex == 3 else "no_unit_free"]


def test_two_fleets_share_one_pool_in_order_of_time():
    late = vehicles(request(5, energy=12000, patience_rex=9), name="a", rex_cs="brs")
    early = vehicles(request(4, hours=3, energy=12000), name="b", rex_cs="brs")
    a, b, brs = run(late, early, packs())
    assert (fates(a), fates(b)) == ([9], [4])
    assert brs.processes["rex_for"].tolist() == ["b", "a"]


@pytest.mark.parametrize(
    ("fleets", "reason"),
    [
        ([vehicles(request(1, energy=1), pwr_chg=0)], "cannot_recharge"),
        ([vehicles(request(1, energy=1), factor_pwr_des=0)], "cannot_recharge"),
        ([packs(request(1, energy=1), pwr_chg=1, law=law(sdr=0.9))], "cannot_recharge"),
        ([packs(request(1, energy=1), size=0)], "fleet_too_small"),
        ([packs(request(1), num=0)], "fleet_too_small"),
        ([vehicles(request(1, hours=3000), soh=0.6, law=law(sdr=0.5))], "self_discharge"),
        ([vehicles(request(1, energy=13000), rex_cs="brs"), packs()], "rex_fleet_too_small"),
        ([vehicles(request(1, energy=11000), rex_cs="brs"), packs(size=0)], "rex_fleet_too_small"),
        ([vehicles(request(1, energy=11000), rex_cs="brs"), packs(pwr_chg=0)], "rex_cannot_recharge"),
    ],
)
def test_requests_that_can_never_be_served(fleets, reason):
    results = list(simulate_rentals(fleets, DAY, 0, DAY.steps).values())
    assert fates(results[0]) == [reason]
    assert all(result.log.atbase.all() and result.use_rate == 0 and result.fail_rate == 1 for result in results)


def test_a_rental_may_run_past_the_end_and_figures_count_the_reported_steps():
    result = run(vehicles(request(10, hours=20, energy=30000), request(15)), reported=12)
    assert fates(result) == [10, "no_unit_free"]
    assert result.log.consumption[0, 10:] == pytest.approx([500] * 14)
    assert (result.use_rate, result.fail_rate, result.e_road) == pytest.approx((2 / 12, 0, 2000))
    assert result.processes["time_return"][0] == DAY.time(30)


def test_a_departure_after_the_end_is_not_in_the_log():
    result = run(packs(request(22, hours=3), request(23, energy=500, patience=5)))
    assert (fates(result), result.log.consumption.sum()) == ([22, 25], 0)


def test_endless_rentals_and_patience_stay_within_the_calendar():
    assert fates(run(packs(request(0, hours=1e12), request(1, hours=1e12, patience=1e12)))) == [0, 20 * 8760]


def test_combustion_vehicles_need_no_recharge():
    demand = saved("combustion", DAY, [request(3, distance=900), request(4, distance=20)])
    result = run(rental_fleet("icev", "combustion", 1, demand))
    assert (fates(result), result.log.tour_dist[0, 3:5].tolist()) == ([3, 4], [900, 20])
    assert (result.log.consumption.sum(), result.log.dsoc.sum(), result.e_road) == (0, 0, 0)


def test_a_fleet_without_requests(tmp_path):
    result = run(rental_fleet("bev", "vehicle", 2, usecase_demand(tmp_path, DAY, {"taxi": TRIP}, 0, 3)))
    assert (result.use_rate, result.fail_rate, result.e_road, len(result.processes)) == (0, None, 0, 0)
    assert {"usecase", "time_req", "status", "reason", "time_dep", "time_return", "units"} <= set(result.processes)


@pytest.mark.parametrize("target", ["nobody", "bev"])
def test_range_extenders_must_be_a_simulated_battery_fleet(target):
    with pytest.raises(InputError, match=f"bev,rex_cs: '{target}' must be a battery fleet"):
        run(vehicles(rex_cs=target), packs())
