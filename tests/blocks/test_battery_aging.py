"""Aging through whole scenarios. The losses of a new cell are the published models' check values."""

import math

import numpy as np
import pytest
from pytest import approx
from sites import Trip, battery, demand, grid, pv, rolling, vehicles

YEAR = {"sim_duration": "365 days", "timestep": "120h"}
LFP_YEAR = 0.042516  # at 25 °C and an SOC of 0.5


def resting(**keys):
    return battery(1000, soc_init=0.5, crate_chg=0, crate_dis=0, aging=True, chemistry="lfp") | keys


@pytest.mark.parametrize("strategy", [{}, rolling(2400, 1200)])
@pytest.mark.parametrize(
    ("keys", "loss"),
    [
        ({}, LFP_YEAR),
        ({"soc_init": 0.9, "temp_battery": 40}, 0.077167),
        ({"chemistry": "NMC"}, 0.010241),
        ({"chemistry": "nmc", "aging_factor": 1}, 0.023817),
        ({"soh_init": 0.95}, 0.065632),
    ],
)
def test_a_year_at_rest(solve, strategy, keys, loss):
    summary = solve(YEAR | strategy, ess=resting(**keys)).summary["ess"]
    assert (summary["q_loss_cal_end"], summary["q_loss_cyc_end"]) == approx((loss, 0), rel=1e-4)
    assert summary["soh_end"] == approx(1 - loss, abs=1e-5)


@pytest.mark.parametrize("strategy", [{}, rolling(2190, 2190)])
@pytest.mark.parametrize("source", ["weather", "file"])
def test_temperature_follows_the_weather_or_a_series(solve, strategy, source):
    halves = [25, 25, 40, 40]
    blocks = {
        "roof": pv(0, [0], temp_air=halves),
        "ess": resting(temp_battery="Roof" if source == "weather" else halves),
    }
    summary = solve(YEAR | {"timestep": "2190h"} | strategy, **blocks).summary
    hotter = math.exp(17126 / 8.3144598 * (1 / 298.15 - 1 / 313.15))
    assert summary["ess", "q_loss_cal_end"] == approx(LFP_YEAR * math.sqrt((1 + hotter**2) / 2), rel=1e-4)


@pytest.mark.parametrize("name", ["ess", "bev0"])
def test_the_window_narrows_after_each_horizon(solve, name):
    cell = {"aging": True, "chemistry": "lfp", "aging_factor": 10}
    bev = vehicles([], lvl_cap="v2s", pwr_chg=20_000, pwr_dis=20_000, **cell)
    blocks = {"ess": battery(10_000, **cell)} if name == "ess" else {"bev": bev}
    result = solve(rolling(4, 4), grid=grid(opex_spec_g2s=[1e-4, 3e-4]), dem=demand(20_000), **blocks)
    soc, soh = (result.timeseries[f"{name}_{key}"].to_numpy().reshape(6, 4) for key in ("soc", "soh"))
    assert (soh == soh[:, :1]).all() and soh[0, 0] == 1 and (np.diff(soh[:, 0]) < 0).all()
    assert soc.max(axis=1) == approx((1 + soh[:, 0]) / 2)
    assert soc.min(axis=1) == approx((1 - soh[:, 0]) / 2)
    assert result.summary[name, "soh_end"] < soh[-1, 0]


def test_cycles_of_a_vehicle(solve):
    # Twelve cycles of depth 0.8 at 0.8 C are 9.6 full ones.
    trips = [Trip(hour, hour + 1, 8000) for hour in range(0, 24, 2)]
    bev = vehicles(
        trips, soc_init=0.9, soc_target_high=0.9, pwr_chg=8000, mode_scheduling="uc", aging=True, chemistry="lfp"
    )
    loss = 0.01 * (0.063 * 0.8 + 0.0971) * (4.0253 * 0.2**3 + 1.0923) * math.sqrt(9.6)
    assert solve(bev=bev, grid=grid()).summary["bev", "q_loss_cyc_end"] == approx(loss)


def test_a_worn_vehicle_gets_home_though_its_window_narrows_on_the_way(solve):
    bev = vehicles([Trip(4, 10, 3000)], soh_init=0.8, sdr=0.05, aging=True, chemistry="lfp", aging_factor=5)
    series = solve({"sim_duration": "12h"} | rolling(8, 2), bev=bev, grid=grid(opex_spec_g2s=1e-4)).timeseries
    assert series["bev0_soh"].iloc[10] < series["bev0_soh"].iloc[4]
    assert (series["bev0_soc"] >= (1 - series["bev0_soh"]) / 2 - 1e-9).all()


@pytest.mark.parametrize(("soh_eol", "purchases"), [(0.8, 2), (0.9, 5)])
def test_lifespan_from_aging(solve, soh_eol, purchases):
    years = ((1 - soh_eol) / LFP_YEAR) ** 2  # 22.1 and 5.5, as the loss grows with the root of time
    frame, ess = YEAR | {"prj_duration": 25}, resting(capex_spec=1, ls=30, soh_eol=soh_eol)
    reported, applied = (solve(frame, ess=ess | {"ls_from_aging": flag}).summary["ess"] for flag in (False, True))
    assert reported["ls_aging"] == approx(years, rel=1e-4)
    assert (reported["capex_prj"], applied["capex_prj"]) == approx((1000, purchases * 1000))


def test_a_fleet_replaces_worn_batteries_but_not_their_vehicles(solve):
    cell = {"aging": True, "chemistry": "lfp", "ls_from_aging": True, "soc_init": 0.5, "pwr_chg": 0}
    bev = vehicles([], capex_spec=0.1, capex_glider=20_000, ls=30, **cell)
    assert solve(YEAR | {"prj_duration": 25}, bev=bev).summary["bev", "capex_prj"] == approx(20_000 + 2 * 1000)
