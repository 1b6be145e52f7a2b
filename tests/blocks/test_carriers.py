"""Heat, fuel and hydrogen, and the operating limits of machines."""

import itertools

import numpy as np
import pytest
from pytest import approx
from sites import battery, converter, demand, grid, pv, rolling, source, store, vehicles

TWO_HOURS = {"sim_duration": "2h"}
GAS = grid(system="gas", opex_spec_g2s=5e-5, co2_spec=2e-4)
DEAR_HEAT = grid(system="heat", opex_spec_g2s=9e-4)


def heat(load):
    return demand(load, system="heat")


def heat_pump(size=1e4, **keys):
    return converter(size, {"ac": 1}, {"heat": 3}) | keys


def test_a_heat_pump_is_sized_and_paid_by_its_heat(solve):
    pump = heat_pump(0, outputs={"heat": [3, 2]}, invest=True, capex_spec=0.5, opex_spec=1e-5)
    result = solve(TWO_HOURS, grid=grid(opex_spec_g2s=2e-4), hp=pump, dem=heat([3000, 1000]), light=demand(500))
    summary = result.summary
    assert result.timeseries["hp_flow_in"].tolist() == approx([1000, 500])
    assert [summary["hp", key] for key in ("size", "capex_init", "opex_sim")] == approx([3000, 1500, 0.04])
    assert (summary["scenario", "e_sim_del_heat"], summary["scenario", "e_sim_del_ac"]) == approx((4000, 1000))


def test_inputs_are_shares_and_outputs_are_factors_of_their_sum(solve):
    chp = converter(1e4, {"gas": 0.8, "h2": 0.2}, {"ac": 0.35, "heat": 0.5})
    summary = solve(
        TWO_HOURS | {"dump": "heat"}, gas=GAS, h2=source(1e4, system="h2"), chp=chp, dem=demand(700), heating=heat(400)
    ).summary
    # 700 W need 2,000 W of fuel, which give 1,000 W of heat.
    assert [summary["chp", f"e_sim_{flow}"] for flow in ("in_gas", "in_h2", "out_heat")] == approx([3200, 800, 2000])
    assert (summary["scenario", "e_sim_dump_heat"], summary["scenario", "co2_sim"]) == approx((1200, 0.64))


@pytest.mark.parametrize(
    ("cold", "lifts"), [(6.85, [40, 40]), ([-3.15, 26.85], [50, 20]), ("pv", [50, 20]), (60, [5, 5])]
)
def test_cop_from_temperatures(solve, cold, lifts):
    pump = heat_pump(outputs={"heat": "cop"}, cop_quality=0.5, temp_supply=46.85, temp_source=cold)
    result = solve(TWO_HOURS, grid=grid(), pv=pv(0, [0], temp_air=[-3.15, 26.85]), hp=pump, dem=heat(1600))
    assert result.timeseries["hp_flow_in"].tolist() == approx([1600 / (0.5 * 320 / lift) for lift in lifts])


def test_extraction_chp_trades_power_for_heat(solve):
    chp = converter(1e4, {"gas": 1}, {"ac": 0.4, "heat": 0.5}, beta=0.2)
    series = solve(
        {"sim_duration": "3h"}, gas=GAS, chp=chp, dem=demand(600), heating=heat([0, 500, 5000]), district=DEAR_HEAT
    ).timeseries
    # fuel x 0.4 = 600 + 0.2 x heat, and the heat is at most half the fuel.
    assert series["chp_flow_in"].tolist() == approx([1500, 1750, 2000])
    assert series["chp_flow_out_heat"].tolist() == approx([0, 500, 1000])


@pytest.mark.parametrize(
    ("keys", "energy"),
    [
        ({"availability": [0.5, 0.1]}, 600),
        ({"pwr_peak_ratio": 1.5}, 3000),
        ({"e_yrl_max": 4380 * 700}, 700),
        ({"e_yrl_min": 4380 * 300, "opex_spec": 5e-3}, 300),
    ],
)
def test_limits_of_a_converter(solve, keys, energy):
    summary = solve(TWO_HOURS, grid=grid(), hp=heat_pump(1000, **keys), dem=heat(2000), district=DEAR_HEAT).summary
    assert summary["hp", "e_sim_out"] == approx(energy)


@pytest.mark.parametrize(
    ("keys", "energy"),
    [
        ({"availability": 0.5, "eff": 0.8}, 800),
        ({"e_yrl_max": 4380 * 700}, 700),
        ({"e_yrl_min": 4380 * 300, "opex_spec": 5e-3}, 300),
    ],
)
def test_limits_of_a_controllable_source(solve, keys, energy):
    summary = solve(TWO_HOURS, boiler=source(1000, system="heat", **keys), dem=heat(2000), district=DEAR_HEAT).summary
    assert summary["boiler", "e_sim_out"] == approx(energy)


def test_curtailment_max_forces_power_out_at_a_loss(solve):
    connection = grid(size_s2g_existing=1e6, opex_spec_s2g=1e-4)
    summary = solve(TWO_HOURS, grid=connection, pv=pv(1000, [1, 0.5], curtailment_max=0.3)).summary
    assert (summary["pv", "curtailment"], summary["grid", "opex_sim"]) == approx((0.3, 0.105))


def test_part_load(solve, solver):
    result = solve(
        TWO_HOURS,
        solver=solver,
        grid=grid(),
        hp=heat_pump(1000, part_load_min=0.4),
        dem=heat([390, 410]),
        district=DEAR_HEAT,
    )
    assert result.timeseries["hp_flow_out"].tolist() == approx([0, 410])
    assert result.summary["scenario", "mip_gap"] == approx(0, abs=1e-9)
    assert result.summary["scenario", "solver"] == solver


def test_part_load_with_sizing(solve, solver):
    # Up to 800 W it can serve the three hours of 400 W; at 1,000 W it would gain 200 Wh and lose 1,200 Wh.
    plant = source(100, invest=True, size_max=5000, capex_spec=0.01, part_load_min=0.5)
    summary = solve(
        {"sim_duration": "4h"},
        solver=solver,
        gen=plant,
        grid=grid(opex_spec_g2s=3e-4),
        dem=demand([400, 400, 400, 1000]),
    ).summary
    assert (summary["gen", "size"], summary["gen", "e_sim_out"]) == approx((800, 2000))


def machine_hours(solve, frame, prices, **limits):
    """When a machine that costs 2e-4 runs beside a grid with hourly prices."""
    per_hour = {"1h": 1, "30min": 2}[frame.get("timestep", "1h")]
    plant = source(1000, part_load_min=1, opex_spec=2e-4, **limits)
    connection = grid(opex_spec_g2s=np.repeat(prices, per_hour))
    result = solve(frame | {"sim_duration": f"{len(prices)}h"}, gen=plant, grid=connection, dem=demand(1000))
    return (result.timeseries["gen_flow_out"][::per_hour] / 1000).round(6).tolist()


FRAMES = [{}, rolling(2, 1), rolling(1, 1), rolling(2, 2, timestep="30min")]


@pytest.mark.parametrize("frame", FRAMES)
def test_uptime_holds_across_horizons(solve, frame):
    prices = [0, 9e-4, 1.9e-4, 1.9e-4, 1.9e-4, 1e-4, 1e-4, 9e-4]
    assert machine_hours(solve, frame, prices, uptime_min=4) == [0, 1, 1, 1, 1, 0, 0, 1]


@pytest.mark.parametrize("frame", FRAMES)
def test_downtime_holds_across_horizons(solve, frame):
    prices = [9e-4, -9e-4, 2.1e-4, 2.1e-4, 2.1e-4, 3e-4]
    assert machine_hours(solve, frame, prices, downtime_min=4) == [1, 0, 0, 0, 0, 1]


def test_an_unforeseen_breakdown_ends_the_uptime(solve):
    limits = {"uptime_min": 4, "availability": [1, 1, 0, 1]}
    assert machine_hours(solve, rolling(1, 1), [9e-4, 0, 0, 0], **limits) == [1, 1, 0, 0]


def test_minimum_times_hold_under_any_prices(solve):
    prices = np.random.default_rng(1).uniform(0, 4e-4, 24)
    running = machine_hours(solve, rolling(3, 2), prices, uptime_min=2.5, downtime_min=2)
    spells = [(on, len(list(hours))) for on, hours in itertools.groupby(running)][1:-1]
    assert len(spells) >= 3
    assert all(hours >= (3 if on else 2) for on, hours in spells)


def test_modes_of_one_machine_exclude_each_other(solve, solver):
    machines = {"hp": heat_pump(), "chiller": converter(1e4, {"ac": 1}, {"cold": 3}, exclusive_with="HP")}
    others = {"district": DEAR_HEAT, "ice": grid(system="cold", opex_spec_g2s=9e-4)}
    loads = {"heating": heat([2000, 500]), "cooling": demand(1000, system="cold")}
    series = solve(TWO_HOURS, solver=solver, grid=grid(), **machines, **others, **loads).timeseries
    assert (series["hp_flow_out"].tolist(), series["chiller_flow_out"].tolist()) == (
        approx([2000, 0]),
        approx([0, 1000]),
    )


def test_a_heat_pump_gets_what_dynamic_management_leaves(solve):
    site = {"grid": grid(2500), "bev": vehicles([], mode_scheduling="fcfs"), "district": DEAR_HEAT}
    result = solve(TWO_HOURS, hp=heat_pump(), dem=heat(6000), **site)
    assert result.timeseries["hp_flow_in"].tolist() == approx([500, 500])
    assert any("the converter gets what the fleet leaves" in warning for warning in result.warnings)


CHEAP_THEN_DEAR = {"district": grid(system="heat", opex_spec_g2s=[1e-4, 9e-4]), "dem": heat([0, 1000])}


@pytest.mark.parametrize(
    ("keys", "taken", "given"),
    [
        ({"eff_chg": 0.8, "eff_dis": 0.5, "crate_chg": None}, 1250, 500),
        ({"crate_chg": 0.3}, 300, 300),
        ({"crate_dis": 0.2}, 200, 200),
        ({"soc_min": 0.2, "soc_max": 0.6}, 400, 400),
        ({"soc_init": 0.7}, 300, 300),
        ({"loss_rate": 0.1}, 1000, 900),
        ({"loss_fixed_rel": 0.1}, 1000, 800),
        ({"loss_fixed_abs": 50}, 1000, 900),
    ],
)
def test_a_store(solve, keys, taken, given):
    summary = solve(TWO_HOURS, tank=store(1000, "heat", **keys), **CHEAP_THEN_DEAR).summary
    assert (summary["tank", "e_sim_in"], summary["tank", "e_sim_out"]) == approx((taken, given))


@pytest.mark.parametrize("sized", [{}, {"size_existing": 0, "invest": True, "capex_spec": 0.1}])
def test_the_optimiser_may_choose_the_first_level(solve, solver, sized):
    tank = store(1000, "heat", soc_init="opt") | {"class": "ThermalStorage"} | sized
    district = grid(system="heat", opex_spec_g2s=[9e-4, 1e-4])
    series = solve(TWO_HOURS, solver=solver, tank=tank, district=district, dem=heat([1000, 0])).timeseries
    assert (series["tank_soc"].tolist(), series["district_flow_out"].tolist()) == (approx([1, 0]), approx([0, 1000]))


@pytest.mark.parametrize(("loss", "size"), [(100, 1100), (9000, 0)])
def test_a_fixed_loss_is_due_only_if_the_store_is_built(solve, loss, size):
    tank = store(0, "heat", invest=True, size_max=1e5, capex_spec=0.01, crate_chg=9, loss_fixed_abs=loss)
    summary = solve(TWO_HOURS, tank=tank, **CHEAP_THEN_DEAR).summary
    assert (summary["tank", "size"], summary["district", "e_sim_out"]) == approx((size, 1200 if size else 1000))


@pytest.mark.parametrize("step", ["1h", "15min"])
def test_losses_of_a_store_are_the_same_at_any_step(solve, step):
    tank = store(1000, "heat", soc_init=1, loss_rate=0.1, loss_fixed_rel=0.02, loss_fixed_abs=30)
    result = solve({"sim_duration": "3h", "timestep": step} | rolling(1, 1), tank=tank, district=DEAR_HEAT)
    assert result.timeseries["tank_soc"].at_time("02:00").item() == approx((1 * 0.9 - 0.05) * 0.9 - 0.05)


@pytest.mark.parametrize("sized", [{}, {"invest": True, "size_max": 1000, "size_existing": 0, "capex_spec": 0.01}])
@pytest.mark.parametrize("storage", [battery(1000, eff_roundtrip=0.25), store(1000, "ac", eff_chg=0.5, eff_dis=0.5)])
def test_force_asynchronous_stops_burning_energy_at_negative_prices(solve, storage, sized):
    site = {"grid": grid(opex_spec_g2s=-1e-4), "dem": demand(1000)}
    free, forced = (
        solve(TWO_HOURS, ess=storage | sized | {"force_asynchronous": flag}, **site) for flag in (False, True)
    )
    assert free.summary["ess", "e_sim_in"] == approx(2000) and any("at once" in warning for warning in free.warnings)
    assert forced.timeseries["ess_flow_in"].tolist() == approx([1000, 0])
    assert forced.timeseries["ess_flow_out"].tolist() == approx([0, 250])
    assert not any("at once" in warning for warning in forced.warnings)
