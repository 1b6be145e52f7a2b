"""Modes that share a converter's size, CO2 of converters and stores, and who may charge a store."""

import pytest
from pytest import approx
from sites import converter, demand, grid, source, store

PUMP = converter(0, {"ac": 1}, {"heat": 3}, invest=True, capex_spec=1, ls=1, size_max=1e4)
COOLING = converter(0, {"ac": 1}, {"cold": 2}, mode_of="pump", pwr_peak_ratio=0.5)


@pytest.mark.parametrize(("cold", "size"), [([0, 1000], 3000), ([0, 2000], 4000), ([1000, 0], 5000)])
def test_modes_share_one_size(solve, solver, cold, size):
    loads = {"hall": demand([3000, 0], system="heat"), "office": demand(cold, system="cold")}
    result = solve(solver=solver, grid=grid(), pump=PUMP, chiller=COOLING, **loads)
    assert result.summary["pump", "size"] == approx(size)
    assert result.summary["scenario", "capex_init"] == approx(size)


def test_modes_can_exclude_each_other(solve):
    loads = {"hall": demand(3000, system="heat"), "office": demand(1000, system="cold", voll=1e-3)}
    result = solve(grid=grid(), pump=PUMP, chiller=COOLING | {"exclusive_with": "pump"}, **loads)
    assert result.summary["office", "e_sim_shed"] == approx(24_000)


def test_a_mode_has_no_size_of_its_own(mistakes):
    loads = {"hall": demand(3000, system="heat"), "office": demand(1000, system="cold")}
    (problem,) = mistakes(grid=grid(), pump=PUMP, chiller=COOLING | {"capex_spec": 1}, **loads)
    assert "a mode has the size and the costs of pump" in problem
    (problem,) = mistakes(grid=grid(), chiller=COOLING, pump=PUMP, **loads)
    assert "lists earlier" in problem


def test_emitted_and_captured_co2_is_priced(solve):
    boiler = converter(1e4, {"gas": 1}, {"heat": 0.5}, co2_spec=1e-5, co2_captured_spec=1.5e-4)
    blocks = {"gas": grid(system="gas", co2_spec=2e-4), "hall": demand(1000, system="heat"), "boiler": boiler}
    summary = solve({"co2_price": 0.1}, **blocks).summary
    # 48 kWh of gas emit 9.6 kg, of which 7.2 are captured; the 24 kWh of heat add 0.24.
    assert [summary["scenario", key] for key in ("co2_sim", "opex_sim")] == approx([2.64, 0.264])
    assert summary["boiler", "co2_sim"] == approx(-6.96)


@pytest.mark.parametrize(("plants", "stored"), [(None, 3000), ("solar", 500), ("['solar', 'district']", 3000)])
def test_only_the_plants_that_are_named_charge_a_store(solve, plants, stored):
    blocks = {
        "district": grid(system="heat", opex_spec_g2s=[1e-4, 9e-4]),
        "solar": source(500, system="heat", availability=[1, 0]),
        "hall": demand([0, 3000], system="heat"),
    }
    tanks = {name: store(2000, "heat", charged_by=plants) for name in ("one", "other")}
    summary = solve({"sim_duration": "2h"}, **blocks, **tanks).summary
    assert summary["one", "e_sim_in"] + summary["other", "e_sim_in"] == approx(stored)


def test_a_plant_must_supply_the_stores_bus(mistakes):
    blocks = {"grid": grid(), "district": grid(system="heat"), "tank": store(1000, "heat", charged_by="grid")}
    (problem,) = mistakes(**blocks)
    assert "no block grid supplies heat; accepted: some of district" in problem
