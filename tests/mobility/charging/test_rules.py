"""The charging rules. Unless told otherwise, a unit holds 10 kWh, is empty and draws 2 kW."""

import numpy as np
import pytest
import sites
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from sites import Trip, battery, core, demand, grid, packs, pv, rolling, source, vehicles, wind

from revoletion.mobility.charging import rules


@pytest.fixture(params=[{}, rolling(2, 1), rolling(3, 3)], ids=["go", "rh_overlapping", "rh"])
def charging(request, solve):
    """Some hours of a site, as lists by column. Rules give the same under every strategy."""

    def run(hours, **blocks):
        result = solve({"sim_duration": f"{hours}h"} | request.param, **{"grid": grid(opex_spec_g2s=1e-4)} | blocks)
        return result.timeseries.to_dict("list")

    return run


def test_uncoordinated_charging_ignores_prices_and_limits_and_counts_its_losses(charging):
    bev = vehicles([], mode_scheduling="uc", power_lim_static=500, soc_target_high=0.36, eff_chg_ac=0.8)
    series = charging(4, bev=bev | {"eff_storage_roundtrip": 0.81}, grid=grid(opex_spec_g2s=[9e-4, 9e-4, 9e-4, 0]))
    assert series["bev_flow_in"] == approx([2000, 2000, 1000, 0], abs=1e-6)  # 3,600 Wh / 0.9 / 0.8


# bev0 comes at 02:00 with 2 kWh, bev1 at 01:00 with 5 kWh, and bev2 at 02:00 with 9.5 kWh.
ARRIVALS = [Trip(0, 2, 8000)], [Trip(0, 1, 5000)], [Trip(0, 2, 500)]
SHARES = {
    "fcfs": ([0, 0, 1000, 2000], [0, 2000, 2000, 1000], [0, 0, 0, 0]),
    "soc": ([0, 0, 2000, 2000], [0, 2000, 1000, 1000], [0, 0, 0, 0]),
    "equal": ([0, 0, 1250, 1500], [0, 2000, 1250, 1500], [0, 0, 500, 0]),
}


@pytest.mark.parametrize("mode", SHARES)
@pytest.mark.parametrize("bus", ["ac", "dc"])
@pytest.mark.parametrize("static", [True, False], ids=["static", "dynamic"])
def test_rules_share_three_kilowatts(charging, mode, bus, static):
    bev = vehicles(*ARRIVALS, soc_init=1, mode_scheduling=mode, system=bus, power_lim_static=3000 if static else None)
    size = 1e6 if static else 1000 + 3000 / {"ac": 1, "dc": 0.8}[bus]
    series = charging(4, bev=bev, grid=grid(size), dem=demand(1000), core=core(eff_acdc=0.8))
    for unit, power in enumerate(SHARES[mode]):
        assert series[f"bev{unit}_flow_in"] == approx(power)


def test_dynamic_management_counts_all_sources_but_no_battery(charging):
    supply = {
        "grid": grid(1000, eff=0.9, availability=[1, 0.5]),
        "gen": source(500, eff=0.8),
        "wind": wind(1000, [0.2]),
        "pv": pv(4000, [0.25, 1], system="dc"),
        "ess": battery(9000, soc_init=0.5),
    }
    bev = vehicles([], mode_scheduling="fcfs", pwr_chg=9000)
    series = charging(2, core=core(2000, eff_dcac=0.5), dem=demand(300), bev=bev, **supply)
    # Of the PV power the core takes 1,000 W, then its 2,000 W, and half of that arrives.
    assert series["bev_flow_in"] == approx([900 + 400 + 200 + 500 - 300, 450 + 400 + 200 + 1000 - 300])


def test_dynamic_management_gets_what_other_rules_and_the_other_bus_leave(charging):
    fleets = {
        "managed": vehicles([], mode_scheduling="soc", pwr_chg=9000),
        "wild": vehicles([], mode_scheduling="uc", system="dc", pwr_chg=800),
        "capped": vehicles([], mode_scheduling="equal", power_lim_static=1500),
    }
    series = charging(1, grid=grid(6000), core=core(eff_acdc=0.8), dem=demand(400, system="dc"), **fleets)
    assert series["managed_flow_in"] == approx([6000 - 1500 - (800 + 400) / 0.8])


def test_fleets_on_both_buses_queue_as_one_by_name(charging):
    fleets = {
        "b": vehicles([], mode_scheduling="fcfs"),
        "a": packs([], mode_scheduling="fcfs", system="dc", soc_target=0.3),
    }
    series = charging(3, grid=grid(3000), core=core(eff_acdc=0.8), **fleets)
    assert series["a_flow_in"] == approx([2000, 1000, 0])
    assert series["b_flow_in"] == approx([3000 - 2500, 3000 - 1250, 2000])


@pytest.mark.parametrize(
    ("energy", "forecast", "power"),
    [
        (2900, None, [2000, 2000, 0, 0, 0, 0]),  # 40 % less 29 % is above soc_return
        (3100, None, [2000, 2000, 2000, 1000, 0, 0]),
        (3100, 2, [2000, 2000, 0, 0, 2000, 1000]),
        (3100, 0, [2000, 2000, 0, 0, 0, 0]),
    ],
)
def test_high_target_for_a_long_trip_in_sight(charging, energy, forecast, power):
    targets = {"soc_target_low": 0.4, "soc_target_high": 0.7, "soc_return": 0.1, "forecast_hours": forecast}
    series = charging(7, bev=vehicles([Trip(6, 7, energy)], mode_scheduling="uc", **targets))
    assert series["bev_flow_in"][:6] == approx(power)


@pytest.mark.parametrize("losses", [{"soh_init": 0.8}, {"eff_storage_roundtrip": 0.64}])
@pytest.mark.parametrize(("energy", "is_high"), [(3900, False), (4100, True)])
def test_high_target_where_losses_leave_the_low_one_too_little(charging, losses, energy, is_high):
    bev = vehicles([Trip(2, 3, energy)], mode_scheduling="uc", soc_target_low=0.5, pwr_chg=9000, **losses)
    assert (charging(3, bev=bev)["bev0_soc"][2] > 0.51) == is_high  # the low target gives 0.8 x 5 kWh


def test_a_target_is_a_share_of_the_window(charging):
    series = charging(5, bev=packs([], mode_scheduling="uc", soh_init=0.8, soc_target=0.75))
    assert series["bev0_soc"] == approx([0.1, 0.3, 0.5, 0.7, 0.7])  # 0.1 + 0.75 x 0.8


def test_a_unit_that_waits_empty_may_discharge_itself(solve):
    bev = vehicles([], [], mode_scheduling="fcfs", power_lim_static=2000, soh_init=0.8, sdr=0.5)
    soc = solve({"sim_duration": "6h"}, bev=bev, grid=grid()).timeseries["bev1_soc"]
    assert soc.iloc[3] == approx(0.1 * 0.5 ** (3 / 720))


@pytest.mark.parametrize(("soc_return", "power"), [(0.19, [0, 0, 0, 0]), (0.21, [2500, 2500, 1250, 1250])])
def test_external_ac_is_used_up_to_the_target_if_the_return_would_be_low(charging, soc_return, power):
    keys = {"soc_init": 0.6, "soc_target_high": 0.8, "pwr_ext_ac": 2500, "eff_chg_ac": 0.8, "soc_return": soc_return}
    series = charging(4, bev=vehicles([Trip(0, 4, 4000, plug="ac")], mode_scheduling="uc", **keys))
    # Unplugged it returns with 20 %. Plugged it gains 1 kWh an hour, then holds 80 %.
    assert series["bev_flow_ext_ac"] == approx(power)


@pytest.mark.parametrize(("most", "power"), [(50_000, [0, 0, 8000, 0]), (3000, [0, 0, 3000, 0])])
def test_external_dc_is_used_to_80_percent_when_the_next_charger_is_out_of_reach(charging, most, power):
    bev = vehicles([Trip(0, 4, 6000, plug="dc")], mode_scheduling="uc", soc_init=0.45, pwr_ext_dc=most)
    series = charging(4, bev=bev | {"trips": ([Trip(0, 3, 4500, plug="dc"), Trip(3, 4, 1500)],)})
    # At 02:00 it has 1.5 kWh and 3 kWh to go. 8 kWh in that hour, less 1.5 kWh driven, make 80 %.
    assert series["bev_flow_ext_dc"] == approx(power)


TRIPS = st.lists(
    st.tuples(st.integers(0, 6), st.integers(1, 4), st.integers(0, 1200), st.sampled_from(["", "ac", "dc"])), max_size=2
).map(
    lambda legs: [Trip(10 * i + at, 10 * i + at + hours, wh, plug=plug) for i, (at, hours, wh, plug) in enumerate(legs)]
)
FLEETS = st.fixed_dictionaries(
    {
        "trips": st.tuples(TRIPS, TRIPS),
        "system": st.sampled_from(["ac", "dc"]),
        "power_lim_static": st.sampled_from([None, None, 700]),
        "soc_init": st.sampled_from([0.45, 0.9]),
        "soc_return": st.sampled_from([0, 0.5]),
        "soc_target_low": st.just(0.6),
        "forecast_hours": st.sampled_from([None, 3]),
        "soh_init": st.sampled_from([1, 0.85]),
        "sdr": st.sampled_from([0, 0.3]),
        "aging": st.booleans(),
    }
)
LOSSES = {"eff_chg_ac": 0.9, "eff_chg_dc": 0.95, "eff_storage_roundtrip": 0.9, "pwr_ext_ac": 900, "pwr_ext_dc": 5000}


@settings(derandomize=True, deadline=None, max_examples=15, phases=[Phase.generate])
@given(
    st.sampled_from([{}, rolling(9, 7)]),
    st.sampled_from(["fcfs", "soc", "equal"]),
    FLEETS,
    FLEETS,
    st.lists(st.integers(0, 10).map(lambda tenths: tenths / 10), min_size=5, max_size=5),
    st.sampled_from([900, 5000]),
)
def test_rules_keep_their_limits_and_know_the_solved_soc(
    tmp_path_factory, strategy, mode, first, second, sun, core_size
):
    second = second | {"system": first["system"]} if mode == "equal" else second
    planned, schedule = [], rules.schedule

    def recorded(fleets, span, *rest):
        planned.append((span.start, schedule(fleets, span, *rest)))
        return planned[-1][1]

    common = {"mode_scheduling": mode, "chemistry": "nmc"} | LOSSES
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rules, "schedule", recorded)
        series = sites.solve(
            tmp_path_factory.getbasetemp(),
            {"sim_duration": "20h"} | strategy,
            core=core(core_size, eff_acdc=0.9, eff_dcac=0.8),
            grid=grid(3200, eff=0.95),  # enough for the loads and both static limits, and not for the chargers
            pv=pv(3000, sun, system="dc"),
            dem=demand([800, 1200, 300]),
            a=vehicles([], [], **common) | first,
            b=vehicles([], [], **common) | second | {"power_lim_static": second["power_lim_static"] and 100},
        ).timeseries

    # A schedule beyond the grid or the core would have had no solution.
    assert series["grid_flow_out"].max() <= 3200 + 1e-6
    assert series["a_flow_in"].max() <= (first["power_lim_static"] or 4000) + 1e-6
    for start, schedules in planned:
        for fleet, own in zip("ab", schedules, strict=True):
            solved = series[[f"{fleet}0_soc", f"{fleet}1_soc"]].to_numpy()[start : start + strategy.get("len_ch", 20)]
            assert np.abs(own.level.T[: len(solved)] / 10_000 - solved).max() < 1e-7
