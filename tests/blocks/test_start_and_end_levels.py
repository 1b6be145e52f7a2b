"""No answer may hang on the level with which a stationary store starts."""

import pytest
from pytest import approx
from sites import battery, demand, grid, pv, rolling, store

SUN = [0] * 10 + [1] * 4 + [0] * 10


def island(days=3, **keys):
    """10 kW all day, and sun from 10 to 14: the battery must hold the 20 hours in between."""
    blocks = {
        "dem": demand(10_000),
        "pv": pv(0, SUN, invest=True, capex_spec=1, ls=20),
        "ess": battery(0, invest=True, capex_spec=0.4, ls=20, **keys),
    }
    return {"sim_duration": f"{24 * days}h"}, blocks


def level_caveats(result):
    return [caveat for caveat in result.caveats if "start or end level" in caveat]


@pytest.mark.parametrize("days", [3, 10])
@pytest.mark.parametrize(
    ("soc_init", "size"), [(None, 200e3), ("opt", 200e3), (0.5, 200e3), (0.2, 500e3), (0.8, 500e3)]
)
def test_a_given_level_that_sets_the_size_is_named(solve, days, soc_init, size):
    # The ten hours before the first sun, and those after the last, each need 100 kWh: a fifth of 500.
    scenario, blocks = island(days, soc_init=soc_init)
    result = solve(scenario, **blocks)
    assert result.summary["ess", "size"] == approx(size)
    assert ["the size of ess (500.0 kWh)" in caveat for caveat in level_caveats(result)] == [True] * (size > 200e3)


def test_a_free_start_is_where_the_run_ends(solve, solver):
    # The expensive hours come first, so the battery starts full: 1 kWh of them moves from 0.3 to 0.1.
    prices = grid(opex_spec_g2s=[3e-4] * 12 + [1e-4] * 12)
    result = solve(solver=solver, grid=prices, dem=demand(1000), ess=battery(1000, soc_init=None))
    assert result.timeseries["ess_soc"].iloc[0] == approx(1)
    assert result.summary["scenario", "opex_sim"] == approx(4.8 - 0.2)
    assert result.caveats == ()


def test_a_rolling_horizon_starts_where_its_warm_up_ends(solve):
    blocks = {"grid": grid(opex_spec_g2s=[1e-4] * 12 + [3e-4] * 12), "dem": demand(1000)}
    result = solve(rolling(24, 12, sim_duration="48h"), ess=battery(1000, soc_init=None), **blocks)
    assert result.timeseries["ess_soc"].iloc[0] == approx(0)
    assert result.summary["scenario", "opex_sim"] == approx(2 * 4.6)
    assert result.caveats == ()


@pytest.mark.parametrize(("soc_init", "is_named"), [(0.03, False), (0.05, True)])
def test_living_off_the_first_charge_is_a_caveat_from_two_percent(solve, soc_init, is_named):
    # Each of the two days it delivers 1 kWh, so 2 % are 40 Wh.
    blocks = {"grid": grid(opex_spec_g2s=[1e-4] * 12 + [3e-4] * 12), "dem": demand(1000)}
    result = solve(rolling(24, 12, sim_duration="48h"), ess=battery(1000, soc_init=soc_init), **blocks)
    assert any("less than it began" in caveat for caveat in result.caveats) == is_named


@pytest.mark.parametrize("kind", [battery, lambda size, **keys: store(size, "ac", **keys)])
def test_a_start_below_the_window_names_the_free_energy(solve, kind):
    result = solve(grid=grid(), dem=demand(1000), ess=kind(100_000, soc_init=0.14, soc_min=0.15))
    assert result.warnings == (
        "ess: soc_init 0.14 lies outside the SOC window, so the run starts at 0.15, "
        "with 1 kWh more that nobody pays for",
    )


@pytest.mark.parametrize(("days", "is_named"), [(364, True), (365, False)])
def test_sizing_from_less_than_a_year_is_a_caveat(solve, days, is_named):
    result = solve(
        {"sim_duration": f"{days * 24}h", "timestep": "24h"}, grid=grid(0, invest_g2s=True), dem=demand(1000)
    )
    assert ["rest on 364 days" in caveat for caveat in result.caveats] == [True] * is_named
