"""What a controller must not do, although no law of physics forbids it."""

import pytest
from pytest import approx
from replays import CALM, disruptions
from sites import Trip, battery, core, demand, grid, pv, source, vehicles

from revoletion import compare

PRICE = 3e-4
GRID = grid(opex_spec_g2s=PRICE)


def days(count):
    return {"sim_duration": f"{24 * count}h"}


def daily(count, energy=1e5, km=100):
    return [Trip(24 * day + 6, 24 * day + 18, energy, km) for day in range(count)]


def vans(*units, **keys):
    return vehicles(*units, **{"size_existing": 1e5, "soc_init": 1, "pwr_chg": 1e4, "data_source": "trips"} | keys)


@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize(
    ("trouble", "missed"), [(("grid", "power_limit", 47_000), 1), (("van", "chargers_out", 6), 2)], ids=str
)
def test_a_small_shortage_fails_few_duties(solve, calm, tmp_path, step, trouble, missed):
    """In 12 hours, 47 kW fill nine vans of 60 kWh, and four chargers of 11 kW fill eight."""
    block, what, value = trouble
    frame = calm | days(2) | {"timestep": step} | disruptions(tmp_path, (block, what, "06 00:00", "09 00:00", value))
    result = solve(frame, grid=GRID, van=vans(*[daily(2, 6e4)] * 10, size_existing=6e4, pwr_chg=11e3))
    assert result.summary["scenario", "replay_missed_sim"] == missed


def test_one_cheap_hour_does_not_buy_the_peak_of_a_year(solve, calm):
    prices = [PRICE] * 24 * 40
    prices[24 * 10 + 13] = -PRICE
    site = grid(opex_spec_g2s=prices, peakshaving="year", opex_spec_peak=0.1)
    result = solve(calm | days(30), grid=site, dem=demand(2e4), ess=battery(1e5, soc_init=0.5))
    assert result.summary["grid", "replay_pwr_g2s_max_observed"] < 2.2e4


@pytest.mark.parametrize("soc", [0.5, 1])
def test_the_first_day_does_not_waste_the_battery(solve, calm, soc):
    """Full, it can take the peak down to 24.3 kW. In no case may it add to the 50 kW."""
    load = demand([2e4] * 10 + [5e4] * 2 + [2e4] * 12)
    site = GRID | {"peakshaving": "month", "opex_spec_peak": 0.01}
    result = solve(calm | days(7), grid=site, dem=load, ess=battery(6e4, soc_init=soc))
    assert result.summary["grid", "replay_pwr_g2s_max_observed"] < (2.7e4 if soc == 1 else 5e4)


def test_a_battery_is_not_filled_for_nothing(solve, calm):
    result = solve(calm | days(7), grid=GRID, dem=demand(1000), ess=battery(2e5))
    assert result.summary["scenario", "replay_opex_sim"] == approx(168 * 0.3)


def test_a_site_that_depends_on_its_battery_learns_to_keep_it_full(solve, calm):
    site = {"grid": GRID | {"size_g2s_existing": 6000}, "ess": battery(4e4, soc_init=1), "pv": pv(100, [0] * 12 + [1])}
    result = solve(calm | days(7), van=vans(daily(7)), **site)
    assert result.summary["scenario", "replay_missed_sim"] <= 1


@pytest.mark.parametrize(
    ("blocks", "opex"),
    [
        ({"other": grid(0, size_s2g_existing=1e4)}, 60),
        ({"gen": source(0, opex_spec=1e-4, invest=True, capex_spec=100)}, 60),
        ({"other": grid(1)}, 60),
        ({"core": core(eff_acdc=0.5), "van": vans(daily(2), system="dc")}, 120),
    ],
)
def test_energy_that_is_missing_at_the_end_costs_what_can_be_had(solve, calm, blocks, opex):
    result = solve(calm | days(2), **{"grid": GRID, "van": vans(daily(2), system="ac")} | blocks)
    assert result.summary["scenario", "replay_opex_sim"] == approx(opex, rel=1e-3)
    assert any("lack at the end of the run" in text for text in result.warnings)


def test_two_duties_trade_their_units(solve, calm, tmp_path):
    """After the power cut the units hold 80 and 30 kWh, and their duties take 20 and 70."""
    frame = calm | days(2) | disruptions(tmp_path, ("grid", "power_limit", "06 18:00", "07 07:00", 0))
    trips = [[Trip(6, 18, energy, 10), Trip(30, 40, energy, 10)] for energy in (2e4, 7e4)]
    assert solve(frame, grid=GRID, van=vans(*trips)).summary["scenario", "replay_missed_sim"] == 0


def test_missed_trips_without_a_distance_do_not_win(solve, tmp_path):
    out = disruptions(tmp_path, ("van", "chargers_out", "06 00:00", "09 00:00", 1))
    results = {
        name: solve(CALM | days(3) | more, grid=GRID, van=vans(daily(3, km=0)))
        for name, more in {"works": {}, "fails": out}.items()
    }
    assert compare(results)["rank"].notna().to_dict() == {"works": True, "fails": False}


@pytest.mark.parametrize("cap", [365 * 48, 0])
def test_a_yearly_limit_that_the_replay_does_not_keep_is_named(solve, cap):
    blocks = {"grid": GRID | {"co2_spec": 0.4}, "gen": source(1e4, opex_spec=9e-4), "dem": demand(1e4)}
    result = solve(CALM | {"co2_max": cap}, **blocks)
    assert any("do not steer towards" in text and "scenario.co2_max" in text for text in result.warnings)
