"""What the solver's rows say is what the pure functions say: a store's step, and the price of a peak."""

import numpy as np
import pytest
from pytest import approx
from sites import Trip, battery, demand, grid, rolling, store, vehicles

from revoletion.physics.storage import StorageLaw, hourly_loss_rate

BACK_ENDS = ["highs", "pyomo_highs"]
STEPS = {"15min": 0.25, "2h": 2.0}


def test_the_step_equation_on_paper():
    # 1000 x 0.9^2 + 2 x (0.8 x 100 - 20 / 0.5)
    assert StorageLaw(0.1, 0.8, 0.5).next_level(1000, 100, 20, 2) == approx(890)
    assert StorageLaw(0.1, 0.8, 0.5).charge_to(890, 1000, 20, 2) == approx(100)
    assert StorageLaw(hourly_loss_rate(0.19)).retention(360) == approx(0.9)


def assert_follows(law, series, name, size, flows, dt):
    level = series[f"{name}_soc"].to_numpy() * size
    charge, discharge = (series[f"{name}_flow_{flow}"].to_numpy() for flow in flows)
    assert charge.max() > 100 and discharge.max() > 100
    assert level[1:] == approx(law.next_level(level, charge, discharge, dt)[:-1], abs=1e-3)


@pytest.mark.parametrize("solver", BACK_ENDS)
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("strategy", [{}, rolling(6, 4)], ids=["go", "rh"])
def test_every_store_follows_the_step_equation(solve, solver, step, strategy):
    cells = {"sdr": 0.6, "soc_init": 0.5}
    van = cells | {"eff_storage_roundtrip": 0.64, "eff_chg_ac": 0.9}
    series = solve(
        {"timestep": step, "sim_duration": "12h"} | strategy,
        solver=solver,
        grid=grid(opex_spec_g2s=[1e-4, 9e-4]),
        dem=demand(20_000),
        ess=battery(4000, eff_roundtrip=0.81, eff_acdc=0.95, eff_dcac=0.85, **cells),
        tank=store(3000, "ac", eff_chg=0.7, eff_dis=0.9, loss_rate=0.02),
        smart=vehicles([Trip(6, 8, 6000)], lvl_cap="v2s", pwr_dis=1500, eff_dis_ac=0.8, **van),
        ruled=vehicles([Trip(6, 8, 3000)], mode_scheduling="uc", **van),
    ).timeseries
    dt, loss = STEPS[step], hourly_loss_rate(0.6)
    assert_follows(StorageLaw(loss, 0.9 * 0.95, 0.9 * 0.85), series, "ess", 4000, ("in", "out"), dt)
    assert_follows(StorageLaw(0.02, 0.7, 0.9), series, "tank", 3000, ("in", "out"), dt)
    for unit in ("smart0", "ruled0"):
        assert_follows(StorageLaw(loss, 0.8, 0.8), series, unit, 10_000, ("bat_in", "bat_out"), dt)


@pytest.mark.parametrize("solver", BACK_ENDS)
@pytest.mark.parametrize(
    ("period", "start"),
    [("day", "2024-05-06"), ("week", "2024-05-06"), ("month", "2024-05-06"), ("year", "2023-05-08")],
)
def test_a_peak_is_shaved_exactly_if_the_bill_says_that_it_pays(solve, solver, period, start):
    """Shedding 1 kW for an hour lowers the peak by 1 kW. The bill prices that peak, and the rows must agree."""

    def cost(voll):
        load = np.where(np.arange(24) == 9, 2000, 1000)
        connection = grid(peakshaving=period, opex_spec_peak=0.01)
        result = solve({"starttime": start}, solver=solver, grid=connection, dem=demand(load, voll=voll))
        return result.summary["scenario", "opex_sim"], result.summary["grid", "pwr_g2s_max_observed"]

    billed, _ = cost(None)
    worth = billed / 2000  # of a W less
    assert worth == approx(0.01 / {"day": 1, "week": 7, "month": 365 / 12, "year": 365}[period], rel=0.02)
    assert cost(worth * 1.005) == approx((billed, 2000))
    assert cost(worth * 0.995) == approx((billed * (1 + 0.995) / 2, 1000))


def test_a_peak_once_reached_is_free_in_all_later_horizons(solve):
    site = {"early": demand([2000, 0, 0]), "late": demand([0, 0, 2000], voll=1e-4)}
    result = solve(rolling(1, 1, sim_duration="3h"), grid=grid(peakshaving="day", opex_spec_peak=0.1), **site)
    assert result.timeseries["grid_flow_out"].tolist() == approx([2000, 0, 2000])


def test_c_rates_hold_at_the_battery_and_not_at_the_bus(solve):
    ess = battery(1000, crate_chg=0.5, crate_dis=0.5, eff_acdc=0.8, eff_dcac=0.8)
    prices = [1e-4, 2e-4, 9e-4, 8e-4]
    series = solve({"sim_duration": "4h"}, grid=grid(opex_spec_g2s=prices), dem=demand(2000), ess=ess).timeseries
    assert series["ess_flow_in"].tolist() == approx([625, 625, 0, 0])
    assert series["ess_flow_out"].tolist() == approx([0, 0, 400, 400])


def test_a_store_goes_on_losing_energy_in_an_outage(solve):
    # Of 4 kWh, the first hour loses 2 and uses 1. The second loses half of the rest, which leaves 30 minutes.
    tank = store(4000, "ac", soc_init=1, loss_rate=0.5)
    result = solve({"sim_duration": "4h"}, grid=grid(), dem=demand(1000, critical_share=1), tank=tank)
    assert result.timeseries["outage_hours"].iloc[0] == approx(1.5)
