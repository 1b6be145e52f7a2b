"""Random surprises have the sizes that their keys say, and a table of disruptions is checked by row."""

import numpy as np
import pandas as pd
import pytest
from mixed_fleets import written
from pytest import approx
from replays import CALM, disruptions, vans
from sites import demand, grid

from revoletion import InputError
from revoletion.blocks.fleets.surprises import Surprises
from revoletion.common.time_axis import TimeAxis
from revoletion.replay.luck import Luck

USUAL = Surprises(10, 60, 0.073, 0.97, 1, 24, 15)


def test_delays_and_consumption_have_their_quantiles():
    luck = Luck(0, 1)
    delays = [luck.delay((number,), USUAL) / 60 for number in range(20_000)]
    factors = [luck.consumption((number,), USUAL) for number in range(20_000)]
    assert np.percentile(delays, [50, 95]) == approx([10, 60], rel=0.04)
    assert (np.mean(factors), np.std(factors)) == approx((1, 0.073), abs=0.002)


@pytest.mark.parametrize("availability", [0.5, 0.97])
def test_a_charger_works_for_its_share_of_the_time(availability):
    axis = TimeAxis(pd.Timestamp("2024-01-01", tz="UTC"), pd.Timedelta("1h"), 8760)
    spans = [span for k in range(200) for span in Luck(0, 1).failures((k,), availability, 24, axis)]
    out = sum(min(end, 8760 * 3600) - start for start, end in spans) / (200 * 8760 * 3600)
    assert out == approx(1 - availability, rel=0.06)


def used(result, fleet):
    return result.replay[f"{fleet}_flow_bat_out"].resample("D").sum()


def test_draws_go_by_duty_and_date(solve, tmp_path):
    frame, duty = {"replays": 1, "sim_duration": "96h", "controller": "rules"}, "06:00,12:00,50"
    usual = used(solve(frame, grid=grid(), van=vans(tmp_path, duty)), "van")
    later = frame | {"starttime": "2024-05-08", "timestep": "30min"}
    other = used(solve(later, grid=grid(), dem=demand(5), bus=vans(tmp_path, duty, pwr_chg=20e3)), "bus") / 2
    assert usual.round().nunique() == 4
    assert other.iloc[:2].tolist() == approx(usual.iloc[2:].tolist())
    assert used(solve(frame | {"seed": 1}, grid=grid(), van=vans(tmp_path, duty)), "van").sum() != approx(usual.sum())


def test_each_replay_draws_anew(solve, tmp_path):
    figures = solve({"replays": 6}, grid=grid(opex_spec_g2s=1e-4), van=vans(tmp_path, "06:00,12:00,50")).summary[
        "scenario"
    ]
    assert figures["replay_totex_dis_p10"] < figures["replay_totex_dis"] < figures["replay_totex_dis_p90"]


@pytest.mark.parametrize("keys", [{"delay_median": "3 h"}, {"charger_availability": 0}, {"unit_availability": 0}])
def test_a_key_that_is_given_applies_without_disturbances(solve, tmp_path, keys):
    result = solve(CALM | {"sim_duration": "48h"}, grid=grid(), van=vans(tmp_path, "06:00,18:00,100", **keys))
    assert result.summary["scenario", "replay_missed_sim"] == 1 + ("unit_availability" in keys)


def test_delays_that_contradict_each_other(mistakes, tmp_path):
    (problem,) = mistakes(grid=grid(), van=vans(tmp_path, "06:00,18:00,50", delay_median=20, delay_p95=5))
    assert "delay_p95" in problem
    assert "at least delay_median" in problem


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("vann", "delay", "06 01:00", "06 02:00", 5), "no block 'vann'.*van"),
        (("van", "strike", "06 01:00", "06 02:00", 5), "what is 'strike'; accepted: one of chargers_out"),
        (("grid", "delay", "06 01:00", "06 02:00", 5), "delay is not for grid; accepted: power_limit"),
        (("van", "delay", "06 02:00", "06 02:00", 5), "a time after from"),
        (("van", "delay", "66 02:00", "06 02:00", 5), "2024-05-66"),
        (("van", "units_out", "06 01:00", "06 02:00", 1.5), "a whole number"),
        (("van", "delay", "06 01:00", "06 02:00", "5 kW"), "kW does not fit"),
        (("van", "delay", "06 01:00", "06 02:00", ""), "value must not be empty"),
    ],
)
def test_a_disruption_that_does_not_fit_is_refused_by_row(load, tmp_path, row, message):
    with pytest.raises(InputError, match=f"key disruptions.*line 2.*{message}"):
        load(CALM | disruptions(tmp_path, row), grid=grid(), van=vans(tmp_path, "06:00,18:00,50"))


def test_a_table_from_a_german_spreadsheet(solve, tmp_path):
    path = written(tmp_path, "Block;What;From;To;Value\nDem;scale;06.05.2024 01:00;06.05.2024 02:00;1,5\n")
    assert solve(CALM | {"disruptions": path}, grid=grid(), dem=demand(1000)).replay["dem_flow_in"].iloc[1] == 1500


@pytest.mark.parametrize(
    ("frame", "day", "words"), [(CALM, "20", "outside the simulated time"), ({}, "06", "only a replay")]
)
def test_a_disruption_that_nothing_meets_is_named(load, tmp_path, frame, day, words):
    table = disruptions(tmp_path, ("dem", "scale", f"{day} 01:00", f"{day} 02:00", 2))
    assert any(words in text for text in load(frame | table, grid=grid(), dem=demand(1000)).warnings)
