"""Mistakes are found before any solve, all at once, and each is named with its place and what is accepted."""

import re

import numpy as np
import pytest
import sites
from hypothesis import given, settings
from hypothesis import strategies as st
from sites import (
    Trip,
    battery,
    converter,
    core,
    demand,
    diesels,
    grid,
    packs,
    pv,
    rolling,
    source,
    store,
    vehicles,
    wind,
)

from revoletion import InputError, load_scenarios, solve_scenario

RH = rolling(4, 2)
PUMP = converter(1000, {"ac": 1}, {"heat": 3})
HEATING = {"heating": demand(500, system="heat")}
RULED = vehicles([], mode_scheduling="soc")


def test_all_mistakes_come_together(mistakes):
    lines = mistakes(
        {"wacc": "7", "strategy": "rh"},
        grid=grid(-5, peakshaving="monthly", opex_spec_g2s="nowhere"),
        ess=battery(1000, crate_chg=None, eff_roundtrp=0.9),
        heater={"class": "Heater"},
    )
    expected = [
        "block scenario, key wacc = '7' (line 7): if you mean 7 %, write it so; accepted: a number from 0 to 1",
        "block scenario, key blocks: heater has the unknown class 'Heater'; accepted: FixedDemand, ",
        "block scenario, key len_ph: strategy rh needs it; accepted: a number of hours above 0",
        "block grid, key size_g2s_existing = '-5' (line 13): accepted: a number of at least 0, or equal",
        "block grid, key peakshaving = 'monthly' (line 14): accepted: one of day, week, month, ",
        "block grid, key opex_spec_g2s = 'nowhere' (line 15): no file 'nowhere'",
        "block ess, key crate_chg: a value is needed; accepted: a number",
        "block ess, key eff_roundtrp = '0.9' (line 21): no such key; did you mean eff_roundtrip?",
    ]
    assert [text for text in expected if not any(line.startswith(f"scenario case, {text}") for line in lines)] == []
    assert len(lines) == len(expected) + 1  # and len_ch


def test_a_mistake_of_several_scenarios_is_told_once(tmp_path):
    rows = [f"scenario,{key},{value},{value},{value}" for key, value in sites.FRAME.items()]
    (path := tmp_path / "three.csv").write_text(
        "\n".join(["block,key,a,b,c", *rows, "scenario,blocks,{},{},{}", "core,eff_acdc,2,1,2"])
    )
    with pytest.raises(InputError) as error:
        load_scenarios(path)
    assert str(error.value).startswith("scenarios a, c, block core, key eff_acdc = '2'")
    assert len(error.value.problems) == 1


@pytest.mark.parametrize(
    ("frame", "blocks", "words"),
    [
        ({"sim_duration": "45min"}, {}, "key sim_duration = '45min' (line 5): accepted: a whole number of steps of 1h"),
        (rolling(2, 3), {}, "more is kept than is solved"),
        ({"starttime": "05/06/2024"}, {}, "the day or the month could come first"),
        ({"timezone": "Europe/Munich"}, {}, "timezone 'Europe/Munich' is unknown"),
        ({}, {"run": grid()}, "a block cannot be called 'run'"),
        ({}, {"core": core("equal")}, "is equal too"),
        ({}, {"gen": source(1e300)}, "numbers beyond 1e+15"),
        ({}, {"gen": source(1, ccr=97)}, "key ccr = '97' (line 13): accepted: a number from 0 to 2"),
        ({}, {"gen": source(500, invest=True, size_max=400)}, "at least the existing size, 500"),
        ({}, {"hp": PUMP | {"outputs": {"heat": [3, 0]}}, **HEATING}, "the series is 0 at 2024-05-06 01:00"),
        ({}, {"grid": grid(markets={"spot": {"pwr_g2s": -1}})}, "block grid, market spot in "),
        ({}, {"dem": demand("G0")}, "key consumption_yrl: load_profile g0 needs it"),
        ({}, {"ess": battery(1, aging=True)}, "key chemistry: aging needs it"),
        ({}, {"ess": battery(1, ls_from_aging=True)}, "it needs aging"),
        ({}, {"ess": battery(1, soc_min=0.6, soc_max=0.5)}, "no SOC window"),
        ({}, {"ess": battery(1, aging=True, chemistry="lfp", temp_battery="pv"), "pv": pv(1, [1])}, "has no temp_air"),
        ({}, {"bev": RULED | {"lvl_cap": "v2s"}}, "mode_scheduling soc only charges"),
        ({}, {"bev": RULED, "pv": pv(0, [1], invest=True)}, "not known while pv.invest is set"),
        ({}, {"bev": RULED, "mb": packs([], mode_scheduling="fcfs")}, "bev is under the same dynamic load management"),
        ({}, {"bev": vehicles([], num=2)}, "bev has num = 2, but the file has only 1"),
        ({}, {"bev": vehicles([], soc_target_low=0.9, soc_target_high=0.8)}, "at most soc_target_high"),
        ({}, {"hp": PUMP}, "it is on the bus 'heat', but no other block takes from it"),
        (
            {},
            {"gen": source(1, system="heat"), "a": demand(0, system="heat"), "b": demand(0, system="haet")},
            "did you mean heat?",
        ),
        ({"dump": "steam"}, {}, "no block is on steam"),
        ({}, {"hp": PUMP | {"inputs": {"ac": 0.5}}, **HEATING}, "the shares add up to 0.5"),
        ({}, {"hp": PUMP | {"cop_quality": 0.5, "temp_supply": 50}, **HEATING}, "key temp_source: a COP from"),
        ({}, {"hp": PUMP | {"outputs": {"dc": 0.4, "heat": 0.5}, "beta": 0.8}, **HEATING}, "accepted: below 0.8"),
        ({}, {"tank": store(1000, "ac", crate_chg=0.1, loss_fixed_abs=200)}, "fixed losses; accepted: at least 0.2"),
        ({}, {"gen": source(1, uptime_min=2)}, "set part_load_min above 0 too"),
        *(
            ({}, {"gen": source(0, invest=True, **{key: 0.5})}, f"key size_max: {key} together with sizing needs it")
            for key in ("capex_fix", "mntex_fix", "size_min", "part_load_min")
        ),
        ({}, {"ess": battery(0, invest=True, force_asynchronous=True)}, "force_asynchronous together with sizing"),
        (
            RH,
            {"pv": pv(0, [1], invest=True)},
            "key invest = 'True' (line 18): no horizon of strategy rh sees the whole run",
        ),
        (RH | {"co2_max": 1}, {}, "key co2_max = '1' (line 15): it concerns the whole run"),
        (RH | {"renewable_share_min": 0.5}, {}, "key renewable_share_min = '0.5' (line 15): it concerns the whole run"),
        (RH, {"gen": source(1, e_yrl_min=1)}, "key e_yrl_min = '1' (line 16): it concerns the whole run"),
        (RH, {"gen": source(1, e_yrl_max=1)}, "key e_yrl_max = '1' (line 16): it concerns the whole run"),
        (RH, {"tank": store(1, "ac", soc_init="opt")}, "strategy rh needs a given start"),
    ],
)
def test_one_mistake_gives_one_line(mistakes, frame, blocks, words):
    (line,) = mistakes(frame, **blocks)
    assert words in line


@pytest.mark.parametrize(
    ("text", "sells", "words"),
    [
        ("parameter,spot\n", 0, "line 1: there are no rows below the header"),
        ("parameter,spot\nopex_spec_g2s,0.0003\n,5\n", 0, "line 3: a row with values needs a key"),
        ("parameter,spot,other\nopex_spec_g2s,0.0003,\n", 0, "key opex_spec_g2s: the site can buy on this market"),
        ("parameter,feedin\nopex_spec_s2g,-0.0001\n", 1000, "key opex_spec_g2s: the site can buy on this market"),
        ("parameter,feedin\npwr_g2s,0\nopex_spec_s2g,equal\n", 1000, "no opex_spec_g2s for it to equal"),
    ],
)
def test_a_market_never_supplies_for_nothing_by_omission(mistakes, tmp_path, text, sells, words):
    (path := tmp_path / "markets.csv").write_text(text)
    (line,) = mistakes(grid=grid(filename_markets=path, size_s2g_existing=sells))
    assert words in line


def test_a_markets_file_may_have_notes_and_needs_no_price_for_a_closed_direction(solve, tmp_path):
    (path := tmp_path / "markets.csv").write_text(
        "parameter,spot,feedin,#note\n# prices\nopex_spec_g2s,0.0003,,of 2024\npwr_g2s,,0\n"
    )
    result = solve(grid=grid(filename_markets=path), dem=demand(1000))
    assert result.summary["scenario", "opex_sim"] == pytest.approx(24 * 0.3)


def test_a_duration_may_have_a_thousands_mark(load):
    assert load({"sim_duration": "1,000 hours"}).scope.steps == 1000


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ({"grid": grid(opex_spec_g2s=0.3)}, "is it per kWh"),
        ({"grid": grid(opex_spec_peak=0.1)}, "set peak_period to month or year"),
        ({"gen": source(1000, capex_spec=1)}, "never replaced"),
        ({"van": diesels([], capex_glider=30_000)}, "never replaced"),
        ({"bev": vehicles([], lvl_cap="v2s")}, "pwr_dis is 0"),
        ({"bev": vehicles(*[[]] * 30, lvl_cap="v2s", pwr_dis=1000, soc_min=0.3)}, "may take very long"),
        ({"grid": grid(), "pv": pv(1000, [1], system="dc")}, "the core converts nothing"),
        ({"bev": vehicles([], pwr_chg=11)}, "very low in W; if you mean 11 kW, write it so"),
        ({"dem": demand("const", consumption_yrl=4000)}, "if you mean 4000 kWh/year"),
        ({"gen": source(1000, capex_spec=900, ls=10)}, "very high in currency/W; if you mean 900 /kW,"),
        ({"grid": grid(peakshaving="year", opex_spec_peak=120)}, "if you mean 120 /kW,"),
        ({"grid": grid(opex_spec_s2g=-8e-5)}, "nothing can be sold"),
        ({"grid": grid(opex_spec_s2g=8e-5, size_s2g_existing=1000)}, "a revenue is written with a minus sign"),
        ({"grid": grid(), "gird": {"opex_spec_g2s": 3e-4}}, "the row is ignored; did you mean grid?"),
    ],
)
def test_likely_slips_earn_a_warning(load, blocks, words):
    (warning,) = load(**blocks).warnings
    assert words in warning


def test_rows_of_a_block_that_another_scenario_lists_earn_no_warning(tmp_path):
    rows = [f"scenario,{key},{value},{value}" for key, value in sites.FRAME.items()]
    rows += ["scenario,blocks,{'grid': 'GridConnection'},{'grid2': 'GridConnection'}"]
    rows += ["grid,size_g2s_existing,1000,1000", "grid2,size_g2s_existing,2000,2000"]
    (path := tmp_path / "two.csv").write_text("\n".join(["block,key,a,b", *rows]))
    assert [scenario.warnings for scenario in load_scenarios(path).values()] == [(), ()]


def test_a_battery_that_is_replaced_as_it_fades_needs_no_lifespan(load):
    assert not load(ess=battery(1000, capex_spec=0.4, aging=True, chemistry="lfp", ls_from_aging=True)).warnings


def test_a_fleet_that_lives_off_its_first_charge_earns_a_warning(solve):
    site = {"grid": grid(opex_spec_g2s=3e-4), "bev": vehicles([Trip(8, 10, 4000)], soc_init=0.3)}
    (warning,) = solve(**site).warnings
    assert "bev ends with 3 kWh less than it began, beside 4 kWh used" in warning
    assert not solve(**site | {"bev": site["bev"] | {"balanced": True}}).warnings


def test_so_does_a_battery_under_a_rolling_horizon(solve):
    site = {"grid": grid(opex_spec_g2s=3e-4), "dem": demand(1000), "ess": battery(8000, soc_init=0.5)}
    (warning,) = solve(rolling(12, 6), **site).warnings
    assert "ess ends with 4 kWh less than it began" in warning
    assert not solve(**site).warnings


def test_a_cop_without_its_keys_names_them(mistakes):
    lines = mistakes(hp=PUMP | {"outputs": {"heat": "cop"}}, **HEATING)
    assert ["a COP from temperatures needs all of" in line for line in lines] == [True] * 3


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    cell = {"aging": True, "chemistry": "lfp"}
    return sites.load(
        tmp_path_factory.mktemp("everything"),
        {"sim_duration": "4h", "prj_duration": 20},
        core=core(),
        grid=grid(opex_spec_g2s=1e-4, peakshaving="day"),
        dem=demand(1000, critical_share=0.5),
        pv=pv(1000, [0, 1], temp_air=[10], wind_speed=[6]),
        wind=wind(1000, [0.5]),
        gen=source(1000, part_load_min=0.2, capex_spec=1, ls=5),
        ess=battery(1000, **cell),
        bev=vehicles([Trip(2, 3, 900)], lvl_cap="v2s", pwr_dis=1000, **cell),
        mb=packs([Trip(2, 3, 900)], mode_scheduling="uc"),
        van=diesels([Trip(1, 2, km=9)]),
        hp=PUMP,
        tank=store(1000, "heat"),
        **HEATING,
    )


JUNK = st.one_of(
    st.sampled_from(
        [
            *(
                "",
                "None",
                "equal",
                "opt",
                "True",
                "0",
                "1",
                "-1",
                "0.5",
                "1e15",
                "1e-300",
                "1e999",
                "nan",
                "inf",
                "50%",
            ),
            *(
                "1,234",
                "pv",
                "hp",
                "mb",
                "rh",
                "des",
                "heat",
                "dc",
                "const",
                "g0",
                "file0.csv",
                "file0#x",
                "..",
                "/",
                "~x",
            ),
            *(
                "{}",
                "{'a': 1}",
                "{'heat': 'x'}",
                "{'x': 'PVSource'}",
                "[1]",
                "31.02.2024",
                "9999-12-31",
                "1s",
                "\0",
                "٣",
            ),
        ]
    ),
    st.text(max_size=12),
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.data())
def test_junk_in_any_keys_is_accepted_or_refused_by_name(everything, data):
    changes = data.draw(st.dictionaries(st.sampled_from(list(everything.parameters)), JUNK, min_size=1, max_size=4))
    try:
        changed = everything.with_parameters(changes)
    except InputError as error:
        assert error.problems and all(line.startswith("scenario case, ") for line in error.problems)
    else:
        assert changes.keys() & changed.parameters.keys()


# Each says what to change. The text of a crash, or "no single cause was found", is no reason.
_REASONS = {
    "infeasible": r"; (raise|lower|add|list|let) ",
    "unbounded": r"set \w+\.size\w*_max",
    "failed": r"out of all scale",
}


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.data())
def test_extreme_numbers_give_a_result_or_a_reason(everything, data):
    numbers = [key for key, value in everything.parameters.items() if isinstance(value, float)]
    scenario = everything
    for key in data.draw(st.lists(st.sampled_from(numbers), min_size=5, max_size=5)):
        try:
            scenario = scenario.with_parameters({key: data.draw(st.sampled_from([0, 1e-9, 1, 1e12]))})
        except InputError:
            continue
    result = solve_scenario(scenario, check=False)
    if result.successful:
        assert np.isfinite(result.cashflows.to_numpy(float)).all()
        assert np.isfinite(result.summary["scenario", "totex_dis"])
        flows = result.balances.T.groupby(level=0)
        assert (flows.sum().abs() <= 1 + 1e-6 * flows.max()).all(axis=None)
    else:
        assert re.search(_REASONS[result.status], result.exception)
