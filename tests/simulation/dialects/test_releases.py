"""One site as REVOL-E-TION 1.2, 1.6 and 1.7 spell it. Each release's names are written out here, from its manual."""

import re

import pytest
import sites
from command import result_file, summary
from pytest import approx
from weather_services import SOLCAST_KEY, weather_services

from revoletion import InputError, load_scenarios, solve_scenario
from revoletion.main import main

RELEASES = ("1.2", "1.6", "1.7")
FRAME = {"prj_duration": 12, "wacc": 0.05}
SUN = [0] * 7 + [0.2, 0.5, 0.8, 0.9, 0.9, 0.8, 0.5, 0.2] + [0] * 9
PRICES = [1e-4] * 6 + [4e-4] * 18

# A key with several names has those of 1.2, 1.6 and 1.7. A dash is a key that the release lacks.
SITE = {
    "core": {
        "size_acdc_existing size_preexisting_acdc size_acdc_preexisting": 500,
        "size_dcac_existing size_preexisting_dcac size_dcac_preexisting": "equal",
        "capex_existing_acdc capex_preexisting_acdc capex_acdc_preexisting": False,
        "capex_existing_dcac capex_preexisting_dcac capex_dcac_preexisting": True,
        "size_acdc_max size_max_acdc size_acdc_max": 2500,
        "size_dcac_max size_max_dcac size_dcac_max": "equal",
        **{"invest_acdc": True, "invest_dcac": "equal", "capex_spec": 0.08, "ls": 20, "eff_dcac": 0.95},
    },
    "dem": {"class": "FixedDemand", "load_profile": [3000] * 18 + [7000] * 6},
    "pv": {
        "size_existing size_preexisting_block size_block_preexisting": 1000,
        "capex_existing capex_preexisting_block capex_block_preexisting": False,
        "size_max size_max_block size_block_max": 4000,
        "invest invest_block invest_block": True,
        "eff eff_block eff_block": 0.9,
        **{"class": "PVSource", "data_source": "file", "weather": {"power_spec": SUN}, "capex_spec": 0.5, "ls": 25},
    },
    "wind": {
        "size_existing size_preexisting_block size_block_preexisting": 700,
        "eff eff_block eff_block": 0.8,
        **{"class": "WindSource", "data_source": "file", "filename": [0.3, 0.6], "capex_spec": 2, "ls": 20},
    },
    "gen": {
        "size_existing size_preexisting_block size_block_preexisting": 600,
        "eff eff_block eff_block": 0.9,
        **{"class": "ControllableSource", "opex_spec": 3e-4},
    },
    "ess": {
        "size_existing size_preexisting_storage size_storage_preexisting": 2000,
        "size_max size_max_storage size_storage_max": 6000,
        "invest invest_storage invest_storage": True,
        "eff_roundtrip eff_storage_roundtrip eff_storage_roundtrip": 0.9,
        "- - balanced": True,
        **{"crate_chg": 0.8, "crate_dis": 0.8, "soc_init": 0.5, "capex_spec": 0.25, "ls": 10},
    },
    "grid": {
        "size_g2s_existing size_preexisting_g2s size_g2s_preexisting": 2000,
        "size_s2g_existing size_preexisting_s2g size_s2g_preexisting": "equal",
        "peakshaving peak_period peak_period": "day",
        "- peakshaving peakshaving": True,
        "- - peak_period_start": "calendar",
        "- - peak_period_measurement": "1h",
        **{"class": "GridConnection", "invest_g2s": True, "capex_spec": 0.1, "ls": 10, "opex_spec_peak": 1e-3},
    },
}
MARKETS = {
    "dynamic": {"opex_spec_g2s": PRICES, "opex_spec_s2g": 0, "pwr_g2s": None},
    "feedin": {"opex_spec_g2s": 0, "opex_spec_s2g": -5e-5, "pwr_g2s": 0, "res_only": True},
}


def spelt(site, release):
    def name(key):
        return key.split()[RELEASES.index(release)] if " " in key else key

    return {block: {name(key): own[key] for key in own if name(key) != "-"} for block, own in site.items()}


def site(release, **changes):
    blocks = spelt(SITE, release)
    if release == "1.2":
        blocks["ess"]["class"], blocks["grid"]["markets"] = "StationaryEnergyStorage", MARKETS
    else:
        blocks["ess"]["class"], blocks["grid"]["markets"] = "StationaryBattery", str(list(MARKETS))
        blocks |= MARKETS
    return blocks | {block: blocks.get(block, {}) | keys for block, keys in changes.items()}


def figures(result, *blocks):
    form = r"(capex|mntex|opex|crev|totex)_(dis|prj|ann)|e_sim_(in|out|del|pro)|size\w*_additional|power_peak_.*"
    found = result.summary.items()
    return {
        (block, key): value
        for (block, key), value in found
        if block in ("scenario", *blocks) and re.fullmatch(form, key)
    }


@pytest.mark.parametrize("release", ["1.6", "1.7"])
def test_each_spelling_of_a_site_gives_the_same_figures(solve, release):
    ours, theirs = solve(FRAME | {"dialect": release}, **site("1.2")), solve(FRAME, **site(release))
    assert figures(theirs, *SITE) == approx(figures(ours, *SITE))
    assert [ours.summary[block, "size"] for block in ("pv", "ess")] == approx([4000, 6000])  # the limits are read
    assert theirs.summary["dynamic", "e_sim_out"] == approx(ours.summary["grid_dynamic", "e_sim_out"])
    assert theirs.summary["scenario", "dialect"] == release
    assert theirs.warnings == ours.warnings


VANS = {
    "size_existing size_preexisting_storage size_storage_preexisting": 20_000,
    "capex_glider capex_fix_glider capex_fix_glider": 25_000,
    "mntex_glider mntex_fix_glider mntex_fix_glider": 500,
    "capex_charger capex_fix_charger capex_fix_charger": 1500,
    "pwr_chg pwr_chg_max pwr_chg_max": 7000,
    "pwr_dis pwr_dis_max pwr_dis_max": 3000,
    "soc_target_high soc_target soc_target": 0.9,
    "soc_reserve soc_min soc_min": 0.1,
    "factor_pwr_des - -": 0.9,
    "- type_unit type_unit": "ev",
    **{"num": 2, "soc_init": 0.9, "soc_return": 0.2, "capex_spec": 0.3, "ls": 10, "opex_spec_dist": 0.1},
}
LINK = {
    "power_lim_static pwr_lim_s2f pwr_lim_s2f": 5000,
    "- pwr_lim_f2s pwr_lim_f2s": "equal",
    "opex_spec_sys_chg opex_spec_s2f opex_spec_s2f": 1e-5,
    "opex_spec_sys_dis opex_spec_f2s opex_spec_f2s": 2e-5,
    "data_source": "demand",
}


@pytest.mark.parametrize("release", ["1.6", "1.7"])
def test_so_does_each_spelling_of_its_fleet(solve, tmp_path, release):
    requests = tmp_path / "requests.csv"
    rows = (f"2024-05-06 {hour}:00+02:00,9000,40,0 days 02:00:00,0 days 01:00:00,0 days\n" for hour in (10, 11, 12, 18))
    requests.write_text("time_req,energy_req,distance,dtime_active,dtime_idle,dtime_patience\n" + "".join(rows))
    fleet = {"bev": VANS, "vans": LINK | {"filename": requests}}
    old, new = spelt(fleet, "1.2"), spelt(fleet, release)
    alone = old["bev"] | old["vans"] | {"class": "VehicleCommoditySystem", "lvl_cap": "v2s"}
    ours = solve(FRAME | {"dialect": release}, **site("1.2"), bev=alone)
    theirs = solve(
        FRAME, **site(release), bev=new["bev"], vans=new["vans"] | {"class": "Fleet", "subfleets": "['bev']"}
    )
    assert figures(theirs, *SITE, "bev") == approx(figures(ours, *SITE, "bev"))
    assert ours.summary["bev", "dist_sim"] == approx(3 * 40)  # at noon, both are away
    assert ours.summary["bev", "e_sim_out"] > 1000
    assert (theirs.summary["bev", "pwr_chg_max"], theirs.summary["vans", "opex_spec_f2s"]) == (7000, 2e-5)


def small(release, **keys):
    """A connection for 1,000 that lasts ten years, and a load of 1 kW."""
    size = {"1.2": "size_g2s_existing", "1.6": "size_preexisting_g2s", "1.7": "size_g2s_preexisting"}[release]
    return {
        "grid": {"class": "GridConnection", size: 10_000, "capex_spec": 0.1, "ls": 10} | keys,
        "dem": sites.demand(1000),
    }


@pytest.mark.parametrize(
    ("release", "keys", "capex"),
    [
        ("1.2", {}, 1000),
        ("1.6", {}, 400),
        ("1.7", {}, 400),
        ("1.7", {"salvage": False}, 1000),
        ("1.7", {"dialect": "0.9"}, 1000),
        ("1.2", {"dialect": "1.7.1"}, 400),
    ],
)
def test_the_newer_releases_count_salvage(solve, release, keys, capex):
    assert solve({"prj_duration": 4} | keys, **small(release)).summary["scenario", "capex_prj"] == approx(capex)


@pytest.mark.parametrize(("release", "watts"), [("1.2", 3000 + 1000), ("1.7", 3000 + 3000)])
def test_in_them_peak_power_init_is_the_floor_of_every_period(solve, release, watts):
    blocks = small(release, peak_period="day", opex_spec_peak=0.01, peak_power_init=3000)
    result = solve({"sim_duration": "2 days"}, **blocks)
    assert result.summary["scenario", "opex_sim"] == approx(watts * 0.01)
    assert result.summary["grid", "peak_power_init"] == 3000


@pytest.mark.parametrize("release", ["1.2", "1.7"])
@pytest.mark.parametrize(("switch", "opex"), [(True, 24 * 0.9), (False, 1000 * 0.1)])
def test_peakshaving_false_hides_the_charge_from_the_optimiser_but_it_is_billed(solve, release, switch, opex):
    blocks = small(release, peakshaving=switch, peak_period="day", opex_spec_peak=0.1)
    result = solve({"dialect": release}, **blocks, gen=sites.source(1000, opex_spec=9e-4))
    assert result.summary["scenario", "opex_sim"] == approx(opex)
    assert (result.summary["grid", "peakshaving"], result.summary["grid", "peak_period"]) == (switch, "day")


def test_a_charge_without_a_period_is_not_passed_over(load):
    (warning,) = load(**small("1.7", peakshaving=True, peak_period=None, opex_spec_peak=0.1)).warnings
    assert "opex_spec_peak (no peak is charged without a period; set peak_period" in warning


@pytest.mark.parametrize(("release", "shading"), [("1.2", "0"), ("1.7", "1")])
def test_in_them_pvgis_shades_by_the_terrain(load, monkeypatch, tmp_path, release, shading):
    pv = {"class": "PVSource", "data_source": "PVGIS API", "azimuth": 90, "tilt": 20}
    with weather_services(monkeypatch, tmp_path / "cache") as server:
        load({"starttime": "2018-05-06"}, **small(release), pv=pv)
    assert [server.requests[0].query[key] for key in ("usehorizon", "aspect")] == [shading, "-90.0"]


def test_in_them_solcasts_array_is_tilted_by_the_latitude(load, monkeypatch, tmp_path):
    with weather_services(monkeypatch, tmp_path / "cache") as server:
        monkeypatch.setenv("REVOLETION_SOLCAST_KEY", SOLCAST_KEY)
        load(**small("1.7"), pv={"class": "PVSource", "data_source": "Solcast API"})
    assert float(server.requests[0].query["tilt"]) == 48.1


def test_an_air_temperature_that_names_nothing_is_25_with_a_warning(load):
    scenario = load({"temp_air": "pv"}, **small("1.7"))
    assert scenario.parameters["scenario.temp_air"] == 25
    assert ["taken to be at 25 °C" in warning for warning in scenario.warnings] == [True]


def test_unserved_load_is_never_free(solve):
    blocks = small("1.7", size_g2s_preexisting=600) | {"core": {"opex_spec_deficit": 1}}
    result = solve({"storage_reward_eps": 1e-9}, check=False, **blocks)
    assert result.status == "infeasible"
    assert "raise grid.size_g2s_preexisting or allow investment" in result.exception
    assert ["no effect here" in warning for warning in result.warnings] == [True, True]


@pytest.mark.parametrize(
    ("release", "changes", "message"),
    [
        ("1.7", {"pv": {"eff_block": 9}}, "block pv, key eff_block = '9'"),
        ("1.7", {"pv": {"size_block_max": 500}}, "key size_block_max = '500'"),
        ("1.6", {"ess": {"size_preexisting_storage": -1}}, "key size_preexisting_storage = '-1'"),
        ("1.6", {"core": {"size_preexisting_acdc": "equal"}}, "size_preexisting_dcac is equal too"),
        ("1.7", {"grid": {"peakshaving": "often"}}, "key peakshaving = 'often'"),
        ("1.7", {"grid": {"peak_period": "often"}}, "key peak_period = 'often'"),
        ("1.7", {"grid": {"peak_power_init": -1}}, "key peak_power_init = '-1'"),
        ("1.7", {"pv": {"eff_block": "eff"}}, "key eff_block = 'eff'"),
        ("1.7", {"pv": {"size_blok_max": 5}}, "no such key; did you mean size_block_max?"),
        ("1.7", {"pv": {"size_existing": 5}}, "it is size_block_preexisting again, with another value"),
    ],
)
def test_mistakes_are_told_in_the_files_own_spelling(mistakes, release, changes, message):
    (mistake,) = mistakes(**site(release, **changes))
    assert message in mistake


def test_warnings_and_the_echo_are_too(solve):
    result = solve(FRAME, **site("1.6", gen={"size_preexisting_block": 6}))
    assert result.warnings[0].startswith("block gen, key size_preexisting_block = '6'")
    assert result.summary["pv", "size_max_block"] == 4000
    assert result.summary["gen", "size_max_block"] is None  # not typed, but that is its name in this release
    assert ("pv", "size_max") not in result.summary
    assert ("pv", "size_max_block", 4000, "W", True) in result.assumptions


def test_a_newer_name_in_our_file_is_only_another_spelling(load):
    scenario = load(**site("1.2", gen={"size_block_max": 900, "invest": True}))
    assert [scenario.parameters[key] for key in ("gen.size_block_max", "gen.size_max")] == [900, 900]
    assert not scenario.parameters["scenario.salvage"]
    assert scenario.warnings == ()


def test_an_even_mixture_is_told_whose_defaults_it_gets(load):
    (warning,) = load(**small("1.7"), gen=sites.source(1000)).warnings
    assert "The defaults of 1.2 apply, so salvage is False" in warning


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("key", ["size_g2s_existing", "size_preexisting_g2s", "size_g2s_preexisting"])
def test_a_change_in_any_spelling_leaves_the_dialect_as_it_is(load, release, key):
    changed = load({"prj_duration": 4}, **small(release)).with_parameters(
        {f"grid.{key}": 20_000, "grid.capex_g2s_preexisting": True, "grid.capex_existing_s2g": True}
    )
    assert solve_scenario(changed).summary["scenario", "capex_prj"] == approx(2000 if release == "1.2" else 800)


@pytest.mark.parametrize("release", RELEASES)
def test_peakshaving_is_changed_by_what_its_value_means(load, release):
    scenario = load(**site(release))
    hidden = scenario.with_parameters({"grid.peakshaving": False}).with_parameters({"grid.peakshaving": "week"})
    period, switch = ("peakshaving", "peak_optimised") if release == "1.2" else ("peak_period", "peakshaving")
    assert [hidden.parameters[f"grid.{key}"] for key in (period, switch)] == ["week", False]
    assert scenario.with_parameters(scenario.parameters).parameters == scenario.parameters


def test_a_mistaken_change_is_told_in_the_files_spelling(load):
    with pytest.raises(InputError, match="key eff_block = '7'"):
        load(**site("1.7")).with_parameters({"pv.eff": 7})


def test_a_size_may_go_by_year(solve):
    blocks = small("1.7", size_g2s_preexisting="[2030 10000; 2031 30000]")
    result = solve({"stages": "2030, 2031", "prj_duration": 2}, **blocks)
    assert [stage.summary["grid", "size_g2s"] for stage in result.stages.values()] == approx([10_000, 30_000])
    assert result.summary["grid", "size_g2s_preexisting"] == "[2030 10000; 2031 30000]"


def test_varied_scenarios_are_saved_in_their_dialect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = sites.write(tmp_path, **site("1.7"))
    varied = ["grid.peakshaving=True,False", "grid.peak_period=week", "feedin.pwr_s2g=50", "gen.size_max=900"]
    assert main([str(path), "-np", "1", "-ls", "True", *(f"--vary={one}" for one in varied)]) == 0
    assert list(summary()["grid.peakshaving"].values()) == ["True", "False"]
    saved = [own.parameters for own in load_scenarios(result_file("scenarios.csv"), path.parent).values()]
    keys = ("grid.peakshaving", "grid.peak_period", "feedin.pwr_s2g", "gen.size_block_max", "scenario.salvage")
    assert [[own[key] for key in keys] for own in saved] == [[flag, "week", 50, 900, True] for flag in (True, False)]
