"""No parameter is read and then ignored: each declared key, changed alone, changes a result."""

import re

import effects
import pytest
import sites
from effects import Given
from pytest import approx
from rental_cases import JOB, MAPPER_HEADER, TRIP, usecase_text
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

from revoletion import InputError, solve_scenario
from revoletion.blocks import CLASSES
from revoletion.blocks.core import SystemCore
from revoletion.model.scope import ScenarioParameters


class OtherFormat(Given):
    """A value with which the same file is refused."""


FRAME = {"sim_duration": "4h", "prj_duration": 10, "wacc": 0.05}
AROUND = {
    "core": core(),
    "grid": grid(size_s2g_existing=300, opex_spec_g2s=[1e-4, 2e-4, 6e-4, 5e-4], co2_spec=4e-4),
    "dem": demand(3000),
}
HEAT = {"district": grid(system="heat", opex_spec_g2s=[1e-4, 2e-4, 6e-4, 5e-4]), "heating": demand(2000, system="heat")}
WEATHER = {"roof": pv(0, [0], temp_air=[5], wind_speed=[7])}
PRICED = {"capex_spec": 0.01, "ls": 4}
AGING = {"aging": True, "chemistry": "lfp"}
RH = rolling(2, 1)

LIFE = {"ls": 3, "ccr": 0.9, "age_installed": 3}
COSTS = LIFE | dict.fromkeys(("capex_spec", "capex_spec_repl", "mntex_spec", "co2_embodied_spec"), 0.02)
COSTS |= dict.fromkeys(("capex_fix", "mntex_fix", "co2_embodied_fix"), 5)
SIZE = COSTS | {
    "size_existing": 900,
    "invest": True,
    "size_max": Given(1100, {"invest": True}),
    "size_min": Given(5e4, {"invest": True, "size_max": 1e5}),
    "capex_existing": False,
    "opex_spec": 1e-6,
}
RENEWABLE = SIZE | {"eff": 0.9, "system": "dc", "curtailment_max": Given(0, {"opex_spec": 9e-3})}
SWITCHED = {"part_load_min": 1, "opex_spec": [9e-3, 0, 9e-3, 0]}
OPERATION = SIZE | {
    "availability": 0.5,
    "e_yrl_min": Given(1e6, {"opex_spec": 9e-3}),
    "e_yrl_max": 1e5,
    "part_load_min": Given(0.9, {"availability": 0.5}),
    "uptime_min": Given(2, SWITCHED),
    "downtime_min": Given(2, SWITCHED),
}
BATTERY = SIZE | {
    **dict.fromkeys(("sdr", "q_loss_cal_init", "q_loss_cyc_init", "soc_init"), 0.1),
    **dict.fromkeys(("soc_max", "soh_init"), 0.9),
    "aging": Given(True, {"chemistry": "lfp"}),
    "chemistry": Given("nmc", AGING),
    "temp_battery": Given(40, AGING),
    "aging_factor": Given(2, AGING),
    "soh_eol": Given(0.7, AGING),
    "ls_from_aging": Given(True, AGING),
}
STORAGE = {"soc_min": 0.1, "crate_chg": 0.1, "crate_dis": 0.1, "force_asynchronous": Given(True, {"opex_spec": -9e-4})}
FLEET = LIFE | {
    "data_source": OtherFormat("trips", {"filename": "FOLDER/other"}),
    "filename": "FOLDER/other",
    "num": 0,
    "capex_existing": False,
    **dict.fromkeys(("capex_glider", "mntex_glider", "crev_spec_time"), 7),
}
DRIVING = {"opex_spec_dist": 0.1, "crev_spec_dist": 0.1}
RULE = {"mode_scheduling": "uc", "lvl_cap": "ud"}
RENTED = {"data_source": "usecases", "filename": "FOLDER/usecases", "soc_init": 1, "pwr_chg": 800}
OUTSIDE = {"pwr_ext_ac": 100, "pwr_ext_dc": 100}
ELECTRIC = BATTERY | FLEET | {
    **dict.fromkeys(("pwr_chg", "pwr_dis", "pwr_ext_ac", "pwr_ext_dc", "power_lim_static"), 300),
    **dict.fromkeys(("eff_storage_roundtrip", "eff_chg_ac", "eff_dis_ac"), 0.9),
    **dict.fromkeys(("eff_chg_dc", "eff_dis_dc"), Given(0.9, {"system": "dc"})),
    **dict.fromkeys(("opex_spec_sys_chg", "opex_spec_sys_dis"), 1e-6),
    **dict.fromkeys(("opex_spec_ext_ac", "opex_spec_ext_dc", "co2_spec_ext"), Given(1e-6, OUTSIDE)),
    "system": "dc",
    "lvl_cap": "ud",
    "mode_scheduling": Given("uc", {"lvl_cap": "ud"}),
    "soc_return": Given(0.5, RENTED),
    "soc_min": 0.5,
    "balanced": Given(True, {"soc_init": 0.5}),
    "factor_pwr_des": Given(0.1, RENTED),
    "capex_charger": 7,
}  # fmt: skip
ON_TOUR = [Trip(1, 2, 100, 5, "acdc")]
CAR = {"size_existing": 1000, "lvl_cap": "v2s", "pwr_dis": 2000, **PRICED}
COP = {"cop_quality": 0.5, "temp_supply": 50, "temp_source": 5}


def both_ways(*ways, smaller):
    keys = {}
    for way in ways:
        grows = {f"invest_{way}": True}
        keys |= {
            f"size_{way}_existing": smaller,
            f"invest_{way}": True,
            f"size_{way}_max": Given(600, grows),
            f"size_{way}_min": Given(5e4, grows | {f"size_{way}_max": 1e5}),
            f"capex_existing_{way}": False,
        }
    return COSTS | keys | {"size_min": Given(5e4, {f"invest_{ways[0]}": True, f"size_{ways[0]}_max": 1e5})}


# By class: the block, the blocks beside it, and another value for each key.
CASES = {
    "Line": (
        {"class": "Line", "size_existing": 1000, "from_hub": "gate", "to_hub": "yard"} | PRICED,
        {
            "grid": AROUND["grid"] | {"hub": "gate"},
            "load": demand(2000, hub="yard", voll=9e-3),
            "gen": source(1e4, hub="shed", opex_spec=1e-6),
        },
        SIZE | {"from_hub": "shed", "to_hub": "shed", "system": "dc", "eff": 0.9},
    ),
    "FixedDemand": (
        demand(1000),
        {},
        {
            "load_profile": 2000,
            "consumption_yrl": Given(2e6, {"load_profile": "const", "consumption_yrl": 1e6}),
            "system": "dc",
            "crev_spec": 1e-4,
            "voll": 3e-4,
            "critical_share": 0,
        },
    ),
    "SystemCore": (
        core(500, **PRICED),
        {
            "pv": pv(2000, [0, 0, 0, 1], system="dc"),
            "gen": source(1000, system="dc", opex_spec=9e-4),
            "dc": demand(1000, system="dc"),
        },
        both_ways("acdc", "dcac", smaller=400) | {"eff_acdc": 0.9, "eff_dcac": 0.9, "opex_spec": 1e-6},
    ),
    "GridConnection": (
        grid(500, size_s2g_existing=500, opex_spec_g2s=3e-4, opex_spec_s2g=-2.5e-4, **PRICED),
        {"grid": AROUND["grid"] | {"size_g2s_existing": 9000}},
        both_ways("g2s", "s2g", smaller=400)
        | dict.fromkeys(("opex_spec_g2s", "surcharge_g2s", "opex_spec_s2g", "co2_spec"), 1e-5)
        | dict.fromkeys(("renewable_share", "eff", "availability"), 0.9)
        | {
            "res_only": True,
            "system": "dc",
            "peakshaving": Given("week", {"peakshaving": "day", "opex_spec_peak": 1e-4}),
            "opex_spec_peak": Given(1e-4, {"peakshaving": "day"}),
            "peak_power_init": Given(900, {"peakshaving": "day"}),
            "filename_markets": "FOLDER/markets",
        },
    ),
    "PVSource": (
        pv(1000, [1], **PRICED),
        {},
        RENEWABLE | {"filename": "FOLDER/half", "data_source": OtherFormat("pvgis file")},
    ),
    "WindSource": (
        wind(1000, [1], **PRICED),
        WEATHER,
        RENEWABLE
        | {
            "filename": "FOLDER/half",
            "data_source": Given("roof", {"height": 30}),
            "height": Given(60, {"data_source": "roof", "height": 30}),
            "turbine": Given("E-82/2300", {"data_source": "roof", "height": 30}),
        },
    ),
    "ControllableSource": (
        source(1000, **PRICED),
        {},
        OPERATION | {"system": "dc", "eff": 0.9, "co2_spec": 1e-4, "renewable_share": 0.5},
    ),
    "StationaryEnergyStorage": (
        battery(1000, **PRICED),
        {},
        BATTERY
        | STORAGE
        | {"system": "dc", "res_only": True}
        | dict.fromkeys(("eff_roundtrip", "eff_acdc", "eff_dcac"), 0.9),
    ),
    "VehicleCommoditySystem": (
        vehicles(ON_TOUR, **CAR),
        {},
        ELECTRIC
        | DRIVING
        | {
            "forecast_hours": Given(0, RULE | {"soc_target_low": 0.3, "soc_return": 0.25}),
            "soc_target_high": Given(0.9, RULE),
            "soc_target_low": Given(0.5, RULE),
            "dsoc_buffer": Given(0.5, {"lvl_cap": "ud"}, RH),
            "rex_cs": Given(
                "mb", RENTED, blocks={"mb": packs(num=3, data_source="usecases", filename="FOLDER/jobs", soc_init=1)}
            ),
        },
    ),
    "BatteryCommoditySystem": (
        packs(ON_TOUR, **CAR),
        {},
        ELECTRIC
        | {
            "soc_target": Given(0.9, RULE),
            "soc_return": Given(0.5, RENTED | {"filename": "FOLDER/jobs", "num": 4}),
            "factor_pwr_des": Given(0.1, RENTED | {"filename": "FOLDER/jobs", "num": 4}),
        },
    ),
    "ICEVSystem": (diesels(ON_TOUR, capex_glider=100, ls=4), {}, FLEET | DRIVING | {"co2_spec_dist": 0.2}),
    "Fleet": (*effects.gathered("BLOCKS")["Fleet"], {"data_source": OtherFormat("log")}),
    "Converter": (
        converter(1000, {"ac": 1}, {"heat": 3}, **PRICED),
        HEAT
        | {"twin": converter(500, {"ac": 1}, {"heat": 3}), "gas": grid(system="gas"), "stove": demand(0, system="gas")},
        OPERATION
        | {key: Given(value * 0.9, COP) for key, value in COP.items()}
        | {
            "inputs": {"dc": 1},
            "outputs": {"heat": 2},
            "beta": Given(0.2, {"inputs": {"gas": 1}, "outputs": {"ac": 0.4, "heat": 0.5}}),
            "pwr_peak_ratio": 1.2,
            "exclusive_with": "twin",
        },
    ),
    "CarrierStorage": (
        store(1000, "heat", **PRICED),
        HEAT,
        SIZE
        | STORAGE
        | dict.fromkeys(("eff_chg", "eff_dis", "soc_max", "soc_init"), 0.9)
        | {"system": "ac", "loss_rate": 0.01, "loss_fixed_rel": 0.01, "loss_fixed_abs": 10},
    ),
}
SITE = {"ess": battery(1000, **PRICED), "gen": source(3000, opex_spec=9e-4, renewable_share=1)}
OFFICE = {"dem": demand("G1", consumption_yrl=1e7)}
SIZING = {"pv": pv(0, [1], invest=True, size_max=1000, capex_spec=1, ls=10)}
SHARING = {"van": diesels(num=9, data_source="usecases", filename="FOLDER/usecases")}
SCENARIO = {
    "starttime": Given("2024-05-06 09:00", blocks=OFFICE),
    "timestep": "30min",
    "sim_duration": "3h",
    "prj_duration": 9,
    "strategy": Given("rh", frame=rolling(1, 1, strategy="go")),
    "len_ph": Given(1, frame=RH),
    "len_ch": Given(2, frame=RH),
    "truncate_ph": Given(False, frame=RH | {"sim_duration": "2h"}),
    "wacc": 0.1,
    "currency": Given("USD", frame={"invest_max": 1}),
    "latitude": Given(41.9, frame={"timezone": None, "longitude": 12.6}),
    "longitude": Given(2.3, frame={"timezone": None}),
    "timezone": "UTC",
    "country": Given("FR", blocks=OFFICE, frame={"starttime": "2024-10-03 09:00"}),
    "state": Given("BY", blocks=OFFICE, frame={"starttime": "2024-11-01 09:00"}),
    "blocks": "{'grid': 'GridConnection'}",
    "compensate_sim_prj": Given(False, blocks=SIZING),
    "invest_max": Given(500, blocks=SIZING),
    "salvage": True,
    "co2_price": 0.1,
    "co2_max": 6000,
    "renewable_share_min": 0.5,
    "dump": Given("ac", blocks={"gen": source(9000, opex_spec=-1e-4)}),
    "cost_eps": 1e-3,
    "filename_mapper": Given("FOLDER/quiet", blocks=SHARING),
    "seed": Given(1, blocks=SHARING),
    "design": Given("FOLDER/design", blocks=SIZING),
}
DECLARED = {cls.__name__: cls.parameters for cls in (SystemCore, *CLASSES)}
WITHOUT_EFFECT = {("PVSource", "database")}  # it only goes to PVGIS, which the tests of the APIs check
WITHOUT_EFFECT |= set(effects.gathered("WITHOUT_EFFECT"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parameters")
    night = {"dep1_time_mean": 1, "dep2_time_mean": 2, "idle_mean": 0.1, "idle_std": 0, "patience": 0}
    hours = [f"2024-05-06 0{hour}:00" for hour in range(5)]
    files = {
        "usecases": usecase_text(A={"tour": TRIP | night | {"dist_mean": 6, "dist_std": 1}}),
        "jobs": usecase_text(A={"job": JOB | night | {"energy_mean": 700, "energy_std": 0, "power_avg": 2000}}),
        "mapper": f"{MAPPER_HEADER}all,all,all,A,12,0\n",
        "quiet": f"{MAPPER_HEADER}all,all,all,A,0,0\n",
        "markets": "parameter,spot\nopex_spec_g2s,0.00001\nopex_spec_s2g,0\n",
        "design": "block,item,quantity,unit\npv,size,0.3,kWp\n",
        "half": "time,power_spec\n" + "".join(f"{hour},0.5\n" for hour in hours),
        "other": "time,x0,x0\ntime,atbase,consumption\n" + "".join(f"{hour},True,0\n" for hour in hours),
    }
    for name, text in (files | effects.gathered("FILES")).items():
        (folder / f"{name}.csv").write_text(text)
    return folder


@pytest.fixture(scope="module")
def outcome(folder):
    """A scenario's figures without its inputs. Each is solved once."""
    known = {}

    def placed(keys):
        return {
            key: value.replace("FOLDER", str(folder)) if isinstance(value, str) else value
            for key, value in keys.items()
        }

    def figures(frame, blocks):
        frame = placed(FRAME | {"filename_mapper": "FOLDER/mapper"} | frame)
        scenario = sites.load(folder, frame, **{name: placed(keys) for name, keys in blocks.items()})
        result, inputs = solve_scenario(scenario, check=False), scenario.parameters
        found = {f"{block}.{key}": value for (block, key), value in result.summary.items()}
        found |= {
            "zone": found["scenario.timezone"],
            "warnings": "\n".join(scenario.warnings),
            **result.timeseries.sum(),
        }
        return {key: value for key, value in found.items() if key not in inputs and key != "scenario.mip_gap"}

    def cached(*site):
        if repr(site) not in known:
            known[repr(site)] = figures(*site)
        return known[repr(site)]

    return cached


def assert_differ(before, after):
    """Neither another solver nor a further figure of 0 is an effect."""
    keys = (before.keys() | after.keys()) - {"scenario.solver", "warnings"}
    old, new = ({key: figures.get(key) or 0 for key in keys} for figures in (before, after))
    assert new != approx(old, abs=1e-7, nan_ok=True)


def assert_not_called_idle(block, key, figures):
    assert not re.search(rf"block {block}: .*no effect(:|.*[;,]) {key}[, ]", figures["warnings"])


@pytest.mark.parametrize(
    ("name", "key"),
    [
        (name, key)
        for name, model in DECLARED.items()
        for key in model.declarations()
        if (name, key) not in WITHOUT_EFFECT
    ],
)
def test_a_key_of_a_block_has_an_effect(outcome, name, key):
    block, beside, changes = CASES[name]
    changes = changes | effects.of(name)
    change = changes[key] if isinstance(changes[key], Given) else Given(changes[key])
    own = "core" if name == "SystemCore" else "x"
    before, after = (
        AROUND | beside | change.blocks | {own: block | change.keys | changed} for changed in ({}, {key: change.value})
    )
    assert outcome(change.frame, before)["scenario.status"] == "successful"
    if isinstance(change, OtherFormat):
        with pytest.raises(InputError, match="block x, key filename"):
            outcome(change.frame, after)
    else:
        assert outcome(change.frame, after)["scenario.status"] == "successful"
        assert_differ(outcome(change.frame, before), outcome(change.frame, after))
        assert_not_called_idle(own, key, outcome(change.frame, after))


@pytest.mark.parametrize(
    "key", [key for key in ScenarioParameters.declarations() if ("scenario", key) not in WITHOUT_EFFECT]
)
def test_a_key_of_the_scenario_has_an_effect(outcome, key):
    value = (SCENARIO | effects.of("scenario"))[key]
    change = value if isinstance(value, Given) else Given(value)
    blocks = AROUND | SITE | change.blocks
    after = outcome(change.frame | {key: change.value}, blocks)
    assert_differ(outcome(change.frame, blocks), after)
    assert_not_called_idle("scenario", key, after)
