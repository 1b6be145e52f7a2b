"""What came with REVOL-E-TION 1.6 and 1.7, used beside our own keys."""

import pytest
from pytest import approx
from sites import battery, demand, grid, pv, rolling

from revoletion import solve_scenario

SITE = {"grid": grid(opex_spec_g2s=3e-4), "dem": demand(1000)}
TWO_MARKETS = {
    "grid": grid(size_s2g_existing=1e6, markets="['cheap', 'Rest']"),
    "cheap": {"opex_spec_g2s": 1e-4, "pwr_g2s": 400, "pwr_s2g": 0},
    "rest": {"opex_spec_g2s": 3e-4},
    "dem": demand(1000),
}


def opex(result):
    return result.summary["scenario", "opex_sim"]


def test_markets_have_rows_and_figures_under_their_own_names(solve):
    result = solve(**TWO_MARKETS, unlisted={"opex_spec_g2s": "no number"})
    assert opex(result) == approx(24 * (400 * 1e-4 + 600 * 3e-4))
    assert result.summary["cheap", "e_sim_out"] == approx(24 * 400)
    assert result.summary["cheap", "pwr_g2s"] == 400
    assert result.timeseries["Rest_flow_out"].max() == approx(600)
    assert result.warnings == ("The rows of unlisted are ignored, as no scenario lists them in scenario.blocks",)


def test_a_markets_key_can_be_changed(load):
    scenario = load(**TWO_MARKETS).with_parameters({"cheap.pwr_g2s": "1 kW"})
    assert scenario.parameters["cheap.pwr_g2s"] == 1000
    assert opex(solve_scenario(scenario)) == approx(24 * 1000 * 1e-4)


def test_a_markets_price_may_go_by_year(solve):
    blocks = TWO_MARKETS | {"rest": {"opex_spec_g2s": "[2030 0.0003; 2031 0.0005]"}}
    result = solve({"stages": "2030, 2031", "prj_duration": 2}, **blocks)
    assert result.summary["scenario", "opex_prj"] == approx(8760 * (2 * 400 * 1e-4 + 600 * (3e-4 + 5e-4)))


def test_each_hub_gets_its_own_copy_of_the_markets(solve):
    both = {"hub": "['north', 'south']"}
    result = solve(**TWO_MARKETS | {"grid": TWO_MARKETS["grid"] | both, "dem": demand(1000, **both)})
    assert opex(result) == approx(2 * 24 * (400 * 1e-4 + 600 * 3e-4))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": grid(markets="['cheap', 'rets']")}, "the market rets has no rows; did you mean rest?"),
        ({"grid": grid(markets="[]")}, "the list is empty"),
        ({"grid": grid(markets="dem")}, "the name 'dem' is in use already"),
        ({"grid": grid(markets="rest", filename_markets="m")}, "filename_markets is given too"),
        ({"rest": {"pwr_g2s": 5}}, "block Rest, key opex_spec_g2s: the site can buy on this market, but it has no"),
        ({"rest": {"opex_spec_g2s": 0, "pwr_gs2": 5}}, "block Rest, key pwr_gs2 = '5' (line 19): no such key"),
    ],
)
def test_mistakes_in_markets(mistakes, changes, message):
    (mistake,) = mistakes(**TWO_MARKETS | changes)
    assert message in mistake


def test_a_battery_that_is_not_balanced_may_end_empty_with_a_caveat(solve):
    kept, emptied = (solve(**SITE, ess=battery(5000, soc_init=1, balanced=flag)) for flag in (True, False))
    assert opex(kept) == approx(24_000 * 3e-4)
    assert opex(emptied) == approx(19_000 * 3e-4)
    assert any("ess ends with 5 kWh less" in caveat for caveat in emptied.caveats)


def test_a_start_that_the_optimiser_picks_is_never_free_energy(solve):
    result = solve(**SITE, ess=battery(5000, soc_init=None, balanced=False))
    assert opex(result) == approx(24_000 * 3e-4)
    assert any("no effect: balanced" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("start", "end", "steps"),
    [("6.5.2024", "7.5.2024", 24), ("6.5.2024", "06.05.2024 05:59", 5), ("31.3.2024", "1.4.2024", 23)],
)
@pytest.mark.parametrize("strategy", [{}, rolling(4, 2)])
def test_sim_endtime_is_local_left_out_and_rounded_down(solve, start, end, steps, strategy):
    result = solve({"starttime": start, "sim_duration": None, "sim_endtime": end} | strategy, **SITE)
    assert opex(result) == approx(steps * 0.3)
    assert result.summary["scenario", "sim_duration"] == ("1d" if steps == 24 else f"{steps}h")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sim_endtime": "7.5.2024"}, "sim_duration is given too"),
        ({"sim_duration": None}, "a value is needed, or sim_endtime"),
        ({"sim_duration": None, "sim_endtime": "6.5.2024 00:30"}, "at least one step of 1h after starttime"),
        ({"sim_duration": None, "sim_endtime": "soon"}, "key sim_endtime = 'soon'"),
    ],
)
def test_the_run_needs_exactly_one_end(mistakes, keys, message):
    (mistake,) = mistakes(keys, **SITE)
    assert message in mistake


def test_setting_one_end_takes_the_other_away(load):
    by_end = load(**SITE).with_parameters({"scenario.sim_endtime": "6.5.2024 06:00"})
    assert by_end.parameters["scenario.sim_duration"] == "6h"
    assert by_end.with_parameters({"scenario.sim_duration": "1 days"}).parameters["scenario.sim_endtime"] is None


def test_without_holidays_ascension_day_is_a_thursday_like_any_other(solve):
    def load_on(day, **keys):
        result = solve({"starttime": day} | keys, **SITE | {"dem": demand("G1", consumption_yrl=1e7)})
        return result.summary["dem", "e_sim_in"]

    thursday = load_on("2024-05-02", consider_holidays=False)
    assert load_on("2024-05-09") < 0.3 * thursday
    assert load_on("2024-05-09", consider_holidays=False) == approx(thursday)


@pytest.mark.parametrize(("air", "own", "meant"), [(40, None, 40), ("roof", None, 5), (None, None, 25), (40, 10, 10)])
def test_a_battery_without_a_temperature_ages_at_that_of_the_air(solve, air, own, meant):
    def loss(temp_air, temp_battery):
        ess = battery(1000, soc_init=1, aging=True, chemistry="nmc", temp_battery=temp_battery)
        return (
            1 - solve({"temp_air": temp_air}, **SITE, ess=ess, roof=pv(0, [0], temp_air=[5])).summary["ess", "soh_end"]
        )

    assert loss(air, own) == approx(loss(None, meant))
    assert loss(air, own) != approx(loss(None, meant + 1))
