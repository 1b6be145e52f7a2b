"""What the optimiser makes of tariffs and peak charges. A run of one day stands for 365 days and 12 months."""

import numpy as np
import pytest
import sites
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from sites import battery, demand, grid, pv, rolling, source
from tariff_cases import charge, record, schedules, sheet

from revoletion import InputError

FOUR_HOURS = {"sim_duration": "4h"}
SPIKE = [10_000] * 3 + [50_000]


def bill_of(result):
    return [result.summary["grid", f"bill_yrl{part}"] for part in ("_energy", "_demand", "_fixed", "")]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_a_connection_without_a_tariff_has_a_bill_too(solve):
    connection = grid(opex_spec_g2s=2e-4, opex_spec_s2g=-1e-4, size_s2g_existing=1e4, peak_period="month")
    result = solve(grid=connection | {"opex_spec_peak": 0.01}, dem=demand([3000, 0]), pv=pv(1000, [0, 1]))
    assert bill_of(result) == approx([4380 * 0.5, 360, 0, 2550])
    table = result.tables["bill"]
    assert table[["month", "kind", "charge", "unit"]].to_numpy().tolist() == [
        ["2024-05", "energy", "energy price", "kWh"],
        ["2024-05", "energy", "feed-in price", "kWh"],
        ["2024-05", "demand", "peak charge", "kW"],
    ]
    assert table[["quantity", "amount", "amount_yrl"]].to_numpy() == approx(
        np.array([[36, 7.2, 2628], [12, -1.2, -438], [3, 30 / 31, 360]])
    )


@pytest.mark.parametrize("strategy", [{}, rolling(4, 1)])
def test_a_tariff_adds_to_the_prices_and_its_demand_charge_is_shaved(solve, solver, tmp_path, strategy):
    tariff = sheet(tmp_path, "network, 5, ct/kWh", "demand, 10, EUR/kW/month", "meter, 1, EUR/day")
    site = {"grid": grid(tariff=tariff, opex_spec_g2s=1e-4), "dem": demand(SPIKE), "ess": battery(30_000)}
    result = solve(FOUR_HOURS | strategy, solver=solver, **site)
    energy = 20 * 8760 * 0.15
    assert bill_of(result) == approx([energy, 2400, 365, energy + 2765])
    assert result.summary["scenario", "objective_opt"] == approx(energy + 2765)
    assert result.prices["grid_market", "buy"].tolist() == approx([1.5e-4] * 4)


@pytest.mark.parametrize(("price", "peak"), [(0.5, 50_000), (2, 30_000)])
def test_a_contracted_level_is_exceeded_only_where_that_pays(solve, tmp_path, price, peak):
    # A kW from the generator in every fourth hour costs 21.9 a year.
    tariff = sheet(
        tmp_path, charge("level, 9, kW/month", up_to=30, at_least=30), charge(f"over, {price}, kW/month", above=30)
    )
    summary = solve(FOUR_HOURS, grid=grid(tariff=tariff), dem=demand(SPIKE), gen=source(1e5, opex_spec=1e-5)).summary
    assert summary["grid", "pwr_g2s_max_observed"] == approx(peak)
    assert summary["scenario", "solver"] == "highs"


@pytest.mark.parametrize(("own", "bought"), [(1.9e-4, 0), (2.1e-4, 240_000)])
def test_the_cheap_tier_comes_only_after_the_expensive_one(solve, tmp_path, own, bought):
    # All of the 240 kWh cost 0.2 each on average.
    tariff = sheet(
        tmp_path, charge("first, 0.3, kWh", up_to="120 kWh/day"), charge("rest, 0.1, kWh", above="120 kWh/day")
    )
    summary = solve(grid=grid(tariff=tariff), dem=demand(10_000), gen=source(1e4, opex_spec=own)).summary
    assert summary["grid", "e_sim_out"] == approx(bought, abs=1e-3)


def test_energy_is_free_up_to_the_minimum_charge(solve, tmp_path):
    tariff = sheet(tmp_path, "energy, 0.3, kWh", charge("least, 30, day", kind="minimum"))
    result = solve(grid=grid(tariff=tariff), dem=demand(10_000), gen=source(1e4, opex_spec=1e-4))
    assert (result.summary["grid", "e_sim_out"], bill_of(result)[3]) == approx((100_000, 30 * 365))


def german(folder, high_power):
    low, high = {"full_load_hours": "below 2500"}, {"full_load_hours": "from 2500"}
    rows = [charge("power, 20, kW/year", **low), charge("energy, 6, ct/kWh", **low)]
    return sheet(folder, *rows, charge(f"power, {high_power}, kW/year", **high), charge("energy, 1, ct/kWh", **high))


@pytest.mark.parametrize(("capex", "peak"), [(0.15, 87_600 / 2.5), (0.5, 40_000)])
@pytest.mark.parametrize("size", [{"size": 1e5}, {"size": 0, "invest_g2s": True}])
def test_the_peak_is_shaved_to_cross_the_line_of_full_load_hours(solve, tmp_path, size, capex, peak):
    # 87.6 MWh at 40 kW cost 6,056. At 35.04 kW they cost 4,380, and each kW less saves only 100 more.
    site = {"dem": demand([0, 0, 0, 40_000]), "ess": battery(0, invest=True, capex_spec=capex, ls=1)}
    summary = solve(FOUR_HOURS, grid=grid(tariff=german(tmp_path, 100), **size), **site).summary
    assert summary["grid", "pwr_g2s_max_observed"] == approx(peak)
    assert summary["scenario", "totex_dis"] == approx(min(6056, 4380 + 4960 * capex))
    assert summary["grid", "full_load_hours"] == approx(87.6e6 / peak)


@pytest.mark.parametrize(
    ("high_power", "load", "peak", "cost"),
    [
        (145, [0, 0, 0, 40_000], 35_000, 145 * 35 + 876),  # the same cost at the line, and 5 kW shaved to cross it
        (145, [0] * 7 + [40_000], 35_000, 20 * 35 + 43_800 * 0.06),
        (160, [0, 0, 10_000, 40_000], 35_000, 160 * 35 + 1095),  # cheaper at the line on the other side
    ],
)
def test_each_side_of_the_line_is_solved_as_a_linear_problem(solve, tmp_path, high_power, load, peak, cost):
    site = {"dem": demand(load), "ess": battery(5000)}
    summary = solve({"sim_duration": "8h"}, grid=grid(tariff=german(tmp_path, high_power)), **site).summary
    assert summary["grid", "pwr_g2s_max_observed"] == approx(peak)
    assert (summary["scenario", "objective_opt"], summary["scenario", "totex_dis"]) == approx((cost, cost))
    assert summary["scenario", "solver"] == "highs"


def test_over_several_years_the_side_of_the_line_is_an_integer_choice(solve, tmp_path):
    frame = {"starttime": "2022-01-01", "sim_duration": "730D", "timestep": "1D", "timezone": "UTC"}
    load = [1000] * 365 + [1000] * 10 + [0] * 355
    summary = solve(
        frame, grid=grid(tariff=german(tmp_path, 100)), dem=demand(load), gen=source(1, opex_spec=1)
    ).summary
    assert summary["scenario", "objective_opt"] == approx((187.6 + 20 + 14.4) / 2)


def test_a_ratchet_makes_one_peak_worth_shaving(solve, tmp_path):
    # Each of the two months stands for six. A kW from the generator for one day costs 87.6 a year.
    site = {"dem": demand([10_000] * 24 + [50_000] * 24), "gen": source(1e5, opex_spec=2e-5)}
    frame = {"starttime": "2023-03-31", "sim_duration": "48h", "timezone": "UTC"}
    plain = sheet(tmp_path, charge("demand, 10, kW/month"))
    assert solve(frame, grid=grid(tariff=plain), **site).summary["gen", "e_sim_out"] == approx(0)
    ratcheted = sheet(tmp_path, charge("demand, 10, kW/month", ratchet="80 %"))
    assert solve(frame, grid=grid(tariff=ratcheted), **site).summary["grid", "pwr_g2s_max_observed"] == approx(12_500)


@pytest.mark.parametrize("strategy", [{}, rolling(0.75, 0.25)])
@pytest.mark.parametrize("by_tariff", [False, True])
def test_the_means_over_the_meters_interval_are_billed_and_shaved(solve, tmp_path, strategy, by_tariff):
    keys = (
        {"tariff": sheet(tmp_path, "demand, 10, kW/month")}
        if by_tariff
        else {"peakshaving": "month", "opex_spec_peak": 0.01}
    )
    frame = {"timestep": "15min", "sim_duration": "2h"} | strategy
    site = {"dem": demand([8000, 0, 0, 4000, 6000, 0, 0, 0]), "gen": source(1000, opex_spec=1e-6)}
    result = solve(frame, grid=grid(peak_period_measurement="30min", **keys), **site)
    assert bill_of(result)[1] == approx(3.5 * 120)
    assert result.timeseries["gen_flow_out"].tolist() == approx([1000] + [0] * 7, abs=1e-6)


def test_a_meter_interval_must_fit_the_steps(solve, tmp_path):
    peak = {"peakshaving": "month", "opex_spec_peak": 0.01}
    assert warned(solve(grid=grid(peak_interval="15min", **peak), dem=demand(1)), "steps of 1h hide such peaks")
    with pytest.raises(InputError, match=r"peak_interval.*whole steps of 1h"):
        solve(grid=grid(peak_interval="90min", **peak), dem=demand(1))


@pytest.mark.parametrize(
    ("length", "periods"), [("day", 365), ("week", 365 / 7), ("month", 12), ("year", 1), ("sim", 182.5)]
)
def test_a_year_pays_for_all_its_periods(solve, length, periods):
    result = solve({"sim_duration": "48h"}, grid=grid(peak_period=length, opex_spec_peak=0.1), dem=demand([1000, 3000]))
    assert (bill_of(result)[1], result.summary["scenario", "objective_opt"]) == approx((300 * periods,) * 2)


def test_periods_weigh_by_their_simulated_share(solve):
    frame = {"starttime": "2023-01-31", "sim_duration": "48h"}
    result = solve(frame, grid=grid(peakshaving="month", opex_spec_peak=0.1), dem=demand([1000] * 24 + [3000] * 24))
    assert bill_of(result)[1] == approx(12 * (100 / 31 + 300 / 28) / (1 / 31 + 1 / 28))


@pytest.mark.parametrize("strategy", [{}, rolling(24 * 200, 24 * 100)])
@pytest.mark.parametrize(("length", "cost"), [("year", 12_000), ("quarter", 12_000 + 3 * 4800)])
def test_a_period_that_the_run_cuts_in_two_has_one_peak(solve, strategy, length, cost):
    frame = {"starttime": "2022-08-01", "sim_duration": "365D", "timestep": "1D", "timezone": "UTC"} | strategy
    load = np.full(365, 40_000)
    load[3] = 100_000
    assert bill_of(solve(frame, grid=grid(peakshaving=length, opex_spec_peak=0.12), dem=demand(load)))[1] == approx(
        cost
    )


def test_periods_can_start_with_the_run(solve):
    connection = grid(peak_period="day", peak_period_start="simulation", opex_spec_peak=0.1)
    frame = {"starttime": "2024-05-06 12:00", "sim_duration": "48h"}
    summary = solve(frame, grid=connection, dem=demand(np.arange(1, 49) * 100)).summary["grid"]
    assert summary.filter(like="power_peak_").to_dict() == approx(
        {"power_peak_2024-05-06": 2400, "power_peak_2024-05-07": 4800}
    )


def test_a_peak_can_be_billed_without_being_shaved(solve):
    connection = grid(peakshaving="year", opex_spec_peak=0.1, peak_optimised=False)
    result = solve(FOUR_HOURS, grid=connection, dem=demand(SPIKE), gen=source(1e5, opex_spec=1e-6))
    assert result.summary["scenario", "opex_yrl"] == approx(5000)


def test_a_floor_for_every_period_and_one_for_the_first(solve):
    site = {"dem": demand([1000] * 24 + [3000] * 24), "gen": source(1e5, opex_spec=1e-6)}
    peak = {"peakshaving": "day", "opex_spec_peak": 0.1}
    result = solve({"sim_duration": "48h"}, grid=grid(peak_power_min=2000, **peak), **site)
    assert (bill_of(result)[1], result.summary["gen", "e_sim_out"]) == approx((200 * 365, 24_000))
    assert not warned(result, "peak_power_init")
    result = solve({"sim_duration": "48h"}, grid=grid(peak_power_init=2000, **peak), **site)
    assert warned(
        result, "peak_power_init of 2 kW sets the first period's peak, and this short run bills that period 182"
    )


def test_approximations_are_named(solve, tmp_path):
    tiers = [[{"rate": 0.1, "max": 100}, {"rate": 0.2}], [{"rate": 0.3, "max": 100}, {"rate": 0.6}]]
    mixed = record(tmp_path, energyratestructure=tiers, minmonthlycharge=1, **schedules("energy", [0] * 12 + [1] * 12))
    result = solve(rolling(12, 6), grid=grid(tariff=mixed), dem=demand(1000))
    for words in ("shares the tiers among the times of use", "the part of their period", "ignores minimum charges"):
        assert warned(result, words)
    assert bill_of(result)[3] == approx(365 * (24 * 0.4 - 100 / 31 * 0.2))
    result = solve(rolling(12, 6), grid=grid(tariff=german(tmp_path, 100)), dem=demand(1000))
    assert warned(result, "the full-load hours so far")
    assert bill_of(result)[3] == approx(187.6)


def test_a_connection_beyond_the_assumed_size_gets_a_caveat(solve, tmp_path):
    connection = grid(0, invest_g2s=True, tariff=sheet(tmp_path, "energy, 0.1, kWh"))
    assert warned(solve(grid=connection, dem=demand(2e7)), "weighed its tariff; set grid.size_g2s_max")


def test_a_tariff_that_does_not_fit_the_scenario_says_so(solve, tmp_path):
    tariff = sheet(tmp_path, charge("day, 0.3, USD/kWh", hours="6-22", months="Mar-Oct"))
    result = solve(grid=grid(tariff=tariff), dem=demand(1000))
    for words in (
        "no charge per kWh applies at 2024-05-06 00:00",
        "change with the season",
        "in USD, but count as EUR",
    ):
        assert warned(result, words)
    buy_all = record(tmp_path, energyratestructure=[[{"rate": 0.1}]], dgrules="Buy All Sell All")
    with pytest.raises(InputError, match="dgrules: Buy All Sell All is not covered"):
        solve(grid=grid(tariff=buy_all), dem=demand(1000), pv=pv(1000, [1]))


def random_record(rng):
    def tiers(ends, price):
        ends = np.sort(rng.choice(ends, rng.integers(3), replace=False)).tolist()
        return [{"rate": rng.uniform(0, price), "max": end} for end in (*ends, 1e38)]

    steps = tiers([1000, 4000, 8000], 0.2)
    if rng.random() < 0.3:  # by kWh per kW, which is exact for falling prices
        steps = [{"rate": 0.2, "max": 200, "unit": "kWh/kW"}, {"rate": 0.1}]
    by_time = [[tier | {"adj": adj, "sell": 0.04} for tier in steps] for adj in rng.uniform(0, 0.2, 2)]
    return {
        "energyratestructure": by_time,
        "demandratestructure": [tiers([5, 12, 20], 10), tiers([5, 12, 20], 10)],
        "flatdemandstructure": [tiers([5, 12, 20], 20), tiers([5, 12, 20], 20)],
        "flatdemandmonths": [0, 1] * 6,
        **schedules("energy", rng.integers(2, size=24).tolist()),
        **schedules("demand", rng.integers(2, size=24).tolist()),
        "lookbackpercent": rng.choice([0, 0.9]),
        "lookbackrange": int(rng.choice([1, 11])),
        "fixedchargefirstmeter": 3,
        "fixedchargeunits": rng.choice(["$/day", "$/month"]),
        "minmonthlycharge": rng.choice([0, 1500.0]),
        "annualmincharge": rng.choice([0, 0, 20_000.0]),
        "demandwindow": rng.choice([60.0, 120]),
        "dgrules": rng.choice(["Net Metering", "Net Billing Instantaneous"]),
    }


@settings(derandomize=True, deadline=None, max_examples=30, phases=[Phase.generate])
@given(st.integers(0, 10**6))
def test_the_optimisers_cost_is_the_bill(tmp_path_factory, seed):
    folder, rng = tmp_path_factory.getbasetemp(), np.random.default_rng(seed)
    frame = {"starttime": "2023-01-31 19:00", "sim_duration": "10h", "opex_escalation": 0.05, "tax_rate": 0.2}
    connection = grid(4e4, size_s2g_existing=2e4, tariff=record(folder, **random_record(rng)), opex_spec_g2s=1e-5)
    site = {"dem": demand(rng.uniform(0, 25e3, 10)), "pv": pv(rng.choice([0, 3e4]), np.linspace(1, 0, 10) ** 2)}
    flexible = {"ess": battery(15e3, eff_roundtrip=0.9), "gen": source(5e3, opex_spec=2.5e-4)}
    result = sites.solve(folder, frame, grid=connection, **site, **flexible)
    summary = result.summary["scenario"]
    assert summary["objective_opt"] == approx(summary["totex_dis"], rel=1e-5, abs=0.01)
    assert result.tables["bill"]["amount_yrl"].sum() == approx(result.summary["grid", "opex_yrl"], abs=1e-3)
    assert (
        summary["totex_dis"]
        <= sites.solve(folder, frame, grid=connection, **site).summary["scenario", "totex_dis"] + 0.01
    )
