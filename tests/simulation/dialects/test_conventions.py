"""Where scenarios of REVOL-E-TION 1.6 and 1.7 follow those releases, and others keep their results."""

import pandas as pd
import pytest
from pytest import approx
from sites import Trip, demand, grid, source, vehicles

DIALECTS = pytest.mark.parametrize("dialect", ["1.2", "1.6", "1.7"])


@DIALECTS
@pytest.mark.parametrize(
    ("keys", "paid", "at_market"),
    [
        ({"capex_existing": False}, 0, 600),
        ({"ccr": 0.9}, 600, 600 * 0.9**4),
        ({"ccr": 0.9, "ls": 3}, 1000 * 0.9**3 * 2 / 3, 1000 * 0.9**4 * 2 / 3),
        ({"grant_share": 0.25}, 450, 450),
    ],
)
def test_what_salvage_is_a_share_of(solve, dialect, keys, paid, at_market):
    """A generator of 1,000 lasts ten years, and the project four."""
    terms = {"dialect": dialect, "salvage": True, "prj_duration": 4}
    result = solve(terms, dem=demand(500), gen=source(1000, capex_spec=1, ls=10) | keys)
    assert result.summary["scenario", "salvage_prj"] == approx(paid if dialect == "1.2" else at_market)


@DIALECTS
def test_the_maintenance_that_a_size_is_weighed_with_without_compensation(solve, dialect):
    """A W saves 0.024 in the day. One year's maintenance is 0.01, and that of its life 0.1."""
    terms = {"dialect": dialect, "compensate_sim_prj": False, "prj_duration": 10}
    gen = source(0, invest=True, mntex_spec=0.01, ls=10)
    result = solve(terms, dem=demand(1000), grid=grid(opex_spec_g2s=1e-3), gen=gen)
    assert result.summary["gen", "size"] == approx(0 if dialect == "1.2" else 1000)


def test_only_these_releases_add_up_the_columns_of_a_load(solve, mistakes, tmp_path):
    path = tmp_path / "houses.csv"
    path.write_text("time,hall,hall 2\n" + "".join(f"2024-05-06 {hour:02}:00,700,1100\n" for hour in range(24)))
    result = solve({"dialect": "1.7"}, dem=demand(path), grid=grid())
    assert result.summary["dem", "e_sim_in"] == approx(24 * 1800)
    assert any("its columns 'hall', 'hall 2' are added up" in text for text in result.caveats)
    chosen = solve({"dialect": "1.7"}, dem=demand(f"{path}#column=hall"), grid=grid())
    assert chosen.summary["dem", "e_sim_in"] == approx(24 * 700)
    assert "several columns could be meant" in mistakes(dem=demand(path), grid=grid())[0]


def test_a_constant_load_and_a_duration_between_two_steps(solve):
    result = solve({"sim_duration": "150min"}, dem=demand("Constant", consumption_yrl="8760 kWh"), grid=grid())
    assert result.summary["dem", "e_sim_in"] == approx(2000)
    assert "so 2h are simulated" in result.warnings[0]


def ruled(*trips, **keys):
    return vehicles(trips, mode_scheduling="uc", soc_init=0.2, soc_target_low=0.6) | keys


@DIALECTS
def test_whether_the_high_target_counts_the_discharge_loss(solve, dialect):
    """The trip takes 3.8 of the 4 kWh between the low target and `soc_return`, and 4.75 with the loss."""
    van = ruled(Trip(12, 14, 3800), soc_return=0.2, eff_storage_roundtrip=0.64)
    soc = solve({"dialect": dialect}, grid=grid(), van=van).timeseries["van0_soc"]
    assert soc.iloc[12] == approx(0.6 if dialect == "1.2" else 1)


@DIALECTS
def test_what_a_rules_target_is_a_share_of(solve, dialect):
    """The worn window runs from 0.1 to 0.9."""
    soc = solve({"dialect": dialect}, grid=grid(), van=ruled(soh_init=0.8)).timeseries["van0_soc"]
    assert soc.iloc[12] == approx(0.1 + 0.6 * 0.8 if dialect == "1.2" else 0.6)


def test_dynamic_load_management_beside_sizing_shares_the_existing_sizes(solve, mistakes):
    site = {"grid": grid(1500, invest_g2s=True), "dem": demand(1000), "van": ruled(mode_scheduling="fcfs")}
    result = solve({"dialect": "1.7"}, **site)
    assert result.summary["van", "pwr_chg_max_observed"] == approx(500)
    assert "only the power of the existing sizes" in result.caveats[0]
    assert "not known while grid.invest_g2s is set" in mistakes(**site)[0]


def test_series_in_feather_files(solve, tmp_path):
    times = pd.date_range("2024-05-06", periods=24, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"power": 1234.5}, times).to_feather(tmp_path / "load.feather")
    pd.DataFrame({"time": times, "cost": 2e-4}).to_feather(tmp_path / "prices.feather")
    result = solve(dem=demand(tmp_path / "load"), grid=grid(opex_spec_g2s=tmp_path / "prices.feather"))
    assert result.summary["scenario", "opex_sim"] == approx(24 * 1.2345 * 0.2)
