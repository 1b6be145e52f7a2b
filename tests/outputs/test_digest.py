import json

import numpy as np
import pytest
import sites
from drawn_cases import depot

from revoletion import ScenarioResult
from revoletion.outputs.digest import digest


def energies(record):
    return {(flow["carrier"], flow["block"]): (flow["supplies"], flow["takes"]) for flow in record["energy"]}


def test_a_day_worked_out_on_paper(tmp_path):
    record = digest(depot(tmp_path))
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert record["figures"]["totex_dis"] == pytest.approx(28 * 0.2 * 365)
    assert record["peak"] == pytest.approx(3)
    assert energies(record) == {
        ("Electricity", "grid"): (28 * 365, 0),
        ("Electricity", "dem"): (0, 24 * 365),
        ("Electricity", "van"): (0, 4 * 365),
    }
    assert record["charging"][0]["power"] == [[2 if hour in (12, 13) else 0] for hour in range(24)]
    curve = record["duration"]
    assert curve["grid"] == [3 if percent < 100 * 2 / 24 else 1 for percent in curve["percent"]]
    assert record["outage"] is None


def test_ac_and_dc_are_one_carrier_with_the_core_as_their_loss(tmp_path):
    blocks = {"grid": sites.grid(opex_spec_g2s=1e-4), "dem": sites.demand(800, system="dc")}
    record = digest(sites.solve(tmp_path, core=sites.core(eff_acdc=0.8), **blocks))
    assert energies(record)["Electricity", "core"] == pytest.approx((0, 0.2 * 8760))


def test_gas_does_not_count_for_the_grid_peak(tmp_path):
    heat = {
        "gas": sites.grid(system="gas"),
        "boiler": sites.converter(1e5, {"gas": 1}, {"heat": 0.5}),
        "hall": sites.demand(5000, system="heat"),
    }
    record = digest(depot(tmp_path, **heat))
    assert record["peak"] == pytest.approx(3)
    assert energies(record)["gas", "boiler"] == (0, 10 * 8760)
    assert energies(record)["heat", "boiler"] == (5 * 8760, 0)


def always_charging(folder, **scenario):
    van = sites.vehicles([], size_existing=1e6, mode_scheduling="uc")
    return digest(sites.solve(folder, scenario, grid=sites.grid(), van=van))["charging"][0]["power"]


@pytest.mark.parametrize("timestep", ["15min", "2h", "24h"])
def test_the_heat_map_is_hourly_at_any_step(tmp_path, timestep):
    assert always_charging(tmp_path, timestep=timestep) == [[2]] * 24


def test_the_heat_map_follows_the_local_clock(tmp_path):
    spring = always_charging(tmp_path, starttime="2024-03-31", sim_duration="23h")
    assert spring == [[None if hour == 2 else 2] for hour in range(24)]
    assert always_charging(tmp_path, starttime="2024-10-27", sim_duration="25h") == [[2]] * 24
    late = always_charging(tmp_path, starttime="2024-05-06 23:30", sim_duration="1h")
    assert (late[23], late[0], late[1]) == ([2, None], [None, 2], [None, None])


def test_survival_by_hour_with_and_without_the_fleet(tmp_path):
    van = sites.vehicles([sites.Trip(8, 12)], soc_init=1, lvl_cap="v2s", pwr_dis=2000, opex_spec_sys_dis=1)
    outage = digest(depot(tmp_path, van=van, dem=sites.demand(1000, critical_share=1)))["outage"]
    # 10 kWh carry 1 kW for 10 hours, or until the van leaves at 8.
    assert outage["with_fleet"]["median"] == [8, 7, 6, 5, 4, 3, 2, 1, 0, 0, 0, 0, *[10] * 11, 9]
    assert not np.any(outage["without_fleet"]["median"])


def test_results_without_figures(tmp_path):
    infeasible = digest(depot(tmp_path, grid=sites.grid(500)))
    assert (infeasible["status"], "lacks" in infeasible["exception"]) == ("infeasible", True)
    queued = digest(ScenarioResult.without_figures("later", "queued"))
    assert (queued["status"], queued["candidate"]["npv"], "figures" in queued) == ("queued", None, False)
