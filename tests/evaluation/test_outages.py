"""How long the critical load survives an outage that begins in each step."""

import pytest
from pytest import approx
from sites import Trip, battery, core, demand, grid, pv, source, vehicles

# Nothing is gained by moving energy, so every battery stays at its first level.
SITE = {"grid": grid(opex_spec_g2s=1e-4), "dem": demand(2000, critical_share=0.5)}


@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize(
    ("blocks", "hours"),
    [
        ({}, 0),
        ({"ess": battery(10_000, soc_init=0.55)}, 5.5),
        ({"ess": battery(10_000, soc_init=0.5, eff_roundtrip=0.81, eff_dcac=0.8)}, 3.6),
        ({"ess": battery(10_000, soc_init=0.5, soh_init=0.8)}, 4),
        ({"ess": battery(10_000, soc_init=0.5, soc_min=0.3)}, 2),
        ({"ess": battery(10_000, soc_init=0.5, crate_dis=0.09)}, 0),
        ({"ess": battery(10_000, soc_init=0.5, system="dc"), "core": core(eff_dcac=0.9)}, 4.5),
        ({"ess": battery(10_000, soc_init=0.5, system="dc"), "core": core(900)}, 0),
        ({"ess": battery(10_000, soc_init=0.5), "gen": source(750, opex_spec=9e-4)}, 20),
        ({"gen": source(1000, opex_spec=9e-4)}, 168),
    ],
)
def test_survival_on_stationary_supply(solve, step, blocks, hours):
    summary = solve({"timestep": step, "sim_duration": "4h"}, **SITE, **blocks).summary["scenario"]
    assert [summary[f"outage_hours_{figure}"] for figure in ("min", "p10", "median")] == approx([hours] * 3)


def test_a_vehicle_is_refilled_along_its_curve_in_an_outage(solve):
    """The roof carries the first hour, in which the van could take 2 kWh, but its curve allows only half."""
    van = vehicles([], soc_init=0.2, lvl_cap="v2s", pwr_dis=2000, pwr_chg_curve={0: 0.5, 1: 0.5}, opex_spec=1)
    result = solve({"sim_duration": "8h"}, **SITE, pv=pv(4000, [1] + [0] * 7), van=van)
    assert result.timeseries["outage_hours"].iloc[0] == approx(1 + 2 + 1)


def test_pv_refills_the_battery_during_an_outage(solve):
    # Each fourth hour the roof carries the load and stores 1,000 Wh.
    blocks = {"pv": pv(2000, [0, 0, 0, 1]), "ess": battery(10_000, soc_init=0.25)}
    result = solve({"sim_duration": "4h"}, **SITE, **blocks)
    assert result.timeseries["outage_hours"].tolist() == approx([2.5, 4.5, 4.5, 4.5 + 2])
    assert result.summary["scenario", "outage_hours_p10"] == approx(2.5 + 0.3 * 2)
    assert result.summary["scenario", "outage_hours_median"] == approx(4.5)


@pytest.mark.parametrize(
    ("keys", "hours"),
    [
        ({}, [1 + 3.2, 1 + 3.2]),
        ({"soc_min": 0.3}, [1 + 0.8, 1 + 0.8]),
        ({"power_lim_static": 500}, [2, 2]),  # the battery gives the other half
        ({"lvl_cap": "v2v"}, [1, 1]),
    ],
)
def test_vehicles_at_base_add_their_energy(solve, keys, hours):
    bev = vehicles([], soc_init=0.4, lvl_cap="v2s", pwr_dis=5000, eff_dis_ac=0.8, opex_spec_sys_dis=9e-4) | keys
    series = solve({"sim_duration": "2h"}, **SITE, ess=battery(1000, soc_init=1), bev=bev).timeseries
    assert series["outage_hours"].tolist() == approx(hours)
    assert series["outage_hours_wocs"].tolist() == approx([1, 1])


def test_a_vehicle_helps_only_until_it_leaves_and_with_what_it_brings_back(solve):
    bev = vehicles([Trip(2, 3, 6500)], soc_init=0.8, lvl_cap="v2s", pwr_dis=5000, opex_spec_sys_dis=9e-4)
    series = solve({"sim_duration": "6h"}, **SITE, bev=bev).timeseries
    assert series["outage_hours"].tolist() == approx([2, 1, 0, 1.5, 1.5, 1.5])


def test_no_critical_share_no_survival(solve):
    result = solve({"sim_duration": "2h"}, grid=grid(), dem=demand(1000))
    assert "outage_hours" not in result.timeseries and "outage_hours_min" not in result.summary["scenario"]
