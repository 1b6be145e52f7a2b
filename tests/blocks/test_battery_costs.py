"""What a stationary battery costs: its power apart from its energy, and its life as aging finds it."""

import numpy as np
import pytest
from pytest import approx
from sites import battery, demand, grid

# Cheap for 20 hours, then 4 expensive ones.
TARIFF = grid(opex_spec_g2s=[1e-4] * 20 + [9e-4] * 4)
TWENTY_YEARS = {"sim_duration": "168h", "prj_duration": 20, "wacc": 0.05}
AGING = {"aging": True, "chemistry": "lfp", "ls_from_aging": True, "soc_init": 0.5}


@pytest.mark.parametrize(("crate", "energy"), [(1, 4000), (0.1, 10_000)])
def test_power_is_sized_apart_from_energy_within_the_c_rates(solve, solver, crate, energy):
    ess = battery(0, invest=True, capex_spec=0.01, capex_spec_pwr=0.05, ls=1, crate_chg=crate, crate_dis=crate)
    result = solve(solver=solver, grid=TARIFF, dem=demand(1000), ess=ess)
    assert [result.summary["ess", key] for key in ("size", "size_pwr")] == approx([energy, 1000])
    assert result.summary["scenario", "totex_dis"] == approx(365 * 2.4 + 0.01 * energy + 50)
    assert result.summary["scenario", "objective_opt"] == approx(result.summary["scenario", "totex_dis"])


@pytest.mark.parametrize(("given", "power"), [(None, 2000), (400, 400)])
def test_existing_power_is_priced_and_limits_both_ways(solve, given, power):
    ess = battery(4000, crate_chg=0.5, crate_dis=0.25, capex_spec_pwr=0.05, size_pwr_existing=given, ls=1)
    result = solve(grid=grid(opex_spec_g2s=[1e-4] + [9e-4] * 23), dem=demand(5000), ess=ess)
    assert result.summary["ess", "capex_init"] == approx(0.05 * power)
    assert result.summary["ess", "e_sim_out"] == approx(power)
    assert result.timeseries["ess_flow_out"].max() <= min(power, 1000) + 1e-6


@pytest.mark.parametrize("age", [0, 4])
def test_a_worn_battery_is_replaced_with_new_cells(solve, age):
    def ess(**keys):
        block = battery(4000, capex_spec=0.4, capex_existing=False, **AGING | keys)
        return solve(TWENTY_YEARS, grid=TARIFF, dem=demand(5000), ess=block).summary["ess"]

    worn, new = ess(soh_init=0.82, age_installed=age), ess()
    # Both cycle through their whole window once a day, so the replacements last as long as the new battery.
    assert worn["ls_aging"] < 3
    assert worn["capex_prj"] == approx(1600 * len(np.arange(worn["ls_aging"], 20, new["ls_aging"])))


def test_sizing_uses_the_life_that_is_reported(solve):
    # A Wh earns 8e-4 x 365 a year, 3.6 at present value. Bought once for 3, it pays; bought twice, it does not.
    ess = battery(0, invest=True, capex_spec=3, ls=20, **AGING | {"aging_factor": 1.5, "soc_init": None})
    site = {"grid": TARIFF, "dem": demand(1000)}
    assert solve(TWENTY_YEARS, ess=ess | {"ls_from_aging": False}, **site).summary["ess", "size"] == approx(4000)
    sized = solve(TWENTY_YEARS, ess=ess, **site).summary
    assert sized["ess", "size"] == 0
    assert sized["scenario", "totex_dis"] == approx(solve(TWENTY_YEARS, **site).summary["scenario", "totex_dis"])


def test_wear_on_added_cells_is_a_caveat(solve):
    ess = battery(100, soh_init=0.8, invest=True, capex_spec=0.01, ls=1)
    result = solve(grid=TARIFF, dem=demand(1000), ess=ess)
    assert result.summary["ess", "size"] == approx(4000 / 0.8)
    assert any("4.9 kWh that are added" in caveat and "list two batteries" in caveat for caveat in result.caveats)


def test_sizing_with_aging_keeps_its_cheapest_round(solve):
    """Each round buys less, which wears out sooner. The first, with the `ls` that was given, is the cheapest."""
    terms = {"prj_duration": 15, "wacc": 0.05, "sim_duration": "7 days"}
    prices = [1e-4 + hour * 1e-6 for hour in range(6)] + [3e-4 + hour * 1e-6 for hour in range(18)]
    load = [power * day for day in (1, 1.2, 1.4, 0.8, 0.6, 0.4, 0.4) for power in [5e3] * 8 + [20e3] * 3 + [9e3] * 13]
    site = {"grid": grid(0, invest_g2s=True, capex_spec=0.2, ls=30, opex_spec_g2s=prices), "dem": demand(load)}
    ess = battery(0, capex_spec=0.3, ls=15, soc_init="opt", eff_roundtrip=0.9, aging=True, chemistry="lfp")
    first = solve(terms, **site, ess=ess | {"invest": True}).summary["ess", "size"]
    ess |= {"ls_from_aging": True}
    given, sized = (
        solve(terms, **site, ess=ess | keys).summary for keys in ({"size_existing": first}, {"invest": True})
    )
    assert sized["scenario", "totex_dis"] <= given["scenario", "totex_dis"] * (1 + 1e-6)
    assert sized["scenario", "objective_opt"] == approx(sized["scenario", "totex_ann"])
