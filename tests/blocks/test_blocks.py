"""Each block of the electric site, worked out on paper. A price of 1e-4 per Wh is 0.10 per kWh."""

import math

import numpy as np
import pytest
from pytest import approx
from sites import battery, core, demand, grid, pv, source, wind

TWO_HOURS = {"sim_duration": "2h"}


def test_demand_pays_for_its_energy_and_earns_its_revenue(solve):
    summary = solve(TWO_HOURS, grid=grid(opex_spec_g2s=[1e-4, 3e-4]), dem=demand([1000, 2000], crev_spec=5e-4)).summary
    assert summary["grid", "opex_sim"] == approx(0.1 + 0.6)
    assert summary["dem", "crev_sim"] == approx(1.5)
    assert summary["dem", "e_yrl_in"] == approx(3000 * 4380)
    assert summary["scenario", "lcoe_total"] == approx(0.7 / 3000)


def test_constant_profile_spreads_the_yearly_consumption(solve):
    result = solve(TWO_HOURS, grid=grid(), dem=demand("const", consumption_yrl=8760 * 700))
    assert result.timeseries["dem_flow_in"].tolist() == approx([700, 700])


def test_core_is_sized_and_paid_at_its_input(solve):
    sized = core(0, invest_acdc=True, eff_acdc=0.8, opex_spec=1e-5, capex_spec=0.1)
    summary = solve(TWO_HOURS, core=sized, grid=grid(), dem=demand(1000, system="dc")).summary
    assert summary["core", "size_acdc"] == approx(1250)
    assert summary["core", "size_dcac"] == 0
    assert summary["core", "opex_sim"] == approx(2 * 1250 * 1e-5)
    assert summary["scenario", "e_eta"] == approx(0.8)


def test_equal_ties_the_added_sizes_and_copies_other_keys(solve):
    sized = core(
        size_acdc_existing=400, size_dcac_existing=0, invest_acdc=True, invest_dcac="equal", capex_spec=0.1
    ) | {"eff_acdc": "equal", "eff_dcac": 0.5}
    summary = solve(TWO_HOURS, core=sized, grid=grid(), dem=demand(1000, system="dc")).summary
    # 2,000 W are needed, so 1,600 W are added to each direction.
    assert (summary["core", "size_acdc"], summary["core", "size_dcac"]) == approx((2000, 1600))
    assert summary["core", "capex_init"] == approx(360)


@pytest.mark.parametrize("plant", [pv, wind])
def test_renewables_curtail_before_their_losses(solve, plant):
    result = solve(
        TWO_HOURS, re=plant(2000, [1, 0.25], eff=0.8, opex_spec=1e-5), dem=demand(800), grid=grid(opex_spec_g2s=1e-4)
    )
    # First 800 / 0.8 = 1,000 of 2,000 W are used; then all 500 W, which give 400 W.
    assert result.timeseries["re_flow_out"].tolist() == approx([800, 400])
    assert result.timeseries["re_flow_curt"].tolist() == approx([1000, 0])
    assert result.summary["re", "opex_sim"] == approx(0.012)
    assert result.summary["scenario", "renewable_share"] == approx(1200 / 1600)
    assert result.summary["scenario", "renewable_curtailment"] == approx(1000 / 2500)


@pytest.mark.parametrize(("capex", "size"), [(0.4, 2000), (0.6, 1000), (0.7, 0)])
def test_pv_is_built_as_far_as_it_pays(solve, capex, size):
    # A W saves 1.5 Wh x 4,380 x 1e-4 = 0.657 a year up to 1,000 W; then 0.5 Wh, twice as dear: 0.438.
    plant = pv(0, [1, 0.5], invest=True, capex_spec=capex)
    prices = [5e-5, 2e-4]
    summary = solve(TWO_HOURS, pv=plant, dem=demand(1000), grid=grid(opex_spec_g2s=prices)).summary
    assert summary["pv", "size"] == approx(size)


def test_size_max_and_the_budget_count_what_exists(solve):
    site = {"dem": demand(1000), "grid": grid(opex_spec_g2s=3e-4)}
    capped = solve(TWO_HOURS, pv=pv(200, [1], invest=True, capex_spec=1, size_max=700), **site).summary
    assert (capped["pv", "size"], capped["pv", "size_additional"]) == approx((700, 500))
    for counted, size in ((True, 600), (False, 800)):
        plant = pv(200, [1], invest=True, capex_spec=1, capex_existing=counted)
        summary = solve(TWO_HOURS | {"invest_max": 600}, pv=plant, **site).summary
        assert (summary["pv", "size"], summary["scenario", "capex_init"]) == approx((size, 600))


def test_controllable_source_gives_its_size_less_losses(solve):
    summary = solve(
        TWO_HOURS, gen=source(1000, eff=0.9, opex_spec=1e-4), dem=demand(1000), grid=grid(opex_spec_g2s=3e-4)
    ).summary
    assert summary["gen", "e_sim_out"] == approx(1800)
    assert summary["scenario", "opex_sim"] == approx(0.18 + 0.06)


def test_grid_is_metered_on_its_public_side(solve):
    connection = grid(size_s2g_existing=600, eff=0.8, opex_spec_g2s=3e-4, opex_spec_s2g=-1e-4)
    result = solve(TWO_HOURS, grid=connection, pv=pv(2000, [0, 1]), dem=demand(800))
    assert result.timeseries["grid_flow_out"].tolist() == approx([1000, 0])
    assert result.timeseries["grid_flow_in"].tolist() == approx([0, 600])
    assert result.timeseries["pv_flow_out"].tolist() == approx([0, 800 + 750])
    assert result.summary["grid", "opex_sim"] == approx(0.3 - 0.06)


def test_equal_sells_at_the_price_without_the_surcharge(solve):
    connection = grid(size_s2g_existing=1e6, opex_spec_g2s=[1e-4, 2e-4], surcharge_g2s=5e-5, opex_spec_s2g="equal")
    result = solve(TWO_HOURS, grid=connection, pv=pv(2000, [0, 1]), dem=demand(1000))
    assert result.summary["grid", "opex_sim"] == approx(0.15 - 0.2)
    assert result.prices["grid_market", "sell"].tolist() == approx([1e-4, 2e-4])


def test_markets_share_the_connection(solve):
    markets = {"spot": {"opex_spec_g2s": [1e-4, 4e-4], "pwr_g2s": 600}, "fixed": {"opex_spec_g2s": 3e-4}}
    result = solve(TWO_HOURS, grid=grid(1000, markets=markets), dem=demand(1000))
    assert result.timeseries["grid_spot_flow_out"].tolist() == approx([600, 0])
    assert result.summary["grid_fixed", "opex_sim"] == approx(1400 * 3e-4)
    assert result.summary["grid", "opex_sim"] == approx(0.06 + 0.42)


def test_res_only_market_takes_renewable_power_alone(solve):
    connection = grid(size_s2g_existing=1e6, opex_spec_g2s=1e-4, opex_spec_s2g=-2e-4, res_only=True)
    result = solve(
        TWO_HOURS, core=core(eff_dcac=0.9), grid=connection, pv=pv(1000, [0, 1], system="dc"), dem=demand(500)
    )
    assert result.timeseries["grid_flow_in"].tolist() == approx([0, 900])
    assert any("grid buys and sells at once: 0.5 kWh in all, first at 2024-05-06 01:00" in w for w in result.warnings)


def test_res_only_battery_stores_no_grid_power(solve):
    site = {"grid": grid(opex_spec_g2s=[1e-4, 3e-4]), "pv": pv(300, [1, 0]), "dem": demand([0, 1000])}
    assert solve(TWO_HOURS, ess=battery(1000), **site).summary["ess", "e_sim_in"] == approx(1000)
    assert solve(TWO_HOURS, ess=battery(1000, res_only=True), **site).summary["ess", "e_sim_in"] == approx(300)


def test_empty_res_only_battery_gets_through_the_night(solve):
    empty = battery(10_000, res_only=True, soh_init=0.8, sdr=0.1)
    result = solve(TWO_HOURS, ess=empty, grid=grid(opex_spec_g2s=1e-4), pv=pv(300, [0]), dem=demand(500))
    # Only the self-discharge of the 1,000 Wh below its window is made up.
    assert result.summary["ess", "e_sim_in"] == approx(2 * 1000 * (1 - 0.9 ** (1 / 720)))


def test_battery_losses_on_ac(solve):
    ess = battery(10_000, eff_roundtrip=0.81, eff_acdc=0.8, eff_dcac=0.5, opex_spec=1e-5)
    result = solve(TWO_HOURS, ess=ess, grid=grid(opex_spec_g2s=[1e-4, 9e-4]), dem=demand([0, 810]))
    # 810 W / 0.5 = 1,620 W from the battery, / 0.9 = 1,800 Wh stored, / 0.9 = 2,000 W into it, / 0.8 = 2,500 W.
    series = result.timeseries
    assert series["ess_flow_in"].tolist() == approx([2500, 0])
    assert series["ess_flow_bat_in"].tolist() == approx([2000, 0])
    assert series["ess_flow_bat_out"].tolist() == approx([0, 1620])
    assert series["ess_soc"].tolist() == approx([0, 0.18])
    assert result.summary["ess", "opex_sim"] == approx(0.025)


@pytest.mark.parametrize(
    ("limit", "shifted"),
    [
        ({"crate_chg": 0.3}, 300),
        ({"crate_dis": 0.2}, 200),
        ({"soh_init": 0.8}, 800),
        ({"q_loss_cal_init": 0.1, "q_loss_cyc_init": 0.2}, 700),
        ({"soc_init": 0.6}, 400),  # it has to end as full as it began
        ({"soc_min": 0.25, "soc_max": 0.75}, 500),
    ],
)
def test_battery_limits(solve, limit, shifted):
    result = solve(TWO_HOURS, ess=battery(1000, **limit), grid=grid(opex_spec_g2s=[1e-4, 3e-4]), dem=demand([0, 1000]))
    assert result.timeseries["ess_flow_out"].tolist() == approx([0, shifted])


def test_self_discharge_is_per_thirty_days(solve):
    full = battery(1000, soc_init=1, sdr=0.19)
    result = solve({"timestep": "360h", "sim_duration": "720h"}, ess=full, grid=grid(opex_spec_g2s=1e-4))
    assert result.timeseries["ess_soc"].tolist() == approx([1, math.sqrt(0.81)])
    assert result.summary["ess", "e_sim_in"] == approx(190)


def test_battery_is_sized_by_its_c_rate(solve):
    ess = battery(0, invest=True, capex_spec=0.1, crate_dis=0.5)
    result = solve(TWO_HOURS, ess=ess, grid=grid(opex_spec_g2s=[1e-4, 3e-4]), dem=demand([0, 1000]))
    assert result.summary["ess", "size"] == approx(2000)  # 0.2 for each W shifted, which saves 0.876 a year


def test_negative_prices_that_burn_energy_earn_a_warning(solve):
    result = solve(TWO_HOURS, ess=battery(1000, eff_roundtrip=0.81), grid=grid(opex_spec_g2s=-1e-4))
    assert [w for w in result.warnings if w.startswith("ess charges and discharges at once")]


def test_sizes_of_zero_leave_the_result_finite(solve):
    nothing = {"pv": pv(0, [1]), "wind": wind(0, [1]), "gen": source(0), "ess": battery(0, aging=True, chemistry="lfp")}
    result = solve(TWO_HOURS, grid=grid(opex_spec_g2s=1e-4), off=grid(0), dem=demand(1000), none=demand(0), **nothing)
    assert result.summary["scenario", "opex_sim"] == approx(0.2)
    assert result.summary["scenario", "renewable_curtailment"] is None
    assert np.isfinite(result.timeseries.drop(columns="ess_soc")).all(axis=None)


def test_a_site_that_does_nothing_has_no_ratios(solve, solver):
    summary = solve(TWO_HOURS, solver=solver, dem=demand(0)).summary["scenario"]
    assert (summary["totex_dis"], summary["lcoe_total"], summary["e_eta"], summary["irr"]) == (0, None, None, None)


def test_a_grid_split_in_halves_gives_the_same_totals(solve):
    tariff = {"opex_spec_g2s": [1e-4, 3e-4, 2e-4], "opex_spec_s2g": -5e-5, "eff": 0.95, "capex_spec": 0.1, "ls": 8}
    tariff |= {"peakshaving": "month", "opex_spec_peak": 0.01}
    site = {"dem": demand([3000, 5000, 1000]), "pv": pv(6000, [0, 0, 1, 0.5]), "ess": battery(2000)}
    frame = {"prj_duration": 20, "wacc": 0.05}
    whole = solve(frame, grid=grid(4600, size_s2g_existing=2000, **tariff), **site).summary
    half = grid(2300, size_s2g_existing=1000, **tariff)
    halves = solve(frame, north=half, south=half, **site).summary
    for key in ("totex_dis", "opex_sim", "capex_dis", "e_sim_pro", "e_sim_del"):
        assert halves["scenario", key] == approx(whole["scenario", key])


def test_blocks_may_have_names_that_differ_only_in_odd_characters(solve, solver):
    blocks = {"Süd 1": demand(1000), "Süd/1": demand(2000), "a.b": battery(500), "a_b": battery(500)}
    summary = solve(TWO_HOURS, solver=solver, grid=grid(opex_spec_g2s=[1e-4, 3e-4]), **blocks).summary
    assert summary["scenario", "opex_sim"] == approx(0.4 + 0.6)
