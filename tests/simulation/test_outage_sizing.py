"""Sizes that carry a critical load of 20 kW through an outage. All expected values are worked out on paper."""

import numpy as np
import pytest
from mixed_fleets import ev, fleet, log
from pytest import approx
from sites import Trip, battery, converter, core, demand, grid, load, pv, rolling, source, store, vehicles

from revoletion import InputError, solve_scenario

SITE = {"grid": grid(opex_spec_g2s=1e-4), "dem": demand(40_000, critical_share=0.5)}
OPEN = {"invest": True, "capex_spec": 0.3, "ls": 1}
ESS = battery(0, soc_init="opt", **OPEN)
GENERATOR = source(0, opex_spec=9e-4, **OPEN)
V2S = {"lvl_cap": "v2s", "size_existing": 50_000, "soc_init": "opt", "pwr_chg": 50_000, "pwr_dis": 50_000}


def hours(required=6, **keys):
    return {"outage_hours_required": required} | keys


def size(result, block="ess", key="size"):
    return result.summary[block, key] / 1000


def assert_survives(result, required=6, share=1):
    assert (result.timeseries["outage_hours"] > required - 1e-3).mean() >= share
    assert not [text for text in result.warnings if "survival simulation" in text]


@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize(
    ("blocks", "kwh"),
    [
        ({}, 120),
        ({"ess": ESS | {"eff_roundtrip": 0.81, "eff_dcac": 0.8}}, 120 / 0.9 / 0.8),
        ({"ess": ESS | {"soc_min": 0.2}}, 150),
        ({"ess": ESS | {"crate_dis": 0.1}}, 200),
        ({"ess": ESS | {"system": "dc"}, "core": core(eff_dcac=0.8)}, 150),
        ({"gen": source(5000, opex_spec=9e-4)}, 90),
        ({"gas": grid(10_000, system="gas", opex_spec_g2s=9e-4), "chp": converter(1e5, {"gas": 1}, {"ac": 0.4})}, 96),
        ({"van": vehicles([], **V2S)}, 70),
        ({"van": vehicles([], **V2S | {"pwr_dis": 5000})}, 90),
        ({"van": vehicles([], [], **V2S, power_lim_static=10_000)}, 60),
        ({"van": vehicles([], **V2S, soc_reserve=0.4)}, 90),
        ({"van": vehicles([], **V2S | {"lvl_cap": "v2v"})}, 120),
        ({"van": vehicles([Trip(8, 16, 10_000)], **V2S)}, 120),
    ],
)
def test_the_battery_holds_what_the_others_cannot_give(solve, step, blocks, kwh):
    result = solve(hours(timestep=step), **SITE | {"ess": ESS} | blocks)
    assert size(result) == approx(kwh)
    assert_survives(result)


def test_an_outage_may_end_within_a_step(solve):
    result = solve(hours(2.5), **SITE, ess=ESS)
    assert size(result) == approx(50)
    assert_survives(result, 2.5)


def test_every_solver_agrees(solve, solver):
    assert size(solve(hours(), solver=solver, **SITE, ess=ESS, van=vehicles([], **V2S))) == approx(70)


def test_a_generator_is_sized_for_the_peak(solve):
    result = solve(hours(), grid=grid(), dem=demand([10_000] * 11 + [35_000], critical_share=1), gen=GENERATOR)
    assert size(result, "gen") == approx(35)
    assert_survives(result)


def test_a_generator_takes_the_base_and_a_battery_the_peak(solve):
    """A kW of the base needs 6 kWh at 0.3 or a generator at 1; a kW of the hour's peak needs only 1 kWh."""
    dem = demand([10_000] * 11 + [35_000], critical_share=1)
    result = solve(hours(), grid=grid(), dem=dem, gen=GENERATOR | {"capex_spec": 1}, ess=ESS)
    assert (size(result, "gen"), size(result)) == approx((10, 25))
    assert_survives(result)


def test_the_power_electronics_and_the_core_are_sized_too(solve):
    converters = {"invest_acdc": True, "invest_dcac": True, "capex_spec": 0.1, "ls": 1, "eff_dcac": 0.8}
    result = solve(hours(), **SITE, ess=ESS | {"system": "dc", "capex_spec_pwr": 0.1}, core=converters)
    assert (size(result), size(result, key="size_pwr"), size(result, "core", "size_dcac")) == approx((150, 25, 25))
    assert_survives(result)


def test_a_line_brings_power_from_another_hub(solve):
    line = {"class": "Line", "from": "yard", "to": "hall", "eff": 0.8} | OPEN
    site = {name: keys | {"hub": "hall"} for name, keys in SITE.items()}
    result = solve(hours(), **site, line=line, gen=GENERATOR | {"hub": "yard"})
    assert (size(result, "line"), size(result, "gen")) == approx((25, 25))
    assert_survives(result)


def test_a_fuel_cell_and_its_tank(solve):
    blocks = {
        "h2": grid(0, system="h2"),
        "tank": store(0, "h2", soc_init="opt", **OPEN),
        "cell": converter(0, {"h2": 1}, {"ac": 0.5}, **OPEN),
    }
    result = solve(hours(), **SITE, **blocks)
    assert (size(result, "tank"), size(result, "cell")) == approx((240, 20))
    assert_survives(result)


def test_pv_refills_the_battery_in_a_long_outage(solve):
    """The roof shines every other hour, so 40 kW of it and 20 kWh last for ever. The battery is then kept full."""
    result = solve(hours(48), **SITE | {"grid": grid()}, ess=ESS, pv=pv(0, [1, 0], **OPEN))
    assert (size(result, "pv"), size(result)) == approx((40, 20))
    assert_survives(result, 48)


def test_a_vehicle_counts_with_what_it_brings_back(solve):
    """The worst outage begins as the van leaves: it brings back 40 of its 50 kWh."""
    result = solve(hours(), **SITE, ess=ESS, van=vehicles([Trip(8, 10, 10_000)], **V2S))
    assert size(result) == approx(80)
    assert_survives(result)


def test_shared_chargers_are_counted_for_the_outage(solve):
    keys = {"pwr_dis": 8000, "pwr_chg": 8000, "chargers": "opt", "capex_charger": 100, "ls_charger": 1}
    result = solve(hours(2), **SITE, van=vehicles([], [], [], [], [], **V2S | keys))
    assert result.summary["van", "num_chargers"] == 3
    assert_survives(result, 2)


def test_the_dispatch_keeps_the_reserve_though_trading_pays(solve):
    """Of 150 kWh, 30 are free to move from the cheap half of the day to the dear one."""
    blocks = SITE | {"grid": grid(opex_spec_g2s=[1e-4] * 12 + [3e-4] * 12), "ess": battery(150_000, soc_init="opt")}
    result = solve(hours(), **blocks)
    assert result.summary["scenario", "opex_sim"] == approx(480 * 0.1 + 480 * 0.3 - 30 * 0.2)
    assert_survives(result)


@pytest.mark.parametrize(("share", "kwh"), [(1, 100), (23 / 24, 100), (22 / 24, 40), (0.5, 40), (0, 0)])
def test_a_share_leaves_out_the_hardest_outages(solve, share, kwh):
    """Two outages of two hours meet the peak."""
    dem = demand([20_000] * 12 + [80_000] + [20_000] * 11, critical_share=1)
    result = solve(hours(2, outage_share=share), grid=grid(), dem=dem, ess=ESS)
    assert size(result) == approx(kwh)
    assert_survives(result, 2, share)


def test_the_hardest_outages_depend_on_what_is_built(solve):
    """For a generator they are the two with the peak of 30 kW, though others need more energy."""
    dem = demand([1000, 30_000, 1000] + [20_000] * 21, critical_share=1)
    result = solve(hours(2, outage_share=22 / 24), grid=grid(), dem=dem, gen=GENERATOR)
    assert size(result, "gen") == approx(20)


def test_a_share_leaves_time_to_charge_a_battery_that_starts_empty(solve):
    result = solve(hours(outage_share=0.75), **SITE, ess=ESS | {"soc_init": 0, "balanced": False})
    assert size(result) == approx(120)
    assert_survives(result, share=0.75)


def test_each_stage_has_its_own_requirement(solve):
    frame = hours("[2024 3; 2026 6]", stages="[2024, 2026]", prj_duration=4)
    result = solve(frame, **SITE, ess=ESS | {"ls": 2})
    assert (size(result, key="size_2024"), size(result, key="size_2026")) == approx((60, 120))


def test_the_design_meets_the_requirement_and_a_smaller_one_does_not(tmp_path):
    scenario = load(tmp_path, hours(), **SITE, ess=ESS | {"eff_roundtrip": 0.9})
    design = solve_scenario(scenario).design
    assert_survives(solve_scenario(scenario.with_design(design)))
    smaller = solve_scenario(scenario.with_design(dict(design) | {("ess", "size"): 100_000}), check=False)
    assert smaller.status == "infeasible" and "raise ess.size in the design" in smaller.exception


@pytest.mark.parametrize(
    ("frame", "blocks", "words"),
    [
        ({}, {}, ["lacks at least 20.0 kW for 6 h (120.0 kWh); add a source"]),
        ({}, {"ess": battery(90_000, soc_init="opt")}, ["5 kW for 6 h (30.0 kWh)", "ess.size_existing"]),
        ({}, {"ess": ESS | {"size_max": 90_000}}, ["(30.0 kWh)", "ess.size_max"]),
        ({}, {"ess": ESS | {"soc_init": 0}}, ["from 2024-05-06 00:00", "raise ess.soc_init"]),
        ({}, {"ess": ESS | {"system": "dc"}, "core": core(15_000)}, ["at least 5 kW", "core.size_dcac_existing"]),
        ({"invest_max": 27_000}, {"ess": ESS}, ["(30.0 kWh)", "invest_max", "36,000"]),
    ],
)
def test_the_diagnosis_says_what_is_short(solve, frame, blocks, words):
    result = solve(hours(**frame), check=False, **SITE, **blocks)
    assert result.status == "infeasible" and "outage_hours_required of 6 h cannot be met" in result.exception
    assert [own for own in words if own not in result.exception] == [], result.exception


def test_a_margin_is_added_where_the_rule_needs_it(solve):
    """The best control needs 20 kWh. The rule empties the van first, so the battery must give 20 kW at 0.5 C."""
    van = vehicles([], **V2S | {"size_existing": 20_000})
    result = solve(hours(2), **SITE, van=van, ess=ESS | {"crate_dis": 0.5})
    assert 40 <= size(result) < 40 * 1.3
    assert_survives(result, 2)


def test_a_caveat_says_that_the_rule_lasts_less_long_than_the_best_control(solve):
    """The rule empties the van in the first hour, and the battery alone has too little power for the second."""
    van = vehicles([], **V2S | {"size_existing": 20_000})
    result = solve(hours(2), **SITE, van=van, ess=battery(20_000, soc_init="opt", crate_dis=0.5))
    assert np.allclose(result.timeseries["outage_hours"], 1)
    assert any("for 2 h from only 0 of the 24 steps" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("frame", "blocks", "cause"),
    [
        (rolling(12, 6), {}, "strategy rh"),
        ({"selection": "2 days", "sim_duration": 14}, {}, "scenario.selection"),
        ({}, {"dem": demand(1000)}, "no load is critical"),
        ({"outage_hours_required": 200}, {}, "168"),
    ],
)
def test_what_cannot_be_sized_for_is_refused_by_name(tmp_path, frame, blocks, cause):
    with pytest.raises(InputError, match=f"outage_hours_required.*{cause}"):
        load(tmp_path, hours() | frame, **SITE | blocks)


def test_sub_fleets_share_their_link_in_an_outage(solve, tmp_path):
    """Their link gives 5 kW, so the battery must give 15 kW for 6 h."""
    unit = ev(size_storage_preexisting=50_000, pwr_dis_max=20_000, factor_pwr_des=None)
    cars = fleet(
        log(tmp_path, van0={"atbase": {}}, bus0={"atbase": {}}), "van", "bus", source="logfile", pwr_lim_f2s=5000
    )
    result = solve(hours(), **SITE, ess=ESS, cars=cars, van=unit, bus=unit)
    assert size(result) == approx(90)
    assert_survives(result)


@pytest.mark.parametrize("weights", ["9,1", "1,0"])
def test_the_hardest_case_sets_the_size(solve, tmp_path, weights):
    path = tmp_path / "futures.csv"
    path.write_text(f"block,key,usual,hard\ncase,weight,{weights}\ndem,load_profile,40 kW,60 kW\n")
    assert size(solve(hours(cases=path), **SITE, ess=ESS)) == approx(180)


def test_a_vehicle_that_is_away_for_parts_of_two_steps_supplies_neither(solve):
    van = vehicles([Trip(8.5, 9.5, 1000, 5)], **V2S | {"size_existing": 5e5, "pwr_dis": 5e4, "data_source": "trips"})
    assert size(solve(hours(), **SITE, van=van, gen=GENERATOR), "gen") == approx(20)
