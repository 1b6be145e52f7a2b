"""A key is called idle only if leaving it out changes nothing, and each block's idle keys come in one message."""

import re

import pytest
from pytest import approx
from sites import Trip, battery, core, demand, diesels, grid, packs, pv, rolling, source, vehicles, wind

from revoletion.blocks import CLASSES
from revoletion.blocks.core import SystemCore
from revoletion.blocks.sizing import idle_cost_keys

FRAME = {"sim_duration": "4h", "prj_duration": 10, "wacc": 0.05}
AROUND = {
    "core": core(),
    "grid": grid(size_s2g_existing=600, opex_spec_g2s=[1e-4, 2e-4, 6e-4, 5e-4]),
    "dem": demand(3000),
}
PRICED = {"capex_spec": 0.01, "ls": 4}
TOUR, PLUGGED = [Trip(1, 2, 900, 5)], [Trip(1, 2, 900, 5, "acdc")]
FEEDS = {"lvl_cap": "v2s", "pwr_dis": 2000}

# A block, and keys that do nothing in it.
CASES = {
    "battery on DC": (battery(1000, system="dc"), {"eff_acdc": 0.9, "eff_dcac": 0.9}),
    "no aging": (battery(1000), {"chemistry": "lfp", "temp_battery": 40, "aging_factor": 2, "soh_eol": 0.7}),
    "no sizing": (source(1000, **PRICED), {"size_max": 500, "size_min": 800}),
    "no price": (source(1000), {"ls": 3, "ccr": 0.9, "age_installed": 1, "capex_existing": False}),
    "no lifespan": (source(1000, capex_spec=1), {"ccr": 0.9, "age_installed": 1, "capex_spec_repl": 2}),
    "long life": (source(1000, capex_spec=1, ls=10), {"ccr": 0.9, "capex_fix_repl": 2, "capex_share_repl": 0.5}),
    "untaxed": (source(1000, **PRICED), {"depreciation": 3, "mntex_escalation": 0.02}),
    "owned": (source(1000, capex_existing=False, **PRICED), {"grant_share": 0.5, "grant_max": 5}),
    "no share": (source(1000, mntex_spec=0.1), {"mntex_share": 0.02}),
    "no revenue": (demand(1000), {"crev_escalation": 0.02, "capex_metering_preexisting": False}),
    "no period": (grid(500), {"peak_power_min": 900, "peak_period_start": "simulation", "peak_interval": "2h"}),
    "all new": (source(0, invest=True, **PRICED), {"age_installed": 1, "capex_existing": False}),
    "no size": ({"class": "ControllableSource", "system": "ac"}, PRICED | {"eff": 0.9}),
    "given load": (demand(1000), {"consumption_yrl": 1e7}),
    "wind power": (wind(1000, [1]), {"height": 50, "turbine": "E-82/2300", "speed_cut_out": 20}),
    "no peak": (grid(500), {"opex_spec_peak": 0.1, "peak_power_init": 900}),
    "no selling": (
        grid(500),
        {"opex_spec_s2g": -1e-3, "res_only": True, "size_s2g_max": 900, "capex_existing_s2g": False},
    ),
    "no buying": (grid(0, size_s2g_existing=500), {"surcharge_g2s": 1e-4, "co2_spec": 4e-4, "renewable_share": 1}),
    "markets": (grid(500, markets={"spot": {"opex_spec_g2s": 1e-4}}), {"opex_spec_g2s": 3e-4}),
    "fleet on AC": (vehicles(TOUR, **FEEDS), {"eff_chg_dc": 0.9, "eff_dis_dc": 0.9}),
    "fleet on DC": (vehicles(TOUR, system="dc", **FEEDS), {"eff_chg_ac": 0.9, "eff_dis_ac": 0.9}),
    "charging only": (vehicles(TOUR), {"pwr_dis": 900, "eff_dis_ac": 0.9, "soc_min": 0.5, "opex_spec_sys_dis": 1e-4}),
    "among each other": (vehicles(TOUR, TOUR, lvl_cap="v2v", pwr_dis=900), {"opex_spec_sys_dis": 1e-4}),
    "no external power": (
        vehicles(PLUGGED),
        {"opex_spec_ext_ac": 1e-5, "opex_spec_ext_dc": 1e-5, "co2_spec_ext": 4e-4},
    ),
    "no external stop": (vehicles(TOUR), {"pwr_ext_ac": 900, "pwr_ext_dc": 900}),
    "uncoordinated": (vehicles(TOUR, mode_scheduling="uc"), {"power_lim_static": 900, "forecast_hours": 0}),
    "optimised": (
        vehicles(TOUR),
        {"soc_target_high": 0.9, "soc_target_low": 0.5, "soc_return": 0.2, "dsoc_buffer": 0.3},
    ),
    "own chargers": (vehicles(TOUR), {"charger_sharing": "plugged", "changeover": 30}),
    "switched": (vehicles(TOUR, TOUR, chargers=1), {"changeover": 30}),
    "packs": (packs(TOUR), {"soc_target": 0.9, "forecast_hours": 1}),
    "no rentals": (
        vehicles(TOUR),
        {"factor_pwr_des": 0.5, "rex_cs": "mb", "long_trips": "fail", "opex_spec_road": 1e-3},
    ),
    "no glider": (diesels(TOUR), {"ls_glider": 3}),
}


def idle(warnings):
    """The keys named, by block."""
    found = (re.fullmatch(r"block (\w+): (?:this key has|these keys have) no effect: (.*)", text) for text in warnings)
    return {match[1]: set(re.findall(r"\w+", re.sub(r"\(.*?\)", "", match[2]))) for match in found if match}


def assert_same(result, other):
    assert result.cashflows.to_numpy() == approx(other.cashflows.to_numpy(), abs=1e-6)
    assert result.balances.to_numpy() == approx(other.balances.to_numpy(), abs=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_idle_keys_of_a_block_are_named_and_change_nothing(solve, case):
    block, keys = CASES[case]
    plain, result = (solve(FRAME, **AROUND, x=block | more) for more in ({}, keys))
    assert idle(plain.warnings) == {}
    assert idle(result.warnings) == {"x": set(keys)}
    assert_same(result, plain)


def test_so_are_those_of_the_scenario(solve):
    keys = rolling(2, 1, truncate_ph=False, seed=3, filename_mapper="none such", co2_price=0.1)
    keys |= {"crev_escalation": 0.02, "mntex_escalation": 0.02, "temp_air": 5}
    del keys["strategy"]
    plain, result = (solve(FRAME | more, **AROUND) for more in ({}, keys))
    assert idle(result.warnings) == {"scenario": set(keys)}
    assert_same(result, plain)


def test_one_message_gives_all_keys_of_a_block_with_their_reasons(load):
    (warning,) = load(**AROUND, ess=battery(1000, system="dc", eff_acdc=0.9, eff_dcac=0.9, chemistry="lfp")).warnings
    assert warning == (
        "block ess: these keys have no effect: eff_acdc, eff_dcac (system is dc, where the core's efficiencies apply); "
        "chemistry (aging is False)"
    )


@pytest.mark.parametrize(
    "block",
    [
        battery(1000, system="dc", eff_acdc=1, temp_battery=25, size_max=None),  # the defaults, spelt out
        battery(0, system="dc", eff_acdc=0.9, **PRICED),  # switched off
        vehicles(filename="none such", eff_chg_dc=0.9),
        grid(size_g2s_max=2e6, size_s2g_max="equal", invest_s2g=True),  # lent to the other direction
        grid(size_g2s_max=2e6, size_s2g_max="equal", invest_g2s=True),
    ],
)
def test_what_is_harmless_earns_no_warning(load, block):
    assert not load(**AROUND, x=block).warnings


def test_a_pv_block_without_a_size_may_lend_its_weather(load):
    roof = pv(None, [0], wind_speed=[7], system=None)
    assert not load(**AROUND, roof=roof, wind=wind(1000, None, data_source="roof", height=30)).warnings


def test_blocks_name_only_declared_keys(load):
    others = {"roof": pv(1, [1]), "mill": wind(1, [1]), "ess": battery(1), "van": vehicles([]), "pack": packs([])}
    declared = {key for cls in (SystemCore, *CLASSES) for key in cls.parameters.declarations()}
    for block in load(FRAME, **AROUND, **others).blocks:
        for keys, _, reason in (*block.idle_keys(), *idle_cost_keys(block)):
            assert set(keys.split()) <= declared, reason


def test_the_age_of_modules_that_degrade_has_an_effect(load):
    assert idle(load(FRAME, **AROUND, roof=pv(1000, [1], age_installed=10, degradation=0.01)).warnings) == {}


def test_a_key_that_counts_in_any_stage_is_not_idle(load):
    gen = source(1000, invest="[2027 False; 2030 True]", size_max=5000, capex_spec=0.01, ls=20, ccr=0.9, depreciation=3)
    scenario = load(FRAME | {"stages": "[2027, 2030]"}, **AROUND, gen=gen)
    assert idle(scenario.warnings) == {"gen": {"depreciation"}}
