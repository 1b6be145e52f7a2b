"""The link that sub-fleets share, and the keys that mean something else in a sub-fleet."""

import pytest
import sites
from mixed_fleets import ask, away, ev, fleet, log, mb, requests
from pytest import approx
from sites import Trip, demand, grid, rolling

RISING = grid(opex_spec_g2s=[1e-4 * (hour + 1) for hour in range(24)])


def two(folder, van, bus, trips=(4000, 4000), frame=None, site=None, check=True, solver="highs", **keys):
    """One van and one bus, empty unless told otherwise, that leave at 5 for an hour."""
    path = log(folder, van0=away(5, trips[0]), bus0=away(5, trips[1]))
    blocks = {"cars": fleet(path, "van", "bus", source="logfile", **keys)}
    blocks |= {"van": ev(soc_init=0, factor_pwr_des=None) | van, "bus": ev(soc_init=0, factor_pwr_des=None) | bus}
    return sites.solve(folder, frame, check=check, solver=solver, **({"grid": RISING} | (site or {})), **blocks)


@pytest.mark.parametrize("solver", ["highs", "cbc"], indirect=True)
@pytest.mark.parametrize("frame", [{}, rolling(8, 2)], ids=["go", "rh"])
def test_optimised_sub_fleets_share_the_cap(tmp_path, frame, solver):
    result = two(tmp_path, {}, {}, frame=frame, solver=solver, pwr_lim_s2f=3000)
    assert list(result.timeseries["cars_flow_in"][:4]) == approx([3000, 3000, 2000, 0])
    assert result.summary["scenario", "opex_sim"] == approx(0.3 + 0.6 + 0.6)


@pytest.mark.parametrize(
    ("van", "bus", "first"),
    [
        ("equal", "equal", (1500, 1500)),
        ("fcfs", "fcfs", (1000, 2000)),
        ("uc", "fcfs", (2000, 1000)),
        ("soc", "oc", (2000, 1000)),
    ],
)
def test_rules_share_the_cap_after_uncoordinated_units_and_before_the_optimiser(tmp_path, van, bus, first):
    result = two(tmp_path, {"mode_scheduling": van}, {"mode_scheduling": bus}, pwr_lim_s2f=3000)
    assert (result.timeseries["van_flow_in"].iloc[0], result.timeseries["bus_flow_in"].iloc[0]) == approx(first)
    assert result.summary["cars", "pwr_chg_max_observed"] == approx(3000)


def test_without_a_cap_the_rules_share_what_the_site_has_spare(tmp_path):
    rule = {"mode_scheduling": "equal"}
    result = two(tmp_path, rule, rule, site={"grid": grid(3500), "dem": demand(1000)})
    assert result.timeseries["van_flow_in"].iloc[0] == result.timeseries["bus_flow_in"].iloc[0] == approx(1250)


def test_uncoordinated_units_that_pass_the_cap_are_diagnosed(tmp_path):
    result = two(tmp_path, {"mode_scheduling": "uc"}, {"mode_scheduling": "uc"}, check=False, pwr_lim_s2f=3000)
    assert result.status == "infeasible"
    assert result.exception.startswith(
        "cars needs up to 1 kW more than its pwr_lim_s2f allows, first at 2024-05-06 00:00"
    )


@pytest.mark.parametrize("mode", ["oc", "fcfs"])
def test_a_cap_that_is_too_low_for_the_trips_is_named(tmp_path, mode):
    result = two(tmp_path, {"mode_scheduling": mode}, {"mode_scheduling": mode}, check=False, pwr_lim_s2f=1000)
    assert result.status == "infeasible"
    assert "cars.pwr_lim_s2f" in result.exception


def test_one_sub_fleet_charges_another_without_fees_or_the_site(tmp_path):
    full = {"soc_init": 1, "pwr_dis_max": "equal", "eff_dis_ac": 0.8}
    site = {"dem": demand(500)}
    result = two(
        tmp_path, full, {}, (0, 4000), site=site, pwr_lim_s2f=0, pwr_lim_f2s="equal", opex_spec_s2f=1, opex_spec_f2s=1
    )
    summary = result.summary
    assert (summary["van", "lvl_cap"], summary["bus", "lvl_cap"]) == ("v2v", "ud")
    assert (summary["van", "e_sim_bat_out"], summary["bus", "e_sim_peer_in"]) == approx((5000, 4000))
    assert (summary["cars", "e_sim_in"], summary["cars", "e_sim_out"], summary["cars", "opex_sim"]) == approx((0, 0, 0))


def test_feeding_the_site_has_its_own_cap_and_fee(tmp_path):
    full = {"soc_init": 1, "pwr_dis_max": 2000}
    site = {"grid": grid(opex_spec_g2s=3e-4), "dem": demand(5000)}
    result = two(tmp_path, full, full, (0, 0), site=site, pwr_lim_s2f=9000, pwr_lim_f2s=500, opex_spec_f2s=1e-4)
    assert list(result.timeseries["cars_flow_out"]) == approx([500] * 5 + [0] + [500] * 18)
    assert result.summary["cars", "opex_sim"] == approx(23 * 500 * 1e-4)


def test_a_sub_fleet_that_may_not_feed_the_site_does_not_do_so_through_another(tmp_path):
    van, bus = {"soc_init": 1, "pwr_dis_max": 2000, "lvl_cap": "v2v"}, {"pwr_dis_max": 2000, "pwr_chg_max": 0}
    assert two(tmp_path, van, bus, (0, 0), site={"dem": demand(500)}).summary["cars", "e_sim_out"] == approx(0)


@pytest.mark.parametrize(("cap", "survives"), [(1000, False), (1600, True)])
def test_the_cap_holds_in_an_outage(tmp_path, cap, survives):
    full = {"soc_init": 1, "pwr_dis_max": 2000}
    site = {"grid": grid(), "dem": demand(1500, critical_share=1)}
    result = two(tmp_path, full, full, (0, 0), site=site, pwr_lim_f2s=cap, opex_spec_f2s=1)
    assert (result.timeseries["outage_hours"].iloc[0] > 0) == survives


def test_the_batteries_of_a_sub_fleet_are_sized_with_soc_min_kept_on_the_road(tmp_path):
    sized = {"size_storage_preexisting": 0, "invest_storage": True, "capex_spec": 0.1, "ls": 9, "soc_min": 0.2}
    assert two(tmp_path, sized, {}, pwr_lim_s2f=3000).summary["van", "size"] == approx(5000)


@pytest.mark.parametrize("mode", ["oc", "uc"])
def test_soc_min_binds_driving_too(tmp_path, mode):
    van = {"soc_min": 0.3, "mode_scheduling": mode}
    result = two(tmp_path, van, {}, (7000, 0))
    assert result.timeseries["van_soc"].iloc[[0, 6]].tolist() == approx([0.3, 0.3])
    assert not [warning for warning in result.warnings if "no effect" in warning]
    failed = two(tmp_path, van, {}, (7500, 0), check=False)
    assert "van0 lacks 0.5 kWh" in failed.exception
    assert "lower van.soc_min" in failed.exception


def test_beside_soc_reserve_soc_min_binds_only_discharging(tmp_path):
    result = two(tmp_path, {"soc_min": 0.3, "soc_reserve": 0.1}, {}, (9000, 0))
    assert result.timeseries["van_soc"].iloc[6] == approx(0.1)


@pytest.mark.parametrize("unit", [ev, mb])
@pytest.mark.parametrize(("energy", "soc"), [(4000, 0.6), (5500, 1)])
def test_a_rule_charges_beyond_soc_target_only_for_a_trip_that_needs_it(tmp_path, unit, energy, soc):
    van = unit(soc_init=0, mode_scheduling="uc", soc_target=0.6, soc_return=0.1)
    assert two(tmp_path, van, unit(), (energy, 0)).timeseries["van_soc"].iloc[5] == approx(soc)


def test_the_rental_simulation_plans_with_soc_target(tmp_path):
    bev = ev(size_storage_preexisting=30_000, soc_target=0.95, soc_return=0.1, eff_storage_roundtrip=0.95)
    result = sites.solve(tmp_path, grid=RISING, cars=fleet(requests(tmp_path, ask(2, energy=30_000)), "bev"), bev=bev)
    assert result.rentals["cars"].processes["energy"][0] == approx(0.85 * 30_000 * 0.95**0.5)


def test_under_rh_a_battery_leaves_with_its_buffer(tmp_path):
    path = log(tmp_path, pack0=away(5, 4000) | {"dsoc": {5: 0.4}})
    blocks = {"brs": fleet(path, "pack", source="log"), "pack": mb(soc_init=0, dsoc_buffer=0.1)}
    assert sites.solve(tmp_path, rolling(8, 2), grid=RISING, **blocks).timeseries["pack_soc"].iloc[5] == approx(0.5)


def test_external_dc_charging_is_open_during_a_rental(tmp_path):
    bev = ev(soc_init="opt", pwr_ext_dc_max=50_000, opex_spec_ext_dc=1e-5)
    cars = fleet(requests(tmp_path, ask(2, energy=3000)), "bev")
    assert sites.solve(tmp_path, grid=RISING, cars=cars, bev=bev).summary["cars", "e_sim_ext_dc"] == approx(3000)
    unpriced = sites.load(tmp_path, grid=RISING, cars=cars, bev=bev | {"opex_spec_ext_dc": None})
    assert "during every rental, for free" in unpriced.warnings[0]


@pytest.mark.parametrize(
    ("flags", "capex"),
    [
        ({}, 1110),
        ({"capex_storage_preexisting": False}, 110),
        ({"capex_preexisting_glider": False}, 1010),
        ({"capex_charger_preexisting": False}, 1100),
        ({"capex_existing": False, "capex_preexisting_storage": True}, 1000),
    ],
)
def test_battery_glider_and_charger_each_count_as_bought_or_not(tmp_path, flags, capex):
    keys = {"capex_spec": 0.1, "capex_fix_glider": 100, "capex_fix_charger": 10, "ls": 9} | flags
    assert two(tmp_path, keys, {}).summary["cars", "capex_init"] == approx(capex)
    assert sites.solve(tmp_path, grid=RISING, van=sites.vehicles([], **keys)).summary["van", "capex_init"] == approx(
        capex
    )


def test_revenue_by_energy_is_on_what_a_unit_gives_while_it_is_away(tmp_path):
    packs = sites.packs([Trip(5, 7, 3000)], crev_spec_energy="0.2 EUR/kWh", eff_storage_roundtrip=0.81)
    assert sites.solve(tmp_path, grid=RISING, packs=packs).summary["packs", "crev_sim"] == approx(0.6)
