"""Money over the project. The run is a day, so a year has 365 of them."""

import pytest
import sites
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from sites import Trip, battery, converter, demand, diesels, grid, pv, source, store, vehicles

THREE_YEARS = {"prj_duration": 3, "wacc": 0.1}


def test_each_kind_of_cost_falls_in_its_year(solve):
    plant = source(1000, capex_spec=1, ls=2, ccr=0.9, mntex_spec=0.05, opex_spec=1e-4)
    result = solve(THREE_YEARS, gen=plant, dem=demand(1000, crev_spec=2e-4))
    flows, summary = result.cashflows, result.summary["scenario"]
    assert flows["capex"].tolist() == approx([-1000, 0, -810, 0])
    assert flows["mntex"].tolist() == approx([-50, -50, -50, 0])
    assert flows["opex"].tolist() == approx([0, -876, -876, -876])
    assert flows["net"].tolist() == approx([-1050, 826, 16, 876])
    at_end, at_start = 1 / 1.1 + 1 / 1.21 + 1 / 1.331, 1 + 1 / 1.1 + 1 / 1.21
    totex = 1000 + 810 / 1.21 + 50 * at_start + 876 * at_end
    expected = {
        "capex_prj": 1810,
        "capex_ann": (1000 + 810 / 1.21) / at_end,
        "mntex_sim": 50 / 365,
        "opex_ann": 876,
        "totex_prj": 1810 + 150 + 2628,
        "totex_dis": totex,
        "npv": 1752 * at_end - totex,
        "lcoe_total": totex / (8.76e6 * at_end),
        "objective_opt": totex / at_end,
        "mirr": ((826 * 1.21 + 16 * 1.1 + 876) / 1050) ** (1 / 3) - 1,
        "payback_years": 2 + 208 / 876,
    }
    assert {key: summary[key] for key in expected} == approx(expected)
    assert flows["cumulative_discounted"].iloc[-1] == approx(summary["npv"])
    q = 1 + summary["irr"]
    assert 826 / q + 16 / q**2 + 876 / q**3 == approx(1050)


def test_no_interest(solve):
    plant = source(1000, capex_spec=1, ls=2.5, mntex_spec=0.05, opex_spec=1e-4)
    summary = solve({"prj_duration": 5, "wacc": 0}, gen=plant, dem=demand(1000)).summary["scenario"]
    total = 2 * 1000 + 5 * 50 + 5 * 876  # not bought again in year 5
    assert [summary[f"totex_{period}"] for period in ("prj", "dis", "ann")] == approx([total, total, total / 5])
    assert (summary["irr"], summary["payback_years"]) == (None, None)


def test_a_fractional_lifespan_is_discounted_to_the_day(solve):
    summary = solve(THREE_YEARS, gen=source(1000, capex_spec=1, ls=1.5, ccr=0.81)).summary
    assert summary["gen", "capex_dis"] == approx(1000 + 729 / 1.1**1.5)


def test_existing_size_that_is_paid_for_is_still_replaced(solve):
    result = solve(THREE_YEARS, gen=source(1000, capex_spec=1, ls=2, capex_existing=False))
    assert result.cashflows["capex"].tolist() == approx([0, 0, -1000, 0])


@pytest.mark.parametrize(("capex", "size"), [(2.3, 1000), (2.5, 0)])
def test_without_compensation_full_prices_stand_against_the_simulated_opex(solve, capex, size):
    # A W saves 24 x 0.11 = 2.64 in the run, and costs its price and 0.1 x (1 + 1/1.1) = 0.19 of maintenance.
    plant = source(0, invest=True, capex_spec=capex, mntex_spec=0.1, ls=2)
    frame = THREE_YEARS | {"compensate_sim_prj": False}
    summary = solve(frame, gen=plant, grid=grid(opex_spec_g2s=0.11), dem=demand(1000)).summary
    assert summary["gen", "size"] == approx(size)
    assert summary["scenario", "objective_opt"] == approx(min(2640, 1000 * (capex + 0.1 + 0.1 / 1.1)))


def test_tie_breaks_enter_no_reported_cost(solve):
    site = {"ess": battery(1000), "grid": grid(opex_spec_g2s=[1e-4, 3e-4]), "dem": demand([0, 1000]), "pv": pv(0, [1])}
    summary = solve({"cost_eps": 1e-5}, **site).summary["scenario"]
    assert (summary["opex_sim"], summary["objective_opt"]) == approx((1.2, 1.2 * 365))


@pytest.mark.parametrize(
    ("keys", "capex"),
    [
        ({"age_installed": 3}, [0, -1000, 0, 0, 0, -1000, 0]),
        ({"age_installed": 9}, [-1000, 0, 0, 0, -1000, 0, 0]),  # overdue
        ({"capex_spec_repl": 0.5, "ccr": 0.9}, [0, 0, 0, 0, -500 * 0.9**4, 0, 0]),
        ({"capex_fix": 200, "capex_existing": True}, [-1200, 0, 0, 0, -1200, 0, 0]),
    ],
)
def test_replacements(solve, keys, capex):
    plant = source(1000, capex_spec=1, ls=4, capex_existing=False) | keys
    assert solve({"prj_duration": 6}, gen=plant).cashflows["capex"].tolist() == approx(capex)


def test_age_concerns_only_the_existing_part(solve):
    plant = source(400, invest=True, capex_spec=1, ls=4, age_installed=3, capex_existing=False)
    result = solve({"prj_duration": 6}, gen=plant, dem=demand(1000))
    assert result.cashflows["capex"].tolist() == approx([-600, -400, 0, 0, -600, -400, 0])


def test_salvage_returns_the_unused_share(solve):
    result = solve(THREE_YEARS | {"salvage": True}, gen=source(1000, capex_spec=1, ls=2, ccr=0.9))
    assert result.cashflows["capex"].tolist() == approx([-1000, 0, -810, 405])
    assert result.summary["gen", "capex_dis"] == approx(1000 + 810 / 1.21 - 405 / 1.331)


@pytest.mark.parametrize(("salvage", "size"), [(False, 0), (True, 1000)])
def test_salvage_steers_the_sizing(solve, salvage, size):
    # A W saves 0.876 in the one year, and costs 2, of which three quarters come back.
    plant = source(0, invest=True, capex_spec=2, ls=4)
    summary = solve({"salvage": salvage}, gen=plant, grid=grid(opex_spec_g2s=1e-4), dem=demand(1000)).summary
    assert summary["gen", "size"] == approx(size)


@pytest.mark.parametrize(
    ("keys", "size", "totex"),
    [
        ({"capex_fix": 300}, 1000, 800),
        ({"capex_fix": 400}, 0, 876),
        ({"mntex_fix": 300}, 1000, 800),
        ({"mntex_fix": 400}, 0, 876),
        ({"size_min": 1700}, 1700, 850),
        ({"size_min": 1800}, 0, 876),
        ({"size_min": 1700, "size_existing": 600}, 600, 300 + 0.4 * 876),
        ({"capex_fix": 5000, "size_existing": 600}, 1000, 5500),  # bought in year 0 anyway
    ],
)
def test_whether_to_build_at_all(solve, keys, size, totex):
    # 1,000 W cost 500, and save 876.
    plant = source(0, invest=True, capex_spec=0.5, size_max=5000) | keys
    summary = solve(gen=plant, grid=grid(opex_spec_g2s=1e-4), dem=demand(1000)).summary
    assert (summary["gen", "size"], summary["scenario", "totex_dis"]) == approx((size, totex))


def test_fixed_costs_are_not_due_for_a_block_that_is_not_there(solve):
    assert solve(gen=source(0, capex_fix=100, mntex_fix=10)).summary["scenario", "totex_dis"] == 0


@pytest.mark.parametrize("size_max", [1e7, 1e9, 1e10, 1e13])
def test_a_huge_size_max_builds_nothing_for_free(solve, solver, size_max):
    plant = source(0, invest=True, capex_spec=0.5, capex_fix=400, size_max=size_max)
    result = solve(solver=solver, check=False, gen=plant, grid=grid(opex_spec_g2s=1e-4), dem=demand(1000))
    if result.successful or size_max <= 1e7:
        assert (result.summary["gen", "size"], result.summary["scenario", "totex_dis"]) == approx((0, 876))
    else:
        assert "size_max is too large" in result.exception


def money(**more):
    keys = {
        "capex_spec": st.sampled_from([0.05, 0.3, 1]),
        "capex_spec_repl": st.sampled_from([None, 0.2]),
        "mntex_spec": st.sampled_from([0, 0.02]),
        "ls": st.sampled_from([None, 3, 7.5, 40]),
        "ccr": st.sampled_from([0.95, 1, 1.03]),
        "age_installed": st.sampled_from([0, 2.2, 50]),
        "capex_fix": st.sampled_from([0, 150]),
        "mntex_fix": st.sampled_from([0, 20]),
        "size_min": st.sampled_from([0, 1500]),
        "co2_embodied_fix": st.sampled_from([0, 10]),
    }
    return st.fixed_dictionaries(keys | more)


SIZED = money(
    invest=st.booleans(), capex_existing=st.booleans(), size_existing=st.sampled_from([0, 800]), size_max=st.just(9000)
)
FRAMES = st.fixed_dictionaries(
    {
        "prj_duration": st.integers(1, 25),
        "wacc": st.sampled_from([0, 0.06]),
        "salvage": st.booleans(),
        "co2_price": st.sampled_from([0, 0.2]),
        "co2_max": st.sampled_from([None, 9000]),
        "cost_eps": st.sampled_from([0, 1e-8, 1e-6]),
    }
)


@settings(derandomize=True, deadline=None, max_examples=20, phases=[Phase.generate])
@given(FRAMES, money(), SIZED, SIZED, SIZED, SIZED, SIZED, SIZED)
def test_the_solvers_objective_is_the_reported_net_present_cost(
    tmp_path_factory, frame, connection, array, cells, engine, pump, tank, van
):
    tariff = {"opex_spec_g2s": [1e-4, 4e-4], "co2_spec": [4e-4, 2e-4], "peakshaving": "2months", "opex_spec_peak": 0.02}
    tariff |= {"peak_power_init": 700, "invest_g2s": True, "size_g2s_max": 9000, "availability": [1, 1, 0.2, 1]}
    outside = {"pwr_ext_ac": 2000, "opex_spec_ext_ac": 5e-4, "co2_spec_ext": 3e-4, "capex_glider": 900}
    result = sites.solve(
        tmp_path_factory.getbasetemp(),
        frame | {"sim_duration": "4h"},
        grid=grid(500, **tariff, **connection),
        dem=demand([900, 1500], voll=2e-3),
        pv=pv(0, [0, 1, 0.4, 0], **array),
        ess=battery(0, eff_roundtrip=0.9, **cells),
        gen=source(0, opex_spec=3e-4, co2_spec=7e-4, **engine),
        hp=converter(0, {"ac": 1}, {"heat": 3}, opex_spec=1e-5, **pump),
        tank=store(0, "heat", loss_fixed_abs=5, **tank),
        district=grid(system="heat", opex_spec_g2s=2e-4),
        heating=demand([500, 2000], system="heat"),
        bev=vehicles([Trip(2, 3, 1000, 8, "ac")], opex_spec_dist=0.05, **outside, **van),
        icev=diesels([Trip(1, 2, km=2)], co2_spec_dist=0.2, opex_spec_dist=0.1, capex_glider=500, ls=6),
    )
    annuity = sum((1 + frame["wacc"]) ** -year for year in range(1, frame["prj_duration"] + 1))
    summary = result.summary["scenario"]
    assert summary["objective_opt"] * annuity == approx(summary["totex_dis"], rel=1e-6)
    assert result.cashflows["discounted"].sum() == approx(summary["npv"])
