"""Projects in stages, on paper. Ten years from 2027 at 5 %, with a second stage from 2032."""

import pytest
from pytest import approx
from sites import Trip, battery, converter, demand, diesels, grid, pv, rolling, source, vehicles

STAGES = {"stages": "[2027, 2032]", "prj_duration": 10, "wacc": 0.05}
GROWING = demand("[2027 10000; 2032 30000]")
CONNECTION = grid(0, invest_g2s=True, capex_spec=0.2, ls=100)
LATER = 1.05**-5
FIVE_YEARS = (1 - LATER) / 0.05


def by_stage(summary, block, key, years=(2027, 2032)):
    return [summary[block, f"{key}_{year}"] for year in years]


def assert_consistent(result):
    """The solver minimised what is reported, and the cash flows add up to it."""
    site = result.summary["scenario"]
    assert site["objective_opt"] == approx(site["totex_ann"], rel=1e-6)
    assert result.cashflows["cumulative_discounted"].iloc[-1] == approx(site["npv"])


def test_a_connection_grows_when_it_must(solve, solver):
    result = solve(STAGES, solver=solver, grid=CONNECTION, dem=GROWING)
    assert result.summary["scenario", "capex_dis"] == approx(5134.10, abs=0.005)
    assert by_stage(result.summary, "grid", "size_g2s") == approx([10_000, 30_000])
    assert by_stage(result.summary, "grid", "size_g2s_additional") == approx([10_000, 20_000])
    assert by_stage(result.summary, "scenario", "capex") == approx([2000, 4000])
    assert result.cashflows["capex"].tolist() == approx([-2000, 0, 0, 0, 0, -4000, 0, 0, 0, 0, 0])
    assert [stage.timeseries["grid_flow_out"].max() for stage in result.stages.values()] == approx([10_000, 30_000])
    assert result.summary["dem", "load_profile"] == "[2027 10000; 2032 30000]"
    assert_consistent(result)


@pytest.mark.parametrize(
    ("fixed", "added", "cost"), [(5000, [30e3, 0], 11_000), (500, [10e3, 20e3], 2500 + 4500 * LATER)]
)
def test_digging_is_paid_each_time(solve, fixed, added, cost):
    result = solve(STAGES, grid=CONNECTION | {"capex_fix": fixed, "size_g2s_max": 1e5}, dem=GROWING)
    assert by_stage(result.summary, "grid", "size_g2s_additional") == approx(added)
    assert result.summary["scenario", "capex_dis"] == approx(cost)
    assert_consistent(result)


@pytest.mark.parametrize(
    "years",
    [
        {"stages": None, "from_year": 2027, "year_step": 5},
        {"until_year": 2037, "prj_duration": None},
        {"stages": None, "from_year": 2027, "year_step": 5, "until_year": 2037},
    ],
)
def test_other_ways_to_give_the_years(solve, years):
    assert solve(STAGES | years, grid=CONNECTION, dem=GROWING).summary["scenario", "capex_dis"] == approx(
        5134.10, abs=0.01
    )


def test_stages_that_are_all_alike_change_nothing(solve):
    terms = {"prj_duration": 10, "wacc": 0.05, "salvage": True, "tax_rate": 0.3, "opex_escalation": 0.02}
    blocks = {
        "grid": grid(opex_spec_g2s=[1e-4, 5e-4], peakshaving="month", opex_spec_peak=0.01, co2_spec=4e-4),
        "dem": demand(5000, crev_spec=1e-3),
        "roof": pv(2000, [0, 1], capex_spec=1, ls=4, age_installed=1, ccr=0.9, mntex_spec=0.01, grant_share=0.2),
        "ess": battery(0, invest=True, capex_spec=0.3, ls=10, soc_init=None, mntex_spec=0.01),
        "van": vehicles([Trip(8, 12, 4000, 30)], soc_init=None, capex_glider=9000, ls=6, opex_spec_dist=0.1),
    }
    plain, staged = solve(terms, **blocks), solve(terms | {"stages": "2027 2030 2035"}, **blocks)
    keys = ["npv", "capex_dis", "opex_yrl", "co2_prj", "lcoe_total", "lcoe_used", "cost_per_km", "self_sufficiency"]
    assert staged.summary["scenario"][keys].tolist() == approx(plain.summary["scenario"][keys].tolist())
    assert staged.cashflows.to_numpy() == approx(plain.cashflows.to_numpy(), abs=1e-4)
    assert_consistent(staged)


@pytest.mark.parametrize(
    ("price", "expected"),
    [
        ("[2027 0.0001; 2037 0.0003]", [0.1, 0.2]),
        ("[2029 10 ct/kWh; 2030 0.3 /kWh]", [0.1, 0.3]),
        ("[2027 0.0001; 2033 NaN]", [0.1, 0.1]),
        ("[2027 0.0001; 2032 NaN]", [0.1, 0]),
    ],
)
def test_values_by_year_are_interpolated_and_held(solve, price, expected):
    result = solve(STAGES, grid=grid(opex_spec_g2s=price, co2_spec=5e-4), dem=demand(1000))
    assert by_stage(result.summary, "scenario", "opex_yrl") == approx([8760 * each for each in expected])
    assert by_stage(result.summary, "scenario", "co2_yrl") == approx([4380, 4380])
    assert result.summary["scenario", "opex_dis"] == approx(8760 * FIVE_YEARS * (expected[0] + expected[1] * LATER))


def test_an_amount_by_year_is_not_escalated(solve):
    scenario = STAGES | {"opex_escalation": 0.05}
    result = solve(scenario, grid=grid(opex_spec_g2s="[2027 0.0001; 2032 0.0002]"), dem=demand(1000))
    assert result.cashflows["opex"].tolist() == approx([0] + [-876] * 5 + [-1752] * 5)
    mixed = grid(opex_spec_g2s="[2027 0.0001; 2032 0.0002]", surcharge_g2s=1e-4)
    result = solve(scenario, grid=mixed, dem=demand(1000))
    expected = [(876 if year <= 5 else 1752) + 876 * 1.05**year for year in range(1, 11)]
    assert (-result.cashflows["opex"]).tolist() == approx([0, *expected])
    assert_consistent(result)


@pytest.mark.parametrize(
    ("keys", "capex"),
    [
        ({}, {0: 2000, 4: 2000, 8: 2000}),
        ({"ccr": 0.9}, {0: 2000, 4: 2000 * 0.9**4, 8: 2000 * 0.9**8}),
        ({"capex_spec": "[2027 0.2; 2032 0.19]", "ccr": 0.9}, {0: 2000, 4: 2000, 8: 1900}),
        ({"renew": False}, {0: 2000, 5: 2000}),
    ],
)
def test_equipment_is_replaced_at_the_prices_of_the_time_or_given_up(solve, keys, capex):
    result = solve(STAGES, grid=CONNECTION | {"ls": 4} | keys, dem=demand(10_000))
    assert result.cashflows["capex"].tolist() == approx([-capex.get(year, 0) for year in range(11)])
    assert_consistent(result)


@pytest.mark.parametrize("retiring", [{"size_existing": "[2027 8000; 2032 0]"}, {"renew": False, "age_installed": 2}])
def test_what_exists_can_retire(solve, retiring):
    old = source(8000, capex_spec=1, capex_existing=False, ls=7, mntex_spec=0.01) | retiring
    result = solve(STAGES, grid=CONNECTION, dem=demand(10_000), old=old)
    assert by_stage(result.summary, "old", "size") == [8000, 0]
    assert by_stage(result.summary, "grid", "size_g2s") == approx([2000, 10_000])
    assert [result.summary["old", key] for key in ("capex_prj", "mntex_prj")] == approx([0, 5 * 80])
    assert_consistent(result)


def test_modules_age_through_the_stages_and_a_warning_says_from_when(solve):
    result = solve(
        STAGES | {"wacc": 0}, grid=grid(opex_spec_g2s=1e-4), dem=demand(2000), roof=pv(1000, [1], degradation=0.01)
    )
    yields = [stage.timeseries["roof_flow_out"].mean() for stage in result.stages.values()]
    assert yields == approx([200 * sum(0.99**age for age in range(first, first + 5)) for first in (0, 5)])
    assert sum("as if they dated from the first" in warning for warning in result.warnings) == 1


def test_a_growing_fleet_buys_its_units_when_it_grows(solve):
    tours = [[Trip(8, 12, 4000, 100)]] * 3
    prices = {"capex_glider": 1000, "capex_charger": 100, "capex_spec": 0.1, "capex_existing": False, "ls": 100}
    vans = vehicles(*tours, soc_init=None, **prices) | {"num": "[2027 1; 2031 3; 2040 2]"}
    old = diesels(*tours, opex_spec_dist=0.1, co2_spec_dist=0.2, stages=2027) | {"num": 2}
    result = solve(STAGES, grid=grid(opex_spec_g2s=1e-4), vans=vans, old=old)
    assert by_stage(result.summary, "vans", "capex") == approx([0, 2 * 2100])
    assert by_stage(result.summary, "scenario", "co2_yrl") == approx([14_600, 0])
    assert by_stage(result.summary, "scenario", "opex_yrl") == approx([7300 + 146, 3 * 146])
    assert_consistent(result)


def test_a_block_is_built_and_runs_only_in_its_stages(solve):
    plant = source(0, invest=True, capex_spec=0.01, ls=3, stages="[2032]")
    result = solve(STAGES | {"stages": "2027, 2032, 2035"}, grid=grid(opex_spec_g2s=1e-4), dem=demand(1000), gen=plant)
    assert by_stage(result.summary, "gen", "size", (2027, 2032, 2035)) == approx([0, 1000, 0])
    assert result.summary["gen", "capex_prj"] == approx(10)
    assert_consistent(result)


def test_what_was_built_stays_when_building_is_over(solve):
    result = solve(STAGES, grid=CONNECTION | {"invest_g2s": "[2027 True; 2030 False]"}, dem=GROWING)
    assert by_stage(result.summary, "grid", "size_g2s_additional") == approx([30_000, 0])


def test_each_stage_has_its_budget_and_its_cap_on_emissions(solve):
    result = solve(STAGES | {"invest_max": 3000}, grid=CONNECTION, dem=GROWING)
    assert by_stage(result.summary, "scenario", "capex") == approx([3000, 3000])
    clean = source(0, invest=True, capex_spec=1, ls=100)
    capped = solve(STAGES | {"co2_max": "[2027 NaN; 2032 2190]"}, grid=grid(co2_spec=1e-3), dem=demand(1000), gen=clean)
    assert by_stage(capped.summary, "gen", "size") == approx([0, 750])


def test_a_grant_by_year_moves_the_purchase(solve):
    result = solve(STAGES, grid=CONNECTION | {"grant_share": "[2027 0.5; 2028 0]"}, dem=GROWING)
    assert by_stage(result.summary, "scenario", "capex") == approx([3000, 0])
    later = solve(STAGES | {"tax_rate": 0.2}, grid=CONNECTION | {"grant_share": 0.5, "grant_max": 1500}, dem=GROWING)
    # Grants of 1,000 and 500 leave 1,000 and 3,500, of which ten and five hundredths are written off.
    assert later.summary["scenario", "capex_prj"] == approx(4500 - 0.2 * (100 + 175))
    assert_consistent(later)


@pytest.mark.parametrize(
    ("scenario", "keys", "message"),
    [
        ({}, {"size_g2s_max": 20_000}, "In the stage from 2032: AC bus lacks up to 10.0 kW"),
        ({"invest_max": 2500}, {}, "The budget lacks"),
        ({}, {"size_g2s_max": "[2027 20000; 2032 40000]", "invest_g2s": "[2027 True; 2032 False]"}, "Each stage works"),
    ],
)
def test_the_diagnosis_names_the_stage(solve, scenario, keys, message):
    result = solve(STAGES | scenario, grid=CONNECTION | keys, dem=GROWING, check=False)
    assert result.status == "infeasible"
    assert result.exception.startswith(message)


@pytest.mark.parametrize(
    ("scenario", "keys", "cause"),
    [
        ({"stages": None}, {"load_profile": "[2027 1; 2030 2]"}, "a value by year needs scenario.stages"),
        ({"stages": None}, {"stages": 2027}, "it needs scenario.stages"),
        ({}, {"stages": 2030}, "no stage begins in 2030"),
        ({}, {"load_profile": "[2030 1; 2027 2]"}, "rising years"),
        ({}, {"voll": "[2027 1; 2040 much]"}, "key voll = 'much'"),
        ({}, {"load_profile": "[2027 1000; 2032 missing]"}, "stage 2032, block dem, key load_profile"),
        ({"wacc": "[2027 0.05; 2030 0.06]"}, {}, "it holds for all stages"),
        ({"stages": "2027, 2037"}, {}, "no stage can begin in 2037"),
        ({"stages": "2032, 2027"}, {}, "not later than the one before"),
        ({"until_year": 2036}, {}, "the project ends as 2037 begins"),
        ({"stages": None, "year_step": 2}, {}, "need it, or from_year"),
        (rolling(4, 2), {}, "stages are one optimisation"),
    ],
)
def test_mistakes(mistakes, scenario, keys, cause):
    (problem,) = mistakes(STAGES | scenario, grid=grid(), dem=demand(1000) | keys)
    assert cause in problem


def test_digging_needs_no_largest_size(solve):
    result = solve(STAGES, grid=CONNECTION | {"capex_fix": 5000}, dem=GROWING)
    assert result.summary["scenario", "capex_dis"] == approx(11_000)
    assert any("10,000 kW is assumed" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("cap", "grants"), [(1500, [1000, 500]), (800, [800, None]), ("[2027 800; 2032 900]", [800, 100])]
)
def test_stages_share_the_largest_grant(solve, solver, cap, grants):
    """Half of one van and then of two more, at 2,000 each."""
    vans = diesels([], [], [], num="[2027 1; 2032 3]", capex_glider=2000, ls=20, grant_share=0.5, grant_max=cap)
    result = solve(STAGES, solver=solver, grid=grid(), vans=vans)
    assert [result.summary.get(("vans", f"grant_{year}")) for year in (2027, 2032)] == approx(grants)
    assert result.summary["vans", "capex_dis"] == approx(2000 - grants[0] + (4000 - (grants[1] or 0)) * LATER)
    assert_consistent(result)


def test_splitting_a_purchase_earns_no_second_grant(solve):
    result = solve(STAGES, grid=CONNECTION | {"grant_max": 1000}, dem=GROWING)
    assert result.summary["scenario", "capex_dis"] == approx(1000 + 4000 * LATER)
    assert_consistent(result)


def test_a_price_of_co2_by_year_stays_while_energy_prices_rise(solve):
    scenario = STAGES | {"opex_escalation": 0.02, "co2_price": "[2027 0.1; 2032 0.2]"}
    result = solve(scenario, grid=grid(opex_spec_g2s=2e-4, co2_spec=1e-3), dem=demand(1000))
    expected = [1752 * 1.02**year + (876 if year <= 5 else 1752) for year in range(1, 11)]
    assert (-result.cashflows["opex"]).tolist() == approx([0, *expected])
    assert_consistent(result)


@pytest.mark.parametrize("outputs", ["{'heat': [2027 2; 2037 6]}", "{'heat': '[2027 2; 2037 6]'}"])
def test_an_efficiency_by_year(solve, outputs):
    pump = converter(1e4, {"ac": 1}, outputs)
    result = solve(STAGES, grid=grid(opex_spec_g2s=1e-4), pump=pump, hall=demand(4000, system="heat"))
    assert by_stage(result.summary, "grid", "opex_yrl") == approx([2 * 876, 876])


@pytest.mark.parametrize(("life", "expected"), [(4.5, []), (3, [2030, 2035]), (6, [2033])])
def test_what_outlasts_its_life_is_a_caveat(solve, life, expected):
    result = solve(STAGES, grid=CONNECTION | {"ls": life, "renew": False}, dem=GROWING)
    advice = [text.partition("add a stage in ")[2] for text in result.caveats if "is not renewed" in text]
    assert [int(text[:4]) for text in advice] == expected


@pytest.mark.parametrize(
    ("terms", "cost"),
    [
        ({}, 8000),
        ({"salvage": True}, 8000 - 3000 * LATER),
        # Five eighths are written off year by year. The rest is sold at its book value, which is not taxed.
        ({"salvage": True, "tax_rate": 0.3}, 8000 - 3000 * LATER - 300 * FIVE_YEARS),
    ],
)
def test_with_salvage_what_retires_brings_back_its_unused_share(solve, terms, cost):
    result = solve(STAGES | terms, grid=grid(), van=diesels([], capex_glider=8000, ls=8, stages=2027))
    assert result.summary["van", "capex_dis"] == approx(cost)
    assert result.summary["van", "num_units"] == 0
    assert_consistent(result)


def test_many_years_do_not_make_a_file_one_of_semicolons(solve):
    load = "; ".join(f"{year} {year}" for year in range(2000, 2100))
    result = solve(STAGES, grid=CONNECTION, dem=demand(f"[{load}]"))
    assert by_stage(result.summary, "grid", "size_g2s") == approx([2027, 2032])


def test_each_stage_has_its_undriven_distance(solve):
    vans = diesels(*[[Trip(8, 12, km=10)]] * 3, data_source="trips", num="[2027 1; 2032 3]")
    assert by_stage(solve(STAGES, grid=grid(), vans=vans).summary, "scenario", "dist_yrl_unserved") == approx([7300, 0])
