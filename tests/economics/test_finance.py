"""Rising prices, grants, tax and what else changes a project's cash flows. The run is a day."""

import numpy as np
import pandas as pd
import pytest
import sites
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from sites import Trip, battery, demand, grid, pv, source, vehicles

from revoletion import InputError
from revoletion.economics.finance import Finance

THREE_YEARS = {"prj_duration": 3, "wacc": 0.1}
BOUGHT = {"grid": grid(opex_spec_g2s=1e-4), "dem": demand(1000)}  # a W that is not bought saves 0.876 a year


@pytest.mark.parametrize("rate", [0.1, -0.5, 0.03])
def test_an_amount_rises_with_the_year_in_which_it_falls(solve, rate):
    frame = THREE_YEARS | {"opex_escalation": rate, "mntex_escalation": 0.2, "crev_escalation": -0.1}
    result = solve(frame, gen=source(1000, mntex_spec=0.05, opex_spec=1e-4), dem=demand(1000, crev_spec=2e-4))
    rises = (1 + rate) ** np.arange(1, 4)
    assert result.cashflows["opex"].tolist() == approx([0, *(-876 * rises)])
    assert result.cashflows["mntex"].tolist() == approx([-50, -60, -72, 0])
    assert result.cashflows["crev"].tolist() == approx([0, 1752 * 0.9, 1752 * 0.81, 1752 * 0.729])
    summary = result.summary["scenario"]
    assert (summary["opex_yrl"], summary["opex_dis"]) == approx((876, 876 * rises @ [1 / 1.1, 1 / 1.21, 1 / 1.331]))


def test_a_blocks_own_rate_changes_the_dispatch(solve):
    plant = source(1000, opex_spec=1.1e-4, opex_escalation=0)
    summary = solve(THREE_YEARS | {"opex_escalation": 0.1}, gen=plant, **BOUGHT).summary
    assert (summary["grid", "e_sim_out"], summary["scenario", "opex_prj"]) == approx((0, 3 * 963.6))


@pytest.mark.parametrize(
    ("keys", "size", "grant"),
    [
        ({"grant_share": 0.1}, 0, 0),
        ({"grant_share": 0.2}, 1000, 200),
        ({"grant_share": 0.2, "grant_max": 50}, 250, 50),
        ({"grant_max": 300}, 300, 300),
        ({"grant_share": 0.2, "grant_max": 50, "size_existing": 100}, 250, 50),
    ],
)
def test_a_grant_pays_for_sizes_up_to_its_cap(solve, solver, keys, size, grant):
    result = solve(solver=solver, gen=source(0, invest=True, capex_spec=1, ls=1) | keys, **BOUGHT)
    summary = result.summary
    assert (summary["gen", "size"], summary["gen", "capex_init"]) == approx((size, size - grant))
    assert result.cashflows["net"][0] == approx(grant - size)
    assert summary["scenario", "objective_opt"] == approx(size - grant + 0.876 * (1000 - size))


def test_a_grant_is_for_the_first_purchase_of_the_whole_block(solve):
    fleet = vehicles([], [], capex_glider=1000, capex_spec=0.1, ls=2, grant_share=0.5, grant_max=1500)
    flows = solve({"prj_duration": 3}, bev=fleet, grid=grid()).cashflows
    assert (flows["capex"].tolist(), flows["grant"].tolist()) == (approx([-4000, 0, -4000, 0]), approx([1500, 0, 0, 0]))


def test_the_budget_is_for_what_the_grant_leaves(solve):
    plant = source(0, invest=True, capex_spec=0.5, ls=1, grant_share=0.5)
    assert solve({"invest_max": 100}, gen=plant, **BOUGHT).summary["gen", "size"] == approx(400)


@pytest.mark.parametrize(
    ("keys", "written_off"),
    [
        ({}, [125] * 8),
        ({"ls": 5}, [200] * 8),  # and its replacement
        ({"depreciation": 2.5}, [400, 400, 200, 0, 0, 0, 0, 0]),
        ({"depreciation": "macrs5"}, [200, 320, 192, 115.2, 115.2, 57.6, 0, 0]),
        ({"depreciation": "MACRS7"}, [142.9, 244.9, 174.9, 124.9, 89.3, 89.2, 89.3, 44.6]),
        ({"depreciation": 4, "grant_share": 0.2}, [200] * 4 + [0] * 4),
        ({"capex_existing": False}, [0] * 8),
    ],
)
def test_depreciation_lowers_the_tax(solve, keys, written_off):
    result = solve({"prj_duration": 8, "tax_rate": 0.25}, gen=source(1000, capex_spec=1) | keys)
    assert (4 * result.cashflows["tax"]).tolist() == approx([0, *written_off])


def test_costs_are_deducted_and_revenue_is_taxed(solve):
    plant = source(1000, capex_spec=1, mntex_spec=0.05, opex_spec=1e-4)
    result = solve({"prj_duration": 2, "wacc": 0.1, "tax_rate": 0.4}, gen=plant, dem=demand(1000, crev_spec=2e-4))
    flows, summary = result.cashflows, result.summary["scenario"]
    assert flows["tax"].tolist() == approx([20, -0.4 * (876 - 550), -0.4 * (876 - 500)])
    assert flows["net"].tolist() == approx(flows[["capex", "mntex", "opex", "crev", "tax"]].sum(axis=1).tolist())
    annuity = 1 / 1.1 + 1 / 1.21
    assert summary["totex_dis"] == approx(1000 + 30 * (1 + 1 / 1.1) + (0.6 * 876 - 200) * annuity)
    assert summary["npv"] == approx(0.6 * 1752 * annuity - summary["totex_dis"])


def test_a_salvage_is_taxed_where_it_exceeds_the_book_value(solve):
    frame = {"prj_duration": 2, "tax_rate": 0.5, "salvage": True}
    assert solve(frame, gen=source(1000, capex_spec=1, ls=4)).cashflows["tax"].tolist() == approx([0, 125, 125])
    quick = source(1000, capex_spec=1, ls=4, depreciation=1)
    assert solve(frame, gen=quick).cashflows["tax"].tolist() == approx([0, 500, -250])


@pytest.mark.parametrize(
    ("frame", "keys", "ages", "weights"),
    [
        ({}, {}, [0, 1, 2], [1 / 1.1, 1 / 1.21, 1 / 1.331]),
        ({"opex_escalation": 0.1}, {}, [0, 1, 2], [1, 1, 1]),
        ({"wacc": 0}, {"ls": 5, "age_installed": 3}, [3, 4, 0], [1, 1, 1]),
    ],
)
def test_degradation_scales_the_yield_by_its_mean(solve, frame, keys, ages, weights):
    summary = solve(THREE_YEARS | frame, pv=pv(1000, [1], degradation=0.1, **keys), **BOUGHT).summary
    assert summary["pv", "e_sim_out"] == approx(24_000 * np.average(0.9 ** np.array(ages), weights=weights))


def test_annuities_rank_as_present_costs_do(solve):
    frame, site = {"prj_duration": 20, "wacc": 0.08}, {"grid": grid(opex_spec_g2s=8e-5), "dem": demand(10_000)}
    summary = solve(frame, pv=pv(10_000, [1] + [0] * 5, capex_spec=1.2, ls=20), **site).summary["scenario"]
    assert (summary["capex_ann"], summary["totex_ann"]) == approx((1222.2, 7062.2), abs=0.05)


def test_what_is_overdue_is_bought_once(solve):
    summary = solve({"prj_duration": 20}, gen=source(10_000, capex_spec=1, ls=20, age_installed=22)).summary
    assert (summary["gen", "capex_init"], summary["gen", "capex_prj"]) == approx((10_000, 10_000))


@pytest.mark.parametrize("limit", [{"size_g2s_max": 5e5}, {}])
@pytest.mark.parametrize(("battery_price", "capex"), [(0.4, 8000), (3, 52_000)])
def test_enlarging_costs_the_fixed_price(solve, limit, battery_price, capex):
    connection = grid(80_000, capex_existing_g2s=False, invest_g2s=True, capex_spec=0.1, capex_fix=50_000, **limit)
    site = {"dem": demand([20_000, 100_000]), "ess": battery(0, invest=True, capex_spec=battery_price)}
    summary = solve({"sim_duration": "2h"}, grid=connection, **site).summary["scenario"]
    assert (summary["capex_init"], summary["objective_opt"]) == approx((capex, capex))


def test_shares_of_the_investment_and_amounts_that_come_back(solve):
    plant = source(1000, capex_spec=1, capex_fix=200, ls=2, mntex_share=0.1, capex_share_repl=0.5)
    flows = solve({"prj_duration": 3}, gen=plant).cashflows
    assert (flows["capex"].tolist(), flows["mntex"][0]) == (approx([-1200, 0, -600, 0]), approx(-120))
    flows = solve(
        {"prj_duration": 3}, gen=plant | {"capex_fix_repl": 30, "salvage_spec": 0.1, "salvage_fix": 5}
    ).cashflows
    assert flows["capex"].tolist() == approx([-1200, 0, -530, 105])


@pytest.mark.parametrize(("paid", "capex"), [(True, 500), (False, 0)])
def test_metering_is_bought_once(solve, paid, capex):
    load = demand(0, capex_fix_metering=500, mntex_fix_metering=20, capex_metering_preexisting=paid)
    summary = solve({"prj_duration": 30, "salvage": True}, dem=load, grid=grid()).summary
    assert (summary["dem", "capex_prj"], summary["dem", "mntex_prj"]) == approx((capex, 600))


def test_emissions_embodied_per_wh_are_neither_priced_nor_capped(solve):
    frame = {"prj_duration": 2, "co2_price": 1, "co2_max": 0}
    summary = solve(frame, gen=source(1000, co2_embodied_energy=5e-5), dem=demand(1000)).summary["scenario"]
    assert (summary["co2_embodied"], summary["co2_prj"], summary["totex_dis"]) == approx((876, 876, 0))


@pytest.mark.parametrize(
    ("keys", "warns"), [({"invest_g2s": True}, True), ({"size": 5e4}, True), ({"opex_spec_peak": 1}, True), ({}, False)]
)
def test_a_peak_that_the_steps_hide_gets_a_caveat_where_it_matters(tmp_path, keys, warns):
    times = pd.date_range("2024-05-06", periods=96, freq="15min")
    pd.DataFrame({"time": times, "power (kW)": [20, 20, 20, 100] * 24}).to_csv(tmp_path / "meter.csv", index=False)
    scenario = sites.load(tmp_path, dem=demand(tmp_path / "meter.csv"), grid=grid(peakshaving="year", **keys))
    assert any("the file peaks at 100 kW" in warning for warning in scenario.warnings) == warns


def test_a_net_meters_export_is_fed_in(solve):
    load = demand([10_000] * 23 + [-5000], crev_spec=1e-3)
    result = solve(dem=load, grid=grid(size_s2g_existing=1e5))
    summary = result.summary
    assert (summary["grid", "e_sim_out"], summary["grid", "e_sim_in"], summary["dem", "crev_sim"]) == approx(
        (230e3, 5e3, 230)
    )
    assert any("5 kWh count as a net meter's export" in warning for warning in result.warnings)
    assert "size_s2g_existing for what dem exports" in solve(dem=load, grid=grid(), check=False).exception
    with pytest.raises(InputError, match="never above"):
        solve(dem=demand([-1000, 0]), grid=grid())


def test_the_weights_of_consecutive_spans_of_years_add_up():
    def worth(years):
        terms = Finance(10, 0.05, 1, tax_rate=0.3, opex_escalation=0.05, mntex_escalation=0.05, operating=years)
        return terms.worth("opex"), terms.worth("mntex")

    assert (worth(range(4)), worth(range(4, 10)), worth(None)) == (
        approx((2.8, 2.8)),
        approx((4.2, 4.2)),
        approx((7, 7)),
    )


TERMS = st.fixed_dictionaries(
    {
        "opex_escalation": st.sampled_from([None, -0.02, 0.06]),
        "mntex_escalation": st.sampled_from([None, 0.04]),
        "grant_share": st.sampled_from([None, 0.4]),
        "grant_max": st.sampled_from([None, 200]),
        "depreciation": st.sampled_from([None, 3.5, "macrs7"]),
        "ls": st.sampled_from([None, 4.5, 30]),
        "salvage_spec": st.sampled_from([None, 0.05]),
        "capex_fix": st.sampled_from([0, 0, 100]),
        "capex_spec": st.just(0.3),
        "mntex_spec": st.just(0.01),
    }
)


@settings(derandomize=True, deadline=None, max_examples=15, phases=[Phase.generate])
@given(st.integers(1, 20), st.booleans(), TERMS, TERMS, TERMS)
def test_the_objective_is_the_cost_after_tax(tmp_path_factory, years, salvage, connection, array, van):
    frame = {"sim_duration": "4h", "prj_duration": years, "wacc": 0.06, "tax_rate": 0.3, "salvage": salvage}
    prices = {"opex_spec_g2s": [1e-4, 4e-4], "peakshaving": "month", "opex_spec_peak": 0.01}
    sized = {"invest": True, "size_max": 9000}
    result = sites.solve(
        tmp_path_factory.getbasetemp(),
        frame | {"opex_escalation": 0.02, "mntex_escalation": 0.01, "crev_escalation": 0.03},
        grid=grid(500, invest_g2s=True, size_g2s_max=9000, capex_existing_g2s=False, **prices, **connection),
        dem=demand([900, 1500], crev_spec=5e-4, capex_fix_metering=90, grant_share=0.5),
        pv=pv(300, [0, 1, 0.4, 0], degradation=0.01, **sized, **array),
        bev=vehicles([Trip(2, 3, 1000, 8)], [], size_existing=0, capex_glider=900, opex_spec_dist=0.05, **sized, **van),
    )
    summary = result.summary["scenario"]
    assert summary["objective_opt"] * sum(1.06**-year for year in range(1, years + 1)) == approx(summary["totex_dis"])
    assert result.cashflows["discounted"].sum() == approx(summary["npv"])


@pytest.mark.parametrize(
    ("stages", "keys", "warns"),
    [
        (None, {"grant_share": 0.6}, False),
        ("2027, 2036", {"grant_share": 0.3}, False),
        (None, {"grant_share": 0.5, "salvage_spec": 0.8}, False),
        (None, {"grant_share": 0.6, "salvage_spec": 0.8}, True),
    ],
)
def test_a_grant_and_a_salvage_above_the_price_are_a_caveat(solve, stages, keys, warns):
    """The unused share is one of the price less the grant. Only a stated 0.8 / 1.05^10 = 0.49 can be more than that."""
    terms = {"prj_duration": 10, "wacc": 0.05, "salvage": True, "stages": stages}
    roof = pv(0, [1], invest=True, capex_spec=1, ls=40, size_max=1e5, **keys)
    result = solve(terms, grid=grid(opex_spec_g2s=2e-4), dem=demand(1000), roof=roof)
    assert result.summary["roof", "size"] == pytest.approx(1e5 if warns else 1000)
    assert any("pays even if it is never used" in text for text in result.caveats) is warns
