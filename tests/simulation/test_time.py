"""Steps, calendars, peak periods and rolling horizons."""

import numpy as np
import pytest
import sites
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from sites import Trip, battery, converter, core, demand, grid, pv, rolling, store, vehicles


@pytest.mark.parametrize("strategy", [{}, rolling(12, 6)])
def test_constant_input_costs_the_same_at_any_step(solve, strategy):
    def run(step):
        fees = {"opex_spec_sys_chg": 2e-5, "opex_spec": 1e-5, "crev_spec_time": 3, "opex_spec_dist": 0.1}
        return solve(
            {"timestep": step, "co2_price": 0.1} | strategy,
            core=core(eff_dcac=0.9, opex_spec=1e-6),
            grid=grid(opex_spec_g2s=2e-4, co2_spec=4e-4, peakshaving="month", opex_spec_peak=0.01),
            dem=demand(2000, crev_spec=3e-4),
            pv=pv(1000, [0.5], system="dc", opex_spec=1e-5),
            bev=vehicles([Trip(8, 14, 5000, 30)], mode_scheduling="uc", eff_chg_ac=0.5, **fees),
        ).summary["scenario"]

    hourly, quarterly = run("1h"), run("15min")
    for key in ("opex_sim", "crev_sim", "co2_sim", "e_sim_del", "npv", "objective_opt"):
        assert quarterly[key] == approx(hourly[key])


@pytest.mark.parametrize(
    ("start", "last", "hours_by_day"),
    [
        ("2024-03-31", "2024-04-02 00:00:00+02:00", {"2024-03-31": 23, "2024-04-01": 24, "2024-04-02": 1}),
        ("2024-10-27", "2024-10-28 22:00:00+01:00", {"2024-10-27": 25, "2024-10-28": 23}),
        ("2024-02-28 12:00", "2024-03-01 11:00:00+01:00", {"2024-02-28": 12, "2024-02-29": 24, "2024-03-01": 12}),
    ],
)
@pytest.mark.parametrize("strategy", [{}, rolling(24, 12)])
def test_two_days_are_48_hours_across_clock_changes_and_leap_days(solve, start, last, hours_by_day, strategy):
    load = 1000 + np.arange(48.0)
    connection = grid(opex_spec_g2s=1e-4, peakshaving="day", opex_spec_peak=0.01)
    result = solve({"starttime": start, "sim_duration": "2 days"} | strategy, grid=connection, dem=demand(load))
    assert str(result.timeseries.index[-1]) == last
    assert result.timeseries["grid_flow_out"].tolist() == approx(load)
    peaks = 999 + np.cumsum(list(hours_by_day.values()))  # the load rises, so each day peaks in its last hour
    shares = [hours / {"2024-03-31": 23, "2024-10-27": 25}.get(day, 24) for day, hours in hours_by_day.items()]
    for day, share, peak in zip(hours_by_day, shares, peaks, strict=True):
        assert result.summary["grid", f"power_peak_{day}"] == approx(peak)
        assert result.summary["grid", f"power_opex_{day}"] == approx(peak * 0.01 * 2 * share / sum(shares))


@pytest.mark.parametrize(
    ("length", "label", "a_year"),
    [
        ("week", "2024-W19", 365 / 7),
        ("month", "2024-05", 12),
        ("2months", "2024-05", 6),
        ("quarter", "2024-Q2", 4),
        ("4months", "2024-05", 3),
        ("halfyear", "2024-H1", 2),
        ("year", "2024", 1),
    ],
)
def test_a_year_pays_for_all_its_periods(solve, length, label, a_year):
    summary = solve(grid=grid(peakshaving=length, opex_peak_spec=0.1), dem=demand([1000, 3000])).summary
    assert summary["grid", f"power_opex_{label}"] == approx(300 * a_year / 365)
    assert summary["grid", "opex_sim"] == approx(300 * a_year / 365)


def test_a_peak_carries_over_a_horizon_and_resets_with_the_month(solve):
    # Energy is cheaper in each horizon's first hour, but not by enough to pay for a higher peak.
    connection = grid(opex_spec_g2s=[1e-4, 1.1e-4], peakshaving="month", opex_spec_peak=1)
    frame = {"starttime": "2024-05-31 20:00", "sim_duration": "6h"} | rolling(2, 2)
    result = solve(frame, grid=connection, dem=demand([3000, 3000, 0, 2000, 0, 2000]), ess=battery(5000))
    assert result.timeseries["grid_flow_out"].tolist() == approx([3000, 3000, 2000, 0, 1000, 1000])
    assert [result.summary["grid", f"power_peak_2024-{month}"] for month in ("05", "06")] == approx([3000, 1000])


def test_peak_power_init_is_paid_for_and_free_to_use_in_the_first_period(solve):
    connection = grid(opex_spec_g2s=[1e-4, 1.1e-4], peakshaving="day", opex_spec_peak=1, peak_power_init=2500)
    frame = {"starttime": "2024-05-06 22:00", "sim_duration": "4h"}
    result = solve(frame, grid=connection, dem=demand([0, 2000, 0, 9000]), ess=battery(2000))
    assert result.timeseries["grid_flow_out"].tolist()[0] == approx(2000)
    assert result.summary["grid", "power_opex_2024-05-06"] == approx(2500 / 12)
    assert result.summary["grid", "power_peak_2024-05-07"] == approx(7000)


@pytest.mark.parametrize(("truncate", "bought"), [(True, 0), (False, 1000)])
def test_uncut_horizons_prepare_for_the_time_after_the_run(solve, truncate, bought):
    frame = {"sim_duration": "5h"} | rolling(4, 2, truncate_ph=truncate)
    site = {"grid": grid(opex_spec_g2s=[2e-4] * 4 + [1e-4] + [3e-4] * 5), "dem": demand([0] * 6 + [1000, 0, 0, 0])}
    result = solve(frame, ess=battery(1000), **site)
    assert result.timeseries["grid_flow_out"].tolist() == approx([0, 0, 0, 0, bought])


def test_a_short_horizon_misses_what_a_long_one_sees(solve):
    site = {"grid": grid(opex_spec_g2s=[1e-4, 2e-4, 3e-4, 4e-4]), "dem": demand([0, 0, 0, 1000]), "ess": battery(1000)}
    costs = [
        solve({"sim_duration": "4h"} | rolling(seen, 1), **site).summary["scenario", "opex_sim"]
        for seen in (1, 2, 3, 4)
    ]
    assert costs == approx([0.4, 0.3, 0.2, 0.1])


def series(low, high):
    return st.lists(st.integers(0, 10).map(lambda tenth: low + (high - low) * tenth / 10), min_size=5, max_size=7)


@settings(derandomize=True, deadline=None, max_examples=15, phases=[Phase.generate])
@given(
    st.sampled_from([{}, rolling(5, 5), rolling(7, 5), rolling(8, 3, truncate_ph=False)]),
    st.sampled_from([("1h", 1), ("30min", 0.5)]),
    st.sampled_from(["oc", "uc", "soc"]),
    series(-1e-4, 4e-4),
    series(0, 3000),
    series(0, 1),
)
def test_energy_balances_on_every_bus_and_across_every_horizon(
    tmp_path_factory, strategy, step, mode, price, load, sun
):
    (timestep, dt), level = step, "v2s" if mode == "oc" else "ud"
    losses = {"eff_chg_dc": 0.95, "eff_dis_dc": 0.85, "eff_storage_roundtrip": 0.64, "sdr": 0.2}
    result = sites.solve(
        tmp_path_factory.getbasetemp(),
        {"sim_duration": "17h", "timestep": timestep} | strategy,
        core=core(eff_acdc=0.9, eff_dcac=0.8, size=20_000),
        grid=grid(30_000, size_s2g_existing=2000, eff=0.96, opex_spec_g2s=price, opex_spec_s2g=-5e-5),
        dem=demand(load),
        pv=pv(5000, sun, system="dc"),
        ess=battery(4000, soc_init=0.3, eff_roundtrip=0.81, eff_acdc=0.9, eff_dcac=0.7, sdr=0.1),
        bev=vehicles(
            [Trip(4, 11, 3500)], system="dc", soc_init=0.2, mode_scheduling=mode, lvl_cap=level, pwr_dis=3000, **losses
        ),
        hp=converter(5000, {"ac": 1}, {"heat": 2.5}),
        tank=store(3000, "heat", eff_chg=0.9, loss_rate=0.05),
        heating=demand(load[::-1], system="heat"),
    )
    flow = {name.replace("_flow", ""): values.to_numpy() for name, values in result.timeseries.items()}
    assert len(result.timeseries) == 17 / dt
    ac = 0.96 * flow["grid_out"] + 0.8 * flow["core_dcac"] + flow["ess_out"]
    assert ac == approx(
        flow["grid_in"] / 0.96 + flow["core_acdc"] + flow["ess_in"] + flow["dem_in"] + flow["hp_in"], abs=1e-3
    )
    assert flow["pv_out"] + 0.9 * flow["core_acdc"] + flow["bev_out"] == approx(
        flow["core_dcac"] + flow["bev_in"], abs=1e-3
    )
    assert 2.5 * flow["hp_in"] + flow["tank_out"] == approx(flow["tank_in"] + flow["heating_in"], abs=1e-3)
    assert result.balances.T.groupby("bus").sum().to_numpy() == approx(0, abs=1e-3)

    hours = np.arange(len(ac)) * dt
    driving = 500 * ((hours >= 4) & (hours < 11))
    for name, size, kept_an_hour, stored in (
        ("ess", 4000, 0.9 ** (1 / 720), flow["ess_in"] * 0.81 - flow["ess_out"] / 0.63),
        ("bev0", 10_000, 0.8 ** (1 / 720), flow["bev0_in"] * 0.76 - (flow["bev0_out"] / 0.85 + driving) / 0.8),
        ("tank", 3000, 0.95, flow["tank_in"] * 0.9 - flow["tank_out"]),
    ):
        level = flow[f"{name}_soc"] * size
        assert level[1:] == approx((level * kept_an_hour**dt + stored * dt)[:-1], abs=1e-3)
