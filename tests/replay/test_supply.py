"""How a replay serves loads and runs stores and machines, and what that costs."""

import pytest
from pytest import approx
from replays import CALM, disruptions, incidents
from sites import Trip, battery, converter, core, demand, grid, pv, rolling, source, store, vehicles

SUN = [0] * 10 + [1] * 4 + [0] * 10


def opex(result):
    return result.summary["scenario", "replay_opex_sim"]


def test_a_site_without_choices_costs_what_was_planned(solve, calm):
    frame = calm | {"prj_duration": 10, "wacc": 0.05, "tax_rate": 0.3, "opex_escalation": 0.02, "replays": 3}
    line = grid(opex_spec_g2s=[1e-4, 3e-4], peakshaving="month", opex_spec_peak=0.01, capex_spec=0.001, ls=10)
    summary = solve(frame, grid=line, dem=demand([1000, 2000, 500])).summary
    for key in ("replay_totex_dis", "replay_totex_dis_p10", "replay_totex_dis_p90"):
        assert summary["scenario", key] == approx(summary["scenario", "totex_dis"])
    assert summary["grid", "replay_bill_yrl"] == approx(summary["grid", "bill_yrl"])
    assert (summary["grid", "replay_pwr_g2s_max_observed"], summary["scenario", "replay_service"]) == (2000, None)


def test_the_plan_stays_as_it_is(solve, tmp_path):
    blocks = {"grid": grid(opex_spec_g2s=[1e-4, 3e-4]), "cars": vehicles([Trip(4, 6, 3000)]), "dem": demand(500)}
    plain = solve(**blocks)
    replayed = solve({"replays": 2} | disruptions(tmp_path, ("dem", "scale", "06 00:00", "07 00:00", 9)), **blocks)
    assert replayed.timeseries.equals(plain.timeseries)
    assert replayed.cashflows.equals(plain.cashflows)
    assert list(replayed.replay) == list(plain.timeseries)


def test_charging_yields_first_and_then_load_is_shed(solve, calm, tmp_path):
    cuts = (("grid", "power_limit", "06 00:00", "06 01:00", 1500), ("grid", "power_limit", "06 01:00", "06 02:30", 0))
    result = solve(
        calm | disruptions(tmp_path, *cuts), grid=grid(), dem=demand(1000), cars=vehicles([], mode_scheduling="fcfs")
    )
    assert result.replay["cars_flow_in"].iloc[:3].tolist() == approx([500, 0, 1000])
    assert result.replay["dem_flow_shed"].iloc[:4].tolist() == approx([0, 1000, 500, 0])
    assert result.summary["scenario", "replay_e_yrl_shed"] == approx(1500 * 365)
    assert incidents(result, "block", "what") == [["dem", "shed"]]


def test_the_load_that_is_worth_least_is_shed_first_and_billed(solve, tmp_path):
    frame = CALM | disruptions(tmp_path, ("grid", "power_limit", "06 00:00", "06 01:00", 1200))
    result = solve(frame, grid=grid(), shop=demand(1000, voll=0.009), yard=demand(1000, voll=0.002))
    assert opex(result) == approx(800 * 0.002)


def test_a_battery_and_a_van_carry_a_power_cut(solve, calm, tmp_path):
    frame = calm | disruptions(tmp_path, ("grid", "power_limit", "06 00:00", "06 05:00", 0))
    van = vehicles([], soc_init=1, lvl_cap="v2s", pwr_dis=600, soc_reserve=0.1)
    result = solve(
        frame, grid=grid(opex_spec_g2s=1e-4), dem=demand(1000), ess=battery(3000, soc_init=1, crate_dis=0.15), van=van
    )
    assert result.summary["scenario", "replay_e_yrl_shed"] == 0


def test_pv_is_scaled(solve, tmp_path):
    frame = CALM | disruptions(tmp_path, ("roof", "scale", "06 10:30", "06 12:00", "25 %"))
    result = solve(frame, grid=grid(opex_spec_g2s=1e-4), dem=demand(1000), roof=pv(1000, SUN))
    assert result.replay["roof_flow_pot"].iloc[10:13].tolist() == approx([625, 250, 1000])
    assert opex(result) == approx((20_000 + 375 + 750) * 1e-4)


def test_a_battery_takes_a_surplus_and_spends_it(solve, calm):
    blocks = {
        "grid": grid(opex_spec_g2s=1e-4),
        "dem": demand(1000),
        "roof": pv(2000, SUN),
        "ess": battery(9000, eff_roundtrip=0.81),
    }
    assert opex(solve(calm, **blocks)) == approx((20_000 - 4000 * 0.81) * 1e-4)


def test_energy_that_is_missing_at_the_end_is_billed_at_the_mean_price(solve, calm):
    """The van leaves full and is still away at the end, so nothing can be bought."""
    van = vehicles([Trip(0, 24, 6000)], soc_init=1, eff_chg_ac=0.8)
    assert opex(solve(calm, grid=grid(opex_spec_g2s=[1e-4, 3e-4]), van=van)) == approx(6000 / 0.8 * 2e-4)


def test_a_battery_learns_to_shave_a_daily_peak(solve, calm):
    load = [1000] * 18 + [5000] * 2 + [1000] * 4
    line = grid(opex_spec_g2s=1e-4, peakshaving="day", opex_spec_peak=0.01)
    result = solve(calm | {"sim_duration": "216h"}, grid=line, dem=demand(load), ess=battery(4000, soc_init=1))
    assert result.replay["grid_flow_out"].iloc[-24:].max() <= 3000 + 500  # 4 kWh take 2 kW off two hours


def test_forecast_charges_in_the_cheap_hours_and_leaves_with_a_margin(solve):
    line = grid(opex_spec_g2s=[3e-4] * 2 + [1e-4] * 4 + [3e-4] * 18)
    result = solve(CALM, grid=line, cars=vehicles([Trip(8, 24, 4000)]))
    assert result.replay["cars_flow_in"].iloc[:8].tolist() == approx([0, 0, 2000, 2000, 600, 0, 0, 0], abs=1e-3)


def test_a_price_is_not_known_before_it_is_published(solve):
    """Tomorrow's night is nearly free, but that is not out before 13:00, by when today's cheap hours are over."""
    prices = [1e-4] * 12 + [2e-4] * 12 + [1e-6] * 6 + [2e-4] * 18
    frame, van = CALM | {"sim_duration": "48h"}, vehicles([Trip(30, 48, 8000)])
    result = solve(frame, grid=grid(opex_spec_g2s=prices), van=van)
    assert result.timeseries["van_flow_in"].iloc[:24].sum() == approx(0, abs=1e-3)
    assert result.replay["van_flow_in"].iloc[:12].sum() >= 8000


def test_the_cheapest_market_and_machine_serve_first(solve, calm):
    markets = {"fixed": {"opex_spec_g2s": 2e-4}, "spot": {"opex_spec_g2s": [1e-4, 5e-4], "pwr_g2s": 600}}
    result = solve(calm, grid=grid(markets=markets), gen=source(300, opex_spec=1.5e-4), dem=demand(1000))
    assert opex(result) == approx(12 * (0.06 + 0.045 + 0.02) + 12 * (0.045 + 0.14))


def test_a_generator_keeps_its_part_load_and_its_uptime(solve, calm):
    plant = source(2000, opex_spec=3e-4, part_load_min=0.5, uptime_min=3)
    result = solve(calm | {"sim_duration": "6h", "dump": "ac"}, gen=plant, dem=demand([400, 0, 0, 0, 0, 1500]))
    assert result.replay["gen_flow_out"].tolist() == approx([1000, 1000, 1000, 0, 0, 1500])


def test_heat_comes_from_the_heat_pump_before_the_boiler(solve, calm):
    blocks = {
        "grid": grid(opex_spec_g2s=3e-4),
        "gas": grid(system="gas", opex_spec_g2s=1.8e-4),
        "hp": converter(1500, {"ac": 1}, {"heat": 3}),
        "boiler": converter(9000, {"gas": 1}, {"heat": 0.9}),
        "hall": demand(2000, system="heat"),
        "tank": store(0, "heat"),
    }
    assert opex(solve(calm, **blocks)) == approx(24 * (1500 * 1e-4 + 500 * 2e-4))


def test_a_chp_plant_runs_only_as_far_as_its_heat_is_taken(solve, calm):
    blocks = {
        "grid": grid(opex_spec_g2s=9e-4),
        "gas": grid(system="gas", opex_spec_g2s=1e-4),
        "chp": converter(5000, {"gas": 1}, {"ac": 0.4, "heat": 0.5}),
        "hall": demand(1000, system="heat"),
        "dem": demand(2000),
    }
    result = solve(calm, **blocks)
    assert opex(result) == approx(24 * (2000 * 1e-4 + 1200 * 9e-4))
    assert incidents(result) == []


def test_power_passes_the_core_and_two_lines_side_by_side(solve, calm):
    line = {"class": "Line", "from": "a", "to": "b", "size_existing": 700, "eff": 0.9}
    blocks = {"grid": grid(opex_spec_g2s=1e-4, hub="a"), "one": line, "two": line, "far": demand(1080, hub="b")}
    result = solve(calm, **blocks, core=core(eff_acdc=0.8, hub="a"), near=demand(400, system="dc", hub="a"))
    assert opex(result) == approx(24 * (1200 + 500) * 1e-4)


def test_only_pv_is_sold_under_res_only(solve, calm):
    line = grid(size_s2g_existing=9000, opex_spec_g2s=1e-4, opex_spec_s2g=-5e-4, res_only=True)
    result = solve(calm, grid=line, roof=pv(1000, SUN), ess=battery(5000, soc_init=1))
    assert (result.replay["grid_flow_in"] <= result.replay["roof_flow_out"] + 1e-6).all()
    assert result.replay["grid_flow_in"].sum() == approx(4000)


def test_each_stage_is_replayed(solve, calm):
    frame = calm | {"stages": "[2030, 2032]", "prj_duration": 10}
    result = solve(frame, grid=grid(opex_spec_g2s=1e-4), dem=demand("[2030 1000; 2032 3000]"))
    assert [own.replay["grid_flow_out"].max() for own in result.stages.values()] == [1000, 3000]
    assert result.summary["scenario", "replay_totex_dis"] == approx(876 * (2 + 3 * 8))
    assert opex(result) == approx(2.4 * (0.2 + 3 * 0.8))


@pytest.mark.parametrize("frame", [rolling(4, 2), rolling(30, 6, truncate_ph=False)])
def test_a_rolling_plan_is_replayed(solve, calm, frame):
    cars = vehicles([Trip(4, 6, 3000)], soc_init=1, aging=True, chemistry="lfp")
    assert opex(solve(calm | frame, grid=grid(opex_spec_g2s=1e-4), cars=cars)) == approx(0.3)
