"""A scenario without an optimum says what is short, where, when and by how much, with every solver."""

import numpy as np
import pytest
from sites import Trip, battery, converter, core, demand, diesels, grid, packs, pv, rolling, source, store, vehicles

from revoletion import SolveError, solve_scenario

HOURS = {"sim_duration": "6h"}
ENLARGE = "_existing or allow investment"
PEAK = [1000, 1000, 3500, 2500, 1000, 1000]
BOILER = {"inputs": {"gas": 1}, "outputs": {"heat": 0.8}}

# The scenario's keys, its blocks, and the whole message.
MAIN_CASES = {
    "supply": (
        {},
        {"grid": grid(2000), "dem": demand(PEAK)},
        f"AC bus lacks up to 1.5 kW, first at 2024-05-06 02:00 (2 kWh in all); raise grid.size_g2s{ENLARGE}",
    ),
    "no supply at all": (
        {},
        {"dem": demand([0, 500])},
        "AC bus lacks up to 0.5 kW, first at 2024-05-06 01:00 (1.5 kWh in all); "
        "add a source or storage that can supply it then",
    ),
    "trip": (  # 2 h x 2 kW x 0.9 are there
        {},
        {"grid": grid(), "bev": vehicles([], [Trip(2, 4, 5000)], eff_chg_ac=0.9)},
        "bev1 lacks 1.4 kWh for the trip that leaves at 2024-05-06 02:00; raise bev.pwr_chg or bev.soc_init",
    ),
    "rule that refills after a failed trip": (
        {},
        {"grid": grid(), "bev": vehicles([Trip(1, 2, 7000)], mode_scheduling="uc", pwr_chg=5000)},
        "bev0 lacks 2 kWh for the trip that leaves at 2024-05-06 01:00 under its charging rule; "
        "raise bev.pwr_chg, bev.soc_init or its SOC targets",
    ),
    "departure floor": (  # 4 kWh and the buffer of 3 kWh, against 3 h x 2 kW
        rolling(4, 2),
        {"grid": grid(), "bev": vehicles([Trip(3, 4, 4000)], dsoc_buffer=0.3)},
        "bev0 lacks 1 kWh of the level that strategy rh requires when it leaves at 2024-05-06 03:00; "
        "raise bev.pwr_chg, the supply or len_ph, or lower bev.dsoc_buffer",
    ),
    "end level": (
        {},
        {"ess": battery(10_000, soc_init=0.5), "dem": demand(500)},
        "ess lacks 3 kWh at 2024-05-06 06:00 to end as full as it began; lower ess.soc_init or add supply",
    ),
    "budget": (  # 1,500 W more at 0.50, and what exists
        {"invest_max": 1200},
        {"grid": grid(2000, invest_g2s=True, capex_spec=0.5), "dem": demand(PEAK)},
        "The budget lacks 550 EUR: the cheapest site that works costs 1,750 EUR at the start; "
        "raise scenario.invest_max to that",
    ),
    "unbounded": (
        {},
        {
            "grid": grid(invest_s2g=True, opex_spec_s2g=-1e-4, opex_spec_g2s=3e-4),
            "pv": pv(0, [1], invest=True, capex_spec=0.1),
        },
        "Every further W or Wh earns more than it costs, without end; set grid.size_s2g_max or pv.size_max",
    ),
    "integer": (
        {},
        {"gen": source(4000, part_load_min=0.3), "dem": demand([2000, 1000, 2000, 2000, 2000, 2000])},
        "AC bus has a surplus of up to 0.2 kW, first at 2024-05-06 01:00 (0.2 kWh in all); "
        "lower gen.part_load_min; or list ac in scenario.dump",
    ),
}
FURTHER_CASES = {
    "a later horizon, at 15 min": (
        rolling(2, 1) | {"timestep": "15min"},
        {"grid": grid(2000, invest_g2s=False), "dem": demand([1000] * 17 + [19_800] + [1000] * 6)},
        f"AC bus lacks up to 17.8 kW, first at 2024-05-06 04:15 (4.45 kWh in all); raise grid.size_g2s{ENLARGE}",
    ),
    "size_max": (
        {},
        {"grid": grid(0, invest_g2s=True, size_g2s_max=3000), "dem": demand(PEAK)},
        "AC bus lacks up to 0.5 kW, first at 2024-05-06 02:00 (0.5 kWh in all); raise grid.size_g2s_max",
    ),
    "markets": (
        {},
        {"grid": grid(markets={"spot": {"opex_spec_g2s": 0, "pwr_g2s": 3000}}), "dem": demand(PEAK)},
        "AC bus lacks up to 0.5 kW, first at 2024-05-06 02:00 (0.5 kWh in all); raise pwr_g2s of the markets of grid",
    ),
    "outage at night": (
        {},
        {"grid": grid(availability=[1, 1, 1, 1, 0, 1]), "pv": pv(500, [1, 1, 1, 1, 0, 0]), "dem": demand(PEAK)},
        "AC bus lacks up to 1 kW, first at 2024-05-06 04:00 (1 kWh in all); "
        "add a source or storage that can supply it then",
    ),
    "the grid, not the core, starves a DC load": (  # 3,500 / 0.8 - 4,000
        {},
        {"core": core(eff_acdc=0.8), "grid": grid(4000), "dem": demand(PEAK, system="dc")},
        f"AC bus lacks up to 0.375 kW, first at 2024-05-06 02:00 (0.375 kWh in all); raise grid.size_g2s{ENLARGE}",
    ),
    "the core starves a DC load": (
        {},
        {"core": core(4000, eff_acdc=0.8), "grid": grid(), "dem": demand(PEAK, system="dc")},
        f"DC bus lacks up to 0.3 kW, first at 2024-05-06 02:00 (0.3 kWh in all); raise core.size_acdc{ENLARGE}",
    ),
    "PV beyond an ample core": (
        {},
        {"core": core(), "pv": pv(3000, [1], system="dc"), "dem": demand(PEAK)},
        f"AC bus lacks up to 0.5 kW, first at 2024-05-06 02:00 (0.5 kWh in all); raise pv.size{ENLARGE}",
    ),
    "the gas supply starves the heating": (  # 3,500 / 0.8 - 4,000
        {},
        {"gas": grid(4000, system="gas"), "boiler": converter(9000, **BOILER), "dem": demand(PEAK, system="heat")},
        f"The gas bus lacks up to 0.375 kW, first at 2024-05-06 02:00 (0.375 kWh in all); raise gas.size_g2s{ENLARGE}",
    ),
    "the boiler starves the heating": (
        {},
        {"gas": grid(system="gas"), "boiler": converter(3000, **BOILER), "dem": demand(PEAK, system="heat")},
        f"The heat bus lacks up to 0.5 kW, first at 2024-05-06 02:00 (0.5 kWh in all); raise boiler.size{ENLARGE}",
    ),
    "heat that a CHP cannot get rid of": (  # 1,000 W of power come with 1,250 W of heat
        {},
        {
            "gas": grid(system="gas"),
            "chp": converter(5000, {"gas": 1}, {"ac": 0.4, "heat": 0.5}),
            "dem": demand(1000),
            "heating": demand(1000, system="heat"),
        },
        "The heat bus has a surplus of up to 0.25 kW, first at 2024-05-06 00:00 (1.5 kWh in all); "
        "list heat in scenario.dump",
    ),
    "PV that must not be curtailed": (
        {},
        {"pv": pv(5000, [0, 0, 1, 0, 0, 0], curtailment_max=0.2), "grid": grid(), "dem": demand(PEAK)},
        "AC bus has a surplus of up to 0.5 kW, first at 2024-05-06 02:00 (0.5 kWh in all); "
        "raise pv.curtailment_max; or list ac in scenario.dump",
    ),
    "a heat store's end level": (
        {},
        {"tank": store(10_000, "heat", soc_init=0.5), "dem": demand(500, system="heat")},
        "tank lacks 3 kWh at 2024-05-06 06:00 to end as full as it began; lower tank.soc_init or add supply",
    ),
    "the grid, not the charger, starves a trip": (  # the least power that fixes it: 6 kWh in 4 h
        {},
        {"grid": grid(1000), "bev": vehicles([Trip(4, 5, 6000)])},
        f"AC bus lacks up to 0.5 kW, first at 2024-05-06 00:00 (2 kWh in all); raise grid.size_g2s{ENLARGE}",
    ),
    "a trip beyond the battery": (  # 10 kWh / 0.9
        {},
        {"grid": grid(), "bev": vehicles([Trip(0, 2, 10_000)], soc_init=1, eff_storage_roundtrip=0.81)},
        "bev0 lacks 1.11 kWh for the trip that leaves at 2024-05-06 00:00; raise bev.size_existing",
    ),
    "several trips": (
        {},
        {"grid": grid(), "bev": vehicles([Trip(1, 2, 2500), Trip(3, 4, 2700)], power_lim_static=5000)},
        "bev0 lacks 0.5 kWh for the trip that leaves at 2024-05-06 01:00 (and 0.7 kWh for 1 later trip); "
        "raise bev.pwr_chg, bev.soc_init or bev.power_lim_static",
    ),
    "uncoordinated charging on DC overloads the grid": (
        {},
        {"core": core(), "grid": grid(3000), "bev": vehicles([], [], mode_scheduling="uc", soc_init=0.6, system="dc")},
        f"AC bus lacks up to 1 kW, first at 2024-05-06 00:00 (2 kWh in all); raise grid.size_g2s{ENLARGE}; "
        "or set bev.mode_scheduling to soc or oc, as it charges uncoordinated",
    ),
    "a rule serves the wrong unit first": (
        {},
        {"grid": grid(2000), "bev": vehicles([], [Trip(2, 3, 1500)], mode_scheduling="fcfs")},
        "bev1 lacks 1.5 kWh for the trip that leaves at 2024-05-06 02:00 under its charging rule; "
        "raise bev.pwr_chg, bev.soc_init, its SOC targets or the supply",
    ),
    "a pack's floor": (
        rolling(4, 2),
        {"grid": grid(), "mb": packs([Trip(3, 4, 1000)], soc_target=0.9)},
        "mb0 lacks 3 kWh of the level that strategy rh requires when it leaves at 2024-05-06 03:00; "
        "raise mb.pwr_chg, the supply or len_ph, or lower mb.soc_target",
    ),
    "a balanced fleet": (
        {},
        {"grid": grid(), "bev": vehicles([Trip(0, 5, 4500)], soc_init=0.5, balanced=True)},
        "bev0 lacks 2.5 kWh at 2024-05-06 06:00 to end as full as it began; "
        "lower bev.soc_init or set balanced to False",
    ),
    "a budget that is spent already": (
        {"invest_max": 100},
        {"grid": grid(2000, capex_spec=0.5)},
        "The budget lacks 900 EUR: the cheapest site that works costs 1,000 EUR at the start; "
        "raise scenario.invest_max to that",
    ),
    "CO2": (  # 600 W x 0.1 kg/kWh + 400 W x 0.5 kg/kWh for 8,760 h, and 1,460 x 10 km x 0.2 kg: 5,197.6 kg
        {"co2_max": 4000},
        {
            "grid": grid(co2_spec=5e-4),
            "gen": source(600, co2_spec=1e-4, opex_spec=1e-3),
            "dem": demand(1000),
            "van": diesels([Trip(1, 2, km=10)], co2_spec_dist=0.2),
        },
        "scenario.co2_max of 4,000 kg cannot be met: the least that this site can emit is 5,198 kg a year; "
        "raise the cap to that, or allow more clean supply",
    ),
    "renewable share": (  # 300 W and a quarter of the other 700 W
        {"renewable_share_min": 0.9},
        {"grid": grid(renewable_share=0.25), "pv": pv(300, [1]), "gen": source(1000), "dem": demand(1000)},
        "scenario.renewable_share_min of 0.9 cannot be met: the highest share that this site can reach is 0.4750; "
        "lower it to that, or allow more renewable supply",
    ),
    "least yearly output": (
        {},
        {"gen": source(600, e_yrl_min=6e6), "grid": grid(), "dem": demand(1000)},
        "gen.e_yrl_min of 6,000.0 kWh cannot be met: the most that gen can give is 5,256.0 kWh a year; "
        "lower gen.e_yrl_min",
    ),
    "most yearly output": (
        {},
        {"gen": source(1000, e_yrl_max=3e6), "grid": grid(600), "dem": demand(1000)},
        "gen.e_yrl_max of 3,000.0 kWh cannot be met: the least that gen can give is 3,504.0 kWh a year; "
        "raise gen.e_yrl_max",
    ),
    "two caps that exclude each other": (  # 500 W of PV halve the 4,380 kg
        {"co2_max": 2190, "invest_max": 250},
        {"grid": grid(co2_spec=5e-4), "pv": pv(0, [1], invest=True, capex_spec=1), "dem": demand(1000)},
        "The budget lacks 250 EUR: the cheapest site that works costs 500 EUR at the start; "
        "raise scenario.invest_max to that. scenario.co2_max of 2,190 kg cannot be met: the least that this site can "
        "emit is 3,285 kg a year; raise the cap to that, or allow more clean supply",
    ),
    "self-discharge with nothing to make it up": (  # 500 Wh x (1 - 0.98^(1/720)) = 0.014 W
        rolling(6, 6),
        {"ess": battery(10_000, soh_init=0.9, sdr=0.02)},
        "AC bus lacks up to 0.000014 kW, first at 2024-05-06 00:00 (0.0000842 kWh in all); "
        "add a source or storage that can supply it then",
    ),
}


@pytest.mark.parametrize("case", MAIN_CASES)
def test_every_solver_gives_the_diagnosis(solve, solver, case):
    frame, blocks, message = MAIN_CASES[case]
    result = solve(HOURS | frame, solver=solver, check=False, **blocks)
    assert result.exception == message
    assert result.status == ("unbounded" if case == "unbounded" else "infeasible")


@pytest.mark.parametrize("case", FURTHER_CASES)
def test_the_diagnosis_blames_what_can_be_mended(solve, case):
    frame, blocks, message = FURTHER_CASES[case]
    result = solve(HOURS | frame, check=False, **blocks)
    assert (result.status, result.exception) == ("infeasible", message)


def test_a_failed_scenario_has_its_inputs_and_no_economics(solve):
    result = solve(HOURS, check=False, grid=grid(2000, capex_spec=1), dem=demand(PEAK))
    assert result.summary["scenario", "exception"] == result.exception
    assert result.summary["grid", "size_g2s_existing"] == 2000
    assert not {"npv", "totex_dis", "capex_init", "opex_sim"} & set(result.summary.index.get_level_values("key"))
    assert result.timeseries.empty and result.cashflows.empty
    with pytest.raises(SolveError, match="scenario case: AC bus lacks"):
        solve(HOURS, grid=grid(2000), dem=demand(PEAK))


def test_a_long_list_of_findings_is_cut(solve):
    result = solve(HOURS, check=False, grid=grid(), bev=vehicles(*[[Trip(1, 2, 3000)]] * 9))
    assert result.exception.count("lacks 1 kWh") == 6
    assert result.exception.endswith("(3 more are not listed)")


def test_time_limit_has_a_status_of_its_own(load, solver):
    # Machines that run at full load or not at all must add up to odd loads: no solver proves that optimum in time.
    random = np.random.default_rng(0)
    sizes = random.uniform(1000, 9000, 12).round(3)
    machines = {f"gen{i}": source(size, part_load_min=1, uptime_min=2) for i, size in enumerate(sizes)}
    site = load(grid=grid(opex_spec_g2s=1e-3), dem=demand(random.uniform(20_000, 30_000, 24)), **machines)
    result = solve_scenario(site, solver, time_limit=0.2, mip_gap=0, check=False)
    assert result.status == "time_limit"
    assert result.exception.startswith("The solver stopped after the time_limit of 0.2 s")
